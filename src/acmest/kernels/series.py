"""The chance that a carcass arriving in one stretch of time is ever found: the core of R* and of detection.

    Σ_k B^k ∫ F(t_k)·S(t_k, k)·Π_{j<k} (1 - S(t_j, j)) dt / length,    t_k = the carcass's age at its k-th search

The lanes are the quadrature nodes of one parameter set, so an easy point never waits for a hard one. The product of
misses is carried from one k to the next, at a cost linear in k.
"""

import math
from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels import quadrature as rule
from acmest.kernels.curves import Curves, chance_seen, survival
from acmest.kernels.elementary import exp, log_positive
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import WIDTH, Lanes, any_lane, at_most, lane_sum, load, splat

MOST_TERMS = 20_000_000  # for one stretch, over all its panels; about 0.2 s
_ROUNDING = 4e-16


class Stretch(NamedTuple):
    """Arrivals spread evenly over `length` days up to day `end`, and the searches that follow."""

    length: float
    end: float
    first: int  # the position of the first of them in `days`; with no `days`, they come every `length` days from `end`
    searches: int
    shortest_gap: float
    taper: float  # term k counts 1 - k·taper times: 1/n averages over the n intervals of an even season


class Sum(NamedTuple):
    total: float
    first: float  # the term of the first search
    error_bound: float
    depth: int  # searches reached
    work: int  # vectors of nodes evaluated


@inline
def _wait(stretch: Stretch, days: Floats, k: int) -> float:
    """Days from the end of the stretch to its k-th search."""
    return days[stretch.first + k] - stretch.end if days.size else k * stretch.length


@inline
def _sight(curves: Curves, age: Lanes) -> Lanes:
    return curves.level * exp(-curves.age_fade * age)


@inline
def _head(curves: Curves, width: float, log_width: float) -> float:
    """∫ F·S from age 0 to `width`."""
    total = splat(0.0)
    for start in range(0, rule.HEAD_NODES.size, WIDTH):
        z = curves.slope * (load(rule.HEAD_LOGS, start) + (log_width - curves.centre))
        seen = chance_seen(curves, _sight(curves, width * load(rule.HEAD_NODES, start)))
        total += load(rule.HEAD_WEIGHTS, start) * survival(curves.law, z) * seen
    return width * lane_sum(total)


@helper
def found_ever(curves: Curves, stretch: Stretch, days: Floats, rtol: float, terms: Floats) -> Sum:
    """Sum the series to `rtol`. A non-empty `terms` receives the term of each search, up to the depth reached.

    Term k and all after it add up to at most (chance still there and findable)·min(1, Σ_j B^j·S_{k+j}), and
    S falls at least geometrically. That bound stops the sum, and is returned with the quadrature allowance.
    """
    length = stretch.length
    log_length = math.log(length)
    allowance = min(rule.ERROR, 0.1 * rtol)
    fineness = 1.0 if allowance >= rule.ERROR else (allowance / rule.ERROR) ** 0.1
    slowest_fade = curves.search_fade * math.exp(-curves.age_fade * stretch.shortest_gap)
    chances_left = 1.0 / max(1.0 - curves.bleed * slowest_fade, 1e-300)
    total = first = bound = position = 0.0
    depth = work = 0
    # From age 0 the first term needs its own panels; then a second pass takes the later terms together.
    from_zero = _wait(stretch, days, 0) <= 0.0
    if from_zero:
        position = rule.head_width(curves, length, log_length, fineness)
        total = first = _head(curves, position, log_length if position == length else math.log(position)) / length
        depth, work = 1, 3
        if terms.size:
            terms[0] = first
    skipped, searches = 0, 1 if from_zero else stretch.searches
    while True:
        if position >= length:
            if searches == stretch.searches or curves.bleed == 0.0:
                break
            position, skipped, searches = 0.0, 1, stretch.searches
        youngest = position + _wait(stretch, days, skipped)
        if position > 0.0:
            # The integrand's bound falls with age, so its value here covers the rest of the stretch.
            there = survival(curves.law, splat(curves.slope * (math.log(youngest) - curves.centre)))
            rest = lane_sum(there * at_most(_sight(curves, splat(youngest)) * chances_left, 1.0)) / WIDTH
            rest *= 1.0 - position / length
            if rest <= 0.05 * rtol * total or work >= MOST_TERMS:
                bound, position = bound + rest, length
                continue
        width = min(rule.panel_width(curves, youngest, fineness, not from_zero), length - position)
        tabulated = rule.TABULATED_TERMS if days.size == 0 and width == length else 0
        ages = position + width * load(rule.NODES, 0)
        findable = load(rule.WEIGHTS, 0) * (width / length)
        negligible = findable * total
        wait, gap, fade = _wait(stretch, days, 0), stretch.shortest_gap, slowest_fade
        sight = _sight(curves, ages + wait)
        found = beyond = splat(0.0)
        k, last = 0, min(searches, max(MOST_TERMS - work, 2)) - 1
        while True:
            seen = chance_seen(curves, sight)
            if k >= skipped:
                if k < tabulated:
                    z = curves.slope * (load(rule.TERM_LOGS, k * WIDTH) + (log_length - curves.centre))
                else:
                    z = curves.slope * (log_positive(ages + wait) - curves.centre)
                present = findable * survival(curves.law, z)
                term = present * seen
                found += term * (1.0 - k * stretch.taper)
                if k == 0:
                    first += lane_sum(term)
                if terms.size:
                    terms[k] = lane_sum(term) + (terms[k] if k < depth else 0.0)
                beyond = present * at_most(sight * chances_left, 1.0) - term
                if k == last or not any_lane(beyond > 0.5 * rtol * (negligible + found)):
                    break
            k += 1
            previous, wait = wait, _wait(stretch, days, k)
            if days.size and wait - previous != gap:
                gap = wait - previous
                fade = curves.search_fade * math.exp(-curves.age_fade * gap)
            findable *= curves.bleed * (1.0 - seen)
            sight *= fade
        total += lane_sum(found)
        if k + 1 < searches:
            bound += lane_sum(beyond)
        depth, work = max(depth, k + 1), work + k + 1
        position = length if width == length - position else position + width
    return Sum(min(total, 1.0), min(first, 1.0), bound + (allowance + _ROUNDING * (depth + 30)) * total, depth, work)
