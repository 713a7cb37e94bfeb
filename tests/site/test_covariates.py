"""Columns of the find, the unit, the date and the visit, against carcasses followed one by one."""

import itertools

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from tests.support import date, efficiency_trial, estimate, long_schedule, persistence_trial, site_tables

LEVELS = {"Cover": ("open", "tall"), "Crop": ("cut", "up"), "Season": ("fall", "spring"), "Soil": ("dry", "wet")}
SHARES = {"t1": 0.9, "t2": 0.5, "t3": 0.7, "t4": 0.3}
SPAN, DEATHS = 84, 60_000


def schedule():
    """Soil belongs to the unit, Season to the date and Crop to the visit. Two pairs of units share their dates."""
    rows = [
        (unit, day, "wet" if number < 2 else "dry", "spring" if day < 40 else "fall", "cut" if day > cut else "up")
        for number, (unit, cut) in enumerate(zip(SHARES, (10, 60, 30, 50), strict=True))
        for day in [0, *range(3 + 3 * (number % 2), SPAN, 7), SPAN]
    ]
    return pd.DataFrame(rows, columns=["Unit", "Day", "Soil", "Season", "Crop"])


def follow_deaths(rng, visits, cell_of):
    """Each death with its levels, and the day that it was found, or 0. It keeps the levels of its first search."""
    deaths = []
    for unit, own in visits.groupby("Unit"):
        days, size = own["Day"].to_numpy(), DEATHS // len(SHARES)
        arrival = rng.uniform(0, SPAN, size)
        first = np.searchsorted(days, arrival)
        table = own.iloc[first].assign(Cover=rng.choice(LEVELS["Cover"], size, p=[0.3, 0.7]), Arrival=arrival)
        shape, rate, p, k = cell_of(table)
        gone, found = arrival + rng.weibull(shape) / rate, np.zeros(size, dtype=int)
        findable = rng.random(size) < SHARES[unit]
        for number, day in enumerate(days):
            seen = rng.random(size) < p * k ** np.maximum(number - first, 0)
            found[findable & (found == 0) & (number >= first) & (day < gone) & seen] = day
        deaths.append(table.assign(Found=found))
    return pd.concat(deaths, ignore_index=True)


@pytest.mark.parametrize(
    "columns", [*itertools.combinations(LEVELS, 1), ("Cover", "Crop"), tuple(LEVELS)], ids="+".join
)
def test_detection_and_groups_match_a_simulation(columns):
    rng, visits, columns = np.random.default_rng(1), schedule(), list(columns)
    labels = pd.DataFrame(list(itertools.product(*LEVELS.values())) * 25, columns=list(LEVELS))
    hard = sum(labels[name] == LEVELS[name][1] for name in columns) / len(columns)
    tables = {
        "schedule": visits.assign(Day=visits["Day"].map(date)).rename(columns={"Day": "Date"}),
        "area": pd.DataFrame(SHARES.items(), columns=["Unit", "Share"]),
        "efficiency": efficiency_trial(rng, labels, 0.8 - 0.55 * hard),
        "persistence": persistence_trial(rng, labels, 2.6 - 1.2 * hard),
    }
    formulas = [f"{side} ~ {' + '.join(columns)}" for side in "pl"]
    fits = [ac.fit_persistence(tables["persistence"], formulas=formulas[1], replicates=1)]
    fits.append(ac.fit_efficiency(tables["efficiency"], formulas=formulas[0], replicates=1))
    cells = pd.concat(fit.table() for fit in fits).pivot(index="group", columns="parameter", values="estimate")

    def cell_of(table):
        return (
            cells.loc[[", ".join(row) for row in table[columns].to_numpy()], ["shape", "rate", "p", "k"]].to_numpy().T
        )

    deaths = follow_deaths(rng, visits, cell_of)
    found = deaths.query("Found > 0")
    tables["carcasses"] = found[["Unit", "Cover"]].assign(DateFound=found["Found"].map(date))
    result = estimate(tables, formulas=formulas, replicates=64)
    assert result.point == pytest.approx(DEATHS, rel=0.025)
    assert result.table("unit")["detection"].mean() == pytest.approx(len(found) / DEATHS, rel=0.02)
    assert result.detection.mean == pytest.approx(len(found) / DEATHS, rel=0.03)

    # As a group, a date's label covers the days since the schedule's previous date, at any unit.
    deaths["Season"] = np.where(deaths["Arrival"] <= visits.query("Season == 'spring'")["Day"].max(), "spring", "fall")
    for by in (*map(list, itertools.combinations(LEVELS, 1)), ["Unit"], ["Crop", "Soil"], ["Cover", "Crop"]):
        truth = deaths.groupby(by)["Found"].agg(deaths="size", detection=lambda days: (days > 0).mean())
        table = result.table(by).set_index(by).loc[truth.index]
        assert table["point"].tolist() == pytest.approx(truth["deaths"].tolist(), rel=0.06), by
        assert table["median"].tolist() == pytest.approx(truth["deaths"].tolist(), rel=0.08), by
        assert table["detection"].tolist() == pytest.approx(truth["detection"].tolist(), rel=0.06), by


def test_a_column_constant_within_each_unit_belongs_to_it():
    """Here each date has one treatment too, since the two are searched on different days."""
    days = {"t1": range(0, 85, 7), "t2": range(1, 86, 7)}
    rows = [(unit, date(day), {"t1": "control", "t2": "curtailed"}[unit]) for unit in days for day in days[unit]]
    tables = site_tables(2, sizes=["bat"], finds=0)
    tables["schedule"] = pd.DataFrame(rows, columns=["Turbine", "Date", "Treatment"])
    tables["carcasses"] = tables["schedule"].iloc[[3, 4, 5, 16, 17, 18], :2]
    result = estimate(tables)
    assert result.table("Treatment")["point"].tolist() == pytest.approx(result.table("unit")["point"].tolist())
    assert any("belong to the unit: Treatment" in guess for guess in result.guesses)


def test_mean_detection_uses_each_units_own_level():
    tables = site_tables(sizes=["bat"], finds=0, trial=160)
    tables["efficiency"].loc[lambda t: (t["Cover"] == "tall") & (t.index % 16 < 12), ["s1", "s2", "s3"]] = 0
    tables["area"] = tables["area"].assign(Cover=["open", "open", "tall", "tall"], bat=[0.05, 0.05, 0.9, 0.9])
    result = estimate(tables, proficiency_by="Cover", replicates=4000)  # the empty table of finds has Cover too
    for level, units in (("open", ["t1", "t2"]), ("tall", ["t3", "t4"])):
        alone = {role: tables[role].query(f"Cover == '{level}'") for role in ("area", "efficiency")}
        alone["schedule"] = tables["schedule"][["SearchDate", *units]]
        expected, row = estimate(tables | alone, replicates=4000), result.table("Cover").set_index("Cover").loc[level]
        assert row["detection"] == pytest.approx(expected.table("Size")["detection"].item())
        assert row["high"] == pytest.approx(expected.interval()[1], rel=0.12)
    assert result.table("Size")["detection"].item() == pytest.approx(result.table("Cover")["detection"].mean())


def test_with_no_finds_a_column_of_the_find_takes_its_hardest_level():
    tables = site_tables(sizes=["bat"], finds=0)
    tables["efficiency"].loc[lambda t: (t["Cover"] == "tall") & (t.index % 8 < 4), ["s1", "s2", "s3"]] = 0
    with pytest.warns(ac.AcmestWarning, match="hardest: Cover tall"):
        result = estimate(tables, proficiency_by="Cover")
    assert (
        result.detection == estimate(tables | {"efficiency": tables["efficiency"].query("Cover == 'tall'")}).detection
    )


@pytest.fixture
def two_seasons():
    tables = site_tables(sizes=["bat"])
    tables["efficiency"].loc[lambda t: (t["Season"] == "fall") & (t.index % 8 < 4), ["s1", "s2", "s3"]] = 0
    tables["carcasses"]["Season"] = "fall"
    return tables


@pytest.mark.parametrize("options", [lambda name: {"proficiency_by": name}, lambda name: {"formulas": f"p ~ {name}"}])
def test_a_name_in_two_tables_can_be_qualified_in_a_fit(two_seasons, options):
    differing = (two_seasons["carcasses"]["DateFound"] <= date(42)).sum()
    with pytest.warns(ac.AcmestWarning, match=f"schedule.Season.*disagree on {differing} of 24 finds"):
        bare = estimate(two_seasons, **options("Season"))
    assert any("write carcasses.Season" in guess for guess in bare.guesses)
    for table, other in (("schedule", "carcasses"), ("carcasses", "schedule")):
        result = estimate(two_seasons, **options(f"{table}.Season"))
        twin = estimate(two_seasons | {other: two_seasons[other].drop(columns="Season")}, **options("Season"))
        assert (result.point, result.point == bare.point) == (twin.point, table == "schedule")
        assert not any("disagree" in note for note in result.warnings)


def test_a_name_in_two_tables_can_be_qualified_in_a_table(two_seasons):
    result = estimate(two_seasons)
    with pytest.warns(ac.AcmestWarning, match="disagree"):
        assert result.table("Season")["Season"].tolist() == ["spring", "fall"]
    both = result.table(["carcasses.Season", "schedule.season"])
    assert both.iloc[:, :2].to_dict("list") == {"carcasses.Season": ["fall"] * 2, "schedule.Season": ["spring", "fall"]}


def test_a_visit_whose_level_the_trial_lacks_names_its_row():
    tables = site_tables(sizes=["bat"])
    tables["schedule"] = long_schedule(tables["schedule"])
    tables["schedule"].loc[17, "Season"] = "winter"
    with pytest.raises(ac.InputError, match="schedule DataFrame.*row 17, column Season.*'winter'"):
        estimate(tables, persistence_by="Season")
