"""The table of carcasses found, checked against the schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from acmest.checks import Bools, Ints
from acmest.display import carcasses
from acmest.io.field.choices import choose, date_column, not_in
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, yes_or_no
from acmest.io.tables.dates import dates
from acmest.io.tables.table import Table
from acmest.records.labels import level_key
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.season import Schedule

_MARK_IT = "Correct it, or mark the find TRUE in a column named Incidental."


def _incidental(table: Table, columns: Mapping[str, Any]) -> Bools:
    """From a yes-or-no column, or from any column that holds the word "incidental"."""
    worded = (name for name in table.columns if "incidental" in table.keys(name))
    heading = choose(
        table, "incidental", columns, table.find(headings.INCIDENTAL) or next(worded, None), required=False
    )
    if heading is None:
        return np.zeros(len(table), dtype=bool)
    if (by_word := table.keys(heading) == "incidental").any():
        return by_word
    return table.parse(heading, lambda text: 0 if text.casefold() in MISSING else yes_or_no(text), 0) == 1


def counted_finds(
    table: Table,
    unit: str | None,
    columns: Mapping[str, Any],
    date_order: str | None,
    schedule: Schedule,
    schedule_table: Table,
) -> tuple[Table, Ints, Ints, Provenance]:
    """The rows that count, with each one's unit and day. Incidental and clearing-search finds are listed instead."""
    date = choose(table, "date_found", columns, date_column(table, headings.DATE_FOUND))
    identity = table.find(headings.ID)

    def listed(rows: Table, items: Bools, reason: str) -> tuple[LeftOut, ...]:
        return tuple(
            LeftOut(rows.name, str(rows.rows[i]), rows.columns[identity][i] if identity else "carcass", reason)
            for i in np.flatnonzero(items)
        )

    incidental = _incidental(table, columns)
    ordinals = dates(table, date, date_order, binding=False).days
    days = ordinals - schedule.start.toordinal()
    clearing = (days == 0) & ~incidental
    left_out = listed(table, incidental, "incidental find") + listed(table, clearing, "found on the clearing search")
    kept = np.flatnonzero(~incidental & ~clearing)
    table, days, readable = table.take(kept), days[kept], ordinals[kept] > 0

    units = np.zeros(len(table), dtype=np.int64)
    if unit:
        number = {level_key(name): i for i, name in enumerate(schedule.units)}
        units = np.array([number.get(key, -1) for key in table.keys(unit)], dtype=np.int64)
        names = table.columns[unit]
        faults = {
            name: f"{not_in(name, schedule_table.name, schedule.units)} {_MARK_IT}" for name in set(names[units < 0])
        }
        table.complain(np.flatnonzero(units < 0), unit, lambda i: faults[names[i]])
    searched = [set(pattern.tolist()) for pattern in schedule.patterns]
    # A schedule with unread cells would make sound finds look wrong.
    for item in np.flatnonzero(readable & (units >= 0) & (not schedule_table.problems)):
        if days[item] < 0:
            table.complain(
                item, date, f"{schedule.date(days[item])} is before the first search, on {schedule.start}. {_MARK_IT}"
            )
        elif days[item] not in searched[schedule.unit_patterns[units[item]]]:
            table.complain(
                item,
                date,
                (
                    f"{schedule.units[units[item]]} was not searched on {schedule.date(days[item])}, "
                    f"by {schedule_table.name}. {_MARK_IT}"
                ),
            )
    notes = (
        [f"{carcasses(len(left_out))} in {table.name} left out, as incidental or found on the clearing search."]
        if left_out
        else []
    )
    if identity and len(ids := [text for text in table.columns[identity] if text]) > len(set(ids)):
        notes.append(
            f"{table.name}, column {identity}: an ID appears more than once. Each row counts as a carcass; "
            "delete any copy."
        )
    return table, units, days, Provenance(warnings=tuple(notes), left_out=left_out)
