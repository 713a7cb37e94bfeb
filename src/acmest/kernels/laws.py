"""The laws of persistence. Each is a standard law in z = slope·(log t - centre), and no other kernel names one."""

import math

from acmest.checks import Floats
from acmest.kernels.elementary import exp, exp_minus_exp, log, normal_tail
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import Lanes, at_least, at_most, like, where

WEIBULL, LOG_NORMAL, LOG_LOGISTIC = range(3)
_NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)


@inline
def slope_and_centre(law: int, first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """From a family's two parameters: mu and sigma, or shape and rate."""
    if law == LOG_NORMAL:
        return 1.0 / second, first
    return first, -log(at_least(second, 1e-307))


@inline
def survival(law: int, z: Lanes) -> Lanes:
    if law == WEIBULL:
        return exp_minus_exp(z)
    if law == LOG_LOGISTIC:
        return 1.0 / (1.0 + exp(z))
    return normal_tail(z)


@inline
def standard_law(law: int, z: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The upper and lower tails, the density, and the first two derivatives of the log density."""
    z = at_most(at_least(z, -700.0), 700.0)
    if law == WEIBULL:
        e = exp(z)
        upper = exp(-e)
        lower = where(e < 1e-3, e * (1.0 - e * (0.5 - e * (1 / 6 - e / 24))), 1.0 - upper)
        return upper, lower, e * upper, 1.0 - e, -e
    if law == LOG_LOGISTIC:
        e = exp(z)
        upper = 1.0 / (1.0 + e)
        lower = e * upper
        return upper, lower, upper * lower, upper - lower, -2.0 * upper * lower
    tail = normal_tail(at_least(z, -z))
    upper = where(z < 0.0, 1.0 - tail, tail)
    lower = where(z < 0.0, tail, 1.0 - tail)
    return upper, lower, _NORMAL_PEAK * exp(-0.5 * z * z), -z, like(z, -1.0)


@helper
def lifetime_of(law: int, truth: Floats, uniform: float, normal: float) -> float:
    """A random lifetime, from one of the two random numbers. `truth` starts with the family's two parameters."""
    if law == LOG_NORMAL:
        return math.exp(truth[0] + truth[1] * normal)
    standard = -math.log1p(-uniform) if law == WEIBULL else uniform / (1.0 - uniform)
    return standard ** (1.0 / truth[0]) / truth[1]
