"""Simulated fieldwork: a scenario's trial and season, as records or as the tables that a crew would keep."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from acmest import checks, randomness
from acmest.checks import Bools, Floats, Ints
from acmest.fitting.parametric import simulated_outcomes
from acmest.kernels import simulate
from acmest.kernels.visits import FOUND, UNSEEN
from acmest.model.families import kernel_codes, kernel_parameters
from acmest.records.covariates import Covariates, Owner
from acmest.records.histories import Visits, observe
from acmest.records.labels import Labels
from acmest.records.season import Finds, Schedule
from acmest.records.site import Site
from acmest.records.trials import Trials, TrialTable
from acmest.studies.scenario import Scenario

START = datetime.date(2021, 4, 1)
_SEARCH_HOURS, _CHECK_HOURS = 4, 8  # after a placement's 08:00
_EARLY_CHECKS = (0, 1, 2, 3, 5, 7, 10)
_LISTED_SEARCHES = 5
_SPECIES = "SIMULATED"


@dataclass(frozen=True, eq=False)
class TrialRun:
    placed: Ints  # each carcass's day
    visits: Visits
    found: Bools


@dataclass(frozen=True, eq=False)
class SeasonRun:
    search_days: list[Ints]  # for each unit
    units: Ints  # and day, of each find
    days: Ints


def run_trial(rng: np.random.Generator, scenario: Scenario) -> TrialRun:
    """Carcasses go out on any day between searches. Checks come often, then weekly, and after each search."""
    placed = rng.integers(scenario.interval, size=scenario.trial_carcasses)
    age = np.arange(scenario.trial_days + 1)
    searched = (placed[:, None] + age) % scenario.interval == 0
    checked = searched | np.isin(age, _EARLY_CHECKS) | (age % 7 == 0)
    owner, day, is_check = np.nonzero(np.stack([searched, checked], axis=-1))
    planned = Visits.grouped(
        placed.size, owner, day + np.where(is_check, _CHECK_HOURS, _SEARCH_HOURS) / 24, is_check == 0
    )
    outcomes = simulated_outcomes(rng, scenario.model, planned, 1, scenario.heterogeneity)[0]
    made = outcomes != UNSEEN
    return TrialRun(placed, planned.where(made), outcomes[made] == FOUND)


def _arrivals(rng: np.random.Generator, scenario: Scenario) -> Floats:
    """Seasonal arrivals put 70% of deaths in a migration peak two thirds of the way through."""
    flat, peak = rng.random(scenario.deaths), rng.beta(20, 10, scenario.deaths)
    return scenario.span * np.where(rng.random(scenario.deaths) < 0.7 * (scenario.arrivals == "seasonal"), peak, flat)


def run_season(rng: np.random.Generator, scenario: Scenario) -> SeasonRun:
    """Each unit's searches stray from the even plan by up to `jitter` days. All are searched on the last day."""
    plan, jitter = np.arange(scenario.interval, scenario.span, scenario.interval), scenario.stray_days
    strayed = np.clip(plan + rng.integers(-jitter, jitter + 1, (scenario.units, plan.size)), 0, scenario.span)
    search_days = [np.union1d(days, [0, scenario.span]) for days in strayed]
    arrivals, homes = _arrivals(rng, scenario), rng.integers(scenario.units, size=scenario.deaths)
    truth, found = np.array([*kernel_parameters(scenario.model), scenario.heterogeneity]), []
    for unit, days in enumerate(search_days):
        own = arrivals[homes == unit]
        found_on = np.empty(own.size, dtype=np.int64)
        simulate.follow_deaths(
            rng, *kernel_codes(scenario.model), truth, days.astype(float), own, scenario.area_share, found_on
        )
        found.append(np.sort(days[found_on[found_on >= 0]]))
    return SeasonRun(
        search_days, np.repeat(np.arange(scenario.units), [days.size for days in found]), np.concatenate(found)
    )


def _unit_names(scenario: Scenario) -> list[str]:
    return [f"T{number + 1}" for number in range(scenario.units)]


def as_site(scenario: Scenario, trial: TrialRun, season: SeasonRun) -> Site:
    """What `read_site` would make of the run's tables, without writing them."""

    def unlabelled(size: int) -> Labels:
        return Labels("the simulated site", np.arange(size), {})

    days, found = np.unique(np.concatenate(season.search_days)), season.units.size
    searched = dict(zip(_unit_names(scenario), season.search_days, strict=True))
    removals, searches = observe(trial.visits, trial.found)
    placed = unlabelled(len(removals))
    return Site(
        name="Simulated site",
        schedule=Schedule.of("the simulated site", START, days, searched),
        finds=Finds(season.units, season.days, np.zeros_like(season.units), np.arange(found)),
        covariates=Covariates({("carcasses", Owner.FIND): unlabelled(found)}),
        trials=Trials(removals=TrialTable(removals, placed), searches=TrialTable(searches, placed), integrated=True),
        area=np.full((scenario.units, 1), scenario.area_share),
    )


def _dates(days: Ints) -> list[str]:
    return (np.datetime64(START) + days).astype(str).tolist()


def _event_table(trial: TrialRun) -> pd.DataFrame:
    size, visits = trial.placed.size, trial.visits
    owner, age = np.r_[np.arange(size), visits.owners], np.r_[np.zeros(size), visits.ages]
    event = np.r_[np.zeros(size, dtype=np.int64), np.where(visits.flags, 1, 2)]
    table = pd.DataFrame(
        {
            "Date": _dates(trial.placed[owner] + age.astype(np.int64)),
            "Time": np.array([f"{8 + hours:02}:00" for hours in (0, _SEARCH_HOURS, _CHECK_HOURS)])[event],
            "ID": [f"C{number + 1:03}" for number in owner.tolist()],
            "Species": _SPECIES,
            "Event": np.array(["Place", "Search", "Check"])[event],
            "Found": np.r_[np.ones(size, dtype=bool), trial.found],
        }
    )
    return table.iloc[np.lexsort((age, owner))].reset_index(drop=True)


def _runs(scenario: Scenario | None, seed: int | None) -> tuple[Scenario, TrialRun, np.random.Generator]:
    checks.instance_of("scenario", scenario, Scenario | None, "a Scenario")
    scenario, rng = scenario or Scenario(), randomness.stream(randomness.resolve_seed(seed), "fieldwork")
    return scenario, run_trial(rng, scenario), rng


def simulate_trial(scenario: Scenario | None = None, seed: int | None = None) -> pd.DataFrame:
    """A simulated integrated trial, as the event table that `read_trial` reads."""
    return _event_table(_runs(scenario, seed)[1])


def separate_trial_tables(scenarios: Mapping[str, Scenario], seed: int) -> dict[str, pd.DataFrame]:
    """A simulated site in GenEst's layout, with a scenario for each size class. They share one even schedule."""
    rng, parts = randomness.stream(seed, "separate trials"), dict[str, list[pd.DataFrame]]()
    for size, scenario in scenarios.items():
        trial, season, units = (
            run_trial(rng, scenario),
            run_season(rng, replace(scenario, jitter=0)),
            _unit_names(scenario),
        )
        removals, searches = observe(trial.visits, trial.found, blind=False)
        outcomes = np.full((len(searches), _LISTED_SEARCHES), np.nan)
        early = searches.where(searches.ranks < _LISTED_SEARCHES)
        outcomes[early.owners, early.ranks] = early.flags
        columns = {
            "persistence": {
                "LastPresent": removals.last_present.round(2),
                "FirstAbsent": removals.first_absent.round(2),
            },
            "efficiency": {
                f"s{j}": pd.array(own, "Int64") for j, own in enumerate(outcomes[searches.lengths > 0].T, 1)
            },
            "carcasses": {"Unit": np.array(units)[season.units], "DateFound": _dates(season.days), "Species": _SPECIES},
        }
        for role, own in columns.items():
            parts.setdefault(role, []).append(pd.DataFrame({"Size": size, **own}))
    tables = {role: pd.concat(own, ignore_index=True) for role, own in parts.items()}
    for role, table in tables.items():
        table.insert(0, "ID", [f"{role[0].upper()}{number + 1:03}" for number in range(len(table))])
    shares = {size: scenario.area_share for size, scenario in scenarios.items()}
    schedule = pd.DataFrame({"SearchDate": _dates(season.search_days[0]), **dict.fromkeys(units, 1)})
    return tables | {"schedule": schedule, "area": pd.DataFrame({"Unit": units, **shares})}


def simulate_site(scenario: Scenario | None = None, seed: int | None = None) -> dict[str, pd.DataFrame]:
    """A simulated site where `scenario.deaths` animals died, as tables for `read_site(**tables)`."""
    scenario, trial, rng = _runs(scenario, seed)
    season, units = run_season(rng, scenario), np.array(_unit_names(scenario))
    searched_units = np.repeat(units, [days.size for days in season.search_days])
    identities = [f"F{number + 1:03}" for number in range(season.days.size)]
    return {
        "trial": _event_table(trial),
        "schedule": pd.DataFrame({"Unit": searched_units, "SearchDate": _dates(np.concatenate(season.search_days))}),
        "carcasses": pd.DataFrame(
            {"ID": identities, "Unit": units[season.units], "DateFound": _dates(season.days), "Species": _SPECIES}
        ),
        "area": pd.DataFrame({"Unit": units, "Share": scenario.area_share}),
    }
