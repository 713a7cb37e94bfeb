"""Intervals for M with no bleed-through, when the count is Binomial(M, R*)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Counts
from acmest.counts.mixture import first_true


def _ends(count: int, total: float, level: float, kind: str, method: str) -> tuple[int, int]:
    from scipy.special import betainc

    def at_least(found: int, deaths: int) -> float:
        """P[Binomial(deaths, total) ≥ found]"""
        if found <= 0:
            return 1.0
        if deaths < found:
            return 0.0
        return float(betainc(found, deaths - found + 1, total))

    tail = 1 - level if kind == "upper" else (1 - level) / 2
    if method == "uniform":  # M - C is NegativeBinomial(C + 1, total)
        low = first_true(lambda m: at_least(count + 1, m + 1) >= tail - 1e-12, count)
        high = first_true(lambda m: at_least(count + 1, m + 1) >= 1 - tail - 1e-12, count)
    else:
        low = max(first_true(lambda m: at_least(count, m) > tail, count) - 1, count)
        high = first_true(lambda m: at_least(count + 1, m) >= 1 - tail - 1e-12, count)
    return count if kind == "upper" else low, high


def binomial_interval(
    count: ArrayLike, total: ArrayLike, level: float = 0.9, *, kind: str = "upper", method: str = "classical"
) -> tuple[Counts, Counts]:
    """An interval for the deaths where a missed carcass is never found later (B = 0).

    Args:
        count: The carcasses found.
        total: The reduction factor R*.
        level: The interval's probability.
        kind: The kind of interval, as for `Posterior.interval`.
        method: "classical" for a confidence interval, or "uniform" for the credible one of a uniform prior.

    Returns:
        The ends (low, high), both included.

    Example:
        >>> print(*ac.binomial_interval(5, 0.25, 0.9))
        5 35
    """
    found = checks.whole_numbers("count", count)
    factor = checks.numbers_in("total", total, 0, 1, above=True)
    checks.common_shape(count=found, total=factor)
    options = (
        checks.interval_level(level),
        checks.one_of("kind", kind, ("upper", "symmetric")),
        checks.one_of("method", method, ("classical", "uniform")),
    )
    low, high = np.vectorize(lambda c, r: _ends(int(c), r, *options), otypes=[np.int64, np.int64])(found, factor)
    return checks.scalar_or_array(low), checks.scalar_or_array(high)
