"""The tables that crews keep give the clean site's estimate, or advice that leads to it."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import acmest as ac
from tests.io.field.layouts import LAYOUTS, TIMES, by_search, clean_site, counted, in_rounds, with_fate, with_status
from tests.support import date, events, long_schedule, site_tables, write_site


def point(*source, fixed=None, **tables):
    return ac.estimate(ac.read_site(*source, **tables), replicates=8, seed=1, fixed=fixed).point


def advice(text):
    """The options that a message names, in order."""
    return [{name: ast.literal_eval(value)} for name, value in re.findall(r"`(\w+)=([^`]+)`", text)]


def refusal(**tables):
    with pytest.raises(ac.InputError) as caught:
        ac.read_site(**tables)
    assert len(caught.value.problems) == 1, caught.value
    return str(caught.value)


@pytest.mark.parametrize(("role", "name"), [(role, name) for role in LAYOUTS for name in LAYOUTS[role]])
def test_each_layout(role, name, tmp_path):
    tables = clean_site()
    folder = write_site(tmp_path, tables | {role: LAYOUTS[role][name](tables[role])})
    assert point(folder) == pytest.approx(point(**tables), rel=1e-6)
    ac.save_settings(ac.estimate(ac.read_site(folder), replicates=8), folder / "acmest.toml")
    assert point(folder) == pytest.approx(point(**tables), rel=1e-6)


@given(
    st.integers(0, 999),
    st.fixed_dictionaries({role: st.sampled_from(list(own)) for role, own in LAYOUTS.items()}),
    st.booleans(),
)
def test_any_mix_of_layouts(seed, names, rounds):
    tables = clean_site(seed)
    found = in_rounds(tables["carcasses"]) if rounds else tables["carcasses"]
    mixed = {role: LAYOUTS[role][names[role]](table) for role, table in (tables | {"carcasses": found}).items()}
    assert point(**mixed, round_days=3 if rounds else None) == pytest.approx(point(**tables), rel=1e-6)


@pytest.mark.parametrize(
    "headings", [("detected", "notdetected"), ("Found", "Missed"), ("N found", "Placed"), ("Found", "Available")]
)
def test_found_and_missed_counts(headings):
    tables = clean_site()
    tables["efficiency"] = tables["efficiency"].drop(columns=["s2", "s3"])
    sums = tables["efficiency"].groupby(["Size", "Season"])["s1"].agg(["sum", "size"])
    other = sums["size"] - sums["sum"] * (headings[1] in ("notdetected", "Missed"))
    counts = pd.DataFrame(dict(zip(headings, (sums["sum"], other), strict=True))).reset_index()
    assert point(**tables | {"efficiency": counts}, fixed={"k": 0.7}) == pytest.approx(
        point(**tables, fixed={"k": 0.7})
    )


@pytest.mark.parametrize(
    ("time", "status", "gone", "there"),
    [
        ("days", "status", 1, 0),
        ("time", "event", 2, 1),
        ("Days to removal", "Removed", "Y", "N"),
        ("Duration", "Censored", False, True),
    ],
)
def test_time_and_status(time, status, gone, there):
    days = np.ceil(8 * np.random.default_rng(1).weibull(0.8, 40))
    bounds = pd.DataFrame({"LastPresent": np.minimum(days, 14), "FirstAbsent": np.where(days > 14, np.inf, days)})
    table = pd.DataFrame({time: bounds["LastPresent"], status: np.where(days > 14, there, gone)})
    expected = ac.fit_persistence(bounds).loglik
    assert ac.fit_persistence(table).loglik == expected
    assert ac.fit_persistence(table, columns={"last_present": time, "first_absent": time}).loglik == expected
    with pytest.raises(ac.InputError, match="which carcasses were removed"):
        ac.fit_persistence(table[[time]])


def one_class():
    tables = clean_site(sizes=["bat"])
    return tables | {"area": tables["area"].rename(columns={"bat": "DWP"})}


def test_shares_in_the_rows_of_other_tables():
    tables = one_class()
    area, expected = tables.pop("area"), point(**one_class())
    long, footer = long_schedule(tables["schedule"]).merge(area), area.set_index("Turbine").T.assign(SearchDate="DWP")
    for changed in (
        {"schedule": long},
        {"schedule": long, "area": area},
        {"schedule": long, "area": long},
        {"schedule": long.assign(DWP=long["DWP"].mask(long["Turbine"].duplicated()))},
        {"schedule": pd.concat([tables["schedule"], footer])},
        {"carcasses": tables["carcasses"].merge(area)},
    ):
        assert point(**tables | changed) == pytest.approx(expected)
    assert "differ from those of" in refusal(**tables | {"schedule": long, "area": area.assign(DWP=0.1)})
    assert "one share for the season" in refusal(
        **tables | {"schedule": long.assign(DWP=np.linspace(0.1, 1, len(long)))}
    )
    assert "not every class's for t1" in refusal(
        **tables | {"carcasses": tables["carcasses"].merge(area).query("Turbine != 't1'")}
    )


def test_one_classs_share_is_never_applied_to_the_others_unasked():
    tables = clean_site()
    named = tables | {"area": LAYOUTS["area"]["prefix"](tables["area"])}
    for share in (
        "DWP_bat",
        ["DWP_bat", "DWP_bird"],
        {"bat": "DWP_bat", "bird": "DWP_bird"},
        "bird:DWP_bird,bat:DWP_bat",
    ):
        assert point(**named, columns={"share": share}) == point(**tables)
    alone = named | {"area": named["area"].drop(columns="DWP_bird")}
    assert "'bird' has no column" in refusal(**alone)
    with pytest.warns(ac.AcmestWarning, match="as asked.*serve bird too"):
        assert point(**alone, columns={"share": "DWP_bat"}) == point(
            **tables | {"area": tables["area"].assign(bird=lambda t: t["bat"])}
        )


def renamed(tables, heading, *roles):
    return tables | {role: tables[role].rename(columns={"Size": heading}) for role in roles}


@pytest.mark.parametrize(
    "roles", [["carcasses"], ["persistence"], ["efficiency", "persistence"], ["carcasses", "efficiency", "persistence"]]
)
def test_a_size_class_under_another_name(roles):
    tables = clean_site()
    tables["area"] = tables["area"].drop(columns="bird").rename(columns={"bat": "DWP"})
    assert point(**renamed(tables, "Taxa", *roles)) == point(**tables)


def coded(table):
    return table.assign(s3=table["s3"].fillna(-999))


def unknown_classes(tables):
    tables = tables | {"area": tables["area"].drop(columns="bird").rename(columns={"bat": "DWP"})}
    return {role: table.replace({"bat": "A1", "bird": "B2"}) for role, table in tables.items()}


ADVISED = {  # how to spoil a site; and the clean one, if it is not `clean_site`
    "a count": lambda t: {"carcasses": counted(t["carcasses"], "Stueck")},
    "yes for searched": lambda t: {"schedule": with_status(t["schedule"], "Gemacht", "yes", "no")},
    "yes for skipped": lambda t: {"schedule": with_status(t["schedule"], "Rain", 0, 1)},
    "a code for removed": lambda t: {"persistence": with_fate(t["persistence"], "d", 1, 0)},
    "no search": lambda t: {"efficiency": coded(t["efficiency"])},
    "never removed": lambda t: {"persistence": t["persistence"].replace(np.inf, -99)},
    "never removed, in nines": lambda t: {"persistence": t["persistence"].replace(np.inf, 9999)},
    "rounds": lambda t: {"carcasses": in_rounds(t["carcasses"])},
    "hours": lambda t: {"persistence": t["persistence"].assign(**dict((24 * t["persistence"][TIMES]).items()))},
    "IDs of other carcasses": lambda t: {"area": t["area"].assign(Tilt=[0.1, 0.2, 0.3, 0.4])},
}


@pytest.mark.parametrize("name", ADVISED)
def test_following_the_advice_gives_the_right_number(name):
    tables = clean_site()
    spoiled = tables | ADVISED[name](tables)
    told = " ".join(ac.read_site(**spoiled).warnings) if name == "hours" else refusal(**spoiled)
    site = ac.read_site(**spoiled, **advice(told)[0])
    assert ac.estimate(site, replicates=8).point == pytest.approx(point(**tables))
    assert site.warnings == ()


def test_following_the_advice_on_shares_and_classes():
    tables = one_class()
    spoiled = tables | {
        "area": None,
        "schedule": long_schedule(tables["schedule"]).merge(tables["area"].rename(columns={"DWP": "Anteil"})),
    }
    assert point(**spoiled, **advice(refusal(**spoiled))[0]) == point(**tables)
    tables = unknown_classes(clean_site())
    spoiled = renamed(tables, "Kind", "carcasses", "efficiency", "persistence")
    (warning,) = ac.read_site(**spoiled).warnings
    assert point(**spoiled, **advice(warning)[0]) == point(**tables) != point(**spoiled)
    assert ac.read_site(**spoiled, **advice(warning)[1]).warnings == ()


@pytest.mark.parametrize(
    ("role", "old", "new"),
    [
        ("carcasses", {"Turbine": "Mast"}, {"Turbine": lambda t: "pad " + t["Turbine"].str[1:]}),
        ("persistence", {"LastPresent": "From", "FirstAbsent": "To"}, {}),
        ("efficiency", {"s1": "One", "s2": "Two", "s3": "Three"}, {}),
        ("area", {"bat": "A", "bird": "B"}, {}),
    ],
)
def test_following_the_advice_to_name_a_column(role, old, new):
    tables = clean_site()
    spoiled = tables | {role: tables[role].assign(**new).rename(columns=old)}
    roles, headings = advice(refusal(**spoiled))[0]["columns"], iter(old.values())
    filled = {
        name: list(headings)
        if name == "searches"
        else [each.replace("HEADING", next(headings)) for each in own]
        if isinstance(own, list)
        else next(headings)
        for name, own in roles.items()
    }
    assert point(**spoiled, columns=filled) == point(**tables)


def test_following_the_advice_on_dates_and_times():
    tables = site_tables(days=[18, 19, 20, 22], finds=6)
    written = tables | {
        "schedule": tables["schedule"].assign(SearchDate=["5/1/2021", "5/2/2021", "5/3/2021", "5/5/2021"])
    }
    assert point(**written, **advice(refusal(**written))[0]) == point(**tables)
    table = events("S1- C2+ C4-").assign(Time=["8:00", "9:00", "", "9:00"])
    with pytest.raises(ac.InputError) as caught:
        ac.read_trial(table)
    assert ac.read_trial(table, **advice(str(caught.value))[0]).removals.keys() == [(2, 4)]


NAMES = st.sampled_from(["Extra", "v2", "Zahl", "Q", "misc info", ""])


@st.composite
def with_a_telling_column(draw):
    """A site with a column that changes its answer, and the same site written plainly."""
    tables, name = clean_site(draw(st.integers(0, 999))), draw(NAMES)
    kind = draw(st.sampled_from(["count", "status", "code", "share", "class"]))
    yes, no = draw(st.permutations(draw(st.sampled_from([(1, 0), ("yes", "no"), ("T", "F"), ("x", "")]))))
    if kind == "count":
        return tables | {"carcasses": counted(tables["carcasses"], name)}, tables, name
    if kind == "status":
        return tables | {"schedule": with_status(tables["schedule"], name, yes, no)}, tables, name
    if kind == "code":
        return tables | {"persistence": with_fate(tables["persistence"], name, yes, no)}, tables, name
    if kind == "class":
        tables = unknown_classes(tables)
        return renamed(tables, name or "Z", "carcasses", "efficiency", "persistence"), tables, name or "Z"
    role, shares = (
        draw(st.sampled_from(["area", "carcasses", "schedule"])),
        tables["area"][["Turbine"]].assign(**{name: [0.2, 0.5, 1, 0.7]}),
    )
    spoiled = tables | {role: (long_schedule(tables[role]) if role == "schedule" else tables[role]).merge(shares)}
    return (
        spoiled,
        tables
        | {
            "area": tables["area"].assign(
                bat=lambda t: t["bat"] * shares[name], bird=lambda t: t["bird"] * shares[name]
            )
        },
        name,
    )


@settings(max_examples=150)
@given(with_a_telling_column())
def test_no_column_leaves_the_result_wrong_and_unremarked(case):
    spoiled, right, name = case
    try:
        site = ac.read_site(**spoiled)
    except ac.InputError as error:
        assert (name or "column ") in str(error)
        settled = ac.read_site(**spoiled, **advice(str(error))[-1])
        assert "ignored, as asked" in settled.unused["reason"].tolist()
    else:
        assert ac.estimate(site, replicates=8).point == pytest.approx(point(**right)) or any(
            name in note for note in site.warnings
        )


def test_ordinary_labels_are_listed_and_stop_nothing():
    tables, rng = clean_site(), np.random.default_rng(1)
    size = len(tables["carcasses"])
    measured = {
        "Distance (m)": rng.integers(0, 60, size),
        "Year": 2021,
        "No": range(size),
        "SearcherID": rng.integers(1, 4, size),
        "Fresh": rng.integers(2, size=size),
    }
    tables["carcasses"] = tables["carcasses"].assign(**measured)
    tables["schedule"] = long_schedule(tables["schedule"]).assign(
        Dog=lambda t: t.index % 2, Notes=lambda t: np.where(t.index == 3, "windy", "")
    )
    result = ac.estimate(ac.read_site(**tables), replicates=8, proficiency_by="Cover")
    assert (result.point, result.site.warnings) == (
        ac.estimate(ac.read_site(**clean_site()), proficiency_by="Cover").point,
        (),
    )
    assert sorted(result.unused["name"]) == sorted([*measured, "Dog", "Notes", "Species", "Cover", *["Season"] * 3])


def test_a_note_that_says_a_visit_was_cancelled_stops():
    tables = clean_site()
    assert "'cancelled, no access'" in refusal(
        **tables | {"schedule": with_status(tables["schedule"], "Notes", "", "cancelled, no access")}
    )


def test_one_cause_is_named_once():
    tables = clean_site()
    message = refusal(**tables | {"schedule": tables["schedule"].replace({1: "?!", 0: "maybe"})})
    assert "row 0-12, column t1, t2, t3, t4: '?!' is not a yes or a no" in message
    assert message.endswith("The same goes for 'maybe'.")
    assert "'t9'" in refusal(**tables | {"carcasses": tables["carcasses"].replace({"t1": "t8", "t2": "t9"})})


@pytest.mark.parametrize("role", ["carcasses", "persistence", "efficiency", "schedule"])
@pytest.mark.parametrize("identified", [True, False])
def test_repeated_rows_warn(role, identified):
    tables = site_tables()
    table = long_schedule(tables[role]) if role == "schedule" else tables[role].drop(columns="carcID", errors="ignore")
    table = table.assign(ID=table.index) if identified and role != "schedule" else table
    with pytest.warns(ac.AcmestWarning, match=f"{role} DataFrame.*row .*(delete any copy|counts once)"):
        ac.read_site(**tables | {role: pd.concat([table, table])})


def test_searches_of_one_carcass_cannot_follow_its_find():
    tables = clean_site()
    long = by_search(tables["efficiency"], "Search")
    assert "already found" in refusal(
        **tables | {"efficiency": pd.concat([long, long.query("Found == 1").iloc[:1].assign(Search=9)])}
    )


def test_a_name_with_another_prefix_is_not_matched_alone():
    tables = clean_site()
    tables["carcasses"].loc[2, "Turbine"] = "R1"
    assert "'R1' is not in" in refusal(**tables)


@pytest.mark.parametrize(
    "option",
    [
        {"columns": {"last_present": "Age"}},
        {"ignore_columns": ["Colour"]},
        {"missing": ["-999"]},
        {"persistence_unit": "hours"},
    ],
)
def test_an_option_that_does_nothing_says_so(option):
    with pytest.warns(ac.AcmestWarning, match=f"`{next(iter(option))}=.* has no effect"):
        ac.read_site(**ac.simulate_site(seed=1), **option)


@pytest.mark.parametrize("word", ["Scavenged", "Pickup", "Collected", "Searching"])
def test_only_true_prefixes_are_events(word):
    table = events("S1- C2+")
    assert len(ac.read_trial(table.assign(Event=["pl", "S", "CHEC"]))) == 1
    with pytest.raises(ac.InputError, match=f"'{word}' is not an event"):
        ac.read_trial(table.assign(Event=["Place", word, "Check"]))


def test_ids_and_codes_match_across_padding_and_unicode_forms():
    table = events("S1- C2+ C4-").assign(Species=["Rale\u0301", "Ral\u00e9"] * 2, ID=["C01", "C1", "c-01", "C01"])
    with pytest.warns(ac.AcmestWarning, match="padding or punctuation"):
        trial = ac.read_trial(table, "RALE\u0301")
    assert (trial.removals.keys(), len(trial.left_out)) == (ac.read_trial(events("S1- C2+ C4-")).removals.keys(), 0)


def two_years(stagger=0):
    years = [site_tables(days=range(start, start + 85, 7), seed=0) for start in (0, 365)]
    for tables in years:  # t3 and t4 are first searched later
        first = tables["schedule"].iloc[[0, 0]].assign(t1=[1, 0], t2=[1, 0], t3=[0, 1], t4=[0, 1])
        first.iloc[1, 0] = str(np.datetime64(first.iloc[0, 0]) + stagger)
        tables["schedule"] = pd.concat([first, tables["schedule"].iloc[1:]]) if stagger else tables["schedule"]
    old = years[1]["carcasses"].iloc[:3].assign(DateFound=date(365 + stagger), Turbine="t3")
    both = years[0] | {role: pd.concat([years[0][role], years[1][role]]) for role in ("schedule", "carcasses")}
    both["carcasses"] = pd.concat([both["carcasses"], old]).drop(columns="carcID").reset_index(names="Frame")
    return years, both | {"carcasses": both["carcasses"].assign(Frame=lambda t: [f"f{i}" for i in range(len(t))])}


def test_a_further_clearing_search_opens_a_season_and_leaves_out_the_gap():
    years, both = two_years()
    (gap,) = (note for note in ac.estimate(ac.read_site(**both), replicates=8).warnings if "gap" in note)
    marked = both["schedule"].assign(SearchType=lambda t: np.where(t.index == 0, "Clearing search", "standard"))
    for options in (
        advice(gap)[0],
        {"schedule": marked},
        {"schedule": long_schedule(marked).eval("Clearing = SearchType != 'standard'").drop(columns="SearchType")},
    ):
        result = ac.estimate(ac.read_site(**both | options), replicates=200, seed=1)
        alone = [ac.estimate(ac.read_site(**tables), replicates=200, seed=1) for tables in years]
        assert result.table(period="year")["point"].tolist() == pytest.approx([each.point for each in alone])
        steps = alone[0].detection_steps()["estimate"].tolist()
        assert result.detection_steps()["estimate"].tolist() == pytest.approx(steps)
        assert len(result.table(period="month")) == 8
        assert f"between seasons: {date(84)} to {date(365)}" in " ".join(str(result).split())
        assert not any("gap" in note or "stop" in note for note in result.warnings)


def test_each_unit_can_have_its_own_clearing_search():
    years, both = two_years(stagger=2)
    (warning,) = ac.read_site(**both, clearing=date(365)).warnings
    own = ac.read_site(**both, clearing=[*advice(warning)[0]["clearing"], date(365)])
    expected = 0
    for tables in years:
        for units in (["t1", "t2"], ["t3", "t4"]):
            schedule = tables["schedule"][["SearchDate", *units]].query(f"{units[0]} == 1")
            kept = {role: tables[role].query(f"Turbine in {units}") for role in ("area", "carcasses")}
            expected += point(**tables | kept | {"schedule": schedule})
    assert (ac.estimate(own, replicates=8).point, len(own.left_out)) == (pytest.approx(expected), 3)
    assert ac.read_site(**both, clearing=[*advice(warning)[1]["clearing"], date(365)]).warnings == ()
