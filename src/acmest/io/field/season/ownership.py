"""What each column of a long schedule belongs to: the unit if it can, else the date if it can, else the visit."""

import numpy as np

from acmest.checks import Bools, Ints
from acmest.errors import listing
from acmest.io.tables.table import Table
from acmest.records.covariates import Kind, Owner
from acmest.records.labels import Labels
from acmest.records.season import Schedule


def _constant_within(labels: Labels, groups: Ints, done: Bools) -> Labels:
    """The columns that have one value for each group, as a table of the groups in order.

    A visit that was skipped often has its other cells left empty, so it counts only where its group has no other.
    """
    order = np.argsort(~done, kind="stable")
    _, first, member = np.unique(groups[order], return_index=True, return_inverse=True)
    rows = order[done[order]]
    leaders = order[first][member][done[order]]
    same = {
        name: cells[order[first]] for name, cells in labels.columns.items() if (cells[rows] == cells[leaders]).all()
    }
    return Labels(labels.source, labels.rows[order[first]], same)


def _of_visits(labels: Labels, schedule: Schedule, units: Ints, days: Ints, done: Bools) -> Labels:
    """Where two rows of one visit disagree its level is empty, which is a fault if the column is then used."""
    rows = np.flatnonzero(done)[::-1]
    visits = schedule.visits(units[rows], days[rows])
    row_of = np.zeros(schedule.visit_days.size, dtype=np.int64)
    row_of[visits] = rows  # a clearing search may have no row, and needs no level
    of_visits = labels.take(row_of)
    for name, cells in of_visits.columns.items():
        cells[visits[labels.columns[name][rows] != cells[visits]]] = ""
    return of_visits


def owned_columns(
    table: Table, labels: Labels, schedule: Schedule, units: Ints, days: Ints, done: Bools
) -> dict[Kind, Labels]:
    """`units`, `days` and `done` are those of each row."""
    of_units = _constant_within(labels, units, done)
    of_dates = _constant_within(labels, days, done)
    for name in of_units.columns:
        of_dates.columns.pop(name, None)
    owned = {("schedule", Owner.UNIT): of_units, ("schedule", Owner.DATE): of_dates}
    rest = {name: cells for name, cells in labels.columns.items() if name not in of_units.columns | of_dates.columns}
    if rest:
        owned["schedule", Owner.VISIT] = _of_visits(
            Labels(labels.source, labels.rows, rest), schedule, units, days, done
        )
    for (_, owner), of_owner in owned.items():
        if named := [name for name in of_owner.columns if name not in table.log.used]:
            table.guess(f"these columns belong to the {owner.value}: {listing(named)}.")
    return owned
