"""A site's tables, checked against each other and joined into one record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing, raise_problems, warn
from acmest.io import headings
from acmest.io.choices import checked_columns, choose, not_in
from acmest.io.events import Clock, parse_events
from acmest.io.files import File
from acmest.io.separate_trials import read_removals, read_searches
from acmest.io.site_area import read_area, share_columns, unit_column
from acmest.io.site_finds import counted_finds
from acmest.io.site_schedule import read_schedule
from acmest.io.site_tables import ROLES, assign_roles, site_files
from acmest.io.table import Table
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.site import Finds, Labels, Site, TrialTable, level_key, natural_order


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


def _size_column(found: Table, area: Table | None, columns: Mapping[str, Any], trials: Sequence[Any]) -> str | None:
    """By its heading, or as the column whose levels head the area table and that a trial has too."""
    guess = found.find(headings.SIZE)
    if guess is None and area is not None:
        shares = {level_key(name) for name in area.columns}
        shared = (name for name in found.columns if any(trial.labels.heading(name) for trial in trials))
        guess = next((name for name in shared if shares & set(found.keys(name))), None)
    return choose(found, "size", columns, guess, required=False)


def _size_classes(
    found: Table, size: str | None, trials: list[Any], notes: list[str], pooled: bool
) -> tuple[str | None, list[str]]:
    """The heading and the levels of the size classes. Each trial's own size column takes that heading."""
    names = [] if pooled else [*checks.as_list(size), *headings.SIZE]
    own = [next(filter(None, map(trial.labels.heading, names)), None) for trial in trials]
    heading = size or next(filter(None, own), None)
    if heading is None:
        return None, [""]
    classed: list[Labels] = []
    for number, (trial, name) in enumerate(zip(trials, own, strict=True)):
        if name:
            labels = replace(
                trial.labels,
                columns={heading if key == name else key: cells for key, cells in trial.labels.columns.items()},
            )
            trials[number], classed = TrialTable(trial.histories, labels), [*classed, labels]
        elif size and len(set(found.keys(size))) > 1:
            notes.append(f"{trial.labels.source} has no {heading} column, so one fit serves every class.")
    if not classed:
        return heading, sorted(set(found.levels(heading)), key=natural_order) or [""]
    spelled = {level_key(level): level for level in classed[0].columns[heading]}
    if size is None and len(found) and len(spelled) > 1:
        raise InputError(
            found.lacks(
                f"{heading} column, though the trials do", "Add it, or pool the classes with --column size= (none)."
            )
        )
    finds = [Labels(found.name, found.rows, {heading: found.levels(size)})] if size else []
    faults = []
    for mine in classed + finds:
        for theirs in classed:
            cells, present = mine.columns[heading], set(theirs.columns[heading]) - {""}
            absent = {level for level in set(cells) if level_key(level) not in {level_key(other) for other in present}}
            hints = {level: not_in(level, theirs.source, present) for level in absent}
            faults += [
                (
                    f"{mine.source}, row {row}, column {heading}: "
                    f"{hints[level]} Spell it alike, or add trial carcasses of it."
                )
                for row, level in zip(mine.rows, cells, strict=True)
                if level in absent
            ]
    found.problems += dict.fromkeys(faults)
    return heading, sorted(spelled.values(), key=natural_order)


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
    trials, provenance = _read_trials(tables, columns, clock, blind, persistence_unit)

    unit = choose(found, "unit", columns, unit_column(found, columns, dated), required=False)
    area_unit = choose(area, "unit", {}, unit_column(area, columns, dated)) if area is not None else None
    known = set(found.keys(unit) if unit else ()) | set(area.keys(area_unit) if area is not None and area_unit else ())
    schedule, schedule_notes = read_schedule(dated, columns, clock.date_order, known - {""}, area is not None)
    if unit is None and len(schedule.units) > 1 and len(found):
        raise InputError(found.lacks("unit column", "Name it with --column unit=HEADING (columns= in Python)."))
    size = _size_column(found, area, columns, trials)
    species = choose(found, "species", columns, found.find(headings.SPECIES), required=False)
    found, units, days, find_notes = counted_finds(found, unit, columns, clock.date_order, schedule, dated)
    size_heading, sizes = _size_classes(found, size, trials, notes, pooled="size" in columns and not columns["size"])
    size_keys = found.keys(size) if size else np.full(len(found), level_key(sizes[0]), dtype=object)

    shares, unit_labels, left_out = np.ones((len(schedule.units), len(sizes))), schedule.unit_labels, list[LeftOut]()
    if area is not None and area_unit:
        by_size = share_columns(area, area_unit, columns, sizes)
        for level in [level for level in sizes if level not in by_size]:
            fault = (
                f"{level!r} has no column in {area.name}, which has {listing(area.columns)}. Add one, spelled alike."
            )
            found.complain(np.flatnonzero(size_keys == level_key(level)), str(size), fault)
            notes.append(
                f"The trials' class {level!r} has no column in {area.name} and no finds, "
                "so the estimate does not cover it."
            )
            left_out.append(LeftOut(trials[0].labels.source, "all of the class", level, "no area share"))
        sizes = list(by_size)
        shares, area_labels = read_area(area, area_unit, list(by_size.values()), schedule, dated.name)
        unit_labels = replace(area_labels, columns=unit_labels.columns | area_labels.columns)
    else:
        notes.append("There is no area table, so every carcass is taken to fall on searched ground.")
    raise_problems([problem for table in tables.values() for problem in table.problems])

    own_names = {
        heading: np.array(schedule.units, dtype=object)
        for heading in dict.fromkeys([unit or area_unit or "Unit", "unit"])
    }
    schedule = replace(schedule, unit_labels=replace(unit_labels, columns=own_names | unit_labels.columns))
    number = {level_key(level): i for i, level in enumerate(sizes)}
    finds = Finds(units, days, np.array([number[key] for key in size_keys], dtype=np.int64), found.labels([unit]))
    descriptions = [found.keys(heading) for heading in sorted(finds.labels.columns, key=level_key) if heading != unit]
    order = sorted(
        range(len(finds)), key=lambda i: (units[i], days[i], finds.sizes[i], *(keys[i] for keys in descriptions))
    )
    if "trial" not in tables:
        trials = [_in_canonical_order(trial) for trial in trials]
    read = sum((table.provenance for table in tables.values()), Provenance(guesses=tuple(guesses)))
    provenance = (
        read + provenance + schedule_notes + find_notes + Provenance(warnings=tuple(notes), left_out=tuple(left_out))
    )
    finds = finds.take(np.array(order, dtype=np.int64))
    return Site(
        name,
        schedule,
        finds,
        tuple(sizes),
        size_heading,
        species,
        shares,
        trials[0],
        trials[1],
        "trial" in tables,
        provenance,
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
