"""exp, log and the normal tail on `Lanes`. Numba's own are scalar calls, slower than NumPy's.

Each polynomial is the Chebyshev interpolant of the function named beside it.
"""

import math

from acmest.kernels.jit import inline
from acmest.kernels.lanes import Lanes, as_exponent, at_least, at_most, is_single, polynomial, split_exponent, where

_LOG_2 = math.log(2)
_LOG2_E = 1 / _LOG_2
_LOG2_LOG2_E = math.log2(_LOG2_E)
_LOG2_1023 = math.log2(1023)
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a whole number, biased as an exponent, in the lowest bits
_SMALLEST_NORMAL = 2.2250738585072014e-308
# The like for 32 bits
_LOG2_127 = math.log2(127)
_SINGLE_ROUNDER = 1.5 * 2.0**23 + 127
_SMALLEST_SINGLE = 2.0**-126

# fmt: off
_EXP2 = (  # 1, then (2^r - 1)/r for |r| ≤ ½
    1.0, 0.6931471805599453, 0.2402265069581299, 0.055504108664760424, 0.009618129159402558, 0.0013333558179043112,
    0.00015403455852453838, 1.525268684626772e-05, 1.3255224878668817e-06, 1.0203121063391729e-07,
)
_SINGLE_EXP2 = (1.0, 0.693147181, 0.24022349, 0.0555038101, 0.00966636852, 0.00133813025)
_ATANH = (  # 2, then (2·atanh(s)/s - 2)/s² in s², for |s| ≤ 0.172
    2.0, 0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496, 0.1818289243253687,
    0.15331611722055008, 0.14617807153417325,
)
_TAIL = (  # Φ(-z)·exp(z²/2)/t in 2t - 1, with t = 4/(4 + z), for 0 ≤ z ≤ 43
    0.18882128260393807, 0.1519741604929588, 0.09678435018551147, 0.04663046449106755, 0.015099143724126688,
    0.0018850472140040152, -0.0008699231068799292, -0.00040770430990188833, 3.333612603007318e-05,
    5.7771904601729616e-05, -4.768582870019336e-07, -8.77966936948605e-06, 1.7706261818023415e-07,
    1.4659897914424442e-06, -1.503542339627844e-07, -2.3728378103573422e-07, 5.571765844009038e-08,
    2.6095411190138232e-08, -1.0078614079865314e-08, 5.3349268698086495e-11,
)
# fmt: on


@inline
def _exp2(x: Lanes) -> Lanes:
    """2^x = 2^n·2^r for -1023 ≤ x ≤ 1024, to 4e-14. The ends give 0 and inf. In 32 bits: -127 to 128, to 3e-7."""
    if is_single(x):
        biased = x + _SINGLE_ROUNDER
        return polynomial(x - (biased - _SINGLE_ROUNDER), _SINGLE_EXP2) * as_exponent(biased)
    biased = x + _ROUNDER
    return polynomial(x - (biased - _ROUNDER), _EXP2) * as_exponent(biased)


@inline
def exp(x: Lanes) -> Lanes:
    """e^x. It is 0 below about 2e-308 and inf above 1.2e308."""
    bias = 127.0 if is_single(x) else 1023.0
    return _exp2(at_most(at_least(x * _LOG2_E, -bias), bias + 1.0))


@inline
def exp_minus_exp(z: Lanes) -> Lanes:
    """exp(-e^z). Limiting z keeps the outer argument in range too."""
    low, high = (-100.0, _LOG2_127) if is_single(z) else (-1000.0, _LOG2_1023)
    return _exp2(-_exp2(at_most(at_least(z * _LOG2_E + _LOG2_LOG2_E, low), high)))


@inline
def log_positive(x: Lanes) -> Lanes:
    """log x = e·log 2 + 2·atanh((m - 1)/(m + 1)), for finite x that is known to be at least 2.3e-308."""
    mantissa, exponent = split_exponent(x)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LOG_2 + s * polynomial(s * s, _ATANH)


@inline
def log(x: Lanes) -> Lanes:
    """log x for any x; a subnormal x counts as 0."""
    small = where(x >= 0.0, -math.inf, math.nan)
    smallest = _SMALLEST_SINGLE if is_single(x) else _SMALLEST_NORMAL
    return where(x >= smallest, where(x < math.inf, log_positive(x), x), small)


@inline
def normal_tail(z: Lanes) -> Lanes:
    """Φ(-z), to full relative precision in the upper tail."""
    size = at_least(z, -z)
    t = 4.0 / (4.0 + size)
    tail = exp(-0.5 * size * size) * t * polynomial(2.0 * t - 1.0, _TAIL)
    return where(z < 0.0, 1.0 - tail, tail)
