"""A site's terms when proficiency fades with age. The lanes are replicates.

Searches fall on whole days, so every interval meets the same ages. What a search gains at an age, and what it leaves
findable, is tabulated once at each day's Gauss nodes, for each node of heterogeneity. A term is then a dot product.
The tables have 32 bits. Replicates too steep for them go through `found_ever`, one at a time, as a fitted model does.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.curves import Curves, chance_seen, curves_in_lane, sight_at
from acmest.kernels.elementary import exp, log, log_positive
from acmest.kernels.heterogeneity import MOST_NODES, Rule, detection_rule, fill_nodes, odds
from acmest.kernels.jit import helper, inline, unless_none
from acmest.kernels.lanes import (
    LANE_NUMBERS,
    WIDTH,
    Lanes,
    Reals,
    Singles,
    any_lane,
    at_least,
    at_most,
    lane,
    lane_max,
    load,
    on_stack,
    single,
    splat,
    store,
    where,
)
from acmest.kernels.laws import survival
from acmest.kernels.quadrature import HEAD_LOGS, HEAD_NODES, HEAD_WEIGHTS, gauss
from acmest.kernels.series import found_ever, listed_stretch

TABLE_ROWS = 2**15  # of each table; ages past them go through `found_ever` too
TABLES = 8  # gains and keeps for two nodes a day and for four; then those named below
_FINDABLE = 4
_FIRSTS = 5
_PRESENT = 6
_SMOOTH_FIRSTS = 7
_MARKS = 2  # in `filled`
_TINY = 1e-18  # its square is still a normal number in 32 bits; subnormals are slow
_ORDERS = (2, 4)
TABLE_RTOL = 1e-3  # that the limits on roughness hold; tests/kernels/test_site_terms.py sweeps them
_DAY_NODES, _DAY_WEIGHTS = (np.array([np.resize(gauss(n)[i], WIDTH) for n in _ORDERS]) for i in range(2))
_ROUGHEST = 2.0  # for four nodes a day
_ROUGHEST_TWO = 0.8  # for two
_ROUGHEST_FEW = 6.0  # for a few over a whole interval
_FEW = 6  # nodes that serve for a whole gentle interval
_FEW_LENGTHS = range(4, 64)


def _few_nodes(length: int) -> tuple[Ints, Floats]:
    """Of the two nodes a day, those nearest the interval's own Gauss nodes, and weights that are exact for quintics."""
    ages = (np.arange(length)[:, None] + _DAY_NODES[0, :2]).ravel() / length
    half = np.abs(ages - gauss(_FEW)[0][: _FEW // 2, None]).argmin(axis=1)
    places = np.r_[half, ages.size - 1 - half[::-1]]
    return places, length * np.linalg.solve(np.vander(ages[places], increasing=True).T, 1 / np.arange(1, _FEW + 1))


_FEW_PLACES, _FEW_WEIGHTS = map(np.array, zip(*map(_few_nodes, _FEW_LENGTHS), strict=True))
_SHORTEST = _FEW_LENGTHS[0]
_LONGEST = _FEW_LENGTHS[-1]


class Aged(NamedTuple):
    """One level's eight replicates."""

    curves: Curves
    spread: Lanes
    rule: Rule
    chances_left: Lanes  # a bound on all later terms, as a multiple of the last
    tables: Any  # `Singles`, or None for a fitted model
    filled: Ints  # the days so far, for each order and for first terms; then a mark for each length that has its first


@helper
def start_level(eight: Curves, spread: Lanes, gap: float, rtol: float, tables: Singles | None, filled: Ints) -> Aged:
    for i in range(filled.size):
        filled[i] = 0
    ratio = eight.bleed * eight.search_fade * exp(-eight.age_fade * gap)
    chances = 1.0 / at_least(1.0 - ratio, 1e-300)
    rarest = -lane_max(-at_most(sight_at(eight, splat(gap)), 1.0))
    rule = detection_rule(lane_max(spread), 0.25 * rtol, rarest, lane_max(chances))
    return Aged(eight, spread, rule, ratio * chances, tables, filled)


@inline
def _roughness(aged: Aged, gap: float) -> Lanes:
    """The fastest rate, in a day, at which a later term can change. The second search is at least `gap` days old."""
    eight = aged.curves
    z = single(eight.slope * (math.log(gap) - eight.centre))
    removal = at_least(eight.slope, 1.0) / gap * at_least(exp(at_most(z, 3.0)), 1.0)
    if eight.logistic:
        return at_least(removal, eight.age_fade)
    rate = at_least(removal, eight.age_fade * at_least(2.0 * eight.level, 1.0))  # a keen searcher's misses grow faster
    pole = eight.age_fade / at_least(-log(single(eight.level)), _TINY)
    return where(aged.spread > 0.0, at_least(rate, pole), rate)


@helper
def _tabulate(aged: Aged, order: int, days: int, mixed: bool | None) -> None:
    eight = aged.curves
    rule = aged.rule
    nodes = _ORDERS[order]
    gains = aged.tables[2 * order]
    keeps = aged.tables[2 * order + 1]
    daily = exp(-eight.age_fade)
    for node in range(nodes):
        sight = sight_at(eight, single(aged.filled[order] + _DAY_NODES[order, node]))
        for day in range(aged.filled[order], days):
            there = survival(
                eight.law, eight.slope * (log_positive(single(day + _DAY_NODES[order, node])) - eight.centre)
            )
            slot = (day * nodes + node) * rule.size * WIDTH
            if node == 0 and day + 1 < gains.shape[0]:  # a bound on F from the next day on
                store(aged.tables[_PRESENT], (day + 1) * WIDTH, there)
            if mixed is None:
                seen = chance_seen(eight, sight)
                store(gains, slot, there * seen)
                store(keeps, slot, eight.bleed - eight.bleed * seen)
            else:
                boosted, missed = odds(eight, sight)
                growth = exp(aged.spread * rule.step)
                boosted *= exp(aged.spread * rule.lowest)
                for cell in range(slot, slot + rule.size * WIDTH, WIDTH):
                    inverse = 1.0 / (missed + boosted)
                    store(gains, cell, there * boosted * inverse)
                    store(keeps, cell, eight.bleed * missed * inverse)
                    boosted *= growth
            sight = at_least(sight * daily, _TINY)
    aged.filled[order] = days


@helper
def _one_by_one(
    aged: Aged, mixed: bool | None, lanes: Lanes, days: Floats, rtol: float, terms: Reals, depth: int, scratch: Floats
) -> int:
    """Overwrite the terms of those `lanes` that are above 0. Returns the new depth."""
    length = days[1] - days[0]
    for i in range(WIDTH):
        if lane(lanes, i) > 0.0:
            curves = curves_in_lane(aged.curves, i)
            stretch = listed_stretch(curves, length, days[1], 1, days.size - 1, 1.0)
            if mixed is None:
                reached = found_ever(curves, None, stretch, days, rtol, scratch).depth
            else:
                reached = found_ever(curves, lane(aged.spread, i), stretch, days, rtol, scratch).depth
            for k in range(depth, reached):
                store(terms, k * WIDTH, splat(0.0))
            depth = max(depth, reached)
            for k in range(depth):
                terms[k, i] = length * scratch[k] if k < reached else 0.0
    return depth


@helper
def _from_tables(
    aged: Aged, mixed: bool | None, order: int, few: bool, done: Lanes, days: Floats, rtol: float, terms: Reals
) -> int:
    """The terms after the first, until all but the `done` lanes converge. Returns 0 if the tables are too short."""
    rule = aged.rule
    nodes = _ORDERS[order]
    findable = aged.tables[_FINDABLE]
    gains = aged.tables[2 * order]
    keeps = aged.tables[2 * order + 1]
    in_node = WIDTH if mixed is None else rule.size * WIDTH
    length = int(days[1] - days[0])
    found = load(terms, 0)
    room = gains.size // (nodes * in_node)
    places = _FEW if few else length * nodes
    rule_number = min(max(length, _SHORTEST), _LONGEST) - _SHORTEST
    weights = on_stack(MOST_NODES)
    weights[0] = 1.0
    if mixed is not None:
        fill_nodes(rule, 0.0, on_stack(MOST_NODES), weights)
    for k in range(days.size - 1):
        wait = int(days[k + 1] - days[1])
        if wait + length > aged.filled[order]:
            if wait + length > room:
                return 0
            _tabulate(aged, order, min(wait + length + 8, room), mixed)
        term = left = single(0.0)
        for place in range(places):
            start = (wait * nodes + (_FEW_PLACES[rule_number, place] if few else place)) * in_node
            slot = place * in_node
            if k == 0:
                weight = _FEW_WEIGHTS[rule_number, place] if few else _DAY_WEIGHTS[order, place & (nodes - 1)]
                for node in range(0, in_node, WIDTH):
                    store(findable, slot + node, weight * weights[node // WIDTH] * load(keeps, start + node))
                continue
            for node in range(0, in_node, WIDTH):
                share = load(findable, slot + node)
                term += share * load(gains, start + node)
                share = share * load(keeps, start + node) + _TINY
                store(findable, slot + node, share)
                left += share
        if k:
            found += term
            store(terms, k * WIDTH, term)
            rest = at_most(term * aged.chances_left, left * load(aged.tables[_PRESENT], wait * WIDTH))
            if not any_lane(where(done > 0.0, 0.0, rest) > 0.5 * rtol * found):
                return k + 1
    return days.size - 1


@helper
def _gain_at(aged: Aged, mixed: bool | None, weights: Floats, age: float, log_age: Lanes) -> Lanes:
    """F times the mean of S."""
    eight = aged.curves
    there = survival(eight.law, eight.slope * (log_age - eight.centre))
    sight = sight_at(eight, single(age))
    if mixed is None:
        return there * chance_seen(eight, sight)
    boosted, missed = odds(eight, sight)
    boosted *= exp(single(aged.spread * aged.rule.lowest))
    growth = exp(single(aged.spread * aged.rule.step))
    seen = single(0.0)
    for node in range(aged.rule.size):
        seen += weights[node] * boosted / (missed + boosted)
        boosted *= growth
    return there * seen


@helper
def _tabulate_firsts(aged: Aged, mixed: bool | None, days: int) -> None:
    """The first term of an interval of each length, for the lanes that are smooth from the first day on."""
    firsts = aged.tables[_SMOOTH_FIRSTS]
    weights = on_stack(MOST_NODES)
    if mixed is not None:
        fill_nodes(aged.rule, 0.0, on_stack(MOST_NODES), weights)
    is_rough = any_lane(_roughness(aged, 3.0) > _ROUGHEST_TWO)
    for day in range(aged.filled[_MARKS], days):
        total = load(firsts, day * WIDTH) if day else single(0.0)
        order = int(day < 3 or is_rough)
        for node in range(_ORDERS[order] if day else HEAD_NODES.size):
            age = day + _DAY_NODES[order, node] if day else HEAD_NODES[node]
            log_age = log_positive(single(age)) if day else single(HEAD_LOGS[node])
            weight = _DAY_WEIGHTS[order, node] if day else HEAD_WEIGHTS[node]
            total += weight * _gain_at(aged, mixed, weights, age, log_age)
        store(firsts, (day + 1) * WIDTH, total)
    aged.filled[_MARKS] = days


@inline
def _fitted_terms(
    _: None, aged: Aged, mixed: bool | None, days: Floats, rtol: float, terms: Floats, scratch: Floats
) -> int:
    """Of a fitted model, which is the same in every lane."""
    depth = _one_by_one(aged, mixed, 1.0 - load(LANE_NUMBERS, 0), days, rtol, terms, 0, scratch)
    for k in range(depth):
        store(terms, k * WIDTH, splat(terms[k, 0]))
    return depth


@unless_none(_fitted_terms)
@helper
def aged_terms(
    tables: Singles | None, aged: Aged, mixed: bool | None, days: Floats, rtol: float, terms: Reals, scratch: Floats
) -> int:
    """The terms of the interval from `days[0]` to `days[1]`. Returns their number."""
    length = int(days[1] - days[0])
    everyone = splat(1.0)
    firsts = aged.tables[_FIRSTS]
    if length + _MARKS >= aged.filled.size:
        return _one_by_one(aged, mixed, everyone, days, rtol, terms, 0, scratch)
    if not aged.filled[_MARKS + length]:
        if length > aged.filled[_MARKS]:
            _tabulate_firsts(aged, mixed, length)
        store(firsts, length * WIDTH, load(aged.tables[_SMOOTH_FIRSTS], length * WIDTH))
        steep = where(_roughness(aged, 1.0) > _ROUGHEST, 1.0, 0.0)
        _one_by_one(aged, mixed, steep, days[:2], rtol, firsts[length:], 1, scratch)
        aged.filled[_MARKS + length] = 1
    store(terms, 0, load(firsts, length * WIDTH))
    if days.size == 2:
        return 1
    roughness = _roughness(aged, days[2] - days[1])
    steep = where(roughness > _ROUGHEST, 1.0, 0.0)
    roughest = lane_max(where(steep > 0.0, 0.0, roughness))
    few = _SHORTEST <= length <= _LONGEST and roughest * length <= _ROUGHEST_FEW
    depth = _from_tables(aged, mixed, int(roughest > _ROUGHEST_TWO and not few), few, steep, days, rtol, terms)
    if depth and not any_lane(steep > 0.0):
        return depth
    return _one_by_one(aged, mixed, steep if depth else everyone, days, rtol, terms, depth, scratch)
