"""Whether the counts agree with the weights that pooling gives to years, or to classes."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from acmest.permits.pooled import WEIGHTS, beta_nodes
from acmest.records.years import Stratum

_LEAST_DETECTION = 1e-4  # below it, nobody searched


def _log_likelihood(stratum: Stratum, log_deaths: float) -> float:
    """The count is Poisson(g·deaths), with g from the stratum's Beta. A constant is left out."""
    finds = math.exp(log_deaths) * np.maximum(beta_nodes(stratum.a, stratum.b), 1e-200)
    logs = stratum.found * np.log(finds) - finds
    return float(logs.max() + np.log(WEIGHTS @ np.exp(logs - logs.max())))


def _highest(function: Callable[[float], float], near: float) -> float:
    from scipy.optimize import minimize_scalar

    return -minimize_scalar(
        lambda x: -function(x), bounds=(near - 5, near + 5), method="bounded", options={"xatol": 1e-7}
    ).fun


def weights_p_value(strata: Sequence[Stratum]) -> float | None:
    """By the likelihood ratio of free expected deaths to ones in proportion to the weights; None for one stratum."""
    from scipy.special import chdtrc

    informative = [each for each in strata if each.weight and each.a / (each.a + each.b) > _LEAST_DETECTION]
    if len(informative) < 2:
        return None
    if not (found := sum(each.found for each in informative)):
        return 1.0
    free = sum(
        _highest(partial(_log_likelihood, each), math.log(each.found * (each.a + each.b) / each.a))
        for each in informative
        if each.found
    )
    tied = _highest(
        lambda x: sum(_log_likelihood(each, x + math.log(each.weight)) for each in informative),
        math.log(found / sum(each.weight * each.a / (each.a + each.b) for each in informative)),
    )
    return float(chdtrc(len(informative) - 1, max(2 * (free - tied), 0)))
