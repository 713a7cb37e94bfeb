"""Drives the site kernels: detection on each track, for one stratum's models."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.aged_terms import TABLE_ROWS, TABLE_RTOL, TABLES
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.site_draws import LEAST_TERM, Arrivals, Targets, draw_arrivals
from acmest.kernels.site_terms import Workspace
from acmest.model.families import mixed_mark
from acmest.site.strata import Stratum
from acmest.site.timeline import Timeline

POINT_RTOL = 1e-9
REPLICATE_RTOL = TABLE_RTOL  # a thousandth of the Monte Carlo error of any quantile
_LONGEST_TABULATED = 400  # days in an interval
_USUAL_NODES = 40  # of heterogeneity
_APART = 11  # spare rows, so that the tables do not all fall in one set of the processor's cache


class Expected(NamedTuple):
    """A stratum at its fitted model. Each find's E[1/g] is shared out over its possible arrival intervals."""

    finds: Ints
    positions: Ints
    deaths: Floats
    detection: Floats  # of each position
    level_detection: Floats  # each level's part of the mean over all units and days

    @property
    def mean_detection(self) -> float:
        return float(self.level_detection.sum())


class Detector:
    """One stratum on one site. Its finds are taken in the order of their positions.

    `positions` and `units` are those of all the site's finds; `area` is each unit's share, times the fraction searched.
    """

    def __init__(self, timeline: Timeline, stratum: Stratum, positions: Ints, units: Ints, area: Floats) -> None:
        self.timeline, self.stratum, self.area = timeline, stratum, area
        self.finds = stratum.finds[np.argsort(positions[stratum.finds], kind="stable")]
        self.positions, self.units = positions[self.finds], units[self.finds]
        self.coverage = area[self.units]
        self.reach = self.positions - timeline.starts[timeline.tracks[self.positions]]
        self.exposure, self.intervals = timeline.exposure(area), timeline.intervals
        self.term_rows = 8 * timeline.days.size + 1024

    def arrivals(
        self, coefficients: Sequence[Floats], uniforms: Floats, rtol: float, with_worth: bool = False
    ) -> tuple[Arrivals, Workspace]:
        """For each part's [draw, coefficient], in whole vectors of draws."""
        stratum, timeline, size = self.stratum, self.timeline, self.timeline.days.size
        parts = zip(stratum.models, stratum.rows, coefficients, strict=True)
        models = np.ascontiguousarray(np.concatenate([model.parameters(at, own) for model, at, own in parts], axis=1))
        targets = Targets(np.column_stack([self.positions, self.reach]), self.exposure, timeline.buckets)
        codes = stratum.models[0].family.code, stratum.models[1].family.code, mixed_mark(models[:, 5:])
        tabulates = not stratum.models[1].counts_searches and rtol >= TABLE_RTOL
        table_rows = min(4 * (timeline.span + 1) * (_USUAL_NODES if codes[2] else 1), TABLE_ROWS - _APART) * tabulates
        tables = aligned(3, timeline.span + 1), aligned(TABLES, table_rows + _APART)
        filled = np.zeros(min(timeline.lengths.max(), _LONGEST_TABULATED) + 3, dtype=np.int64)
        while True:
            rows, spans = self.term_rows, np.zeros((size, 2), dtype=np.int64)
            workspace = Workspace(*tables, filled, np.empty(size), aligned(rows), spans, aligned(size))
            sums, worth = np.zeros((timeline.bucket_levels.size, models.shape[2])), np.empty(uniforms.size * with_worth)
            out = Arrivals(np.empty(uniforms.shape), np.empty(uniforms.shape), worth, sums)
            if draw_arrivals(*codes, models, self.intervals, targets, rtol, uniforms, workspace, out):
                return out, workspace
            self.term_rows = 4 * rows

    def by_level(self, sums: Floats) -> Floats:
        return np.add.reduceat(sums, np.searchsorted(self.timeline.bucket_levels, np.arange(self.timeline.level_count)))

    def count_finds_as(self, worth: Floats) -> None:
        """Scale each find's expected deaths to its `worth`. They stay shared out over its intervals as they were."""
        own = self.expected
        scale = worth[own.finds] / np.bincount(own.finds, own.deaths)[own.finds]
        self.expected = own._replace(deaths=own.deaths * scale)

    @cached_property
    def expected(self) -> Expected:
        points = [np.tile(model.point, (WIDTH, 1)) for model in self.stratum.models]
        out, (*_, terms, spans, detection) = self.arrivals(points, np.zeros((self.finds.size, WIDTH)), POINT_RTOL)
        reach = np.minimum(self.reach, spans[:, 1].max())
        find = np.repeat(np.arange(reach.size), reach)
        k = np.arange(find.size) - (np.cumsum(reach) - reach)[find]
        position = self.positions[find] - k
        term = np.where(k < spans[position, 1], terms[np.minimum(spans[position, 0] + k, len(terms) - 1), 0], 0.0)
        term = np.maximum(term, LEAST_TERM * (k == 0))
        return Expected(
            finds=self.finds[find],
            positions=position,
            deaths=term / np.bincount(find, term)[find] / (detection[position, 0] * self.coverage[find]),
            detection=np.where(spans[:, 1], detection[:, 0], 0.0),
            level_detection=self.by_level(out.sums[:, 0]),
        )
