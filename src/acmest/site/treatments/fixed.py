"""Treatments that each unit keeps. The unit is then the replicate, and the arms' deaths per night are compared."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acmest import parallel
from acmest.checks import Floats, Ints
from acmest.kernels.lanes import WIDTH
from acmest.kernels.site_draws import Targets
from acmest.site.timeline import Timeline
from acmest.site.tracks import EVEN_TIMING, POINT_RTOL, REPLICATE_RTOL
from acmest.site.treatments.arms import Arms
from acmest.site.treatments.evidence import Contrast, Finds, in_whole_vectors
from acmest.site.treatments.ratios import LogRatio, NearZero, Ratio

_REPLICATES_AT_ONCE = 256


class _Weighed(NamedTuple):
    """One stratum's finds."""

    worth: Floats  # each one's 1/g
    drawn: Floats  # [arm, replicate]: its sum
    chances: Floats  # [arm]: the finds expected, at one death a night


def _weighed(timeline: Timeline, finds: Finds, is_in_arm: Floats) -> _Weighed:
    """`is_in_arm` is [unit, arm]."""
    places = np.column_stack([finds.positions, finds.positions - timeline.starts[timeline.tracks[finds.positions]]])
    targets = Targets(places, np.zeros(timeline.days.size), timeline.stretches[:0], 0)
    coverage = finds.area[finds.units, None]

    def arrivals(models: Floats, rtol: float) -> tuple[Floats, Floats]:
        no_luck = np.zeros((finds.units.size, models.shape[2]))
        out, workspace = timeline.laid_out.arrivals(finds.families, models, targets, EVEN_TIMING, rtol, no_luck)
        return out.worth / coverage, workspace.detection[:, 0]

    worth, detection = arrivals(finds.point.repeat(WIDTH, axis=2), POINT_RTOL)
    of_tracks = np.bincount(timeline.tracks, timeline.lengths * detection)
    drawn = np.empty((is_in_arm.shape[1], finds.replicates.shape[2]))
    for start, stop in parallel.spans(drawn.shape[1], _REPLICATES_AT_ONCE):
        parallel.stop_if_abandoned()
        some = arrivals(in_whole_vectors(finds.replicates[..., start:stop]), REPLICATE_RTOL)[0][:, : stop - start]
        if finds.area_ratios is not None:
            some = some / finds.area_ratios[finds.units, start:stop]
        drawn[:, start:stop] = np.einsum("fa,fr->ar", is_in_arm[finds.units], some)
    return _Weighed(worth[:, 0], drawn, of_tracks @ timeline.track_sums(is_in_arm * finds.area[:, None]))


def _relative_variance(units: Ints, worth: Floats, nights: Ints) -> float:
    """Of one arm's rate: that among its units, and no less than the luck of the count. Other units have no `nights`."""
    deaths = np.bincount(units, worth, nights.size)
    count = np.count_nonzero(nights)
    among = ((deaths / deaths.sum() - nights / nights.sum()) ** 2).sum() * count / (count - 1)
    # A few skewed rates understate their own relative variance v, by the factor 1 + v if they are gamma.
    unbiased = among * (1 + among)
    return float(max(unbiased, (worth**2).sum() / worth.sum() ** 2))


def fixed_contrast(timeline: Timeline, arms: Arms, strata: Sequence[Finds]) -> Contrast:
    """Each arm needs two units, and the control a find."""
    is_in_arm = (arms.nights > 0).astype(float)
    weighed = [_weighed(timeline, finds, is_in_arm) for finds in strata]
    units = np.concatenate([finds.units for finds in strata])
    worth = np.concatenate([each.worth for each in weighed])
    drawn = np.sum([each.drawn for each in weighed], axis=0)
    rates = worth @ is_in_arm[units] / arms.nights.sum(axis=0)
    freedoms = is_in_arm.sum(axis=0) - 1

    def variance(arm: int) -> float:
        mine = is_in_arm[units, arm] > 0
        return _relative_variance(units[mine], worth[mine], arms.nights[:, arm])

    def ratio(arm: int) -> Ratio:
        if not rates[arm]:
            pairs = zip(strata, weighed, strict=True)
            expected = sum(is_in_arm[each.units, 0].sum() * of.chances[arm] / of.chances[0] for each, of in pairs)
            return NearZero(0.0, 1 / expected, 1 / variance(0))
        of_arms = np.array([variance(0), variance(arm)])
        total = of_arms.sum() + np.log(drawn[arm] / drawn[0]).var()
        welch = total**2 / (of_arms**2 / freedoms[[0, arm]]).sum()
        return LogRatio(math.log(rates[arm] / rates[0]), math.sqrt(total), float(welch))

    ratios = [ratio(arm) for arm in range(1, len(arms.names))]
    return Contrast(ratios, float(rates[0]), [is_in_arm[finds.units] for finds in strata])
