"""Turbines that were not searched, levels with no finds, and the detection that a permit takes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import acmest as ac
from acmest.errors import quietly
from tests.site import worlds
from tests.support import date, efficiency_trial, estimate, run_json, site_tables, write_site

DAYS = np.arange(0, 85, 7)
RATES = worlds.rates(9)
UNEVEN = [0, 1, 1, 2, 2, 4, 6, 9, 25, 40]


def with_totals(totals, published=RATES):
    return worlds.tables(DAYS, [np.full(12, total / 12) for total in totals]) | {"published": published}


def tenth(totals, **options):
    return estimate(with_totals(totals), fraction_searched=0.1, **{"replicates": 20_000} | options)


def test_the_interval_against_the_formula_drawn_directly():
    rng, size = np.random.default_rng(5), 400_000
    g = ac.detection_probability(worlds.model(9), DAYS)
    m, w = np.array(UNEVEN) / g, np.array(UNEVEN) / g**2
    v = np.clip((m.var(ddof=1) * 9 / rng.chisquare(9, size) - w.mean()) / m.mean() ** 2, 1e-9, 9)
    direct = rng.gamma(sum(UNEVEN) + 0.5, 1 / g, size) / 0.1 * (0.1 + 0.9 * rng.f(180 / v, 20 / v))
    result = tenth(UNEVEN)
    assert result.interval(0.9) == pytest.approx(np.quantile(direct, [0.05, 0.95]), rel=0.06)
    assert result.unit_cv == pytest.approx(np.sqrt(m.var(ddof=1) - w.mean()) / m.mean(), rel=0.02)


def test_only_unequal_turbines_widen_it_and_the_point_stays():
    uneven, alike, equal = tenth(UNEVEN), tenth(UNEVEN, between_units=False), tenth([9] * 10)
    assert uneven.point == alike.point == pytest.approx(equal.point, rel=0.02)
    assert equal.interval() == pytest.approx(alike.interval(), rel=0.04)
    assert uneven.interval()[0] < 0.7 * alike.interval()[0] and uneven.interval()[1] > 2 * alike.interval()[1]
    assert "The 10 searched turbines stand for 100." in str(uneven)


def test_with_all_searched_the_option_changes_nothing():
    tables = with_totals(UNEVEN)
    assert np.array_equal(estimate(tables).draws, estimate(tables, between_units=False).draws)


def test_the_turbines_are_a_source_of_uncertainty():
    shares = tenth(UNEVEN, replicates=1000).uncertainty().set_index("source")["share"]
    assert "turbines" in shares.idxmax() and shares.max() > 0.8


def test_one_searched_unit_warns():
    assert any("One searched unit" in note for note in tenth([30], replicates=100).warnings)
    assert not any("One searched unit" in note for note in tenth([30], replicates=100, between_units=False).warnings)


def test_a_turbine_keeps_its_own_deaths():
    own = estimate(with_totals(UNEVEN)).table(by="Turbine").set_index("Turbine")["point"]
    result = tenth(UNEVEN, replicates=300)
    rows = result.table(by="Turbine").set_index("Turbine")["point"]
    assert rows[own.index].to_numpy() == pytest.approx(own.to_numpy())
    assert rows["(not searched)"] == pytest.approx(9 * own.sum())
    assert rows.sum() == pytest.approx(result.point)


def test_a_species_takes_the_spread_of_all_the_finds():
    tables = with_totals(UNEVEN)
    tables["carcasses"]["Species"] = np.where(np.arange(90) % 45 == 3, "INBA", "HOBA")
    options = {"fraction_searched": 0.1, "replicates": 400}
    everything, rare = estimate(tables, **options), estimate(tables, species="INBA", **options)
    assert rare.unit_cv == everything.unit_cv
    assert np.array_equal(rare.run.unsearched.ratios, everything.run.unsearched.ratios)


@pytest.mark.parametrize("inference", ["bootstrap", "bayes"])
def test_the_command_and_the_settings(tmp_path, inference):
    tables = site_tables(finds=60)
    tables["carcasses"].loc[:40, "Turbine"] = "t1"
    folder = write_site(tmp_path / "site", tables)
    options = ["--fraction-searched", 0.1, "--seed", 1, "--replicates", 300, "--inference", inference]
    wide = run_json("estimate", folder, *options)
    narrow = run_json("estimate", folder, *options, "--no-between-units", "--write-settings", folder / "acmest.toml")
    assert wide["between_units"] and wide["unit_cv"] > 1 and not narrow["between_units"]
    assert wide["high"] > 2 * narrow["high"]
    assert ac.estimate(ac.read_site(folder)).interval()[1] == pytest.approx(narrow["high"])


def peak_searched_less_often():
    days = [*range(0, 56, 2), *range(56, 113, 14)]
    deaths = np.repeat([80 / 56, 320 / 56], 56)
    return worlds.tables(days, [worlds.expected_finds(worlds.model(6), days, deaths)]) | {"published": worlds.rates(6)}


def test_a_permit_takes_the_detection_of_the_deaths():
    result = estimate(peak_searched_less_often(), replicates=2000)
    assert result.point == pytest.approx(400, rel=0.03)
    assert result.detection.mean == pytest.approx(result.found / 400, rel=0.04)
    status = ac.permit_status(ac.read_years(result, season_share=1), limit=300, level=0.5)
    assert status.bound == pytest.approx(400, rel=0.04)


def test_a_rare_species_takes_the_timing_of_its_class():
    tables = peak_searched_less_often()
    tables["carcasses"]["Species"] = "HOBA"
    everything, rare = estimate(tables), estimate(tables, species="INBA")
    assert rare.found == 0 and rare.detection.mean == pytest.approx(everything.detection.mean, rel=0.02)


def test_with_no_finds_detection_is_the_mean_over_days():
    result = estimate(with_totals([0, 0]))
    assert result.detection.mean == pytest.approx(ac.detection_probability(worlds.model(9), DAYS), rel=1e-3)


def covered_site(finds):
    """Each find is a unit, a search, a class and a cover. Tall cover hides most carcasses."""
    tables = site_tables(units=3)
    labels = pd.DataFrame({"Size": np.repeat(["bat", "bird"], 120), "Cover": np.resize(["open", "tall"], 240)})
    p = np.where(labels["Cover"] == "open", 0.85, 0.15)
    rows = [(f"t{unit}", date(7 * search), size, cover) for unit, search, size, cover in finds]
    return tables | {
        "efficiency": efficiency_trial(np.random.default_rng(2), labels, p),
        "carcasses": pd.DataFrame(rows, columns=["Turbine", "DateFound", "Size", "Cover"]),
    }


a_find = st.tuples(
    st.integers(1, 3), st.integers(1, 12), st.sampled_from(["bat", "bird"]), st.sampled_from(["open", "tall"])
)


def upper_ends(finds):
    with quietly():
        result = estimate(covered_site(finds), formulas="p ~ Cover", replicates=400)
        bounds = [ac.absence_bound(result.found, result.detection, level) for level in (0.5, 0.9)]
    return np.array([result.interval(0.9)[1], *bounds])


@settings(max_examples=25)
@given(st.lists(a_find, max_size=6), a_find)
def test_a_further_find_never_lowers_an_upper_end_or_a_bound(finds, further):
    assert (upper_ends([*finds, further]) >= upper_ends(finds)).all()


@settings(max_examples=25)
@given(
    st.lists(a_find, max_size=30),
    st.sampled_from([1, 0.3, 0.05]),
    st.sampled_from(["even", "fitted"]),
    st.sampled_from([None, "bat"]),
)
def test_the_median_bound_is_inside_the_interval_and_rows_add_up(finds, fraction, arrivals, size):
    options = {"fraction_searched": fraction, "arrivals": arrivals, "size": size}
    with quietly():
        result = estimate(covered_site(finds), formulas="p ~ Cover", **options)
        low, high = result.interval(0.9)
        assert np.floor(low) <= ac.absence_bound(result.found, result.detection, 0.5) <= np.ceil(high)
        for split in ({"by": "Turbine"}, {"by": "Season"}, {"by": ["Turbine", "Size"]}, {"period": "month"}):
            assert result.table(**split)["point"].sum() == pytest.approx(result.point)
        assert result.arrivals()["deaths"].sum() == pytest.approx(result.point)
