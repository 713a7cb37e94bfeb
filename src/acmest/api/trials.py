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
    """Fit a searcher efficiency trial alone. Each size class has its own fit.

    Args:
        source: A path or a data frame.
        family: The family of proficiency. "best" chooses among the sub-formulas.
        formulas: Covariates of p and k, as in "p ~ Visibility".
        size: Fit only these size classes.
        fixed: Parameters to hold at a value.
        pool_sizes: True makes one fit for all size classes.
        published: A rate that stands in for the table, as in {"efficiency": (estimate, low, high)}.
        published_level: The probability of a published interval (default 0.95).
        columns: Headings by role, which override a guess.
        ignore_columns: Headings that are mere labels.
        missing: Codes for an empty cell.
        keep, drop: Rows to select, as in {"Status": "dead"}.
        date_order: "mdy", "dmy" or "ymd", where the dates could be read two ways.
        replicates: The number of bootstrap replicates.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A `TrialFit`.

    Example:
        >>> tables = ac.simulate_site(ac.Scenario(trial="separate"), seed=1)
        >>> ac.fit_efficiency(tables["efficiency"], seed=1).table()["parameter"].tolist()
        ['p', 'k', 'bleed_through']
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
    """Fit a carcass persistence trial alone. Each size class has its own fit.

    Args:
        source: A path or a data frame.
        family: Weibull by default. "best" chooses among the families and the sub-formulas.
        formulas: Covariates of the location l and the scale s, as in "l ~ Season".
        size: Fit only these size classes.
        fixed: Parameters to hold at a value.
        pool_sizes: True makes one fit for all size classes.
        published: A rate that stands in for the table, as in {"median_days": (estimate, low, high)}.
        published_level: The probability of a published interval (default 0.95).
        columns: Headings by role, which override a guess.
        ignore_columns: Headings that are mere labels.
        missing: Codes for an empty cell.
        keep, drop: Rows to select, as in {"Status": "dead"}.
        date_order: "mdy", "dmy" or "ymd", where the dates could be read two ways.
        persistence_unit: The unit of the times, if it is not days.
        check_days: The ages at which carcasses were checked, where the table gives only one time for each.
        tz, ignore_time: As for `read_trial`.
        replicates: The number of bootstrap replicates.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A `TrialFit`.

    Example:
        >>> tables = ac.simulate_site(ac.Scenario(trial="separate"), seed=1)
        >>> ac.fit_persistence(tables["persistence"], seed=1).table()["parameter"].tolist()
        ['shape', 'rate', 'median_days', 'lasts_to_7_day_search']
    """
    return _fit_one("persistence", source, replace(Settings.among(locals()), persistence=family), threads)
