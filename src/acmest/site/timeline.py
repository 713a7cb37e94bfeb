"""A site's distinct schedules, laid end to end for the kernels."""

from functools import cached_property

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.lanes import WIDTH
from acmest.kernels.site_terms import Intervals, count_shared_gaps
from acmest.records.season import Schedule

_SORTED_GAPS = 256


class Timeline:
    """Stints share a track if they are searched on the same days, under the same levels.

    A position is one search of a track; it also stands for the interval that the search ends. A bucket is the
    positions of one track at one level.
    """

    def __init__(self, schedule: Schedule, visit_levels: Ints | None = None) -> None:
        self.schedule, self.stint_tracks, tracks = schedule, schedule.stint_patterns, schedule.patterns
        self.levels = np.zeros(sum(map(len, tracks)), dtype=np.int64)
        if visit_levels is not None:
            own_levels = np.split(visit_levels, schedule.first_visits[1:-1])
            keys = [(pattern, *own[1:].tolist()) for pattern, own in zip(self.stint_tracks, own_levels, strict=True)]
            numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
            self.stint_tracks = np.array([numbers[key] for key in keys], dtype=np.int64)
            tracks = tuple(schedule.patterns[key[0]] for key in numbers)
            self.levels = np.array([level for key in numbers for level in (0, *key[1:])], dtype=np.int64)
        self.days = np.concatenate(tracks)
        self.starts = np.cumsum([0, *map(len, tracks)])
        self.tracks = np.repeat(np.arange(len(tracks)), np.diff(self.starts))
        self.lengths = np.diff(self.days, prepend=0)
        self.lengths[self.starts[:-1]] = 0
        self.span = int(self.days.max())
        self.unit_days = int(np.subtract(*schedule.stint_ends[::-1]).sum())
        pairs, self.buckets = np.unique(self.levels * len(tracks) + self.tracks, return_inverse=True)
        self.bucket_levels, self.bucket_tracks = np.divmod(pairs, len(tracks))

    @property
    def level_count(self) -> int:
        return int(self.bucket_levels[-1]) + 1

    @cached_property
    def intervals(self) -> Intervals:
        """Within a level they are sorted by the gaps that follow, longer futures first. Any order would be right."""
        positions, days = np.flatnonzero(self.lengths), self.days.astype(float)
        searches = self.starts[self.tracks[positions] + 1] - positions
        gaps, stops = self.lengths.astype(">u2").tobytes(), 2 * (positions + np.minimum(searches, _SORTED_GAPS))
        futures = [gaps[start:stop] for start, stop in zip((2 * positions).tolist(), stops.tolist(), strict=True)]
        order = np.array(sorted(range(len(futures)), key=futures.__getitem__, reverse=True))
        order = order[np.argsort(self.levels[positions[order]], kind="stable")]
        plan = np.column_stack([positions, searches, 0 * positions])[order]
        count_shared_gaps(days, plan)
        return Intervals(days, self.days * WIDTH, self.levels, plan, float(self.lengths[positions].min()))

    def visit_positions(self, visits: Ints) -> Ints:
        stints = np.searchsorted(self.schedule.first_visits, visits, "right") - 1
        return visits - self.schedule.first_visits[stints] + self.starts[self.stint_tracks[stints]]

    def track_sums(self, of_units: Floats) -> Floats:
        """Over the units of each track, along the first axis."""
        sums = np.zeros((self.starts.size - 1, *of_units.shape[1:]))
        np.add.at(sums, self.stint_tracks, of_units[self.schedule.stint_units])
        return sums

    def exposure(self, area: Floats) -> Floats:
        """For each position, its share of all unit-days, times those units' area shares."""
        return self.lengths * self.track_sums(area)[self.tracks] / self.unit_days
