"""Calls the regression kernel: for a design matrix, or for a part with no covariates."""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats
from acmest.fitting.likelihood.part import Packed, Part
from acmest.kernels import regression
from acmest.kernels.heterogeneity import MOST_NODES
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.mixed_likelihood import PATH_ROWS
from acmest.kernels.regression_newton import minimise_regression

# -log of the error in a carcass's mean over heterogeneity. The rough one is far below the noise of any replicate.
FINE_DIGITS = 20.0
ROUGH_DIGITS = 9.0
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


def minimised(
    problem: regression.Problem,
    weights: Floats,
    guesses: Floats,
    tolerance: float,
    rough: bool,
    stops_early: bool = False,
) -> Minimum:
    """The best of the searches from each guess. One that `stops_early` has the accuracy that a site's replicate needs.

    The likelihood is even in the heterogeneity. So the search may cross 0, where a bound would hold it on a saddle.
    """
    size, slots = problem.design.shape
    digits = None
    if is_mixed(problem):
        digits = ROUGH_DIGITS if rough else FINE_DIGITS
        tolerance = max(tolerance, 1e-3 if rough else 1e-8)
    has_free_spread = is_mixed(problem) and problem.box[0, -1] < problem.box[1, -1]
    if has_free_spread:
        box = problem.box.copy()
        box[0, -1] = -box[1, -1]
        problem = problem._replace(box=box)
    derivatives = aligned(regression.DERIVATIVES, slots // WIDTH)
    vectors = np.empty((regression.VECTORS, size))
    hessian, factor = np.zeros((2, size, size))
    scratch = regression.Scratch(derivatives, vectors, hessian, factor, mixing_state(problem))
    out = np.empty((len(weights), size + 2))
    minimise_regression(problem, digits, weights, guesses, tolerance, stops_early, scratch, out)
    if has_free_spread:
        spread = np.abs(out[:, size - 1])
        out[:, size - 1] = np.where(spread < _NO_HETEROGENEITY, 0.0, spread)
    return Minimum(out, scratch.hessian)
