"""A searcher efficiency trial: a column for each search, a row for each search, or counts found and missed."""

import re
from collections.abc import Set

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Bools, Floats, Ints
from acmest.errors import InputError, listing, option
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, date_column, named_column, role_answer
from acmest.io.field.columns.identities import carcasses_of_rows, id_column, warn_of_repeats
from acmest.io.field.columns.row_counts import count_column, row_counts
from acmest.io.field.trials.efficiency_counts import NO_SEARCH, SEARCH_NUMBER, count_columns, counted_outcomes
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, is_flags, is_numeric, numbers, yes_or_no
from acmest.io.tables.dates import checked_order, dates
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.histories import Searches
from acmest.records.labels import heading_key
from acmest.records.settings import Settings
from acmest.records.trials import TrialTable

_SEARCH_HEADING = re.compile(r"(?:s|search|obs|observation|occasion|visit|found|attempt|pass|x)?([0-9]{1,4})(?:found)?")
_OUTCOME = (*headings.FOUND, "seen", "detection", "result", "outcome", "success", "wasfound", "foundyn")
_SAID = {"found": 1, "detected": 1, "seen": 1, "hit": 1, "missed": 0, "miss": 0, "not found": 0, "not detected": 0}
_THERE = vocabulary("available present availability")
_GONE = vocabulary("scavenged removed gone unavailable")
_ALARMS = _THERE | _GONE | vocabulary("status valid found detected search searched excluded exclude include")


def search_columns(table: Table) -> list[str]:
    """Numbered columns such as s1, s2, ..., in the order of their numbers; or a lone Found."""
    numbered = sorted(
        (int(match[1]), name) for name in table.headings if (match := _SEARCH_HEADING.fullmatch(heading_key(name)))
    )
    return [name for _, name in numbered] or checks.as_list(table.find(_OUTCOME))


def _outcome(text: str) -> int:
    word = " ".join(text.casefold().split())
    if word in MISSING:
        return NO_SEARCH
    return _SAID[word] if word in _SAID else yes_or_no(text, " Leave it empty for no search.", "no search")


def _was_there(table: Table, outcomes: Ints) -> Bools:
    """A carcass that was gone before the search was not missed. Where the search is not known, we ask."""
    there = np.ones(len(table), dtype=bool)
    found = (outcomes == 1).any(axis=1)
    for heading in (name for name in table.spare if is_flags(table, name, MISSING) and outcomes.shape[1] == 1):
        said = set(words(heading)) - vocabulary("carcass was is still for to at search before y n")
        if said and (said <= _THERE or said <= _GONE):
            recorded = ~np.isin(table.keys(heading), list(MISSING))
            gone = (table.parse(heading, yes_or_no, -1, only=recorded) == int(said <= _GONE)) & ~found
            table.guess(f"a miss does not count where {heading} says that the carcass was gone.")
            table.leave_out(gone & (outcomes[:, 0] == 0), "search", "the carcass was gone")
            there &= ~gone
    return there


def _search_order(table: Table, settings: Settings, identity: str | None) -> tuple[str | None, Floats | None]:
    """For a table with a row for each search: the column of carcasses, and what orders their rows."""
    guess = table.find(SEARCH_NUMBER)
    numbered = guess if guess and is_numeric(table, guess) and len(table.distinct(guess)) > 1 else None
    if identity is None and (numbered or table.given.get("search_number")):
        heading = choose(table, "search_number", numbered)
        keyed = [
            name
            for name in table.spare
            if not pd.MultiIndex.from_arrays([table.keys(name), table.keys(heading)]).has_duplicates
        ]
        if not keyed:
            remedy = "If so, add a column of their IDs"
            suspects.ask(table, heading, "it could number repeated searches of the same carcasses", remedy=remedy)
            return None, None
        identity = min(keyed, key=lambda name: len(table.distinct(name)))
        table.use(identity)
        table.guess(f"id is the column {identity}.")
        return identity, numbers(table, heading)
    if identity is None or len(table.distinct(identity) - {""}) == np.count_nonzero(table.columns[identity] != ""):
        return identity, None
    if number := choose(table, "search_number", numbered, required=False):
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
    firsts = rows[np.diff(carcass[rows], prepend=-1) > 0]
    rows = rows[outcomes[rows] != NO_SEARCH]
    same = np.diff(carcass[rows]) == 0
    apart = [table.as_label(identity, "they are different carcasses")]
    table.complain(
        rows[1:][same & (outcomes[rows[:-1]] == 1)],
        heading,
        "the carcass was already found. Delete later searches of it.",
        answers=apart,
    )
    table.complain(
        rows[1:][same & (np.diff(order[rows]) == 0) & (outcomes[rows[:-1]] != 1)],
        identity,
        "this search of the carcass has an earlier row. Delete any copy.",
        answers=apart,
    )
    if np.isnan(order).all():
        text = f"rows with one ID in {identity} are taken as repeated searches of one carcass."
        table.warn(f"{text} Add a Search column of numbers to say so.", answers=apart)
    searches = Searches.grouped(firsts.size, carcass[rows], np.zeros(rows.size), outcomes[rows] == 1)
    limits.require_within(
        searches.lengths.max(),
        limits.SEARCHES_PER_TRIAL_CARCASS,
        f"{table.name}: searches of one carcass",
        "Keep the earliest.",
    )
    return firsts, searches


def _from_columns(table: Table, names: list[str], outcomes: Ints) -> Searches:
    searched = outcomes != NO_SEARCH
    found = outcomes == 1
    after_find = searched & (np.cumsum(found, axis=1) > found)
    faulty = after_find.any(axis=1)
    for column in np.unique(after_find[faulty].argmax(axis=1)) if faulty.any() else ():
        items = np.flatnonzero(faulty & (after_find.argmax(axis=1) == column))
        table.complain(items, names[column], "the carcass was already found. Leave later searches empty, or NA.")
    owners = np.nonzero(searched)[0]
    return Searches.grouped(len(table), owners, np.zeros(owners.size), found[searched])


def _question(table: Table, covariates: Set[str], names: list[str], outcomes: Ints) -> None:
    searched = (outcomes != NO_SEARCH).any(axis=1)
    found = (outcomes == 1).any(axis=1)
    for heading in suspects.to_judge(table, covariates, _ALARMS):
        bare = suspects.levels_without(table, heading, searched, found) if found.any() else []
        telling = any(set(words(key)) & _GONE or key.startswith(("not ", "invalid")) for key in bare)
        if not (bare and (is_flags(table, heading, MISSING) or telling or set(words(heading)) & _ALARMS)):
            continue
        answers = [Answer("those do not count", {"drop": {f"{table.kind}.{heading}": bare[:1]}})]
        if is_flags(table, heading, MISSING):
            answers.append(role_answer(table, "searches", [*names, heading], "it is a search itself"))
        suspicion = f"no carcass marked {bare[0]!r} was found, so it could say which searches count"
        suspects.ask(table, heading, suspicion, answers)


def _outcome_columns(table: Table) -> list[str]:
    role = "found" if table.given.get("found") and not table.given.get("searches") else "searches"
    names = [named_column(table, name) for name in checks.as_list(table.given.get(role))]
    if not names and (names := [table.unique(name) for name in search_columns(table)]):
        table.guess(f"the searches are the columns {', '.join(names)}.")
    if not names:
        remedy = (
            f"Name them with {option('columns', {'searches': ['FIRST', 'SECOND']})}; "
            f"or for counts, with {option('columns', {'found': 'HEADING', 'missed': 'HEADING'})}."
        )
        flags = [name for name in table.spare if is_flags(table, name, MISSING)]
        answers = [role_answer(table, "searches", flags, f"{listing(flags)} hold the searches")] if flags else []
        raise InputError(table.lacks("search columns such as s1, s2", remedy, answers))
    most = limits.SEARCHES_PER_TRIAL_CARCASS
    limits.require_within(len(names), most, f"{table.name}: search columns", "Keep the earliest.")
    table.log.chosen[role] = names if role == "searches" else names[0]
    return names


def _from_outcomes(table: Table, names: list[str], settings: Settings, covariates: Set[str]) -> tuple[Ints, Searches]:
    """The row of each carcass, and its searches."""
    identity = id_column(table)
    order = None
    outcomes = np.column_stack([table.parse(name, _outcome, NO_SEARCH) for name in names])
    there = _was_there(table, outcomes)
    outcomes[~there] = NO_SEARCH
    if len(names) == 1:
        identity, order = _search_order(table, settings, identity)
    if identity and order is not None:
        _question(table, covariates, names, outcomes)
        rows, searches = _from_rows(table, identity, order, names[0], outcomes[:, 0])
    else:
        warn_of_repeats(table, identity, rows_differ=False)
        rows = np.repeat(np.arange(len(table)), row_counts(table, count_column(table)))
        _question(table, covariates, names, outcomes)
        searches = _from_columns(table, names, outcomes).take(rows)
    for item in rows[(searches.lengths == 0) & there[rows]].tolist():
        table.leave_out([item], "trial carcass", "never searched for")
    return rows, searches


def read_searches(table: Table, settings: Settings, covariates: Set[str]) -> TrialTable[Searches]:
    """An empty or NA cell is no search. Ages are unknown, and SearchDecay needs none."""
    identity = id_column(table)
    guessed = {} if "searches" in table.given else count_columns(table)
    if guessed or table.given.get("missed") or table.given.get("placed"):
        rows, outcomes = counted_outcomes(table, guessed)
        warn_of_repeats(table, identity, rows_differ=False)
        names = sorted(table.log.used - {identity})
        searches = _from_columns(table.take(rows), names, outcomes)
    else:
        names = _outcome_columns(table)
        rows, searches = _from_outcomes(table, names, settings, covariates)
    if not searches.ages.size and not table.problems:
        raise InputError(table.problem("no carcass was ever searched for. Fill in the searches.", heading=names[0]))
    return TrialTable(searches, table.take(rows).labels(names)).take(np.flatnonzero(searches.lengths))
