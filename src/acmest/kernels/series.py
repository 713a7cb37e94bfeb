"""The chance that a carcass arriving in one stretch of time is ever found: the core of R* and of detection.

    Σ_k B^k ∫ F(t_k)·S(t_k, k)·Π_{j<k} (1 - S(t_j, j)) dt / length,    t_k = the carcass's age at its k-th search

The lanes are the quadrature nodes of one parameter set, so an easy point never waits for a hard one. The error bound
is the bound on the terms left out, plus allowances for quadrature and rounding.
"""

import math
from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels import quadrature as rule
from acmest.kernels.curves import Curves, chance_seen, sight_at
from acmest.kernels.heterogeneity import MOST_NODES, Mixture, detection_rule, fill_nodes, mean_seen, pole_distance
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import WIDTH, at_most, lane_sum, load, on_stack, splat
from acmest.kernels.laws import survival
from acmest.kernels.terms import Panel, Stretch, even_terms, listed_terms, mixed_terms, wait_for

MOST_TERMS = 20_000_000  # for one stretch, over all its panels; about 0.2 s
_EXP_ERROR = 3e-13
_ROUNDING = 4e-16
# Shares of rtol; rounding has the rest
_TAIL_SHARE = 0.75
_SKIP_SHARE = 0.05
_RULE_SHARE = 0.1
_MIXTURE_SHARE = 0.25  # out of the tail's
_MIXTURE_SCRATCH = MOST_NODES * WIDTH
_HEAD_OVER_POLE = 100.0


class Sum(NamedTuple):
    total: float
    first: float  # the term of the first search, for a stretch that ends with it
    error_bound: float
    depth: int  # searches reached
    work: int  # vectors of nodes evaluated


@inline
def listed_stretch(
    curves: Curves, length: float, end: float, first: int, searches: int, shortest_gap: float
) -> Stretch:
    fade = curves.search_fade * math.exp(-curves.age_fade * shortest_gap)
    return Stretch(length, math.log(length), end, first, searches, shortest_gap, fade, 0.0)


@inline
def _head(curves: Curves, mixture: Mixture | None, width: float, log_width: float) -> float:
    """The mean of F·S from age 0 to `width`."""
    total = splat(0.0)
    shift = curves.slope * (log_width - curves.centre)
    for start in range(0, rule.HEAD_NODES.size, WIDTH):
        there = survival(curves.law, curves.slope * load(rule.HEAD_LOGS, start) + shift)
        sight = sight_at(curves, width * load(rule.HEAD_NODES, start))
        if mixture is None:
            total += load(rule.HEAD_WEIGHTS, start) * there * chance_seen(curves, sight)
        else:
            total += load(rule.HEAD_WEIGHTS, start) * there * mean_seen(curves, sight, mixture)
    return lane_sum(total)


@helper
def _bound_from(curves: Curves, age: float, chances_left: float) -> float:
    """The most that the integrand can be, from `age` on."""
    there = survival(curves.law, splat(curves.slope * (math.log(age) - curves.centre)))
    return lane_sum(there * at_most(sight_at(curves, splat(age)) * chances_left, 1.0)) / WIDTH


@inline
def _chances_left(curves: Curves, stretch: Stretch) -> float:
    return 1.0 / max(1.0 - curves.bleed * stretch.fade, 1e-300)


@inline
def _finished(total: float, first: float, left_out: float, allowance: float, depth: int, work: int) -> Sum:
    return Sum(
        min(total, 1.0), min(first, 1.0), left_out + (allowance + _EXP_ERROR + _ROUNDING * depth) * total, depth, work
    )


@helper
def _summed(curves: Curves, mixture: Mixture | None, stretch: Stretch, days: Floats, rtol: float, terms: Floats) -> Sum:
    length = stretch.length
    chances_left = _chances_left(curves, stretch)
    pole = math.inf
    keenest = 1.0
    tail_share = _TAIL_SHARE
    if mixture is not None:
        pole = pole_distance(curves, mixture.boosts[0])
        keenest = mixture.boosts[-1]
        tail_share = _TAIL_SHARE - _MIXTURE_SHARE
    allowance = min(rule.ERROR, _RULE_SHARE * rtol)
    fineness = 1.0 if allowance >= rule.ERROR else (allowance / rule.ERROR) ** 0.1
    total = first = bound = position = 0.0
    depth = work = 0
    # From age 0 the first term needs its own panels; then a second pass takes the later terms together.
    from_zero = wait_for(stretch, days, 0) <= 0.0
    if from_zero:
        position = min(rule.head_width(curves, length, stretch.log_length, fineness), _HEAD_OVER_POLE * pole)
        log_width = stretch.log_length if position == length else math.log(position)
        total = first = _head(curves, mixture, position, log_width) * (position / length)
        depth = 1
        work = 3
        if terms.size:
            terms[0] = first
    skipped = 0
    searches = 1 if from_zero else stretch.searches
    while True:
        if position >= length:
            if searches == stretch.searches or curves.bleed == 0.0:
                break
            position = 0.0
            skipped = 1
            searches = stretch.searches
        youngest = position + wait_for(stretch, days, skipped)
        if position > 0.0:
            rest = _bound_from(curves, youngest, keenest * chances_left) * (1.0 - position / length)
            if rest <= _SKIP_SHARE * rtol * total or work >= MOST_TERMS:
                bound = bound + rest
                position = length
                continue
        width = min(rule.panel_width(curves, youngest, fineness, not from_zero), length - position)
        width = min(width, (position + wait_for(stretch, days, 0) + pole) * fineness)
        ages = position + width * load(rule.NODES, 0)
        weights = load(rule.WEIGHTS, 0) * (width / length)
        affordable = min(searches, max(MOST_TERMS - work, 2))
        panel = Panel(ages, weights, chances_left, skipped, affordable, total, tail_share * rtol)
        if mixture is not None:
            found, beyond, reached = mixed_terms(curves, mixture, stretch, days, panel, terms, depth)
            work += reached * mixture.boosts.size // 4
        elif days.size == 0 and width == length:
            found, beyond, reached = even_terms(curves, stretch, panel, rule.is_smooth(curves))
        else:
            found, beyond, reached = listed_terms(curves, stretch, days, panel, terms, depth)
        total += found
        if searches == 1:
            first = total
        if reached < searches:
            bound += beyond
        depth = max(depth, reached)
        work = work + reached
        position = length if width == length - position else position + width
    return _finished(total, first, bound, allowance + (_TAIL_SHARE - tail_share) * rtol, depth, work)


@inline
def found_ever(curves: Curves, spread: float | None, stretch: Stretch, days: Floats, rtol: float, terms: Floats) -> Sum:
    """Sum the series to `rtol`. A non-empty `terms` receives the term of each search, up to the depth reached.

    With None for the `spread` of heterogeneity, none of its code is compiled.
    """
    if spread is None:
        return _summed(curves, None, stretch, days, rtol, terms)
    oldest = stretch.length + wait_for(stretch, days, 0)
    rarest = min(curves.level * math.exp(-curves.age_fade * oldest), 1.0)
    chances = _chances_left(curves, stretch)
    nodes = detection_rule(spread, _MIXTURE_SHARE * rtol, rarest, min(chances, stretch.searches))
    boosts = on_stack(MOST_NODES)
    weights = on_stack(MOST_NODES)
    fill_nodes(nodes, spread, boosts, weights)
    mixture = Mixture(boosts[: nodes.size], weights, on_stack(_MIXTURE_SCRATCH))
    return _summed(curves, mixture, stretch, days, rtol, terms)


@inline
def found_between_even_searches(curves: Curves, stretch: Stretch, rtol: float, nothing: Floats) -> Sum:
    """`found_ever`, with its loop over panels cut short in the usual case of one panel."""
    if _RULE_SHARE * rtol < rule.ERROR or not rule.needs_one_panel(curves, stretch.length, stretch.log_length):
        return found_ever(curves, None, stretch, nothing, rtol, nothing)
    first = _head(curves, None, stretch.length, stretch.log_length)
    ages = stretch.length * load(rule.NODES, 0)
    searches = min(stretch.searches, MOST_TERMS)
    panel = Panel(ages, load(rule.WEIGHTS, 0), _chances_left(curves, stretch), 1, searches, first, _TAIL_SHARE * rtol)
    later, beyond, reached = even_terms(curves, stretch, panel, True)
    return _finished(first + later, first, beyond if reached < stretch.searches else 0.0, rule.ERROR, reached, reached)
