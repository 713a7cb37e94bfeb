"""A permit's years, from tables, site folders and estimates."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acmest import limits
from acmest.errors import InputError, listing, raise_problems
from acmest.io.field.columns.roles import YEAR_ROLES
from acmest.io.field.years.cells import YearCells, year_columns
from acmest.io.field.years.rows import check_durations, counted_rows, warn_of_running_totals
from acmest.io.field.years.seasons import Season, SeasonEstimator, animals_counted, joint_warnings, scope_lines
from acmest.io.tables.sheets import chosen_sheet
from acmest.io.tables.sources import TableSource, read_tables
from acmest.io.tables.table import Table
from acmest.permits.pooled import Pooled
from acmest.problems import Place, Problem
from acmest.records.labels import level_key, natural_order
from acmest.records.provenance import Provenance
from acmest.records.years import UNSEARCHED, History, Stratum, Year

_SHARES_ROUNDING = 0.011


class Row(NamedTuple):
    place: Place
    labels: dict[str, str]
    year: str
    stratum: Stratum  # its label is its class, and its weight its share of the year's deaths
    rho: float
    duration: float
    limits: dict[str, float]
    season: Season | None = None

    @property
    def name(self) -> str:
        """For messages."""
        sheet = f", sheet {self.place.sheet}" if self.place.sheet else ""
        return f"{self.place.file}{sheet}" + "".join(f", row {row}" for row in self.place.rows)

    def fault(self, text: str) -> InputError:
        return InputError(Problem(f"{self.name}: {text}", "table", self.place))


def _texts(table: Table, heading: str | None, needed: bool = True) -> list[str]:
    if heading is None:
        return [""] * len(table)
    table.complain(
        np.flatnonzero((table.columns[heading] == "") & needed), heading, "it is empty. Fill it in, in every row."
    )
    return table.levels(heading).tolist()


def _folder(table: Table, item: int, name: str) -> Path:
    """A table gets passed around, so it must not reach outside its own folder."""
    home = Path(table.inputs[0][0]).parent if table.inputs else None
    path = Path(name) if home is None else home / name.replace("\\", "/")
    if not os.path.exists(path) or (home is not None and not path.resolve().is_relative_to(home.resolve())):
        text = f"there is no site {name!r} within this table's folder. Correct it, or move the site there."
        raise InputError(table.problem(text, [item], str(table.log.heading_of("folder")), kind="cell"))
    return path


def table_rows(
    table: Table, wanted: Mapping[str, str | None], level: float | None, sites: SeasonEstimator
) -> Iterator[Row]:
    chosen = year_columns(table)
    table = counted_rows(table, chosen, wanted)
    cells = YearCells(table, chosen, level)
    folders, classes = (_texts(table, chosen.get(role), needed=False) for role in ("folder", "class"))
    groups: dict[str, list[str]] = {
        role: _texts(table, chosen[role]) for role in ("species", "facility") if role in chosen
    }
    years = [re.sub(r"^(\d+)[.,]0*$", r"\1", text) for text in _texts(table, chosen.get("year"))]
    counts, betas = cells.counts_and_detection(np.array(folders, dtype=object) != "")
    durations = cells.filled("duration", 1.0, above_zero=True)
    shares = cells.values("share", is_chance=True)
    weights = cells.values("rho")
    stated = {name: cells.values(name) for name in ("limit", "annual_rate")}
    cells.complain(
        ((weights == 0) | (shares == 0)) & (counts > 0),
        "count",
        "carcasses were found where the weight or the share is 0. Correct one.",
    )
    check_durations(table, chosen, durations)
    raise_problems(table.problems)
    warn_of_running_totals(table, chosen, counts)
    for item, name in enumerate(folders):
        labels = {role: texts[item] for role, texts in groups.items()}
        season = None
        stratum = Stratum(classes[item], shares[item].item(), int(counts[item]), betas[item].a, betas[item].b)
        if name:
            season = sites.season(
                _folder(table, item, name), years[item], labels.get("species"), not np.isnan(shares[item])
            )
            stratum = season.stratum._replace(label=stratum.label, weight=stratum.weight)
        duration = season.duration if season and "duration" not in chosen else float(durations[item])
        its_limits = {key: values[item].item() for key, values in stated.items() if not np.isnan(values[item])}
        rho = weights[item].item() if "rho" in chosen else duration
        place = table.origin._replace(rows=(int(table.rows[item]),))
        yield Row(place, labels, years[item] or "1", stratum, rho, duration, its_limits, season)


def _agreed(rows: Sequence[Row], name: str, values: Sequence[float]) -> float | None:
    """The one value that some rows give, where any does."""
    given = [(row, value) for row, value in zip(rows, values, strict=True) if not np.isnan(value)]
    if not given:
        return None
    first, agreed = given[0]
    for row, value in given:
        if value != agreed:
            raise row.fault(f"its {name} differs from that of {first.name}. They must share one.")
    return agreed


def _year(rows: Sequence[Row], notes: list[str]) -> Year:
    """The share that no class claims is unsearched."""
    last = rows[-1]
    strata = [row.stratum for row in rows]
    if len({level_key(each.label) for each in strata}) < len(rows):
        raise last.fault(
            f"the year {last.year} is also in {rows[0].name}. Keep one row; or tell the two apart in a "
            "column named Species, Facility or Class."
        )
    if len(rows) > 1 and (bare := [row for row in rows if np.isnan(row.stratum.weight)]):
        raise bare[0].fault("a class needs its share of the year's deaths. Give it in a column named DWP.")
    if (rho := _agreed(rows, "rho", [row.rho for row in rows])) is None:
        raise last.fault("the weight rho is empty. Fill it in: 1 for a usual year.")
    total = float(np.nan_to_num(sum(each.weight for each in strata), nan=1.0))
    if total > 1 + _SHARES_ROUNDING:
        raise last.fault(f"the shares of year {last.year} add up to {total:.4g}. They must come to at most 1.")
    if total < 1 - 1e-9:
        strata.append(Stratum("unsearched", 1 - total, 0, *UNSEARCHED))
        notes.append(
            f"The shares of year {last.year} add up to {total:.4g}. The rest of its deaths were not searched for."
        )
    pooled = Pooled.of([each._replace(weight=1.0) for each in strata] if len(strata) == 1 else strata)
    whole = Stratum(last.year, rho, pooled.count, pooled.detection.a, pooled.detection.b)
    return Year(
        whole,
        _agreed(rows, "duration", [row.duration for row in rows]) or 1.0,
        tuple(strata) if len(strata) > 1 else (),
    )


def _gaps(years: Sequence[Year]) -> list[str]:
    numbered = [(int(year.pooled.label), year.duration) for year in years if re.fullmatch(r"[0-9]+", year.pooled.label)]
    absent = [
        f"after {first}" for (first, duration), (second, _) in pairwise(numbered) if second - first > max(duration, 1)
    ]
    if not absent or len(numbered) < len(years):
        return []
    return [
        f"Years are missing {listing(absent)}, and their deaths do not count. If the turbines ran, add a row for each, "
        "with its count and detection left empty."
    ]


def history_of(rows: Sequence[Row]) -> tuple[History, Provenance]:
    by_year: dict[str, list[Row]] = {}
    told: list[str] = []
    for row in rows:
        by_year.setdefault(level_key(row.year), []).append(row)
    order = (
        sorted(by_year, key=natural_order)
        if all(re.fullmatch(r"(year |fy ?|y)?\d[\d/–-]*", key) for key in by_year)
        else by_year
    )
    limits.require_within(len(order), limits.PERMIT_YEARS, f"{rows[0].name}: rows of one permit", "Pool some of them.")
    years = tuple(_year(by_year[key], told) for key in order)
    if not any(year.pooled.weight for year in years):
        raise rows[0].fault("every year has a weight of 0. Give 1 for a usual year.")
    stated = {
        name: _agreed(rows, name, [row.limits.get(name, np.nan) for row in rows]) for name in ("limit", "annual_rate")
    }
    given = {name: value for name, value in stated.items() if value is not None}
    seasons = [(row.season, row.stratum.weight) for row in rows if row.season]
    history = History(
        rows[0].labels, years, given, animals_counted([season for season, _ in seasons]), scope_lines(seasons)
    )
    notes = [*_gaps(years), *joint_warnings([row.season for row in rows if row.season])]
    start = f"{history.title}: " if history.labels else ""
    return history, Provenance(
        guesses=tuple(start + note for note in told), warnings=tuple(start + note for note in notes)
    )


def has_years(table: Table) -> bool:
    return table.has([*YEAR_ROLES["years"]["year"].headings, "years"])


def names_sites(table: Table) -> bool:
    return has_years(table) and table.has(YEAR_ROLES["years"]["folder"].headings)


def holds_years(table: Table) -> bool:
    roles = YEAR_ROLES["years"]
    has_figures = table.has(roles["count"].headings) and table.has([*roles["a"].headings, *roles["detection"].headings])
    return (has_years(table) and has_figures) or names_sites(table)


def years_table(source: TableSource | Table, sheet: str | None) -> Table:
    if isinstance(source, Table):
        return source
    table = chosen_sheet(
        read_tables(source, "years"), sheet, lambda each: each.has(["year", "years", "yr"]), "the table of years"
    )
    if not len(table):
        raise InputError(table.problem("it has no rows. Give it a row for each year."))
    table.kind = "years"
    return table


def by_permit(rows: list[Row]) -> list[list[Row]]:
    """Rows that lack a label take the one that all others have."""
    names = list(dict.fromkeys(name for row in rows for name in row.labels))
    permits: dict[tuple[str, ...], list[Row]] = {}
    levels = {
        name: {level_key(row.labels[name]): row.labels[name] for row in rows if name in row.labels} for name in names
    }
    for row in rows:
        if lacking := [name for name in names if name not in row.labels and len(levels[name]) > 1]:
            raise row.fault(
                f"it has no {lacking[0]}, but other years have several. List it in the table, under Folder."
            )
        labels = {name: row.labels.get(name, next(iter(levels[name].values()))) for name in names}
        permits.setdefault(tuple(map(level_key, labels.values())), []).append(row._replace(labels=labels))
    return list(permits.values())
