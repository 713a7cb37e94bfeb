"""Rates from a report, which may stand in for a trial."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from acmest import checks
from acmest.errors import InputError, option
from acmest.records.settings import ByClass, Rate

RATES = {
    "persistence": ("daily_persistence", "mean_days", "median_days", "shape"),
    "proficiency": ("efficiency", "k"),
}

IN_DAYS = ("mean_days", "median_days")
UNBOUNDED = (*IN_DAYS, "shape")
PARAMETER = {"efficiency": "p", "k": "k"} | dict.fromkeys(RATES["persistence"], "rate") | {"shape": "shape"}


class Quoted(NamedTuple):
    """A published rate, with its interval."""

    estimate: float
    low: float
    high: float
    level: float


def _quoted(name: str, value: Rate, level: float) -> Quoted:
    label = f"Published {name}"
    most = math.inf if name in UNBOUNDED else 1
    figures = np.ravel(checks.numbers_in(label, value, 0, most, above=name != "k")).tolist()
    with_ends = figures * 3 if len(figures) == 1 else figures
    if len(with_ends) != 3 or not with_ends[1] <= with_ends[0] <= with_ends[2]:
        raise InputError(f"{label} must be the estimate, then the low and high ends of its interval, not {figures}.")
    estimate, low, high = with_ends
    return Quoted(estimate, low, high, level)


def checked_rates(
    published: Mapping[str, ByClass[Rate]] | None, level: float | None
) -> dict[str, Quoted | Mapping[str, Quoted]]:
    """Reports mostly give 95% intervals, so that is the default."""
    checks.instance_of("published", published or {}, Mapping, 'a mapping such as {"efficiency": (0.5, 0.3, 0.7)}')
    if level is not None and not published:
        raise InputError(f"{option('published_level')} is the level of published rates, and none is given.")
    level = checks.interval_level(0.95 if level is None else level, "published_level")
    rates: dict[str, Quoted | Mapping[str, Quoted]] = {}
    for name, value in (published or {}).items():
        checks.one_of("A published rate", name, PARAMETER)
        if isinstance(value, Mapping):
            rates[name] = {str(size): _quoted(name, rate, level) for size, rate in value.items()}
        else:
            rates[name] = _quoted(name, value, level)
    if "k" in rates and "efficiency" not in rates:
        raise InputError(
            f"A published k needs a published efficiency. With a trial, use {option('fixed', {'k': 0.67})}."
        )
    if "shape" in rates and len(rates.keys() & RATES["persistence"]) == 1:
        raise InputError(
            f"A published shape needs a published mean_days, median_days or daily_persistence. With a trial, use "
            f"{option('fixed', {'shape': 0.6})}."
        )
    return rates
