"""A site's tables, checked against each other and joined into one record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acmest import checks
from acmest.checks import Floats
from acmest.errors import InputError, listing, raise_problems, warn
from acmest.io.field.area import read_area, share_columns, unit_column
from acmest.io.field.choices import checked_columns, choose
from acmest.io.field.events import Clock, parse_events
from acmest.io.field.finds import counted_finds
from acmest.io.field.roles import ROLES, assign_roles, site_files
from acmest.io.field.schedule import read_schedule
from acmest.io.field.separate_trials import read_removals, read_searches
from acmest.io.field.sizes import size_classes, size_column, under_one_heading
from acmest.io.files import File
from acmest.io.tables import headings
from acmest.io.tables.table import Table
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.site import Finds, Schedule, Site, TrialTable, level_key


def _read_trials(
    tables: Mapping[str, Table], columns: Mapping[str, Any], clock: Clock, blind: bool, unit: str
) -> tuple[list[Any], Provenance]:
    if "trial" not in tables:
        removals, removal_notes = read_removals(tables["persistence"], columns, unit)
        searches, search_notes = read_searches(tables["efficiency"], columns)
        return [removals, searches], removal_notes + search_notes
    table = tables["trial"]
    trial, placements = parse_events(table, clock, blind)
    labels = table.take(placements).labels(
        table.find(names) for names in (headings.TIME, headings.EVENT, headings.FOUND)
    )
    return [TrialTable(trial.removals, labels), TrialTable(trial.searches, labels)], trial.provenance


def _with_area(
    area: Table,
    unit: str,
    columns: Mapping[str, Any],
    found: Table,
    size: str | None,
    sizes: list[str],
    schedule: Schedule,
) -> tuple[list[str], Floats, Schedule, Provenance]:
    """The classes that have area shares, those shares, and the schedule with the area table's labels on its units."""
    by_size, notes, left_out = share_columns(area, unit, columns, sizes), [], []
    for level in [level for level in sizes if level not in by_size]:
        if size:
            fault = (
                f"{level!r} has no column in {area.name}, which has {listing(area.columns)}. Add one, spelled alike."
            )
            found.complain(np.flatnonzero(found.keys(size) == level_key(level)), size, fault)
        notes.append(f"The trials' class {level!r} has no column in {area.name} and no finds, so it is not estimated.")
        left_out.append(LeftOut("the trials", "all of the class", level, "no area share"))
    shares, labels = read_area(area, unit, list(by_size.values()), schedule, schedule.day_labels.source)
    labelled = replace(schedule, unit_labels=replace(labels, columns=schedule.unit_labels.columns | labels.columns))
    return list(by_size), shares, labelled, Provenance(warnings=tuple(notes), left_out=tuple(left_out))


def _with_unit_names(schedule: Schedule, heading: str) -> Schedule:
    """So that a result can be split by the user's heading for units, or by "unit"."""
    names = dict.fromkeys([heading, "unit"], np.array(schedule.units, dtype=object))
    return replace(schedule, unit_labels=replace(schedule.unit_labels, columns=names | schedule.unit_labels.columns))


def _sorted_finds(found: Table, finds: Finds, species: str | None) -> Finds:
    """In an order that does not depend on that of the rows, nor, as far as species go, on extra columns."""
    described = [*checks.as_list(species), *sorted(finds.labels.columns, key=level_key)]
    keys = list(zip(finds.units, finds.days, finds.sizes, *map(found.keys, described), strict=True))
    return finds.take(np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64))


def _in_canonical_order(trial: Any) -> Any:
    """Sorted by history, so that a seed gives one result whatever the order of the rows."""
    keys = trial.histories.keys()
    return trial.take(np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64))


def site_from_files(
    name: str,
    files: Sequence[File],
    *,
    columns: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    persistence_unit: str = "days",
    tz: str | None = None,
    ignore_time: bool = False,
    blind: bool = True,
    **given: Any,
) -> Site:
    if unknown := sorted(given.keys() - ROLES.keys()):
        raise InputError(f"There is no {unknown[0]!r} table or option. The tables are: {listing(ROLES)}.")
    columns, clock = checked_columns(columns), Clock.checked(date_order, tz, ignore_time, binding=False)
    checks.one_of("persistence_unit", persistence_unit, ("days", "hours"))
    guesses, notes = list[str](), list[str]()
    tables = assign_roles(name, files, {role: source for role, source in given.items() if source is not None}, guesses)
    found, area, dated = tables["carcasses"], tables.get("area"), tables["schedule"]
    trials, trial_notes = _read_trials(tables, columns, clock, blind, persistence_unit)

    unit = choose(found, "unit", columns, unit_column(found, columns, dated), required=False)
    area_unit = choose(area, "unit", {}, unit_column(area, columns, dated)) if area is not None else None
    known = set(found.keys(unit) if unit else ()) | set(area.keys(area_unit) if area is not None and area_unit else ())
    schedule, schedule_notes = read_schedule(dated, columns, clock.date_order, known - {""}, area is not None)
    if unit is None and len(schedule.units) > 1 and len(found):
        raise InputError(found.lacks("unit column", "Name it with --column unit=HEADING (columns= in Python)."))
    size = size_column(found, area, columns, trials)
    species = choose(found, "species", columns, found.find(headings.SPECIES), required=False)
    found, units, days, find_notes = counted_finds(found, unit, columns, clock.date_order, schedule, dated)
    size_heading = None
    if columns.get("size", True):
        size_heading, trials = under_one_heading(size, trials)
    sizes = size_classes(found, size_heading, trials, notes)
    if area is not None and area_unit:
        sizes, shares, schedule, area_notes = _with_area(area, area_unit, columns, found, size, sizes, schedule)
    else:
        shares, area_notes = np.ones((len(schedule.units), len(sizes))), Provenance()
        notes.append("There is no area table, so every carcass is taken to fall on searched ground.")
    raise_problems([problem for table in tables.values() for problem in table.problems])

    number = {level_key(level): i for i, level in enumerate(sizes)}
    classes = np.array([number[key] for key in found.keys(size)] if size else [0] * len(found), dtype=np.int64)
    finds = _sorted_finds(found, Finds(units, days, classes, found.labels([unit])), species)
    schedule, integrated = _with_unit_names(schedule, unit or area_unit or "Unit"), "trial" in tables
    removals, searches = trials if integrated else map(_in_canonical_order, trials)
    parts = [*(table.provenance for table in tables.values()), trial_notes, schedule_notes, find_notes, area_notes]
    read = sum(parts, Provenance(guesses=tuple(guesses), warnings=tuple(notes)))
    return Site(
        name, schedule, finds, tuple(sizes), size_heading, species, shares, removals, searches, integrated, read
    )


def read_site(
    source: Any = None,
    *,
    schedule: Any = None,
    carcasses: Any = None,
    area: Any = None,
    trial: Any = None,
    efficiency: Any = None,
    persistence: Any = None,
    columns: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    persistence_unit: str = "days",
    tz: str | None = None,
    ignore_time: bool = False,
    blind: bool = True,
) -> Site:
    """Read a site from a folder or a workbook, from its tables one by one, or both. docs/input.md gives the formats.

    A table is a path, a DataFrame, or the name of a sheet or file in `source`. `site.guesses` lists how tables and
    columns were recognised, and `columns` overrides a guess, as in {"size": "SizeClass"}. The last three options are
    those of `read_trial`, for an integrated trial.
    """
    tables = {
        "schedule": schedule,
        "carcasses": carcasses,
        "area": area,
        "trial": trial,
        "efficiency": efficiency,
        "persistence": persistence,
    }
    files = [] if source is None else site_files(source)
    name = "The site" if source is None else Path(source).resolve().name
    site = site_from_files(
        name,
        files,
        columns=columns,
        date_order=date_order,
        persistence_unit=persistence_unit,
        tz=tz,
        ignore_time=ignore_time,
        blind=blind,
        **tables,
    )
    warn(site.warnings)
    return site
