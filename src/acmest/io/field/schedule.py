"""The search schedule: wide, with a 0/1 column for each unit, or long, with a row for each unit and date."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, option, raise_problems
from acmest.io.field.choices import choose, date_column
from acmest.io.tables import headings
from acmest.io.tables.cells import is_flags, yes_or_no
from acmest.io.tables.dates import dates
from acmest.io.tables.table import Table
from acmest.records.covariates import Kind, Owner
from acmest.records.labels import Labels, Texts, heading_key, level_key, natural_order
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.season import Schedule

_FLAG_WORDS = re.compile(
    "spring|summer|fall|autumn|winter|season|migrat|breed|period|flag|curtail|clear|construct|snow|dog"
)


def _name_shape(name: str) -> str:
    return re.sub(r"\d+", "#", level_key(name))


def _unit_columns(table: Table, date: str, known: set[str], complete: bool) -> list[str]:
    """A column is a unit if another table names it, or if it is named as they are, like t7 beside t8.

    Any other 0/1 column is a flag if an area table lists the units. Without one it is a unit, unless its name tells of
    a season, or has no number where all the known units' names do.
    """
    shapes = {_name_shape(name) for name in table.columns if level_key(name) in known}
    units, flags = list[str](), list[str]()
    for name in table.columns:
        if level_key(name) in known or ("#" in _name_shape(name) and _name_shape(name) in shapes):
            units.append(name)
        elif name != date and is_flags(table, name):
            flagged = (
                complete
                or _FLAG_WORDS.search(name.casefold())
                or (shapes and all("#" in shape for shape in shapes) and "#" not in _name_shape(name))
            )
            (flags if flagged else units).append(name)
    if flags:
        table.guesses.append(
            f"{table.name}: the 0/1 columns {listing(flags)} are flags, not units. If they are, list all the units "
            f"with {option('columns', {'units': ['FIRST', 'SECOND']})}."
        )
    return units


def _wide(
    table: Table, date: str, days: Ints, columns: Mapping[str, Any], known: set[str], complete: bool
) -> tuple[dict[str, Ints], Labels]:
    if "units" in columns:
        spelled = {level_key(name): name for name in table.columns}
        wanted = [str(name) for name in checks.as_list(columns["units"])]
        raise_problems(
            [
                table.lacks(f"column {name!r}", "Check the units given.")
                for name in wanted
                if level_key(name) not in spelled
            ]
        )
        units = [spelled[level_key(name)] for name in wanted]
    else:
        units = _unit_columns(table, date, known, complete)
        table.guesses.append(f"{table.name}: {len(units):,} of the columns are units ({listing(units, 4)}).")
        table.chosen["units"] = units
    if not units:
        raise InputError(table.lacks("unit", "Give a 0/1 column for each unit, or a Unit column beside the dates."))
    if len({level_key(table.unique(name)) for name in units}) < len(units):
        raise InputError(f"{table.name}: two unit columns differ only in letter case or spaces. Rename or merge them.")
    repeated = np.flatnonzero(pd.Index(days).duplicated() & (days > 0))
    table.complain(repeated, date, "this date has an earlier row. Merge the two.")
    if any("" in table.columns[name] for name in units):
        table.guesses.append(f"{table.name}: an empty cell under a unit means that it was not searched.")
    searched = {name: days[table.parse(name, lambda text: yes_or_no(text) if text else 0, 1) == 1] for name in units}
    return searched, table.labels([date, *units]).take(np.argsort(days))


def _constant_within(labels: Labels, groups: Ints, done: Bools) -> Labels:
    """The columns that have one value for each group, as a table of the groups in order.

    A visit that was skipped often has its other cells left empty, so it counts only where its group has no other.
    """
    order = np.argsort(~done, kind="stable")
    _, first, member = np.unique(groups[order], return_index=True, return_inverse=True)
    first, own = order[first], order[first][member][done[order]]
    same = {
        name: cells[first] for name, cells in labels.columns.items() if (cells[order[done[order]]] == cells[own]).all()
    }
    return Labels(labels.source, labels.rows[first], same)


def _owned(
    table: Table, labels: Labels, schedule: Schedule, units: Ints, days: Ints, done: Bools
) -> dict[Kind, Labels]:
    """A column belongs to the unit if it is constant within each, else to the date if it can, else to the visit."""
    of_units, of_dates = _constant_within(labels, units, done), _constant_within(labels, days, done)
    for name in of_units.columns:
        of_dates.columns.pop(name, None)
    owned = {("schedule", Owner.UNIT): of_units, ("schedule", Owner.DATE): of_dates}
    varying = {name: cells for name, cells in labels.columns.items() if name not in of_units.columns | of_dates.columns}
    if varying and not table.problems:
        rows = np.flatnonzero(done)[::-1]
        visits, row_of = schedule.visits(units[rows], days[rows]), np.zeros(schedule.visit_days.size, dtype=np.int64)
        row_of[schedule.first_visits[units]] = np.arange(units.size)  # the clearing search may have no row of its own
        row_of[visits] = rows
        # Two rows for one visit can only be a fault in a column that is then used.
        for name, cells in varying.items():
            clash = rows[cells[rows] != cells[row_of[visits]]]
            varying[name] = np.where(
                np.isin(np.arange(cells.size), row_of[schedule.visits(units[clash], days[clash])]), "", cells
            )
        owned["schedule", Owner.VISIT] = Labels(labels.source, labels.rows, varying).take(row_of)
    for (_, owner), own in owned.items():
        if own.columns:
            table.guesses.append(f"{table.name}: these columns belong to the {owner.value}: {listing(own.columns)}.")
    return owned


def _long(table: Table, unit: str, days: Ints, left_out: list[LeftOut]) -> tuple[dict[str, Ints], Ints, Bools]:
    """Each unit's days; each row's unit, and whether it is a search."""
    names: Texts = table.levels(unit)
    table.complain(np.flatnonzero(names == ""), unit, "the unit is empty. Fill it in.")
    units = sorted(set(names), key=natural_order)
    numbers = pd.Index(units, dtype=object).get_indexer(names)
    done = np.ones(len(table), dtype=bool)
    if flag := table.find(headings.SEARCHED):
        done = table.parse(flag, yes_or_no, 1) == 1
        table.guesses.append(f"{table.name}: a row with no in {flag} is not a search.")
    again = pd.DataFrame({"unit": numbers, "day": days, "done": done}).duplicated().to_numpy() & done
    left_out += [
        LeftOut(table.name, str(table.rows[i]), names[i], "repeats a search of that day") for i in np.flatnonzero(again)
    ]
    order = np.flatnonzero(done)[np.argsort(numbers[done], kind="stable")]
    return (
        dict(zip(units, np.split(days[order], np.searchsorted(numbers[order], np.arange(1, len(units)))), strict=True)),
        numbers,
        done,
    )


def read_schedule(
    table: Table, columns: Mapping[str, Any], date_order: str | None, known_units: set[str], complete: bool
) -> tuple[Schedule, dict[Kind, Labels], Provenance]:
    """`known_units` are the keys of those named by other tables; they are `complete` if there is an area table."""
    date = choose(table, "date_searched", columns, date_column(table, headings.DATE_SEARCHED))
    days = dates(table, date, date_order, binding=False).days
    unit = table.find([*checks.as_list(columns.get("unit")), *headings.UNIT])
    if unit and (level_key(unit) in known_units or ("units" in columns)):
        unit = None
    if unit is None and "units" not in columns and not any(level_key(name) in known_units for name in table.columns):
        unit = next(
            (name for name in table.columns if not is_flags(table, name) and known_units & set(table.keys(name))), None
        )
    left_out: list[LeftOut] = []
    if unit:
        table.guesses.append(f"{table.name}: each row is one search, of the unit in {unit}.")
        searched, numbers, done = _long(table, unit, days, left_out)
    else:
        searched, day_labels = _wide(table, date, days, columns, known_units, complete)
        searched = {name: searched[name] for name in sorted(searched, key=natural_order)}
        unit_labels = Labels(table.name, np.zeros(len(searched), dtype=np.int64), {})
    every_day = np.unique(days[days > 0])
    if every_day.size < 2 and not table.problems:
        table.problems.append(
            f"{table.name}, column {date}: the first date is the clearing search, so at least one later date is needed."
        )
    start = int(every_day[0]) if every_day.size else 1
    limits.require_within(
        every_day.max(initial=start) - start, limits.SEASON_DAYS, f"{table.name}: days spanned", "Check the years."
    )
    searched = {name: own[own > 0] - start for name, own in searched.items()}
    schedule = Schedule.of(table.name, datetime.date.fromordinal(start), every_day - start, searched)
    if unit:
        labels = table.labels([date, unit, *(name for name in table.columns if heading_key(name) in headings.SEARCHED)])
        owned = _owned(table, labels, schedule, numbers, days - start, done)
    else:
        owned = {("schedule", Owner.UNIT): unit_labels, ("schedule", Owner.DATE): day_labels}
    return schedule, owned, Provenance(left_out=tuple(left_out))
