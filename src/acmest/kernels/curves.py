"""The persistence and proficiency families, in the one form that all kernels use.

Every persistence family is one of the standard laws of `laws.py`.
Every proficiency family comes from sight = level·exp(-age_fade·t)·search_fade^j, as S = sight or sight/(1 + sight).
"""

from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels.elementary import exp
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import LANE_NUMBERS, WIDTH, Lanes, lane, load, splat, where
from acmest.kernels.laws import slope_and_centre

AGE_DECAY, LOGISTIC, SEARCH_DECAY = range(3)


class Curves(NamedTuple):
    """Its numbers are floats for one parameter set, or `Lanes` for eight."""

    law: int
    slope: Lanes
    centre: Lanes
    logistic: bool
    level: Lanes
    age_fade: Lanes
    search_fade: Lanes
    bleed: Lanes


@inline
def load_row(parameters: Floats, row: int, column: int) -> Lanes:
    """Eight values from `column` on. Past the end of the row they repeat its last."""
    size = parameters.shape[1]
    if column + WIDTH <= size:
        return load(parameters, row * size + column)
    values = splat(parameters[row, size - 1])
    for i in range(size - 2 - column, -1, -1):
        values = where(load(LANE_NUMBERS, 0) <= i, parameters[row, column + i], values)
    return values


@helper
def curves_from(law: int, proficiency: int, parameters: Floats, column: int) -> Curves:
    """Eight columns of `parameters`, whose rows are the two of persistence, the two of proficiency, and B."""
    p0 = load_row(parameters, 0, column)
    p1 = load_row(parameters, 1, column)
    bleed = load_row(parameters, 4, column)
    s0 = load_row(parameters, 2, column)
    s1 = load_row(parameters, 3, column)
    slope, centre = slope_and_centre(law, p0, p1)
    if proficiency == SEARCH_DECAY:
        return Curves(law, slope, centre, False, s0, splat(0.0), s1, bleed)
    return Curves(law, slope, centre, proficiency == LOGISTIC, exp(-s0), s1, splat(1.0), bleed)


@inline
def curves_in_lane(eight: Curves, i: int) -> Curves:
    removal = eight.law, lane(eight.slope, i), lane(eight.centre, i)
    sight = eight.logistic, lane(eight.level, i), lane(eight.age_fade, i), lane(eight.search_fade, i)
    return Curves(*removal, *sight, lane(eight.bleed, i))


@inline
def sight_at(curves: Curves, age: Lanes) -> Lanes:
    return curves.level * exp(-curves.age_fade * age)


@inline
def chance_seen(curves: Curves, sight: Lanes) -> Lanes:
    return sight / (1.0 + sight) if curves.logistic else sight
