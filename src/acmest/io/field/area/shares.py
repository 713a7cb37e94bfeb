"""Area shares: for each unit and class, the share of carcasses that fall on searched ground.

They come from the area table, or else from the rows of the schedule or the finds. Any two must agree.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from acmest.checks import Floats, Ints
from acmest.errors import InputError, listing, option
from acmest.io.field.area.share_columns import class_columns, draw_column, share_columns, share_values
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import column_for, not_in, role_answers
from acmest.io.field.columns.identities import matched, numbers_among
from acmest.io.field.columns.sizes import SIZE_WORDS
from acmest.io.field.season.schedule import ScheduleTable
from acmest.io.tables import headings
from acmest.io.tables.cells import is_numeric, peek_numbers
from acmest.io.tables.headings import words
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.distances import tiny_share_warning
from acmest.records.labels import Labels, heading_key, level_key
from acmest.records.season import Schedule

_FEWEST_DRAWS = 5
_ENOUGH_DRAWS = 20
_EVERY_UNIT = {"all", "all units", "all turbines", "site", "overall", "*"}
_SAME_SHARE = 0.006  # one table may round what another gives in full


@dataclass(frozen=True)
class Area:
    source: str
    shares: Floats  # [unit, class]; NaN where there is none
    draws: Floats | None = None  # [unit, class, draw]
    labels: Labels | None = None


def unit_column(table: Table, schedule: Table) -> str | None:
    """Of the usual headings, the one with most units in the schedule; failing those, any column that has some."""
    if "unit" in table.given:
        return column_for(table, "unit")
    usual = [heading for name in headings.UNIT if (heading := table.find([name]))]
    if len(usual) == 1:
        return usual[0]
    listed = schedule.find(headings.UNIT)
    units = schedule.distinct(listed) if listed else {level_key(name) for name in schedule.columns}

    def known(name: str) -> tuple[int, int]:
        keys = table.keys(name).tolist()
        loose = matched(table.distinct(name), sorted(units)) if usual else ()
        return sum(key in units for key in keys), sum(key in loose for key in keys)

    best = max(usual or table.headings, key=known, default=None)
    return best if best and (usual or known(best)[0]) else None


def is_for_every_unit(table: Table, unit: str | None, schedule: Table) -> bool:
    """Shares that were estimated for the whole site are exported under the one unit "all"."""
    if unit is None or len(names := table.distinct(unit)) != 1 or not names <= _EVERY_UNIT:
        return False
    return not any(names & {level_key(heading), *schedule.distinct(heading)} for heading in schedule.columns)


def for_each_unit(table: Table, unit: str, units: Sequence[str]) -> Table:
    table.guess("its shares serve every unit.")
    repeated = table.take(np.tile(np.arange(len(table)), len(units)))
    repeated.columns[unit] = np.repeat(np.array(units, dtype=object), len(table))
    return repeated


def _holds_draws(table: Table, rows: Sequence[Ints], shares: Sequence[str]) -> bool:
    """Every unit has as many rows, and they differ only in their shares. A table by season or month is not that."""
    numbered = draw_column(table)
    counts = {len(of_unit) for of_unit in rows}
    if len(counts) > 1 or min(counts) < (2 if numbered else _FEWEST_DRAWS):
        return False

    def is_share(name: str) -> bool:
        return name in shares or (is_numeric(table, name) and all(peek_numbers(table, name) <= 1))

    others = [table.keys(name)[np.array(rows)] for name in table.columns if name != numbered and not is_share(name)]
    return all((cells == cells[:, :1]).all() for cells in others)


def _unit_rows(table: Table, unit: str, shares: Sequence[str], schedule: Schedule) -> Ints | None:
    """[unit, draw]: the rows of each of the schedule's units."""
    names = table.columns[unit]
    units = numbers_among(table, unit, schedule.units, schedule.source)
    order = units.argsort(kind="stable")
    listed, starts = np.unique(units[order], return_index=True)
    rows = {
        number: items
        for number, items in zip(listed.tolist(), np.split(order, starts[1:]), strict=False)
        if number >= 0
    }
    if rows and not _holds_draws(table, list(rows.values()), shares):
        remedy = "Keep one row for each unit; or for draws, as many rows for every unit, alike but for their shares."
        again = np.flatnonzero(pd.Index(units).duplicated() & (units >= 0))
        table.complain(again, unit, lambda i: f"{names[i]!r} is also in row {table.rows[rows[units[i]][0]]}. {remedy}")
    remedy = (
        f"Correct it; or if it was never searched, remove the row and allow for it with {option('fraction_searched')}."
    )
    table.complain(
        np.flatnonzero(units < 0), unit, lambda i: f"{not_in(names[i], schedule.source, schedule.units)} {remedy}"
    )
    if absent := [repr(name) for number, name in enumerate(schedule.units) if number not in rows]:
        text = f"there is no row for {listing(absent)}, of {schedule.source}. Add each unit's area share."
        table.fault(text, heading=unit)
    if table.problems:
        return None
    order = np.array([rows[number] for number in range(len(schedule.units))])
    if (numbered := draw_column(table)) and order.shape[1] > 1:
        table.use(numbered)
        order = np.take_along_axis(order, np.argsort(peek_numbers(table, numbered)[order], kind="stable"), axis=1)
    return order


def _from_rows(
    table: Table, by_size: dict[str, str], sizes: Sequence[str], units: Ints, classes: Ints | None, count: int
) -> Area:
    """From a table in which a unit has many rows, each of which may give its share."""
    values = share_values(table, list(by_size.values()), np.nan)
    shares = np.full((count, len(sizes)), np.nan)
    for size, heading in by_size.items():
        number = sizes.index(size)
        given = values[heading]
        by_class = classes is not None and len(set(by_size.values())) < len(by_size)
        rows = np.flatnonzero(~np.isnan(given) & (units >= 0) & (classes == number if by_class else True))[::-1]
        shares[units[rows], number] = given[rows]
        table.complain(
            rows[np.abs(given[rows] - shares[units[rows], number]) > 1e-9][::-1],
            heading,
            "this share differs from an earlier one of its unit. A unit has one share for the season: give their "
            "mean, weighted by the deaths expected under each, or estimate each period apart.",
        )
    return Area(table.name, shares)


def _question(table: Table, sizes: Sequence[str], chosen: dict[str, str], covariates: Set[str]) -> None:
    """A column for a class that this site lacks can change nothing."""
    by_class = len(set(chosen.values())) == len(chosen) and bool(
        class_columns(table, list(chosen.values()), sizes, True)
    )
    of_others = [name for name in table.spare if by_class and set(words(name)) & SIZE_WORDS]
    if ends := [name for name in table.spare if heading_key(name) in ("low", "high")]:
        table.log.warnings.append(
            f"{table.name}: the shares are taken as exact, since the ends of an interval ({listing(ends)}) do not say "
            "how the units' errors go together. Give draws of the shares, or the plots and distances."
        )
    judged = replace(table, ignored={*table.ignored, *of_others, *ends})
    suspects.ask_about_shares(judged, covariates, np.arange(len(table)), has_shares=True)


def _from_area_table(
    table: Table,
    unit: str,
    sizes: Sequence[str],
    size: str | None,
    schedule: Schedule,
    covariates: Set[str],
) -> Area | None:
    if not (by_size := share_columns(table, sizes, is_area_table=True)):
        return None
    _question(table, sizes, by_size, covariates)
    if len(sizes) > 1 and (heading := column_for(table, "size", table.find([*filter(None, [size]), *headings.SIZE]))):
        classes = numbers_among(table, heading, sizes, "the trials")
        units = numbers_among(table, unit, schedule.units, schedule.source)
        table.leave_out((classes < 0) | (units < 0), "area share", "of a class or a unit that the site lacks")
        return _from_rows(table, by_size, sizes, units, classes, len(schedule.units))
    rows = _unit_rows(table, unit, list(by_size.values()), schedule)
    values = share_values(table, list(by_size.values()))
    if rows is None:
        return Area(
            table.name, np.ones((len(schedule.units), len(sizes))) * [1 if s in by_size else np.nan for s in sizes]
        )
    draws = np.stack([values[by_size[s]][rows] if s in by_size else np.full(rows.shape, np.nan) for s in sizes], axis=1)
    if (sets := rows.shape[1]) > 1:
        table.guess(f"each unit has {sets:,} draws of its share. Each replicate uses one set.")
    if 1 < sets < _ENOUGH_DRAWS:
        table.log.warnings.append(
            f"{table.name} has only {sets} draws for each unit, too few to show the shares' error. Add more."
        )
    labels = table.labels([unit, *by_size.values(), draw_column(table) if sets > 1 else None]).take(rows[:, 0])
    return Area(table.name, draws.mean(axis=2), draws if sets > 1 else None, labels)


def _from_wide_schedule(read: ScheduleTable, sizes: Sequence[str]) -> Area:
    """Its rows of shares, turned into columns."""
    assert read.share_rows is not None
    rows = read.share_rows
    units = read.schedule.units
    titles = rows.columns[str(read.table.log.heading_of("date_searched"))]
    turned = {
        title: np.array([rows.columns[unit][item] for unit in units], dtype=object) for item, title in enumerate(titles)
    }
    table = replace(rows, columns=turned, rows=np.full(len(units), rows.rows[0]))
    by_size = class_columns(table, list(turned), sizes, False) or dict.fromkeys(
        sizes if len(turned) == 1 else (), titles[0]
    )
    if not by_size:
        text = "cannot tell which class each row of shares is for. Name each for its class."
        raise InputError(rows.problem(text, slice(None)))
    rows.guess(f"row {listing(rows.rows)} holds the area shares.")
    return _from_rows(table, by_size, sizes, np.arange(len(units)), None, len(units))


def _no_share_column(table: Table, sizes: Sequence[str]) -> InputError:
    numeric = [name for name in table.spare if is_numeric(table, name)]
    if len(sizes) > 1:
        remedy = f"Name each class's with {option('columns', {'share': [f'{size}:HEADING' for size in sizes]})}."
    elif len(numeric) > 1:
        remedy = (
            "If they are by size class, name the finds' column of classes with "
            f"{option('columns', {'size': 'HEADING'})}. If not, name it with {option('columns', {'share': 'HEADING'})}."
        )
    else:
        remedy = f"Name it with {option('columns', {'share': 'HEADING'})}."
    return InputError(table.lacks("share column", remedy, role_answers(table, "share", numeric)))


def read_area(
    table: Table | None,
    unit: str | None,
    sizes: Sequence[str],
    size: str | None,
    read: ScheduleTable,
    finds: tuple[Table, Ints, Ints],
    covariates: Set[str],
) -> Area | None:
    """`finds` are their table, with each row's unit and class."""
    schedule = read.schedule
    areas: list[tuple[Table, Area]] = []
    holders = [finds, *([(read.table, read.row_units, None)] if read.row_units is not None else [])][::-1]
    if table is not None and unit and (area := _from_area_table(table, unit, sizes, size, schedule, covariates)):
        areas.append((table, area))
    if read.share_rows is not None:
        areas.append((read.table, _from_wide_schedule(read, sizes)))
    share_headings: dict[Table, list[str]] = {}
    for holder, units, classes in holders:
        if len(holder) and (by_size := share_columns(holder, sizes, is_area_table=False)):
            share_headings[holder] = sorted(set(by_size.values()))
            areas.append((holder, _from_rows(holder, by_size, sizes, units, classes, len(schedule.units))))
    if table is not None and not areas:
        raise _no_share_column(table, sizes)
    for holder, units, classes in holders:
        groups = units if classes is None else units * len(sizes) + classes
        suspects.ask_about_shares(holder, covariates, groups, has_shares=bool(areas))
    for holder, other in areas[1:]:
        if (differing := np.flatnonzero((np.abs(other.shares - areas[0][1].shares) > _SAME_SHARE).any(axis=1))).size:
            named = listing((schedule.units[number] for number in differing), 8)
            names = [f"{holder.kind}.{heading}" for heading in share_headings.get(holder, ())]
            answers = [Answer("this table's should be passed over", {"ignore_columns": names})] if names else []
            text = f"its area shares differ from those of {areas[0][1].source}, for {named}. Correct one."
            holder.fault(text, kind="doubtful_values", answers=answers)
    if not areas:
        return None
    holder, area = areas[0]
    holder.log.warnings += tiny_share_warning(holder.name, area.shares)
    gaps = np.isnan(area.shares) & ~np.isnan(area.shares).all(axis=0)
    if gaps.any() and not holder.problems:
        named = listing(schedule.units[number] for number in np.flatnonzero(gaps.any(axis=1)))
        holder.log.add(
            [f"{holder.name} gives area shares, but not every class's for {named}. Add them, or an area table."]
        )
    if table is None or holder is table or not unit:
        return area
    rows = _unit_rows(table, unit, [], schedule)
    return area if rows is None else replace(area, labels=table.labels([unit]).take(rows[:, 0]))
