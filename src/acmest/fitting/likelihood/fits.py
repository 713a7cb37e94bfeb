"""Fitting one sample, and what a reader must be told of that fit."""

from __future__ import annotations

import math
from collections.abc import Mapping

from acmest.checks import Floats
from acmest.errors import InputError, listing
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.mixed import (
    HETEROGENEITY,
    MixedDiscoveryPart,
)
from acmest.fitting.likelihood.part import Part, PartFit
from acmest.fitting.likelihood.persistence import PersistencePart
from acmest.kernels.guesses import LEAST_SLOPE, MOST_SLOPE
from acmest.model.families import Family
from acmest.records.histories import Histories, Removals


def fit_part(
    histories: Histories,
    family: type[Family],
    fixed: Mapping[str, float],
    mixed: bool = False,
    start: Floats | None = None,
) -> PartFit:
    """The maximum of one sample's likelihood. `mixed` gives discovery its heterogeneity."""
    part: Part
    if isinstance(histories, Removals):
        part = PersistencePart(histories, family, fixed)
    else:
        part = (MixedDiscoveryPart if mixed else DiscoveryPart)(histories, family, fixed)
    fitted = part.fit(start)
    if not math.isfinite(fitted.loglik):
        held = listing(f"{name} = {value:g}" for name, value in part.held.items())
        raise InputError(
            f"With {held}, the {family.name} model gives some trial carcass's history no chance at all. "
            "Free a parameter, or choose another value."
        )
    return fitted


def part_warnings(fitted: PartFit) -> list[str]:
    part = fitted.part
    notes = list(fitted.part.notes)
    if not fitted.converged:
        notes.append(
            f"The {part.role} fit did not converge. Fix a parameter, try another family, or pool more carcasses."
        )
    if isinstance(part, PersistencePart) and not notes and fitted.status().get(part.spread) == "on bound":
        notes.append(
            f"The trial cannot identify {part.spread}, "
            f"which ran to the end of its range ({LEAST_SLOPE:g} to {MOST_SLOPE:g}). "
            "Fix it, use exponential persistence, or check carcasses at more ages."
        )
    if "b" in part.undetermined(fitted):
        notes.append(
            "Every find was at one carcass age, so the trial cannot identify b apart from bleed_through, "
            "and intervals are wide. Place carcasses at varied times before a search, or fix b."
        )
    if HETEROGENEITY in part.undetermined(fitted):
        notes.append(
            "The trial cannot identify heterogeneity. That takes carcasses that are searched for again after a find, "
            "and some both found and missed. Fix it, or leave it out."
        )
    return notes
