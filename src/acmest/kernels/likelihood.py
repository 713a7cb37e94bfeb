"""The two negative log-likelihoods, with analytic gradients and Hessians. The lanes are carcass histories.

Histories come in blocks of eight: block i fills `table[starts[i]:starts[i + 1]]`, and has eight `weights`.
"""

import math
from typing import NamedTuple

from acmest.checks import Bools, Floats, Ints
from acmest.kernels.curves import LOGISTIC, SEARCH_DECAY
from acmest.kernels.elementary import exp, log
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, Reals, entry, lane_sum, like, load, splat, where
from acmest.kernels.laws import standard_law

Point = tuple[Lanes, Lanes, Lanes]  # floats, or one for each history

SEARCH_ROWS = 4


class Local(NamedTuple):
    """A function near a point: in floats, or in lanes for eight histories."""

    value: Lanes
    gradient: Point
    diagonal: Point  # of the Hessian
    cross: Point  # its entries (0, 1), (0, 2) and (1, 2)


@inline
def persistence_block(
    law: int, table: Reals, start: int, w: Lanes, origin: Lanes, slope: Lanes, offset: Lanes
) -> Local:
    """For eight histories, -log(F(last present) - F(first absent)), or the log density where the two are equal.

    A block holds the logs of the two times. With z = slope·(log t - origin) - offset the function is convex in slope
    and offset for all three laws, so its one minimum is the global one.
    """
    early = entry(table, start)
    late = entry(table, start + WIDTH)
    zero = like(w, 0.0)
    exact = early >= late
    seen = early > -math.inf
    removed = late < math.inf
    u1 = where(seen, early - origin, 0.0)
    u2 = where(removed, late - origin, 0.0)
    upper1, lower1, density1, score1, curve1 = standard_law(law, slope * u1 - offset)
    upper2, lower2, density2, score2, _ = standard_law(law, slope * u2 - offset)
    upper1 = where(seen, upper1, 1.0)
    lower1 = where(seen, lower1, 0.0)
    density1 = where(seen, density1, 0.0)
    upper2 = where(removed, upper2, 0.0)
    lower2 = where(removed, lower2, 1.0)
    density2 = where(removed, density2, 0.0)
    chance = where(lower2 < 0.5, lower2 - lower1, upper1 - upper2)  # of the two tails, the one that keeps its digits
    chance = where(w > 0.0, where(exact, density1 * slope, chance), 1.0)
    inverse = 1.0 / chance
    r1 = density1 * inverse
    r2 = density2 * inverse
    d0 = r2 * u2 - r1 * u1
    d1 = r1 - r2
    c1 = r1 * score1
    c2 = r2 * score2
    gradient = (-where(exact, score1 * u1 + 1.0 / slope, d0), -where(exact, -score1, d1), zero)
    h00 = -where(exact, curve1 * u1 * u1 - 1.0 / (slope * slope), c2 * u2 * u2 - c1 * u1 * u1 - d0 * d0)
    h01 = -where(exact, -curve1 * u1, c1 * u1 - c2 * u2 - d0 * d1)
    h11 = -where(exact, curve1, c2 - c1 - d1 * d1)
    return Local(where(exact, early, 0.0) - log(chance), gradient, (h00, h11, zero), (h01, zero, zero))


@inline
def _plus(total: Point, w: Lanes, more: Point) -> Point:
    return total[0] + w * more[0], total[1] + w * more[1], total[2] + w * more[2]


@inline
def _added(total: Local, w: Lanes, more: Local) -> Local:
    return Local(
        total.value + w * more.value,
        _plus(total.gradient, w, more.gradient),
        _plus(total.diagonal, w, more.diagonal),
        _plus(total.cross, w, more.cross),
    )


@inline
def _summed(lanes: Point) -> Point:
    return lane_sum(lanes[0]), lane_sum(lanes[1]), lane_sum(lanes[2])


@inline
def _nothing() -> Local:
    zero = splat(0.0)
    return Local(zero, (zero, zero, zero), (zero, zero, zero), (zero, zero, zero))


@helper
def persistence_nll(law: int, table: Floats, starts: Ints, weights: Floats, origin: float, x: Point) -> Local:
    """The weighted sum over all histories, at x = (slope, offset, unused)."""
    total = _nothing()
    for block in range(starts.size - 1):
        w = load(weights, block * WIDTH)
        total = _added(total, w, persistence_block(law, table, starts[block], w, origin, x[0], x[1]))
    g = total.gradient
    h = total.diagonal
    gradient = (lane_sum(g[0]), lane_sum(g[1]), 0.0)
    diagonal = (lane_sum(h[0]), lane_sum(h[1]), 0.0)
    return Local(lane_sum(total.value), gradient, diagonal, (lane_sum(total.cross[0]), 0.0, 0.0))


@inline
def proficiency_at(family: int, x: Point, age: Lanes, powers: Point) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """S and its derivatives in the order 0, 1, 00, 01, 11. `powers` is k^j with its two derivatives."""
    if family == SEARCH_DECAY:
        p = x[0]
        power, once, twice = powers
        return (
            like(age, p * power),
            like(age, power),
            like(age, p * once),
            like(age, 0.0),
            like(age, once),
            like(age, p * twice),
        )
    s = exp(-x[0] - x[1] * age)
    first, second = -s, s
    if family == LOGISTIC:
        miss = 1.0 / (1.0 + s)
        s = s * miss
        first, second = -s * miss, s * miss * (miss - s)
    return s, first, first * age, second, second * age, second * age * age


@inline
def next_power(powers: Point, base: Lanes) -> Point:
    """(base^n, its derivative, its second) from the same for n - 1, with no division by a base of 0."""
    return powers[0] * base, powers[1] * base + powers[0], powers[2] * base + 2.0 * powers[1]


@kernel
def pack_searches(
    offsets: Ints, ages: Floats, found: Bools, slots: Ints, starts: Ints, table: Floats, outcomes: Floats
) -> None:
    """Lay history i out for `discovery_nll` in lane `slots[i]` of a zeroed table, and mark its outcomes."""
    for history in range(slots.size):
        slot = slots[history]
        length = offsets[history + 1] - offsets[history]
        may_end = True
        for rank in range(length - 1, -1, -1):
            search = offsets[history] + rank
            row = starts[slot // WIDTH] + rank * SEARCH_ROWS * WIDTH + slot % WIDTH
            table[row] = ages[search]
            table[row + WIDTH] = found[search]
            table[row + 2 * WIDTH] = may_end
            table[row + 3 * WIDTH] = may_end and rank + 1 < length
            outcomes[slot, 0 if found[search] else 1] = 1.0
            may_end = may_end and not found[search]


@inline
def discovery_block(family: int, table: Reals, start: int, stop: int, w: Lanes, x: Point, unit: Point) -> Local:
    """-log L for eight histories, with x = (the proficiency's two parameters, B), and m the last search while findable:

        L = Σ_m B^m·(1 - B if more searches follow)·Π_{n≤m} (S_n if found, else 1 - S_n),    m ≥ the last find

    A block holds four rows for each search: the age, found, m may be here, and m may be here with more to follow.
    `unit` is (1, 0, 0), as floats or as lanes, whichever `x` is.
    """
    path = like(w, 1.0)  # the product, and below it its derivatives
    p0 = p1 = p00 = p01 = p11 = like(w, 0.0)
    total = t0 = t1 = t2 = t00 = t11 = t22 = t01 = t02 = t12 = like(w, 0.0)
    fades = bleeds = unit
    for row in range(start, stop, SEARCH_ROWS * WIDTH):
        found = entry(table, row + WIDTH)
        may_end = entry(table, row + 2 * WIDTH)
        more = entry(table, row + 3 * WIDTH)
        s, s0, s1, s00, s01, s11 = proficiency_at(family, x, entry(table, row), fades)
        sign = 2.0 * found - 1.0
        f = (1.0 - found) + sign * s
        f0 = sign * s0
        f1 = sign * s1
        signed = sign * path
        p00 = p00 * f + 2.0 * p0 * f0 + signed * s00
        p01 = p01 * f + p0 * f1 + p1 * f0 + signed * s01
        p11 = p11 * f + 2.0 * p1 * f1 + signed * s11
        p0 = p0 * f + path * f0
        p1 = p1 * f + path * f1
        path = path * f
        following = next_power(bleeds, x[2])
        c = (may_end - more * x[2]) * bleeds[0]
        c2 = may_end * bleeds[1] - more * following[1]
        c22 = may_end * bleeds[2] - more * following[2]
        total = total + c * path
        t0 = t0 + c * p0
        t1 = t1 + c * p1
        t2 = t2 + c2 * path
        t00 = t00 + c * p00
        t11 = t11 + c * p11
        t22 = t22 + c22 * path
        t01 = t01 + c * p01
        t02 = t02 + c2 * p0
        t12 = t12 + c2 * p1
        fades = next_power(fades, x[1])
        bleeds = following
    total = where(w > 0.0, total, 1.0)
    inverse = 1.0 / total
    d0 = t0 * inverse
    d1 = t1 * inverse
    d2 = t2 * inverse
    return Local(
        -log(total),
        (-d0, -d1, -d2),
        (d0 * d0 - t00 * inverse, d1 * d1 - t11 * inverse, d2 * d2 - t22 * inverse),
        (d0 * d1 - t01 * inverse, d0 * d2 - t02 * inverse, d1 * d2 - t12 * inverse),
    )


@helper
def discovery_nll(family: int, table: Floats, starts: Ints, weights: Floats, x: Point) -> Local:
    """The weighted sum over all histories."""
    total = _nothing()
    for block in range(starts.size - 1):
        w = load(weights, block * WIDTH)
        of_block = discovery_block(family, table, starts[block], starts[block + 1], w, x, (1.0, 0.0, 0.0))
        total = _added(total, w, of_block)
    return Local(lane_sum(total.value), _summed(total.gradient), _summed(total.diagonal), _summed(total.cross))
