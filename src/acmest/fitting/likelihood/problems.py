"""Calls the regression kernel: for a design matrix, or for a part with no covariates."""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.fitting.likelihood.part import Packed, Part
from acmest.kernels import regression
from acmest.kernels.heterogeneity import MOST_NODES
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.mixed_likelihood import PATH_ROWS
from acmest.kernels.regression_newton import (
    FINE_DIGITS,
    FINE_TOLERANCE,
    ROUGH_DIGITS,
    ROUGH_TOLERANCE,
    minimise_regression,
)
from acmest.kernels.replicate_newton import refit_replicates

MOST_HETEROGENEITY = 5.0
_NO_HETEROGENEITY = 0.01


def plain_problem(part: Part, packed: Packed, box: Floats) -> regression.Problem:
    """Each predictor is one coefficient, with no link."""
    size = box.shape[1]
    return regression.Problem(
        discovery=part.role == "proficiency",
        family=part.family.code,
        links=np.full(size, regression.IDENTITY),
        edges=np.arange(size + 1),
        design=np.ones((size, packed.weights.shape[1])),
        table=packed.table,
        starts=packed.starts,
        box=box,
    )


def is_mixed(problem: regression.Problem) -> bool:
    return problem.links.size > 3


def mixing_state(problem: regression.Problem) -> Floats:
    return aligned(MOST_NODES * PATH_ROWS if is_mixed(problem) else 1)


class Minimum(NamedTuple):
    results: Floats  # for each row of weights: the coefficients, the value, and whether it converged
    hessian: Floats  # the lower triangle of the last


def unfolded(problem: regression.Problem) -> regression.Problem:
    """The likelihood is even in the heterogeneity. So a search may cross 0, where a bound would hold it on a saddle."""
    if not (is_mixed(problem) and problem.box[0, -1] < problem.box[1, -1]):
        return problem
    box = problem.box.copy()
    box[0, -1] = -box[1, -1]
    return problem._replace(box=box)


def folded(spreads: Floats) -> Floats:
    """The heterogeneities that a search of an `unfolded` problem stands for."""
    sizes = np.abs(spreads)
    return sizes * (sizes >= _NO_HETEROGENEITY)


def _with_spread_folded(problem: regression.Problem, results: Floats) -> Floats:
    if is_mixed(problem) and problem.box[0, -1] < problem.box[1, -1]:
        results[:, -3] = folded(results[:, -3])
    return results


def minimised(problem: regression.Problem, weights: Floats, guesses: Floats, tolerance: float, rough: bool) -> Minimum:
    """The best of the searches from each guess."""
    size, slots = problem.design.shape
    digits = None
    if is_mixed(problem):
        digits = ROUGH_DIGITS if rough else FINE_DIGITS
        tolerance = max(tolerance, ROUGH_TOLERANCE if rough else FINE_TOLERANCE)
    derivatives = aligned(regression.DERIVATIVES, slots // WIDTH)
    vectors = np.empty((regression.VECTORS, size))
    hessian, factor = np.zeros((2, size, size))
    scratch = regression.Scratch(derivatives, vectors, hessian, factor, mixing_state(problem))
    out = np.empty((len(weights), size + 2))
    minimise_regression(unfolded(problem), digits, weights, guesses, tolerance, scratch, out)
    return Minimum(_with_spread_folded(problem, out), scratch.hessian)


def refitted(problem: regression.Problem, slots: Ints, weights: Floats, guesses: Floats) -> Floats:
    """The results of `minimised`, to the digits that an interval can show. Those that did not converge need it too."""
    out = np.empty((len(weights), guesses.shape[1] + 2))
    refit_replicates(unfolded(problem), ROUGH_DIGITS if is_mixed(problem) else None, slots, weights, guesses, out)
    return _with_spread_folded(problem, out)
