"""Carcasses that a clearing search missed, and that later searches then count as new deaths."""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats
from acmest.display import carcasses, titled
from acmest.errors import option
from acmest.records.settings import FITTED
from acmest.site.detection import Detector
from acmest.site.expected_finds import expected_by_date, finds_by_date, found_by_date, stratum_shares
from acmest.site.survey import Survey

_NOTABLE_SHARE = 0.05
_EARLY_SCORE = 2.0  # standard deviations
_CLEAR_EVIDENCE = math.log(100)  # a log likelihood ratio


class _Steady(NamedTuple):
    """The finds, if animals died at one rate both before the clearing search and after it."""

    cleared: float
    old: Floats  # on each later date
    new: Floats


def _steady(survey: Survey, size: int) -> _Steady:
    finds = survey.finds.of_classes([size])
    with_lead = Survey(survey.site, finds, {size: survey.stratifier.fits[size]}, lead=True)
    detectors = with_lead.detectors
    leads = with_lead.timeline.leads
    parts = [
        finds_by_date(detector, leads, np.full(leads.size, share), 0 * leads, 1)
        for detector, share in zip(detectors, stratum_shares(detectors), strict=True)
    ]
    later, cleared = np.sum(parts, axis=0).reshape(2, -1)
    return _Steady(float(cleared.sum()), later, expected_by_date(detectors))


def _has_early_excess(detectors: list[Detector]) -> bool:
    """Whether the first searches found clearly more than their share. It is a quick test, which spares the full one."""
    timeline = detectors[0].timeline
    firsts = (timeline.clearings + 1)[timeline.clearings + 1 < timeline.starts[1:]]
    found = expected = 0.0
    for detector in detectors:
        areas = timeline.track_sums(detector.area)[timeline.tracks]
        first = areas[firsts] @ detector.series.terms(firsts, 0 * firsts)
        expected += detector.finds.size * first / (areas * timeline.lengths * detector.series.detection).sum()
        found += np.count_nonzero(detector.reach == timeline.clearings[0] + 1)
    return found > expected + _EARLY_SCORE * math.sqrt(expected)


def _recorded_warning(survey: Survey, size: int, cleared: int) -> list[str]:
    steady = _steady(survey, size)
    found = np.count_nonzero(survey.finds.sizes == size)
    misses = min(cleared * steady.old.sum() / steady.cleared, found)
    if misses <= _NOTABLE_SHARE * found:
        return []
    return [
        f"The clearing search found {carcasses(cleared)}, and will have missed others. Those are expected to be "
        f"{misses / found:.0%} of the later finds, so the total is too high. "
        f"{option('arrivals', FITTED)} takes them off."
    ]


def _unrecorded_warning(survey: Survey, size: int) -> list[str]:
    steady = _steady(survey, size)
    found = found_by_date(survey.classes[size])
    share = steady.old.sum() / (steady.old + steady.new).sum()
    dates = found > 0
    ratios = (1 + steady.old[dates] / np.maximum(steady.new[dates], 1e-300)) * (1 - share)
    if share <= _NOTABLE_SHARE or found[dates] @ np.log(ratios) < _CLEAR_EVIDENCE:
        return []
    return [
        "The first searches found more than their share, as if the clearing search had missed old carcasses. If "
        f"animals died as often before it as after, those are {share:.0%} of the finds, and the total is too high. "
        f"List the clearing search's own finds too, and give {option('arrivals', FITTED)}."
    ]


def clearing_warnings(survey: Survey, size: int) -> list[str]:
    """Of one class, unless its old carcasses have been taken off."""
    site = survey.site
    cleared = len(site.cleared.of_classes([size]))
    notes = []
    if size not in survey.finds.sizes:
        return []
    if cleared and not survey.timeline.leads.size:
        notes = _recorded_warning(survey, size, cleared)
    elif not len(site.cleared) and _has_early_excess(survey.classes[size]):
        notes = _unrecorded_warning(survey, size)
    return [titled(site.sizes[size], note) for note in notes]
