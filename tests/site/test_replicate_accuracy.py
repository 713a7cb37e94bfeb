"""Replicates are computed to three digits. Under the same random numbers, intervals must not show it."""

import numpy as np
import pytest

import acmest as ac
from acmest.fitting.models.base import draw_parameters
from acmest.kernels.lanes import WIDTH
from acmest.model.interpolated import season_detection
from acmest.model.reduction import even_series
from acmest.site import draws, models
from acmest.studies import design

COVER = {"Cover": {"open": {}, "tall": {"odds": 0.4, "lifetime": 1.5}}}
WORLDS = {
    "the paper's": ({}, {}),
    "a small trial": ({"trial_carcasses": 25}, {}),
    "a heavy tail": ({"persistence": ac.LogLogistic(0.5, 0.05), "interval": 2}, {"persistence": "loglogistic"}),
    "quick removal": ({"persistence": ac.Weibull(1.5, 0.6), "interval": 14, "trial_carcasses": 400}, {}),
    "carcasses that differ": ({"heterogeneity": 1.5}, {"heterogeneity": True}),
    "separate trials": ({"trial": "separate"}, {}),
    "small separate trials": ({"trial": "separate", "trial_carcasses": 15}, {"persistence": "lognormal"}),
    "formulas": ({"trial": "separate", "covariates": COVER}, {"formulas": ["p ~ Cover", "l ~ Cover"]}),
    "fitted arrivals": ({"trial": "separate"}, {"arrivals": "fitted"}),
    "a ridge, since every find is at one age": ({"interval": 1, "bleed_through": 0, "span": 56}, {}),
    "a ridge in some replicates": ({"interval": 1, "bleed_through": 0.05, "span": 56}, {}),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("truth", "options"), WORLDS.values(), ids=WORLDS)
def test_a_sites_interval_is_as_at_full_precision(truth, options, seed, monkeypatch):
    site = ac.read_site(**ac.simulate_site(ac.Scenario(deaths=1500, **truth), seed))
    quick = ac.estimate(site, seed=seed, **options)
    monkeypatch.setattr(draws, "REPLICATE_RTOL", 1e-8)
    monkeypatch.setattr(models, "draw_parameters", lambda *arguments: draw_parameters(*arguments, stops_early=False))
    monkeypatch.setattr(draws.Detector, "arrivals", one_lane_at_a_time(draws.Detector.arrivals))
    full = ac.estimate(site, seed=seed, **options)
    assert quick.point == pytest.approx(full.point, rel=1e-9)
    assert quick.interval(0.9) == pytest.approx(full.interval(0.9), rel=0.005)


def one_lane_at_a_time(arrivals):
    """At full precision the kernel takes all lanes to hold one model, so each replicate gets a vector to itself."""

    def repeated(detector, coefficients, uniforms, rtol, rates=None):
        if rtol != 1e-8:
            return arrivals(detector, coefficients, uniforms, rtol, rates)
        out, workspace = arrivals(
            detector,
            [each.repeat(WIDTH, axis=0) for each in coefficients],
            uniforms.repeat(WIDTH, axis=1),
            rtol,
            None if rates is None else rates.repeat(WIDTH, axis=1),
        )
        return type(out)(*(each[:, ::WIDTH].copy() for each in out)), workspace

    return repeated


@pytest.mark.parametrize("persistence", [ac.Weibull(0.47, 0.08), ac.LogLogistic(0.5, 0.05)], ids=["usual", "heavy"])
def test_a_sweeps_detection_is_within_a_thousandth(persistence, monkeypatch):
    trial = ac.read_trial(ac.simulate_trial(ac.Scenario(persistence=persistence), 1))
    boot = ac.bootstrap(ac.fit(trial, type(persistence)), 300, seed=1)
    quick = ac.sweep_designs(boot, [1, 2.5, 7, 28], threads=1)
    monkeypatch.setattr(design, "_REPLICATE_RTOL", 1e-9)
    full = ac.sweep_designs(boot, [1, 2.5, 7, 28], threads=1)
    for column in ("detection", "detection_low", "detection_high", "detection_assured"):
        assert quick[column].tolist() == pytest.approx(full[column].tolist(), rel=1e-3)


@pytest.mark.parametrize(
    "truth",
    [
        {},
        {"trial_carcasses": 20},
        {"persistence": ac.LogLogistic(0.5, 0.05), "heterogeneity": 1.5},
        {"persistence": ac.Weibull(8, 0.08), "proficiency": ac.SearchDecay(0.6, 0.5)},
    ],
    ids=["usual", "small", "heavy", "steep"],
)
def test_interpolated_detection_is_within_a_thousandth_for_every_replicate(truth):
    scenario = ac.Scenario(**truth)
    fit = ac.fit(ac.read_trial(ac.simulate_trial(scenario, 1)), type(scenario.persistence), type(scenario.proficiency))
    model = ac.bootstrap(fit, 60, seed=1).model
    intervals = np.geomspace(0.7, 120, 400)
    exact = even_series(model, intervals[:, None], 182, 1e-7, 1)[0]
    assert season_detection(model, intervals, 182, design._REPLICATE_RTOL) == pytest.approx(exact, rel=1e-3)
