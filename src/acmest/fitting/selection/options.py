"""The user's choice of families and of fixed values, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from acmest import checks
from acmest.errors import InputError, listing
from acmest.fitting.likelihood.mixed import (
    HETEROGENEITY,
)
from acmest.fitting.likelihood.problems import MOST_HETEROGENEITY
from acmest.model.families import FAMILIES, Family, family_named, parameter_names
from acmest.records.settings import FamilyChoice


def candidates(role: str, choice: FamilyChoice) -> list[type[Family]]:
    """The families that a choice allows: all of them for "best"."""
    if isinstance(choice, str) and choice.lower() == "best":
        return list(FAMILIES[role].values())
    return [family_named(role, choice)]


def checked_fixed(fixed: Mapping[str, float] | None, families: Sequence[type[Family]]) -> dict[str, float]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputError('fixed must map parameter names to values, as in {"bleed_through": 1}.')
    ranges = {"bleed_through": (0.0, 1.0, False), HETEROGENEITY: (0.0, MOST_HETEROGENEITY, False)}
    for family in reversed(families):
        ranges.update(zip(parameter_names(family), family.ranges, strict=True))
    checked = {}
    for name, value in (fixed or {}).items():
        if name not in ranges:
            raise InputError(f"Cannot fix {name!r}: the parameters are {listing(sorted(ranges))}.")
        low, high, above = ranges[name]
        checked[name] = checks.number_in(f"Fixed {name}", value, low, high, above=above)
    return checked
