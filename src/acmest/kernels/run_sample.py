"""One simulated trial, laid out for the likelihood kernels as `fitting` lays out a real one."""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.kernels.guesses import Sightings, risks_ridge
from acmest.kernels.jit import allocating_helper, helper, inline
from acmest.kernels.lanes import WIDTH
from acmest.kernels.likelihood import SEARCH_ROWS, pack_searches
from acmest.kernels.resampling import Resampling


class Records(NamedTuple):
    """Carcass i has the entries from `offsets[i]` to `offsets[i + 1]`.

    They are its searches, flagged if they found it; or its last presence and its first absence.
    """

    offsets: Ints
    ages: Floats
    flags: Bools


class Layout(NamedTuple):
    """What is the same in every run. A row is a combination of levels."""

    discovery: bool
    rows: Ints  # of each carcass
    groups: Bools  # [group, row]: the sets of rows that must each show both outcomes
    anchors: Bools  # the rows that carry imagined histories
    has_late_find: bool
    usual_gap: float  # between searches
    lists_all: bool  # whether the trial lists carcasses that had no search


class RunSample(NamedTuple):
    """Its slots hold each row's imagined histories, and then the distinct real ones in order of row and length."""

    table: Floats
    starts: Ints
    weights: Floats  # [1, slot]
    rows: Ints  # of each slot
    real: int  # the first slot of a real history
    records: Records  # of each slot
    resampling: Resampling


class Survey(NamedTuple):
    """What a sample shows as a whole."""

    seen: Sightings
    first_age: float  # the median, of first searches
    first_ages_vary: bool
    found_late: int  # carcasses with a find after their first search
    searches_after_finds: bool
    longest_stay: float
    earliest_absence: float
    mean_log_age: float
    last_log_age: float


@inline
def _length(records: Records, carcass: int) -> int:
    return records.offsets[carcass + 1] - records.offsets[carcass]


@helper
def _difference(records: Records, first: int, second: int) -> float:
    """Its sign orders two histories, the shorter first. It is 0 if they are equal."""
    if _length(records, first) != _length(records, second):
        return float(_length(records, first) - _length(records, second))
    for entry in range(_length(records, first)):
        mine = records.offsets[first] + entry
        other = records.offsets[second] + entry
        if records.ages[mine] != records.ages[other]:
            return records.ages[mine] - records.ages[other]
        if records.flags[mine] != records.flags[other]:
            return 1.0 if records.flags[mine] else -1.0
    return 0.0


@helper
def _place(layout: Layout, records: Records, carcasses: Ints, examples: Ints, item: int) -> tuple[int, bool]:
    """Where the carcass `item` belongs among the sorted `examples`, and whether its like is there."""
    low = 0
    high = examples.size
    while low < high:
        middle = (low + high) // 2
        order = float(layout.rows[item] - layout.rows[examples[middle]])
        if order == 0.0:
            order = _difference(records, carcasses[item], carcasses[examples[middle]])
        if order == 0.0:
            return middle, True
        if order < 0.0:
            high = middle
        else:
            low = middle + 1
    return low, False


@inline
def _tells(layout: Layout, records: Records, carcass: int) -> bool:
    first = records.offsets[carcass]
    if layout.discovery:
        return _length(records, carcass) > 0
    return records.ages[first] > 0.0 or records.ages[first + 1] < math.inf


@helper
def _find_examples(layout: Layout, records: Records, carcasses: Ints, examples: Ints) -> int:
    """One carcass for each distinct pair of row and history. Returns their number."""
    count = 0
    for item in range(carcasses.size):
        place, is_there = _place(layout, records, carcasses, examples[:count], item)
        if not is_there and _tells(layout, records, carcasses[item]):
            for later in range(count, place, -1):
                examples[later] = examples[later - 1]
            examples[place] = item
            count += 1
    return count


@helper
def _median_first_age(records: Records, carcasses: Ints) -> float:
    """The least first age that over half of the searched carcasses are no older than."""
    age = -1.0
    while True:
        following = math.inf
        balance = 0
        for carcass in carcasses:
            if _length(records, carcass):
                first = records.ages[records.offsets[carcass]]
                balance += 1 if first <= age else -1
                following = min(following, first if first > age else math.inf)
        if balance > 0 or following == math.inf:
            return age
        age = following


@helper
def survey_of(layout: Layout, records: Records, carcasses: Ints) -> Survey:
    entries = finds = total_age = longest_stay = total_log = 0.0
    earliest_absence = math.inf
    last_log = -math.inf
    first_age = _median_first_age(records, carcasses) if layout.discovery else 0.0
    first_ages_vary = searches_after_finds = False
    found_late = 0
    for carcass in carcasses:
        first = records.offsets[carcass]
        stop = records.offsets[carcass + 1]
        is_found_late = False
        for entry in range(first, stop):
            age = records.ages[entry]
            if layout.discovery:
                entries += 1.0
                finds += records.flags[entry]
                total_age += age
                first_ages_vary |= entry == first and age != first_age
                is_found_late |= records.flags[entry] and entry > first
                searches_after_finds |= records.flags[entry] and entry + 1 < stop
            elif 0.0 < age < math.inf:
                entries += 1.0
                total_log += math.log(age)
                last_log = max(last_log, math.log(age))
        found_late += is_found_late
        if not layout.discovery:
            longest_stay = max(longest_stay, records.ages[first])
            earliest_absence = min(earliest_absence, records.ages[first + 1])
    return Survey(
        Sightings(entries, finds, total_age),
        first_age,
        first_ages_vary,
        found_late,
        searches_after_finds,
        longest_stay,
        earliest_absence,
        total_log / entries,
        last_log,
    )


@inline
def _append(records: Records, slot: int, age: float, flag: bool) -> None:
    """Give an entry to `slot`, which is the last so far."""
    entry = records.offsets[slot + 1]
    records.ages[entry] = age
    records.flags[entry] = flag
    records.offsets[slot + 1] = entry + 1


@helper
def _imagine(layout: Layout, survey: Survey, kind: int, slot: int, out: Records) -> None:
    """A find, a miss, or a miss that the next search makes good; or a removal, or a stay."""
    if layout.discovery:
        _append(out, slot, survey.first_age, kind == 0)
        if kind == 2:
            _append(out, slot, survey.first_age + layout.usual_gap, True)
    else:
        _append(out, slot, survey.earliest_absence if kind else 0.0, False)
        _append(out, slot, math.inf if kind else survey.longest_stay, False)


@helper
def _pack_removals(records: Records, table: Floats, outcomes: Floats) -> None:
    for slot in range(outcomes.shape[0]):
        present, absent = 0.0, math.inf
        if _length(records, slot):
            present = records.ages[records.offsets[slot]]
            absent = records.ages[records.offsets[slot] + 1]
        cell = slot // WIDTH * 2 * WIDTH + slot % WIDTH
        table[cell] = math.log(present)
        table[cell + WIDTH] = math.log(absent)
        outcomes[slot, 0] = absent < math.inf
        outcomes[slot, 1] = present > 0.0


@helper
def _fill_loans(layout: Layout, kind: int, members: Bools, loans: Floats) -> None:
    """One imagined history, shared evenly among the anchors that are `members`."""
    anchors = 0
    for row in range(members.size):
        anchors += members[row] and layout.anchors[row]
    for row in range(members.size):
        loans[kind * members.size + row] = (members[row] and layout.anchors[row]) / anchors


@allocating_helper
def _resampling(layout: Layout, slots: Ints, rows: Ints, outcomes: Floats) -> Resampling:
    groups = layout.groups.shape[0]
    shows = np.zeros((2 * groups, rows.size), np.bool_)
    loans = np.zeros((2 * groups, rows.size))
    for need in range(2 * groups):
        outcome, group = divmod(need, groups)
        _fill_loans(layout, outcome, layout.groups[group], loans[need])
        for slot in range(rows.size):
            shows[need, slot] = outcomes[slot, outcome] > 0.0 and layout.groups[group, rows[slot]]
    late_finds = np.zeros((int(layout.has_late_find), rows.size))
    if layout.has_late_find:
        _fill_loans(layout, 2, layout.anchors, late_finds[0])
    return Resampling(slots, shows, loans, late_finds)


@allocating_helper
def _slot_records(layout: Layout, survey: Survey, records: Records, examples: Ints, real: int, width: int) -> Records:
    """`examples` are carcasses."""
    entries = 2 * real
    for carcass in examples:
        entries += _length(records, carcass)
    out = Records(np.zeros(width + 1, np.int64), np.zeros(entries), np.zeros(entries, np.bool_))
    for slot in range(width):
        out.offsets[slot + 1] = out.offsets[slot]
        if slot < real:
            _imagine(layout, survey, slot // layout.anchors.size, slot, out)
        elif slot < real + examples.size:
            carcass = examples[slot - real]
            for entry in range(records.offsets[carcass], records.offsets[carcass + 1]):
                _append(out, slot, records.ages[entry], records.flags[entry])
    return out


@allocating_helper
def _packed(discovery: bool, records: Records) -> tuple[Floats, Ints, Floats]:
    """The table, where each of its blocks starts, and the outcomes that each slot shows."""
    width = records.offsets.size - 1
    starts = np.zeros(width // WIDTH + 1, np.int64)
    slots = np.zeros(width, np.int64)
    for slot in range(width):
        block = slot // WIDTH
        size = _length(records, slot) * SEARCH_ROWS * WIDTH if discovery else 2 * WIDTH
        starts[block + 1] = max(starts[block + 1], starts[block] + size)
        slots[slot] = slot
    table = np.zeros(starts[-1])
    outcomes = np.zeros((width, 2))
    if discovery:
        pack_searches(records.offsets, records.ages, records.flags, slots, starts, table, outcomes)
    else:
        _pack_removals(records, table, outcomes)
    return table, starts, outcomes


@allocating_helper
def run_sample(layout: Layout, survey: Survey, records: Records, carcasses: Ints) -> RunSample:
    examples = np.zeros(carcasses.size, np.int64)
    examples = examples[: _find_examples(layout, records, carcasses, examples)]
    real = layout.anchors.size * (3 if layout.discovery else 2)
    width = real + examples.size + -(real + examples.size) % WIDTH
    weights = np.zeros((1, width))
    slots = np.zeros(carcasses.size, np.int64)
    listed = 0
    for item in range(carcasses.size):
        place, tells = _place(layout, records, carcasses, examples, item)
        slots[listed] = real + place if tells else -1
        listed += tells or layout.lists_all
        if tells:
            weights[0, real + place] += 1.0
    rows = np.zeros(width, np.int64)
    for slot in range(real):
        rows[slot] = slot % layout.anchors.size
    for number in range(examples.size):
        rows[real + number] = layout.rows[examples[number]]
        examples[number] = carcasses[examples[number]]
    of_slots = _slot_records(layout, survey, records, examples, real, width)
    table, starts, outcomes = _packed(layout.discovery, of_slots)
    return RunSample(table, starts, weights, rows, real, of_slots, _resampling(layout, slots[:listed], rows, outcomes))


@helper
def is_ordinary(layout: Layout, survey: Survey, sample: RunSample, family: int, may_fade: bool) -> bool:
    """Whether the trial shows enough that no parameter need be held, nor half a carcass lent."""
    weights = sample.weights[0]
    for row in range(layout.anchors.size):
        longest = 0
        for slot in range(sample.real, weights.size):
            if sample.rows[slot] == row:
                longest = max(longest, _length(sample.records, slot))
        if longest < 1 + may_fade:
            return False
    for shows in sample.resampling.shows:
        shown = 0.0
        for slot in range(weights.size):
            shown += shows[slot] * weights[slot]
        if shown == 0.0:
            return False
    if not layout.discovery:
        return survey.longest_stay > survey.earliest_absence
    if not layout.has_late_find:
        return True
    return survey.found_late > 0 and not (may_fade and risks_ridge(family, survey.found_late, survey.first_ages_vary))
