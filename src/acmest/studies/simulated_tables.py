"""Simulated fieldwork, as the tables that a crew would keep."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, randomness
from acmest.checks import Ints
from acmest.errors import InputError
from acmest.randomness import Seed
from acmest.studies.curtailment import Curtailment
from acmest.studies.fieldwork import CHECK_HOURS, SEARCH_HOURS, START, Batch, Fieldwork
from acmest.studies.scenario import Scenario
from acmest.studies.simulated_season import PAD, RADIUS, ROAD_WIDTH, ROADS

_SPECIES = "SIMULATED"


def _dates(days: Ints) -> list[str]:
    return (np.datetime64(START) + days).astype(str).tolist()


def _numbered(prefix: str, numbers: Ints, columns: Mapping[str, object]) -> pd.DataFrame:
    return pd.DataFrame({"ID": [f"{prefix}{number + 1:03}" for number in numbers.tolist()], **columns})


def _event_table(work: Fieldwork) -> pd.DataFrame:
    trial = work.trial
    size = work.trial.placed.size
    visits = work.trial.visits
    owner = np.r_[np.arange(size), visits.owners]
    age = np.r_[np.zeros(size), visits.ages]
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
    by_search = {f"s{j}": pd.array(of_search, "Int64") for j, of_search in enumerate(outcomes.T, 1)}
    return {
        "persistence": _numbered("P", np.arange(len(removals)), work.labels(work.trial.kinds) | times),
        "efficiency": _numbered("E", np.arange(len(searches)), work.labels(searched) | by_search),
    }


def _schedule(work: Fieldwork) -> pd.DataFrame:
    """Separate trials with one plan for all units get GenEst's wide layout."""
    days = work.season.search_days
    if work.efficiency_trial and not work.scenario.stray_days:
        return pd.DataFrame({"SearchDate": _dates(days[0]), **dict.fromkeys(work.unit_names, 1)})
    units = np.repeat(work.unit_names, [of_unit.size for of_unit in days])
    return pd.DataFrame({"Unit": units, "SearchDate": _dates(np.concatenate(days))})


def _ground(work: Fieldwork) -> dict[str, pd.DataFrame]:
    """The area shares, or the plots to fit them from."""
    units = pd.DataFrame({"Unit": work.unit_names})
    if (full := work.scenario.full_plots) is None:
        return {"area": units.assign(**{size or "Share": share for size, share in work.area_shares().items()})}
    plots = units.assign(radius=RADIUS, shape=np.where(units.index < full, "circular", "RP"))
    roads = pd.DataFrame({"padrad": PAD, "roadwidth": ROAD_WIDTH, "n_road": ROADS}, index=units.index[full:])
    return {"plots": plots.join(roads.astype("Int64"))}


def site_tables(work: Fieldwork) -> dict[str, pd.DataFrame]:
    season = work.season
    finds = {"Unit": np.array(work.unit_names)[season.units], "DateFound": _dates(season.days), "Species": _SPECIES}
    finds |= work.labels(season.kinds)
    if season.metres is not None:
        finds["Distance"] = season.metres
    trials = _separate_tables(work) if work.efficiency_trial else {"trial": _event_table(work)}
    carcasses = _numbered("F", np.arange(season.days.size), finds)
    return trials | {"schedule": _schedule(work), "carcasses": carcasses} | _ground(work)


def _treatments(work: Fieldwork, names: tuple[str, ...], arms: Ints) -> pd.DataFrame:
    """A row for each stretch of nights under one treatment. `arms` is [unit, night]."""
    units, firsts = np.nonzero(np.diff(arms, prepend=-1))
    lasts = np.nonzero(np.diff(arms, append=-1))[1]
    nights = {"FirstNight": _dates(firsts), "LastNight": _dates(lasts)}
    return pd.DataFrame(
        {"Unit": np.array(work.unit_names)[units], **nights, "Treatment": np.array(names)[arms[units, firsts]]}
    )


def _stream(scenario: Scenario | None, seed: Seed) -> np.random.Generator:
    checks.instance_of("scenario", scenario, Scenario | None, "a Scenario")
    return randomness.stream(randomness.resolve_seed(seed), "fieldwork")


def simulate_trial(scenario: Scenario | None = None, seed: Seed = None) -> pd.DataFrame:
    """Simulate an integrated trial.

    Args:
        scenario: The truth, and the trial's size and length.
        seed: A whole number or a NumPy Generator. With None, one is drawn.

    Returns:
        The table of events that `read_trial` reads.

    Example:
        >>> len(ac.read_trial(ac.simulate_trial(ac.Scenario(trial_carcasses=40), seed=1)))
        40
    """
    work = Fieldwork.simulated(_stream(scenario, seed), scenario or Scenario())
    if work.efficiency_trial:
        raise InputError("Separate trials are two tables. simulate_site gives them, as efficiency and persistence.")
    return _event_table(work)


def simulate_site(
    scenario: Scenario | None = None,
    seed: Seed = None,
    *,
    reductions: ArrayLike | None = None,
    rotation: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Simulate a site's season and trials, carcass by carcass.

    Args:
        scenario: The truth, in which `scenario.deaths` animals die.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        reductions, rotation: An experiment to run on the site, as for `simulate_experiment`. It adds a table of
            treatments, and spares some of those animals.

    Returns:
        The tables, for `read_site(**tables)`.

    Example:
        >>> sorted(ac.simulate_site(ac.Scenario(deaths=50), seed=1))
        ['area', 'carcasses', 'schedule', 'trial']
    """
    rng = _stream(scenario, seed)
    batch = Batch.simulated(rng, scenario or Scenario(), 1)
    if reductions is None and rotation is None:
        return site_tables(batch.fieldwork(0))
    curtailment = Curtailment.checked(batch.scenario, [] if reductions is None else reductions, rotation)
    batch, arms = curtailment.applied(rng, batch)
    work = batch.fieldwork(0)
    return site_tables(work) | {"treatments": _treatments(work, curtailment.names, arms[0])}
