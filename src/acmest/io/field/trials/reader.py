"""The trial tables of a site, or trials alone, as one record with their size classes."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace

import numpy as np

from acmest import checks
from acmest.errors import InputError, raise_problems
from acmest.io.field.columns.choices import column_for, covariates_asked_for
from acmest.io.field.columns.sizes import size_classes, under_one_heading
from acmest.io.field.columns.table_options import apply_to_tables, checked_columns, idle_options
from acmest.io.field.trials.efficiency import read_searches
from acmest.io.field.trials.events import Clock, parse_events
from acmest.io.field.trials.persistence import read_removals
from acmest.io.tables.named import no_rows
from acmest.io.tables.table import Table
from acmest.records.provenance import Provenance
from acmest.records.published import RATES, checked_rates
from acmest.records.settings import Settings
from acmest.records.trials import Kind, Trials, TrialTable

PART_OF = {"persistence": "persistence", "efficiency": "proficiency"}


def published_tables(settings: Settings) -> set[str]:
    """The tables for which a published rate stands in."""
    rates = checked_rates(settings.published, settings.published_level).keys()
    return {table for table, role in PART_OF.items() if rates & RATES[role]}


def _in_canonical_order(trial: TrialTable[Kind]) -> TrialTable[Kind]:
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
                labels = table.take(placements).labels(column_for(table, part) for part in ("time", "event", "found"))
                removals = TrialTable(trial.removals, labels)
                searches = TrialTable(trial.searches, labels)
                trials = Trials(
                    removals=removals, searches=searches, integrated=True, visits=trial.visits, blind=trial.blind
                )
            elif role == "persistence":
                trials = replace(trials, removals=_in_canonical_order(read_removals(table, settings, covariates)))
            elif role == "efficiency":
                trials = replace(trials, searches=_in_canonical_order(read_searches(table, settings, covariates)))
        except InputError as error:
            table.log.add(problem for problem in error.problems if problem not in table.problems)
    return trials


def trials_alone(tables: Mapping[str, Table], settings: Settings) -> tuple[Trials, Provenance]:
    """`tables` are by role."""
    columns = checked_columns(settings.columns)
    settings = replace(settings, columns=columns)
    if twice := sorted(tables.keys() & {*published_tables(settings), *(["trial"] if settings.published else [])}):
        raise InputError(f"There is both a {twice[0]} table and a published rate in its place. Give one of them.")
    raise_problems([no_rows(table) for table in tables.values() if not len(table)])
    notes = apply_to_tables(tables, settings)
    problems: list[str] = []
    named = str(columns.get("size") or "")
    trials = read_trials(tables, settings, covariates_asked_for(settings))
    if named and not any(table.has([named]) for table in tables.values()):
        raise InputError(f"No trial table has a column {named!r}. Check the spelling.")
    if named or "size" not in columns:
        trials = under_one_heading(named or None, set(), trials, tables)
    trials = replace(trials, sizes=tuple(size_classes(None, trials, notes, problems)))
    raise_problems([*(problem for table in tables.values() for problem in table.problems), *problems])
    idle = Provenance(warnings=(*notes, *idle_options(tables, settings)))
    return trials, sum((table.provenance for table in tables.values()), Provenance()) + idle
