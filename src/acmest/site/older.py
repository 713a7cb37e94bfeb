"""The four older estimators on a whole site. Each find is scaled by the factor for the interval before it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from acmest import randomness
from acmest.counts.older import OLDER, constant_fits, factors
from acmest.fitting.resampling import resample, sample_name
from acmest.kernels.lanes import WIDTH
from acmest.site.detection import Detector
from acmest.site.draws import behind_finds, behind_no_find, stratum_shares
from acmest.site.fits import SiteFitter
from acmest.site.groups import summary


def older_estimates(
    fitter: SiteFitter, detectors: Sequence[Detector], replicates: int, level: float, seed: int, threads: int | None
) -> dict[str, dict[str, Any]]:
    """Each size class has its own rate and proficiency. Intervals are drawn as ACME's are."""
    site, timeline, width = fitter.site, detectors[0].timeline, replicates + -replicates % WIDTH
    lengths, length_of = np.unique(np.maximum(timeline.lengths, 1), return_inverse=True)
    by_size = {}
    for size in dict.fromkeys(detector.stratum.size for detector in detectors):
        removals = site.removals.histories.take(fitter.members("persistence", site.sizes[size])[1])
        searches = site.searches.histories.take(fitter.members("proficiency", site.sizes[size])[1])
        removal, sight = constant_fits(removals, searches)
        rates, chances = resample(
            [(removal, sample_name(removals)), (sight, sample_name(searches))], width, seed, threads
        )
        # Column 0 is the fit itself.
        rate, chance = (
            np.r_[removal.estimates["rate"], rates.parameters[:, 1]],
            np.r_[sight.estimates["p"], chances.parameters[:, 0]],
        )
        by_size[size] = factors(rate, chance, lengths[:, None])
    results = {}
    for name in OLDER:
        rng, draws = randomness.stream(seed, "older"), np.zeros(width)
        points, means = np.empty(len(detectors)), np.empty((len(detectors), width + 1))
        for number, detector in enumerate(detectors):
            factor = by_size[detector.stratum.size][name]
            own = factor[length_of[detector.positions]]
            points[number], means[number] = (
                (1 / (own[:, 0] * detector.coverage)).sum(),
                np.einsum("l,lr->r", np.bincount(length_of, detector.exposure), factor),
            )
            draws += behind_finds(rng, own[:, 1:] * detector.coverage[:, None]).sum(axis=0)
        draws += behind_no_find(rng, np.einsum("s,sr->r", stratum_shares(points, means[:, 0]), means[:, 1:]))
        results[name] = summary(
            sum(detector.finds.size for detector in detectors), points.sum(), draws[:replicates], level
        )
    return results
