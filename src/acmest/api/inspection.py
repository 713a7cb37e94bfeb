"""Reads a site or a trial only to report on it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from acmest.api.years import read_years
from acmest.display import Section
from acmest.errors import InputError, quietly
from acmest.fitting.selection.classes import ClassFitter
from acmest.io.field.site.opening import site_reader
from acmest.io.field.site.role_guessing import likely_role
from acmest.io.field.site.trial_roles import holds_only_trials, trial_tables
from acmest.io.field.trials.reader import trials_alone
from acmest.io.field.years.reader import has_years, holds_years, names_sites
from acmest.io.files import FilePath
from acmest.io.tables.sources import read_tables
from acmest.io.tables.table import Table
from acmest.problems import Problem
from acmest.records.provenance import Provenance
from acmest.records.settings import Settings
from acmest.site.coverage import schedule_warnings
from acmest.site.strata import needed_values


class Inspection(NamedTuple):
    kind: str  # "site", "trial" or "years"
    summary: list[Section]
    provenance: Provenance
    problems: tuple[Problem, ...] = ()


def _stopped(kind: str, so_far: Provenance, error: InputError) -> Inspection:
    """A column that was not reached may yet have a role."""
    unused = tuple(each._replace(reason="no role so far") if each.kind == "column" else each for each in so_far.unused)
    return Inspection(kind, [], replace(so_far, unused=unused), error.problems)


def _site(source: Path | None, settings: FilePath | None, given: Settings) -> Inspection:
    reader = site_reader(source, settings, given)
    try:
        site = reader.read()
        fitter = ClassFitter(site.trials, site.settings, partial(needed_values, site))
        for role in site.trials.roles:  # the settings' formulas must make sense, though none is fitted
            for size in site.sizes:
                if site.trials.table(role):
                    fitter.asked(role, size)
    except InputError as error:
        return _stopped("site", reader.provenance, error)
    return Inspection(
        "site", site.sections()[:1], site.provenance + Provenance(warnings=tuple(schedule_warnings(site.schedule)))
    )


def _trials(paths: Sequence[Path], given: Settings, sheet: str | None) -> Inspection:
    tables = trial_tables(paths, sheet, given)
    try:
        trials, provenance = trials_alone(tables, given)
    except InputError as error:
        return _stopped("trial", sum((table.provenance for table in tables.values()), Provenance()), error)
    return Inspection("trial", [Section("Trial", (trials.sentence(),))], provenance)


def _years(paths: Sequence[Path], given: Settings, sheet: str | None) -> Inspection:
    years = read_years(
        paths,
        sheet=sheet,
        columns=given.columns,
        ignore_columns=given.ignore_columns,
        missing=given.missing,
        keep=given.keep,
        drop=given.drop,
    )
    return Inspection("years", [Section("A permit's table of years", table=years.table())], years.provenance)


def _kind(paths: Sequence[Path], has_site_options: bool, sheet: str | None) -> str:
    if not paths:
        return "site"
    is_one_table = holds_only_trials(paths[0])
    if is_one_table and any(map(holds_years, read_tables(paths[0], "years"))):
        return "years"
    return "trial" if len(paths) > 1 or sheet or (is_one_table and not has_site_options) else "site"


def kind_of_tables(tables: Sequence[Table]) -> str:
    """What a folder's tables make up. Any one table of a site makes it a site, so that the others are asked for."""
    if any(map(names_sites, tables)):
        return "years"
    roles = {likely_role(table) for table in tables if not holds_years(table)}
    if roles & {"schedule", "carcasses", "area"}:
        return "site"
    if any(map(holds_years, tables)):
        return "years"
    if roles - {None}:
        return "trial"
    return "years" if any(map(has_years, tables)) else "site"


def inspect_input(paths: Sequence[Path], settings: FilePath | None, given: Settings, sheet: str | None) -> Inspection:
    kind = "site"
    try:
        kind = _kind(paths, bool(given.tables or settings), sheet)
        with quietly():
            if kind == "years":
                return _years(paths, given, sheet)
            if kind == "trial":
                return _trials(paths, given, sheet)
            return _site(paths[0] if paths else None, settings, given)
    except InputError as error:
        return Inspection(kind, [], Provenance(), error.problems)
