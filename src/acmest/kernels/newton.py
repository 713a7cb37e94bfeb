"""A damped Newton method in a box, for up to three parameters. A minimum on a bound is reached exactly."""

import math
from typing import NamedTuple

from acmest.checks import Floats, Ints
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH
from acmest.kernels.likelihood import Local, Point, discovery_nll, persistence_nll

# Places in a result, which holds the point first
VALUE = 3
CONVERGED = 4
HESSIAN = 5
RESULT_SIZE = 11

_MOST_STEPS = 200
_DECREMENT = 1e-7  # twice the fall that a Newton step promises
_SAME_BASIN = 0.1  # a squared distance, in standard errors


class _Problem(NamedTuple):
    discovery: bool
    family: int
    origin: float
    low: Point
    high: Point


@inline
def _dot(u: Point, v: Point) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inline
def _unblocked(problem: _Problem, x: Point, direction: Point, free: Point) -> Point:
    """`free`, with 0 for each parameter that `direction` pushes against its bound."""
    low = problem.low
    high = problem.high
    d = direction
    return (
        0.0 if (x[0] <= low[0] and d[0] <= 0.0) or (x[0] >= high[0] and d[0] >= 0.0) else free[0],
        0.0 if (x[1] <= low[1] and d[1] <= 0.0) or (x[1] >= high[1] and d[1] >= 0.0) else free[1],
        0.0 if (x[2] <= low[2] and d[2] <= 0.0) or (x[2] >= high[2] and d[2] >= 0.0) else free[2],
    )


@helper
def _newton_step(local: Local, free: Point) -> Point:
    """Solve H·d = -g in the free parameters, by LDLᵀ, with just enough damping to make H positive definite."""
    g0 = local.gradient[0] * free[0]
    g1 = local.gradient[1] * free[1]
    g2 = local.gradient[2] * free[2]
    h01 = local.cross[0] * free[0] * free[1]
    h02 = local.cross[1] * free[0] * free[2]
    h12 = local.cross[2] * free[1] * free[2]
    h = local.diagonal
    damping = 1e-12
    while damping < 1e12:
        d0 = h[0] + damping * (abs(h[0]) + 1e-3) if free[0] else 1.0
        l10 = h01 / d0
        l20 = h02 / d0
        d1 = (h[1] + damping * (abs(h[1]) + 1e-3) if free[1] else 1.0) - l10 * h01
        l21 = (h12 - l20 * h01) / d1
        d2 = (h[2] + damping * (abs(h[2]) + 1e-3) if free[2] else 1.0) - l20 * h02 - l21 * l21 * d1
        if d0 > 0.0 and d1 > 0.0 and d2 > 0.0:
            y1 = l10 * g0 - g1
            s2 = (l20 * g0 - l21 * y1 - g2) / d2
            s1 = y1 / d1 - l21 * s2
            return -g0 / d0 - l10 * s1 - l20 * s2, s1, s2
        damping = max(4.0 * damping, 1e-3)
    return math.nan, math.nan, math.nan


@inline
def _room(x: float, step: float, low: float, high: float) -> float:
    """The multiple of `step` that reaches a bound."""
    if step > 0.0:
        return (high - x) / step
    if step < 0.0:
        return (low - x) / step
    return math.inf


@inline
def _moved(x: float, step: float, length: float, low: float, high: float) -> float:
    if length >= _room(x, step, low, high):
        return high if step > 0.0 else low
    return min(max(x + length * step, low), high)


@inline
def _is_back_at(known: Floats, x: Point) -> bool:
    """Whether a search has come so near a minimum already found that it could only find it again."""
    distance = 0.0
    for i in range(3):
        distance += (x[i] - known[i]) ** 2 * max(abs(known[HESSIAN + i]), 1.0)
    return distance < _SAME_BASIN


@helper
def _descend(
    problem: _Problem, table: Floats, starts: Ints, weights: Floats, x: Point, known: Floats
) -> tuple[Point, Local, bool]:
    """`known` is the result of an earlier search, or empty."""
    low, high = problem.low, problem.high
    trial = x
    step = x
    length = 0.0
    decrement = 0.0
    here = Local(math.inf, x, x, x)
    for _ in range(_MOST_STEPS):
        if problem.discovery:
            there = discovery_nll(problem.family, table, starts, weights, trial)
        else:
            there = persistence_nll(problem.family, table, starts, weights, problem.origin, trial)
        slack = 1e-12 * (1.0 + min(abs(here.value), abs(there.value)))  # the rounding of the sum
        if there.value < math.inf and there.value <= here.value - 1e-4 * length * decrement + slack:
            x = trial
            here = there
            downhill = (-here.gradient[0], -here.gradient[1], -here.gradient[2])
            free = _unblocked(problem, x, downhill, (1.0, 1.0, 1.0))
            while True:
                step = _newton_step(here, free)
                before = free
                free = _unblocked(problem, x, step, free)
                if free == before:
                    break
            decrement = _dot(downhill, step)
            length = 1.0
            for i in range(3):
                length = min(length, _room(x[i], step[i], low[i], high[i]))
        elif length == 0.0:
            break
        else:
            length *= 0.3
        trial = (
            _moved(x[0], step[0], length, low[0], high[0]),
            _moved(x[1], step[1], length, low[1], high[1]),
            _moved(x[2], step[2], length, low[2], high[2]),
        )
        if decrement <= _DECREMENT + slack:
            # Near a true minimum the last step is tiny, and doubles the digits for free. On a flat ridge it is not.
            if _dot(step, step) > 1e-5:
                return x, here, True
            fall = decrement * length * (1.0 - length / 2.0)
            return trial, Local(here.value - fall, here.gradient, here.diagonal, here.cross), True
        if not decrement < math.inf or (known.size and here.value >= known[VALUE] and _is_back_at(known, trial)):
            break
    return x, here, False


@kernel
def minimise(
    discovery: bool,
    family: int,
    origin: float,
    table: Floats,
    starts: Ints,
    shared: bool,
    weights: Floats,
    box: Floats,
    guesses: Floats,
    out: Floats,
) -> None:
    """For each row of `weights`, the best minimum reached from the rows of `guesses`, within `box[0]` to `box[1]`.

    The rows weigh the same histories if `shared`. Otherwise each has its own run of blocks in the table.
    """
    low = (box[0, 0], box[0, 1], box[0, 2])
    high = (box[1, 0], box[1, 1], box[1, 2])
    problem = _Problem(discovery, family, origin, low, high)
    blocks = weights.shape[1] // WIDTH
    for row in range(weights.shape[0]):
        first = 0 if shared else row * blocks
        for guess in range(guesses.shape[0]):
            start = (guesses[guess, 0], guesses[guess, 1], guesses[guess, 2])
            known = out[row, : RESULT_SIZE if guess and weights.shape[0] > 1 and out[row, CONVERGED] else 0]
            x, local, converged = _descend(
                problem, table, starts[first : first + blocks + 1], weights[row], start, known
            )
            # On a tie the earlier guess stays, unless only the later one converged.
            margin = _DECREMENT if converged and guess and not out[row, CONVERGED] else -_DECREMENT
            if guess == 0 or local.value < out[row, VALUE] + margin:
                out[row, VALUE] = local.value
                out[row, CONVERGED] = converged
                for i in range(3):
                    out[row, i] = x[i]
                    out[row, HESSIAN + i] = local.diagonal[i]
                    out[row, HESSIAN + 3 + i] = local.cross[i]
