"""A regression's likelihood for eight replicates at once, in 32 bits. The lanes are replicates.

Replicates share their histories, and differ only in weights. Histories with the same covariates form a row, which needs
the links and the chain rule only once.
"""

from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Ints
from acmest.kernels.elementary import exp
from acmest.kernels.heterogeneity import MOST_NODES
from acmest.kernels.jit import allocating_helper, helper, inline, unless_none
from acmest.kernels.lanes import WIDTH, Lanes, Singles, any_lane, at_least, entry, load, single, store, where
from acmest.kernels.likelihood import SEARCH_ROWS, discovery_block, persistence_block
from acmest.kernels.mixed_likelihood import PATH_ROWS, Histories, mixed_block
from acmest.kernels.regression import MOST_LOG_SCALE, Problem, linked

# An evaluation may LEARN each history's terms at a start that all lanes share, or RECALL them there.
COMPUTE, LEARN, RECALL = range(3)

_TERMS = 15  # a value, its gradient in four parameters, and the rows of its Hessian's lower triangle
_SECOND = 5
_NARROWEST = 0.003  # a span of log ages that 32 bits can still tell from a moment
_SEARCH = SEARCH_ROWS * WIDTH


class Sample(NamedTuple):
    """A problem's histories, in order of their rows."""

    table: Singles
    slots: Ints
    spans: Ints  # [history, 2]: where each is in the table
    rows: Ints  # each row's first history, and last the number of histories
    weights: Singles  # [history, lane]
    known: Singles  # [history, term], at the start that all replicates share
    sums: Singles
    state: Singles  # for `mixed_block`


@helper
def _fill_spans(problem: Problem, slots: Ints, table: Singles, spans: Ints) -> None:
    for i in range(table.size):
        table[i] = problem.table[i]
    for history in range(slots.size):
        block = slots[history] // WIDTH
        start = problem.starts[block] + slots[history] % WIDTH
        stop = start + problem.starts[block + 1] - problem.starts[block]
        if problem.discovery:
            while stop > start and not table[stop - _SEARCH + 2 * WIDTH]:
                stop -= _SEARCH
        elif table[start + WIDTH] - table[start] < _NARROWEST:
            table[start] = table[start + WIDTH] = (table[start] + table[start + WIDTH]) / 2
        spans[history, 0] = start
        spans[history, 1] = stop


@helper
def _fill_rows(problem: Problem, slots: Ints, rows: Ints) -> int:
    """Returns their number."""
    count = 1
    for history in range(1, slots.size):
        for column in problem.design:
            if column[slots[history]] != column[slots[history - 1]]:
                rows[count] = history
                count += 1
                break
    rows[count] = slots.size
    return count


@allocating_helper
def sample_of(problem: Problem, digits: float | None, slots: Ints) -> Sample:
    """`slots` lists the problem's own, with those of equal covariates together."""
    table = np.empty(problem.table.size, np.float32)
    spans = np.empty((slots.size, 2), np.int64)
    _fill_spans(problem, slots, table, spans)
    rows = np.empty(slots.size + 1, np.int64)
    rows[0] = 0
    count = _fill_rows(problem, slots, rows)
    return Sample(
        table,
        slots,
        spans,
        rows[: count + 1],
        np.empty(slots.size * WIDTH, np.float32),
        np.empty(slots.size * _TERMS, np.float32),
        np.empty(_TERMS * WIDTH, np.float32),
        np.empty(1 if digits is None else MOST_NODES * PATH_ROWS * WIDTH, np.float32),
    )


@inline
def _plain_terms(_: None, problem: Problem, sample: Sample, history: int, w: Lanes, x: tuple) -> tuple:
    """In the parameters themselves. Those of persistence are its location and its slope."""
    start = sample.spans[history, 0]
    zero = single(0.0)
    if problem.discovery:
        stop = sample.spans[history, 1]
        value, g, h, cross = discovery_block(
            problem.family, sample.table, start, stop, w, x[:3], (single(1.0), zero, zero)
        )
        return value, g[0], g[1], g[2], zero, h[0], cross[0], h[1], cross[1], cross[2], h[2]
    slope = x[1]
    value, g, h, cross = persistence_block(problem.family, sample.table, start, w, x[0], slope, 0.0)
    across = g[1] + slope * cross[0]
    return value, slope * g[1], g[0], zero, zero, slope * slope * h[1], across, h[0], zero, zero, zero


@unless_none(_plain_terms)
@inline
def _terms(digits: Any, problem: Problem, sample: Sample, history: int, w: Lanes, x: tuple) -> tuple:
    searches = Histories(problem.family, sample.table, sample.spans[history, 0], sample.spans[history, 1])
    value, gradient, hessian = mixed_block(searches, w, x[:3], x[3], digits, sample.state)
    return (value,) + gradient + hessian  # noqa: RUF005


@helper
def _add_up_row(problem: Problem, digits: float | None, sample: Sample, row: int, x: tuple, stage: int) -> None:
    sums = sample.sums
    for term in range(_TERMS):
        store(sums, term * WIDTH, single(0.0))
    for history in range(sample.rows[row], sample.rows[row + 1]):
        w = single(1.0) if stage == LEARN else load(sample.weights, history * WIDTH)
        counts = w > 0.0
        if stage == RECALL:
            for term in range(_TERMS):
                more = where(counts, w * entry(sample.known, history * _TERMS + term), 0.0)
                store(sums, term * WIDTH, load(sums, term * WIDTH) + more)
        elif any_lane(counts):
            terms = _terms(digits, problem, sample, history, w, x)
            for term in range(len(terms)):
                store(sums, term * WIDTH, load(sums, term * WIDTH) + where(counts, w * terms[term], 0.0))
            if stage == LEARN:
                for term in range(_TERMS):
                    sample.known[history * _TERMS + term] = sums[term * WIDTH]
                    store(sums, term * WIDTH, single(0.0))


@inline
def _predictor(problem: Problem, number: int, coefficients: Singles, slot: int) -> Lanes:
    total = single(0.0)
    if number + 1 < problem.edges.size:
        for i in range(problem.edges[number], problem.edges[number + 1]):
            total += problem.design[i, slot] * load(coefficients, i * WIDTH)
    return total


@helper
def _through_design(
    problem: Problem, slot: int, slopes: tuple, bends: tuple, sums: Singles, gradient: Singles, hessian: Singles
) -> None:
    """Add one row's part of the derivatives in the coefficients."""
    design = problem.design
    edges = problem.edges
    for mine in range(edges.size - 1):
        first = load(sums, (1 + mine) * WIDTH)
        for i in range(edges[mine], edges[mine + 1]):
            if design[i, slot] == 0.0 or problem.box[0, i] == problem.box[1, i]:
                continue
            store(gradient, i * WIDTH, load(gradient, i * WIDTH) + design[i, slot] * slopes[mine] * first)
            for other in range(mine + 1):
                second = load(sums, (_SECOND + mine * (mine + 1) // 2 + other) * WIDTH) * slopes[mine] * slopes[other]
                if other == mine:
                    second += first * bends[mine]
                second *= design[i, slot]
                for j in range(edges[other], min(edges[other + 1], i + 1)):
                    cell = (i * design.shape[0] + j) * WIDTH
                    store(hessian, cell, load(hessian, cell) + second * design[j, slot])


@helper
def evaluate_replicates(
    problem: Problem, digits: float | None, sample: Sample, at: Singles, stage: int, gradient: Singles, hessian: Singles
) -> Lanes:
    """-log L at the coefficients `at`, with its derivatives; inf where the scale of persistence is out of range."""
    zero = total = single(0.0)
    one = single(1.0)
    for cell in range(0, gradient.size, WIDTH):
        store(gradient, cell, zero)
    for cell in range(0, hessian.size, WIDTH):
        store(hessian, cell, zero)
    for row in range(sample.rows.size - 1):
        slot = sample.slots[sample.rows[row]]
        x0, slope0, bend0 = linked(problem.links[0], _predictor(problem, 0, at, slot))
        second = _predictor(problem, 1, at, slot)
        if problem.discovery:
            x1, slope1, bend1 = linked(problem.links[1], second)
        else:
            x1 = bend1 = exp(-second)
            slope1 = -x1
            total += where(at_least(second, -second) > 1.00001 * MOST_LOG_SCALE, np.inf, zero)
        x = x0, x1, _predictor(problem, 2, at, slot), _predictor(problem, 3, at, slot)
        _add_up_row(problem, digits, sample, row, x, stage)
        total += load(sample.sums, 0)
        slopes = slope0, slope1, one, one
        _through_design(problem, slot, slopes, (bend0, bend1, zero, zero), sample.sums, gradient, hessian)
    return total
