"""Fitting separate trials without a site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from acmest.errors import InputError, option
from acmest.fitting.results.trial_fit import TrialFit, fit_trials
from acmest.io.field.site.table_roles import given_table
from acmest.io.field.trials.reader import PART_OF, published_tables, trials_alone
from acmest.io.tables.named import loaded_tables
from acmest.io.tables.sources import TableSource
from acmest.io.tables.table import Table
from acmest.randomness import Seed
from acmest.records.published import RATES
from acmest.records.settings import ByClass, FamilyChoice, Names, Rate, Selection, Settings


def fit_tables(
    tables: Mapping[str, Table], settings: Settings, threads: int | None, parametric: bool = False
) -> TrialFit:
    trials, provenance = trials_alone(tables, settings)
    return fit_trials(trials, settings, provenance, threads, parametric)


def _fit_one(role: str, source: TableSource | None, settings: Settings, threads: int | None) -> TrialFit:
    if published_tables(settings) - {role} or (source is None and not settings.published):
        example = option("published", {RATES[PART_OF[role]][0]: (0.8, 0.7, 0.9)})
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
