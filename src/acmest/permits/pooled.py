"""What a count and an uncertain detection probability say of the deaths, and of their expected number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from acmest.checks import Floats
from acmest.counts.priors import Beta, matching_beta
from acmest.kernels.counts import absence_log_weights
from acmest.permits.absence import AS_GOOD_AS_FIXED, bounds_for
from acmest.records.years import Stratum

# The tanh-sinh rule on (0, 1), for a mean over a distribution's quantiles. It copes with either end being singular.
_STEPS = np.linspace(-3, 3, 385)
CHANCES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = np.cosh(_STEPS) * CHANCES * CHANCES[::-1]
WEIGHTS /= WEIGHTS.sum()
_SINGLE_STEPS = 4000
_STRIDE = 5e-4
_MOST_DEATHS = 1e15


@lru_cache(maxsize=256)
def beta_nodes(a: float, b: float) -> Floats:
    from scipy.special import betaincinv

    return np.full(CHANCES.size, a / (a + b)) if a >= AS_GOOD_AS_FIXED else betaincinv(a, b, CHANCES)


@dataclass(frozen=True)
class Pooled:
    """Expected deaths have the prior Λ^(-½), which makes Λ = U/G with U ~ Gamma(count + ½) and G ~ Beta(a - ½, b)."""

    count: int
    detection: Beta

    @classmethod
    def of(cls, strata: Sequence[Stratum]) -> "Pooled":
        """As `combine_years`. With no weight at all, nothing could be found."""
        total = sum(each.weight for each in strata)
        betas = [Beta(each.a, each.b) for each in strata]
        shares = [each.weight / total if total else 1 / len(strata) for each in strata]
        mean = sum(share * beta.mean for share, beta in zip(shares, betas, strict=True))
        variance = sum(share**2 * beta.variance for share, beta in zip(shares, betas, strict=True))
        return cls(sum(each.found for each in strata), betas[0] if len(betas) == 1 else matching_beta(mean, variance))

    @property
    def is_bounded(self) -> bool:
        return self.detection.a > 0.5

    @property
    def has_mean(self) -> bool:
        return self.detection.a > 1.5

    def bound(self, level: float) -> float:
        """M*: a whole number, or inf."""
        bound = bounds_for(self.count, self.detection.a, self.detection.b, level).item()
        return int(bound) if math.isfinite(bound) else math.inf

    @cached_property
    def _deaths(self) -> tuple[Floats, Floats]:
        """Numbers of deaths, singly and then in strides, with their probabilities."""
        reach = max(min(self.bound(1 - 1e-10), _MOST_DEATHS) - self.count, 1) + 1
        edges = np.arange(min(reach, _SINGLE_STEPS) + 1.0)
        stride = _STRIDE / math.sqrt(1 + self.count / 1e4)
        edges = (
            self.count
            + np.r_[edges, np.ceil(edges[-1] * np.exp(np.arange(stride, math.log(reach / edges[-1]), stride)))]
        )
        edges = np.unique(edges)
        deaths = (edges[:-1] + edges[1:] - 1) / 2
        logs = np.empty(edges.size - 1)
        is_fixed = self.detection.a >= AS_GOOD_AS_FIXED
        beta = (self.detection.mean, 0.0) if is_fixed else (self.detection.a, self.detection.b)
        absence_log_weights(deaths, float(self.count), *beta, logs)
        chances = np.exp(logs - logs.max()) * np.diff(edges)
        return deaths, chances / chances.sum()

    @property
    def mean_deaths(self) -> float:
        if not self.has_mean:
            return math.inf
        deaths, chances = self._deaths
        # Past the last of them the tail falls as m^(-a - ½), which for a small `a` still adds to the mean.
        rest = chances[-1] / (deaths[-1] - deaths[-2]) * deaths[-1] ** 2 / (self.detection.a - 1.5)
        return float(deaths @ chances + rest)

    def deaths_interval(self, level: float) -> tuple[float, float]:
        """Whole numbers. What the lower tail cannot use of its half goes to the upper."""
        if not self.is_bounded:
            return self.count, math.inf
        low = self.bound((1 - level) / 2)
        deaths, chances = self._deaths
        return low, self.bound(level + min(float(chances[deaths < low].sum()), (1 - level) / 2))

    @property
    def mean_expected(self) -> float:
        a, b = self.detection.a, self.detection.b
        return (self.count + 0.5) * (a + b - 1.5) / (a - 1.5) if self.has_mean else math.inf

    @cached_property
    def _gamma_nodes(self) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(self.count + 0.5, CHANCES)

    def chance_above(self, expected: float) -> float:
        """P[Λ > expected], as a mean over the narrower of U and G, so that the integrand is smooth."""
        from scipy.special import betainc, gammaincc

        a = self.detection.a - 0.5
        b = self.detection.b
        shape = self.count + 0.5
        if b / (a * (a + b + 1)) < 1 / shape:
            return float(WEIGHTS @ gammaincc(shape, expected * beta_nodes(a, b)))
        return float(WEIGHTS @ betainc(a, b, np.minimum(self._gamma_nodes / expected, 1)))

    def expected_interval(self, level: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        def quantile(above: float) -> float:
            if not self.is_bounded or self.chance_above(math.exp(100)) > above:
                return math.inf
            return math.exp(brentq(lambda x: self.chance_above(math.exp(x)) - above, -100, 100, xtol=1e-9))

        return quantile((1 + level) / 2) if self.is_bounded else 0.0, quantile((1 - level) / 2)
