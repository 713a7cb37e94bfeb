"""The chance that a carcass arriving in one stretch of time is ever found: the core of R* and of detection.

    Σ_k B^k ∫ F(t_k)·S(t_k, k)·Π_{j<k} (1 - S(t_j, j)) dt / length,    t_k = the carcass's age at its k-th search

The lanes are the quadrature nodes of one parameter set, so an easy point never waits for a hard one. The product of
misses is carried from one k to the next, at a cost linear in k.

Term k and all after it add up to at most (chance still there and findable)·min(1, Σ_j B^j·S_{k+j}), and S falls at
least geometrically. That bound stops the sum, and is returned with the allowance for quadrature and rounding.
"""

import math
from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels import quadrature as rule
from acmest.kernels.curves import Curves, chance_seen, survival
from acmest.kernels.elementary import exp, log_positive
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import WIDTH, Lanes, any_lane, at_most, lane_sum, load, splat

MOST_TERMS = 20_000_000  # for one stretch, over all its panels; about 0.3 s
_BATCH = 4
_EXP_ERROR, _ROUNDING = 3e-13, 4e-16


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


class _Panel(NamedTuple):
    ages: Lanes  # at the end of the stretch
    weights: Lanes
    log_length: float
    fade: float  # of sight over the shortest gap
    chances_left: float  # Σ_j (B·fade)^j
    skipped: int
    searches: int
    so_far: float
    rtol: float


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


@inline
def _even_terms(curves: Curves, stretch: Stretch, panel: _Panel) -> tuple[float, float, int]:
    """Terms 1, 2, ... of a whole even interval: their sum, the bound on the rest, and the searches reached.

    This is the hot loop. Sight advances by one multiplication, log(k + x) is a table, and the bound is tested once in
    each batch.
    """
    sight = _sight(curves, panel.ages)
    findable = panel.weights * curves.bleed * (1.0 - chance_seen(curves, sight))
    negligible, shift = panel.weights * panel.so_far, curves.slope * (panel.log_length - curves.centre)
    found = present = term = splat(0.0)
    k = 1
    while True:
        for _ in range(_BATCH):
            sight *= panel.fade
            seen = chance_seen(curves, sight)
            log_age = (
                load(rule.TERM_LOGS, k * WIDTH) if k < rule.TABULATED_TERMS else log_positive(k + load(rule.NODES, 0))
            )
            present = findable * survival(curves.law, curves.slope * log_age + shift)
            term = present * seen
            found += term * max(1.0 - k * stretch.taper, 0.0)
            findable *= curves.bleed - curves.bleed * seen
            k += 1
        beyond = present * at_most(sight * panel.chances_left, 1.0) - term
        if k >= panel.searches or not any_lane(beyond > 0.5 * panel.rtol * (negligible + found)):
            return lane_sum(found), lane_sum(beyond), k


@helper
def _listed_terms(
    curves: Curves, stretch: Stretch, days: Floats, panel: _Panel, terms: Floats, filled: int
) -> tuple[float, float, int]:
    """The same for any panel and any searches. `terms[:filled]` already holds the parts of other panels."""
    wait, gap, fade = _wait(stretch, days, 0), stretch.shortest_gap, splat(panel.fade)
    sight, findable, negligible = _sight(curves, panel.ages + wait), panel.weights, panel.weights * panel.so_far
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
            if k + 1 >= panel.searches or not any_lane(beyond > 0.5 * panel.rtol * (negligible + found)):
                return lane_sum(found), lane_sum(beyond), k + 1
        k += 1
        previous, wait = wait, _wait(stretch, days, k)
        if days.size and wait - previous != gap:
            gap = wait - previous
            fade = curves.search_fade * exp(splat(-curves.age_fade * gap))
        findable *= curves.bleed - curves.bleed * seen
        sight *= fade


@helper
def _bound_from(curves: Curves, age: float, chances_left: float) -> float:
    """The most that the integrand can be, from `age` on."""
    there = survival(curves.law, splat(curves.slope * (math.log(age) - curves.centre)))
    return lane_sum(there * at_most(_sight(curves, splat(age)) * chances_left, 1.0)) / WIDTH


@helper
def found_ever(curves: Curves, stretch: Stretch, days: Floats, rtol: float, terms: Floats) -> Sum:
    """Sum the series to `rtol`. A non-empty `terms` receives the term of each search, up to the depth reached."""
    length = stretch.length
    log_length = math.log(length)
    allowance = min(rule.ERROR, 0.1 * rtol)
    fineness = 1.0 if allowance >= rule.ERROR else (allowance / rule.ERROR) ** 0.1
    fade = curves.search_fade * math.exp(-curves.age_fade * stretch.shortest_gap)
    chances_left = 1.0 / max(1.0 - curves.bleed * fade, 1e-300)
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
            rest = _bound_from(curves, youngest, chances_left) * (1.0 - position / length)
            if rest <= 0.05 * rtol * total or work >= MOST_TERMS:
                bound, position = bound + rest, length
                continue
        width = min(rule.panel_width(curves, youngest, fineness, not from_zero), length - position)
        ages, weights = position + width * load(rule.NODES, 0), load(rule.WEIGHTS, 0) * (width / length)
        affordable = min(searches, max(MOST_TERMS - work, 2))
        panel = _Panel(ages, weights, log_length, fade, chances_left, skipped, affordable, total, rtol)
        if days.size == 0 and width == length:
            found, beyond, reached = _even_terms(curves, stretch, panel)
        else:
            found, beyond, reached = _listed_terms(curves, stretch, days, panel, terms, depth)
        total += found
        if searches == 1:
            first = total
        if reached < searches:
            bound += beyond
        depth, work = max(depth, reached), work + reached
        position = length if width == length - position else position + width
    bound += (allowance + _EXP_ERROR + _ROUNDING * depth) * total
    return Sum(min(total, 1.0), min(first, 1.0), bound, depth, work)
