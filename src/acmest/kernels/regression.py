"""The likelihoods and their derivatives, where the parameters are linear in a design matrix.

A history's likelihood depends on three linear predictors: (l, log s, unused) for persistence, and the proficiency's two
parameters and B for discovery. The lanes are histories, as in `likelihood`, and the design has a row for each
coefficient and a column for each history. Unless `digits` is None, a fourth predictor has one coefficient, the
heterogeneity, and `digits` is -log of the error allowed in the mean over it.
"""

import math
from typing import Any, NamedTuple

from acmest.checks import Floats, Ints
from acmest.kernels.elementary import exp, log
from acmest.kernels.jit import helper, inline, unless_none
from acmest.kernels.lanes import WIDTH, Lanes, at_least, at_most, lane_sum, like, load, splat, store, where
from acmest.kernels.likelihood import Local, discovery_block, persistence_block
from acmest.kernels.mixed_likelihood import Histories, mixed_block, mixed_chance

IDENTITY, LOG, LOGIT = range(3)
MOST_LOG_SCALE = math.log(20.0)
VECTORS = 5  # rows of one scratch array
DERIVATIVES = 14  # rows of the other
_SECOND = 4  # the row where second derivatives start

_WALL = 1e3


class Problem(NamedTuple):
    discovery: bool
    family: int
    links: Ints  # for each predictor
    edges: Ints  # predictor i has the coefficients edges[i] to edges[i + 1]
    design: Floats
    table: Floats
    starts: Ints
    box: Floats


class Scratch(NamedTuple):
    derivatives: Floats  # for each history: the gradient, then the rows of the Hessian's lower triangle
    vectors: Floats
    hessian: Floats  # its lower triangle, at the last point accepted
    factor: Floats
    state: Floats  # for `mixed_block`


@inline
def predictor(problem: Problem, number: int, coefficients: Floats, slot: int) -> Lanes:
    total = splat(0.0)
    for row in range(problem.edges[number], problem.edges[number + 1]):
        total += coefficients[row] * load(problem.design, row * problem.design.shape[1] + slot)
    return total


@inline
def linked(link: int, predictor: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The parameter, with its first two derivatives."""
    if link == IDENTITY:
        return predictor, like(predictor, 1.0), like(predictor, 0.0)
    odds = exp(at_most(predictor, 100.0))
    if link == LOG:
        return odds, odds, odds
    rest = 1.0 / (1.0 + odds)
    chance = odds * rest
    return chance, chance * rest, chance * rest * (rest - chance)


@inline
def _discovery(problem: Problem, block: int, w: Lanes, coefficients: Floats) -> Local:
    slot = block * WIDTH
    zero = splat(0.0)
    x0, d0, c0 = linked(problem.links[0], predictor(problem, 0, coefficients, slot))
    x1, d1, c1 = linked(problem.links[1], predictor(problem, 1, coefficients, slot))
    x = (x0, x1, predictor(problem, 2, coefficients, slot))
    first, last = problem.starts[block], problem.starts[block + 1]
    value, g, h, cross = discovery_block(problem.family, problem.table, first, last, w, x, (splat(1.0), zero, zero))
    diagonal = (h[0] * d0 * d0 + g[0] * c0, h[1] * d1 * d1 + g[1] * c1, h[2])
    return Local(value, (g[0] * d0, g[1] * d1, g[2]), diagonal, (cross[0] * d0 * d1, cross[1] * d0, cross[2] * d1))


@inline
def _persistence(problem: Problem, block: int, w: Lanes, coefficients: Floats) -> Local:
    """A box cannot hold an additive log scale in range, so a steep wall does."""
    slot = block * WIDTH
    zero = splat(0.0)
    location = predictor(problem, 0, coefficients, slot)
    log_scale = predictor(problem, 1, coefficients, slot)
    slope = exp(-log_scale)
    value, g, h, cross = persistence_block(
        problem.family, problem.table, problem.starts[block], w, location, slope, 0.0
    )
    excess = log_scale - at_most(at_least(log_scale, -MOST_LOG_SCALE), MOST_LOG_SCALE)
    curve = slope * (slope * h[0] + g[0]) + where(excess * excess > 0.0, 2.0 * _WALL, 0.0)
    return Local(
        value + _WALL * excess * excess,
        (slope * g[1], 2.0 * _WALL * excess - slope * g[0], zero),
        (slope * slope * h[1], curve, zero),
        (-slope * (g[1] + slope * cross[0]), zero, zero),
    )


@inline
def _histories(problem: Problem, block: int) -> Histories:
    return Histories(problem.family, problem.table, problem.starts[block], problem.starts[block + 1])


@inline
def _plain(problem: Problem, block: int, w: Lanes, coefficients: Floats) -> Local:
    if problem.discovery:
        return _discovery(problem, block, w, coefficients)
    return _persistence(problem, block, w, coefficients)


@inline
def _plain_derivatives(_: None, problem: Problem, block: int, w: Lanes, coefficients: Floats, state: Floats) -> tuple:
    value, g, h, cross = _plain(problem, block, w, coefficients)
    return value, (g[0], g[1], g[2], splat(0.0), h[0], cross[0], h[1], cross[1], cross[2], h[2])


@unless_none(_plain_derivatives)
@inline
def _derivatives(digits: Any, problem: Problem, block: int, w: Lanes, coefficients: Floats, state: Floats) -> tuple:
    """A block's value, and the rows of `Scratch.derivatives`."""
    slot = block * WIDTH
    x0, d0, c0 = linked(problem.links[0], predictor(problem, 0, coefficients, slot))
    x1, d1, c1 = linked(problem.links[1], predictor(problem, 1, coefficients, slot))
    x = (x0, x1, predictor(problem, 2, coefficients, slot))
    value, g, h = mixed_block(_histories(problem, block), w, x, splat(coefficients[-1]), digits, state)
    gradient = g[0] * d0, g[1] * d1, g[2], g[3]
    of_sight = h[0] * d0 * d0 + g[0] * c0, h[1] * d0 * d1, h[2] * d1 * d1 + g[1] * c1
    others = h[3] * d0, h[4] * d1, h[5], h[6] * d0, h[7] * d1, h[8], h[9]
    return value, gradient + of_sight + others


@inline
def _plain_value(_: None, problem: Problem, block: int, w: Lanes, coefficients: Floats, state: Floats) -> Lanes:
    """The compiler drops the derivatives, which nothing reads."""
    return _plain(problem, block, w, coefficients).value


@unless_none(_plain_value)
@inline
def _value(digits: Any, problem: Problem, block: int, w: Lanes, coefficients: Floats, state: Floats) -> Lanes:
    slot = block * WIDTH
    x0 = linked(problem.links[0], predictor(problem, 0, coefficients, slot))[0]
    x1 = linked(problem.links[1], predictor(problem, 1, coefficients, slot))[0]
    x = (x0, x1, predictor(problem, 2, coefficients, slot))
    return -log(where(w > 0.0, mixed_chance(_histories(problem, block), x, coefficients[-1], digits, state), 1.0))


@helper
def value_at(problem: Problem, digits: float | None, weights: Floats, coefficients: Floats, state: Floats) -> float:
    total = splat(0.0)
    for block in range(problem.starts.size - 1):
        w = load(weights, block * WIDTH)
        total += w * _value(digits, problem, block, w, coefficients, state)
    return lane_sum(total)


@helper
def evaluate(problem: Problem, digits: float | None, weights: Floats, coefficients: Floats, scratch: Scratch) -> float:
    total = splat(0.0)
    size = weights.size
    for block in range(problem.starts.size - 1):
        w = load(weights, block * WIDTH)
        value, derivatives = _derivatives(digits, problem, block, w, coefficients, scratch.state)
        total += w * value
        for i in range(len(derivatives)):
            store(scratch.derivatives, i * size + block * WIDTH, where(w > 0.0, w * derivatives[i], 0.0))
    return lane_sum(total)


@helper
def through_design(problem: Problem, derivatives: Floats, gradient: Floats, hessian: Floats) -> None:
    """The chain rule, for the coefficients that are not held."""
    design = problem.design
    size = problem.design.shape[1]
    low = problem.box[0]
    high = problem.box[1]
    for mine in range(problem.edges.size - 1):
        for i in range(problem.edges[mine], problem.edges[mine + 1]):
            total = splat(0.0)
            for slot in range(0, size if low[i] < high[i] else 0, WIDTH):
                total += load(design, i * size + slot) * load(derivatives, mine * size + slot)
            gradient[i] = lane_sum(total)
            for other in range(mine + 1):
                second = (_SECOND + mine * (mine + 1) // 2 + other) * size
                for j in range(problem.edges[other], min(problem.edges[other + 1], i + 1)):
                    total = splat(0.0)
                    for slot in range(0, size if low[i] < high[i] and low[j] < high[j] else 0, WIDTH):
                        both = load(design, i * size + slot) * load(design, j * size + slot)
                        total += both * load(derivatives, second + slot)
                    hessian[i, j] = lane_sum(total)
