"""Means over carcasses that differ, against Gauss-Hermite sums, simulation and limits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import acmest as ac
from tests import naive
from tests.support import PAPER, estimate, log_uniform, models

mixed_models = st.builds(lambda model, spread: replace(model, heterogeneity=spread), models, log_uniform(0.03, 3))


@settings(max_examples=40)
@given(mixed_models, st.sampled_from([3, 7, 30]), st.sampled_from([1e-4, 1e-6, 1e-8, 1e-10]))
def test_the_error_is_within_its_bound(model, interval, rtol):
    model = replace(model, bleed_through=min(model.bleed_through, 0.9))  # or the naive sum would be endless
    terms, factor = (
        naive.mixed_terms(model, interval, interval * np.arange(400)),
        ac.reduction_factor(model, interval, rtol=rtol),
    )
    assert factor.converged
    assert abs(factor.total - terms.sum()) <= factor.error_bound
    assert factor.first == pytest.approx(terms[0], abs=factor.error_bound)


@pytest.mark.parametrize("spread", [0.3, 1.5, 4, 10])
@pytest.mark.parametrize("p", [1e-4, 0.03, 0.9])
def test_many_searches_of_a_carcass_that_stays(spread, p):
    """The hardest case for the rule: the chance of being found is then nearly a step in u."""
    u = np.arange(-9, 12 + spread, 0.003)
    chance, weights = 1 / (1 + (1 / p - 1) * np.exp(-spread * u)), np.exp(-u * u / 2)
    expected = np.mean([weights @ (1 - (1 - chance) ** n) for n in range(1, 101)]) / weights.sum()
    model = ac.Model(ac.Exponential(1e-14), ac.SearchDecay(p, 1), 1, spread)
    for rtol in (1e-5, 1e-9):
        assert ac.detection_probability(model, range(101), rtol=rtol) == pytest.approx(expected, rel=rtol)


@settings(max_examples=20)
@given(mixed_models, st.lists(st.sampled_from([1, 3, 7, 20]), min_size=1, max_size=5))
def test_listed_days(model, gaps):
    days, found = np.cumsum([0, *gaps]), np.zeros(len(gaps))
    for i, gap in enumerate(gaps):
        terms = gap * naive.mixed_terms(model, gap, days[i + 1 :] - days[i + 1])
        found[i : i + terms.size] += terms
    assert ac.detection_probability(model, days) == pytest.approx(found.sum() / days[-1], rel=1e-8)
    assert ac.search_factors(model, days).total == pytest.approx(found / gaps, rel=1e-7)


def test_it_broadcasts_and_zero_changes_nothing():
    grid = ac.reduction_factor(replace(PAPER, heterogeneity=[[0], [1], [2]]), [1, 7]).total
    each = [[ac.reduction_factor(replace(PAPER, heterogeneity=h), i).total for i in (1, 7)] for h in (0, 1, 2)]
    assert grid == pytest.approx(np.array(each), rel=1e-8)
    zeros = ac.reduction_factor(replace(PAPER, heterogeneity=np.zeros(3)), 7).total
    assert zeros.tolist() == [ac.reduction_factor(PAPER, 7).total] * 3
    assert "heterogeneity" not in PAPER.parameters and replace(PAPER, heterogeneity=1) != PAPER


def test_it_matches_the_simulator():
    scenario = ac.Scenario(heterogeneity=2, deaths=200_000, units=1, jitter=0, interval=2)
    expected = ac.detection_probability(scenario.model, range(0, 183, 2))
    assert len(ac.simulate_site(scenario, 1)["carcasses"]) / scenario.deaths == pytest.approx(expected, abs=0.004)
    assert expected < 0.95 * ac.detection_probability(PAPER, range(0, 183, 2))


@pytest.mark.parametrize("sight", [ac.AgeDecay(0.8, 0.05), ac.SearchDecay(0.4, 0.7)])
def test_a_sites_point_and_a_design(sight):
    model = ac.Model(PAPER.persistence, sight, 0.0, 1.5)
    tables = ac.simulate_site(ac.Scenario(jitter=0, bleed_through=0), 1)
    result = estimate(tables, proficiency=type(sight), fixed=model.parameters, replicates=16)
    assert result.point == pytest.approx(result.found / naive.mixed_terms(model, 7, [0])[0], rel=1e-8)


def test_schedules_are_placed_for_it():
    model, span = ac.Model(ac.Exponential(0.1), ac.AgeDecay(0.5, 0.02), 1, 2.5), 12
    best = ac.optimize_schedule(model, 2, span, weights := np.r_[np.ones(6), np.full(6, 0.2)])
    scores = [
        ac.detection_probability(model, [0, a, b], arrivals=weights) * weights[:b].sum() / weights.sum()
        for a in range(1, span)
        for b in range(a + 1, span + 1)
    ]
    assert best.detection == pytest.approx(max(scores), rel=1e-7)


@pytest.mark.parametrize(
    "call", [lambda m: ac.reduction_factor(m, 7, method="simpson"), lambda m: replace(m, heterogeneity=-1)]
)
def test_refusals(call):
    with pytest.raises(ac.InputError, match="heterogeneity"):
        call(replace(PAPER, heterogeneity=1))
