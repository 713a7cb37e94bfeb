"""The terms of the series on one panel of nodes, for one parameter set.

The product of misses is carried from one search to the next, at a cost linear in the searches. Term k and all after it
add up to at most (chance still there and findable)·min(1, Σ_j B^j·S_{k+j}), and S falls at least geometrically. That
bound stops the sum. Each function returns the sum, the bound on the rest, and the number of searches reached.
"""

from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels import quadrature as rule
from acmest.kernels.curves import Curves, chance_seen, sight_at
from acmest.kernels.elementary import exp, log_positive
from acmest.kernels.heterogeneity import Mixture, odds
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import (
    LANE_NUMBERS,
    WIDTH,
    Lanes,
    any_lane,
    at_least,
    at_most,
    lane,
    lane_sum,
    load,
    splat,
    store,
)
from acmest.kernels.laws import survival

_NEAR_BATCH = 4


class Stretch(NamedTuple):
    """Arrivals spread evenly over `length` days up to day `end`, and the searches that follow."""

    length: float
    log_length: float
    end: float
    first: int  # the position of the first of them in `days`; with no `days`, they come every `length` days from `end`
    searches: int
    shortest_gap: float
    fade: float  # of sight, over the shortest gap
    taper: float  # term k counts 1 - k·taper times: 1/n averages over the n intervals of an even season


class Panel(NamedTuple):
    ages: Lanes  # at the end of the stretch
    weights: Lanes
    chances_left: float  # Σ_j (B·fade)^j
    skipped: int
    searches: int
    so_far: float
    tolerance: float


@inline
def wait_for(stretch: Stretch, days: Floats, k: int) -> float:
    """Days from the end of the stretch to its k-th search."""
    return days[stretch.first + k] - stretch.end if days.size else k * stretch.length


@inline
def _far_survival(curves: Curves, shift: float, k: int, node: int) -> Lanes:
    """F at one of the three far nodes, for terms k to k + 7."""
    if k + WIDTH <= rule.TABULATED_TERMS:
        log_age = load(rule.FAR_LOGS, node * rule.TABULATED_TERMS + k)
    else:
        log_age = log_positive(load(LANE_NUMBERS, 0) + (k + rule.FAR_NODES[node]))
    return survival(curves.law, curves.slope * log_age + shift)


@inline
def even_terms(curves: Curves, stretch: Stretch, panel: Panel, smooth: bool) -> tuple[float, float, int]:
    """Terms 1, 2, ... of a whole even interval: the hot loop. Sight advances by one multiplication.

    If F is `smooth`, far terms take it from a parabola through three nodes, which are computed for eight terms at once.
    """
    sight = sight_at(curves, panel.ages)
    findable = panel.weights * curves.bleed * (1.0 - chance_seen(curves, sight))
    negligible = panel.weights * panel.so_far
    shift = curves.slope * (stretch.log_length - curves.centre)
    found = present = seen = splat(0.0)
    k = 1
    while True:
        if smooth and k > rule.NEAR_TERMS:
            share = at_least(1.0 - stretch.taper * (k + load(LANE_NUMBERS, 0)), 0.0)
            left = share * _far_survival(curves, shift, k, 0)
            middle = share * _far_survival(curves, shift, k, 1)
            right = share * _far_survival(curves, shift, k, 2)
            for j in range(WIDTH):
                sight *= stretch.fade
                seen = chance_seen(curves, sight)
                there = load(rule.PARABOLA, 0) * lane(left, j) + load(rule.PARABOLA, WIDTH) * lane(middle, j)
                present = findable * (there + load(rule.PARABOLA, 2 * WIDTH) * lane(right, j))
                found += present * seen
                findable *= curves.bleed - curves.bleed * seen
            k += WIDTH
        else:
            for _ in range(_NEAR_BATCH):
                sight *= stretch.fade
                seen = chance_seen(curves, sight)
                tabulated = k < rule.TABULATED_TERMS
                log_age = load(rule.TERM_LOGS, k * WIDTH) if tabulated else log_positive(k + load(rule.NODES, 0))
                share = max(1.0 - k * stretch.taper, 0.0)
                present = findable * share * survival(curves.law, curves.slope * log_age + shift)
                found += present * seen
                findable *= curves.bleed - curves.bleed * seen
                k += 1
        beyond = present * (at_most(sight * panel.chances_left, 1.0) - seen)
        if k >= panel.searches or not any_lane(beyond > panel.tolerance * (negligible + found)):
            return lane_sum(found), lane_sum(beyond), k


@helper
def mixed_terms(
    curves: Curves, mixture: Mixture, stretch: Stretch, days: Floats, panel: Panel, terms: Floats, filled: int
) -> tuple[float, float, int]:
    """`listed_terms` for carcasses that differ. They share F. Each term is at most B·fade times the one before."""
    wait = wait_for(stretch, days, 0)
    gap = stretch.shortest_gap
    fade = splat(stretch.fade)
    sight = sight_at(curves, panel.ages + wait)
    negligible = panel.weights * panel.so_far
    boosts, weights, findable = mixture
    for node in range(boosts.size):
        store(findable, node * WIDTH, splat(weights[node]))
    found = splat(0.0)
    k = 0
    while True:
        seen, missed = odds(curves, sight)
        taken = left = splat(0.0)
        for node in range(boosts.size):
            boosted = boosts[node] * seen
            part = load(findable, node * WIDTH) / (missed + boosted)
            taken = taken + part * boosted
            left = left + part * missed
            store(findable, node * WIDTH, part * (missed * curves.bleed) + 1e-150)  # subnormals are slow
        if k >= panel.skipped:
            z = curves.slope * (log_positive(panel.ages + wait) - curves.centre)
            there = panel.weights * survival(curves.law, z)
            found += there * taken * (1.0 - k * stretch.taper)
            if terms.size:
                terms[k] = lane_sum(there * taken) + (terms[k] if k < filled else 0.0)
            beyond = there * at_most(taken * (panel.chances_left - 1.0), left * curves.bleed)
            if k + 1 >= panel.searches or not any_lane(beyond > panel.tolerance * (negligible + found)):
                return lane_sum(found), lane_sum(beyond), k + 1
        k += 1
        previous = wait
        wait = wait_for(stretch, days, k)
        if days.size and wait - previous != gap:
            gap = wait - previous
            fade = curves.search_fade * exp(splat(-curves.age_fade * gap))
        sight *= fade


@helper
def listed_terms(
    curves: Curves, stretch: Stretch, days: Floats, panel: Panel, terms: Floats, filled: int
) -> tuple[float, float, int]:
    """Any panel and any searches. `terms`, unless empty, gathers each search's term; it is `filled` so far."""
    wait = wait_for(stretch, days, 0)
    gap = stretch.shortest_gap
    fade = splat(stretch.fade)
    sight = sight_at(curves, panel.ages + wait)
    findable = panel.weights
    negligible = panel.weights * panel.so_far
    found = splat(0.0)
    k = 0
    while True:
        seen = chance_seen(curves, sight)
        if k >= panel.skipped:
            present = findable * survival(curves.law, curves.slope * (log_positive(panel.ages + wait) - curves.centre))
            term = present * seen
            found += term * (1.0 - k * stretch.taper)
            if terms.size:
                terms[k] = lane_sum(term) + (terms[k] if k < filled else 0.0)
            beyond = present * at_most(sight * panel.chances_left, 1.0) - term
            if k + 1 >= panel.searches or not any_lane(beyond > panel.tolerance * (negligible + found)):
                return lane_sum(found), lane_sum(beyond), k + 1
        k += 1
        previous = wait
        wait = wait_for(stretch, days, k)
        if days.size and wait - previous != gap:
            gap = wait - previous
            fade = curves.search_fade * exp(splat(-curves.age_fade * gap))
        findable *= curves.bleed - curves.bleed * seen
        sight *= fade
