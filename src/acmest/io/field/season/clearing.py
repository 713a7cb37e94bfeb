"""Clearing searches: the visits that only clear the ground, and so begin the time that an estimate covers."""

import datetime
import re
from collections.abc import Mapping

import numpy as np

from acmest import checks
from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, option
from acmest.io.field.columns.choices import choose
from acmest.io.tables.cells import MISSING, is_flags, tick_parser
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.season import Schedule
from acmest.records.settings import Clearing

OWN = "unit"
_HEADINGS = vocabulary("clearing clearance clearout cleanout sweep")
_FILLERS = vocabulary("is search survey visit flag initial")
_WORD = re.compile(r"(initial )?(clearing|clearance|clear[- ]?out|clean[- ]?out|sweep)[- _]?(search|survey|visit)?")
_KINDS = vocabulary("type kind purpose status search survey visit")


def marked_rows(table: Table) -> Bools:
    """From a yes-or-no column of that name, or the word in a column such as SearchType."""

    def says(heading: str) -> list[str]:
        return [key for key in table.distinct(heading) if _WORD.fullmatch(key)]

    def is_marks(heading: str) -> bool:
        said = set(words(heading))
        named = said & _HEADINGS and said <= _HEADINGS | _FILLERS
        return bool((named and is_flags(table, heading, MISSING)) or (said and said <= _KINDS and says(heading)))

    heading = choose(table, "clearing", next(filter(is_marks, table.spare), None), required=False)
    if heading is None:
        return np.zeros(len(table), dtype=bool)
    if said := says(heading):
        return np.isin(table.keys(heading), said)
    return table.parse(heading, tick_parser(table, heading, MISSING), 0) == 1


def _openings(clearing: Clearing | None, start: datetime.date, days: Ints) -> tuple[bool, list[int]]:
    """Whether each unit has its own clearing search, and the days that open a season."""
    texts = [str(each).strip().lower() for each in checks.as_list(clearing)]
    openings = {0}
    for text in (text for text in texts if text not in (OWN, "first")):
        try:
            day = (datetime.date.fromisoformat(text[:10]) - start).days
        except ValueError:
            raise InputError(f"clearing takes 'first', {OWN!r}, or dates such as 2021-07-01; not {text!r}.") from None
        if day not in days:
            near = [
                start + datetime.timedelta(int(each)) for each in sorted(sorted(days, key=lambda d: abs(d - day))[:2])
            ]
            raise InputError(f"The clearing date {text[:10]} is not in the schedule. The nearest are {listing(near)}.")
        openings.add(day)
    return OWN in texts, sorted(openings)


def cleared_days(
    searched: Mapping[str, Ints],
    marked: Mapping[str, Ints],
    clearing: Clearing | None,
    start: datetime.date,
    days: Ints,
) -> dict[str, set[int]]:
    """A date that opens a season clears every unit, unless each is cleared by its own first search from then on."""
    own_first, openings = _openings(clearing, start, days)
    cleared = {}
    for name, visited in searched.items():
        marks = set(marked[name].tolist()) if name in marked else set()
        for opening, end in zip(openings, [*openings[1:], np.inf], strict=True):
            if (season := visited[(visited >= opening) & (visited < end)]).size:
                marks.add(int(season.min()) if own_first or season.min() in marks else opening)
        cleared[name] = marks or {0}
    return cleared


def first_search_warning(schedule: Schedule, searched: Mapping[str, Ints], units: Ints, days: Ints) -> list[str]:
    """Carcasses that lay there before a unit's first search would count as deaths of the days since the first date."""
    visits = schedule.visits(units, days)
    first_days = schedule.stint_ends[0]
    pairs = zip(schedule.stint_units.tolist(), first_days.tolist(), strict=True)
    unseen = np.array([day not in searched[schedule.units[unit]] for unit, day in pairs], dtype=bool)
    early = np.isin(visits - 1, schedule.first_visits[:-1][unseen])
    if not early.any():
        return []
    return [
        f"{int(early.sum()):,} of the finds came on their unit's own first search "
        f"({listing((schedule.units[unit] for unit in np.unique(units[early])), 8)}), and count as deaths since the "
        f"date that opens the season. If that search cleared the unit, give {option('clearing', [OWN])}. "
        f"If the ground was clear, {option('clearing', ['first'])} says so."
    ]
