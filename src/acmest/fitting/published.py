"""Rates from a report, in place of a trial. Draws reproduce each quoted estimate and both ends of its interval."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from acmest import checks, randomness
from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import InputError, listing, option
from acmest.fitting.formula import Row
from acmest.fitting.models import Cell, PartModel, plain_spec
from acmest.fitting.resampling import Job, Refits
from acmest.model.families import Exponential, SearchDecay
from acmest.records.trials import RATES, Quoted

FAMILY = {"persistence": Exponential, "proficiency": SearchDecay}
_IN_DAYS = ("mean_days", "median_days")
_PARAMETER = {"efficiency": "p", "k": "k"} | dict.fromkeys(RATES["persistence"], "rate")
_LEAST_RATE = 1e-12


def _quoted(name: str, value: Any, level: float) -> Quoted:
    label, most = f"Published {name}", math.inf if name in _IN_DAYS else 1
    figures = np.ravel(checks.numbers_in(label, value, 0, most, above=name != "k")).tolist()
    estimate, low, high = figures * 3 if len(figures) == 1 else [*figures, math.nan, math.nan, math.nan][:3]
    if len(figures) > 3 or not low <= estimate <= high:
        raise InputError(f"{label} must be the estimate, then the low and high ends of its interval, not {figures}.")
    return Quoted(estimate, low, high, level)


def checked_rates(published: Any, level: float | None) -> dict[str, Quoted | Mapping[str, Quoted]]:
    """Reports mostly give 95% intervals, so that is the default."""
    checks.instance_of("published", published or {}, Mapping, 'a mapping such as {"efficiency": (0.5, 0.3, 0.7)}')
    if level is not None and not published:
        raise InputError(f"{option('published_level')} is the level of published rates, and none is given.")
    level = checks.interval_level(0.95 if level is None else level, "published_level")
    rates: dict[str, Quoted | Mapping[str, Quoted]] = {}
    for name, value in (published or {}).items():
        checks.one_of("A published rate", name, _PARAMETER)
        if isinstance(value, Mapping):
            rates[name] = {str(size): _quoted(name, own, level) for size, own in value.items()}
        else:
            rates[name] = _quoted(name, value, level)
    if "k" in rates and "efficiency" not in rates:
        raise InputError(
            f"A published k needs a published efficiency. With a trial, use {option('fixed', {'k': 0.67})}."
        )
    return rates


def _at_scores(name: str, quoted: Quoted, scores: Floats) -> Floats:
    """The parameter at standard normal scores. Below the estimate the scale is logarithmic, so it never reaches 0."""
    estimate, low, high, level = quoted
    reach = scores / NormalDist().inv_cdf((1 + level) / 2)
    below = estimate * (low / estimate) ** np.abs(reach) if low else np.maximum(estimate * (1 + reach), 0)
    if name in _IN_DAYS:
        days = np.where(reach < 0, below, estimate * (high / estimate) ** np.abs(reach))
        return (1 if name == "mean_days" else math.log(2)) / days
    chance = np.where(reach < 0, below, np.minimum(estimate + reach * (high - estimate), 1))
    return np.maximum(-np.log(chance), _LEAST_RATE) if name == "daily_persistence" else chance


class PublishedModel(PartModel):
    """The coefficients are the kernel parameters."""

    loglik, free_parameters, carcasses = math.nan, 0, 0

    def __init__(self, role: str, size: str, rates: dict[str, Quoted], fixed: dict[str, float]) -> None:
        self.role, self.size, self.spec, self.rates = role, size, plain_spec(FAMILY[role]), rates
        quoted = [_PARAMETER[name] for name in rates]
        self.fixed = {name: value for name, value in fixed.items() if name in self.names}
        for name, rate in rates.items():  # the estimate may be repeated as a parameter, to its printed digits
            if math.isclose(
                self.fixed.get(_PARAMETER[name], math.nan), _at_scores(name, rate, np.zeros(1))[0], rel_tol=1e-3
            ):
                del self.fixed[_PARAMETER[name]]
        if twice := [name for name in quoted if quoted.count(name) > 1 or name in self.fixed]:
            raise InputError(titled(size, f"{twice[0]} is given twice, by {listing([*rates, *self.fixed])}. Keep one."))
        if self.names[0] not in quoted:
            raise InputError(f"No {role} rate is published for {size!r}. Add one, or one for all classes.")
        if role == "proficiency" and "k" not in [*quoted, *self.fixed]:
            remedy = f"Give it with {option('fixed', {'k': 0.67})}, or publish it too."
            raise InputError(
                titled(size, f"A published efficiency does not tell k, how it falls with each miss. {remedy}")
            )
        self.point = self._drawn({name: np.zeros(1) for name in rates})[0]

    def _drawn(self, scores: dict[str, Floats]) -> Floats:
        values = {_PARAMETER[name]: _at_scores(name, self.rates[name], own) for name, own in scores.items()}
        known: dict[str, Any] = {"shape": 1.0, "bleed_through": 1.0} | self.fixed | values
        names = self.names if self.role == "proficiency" else ["shape", "rate"]
        return np.column_stack(np.broadcast_arrays(*(known[name] for name in names)))

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.ones(len(rows), dtype=bool)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return np.broadcast_to(coefficients.T, (len(rows), *coefficients.T.shape))

    def status(self, cell: Cell) -> dict[str, str]:
        quoted = {_PARAMETER[name] for name in self.rates}
        return {name: "published" if name in quoted else "fixed" for name in self.names}

    def carcasses_in(self, cell: Cell) -> int:
        return 0

    def warnings(self) -> list[str]:
        return [
            titled(self.size, f"The published {name} has no interval, so it is taken as exact.")
            for name, quoted in self.rates.items()
            if quoted.low == quoted.high
        ]

    def jobs(self, replicates: int, seed: int) -> list[tuple[str, list[Job]]]:
        def run() -> Refits:
            # Streams are named by the figures, so classes and sites that quote one report share its error.
            scores = {
                name: randomness.stream(seed, name, tuple(quoted)).standard_normal(replicates)
                for name, quoted in self.rates.items()
            }
            return Refits(self._drawn(scores), np.ones(replicates, dtype=bool), np.zeros(replicates, dtype=bool))

        return [(self.size, [run])]
