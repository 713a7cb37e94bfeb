"""A damped Newton method in a box, for a regression's coefficients."""

import math

from acmest.checks import Floats
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, any_lane, at_least
from acmest.kernels.regression import Problem, Scratch, evaluate, predictor, through_design

# Of the decrement, which is twice the fall that a step promises
POINT_TOLERANCE = 1e-9
REFIT_TOLERANCE = 1e-6
# With heterogeneity: the least tolerance, and -log of the error in a carcass's mean over it
FINE_TOLERANCE, FINE_DIGITS = 1e-8, 20.0
ROUGH_TOLERANCE, ROUGH_DIGITS = 1e-3, 9.0

_MOST_STEPS = 300
_LONGEST_STEP = 3.0  # of any predictor: a longer one could land where a link is flat, and look converged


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
    damping = 1e-10
    factor = scratch.factor
    decrement = 0.0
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
            free[i] = 0.0
            changed = True
    return changed


@inline
def _room(box: Floats, x: Floats, step: Floats, i: int) -> float:
    return (box[1 if step[i] > 0.0 else 0, i] - x[i]) / step[i] if step[i] else math.inf


@helper
def _first_length(problem: Problem, x: Floats, step: Floats) -> float:
    length = 1.0
    for number in range(problem.edges.size - 1):
        for slot in range(0, problem.design.shape[1], WIDTH):
            change = predictor(problem, number, step, slot)
            while any_lane(length * at_least(change, -change) > _LONGEST_STEP):
                length *= 0.5
    for i in range(x.size):
        length = min(length, _room(problem.box, x, step, i))
    return length


@helper
def _descend(
    problem: Problem, digits: float | None, weights: Floats, tolerance: float, scratch: Scratch
) -> tuple[float, bool]:
    """From the first of `scratch.vectors`, which ends up at the minimum."""
    vectors = scratch.vectors
    box = problem.box
    x = vectors[0]
    trial = vectors[1]
    step = vectors[2]
    gradient = vectors[3]
    free = vectors[4]
    here = math.inf
    length = 0.0
    decrement = 0.0
    for i in range(x.size):
        trial[i] = x[i]
    for _ in range(_MOST_STEPS):
        there = evaluate(problem, digits, weights, trial, scratch)
        slack = 1e-12 * (1.0 + min(abs(here), abs(there)))  # the rounding of the sum
        if digits is not None:
            slack += math.exp(-digits)  # the rule changes in steps
        if there < math.inf and there <= here - 1e-4 * length * decrement + slack:
            here = there
            for i in range(x.size):
                x[i] = trial[i]
                free[i] = 1.0
            through_design(problem, scratch.derivatives, gradient, scratch.hessian)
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
    problem: Problem,
    digits: float | None,
    weights: Floats,
    guesses: Floats,
    tolerance: float,
    scratch: Scratch,
    out: Floats,
) -> None:
    """For each row of `weights`, the best of the minima reached from `guesses`: coefficients, value, converged.

    The rows weigh the same histories, unless the table has a run of blocks for each.
    """
    x = scratch.vectors[0]
    size = guesses.shape[1]
    blocks = weights.shape[1] // WIDTH
    discovery, family, links, edges, design, table, starts, box = problem
    for row in range(weights.shape[0]):
        first = row * blocks if starts.size > blocks + 1 else 0
        of_row = Problem(discovery, family, links, edges, design, table, starts[first : first + blocks + 1], box)
        for guess in range(guesses.shape[0]):
            for i in range(size):
                x[i] = guesses[guess, i]
            value, converged = _descend(of_row, digits, weights[row], tolerance, scratch)
            # On a tie the earlier guess stays, unless only the later one converged.
            margin = 1e-7 if converged and guess and not out[row, size + 1] else -1e-7
            if guess == 0 or value < out[row, size] + margin:
                out[row, size] = value
                out[row, size + 1] = converged
                for i in range(size):
                    out[row, i] = x[i]
