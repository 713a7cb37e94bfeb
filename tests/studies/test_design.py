import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.studies import design, placement
from tests import naive
from tests.support import PAPER, events, models

SWEEP = {
    "intervals": [2, 7, 14],
    "turbine_shares": [0.25, 1],
    "area_shares": [0.5, 1],
    "trial_sizes": [25, 100, 400],
    "turbines": 40,
}
PRICES = {"search_cost": 10, "area_cost": 20, "carcass_cost": 50}


def test_a_row_against_direct_calls(boot):
    table = (
        ac.sweep_designs(boot, **SWEEP, **PRICES, deaths=80)
        .set_index(["interval", "turbine_share", "area_share", "trial_carcasses"])
        .sort_index()
    )
    row, days = table.loc[7, 0.25, 0.5, 100], np.arange(0, 183, 7)
    point, draws = (0.125 * ac.detection_probability(model, days) for model in (boot.estimate, boot.model))
    assert (row["detection"], row["expected_finds"], row["searches"], row["cost"]) == pytest.approx(
        (point, 80 * point, 270, 270 * 20 + 5000)
    )
    assert (row["detection_low"], row["detection_assured"], row["detection_high"]) == pytest.approx(
        np.quantile(draws, [0.05, 0.1, 0.95], method="weibull"), rel=1e-3
    )
    concentration = draws.mean() * (1 - draws.mean()) / draws.var() - 1
    assert row["zero_bound"] == ac.absence_bound(
        0, ac.Beta(draws.mean() * concentration, (1 - draws.mean()) * concentration)
    )
    widths = (table["detection_high"] - table["detection_low"]).loc[7, 1, 1]
    assert widths[100] / widths[400] == pytest.approx(2, rel=0.03)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("searches", [1, 2, 5, 9, 17, 40])
def test_seasons_of_any_length(boot, searches):
    expected = ac.detection_probability(boot.estimate, np.arange(searches + 1) * 2)
    assert ac.sweep_designs(boot, 2, span=2 * searches)["detection"][0] == pytest.approx(expected, rel=2e-8)


def test_expected_precision_agrees_with_simulation():
    scenario = ac.Scenario(trial_carcasses=2000, jitter=0, units=1, span=91)
    boot = ac.bootstrap(ac.fit(ac.read_trial(ac.simulate_trial(scenario, 1))), 300, 1)
    predicted = ac.sweep_designs(boot, 7, trial_sizes=200, span=91, deaths=300)["cv"][0]
    measured = ac.simulate(
        ac.Scenario(trial_carcasses=200, jitter=0, units=1, span=91, deaths=300), 300, replicates=8, seed=1
    )["rmse"][0]
    assert predicted == pytest.approx(measured, rel=0.15)


def test_frontier_and_choices(boot):
    table = ac.sweep_designs(boot, **SWEEP, **PRICES, min_detection=0.15, budget=20_000)
    for row in table.itertuples():
        beaten = (
            (table["cost"] <= row.cost)
            & (table["cv"] <= row.cv)
            & ((table["cost"] < row.cost) | (table["cv"] < row.cv))
        )
        assert row.frontier == (not beaten.any())
    assert table.query("cheapest")["cost"].tolist() == [table.query("detection_assured >= 0.15")["cost"].min()]
    assert table.query("best_in_budget")["cv"].tolist() == [table.query("cost <= 20000")["cv"].min()]


def test_says_so_when_nothing_will_do(boot):
    with pytest.warns(ac.AcmestWarning) as caught:
        table = ac.sweep_designs(boot, min_detection=0.99, budget=1)
    assert [str(each.message)[:18] for each in caught] == ["No design meets th", "No design is withi"]
    assert not table[["cheapest", "best_in_budget"]].any(axis=None)


def test_chunks_do_not_matter(boot, monkeypatch):
    whole = ac.sweep_designs(boot, **SWEEP, threads=1)
    monkeypatch.setattr(design, "PAIRS_IN_TASK", 1)
    pd.testing.assert_frame_equal(ac.sweep_designs(boot, **SWEEP, threads=3), whole, check_exact=True)


def season_detection(model, days, weights):
    return ac.detection_probability(model, days, arrivals=weights) * weights[: days[-1]].sum() / weights.sum()


@given(models, st.integers(1, 4), st.integers(7, 12), st.integers(0, 99), st.sets(st.integers(1, 12), max_size=3))
def test_schedule_against_brute_force(model, searches, span, seed, avoid):
    weights = np.random.default_rng(seed).random(span) ** 3
    allowed = sorted(set(range(1, span + 1)) - avoid)
    brute = max(season_detection(model, [0, *days], weights) for days in itertools.combinations(allowed, searches))
    best = ac.optimize_schedule(model, searches, span, weights, avoid=avoid)
    assert best.detection == pytest.approx(brute, rel=1e-6)
    assert best.search_days[0] == 0
    assert len(set(best.search_days[1:]) & set(allowed)) == searches


def test_the_shortcut_for_large_problems_loses_next_to_nothing(monkeypatch):
    weights = 0.05 + np.exp(-0.5 * ((np.arange(90) - 60) / 6) ** 2)
    thorough = ac.optimize_schedule(PAPER, 14, 90, weights, avoid=range(3, 90, 7))
    monkeypatch.setattr(placement, "_SMALL_PROBLEM", 0)
    quick = ac.optimize_schedule(PAPER, 14, 90, weights, avoid=range(3, 90, 7))
    assert quick.detection == pytest.approx(thorough.detection, rel=1e-3)
    assert not (quick.search_days % 7 == 3).any()


def test_a_trial_that_went_all_one_way_keeps_sensible_intervals():
    boot = ac.bootstrap(ac.fit(ac.read_trial(events(*["S1+ C9+"] * 20))), 400, 1)
    assured = ac.sweep_designs(boot, 7, trial_sizes=[10, 20, 80])["detection_assured"]
    assert 0.8 < assured[0] < assured[1] < assured[2] < 0.999


def test_searches_gather_at_a_migration_peak():
    weights = 0.02 + np.exp(-0.5 * ((np.arange(180) - 120) / 10) ** 2)
    best = ac.optimize_schedule(PAPER, n_searches=20, span=180, arrivals=weights)
    assert best.even_detection == pytest.approx(naive.detection(PAPER, np.arange(0, 181, 9), weights))
    assert best.detection == pytest.approx(season_detection(PAPER, best.search_days, weights))
    assert best.detection > 1.5 * best.even_detection


@pytest.mark.parametrize(
    ("arguments", "message"), [((8, 7), "do not fit"), ((2, 7, [1] * 9), "one weight for each"), ((2, 10**6), "limit")]
)
def test_bad_schedules(arguments, message):
    with pytest.raises(ac.InputError, match=message):
        ac.optimize_schedule(PAPER, *arguments)
