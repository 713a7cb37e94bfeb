"""The table of carcasses found, checked against the schedule."""

import re
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from acmest import checks, limits
from acmest.checks import Bools, Floats, Ints
from acmest.display import carcasses
from acmest.errors import option
from acmest.io.field import suspects
from acmest.io.field.choices import Columns, choose, date_column, not_in
from acmest.io.field.identities import id_column, numbers_among, warn_of_repeats
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, counts, is_flags, is_numeric, tick_parser
from acmest.io.tables.dates import checked_order, dates
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.season import Schedule
from acmest.records.settings import Settings
from acmest.records.site import set_aside_warning

_MARK_IT = "Correct it; or if it was found outside a search, mark it TRUE in a column named Incidental."
_INCIDENTAL = re.compile(r"\b(incidental(s|ly)?|opportunistic(ally)?)\b|^(inc|incid)\.?$")
_NEGATED = re.compile(r"\b(non|not|no)\W+(an? )?(incid|opport)")
_NOTHING = re.compile(r"none|nothing|(no|0) (carcass|find|fatalit)\w*( found)?|(none|nothing) found")
_NOT_A_DEATH = re.compile(
    r"(on |from )?(clearing|clearance)( search)?|(\w+ )?trial( carcass)?|placed|(off|out ?side|out of)[- ](the "
    r")?(search )?(plot|area)|excluded?|duplicate"
)
_COUNT_WORDS = vocabulary(
    "count counts qty quantity tally total individuals carcasses fatalities deaths freq frequency n anzahl"
)
_COUNT_FILLERS = vocabulary("number num no nr # of found carcass fatality dead animals")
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


def count_column(table: Table) -> str | None:
    """A heading such as Number may as well number the rows, so the contents must agree."""
    named = []
    for heading in table.spare:
        own = set(words(heading))
        if own and own <= _COUNT_WORDS | _COUNT_FILLERS and is_numeric(table, heading):
            values, plain = suspects.whole_values(table, heading), bool(own & _COUNT_WORDS)
            if values is None:
                named += [heading] if plain else []
            elif (
                not suspects.numbers_rows(values)
                if plain
                else ("carcass" not in own and np.unique(values).size <= values.size / 2 and np.nanmin(values) <= 1)
            ) or (plain and np.nanmax(values) - np.nanmin(values) != values.size - 1):
                named.append(heading)
    return named[0] if len(named) == 1 else None


def repeats(table: Table, heading: str | None) -> Ints:
    """How many carcasses each row stands for."""
    values: Floats = counts(table, heading) if heading else np.ones(len(table))
    limits.require_within(values.sum(), limits.ROWS, f"{table.name}, column {heading}: carcasses", "Check the counts.")
    return values.astype(np.int64)


def incidental_rows(table: Table, columns: Columns) -> Bools:
    """From every yes-or-no column of that name, and from the word itself in any column."""
    marked = np.zeros(len(table), dtype=bool)
    if "incidental" in columns and not columns["incidental"]:
        return marked
    named = [heading for heading in table.headings if re.search("incidental|opportunistic|^inc$", heading.casefold())]
    chosen = choose(table, "incidental", columns, named[0] if named else None, required=False)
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
    own = (latest >= 0) & (schedule.visit_units[latest] == units) & (days >= 0)
    lag, following = days - schedule.visit_days[latest], np.minimum(latest + 1, schedule.visit_days.size - 1)
    room = np.where(
        schedule.visit_lengths[following] > 0, schedule.visit_lengths[following], schedule.visit_lengths[latest]
    )
    table.complain(
        np.flatnonzero(days < 0),
        date,
        lambda i: f"{schedule.date(days[i])} is before the first search, on {schedule.start}. {_MARK_IT}",
    )
    stray = (days >= 0) & ~(own & (lag < round_days))
    remedy = _MARK_IT
    if stray.any() and (own & (3 * lag <= 2 * room))[stray].all():
        rounds = option("round_days", int(lag[stray].max()) + 1)
        remedy = (
            f"If a round of searches takes several days, and the schedule lists its first, give {rounds}. "
            "If not, correct the date."
        )
    table.complain(
        np.flatnonzero(stray),
        date,
        lambda i: (
            f"{schedule.units[units[i]]} was not searched on {schedule.date(days[i])}, by {schedule.source}. {remedy}"
        ),
    )
    if round_days > 1:
        table.guess(f"{carcasses(int((own & (lag > 0)).sum()))} moved to the first day of their round.")
    return np.where(stray | (days < 0), -1, latest)


def _question_labels(table: Table) -> None:
    for heading in table.spare:
        if odd := [key for key in table.distinct(heading) if _NOT_A_DEATH.fullmatch(key)]:
            table.log.warnings.append(
                f"{table.place(np.isin(table.keys(heading), odd), heading)}: finds marked {odd[0]!r} count as deaths. "
                "If they should not, mark them TRUE in a column named Incidental."
            )
        if set(words(heading)) & _SELECTING and is_flags(table, heading, MISSING) and len(table.distinct(heading)) > 1:
            remedy = "If it does, mark those that do not count TRUE in a column named Incidental"
            suspects.ask(table, heading, "it is a yes or no that could say which finds count", remedy)
            table.use(heading)


def counted_finds(
    table: Table, unit: str | None, species: str | None, settings: Settings, schedule: Schedule | None
) -> Found:
    """Incidental and clearing-search finds are listed instead. With no sound schedule, only the cells are checked."""
    columns = settings.columns or {}
    date = choose(table, "date_found", columns, date_column(table, headings.DATE_FOUND))
    identity = id_column(table, columns)
    count = choose(table, "count", columns, count_column(table), required=False)
    number = repeats(table, count)
    if species and not count:
        number[np.isin(table.keys(species), [key for key in table.distinct(species) if _NOTHING.fullmatch(key)])] = 0
    if not table.problems:
        table.leave_out(number == 0, "no carcass", "a count of 0")
    table, number = table.take(np.flatnonzero(number)), number[number > 0]
    warn_of_repeats(table, identity, rows_differ=True)
    incidental = incidental_rows(table, columns)
    _leave_out(table, incidental, identity, "incidental find")
    set_aside = np.repeat(table.rows, number * incidental)
    table, number = table.take(np.flatnonzero(~incidental)), number[~incidental]
    ordinals = dates(table, date, checked_order(settings.date_order), binding=False).days
    if schedule is None:
        return Found(table, np.zeros_like(ordinals), np.zeros_like(ordinals), set_aside)

    days, units = ordinals - schedule.start.toordinal(), np.zeros(len(table), dtype=np.int64)
    if unit:
        units, names = numbers_among(table, unit, schedule.units, schedule.source), table.columns[unit]
        for name in dict.fromkeys(names[strange := (units < 0) & (days != 0)]):
            text = (
                f"{not_in(name, schedule.source, schedule.units)} {_MARK_IT}"
                if not table.log.faults.get("unit")
                else ""
            )
            if (fault := table.complain(np.flatnonzero(strange & (names == name)), unit, text, "unit")) and not text:
                fault.others[repr(name)] = None
    sound, visits = np.flatnonzero((ordinals > 0) & (units >= 0) & (days != 0)), np.full(len(table), -1)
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
    _question_labels(table)
    suspects.ask_about_counts(table, covariates, [found.units[rows], found.days[rows]])
