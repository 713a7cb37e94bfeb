"""One class's weekly rates of death, fitted to the dates of its finds. docs/method.md gives the model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acmest import limits
from acmest.checks import Floats, Ints
from acmest.kernels.random_walk import Walk, draw_walks, fit_walk
from acmest.kernels.site_draws import Pieces
from acmest.site.death_rates import LEAST_RATE, DeathRates, piece_positions
from acmest.site.detection import Detector
from acmest.site.expected_finds import finds_by_date, found_by_date, search_rows, stratum_shares
from acmest.site.timeline import Timeline

SPREADS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6)  # of a week's step in the log rate
WEEK = 7
_NEGLIGIBLE = 1e-7  # of a row's finds


class Steps(NamedTuple):
    """The rates to fit, in order of time. One more, past the last, is 0: the time before a clearing with no finds."""

    of_days: Ints
    before: Ints  # for each day, of the time before a clearing search on it
    weeks: Ints  # each rate's week of the season, or -1 for a time before


def _rounds(timeline: Timeline) -> tuple[Ints, Ints]:
    """The days of clearing searches, and the first day of each one's round: those within a week of the one before."""
    days = np.unique(timeline.days[timeline.leads])
    opens = np.diff(days, prepend=-2 * WEEK) > WEEK
    return days, days[opens][np.cumsum(opens) - 1]


def _steps(timeline: Timeline, cleared_days: Ints) -> Steps:
    week_of_day = np.arange(timeline.span) // WEEK
    weeks = np.unique(week_of_day[timeline.units_covered > 0])
    clearings, rounds = _rounds(timeline)
    recorded = np.unique(rounds[np.isin(clearings, cleared_days)])
    # A time before goes next to its season's first week, which keeps the information banded.
    times = np.concatenate([weeks, recorded // WEEK - 0.5])
    order = np.argsort(times, kind="stable")
    places = np.argsort(order)
    before = np.full(timeline.span + 1, times.size)
    has_rate = np.isin(rounds, recorded)
    before[clearings[has_rate]] = places[weeks.size + np.searchsorted(recorded, rounds[has_rate])]
    of_days = places[np.minimum(np.searchsorted(weeks, week_of_day), weeks.size - 1)]
    return Steps(of_days, before, np.concatenate([weeks, np.full(recorded.size, -1)])[order])


def _design(detectors: Sequence[Detector], pieces: Sequence[Pieces], size: int) -> Floats:
    """[search row, step]: the finds at a rate of 1."""
    parts = [
        finds_by_date(detector, piece_positions(cut), share * cut.finds, cut.steps, size + 1)
        for detector, cut, share in zip(detectors, pieces, stratum_shares(detectors), strict=True)
    ]
    return np.sum(parts, axis=0)[:, :size]


def walk_of(design: Floats, counts: Floats, weeks: Ints) -> Walk:
    """Rows that no rate bears on are left out."""
    telling = design.any(axis=1)
    design = np.ascontiguousarray(design[telling])
    matters = design > _NEGLIGIBLE * design.max(axis=1, keepdims=True)
    reach = np.column_stack([matters.argmax(axis=1), weeks.size - matters[:, ::-1].argmax(axis=1)])
    weekly = np.flatnonzero(weeks >= 0)
    previous = np.full(weeks.size, -1)
    previous[weekly[1:]] = weekly[:-1]
    stiffness = np.zeros(weeks.size)
    stiffness[weekly[1:]] = 1 / np.diff(weeks[weekly])
    band = int(max(np.diff(reach).max() - 1, np.diff(weekly).max(initial=0)))
    return Walk(design, reach, counts[telling], (weeks >= 0) * 0.5 / weekly.size, previous, stiffness, band)


class WalkFits(NamedTuple):
    """An item for each of `SPREADS`."""

    modes: Floats
    factors: Floats
    weights: Floats


def fit_walks(walk: Walk) -> WalkFits:
    """Each fit starts from the one before."""
    size = walk.previous.size
    logs = np.full(size, np.log((walk.counts.sum() + 0.5) / walk.design.sum()))
    modes = np.empty((len(SPREADS), size))
    factors = np.empty((len(SPREADS), size, walk.band + 1))
    evidence = np.empty(len(SPREADS))
    for number, spread in enumerate(SPREADS):
        evidence[number] = fit_walk(walk, spread, logs, factors[number], np.empty((3, size)))
        modes[number] = logs
    weights = np.exp(evidence - evidence.max())
    return WalkFits(modes, factors, weights / weights.sum())


def _relative(logs: Floats) -> Floats:
    """From [step, draw]. Only the shape is kept, since the count sets the level. A last row of 0 is added."""
    rates = np.zeros((len(logs) + 1, logs.shape[1]))
    rates[:-1] = np.maximum(np.exp(logs - logs.max(axis=0)), LEAST_RATE)
    return rates


def follow_fitted_rates(
    detectors: Sequence[Detector], cleared_days: Ints, replicates: int, rng: np.random.Generator
) -> DeathRates:
    """Fit the rates of a class that has finds, and have its detectors follow them.

    `cleared_days` has an item for each of its carcasses that a clearing search found.
    """
    timeline = detectors[0].timeline
    steps = _steps(timeline, cleared_days)
    size = steps.weeks.size
    remedy = "Estimate each year apart, or use fewer replicates."
    limits.require_within(timeline.span * max(size, replicates), limits.SITE_DRAWS, "Days times replicates", remedy)
    pieces = [detector.cut(steps.of_days, steps.before) for detector in detectors]
    design = _design(detectors, pieces, size)
    counts = np.bincount(search_rows(timeline, cleared_days, is_clearing=True), minlength=len(design)).astype(float)
    counts[: timeline.span + 1] = found_by_date(detectors)
    fits = fit_walks(walk_of(design, counts, steps.weeks))

    logs = rng.standard_normal((replicates, size))
    draw_walks(fits.modes, fits.factors, rng.choice(len(SPREADS), replicates, p=fits.weights), logs)
    point = np.log(np.einsum("t,ts->s", fits.weights, np.exp(fits.modes)))
    rates = DeathRates(
        steps=steps.of_days, steps_before=steps.before, point=_relative(point[:, None])[:, 0], draws=_relative(logs.T)
    )
    for detector, cut in zip(detectors, pieces, strict=True):
        detector.follow(rates, cut)
    return rates
