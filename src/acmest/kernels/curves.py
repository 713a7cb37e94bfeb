"""The persistence and proficiency families, in the one form that all kernels use.

Every persistence family is a standard law in z = slope·(log t - centre).
Every proficiency family comes from sight = level·exp(-age_fade·t)·search_fade^j, as S = sight or sight/(1 + sight).
"""

import math
from typing import NamedTuple

from acmest.kernels.elementary import exp, exp_minus_exp, normal_tail
from acmest.kernels.jit import inline
from acmest.kernels.lanes import Lanes

WEIBULL, LOG_NORMAL, LOG_LOGISTIC = range(3)
AGE_DECAY, LOGISTIC, SEARCH_DECAY = range(3)


class Curves(NamedTuple):
    law: int
    slope: float
    centre: float
    logistic: bool
    level: float
    age_fade: float
    search_fade: float
    bleed: float


@inline
def curves_of(law: int, proficiency: int, p0: float, p1: float, s0: float, s1: float, bleed: float) -> Curves:
    """From the constructors' parameters: (p0, p1) of persistence, and (s0, s1) of proficiency."""
    slope, centre = (1.0 / p1, p0) if law == LOG_NORMAL else (p0, -math.log(p1))
    if proficiency == SEARCH_DECAY:
        return Curves(law, slope, centre, False, s0, 0.0, s1, bleed)
    return Curves(law, slope, centre, proficiency == LOGISTIC, math.exp(-s0), s1, 1.0, bleed)


@inline
def survival(law: int, z: Lanes) -> Lanes:
    if law == WEIBULL:
        return exp_minus_exp(z)
    if law == LOG_LOGISTIC:
        return 1.0 / (1.0 + exp(z))
    return normal_tail(z)


@inline
def chance_seen(curves: Curves, sight: Lanes) -> Lanes:
    return sight / (1.0 + sight) if curves.logistic else sight
