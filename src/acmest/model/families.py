"""The persistence and proficiency families, and the model that joins them. Time is in days."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Floats, Values
from acmest.errors import InputError, listing
from acmest.kernels import curves, laws
from acmest.kernels.heterogeneity import MOST_NODES, MOST_SPREAD, nodes_for

_POSITIVE = (0.0, math.inf, True)
_NOT_NEGATIVE = (0.0, math.inf, False)
_PROBABILITY = (0.0, 1.0, False)


@dataclass(frozen=True, eq=False)
class Family:
    """Parameters are floats or arrays, and broadcast as in NumPy. Lists are taken too, and kept as arrays."""

    name: ClassVar[str]
    code: ClassVar[int]
    ranges: ClassVar[tuple[tuple[float, float, bool], ...]]  # (low, high, low is excluded) for each parameter

    def __post_init__(self) -> None:
        for (parameter, value), (low, high, above) in zip(self.parameters.items(), self.ranges, strict=True):
            label = f"{type(self).__name__} {parameter}"
            object.__setattr__(self, parameter, checks.numbers_in(label, value, low, high, above=above))
        checks.common_shape(**self.parameters)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(map(np.array_equal, vars(self).values(), vars(other).values()))

    @property
    def parameters(self) -> dict[str, Values]:
        """The parameters by name, in the constructor's order."""
        return dict(vars(self))


class Persistence(Family):
    def survival(self, age: ArrayLike) -> Values:
        """F(age): the chance that a carcass is still there."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._survival(checks.numbers_in("age", age, 0))

    def _survival(self, age: Values) -> Values:
        raise NotImplementedError

    @property
    def median(self) -> Values:
        """The age by which half are gone."""
        raise NotImplementedError


class Proficiency(Family):
    def probability(self, age: ArrayLike, earlier_searches: ArrayLike = 0) -> Values:
        """S(age, j): the chance that a search finds a carcass that is there and findable."""
        earlier = checks.numbers_in("earlier_searches", earlier_searches, 0)
        with np.errstate(over="ignore"):
            return self._probability(*np.broadcast_arrays(checks.numbers_in("age", age, 0), earlier))

    def _probability(self, age: Floats, earlier: Floats) -> Values:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Exponential(Persistence):
    """Persistence where a carcass's risk of removal is the same at any age t: F = exp(-rate·t).

    Args:
        rate: Removals a day, which is 1 over the mean days that a carcass stays.

    Example:
        >>> print(f"{ac.Exponential(0.1).survival(7):.3f}")
        0.497
    """

    rate: Values
    name = "exponential"
    code = laws.WEIBULL
    ranges = (_POSITIVE,)

    if TYPE_CHECKING:

        def __init__(self, rate: ArrayLike) -> None: ...

    def _survival(self, age: Values) -> Values:
        return np.exp(-self.rate * age)

    @property
    def median(self) -> Values:
        return np.log(2) / self.rate


@dataclass(frozen=True, eq=False)
class Weibull(Persistence):
    """Persistence where the risk of removal changes with the age t: F = exp(-(rate·t)^shape).

    Args:
        shape: Below 1, fresh carcasses go fastest.
        rate: 1 over the days by which 63% are gone.

    Example:
        >>> print(f"{ac.Weibull(0.5, 0.1).survival(7):.3f}")
        0.433
    """

    shape: Values
    rate: Values
    name = "weibull"
    code = laws.WEIBULL
    ranges = (_POSITIVE, _POSITIVE)

    if TYPE_CHECKING:

        def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None: ...

    def _survival(self, age: Values) -> Values:
        return np.exp(-np.power(self.rate * age, self.shape))

    @property
    def median(self) -> Values:
        return np.log(2) ** (1 / self.shape) / self.rate


@dataclass(frozen=True, eq=False)
class LogNormal(Persistence):
    """Persistence where the log of the days t until removal is normal: F = Φ((mu - log t)/sigma).

    Args:
        mu, sigma: The mean and standard deviation of that log.

    Example:
        >>> print(f"{ac.LogNormal(2, 1.5).survival(7):.3f}")
        0.514
    """

    mu: Values
    sigma: Values
    name = "lognormal"
    code = laws.LOG_NORMAL
    ranges = ((-math.inf, math.inf, False), _POSITIVE)

    if TYPE_CHECKING:

        def __init__(self, mu: ArrayLike, sigma: ArrayLike) -> None: ...

    def _survival(self, age: Values) -> Values:
        from scipy.special import ndtr

        return ndtr((self.mu - np.log(age)) / self.sigma)

    @property
    def median(self) -> Values:
        return np.exp(self.mu)


@dataclass(frozen=True, eq=False)
class LogLogistic(Persistence):
    """Persistence where some carcasses stay very long: F = 1/(1 + (rate·t)^shape), at the age t.

    Args:
        shape: The lower it is, the more the times vary.
        rate: 1 over the days by which half are gone.

    Example:
        >>> print(f"{ac.LogLogistic(1.2, 0.1).survival(10):.3f}")
        0.500
    """

    shape: Values
    rate: Values
    name = "loglogistic"
    code = laws.LOG_LOGISTIC
    ranges = (_POSITIVE, _POSITIVE)

    if TYPE_CHECKING:

        def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None: ...

    def _survival(self, age: Values) -> Values:
        return 1 / (1 + np.power(self.rate * age, self.shape))

    @property
    def median(self) -> Values:
        return 1 / self.rate


@dataclass(frozen=True, eq=False)
class AgeDecay(Proficiency):
    """Proficiency that fades with a carcass's age t: S = exp(-a - b·t).

    Args:
        a: A fresh carcass is found with the chance exp(-a).
        b: The rate of fading, for each day.

    Example:
        >>> print(f"{ac.AgeDecay(1.0, 0.07).probability(7):.3f}")
        0.225
    """

    a: Values
    b: Values
    name = "age_decay"
    code = curves.AGE_DECAY
    ranges = (_NOT_NEGATIVE, _NOT_NEGATIVE)

    if TYPE_CHECKING:

        def __init__(self, a: ArrayLike, b: ArrayLike) -> None: ...

    def _probability(self, age: Floats, earlier: Floats) -> Values:
        return np.exp(-self.a - self.b * age)


@dataclass(frozen=True, eq=False)
class Logistic(Proficiency):
    """Proficiency whose odds fade with a carcass's age t: S = 1/(1 + exp(a + b·t)).

    Args:
        a: The log odds of missing a fresh carcass.
        b: Their rise for each day.

    Example:
        >>> print(f"{ac.Logistic(0, 0.07).probability(0):.3f}")
        0.500
    """

    a: Values
    b: Values
    name = "logistic"
    code = curves.LOGISTIC
    ranges = ((-600.0, math.inf, False), _NOT_NEGATIVE)  # exp(-a) is finite

    if TYPE_CHECKING:

        def __init__(self, a: ArrayLike, b: ArrayLike) -> None: ...

    def _probability(self, age: Floats, earlier: Floats) -> Values:
        return 1 / (1 + np.exp(self.a + self.b * age))


@dataclass(frozen=True, eq=False)
class SearchDecay(Proficiency):
    """Proficiency that falls with each earlier search j, as in GenEst: S = p·k^j.

    Args:
        p: The chance of a find at the first search.
        k: The factor on it after each miss.

    Example:
        >>> print(f"{ac.SearchDecay(0.6, 0.5).probability(0, earlier_searches=1):.3f}")
        0.300
    """

    p: Values
    k: Values
    name = "search_decay"
    code = curves.SEARCH_DECAY
    ranges = (_PROBABILITY, _PROBABILITY)

    if TYPE_CHECKING:

        def __init__(self, p: ArrayLike, k: ArrayLike) -> None: ...

    def _probability(self, age: Floats, earlier: Floats) -> Values:
        return self.p * np.power(self.k, earlier)


FAMILIES: dict[str, dict[str, type[Family]]] = {
    "persistence": {kind.name: kind for kind in (Exponential, Weibull, LogNormal, LogLogistic)},
    "proficiency": {kind.name: kind for kind in (AgeDecay, Logistic, SearchDecay)},
}


def parameter_names(family: type[Family]) -> list[str]:
    return [field.name for field in fields(family)]


def family_named(role: str, choice: object) -> type[Family]:
    """The class for a name such as "log-normal" or "AgeDecay", or for the class itself."""
    families = FAMILIES[role]
    spelling = "".join(filter(str.isalpha, str(getattr(choice, "__name__", choice)))).lower()
    for name, family in families.items():
        if spelling == name.replace("_", ""):
            return family
    raise InputError(f"{role} must be one of {listing(families)}, not {choice!r}.")


@dataclass(frozen=True, eq=False)
class Model:
    """How carcasses persist and how well searchers find them. Parameters may be arrays, which broadcast.

    Args:
        persistence: A family such as `Weibull`.
        proficiency: A family such as `AgeDecay`.
        bleed_through: The chance that a missed carcass stays findable.
        heterogeneity: The standard deviation, among carcasses, of the log odds of being seen.

    Example:
        >>> ac.Model(ac.Weibull(0.5, [0.05, 0.1, 0.2]), ac.AgeDecay(1.0, 0.07), 0.95).shape
        (3,)
    """

    persistence: Persistence
    proficiency: Proficiency
    bleed_through: Values = 1.0
    heterogeneity: Values = 0.0

    if TYPE_CHECKING:

        def __init__(
            self,
            persistence: Persistence,
            proficiency: Proficiency,
            bleed_through: ArrayLike = 1.0,
            heterogeneity: ArrayLike = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        checks.instance_of("persistence", self.persistence, Persistence, "a family such as Weibull(shape, rate)")
        checks.instance_of("proficiency", self.proficiency, Proficiency, "a family such as AgeDecay(a, b)")
        object.__setattr__(self, "bleed_through", checks.numbers_in("bleed_through", self.bleed_through, 0, 1))
        object.__setattr__(
            self, "heterogeneity", checks.numbers_in("heterogeneity", self.heterogeneity, 0, MOST_SPREAD)
        )
        checks.common_shape(**self.parameters)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and (self.persistence, self.proficiency) == (other.persistence, other.proficiency)
            and np.array_equal(self.bleed_through, other.bleed_through)
            and np.array_equal(self.heterogeneity, other.heterogeneity)
        )

    @property
    def parameters(self) -> dict[str, Values]:
        """Every parameter by name, but for a heterogeneity that is a plain 0."""
        named = {**vars(self.persistence), **vars(self.proficiency), "bleed_through": self.bleed_through}
        is_plain = isinstance(self.heterogeneity, float) and not self.heterogeneity
        return named if is_plain else named | {"heterogeneity": self.heterogeneity}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the parameters broadcast to."""
        return checks.common_shape(**self.parameters)


def kernel_codes(model: Model) -> tuple[int, int]:
    checks.instance_of("model", model, Model, "a Model, such as fit.model")
    return model.persistence.code, model.proficiency.code


def mixed_mark(heterogeneity: Values) -> bool | None:
    """Kernels take None for no heterogeneity, which keeps its code out of them."""
    is_mixed = heterogeneity if isinstance(heterogeneity, float) else np.any(heterogeneity)
    return True if is_mixed else None


def heterogeneity_nodes(heterogeneity: float, error: float) -> Floats:
    """Two rows: factors on the odds of being seen, and their weights."""
    if not heterogeneity:
        return np.ones((2, 1))
    nodes = np.empty((2, MOST_NODES))
    return nodes[:, : nodes_for(heterogeneity, error, *nodes)].copy()


def boosted(chance: Floats, boost: Floats) -> Floats:
    """A chance with its odds multiplied."""
    return boost * chance / (1 - chance + boost * chance)


def mean_over_carcasses(chance: Floats, spreads: Floats) -> Floats:
    """A typical carcass's chance of being seen, averaged over the heterogeneity in `spreads`."""
    widest = float(spreads.max(initial=0))
    if not widest:
        return chance
    nodes = zip(*heterogeneity_nodes(widest, 1e-4), strict=True)
    return np.sum([weight * boosted(chance, boost ** (spreads / widest)) for boost, weight in nodes], axis=0)


def kernel_parameters(model: Model) -> list[Values]:
    """The five values that kernels take, and any heterogeneity. The exponential is the Weibull of shape 1."""
    values = list(model.parameters.values())
    return [1.0, *values] if isinstance(model.persistence, Exponential) else values


def persistence_of(family: type[Family], values: Sequence[Values] | Floats) -> Persistence:
    """From the kernels' two parameters, of which the exponential takes only the second."""
    assert issubclass(family, Persistence)
    return family(*values[2 - len(fields(family)) : 2])


def proficiency_of(family: type[Family], values: Sequence[Values] | Floats) -> Proficiency:
    """From the kernels' parameters of discovery, of which it takes the first two."""
    assert issubclass(family, Proficiency)
    return family(*values[:2])


def model_of(persistence: type[Family], proficiency: type[Family], values: Sequence[Values] | Floats) -> Model:
    """The inverse of `kernel_parameters`."""
    return Model(persistence_of(persistence, values), proficiency_of(proficiency, values[2:]), *values[4:])


def require_single(model: Model, purpose: str) -> None:
    kernel_codes(model)
    if model.shape:
        raise InputError(f"{purpose} needs one value for each parameter, not arrays. Pass fit.model, not boot.model.")
