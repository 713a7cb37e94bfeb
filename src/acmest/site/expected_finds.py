"""The finds that each search date would bring, for any rates of death."""

from collections.abc import Sequence

import numpy as np

from acmest.checks import Floats, Ints
from acmest.site.detection import Detector
from acmest.site.timeline import Timeline, counting_up


def stratum_shares(detectors: Sequence[Detector]) -> Floats:
    """Of one class's deaths. The class must have a find."""
    deaths = np.array([detector.expected.deaths.sum() for detector in detectors])
    return deaths / deaths.sum()


def search_rows(timeline: Timeline, days: Ints, is_clearing: bool = False) -> Ints:
    """A row for each date's searches, and after all those, one for each date's clearing searches."""
    return days + (timeline.span + 1) * is_clearing


def finds_by_date(detector: Detector, positions: Ints, rates: Floats, columns: Ints, width: int) -> Floats:
    """[search row, column]: the finds from some intervals, each at a rate of deaths and under a column."""
    timeline = detector.timeline
    series = detector.series
    rows = search_rows(timeline, timeline.days)
    rows[timeline.leads] = search_rows(timeline, timeline.days[timeline.leads], is_clearing=True)
    depths = series.depths[positions]
    lags = counting_up(depths)
    weights = rates * timeline.track_sums(detector.area)[timeline.tracks[positions]]
    finds = series.values[np.repeat(series.starts[positions], depths) + lags] * np.repeat(weights, depths)
    slots = rows[np.repeat(positions, depths) + lags] * width + np.repeat(columns, depths)
    return np.bincount(slots, finds, 2 * (timeline.span + 1) * width).astype(float).reshape(-1, width)


def expected_by_date(detectors: Sequence[Detector]) -> Floats:
    """One class's finds on each date, in proportion, at the rates that its detectors follow."""
    timeline = detectors[0].timeline
    positions = np.flatnonzero(timeline.gaps)
    expected = np.zeros(timeline.span + 1)
    for detector, share in zip(detectors, stratum_shares(detectors), strict=True):
        by_row = finds_by_date(detector, positions, share * detector.interval_rates[positions], 0 * positions, 1)
        expected += by_row[: expected.size, 0]
    return expected


def found_by_date(detectors: Sequence[Detector]) -> Ints:
    timeline = detectors[0].timeline
    days = np.concatenate([timeline.days[detector.positions] for detector in detectors])
    return np.bincount(days, minlength=timeline.span + 1)
