"""Drives the site kernels: detection on each distinct schedule, for one stratum's models."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels import site as kernels
from acmest.kernels.lanes import WIDTH
from acmest.mortality.strata import Stratum
from acmest.records.site import Finds, Schedule, Site

POINT_RTOL = 1e-9
REPLICATE_RTOL = 1e-5  # a thousandth of the Monte Carlo error of any quantile


class Timeline:
    """The distinct schedules end to end. A position is one search; it also stands for the interval that it ends."""

    def __init__(self, schedule: Schedule) -> None:
        self.days = np.concatenate(schedule.patterns)
        self.starts = np.cumsum([0, *map(len, schedule.patterns)])
        self.patterns = np.repeat(np.arange(len(schedule.patterns)), np.diff(self.starts))
        self.lengths = np.maximum(np.diff(self.days, prepend=0), 0)
        self.dates = np.searchsorted(schedule.days, self.days)
        self.span = int(self.days.max())
        self.unit_patterns = schedule.unit_patterns
        self.unit_days = float(self.days[self.starts[1:] - 1][self.unit_patterns].sum())

    def positions(self, finds: Finds) -> Ints:
        stride = self.span + 1
        return np.searchsorted(
            self.patterns * stride + self.days, self.unit_patterns[finds.units] * stride + finds.days
        )

    def exposure(self, area: Floats) -> Floats:
        """For each position, its share of all unit-days, times those units' area shares."""
        return (
            self.lengths * np.bincount(self.unit_patterns, area, self.starts.size - 1)[self.patterns] / self.unit_days
        )


class Detector:
    """One stratum on one site. Its finds are taken in the order of their positions."""

    def __init__(
        self, site: Site, timeline: Timeline, finds: Finds, positions: Ints, stratum: Stratum, fraction: float
    ) -> None:
        self.timeline, self.stratum = timeline, stratum
        self.finds = stratum.finds[np.argsort(positions[stratum.finds], kind="stable")]
        self.positions = positions[self.finds]
        self.area = site.area[:, stratum.size] * fraction
        self.coverage = self.area[finds.units[self.finds]]
        self.law, self.proficiency = stratum.fits[0].family._code, stratum.fits[1].family._code
        self.days, self.levels = timeline.days.astype(float), stratum.day_levels[timeline.dates]
        self.schedules = np.column_stack([timeline.starts, np.searchsorted(self.positions, timeline.starts)])
        self.exposure = timeline.exposure(self.area)
        self.longest = int(np.diff(timeline.starts).max())
        self.term_rows = 48 * self.longest

    def models(self, parameters: Callable[[Any, Any], Floats]) -> Floats:
        """[level, parameter, replicate], from each cell's [replicate, parameter], padded to whole vectors."""
        pairs = (zip(self.stratum.fits, cells, strict=True) for cells in self.stratum.cells)
        models = np.array([np.vstack([parameters(split, cell).T for split, cell in pair]) for pair in pairs])
        size = models.shape[2]
        return np.ascontiguousarray(models.take(np.arange(size + -size % WIDTH), axis=2, mode="clip"))

    @cached_property
    def point_models(self) -> Floats:
        return self.models(lambda split, cell: split.cells[cell].kernel_parameters[None])

    def _workspace(self) -> tuple[Floats, Floats, Floats, Ints, Floats]:
        """presence, scratch, terms, spans and detection, as the kernels name them."""
        presence = np.empty((len(self.stratum.cells), self.timeline.span + 1, WIDTH))
        spans = np.empty((self.longest, 2), dtype=np.int64)
        return (
            presence,
            np.empty(self.longest),
            np.empty((self.term_rows, WIDTH)),
            spans,
            np.empty((self.longest, WIDTH)),
        )

    def arrivals(self, models: Floats, uniforms: Floats, rtol: float, planes: int = 2) -> Floats:
        """The `out` of the kernel `draw_arrivals`."""
        out = np.empty((planes, self.finds.size + 1, models.shape[2]))
        layout = (self.days, self.levels, self.schedules, self.exposure, self.positions)
        while not kernels.draw_arrivals(
            self.law, self.proficiency, models, *layout, rtol, *self._workspace(), uniforms, out
        ):
            self.term_rows *= 4
        return out

    @cached_property
    def point(self) -> tuple[Floats, float]:
        """At the fitted model: E[1/g] for each find, and the mean detection over all units and days."""
        out = self.arrivals(self.point_models, np.zeros((self.finds.size, WIDTH)), POINT_RTOL, planes=3)
        return out[2, :-1, 0] / self.coverage, float(out[1, -1, 0])

    def _schedules(self) -> Iterator[tuple[int, Floats, Ints, Floats]]:
        presence, scratch, terms, spans, detection = self._workspace()
        kernels.tabulate_presence(self.law, self.point_models, 0, POINT_RTOL, scratch, presence)
        for number, (first, stop) in enumerate(pairwise(self.timeline.starts)):
            own = (self.point_models, 0, presence, self.days[first:stop], self.levels[first:stop], POINT_RTOL, scratch)
            while not kernels.schedule_terms(self.law, self.proficiency, *own, terms, spans, detection):
                terms = np.empty((4 * len(terms), WIDTH))
            yield number, terms[:, 0], spans[: stop - first - 1], detection[: stop - first - 1, 0]

    @cached_property
    def by_interval(self) -> tuple[Floats, Ints, Ints, Floats]:
        """At the fitted model: each position's detection; and (find, position, deaths), sharing out each E[1/g]."""
        detection = np.zeros(self.days.size)
        shares: list[tuple[Any, ...]] = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        for number, terms, spans, chances in self._schedules():
            (first, low), (stop, high) = self.schedules[number : number + 2]
            detection[first + 1 : stop] = chances
            back = np.arange(spans[:, 1].max(initial=0))
            interval = self.positions[low:high, None] - first - 1 - back
            row, k = np.nonzero((interval >= 0) & (back < spans[np.maximum(interval, 0), 1]))
            interval = interval[row, k]
            term = np.maximum(terms[spans[interval, 0] + k], kernels.LEAST_TERM * (k == 0))
            deaths = term / np.bincount(row, term)[row] / (chances[interval] * self.coverage[low + row])
            shares.append((self.finds[low + row], first + 1 + interval, deaths))
        found, position, deaths = map(np.concatenate, zip(*shares, strict=True))
        return detection, found, position, deaths
