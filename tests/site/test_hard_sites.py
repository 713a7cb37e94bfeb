"""Cases that have broken other tools."""

import numpy as np
import pytest

import acmest as ac
from tests.support import date, site_tables


def sound(tables, **options):
    result = ac.estimate(ac.read_site(**tables), seed=1, **{"replicates": 400} | options)
    low, high = result.interval()
    assert result.found <= result.point * (1 + 1e-12) < np.inf
    assert result.found <= low <= result.median <= high < np.inf
    assert result.failures == 0
    for table in (result.table(["Size", "Season"]), result.compare_estimators()):
        assert np.isfinite(table[["point", "median", "low", "high"]]).all(axis=None)
    assert 0 < result.detection.mean <= 1
    return result


@pytest.mark.parametrize(
    "shape", [{"units": 1}, {"sizes": ["bat"]}, {"days": [0, 7]}, {"days": [0, 7, 9]}, {"finds": 1}]
)
def test_small_sites(shape):
    low, high = sound(site_tables(**shape)).interval()
    assert low < high


def test_only_a_clearing_search():
    with pytest.raises(ac.InputError, match="clearing search"):
        ac.read_site(**site_tables(days=[0], finds=0))


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "exponential"])
@pytest.mark.parametrize(
    ("role", "values", "message", "parameter"),
    [
        ("efficiency", {"s1": 1, "s2": np.nan, "s3": np.nan}, "Class bat: Every search found", ["p"]),
        ("efficiency", {"s1": 0, "s2": 0, "s3": 0}, "Class bat: No carcass was found.*far above", ["p"]),
        (
            "persistence",
            {"LastPresent": 28, "FirstAbsent": np.inf},
            "Class bat: No carcass was removed",
            ["rate", "mu"],
        ),
        (
            "persistence",
            {"LastPresent": 0, "FirstAbsent": 1},
            "Class bat: Every carcass was gone.*far above",
            ["rate", "mu"],
        ),
    ],
)
def test_a_class_that_went_all_one_way(role, values, message, parameter, family):
    tables = site_tables()
    tables[role].loc[tables[role]["Size"] == "bat", list(values)] = list(values.values())
    with pytest.warns(ac.AcmestWarning, match=message):
        fits = sound(tables, persistence=family).parameters()
    row = fits[(fits["group"] == "bat") & fits["parameter"].isin(parameter)].iloc[0]
    assert row["high"] - row["low"] > 1e-3


@pytest.mark.parametrize(("family", "scale"), [("lognormal", 1e7), ("loglogistic", 1e-5)])
def test_extreme_persistence(family, scale):
    tables = site_tables(sizes=["bat"])
    tables["persistence"][["LastPresent", "FirstAbsent"]] *= scale
    result = sound(tables, persistence=family)
    values = result.parameters()["estimate"].tolist()
    model = ac.Model(
        (ac.LogNormal if family == "lognormal" else ac.LogLogistic)(*values[:2]), ac.SearchDecay(*values[2:4])
    )
    expected = ac.detection_probability(model, range(0, 85, 7)) * tables["area"]["bat"].mean()
    steps = result.detection_steps().set_index("step")
    assert steps.loc["detection", "estimate"] == pytest.approx(expected, rel=1e-7)


def test_detection_below_1e_7():
    result = sound(site_tables(), fraction_searched=1e-9)
    assert result.point == pytest.approx(1e9 * sound(site_tables()).point)
    assert result.interval()[0] < result.point < result.interval()[1] < ac.absence_bound(24, result.detection, 0.999)


def test_detection_of_exactly_one():
    tables = site_tables()
    tables["area"][["bat", "bird"]] = 1
    tables["efficiency"][["s1", "s2", "s3"]] = [1, np.nan, np.nan]
    tables["persistence"][["LastPresent", "FirstAbsent"]] = [28, np.inf]
    result = sound(tables, persistence="exponential", fixed={"rate": 1e-300, "p": 1, "k": 1})
    assert (result.point, *result.interval()) == pytest.approx((24, 24, 24))
    assert ac.absence_bound(24, result.detection) == 24
    assert sound(tables).interval()[1] > 24


def test_dots_and_spaces_in_levels():
    tables = site_tables(sizes=["small bat", "lrg.bird"])
    for role in ("carcasses", "persistence", "efficiency"):
        tables[role]["Cover"] = tables[role]["Cover"].map({"open": "a.b c", "tall": "a b.c"})
    result = sound(tables, persistence_by="Cover")
    assert result.table("Size")["Size"].tolist() == ["lrg.bird", "small bat"]
    assert result.point == pytest.approx(sound(site_tables(), persistence_by="Cover").point)


def test_a_carcass_dated_before_the_first_search():
    tables = site_tables()
    tables["carcasses"].loc[5, "DateFound"] = date(-3)
    with pytest.raises(ac.InputError, match="row 5, column DateFound.*before the first search.*Incidental"):
        ac.read_site(**tables)


def test_a_year_of_daily_searches_on_300_units():
    tables = site_tables(300, range(366), 2000)
    assert len(ac.read_site(**tables).schedule.patterns) == 1
    assert sound(tables, replicates=1000).found == 2000
