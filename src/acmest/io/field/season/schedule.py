"""The search schedule: wide, with a column of ticks for each unit, or long, with a row for each unit and date."""

import datetime
import re
from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, option, raise_problems
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, column_for, date_column, role_answer
from acmest.io.field.columns.identities import lookalikes, matched
from acmest.io.field.season.clearing import cleared_days, marked_rows
from acmest.io.field.season.ownership import owned_columns
from acmest.io.field.season.visit_status import ask_about_status, status_columns
from acmest.io.tables import headings
from acmest.io.tables.cells import is_flags, mostly_flags, tick_parser
from acmest.io.tables.dates import checked_order, dates
from acmest.io.tables.headings import words
from acmest.io.tables.table import Table
from acmest.records.covariates import Kind, Owner
from acmest.records.labels import Labels, level_key, natural_order
from acmest.records.season import Schedule
from acmest.records.settings import Settings

_FLAG_WORDS = re.compile(
    "spring|summer|fall|autumn|winter|season|migrat|breed|period|flag|curtail|clear|construct|snow|dog|total"
)


@dataclass(frozen=True, kw_only=True)
class ScheduleTable:
    """The schedule, and how the table's rows bear on it."""

    schedule: Schedule
    labels: dict[Kind, Labels]
    searched: dict[str, Ints]  # each unit's days
    table: Table
    row_units: Ints | None  # None if it is wide
    row_days: Ints
    counted: Bools  # the rows that are searches
    share_rows: Table | None  # of a wide table, whose cells under the units are area shares

    def question(self, covariates: Set[str], units: Ints, days: Ints) -> None:
        """Once the finds are known, and every role has its column."""
        stride = self.schedule.days[-1] + 1
        if self.row_units is None:
            with_finds = np.isin(self.row_days, days)
        else:
            with_finds = np.isin(self.row_units * stride + self.row_days, units * stride + days)
        ask_about_status(self.table, covariates, self.counted & (self.row_days > 0), with_finds & self.counted)


def _name_shape(name: str) -> str:
    return re.sub(r"\d+", "#", level_key(name))


def _named_units(table: Table, known: Set[str]) -> set[str]:
    """The headings that other tables name as units."""
    exact = {name for name in table.columns if level_key(name) in known}
    marks = [name for name in table.spare if name in exact or mostly_flags(table, name) or table.distinct(name) == {""}]
    return exact | {marks[number] for number in matched(known, marks).values()}


def _unit_columns(table: Table, named: Set[str], complete: bool) -> list[str]:
    """A column is a unit if another table names it, or if it is named as they are, like t7 beside t8.

    Any other 0/1 column is a flag if an area table lists the units. Without one it is a unit, unless its name tells of
    a season, or has no number where all the known units' names do.
    """
    shapes = set(map(_name_shape, named))
    units: list[str] = []
    flags: list[str] = []
    for name in table.spare:
        if name in named or ("#" in _name_shape(name) and _name_shape(name) in shapes):
            units.append(name)
        elif mostly_flags(table, name):
            unnumbered = shapes and all("#" in shape for shape in shapes) and "#" not in _name_shape(name)
            (flags if complete or unnumbered or _FLAG_WORDS.search(name.casefold()) else units).append(name)
    if flags:
        remedy = option("columns", {"units": [*units[:2], "..."]})
        table.guess(
            f"the 0/1 columns {listing(flags)} are flags, not units. If they are, list all the units with {remedy}."
        )
    return units


def _wide_units(table: Table, named: Set[str], complete: bool) -> list[str]:
    if "units" in table.given:
        spelled = {level_key(name): name for name in table.columns}
        wanted = [str(name) for name in checks.as_list(table.given["units"])]
        raise_problems(
            [
                table.lacks(f"column {name!r}", "Check the units given.")
                for name in wanted
                if level_key(name) not in spelled
            ]
        )
        units = [spelled[level_key(name)] for name in wanted]
        shapes = {shape for shape in map(_name_shape, units) if "#" in shape}
        for name in (name for name in table.spare if name not in units and _name_shape(name) in shapes):
            listed = role_answer(table, "units", [*units, name], "it is one")
            suspects.ask(table, name, "it is named like the units, but is not among those given", [listed])
    else:
        units = _unit_columns(table, named, complete)
        table.guess(f"{len(units):,} of the columns are units ({listing(units, 4)}).")
    if not units:
        raise InputError(table.lacks("unit", "Give a 0/1 column for each unit, or a Unit column beside the dates."))
    if len({level_key(table.unique(name)) for name in units}) < len(units):
        raise InputError(table.problem("two unit columns differ only in letter case or spaces. Rename or merge them."))
    for alike in lookalikes(units):
        table.log.warnings.append(
            f"{table.name}: the units {listing(alike)} differ only by a prefix or padding. "
            "If they are one, merge their columns."
        )
    table.log.chosen["units"] = units
    return sorted(units, key=natural_order)


def _long_units(table: Table, unit: str, days: Ints) -> tuple[list[str], Ints]:
    """The units, and each row's. T3 and T03 are one, unless both are visited on one day."""
    names = table.levels(unit)
    table.complain(np.flatnonzero(names == ""), unit, "the unit is empty. Fill it in.")
    codes, distinct = pd.factorize(names)
    spellings = {name: name for name in distinct}
    for alike in lookalikes(distinct):
        rows = [np.flatnonzero(codes == list(distinct).index(name)) for name in alike]
        apart = sum(np.unique(days[each]).size for each in rows) == np.unique(days[np.concatenate(rows)]).size
        if apart:
            spellings |= dict.fromkeys(alike, alike[int(np.argmax([each.size for each in rows]))])
        outcome = (
            "are taken as one unit. If they are not, rename one"
            if apart
            else "share a date, so are taken as two units. If they are one, spell them alike"
        )
        table.log.warnings.append(
            f"{table.name}, column {unit}: {' and '.join(alike)} differ only by a prefix or padding, and {outcome}."
        )
    units = sorted(set(spellings.values()), key=natural_order)
    return units, pd.Index(units, dtype=object).get_indexer([spellings[name] for name in distinct])[codes]


def _long_unit_column(table: Table, known: Set[str]) -> str | None:
    if "units" in table.given:
        return None
    unit = column_for(table, "unit")
    if unit and level_key(unit) not in known:
        return unit
    if _named_units(table, known):
        return None
    return next((name for name in table.spare if not is_flags(table, name) and known & table.distinct(name)), None)


def _by_unit(units: list[str], numbers: Ints, days: Ints, rows: Bools) -> dict[str, Ints]:
    order = np.flatnonzero(rows)[np.argsort(numbers[rows], kind="stable")]
    return dict(
        zip(units, np.split(days[order], np.searchsorted(numbers[order], np.arange(1, len(units)))), strict=True)
    )


def _split_share_rows(table: Table, date: str) -> tuple[Table, Table | None]:
    named = [key for key in table.distinct(date) if set(words(key)) & suspects.SHARING]
    if not (shares := np.isin(table.keys(date), named) if named else np.zeros(0, dtype=bool)).any():
        return table, None
    return table.take(np.flatnonzero(~shares)), table.take(np.flatnonzero(shares))


def read_schedule(table: Table, settings: Settings, known: Set[str], complete: bool) -> ScheduleTable:
    """`known` are the keys of the units that other tables name; they are `complete` if there is an area table."""
    date = choose(table, "date_searched", date_column(table, headings.DATE_SEARCHED))
    table, share_rows = _split_share_rows(table, date)
    ordinals = dates(table, date, checked_order(settings.date_order), binding=False).days
    every_day = np.unique(ordinals[ordinals > 0])
    unit = _long_unit_column(table, known)
    if every_day.size < 2 and not table.problems:
        table.fault("the first date is the clearing search, so at least one later date is needed.", heading=date)
    first = int(every_day[0]) if every_day.size else 1
    limits.require_within(
        every_day.max(initial=first) - first, limits.SEASON_DAYS, f"{table.name}: days spanned", "Check the years."
    )
    named = set() if unit else _named_units(table, known)
    table.use(unit, *named)
    marks = marked_rows(table)
    days = ordinals - first
    numbers = None
    done = status_columns(table)
    table.log.used -= named
    if unit:
        table.guess(f"each row is one search, of the unit in {unit}.")
        units, numbers = _long_units(table, unit, days)
        again = pd.DataFrame({"unit": numbers, "day": days, "done": done}).duplicated().to_numpy() & done & (days >= 0)
        for item in np.flatnonzero(again).tolist():
            table.leave_out([item], units[numbers[item]], "repeats a search of that day")
        if again.any():
            table.log.warnings.append(
                f"{table.place(again)}: a unit is listed again on one day. It counts once; check the dates."
            )
        searched, marked = (_by_unit(units, numbers, days, rows) for rows in (done, done & marks))
    else:
        units = _wide_units(table, named, complete)
        table.complain(
            np.flatnonzero(pd.Index(days).duplicated() & (days >= 0)),
            date,
            "this date has an earlier row. Merge the two.",
        )
        if any("" in table.columns[name] for name in units):
            table.guess("an empty cell under a unit means that it was not searched.")
        ticks = {name: (table.parse(name, tick_parser(table, name), 1) == 1) & done for name in units}
        searched, marked = ({name: days[ticks[name] & rows] for name in units} for rows in (done, marks))
        done = np.any(list(ticks.values()), axis=0)
    raise_problems(table.problems)

    start = datetime.date.fromordinal(first)
    all_days = every_day - first
    schedule = Schedule.of(
        table.name, start, all_days, searched, cleared_days(searched, marked, settings.clearing, start, all_days)
    )
    if numbers is None:
        unit_labels = Labels(table.name, np.zeros(len(units), dtype=np.int64), {})
        labels = {
            ("schedule", Owner.UNIT): unit_labels,
            ("schedule", Owner.DATE): table.labels([date, *units]).take(np.argsort(days)),
        }
    else:
        labels = owned_columns(
            table, table.labels([date, unit, table.log.heading_of("searched")]), schedule, numbers, days, done
        )
    return ScheduleTable(
        schedule=schedule,
        labels=labels,
        searched=searched,
        table=table,
        row_units=numbers,
        row_days=days,
        counted=done,
        share_rows=share_rows,
    )
