"""The terms of every search interval of a site. The lanes are bootstrap replicates.

`models` has shape (levels, 5, replicates): a model for each level of the unit, date and visit columns. `days` holds the
distinct schedules end to end, in whole days. A position in it is a search, and also the interval which that search
ends. An arrival in that interval follows the model of `levels[position]`.
"""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.curves import SEARCH_DECAY, Curves, curves_from, curves_in_lane, survival
from acmest.kernels.elementary import log_positive
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, any_lane, at_least, at_most, lane, load, splat, store, where
from acmest.kernels.quadrature import gauss
from acmest.kernels.series import found_ever, listed_stretch

LEAST_DETECTION = 1e-30  # keeps 1/g finite for a replicate that could find nothing

# From an age of this many times the slope, four Gauss nodes integrate a day's survival to 1e-9; and from this, two.
_FOUR_NODE_AGE, _TWO_NODE_AGE = 3.0, 40.0
_DAY_NODES, _DAY_WEIGHTS = (np.concatenate([four, two, two]) for four, two in zip(gauss(4), gauss(2), strict=True))


class Intervals(NamedTuple):
    days: Floats
    levels: Ints
    plan: Ints  # see `count_shared_gaps`; sorted by level


class Workspace(NamedTuple):
    tables: Floats  # [3, days + 1] lanes: the presence and search tables of one level
    scratch: Floats
    terms: Floats
    spans: Ints
    detection: Floats


@kernel
def count_shared_gaps(days: Floats, plan: Ints) -> None:
    """Rows of `plan` are (position, searches from it on, gaps shared with the row before). This fills in the last."""
    for row in range(1, plan.shape[0]):
        mine, other, shared = plan[row, 0], plan[row - 1, 0], 0
        while shared < min(plan[row, 1], plan[row - 1, 1], 4096):
            if days[mine + shared] - days[mine - 1] != days[other + shared] - days[other - 1]:
                break
            shared += 1
        plan[row, 2] = shared


@helper
def _tabulate_presence(eight: Curves, rtol: float, scratch: Floats, presence: Floats) -> None:
    """`presence[d]` = ∫ F from age 0 to d. With it, each term of an age-free proficiency is one difference."""
    total, steepness = splat(0.0), at_least(eight.slope, 0.6)
    store(presence, 0, total)
    for day in range(1, presence.shape[0]):
        if any_lane(_FOUR_NODE_AGE * steepness > day - 1.0):
            scratch[0] = day
            for i in range(WIDTH):
                always_seen = Curves(eight.law, lane(eight.slope, i), lane(eight.centre, i), False, 1.0, 0.0, 1.0, 0.0)
                one_day = listed_stretch(always_seen, 1.0, 1.0, 0, 1, 1.0)
                presence[day, i] = found_ever(always_seen, one_day, scratch[:1], rtol, scratch[:0]).total
            total += load(presence, day * WIDTH)
        else:
            log_ages = log_positive(day - 1.0 + load(_DAY_NODES, 0))
            for node in range(4) if any_lane(_TWO_NODE_AGE * steepness > day - 1.0) else range(4, 6):
                total += _DAY_WEIGHTS[node] * survival(eight.law, eight.slope * (lane(log_ages, node) - eight.centre))
        store(presence, day * WIDTH, total)


@helper
def _tabulate_searches(eight: Curves, first_finds: Floats, later_finds: Floats) -> None:
    """Under SearchDecay: the chance that search k first finds a carcass that stays, and a bound for all after."""
    seen, findable = eight.level, splat(1.0)
    chances_left = 1.0 / at_least(1.0 - eight.bleed * eight.search_fade, 1e-300)
    for k in range(first_finds.shape[0]):
        store(first_finds, k * WIDTH, findable * seen)
        store(later_finds, k * WIDTH, findable * (at_most(seen * chances_left, 1.0) - seen))
        findable = where(findable > 1e-100, findable * (eight.bleed - eight.bleed * seen), 0.0)  # subnormals are slow
        seen = where(seen > 1e-100, seen * eight.search_fade, 0.0)


@inline
def _age_free_terms(tables: Floats, days: Floats, rtol: float, terms: Floats) -> int:
    """The terms of the interval from `days[0]` to `days[1]`, from the three tables above. Returns their number."""
    found, table_size, start, end = splat(0.0), tables.shape[1] * WIDTH, days[0], days[1]
    for k in range(days.size - 1):
        present = load(tables, int(days[k + 1] - start) * WIDTH) - load(tables, int(days[k + 1] - end) * WIDTH)
        term = present * load(tables, table_size + k * WIDTH)
        found += term
        store(terms, k * WIDTH, term)
        if k % 4 == 3 and not any_lane(present * load(tables, 2 * table_size + k * WIDTH) > rtol * found):
            return k + 1
    return days.size - 1


@helper
def _aged_terms(eight: Curves, days: Floats, rtol: float, terms: Floats, scratch: Floats) -> int:
    """The same for any proficiency, one replicate at a time."""
    length, depth = days[1] - days[0], 0
    for i in range(WIDTH):
        curves = curves_in_lane(eight, i)
        reached = found_ever(
            curves, listed_stretch(curves, length, days[1], 1, days.size - 1, 1.0), days, rtol, scratch
        ).depth
        for k in range(depth, reached):
            store(terms, k * WIDTH, splat(0.0))
        for k in range(reached):
            terms[k, i] = length * scratch[k]
        depth = max(depth, reached)
    return depth


@helper
def site_terms(
    law: int, proficiency: int, models: Floats, column: int, intervals: Intervals, rtol: float, workspace: Workspace
) -> int:
    """With `spans[position]` = (start, depth), `terms[start + k]` is what that interval gives its k-th search.

    That is at one arrival a day. `detection[position]` is the chance that an arrival in it is ever found. `plan` puts
    intervals with like futures next to each other, so that most reuse the terms of the one before. Returns the greatest
    depth, or 0 if `terms` is too short.
    """
    days, levels, plan = intervals
    tables, scratch, terms, spans, detection = workspace
    eight = curves_from(law, proficiency, models[0], column)
    used = start = depth = deepest = 0
    level, cut_short, chance = -1, False, splat(0.0)
    for row in range(plan.shape[0]):
        position, searches = plan[row, 0], plan[row, 1]
        reusable = levels[position] == level and plan[row, 2] >= (searches if cut_short else min(depth, searches))
        if levels[position] != level:
            level = levels[position]
            eight = curves_from(law, proficiency, models[level], column)
            if proficiency == SEARCH_DECAY:
                _tabulate_presence(eight, rtol, scratch, tables[0])
                _tabulate_searches(eight, tables[1], tables[2])
        if not reusable or searches < depth:
            if reusable:
                depth = searches
            elif used + searches > terms.shape[0]:
                return 0
            else:
                start, own = used, days[position - 1 : position + searches]
                if proficiency == SEARCH_DECAY:
                    depth = _age_free_terms(tables, own, rtol, terms[start:])
                else:
                    depth = _aged_terms(eight, own, rtol, terms[start:], scratch)
                used, deepest = used + depth, max(deepest, depth)
            cut_short, found = depth == searches, splat(0.0)
            for k in range(start, start + depth):
                found += load(terms, k * WIDTH)
            chance = at_most(at_least(found / (days[position] - days[position - 1]), LEAST_DETECTION), 1.0)
        store(detection, position * WIDTH, chance)
        spans[position, 0], spans[position, 1] = start, depth
    return deepest


@inline
def term_of(terms: Floats, spans: Ints, position: int, k: int) -> Lanes:
    return load(terms, (spans[position, 0] + k) * WIDTH) if k < spans[position, 1] else splat(0.0)
