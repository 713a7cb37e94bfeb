"""The times in a persistence table, as ages in days: from numbers of days or hours, or from dates."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from acmest import checks
from acmest.checks import Floats, Ints
from acmest.errors import InputError, option
from acmest.io.field.columns.choices import choose, lacks_role
from acmest.io.field.trials.events import WHOLE_DAYS, Clock
from acmest.io.tables import dates
from acmest.io.tables.cells import ENDLESS, MISSING, is_numeric, missing_answers, numbers, peek_numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table, by_distinct
from acmest.records.labels import heading_key, level_key
from acmest.records.settings import Settings

_PLACED = re.compile(
    r"(date|datetime|time)?(placed|placement|deployed|deployment|dropped|set|start|trialstart)(date|datetime|on)?"
)
_NO_TIME = MISSING | ENDLESS
_HOURS = vocabulary("hours hour hrs hr h")
_SERIALS = (10_000, 80_000)  # Excel's day numbers, 1927 to 2119

Origins = Callable[[Floats, Floats | None], Floats]


def is_dated(table: Table, heading: str) -> bool:
    is_empty = by_distinct(table.columns[heading], lambda cell: level_key(cell) in _NO_TIME).astype(bool)
    filled = table.take(np.flatnonzero(~is_empty)[:200])
    if is_numeric(filled, heading):
        values = np.nanmedian(peek_numbers(filled, heading))
        return bool(
            (_SERIALS[0] <= values < _SERIALS[1] and not set(words(heading)) & _HOURS) or 1.9e7 < values < 2.2e7
        )
    return dates.holds_dates(filled, heading)


def clock_column(table: Table, heading: str) -> str | None:
    """LastPresentTime beside LastPresentDate, if it holds clock times."""
    wanted = sorted([word for word in words(heading) if word != "date"] + ["time"])
    for name in (name for name in table.headings if sorted(words(name)) == wanted and name != heading):
        cells = table.distinct(name) - MISSING
        if any(":" in cell for cell in cells) or (is_numeric(table, name) and np.nanmax(peek_numbers(table, name)) < 1):
            return name
    return None


def placed_column(table: Table) -> str | None:
    return next((name for name in table.spare if _PLACED.fullmatch(heading_key(name)) and is_dated(table, name)), None)


class _Stamped(NamedTuple):
    """The dates of one column, in the rows that have one."""

    table: Table  # those rows
    items: Ints
    date: str
    time: str | None
    stamps: dates.Stamps


def _stamped(table: Table, heading: str, all_headings: Sequence[str], clock: Clock) -> _Stamped:
    items = np.flatnonzero(~np.isin(table.keys(heading), [*MISSING, *ENDLESS]))
    filled = table.take(items)
    among = [table.columns[name] for name in all_headings]
    stamps = dates.dates(filled, heading, clock.date_order, binding=False, among=among)
    time = clock_column(table, heading)
    table.use(time)
    if time and not clock.ignore_time:
        stamps = stamps._replace(seconds=dates.times(filled, time))
    return _Stamped(filled, items, heading, time, stamps)


def moments(table: Table, headings: Sequence[str], settings: Settings) -> list[Floats]:
    """Each column's dates in seconds on one scale: inf where there is none, and NaN for a fault."""
    clock = Clock.checked(settings.date_order, settings.tz, bool(settings.ignore_time), binding=False)
    stamped = [_stamped(table, heading, headings, clock) for heading in headings]
    with_dates = [column for column in stamped if column.items.size]
    timed = [bool((column.stamps.seconds >= 0).any()) for column in with_dates]
    # Excel's day numbers with a fraction count from the moment of placement, which a whole number then is.
    serial = all(is_numeric(column.table, column.date) for column in with_dates)
    use_times = not clock.ignore_time and (all(timed) or (serial and any(timed)))
    if any(timed) and not use_times and not clock.ignore_time:
        table.warn("only some columns of dates have clock times, so ages are in whole days. Add the other times.")
    columns = []
    for filled, items, date, time, stamps in stamped:
        if use_times and not serial:
            untimed = np.flatnonzero(stamps.seconds == dates.NO_TIME)
            filled.complain(untimed, time or date, "this row has no time, but others do. Add it.", answers=[WHOLE_DAYS])
        of_day = np.maximum(stamps.seconds, 0) if use_times else np.zeros_like(stamps.seconds)
        zone = clock.zone if use_times else None
        seconds = dates.elapsed_seconds(filled, time or date, stamps._replace(seconds=of_day), zone)
        column = np.full(len(table), np.inf)
        column[items] = np.where(stamps.days > 0, seconds, np.nan)
        columns.append(column)
    return columns


def _numeric_ages(table: Table, headings: Sequence[str], settings: Settings) -> list[Floats]:
    given = settings.persistence_unit and checks.one_of(
        "persistence_unit", settings.persistence_unit, ("days", "hours")
    )
    columns = []
    for heading in headings:
        values = numbers(table, heading, blank=np.inf)
        named_hours = bool(set(words(heading)) & _HOURS)
        if named_hours and not given:
            table.guess(f"{heading} is in hours.")
        finite = values[np.isfinite(values)]
        coded = (values < 0) | (
            np.isin(values, (999, 9999, 99999)) & (values > 4 * finite[finite < 999].max(initial=0))
        )
        texts = table.columns[heading]
        for text in dict.fromkeys(texts[coded].tolist()):
            fault = f"an age cannot be {'negative' if text[0] in '-−' else text}. Give the time since placement."
            answers = missing_answers(text, "that there is none")
            table.complain(np.flatnonzero(texts == text), heading, fault, answers=answers)
        columns.append(np.where(coded, np.nan, values) / (24 if given == "hours" or (named_hours and not given) else 1))
    seen = np.concatenate(columns)
    seen = seen[np.isfinite(seen) & (seen > 0)]
    # Trials check within the first days, and end within months.
    if not given and seen.size and ((seen.min() >= 8 and seen.max() > 120) or seen.max() > 400):
        table.log.warnings.append(
            f"{table.name}: the times ({seen.min():g} to {seen.max():g}) look like hours, but were read as days. "
            f"If they are hours, give {option('persistence_unit', 'hours')}."
        )
    return columns


def ages(table: Table, headings: Sequence[str], settings: Settings, origins: Origins | None = None) -> list[Floats]:
    """Inf where a cell is empty, and NaN for a fault. `origins` finds each row's placement, if no column has it."""
    if not any(is_dated(table, heading) for heading in headings):
        return _numeric_ages(table, headings, settings)
    placed = choose(table, "date_placed", placed_column(table), required=False)
    if placed is None and origins is None:
        table.use(*headings)
        what = f"date of placement, which the dates in {headings[0]} need"
        raise InputError(lacks_role(table, "date_placed", what, "Add it, or name it"))
    if settings.persistence_unit == "hours":
        table.log.warnings.append(f"{option('persistence_unit', 'hours')} has no effect: {table.name} holds dates.")
    columns = moments(table, [*headings, *checks.as_list(placed)], settings)
    start = columns.pop() if placed else None
    if origins:
        start = origins(columns[0], start)
    assert start is not None
    table.complain(
        np.flatnonzero(np.isinf(start)), placed or headings[0], "the date of placement is empty. Fill it in."
    )
    elapsed = [(column - np.where(np.isinf(start), np.nan, start)) / dates.DAY for column in columns]
    for heading, column in zip(headings, elapsed, strict=True):
        table.complain(
            np.flatnonzero(column < 0), heading, "this comes before the placement. Correct one of the dates."
        )
    return [np.where(column < 0, np.nan, column) for column in elapsed]
