"""Reading a site, from arguments or from settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from acmest.errors import warn
from acmest.io.field.season.arrivals import loaded_arrivals
from acmest.io.field.site.reader import SiteReader
from acmest.io.field.site.source import SiteSource, Source, load_source
from acmest.io.field.site.table_roles import TABLES
from acmest.io.files import FilePath
from acmest.io.tables.named import loaded_tables
from acmest.io.tables.sources import TableSource
from acmest.records.settings import ByClass, Clearing, Names, Rate, Selection, Settings
from acmest.records.site import Site


def site_from(source: Source, given: Settings) -> Site:
    return SiteReader(source, given).read()


def site_reader(source: SiteSource | None, settings: FilePath | None, given: Settings) -> SiteReader:
    return SiteReader(
        load_source(source, settings), replace(loaded_arrivals(given), tables=loaded_tables(given.tables or {}))
    )


def read_site_with(source: SiteSource | None, settings: FilePath | None, given: Settings) -> Site:
    site = site_reader(source, settings, given).read()
    warn(site.selecting(site.settings).warnings)
    return site


def reading_settings(arguments: Mapping[str, object]) -> Settings:
    """From the arguments of `read_site`, in which each table has its own."""
    tables = {role: arguments[role] for role in TABLES if arguments.get(role) is not None}
    return Settings.among({name: value for name, value in arguments.items() if name not in TABLES} | {"tables": tables})


def read_site(
    source: SiteSource | None = None,
    *,
    schedule: TableSource | None = None,
    carcasses: TableSource | None = None,
    area: TableSource | None = None,
    plots: TableSource | None = None,
    turbine_points: TableSource | None = None,
    trial: TableSource | None = None,
    efficiency: TableSource | None = None,
    persistence: TableSource | None = None,
    columns: Mapping[str, ByClass[Names] | None] | None = None,
    ignore_columns: Names | None = None,
    missing: Names | float | None = None,
    keep: Selection | None = None,
    drop: Selection | None = None,
    check_days: float | Sequence[float] | None = None,
    round_days: int | None = None,
    clearing: Clearing | None = None,
    date_order: str | None = None,
    persistence_unit: str | None = None,
    tz: str | None = None,
    ignore_time: bool | None = None,
    blind: bool | None = None,
    published: Mapping[str, ByClass[Rate]] | None = None,
    published_level: float | None = None,
    distance_unit: str | None = None,
    plot_unit: str | None = None,
    settings: FilePath | None = None,
) -> Site:
    """Read a site from a folder, a workbook or a dict of sheets, from its tables one by one, or both.

    A table is a path, an open file, a data frame, or the name of a sheet or file in `source`. `site.guesses` lists how
    tables and columns were recognised, and `site.unused` what was not used. `columns` overrides a guess, as in
    {"size": "SizeClass"}, and `ignore_columns` are mere labels. `missing` are codes for an empty cell. `keep` and
    `drop` select rows, as in {"Status": "dead"}. `check_days` says when a persistence trial was checked. A round of
    searches may take `round_days`. `clearing` is "unit" if each unit's first search clears it, and the dates that open
    further seasons. `tz`, `ignore_time` and `blind` are those of `read_trial`. `published` rates stand in for a trial,
    as in {"efficiency": (0.5, 0.3, 0.7)}. docs/input.md gives the formats.

    With `plots` in place of an `area` table, `estimate` fits the shares to the finds' distances, as `fit_area` does.

    An option left at None follows `settings`, or the folder's acmest.toml. The site keeps that file for `estimate`.
    """
    return read_site_with(source, settings, reading_settings(locals()))
