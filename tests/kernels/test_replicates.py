"""Resampling, and the refits in 32 bits, against plain versions."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import special, stats

import acmest as ac
from acmest.fitting.models.base import draw_parameters
from acmest.kernels import elementary
from acmest.kernels.jit import kernel
from acmest.kernels.lanes import WIDTH, load, store
from acmest.kernels.resampling import Resampling, resample
from tests import naive

COVER = {"Cover": {"open": {}, "tall": {"odds": 0.4, "lifetime": 1.5}}, "Age": {"1": {}, "2": {}, "5": {"odds": 2}}}


def resampled(slots, name, first, replicates, shows=None, loans=None):
    width = max(slots) + 3
    none = np.zeros((0, width))
    plan = Resampling(
        np.array(slots), none > 0 if shows is None else shows, none if loans is None else loans, np.eye(width)[-1:]
    )
    weights = np.empty((replicates, width))
    lacks = np.empty((replicates, len(plan.shows)), dtype=bool)
    resample(plan, name, first, np.zeros(width + 1, dtype=np.int64), weights, lacks)
    return weights, lacks


def test_split_mix_gives_its_published_outputs():
    assert [naive.split_mix(1234567, number) for number in (1, 2)] == [6457827717110365317, 3203168211198807973]


@given(st.lists(st.integers(-1, 5), min_size=1, max_size=30), st.integers(0, 2**63 - 1), st.integers(0, 10**6))
def test_weights_count_the_carcasses_that_a_replicate_draws(slots, name, first):
    weights, _ = resampled(slots, name, first, 2)
    picks, late = naive.resampled(name, first + 1, len(slots))
    expected = np.bincount(np.array(slots)[picks] + 1, minlength=weights.shape[1])[1:]
    assert weights[1].tolist() == [*expected, late]


def test_replicates_are_multinomial_and_are_lent_what_they_lack():
    shows = np.eye(9, dtype=bool)[:1]
    weights, lacks = resampled(list(range(7)), 3, 0, 20_000, shows, np.eye(9)[7:8])
    assert stats.chisquare(weights[:, :7].sum(axis=0)).pvalue > 0.001
    assert np.cov(weights[:, :7].T) == pytest.approx(np.eye(7) - 1 / 7, abs=0.04)
    assert np.array_equal(lacks[:, 0], weights[:, 0] == 0)
    assert np.array_equal(weights[:, 7], 0.5 * lacks[:, 0])
    assert np.bincount(weights[:, 8].astype(int))[:4] / 20_000 == pytest.approx(
        stats.poisson.pmf(range(4), 1), abs=0.01
    )


@kernel
def in_32_bits(x, out):
    for slot in range(0, x.size, WIDTH):
        value = load(x, slot)
        store(out[0], slot, elementary.exp(value))
        store(out[1], slot, elementary.log(elementary.exp(value)))
        store(out[2], slot, elementary.exp_minus_exp(value))
        store(out[3], slot, elementary.normal_tail(value))


def test_functions_in_32_bits_keep_five_digits():
    x = np.linspace(-80, 80, 8000, dtype=np.float32)
    out = np.empty((4, x.size))
    in_32_bits(x, out)
    exact = x.astype(float)
    assert out[0] == pytest.approx(np.exp(exact), rel=1e-5, abs=0)
    assert out[1] == pytest.approx(exact, abs=2e-5)
    assert out[2] == pytest.approx(np.exp(-np.exp(exact)), rel=1e-5, abs=1e-9)
    assert out[3] == pytest.approx(special.ndtr(-exact), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({}, {"heterogeneity": False}),
        ({"trial_carcasses": 30}, {"heterogeneity": False, "persistence": "lognormal", "proficiency": "logistic"}),
        ({"heterogeneity": 1.5}, {"heterogeneity": True, "persistence": "exponential"}),
        ({}, {"fixed": {"rate": 0.1, "b": 0.05}, "heterogeneity": False}),
        ({"trial": "separate", "covariates": COVER}, {"formulas": ["p ~ Cover + Age", "l ~ Cover + Age", "s ~ Cover"]}),
        ({"covariates": COVER, "heterogeneity": 1}, {"formulas": "a ~ Cover", "heterogeneity": True}),
    ],
)
def test_refits_in_the_lanes_land_beside_the_careful_ones(truth, options):
    site = ac.read_site(**ac.simulate_site(ac.Scenario(**truth), 3))
    models = list(ac.estimate(site, replicates=8, **options).run.parameters)
    quick, careful = (draw_parameters(models, 301, 1, 1, stops_early) for stops_early in (True, False))
    for model in models:
        spread = careful[model].coefficients.std(axis=0)
        errors = np.abs(quick[model].coefficients - careful[model].coefficients) / (spread + 1e-3)
        assert np.quantile(errors.max(axis=1), 0.95) < 0.1  # in standard errors; a few find another maximum
        assert quick[model].converged.all()


def test_removals_timed_to_the_minute_keep_their_refits():
    ages = np.random.default_rng(1).weibull(0.8, 80) * 20
    table = {"LastPresent": ages, "FirstAbsent": ages + 1 / 1440}
    (model,) = ac.fit_persistence(table, replicates=8).models
    quick, careful = (draw_parameters([model], 200, 1, 1, early)[model].coefficients for early in (True, False))
    assert quick == pytest.approx(careful, rel=2e-3)
