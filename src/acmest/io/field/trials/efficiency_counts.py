"""An efficiency trial as counts found and missed: of batches searched once, or at each of several searches."""

import numpy as np
import pandas as pd

from acmest import limits
from acmest.checks import Ints
from acmest.errors import InputError
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, column_for, lacks_role, role_answer
from acmest.io.tables import headings
from acmest.io.tables.cells import counts, is_flags, is_numeric, peek_numbers
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.labels import heading_key

NO_SEARCH = -1
_PLAIN_NUMBER = ("search", "searchnumber", "searchno", "searchnum", "occasion", "attempt")
SEARCH_NUMBER = (*_PLAIN_NUMBER, "visit", "pass", "round", "day")
_FILLERS = vocabulary("n num number no # of count total carcasses carcass")
_COUNTED = {
    "found": ({"found"}, {"detected"}, {"finds"}, {"hits"}, {"successes"}, {"seen"}, {"nfound"}, {"recovered"}),
    "missed": (
        {"missed"},
        {"misses"},
        {"notdetected"},
        {"notfound"},
        {"undetected"},
        {"not", "found"},
        {"not", "detected"},
        {"nmissed"},
        {"failures"},
    ),
    "placed": ({"available"}, {"navailable"}, {"placed"}, {"nplaced"}, {"trials"}, {"deployed"}, set()),
}
_NEWLY_PLACED = vocabulary("placed nplaced deployed")


def count_columns(table: Table) -> dict[str, str]:
    """By role, if the table holds counts and not one carcass in each row."""
    numeric = {name: set(words(name)) - _FILLERS for name in table.headings if is_numeric(table, name) and words(name)}
    named = {
        role: name
        for role, spellings in _COUNTED.items()
        for spelling in reversed(spellings)
        for name, said in numeric.items()
        if said == spelling and heading_key(name) not in headings.ID
    }
    has_bare_count = set(words(named.get("placed", "placed"))) <= _FILLERS
    if has_bare_count and "found" in named and "missed" not in named and is_flags(table, named["found"]):
        return {}  # a count of carcasses that share one history
    several = any(np.nanmax(peek_numbers(table, name)) > 1 for name in named.values())
    return named if len(named) > 1 and (several or "missed" in named) else {}


def _found_and_missed(table: Table, guessed: dict[str, str]) -> tuple[Ints, Ints]:
    chosen = {role: choose(table, role, guessed.get(role), required=False) for role in _COUNTED}
    given = {role: counts(table, heading) for role, heading in chosen.items() if heading}
    if len(given) < 2:
        raise InputError(lacks_role(table, "found" if "missed" in given else "missed", "second count of carcasses"))
    found = given["found"] if "found" in given else given["placed"] - given["missed"]
    missed = given["missed"] if "missed" in given else given["placed"] - found
    if chosen["placed"] and not table.problems:
        too_many = (np.minimum(found, missed) < 0) | (found + missed > given["placed"])
        fault = "more were found or missed than this. Correct the counts."
        table.complain(np.flatnonzero(too_many), chosen["placed"], fault)
    found = np.maximum(found, 0)
    missed = np.maximum(missed, 0)
    limits.require_within((found + missed).sum(), limits.ROWS, f"{table.name}: carcasses", "Check the counts.")
    table.leave_out(found + missed == 0, "no carcass", "a count of 0")
    return found.astype(np.int64), missed.astype(np.int64)


def _batches(table: Table, number: str, found: Ints, missed: Ints) -> list[Ints] | None:
    """The rows of each batch, in the order of its searches; or None if later searches cannot be of the same carcasses.

    A batch is the rows that share their labels, or else a run of rows from one first search to the next.
    """
    order = peek_numbers(table, number)
    labels = [table.keys(name) for name in table.spare if name != number and not holds_dates(table, name)]
    by_labels = pd.Series(order).groupby(labels or np.zeros(len(table))).indices.values()
    by_runs = np.split(np.arange(len(table)), np.flatnonzero(order == order.min())[1:])
    for grouping in (by_labels, by_runs):
        batches = [rows[np.argsort(order[rows])] for rows in grouping]
        are_whole = all(np.array_equal(order[rows], 1 + np.arange(rows.size)) for rows in batches)
        if are_whole and all(((found + missed)[rows[1:]] <= missed[rows[:-1]]).all() for rows in batches):
            return batches
    return None


def _repeated_searches(table: Table, found: Ints, missed: Ints) -> list[Ints]:
    """The rows of each batch of carcasses. Unless a column numbers the searches, each row is a batch."""
    each_alone = list(np.arange(len(table))[:, None])
    number = column_for(table, "search_number", table.find(SEARCH_NUMBER))
    if number is None or len(table.distinct(number)) == 1:
        return each_alone
    batches = _batches(table, number, found, missed)
    is_given = "search_number" in table.given
    is_plain = heading_key(number) in _PLAIN_NUMBER
    are_new = set(words(table.log.heading_of("placed") or "")) & _NEWLY_PLACED
    if batches and (is_given or (is_plain and not are_new)):
        choose(table, "search_number", number)
        table.guess("the carcasses counted at each search are those that every earlier search missed.")
        return batches
    suspicion = "it could number repeated searches of the same carcasses"
    answers = [role_answer(table, "search_number", number, "it does")] if batches else []
    remedy = "" if batches else "If it does, number them from 1, and count at each only those that were missed before"
    if is_given:
        table.fault(f"the counts do not fit repeated searches. {remedy}.", heading=number, kind="doubtful_values")
    elif is_plain:
        suspects.ask(table, number, suspicion, answers, remedy)
    elif batches:
        table.warn(f"{suspicion}, but is not used.", heading=number, answers=[*answers, table.as_label(number)])
    return each_alone


def counted_outcomes(table: Table, guessed: dict[str, str]) -> tuple[Ints, Ints]:
    """The row of each carcass's batch, and its outcomes as [carcass, search]."""
    found, missed = _found_and_missed(table, guessed)
    batches = _repeated_searches(table, found, missed)
    width = max(rows.size for rows in batches)
    limits.require_within(width, limits.SEARCHES_PER_TRIAL_CARCASS, f"{table.name}: searches", "Keep the earliest.")
    firsts = []
    histories = []
    carcasses = []
    for rows in batches:
        searched_again = np.r_[(found + missed)[rows[1:]], 0]
        for earlier, row in enumerate(rows):
            for outcome, count in ((1, found[row]), (0, missed[row] - searched_again[earlier])):
                firsts.append(rows[0])
                histories.append([0] * earlier + [outcome] + [NO_SEARCH] * (width - earlier - 1))
                carcasses.append(count)
    limits.require_within(sum(carcasses) * width, limits.CELLS, f"{table.name}: searches", "Check the counts.")
    return np.repeat(firsts, carcasses), np.repeat(histories, carcasses, axis=0)
