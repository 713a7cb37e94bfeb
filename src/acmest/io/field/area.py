"""The area table: for each unit, the share of carcasses that fall on searched ground."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.errors import listing, option
from acmest.io.field.choices import choose, not_in
from acmest.io.tables import headings
from acmest.io.tables.cells import is_numeric, numbers
from acmest.io.tables.table import Table
from acmest.records.labels import Labels, heading_key, level_key, numbers_of
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.season import Schedule

_DRAW_NUMBER = re.compile(
    r"(n?sim(ulation)?|rep(licate)?|draw|iter(ation)?|sample|boot(strap)?|index|row|x|i)(n[or]|id|number)?"
)
_FEWEST_DRAWS, _ENOUGH_DRAWS = 5, 20


class Area(NamedTuple):
    sizes: list[str]  # the classes that have shares
    shares: Floats  # [unit, class]
    draws: Floats | None  # [unit, class, draw]
    labels: Labels | None
    provenance: Provenance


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


def _draw_column(table: Table) -> str | None:
    return next(
        (name for name in table.columns if _DRAW_NUMBER.fullmatch(heading_key(name)) and is_numeric(table, name)), None
    )


def share_columns(table: Table, unit: str, columns: Mapping[str, Any], sizes: Sequence[str]) -> dict[str, str]:
    """The column of each size class that has one. A single column may serve them all."""
    spelled = {level_key(name): name for name in table.columns if name != unit}
    own = {size: table.unique(spelled[level_key(size)]) for size in sizes if level_key(size) in spelled}
    if own and "share" not in columns:
        return own
    numeric = [name for name in spelled.values() if is_numeric(table, name) and name != _draw_column(table)]
    guess = table.find(headings.SHARE) or (numeric[0] if len(numeric) == 1 and len(sizes) == 1 else None)
    return dict.fromkeys(sizes, choose(table, "share", columns, guess))


def _holds_draws(table: Table, rows: Sequence[list[int]], shares: Sequence[str]) -> bool:
    """Every unit has as many rows, and they differ only in their shares. A table by season or month is not that."""
    numbered, counts = _draw_column(table), {len(own) for own in rows}
    if len(counts) > 1 or min(counts) < (2 if numbered else _FEWEST_DRAWS):
        return False

    def is_share(name: str) -> bool:
        return name in shares or (is_numeric(table, name) and all(numbers_of(table.columns[name]) <= 1))

    others = [table.keys(name)[np.array(rows)] for name in table.columns if name != numbered and not is_share(name)]
    return all((cells == cells[:, :1]).all() for cells in others)


def _unit_rows(table: Table, unit: str, shares: Sequence[str], schedule: Schedule) -> Ints:
    """[unit, draw]: the rows of each of the schedule's units."""
    names, rows = table.columns[unit], dict[str, list[int]]()
    for item, key in enumerate(table.keys(unit)):
        rows.setdefault(key, []).append(item)
    scheduled = [level_key(name) for name in schedule.units]
    if not _holds_draws(table, list(rows.values()), shares):
        remedy = "Keep one row for each unit; or for draws, as many rows for every unit, alike but for their shares."
        for first, again, *_ in (own for own in rows.values() if len(own) > 1):
            table.complain(again, unit, f"{names[again]!r} is also in row {table.rows[first]}. {remedy}")
    remedy = (
        f"Correct it; or if it was never searched, remove the row and allow for it with {option('fraction_searched')}."
    )
    for item in sorted(rows[key][0] for key in rows.keys() - set(scheduled)):
        table.complain(item, unit, f"{not_in(names[item], schedule.source, schedule.units)} {remedy}")
    table.problems += [
        f"{table.name}, column {unit}: there is no row for {name!r}, a unit of {schedule.source}. Add its area share."
        for name, key in zip(schedule.units, scheduled, strict=True)
        if key not in rows
    ]
    if table.problems:
        return np.zeros((len(scheduled), 1), dtype=np.int64)
    order = np.array([rows[key] for key in scheduled])
    if (numbered := _draw_column(table)) and order.shape[1] > 1:
        order = np.take_along_axis(order, np.argsort(numbers(table, numbered)[order], kind="stable"), axis=1)
    return order


def _shares(table: Table, heading: str) -> Floats:
    share = numbers(table, heading, percentages=True)
    for item in np.flatnonzero((share <= 0) | (share > 1)).tolist():
        table.complain(
            item, heading, f"an area share must be above 0 and at most 1, not {share[item]:g}. Write 35% as 0.35."
        )
    return share


def read_area(
    table: Table | None,
    unit: str | None,
    columns: Mapping[str, Any],
    found: Table,
    size: str | None,
    sizes: list[str],
    schedule: Schedule,
) -> Area:
    if table is None or unit is None:
        note = "There is no area table, so every carcass is taken to fall on searched ground."
        return Area(sizes, np.ones((len(schedule.units), len(sizes))), None, None, Provenance(warnings=(note,)))
    by_size, notes, left_out = share_columns(table, unit, columns, sizes), [], []
    for level in [level for level in sizes if level not in by_size]:
        if size:
            fault = (
                f"{level!r} has no column in {table.name}, which has {listing(table.columns)}. Add one, spelled alike."
            )
            found.complain(np.flatnonzero(found.keys(size) == level_key(level)), size, fault)
        notes.append(f"The trials' class {level!r} has no column in {table.name} and no finds, so it is not estimated.")
        left_out.append(LeftOut("the trials", "all of the class", level, "no area share"))
    rows = _unit_rows(table, unit, list(by_size.values()), schedule)
    values = {heading: _shares(table, heading) for heading in dict.fromkeys(by_size.values())}
    draws, sets = np.stack([values[heading][rows] for heading in by_size.values()], axis=1), rows.shape[1]
    if sets > 1:
        table.guesses.append(f"{table.name}: each unit has {sets:,} draws of its share. Each replicate uses one set.")
    if 1 < sets < _ENOUGH_DRAWS:
        notes.append(f"{table.name} has only {sets} draws for each unit, too few to show the shares' error. Add more.")
    labels = table.labels([unit, *by_size.values(), _draw_column(table) if sets > 1 else None]).take(rows[:, 0])
    provenance = Provenance(warnings=tuple(notes), left_out=tuple(left_out))
    return Area(list(by_size), draws.mean(axis=2), draws if sets > 1 else None, labels, provenance)
