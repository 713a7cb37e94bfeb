"""Drives the night kernels: how each unit's finds, and its finds in all, depend on the deaths of each night."""

from functools import cached_property

import numpy as np

from acmest import limits, parallel
from acmest.checks import Floats, Ints
from acmest.kernels.lanes import aligned
from acmest.kernels.nights import Nights, Scratch, Sums, add_up_nights, night_terms
from acmest.kernels.site_draws import LEAST_TERM
from acmest.model.families import mixed_mark
from acmest.site.timeline import Timeline, counting_up
from acmest.site.treatments.evidence import Finds, in_whole_vectors

_RTOL = 1e-6
_MOST_LAGS = 400
_NO_MIXTURE = np.array([[0.0], [1.0]])
_MIXTURE = np.array(np.polynomial.hermite_e.hermegauss(5)) / [[1], [np.sqrt(2 * np.pi)]]
_REPLICATES_AT_ONCE = 256


class Calendar:
    """The nights of a timeline. A stint has those of its track, and all stints' together are the `watched` ones."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        lengths = timeline.lengths
        self.positions = np.arange(lengths.size).repeat(lengths)
        self.ends = (timeline.days - lengths)[self.positions] + counting_up(lengths) + 1
        self.track_starts = np.append(0, lengths.cumsum())[timeline.starts]
        sizes = np.diff(self.track_starts)[timeline.stint_tracks]
        self.stint_starts = np.append(0, sizes.cumsum())
        self.watched = self.track_starts[timeline.stint_tracks].repeat(sizes) + counting_up(sizes)
        self.watched_units = timeline.schedule.stint_units.repeat(sizes)
        self.watched_nights = self.ends[self.watched] - 1


class NightChances:
    """Of one stratum. It has a row for each find, and then one for all the searches of each unit with a find."""

    def __init__(self, calendar: Calendar, finds: Finds) -> None:
        timeline = calendar.timeline
        schedule = timeline.schedule
        self.calendar = calendar
        self.finds = finds
        self.units, self.counts = np.unique(finds.units, return_counts=True)
        visits = schedule.visits(finds.units, timeline.days[finds.positions])
        stints = np.flatnonzero(np.isin(schedule.stint_units, self.units))
        self.stints = np.append(schedule.first_visits.searchsorted(visits, "right") - 1, stints)
        self.searches = np.append(finds.positions, np.full(stints.size, -1))
        totals = finds.units.size + self.units.searchsorted(schedule.stint_units[stints])
        self.rows = np.append(np.arange(finds.units.size), totals)
        self.row_count = finds.units.size + self.units.size
        positions = calendar.positions
        self.nights = Nights(
            days=timeline.days.astype(float),
            ends=calendar.ends,
            positions=positions,
            stops=timeline.starts[timeline.tracks[positions] + 1],
            levels=timeline.levels[positions],
            depths=np.ones_like(positions),
        )

    @cached_property
    def _terms(self) -> Floats:
        """[night of a track, lag]"""
        nights = self.nights
        lags = min(int((nights.stops - nights.positions).max()), _MOST_LAGS)
        limits.require_within(
            nights.ends.size * lags, limits.SITE_DRAWS, "Nights times searches", "Take each year apart."
        )
        terms = np.zeros((nights.ends.size, lags))
        point = self.finds.point
        night_terms(*self.finds.families, mixed_mark(point[:, 5:]), point, nights, _RTOL, np.empty(lags), terms)
        return terms[:, : int(np.flatnonzero(terms.sum(axis=0)).max(initial=0)) + 1]

    @cached_property
    def _spans(self) -> Ints:
        """As in `Sums`. A find's nights go back only as far as any term reaches."""
        calendar = self.calendar
        tracks = calendar.timeline.stint_tracks[self.stints]
        firsts = calendar.track_starts[tracks]
        reach = self._terms.shape[1]
        is_find = self.searches >= 0
        starts = np.maximum(firsts, calendar.positions.searchsorted(self.searches - reach, "right") * is_find)
        stops = np.where(
            is_find, calendar.positions.searchsorted(self.searches, "right"), calendar.track_starts[tracks + 1]
        )
        watched = calendar.stint_starts[self.stints] + starts - firsts
        return np.column_stack([starts, stops, self.searches, watched, self.rows])

    def by_cell(self, cells: Ints, count: int) -> Floats:
        """[row, cell]: the finds expected from one death on each night. `cells` has an item for each watched night."""
        starts, stops, searches, watched, rows = self._spans.T
        sizes = stops - starts
        steps = counting_up(sizes)
        nights = starts.repeat(sizes) + steps
        lags = searches.repeat(sizes) - self.calendar.positions[nights]
        of_search = self._terms[nights, np.maximum(lags, 0)] + LEAST_TERM * (lags == 0)
        chances = np.where(lags < 0, self._terms.sum(axis=1)[nights], of_search)
        slots = rows.repeat(sizes) * count + cells[watched.repeat(sizes) + steps]
        return np.bincount(slots, chances, self.row_count * count).astype(float).reshape(-1, count)

    def _sums(self, values: Floats) -> Sums:
        starts = self.calendar.track_starts
        tracks = self.calendar.timeline.stint_tracks[self.stints]
        order = tracks.argsort(kind="stable")
        used, firsts = np.unique(tracks[order], return_index=True)
        bounds = [starts[used], starts[used + 1], firsts, np.append(firsts[1:], order.size)]
        return Sums(np.column_stack(bounds), self._spans[order], values)

    def in_replicates(self, values: Floats) -> Floats:
        """[component, row, replicate]: the sums of `values[component, watched night]` times its chance."""
        finds = self.finds
        draws = finds.replicates
        mixture = _MIXTURE if mixed_mark(draws[:, 5:]) else _NO_MIXTURE
        sums = self._sums(values)
        present, sights = aligned(2, len(draws), self.calendar.timeline.oldest + 1, dtype=np.float32)
        longest = int(np.diff(self.calendar.track_starts).max())
        scratch = Scratch(present, sights, aligned(longest, 1 + self.nights.depths.max(), dtype=np.float32))
        parts = []
        for start, stop in parallel.spans(draws.shape[2], _REPLICATES_AT_ONCE):
            parallel.stop_if_abandoned()
            some = in_whole_vectors(draws[..., start:stop])
            out = np.zeros((len(values), self.row_count, some.shape[2]))
            add_up_nights(*finds.families, some, mixture, self.nights, sums, scratch, out)
            parts.append(out[..., : stop - start])
        return np.concatenate(parts, axis=2)
