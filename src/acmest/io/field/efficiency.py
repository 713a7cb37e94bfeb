"""A searcher efficiency trial: a column for each search, a row for each search, or counts found and missed."""

import re
from collections.abc import Set

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Bools, Floats, Ints
from acmest.errors import InputError, option
from acmest.io.field import suspects
from acmest.io.field.choices import Columns, choose, date_column, named_column
from acmest.io.field.finds import count_column, repeats
from acmest.io.field.identities import carcasses_of_rows, id_column, warn_of_repeats
from acmest.io.tables import headings
from acmest.io.tables.cells import (
    MISSING,
    counts,
    is_flags,
    is_numeric,
    missing_advice,
    numbers,
    peek_numbers,
    yes_or_no,
)
from acmest.io.tables.dates import checked_order, dates
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.histories import Searches
from acmest.records.labels import heading_key
from acmest.records.settings import Settings
from acmest.records.trials import TrialTable

_SEARCH_HEADING = re.compile(r"(?:s|search|obs|observation|occasion|visit|found|attempt|pass|x)?([0-9]{1,4})(?:found)?")
_OUTCOME = (*headings.FOUND, "seen", "detection", "result", "outcome", "success", "wasfound", "foundyn")
_NUMBER = ("search", "searchnumber", "searchno", "searchnum", "occasion", "attempt", "visit", "pass", "round", "day")
_SAID = {"found": 1, "detected": 1, "seen": 1, "hit": 1, "missed": 0, "miss": 0, "not found": 0, "not detected": 0}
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
_THERE, _GONE = vocabulary("available present availability"), vocabulary("scavenged removed gone unavailable")
_ALARMS = _THERE | _GONE | vocabulary("status valid found detected search searched excluded exclude include")
_NO_SEARCH = -1


def search_columns(table: Table) -> list[str]:
    """Numbered columns such as s1, s2, ..., in the order of their numbers; or a lone Found."""
    numbered = sorted(
        (int(match[1]), name) for name in table.headings if (match := _SEARCH_HEADING.fullmatch(heading_key(name)))
    )
    return [name for _, name in numbered] or checks.as_list(table.find(_OUTCOME))


def count_columns(table: Table) -> dict[str, str]:
    """By role, if the table holds counts and not one carcass in each row."""
    numeric = {name: set(words(name)) - _FILLERS for name in table.headings if is_numeric(table, name) and words(name)}
    named = {
        role: name
        for role, spellings in _COUNTED.items()
        for spelling in reversed(spellings)
        for name, own in numeric.items()
        if own == spelling and heading_key(name) not in headings.ID
    }
    several = any(np.nanmax(peek_numbers(table, name)) > 1 for name in named.values())
    if (
        set(words(named.get("placed", "placed"))) <= _FILLERS
        and "found" in named
        and "missed" not in named
        and is_flags(table, named["found"])
    ):
        return {}  # a count of carcasses that share one history
    return named if len(named) > 1 and (several or "missed" in named) else {}


def _outcome(text: str) -> int:
    if (word := " ".join(text.casefold().split())) in MISSING:
        return _NO_SEARCH
    return (
        _SAID[word]
        if word in _SAID
        else yes_or_no(text, " Leave it empty for no search." + missing_advice(text, "that"))
    )


def _from_counts(table: Table, columns: Columns, guessed: dict[str, str]) -> tuple[Ints, Ints]:
    """The row of each carcass, and its one outcome."""
    if (number := table.find(_NUMBER[:6])) and len(table.distinct(number)) > 1:
        remedy = (
            "Counts cannot show which carcasses were missed before, so keep only the first search, or give a row "
            "for each carcass"
        )
        suspects.ask(table, number, "it could number repeated searches of the same carcasses", remedy)
    chosen = {role: choose(table, role, columns, guessed.get(role), required=False) for role in _COUNTED}
    if len(own := {role: counts(table, heading) for role, heading in chosen.items() if heading}) < 2:
        raise InputError(
            table.lacks(
                "count of missed or placed carcasses", f"Name it with {option('columns', {'missed': 'HEADING'})}."
            )
        )
    found = own["found"] if "found" in own else own["placed"] - own["missed"]
    missed = own["missed"] if "missed" in own else own["placed"] - found
    if "placed" in own and not table.problems:
        table.complain(
            np.flatnonzero((np.minimum(found, missed) < 0) | (found + missed > own["placed"])),
            chosen["placed"],
            "more were found or missed than this. Correct the counts.",
        )
    both = np.maximum(np.column_stack([found, missed]), 0)
    limits.require_within(both.sum(), limits.ROWS, f"{table.name}: carcasses", "Check the counts.")
    table.leave_out(~both.any(axis=1), "no carcass", "a count of 0")
    repeated = both.astype(np.int64).ravel()
    return np.repeat(np.arange(both.size) // 2, repeated), np.repeat(np.tile([1, 0], len(table)), repeated)[:, None]


def _was_there(table: Table, outcomes: Ints) -> Bools:
    """A carcass that was gone before the search was not missed. Where the search is not known, we ask."""
    there, found = np.ones(len(table), dtype=bool), (outcomes == 1).any(axis=1)
    for heading in (name for name in table.spare if is_flags(table, name, MISSING) and outcomes.shape[1] == 1):
        own = set(words(heading)) - vocabulary("carcass was is still for to at search before y n")
        if own and (own <= _THERE or own <= _GONE):
            recorded = ~np.isin(table.keys(heading), list(MISSING))
            gone = (table.parse(heading, yes_or_no, -1, only=recorded) == int(own <= _GONE)) & ~found
            table.guess(f"a miss does not count where {heading} says that the carcass was gone.")
            table.leave_out(gone & (outcomes[:, 0] == 0), "search", "the carcass was gone")
            there &= ~gone
    return there


def _search_order(table: Table, settings: Settings, identity: str | None) -> tuple[str | None, Floats | None]:
    """For a table with a row for each search: the column of carcasses, and what orders their rows."""
    columns, guess = settings.columns or {}, table.find(_NUMBER)
    numbered = guess if guess and is_numeric(table, guess) and len(table.distinct(guess)) > 1 else None
    if identity is None and (numbered or columns.get("search_number")):
        number = choose(table, "search_number", columns, numbered)
        keyed = [
            name
            for name in table.spare
            if not pd.MultiIndex.from_arrays([table.keys(name), table.keys(number)]).has_duplicates
        ]
        if not keyed:
            remedy = f"If so, name their IDs with {option('columns', {'id': 'HEADING'})}"
            suspects.ask(table, number, "it could number repeated searches of the same carcasses", remedy)
            return None, None
        table.use(identity := min(keyed, key=lambda name: len(table.distinct(name))))
        table.guess(f"id is the column {identity}.")
        return identity, numbers(table, number)
    if identity is None or len(table.distinct(identity) - {""}) == np.count_nonzero(table.columns[identity] != ""):
        return identity, None
    if number := choose(table, "search_number", columns, numbered, required=False):
        return identity, numbers(table, number)
    if date := date_column(table, headings.DATE_SEARCHED):
        stamps = dates(table, date, checked_order(settings.date_order), binding=False)
        if len(set(zip(table.keys(identity), stamps.days.tolist(), strict=True))) > len(table.distinct(identity)):
            return identity, stamps.days + np.maximum(stamps.seconds, 0) / 86_400
    return identity, np.full(len(table), np.nan)


def _from_rows(table: Table, identity: str, order: Floats, heading: str, outcomes: Ints) -> tuple[Ints, Searches]:
    """The first row of each carcass, and its searches. With nothing to order them by, a find comes last."""
    carcass = carcasses_of_rows(table, identity, "search")
    rows = np.lexsort((outcomes, np.nan_to_num(order), carcass))
    firsts, rows = rows[np.diff(carcass[rows], prepend=-1) > 0], rows[outcomes[rows] != _NO_SEARCH]
    same = np.diff(carcass[rows]) == 0
    remedy = f"If they are different carcasses, give each its own ID, or {option('ignore_columns', [identity])}."
    table.complain(
        rows[1:][same & (outcomes[rows[:-1]] == 1)],
        heading,
        f"the carcass was already found. Delete later searches of it. {remedy}",
    )
    table.complain(
        rows[1:][same & (np.diff(order[rows]) == 0) & (outcomes[rows[:-1]] != 1)],
        identity,
        f"this search of the carcass has an earlier row. Delete any copy. {remedy}",
    )
    if np.isnan(order).all():
        table.log.warnings.append(
            f"{table.name}: rows with one ID in {identity} are taken as repeated searches of one carcass. "
            f"Add a Search column of numbers to say so. {remedy}"
        )
    searches = Searches.grouped(firsts.size, carcass[rows], np.zeros(rows.size), outcomes[rows] == 1)
    limits.require_within(
        searches.lengths.max(),
        limits.SEARCHES_PER_TRIAL_CARCASS,
        f"{table.name}: searches of one carcass",
        "Keep the earliest.",
    )
    return firsts, searches


def _from_columns(table: Table, names: list[str], outcomes: Ints) -> Searches:
    searched, found = outcomes != _NO_SEARCH, outcomes == 1
    after_find = searched & (np.cumsum(found, axis=1) > found)
    faulty = after_find.any(axis=1)
    for column in np.unique(after_find[faulty].argmax(axis=1)) if faulty.any() else ():
        items = np.flatnonzero(faulty & (after_find.argmax(axis=1) == column))
        table.complain(items, names[column], "the carcass was already found. Leave later searches empty, or NA.")
    owners = np.nonzero(searched)[0]
    return Searches.grouped(len(table), owners, np.zeros(owners.size), found[searched])


def _question(table: Table, covariates: Set[str], outcomes: Ints) -> None:
    searched, found = (outcomes != _NO_SEARCH).any(axis=1), (outcomes == 1).any(axis=1)
    for heading in suspects.to_judge(table, covariates, _ALARMS):
        bare = suspects.levels_without(table, heading, searched, found) if found.any() else []
        telling = any(set(words(key)) & _GONE or key.startswith(("not ", "invalid")) for key in bare)
        if bare and (is_flags(table, heading, MISSING) or telling or set(words(heading)) & _ALARMS):
            remedy = (
                "If so, empty the searches that do not count; or if it is a search itself, list them all with "
                f"{option('columns', {'searches': ['FIRST', heading]})}"
            )
            suspects.ask(
                table, heading, f"no carcass marked {bare[0]!r} was found, so it could say which searches count", remedy
            )


def read_searches(table: Table, settings: Settings, covariates: Set[str]) -> TrialTable[Searches]:
    """An empty or NA cell is no search. Ages are unknown, and SearchDecay needs none."""
    columns = settings.columns or {}
    identity, guessed = id_column(table, columns), {} if "searches" in columns else count_columns(table)
    if guessed or columns.get("missed") or columns.get("placed"):
        rows, outcomes = _from_counts(table, columns, guessed)
        warn_of_repeats(table, identity, rows_differ=False)
        names = list(table.log.used - {identity})
        table = table.take(rows)
        searches = _from_columns(table, names, outcomes)
    else:
        if asked := [role for role in ("searches", "found") if columns.get(role)]:
            names = [named_column(table, name) for name in checks.as_list(columns[asked[0]])]
        elif names := [table.unique(name) for name in search_columns(table)]:
            table.guess(f"the searches are the columns {', '.join(names)}.")
        if not names:
            raise InputError(
                table.lacks(
                    "search columns such as s1, s2",
                    f"Name them with {option('columns', {'searches': ['FIRST', 'SECOND']})}; "
                    f"or for counts, with {option('columns', {'found': 'HEADING', 'missed': 'HEADING'})}.",
                )
            )
        limits.require_within(
            len(names), limits.SEARCHES_PER_TRIAL_CARCASS, f"{table.name}: search columns", "Keep the earliest."
        )
        table.log.chosen[asked[0] if asked else "searches"] = names if asked != ["found"] else names[0]
        outcomes = np.column_stack([table.parse(name, _outcome, _NO_SEARCH) for name in names])
        there = _was_there(table, outcomes)
        outcomes[~there] = _NO_SEARCH
        identity, order = _search_order(table, settings, identity) if len(names) == 1 else (identity, None)
        count = count_column(table) if order is None else None
        if identity and order is not None:
            _question(table, covariates, outcomes)
            rows, searches = _from_rows(table, identity, order, names[0], outcomes[:, 0])
        else:
            warn_of_repeats(table, identity, rows_differ=False)
            rows = np.repeat(np.arange(len(table)), repeats(table, count))
            if count:
                table.guess(f"each row stands for the number of carcasses in {count}.")
            _question(table, covariates, outcomes)
            searches = _from_columns(table, names, outcomes).take(rows)
        table = table.take(rows)
        for item in np.flatnonzero((searches.lengths == 0) & there[rows]).tolist():
            table.leave_out([item], "trial carcass", "never searched for")
    if not searches.ages.size and not table.problems:
        raise InputError(f"{table.name}, column {names[0]}: no carcass was ever searched for. Fill in the searches.")
    return TrialTable(searches, table.labels(names)).take(np.flatnonzero(searches.lengths))
