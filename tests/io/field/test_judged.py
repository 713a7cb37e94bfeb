"""What was read is judged against itself and the trade's ranges. Each slip gives the clean result, or is told."""

import datetime
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.io.field.columns.identities import are_one_letter_apart, are_swapped
from acmest.io.field.columns.roles import COLUMN_ROLES
from tests.support import ROOT, distance_tables, estimate, events, invoke, run, site_tables, write_site, years_table

pytestmark = pytest.mark.filterwarnings("ignore::acmest.AcmestWarning")
SITE = site_tables()
FINDS, PLOTS = distance_tables()


def told(result, *words):
    return any(all(word in note for word in words) for note in result.warnings)


def point(tables):
    return estimate(tables, replicates=8).point


def shares(finds, plots, family="gamma", **options):
    return ac.fit_area(finds, plots, family, 16, 1, **options)


# Trials


def test_counts_at_each_search_are_the_histories_that_they_sum_up():
    table = SITE["efficiency"]
    rows = [
        (size, number, int(own[f"s{number}"].count()), int(own[f"s{number}"].sum()))
        for number in (2, 1, 3)
        for size, own in table.groupby("Size")
    ]
    counted = ac.fit_efficiency(pd.DataFrame(rows, columns=["Size", "Search", "Available", "Found"]), seed=1)
    pd.testing.assert_frame_equal(counted.table(), ac.fit_efficiency(table, seed=1).table())


def test_counts_of_carcasses_that_left_between_searches_maximise_the_binomial_likelihood():
    available, found = np.array([80, 25, 10]), np.array([48, 9, 2])
    table = pd.DataFrame({"Date": ["2021-05-01", "2021-05-08", "2021-05-15"], "Search": [1, 2, 3]})
    p, k = np.meshgrid(np.arange(0.5, 0.7, 5e-4), np.arange(0.4, 0.8, 5e-4))
    chances = p[..., None] * k[..., None] ** np.arange(3)
    best = (found * np.log(chances) + (available - found) * np.log1p(-chances)).sum(axis=-1).max()
    assert ac.fit_efficiency(table.assign(Available=available, Found=found)).loglik == pytest.approx(best, abs=1e-3)


def test_counts_that_cannot_be_of_the_same_carcasses_are_asked_about():
    with pytest.raises(ac.InputError, match="column Search: it could number repeated searches"):
        ac.fit_efficiency(pd.DataFrame({"Search": [1, 2], "Available": [20, 20], "Found": [12, 11]}))


@pytest.mark.parametrize("slips", [1, 3])
def test_an_id_that_is_typed_twice_changes_no_fit(slips):
    table = pd.DataFrame({"ID": np.arange(30), "Days": np.linspace(0.3, 20, 30), "Status": np.arange(30) % 4 > 0})
    fit = ac.fit_persistence(table.assign(ID=table["ID"].mask(table.index >= 30 - slips, table["ID"] - 20)))
    assert fit.loglik == pytest.approx(ac.fit_persistence(table).loglik)
    assert told(fit, "appears more than once")


@pytest.mark.parametrize("checks", [[1, 2, 3, 4, 5, 6], [1, 2, 4, 7, 14]])
def test_whole_days_are_told_and_can_be_read_as_checks(checks):
    after = np.resize([0, 0, 0, 1, 1, 2, 3, len(checks) - 1], 40)
    noted = pd.DataFrame({"Days": np.array(checks)[after], "Removed": 1})
    spans = pd.DataFrame({"LastPresent": np.r_[0, checks][after], "FirstAbsent": noted["Days"]})
    assert told(ac.fit_persistence(noted), "whole days", "check_days=1")
    assert not told(ac.fit_persistence(noted, check_days=0), "whole days")
    for check_days in [checks] + [1] * (checks[-1] == len(checks)):
        assert ac.fit_persistence(noted, check_days=check_days).loglik == pytest.approx(
            ac.fit_persistence(spans).loglik
        )


def test_fit_tells_a_trials_kind_from_the_roles_that_are_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"Lasted": np.linspace(0.5, 9, 20), "Eaten": [1, 1, 1, 0] * 5}).to_csv("mice.csv", index=False)
    pd.DataFrame({"Spotted": [1, 0, 0, 1, 1] * 4}).to_csv("decoys.csv", index=False)
    roles = ["--column", "time=Lasted", "--column", "removed=Eaten", "--column", "found=Spotted"]
    fits = invoke("fit", "mice.csv", "decoys.csv", *roles, "--fix", "k=1", "--replicates", 8)["fits"]
    assert [(fit["part"], fit["carcasses"]) for fit in fits] == [("persistence", 20), ("proficiency", 20)]


def test_a_repeated_heading_matters_only_if_it_is_used(tmp_path):
    rows = "".join(f"c{i},5/13/21,{i + 0.5},5/20/21,{int(i % 4 > 0)}\n" for i in range(12))
    (tmp_path / "trial.csv").write_text(f"ID,Date/Time,Days,Date/Time,Status\n{rows}")
    assert invoke("fit", tmp_path / "trial.csv", "--replicates", 8)["fits"][0]["carcasses"] == 12


def test_a_published_rate_that_is_given_twice_is_refused():
    with pytest.raises(ac.InputError, match="efficiency is given twice"):
        invoke("fit", "--published", "efficiency=0.6,0.5,0.7", "--published", "efficiency=0.3,0.2,0.4")


# Roles


def test_every_column_of_an_event_table_can_be_named():
    table = events(*["S1- C2+ S3+ C4-", "S1+ C2-"] * 4).assign(Species="BHCO", Time="09:00")
    roles = {"date": "Date", "id": "ID", "event": "Event", "found": "Found", "species": "Species", "time": "Time"}
    renamed = table.rename(columns={heading: f"my {role}" for role, heading in roles.items()})
    trial = ac.read_trial(renamed, "BHCO", columns={role: f"my {role}" for role in roles})
    assert (trial.summary(), trial.warnings) == (ac.read_trial(table).summary(), ())


def test_a_role_can_be_given_to_one_table():
    renamed = {"area": SITE["area"].rename(columns={"Turbine": "Mast"}).assign(Turbine="label")}
    renamed["efficiency"] = SITE["efficiency"].rename(columns={"Size": "Kind"}).assign(Size="small")
    assert point(SITE | renamed | {"columns": {"area.unit": "Mast", "efficiency.size": "Kind"}}) == point(SITE)
    with pytest.raises(ac.InputError, match=r"no role 'area\.count'"):
        ac.read_site(**SITE, columns={"area.count": "N"})


def test_every_column_of_the_plots_can_be_named():
    simple = PLOTS.assign(Shape="RP", padrad=80, roadwidth=5, n_road=2)
    roles = {"unit": "Turbine", "radius": "Radius", "shape": "Shape", "pad_radius": "padrad"}
    roles |= {"road_width": "roadwidth", "roads": "n_road"}
    rings = pd.DataFrame({"From": [0, 30], "To": [30, 80], "Share": [1, 0.5]})
    for plots, named in ((simple, roles), (rings, {"inner_radius": "From", "radius": "To", "share": "Share"})):
        renamed = plots.rename(columns={heading: f"c{number}" for number, heading in enumerate(named.values())})
        columns = {f"plots.{role}": f"c{number}" for number, role in enumerate(named)}
        pd.testing.assert_frame_equal(shares(FINDS, renamed, columns=columns).table(), shares(FINDS, plots).table())


def test_the_manual_lists_every_role():
    manual = (ROOT / "docs" / "input.md").read_text("utf-8") + (ROOT / "docs" / "permits.md").read_text("utf-8")
    assert [role for roles in COLUMN_ROLES.values() for role in roles if f"`{role}`" not in manual] == []


# Rows


def test_rows_are_kept_or_dropped_and_listed(tmp_path):
    more = pd.concat([SITE["carcasses"].assign(Status="Dead"), SITE["carcasses"][:3].assign(Status="alive, released")])
    tables = SITE | {"carcasses": more.reset_index(drop=True)}
    for selection in ({"keep": {"status": "dead"}}, {"drop": {"Status": "Alive, released"}}):
        site = ac.read_site(**tables, **selection)
        assert ac.estimate(site, replicates=8).point == pytest.approx(point(SITE))
        assert site.left_out[["rows", "item"]].values.tolist() == [["24-26", "3 rows"]]
        assert not site.warnings
    folder = write_site(tmp_path / "site", tables)
    assert (
        invoke("estimate", folder, "--keep", "Status=dead,injured", "--replicates", 8, "--write-settings")["found"]
        == 24
    )
    assert invoke("estimate", folder)["found"] == 24


def test_a_selection_that_meets_nothing_is_never_silent():
    with pytest.raises(ac.InputError, match="no table has that column"):
        ac.read_site(**SITE, keep={"State": "dead"})
    with pytest.raises(ac.InputError, match="Did you mean 'HOBA'"):
        ac.read_site(**SITE, keep={"Species": "HOBB"})
    with pytest.raises(ac.InputError, match=r"carcasses\.Cover"):
        ac.read_site(**SITE | {"carcasses": SITE["carcasses"].assign(Cover="rocks")}, keep={"Cover": "rocks"})
    assert told(ac.read_site(**SITE, drop={"Species": "HOBB"}), "has no effect")


@given(st.sets(st.sampled_from([2019, 2020, 2021, 2022]), min_size=1, max_size=3))
def test_keeping_some_rows_is_dropping_the_rest(years):
    table = years_table()
    kept = ac.read_years(table, keep={"Year": sorted(years)}).table()
    dropped = ac.read_years(table, drop={"Year": sorted(set(table["Year"]) - years)}).table()
    assert kept.equals(dropped)
    assert kept.equals(ac.read_years(table[table["Year"].isin(years)]).table())


def test_a_missing_code_can_be_for_one_column():
    zeros = FINDS.assign(Distance=FINDS["Distance"].mask(FINDS.index < 20, 0))
    assert told(shares(zeros, PLOTS, "gamma(4, 9)"), "20 of 120 distances are exactly 0", "Distance=0")
    mended = shares(zeros, PLOTS, missing="Distance=0").table()
    pd.testing.assert_frame_equal(mended, shares(FINDS[20:], PLOTS).table())
    assert told(ac.read_site(**SITE, missing=0), "empties cells in the columns")


def test_a_mistyped_species_is_told():
    species = np.where(np.arange(24) == 5, "HOAB", "HOBA")
    assert told(
        ac.read_site(**SITE | {"carcasses": SITE["carcasses"].assign(Species=species)}), "row 5", "'HOAB' is nearly"
    )


@given(st.text("ab", max_size=5), st.text("ab", max_size=5))
def test_slips_are_the_edits_that_they_claim_to_be(one, other):
    places = range(len(one) + 1)
    edits = {one[:i] + letter + one[i + gone :] for i in places for letter in ("", "a", "b") for gone in (0, 1)}
    swaps = {one[:i] + one[i : i + 2][::-1] + one[i + 2 :] for i in places}
    assert are_one_letter_apart(one, other) == (other in edits - {one})
    assert are_swapped(one, other) == (other in swaps - {one})


@pytest.mark.parametrize("name", ["acmest.toml.txt", "acmest (1).toml", "ACMEST.TXT"])
def test_misnamed_settings_are_told(tmp_path, name):
    (write_site(tmp_path, SITE) / name).write_text("fraction_searched = 0.25\n")
    assert told(ac.read_site(tmp_path), name, "rename it acmest.toml")


# Plots and distances


def test_one_share_for_all_units_serves_each():
    draws = np.linspace(0.4, 0.8, 20)
    each = pd.DataFrame({"Turbine": np.repeat(["t1", "t2", "t3", "t4"], 20), "DWP": np.tile(draws, 4)})
    no_finds_at_t4 = SITE | {"carcasses": SITE["carcasses"].query("Turbine != 't4'")}
    lone = estimate(no_finds_at_t4 | {"area": pd.DataFrame({"Turbine": "all", "DWP": draws})})
    assert np.array_equal(lone.draws, estimate(no_finds_at_t4 | {"area": each}).draws)


def test_offsets_give_the_distances_and_map_coordinates_do_not():
    angles = np.arange(len(FINDS))
    offsets = FINDS[["Turbine"]].assign(x=FINDS["Distance"] * np.cos(angles), y=FINDS["Distance"] * np.sin(angles))
    expected = shares(FINDS, PLOTS).table()
    pd.testing.assert_frame_equal(shares(offsets, PLOTS).table(), expected)
    in_feet = FINDS[["Turbine"]].assign(**{"E (ft)": offsets["x"] / 0.3048, "N (ft)": offsets["y"] / 0.3048})
    pd.testing.assert_frame_equal(shares(in_feet, PLOTS, columns={"x": "E (ft)", "y": "N (ft)"}).table(), expected)
    with pytest.raises(ac.InputError, match="no distance column"):
        shares(offsets.assign(x=offsets["x"] + 500_000), PLOTS)
    site = {role: table for role, table in SITE.items() if role != "area"} | {"plots": PLOTS}
    by_offsets = point(site | {"carcasses": SITE["carcasses"].join(offsets[["x", "y"]])})
    assert by_offsets == pytest.approx(point(site | {"carcasses": SITE["carcasses"].join(FINDS["Distance"])}))


@pytest.mark.parametrize(("width", "form"), [(10, "{}-{}"), (20, "{} to {} m"), (10, "({},{}]"), (5, "{}–{}")])
def test_bins_give_nearly_the_shares_of_the_distances(width, form):
    finds, plots = distance_tables(finds=1500, seed=width)
    plots = pd.concat(
        [plots, pd.DataFrame([["t5", 80, "RP", 12, 5, 2]], columns=[*plots, "padrad", "roadwidth", "n_road"])]
    )
    lows = (finds["Distance"] // width * width).astype(int)
    binned = shares(finds.assign(Distance=[form.format(low, low + width) for low in lows]), plots).table()
    assert binned["share"].tolist() == pytest.approx(shares(finds, plots).table()["share"].tolist(), rel=0.06)


def test_a_distribution_that_the_finds_rule_out_is_told():
    assert not told(shares(FINDS, PLOTS, "gamma(4, 9)"), "contradict")
    assert not told(shares(FINDS, PLOTS, "weibull(2.2, 42)"), "contradict")
    for slip in ("gamma(4, 0.11)", "gamma(4, 29.5)"):
        assert told(shares(FINDS, PLOTS, slip), "120 distances", "contradict")


def test_a_flag_that_could_select_the_distances_is_told():
    flagged = FINDS.assign(Include=FINDS.index % 2)
    assert told(shares(flagged, PLOTS), "column Include", "which finds count")
    assert not told(shares(flagged, PLOTS, keep={"Include": 1}), "column Include")


def test_a_plots_area_in_hectares_brings_no_question():
    assert shares(FINDS, PLOTS.assign(**{"Area (ha)": 2.01})).table().equals(shares(FINDS, PLOTS).table())


def test_a_plot_may_stand_for_several_turbines():
    road = {"Radius": 80, "Shape": "RP", "padrad": 15, "roadwidth": 6, "n_road": 2}
    types = pd.DataFrame([road | {"Plot": "full", "Shape": "circular"}, road | {"Plot": "road"}])
    each = pd.concat([types[:1], *(types[1:].assign(Plot=name) for name in ["road", *"abcdefgh"])])
    finds = FINDS.assign(Plot=np.where((FINDS["Distance"] < 30) & (FINDS.index % 2 == 0), "road", "full"))[
        ["Plot", "Distance"]
    ]
    weighted = shares(finds, types.assign(ShareOfTurbines=[0.1, 0.9]), equal_turbines=True).table()
    assert weighted["share"].tolist() == pytest.approx(
        shares(finds, each, equal_turbines=True).table()["share"][:2].tolist()
    )
    assert told(shares(finds, types), "row 0", "has a pad and roads")


def test_percent_cells_of_a_workbook_are_fractions_and_tiny_shares_are_told():
    rings = pd.DataFrame({"Radius": [20, 40, 60, 80], "% searched": [100, 100, 90, 60]})
    stored = shares(FINDS, rings.assign(**{"% searched": rings["% searched"] / 100}))
    pd.testing.assert_frame_equal(stored.table(), shares(FINDS, rings).table())
    assert told(shares(FINDS, pd.DataFrame({"Radius": [20, 40, 60, 80], "Area": [1.2, 3.7, 6.2, 8.7]})), "as low as")
    assert told(ac.read_site(**SITE | {"area": SITE["area"][["Turbine"]].assign(DWP=0.006)}), "as low as 0.006")


# Permits


def bound(table, **options):
    return ac.permit_status(ac.read_years(table, **options), 60).bound


@pytest.mark.parametrize("label", ["All years", "Overall", "Cumulative", "Combined", "To date", "2019-2022", "2019–22"])
@pytest.mark.parametrize("counts", [[1, 0, 2, 3], [0, 0, 2, 0]])
def test_a_summary_row_is_no_year(label, counts):
    table = years_table(Found=counts, Species="INBA")
    summary = table[:1].assign(Year=label, Found=sum(counts))
    other = table.assign(Species="NLEB", Found=1)
    assert bound(pd.concat([table, summary, other]), species="INBA") == bound(table)


def test_a_row_that_may_be_a_summary_is_told():
    table = years_table()
    assert told(
        ac.read_years(pd.concat([table, table[:1].assign(Year="Study", Found=6)])), "'Study' looks like a summary"
    )
    assert told(ac.read_years(pd.concat([table, table[:1].assign(Year="Overall", Found=7)])), "looks like a summary")


def test_a_stray_line_is_told_before_it_counts_as_an_unmonitored_year():
    assert told(ac.read_years(pd.concat([years_table(), pd.DataFrame({"Year": ["```"]})])), "names no year")


def test_years_to_come_do_not_count_and_an_unmonitored_year_does():
    table = years_table()
    to_come = pd.DataFrame({"Year": range(2023, datetime.date.today().year + 9)})
    assert bound(pd.concat([table, to_come])) == bound(table) < bound(pd.concat([table, to_come[:1]]))
    numbered = pd.concat([table, to_come]).assign(Year=lambda t: t["Year"] - 2018)
    assert told(ac.read_years(numbered), "years are empty")


@pytest.mark.parametrize(
    ("low", "high", "options"), [("Lower 90% CI", "Upper 90% CI", {}), ("g_lwr", "g_upr", {"detection_level": 0.9})]
)
def test_an_interval_has_its_own_level(low, high, options):
    table = pd.DataFrame({"Year": [2021], "Found": 3, "g": 0.15})
    by_ends = ac.read_years(table.assign(**{low: 0.1, high: 0.2}), **options).table()
    pd.testing.assert_frame_equal(by_ends, ac.read_years(table.assign(sd=0.1 / 3.28971)).table(), rtol=1e-4)


@pytest.mark.parametrize(
    ("heading", "usual", "slip"), [("Species", "INBA", "IBNA"), ("Facility", "Elk Ridge", "Elk Ridge Wind")]
)
def test_labels_that_split_a_permit_are_told(heading, usual, slip):
    split = years_table(**{heading: [usual] * 3 + [slip]})
    assert told(ac.read_years(split, **{heading.lower(): usual}), f"{slip!r} is nearly {usual!r}", "2022")
    assert not ac.read_years(pd.concat([years_table(**{heading: usual}), years_table(**{heading: slip})])).warnings


def test_counts_are_judged():
    assert told(
        ac.read_years(pd.DataFrame({"Year": range(2015, 2021), "X": [1, 3, 4, 4, 7, 9], "Ba": 9, "Bb": 30})),
        "running total",
    )
    with pytest.raises(ac.InputError, match="over the limit of 10,000,000"):
        ac.read_years(years_table(Found=10_000_001))


def test_only_the_rows_asked_for_are_checked():
    table = pd.concat([years_table(Facility="A"), years_table(Facility="B", Found=None)])
    assert bound(table, facility="A") == bound(years_table())


def test_a_site_takes_the_species_of_the_table_that_it_joins():
    site, earlier = ac.read_site(**SITE), years_table(Species="HOBA")[:2]
    joined = ac.permit_status(ac.read_years([earlier, site], season_share=1), 60)
    assert joined.found == 1 + (SITE["carcasses"]["Species"] == "HOBA").sum()
    assert ac.permit_status(ac.read_years([earlier.assign(Species="All bats"), site], season_share=1), 60).found == 25


def test_a_workbook_in_a_permit_can_be_scaled_and_says_what_it_covers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pd.ExcelWriter("2021.xlsx") as book:
        for role, table in SITE.items():
            table.to_excel(book, sheet_name=role, index=False)
    (tmp_path / "acmest.toml").write_text("fraction_searched = 0.25\n")
    command = ("permit", "2021.xlsx", "--size", "bat", "--season-share", 0.8, "--limit", 60)
    alone = invoke(*command, "--report", "r.html", "--export", "r.xlsx")
    assert any("acmest.toml lies beside" in note for note in alone["warnings"])
    assert (
        invoke(*command, "--settings", "acmest.toml")["bound"]
        == invoke(*command, "--fraction-searched", 0.25)["bound"]
        > 3 * alone["bound"]
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(
        words in page for words in (f"{alone['bound']} bats died", "4 searched units, and no others", "80% of the year")
    )
    assert "bats" in pd.read_excel("r.xlsx", "Run").to_string()


# Output


def test_the_workbook_has_the_first_pages_tables_and_one_set_of_carcasses_has_one_interval(tmp_path):
    finds = SITE["carcasses"].assign(Species=lambda t: t["Size"].map({"bat": "HOBA", "bird": "HOLA"}))
    folder = write_site(tmp_path / "site", SITE | {"carcasses": finds})
    printed = invoke("estimate", folder, "--fraction-searched", 0.5, "--export", tmp_path / "t.xlsx")
    sheets = pd.read_excel(tmp_path / "t.xlsx", sheet_name=None)
    by_size, by_species = (sheets[f"Deaths by {name}"].sort_values("point") for name in ("size class", "species"))
    assert by_size[["found", "low", "high"]].values.tolist() == by_species[["found", "low", "high"]].values.tolist()
    assert sheets["Deaths by week"]["point"].sum() == pytest.approx(printed["point"])
    assert openpyxl.load_workbook(tmp_path / "t.xlsx").sheetnames[:3] == ["Summary", "Contents", "Mortality"]
    assert "Species" not in [each["name"] for each in printed["unused"]]
    bats = estimate(SITE | {"carcasses": finds}, size="bat")
    assert tuple(bats.table("Species").loc[0, ["low", "high"]]) == bats.interval()


def test_a_closed_pipe_loses_no_file(tmp_path):
    years_table().to_csv(tmp_path / "years.csv", index=False)
    command = [sys.executable, "-m", "acmest", "permit", "years.csv", "--limit", "60", "--export", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert (process.returncode, len(pd.read_csv(tmp_path / "out.csv"))) == (0, 4)


def test_refusals_name_the_right_cause(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    years_table().to_csv("years.csv", index=False)
    FINDS.to_csv("finds.csv", index=False)
    corners = pd.DataFrame(
        {"Turbine": np.repeat(PLOTS["Turbine"], 4), "x": [0, 90, 90, 0] * 4, "y": [0, 0, 90, 90] * 4}
    )
    corners.assign(x=corners["x"] + 5e5).to_csv("utm.csv", index=False)
    assert "with --turbine-points PATH" in run("area", "finds.csv", "utm.csv", status=2).stderr
    for flags, cause in ((("--weight", 0.5), "--weight is for sites only"), (("--project", 2048), "permit's length")):
        with pytest.raises(ac.InputError, match=cause):
            invoke("permit", "years.csv", "--limit", 60, *flags)
    assert invoke("check", "years.csv")["kind"] == "years"
    with pd.ExcelWriter("book.xlsx") as book:
        FINDS.to_excel(book, sheet_name="carcasses", index=False)
        PLOTS.to_excel(book, sheet_name="plots", index=False)
    assert invoke("area", "book.xlsx", "--replicates", 8) == invoke("area", "book.xlsx", "book.xlsx", "--replicates", 8)


# Clean files


def test_the_published_data_bring_no_question_and_no_warning(data):
    for name in ("mock", "wind_RP", "wind_RPbat", "wind_cleared"):
        notes = ac.read_site(data / "genest" / name).warnings
        assert [note for note in notes if name != "mock" or "clear" not in note] == []  # mock has finds on first visits
    assert len(ac.read_trial(data / "altamont" / "altamont.csv", "BHCO")) == 104
    pairs = [(f"{name}_carcasses.csv", f"{name}_layout.csv") for name in ("simple", "roadpad", "polygon")]
    for finds, plots in [*pairs, (None, "ground_rings.csv")]:
        fit = ac.fit_area(finds and data / "dwp" / finds, data / "dwp" / plots, replicates=8, seed=1)
        assert [note for note in fit.warnings if ".csv" in note] == []


@pytest.mark.parametrize(
    "counts", [[0, 0, 1, 1, 2, 3, 5, 8, 20, 50], [1, 2, 3, 5, 8, 13, 20, 50], [1, 1, 2, 2, 3, 4, 5, 6, 7, 9]]
)
def test_rows_sorted_by_their_counts_are_read_with_a_warning(counts):
    tables = site_tables(units=len(counts), finds=len(counts))
    finds = tables["carcasses"].drop(columns="carcID").assign(Turbine=tables["area"]["Turbine"], Count=counts)
    site = ac.read_site(**tables | {"carcasses": finds})
    assert len(site.finds) == sum(counts)
    assert any("running total" in note for note in site.warnings)
