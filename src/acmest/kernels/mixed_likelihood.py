"""The discovery likelihood of carcasses that differ: `discovery_block`'s, averaged over each carcass's own log odds."""

import math
from typing import NamedTuple

from acmest.checks import Floats
from acmest.kernels.elementary import exp, log
from acmest.kernels.heterogeneity import MOST_NODES, Rule, fill_nodes, history_rule
from acmest.kernels.jit import helper, inline
from acmest.kernels.lanes import (
    WIDTH,
    Lanes,
    Reals,
    at_least,
    entry,
    lane_max,
    like,
    load,
    on_stack,
    splat,
    store,
    where,
)
from acmest.kernels.likelihood import SEARCH_ROWS, Point, next_power, proficiency_at

PATH_ROWS = 10  # a product of finds and misses, with its derivatives in the order 0, 1, h, 00, 01, 11, 0h, 1h, hh
_ROW = SEARCH_ROWS * WIDTH
_RUN_SIZE = 8 * _ROW  # the searches between divisions, whose product of odds cannot overflow


class Histories(NamedTuple):
    """One block of the table."""

    family: int
    table: Reals
    start: int
    stop: int


@inline
def _rule_for(block: Histories, spread: float, digits: float) -> Rule:
    """The rule changes only in steps, so that between them the derivatives are exactly those of the value."""
    return history_rule(math.ceil(4.0 * abs(spread)) / 4.0, digits, (block.stop - block.start) // _ROW)


@helper
def mixed_chance(block: Histories, x: Point, spread: float, digits: float, state: Floats) -> Lanes:
    """L alone. Each node keeps its path and its sum over a common denominator, which spares a division a search."""
    rule = _rule_for(block, spread, digits)
    boosts = on_stack(MOST_NODES)
    weights = on_stack(MOST_NODES)
    fill_nodes(rule, spread, boosts, weights)
    table = block.table
    run = on_stack(_RUN_SIZE)
    for node in range(rule.size):
        store(state, node * WIDTH, splat(weights[node]))
    zero = total = splat(0.0)
    fades = (splat(1.0), zero, zero)
    bleeds = splat(1.0)
    for first in range(block.start, block.stop, _RUN_SIZE):
        size = min(_RUN_SIZE, block.stop - first)
        for row in range(0, size, _ROW):
            s = proficiency_at(block.family, x, load(table, first + row), fades)[0]
            store(run, row, s)
            store(run, row + WIDTH, 1.0 - s)
            ending = load(table, first + row + 2 * WIDTH) - load(table, first + row + 3 * WIDTH) * x[2]
            store(run, row + 2 * WIDTH, ending * bleeds)
            fades = (fades[0] * x[1], zero, zero)
            bleeds = bleeds * x[2]
        for node in range(rule.size):
            path = load(state, node * WIDTH)
            at_node = zero
            denominator = splat(1.0)
            for row in range(0, size, _ROW):
                seen = boosts[node] * load(run, row)
                missed = load(run, row + WIDTH)
                path *= where(load(table, first + row + WIDTH) > 0.0, seen, missed)
                at_node = at_node * (seen + missed) + load(run, row + 2 * WIDTH) * path
                denominator *= seen + missed
            inverse = 1.0 / denominator
            total += at_node * inverse
            store(state, node * WIDTH, path * inverse)
    return total


@inline
def _advance(state: Reals, at: int, boost: Lanes, u: float, found: Lanes, sight: tuple, sums: tuple) -> tuple:
    """One node's path through one more search. Returns `sums` with it added."""
    s, s0, s1, s00, s01, s11 = sight
    inverse = 1.0 / ((1.0 - s) + boost * s)
    seen = boost * s * inverse
    missed = (1.0 - s) * inverse
    sign = 2.0 * found - 1.0
    f = where(found > 0.0, seen, missed)
    by_s = sign * boost * inverse * inverse
    by_h = sign * u * seen * missed
    bend = -2.0 * (boost - 1.0) * inverse
    turn = u * (missed - seen)
    f0 = by_s * s0
    f1 = by_s * s1
    p = load(state, at)
    p0 = load(state, at + WIDTH)
    p1 = load(state, at + 2 * WIDTH)
    ph = load(state, at + 3 * WIDTH)
    direct = p * by_s
    bent0 = p * bend * s0
    turned = ph + p * turn
    new = (
        p * f,
        p0 * f + p * f0,
        p1 * f + p * f1,
        ph * f + p * by_h,
        load(state, at + 4 * WIDTH) * f + (2.0 * p0 + bent0) * f0 + direct * s00,
        load(state, at + 5 * WIDTH) * f + (p0 + bent0) * f1 + p1 * f0 + direct * s01,
        load(state, at + 6 * WIDTH) * f + (2.0 * p1 + p * bend * s1) * f1 + direct * s11,
        load(state, at + 7 * WIDTH) * f + p0 * by_h + turned * f0,
        load(state, at + 8 * WIDTH) * f + p1 * by_h + turned * f1,
        load(state, at + 9 * WIDTH) * f + (ph + turned) * by_h,
    )
    for i in range(PATH_ROWS):
        store(state, at + i * WIDTH, new[i])
    return _plus(sums, 1.0, new)


@inline
def _plus(a: tuple, c: Lanes, b: tuple) -> tuple:
    first = a[0] + c * b[0], a[1] + c * b[1], a[2] + c * b[2], a[3] + c * b[3], a[4] + c * b[4]
    second = a[5] + c * b[5], a[6] + c * b[6], a[7] + c * b[7], a[8] + c * b[8], a[9] + c * b[9]
    return first + second


@helper
def mixed_block(block: Histories, w: Lanes, x: Point, spread: Lanes, digits: float, state: Reals) -> tuple:
    """-log L, its gradient in (x0, x1, B, spread), and the rows of its Hessian's lower triangle, end to end."""
    rule = _rule_for(block, lane_max(at_least(spread, -spread)), digits)
    weights = on_stack(MOST_NODES)
    fill_nodes(rule, 0.0, on_stack(MOST_NODES), weights)
    least_boost = exp(spread * rule.lowest)
    growth = exp(spread * rule.step)
    zero = b = b0 = b1 = bh = bb = like(w, 0.0)
    for node in range(rule.size):
        store(state, node * PATH_ROWS * WIDTH, like(w, weights[node]))
        for i in range(1, PATH_ROWS):
            store(state, (node * PATH_ROWS + i) * WIDTH, zero)
    nothing = t = (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
    fades = bleeds = (like(w, 1.0), zero, zero)
    table = block.table
    for row in range(block.start, block.stop, _ROW):
        found = entry(table, row + WIDTH)
        may_end = entry(table, row + 2 * WIDTH)
        more = entry(table, row + 3 * WIDTH)
        sight = proficiency_at(block.family, x, entry(table, row), fades)
        sums = nothing
        boost = least_boost
        for node in range(rule.size):
            u = rule.lowest + node * rule.step
            sums = _advance(state, node * PATH_ROWS * WIDTH, boost, u, found, sight, sums)
            boost = boost * growth
        following = next_power(bleeds, x[2])
        t = _plus(t, (may_end - more * x[2]) * bleeds[0], sums)
        by_b = may_end * bleeds[1] - more * following[1]
        b = b + by_b * sums[0]
        b0 = b0 + by_b * sums[1]
        b1 = b1 + by_b * sums[2]
        bh = bh + by_b * sums[3]
        bb += (may_end * bleeds[2] - more * following[2]) * sums[0]
        fades = next_power(fades, x[1])
        bleeds = following
    total = where(w > 0.0, t[0], 1.0)
    r = 1.0 / total
    d0 = t[1] * r
    d1 = t[2] * r
    db = b * r
    dh = t[3] * r
    of_sight = d0 * d0 - t[4] * r, d0 * d1 - t[5] * r, d1 * d1 - t[6] * r
    of_bleed = db * d0 - b0 * r, db * d1 - b1 * r, db * db - bb * r
    of_spread = dh * d0 - t[7] * r, dh * d1 - t[8] * r, dh * db - bh * r, dh * dh - t[9] * r
    return -log(total), (-d0, -d1, -db, -dh), of_sight + of_bleed + of_spread
