"""The trial tables of a site, or trials alone, as one record with their size classes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from acmest import checks
from acmest.errors import InputError, option, raise_problems
from acmest.fitting.published import checked_rates
from acmest.fitting.trial_fit import TrialFit, fit_trials
from acmest.io.field.choices import column_for, covariates_asked_for
from acmest.io.field.efficiency import read_searches
from acmest.io.field.events import Clock, parse_events
from acmest.io.field.persistence import read_removals
from acmest.io.field.roles import given_table, no_rows
from acmest.io.field.sizes import size_classes, under_one_heading
from acmest.io.field.source import loaded_tables
from acmest.io.field.table_options import apply_to_tables, checked_columns, idle_options
from acmest.io.tables.sources import TableSource
from acmest.io.tables.table import Table
from acmest.randomness import Seed
from acmest.records.provenance import Provenance
from acmest.records.settings import ByClass, FamilyChoice, Names, Rate, Selection, Settings
from acmest.records.trials import RATES, Trials, TrialTable

_PARTS = {"persistence": "persistence", "efficiency": "proficiency"}


def published_tables(settings: Settings) -> set[str]:
    """The tables for which a published rate stands in."""
    rates = checked_rates(settings.published, settings.published_level).keys()
    return {table for table, role in _PARTS.items() if rates & RATES[role]}


def _in_canonical_order(trial: TrialTable[Any]) -> TrialTable[Any]:
    """Sorted by history, so that a seed gives one result whatever the order of the rows."""
    keys = trial.histories.keys()
    return trial.take(np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64))


def read_trials(tables: Mapping[str, Table], settings: Settings, covariates: Set[str]) -> Trials:
    """A table that cannot be read notes its faults, and gives no trial. Size classes are not yet set."""
    clock = Clock.checked(settings.date_order, settings.tz, bool(settings.ignore_time), binding=False)
    checks.one_of("persistence_unit", settings.persistence_unit or "days", ("days", "hours"))
    trials = Trials(removals=None, searches=None, published=checked_rates(settings.published, settings.published_level))
    for role, table in tables.items():
        try:
            if role == "trial":
                trial, placements = parse_events(table, clock, settings.blind is None or settings.blind, covariates)
                labels = table.take(placements).labels(column_for(table, own) for own in ("time", "event", "found"))
                removals, searches = TrialTable(trial.removals, labels), TrialTable(trial.searches, labels)
                trials = Trials(removals=removals, searches=searches, integrated=True)
            elif role == "persistence":
                trials = replace(trials, removals=_in_canonical_order(read_removals(table, settings, covariates)))
            elif role == "efficiency":
                trials = replace(trials, searches=_in_canonical_order(read_searches(table, settings, covariates)))
        except InputError as error:
            table.log.add(problem for problem in error.problems if problem not in table.problems)
    return trials


def trials_alone(tables: Mapping[str, Table], settings: Settings) -> tuple[Trials, Provenance]:
    """`tables` are by role."""
    settings = replace(settings, columns=(columns := checked_columns(settings.columns)))
    if twice := sorted(tables.keys() & {*published_tables(settings), *(["trial"] if settings.published else [])}):
        raise InputError(f"There is both a {twice[0]} table and a published rate in its place. Give one of them.")
    raise_problems([no_rows(table) for table in tables.values() if not len(table)])
    notes, problems, named = apply_to_tables(tables, settings), list[str](), columns.get("size")
    trials = read_trials(tables, settings, covariates_asked_for(settings))
    if named and not any(table.has([named]) for table in tables.values()):
        raise InputError(f"No trial table has a column {named!r}. Check the spelling.")
    if named or "size" not in columns:
        trials = under_one_heading(named, set(), trials, tables)
    trials = replace(trials, sizes=tuple(size_classes(None, trials, notes, problems)))
    raise_problems([*(problem for table in tables.values() for problem in table.problems), *problems])
    idle = Provenance(warnings=(*notes, *idle_options(tables, settings)))
    return trials, sum((table.provenance for table in tables.values()), Provenance()) + idle


def fit_tables(tables: Mapping[str, Table], settings: Settings, threads: int | None) -> TrialFit:
    trials, provenance = trials_alone(tables, settings)
    return fit_trials(trials, settings, provenance, threads)


def _fit_one(role: str, source: TableSource | None, settings: Settings, threads: int | None) -> TrialFit:
    if published_tables(settings) - {role} or (source is None and not settings.published):
        example = option("published", {RATES[_PARTS[role]][0]: (0.8, 0.7, 0.9)})
        raise InputError(f"Give the {role} table, or its own published rate, as in {example}.")
    tables = {role: given_table(role, table, []) for role, table in loaded_tables({role: source}).items()}
    return fit_tables(tables, settings, threads)


def fit_efficiency(
    source: TableSource | None = None,
    family: ByClass[FamilyChoice] = "search_decay",
    *,
    formulas: ByClass[Names] | None = None,
    size: Names | None = None,
    fixed: Mapping[str, ByClass[float]] | None = None,
    pool_sizes: bool = False,
    published: Mapping[str, ByClass[Rate]] | None = None,
    published_level: float | None = None,
    columns: Mapping[str, Names | None] | None = None,
    ignore_columns: Names | None = None,
    missing: Names | float | None = None,
    keep: Selection | None = None,
    drop: Selection | None = None,
    date_order: str | None = None,
    replicates: int = 1000,
    seed: Seed = None,
    threads: int | None = None,
) -> TrialFit:
    """Fit a searcher efficiency trial alone, from a path or a DataFrame. `formulas` are for p and k.

    Each size class has its own fit, and `size` keeps only some. A `family` of "best" chooses among the sub-formulas.
    `published={"efficiency": (estimate, low, high)}` stands in for the table.
    """
    return _fit_one("efficiency", source, replace(Settings.among(locals()), proficiency=family), threads)


def fit_persistence(
    source: TableSource | None = None,
    family: ByClass[FamilyChoice] | None = None,
    *,
    formulas: ByClass[Names] | None = None,
    size: Names | None = None,
    fixed: Mapping[str, ByClass[float]] | None = None,
    pool_sizes: bool = False,
    published: Mapping[str, ByClass[Rate]] | None = None,
    published_level: float | None = None,
    columns: Mapping[str, Names | None] | None = None,
    ignore_columns: Names | None = None,
    missing: Names | float | None = None,
    keep: Selection | None = None,
    drop: Selection | None = None,
    date_order: str | None = None,
    persistence_unit: str | None = None,
    check_days: float | Sequence[float] | None = None,
    tz: str | None = None,
    ignore_time: bool = False,
    replicates: int = 1000,
    seed: Seed = None,
    threads: int | None = None,
) -> TrialFit:
    """Fit a carcass persistence trial alone, from a path or a DataFrame. `formulas` are for l and s.

    The default `family` is Weibull, and "best" chooses among the families and sub-formulas. Each size class has its own
    fit, and `size` keeps only some. `published={"median_days": (estimate, low, high)}` stands in for the table.
    """
    return _fit_one("persistence", source, replace(Settings.among(locals()), persistence=family), threads)
