"""A site's tables, checked against each other and joined into one record."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing, option, raise_problems, warn
from acmest.io.field.area import Area, read_area, unit_column
from acmest.io.field.choices import checked_columns, choose
from acmest.io.field.finds import counted_finds
from acmest.io.field.roles import ROLES, assign_roles
from acmest.io.field.schedule import read_schedule
from acmest.io.field.sizes import size_classes, size_column, under_one_heading
from acmest.io.field.source import Source, load_source, loaded_tables
from acmest.io.field.trials import published_tables, read_trials
from acmest.io.files import FilePath
from acmest.io.tables import headings
from acmest.io.tables.dates import checked_order
from acmest.io.tables.table import Table, TableSource
from acmest.records.covariates import Covariates, Kind, Owner
from acmest.records.labels import Labels, level_key
from acmest.records.provenance import Provenance
from acmest.records.season import Finds, Schedule
from acmest.records.settings import ByClass, Names, Rate, Settings
from acmest.records.site import Site


def _covariates(
    of_schedule: dict[Kind, Labels], schedule: Schedule, unit: str, area: Area, finds: Labels
) -> Covariates:
    """The units' names are a column too, under the user's heading and as "unit"."""
    names, own = (
        dict.fromkeys([unit, "unit"], np.array(schedule.units, dtype=object)),
        of_schedule["schedule", Owner.UNIT],
    )
    labels = of_schedule | {("schedule", Owner.UNIT): replace(own, columns=names | own.columns)}
    labels["carcasses", Owner.FIND] = finds
    return Covariates(labels | ({("area", Owner.UNIT): area.labels} if area.labels else {}))


def _canonical_order(found: Table, finds: Finds, labels: Labels, species: str | None) -> Any:
    """It does not depend on that of the rows, nor, as far as species go, on extra columns."""
    described = [*checks.as_list(species), *sorted(labels.columns, key=level_key)]
    keys = list(zip(finds.units, finds.days, finds.sizes, *map(found.keys, described), strict=True))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def site_from(source: Source, given: Settings) -> Site:
    """The tables in `given` are files, frames or names, so nothing here reads the disk."""
    settings = source.settings.overridden_by(given)
    if unknown := sorted((settings.tables or {}).keys() - ROLES.keys()):
        raise InputError(f"There is no {unknown[0]!r} table. The tables are: {listing(ROLES)}.")
    columns, date_order = checked_columns(settings.columns), checked_order(settings.date_order)
    guesses, notes = list[str](), list[str]()
    tables, names = assign_roles(source, settings.tables or {}, published_tables(settings), guesses)
    found, area_table, dated = tables["carcasses"], tables.get("area"), tables["schedule"]
    trials, trial_notes = read_trials(tables, settings)

    unit = choose(found, "unit", columns, unit_column(found, columns, dated), required=False)
    area_unit, known = None, set(found.keys(unit) if unit else ())
    if area_table is not None:
        area_unit = choose(area_table, "unit", {}, unit_column(area_table, columns, dated))
        known |= set(area_table.keys(area_unit))
        area_table.chosen.clear()
    schedule, of_schedule, schedule_notes = read_schedule(
        dated, columns, date_order, known - {""}, area_table is not None
    )
    if unit is None and len(schedule.units) > 1 and len(found):
        raise InputError(found.lacks("unit column", f"Name it with {option('columns', {'unit': 'HEADING'})}."))
    size = size_column(found, area_table, columns, trials)
    species = choose(found, "species", columns, found.find(headings.SPECIES), required=False)
    found, units, days, find_notes = counted_finds(found, unit, columns, date_order, schedule, dated)
    if columns.get("size", True):
        trials = under_one_heading(size, trials)
    sizes = size_classes(found, trials, notes, found.problems)
    area = read_area(area_table, area_unit, columns, found, size, sizes, schedule)
    raise_problems([problem for table in tables.values() for problem in table.problems])

    number = {level_key(level): i for i, level in enumerate(area.sizes)}
    classes = np.array([number[key] for key in found.keys(size)] if size else [0] * len(found), dtype=np.int64)
    finds, labels = Finds(units, days, classes, np.arange(len(found))), found.labels([unit])
    order = _canonical_order(found, finds, labels, species)
    parts = [*(table.provenance for table in tables.values()), trial_notes, schedule_notes, find_notes, area.provenance]
    return Site(
        name=source.name,
        schedule=schedule,
        finds=replace(finds.take(order), items=finds.items),
        covariates=_covariates(of_schedule, schedule, unit or area_unit or "Unit", area, labels.take(order)),
        trials=replace(trials, sizes=tuple(area.sizes)),
        area=area.shares,
        area_draws=area.draws,
        species_column=species,
        settings=settings,
        decided=Settings(tables=names, columns={k: v for table in tables.values() for k, v in table.chosen.items()}),
        provenance=sum(parts, source.provenance + Provenance(guesses=tuple(guesses), warnings=tuple(notes))),
    )


def read_site_with(source: FilePath | None, settings: FilePath | None, given: Settings) -> Site:
    site = site_from(load_source(source, settings), replace(given, tables=loaded_tables(given.tables or {})))
    warn(site.warnings)
    return site


def reading_settings(arguments: Mapping[str, Any]) -> Settings:
    """From the arguments of `read_site`, in which each table has its own."""
    tables = {role: arguments[role] for role in ROLES if arguments.get(role) is not None}
    return Settings.among({name: value for name, value in arguments.items() if name not in ROLES} | {"tables": tables})


def read_site(
    source: FilePath | None = None,
    *,
    schedule: TableSource | None = None,
    carcasses: TableSource | None = None,
    area: TableSource | None = None,
    trial: TableSource | None = None,
    efficiency: TableSource | None = None,
    persistence: TableSource | None = None,
    columns: Mapping[str, Names | None] | None = None,
    date_order: str | None = None,
    persistence_unit: str | None = None,
    tz: str | None = None,
    ignore_time: bool | None = None,
    blind: bool | None = None,
    published: Mapping[str, ByClass[Rate]] | None = None,
    published_level: float | None = None,
    settings: FilePath | None = None,
) -> Site:
    """Read a site from a folder or a workbook, from its tables one by one, or both. docs/input.md gives the formats.

    A table is a path, a DataFrame, or the name of a sheet or file in `source`. `site.guesses` lists how tables and
    columns were recognised, and `columns` overrides a guess, as in {"size": "SizeClass"}. `tz`, `ignore_time` and
    `blind` are those of `read_trial`. `published` rates stand in for a trial, as in {"efficiency": (0.5, 0.3, 0.7)}.

    An option left at None follows `settings`, or the folder's acmest.toml. The site keeps that file for `estimate`.
    """
    return read_site_with(source, settings, reading_settings(locals()))
