"""The tables behind a site's replicates, against the series summed to a far tighter tolerance."""

from dataclasses import replace

import numpy as np
import pytest

import acmest as ac
from acmest.model.families import kernel_parameters
from acmest.site.tracks import REPLICATE_RTOL
from tests.support import estimate


class Given:
    """Stands in for a fitted part, with coefficients that are the kernels' parameters."""

    def __init__(self, family):
        self.family, self.counts_searches = family, family is ac.SearchDecay

    def parameters(self, rows, coefficients):
        return coefficients.T[None]


def random_models(rng, removal, sight, mixed, size=64):
    """Each vector of eight is alike, as a bootstrap's are, so that the tables are used up to their limits."""

    def spread(low, high):
        return np.exp(np.repeat(rng.uniform(np.log(low), np.log(high), size // 8), 8) + rng.normal(0, 0.15, size))

    shape, rate = spread(0.15, 6), spread(0.005, 2)
    persistence = ac.LogNormal(-np.log(rate), 1 / shape) if removal is ac.LogNormal else removal(shape, rate)
    level, fade = spread(0.01, 4), spread(0.005, 1.5) * (rng.random(size) < 0.9)
    proficiency = {
        ac.AgeDecay: ac.AgeDecay(level * (rng.random(size) < 0.95), fade),
        ac.Logistic: ac.Logistic(2 * np.log(level), fade),
        ac.SearchDecay: ac.SearchDecay(np.exp(-level), np.exp(-fade)),
    }[sight]
    return ac.Model(persistence, proficiency, np.minimum(spread(0.4, 2), 1), spread(0.2, 3) if mixed else 0)


def worst_error(seed, removal, sight, mixed):
    rng = np.random.default_rng(seed)
    interval = int(rng.choice([1, 2, 3, 5, 7, 14, 28]))
    scenario = ac.Scenario(interval=interval, jitter=interval // 2, span=12 * interval + 20, units=1, deaths=5)
    detector = estimate(ac.simulate_site(scenario, seed), replicates=8, heterogeneity=False).run.detectors[0]
    model, days = random_models(rng, removal, sight, mixed), detector.timeline.days
    values = np.column_stack(kernel_parameters(model))
    detector.stratum = replace(detector.stratum, models=(Given(removal), Given(sight)))
    uniforms = np.zeros((detector.finds.size, len(values)))
    out, _ = detector.arrivals([values[:, :2], values[:, 2:]], uniforms, REPLICATE_RTOL)
    return np.abs(out.sums[0] / ac.detection_probability(model, days, rtol=1e-9) - 1).max()


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("sight", [ac.AgeDecay, ac.Logistic, ac.SearchDecay])
@pytest.mark.parametrize("removal", [ac.Weibull, ac.LogNormal, ac.LogLogistic])
def test_replicates_keep_their_tolerance(removal, sight, mixed):
    assert max(worst_error(seed, removal, sight, mixed) for seed in range(12)) < REPLICATE_RTOL


def test_ages_past_the_tables():
    scenario = ac.Scenario(interval=300, jitter=140, span=3600, units=1, deaths=50, trial_days=700)
    model = ac.Model(ac.Weibull(0.5, 1e-4), ac.AgeDecay(2, 1e-4), 1, 2)
    fixed = {"persistence": "weibull", "fixed": model.parameters}
    detection = estimate(ac.simulate_site(scenario, 1), replicates=8, **fixed).run
    expected = ac.detection_probability(model, detection.timeline.days)
    assert detection.draws.detection[0] == pytest.approx(expected, rel=REPLICATE_RTOL)
