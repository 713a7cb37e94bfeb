"""The simulator's uneven worlds, and designs for turbines that differ."""

import numpy as np
import pytest

import acmest as ac
from acmest.studies.simulated_season import run_seasons
from tests.site import worlds
from tests.support import estimate, site_tables


def season(**fields):
    return run_seasons(np.random.default_rng(1), ac.Scenario(**fields), 1).of_run(0)


def test_turbines_differ_by_the_given_cv_and_only_some_are_searched():
    run = season(units=10, turbines=900, unit_cv=0.8, deaths=400_000)
    deaths = np.bincount(run.deaths.turbines)
    assert deaths.sum() == 400_000 and deaths.std() / deaths.mean() == pytest.approx(0.8, rel=0.08)
    assert run.units.max() < 10


def test_a_clearing_search_finds_the_deaths_before_it():
    truth = worlds.model(30)
    fields = {"persistence": truth.persistence, "proficiency": truth.proficiency, "bleed_through": 1}
    run = season(**fields, trial="separate", deaths_before=True, deaths=70_000, span=70, jitter=0)
    expected = worlds.expected_finds(truth, [0, *range(400, 471, 7)], np.full(470, 1000.0))
    assert np.bincount(run.days)[::7] == pytest.approx(expected, rel=0.05)
    assert run.deaths.times.size == 70_000 and run.deaths.times.min() > 0


def test_the_peak_has_its_own_search_interval():
    run = season(arrivals="pulse", interval=2, peak_interval=14, jitter=0, deaths=20_000)
    days = run.search_days[0]
    gap_at_death = np.diff(days)[np.searchsorted(days, run.deaths.times) - 1]
    assert set(np.diff(days)) == {2, 14} and np.mean(gap_at_death == 14) > 0.85


def test_a_study_of_few_turbines_covers():
    scenario = ac.Scenario(units=10, turbines=100, unit_cv=1, deaths=5000)
    table = ac.simulate(scenario, runs=150, replicates=200, estimators=["acme"], seed=3)
    assert 0.82 <= table["coverage"].item() <= 0.97


DESIGNS = {"intervals": [7], "turbine_shares": [0.1, 0.5, 1], "turbines": 40, "deaths": 2000}


def test_a_sweep_charges_for_searching_few_turbines(boot):
    equal, unequal = (ac.sweep_designs(boot, **DESIGNS, unit_cv=cv) for cv in (0, 1))
    assert unequal["detection"].to_numpy() == pytest.approx(equal["detection"].to_numpy())
    rates = np.random.default_rng(1).exponential(size=(40_000, 40))
    of_model = np.resize(ac.detection_probability(boot.model, np.arange(0, 183, 7)), 40_000)
    for row, searched in enumerate([4, 20, 40]):
        drawn = of_model * rates[:, :searched].sum(axis=1) / rates.sum(axis=1)
        assert unequal["detection_assured"][row] == pytest.approx(np.quantile(drawn, 0.1), rel=0.06)


def test_a_sweep_reads_the_cv_from_an_estimate_or_warns(boot):
    tables = site_tables(finds=60, sizes=("bat",))
    tables["carcasses"].loc[:40, "Turbine"] = "t1"
    result = estimate(tables)
    read, given = (ac.sweep_designs(boot, **DESIGNS, unit_cv=cv) for cv in (result, result.unit_cv))
    assert result.unit_cv > 1 and read.equals(given)
    with pytest.warns(ac.AcmestWarning, match="taken to kill equally"):
        ac.sweep_designs(boot, **DESIGNS)
