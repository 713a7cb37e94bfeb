"""How far one class of carcasses falls: fitted to distances, or as the user gives it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks, randomness
from acmest.area.laws import FAMILIES, TERMS, Laws, family_named
from acmest.area.regression import Fits, drawn_coefficients, fit_families
from acmest.area.sample import Sample
from acmest.checks import Floats
from acmest.errors import InputError, listing
from acmest.records.distances import ring_middles

AVERAGE = "average"
BEST = "best"
_GIVEN = {"gamma": ("shape", "scale"), "weibull": ("shape", "scale"), "lognormal": ("mu", "sigma")}


class Fall(Protocol):
    """Its results have a first row for the estimate, and then one for each replicate. An exact one has one of each."""

    @property
    def words(self) -> str: ...

    def cdf(self, metres: Floats, drawn: bool = False) -> Floats: ...

    def in_rings(self, rings: int) -> Floats: ...


@dataclass(frozen=True)
class GivenFall:
    words: str
    function: Callable[[Floats], ArrayLike]

    def cdf(self, metres: Floats, drawn: bool = False) -> Floats:
        below = np.asarray(self.function(metres), dtype=float)
        if below.shape != metres.shape or not ((below >= 0) & (below <= 1)).all():
            raise InputError(f"The cdf of {self.words} must give a probability for each distance in an array.")
        return np.tile(below, (1 + drawn, 1))

    def in_rings(self, rings: int) -> Floats:
        below = self.cdf(np.arange(rings + 1.0), True)
        if below[0, 0] > 1e-3 or (np.diff(below) < 0).any():
            raise InputError(f"{self.words} is no distribution of distances: its cdf must rise from 0 at 0 metres.")
        return np.diff(below)


def _given_in_words(text: str) -> GivenFall:
    from scipy import stats

    forms = listing(f"{name}({', '.join(parameters)})" for name, parameters in _GIVEN.items())
    try:
        name, *values = re.fullmatch(r"\s*(\w+)\s*\((.+),(.+)\)\s*", text.lower()).groups()  # type: ignore[union-attr]
        first, second = map(float, values)
        names = _GIVEN[name]
    except (AttributeError, KeyError, ValueError):
        raise InputError(f"Cannot read the distribution {text!r}. Write one of {forms}, for metres.") from None
    least, most = (-50, 50) if name == "lognormal" else (0, 1e6)
    checks.number_in(f"{names[0]} of {text}", first, least, most, above=True)
    checks.number_in(f"{names[1]} of {text}", second, 0, above=True)
    if name == "lognormal":
        return GivenFall(text.strip(), stats.lognorm(second, scale=np.exp(first)).cdf)
    return GivenFall(text.strip(), (stats.gamma if name == "gamma" else stats.weibull_min)(first, scale=second).cdf)


def checked_choice(choice: object) -> str | GivenFall:
    """A family's name, `AVERAGE` or `BEST`; or a distribution, in words or as anything with a `cdf`."""
    if hasattr(choice, "cdf"):
        return GivenFall("a distribution", choice.cdf)
    if isinstance(choice, str) and "(" in choice:
        return _given_in_words(choice)
    name = AVERAGE if choice is None else str(choice).strip().lower()
    if known := name if name in (AVERAGE, BEST) else family_named(name):
        return known
    raise InputError(
        f"There is no family of distances {choice!r}. Choose {AVERAGE}, {BEST}, gamma, rayleigh, {listing(FAMILIES)}; "
        "or give a distribution, such as 'weibull(1.8, 40)'."
    )


def _weights(fits: Fits, choice: str) -> Floats:
    """All 0 if the choice allows no usable family."""
    allowed = fits.passes if fits.passes.any() else fits.usable
    if choice in FAMILIES:
        allowed = fits.usable & (np.array(list(FAMILIES)) == choice)
    if not allowed.any():
        return np.zeros(allowed.size)
    scores = np.where(allowed, fits.aicc, np.inf)
    weights = np.exp((scores.min() - scores) / 2) if choice == AVERAGE else np.arange(scores.size) == scores.argmin()
    return weights / weights.sum()


class FittedFall:
    """A fall that is fitted to distances: one family, or several by their `weights`."""

    def __init__(self, sample: Sample, choice: str, replicates: int, seed: int) -> None:
        self.sample = sample
        self.replicates = replicates
        self.seed = seed
        self.fits = fit_families(sample)
        self.weights = _weights(self.fits, choice)
        self.used = np.flatnonzero(self.weights)
        self.laws = Laws(self.fits.coefficients[self.used])

    @property
    def names(self) -> list[str]:
        return [list(FAMILIES)[number] for number in self.used]

    @property
    def words(self) -> str:
        return f"the average of {self.used.size} families by AICc weight" if self.used.size > 1 else self.names[0]

    @cached_property
    def drawn(self) -> Laws:
        """Each replicate draws its family by weight, and then its coefficients."""
        rng = randomness.stream(self.seed, "distances", randomness.digest(np.sort(self.sample.rings)))
        families = rng.choice(self.weights.size, self.replicates, p=self.weights)
        draws = np.empty((self.replicates, TERMS))
        for family in np.unique(families).tolist():
            replicates = np.flatnonzero(families == family)
            draws[replicates] = drawn_coefficients(rng, self.sample, self.fits, family, replicates)
        return Laws(draws)

    def cdf(self, metres: Floats, drawn: bool = False) -> Floats:
        point = self.weights[None, self.used] @ self.laws.cdf(metres)
        return np.vstack([point, self.drawn.cdf(metres)]) if drawn else point

    def point_in_rings(self, rings: int) -> Floats:
        return self.weights[self.used] @ self.laws.density(ring_middles(rings))

    def in_rings(self, rings: int) -> Floats:
        return np.vstack([self.point_in_rings(rings), self.drawn.density(ring_middles(rings))])
