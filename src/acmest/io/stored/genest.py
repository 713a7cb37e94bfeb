"""A site as GenEst's five tables, so that a reviewer can check an estimate there."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import checks
from acmest.checks import Ints
from acmest.display import carcasses
from acmest.errors import InputError, listing, warn
from acmest.io.files import FilePath, as_path, make_folder, write_file
from acmest.io.stored.export import csv_text
from acmest.records.covariates import Column, Owner
from acmest.records.histories import Histories, Removals, Searches
from acmest.records.labels import Texts, heading_key, level_key
from acmest.records.season import Finds
from acmest.records.settings import EVEN, Settings
from acmest.records.site import Site
from acmest.records.trials import TrialTable
from acmest.site.result import Estimate

UNIT = "Turbine"
SIZE = "Size"
_OWN_HEADINGS = (UNIT, SIZE, "DWP", "carcID", "DateFound", "SearchDate", "pkID", "cpID", "LastPresent", "FirstAbsent")
_RESERVED_IN_R = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA T F".split()  # noqa: SIM905
_SPENT_ROLES = (
    "unit",
    "date_found",
    "date_searched",
    "count",
    "incidental",
    "share",
    "searched",
    "skipped",
    "clearing",
)


class GenEstSite(NamedTuple):
    files: dict[str, bytes]  # by name
    warnings: list[str]


def r_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Distinct names that R leaves as they are. It would change any other in a heading, but not in a cell."""
    used = set(map(heading_key, taken))
    safe = []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")
        if not stem[:1].isalpha() or stem in _RESERVED_IN_R:
            stem = f"X{stem}"
        candidate = stem
        number = 1
        while heading_key(candidate) in used:
            number += 1
            candidate = f"{stem}_{number}"
        used.add(heading_key(candidate))
        safe.append(candidate)
    return safe


def _label_headings(site: Site) -> dict[str, str]:
    """By each heading's key, so that the tables agree. GenEst would take one such as S1 or Site2 for a search."""
    trials = filter(None, [site.trials.removals, site.trials.searches])
    headings = [*site.covariates.headings, *(heading for trial in trials for heading in trial.labels.columns)]
    spellings = {heading_key(heading): heading for heading in headings}
    names = r_names(spellings.values(), _OWN_HEADINGS)
    return {
        key: f"{name}_label" if re.fullmatch(r"[sS].*\d", name) else name
        for key, name in zip(spellings, names, strict=True)
    }


def _numbered(prefix: str, size: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, size + 1)]


class _Writer:
    def __init__(self, site: Site, finds: Finds, sizes: list[str], settings: Settings) -> None:
        self.is_pooled = bool(settings.pool_sizes)
        self.site = site
        self.finds = finds
        self.sizes = sizes
        self.headings = _label_headings(site)
        self.units = r_names(site.schedule.units, [*_OWN_HEADINGS, *self.headings.values()])
        self.size_names = dict(zip(map(level_key, site.sizes), r_names(site.sizes, [UNIT]), strict=True))
        self.has_sizes = len(sizes) > 1  # GenEst fails on a column of one class
        self.warnings: list[str] = []

    def _labels(self, owners: Collection[Owner]) -> dict[str, Column]:
        """The columns that describe those things, less any that GenEst's own columns stand for.

        Where two tables share a heading, the column that a fit would use keeps it.
        """
        site = self.site
        chosen = site.decided.columns or {}
        spent = [heading for key, heading in chosen.items() if key.rpartition(".")[2] in _SPENT_ROLES]
        spent += ["unit", site.trials.size_column]
        columns = {}
        for heading in site.covariates.headings:
            name = self.headings[heading_key(heading)]
            for rank, column in enumerate(site.covariates.named(heading)):
                if column.owner in owners and column.heading not in spent:
                    columns[f"{name}_of_{column.owner.value}" if rank else name] = column
        return columns

    def _trial_start(self, trial: TrialTable[Histories], prefix: str) -> tuple[pd.DataFrame, Ints]:
        """The IDs, classes and labels of its rows, and the carcass of each row.

        GenEst fits each class to its own rows, so a trial that serves all classes is repeated for each.
        """
        labels = trial.labels
        everyone = np.arange(len(trial.histories))
        heading = labels.heading(self.site.trials.size_column or "")
        keys = (
            np.array([level_key(text) for text in labels.columns[heading]]) if heading and not self.is_pooled else None
        )
        of_sizes = [everyone if keys is None else everyone[keys == level_key(size)] for size in self.sizes]
        items = np.concatenate(of_sizes)
        table = pd.DataFrame({f"{prefix}ID": _numbered(prefix, items.size)})
        if self.has_sizes:
            names = [self.size_names[level_key(size)] for size in self.sizes]
            table[SIZE] = np.repeat(names, [each.size for each in of_sizes])
        if keys is None and len(self.sizes) > 1:
            self.warnings.append(f"{labels.source} serves all size classes, so its rows are repeated for each.")
        for name, cells in labels.columns.items():
            if name != heading:
                table[self.headings[heading_key(name)]] = cells[items]
        return table, items

    def efficiency(self, trial: TrialTable[Searches]) -> pd.DataFrame:
        was_searched = trial.histories.lengths > 0
        if not was_searched.all():
            gone = carcasses(int((~was_searched).sum()))
            self.warnings.append(f"SE.csv lacks {gone} that went before any search. CP.csv has them.")
        trial = trial.take(np.flatnonzero(was_searched))
        searches = trial.histories
        outcomes = np.full((len(searches), searches.lengths.max(initial=1)), np.nan)
        outcomes[searches.owners, searches.ranks] = searches.flags
        table, items = self._trial_start(trial, "pk")
        columns = pd.DataFrame(outcomes[items], columns=_numbered("Search", outcomes.shape[1]))
        return pd.concat([table, columns.astype("Int64")], axis=1)

    def persistence(self, trial: TrialTable[Removals]) -> pd.DataFrame:
        table, items = self._trial_start(trial, "cp")
        removals = trial.histories.take(items)
        absent = ["Inf" if np.isinf(age) else repr(age) for age in removals.first_absent.tolist()]
        return table.assign(LastPresent=removals.last_present, FirstAbsent=absent)

    def schedule(self) -> pd.DataFrame:
        schedule = self.site.schedule
        searched = np.zeros((schedule.days.size, len(self.units)), dtype=np.int64)
        searched[np.searchsorted(schedule.days, schedule.visit_days), schedule.visit_units] = 1
        table = pd.DataFrame({"SearchDate": map(schedule.date, schedule.days)})
        for name, column in self._labels([Owner.DATE]).items():
            table[name] = column.cells
        return pd.concat([table, pd.DataFrame(searched, columns=self.units)], axis=1)

    def shares(self) -> pd.DataFrame:
        site = self.site
        table = pd.DataFrame({UNIT: self.units})
        for size in self.sizes:
            table[self.size_names[level_key(size)] if self.has_sizes else "DWP"] = site.area[:, site.sizes.index(size)]
        return table

    def carcasses(self) -> pd.DataFrame:
        site = self.site
        schedule = site.schedule
        finds = self.finds
        days = schedule.visit_days[schedule.visits(finds.units, finds.days)]
        columns: dict[str, Texts | list[object]] = {
            "carcID": list(_numbered("x", len(finds))),
            UNIT: [self.units[unit] for unit in finds.units],
            "DateFound": list(map(schedule.date, days)),
        }
        if self.has_sizes:
            columns[SIZE] = [self.size_names[level_key(site.sizes[size])] for size in finds.sizes]
        for name, column in self._labels([Owner.FIND, Owner.UNIT, Owner.VISIT]).items():
            columns[name] = column.cells[column.of_finds(schedule, finds)]
        return pd.DataFrame(columns)

    def tables(self) -> dict[str, pd.DataFrame]:
        trials = self.site.trials.as_separate()
        tables = {"SS": self.schedule(), "DWP": self.shares(), "CO": self.carcasses()}
        if trials.searches:
            tables["SE"] = self.efficiency(trials.searches)
        if trials.removals:
            tables["CP"] = self.persistence(trials.removals)
        renamed = [
            f"{old} to {new}" for old, new in zip(self.site.schedule.units, self.units, strict=True) if old != new
        ]
        if renamed:
            self.warnings.append(f"R cannot take some units' names as headings, so they change: {listing(renamed, 5)}.")
        return tables


def _differences(site: Site, settings: Settings) -> list[str]:
    """What the five tables cannot say, and so why GenEst's total may differ."""
    notes = []
    trials = site.trials
    if trials.integrated:
        notes.append(
            "GenEst has no integrated trial, so it is written as two separate ones, and each carcass's searches end at "
            "its first find. GenEst will therefore give a somewhat different total."
        )
    for name, table in (("SE.csv", trials.searches), ("CP.csv", trials.removals)):
        if table is None:
            notes.append(f"There is no {name}, since a published rate stands in for that trial. GenEst needs one.")
    if site.schedule.stint_ends[0].any():
        notes.append(
            "GenEst takes every unit to be cleared on the first date, and on no other. This site has later clearing "
            "searches, so GenEst will spread its deaths over days that were not monitored."
        )
    if site.area_draws is not None:
        notes.append("DWP.csv has the estimated area shares, without their uncertainty.")
    if (fraction := settings.fraction_searched or 1) < 1:
        notes.append(f"In GenEst, give {fraction:g} as the fraction of the facility that was surveyed.")
    if settings.arrivals not in (None, EVEN):
        notes.append("GenEst takes deaths to be even over the days between searches, whatever the arrivals were here.")
    return notes


def genest_site(source: Site | Estimate) -> GenEstSite:
    if isinstance(source, Estimate):
        writer = _Writer(source.site, source.run.finds, source.run.sizes, source.settings)
    elif source.distances:
        raise InputError("This site's area shares are still to be fitted. Give the result of estimate, which has them.")
    else:
        writer = _Writer(source, source.finds, list(source.sizes), source.settings)
    # R would take a byte-order mark for part of the first heading.
    files = {
        f"{name}.csv": csv_text(table, "NA").encode("utf-8", "backslashreplace")
        for name, table in writer.tables().items()
    }
    return GenEstSite(files, [*_differences(writer.site, source.settings), *writer.warnings])


def check_folder(folder: Path) -> None:
    """A site's own tables often have these names."""
    existing = [folder / f"{name}.csv" for name in ("SE", "CP", "SS", "DWP", "CO")]
    if existing := [path for path in existing if path.exists()]:
        raise InputError(f"{existing[0]} already exists. Choose a new folder for GenEst's tables.")


def write_genest(site: Site | Estimate, folder: FilePath) -> None:
    """Write a site as GenEst's five tables: SE.csv, CP.csv, SS.csv, DWP.csv and CO.csv.

    A warning names each thing that those tables cannot hold. No file is written over.

    Args:
        site: The result of `read_site`, or of `estimate`. An estimate gives only the finds that it counted, and the
            area shares that it fitted.
        folder: Where to write them. It is made if need be.

    Example:
        >>> ac.write_genest(ac.read_site(**ac.simulate_site(seed=1)), "for-genest")
        >>> ac.read_site("for-genest").sizes
        ('',)
    """
    checks.instance_of("site", site, Site | Estimate, "the result of read_site or of estimate")
    target = as_path(folder, "The folder")
    check_folder(target)
    files, warnings = genest_site(site)
    make_folder(target)
    for name, content in files.items():
        write_file(target / name, content)
    warn(warnings)
