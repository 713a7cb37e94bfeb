"""The daily death rate m: its Gamma posterior, and the Empirical Bayes prior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Floats
from acmest.counts.posterior import KINDS, checked_prior
from acmest.counts.priors import Gamma
from acmest.errors import InputError, warn


@dataclass(frozen=True)
class RatePosterior:
    """Deaths per day, as Gamma(shape, rate)."""

    shape: float
    rate: float

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    def interval(self, level: float = 0.9, kind: str = "symmetric") -> tuple[float, float]:
        """(low, high): the "symmetric", one-sided "upper" or "hpd" (shortest) interval."""
        from scipy.special import gammaincinv

        level = checks.interval_level(level)
        kind = checks.one_of("kind", kind, KINDS)

        def ends(below: float) -> Floats:
            return gammaincinv(self.shape, [below, below + level]) / self.rate

        below = (1 - level) / 2 if kind == "symmetric" else 0.0
        if kind == "hpd" and self.shape > 1:
            from scipy.optimize import minimize_scalar

            below = minimize_scalar(
                lambda x: np.ptp(ends(x)), bounds=(0, 1 - level), method="bounded", options={"xatol": 1e-12}
            ).x
        low, high = ends(below).tolist()
        return low, high


def _searches(counts: ArrayLike, total: ArrayLike, interval: ArrayLike) -> tuple[Floats, Floats]:
    """Each search's count, and its expected count at one death a day."""
    found = np.atleast_1d(checks.whole_numbers("counts", counts))
    # One search of an uneven schedule can collect more than its own interval's deaths, so total may pass 1.
    factor = checks.numbers_in("total", total, 0, above=True)
    days = checks.numbers_in("interval", interval, 0, above=True)
    if found.ndim != 1 or not found.size or any(np.shape(value) not in ((), found.shape) for value in (factor, days)):
        raise InputError("Give a list of counts, with one total and interval for all of them or one for each.")
    return found.astype(float), np.broadcast_to(factor * days, found.shape)


def rate_posterior(
    counts: ArrayLike, total: ArrayLike, interval: ArrayLike, prior: Gamma | None = None
) -> RatePosterior:
    """The posterior of deaths per day, from one search's count or several pooled: Gamma(ξ + ΣC, λ + ΣR*·I).

    Args:
        counts: The carcasses found at each search.
        total: Their reduction factor R*.
        interval: The days between searches.
        prior: A `Gamma`, in place of the Objective Bayes prior.

    Returns:
        The posterior, with its `mean` and `interval`.

    Example:
        >>> print(f"{ac.rate_posterior([3, 0, 2], 0.25, 7).mean:.2f}")
        1.05
    """
    found, exposure = _searches(counts, total, interval)
    prior = checked_prior(prior)
    return RatePosterior(prior.shape + float(found.sum()), prior.rate + float(exposure.sum()))


def empirical_prior(counts: ArrayLike, total: ArrayLike, interval: ArrayLike) -> Gamma:
    """The Gamma prior that makes past counts likeliest, as negative binomial draws.

    Counts with no overdispersion would give a prior of no width. The shape is therefore held to ΣC + ½, which is what
    the past counts tell about a rate that never changes.

    Args:
        counts: The carcasses found at past searches.
        total: The reduction factor R* of those searches.
        interval: The days between them.

    Returns:
        A `Gamma` for deaths per day.

    Example:
        >>> print(f"{ac.empirical_prior([0, 4, 1, 9], 0.25, 7).shape:.2f}")
        0.90
    """
    from scipy.optimize import brentq
    from scipy.special import digamma

    found, exposure = _searches(counts, total, interval)
    most = float(found.sum()) + 0.5

    def best_rate(shape: float) -> float:
        def slope(log_rate: float) -> float:
            return float(((shape * exposure - found * math.exp(log_rate)) / (math.exp(log_rate) + exposure)).sum())

        pooled = math.log(shape * exposure.sum() / found.sum())
        return math.exp(brentq(slope, pooled - 40, pooled + 40, xtol=1e-13))

    def score(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return float((digamma(found + shape) - digamma(shape) - np.log1p(exposure / best_rate(shape))).sum())

    if not found.any() or score(math.log(most)) >= 0:
        warn(["The past counts vary little or no more than Poisson counts do, so the prior is their pooled posterior."])
        return Gamma(most, float(exposure.sum()))
    shape = math.exp(brentq(score, -30, math.log(most), xtol=1e-13))
    return Gamma(shape, best_rate(shape))
