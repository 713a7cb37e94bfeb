"""A damped Newton method in a box, for likelihoods whose parameters are linear in a design matrix.

A history's likelihood depends on three linear predictors: (l, log s, unused) for persistence, and the proficiency's two
parameters and B for discovery. The lanes are histories, as in `likelihood`, and the design has a row for each
coefficient and a column for each history.
"""

import math
from typing import NamedTuple

from acmest.checks import Floats, Ints
from acmest.kernels.elementary import exp
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, any_lane, at_least, at_most, lane_sum, load, splat, store, where
from acmest.kernels.likelihood import Local, discovery_block, persistence_block

IDENTITY, LOG, LOGIT = range(3)
MOST_LOG_SCALE = math.log(20.0)
VECTORS, DERIVATIVES = 5, 9  # rows of the two scratch arrays

_MOST_STEPS = 300
_LONGEST_STEP = 3.0  # of any predictor: a longer one could land where a link is flat, and look converged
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
    derivatives: Floats  # for each history: the gradient, then the Hessian's diagonal and cross terms
    vectors: Floats
    hessian: Floats  # its lower triangle, at the last point accepted
    factor: Floats


@inline
def _predictor(problem: Problem, number: int, coefficients: Floats, slot: int) -> Lanes:
    total = splat(0.0)
    for row in range(problem.edges[number], problem.edges[number + 1]):
        total += coefficients[row] * load(problem.design, row * problem.design.shape[1] + slot)
    return total


@inline
def _linked(link: int, predictor: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The parameter, with its first two derivatives."""
    if link == IDENTITY:
        return predictor, splat(1.0), splat(0.0)
    odds = exp(at_most(predictor, 100.0))
    if link == LOG:
        return odds, odds, odds
    rest = 1.0 / (1.0 + odds)
    chance = odds * rest
    return chance, chance * rest, chance * rest * (rest - chance)


@inline
def _discovery(problem: Problem, block: int, w: Lanes, coefficients: Floats) -> Local:
    slot, zero = block * WIDTH, splat(0.0)
    x0, d0, c0 = _linked(problem.links[0], _predictor(problem, 0, coefficients, slot))
    x1, d1, c1 = _linked(problem.links[1], _predictor(problem, 1, coefficients, slot))
    x = (x0, x1, _predictor(problem, 2, coefficients, slot))
    first, last = problem.starts[block], problem.starts[block + 1]
    value, g, h, cross = discovery_block(problem.family, problem.table, first, last, w, x, (splat(1.0), zero, zero))
    diagonal = (h[0] * d0 * d0 + g[0] * c0, h[1] * d1 * d1 + g[1] * c1, h[2])
    return Local(value, (g[0] * d0, g[1] * d1, g[2]), diagonal, (cross[0] * d0 * d1, cross[1] * d0, cross[2] * d1))


@inline
def _persistence(problem: Problem, block: int, w: Lanes, coefficients: Floats) -> Local:
    """A box cannot hold an additive log scale in range, so a steep wall does."""
    slot, zero = block * WIDTH, splat(0.0)
    location, log_scale = _predictor(problem, 0, coefficients, slot), _predictor(problem, 1, coefficients, slot)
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


@helper
def _evaluate(problem: Problem, weights: Floats, coefficients: Floats, derivatives: Floats) -> float:
    total, size = splat(0.0), weights.size
    for block in range(problem.starts.size - 1):
        w = load(weights, block * WIDTH)
        if problem.discovery:
            local = _discovery(problem, block, w, coefficients)
        else:
            local = _persistence(problem, block, w, coefficients)
        total += w * local.value
        for i in range(3):
            for first, value in ((0, local.gradient[i]), (3, local.diagonal[i]), (6, local.cross[i])):
                store(derivatives, (first + i) * size + block * WIDTH, where(w > 0.0, w * value, 0.0))
    return lane_sum(total)


@helper
def _through_design(problem: Problem, derivatives: Floats, gradient: Floats, hessian: Floats) -> None:
    """The chain rule, for the coefficients that are not held."""
    design, size, low, high = problem.design, problem.design.shape[1], problem.box[0], problem.box[1]
    for mine in range(3):
        for i in range(problem.edges[mine], problem.edges[mine + 1]):
            total = splat(0.0)
            for slot in range(0, size if low[i] < high[i] else 0, WIDTH):
                total += load(design, i * size + slot) * load(derivatives, mine * size + slot)
            gradient[i] = lane_sum(total)
            for other in range(mine + 1):
                second = (3 + mine if other == mine else 5 + mine + other) * size
                for j in range(problem.edges[other], min(problem.edges[other + 1], i + 1)):
                    total = splat(0.0)
                    for slot in range(0, size if low[i] < high[i] and low[j] < high[j] else 0, WIDTH):
                        both = load(design, i * size + slot) * load(design, j * size + slot)
                        total += both * load(derivatives, second + slot)
                    hessian[i, j] = lane_sum(total)


@helper
def _cholesky(hessian: Floats, free: Floats, damping: float, factor: Floats) -> bool:
    """The diagonal of `factor` holds reciprocals, and 0 for a coefficient that is not free."""
    for i in range(free.size):
        pivot = hessian[i, i] + damping * (abs(hessian[i, i]) + 1e-3)
        for j in range(i):
            total = hessian[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * factor[j, j] if free[i] else 0.0
            pivot -= factor[i, j] * factor[i, j]
        if free[i] and not pivot > 0.0:
            return False
        factor[i, i] = 1.0 / math.sqrt(pivot) if free[i] else 0.0
    return True


@helper
def _newton_step(scratch: Scratch, gradient: Floats, free: Floats, step: Floats) -> float:
    """Solve H·step = -g with just enough damping. Returns twice the fall that the step promises."""
    damping, factor, decrement = 1e-10, scratch.factor, 0.0
    while not _cholesky(scratch.hessian, free, damping, factor):
        damping *= 100.0 if damping < 1e-5 else 4.0
        if damping > 1e12:
            return math.nan
    for i in range(step.size):
        total = -gradient[i]
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total * factor[i, i]
        decrement += step[i] * step[i]
    for i in range(step.size - 1, -1, -1):
        total = step[i]
        for k in range(i + 1, step.size):
            total -= factor[k, i] * step[k]
        step[i] = total * factor[i, i]
    return decrement


@helper
def _block_at_bounds(box: Floats, x: Floats, sign: float, direction: Floats, free: Floats) -> bool:
    """Hold each coefficient that `sign * direction` pushes against its bound. Returns whether any was."""
    changed = False
    for i in range(x.size):
        push = sign * direction[i]
        if free[i] and ((x[i] <= box[0, i] and push <= 0.0) or (x[i] >= box[1, i] and push >= 0.0)):
            free[i], changed = 0.0, True
    return changed


@inline
def _room(box: Floats, x: Floats, step: Floats, i: int) -> float:
    return (box[1 if step[i] > 0.0 else 0, i] - x[i]) / step[i] if step[i] else math.inf


@helper
def _first_length(problem: Problem, x: Floats, step: Floats) -> float:
    length = 1.0
    for number in range(2):
        for slot in range(0, problem.design.shape[1], WIDTH):
            change = _predictor(problem, number, step, slot)
            while any_lane(length * at_least(change, -change) > _LONGEST_STEP):
                length *= 0.5
    for i in range(x.size):
        length = min(length, _room(problem.box, x, step, i))
    return length


@helper
def _descend(problem: Problem, weights: Floats, tolerance: float, scratch: Scratch) -> tuple[float, bool]:
    """From the first of `scratch.vectors`, which ends up at the minimum."""
    vectors, box = scratch.vectors, problem.box
    x, trial, step, gradient, free = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    here, length, decrement = math.inf, 0.0, 0.0
    for i in range(x.size):
        trial[i] = x[i]
    for _ in range(_MOST_STEPS):
        there = _evaluate(problem, weights, trial, scratch.derivatives)
        slack = 1e-12 * (1.0 + min(abs(here), abs(there)))  # the rounding of the sum
        if there < math.inf and there <= here - 1e-4 * length * decrement + slack:
            here = there
            for i in range(x.size):
                x[i], free[i] = trial[i], 1.0
            _through_design(problem, scratch.derivatives, gradient, scratch.hessian)
            _block_at_bounds(box, x, -1.0, gradient, free)
            decrement = _newton_step(scratch, gradient, free, step)
            while decrement < math.inf and _block_at_bounds(box, x, 1.0, step, free):
                decrement = _newton_step(scratch, gradient, free, step)
            if not decrement < math.inf:
                break
            length = _first_length(problem, x, step)
        elif length == 0.0:
            break
        else:
            length *= 0.3
        size = 0.0
        for i in range(x.size):
            reached = length >= _room(box, x, step, i)
            trial[i] = box[1 if step[i] > 0.0 else 0, i] if reached else x[i] + length * step[i]
            size += step[i] * step[i]
        if decrement <= tolerance + slack:
            # Near a true minimum the last step is tiny, and doubles the digits for free. On a flat ridge it is not.
            for i in range(x.size if size < 1e-5 else 0):
                x[i] = trial[i]
            return here, True
    return here, False


@kernel
def minimise_regression(
    problem: Problem, weights: Floats, guesses: Floats, tolerance: float, scratch: Scratch, out: Floats
) -> None:
    """For each row of `weights`, the best of the minima reached from `guesses`: coefficients, value, converged."""
    x, size = scratch.vectors[0], guesses.shape[1]
    for row in range(weights.shape[0]):
        for guess in range(guesses.shape[0]):
            for i in range(size):
                x[i] = guesses[guess, i]
            value, converged = _descend(problem, weights[row], tolerance, scratch)
            # On a tie the earlier guess stays, unless only the later one converged.
            margin = 1e-7 if converged and guess and not out[row, size + 1] else -1e-7
            if guess == 0 or value < out[row, size] + margin:
                out[row, size], out[row, size + 1] = value, converged
                for i in range(size):
                    out[row, i] = x[i]
