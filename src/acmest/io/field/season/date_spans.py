"""The days that each row of a dated table stands for: a day, a week, a month, or from a start to an end."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, raise_problems
from acmest.io.field.columns.choices import column_for, date_column
from acmest.io.tables import headings
from acmest.io.tables.dates import checked_order, dates, holds_dates
from acmest.io.tables.table import Table
from acmest.records.season import Schedule

_STARTS = ("start", "startdate", "from", "weekstart", "weekstarting", "weekof")
_ENDS = ("end", "enddate", "to", "until")
_NIGHTS = ("night", "evening", "nightof", "monitoringnight")
_LONGEST_STEP = 31  # days


class _Reading(NamedTuple):
    firsts: Ints
    lengths: Ints
    words: str


@dataclass(frozen=True, eq=False, kw_only=True)
class DateSpans:
    """Day d runs from the schedule's day d to its day d + 1."""

    table: Table
    heading: str
    schedule: Schedule
    firsts: Ints  # each row's first day
    lengths: Ints
    dated_by_end: bool  # a day goes by the date on which it ends

    def _dates(self, days: Ints) -> str:
        runs = np.split(days + self.dated_by_end, np.flatnonzero(np.diff(days) > 1) + 1)
        ends = [dict.fromkeys(str(self.schedule.date(day)) for day in (run[0], run[-1])) for run in runs]
        return listing([" to ".join(pair) for pair in ends], 8)

    def of_days(self, items: Ints, needed: Bools) -> Ints:
        """Which of `items` each `needed` day falls in, and -1 for other days. It notes gaps and overlaps as faults."""
        owners = np.full(needed.size, -1)
        for item in items.tolist():
            first = self.firsts[item]
            days = slice(max(first, 0), max(first + self.lengths[item], 0))
            if (owners[days] >= 0).any():
                message = "an earlier row has this date too. Add them up, so that each date has one row."
                self.table.complain(item, self.heading, message)
            owners[days] = item
        if (missed := np.flatnonzero(needed & (owners < 0))).size:
            fault = (
                f"{self.table.name}, column {self.heading}: no row covers {self._dates(missed)}, when the site was "
                "monitored. Add those dates, with 0 if nothing died."
            )
            self.table.log.add([fault])
        return np.where(needed, owners, -1)


def start_column(table: Table) -> str | None:
    if table.given.get("date"):
        return column_for(table, "date")
    named = table.find((*_STARTS, *_NIGHTS))
    return named if named and holds_dates(table, named) else date_column(table, headings.DATE)


def _of_months(ordinals: Ints) -> Ints | None:
    """The length of each date's month, if the dates are one day of different months."""
    days = [datetime.date.fromordinal(ordinal) for ordinal in ordinals.tolist()]
    if len({day.day for day in days}) > 1 or len(set(days)) < 2:
        return None
    months = np.array(days, dtype="datetime64[M]")
    return ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.int64)


def _step(days: Ints) -> int:
    """Days with some left out are still days, so a longer step needs every gap to be a multiple of it."""
    gaps = np.diff(np.unique(days))
    if gaps.size < 2 or gaps.min() > _LONGEST_STEP or (gaps % gaps.min()).any():
        return 1
    return int(gaps.min())


def _from_ends(table: Table, heading: str, starts: Ints, ends: Ints) -> _Reading:
    table.complain(np.flatnonzero(ends < starts), heading, "it is before the row's start. Correct it.")
    shares_ends = (ends > starts).all() and np.isin(ends, starts).any()
    if shares_ends:
        return _Reading(starts, ends - starts, "each value is the total from its start to its end")
    return _Reading(starts - 1, ends - starts + 1, "each value is the total of its days, with both ends included")


def _from_dates(heading: str, days: Ints, origin: int, needed: Bools) -> _Reading:
    ones = np.ones(days.size, dtype=np.int64)
    is_night = bool({"night", "evening"} & set(headings.words(heading)))
    if (months := _of_months(days + origin)) is not None:
        lengths = months
        words = "each value is the total of the month from its date"
    elif (step := _step(days)) > 1:
        lengths = step * ones
        words = f"each value is the total of the {step} days from its date"
    else:
        lengths = ones
        words = ""
    # A table that stops a day short of the last search must be of evenings, or it would leave that night out.
    is_night = is_night or bool((days + lengths).max() == needed.size and days.min() <= needed.argmax())
    if is_night:
        return _Reading(days, lengths, words or "each date is the evening on which a night begins")
    return _Reading(days - 1, lengths, words or "each date is the morning on which a night ends")


def date_spans(table: Table, schedule: Schedule, needed: Bools, date_order: str | None) -> DateSpans:
    """`needed` marks the days that the table is to cover."""
    if not len(table):
        raise InputError(f"{table.name} has headings but no rows. Add its data.")
    if (start := start_column(table)) is None:
        raise InputError(table.lacks("column of dates", "Name one Date, with dates such as 2021-03-04."))
    end = table.find(_ENDS)
    columns = [start, end] if end and holds_dates(table, end) else [start]
    among = [table.columns[heading] for heading in columns]
    origin = schedule.start.toordinal()
    days = [dates(table, heading, checked_order(date_order), False, among).days - origin for heading in columns]
    raise_problems(table.problems)
    if len(columns) == 2:
        reading = _from_ends(table, columns[1], days[0], days[1])
    else:
        reading = _from_dates(start, days[0], origin, needed)
    table.guess(f"{reading.words}.")
    return DateSpans(
        table=table,
        heading=start,
        schedule=schedule,
        firsts=reading.firsts,
        lengths=reading.lengths,
        dated_by_end=bool(reading.firsts[0] < days[0][0]),
    )
