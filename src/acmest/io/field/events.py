"""acmeR's event table: one row for each placement, check and search of a trial carcass."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Bools, Ints
from acmest.display import plural
from acmest.errors import InputError, listing, option, raise_problems, warn
from acmest.io.tables import dates, headings
from acmest.io.tables.cells import yes_or_no
from acmest.io.tables.table import CellError, Table, TableSource, read_tables
from acmest.records.histories import Visits, observe
from acmest.records.labels import Texts, level_key
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.settings import Names
from acmest.records.species import GROUPS, group_codes
from acmest.records.trial import Trial

PLACE, SEARCH, CHECK = range(3)
_USUAL_TIMES = np.array([8, 12, 16]) * 3600
_NOON = 12 * 3600
_REQUIRED = {"Date": headings.DATE, "ID": headings.ID, "Event": headings.EVENT, "Found": headings.FOUND}


@dataclass(frozen=True)
class Clock:
    """How a table's dates and times are to be read."""

    date_order: str | None = None
    zone: datetime.tzinfo | None = None
    ignore_time: bool = False
    order_is_binding: bool = True

    @classmethod
    def checked(cls, date_order: str | None, tz: str | None, ignore_time: bool, binding: bool = True) -> "Clock":
        return cls(dates.checked_order(date_order), None if tz is None else dates.time_zone(tz), ignore_time, binding)


def is_event_table(table: Table) -> bool:
    return bool(table.find(headings.EVENT) and table.find(headings.FOUND))


def _event(text: str) -> int:
    if not text or text[0].lower() not in "psc":
        raise CellError("is not an event. Write Place, Check or Search.")
    return "psc".index(text[0].lower())


def _moments(table: Table, date: str, events: Ints, clock: Clock) -> tuple[Ints, Bools]:
    """Each event's time in seconds, and whether it could be read."""
    stamps = dates.dates(table, date, clock.date_order, clock.order_is_binding)
    seconds, time = stamps.seconds, table.find(headings.TIME)
    if clock.ignore_time:
        seconds = np.full(len(table), _NOON)
    elif time:
        stated = dates.times(table, time)
        clash = (seconds > 0) & (stated >= 0) & (stated != seconds)
        table.complain(np.flatnonzero(clash), time, f"the time differs from the one in {date}. Correct one of them.")
        seconds = np.where(stated == dates.NO_TIME, seconds, stated)
    if not (seconds >= 0).any():
        seconds = np.where(seconds == dates.UNREAD, seconds, _USUAL_TIMES[events])
        table.guesses.append(
            f"{table.name}: with no times given, placements are at 08:00, searches at 12:00 and checks at 16:00."
        )
    remedy = (
        f"this row has no time, but others do. Add it, or put all events at noon with {option('ignore_time', True)}."
    )
    table.complain(np.flatnonzero(seconds == dates.NO_TIME), time or date, remedy)
    moments = dates.elapsed_seconds(table, time or date, stamps._replace(seconds=seconds), clock.zone)
    return moments, (stamps.days > 0) & (seconds >= 0)


def _carcass_numbers(table: Table, heading: str, placing: Bools) -> Ints:
    """IDs are text. Letter case is ignored, unless it is all that tells two placed carcasses apart."""
    ids, keys = table.columns[heading], table.keys(heading)
    hint = " (Give pandas.read_csv keep_default_na=False to keep an ID such as NA.)" if not table.inputs else ""
    table.complain(np.flatnonzero(ids == ""), heading, f"the ID is empty. Fill it in.{hint}")
    return pd.factorize(keys if len(set(keys[placing])) == len(set(ids[placing])) else ids)[0]


def _placements(table: Table, heading: str, carcass: Ints, placing: Bools) -> Ints:
    """For each row, the row that placed its carcass, or -1."""
    rows = np.flatnonzero(placing)
    first = np.full(len(table), -1)
    first[carcass[rows[::-1]]] = rows[::-1]
    placed, ids = first[carcass], table.columns[heading]
    again = rows[placed[rows] != rows]
    table.complain(
        again,
        heading,
        lambda i: f"{ids[i]!r} was already placed in row {table.rows[placed[i]]}. Give each carcass its own ID.",
    )
    return placed


def _row_ranges(rows: list[int]) -> str:
    starts = [row for i, row in enumerate(rows) if i == 0 or row != rows[i - 1] + 1]
    ends = [row for i, row in enumerate(rows) if i + 1 == len(rows) or row + 1 != rows[i + 1]]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


def _never_placed(table: Table, ids: Texts, species: Texts, carcass: Ints, strays: Ints) -> tuple[LeftOut, ...]:
    grouped: dict[int, list[int]] = {}
    for item in strays.tolist():
        grouped.setdefault(carcass[item], []).append(item)
    return tuple(
        LeftOut(
            table.name,
            _row_ranges(table.rows[items].tolist()),
            f"{ids[items[0]]} ({species[items[0]]})" if species[items[0]] else ids[items[0]],
            "never placed",
        )
        for items in grouped.values()
    )


def parse_events(table: Table, clock: Clock, blind: bool) -> tuple[Trial, Ints]:
    """Every placed carcass, and the position of each one's placement in the table."""
    named = {role: table.find(names) for role, names in _REQUIRED.items()}
    if missing := [role for role, heading in named.items() if heading is None]:
        raise InputError(table.lacks(f"column {' or '.join(missing)}", "A trial needs Date, ID, Event and Found."))
    date, identity, event, outcome = map(str, named.values())
    events = table.parse(event, _event, -1)
    found = table.parse(outcome, yes_or_no, 0, only=events > PLACE) == 1
    moments, timed = _moments(table, date, events, clock)
    carcass = _carcass_numbers(table, identity, events == PLACE)
    placed, ids = _placements(table, identity, carcass, events == PLACE), table.columns[identity]
    visiting = (events > PLACE) & (placed >= 0) & timed & timed[placed]
    ages = (moments - moments[placed]) / dates.DAY
    early = np.flatnonzero(visiting & (ages < 0))
    table.complain(
        early,
        date,
        lambda i: (
            f"this comes before the placement of {ids[i]!r} in row {table.rows[placed[i]]}. Correct the date or time."
        ),
    )
    species = np.full(len(table), "", dtype=object)
    if heading := table.find(headings.SPECIES):
        species = table.levels(heading)
        other = np.flatnonzero((placed >= 0) & (species != "") & (species != species[placed]))
        table.complain(
            other,
            heading,
            lambda i: (
                f"{ids[i]!r} is {species[i]!r} here but {species[placed[i]]!r} "
                f"in row {table.rows[placed[i]]}. Use one code."
            ),
        )
    placements = np.flatnonzero(events == PLACE)
    if not placements.size and not table.problems:
        raise InputError(
            f"{table.name}, column {event}: no carcass is placed. Each needs one row with the event Place."
        )

    rows = np.flatnonzero(visiting & (ages >= 0))
    rows = rows[np.lexsort((found[rows], events[rows], ages[rows], placed[rows]))]
    visits = Visits.grouped(
        placements.size, np.searchsorted(placements, placed[rows]), ages[rows], events[rows] == SEARCH
    )
    removals, searches = observe(visits, found[rows], blind)
    instant = placements[removals.first_absent == 0]
    table.complain(
        instant,
        date,
        lambda i: f"{ids[i]!r} is checked and gone at the moment of its placement. Give the check its later time.",
    )
    most = limits.SEARCHES_PER_TRIAL_CARCASS
    table.complain(
        placements[searches.lengths > most],
        identity,
        f"this carcass has over {most} searches, the limit. Keep the earliest.",
    )
    raise_problems(table.problems)

    notes, left_out = [], _never_placed(table, ids, species, carcass, np.flatnonzero(placed < 0))
    if left_out:
        notes.append(
            f"{plural(len(left_out), 'carcass was', 'carcasses were')} recorded "
            f"in {table.name} but never placed, and left out."
        )
    twice = rows[1:][
        (np.diff(placed[rows]) == 0)
        & (np.diff(ages[rows]) == 0)
        & (events[rows[1:]] == SEARCH)
        & (events[rows[:-1]] == SEARCH)
    ]
    if twice.size:
        notes.append(
            f"{table.name}, row {listing(np.sort(table.rows[twice]))}: "
            "a carcass is searched twice at one time. Both count; delete any copy."
        )
    provenance = table.provenance + Provenance(warnings=tuple(notes), left_out=left_out)
    trial = Trial(tuple(ids[placements]), tuple(species[placements]), removals, searches, visits, blind, provenance)
    # Carcasses are sorted by history, so that a seed gives one bootstrap whatever the order of the rows.
    keys = list(zip(removals.keys(), searches.keys(), visits.keys(), strict=True))
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    return trial.take(order), placements[order]


def _selected(table: Table, heading: str, levels: Texts, wanted: list[Any], groups: bool, notes: list[str]) -> Bools:
    keys, chosen = np.array([level_key(level) for level in levels], dtype=object), np.zeros(levels.size, dtype=bool)
    for name in map(str, wanted):
        matches = keys == level_key(name)
        if groups and not matches.any() and (codes := group_codes(name)):
            matches = np.isin(keys, list(codes))
            if unknown := sorted(set(levels[~np.isin(keys, list(frozenset().union(*GROUPS.values())))])):
                notes.append(
                    f"These codes are in no built-in group, so are not selected: {listing(unknown)}. "
                    "Select them by code, or by a group column."
                )
        if not matches.any():
            raise InputError(
                f"{table.name}, column {heading}: no placed carcass is {name!r}. Those present are: "
                f"{listing(sorted(set(levels)), 200)}."
            )
        chosen |= matches
    return chosen


def trial_in(
    table: Table, clock: Clock, blind: bool, species: Names | None, group: Names | None, group_column: str | None
) -> Trial:
    trial, placements = parse_events(table, clock, blind)
    if group_column and not checks.as_list(group):
        raise InputError(f"Say which level of {group_column!r} to keep, with {option('group')}.")
    kept, notes = np.ones(len(trial), dtype=bool), list[str]()
    for wanted, column in ((species, None), (group, group_column)):
        if names := checks.as_list(wanted):
            if (heading := table.find([column] if column else headings.SPECIES)) is None:
                raise InputError(table.lacks(f"column {column or 'Species'}", "Add it, or select nothing."))
            kept &= _selected(table, heading, table.levels(heading)[placements], names, column is None, notes)
    if not kept.any():
        raise InputError(
            f"{table.name}: no placed carcass is of both the species and the group asked for. Give only one of them."
        )
    trial = trial.take(np.flatnonzero(kept), Provenance(warnings=tuple(notes)))
    warn(trial.warnings)
    return trial


def event_sheet(tables: list[Table], sheet: str | None) -> Table:
    fitting = [t for t in tables if (level_key(t.title) == level_key(sheet) if sheet else is_event_table(t))]
    if len(tables) > 1 and len(fitting) != 1:
        raise InputError(
            f"Which sheet of {tables[0].inputs[0][0]} is the trial? Name one "
            f"of {listing(t.title for t in tables)} with {option('sheet')}."
        )
    return (fitting or tables)[0]


def read_trial(
    source: TableSource,
    species: Names | None = None,
    *,
    group: Names | None = None,
    group_column: str | None = None,
    tz: str | None = None,
    ignore_time: bool = False,
    blind: bool = True,
    date_order: str | None = None,
    sheet: str | None = None,
) -> Trial:
    """Read an integrated trial from CSV, TSV, xlsx or a DataFrame. docs/input.md gives the format and the rules.

    `species` selects by code. `group` selects "bats", "small birds", "large birds" or "birds", or else levels of the
    user's `group_column`. Times are wall-clock unless `tz` is given; `ignore_time` puts every event at noon. With
    `blind=False`, searches after a carcass's first find tell only that it is still there.
    """
    clock = Clock.checked(date_order, tz, ignore_time)
    return trial_in(event_sheet(read_tables(source, "trial"), sheet), clock, blind, species, group, group_column)
