"""The distributions that users pass in: a prior for the daily rate, and an uncertain detection probability."""

from __future__ import annotations

from dataclasses import dataclass

from acmest import checks

_MOST_CONCENTRATION = 1e8


@dataclass(frozen=True)
class Gamma:
    """A prior for deaths per day. `Gamma(shape=0.5, rate=0)` is the paper's Objective Bayes prior.

    Args:
        shape, rate: As if `shape` deaths had been counted in `rate` days.

    Example:
        >>> print(f"{ac.rate_posterior(3, 0.25, 7, ac.Gamma(2, 4)).mean:.2f}")
        0.87
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", checks.number_in("Gamma shape", self.shape, 0, above=True))
        object.__setattr__(self, "rate", checks.number_in("Gamma rate", self.rate, 0))


OBJECTIVE = Gamma(0.5, 0.0)


@dataclass(frozen=True)
class Beta:
    """A detection probability that is itself uncertain.

    Args:
        a, b: The distribution's two shapes. Its mean is a/(a + b), and larger values make it surer.

    Example:
        >>> print(ac.Beta(24, 76).mean)
        0.24
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        for name in ("a", "b"):
            object.__setattr__(self, name, checks.number_in(f"Beta {name}", getattr(self, name), 0, above=True))

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.mean) / (self.a + self.b + 1)

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central interval."""
        from scipy.special import betaincinv

        tail = (1 - checks.interval_level(level)) / 2
        return float(betaincinv(self.a, self.b, tail)), float(betaincinv(self.a, self.b, 1 - tail))


def matching_beta(mean: float, variance: float) -> Beta:
    """The Beta with these moments. No variance, or a mean of 1, gives one too narrow to tell from a fixed value."""
    mean = min(mean, 1 - 1e-12)
    most = _MOST_CONCENTRATION / mean
    concentration = most if variance <= 0 else min(max(mean * (1 - mean) / variance - 1, 1e-6), most)
    return Beta(mean * concentration, (1 - mean) * concentration)
