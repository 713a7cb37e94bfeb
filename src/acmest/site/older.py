"""The four older estimators on a whole site. Each find is scaled by the factor for the interval before it."""

from typing import Any

import numpy as np

from acmest import randomness
from acmest.checks import Floats
from acmest.counts.older import OLDER, factors
from acmest.fitting.models import draw_parameters
from acmest.kernels.lanes import WIDTH
from acmest.records.trials import ROLES
from acmest.site.draws import behind_finds, track_ratios
from acmest.site.members import behind_no_find
from acmest.site.run import SiteRun, summary


def _class_factors(run: SiteRun, size: int, lengths: Floats, width: int, threads: int | None) -> dict[str, Floats]:
    """[interval length, replicate], where replicate 0 is the fit itself."""
    models = [run.fitter.constant(role, run.site.sizes[size]) for role in ROLES]
    drawn = draw_parameters(models, width, run.seed, threads)
    removal, sight = (
        model.parameters([()], np.vstack([model.point, drawn[model].coefficients]))[0] for model in models
    )
    return factors(removal[1], sight[0], lengths[:, None])


def older_estimates(run: SiteRun, level: float, threads: int | None) -> dict[str, dict[str, Any]]:
    """Each size class has its own rate and proficiency. Intervals are drawn as ACME's are."""
    timeline, width = run.timeline, run.replicates + -run.replicates % WIDTH
    lengths, length_of = np.unique(np.maximum(timeline.lengths, 1), return_inverse=True)
    by_size = {size: _class_factors(run, size, lengths, width, threads) for size in set(run.stratum_classes.tolist())}
    replicates, results = np.minimum(np.arange(width), run.replicates - 1), {}
    for name in OLDER:
        rng, point, draws, hardest = randomness.stream(run.seed, "older"), 0.0, np.zeros(width), np.full(width, np.inf)
        for detector in run.detectors:
            factor = by_size[detector.stratum.size][name]
            own = factor[length_of[detector.positions]] * detector.coverage[:, None]
            chances, mean = own[:, 1:], np.einsum("l,lr->r", np.bincount(length_of, detector.exposure), factor[:, 1:])
            if run.areas:
                ratios, weights = (
                    run.areas.at(detector.stratum.size, replicates),
                    np.bincount(timeline.tracks, detector.exposure),
                )
                chances = chances * ratios[detector.units]
                mean *= np.average(track_ratios(detector, ratios), axis=0, weights=weights)
            point, hardest = point + (1 / own[:, 0]).sum(), np.minimum(hardest, mean)
            draws += behind_finds(rng, np.ascontiguousarray(chances)).sum(axis=0)
        results[name] = summary(len(run.finds), point, (draws + behind_no_find(rng, hardest))[: run.replicates], level)
    return results
