"""Simulated fieldwork, as the tables that a crew would keep."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, randomness
from acmest.checks import Ints
from acmest.errors import InputError
from acmest.randomness import Seed
from acmest.studies.fieldwork import CHECK_HOURS, SEARCH_HOURS, START, Fieldwork
from acmest.studies.scenario import Scenario

_SPECIES = "SIMULATED"
_RADIUS, _PAD, _ROAD_WIDTH = 80, 12, 5  # metres


def _dates(days: Ints) -> list[str]:
    return (np.datetime64(START) + days).astype(str).tolist()


def _numbered(prefix: str, numbers: Ints, columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({"ID": [f"{prefix}{number + 1:03}" for number in numbers.tolist()], **columns})


def _event_table(work: Fieldwork) -> pd.DataFrame:
    trial, size, visits = work.trial, work.trial.placed.size, work.trial.visits
    owner, age = np.r_[np.arange(size), visits.owners], np.r_[np.zeros(size), visits.ages]
    event = np.r_[np.zeros(size, dtype=np.int64), np.where(visits.flags, 1, 2)]
    columns = {
        "Species": _SPECIES,
        "Event": np.array(["Place", "Search", "Check"])[event],
        "Found": np.r_[np.ones(size, dtype=bool), trial.found],
    }
    table = _numbered("C", owner, columns | work.labels(trial.kinds[owner]))
    table.insert(0, "Time", np.array([f"{8 + hours:02}:00" for hours in (0, SEARCH_HOURS, CHECK_HOURS)])[event])
    table.insert(0, "Date", _dates(trial.placed[owner] + age.astype(np.int64)))
    return table.iloc[np.lexsort((age, owner))].reset_index(drop=True)


def _separate_tables(work: Fieldwork) -> dict[str, pd.DataFrame]:
    removals, searches, searched = work.histories()
    outcomes = np.full((len(searches), searches.lengths.max(initial=1)), np.nan)
    outcomes[searches.owners, searches.ranks] = searches.flags
    times = {"LastPresent": removals.last_present.round(4), "FirstAbsent": removals.first_absent.round(4)}
    by_search = {f"s{j}": pd.array(own, "Int64") for j, own in enumerate(outcomes.T, 1)}
    return {
        "persistence": _numbered("P", np.arange(len(removals)), work.labels(work.trial.kinds) | times),
        "efficiency": _numbered("E", np.arange(len(searches)), work.labels(searched) | by_search),
    }


def _schedule(work: Fieldwork) -> pd.DataFrame:
    """Separate trials with one plan for all units get GenEst's wide layout."""
    days = work.season.search_days
    if work.efficiency_trial and not work.scenario.stray_days:
        return pd.DataFrame({"SearchDate": _dates(days[0]), **dict.fromkeys(work.unit_names, 1)})
    units = np.repeat(work.unit_names, [own.size for own in days])
    return pd.DataFrame({"Unit": units, "SearchDate": _dates(np.concatenate(days))})


def site_tables(work: Fieldwork) -> dict[str, pd.DataFrame]:
    season, units = work.season, np.array(work.unit_names)
    finds = {"Unit": units[season.units], "DateFound": _dates(season.days), "Species": _SPECIES}
    return (_separate_tables(work) if work.efficiency_trial else {"trial": _event_table(work)}) | {
        "schedule": _schedule(work),
        "carcasses": _numbered("F", np.arange(season.days.size), finds | work.labels(season.kinds)),
        "area": pd.DataFrame({"Unit": units} | {size or "Share": share for size, share in work.area_shares().items()}),
    }


def with_plots(tables: dict[str, pd.DataFrame], seed: int) -> dict[str, pd.DataFrame]:
    """A site that was searched everywhere, cut down to plots: circles, and roads and pads at every second unit.

    Each find gets a distance and a direction, and stays if it lay on its plot. The plots take the area table's place.
    """
    rng, finds, units = randomness.stream(seed, "distances"), tables["carcasses"], tables["area"]["Unit"]
    roads = pd.DataFrame({"padrad": _PAD, "roadwidth": _ROAD_WIDTH, "n_road": 2}, index=units.index[1::2])
    plots = pd.DataFrame({"Unit": units, "radius": _RADIUS, "shape": "circular"}).join(roads.astype("Int64"))
    plots.loc[roads.index, "shape"] = "RP"
    metres = rng.gamma(3, np.where(finds.get("Size", "") == "bird", 14, 11), len(finds)).round(1)
    across = np.abs(metres * np.sin(rng.uniform(0, 2 * np.pi, len(finds))))
    open_ground = ~finds["Unit"].isin(units[roads.index]) | (metres < _PAD) | (across < _ROAD_WIDTH / 2)
    kept = finds.assign(Distance=metres)[open_ground & (metres < _RADIUS)]
    return {role: table for role, table in tables.items() if role != "area"} | {"carcasses": kept, "plots": plots}


def _fieldwork(scenario: Scenario | None, seed: Seed) -> Fieldwork:
    checks.instance_of("scenario", scenario, Scenario | None, "a Scenario")
    return Fieldwork.simulated(randomness.stream(randomness.resolve_seed(seed), "fieldwork"), scenario or Scenario())


def simulate_trial(scenario: Scenario | None = None, seed: Seed = None) -> pd.DataFrame:
    """A simulated integrated trial, as the event table that `read_trial` reads."""
    if (work := _fieldwork(scenario, seed)).efficiency_trial:
        raise InputError("Separate trials are two tables. simulate_site gives them, as efficiency and persistence.")
    return _event_table(work)


def simulate_site(scenario: Scenario | None = None, seed: Seed = None) -> dict[str, pd.DataFrame]:
    """A simulated site where `scenario.deaths` animals died, as tables for `read_site(**tables)`."""
    return site_tables(_fieldwork(scenario, seed))
