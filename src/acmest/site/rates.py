"""Deaths per turbine, per MW and per year."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from acmest import checks
from acmest.checks import Values
from acmest.display import plural
from acmest.errors import option
from acmest.records.season import Schedule
from acmest.records.settings import Settings
from acmest.site.groups import Groups
from acmest.site.timeline import Timeline

FIGURES = ["point", "median", "low", "high"]
_LONGEST_YEAR = 366


def checked_divisors(settings: Settings) -> dict[str, float]:
    given = (("turbine", "turbines"), ("MW", "megawatts"), ("year", "years"))
    values = {unit: (name, getattr(settings, name)) for unit, name in given}
    return {unit: checks.number_in(*pair, 0, above=True) for unit, pair in values.items() if pair[1] is not None}


def fraction_warning(schedule: Schedule, settings: Settings) -> list[str]:
    searched = schedule.searched_units
    if settings.turbines is None or settings.fraction_searched is not None or settings.turbines <= searched:
        return []
    return [
        f"The site has {settings.turbines:g} turbines, but the total covers only "
        f"{plural(searched, 'searched unit')}, so the rates are too low. If each unit is one turbine, and the others "
        f"are like them, give {option('fraction_searched', float(f'{searched / settings.turbines:.6g}'))}."
    ]


def _with_products(divisors: Mapping[str, Values]) -> Mapping[str, Values]:
    others = [name for name in divisors if name != "year" and "year" in divisors]
    return {**divisors, **{f"{name}-year": divisors[name] * divisors["year"] for name in others}}


def total_rates(divisors: dict[str, float], figures: list[float]) -> pd.DataFrame:
    rows = [(name, *(np.array(figures) / value)) for name, value in _with_products(divisors).items()]
    return pd.DataFrame(rows, columns=["per", *FIGURES])


def group_rates(divisors: dict[str, float], groups: Groups, timeline: Timeline) -> pd.DataFrame:
    """A group of some of the units has their share of the turbines and MW, and one of some years their share."""
    of_years = np.ceil(groups.days / _LONGEST_YEAR) / math.ceil(timeline.span / _LONGEST_YEAR)
    of_groups = _with_products(
        {name: value * (of_years if name == "year" else groups.shares) for name, value in divisors.items()}
    )
    rows = groups.table.loc[groups.table.index.repeat(len(of_groups))].reset_index(drop=True)
    divisor = np.transpose(list(of_groups.values())).ravel()
    labels = rows[groups.headings].rename(columns={name: f"{name} (group)" for name in ("per", "divisor")})
    rates = {"per": list(of_groups) * len(groups.table), **{name: rows[name] / divisor for name in FIGURES}}
    return labels.assign(**rates, divisor=divisor)
