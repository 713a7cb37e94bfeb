"""The profile likelihood of a regression, for one parameter of one row."""

import numpy as np

from acmest.checks import Floats
from acmest.fitting.formulas.formula import Row
from acmest.fitting.likelihood.problems import minimised
from acmest.fitting.likelihood.profile import profile_ends
from acmest.fitting.models.links import parameter_value
from acmest.fitting.models.predictors import Predictors
from acmest.kernels.regression import IDENTITY

_TOLERANCE = 1e-9
_MOST_PREDICTOR = 40.0  # under a log or a logit, past this the value no longer moves
_STEP = 0.05


def row_interval(
    predictors: Predictors, weights: Floats, starts: Floats, row: Row, slot: int, level: float
) -> tuple[float, float]:
    """The kernel can hold only a coefficient, so the row's predictor takes the place of the one it leans on most.

    The first of the `starts` is the maximum.
    """
    problem = predictors.problem
    link = predictors.links[slot]
    contrast = np.zeros(starts.shape[1])
    contrast[predictors.span(slot)] = predictors.designs[slot].at([row])[0]
    pivot = int(np.abs(contrast).argmax())
    design = problem.design - np.outer(contrast, problem.design[pivot]) / contrast[pivot]
    design[pivot] = problem.design[pivot] / contrast[pivot]
    centre = float(contrast @ starts[0])

    def least_at(predictor: float) -> float:
        box, guesses = problem.box.copy(), starts.copy()
        box[:, pivot] = predictor
        guesses[:, pivot] = predictor
        held = problem._replace(design=design, box=box)
        return float(minimised(held, weights, guesses, _TOLERANCE, rough=False).results[0, -2])

    least = least_at(centre)
    limits = (link.low, link.high) if link.code == IDENTITY else (-_MOST_PREDICTOR, _MOST_PREDICTOR)
    ends = profile_ends(lambda predictor: least_at(predictor) - least, centre, _STEP, limits, level)
    low, high = np.sort(parameter_value(predictors.names[slot], link.value(np.array(ends)))).tolist()
    return low, high
