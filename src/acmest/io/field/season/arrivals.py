"""A table of dates and relative deaths, such as bat passes, laid over a site's schedule."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest.checks import Bools, Floats, Ints
from acmest.errors import InputError, listing, option, raise_problems
from acmest.io.field.columns.choices import column_for, role_answers
from acmest.io.field.season.date_spans import DateSpans, date_spans, start_column
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, is_numeric, numbers
from acmest.io.tables.named import NamedTable, given_tables
from acmest.io.tables.sheets import only_or_titled
from acmest.io.tables.sources import loaded
from acmest.io.tables.table import Table
from acmest.records.arrivals import ArrivalTable
from acmest.records.labels import level_key
from acmest.records.season import Schedule
from acmest.records.settings import EVEN, FITTED, TIMINGS, Settings
from acmest.records.site import Site

_TITLES = headings.vocabulary("arrivals passes activity acoustic acoustics")
_VALUES = headings.vocabulary("weight weights arrivals deaths passes activity calls relative")
_OF_CALENDAR = headings.vocabulary("year month week day doy julian")
_ALL_CLASSES = ("all", "")


class _Series(NamedTuple):
    """The cells that give one class its rates."""

    heading: str
    items: Ints


def _keyword(value: object) -> str | None:
    word = value.strip().lower() if isinstance(value, str) else None
    return word if word in TIMINGS else None


def names_a_table(value: object) -> bool:
    """Whether the `arrivals` option holds a table that is still to be read."""
    return not (value is None or isinstance(value, ArrivalTable) or _keyword(value))


def loaded_arrivals(settings: Settings) -> Settings:
    """With the table as a value that can travel to a worker. Text that is no path may name a site's own sheet."""
    value = settings.arrivals
    if not names_a_table(value) or isinstance(value, NamedTable):
        return settings
    if isinstance(value, str) and not os.path.exists(value):
        return settings
    if isinstance(value, pd.Series):
        value = value.rename_axis(value.index.name or "Date").reset_index(name=value.name or "Weight")
    if isinstance(value, pd.DataFrame) and isinstance(value.index, pd.DatetimeIndex):
        value = value.rename_axis(value.index.name or "Date")
    return replace(settings, arrivals=loaded(value, "arrivals"))


def _is_titled(table: Table) -> bool:
    return bool(_TITLES & set(headings.words(table.title)))


def looks_like_arrivals(table: Table) -> bool:
    if not _is_titled(table) or table.find(headings.UNIT) or not start_column(table):
        return False
    return any(is_numeric(table, heading) for heading in table.headings)


def arrivals_sheet(value: object, at_hand: Sequence[Table]) -> Table:
    """From a file or a frame, or among the site's own tables."""
    try:
        tables = given_tables("arrivals", value, at_hand)
    except InputError:
        if not isinstance(value, str | NamedTable) or (isinstance(value, NamedTable) and value.beside):
            raise
        name = value if isinstance(value, str) else value.name
        raise InputError(
            f"There is no table of arrivals named {name!r}. Check the path, or give {option('arrivals', EVEN)} or "
            f"{option('arrivals', FITTED)}."
        ) from None
    return only_or_titled(tables, "arrivals", _is_titled)


def _value_column(table: Table, candidates: list[str]) -> str:
    if given := column_for(table, "weight", None):
        return given
    named = [heading for heading in candidates if _VALUES & set(headings.words(heading))]
    uncalendared = [heading for heading in candidates if not _OF_CALENDAR.issuperset(headings.words(heading))]
    choices = named or uncalendared
    if not choices:
        raise InputError(table.lacks("column of numbers", "Add one named Weight, with each date's relative deaths."))
    if len(choices) > 1:
        text = f"{listing(choices)} could each be the relative deaths. Keep one, or name one for each size class."
        raise InputError(table.problem(text, kind="which_column", answers=role_answers(table, "weight", choices)))
    table.guess(f"the relative deaths are the column {choices[0]}.")
    return table.unique(choices[0])


def _series_by_rows(table: Table, size: str, heading: str, sizes: Sequence[str]) -> dict[int, _Series]:
    keys = table.keys(size)
    known = [*map(level_key, sizes), *_ALL_CLASSES]
    table.use(size)
    remedy = f"Use {listing([*filter(None, sizes), 'all'])}."
    table.complain(
        np.flatnonzero(~np.isin(keys, known)),
        size,
        lambda i: f"{table.columns[size][i]!r} is not a size class of the site. {remedy}",
    )
    shared = np.flatnonzero(np.isin(keys, _ALL_CLASSES))
    of_classes = [np.flatnonzero(keys == level_key(name)) for name in sizes]
    chosen = [items if items.size else shared for items in of_classes]
    return {number: _Series(heading, items) for number, items in enumerate(chosen) if items.size}


def _series(table: Table, sizes: Sequence[str]) -> dict[int, _Series]:
    """A class has its own rows, or its own column, or else the one column that serves all."""
    size = column_for(table, "size")
    candidates = [heading for heading in table.spare if heading != size and is_numeric(table, heading)]
    if size:
        return _series_by_rows(table, size, _value_column(table, candidates), sizes)
    items = np.arange(len(table))
    by_class = {}
    for number, name in enumerate(sizes):
        words = set(headings.words(name))
        if "weight" in table.given:
            break
        if named := [heading for heading in candidates if words and words <= set(headings.words(heading))]:
            by_class[number] = _Series(named[0] if len(named) == 1 else _value_column(table, named), items)
    return by_class or dict.fromkeys(range(len(sizes)), _Series(_value_column(table, candidates), items))


def _monitored(schedule: Schedule) -> Bools:
    """Item d is the day that ends on day d + 1."""
    days = np.zeros(max(last for _, last in schedule.seasons), dtype=bool)
    for first, last in schedule.seasons:
        days[first:last] = True
    return days


def _daily_rates(table: Table, heading: str, spans: DateSpans, items: Ints) -> Floats:
    """`items` gives each day's row, or -1 where nothing was monitored."""
    values = numbers(table, heading, blank=np.nan, percentages=True)
    used = np.unique(items[items >= 0])
    is_blank = np.isnan(values[used]) & np.isin(table.keys(heading)[used], list(MISSING))
    table.complain(used[is_blank], heading, "it is empty. Give a value, or 0 if nothing died.")
    table.complain(used[values[used] < 0], heading, "relative deaths cannot be negative. Correct it.")
    table.complain(used[np.isposinf(values[used])], heading, "it is too large a number. Correct it.")
    if not values[used].any():
        table.complain(used, heading, "it is 0 for the whole period. Give the days with deaths a value above 0.")
    return np.where(items >= 0, (values / spans.lengths)[items], 0.0)


def _origin(table: Table, given: object, from_site: bool) -> object:
    if isinstance(given, NamedTable):
        return given.name
    if from_site and isinstance(given, str):
        return Path(table.name).name if table.inputs and table.name == table.inputs[0][0] else table.title
    return given


def _read(table: Table, site: Site, origin: object) -> ArrivalTable:
    table.kind = "arrivals"
    monitored = _monitored(site.schedule)
    spans = date_spans(table, site.schedule, monitored, site.settings.date_order)
    series = _series(table, site.sizes)
    raise_problems(table.problems)
    items = {number: spans.of_days(each.items, monitored) for number, each in series.items()}
    raise_problems(table.problems)
    rates = {number: _daily_rates(table, series[number].heading, spans, of_days) for number, of_days in items.items()}
    raise_problems(table.problems)
    if even := [name for number, name in enumerate(site.sizes) if number not in series]:
        table.log.warnings.append(f"{table.name} has nothing for class {listing(even)}, so those deaths stay even.")
    is_used = np.isin(np.arange(len(table)), np.concatenate(list(items.values())))
    table.leave_out(~is_used, "arrivals", "outside the monitored period")
    return ArrivalTable(
        source=table.name,
        rates=rates,
        rows={number: table.rows[of_days] for number, of_days in items.items()},
        headings={number: each.heading for number, each in series.items()},
        origin=origin,
        provenance=table.provenance,
    )


def with_arrivals_read(settings: Settings, site: Site, table: Table | None = None) -> Settings:
    """With `arrivals` as a keyword or an `ArrivalTable`. `table` is the one that it names, if that is at hand."""
    if not names_a_table(settings.arrivals):
        return replace(settings, arrivals=_keyword(settings.arrivals) or settings.arrivals)
    if not site.schedule.seasons:
        return replace(settings, arrivals=None)  # an estimate refuses such a schedule, and says why
    given = loaded_arrivals(settings).arrivals
    chosen = arrivals_sheet(given, []) if table is None else table
    return replace(settings, arrivals=_read(chosen, site, _origin(chosen, given, table is not None)))
