"""acmeR's event table: one row for each placement, check and search of a trial carcass."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Bools, Ints
from acmest.display import carcasses, plural
from acmest.errors import InputError, listing, option, raise_problems, warn
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import column_for, role_answers, role_key, role_of
from acmest.io.field.columns.identities import Shape, matched
from acmest.io.field.columns.table_options import apply_to_tables, as_kind, checked_columns, idle_options
from acmest.io.tables import dates, headings
from acmest.io.tables.cells import MISSING, is_flags, is_numeric, yes_or_no
from acmest.io.tables.headings import vocabulary
from acmest.io.tables.sheets import chosen_sheet
from acmest.io.tables.sources import TableSource, read_tables
from acmest.io.tables.table import CellError, Table
from acmest.problems import Answer, Problem
from acmest.records.histories import Visits, observe
from acmest.records.labels import Texts, heading_key, level_key
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import Names, Selection, Settings
from acmest.records.species import GROUPS, group_codes
from acmest.records.trial import Trial

PLACE, SEARCH, CHECK = range(3)
_USUAL_TIMES = np.array([8, 12, 16]) * 3600
_EVENTS = ("place", "search", "check")
_ALARMS = vocabulary("status valid scavenged removed present available searched completed skipped exclude include")
_NOON = 12 * 3600
_REQUIRED = {"date": "Date", "id": "ID", "event": "Event", "found": "Found"}
WHOLE_DAYS = Answer("whole days are close enough", {"ignore_time": True})


@dataclass(frozen=True)
class Clock:
    """How a table's dates and times are to be read."""

    date_order: str | None = None
    zone: datetime.tzinfo | None = None
    ignore_time: bool = False
    order_is_binding: bool = True

    @classmethod
    def checked(cls, date_order: str | None, tz: str | None, ignore_time: bool, binding: bool = True) -> Clock:
        return cls(dates.checked_order(date_order), None if tz is None else dates.time_zone(tz), ignore_time, binding)


def is_event_table(table: Table, settings: Settings) -> bool:
    trial = as_kind(table, "trial", settings)
    if not all(role in trial.given or trial.has(role_of(trial, role).headings) for role in ("event", "found")):
        return False
    return not is_numeric(trial, str(column_for(trial, "event")))


def _lacks_columns(table: Table, roles: list[str]) -> Problem:
    naming = option("columns", {role_key(table, role): "HEADING" for role in roles})
    remedy = f"An event table needs Date, ID, Event and Found. Name yours with {naming}."
    if "event" in roles:
        remedy += (
            f" For an efficiency trial, give {option('columns', {'found': 'HEADING'})}; "
            f"for a persistence trial, {option('columns', {'time': 'HEADING', 'removed': 'HEADING'})}."
        )
    names = " or ".join(_REQUIRED[role] for role in roles)
    return table.lacks(f"column {names}", remedy, role_answers(table, roles[0]))


def _event(text: str) -> int:
    if not (fitting := [number for number, name in enumerate(_EVENTS) if text and name.startswith(text.casefold())]):
        raise CellError("is not an event. Write Place, Check or Search, or the start of one of them.")
    return fitting[0]


def _moments(table: Table, date: str, events: Ints, clock: Clock) -> tuple[Ints, Bools]:
    """Each event's time in seconds, and whether it could be read."""
    stamps = dates.dates(table, date, clock.date_order, clock.order_is_binding)
    seconds = stamps.seconds
    time = column_for(table, "time")
    table.use(time)
    if clock.ignore_time:
        seconds = np.full(len(table), _NOON)
    elif time:
        stated = dates.times(table, time)
        clash = (seconds > 0) & (stated >= 0) & (stated != seconds)
        table.complain(np.flatnonzero(clash), time, f"the time differs from the one in {date}. Correct one of them.")
        seconds = np.where(stated == dates.NO_TIME, seconds, stated)
    if not (seconds >= 0).any():
        seconds = np.where(seconds == dates.UNREAD, seconds, _USUAL_TIMES[events])
        table.guess("with no times given, placements are at 08:00, searches at 12:00 and checks at 16:00.")
    untimed = np.flatnonzero(seconds == dates.NO_TIME)
    table.complain(untimed, time or date, "this row has no time, but others do. Add it.", answers=[WHOLE_DAYS])
    moments = dates.elapsed_seconds(table, time or date, stamps._replace(seconds=seconds), clock.zone)
    return moments, (stamps.days > 0) & (seconds >= 0)


def _carcass_numbers(table: Table, heading: str, placing: Bools) -> Ints:
    """IDs are text. Letter case is ignored, unless it is all that tells two placed carcasses apart."""
    ids = table.columns[heading]
    keys = table.keys(heading)
    hint = " (Give pandas.read_csv keep_default_na=False to keep an ID such as NA.)" if not table.inputs else ""
    table.complain(np.flatnonzero(ids == ""), heading, f"the ID is empty. Fill it in.{hint}")
    names = keys if len(set(keys[placing])) == len(set(ids[placing])) else ids
    codes, distinct = pd.factorize(names)
    placed = sorted(set(names[placing]))
    numbers = {name: number for number, name in enumerate(distinct)}
    strays = numbers.keys() - set(placed)
    same = np.arange(len(distinct))
    near = {
        name: placed[number] for name, number in matched(numbers if strays else (), placed).items() if name in strays
    }
    # A prefix may mark a real find beside the trial's carcasses, so only padding and punctuation are passed over.
    merged = {name: placed_name for name, placed_name in near.items() if Shape.of(name) == Shape.of(placed_name)}
    apart = {name: placed_name for name, placed_name in near.items() if name not in merged}
    for name, placed_name in merged.items():
        same[numbers[name]] = numbers[placed_name]
    for alike, outcome in (
        (merged, "padding or punctuation, and are taken as one carcass"),
        (apart, "a prefix, and are taken as two carcasses"),
    ):
        if pairs := [" and ".join(pair) for pair in sorted(alike.items())]:
            table.warn(f"{listing(pairs, 5)} differ only by {outcome}. If that is wrong, rename them.", heading=heading)
    table.use(heading)
    return same[codes]


def _placements(table: Table, heading: str, carcass: Ints, placing: Bools) -> Ints:
    """For each row, the row that placed its carcass, or -1."""
    rows = np.flatnonzero(placing)
    first = np.full(len(table), -1)
    first[carcass[rows[::-1]]] = rows[::-1]
    placed = first[carcass]
    ids = table.columns[heading]
    again = rows[placed[rows] != rows]
    table.complain(
        again,
        heading,
        lambda i: f"{ids[i]!r} was already placed in row {table.rows[placed[i]]}. Give each carcass its own ID.",
    )
    return placed


def _never_placed(table: Table, ids: Texts, species: Texts, carcass: Ints, strays: Ints, wanted: Bools) -> None:
    if others := np.setdiff1d(carcass[strays], carcass[strays[wanted[strays]]]).size:
        table.log.unused.append(
            Unused(table.name, "rows", f"the rows of {carcasses(others)} never placed", "not selected")
        )
    strays = strays[np.isin(carcass[strays], carcass[strays[wanted[strays]]])]
    grouped: dict[int, list[int]] = {}
    for item in strays.tolist():
        grouped.setdefault(carcass[item], []).append(item)
    for first, *rest in grouped.values():
        table.leave_out(
            [first, *rest], f"{ids[first]} ({species[first]})" if species[first] else ids[first], "never placed"
        )
    if grouped:
        were = plural(len(grouped), "carcass was", "carcasses were")
        table.log.warnings.append(f"{were} recorded in {table.name} but never placed, and left out.")


def _question(table: Table, covariates: Set[str], searches: Bools, found: Bools) -> None:
    for heading in suspects.to_judge(table, covariates, _ALARMS):
        bare = suspects.levels_without(table, heading, searches, found & searches) if (found & searches).any() else []
        if bare and (is_flags(table, heading, MISSING) or set(headings.words(heading)) & _ALARMS):
            suspicion = f"no search marked {bare[0]!r} found its carcass, so it could say which searches count"
            remedy = "If so, delete those that do not, or record a Check that found nothing"
            suspects.ask(table, heading, suspicion, remedy=remedy)


def parse_events(
    table: Table, clock: Clock, blind: bool, covariates: Set[str], wanted: Bools | None = None
) -> tuple[Trial, Ints]:
    """Every placed carcass, and the position of each one's placement in the table. Only `wanted` rows are warned of."""
    named = {role: column_for(table, role) for role in _REQUIRED}
    table.use(*named.values())
    if missing := [role for role, heading in named.items() if heading is None]:
        raise InputError(_lacks_columns(table, missing))
    date, identity, event, outcome = map(str, named.values())
    events = table.parse(event, _event, -1)
    found = table.parse(outcome, yes_or_no, 0, only=events > PLACE) == 1
    moments, timed = _moments(table, date, events, clock)
    carcass = _carcass_numbers(table, identity, events == PLACE)
    placed = _placements(table, identity, carcass, events == PLACE)
    ids = table.columns[identity]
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
    if heading := column_for(table, "species"):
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
        raise InputError(table.problem("no carcass is placed. Each needs one row with the event Place.", heading=event))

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
    _question(table, covariates, events == SEARCH, found)
    raise_problems(table.problems)

    wanted = np.ones(len(table), dtype=bool) if wanted is None else wanted
    _never_placed(table, ids, species, carcass, np.flatnonzero(placed < 0), wanted)
    again = rows[1:][(np.diff(placed[rows]) == 0) & (np.diff(ages[rows]) == 0) & (np.diff(events[rows]) == 0)]
    again = again[wanted[placed[again]]]
    if (twice := again[events[again] == SEARCH]).size:
        table.log.warnings.append(
            f"{table.place(twice)}: a carcass is searched twice at one time. Both count; delete any copy."
        )
    if (twice := again[events[again] == CHECK]).size:
        table.log.warnings.append(f"{table.place(twice)}: a carcass is checked twice at one time. Delete any copy.")
    trial = Trial(tuple(ids[placements]), tuple(species[placements]), removals, searches, visits, blind)
    # Carcasses are sorted by history, so that a seed gives one bootstrap whatever the order of the rows.
    keys = list(zip(removals.keys(), searches.keys(), visits.keys(), strict=True))
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    return trial.take(order), placements[order]


def _selected(
    table: Table, heading: str, levels: Texts, wanted: Sequence[object], groups: bool, notes: list[str]
) -> Bools:
    keys = np.array([level_key(level) for level in levels], dtype=object)
    chosen = np.zeros(levels.size, dtype=bool)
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
            text = f"no placed carcass is {name!r}. Those present are: {listing(sorted(set(levels)), 200)}."
            raise InputError(table.problem(text, heading=heading, kind="option"))
        chosen |= matches
    return chosen


def _selecting_column(table: Table, column: str | None) -> str | None:
    return table.find([column]) if column else column_for(table, "species")


def _may_be_selected(table: Table, names: Names | None, column: str | None) -> Bools:
    """Of all rows, placed or not. One with no level could be of any."""
    if not (wanted := checks.as_list(names)) or not (heading := _selecting_column(table, column)):
        return np.ones(len(table), dtype=bool)
    codes = [code for name in wanted for code in group_codes(str(name)) or () if not column]
    return np.isin(table.keys(heading), ["", *(level_key(str(name)) for name in wanted), *codes])


def trial_in(table: Table, settings: Settings, group: Names | None, group_column: str | None) -> Trial:
    clock = Clock.checked(settings.date_order, settings.tz, bool(settings.ignore_time))
    species = settings.species
    settings = replace(settings, columns=checked_columns(settings.columns))
    notes = apply_to_tables({"trial": table}, settings)
    of_note = _may_be_selected(table, species, None) & _may_be_selected(table, group, group_column)
    blind = settings.blind is None or settings.blind
    trial, placements = parse_events(table, clock, blind, {heading_key(group_column or "")}, of_note)
    table.use(column_for(table, "species"), table.find([group_column or ""]))
    notes += idle_options({"trial": table}, settings)
    if group_column and not checks.as_list(group):
        raise InputError(f"Say which level of {group_column!r} to keep, with {option('group')}.")
    kept = np.ones(len(trial), dtype=bool)
    for wanted, column in ((species, None), (group, group_column)):
        if names := checks.as_list(wanted):
            if (heading := _selecting_column(table, column)) is None:
                raise InputError(table.lacks(f"column {column or 'Species'}", "Add it, or select nothing."))
            kept &= _selected(table, heading, table.levels(heading)[placements], names, column is None, notes)
    if not kept.any():
        raise InputError(
            f"{table.name}: no placed carcass is of both the species and the group asked for. Give only one of them."
        )
    if not kept.all():
        table.log.unused.append(
            Unused(table.name, "rows", f"the rows of {carcasses(int((~kept).sum()))}", "not selected")
        )
    trial = trial.take(np.flatnonzero(kept), table.provenance + Provenance(warnings=tuple(notes)))
    warn(trial.warnings)
    return trial


def event_sheet(tables: list[Table], sheet: str | None, settings: Settings) -> Table:
    return chosen_sheet(tables, sheet, lambda table: is_event_table(table, settings), "the trial")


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
    ignore_columns: Names | None = None,
    columns: Mapping[str, str | None] | None = None,
    missing: Names | float | None = None,
    keep: Selection | None = None,
    drop: Selection | None = None,
) -> Trial:
    """Read an integrated trial: a row for each placement, check and search. docs/input.md gives the format.

    Args:
        source: A path, an open file or a data frame.
        species: Codes of the species to keep.
        group: "bats", "small birds", "large birds" or "birds", or else levels of `group_column`.
        group_column: A column that sorts the carcasses into groups.
        tz: The time zone. Without it, times are taken as the clock showed them.
        ignore_time: True puts every event at noon.
        blind: With False, searches after a carcass's first find tell only that it is still there.
        date_order: "mdy", "dmy" or "ymd", where the dates could be read two ways.
        sheet: The sheet of a workbook.
        columns: Headings by role, which override a guess.
        ignore_columns: Headings that are mere labels.
        missing: Codes for an empty cell.
        keep, drop: Rows to select, as in {"Status": "dead"}.

    Returns:
        A `Trial`.

    Example:
        >>> len(ac.read_trial(ac.simulate_trial(seed=1)))
        100
    """
    settings = Settings.among(locals())
    settings = replace(settings, columns=checked_columns(columns))
    return trial_in(event_sheet(read_tables(source, "trial"), sheet, settings), settings, group, group_column)
