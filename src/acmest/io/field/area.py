"""The area table: for each unit, the share of carcasses that fall on searched ground."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from acmest.checks import Floats
from acmest.io.field.choices import choose, not_in
from acmest.io.tables import headings
from acmest.io.tables.cells import is_numeric, numbers
from acmest.io.tables.table import Table
from acmest.records.site import Labels, Schedule, level_key


def unit_column(table: Table, columns: Mapping[str, Any], schedule: Table) -> str | None:
    """Of the usual headings, the one with most units in the schedule; failing those, any column that has some."""
    if columns.get("unit") and (given := table.find([columns["unit"]])):
        return given
    listed = schedule.find(headings.UNIT)
    units = set(schedule.keys(listed)) if listed else {level_key(name) for name in schedule.columns}
    usual = [heading for name in headings.UNIT if (heading := table.find([name]))]
    if len(usual) == 1:
        return usual[0]
    shared = {name: sum(key in units for key in table.keys(name)) for name in usual or table.columns}
    best = max(shared, key=shared.__getitem__, default=None)
    return best if best and (usual or shared[best]) else None


def share_columns(table: Table, unit: str, columns: Mapping[str, Any], sizes: Sequence[str]) -> dict[str, str]:
    """The column of each size class that has one. A single column may serve them all."""
    spelled = {level_key(name): name for name in table.columns if name != unit}
    own = {size: table.unique(spelled[level_key(size)]) for size in sizes if level_key(size) in spelled}
    if own and "share" not in columns:
        return own
    numeric = [name for name in spelled.values() if is_numeric(table, name)]
    guess = table.find(headings.SHARE) or (numeric[0] if len(numeric) == 1 and len(sizes) == 1 else None)
    return dict.fromkeys(sizes, choose(table, "share", columns, guess))


def read_area(
    table: Table, unit: str, shares: Sequence[str], schedule: Schedule, schedule_name: str
) -> tuple[Floats, Labels]:
    """[unit, class] shares in the schedule's order of units, and the table's other columns."""
    names, keys = table.columns[unit], table.keys(unit)
    scheduled, row_of = {level_key(name) for name in schedule.units}, dict[str, int]()
    for item, key in enumerate(keys):
        if key in row_of:
            table.complain(
                item, unit, f"{names[item]!r} is also in row {table.rows[row_of[key]]}. Keep one row for each unit."
            )
        elif key not in scheduled:
            remedy = (
                "Correct it; or if it was never searched, remove the row and allow for it with --fraction-searched."
            )
            table.complain(item, unit, f"{not_in(names[item], schedule_name, schedule.units)} {remedy}")
        row_of.setdefault(key, item)
    for name in schedule.units:
        if level_key(name) not in row_of:
            table.problems.append(
                f"{table.name}, column {unit}: there is no row for {name!r}, a unit of {schedule_name}. "
                "Add its area share."
            )
    values = {}
    for heading in dict.fromkeys(shares):
        values[heading] = share = numbers(table, heading, percentages=True)
        for item in np.flatnonzero((share <= 0) | (share > 1)).tolist():
            table.complain(
                item, heading, f"an area share must be above 0 and at most 1, not {share[item]:g}. Write 35% as 0.35."
            )
    if table.problems:
        return np.ones((len(schedule.units), len(shares))), schedule.unit_labels
    order = np.array([row_of[level_key(name)] for name in schedule.units])
    return np.column_stack([values[heading][order] for heading in shares]), table.labels([unit, *shares]).take(order)
