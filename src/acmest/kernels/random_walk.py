"""Poisson counts whose means are sums of rates, and whose log rates take a random walk. The algebra is banded."""

import math
from typing import NamedTuple

from acmest.checks import Floats, Ints
from acmest.kernels.jit import helper, kernel

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 30
_DECREMENT = 1e-7
_LEAST_MEAN = 1e-200


class Walk(NamedTuple):
    """A count's mean is its row of `design` times the rates."""

    design: Floats  # [count, rate]
    reach: Ints  # [count, 2]: the first of its rates, and one past the last
    counts: Floats
    prior_counts: Floats  # of each rate; they keep the level finite
    previous: Ints  # the rate from which each one steps, or -1
    stiffness: Floats  # one over the weeks that the step takes
    band: int  # no count or step joins two rates that are further apart


@helper
def _mean(walk: Walk, row: int, rates: Floats) -> float:
    mean = _LEAST_MEAN
    for i in range(walk.reach[row, 0], walk.reach[row, 1]):
        mean += walk.design[row, i] * rates[i]
    return mean


@helper
def _log_posterior(walk: Walk, precision: float, logs: Floats, rates: Floats) -> float:
    """It also fills `rates`."""
    value = 0.0
    for i in range(logs.size):
        rates[i] = math.exp(logs[i])
        value += walk.prior_counts[i] * logs[i]
        if walk.previous[i] >= 0:
            change = logs[i] - logs[walk.previous[i]]
            value -= 0.5 * precision * walk.stiffness[i] * change * change
    for row in range(walk.counts.size):
        mean = _mean(walk, row, rates)
        value += walk.counts[row] * math.log(mean) - mean
    return value


@helper
def _score(walk: Walk, precision: float, logs: Floats, rates: Floats, gradient: Floats, information: Floats) -> None:
    """Fills the gradient, and Fisher's information as `information[i, k]` for the rates i and i - k."""
    for i in range(logs.size):
        gradient[i] = walk.prior_counts[i]
        for k in range(walk.band + 1):
            information[i, k] = 0.0
        information[i, 0] = walk.prior_counts[i] + 1e-9
        before = walk.previous[i]
        if before >= 0:
            pull = precision * walk.stiffness[i]
            gradient[i] -= pull * (logs[i] - logs[before])
            gradient[before] += pull * (logs[i] - logs[before])
            information[i, 0] += pull
            information[before, 0] += pull
            information[i, i - before] -= pull
    for row in range(walk.counts.size):
        mean = _mean(walk, row, rates)
        for i in range(walk.reach[row, 0], walk.reach[row, 1]):
            share = walk.design[row, i] * rates[i] / mean
            gradient[i] += share * (walk.counts[row] - mean)
            for j in range(walk.reach[row, 0], i + 1):
                information[i, i - j] += share * walk.design[row, j] * rates[j]


@helper
def _factorise(matrix: Floats) -> None:
    """Cholesky's lower factor, in place."""
    band = matrix.shape[1] - 1
    for i in range(matrix.shape[0]):
        first = max(i - band, 0)
        for j in range(first, i + 1):
            value = matrix[i, i - j]
            for k in range(first, j):
                value -= matrix[i, i - k] * matrix[j, j - k]
            matrix[i, i - j] = math.sqrt(max(value, 1e-12)) if i == j else value / matrix[j, 0]


@helper
def _solve_lower(factor: Floats, values: Floats) -> None:
    for i in range(values.size):
        for k in range(1, min(factor.shape[1], i + 1)):
            values[i] -= factor[i, k] * values[i - k]
        values[i] /= factor[i, 0]


@helper
def _solve_upper(factor: Floats, values: Floats) -> None:
    for i in range(values.size - 1, -1, -1):
        values[i] /= factor[i, 0]
        for k in range(1, min(factor.shape[1], i + 1)):
            values[i - k] -= factor[i, k] * values[i]


@kernel
def fit_walk(walk: Walk, spread: float, logs: Floats, factor: Floats, scratch: Floats) -> float:
    """Move `logs` to the posterior's mode by Fisher scoring, for steps of the standard deviation `spread`.

    `factor` gets Cholesky's factor of the information there, and `scratch` is three rows like `logs`. Returns Laplace's
    log marginal likelihood, up to a constant that does not depend on the spread.
    """
    rates = scratch[0]
    step = scratch[1]
    trial = scratch[2]
    precision = 1.0 / (spread * spread)
    value = _log_posterior(walk, precision, logs, rates)
    for _ in range(_MOST_ITERATIONS):
        _score(walk, precision, logs, rates, step, factor)
        _factorise(factor)
        _solve_lower(factor, step)
        decrement = 0.0
        for i in range(logs.size):
            decrement += step[i] * step[i]
        if decrement < _DECREMENT:
            break
        _solve_upper(factor, step)
        length = 1.0
        reached = value
        for _ in range(_MOST_HALVINGS):
            for i in range(logs.size):
                trial[i] = logs[i] + length * step[i]
            reached = _log_posterior(walk, precision, trial, rates)
            if reached > value + 0.1 * length * decrement:
                break
            length *= 0.5
        if not reached > value:
            break
        value = reached
        for i in range(logs.size):
            logs[i] = trial[i]
    for i in range(logs.size):
        value -= math.log(factor[i, 0])
        if walk.previous[i] >= 0:
            value -= math.log(spread)
    return value


@kernel
def draw_walks(modes: Floats, factors: Floats, chosen: Ints, normals: Floats) -> None:
    """Turn each row of standard `normals` into log rates, from the normal approximation of the fit `chosen` for it."""
    for row in range(chosen.size):
        _solve_upper(factors[chosen[row]], normals[row])
        for i in range(normals.shape[1]):
            normals[row, i] += modes[chosen[row], i]
