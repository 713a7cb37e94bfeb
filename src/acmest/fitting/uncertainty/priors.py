"""The priors of the parameters. Each is used through its quantiles, so any family will do."""

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from acmest import checks
from acmest.checks import Floats
from acmest.errors import InputError, listing
from acmest.kernels.slice_sampler import SCORE_STEPS
from acmest.model.families import Family, Logistic

COEFFICIENT = "coefficient"
_DEFAULTS = {
    "rate": "lognormal(-2, 3)",
    "mu": "normal(2, 3)",
    "shape": "lognormal(0, 1.25)",
    "sigma": "lognormal(0, 1.25)",
    "a": "exponential(1)",
    "b": "gamma(0.5, 6.667)",
    "p": "uniform(0, 1)",
    "k": "beta(0.5, 0.5)",
    "bleed_through": "beta(0.5, 0.5)",
    "heterogeneity": "halfnormal(1.25)",
    COEFFICIENT: "normal(0, 1)",
}
_LOGISTIC_A = "logistic(0, 1)"  # like exponential(1) under AgeDecay, it makes a fresh carcass's chance uniform
_ARGUMENTS = {
    "normal": "mean, sd",
    "lognormal": "mean of the log, sd of the log",
    "halfnormal": "scale",
    "logistic": "location, scale",
    "uniform": "low, high",
    "exponential": "rate",
    "gamma": "shape, rate",
    "beta": "a, b",
}
_LEAST_MASS = 1e-3

Below = Callable[[float], float]
Quantiles = Callable[[Floats], Floats]


class Scale(NamedTuple):
    """The sampler's scores for one parameter: standard normal or flat, between two ends."""

    low: float
    high: float
    is_normal: bool

    @property
    def scores(self) -> Floats:
        return np.linspace(self.low, self.high, SCORE_STEPS + 1)

    def share_below(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        low, high, given = (ndtr(each) if self.is_normal else each for each in (self.low, self.high, scores))
        return np.asarray((given - low) / (high - low))


def scale_of(name: str) -> Scale:
    """Where a posterior often leans on a bound, the scores end there too. Normal ones would draw it out into an arm."""
    if name in ("bleed_through", "k"):
        return Scale(-1.75, 1.75, False)
    return Scale(0.0 if name in ("b", "heterogeneity") else -8.0, 8.0, True)


class Prior(NamedTuple):
    family: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{value:.12g}' for value in self.arguments)})"

    def curves(self) -> tuple[Below, Quantiles]:
        """The distribution function and its inverse."""
        from scipy import special as s

        a, b = self.arguments[0], self.arguments[-1]
        curves: dict[str, tuple[Below, Quantiles]] = {
            "normal": (lambda x: s.ndtr((x - a) / b), lambda p: a + b * s.ndtri(p)),
            "lognormal": (lambda x: s.ndtr((np.log(max(x, 0)) - a) / b), lambda p: np.exp(a + b * s.ndtri(p))),
            "halfnormal": (lambda x: s.erf(max(x, 0) / b / math.sqrt(2)), lambda p: b * math.sqrt(2) * s.erfinv(p)),
            "logistic": (lambda x: s.expit((x - a) / b), lambda p: a + b * s.logit(p)),
            "uniform": (lambda x: np.clip((x - a) / (b - a), 0, 1), lambda p: a + (b - a) * p),
            "exponential": (lambda x: -np.expm1(-b * max(x, 0)), lambda p: -np.log1p(-p) / b),
            "gamma": (lambda x: s.gammainc(a, b * max(x, 0)), lambda p: s.gammaincinv(a, p) / b),
            "beta": (lambda x: s.betainc(a, b, np.clip(x, 0, 1)), lambda p: s.betaincinv(a, b, p)),
        }
        return curves[self.family]


def prior_text(value: object) -> str:
    """`Beta` and `Gamma` objects are written as a settings file would have them."""
    kind = type(value).__name__.lower()
    if kind in ("beta", "gamma"):
        return str(Prior(kind, tuple(vars(value).values())))
    return str(value)


def _parsed(name: str, value: object) -> Prior:
    match = re.fullmatch(r"([a-z]+)\((.*)\)", re.sub(r"[\s_]|(?<=[a-z]{3})-", "", prior_text(value).lower()))
    try:
        prior = Prior(match[1], tuple(map(float, match[2].split(",")))) if match else None
    except ValueError:
        prior = None
    if not prior or prior.family not in _ARGUMENTS or len(prior.arguments) != _ARGUMENTS[prior.family].count(",") + 1:
        forms = "; ".join(f"{family}({arguments})" for family, arguments in _ARGUMENTS.items())
        raise InputError(f"The prior of {name} cannot be {value!r}. Write one of: {forms}.")
    first, last = prior.arguments[0], prior.arguments[-1]
    least_last = first if prior.family == "uniform" else 0
    proper = last > least_last and (first > 0 or prior.family not in ("gamma", "beta"))
    if not (proper and np.isfinite(prior.arguments).all()):
        raise InputError(f"The prior of {name}, {prior}, is no distribution. It takes ({_ARGUMENTS[prior.family]}).")
    return prior


def checked_priors(priors: Mapping[str, object] | None) -> dict[str, Prior]:
    checks.instance_of("priors", priors or {}, Mapping, 'a mapping such as {"bleed_through": "beta(9, 1)"}')
    if unknown := [name for name in priors or {} if name not in _DEFAULTS]:
        raise InputError(f"There is no parameter {unknown[0]!r} to give a prior. They are: {listing(_DEFAULTS, 20)}.")
    return {name: _parsed(name, value) for name, value in (priors or {}).items() if value is not None}


def idle_priors(given: Iterable[str], used: Container[str]) -> list[str]:
    return [
        f"The prior of {name} has no effect: the model has no such free parameter."
        for name in given
        if name not in used
    ]


def prior_for(name: str, family: type[Family], given: Mapping[str, Prior]) -> Prior:
    return given.get(name) or _parsed(name, _LOGISTIC_A if (name, family) == ("a", Logistic) else _DEFAULTS[name])


@cache
def quantiles(name: str, prior: Prior, low: float, high: float) -> Floats:
    """At its scale's scores, of the prior cut to the parameter's range."""
    shares = scale_of(name).share_below(scale_of(name).scores)
    with np.errstate(divide="ignore", over="ignore"):
        below, inverse = prior.curves()
        mass = below(high) - below(low)
        if not mass >= _LEAST_MASS:
            raise InputError(
                f"The prior of {name}, {prior}, lies outside its range, {low:g} to {high:g}. Choose another."
            )
        return np.clip(inverse(np.minimum(below(low) + mass * shares, 1 - 1e-16)), low, high)
