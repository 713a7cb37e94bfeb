"""The table of carcasses found, checked against the schedule."""

import re
from collections import Counter
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from acmest import checks
from acmest.checks import Bools, Ints
from acmest.display import carcasses
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, date_column, not_in
from acmest.io.field.columns.identities import (
    are_one_letter_apart,
    are_swapped,
    id_column,
    numbers_among,
    warn_of_repeats,
)
from acmest.io.field.columns.row_counts import count_column, row_counts
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, is_flags, tick_parser
from acmest.io.tables.dates import checked_order, dates
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.labels import level_key
from acmest.records.season import Schedule
from acmest.records.settings import Settings
from acmest.records.site import set_aside_warning
from acmest.records.species import GROUPS

_MOST_SLIPS = 2  # rows with one mistyped code
_SHORTEST_CODE = 4
_MARK_IT = "Correct it; or if it was found outside a search, mark it TRUE in a column named Incidental."
_INCIDENTAL = re.compile(r"\b(incidental(s|ly)?|opportunistic(ally)?)\b|^(inc|incid)\.?$")
_NEGATED = re.compile(r"\b(non|not|no)\W+(an? )?(incid|opport)")
_NOTHING = re.compile(r"none|nothing|(no|0) (carcass|find|fatalit)\w*( found)?|(none|nothing) found")
_NOT_A_DEATH = re.compile(
    r"(on |from )?(clearing|clearance)( search)?|(\w+ )?trial( carcass)?|placed|(off|out ?side|out of)[- ](the "
    r")?(search )?(plot|area)|excluded?|duplicate"
)
_SELECTING = vocabulary("""
    include included exclude excluded omit omitted use used valid counted scheduled unscheduled standard
    standardized standardised systematic inside outside within in off clearing clearance found
""")


class Found(NamedTuple):
    """A row for each carcass that counts."""

    table: Table
    units: Ints
    days: Ints
    set_aside: Ints  # the row number of each carcass that does not
    cleared: "Found | None" = None  # those that a clearing search found, at a unit of the schedule


def incidental_rows(table: Table) -> Bools:
    """From every yes-or-no column of that name, and from the word itself in any column."""
    marked = np.zeros(len(table), dtype=bool)
    if not table.given.get("incidental", True):
        return marked
    named = [heading for heading in table.headings if re.search("incidental|opportunistic|^inc$", heading.casefold())]
    chosen = choose(table, "incidental", named[0] if named else None, required=False)
    for heading in dict.fromkeys([*checks.as_list(chosen), *table.headings]):
        said = [
            key
            for key in table.distinct(heading)
            if _INCIDENTAL.search(key.replace("_", " ")) and not _NEGATED.search(key.replace("_", " "))
        ]
        if said:
            marked |= np.isin(table.keys(heading), said)
            table.guess(f"the word {said[0]!r} in {heading} marks a find as incidental.")
            table.use(heading)
        elif heading == chosen or (heading in named and is_flags(table, heading, MISSING)):
            flags = table.parse(heading, tick_parser(table, heading, MISSING), 0) == 1
            marked |= ~flags if re.match(r"no[nt]", heading.casefold()) else flags
    return marked


def _leave_out(table: Table, items: Bools, identity: str | None, reason: str) -> None:
    for item in np.flatnonzero(items).tolist():
        table.leave_out([item], table.columns[identity][item] if identity else "carcass", reason)


def _search_visits(table: Table, date: str, units: Ints, days: Ints, schedule: Schedule, round_days: int) -> Ints:
    """Each find's visit, or -1. A round's finds belong to the visit on its first day."""
    latest = schedule.visits(units, np.clip(days, -1, schedule.days[-1]) + 1) - 1
    at_unit = (latest >= 0) & (schedule.visit_units[latest] == units) & (days >= 0)
    lag = days - schedule.visit_days[latest]
    following = np.minimum(latest + 1, schedule.visit_days.size - 1)
    room = np.where(
        schedule.visit_lengths[following] > 0, schedule.visit_lengths[following], schedule.visit_lengths[latest]
    )
    table.complain(
        np.flatnonzero(days < 0),
        date,
        lambda i: f"{schedule.date(days[i])} is before the first search, on {schedule.start}. {_MARK_IT}",
    )
    stray = (days >= 0) & ~(at_unit & (lag < round_days))
    remedy = _MARK_IT
    answers = []
    if stray.any() and (at_unit & (3 * lag <= 2 * room))[stray].all():
        condition = "a round of searches takes several days, and the schedule lists its first"
        remedy = "Check the date."
        answers = [Answer(condition, {"round_days": int(lag[stray].max()) + 1})]
    table.complain(
        np.flatnonzero(stray),
        date,
        lambda i: (
            f"{schedule.units[units[i]]} was not searched on {schedule.date(days[i])}, by {schedule.source}. {remedy}"
        ),
        answers=answers,
    )
    if round_days > 1:
        table.guess(f"{carcasses(int((at_unit & (lag > 0)).sum()))} moved to the first day of their round.")
    return np.where(stray | (days < 0), -1, latest)


def _dropping(table: Table, heading: str, keys: list[str], condition: str) -> Answer:
    spelled = sorted(set(table.levels(heading)[np.isin(table.keys(heading), keys)]))
    return Answer(condition, {"drop": {f"{table.kind}.{heading}": spelled}})


def question_labels(table: Table, may_stop: bool = True) -> None:
    """Of columns that could say which finds count."""
    for heading in (name for name in table.spare if name not in table.log.selecting):
        levels = sorted(table.distinct(heading))
        if odd := [key for key in levels if _NOT_A_DEATH.fullmatch(key)]:
            answer = _dropping(table, heading, odd, "they should not")
            table.warn(
                f"finds marked {odd[0]!r} count as deaths.", np.isin(table.keys(heading), odd), heading, [answer]
            )
        if set(words(heading)) & _SELECTING and is_flags(table, heading, MISSING) and len(levels) > 1:
            answers = [_dropping(table, heading, [key], f"those marked {key!r} do not count") for key in levels]
            suspicion = "it is a yes or no that could say which finds count"
            if may_stop:
                suspects.ask(table, heading, suspicion, answers)
                table.use(heading)
            else:
                table.warn(f"{suspicion}, but all do.", None, heading, [*answers, table.as_label(heading)])


def _warn_of_species_slips(table: Table, heading: str, selected: Set[str]) -> None:
    """Real codes are often one letter apart, so that counts only beside a species that is asked for."""
    finds = Counter(table.keys(heading).tolist())
    known = frozenset().union(*GROUPS.values())
    rare = [key for key, count in finds.items() if count <= _MOST_SLIPS and key not in known | selected]
    for slip in (key for key in rare if len(key) >= _SHORTEST_CODE):
        meant = [key for key in finds.keys() | selected if are_swapped(slip, key) and key not in rare]
        meant += [key for key in selected if are_one_letter_apart(slip, key)]
        if meant:
            rows = table.keys(heading) == slip
            text = (
                f"{table.columns[heading][rows][0]!r} is nearly {min(meant).upper()!r}, but counts as another species."
            )
            table.warn(f"{text} If they are one, spell them alike.", rows, heading)


def counted_finds(
    table: Table, unit: str | None, species: str | None, settings: Settings, schedule: Schedule | None
) -> Found:
    """Incidental and clearing-search finds are listed instead. With no sound schedule, only the cells are checked."""
    date = choose(table, "date_found", date_column(table, headings.DATE_FOUND))
    identity = id_column(table)
    number = row_counts(table, count_column(table))
    if species:
        _warn_of_species_slips(table, species, {level_key(str(name)) for name in checks.as_list(settings.species)})
    if species and not table.log.heading_of("count"):
        number[np.isin(table.keys(species), [key for key in table.distinct(species) if _NOTHING.fullmatch(key)])] = 0
    if not table.problems:
        table.leave_out(number == 0, "no carcass", "a count of 0")
    table = table.take(np.flatnonzero(number))
    number = number[number > 0]
    warn_of_repeats(table, identity, rows_differ=True)
    incidental = incidental_rows(table)
    _leave_out(table, incidental, identity, "incidental find")
    set_aside = np.repeat(table.rows, number * incidental)
    table = table.take(np.flatnonzero(~incidental))
    number = number[~incidental]
    ordinals = dates(table, date, checked_order(settings.date_order), binding=False).days
    if schedule is None:
        return Found(table, np.zeros_like(ordinals), np.zeros_like(ordinals), set_aside)

    days = ordinals - schedule.start.toordinal()
    units = np.zeros(len(table), dtype=np.int64)
    if unit:
        units = numbers_among(table, unit, schedule.units, schedule.source)
        names = table.columns[unit]
        strange = (units < 0) & (days != 0)
        for name in dict.fromkeys(names[strange]):
            text = (
                f"{not_in(name, schedule.source, schedule.units)} {_MARK_IT}"
                if not table.log.faults.get("unit")
                else ""
            )
            if (fault := table.complain(np.flatnonzero(strange & (names == name)), unit, text, "unit")) and not text:
                fault.others[repr(name)] = None
    sound = np.flatnonzero((ordinals > 0) & (units >= 0) & (days != 0))
    visits = np.full(len(table), -1)
    round_days = checks.whole_number("round_days", 1 if settings.round_days is None else settings.round_days, 1, 366)
    visits[sound] = _search_visits(table.take(sound), date, units[sound], days[sound], schedule, round_days)
    clearing = (days == 0) | ((visits >= 0) & (schedule.visit_lengths[visits] == 0))
    _leave_out(table, clearing, identity, "found on the clearing search")
    set_aside = np.r_[set_aside, np.repeat(table.rows, number * clearing)]
    table.log.warnings += set_aside_warning(table.name, set_aside.size)
    days = np.where(visits >= 0, schedule.visit_days[visits], np.where(clearing, 0, -1))

    def carcasses_in(rows: Bools) -> Found:
        items = np.repeat(np.flatnonzero(rows), number[rows])
        return Found(table.take(items), units[items], days[items], set_aside)

    return carcasses_in(~clearing)._replace(cleared=carcasses_in(clearing & (units >= 0)))


def question_finds(found: Found, covariates: Set[str]) -> None:
    """Once every role has its column."""
    _, rows = np.unique(found.table.rows, return_index=True)
    table = found.table.take(rows)
    question_labels(table)
    suspects.ask_about_counts(table, covariates, [found.units[rows], found.days[rows]])
