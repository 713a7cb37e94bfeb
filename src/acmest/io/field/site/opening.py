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
    treatments: TableSource | None = None,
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

    A table is a path, an open file, a data frame, or the name of a sheet or file in `source`. docs/input.md gives the
    formats. An option left at None follows the settings file.

    Args:
        source: The folder, workbook or dict.
        schedule, carcasses: The tables of searches and of finds.
        area: The table of area shares.
        plots, turbine_points: The searched ground, in place of `area`. `estimate` then fits the shares to the finds'
            distances, as `fit_area` does.
        trial: An integrated trial.
        efficiency, persistence: Separate trials, in place of `trial`.
        treatments: Each unit's treatment on each night, for `compare_treatments`.
        columns: Headings by role, which override a guess.
        ignore_columns: Headings that are mere labels.
        missing: Codes for an empty cell.
        keep, drop: Rows to select, as in {"Status": "dead"}.
        check_days, persistence_unit: As for `fit_persistence`.
        round_days: The days that one round of searches may take.
        clearing: "unit" if each unit's first search clears it, and the dates that open further seasons.
        date_order: "mdy", "dmy" or "ymd", where the dates could be read two ways.
        tz, ignore_time, blind: As for `read_trial`.
        published, published_level: Rates that stand in for a trial, as in {"efficiency": (0.5, 0.3, 0.7)}, and the
            probability of their intervals.
        distance_unit, plot_unit: As for `fit_area`.
        settings: A settings file, in place of the folder's acmest.toml. The site keeps it for `estimate`.

    Returns:
        A `Site`. Its `guesses` list how tables and columns were recognised, and its `unused` what was not used.

    Example:
        >>> tables = ac.simulate_site(seed=1)
        >>> ac.read_site(**tables).warnings
        ()
    """
    return read_site_with(source, settings, reading_settings(locals()))
