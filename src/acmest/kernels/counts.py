"""Posteriors of the number of deaths, given a count of carcasses.

In ACME's, M = Binomial(count, new) + NegativeBinomial(size, p). Each row of `parts` is one (new, p), and the posterior
is their equal mixture.
"""

import math

import numpy as np

from acmest.checks import Floats
from acmest.kernels.jit import helper, inline, kernel

_NEGLIGIBLE = 1e-18


@helper
def _log_gamma_ratio(x: float, d: float) -> float:
    """log Γ(x + d) - log Γ(x). Stirling's series keeps the digits that the difference loses at large x."""
    if min(x, x + d) < 1e4:
        return math.lgamma(x + d) - math.lgamma(x)
    return (x - 0.5) * math.log1p(d / x) + d * (math.log(x + d) - 1.0) - d / (12.0 * x * (x + d))


@inline
def _times_log(times: float, log_value: float) -> float:
    return times * log_value if times else 0.0


@helper
def _probability(m: float, count: float, size: float, new: float, p: float) -> float:
    """P[M = m]: the sum over x new finds, outward from its largest term."""
    odds = new / ((1.0 - new) * (1.0 - p)) if new else 0.0
    low, high = 0.0, min(count, m)
    while low < high:
        x = np.floor((low + high) / 2.0)
        if odds * (count - x) * (m - x) > (x + 1.0) * (size + m - x - 1.0):
            low = x + 1.0
        else:
            high = x
    peak = low
    log_peak = _log_gamma_ratio(count - peak + 1.0, peak) - math.lgamma(peak + 1.0)
    log_peak += _times_log(peak, math.log(new)) + _times_log(count - peak, math.log1p(-new))
    log_peak += _log_gamma_ratio(m - peak + 1.0, size - 1.0) - math.lgamma(size)
    log_peak += size * math.log(p) + _times_log(m - peak, math.log1p(-p))
    total = term = 1.0
    x = peak
    while x < min(count, m) and term > _NEGLIGIBLE:
        term *= odds * (count - x) * (m - x) / ((x + 1.0) * (size + m - x - 1.0))
        total = total + term
        x = x + 1.0
    term = 1.0
    x = peak
    while x > 0.0 and term > _NEGLIGIBLE:
        x -= 1.0
        term *= (x + 1.0) * (size + m - x - 1.0) / (odds * (count - x) * (m - x))
        total += term
    return total * math.exp(log_peak)


@kernel
def mortality_pmf(deaths: Floats, count: float, size: float, parts: Floats, out: Floats) -> None:
    for i in range(deaths.size):
        total = 0.0
        for row in range(parts.shape[0]):
            total += _probability(deaths[i], count, size, parts[row, 0], parts[row, 1])
        out[i] = total / parts.shape[0]


@kernel
def mortality_table(count: float, size: float, parts: Floats, reach: Floats, start: int, table: Floats) -> None:
    """Add each part's P[M = start + i] to `table[i]`, between the two ends in its row of `reach`.

    The generating function gives a three-term recurrence:
        (1 - new)(m + 1)·P[m + 1] = (rise - m·fall)·P[m] + new·q·(m - 1 + size - count)·P[m - 1],    q = 1 - p
    It runs upward while rise ≥ m·fall and downward beyond, so that it only ever adds positive terms.
    """
    for row in range(parts.shape[0]):
        new = parts[row, 0]
        p = parts[row, 1]
        low, high = max(int(reach[row, 0]), start), int(min(reach[row, 1], start + table.size - 1.0))
        while low <= high and _probability(float(low), count, size, new, p) < 1e-250:
            low += 1
        while low <= high and _probability(float(high), count, size, new, p) < 1e-250:
            high -= 1
        if low > high:
            continue
        old = 1.0 - new
        q = 1.0 - p
        prior = size - count
        rise = count * new + size * q * old
        fall = new - q * old
        turn = high if fall <= 0.0 else int(min(max(rise / fall, float(low)), float(high)))
        here = _probability(float(low), count, size, new, p)
        other = _probability(low - 1.0, count, size, new, p) if low else 0.0
        table[low - start] += here
        for m in range(low, turn):
            scale = 1.0 / (old * (m + 1))
            here, other = (rise - m * fall) * scale * here + new * q * (m - 1 + prior) * scale * other, here
            table[m + 1 - start] += here
        here = _probability(float(high), count, size, new, p)
        other = _probability(high + 1.0, count, size, new, p)
        for m in range(high, turn, -1):
            table[m - start] += here
            scale = 1.0 / (new * q * (m - 1 + prior))
            here, other = old * (m + 1) * scale * other + (m * fall - rise) * scale * here, here


@helper
def _log_absence_weight(m: float, count: float, a: float, b: float) -> float:
    """log of (√(m + 1) - √m)·P[count | m], up to a constant. Detection is Beta(a, b), or the fixed `a` if b is 0."""
    missed = m - count
    unseen = _times_log(missed, math.log1p(-a)) if b == 0.0 else -_log_gamma_ratio(missed + b, count + a)
    return _log_gamma_ratio(missed + 1.0, count) + unseen - math.log(math.sqrt(m + 1.0) + math.sqrt(m))


@kernel
def absence_log_weights(deaths: Floats, count: float, a: float, b: float, out: Floats) -> None:
    for i in range(deaths.size):
        out[i] = _log_absence_weight(deaths[i], count, a, b)


@helper
def _absence_walk(count: float, a: float, b: float, peak: float, wanted: float) -> tuple[float, float]:
    """Add up the weights, relative to `peak`, until they reach `wanted` or run out: (the sum, the last m).

    Single steps give way to strides once m is so large that the weight hardly changes across one.
    """
    stride_share = 2e-4 / math.sqrt(1.0 + count / 100.0)
    m = count
    total = 0.0
    weight = 0.0
    previous = 0.0
    while m < 1e18:
        stride = np.floor((m - count) * stride_share)
        if stride > 1.0 or weight < 1e-280:
            stride = max(stride, 1.0)
            weight = math.exp(_log_absence_weight(m + (stride - 1.0) / 2.0, count, a, b) - peak)
            mass = stride * weight
        else:
            stride = 1.0
            weight *= m / (m - count) * (1.0 - a if b == 0.0 else (m - count - 1.0 + b) / (m - 1.0 + a + b))
            weight *= (math.sqrt(m) + math.sqrt(m - 1.0)) / (math.sqrt(m + 1.0) + math.sqrt(m))
            mass = weight
        if total + mass >= wanted:
            return wanted, m + max(np.ceil((wanted - total) / weight) - 1.0, 0.0)
        total = total + mass
        m = m + stride
        if weight < previous and weight * m < 1e-12 * total * (1.0 if b == 0.0 else min(a - 0.5, 1.0)):
            return total, m
        previous = weight
    return total + (weight * m / (a - 0.5) if b else math.inf), math.inf  # a Beta's tail falls as m^(-a - ½)


@kernel
def absence_bounds(cases: Floats, out: Floats) -> None:
    """For rows of (count, a, b, level), the smallest m whose cumulative probability reaches the level."""
    for row in range(cases.shape[0]):
        count = cases[row, 0]
        a = cases[row, 1]
        b = cases[row, 2]
        typical = count / a if b == 0.0 else count * (a + b) / a
        peak = _log_absence_weight(np.floor(max(typical, count)), count, a, b)
        total = _absence_walk(count, a, b, peak, math.inf)[0]
        out[row] = _absence_walk(count, a, b, peak, cases[row, 3] * total * (1.0 - 1e-13))[1]
