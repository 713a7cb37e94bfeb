"""A site's terms when proficiency fades with age. The lanes are replicates.

Searches fall on whole days, so every interval meets the same ages. What a search gains at an age, and what it leaves
findable, is tabulated once at each day's Gauss nodes, for each node of heterogeneity. A term is then a dot product.
Replicates too steep for the tables go through `found_ever`, one at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.curves import Curves, chance_seen, curves_in_lane, sight_at
from acmest.kernels.elementary import exp, log, log_positive
from acmest.kernels.heterogeneity import MOST_NODES, Rule, detection_rule, fill_nodes, odds
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import (
    LANE_NUMBERS,
    WIDTH,
    Lanes,
    any_lane,
    at_least,
    at_most,
    lane,
    lane_max,
    load,
    on_stack,
    splat,
    store,
    where,
)
from acmest.kernels.laws import survival
from acmest.kernels.quadrature import gauss
from acmest.kernels.series import found_ever, listed_stretch

TABLE_ROWS = 2**15  # of each table; ages past them go through `found_ever` too
TABLES = 7  # gains and keeps for two nodes a day and for four; then those named below
_FINDABLE = 4
_FIRSTS = 5
_PRESENT = 6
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
    tables: Floats
    filled: Ints  # the days so far, for each order; then a mark for each length that has its first term


@helper
def start_level(eight: Curves, spread: Lanes, gap: float, rtol: float, tables: Floats, filled: Ints) -> Aged:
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
    z = eight.slope * (math.log(gap) - eight.centre)
    removal = at_least(eight.slope, 1.0) / gap * at_least(exp(at_most(z, 3.0)), 1.0)
    if eight.logistic:
        return at_least(removal, eight.age_fade)
    rate = at_least(removal, eight.age_fade * at_least(2.0 * eight.level, 1.0))  # a keen searcher's misses grow faster
    pole = eight.age_fade / at_least(-log(eight.level), 1e-300)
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
        sight = sight_at(eight, splat(aged.filled[order] + _DAY_NODES[order, node]))
        for day in range(aged.filled[order], days):
            there = survival(
                eight.law, eight.slope * (log_positive(splat(day + _DAY_NODES[order, node])) - eight.centre)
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
            sight = at_least(sight * daily, 1e-100)  # subnormals are slow
    aged.filled[order] = days


@helper
def _one_by_one(
    aged: Aged, mixed: bool | None, lanes: Lanes, days: Floats, rtol: float, terms: Floats, depth: int, scratch: Floats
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
    aged: Aged, mixed: bool | None, order: int, few: bool, done: Lanes, days: Floats, rtol: float, terms: Floats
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
        term = left = splat(0.0)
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
                share = share * load(keeps, start + node) + 1e-150  # subnormals are slow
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
def aged_terms(aged: Aged, mixed: bool | None, days: Floats, rtol: float, terms: Floats, scratch: Floats) -> int:
    """The terms of the interval from `days[0]` to `days[1]`. Returns their number."""
    length = int(days[1] - days[0])
    everyone = splat(1.0)
    firsts = aged.tables[_FIRSTS]
    if rtol < TABLE_RTOL:  # a fitted model, the same in every lane
        depth = _one_by_one(aged, mixed, 1.0 - load(LANE_NUMBERS, 0), days, rtol, terms, 0, scratch)
        for k in range(depth):
            store(terms, k * WIDTH, splat(terms[k, 0]))
        return depth
    if length + len(_ORDERS) >= aged.filled.size:
        return _one_by_one(aged, mixed, everyone, days, rtol, terms, 0, scratch)
    if not aged.filled[len(_ORDERS) + length]:
        _one_by_one(aged, mixed, everyone, days[:2], rtol, firsts[length:], 0, scratch)
        aged.filled[len(_ORDERS) + length] = 1
    store(terms, 0, load(firsts, length * WIDTH))
    if days.size == 2:
        return 1
    roughness = _roughness(aged, days[2] - days[1])
    steep = where(roughness > _ROUGHEST, 1.0, 0.0)
    roughest = lane_max(where(steep > 0.0, 0.0, roughness))
    few = _SHORTEST <= length <= _LONGEST and roughest * length <= _ROUGHEST_FEW
    depth = _from_tables(aged, mixed, int(roughest > _ROUGHEST_TWO and not few), few, steep, days, rtol, terms)
    return _one_by_one(aged, mixed, steep if depth else everyone, days, rtol, terms, depth, scratch)
