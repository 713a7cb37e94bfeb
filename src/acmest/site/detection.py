"""Drives the site kernels: detection on each distinct schedule, for one stratum's models."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.site_draws import LEAST_TERM, draw_arrivals
from acmest.kernels.site_terms import count_shared_gaps
from acmest.records.site import Finds, Schedule, Site
from acmest.site.strata import Stratum

POINT_RTOL = 1e-9
REPLICATE_RTOL = 1e-5  # a thousandth of the Monte Carlo error of any quantile
_SORTED_GAPS = 256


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

    @cached_property
    def plan(self) -> Ints:
        """The intervals, sorted by the gaps that follow, with the longer future first. Any order would be right."""
        positions = np.flatnonzero(self.lengths)
        searches = self.starts[self.patterns[positions] + 1] - positions
        gaps, stops = self.lengths.astype(">u2").tobytes(), 2 * (positions + np.minimum(searches, _SORTED_GAPS))
        futures = [gaps[start:stop] for start, stop in zip((2 * positions).tolist(), stops.tolist(), strict=True)]
        plan = np.column_stack([positions, searches, 0 * positions])[
            sorted(range(len(futures)), key=futures.__getitem__, reverse=True)
        ]
        count_shared_gaps(self.days.astype(float), plan)
        return plan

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


class Expected(NamedTuple):
    """A stratum at its fitted model. Each find's E[1/g] is shared out over its possible arrival intervals."""

    finds: Ints
    positions: Ints
    deaths: Floats
    detection: Floats  # of each position
    mean_detection: float  # over all units and days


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
        self.law, self.proficiency = stratum.fits[0].family.code, stratum.fits[1].family.code
        self.days, self.levels = timeline.days.astype(float), stratum.day_levels[timeline.dates]
        self.reach = self.positions - timeline.starts[timeline.patterns[self.positions]]
        self.exposure = timeline.exposure(self.area)
        self.plan = timeline.plan
        self.term_rows = 8 * self.days.size + 1024

    def models(self, parameters: Callable[[Any, Any], Floats]) -> Floats:
        """[level, parameter, replicate], from each cell's [replicate, parameter], padded to whole vectors."""
        pairs = (zip(self.stratum.fits, cells, strict=True) for cells in self.stratum.cells)
        models = np.array([np.vstack([parameters(split, cell).T for split, cell in pair]) for pair in pairs])
        size = models.shape[2]
        return np.ascontiguousarray(models.take(np.arange(size + -size % WIDTH), axis=2, mode="clip"))

    def arrivals(self, models: Floats, uniforms: Floats, rtol: float) -> tuple[Floats, tuple[Any, ...]]:
        """The `out` and the workspace of the kernel `draw_arrivals`."""
        out, size = np.empty((2, self.finds.size + 1, models.shape[2])), self.days.size
        layout = self.days, self.levels, self.plan, rtol, self.exposure, np.column_stack([self.positions, self.reach])
        tables, spans = aligned(len(self.stratum.cells), 3, self.timeline.span + 1), np.zeros((size, 2), dtype=np.int64)
        while True:
            rows = self.term_rows
            workspace = tables, np.empty(size), aligned(rows), spans, aligned(size)
            if draw_arrivals(self.law, self.proficiency, models, *layout, uniforms, workspace, out):
                return out, workspace
            self.term_rows = 4 * rows

    @cached_property
    def expected(self) -> Expected:
        models = self.models(lambda split, cell: split.cells[cell].kernel_parameters[None])
        out, (_, _, terms, spans, detection) = self.arrivals(models, np.zeros((self.finds.size, WIDTH)), POINT_RTOL)
        reach = np.minimum(self.reach, spans[:, 1].max())
        find = np.repeat(np.arange(reach.size), reach)
        k = np.arange(find.size) - (np.cumsum(reach) - reach)[find]
        position = self.positions[find] - k
        term = np.where(k < spans[position, 1], terms[np.minimum(spans[position, 0] + k, len(terms) - 1), 0], 0.0)
        term = np.maximum(term, LEAST_TERM * (k == 0))
        deaths = term / np.bincount(find, term)[find] / (detection[position, 0] * self.coverage[find])
        return Expected(
            self.finds[find], position, deaths, np.where(spans[:, 1], detection[:, 0], 0.0), float(out[1, -1, 0])
        )
