"""The terms of every search interval of a site. The lanes are bootstrap replicates.

`models` is [level, parameter, replicate]: a model for each level of the unit, date and visit columns. `days` holds the
distinct schedules end to end, in whole days. A position in it is a search, and also the interval which that search
ends. An arrival in that interval follows the model of `levels[position]`.
"""

from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.aged_terms import TABLE_RTOL, Aged, aged_terms, start_level
from acmest.kernels.curves import Curves, curves_from, load_row
from acmest.kernels.elementary import exp, log_positive
from acmest.kernels.heterogeneity import MOST_NODES, fill_nodes
from acmest.kernels.jit import helper, inline, kernel, unless_none
from acmest.kernels.lanes import (
    WIDTH,
    Lanes,
    Reals,
    Singles,
    any_lane,
    at_least,
    at_most,
    is_single,
    lane,
    lane_max,
    like,
    load,
    on_stack,
    splat,
    store,
    where,
)
from acmest.kernels.laws import survival
from acmest.kernels.quadrature import HEAD_LOGS, HEAD_WEIGHTS, gauss
from acmest.kernels.series import found_ever, listed_stretch

LEAST_DETECTION = 1e-30  # keeps 1/g finite for a replicate that could find nothing

# From an age of this many times the slope, four Gauss nodes integrate a day's survival to 1e-9; and from this, two.
_FOUR_NODE_AGE = 3.0
_TWO_NODE_AGE = 40.0
# The like for `TABLE_RTOL`
_ROUGH_TWO_NODE_AGE = 2.0
_ONE_NODE_AGE = 5.0
_GENTLE_SLOPE = 2.0
_MIDDLE_LOGS = np.log(np.arange(2048) + 0.5)
_DAYS_AHEAD = 24
_TERMS_AT_ONCE = 4  # between checks of convergence
_DAY_NODES, _DAY_WEIGHTS = (np.concatenate([four, two, two]) for four, two in zip(gauss(4), gauss(2), strict=True))


class Intervals(NamedTuple):
    days: Floats
    rows: Ints  # each day's place in a table of lanes
    levels: Ints
    plan: Ints  # see `count_shared_gaps`; sorted by level
    shortest_gap: float
    most_searches: int  # that follow any interval


class Workspace(NamedTuple):
    """Replicates have tables and terms of 32 bits, and a fitted model 64. Code for a table of None is not compiled."""

    tables: Reals | None  # under SearchDecay, [3, days + 1] lanes: the presence and search tables of one level
    aged_tables: Singles | None  # for replicates, under the other families
    filled: Ints
    scratch: Floats
    terms: Reals
    spans: Ints
    detection: Floats


@kernel
def count_shared_gaps(days: Floats, levels: Ints, plan: Ints) -> None:
    """Rows of `plan` are (position, searches from it on, gaps shared with the row before). This fills in the last."""
    for row in range(1, plan.shape[0]):
        mine = plan[row, 0]
        other = plan[row - 1, 0]
        shared = 0
        while levels[mine] == levels[other] and shared < min(plan[row, 1], plan[row - 1, 1], 4096):
            if days[mine + shared] - days[mine - 1] != days[other + shared] - days[other - 1]:
                break
            shared += 1
        plan[row, 2] = shared


@inline
def _survival_at(eight: Curves, log_age: float, table: Reals) -> Lanes:
    """In the precision of `table`."""
    return survival(eight.law, eight.slope * (like(load(table, 0), log_age) - eight.centre))


@helper
def _day_by_rule(eight: Curves, day: int, rtol: float, scratch: Floats, out: Reals) -> Lanes:
    """The mean of F over one day of age."""
    steepness = lane_max(at_least(eight.slope, 0.6))
    age = day - 1.0
    total = like(load(out, 0), 0.0)
    is_rough = rtol >= TABLE_RTOL
    is_gentle = is_rough and steepness <= _GENTLE_SLOPE and lane_max(-eight.slope * eight.centre) <= 1.0
    if is_gentle and day == 1:
        for node in range(HEAD_LOGS.size):
            total += HEAD_WEIGHTS[node] * _survival_at(eight, HEAD_LOGS[node], out)
    elif is_gentle or age >= _FOUR_NODE_AGE * steepness:
        log_ages = log_positive(age + load(_DAY_NODES, 0))
        for node in (
            range(4, 6) if age >= (_ROUGH_TWO_NODE_AGE if is_rough else _TWO_NODE_AGE) * steepness else range(4)
        ):
            total += _DAY_WEIGHTS[node] * _survival_at(eight, lane(log_ages, node), out)
    else:
        scratch[0] = day
        for i in range(WIDTH):
            always_seen = Curves(eight.law, lane(eight.slope, i), lane(eight.centre, i), False, 1.0, 0.0, 1.0, 0.0)
            one_day = listed_stretch(always_seen, 1.0, 1.0, 0, 1, 1.0)
            out[i] = found_ever(always_seen, None, one_day, scratch[:1], rtol, scratch[:0]).total
        total = load(out, 0)
    return total


@helper
def _tabulate_presence(eight: Curves, rtol: float, scratch: Floats, presence: Reals, filled: int, days: int) -> None:
    """`presence[d]` = ∫ F from age 0 to d, for d past `filled`. With it, an age-free term is one difference.

    For replicates, a late day takes one value of F, at its middle, corrected by those of its neighbours.
    """
    total = load(presence, filled * WIDTH)
    day = filled + 1
    late = _ONE_NODE_AGE * lane_max(at_least(eight.slope, 0.6)) + 2.0 if rtol >= TABLE_RTOL else np.inf
    while day <= days and (day < late or days >= _MIDDLE_LOGS.size):
        total += _day_by_rule(eight, day, rtol, scratch, presence[day])
        store(presence, day * WIDTH, total)
        day += 1
    if day <= days:
        before = _survival_at(eight, _MIDDLE_LOGS[day - 2], presence)
        middle = _survival_at(eight, _MIDDLE_LOGS[day - 1], presence)
        for later in range(day, days + 1):
            after = _survival_at(eight, _MIDDLE_LOGS[later], presence)
            total += (22.0 * middle + before + after) * (1 / 24)
            store(presence, later * WIDTH, total)
            before = middle
            middle = after


@helper
def _tabulate_searches(aged: Aged, mixed: bool | None, first_finds: Reals, later_finds: Reals) -> None:
    """Under SearchDecay: the chance that search k first finds a carcass that stays, and a bound for all after."""
    eight = aged.curves
    rule = aged.rule
    weights = on_stack(MOST_NODES)
    weights[0] = 1.0
    least = 1e-18 if is_single(load(first_finds, 0)) else 1e-100  # subnormals are slow
    for slot in range(0, first_finds.size, WIDTH):
        store(first_finds, slot, splat(0.0))
        store(later_finds, slot, splat(0.0))
    if mixed is not None:
        fill_nodes(rule, 0.0, on_stack(MOST_NODES), weights)
    for node in range(rule.size):
        sight = eight.level
        findable = splat(weights[node])
        boost = exp(aged.spread * (rule.lowest + node * rule.step))
        for slot in range(0, first_finds.size, WIDTH):
            seen = sight if mixed is None else boost * sight / (1.0 - sight + boost * sight)
            first = findable * seen
            later = findable * at_most(seen * aged.chances_left, 1.0 - seen)
            store(first_finds, slot, load(first_finds, slot) + first)
            store(later_finds, slot, load(later_finds, slot) + later)
            findable = where(findable > least, findable * (eight.bleed - eight.bleed * seen), 0.0)
            sight = where(sight > least, sight * eight.search_fade, 0.0)


@inline
def _tabulated_terms(
    tables: Reals, table_size: int, rows: Ints, last_row: int, rtol: float, terms: Reals
) -> tuple[int, Lanes, bool]:
    """The hot loop. It calls nothing, so that it stays in registers, and gives up where presence is not tabulated."""
    found = like(load(terms, 0), 0.0)
    start = rows[0]
    end = rows[1]
    searches = rows.size - 1
    k = 0
    present = found
    while k + _TERMS_AT_ONCE <= searches:
        if rows[np.uintp(k + _TERMS_AT_ONCE)] - start > last_row:
            return k, found, False
        for _ in range(_TERMS_AT_ONCE):
            row = rows[np.uintp(k + 1)]
            present = load(tables, row - start) - load(tables, row - end)
            term = present * load(tables, table_size + k * WIDTH)
            store(terms, k * WIDTH, term)
            found = found + term
            k = k + 1
        if not any_lane(present * load(tables, 2 * table_size + (k - 1) * WIDTH) > 0.7 * rtol * found):
            return k, found, True
    if rows[searches] - start > last_row:
        return k, found, False
    for k in range(searches - searches % _TERMS_AT_ONCE, searches):
        present = load(tables, rows[k + 1] - start) - load(tables, rows[k + 1] - end)
        store(terms, k * WIDTH, present * load(tables, table_size + k * WIDTH))
        found += load(terms, k * WIDTH)
    return searches, found, True


@inline
def _total(terms: Reals) -> Lanes:
    total = like(load(terms, 0), 0.0)
    for slot in range(0, terms.size, WIDTH):
        total += load(terms, slot)
    return total


@inline
def _terms_by_age(
    _: None, aged: Aged, mixed: bool | None, days: Floats, rows: Ints, rtol: float, terms: Reals, scratch: Floats
) -> tuple[int, Lanes]:
    depth = aged_terms(aged.tables, aged, mixed, days, rtol, terms, scratch)
    return depth, _total(terms[:depth])


@unless_none(_terms_by_age)
@inline
def _interval_terms(
    tables: Any, aged: Aged, mixed: bool | None, days: Floats, rows: Ints, rtol: float, terms: Reals, scratch: Floats
) -> tuple[int, Lanes]:
    """The terms of the interval from `days[0]` to `days[1]`, from the tables above. Returns their number and sum."""
    table_size = tables.shape[1] * WIDTH
    searches = rows.size - 1
    while True:
        depth, found, is_done = _tabulated_terms(tables, table_size, rows, aged.filled[0] * WIDTH, rtol, terms)
        if is_done:
            return depth, found
        oldest = (rows[min(depth + _TERMS_AT_ONCE, searches)] - rows[0]) // WIDTH
        reach = min(max(oldest + _DAYS_AHEAD, 3 * aged.filled[0] // 2), tables.shape[1] - 1)
        _tabulate_presence(aged.curves, rtol, scratch, tables[0], aged.filled[0], reach)
        aged.filled[0] = reach


@inline
def _start_tables(tables: Reals | None, aged: Aged, mixed: bool | None, searches: int) -> None:
    if tables is not None:
        store(tables, 0, splat(0.0))
        _tabulate_searches(aged, mixed, tables[1, :searches], tables[2, :searches])


@inline
def _level(law: int, proficiency: int, mixed: bool | None, models: Floats, column: int) -> tuple[Curves, Lanes]:
    return curves_from(law, proficiency, models, column), splat(0.0) if mixed is None else load_row(models, 5, column)


@helper
def _share(plan: Ints, row: int, start: int, depth: int, chance: Lanes, spans: Ints, detection: Floats) -> int:
    """Give one row's terms to it, and to the rows after it that have the same gaps so far. Returns the next row."""
    is_cut_short = depth == plan[row, 1]
    place = np.uintp(row)
    while True:
        position = np.uintp(plan[place, 0])
        store(detection, position * np.uintp(WIDTH), chance)
        spans[position, 0] = start
        spans[position, 1] = depth
        place += np.uintp(1)
        if place == plan.shape[0] or plan[place, 2] < depth or (is_cut_short and plan[place, 1] > depth):
            return int(np.intp(place))


@helper
def site_terms(
    law: int,
    proficiency: int,
    mixed: bool | None,
    models: Floats,
    column: int,
    intervals: Intervals,
    rtol: float,
    workspace: Workspace,
) -> int:
    """With `spans[position]` = (start, depth), `terms[start + k]` is what that interval gives its k-th search.

    That is at one arrival a day. `detection[position]` is the chance that an arrival in it is ever found. `plan` puts
    intervals with like futures next to each other, so that most reuse the terms of the one before. Returns the greatest
    depth, or 0 if `terms` is too short.
    """
    days, rows, levels, plan, gap, most_searches = intervals
    tables, aged_tables, filled, scratch, terms, spans, detection = workspace
    eight, spread = _level(law, proficiency, mixed, models[0], column)
    aged = start_level(eight, spread, gap, rtol, aged_tables, filled)
    used = start = depth = deepest = row = 0
    level = -1
    while row < plan.shape[0]:
        position = plan[row, 0]
        searches = plan[row, 1]
        if levels[position] != level:
            level = levels[position]
            eight, spread = _level(law, proficiency, mixed, models[level], column)
            aged = start_level(eight, spread, gap, rtol, aged_tables, filled)
            _start_tables(tables, aged, mixed, most_searches)
        if plan[row, 2] == searches <= depth:  # the first terms of the row before
            depth = searches
            found = _total(terms[start : start + depth])
        elif used + searches > terms.shape[0]:
            return 0
        else:
            start = used
            visits = slice(position - 1, position + searches)
            depth, found = _interval_terms(
                tables, aged, mixed, days[visits], rows[visits], rtol, terms[start:], scratch
            )
            used = used + depth
            deepest = max(deepest, depth)
        chance = like(splat(0.0), found) * (1.0 / (days[position] - days[position - 1]))
        row = _share(plan, row, start, depth, at_most(at_least(chance, LEAST_DETECTION), 1.0), spans, detection)
    return deepest


@inline
def term_of(terms: Reals, spans: Ints, position: int, k: int) -> Lanes:
    """In 64 bits."""
    zero = splat(0.0)
    return like(zero, load(terms, (spans[position, 0] + k) * WIDTH)) if k < spans[position, 1] else zero
