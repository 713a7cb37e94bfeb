"""A site's distinct schedules, laid end to end for the kernels."""

from functools import cached_property

import numpy as np

from acmest.checks import Floats, Ints
from acmest.records.season import Schedule
from acmest.site.tracks import Tracks, intervals_of, stretches_of

LEAD_DAYS = 365  # before a clearing search, from which a carcass may have lasted


def counting_up(sizes: Ints) -> Ints:
    """0 to size - 1 for each size, end to end."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _tracks(schedule: Schedule, visit_levels: Ints | None) -> tuple[Ints, list[Ints], list[Ints]]:
    """Each stint's track, and each track's days and levels."""
    if visit_levels is None:
        return schedule.stint_patterns, list(schedule.patterns), [0 * days for days in schedule.patterns]
    of_stints = np.split(visit_levels, schedule.first_visits[1:-1])
    keys = [(pattern, *levels[1:].tolist()) for pattern, levels in zip(schedule.stint_patterns, of_stints, strict=True)]
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    stint_tracks = np.array([numbers[key] for key in keys], dtype=np.int64)
    return stint_tracks, [schedule.patterns[key[0]] for key in numbers], [np.array([0, *key[1:]]) for key in numbers]


class Timeline:
    """Stints share a track if they are searched on the same days, under the same levels.

    A position is one search of a track; it also stands for the interval that the search ends. A bucket is the
    positions of one track at one level.

    With `lead`, each track starts a year early, so that its clearing search ends an interval too. Those positions are
    the `leads`. They have `gaps` but no `lengths`, which count only the days of the period.
    """

    def __init__(self, schedule: Schedule, visit_levels: Ints | None = None, lead: bool = False) -> None:
        self.schedule = schedule
        self.stint_tracks, tracks, levels = _tracks(schedule, visit_levels)
        if lead:
            tracks = [np.append(days[0] - LEAD_DAYS, days) for days in tracks]
            levels = [np.concatenate([[0], each[1:2] if each.size > 1 else [0], each[1:]]) for each in levels]
        self.days = np.concatenate(tracks)
        self.levels = np.concatenate(levels)
        self.starts = np.cumsum([0, *map(len, tracks)])
        self.clearings = self.starts[:-1] + int(lead)
        self.leads = self.clearings if lead else self.clearings[:0]
        self.tracks = np.repeat(np.arange(len(tracks)), np.diff(self.starts))
        self.gaps = np.diff(self.days, prepend=0)
        self.gaps[self.starts[:-1]] = 0
        self.lengths = self.gaps.copy()
        self.lengths[self.leads] = 0
        self.span = int(self.days.max())
        self.oldest = self.span - min(int(self.days.min()), 0)
        self.unit_days = int(np.subtract(*schedule.stint_ends[::-1]).sum())
        pairs, buckets = np.unique(self.levels * len(tracks) + self.tracks, return_inverse=True)
        self.stretches = stretches_of(buckets)
        self.bucket_levels, self.bucket_tracks = np.divmod(pairs, len(tracks))

    @cached_property
    def units_covered(self) -> Ints:
        """Item d counts the units whose searches cover the day that ends on day d + 1."""
        cleared, last = (np.bincount(days, minlength=self.span + 1) for days in self.schedule.stint_ends)
        return np.cumsum(cleared - last)[:-1]

    @property
    def level_count(self) -> int:
        return int(self.bucket_levels[-1]) + 1

    @cached_property
    def laid_out(self) -> Tracks:
        intervals = intervals_of(self.days, self.gaps, self.starts[self.tracks + 1], self.levels)
        return Tracks(intervals, self.oldest, int(self.gaps.max()))

    def visit_positions(self, visits: Ints) -> Ints:
        stints = np.searchsorted(self.schedule.first_visits, visits, "right") - 1
        return visits - self.schedule.first_visits[stints] + self.clearings[self.stint_tracks[stints]]

    def track_sums(self, of_units: Floats) -> Floats:
        """Over the units of each track, along the first axis."""
        sums = np.zeros((self.starts.size - 1, *of_units.shape[1:]))
        np.add.at(sums, self.stint_tracks, of_units[self.schedule.stint_units])
        return sums

    def exposure(self, area: Floats) -> Floats:
        """For each position, its share of all unit-days, times those units' area shares."""
        return self.lengths * self.track_sums(area)[self.tracks] / self.unit_days
