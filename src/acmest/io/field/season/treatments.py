"""The table that gives each unit's treatment, by night or by stretch of nights."""

from collections.abc import Sequence

import numpy as np

from acmest.checks import Ints
from acmest.errors import InputError, raise_problems
from acmest.io.field.columns.choices import choose, column_for, lacks_role
from acmest.io.field.columns.identities import numbers_among
from acmest.io.tables import headings
from acmest.io.tables.dates import checked_order, dates, holds_dates
from acmest.io.tables.named import given_tables, no_rows
from acmest.io.tables.sheets import only_or_titled
from acmest.io.tables.table import Table
from acmest.records.season import Schedule
from acmest.records.settings import Settings
from acmest.records.treatments import NightTable

TREATMENTS = "treatments"
_TITLES = headings.vocabulary("treatment treatments curtailment nights")


def is_titled_treatments(table: Table) -> bool:
    return bool(_TITLES & set(headings.words(table.title)))


def treatments_sheet(value: object, at_hand: Sequence[Table]) -> Table:
    """From a file or a frame, or among the site's own tables."""
    return only_or_titled(given_tables(TREATMENTS, value, at_hand), TREATMENTS, is_titled_treatments)


def _units(table: Table, schedule: Schedule) -> Ints:
    """-1 for a unit that was never searched: its treatment bears on no find."""
    heading = choose(table, "unit")
    names = table.columns[heading]
    units = numbers_among(table, heading, schedule.units, schedule.source)
    table.complain(np.flatnonzero(names == ""), heading, "the unit is empty. Fill it in, merged cells too.")
    table.leave_out((units < 0) & (names != ""), TREATMENTS, f"the unit is not in {schedule.source}")
    return units


def _nights(table: Table, schedule: Schedule, settings: Settings) -> tuple[Ints, Ints]:
    """Each row's first night, and one past its last. With no dates, a row is for the whole period."""
    first = column_for(table, "night")
    last = column_for(table, "last_night")
    if first is None:
        if last or any(holds_dates(table, heading) for heading in table.spare):
            raise InputError(lacks_role(table, "night"))
        return np.zeros(len(table), dtype=np.int64), np.full(len(table), schedule.days[-1])
    ends = [first, last or first]
    among = [table.columns[heading] for heading in ends]
    order = checked_order(settings.date_order)
    firsts, lasts = (dates(table, heading, order, False, among).days - schedule.start.toordinal() for heading in ends)
    raise_problems(table.problems)
    table.complain(np.flatnonzero(lasts < firsts), ends[1], "it is before the row's first night. Correct it.")
    included = f", and the nights of {first} and {last} both count" if last else ""
    table.guess(f"each date is the evening on which a night begins{included}.")
    return firsts, lasts + 1


def read_treatments(table: Table, schedule: Schedule, settings: Settings) -> NightTable:
    """Its faults are kept, not raised."""
    units = firsts = stops = np.zeros(len(table), dtype=np.int64)
    problems: tuple[str, ...] = ()
    try:
        if not len(table):
            raise InputError(no_rows(table))
        units = _units(table, schedule)
        firsts, stops = _nights(table, schedule, settings)
        raise_problems(table.problems)
    except InputError as error:
        problems = tuple(error.problems)
    return NightTable(
        labels=table.labels(table.log.used),
        units=units,
        firsts=firsts,
        stops=stops,
        provenance=table.provenance,
        problems=problems,
    )
