"""exp, log and the normal tail on `Lanes`. Numba's own are scalar calls, slower than NumPy's.

Each polynomial is the Chebyshev interpolant of the function named beside it.
"""

import math

from acmest.kernels.jit import inline
from acmest.kernels.lanes import Lanes, as_exponent, at_least, at_most, polynomial, split_exponent, where

_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first times any exponent is exact
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a whole number, biased as an exponent, in the lowest bits
_SMALLEST_NORMAL = 2.2250738585072014e-308

# fmt: off
_EXP = (  # 1, 1, then (e^r - 1 - r)/r² for |r| ≤ log(2)/2
    1.0, 1.0, 0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062,
    0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-05, 2.7557268459997064e-06,
    2.7620088445409746e-07, 2.510038549551032e-08,
)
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
def exp(x: Lanes) -> Lanes:
    """e^x = 2^n·e^r. It is 0 below about 2e-308 and inf above 1.2e308."""
    x = at_most(at_least(x, -709.0), 709.7)
    biased = x * _LOG2_E + _ROUNDER
    n = biased - _ROUNDER
    return polynomial(x - n * _LOG2_HIGH - n * _LOG2_LOW, _EXP) * as_exponent(biased)


@inline
def log_positive(x: Lanes) -> Lanes:
    """log x = e·log 2 + 2·atanh((m - 1)/(m + 1)), for finite x that is known to be at least 2.3e-308."""
    mantissa, biased = split_exponent(x)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return (biased - (2.0**52 + 1023)) * (_LOG2_HIGH + _LOG2_LOW) + s * polynomial(s * s, _ATANH)


@inline
def log(x: Lanes) -> Lanes:
    """log x for any x; a subnormal x counts as 0."""
    small = where(x >= 0.0, -math.inf, math.nan)
    return where(x >= _SMALLEST_NORMAL, where(x < math.inf, log_positive(x), x), small)


@inline
def normal_tail(z: Lanes) -> Lanes:
    """Φ(-z), to full relative precision in the upper tail."""
    size = at_least(z, -z)
    t = 4.0 / (4.0 + size)
    tail = exp(-0.5 * size * size) * t * polynomial(2.0 * t - 1.0, _TAIL)
    return where(z < 0.0, 1.0 - tail, tail)
