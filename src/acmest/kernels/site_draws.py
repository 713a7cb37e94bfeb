"""The draws behind a site's total. The lanes are bootstrap replicates, and the arguments those of `site_terms`."""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.elementary import log, log_positive
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, Reals, any_lane, at_least, at_most, floor, load, splat, store, where
from acmest.kernels.site_terms import LEAST_DETECTION, Intervals, Workspace, site_terms, term_of

LEAST_TERM = 1e-200  # so that a find which the model rules out stays in its own interval


class Targets(NamedTuple):
    finds: Ints  # sorted rows of (position, intervals of its schedule up to it)
    exposure: Floats  # each position's weight in the mean detection
    stretches: Ints  # rows of (start, stop, the row of `Arrivals.sums` that those positions add to)
    bucket_count: int


class Pieces(NamedTuple):
    """The runs of days that share an interval and a rate of deaths. With none, deaths are even.

    The time before a clearing search is one piece, with no days in the period.
    """

    firsts: Ints  # each position's first piece, and last the number of pieces
    steps: Ints  # the row of the rates that each piece follows
    days: Floats  # its share of the interval's days
    finds: Floats  # its share of the interval's finds, if deaths were even
    fitted: Floats  # for each position: its detection as fitted; before a clearing search, that search's term


class Timing(NamedTuple):
    pieces: Pieces
    rates: Floats  # [step, replicate]
    weights: Floats  # scratch: lanes for each position


class Arrivals(NamedTuple):
    """Each has a column for each replicate."""

    lags: Floats  # the searches from the interval drawn for each find to the find
    detection: Floats  # of that interval; infinite before the period, where a find stands for no death
    worth: Floats  # each find's mean of 1/g, over the intervals that it may have come from
    sums: Floats  # of exposure times detection; they start at zero


@helper
def _add_up_detection(targets: Targets, detection: Floats, column: int, sums: Floats) -> None:
    """Two sums run side by side, which halves the chain of dependent steps."""
    exposure = targets.exposure
    stretches = targets.stretches
    for stretch in range(stretches.shape[0]):
        slot = stretches[stretch, 2] * sums.shape[1] + column
        total = load(sums, slot)
        other = splat(0.0)
        for position in range(stretches[stretch, 0], stretches[stretch, 1]):
            total, other = other + exposure[np.uintp(position)] * load(detection, position * WIDTH), total
        store(sums, slot, total + other)


@helper
def _follow_rates(timing: Timing, column: int, workspace: Workspace) -> None:
    """Weigh each interval by its rate of deaths, and tilt its detection to the days on which they occur.

    The counts fix the rate of finds, not of deaths. So where a replicate's detection is lower, its weight is higher.
    """
    pieces = timing.pieces
    detection = workspace.detection
    for position in range(pieces.fitted.size):
        first = pieces.firsts[position]
        stop = pieces.firsts[position + 1]
        if first == stop:
            continue
        seen = died = splat(0.0)
        for piece in range(first, stop):
            rate = load(timing.rates, pieces.steps[piece] * timing.rates.shape[1] + column)
            seen += pieces.finds[piece] * rate
            died += pieces.days[piece] * rate
        if pieces.days[first]:
            drawn = load(detection, position * WIDTH)
            tilted = at_most(at_least(drawn * seen / died, LEAST_DETECTION), 1.0)
        else:
            drawn = at_least(term_of(workspace.terms, workspace.spans, position, 0), LEAST_DETECTION)
            tilted = splat(np.inf)
        store(timing.weights, position * WIDTH, seen * pieces.fitted[position] / drawn)
        store(detection, position * WIDTH, tilted)


@inline
def _weighted_term(terms: Reals, spans: Ints, weights: Floats, position: int, k: int) -> Lanes:
    """What the interval k searches back gives the search at `position`."""
    term = term_of(terms, spans, position - k, k)
    return term * load(weights, (position - k) * WIDTH) if weights.size else term


@kernel
def draw_arrivals(
    law: int,
    proficiency: int,
    mixed: bool | None,
    models: Floats,
    intervals: Intervals,
    targets: Targets,
    timing: Timing,
    rtol: float,
    uniforms: Floats,
    workspace: Workspace,
    out: Arrivals,
) -> bool:
    """Draw each find's arrival interval in proportion to its search's terms, using `uniforms[find, replicate]`.

    The workspace keeps the terms of the last replicates. Returns False if it is too small.
    """
    terms = workspace.terms
    spans = workspace.spans
    detection = workspace.detection
    finds = targets.finds
    weights = timing.weights
    replicates = models.shape[2]
    for column in range(0, replicates, WIDTH):
        deepest = site_terms(law, proficiency, mixed, models, column, intervals, rtol, workspace)
        if not deepest:
            return False
        _add_up_detection(targets, detection, column, out.sums)
        _follow_rates(timing, column, workspace)
        newest = expected = worth = splat(0.0)
        for find in range(finds.shape[0]):
            position = finds[find, 0]
            reach = min(finds[find, 1], deepest)
            if find == 0 or position != finds[find - 1, 0]:
                newest = expected = at_least(_weighted_term(terms, spans, weights, position, 0), LEAST_TERM)
                worth = newest / load(detection, position * WIDTH)
                for k in range(1, reach):
                    term = _weighted_term(terms, spans, weights, position, k)
                    expected += term
                    worth += term / load(detection, (position - k) * WIDTH)
                worth = worth / expected
            slot = find * replicates + column
            left = load(uniforms, slot) * expected - newest
            arrival = splat(0.0)
            chance = load(detection, position * WIDTH)
            for k in range(1, reach):
                if not any_lane(left > 0.0):
                    break
                arrival = where(left > 0.0, k, arrival)
                chance = where(left > 0.0, load(detection, (position - k) * WIDTH), chance)
                left -= _weighted_term(terms, spans, weights, position, k)
            store(out.worth, slot, worth)
            store(out.lags, slot, arrival)
            store(out.detection, slot, chance)
    return True


@inline
def _deaths_behind(g: Lanes, uniform: Lanes) -> Lanes:
    """1 + Poisson(E·(1 - g)/g) with E exponential, which is geometric with mean 1/g."""
    log_miss = where(g < 1e-5, -g - 0.5 * g * g, log(1.0 - g))
    drawn = 1.0 + floor(log_positive(1.0 - uniform) / log_miss)
    return where(g > 1.0, 1.0 / g, drawn)  # as Erickson's factor can be, or that of an old carcass


@kernel
def draw_deaths(detection: Floats, uniforms: Floats, deaths: Floats) -> None:
    """The deaths behind each find."""
    for slot in range(0, detection.size, WIDTH):
        store(deaths, slot, _deaths_behind(load(detection, slot), load(uniforms, slot)))


@kernel
def add_deaths(detection: Floats, rows: Ints, uniforms: Floats, groups: Ints, totals: Floats) -> None:
    """The same, where each find has one of the `rows` of `detection`, and adds to its group's row of `totals`."""
    for find in range(rows.size):
        of_find = detection[rows[find]]
        total = totals[groups[find]]
        for slot in range(0, of_find.size, WIDTH):
            store(total, slot, load(total, slot) + _deaths_behind(load(of_find, slot), load(uniforms[find], slot)))
