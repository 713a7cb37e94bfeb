"""Reading a permit's years, from tables, site folders and estimates."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.api.site_years import SiteYears
from acmest.errors import InputError, listing, option, warn
from acmest.io.field.columns.roles import YEAR_ROLES
from acmest.io.field.columns.table_options import apply_to_tables, checked_columns, idle_options
from acmest.io.field.site.trial_roles import holds_only_trials
from acmest.io.field.years.reader import Row, by_permit, history_of, table_rows, years_table
from acmest.io.files import FilePath
from acmest.io.tables.sources import TableSource
from acmest.permits.status import is_chosen
from acmest.problems import Place
from acmest.randomness import Seed
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import Columns, Names, Selection, Settings
from acmest.records.site import Site
from acmest.records.years import Years
from acmest.site.result import Estimate

OneYear: TypeAlias = FilePath | Site | Estimate
YearsSource: TypeAlias = TableSource | Site | Estimate | Sequence[TableSource | Site | Estimate] | Mapping[Any, OneYear]

Listed: TypeAlias = tuple[str | None, Any]  # a year's label, if it was given one, and its table or site


def _is_site(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return not holds_only_trials(Path(source))
    return isinstance(source, Site | Estimate)


def _labelled(source: object) -> list[Listed]:
    if isinstance(source, Mapping) and source and all(map(_is_site, source.values())):
        return [(str(label), each) for label, each in source.items()]
    return [(None, each) for each in (source if isinstance(source, list | tuple) else [source])]


def _for_each_site(name: str, values: ArrayLike | None, count: int, high: float) -> list[float]:
    given = [np.nan] if values is None else np.ravel(checks.numbers_in(name, values, 0, high, above=True)).tolist()
    if values is not None and not count:
        column = "rho" if name == "rho" else "DWP"
        raise InputError(f"{option(name)} is for sites only. In a table of years, give a column named {column}.")
    if len(given) not in (1, count):
        raise InputError(f"{option(name)} takes one value, or one for each of the {count} sites listed.")
    return given * (count // len(given))


def _site_rows(
    listed: list[Listed],
    sites: SiteYears,
    rho: ArrayLike | None,
    season_share: ArrayLike | None,
    permits_species: str | None,
) -> Iterator[Row]:
    weights = _for_each_site("rho", rho, len(listed), np.inf)
    shares = _for_each_site("season_share", season_share, len(listed), 1)
    for (label, source), weight, share in zip(listed, weights, shares, strict=True):
        season = sites.season(source, label, sites.species_to_select(source, permits_species), not np.isnan(share))
        labels = {"species": listing(season.species)} if season.species else {}
        rho_of_year = season.duration if np.isnan(weight) else weight
        yield Row(
            Place(season.site),
            labels,
            season.label,
            season.stratum._replace(weight=share),
            rho_of_year,
            season.duration,
            {},
            season,
        )


def read_years(
    source: YearsSource,
    *,
    species: str | None = None,
    facility: str | None = None,
    size: str | None = None,
    rho: ArrayLike | None = None,
    season_share: ArrayLike | None = None,
    seed: Seed = None,
    columns: Columns | None = None,
    ignore_columns: Names | None = None,
    missing: Names | float | None = None,
    threads: int | None = None,
    keep: Selection | None = None,
    drop: Selection | None = None,
    sheet: str | None = None,
    detection_level: float | None = None,
    fraction_searched: float | None = None,
    settings: FilePath | None = None,
) -> Years:
    """Read a permit's years. docs/permits.md gives the columns.

    Args:
        source: A table of year, rho, X, Ba and Bb; or each year's site; or a list of both. A site is a folder, a
            workbook, a `Site` or an `Estimate`, and a dict names each one's year.
        species, facility: Select rows of a table. A site is estimated for that species.
        size: The size class for which a site is estimated.
        rho: The sites' relative expected deaths.
        season_share: The share of a year's deaths that fall within a site's searches.
        seed: The seed for sites. It is 1 unless this or a site's settings give another.
        columns: Headings by role, which override a guess.
        ignore_columns: Headings that are mere labels.
        missing: Codes for an empty cell.
        keep, drop: Rows to select, as in {"Status": "dead"}.
        threads: The most threads to use. By default it is all cores.
        sheet: The sheet of a workbook.
        detection_level: The probability of detection's interval in a table (default 0.95).
        fraction_searched, settings: These apply to every site.

    Returns:
        The `Years` of each permit.

    Example:
        >>> years = {"Year": [2021, 2022], "Found": [1, 3], "Ba": [24, 30], "Bb": [76, 70]}
        >>> len(ac.read_years(years).table())
        2
    """
    listed = _labelled(source)
    sites = SiteYears(
        Settings(species=species, size=size, seed=seed, fraction_searched=fraction_searched), settings, threads
    )
    level = None if detection_level is None else checks.number_in("detection_level", detection_level, 0.5, 0.9999)
    wanted = {"species": species, "facility": facility}
    of_sites = [pair for pair in listed if _is_site(pair[1])]
    tables = {str(number): years_table(each, sheet) for number, (_, each) in enumerate(listed) if not _is_site(each)}
    reading = Settings(
        columns=checked_columns(columns, YEAR_ROLES),
        ignore_columns=ignore_columns,
        missing=missing,
        keep=keep,
        drop=drop,
    )
    notes = apply_to_tables(tables, reading)
    rows = [row for table in tables.values() for row in table_rows(table, wanted, level, sites)]
    notes += idle_options(tables, reading)
    named = {level_key(row.labels["species"]): row.labels["species"] for row in rows if "species" in row.labels}
    rows += _site_rows(of_sites, sites, rho, season_share, next(iter(named.values())) if len(named) == 1 else None)
    if not rows:
        raise InputError("No year was given. List at least one table or site.")
    for name, value in {"size": size, "fraction_searched": fraction_searched, "settings": settings}.items():
        if value is not None and not sites.used:
            notes.append(f"{option(name)} has no effect: no year comes from a site.")
    if species and not any("species" in row.labels for row in rows):
        rows = [row._replace(labels={"species": species} | row.labels) for row in rows]
    read = [history_of(each) for each in by_permit(rows)]
    if not (kept := [(history, noted) for history, noted in read if is_chosen(history, wanted)]):
        raise InputError(f"No permit matches. There are: {listing(f'({history.title})' for history, _ in read)}.")
    others = [
        Unused("the years", "rows", history.title, "not selected")
        for history, _ in read
        if not is_chosen(history, wanted)
    ]
    parts = [*(table.provenance for table in tables.values()), sites.provenance, *(noted for _, noted in kept)]
    years = Years(
        tuple(history for history, _ in kept), sum(parts, Provenance(warnings=tuple(notes), unused=tuple(others)))
    )
    warn(years.warnings)
    return years
