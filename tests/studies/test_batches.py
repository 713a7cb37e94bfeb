"""A study's runs go through the kernels in batches. They must give what `estimate` gives on the same fieldwork."""

import cProfile
import pstats
import tracemalloc

import numpy as np
import pytest

import acmest as ac
from acmest import randomness
from acmest.records.settings import Settings
from acmest.studies.batch_estimates import BatchEstimates
from acmest.studies.estimators import DEFAULT, Run
from acmest.studies.fieldwork import Batch
from acmest.studies.plan import Plan

SIZES = {"bird": {"area_share": 0.6, "persistence": ac.Exponential(0.04)}, "bat": {"share": 3}}
COVER = {"Cover": {"open": {"odds": 2}, "dense": {"share": 2, "odds": 0.5, "lifetime": 2}}}
SEASON = {"Season": {"spring": {}, "autumn": {"odds": 0.6, "lifetime": 0.7}}}
HEIGHT = {"Height": {"10": {"odds": 2}, "20": {}, "40": {"odds": 0.5}}}
WORLDS = {
    "the paper's": {},
    "carcasses that differ": {"heterogeneity": 1.5},
    "always mixed": {"fit_heterogeneity": True, "fit_proficiency": "logistic", "fit_persistence": "lognormal"},
    "a small trial": {"trial_carcasses": 25, "fit_persistence": "loglogistic"},
    "searches counted": {"fit_proficiency": "search_decay", "fit_persistence": "exponential", "jitter": 0},
    "few finds": {"deaths": 3, "interval": 14, "jitter": 9},
    "some turbines": {"units": 8, "turbines": 40, "unit_cv": 1, "deaths": 900, "deaths_before": True},
    "separate classes": {"trial": "separate", "sizes": SIZES, "peak_interval": 2, "arrivals": "pulse"},
    "integrated formulas": {"covariates": COVER, "heterogeneity": 1, "fit_formulas": "a ~ Cover; l ~ Cover"},
    "split cells": {"trial": "separate", "covariates": COVER, "fit_formulas": "p~Cover; k~Cover; l~Cover; s~Cover"},
    "additive": {
        "trial": "separate",
        "trial_carcasses": 200,
        "sizes": SIZES,
        "covariates": COVER | SEASON,
        "fit_formulas": "p ~ Cover + Season + Size; l ~ Cover + Season",
    },
    "continuous": {"trial": "separate", "covariates": HEIGHT, "fit_formulas": "p ~ Height"},
}


def both_ways(fields, runs, replicates):
    """Two arrays of [run, estimator, figure]."""
    scenario = ac.Scenario(**{"span": 91, "deaths": 200} | fields)
    batch = Batch.simulated(randomness.stream(5, "batch"), scenario, runs)
    estimates = BatchEstimates(Plan(scenario), batch, runs, 11, replicates, 0.8)
    quick = np.array([estimates.figures(name) for name in DEFAULT]).swapaxes(0, 1)
    each = [Run(batch.fieldwork(run), Settings(replicates=replicates, seed=run), 0.8) for run in range(runs)]
    return quick, np.array([[run.figures(name) or [np.nan] * 3 for name in DEFAULT] for run in each])


@pytest.mark.parametrize("fields", WORLDS.values(), ids=WORLDS)
def test_a_batch_gives_the_points_and_intervals_of_estimate(fields):
    quick, general = both_ways(fields, 8, 2000)
    taken = ~np.isnan(quick[..., 0])
    assert taken.mean(axis=0).min() >= 0.5
    assert quick[taken][:, 0] == pytest.approx(general[taken][:, 0], rel=1e-5)
    # The random numbers differ, so the ends agree only to their Monte Carlo error, which averages out over runs.
    ratios = np.log((quick[..., 1:] + 10) / (general[..., 1:] + 10))
    assert np.abs(np.nanmedian(ratios, axis=0)).max() < 0.04


def test_a_trial_that_is_not_ordinary_is_left_to_estimate():
    quick, general = both_ways({"trial_carcasses": 6}, 20, 16)
    left = np.isnan(quick[:, 0, 0])
    assert left[np.isnan(general[:, 0, 0])].all()
    assert not np.isnan(general[left, 0, 0]).all()
    assert quick[~left, 0, 0] == pytest.approx(general[~left, 0, 0], rel=1e-5)


def test_the_runs_of_a_batch_are_alike_and_independent():
    scenario = ac.Scenario(covariates=COVER, trial_carcasses=41, deaths=300)
    batch = Batch.simulated(randomness.stream(1), scenario, 400)
    assert np.array_equal(np.sort(batch.carcasses, axis=None), np.arange(400 * 41))
    assert (batch.trial.kinds[batch.carcasses] == np.repeat([0, 1], [21, 20])).all()
    found = batch.seasons.counted
    share = found.mean() / 300
    assert found.var() == pytest.approx(300 * share * (1 - share), rel=0.25)
    assert len(batch.fieldwork(399).site.finds) == found[-1]


def test_a_further_run_costs_at_most_100_python_calls():
    calls = []
    for runs in (60, 20, 60):  # the first loads the kernels
        with cProfile.Profile() as profile:
            ac.simulate(ac.Scenario(), runs, replicates=40, seed=1, threads=1, progress=False)
        calls.append(pstats.Stats(profile).total_calls)
    assert (calls[2] - calls[1]) / 40 <= 100


def test_a_further_run_keeps_only_its_rows():
    peaks = []
    for runs in (20, 20, 220):
        tracemalloc.start()
        ac.simulate(ac.Scenario(fit_heterogeneity=False), runs, replicates=40, seed=1, threads=1, progress=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / 200 < 4000
