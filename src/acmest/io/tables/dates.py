"""Dates and clock times. Day-first or month-first is decided from a whole column, and never guessed."""

import datetime
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import checks
from acmest.checks import Ints
from acmest.errors import InputError
from acmest.io.tables.table import CellError, Table
from acmest.problems import Answer
from acmest.records.labels import Texts

ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
UNREAD = -2
NO_TIME = -1
NO_OFFSET = 10**6
DAY = 86_400

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(\d{1,2})(?::(\d{2})(?::(\d{2})(?:[.,]\d+)?)?)?\s*(?:([ap])\.?\s?m\.?)?\s*(z|utc|[-+]\d{2}(?::?\d{2})?)?",
    re.ASCII,
)
_DATE = re.compile(
    r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/., ]+)([0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ]+([0-9]{1,4})(?:(?:t|,?\s+)(.+))?"
)
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})")
_SERIAL = re.compile(r"[1-7][0-9]{4}([.,][0-9]+)?")  # Excel's day numbers, 1927 to 2119
_DAY_FRACTION = re.compile(r"0([.,][0-9]+)?")
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NOT_A_DATE = "is not a date. Write one such as 2021-03-04."


class Stamps(NamedTuple):
    """Days as ordinals, seconds from midnight or NO_TIME, and a stated UTC offset in seconds or NO_OFFSET."""

    days: Ints
    seconds: Ints
    offsets: Ints


def checked_order(date_order: str | None) -> str | None:
    spelled = {"day-first": "dmy", "month-first": "mdy"}
    if date_order is None:
        return None
    return checks.one_of("date_order", spelled.get(str(date_order).lower(), str(date_order).lower()), ORDERS)


def _clock(text: str) -> tuple[int, int]:
    if match := _CLOCK.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
        half, zone = match.group(4, 5)
        if (match[2] or half) and hour < 24 and minute < 60 and second < 60 and not (half == "a" and hour > 12):
            if half and hour <= 12:  # 16:00 PM, as acmeR's manual has it, stays 16:00
                hour = hour % 12 + 12 * (half == "p")
            offset = NO_OFFSET if zone is None else 0
            if zone and zone[0] in "+-":
                offset = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))
            return 3600 * hour + 60 * minute + second, offset
    raise CellError("has no readable time. Write one such as 16:00 or 4:00 PM.")


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _ordinal(year: str, month: str, day: str) -> int | None:
    if month.isalpha():
        month = next((str(number) for number, name in enumerate(_MONTHS, 1) if name.startswith(month)), "")
    try:
        full_year = int(year) + {2: 1900 if int(year) >= 50 else 2000, 4: 0}[len(year)]
        return datetime.date(full_year, int(month), int(day)).toordinal() if 1800 <= full_year < 2200 else None
    except (KeyError, ValueError):
        return None


@lru_cache(maxsize=4096)  # a site's tables repeat its dates, and so do the sites of a fleet
def _readings(text: str) -> tuple[Mapping[str, int], str]:
    """The day that the cell means under each order that fits it, and the rest of the cell."""
    text = _WEEKDAY.sub("", _plain(text))
    if _SERIAL.fullmatch(text):
        days, seconds = divmod(round(float(text.replace(",", ".")) * DAY), DAY)
        return dict.fromkeys(ORDERS, _EXCEL_EPOCH + days), str(datetime.timedelta(seconds=seconds))
    if not (match := _DATE.fullmatch(_COMPACT.sub(r"\1-\2-\3", text, count=1))):
        return {}, ""
    first, mark, second, third, rest = match.groups("")
    days_by_order = {
        "mdy": _ordinal(third, first, second),
        "dmy": _ordinal(third, second, first),
        "ymd": _ordinal(first, second, third),
    }
    shown_by_spelling = {"mdy": first.isalpha(), "ymd": len(first) == 4, "dmy": second.isalpha()}
    spelled_out = next((order for order, shown in shown_by_spelling.items() if shown), None)
    if spelled_out:
        days_by_order = dict.fromkeys(ORDERS, days_by_order[spelled_out])
    elif mark != "-":  # 21-03-04 may well put the year first; 21/03/04 does not
        days_by_order["ymd"] = None
    return {order: day for order, day in days_by_order.items() if day is not None}, rest


def holds_dates(table: Table, heading: str) -> bool:
    cells = table.columns[heading][:20]
    return 2 * sum(not cell.isdigit() and bool(_readings(cell)[0]) for cell in cells) > len(cells)


def _column_order(
    table: Table, heading: str, readings: Iterable[Mapping[str, int]], given: str | None, binding: bool
) -> str | None:
    """The order that fits the most cells. Where two fit and disagree, the user's choice, or else a problem."""
    telling = [days for days in readings if days and (len(days) < len(ORDERS) or len(set(days.values())) > 1)]
    if not telling or (given and binding):
        return given or "ymd"
    fits = {order: sum(order in days for days in telling) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    if given in best:
        return given
    if len({tuple(days.get(order) for days in telling) for order in best}) == 1:
        table.guess(f"the dates in {heading} are {ORDERS[best[0]]}.")
        return best[0]
    cells = table.columns[heading]
    doubtful = (i for i, cell in enumerate(cells) if len({_readings(cell)[0].get(order) for order in best}) > 1)
    if (item := next(doubtful, None)) is None:
        return best[0]
    answers = [Answer(f"the dates are {ORDERS[order]}", {"date_order": order}) for order in best]
    choices = " or ".join(ORDERS[order] for order in best)
    message = f"dates such as {cells[item]!r} could be {choices}."
    table.complain(item, heading, message, "date order", kind="date_order", answers=answers)
    return None


def dates(
    table: Table, heading: str, date_order: str | None, binding: bool = True, among: Iterable[Texts] = ()
) -> Stamps:
    """Unless `binding`, `date_order` settles only a column that both orders fit: a site's tables may differ.

    The columns that this one is `among` have the same order.
    """
    readings = {text: _readings(text) for text in set().union(table.columns[heading].tolist(), *among)}
    order = _column_order(table, heading, (days for days, _ in readings.values()), date_order, binding)

    def stamp(text: str) -> tuple[int, int, int]:
        days, rest = readings[text]
        if not days:
            raise CellError(_NOT_A_DATE)
        if order and order not in days:
            raise CellError(
                f"is not a date with the {ORDERS[order]}, as this column is read. Use one order throughout."
            )
        return days[order] if order else UNREAD, *(_clock(rest) if rest else (NO_TIME, NO_OFFSET))

    days, seconds, offsets = table.parse(heading, stamp, (UNREAD, UNREAD, NO_OFFSET)).T
    if (seconds <= 0).all():  # spreadsheets hold a bare date as its midnight
        seconds = np.where(seconds == 0, NO_TIME, seconds)
    return Stamps(days, seconds, offsets)


def times(table: Table, heading: str) -> Ints:
    """Seconds from midnight, or NO_TIME for an empty cell."""

    def seconds(text: str) -> int:
        if not text:
            return NO_TIME
        if _DAY_FRACTION.fullmatch(text):
            return round(float(text.replace(",", ".")) * DAY)
        dated = _DATE.fullmatch(_plain(text))  # Excel may put a dummy date before a time
        return _clock(dated[5] if dated and dated[5] else _plain(text))[0]

    return table.parse(heading, seconds, UNREAD)


def time_zone(name: str | datetime.tzinfo) -> datetime.tzinfo:
    try:
        return name if isinstance(name, datetime.tzinfo) else zoneinfo.ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError):
        raise InputError(f"{name!r} is not a time zone. Give one such as America/Los_Angeles.") from None


def elapsed_seconds(table: Table, heading: str, stamps: Stamps, zone: datetime.tzinfo | None) -> Ints:
    """Seconds on one scale: the wall clock's, or with a zone, true elapsed time across clock changes."""
    wall = (stamps.days - _UNIX_EPOCH) * DAY + stamps.seconds
    if zone is None:
        return wall
    known = (stamps.days > 0) & (stamps.seconds >= 0) & (stamps.offsets == NO_OFFSET)
    local = pd.DatetimeIndex(np.where(known, wall, 0).astype("datetime64[s]")).tz_localize(
        zone, ambiguous="NaT", nonexistent="NaT"
    )
    table.complain(
        np.flatnonzero(local.isna()),
        heading,
        f"the clocks changed in {zone}, so this time came twice or never. Correct it.",
    )
    return np.where(known & ~local.isna(), local.asi8, wall - np.where(stamps.offsets == NO_OFFSET, 0, stamps.offsets))
