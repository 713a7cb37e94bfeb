"""The turbines that were not searched. They are known only through the sample that was."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.counts.posterior import poisson

MOST_VARIANCE = 9.0  # the squared CV of turbines' rates
_LEAST_VARIANCE = 1e-12
_LEAST_GAMMA = 1e-30


class Spread(NamedTuple):
    """How the searched units' estimated deaths differ. Both variances are relative to the squared mean."""

    units: int
    variance: float
    of_counting: float  # the part that the luck of the count would give to equal turbines

    @classmethod
    def of(cls, days: Floats, units: Ints, worth: Floats) -> "Spread | None":
        """From the days that each unit's searches cover, and each find's unit and 1/g.

        None if there is one unit, or no find.
        """
        searched = days > 0
        if np.count_nonzero(searched) < 2 or not worth.any():
            return None
        daily = worth / days[units]
        rates = np.bincount(units, daily, days.size)[searched]
        squares = np.bincount(units, daily**2, days.size)[searched]
        scale = rates.mean() ** 2
        return cls(rates.size, float(rates.var(ddof=1) / scale), float(squares.mean() / scale))

    @property
    def cv(self) -> float:
        return float(np.clip(self.variance - self.of_counting, 0, MOST_VARIANCE) ** 0.5)

    def draw_variances(self, rng: np.random.Generator, size: int) -> Floats:
        freedom = self.units - 1
        drawn = self.variance * freedom / rng.chisquare(freedom, size)
        return np.clip(drawn - self.of_counting, _LEAST_VARIANCE, MOST_VARIANCE)


@dataclass(frozen=True, eq=False, kw_only=True)
class Unsearched:
    """The rest of a site. `ratios` are its mean rate over the searched units', in each replicate."""

    fraction: float  # the share of the site's deaths that is expected at the searched units
    searched: int
    turbines: float  # searched or not
    between_units: bool
    spread: Spread | None = None
    ratios: Floats | float = 1.0

    @classmethod
    def of(cls, fraction: float, searched: int, turbines: float | None, between_units: bool) -> "Unsearched":
        """A count of turbines that leaves none unsearched must be of the searched ones alone."""
        if turbines is None or turbines <= searched:
            turbines = searched / fraction
        return cls(fraction=fraction, searched=searched, turbines=turbines, between_units=between_units)

    @property
    def may_differ(self) -> bool:
        """Whether there are other turbines, and they may differ from the searched ones."""
        return self.between_units and self.fraction < 1

    def drawn(self, spread: Spread | None, rng: np.random.Generator, replicates: int) -> "Unsearched":
        """If turbines' rates are gamma, the ratio of two groups' means has an F distribution."""
        if spread is None:
            return self
        shapes = 1 / spread.draw_variances(rng, replicates)
        others = max(self.turbines - self.searched, 1)  # less than a turbine is part of one
        of_others = rng.gamma(others * shapes) / others
        of_searched = np.maximum(rng.gamma(self.searched * shapes), _LEAST_GAMMA) / self.searched
        return replace(self, spread=spread, ratios=of_others / of_searched)

    @property
    def odds(self) -> Floats | float:
        """The deaths expected elsewhere, for each at the searched units."""
        return self.ratios * (1 - self.fraction) / self.fraction

    @property
    def searched_share(self) -> Floats | float:
        return 1 / (1 + self.odds)

    def deaths(self, rng: np.random.Generator, searched: Floats, prior: float = 0.5) -> Floats:
        """Those elsewhere, given draws of those at the searched units, whose mean is then Gamma(deaths + prior)."""
        if self.fraction == 1:
            return np.zeros(searched.shape)
        return poisson(rng, rng.gamma(searched + prior) * self.odds)

    def with_searched(self, rng: np.random.Generator, searched: Floats, prior: float = 0.5) -> Floats:
        """The whole site's deaths."""
        return searched + self.deaths(rng, searched, prior)
