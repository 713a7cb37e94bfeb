"""Means over carcasses whose log odds of being seen differ by spread·u, with u standard normal.

The rule is the trapezoidal one in u. For a function that is bounded within d of the real line, its error is about
exp(d²/2 - 2πd/step). So its nodes grow with the spread, where Gauss-Hermite's grow with the square.
"""

import math
from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels.curves import Curves
from acmest.kernels.elementary import exp
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import LANE_NUMBERS, WIDTH, Lanes, at_most, lane_sum, like, load, splat, store, where

MOST_SPREAD = 10.0
MOST_NODES = 1024  # enough for that spread at the tightest tolerance
_MARGIN = 2.5  # in digits; tests/kernels/test_heterogeneity.py sweeps the rules


class Rule(NamedTuple):
    """Node i is at u = lowest + i·step."""

    lowest: float
    step: float
    size: int


class Mixture(NamedTuple):
    """For each node: its factor on the odds, its weight, and a vector of scratch."""

    boosts: Floats
    weights: Floats
    findable: Floats


@inline
def _rule(step: float, below: float, above: float) -> Rule:
    step = max(step, (below + above) / (MOST_NODES - 3))
    under = int(below / step + 0.5)
    return Rule(-under * step, step, under + int(above / step + 0.5) + 1)


@helper
def detection_rule(spread: float, error: float, first_chance: float, chances: float) -> Rule:
    """For a relative `error` in the chance of being found, over about this many `chances`.

    One search is bounded to within π of the real log odds, and many only to π/2. Where detection is rare, it comes from
    the conspicuous carcasses, up to u = spread.
    """
    if spread * spread <= error:
        return Rule(0.0, 1.0, 1)
    digits = -math.log(error)
    reach = math.sqrt(2.0 * digits)
    strip = min((1.5 + 1.1 / math.sqrt(chances)) / spread, math.sqrt(2.0 * (digits + _MARGIN)))
    above = min(reach + spread, math.sqrt(2.0 * (digits - math.log(first_chance + 1e-300))))
    return _rule(2.0 * math.pi * strip / (digits + _MARGIN + 0.5 * strip * strip), reach - 0.35, above)


@helper
def history_rule(spread: float, digits: float, searches: int) -> Rule:
    """For one carcass's likelihood, whose peak narrows with each search. `digits` is -log of the error."""
    reach = math.sqrt(2.0 * digits)
    step = 2.0 * math.pi / reach / math.sqrt(1.0 + spread * spread * (0.25 * searches + digits / 16.0))
    return _rule(step, reach + 0.3, reach + 0.3)


@helper
def fill_nodes(rule: Rule, spread: float, boosts: Floats, weights: Floats) -> None:
    total = splat(0.0)
    for i in range(0, rule.size, WIDTH):
        numbers = load(LANE_NUMBERS, 0) + i
        u = rule.lowest + rule.step * numbers
        weight = where(numbers < rule.size, exp(-0.5 * u * u), 0.0)
        store(boosts, i, exp(spread * u))
        store(weights, i, weight)
        total += weight
    scale = 1.0 / lane_sum(total)
    for i in range(0, rule.size, WIDTH):
        store(weights, i, scale * load(weights, i))


@kernel
def nodes_for(spread: float, error: float, boosts: Floats, weights: Floats) -> int:
    """For callers in Python, with arrays of `MOST_NODES`. Returns how many were filled."""
    rule = detection_rule(spread, error, 0.01, math.inf)
    fill_nodes(rule, spread, boosts, weights)
    return rule.size


@inline
def odds(curves: Curves, sight: Lanes) -> tuple[Lanes, Lanes]:
    """The odds of being seen as a ratio, since S may be 1."""
    return at_most(sight, 1e200), like(sight, 1.0) if curves.logistic else 1.0 - sight


@inline
def mean_seen(curves: Curves, sight: Lanes, mixture: Mixture) -> Lanes:
    seen, missed = odds(curves, sight)
    total = splat(0.0)
    for node in range(mixture.boosts.size):
        boosted = mixture.boosts[node] * seen
        total += mixture.weights[node] * boosted / (missed + boosted)
    return total


@inline
def pole_distance(curves: Curves, least_boost: float) -> float:
    """A dim carcass's S has a pole this many days before age 0, where exp(-a - b·t) would pass 1."""
    if curves.logistic or curves.age_fade == 0.0:
        return math.inf
    return max(least_boost - math.log(curves.level + 1e-300), 1e-9) / curves.age_fade
