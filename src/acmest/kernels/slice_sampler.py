"""Draws from the posterior of a regression's coefficients, by elliptical slice sampling about a Student t.

The chain moves in scores: coefficient i is its prior's quantile at score i, whose own prior is standard normal or flat
between two ends. The method is that of Nishihara, Murray and Adams (2014), "Parallel MCMC with Generalized
Elliptical Slice Sampling". It has no step size, and rejects no move.
"""

import math
from typing import NamedTuple

from acmest.checks import Floats, Ints
from acmest.kernels.jit import helper, kernel
from acmest.kernels.regression import Problem, value_at

SCORE_STEPS = 1024  # of the quantiles' tables
FREEDOM = 6.0
TRIES = 24  # after which a move stays where it is


class Target(NamedTuple):
    problem: Problem
    weights: Floats
    free: Ints  # the coefficient of each score
    ranges: Floats  # rows of (low, high, 1 for a normal prior or 0 for a flat one)
    quantiles: Floats  # [score, SCORE_STEPS + 1]
    coefficients: Floats  # scratch, but for those that are held
    state: Floats  # scratch for `mixed_chance`


class Moves(NamedTuple):
    """A row for each move."""

    normals: Floats
    chi_squares: Floats  # with FREEDOM plus the number of scores for their degrees of freedom
    uniforms: Floats  # one for the slice, and TRIES for angles


@helper
def _log_density(target: Target, digits: float | None, scores: Floats) -> float:
    prior = 0.0
    for i in range(scores.size):
        first, last = target.ranges[i, 0], target.ranges[i, 1]
        if not first < scores[i] < last:
            return -math.inf
        place = (scores[i] - first) * (SCORE_STEPS / (last - first))
        step = min(int(place), SCORE_STEPS - 1)
        low, high = target.quantiles[i, step], target.quantiles[i, step + 1]
        target.coefficients[target.free[i]] = low + (place - step) * (high - low)
        prior -= 0.5 * target.ranges[i, 2] * scores[i] * scores[i]
    density = prior - value_at(target.problem, digits, target.weights, target.coefficients, target.state)
    return density if density > -math.inf else -math.inf


@kernel
def log_densities(target: Target, digits: float | None, scores: Floats, out: Floats) -> None:
    for row in range(out.size):
        out[row] = _log_density(target, digits, scores[row])


@kernel
def run_chain(
    target: Target, digits: float | None, centre: Floats, factor: Floats, moves: Moves, white: Floats, out: Floats
) -> None:
    """From the scores centre + factor·white, with `factor` lower triangular. Row i of `out` gets those after move i."""
    size = white.size
    here = math.nan
    power = 0.5 * (FREEDOM + size)
    for move in range(-1, out.shape[0]):  # the first pass only evaluates the start
        row = max(move, 0)
        square = FREEDOM
        for i in range(size):
            square += white[i] * white[i]
        scores = out[row]
        normals = moves.normals[row]
        scale = math.sqrt(square / moves.chi_squares[row])
        level = here + math.log(1.0 - moves.uniforms[row, 0])
        angle = 2.0 * math.pi * moves.uniforms[row, 1]
        low, high = angle - 2.0 * math.pi, angle
        for attempt in range(1, TRIES + 2):
            staying = move < 0 or attempt > TRIES
            kept, fresh = (1.0, 0.0) if staying else (math.cos(angle), scale * math.sin(angle))
            square = FREEDOM
            for i in range(size):
                square += (kept * white[i] + fresh * normals[i]) ** 2
                scores[i] = centre[i]
                for j in range(i + 1):
                    scores[i] += factor[i, j] * (kept * white[j] + fresh * normals[j])
            there = _log_density(target, digits, scores) + power * math.log(square)
            if staying or there > level:
                here = there
                for i in range(size):
                    white[i] = kept * white[i] + fresh * normals[i]
                break
            low, high = (angle, high) if angle < 0.0 else (low, angle)
            angle = low + (high - low) * moves.uniforms[row, min(attempt + 1, TRIES)]
