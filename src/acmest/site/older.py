"""The four older estimators on a whole site. Each find is scaled by the factor for the interval before it."""

import numpy as np

from acmest import parallel, randomness
from acmest.checks import Floats, Values
from acmest.counts.older import OLDER, factors
from acmest.fitting.models.base import draw_parameters
from acmest.kernels.lanes import WIDTH
from acmest.records.trials import ROLES
from acmest.site.draws import behind_finds, track_ratios
from acmest.site.members import behind_no_find
from acmest.site.run import SiteRun, summary

_DRAWS_AT_ONCE = 2**16


def _class_factors(run: SiteRun, size: int, lengths: Floats, width: int, threads: int | None) -> Floats:
    """[estimator, interval length, replicate], where replicate 0 is the fit itself."""
    models = [run.fitter.constant(role, run.site.sizes[size]) for role in ROLES]
    drawn = draw_parameters(models, width, run.seed, threads)
    removal, sight = (
        model.parameters([()], np.vstack([model.point, drawn[model].coefficients]))[0] for model in models
    )
    return np.array(list(factors(removal[1], sight[0], lengths[:, None]).values()))


def older_estimates(run: SiteRun, level: float, threads: int | None) -> dict[str, dict[str, Values]]:
    """Each size class has its own rate and proficiency. Intervals are drawn as ACME's are."""
    timeline = run.timeline
    width = run.replicates + -run.replicates % WIDTH
    lengths, length_of = np.unique(np.maximum(timeline.lengths, 1), return_inverse=True)
    by_size = {size: _class_factors(run, size, lengths, width, threads) for size in set(run.stratum_classes.tolist())}
    replicates = np.minimum(np.arange(width), run.replicates - 1)
    rng = randomness.stream(run.seed, "older")
    points = np.zeros(len(OLDER))
    totals = np.zeros((len(OLDER), width))
    hardest = np.full((len(OLDER), width), np.inf)
    for detector in run.detectors:
        factor = by_size[detector.stratum.size]
        ratios = run.areas.at(detector.stratum.size, replicates) if run.areas else None
        exposure = timeline.exposure(detector.area)
        mean = np.einsum("l,elr->er", np.bincount(length_of, exposure), factor[..., 1:])
        if ratios is not None:
            weights = np.bincount(timeline.tracks, exposure)
            mean *= np.average(track_ratios(detector, ratios), axis=0, weights=weights)
        hardest = np.minimum(hardest, mean)
        for part in (slice(*span) for span in parallel.spans(detector.finds.size, max(_DRAWS_AT_ONCE // width, 1))):
            length_numbers = length_of[detector.positions[part]]
            coverage = detector.coverage[part, None]
            points += (1 / (factor[:, length_numbers, 0] * coverage[:, 0])).sum(axis=1)
            coverage = coverage if ratios is None else coverage * ratios[detector.units[part]]
            uniforms = rng.random((length_numbers.size, width))
            for total, each in zip(totals, factor, strict=True):
                total += behind_finds(uniforms, each[length_numbers, 1:] * coverage).sum(axis=0)
    searched = (totals + behind_no_find(rng, hardest))[:, : run.replicates]
    figures = summary(0, points / run.unsearched.fraction, run.unsearched.with_searched(rng, searched), level)
    del figures["found"]
    return {name: {key: values[i] for key, values in figures.items()} for i, name in enumerate(OLDER)}
