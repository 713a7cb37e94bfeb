"""Drives the site kernels: detection on each track, for one stratum's models."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.site_draws import LEAST_TERM, Arrivals, Pieces, Targets, Timing
from acmest.kernels.site_terms import LEAST_DETECTION, Workspace
from acmest.model.families import model_of
from acmest.site.death_rates import DeathRates, interval_means, pieces_of
from acmest.site.strata import Stratum
from acmest.site.timeline import Timeline, counting_up
from acmest.site.tracks import EVEN_PIECES, EVEN_TIMING, POINT_RTOL


class Series(NamedTuple):
    """A stratum's terms at its fitted model, for one death a day on searched ground."""

    values: Floats
    starts: Ints  # for each position, where its terms are in `values`
    depths: Ints
    detection: Floats

    def terms(self, positions: Ints, lags: Ints) -> Floats:
        """What each interval gives the search that is `lags` after its own."""
        slots = np.minimum(self.starts[positions] + lags, self.values.size - 1)
        return np.where(lags < self.depths[positions], self.values[slots], 0.0)


class Origins(NamedTuple):
    """An item for each find and each interval that it may have come from."""

    finds: Ints  # places in the detector's own
    positions: Ints
    terms: Floats


class Expected(NamedTuple):
    """A stratum at its fitted model. Each find's E[1/g] is shared out over its possible arrival intervals."""

    finds: Ints
    positions: Ints
    deaths: Floats
    detection: Floats  # of each position
    level_detection: Floats  # each level's part of the mean over all units and days
    old_finds: float  # how many died before the clearing search

    @property
    def mean_detection(self) -> float:
        return float(self.level_detection.sum())


def _ordinals(values: Ints) -> Ints:
    """How many equal values come before each."""
    order = np.argsort(values, kind="stable")
    ordinals = np.empty_like(order)
    ordinals[order] = np.arange(values.size) - np.searchsorted(values[order], values[order])
    return ordinals


class Detector:
    """One stratum on one site. Its finds are taken in the order of their positions.

    `positions` and `units` are those of all the finds, and `area` is each unit's share. Deaths are even over the days
    until it is told to `follow` some rates.
    """

    def __init__(self, timeline: Timeline, stratum: Stratum, positions: Ints, units: Ints, area: Floats) -> None:
        self.timeline = timeline
        self.stratum = stratum
        self.area = area
        self.finds = stratum.finds[np.argsort(positions[stratum.finds], kind="stable")]
        self.positions = positions[self.finds]
        self.units = units[self.finds]
        self.coverage = area[self.units]
        self.reach = self.positions - timeline.starts[timeline.tracks[self.positions]]
        self.exposure = timeline.exposure(area)
        self.tracks = timeline.laid_out
        self.rates: DeathRates | None = None
        self.pieces = EVEN_PIECES

    @cached_property
    def keys(self) -> Ints:
        """A name for each find that no other find changes, so that each keeps its own luck."""
        searches = self.positions * self.area.size + self.units
        return searches + _ordinals(searches) * (self.timeline.days.size * self.area.size)

    def models(self, coefficients: Sequence[Floats]) -> Floats:
        """[level, parameter, draw]"""
        parts = zip(self.stratum.models, self.stratum.rows, coefficients, strict=True)
        return np.ascontiguousarray(
            np.concatenate([model.parameters(at, columns) for model, at, columns in parts], axis=1)
        )

    def arrivals(
        self, coefficients: Sequence[Floats], uniforms: Floats, rtol: float, rates: Floats | None = None
    ) -> tuple[Arrivals, Workspace]:
        """For each part's [draw, coefficient], and the `rates` of those draws, in whole vectors of draws."""
        persistence, proficiency = self.stratum.models
        timeline = self.timeline
        models = self.models(coefficients)
        families = persistence.family.code, proficiency.family.code
        finds = np.column_stack([self.positions, self.reach])
        targets = Targets(finds, self.exposure, timeline.stretches, timeline.bucket_levels.size)
        timing = EVEN_TIMING if rates is None else Timing(self.pieces, rates, aligned(timeline.days.size))
        return self.tracks.arrivals(families, models, targets, timing, rtol, uniforms)

    def by_level(self, sums: Floats) -> Floats:
        return np.add.reduceat(sums, np.searchsorted(self.timeline.bucket_levels, np.arange(self.timeline.level_count)))

    @cached_property
    def series(self) -> Series:
        points = [np.tile(model.point, (WIDTH, 1)) for model in self.stratum.models]
        _, workspace = self.arrivals(points, np.zeros((self.finds.size, WIDTH)), POINT_RTOL)
        starts, depths = workspace.spans.T
        values = workspace.terms[: (starts + depths).max(), 0].astype(float)
        return Series(values, starts, depths, np.where(self.timeline.lengths, workspace.detection[:, 0], 0.0))

    @cached_property
    def origins(self) -> Origins:
        reach = np.minimum(self.reach, self.series.depths.max())
        finds = np.repeat(np.arange(reach.size), reach)
        lags = counting_up(reach)
        positions = self.positions[finds] - lags
        return Origins(finds, positions, np.maximum(self.series.terms(positions, lags), LEAST_TERM * (lags == 0)))

    def cut(self, steps: Ints, steps_before: Ints) -> Pieces:
        """Its intervals in pieces, for rates with those steps."""
        families = [model.family for model in self.stratum.models]
        levels = self.models([model.point[None] for model in self.stratum.models])[..., 0]
        models = [model_of(families[0], families[1], values) for values in levels.tolist()]
        leads = self.timeline.leads
        fitted = self.series.detection.copy()
        fitted[leads] = self.series.terms(leads, np.zeros_like(leads))
        return pieces_of(self.timeline, models, fitted, steps, steps_before)

    def follow(self, rates: DeathRates, pieces: Pieces | None = None) -> None:
        """From now on, deaths follow these rates. `pieces` spare the work of `cut`."""
        timeline = self.timeline
        self.rates = rates
        self.pieces = pieces or self.cut(rates.steps, rates.steps_before)
        died = interval_means(self.pieces, self.pieces.days, rates.point)
        all_deaths = timeline.exposure(np.ones(self.area.size)) @ died
        self.exposure = timeline.exposure(self.area) * self.interval_rates / all_deaths
        vars(self).pop("expected", None)

    @property
    def interval_rates(self) -> Floats:
        """Each position's fitted rate of deaths, as its finds reflect it."""
        if self.rates is None:
            return (self.timeline.lengths > 0).astype(float)
        return interval_means(self.pieces, self.pieces.finds, self.rates.point)

    @cached_property
    def expected(self) -> Expected:
        timeline = self.timeline
        origins = self.origins
        detection = self.series.detection
        level_detection = np.bincount(timeline.levels, self.exposure * detection).astype(float)
        terms = origins.terms
        in_period = timeline.lengths[origins.positions] > 0
        if self.rates is not None:
            seen = self.interval_rates
            died = interval_means(self.pieces, self.pieces.days, self.rates.point)
            tilts = np.divide(seen, died, out=np.zeros(seen.size), where=died > 0)
            detection = np.clip(detection * tilts, LEAST_DETECTION, 1)
            terms = terms * seen[origins.positions]
        else:
            terms = terms * in_period
        shares = terms / np.bincount(origins.finds, terms)[origins.finds]
        finds = origins.finds[in_period]
        positions = origins.positions[in_period]
        deaths = shares[in_period] / (detection[positions] * self.coverage[finds])
        return Expected(
            self.finds[finds], positions, deaths, detection, level_detection, float(shares[~in_period].sum())
        )

    def count_finds_as(self, worth: Floats) -> None:
        """Scale each find's expected deaths to its `worth`. They stay shared out over its intervals as they were."""
        fitted = self.expected
        scale = worth[fitted.finds] / np.bincount(fitted.finds, fitted.deaths)[fitted.finds]
        self.expected = fitted._replace(deaths=fitted.deaths * scale)
