"""Simulated fieldwork: a scenario's trials and season, as records."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from acmest.area.geometry import plots_of
from acmest.checks import Bools, Ints
from acmest.fitting.uncertainty.simulated_trials import simulated_outcomes
from acmest.kernels.visits import FOUND, UNSEEN
from acmest.records.covariates import Covariates, Owner
from acmest.records.distances import Distances
from acmest.records.histories import Removals, Searches, Visits, observe
from acmest.records.labels import Labels, Texts, natural_order
from acmest.records.season import Finds, Schedule
from acmest.records.site import Site
from acmest.records.trials import Trials, TrialTable
from acmest.studies.kinds import SIZE
from acmest.studies.scenario import Scenario
from acmest.studies.simulated_season import SeasonRun, Seasons, plot_shapes, run_seasons

START = datetime.date(2021, 4, 1)
SEARCH_HOURS = 4  # after a placement's 08:00
CHECK_HOURS = 8
_EARLY_CHECKS = (0, 1, 2, 3, 5, 7, 10)


class TrialRun(NamedTuple):
    placed: Ints  # each carcass's day
    kinds: Ints
    visits: Visits
    found: Bools

    def followed_by(self, other: "TrialRun") -> "TrialRun":
        placed, kinds, found = (np.concatenate([self[i], other[i]]) for i in (0, 1, 3))  # type: ignore[arg-type]
        return TrialRun(placed, kinds, self.visits.followed_by(other.visits), found)

    def take(self, carcasses: Ints) -> "TrialRun":
        """`carcasses` are in order."""
        kept = np.isin(self.visits.owners, carcasses)
        return TrialRun(self.placed[carcasses], self.kinds[carcasses], self.visits.take(carcasses), self.found[kept])


def _trial_of_kind(rng: np.random.Generator, scenario: Scenario, number: int, carcasses: int) -> TrialRun:
    """Carcasses go out on any day between searches. Checks come often, then weekly, and after each search."""
    placed = rng.integers(scenario.interval, size=carcasses)
    age = np.arange(scenario.trial_days + 1)
    kind = scenario.kinds[number]
    searched = (placed[:, None] + age) % scenario.interval == 0
    routine = age % 7 == 0
    routine[[day for day in _EARLY_CHECKS if day < age.size]] = True
    owner, slot = np.divmod(np.flatnonzero(np.stack([searched, searched | routine], axis=-1)), 2 * age.size)
    is_search = slot & 1 == 0
    planned = Visits.grouped(
        carcasses, owner, (slot >> 1) + np.where(is_search, SEARCH_HOURS, CHECK_HOURS) / 24, is_search
    )
    outcomes = simulated_outcomes(rng, kind.model, planned, 1, (kind.odds, kind.lifetime))[0]
    made = outcomes != UNSEEN
    return TrialRun(placed, np.full(carcasses, number), planned.where(made), outcomes[made] == FOUND)


def carcasses_of_kinds(scenario: Scenario) -> Ints:
    """Each size class has `trial_carcasses`, spread evenly over the levels of the covariates."""
    in_class = len(scenario.kinds) // len(scenario.sizes or [""])
    each, more = divmod(scenario.trial_carcasses, in_class)
    return each + (np.arange(len(scenario.kinds)) % in_class < more)


def _run_trials(rng: np.random.Generator, scenario: Scenario, runs: int) -> TrialRun:
    """As one trial, which holds each kind's carcasses of all runs together."""
    counts = (runs * carcasses_of_kinds(scenario)).tolist()
    return reduce(TrialRun.followed_by, [_trial_of_kind(rng, scenario, *pair) for pair in enumerate(counts)])


def schedule_of(season: SeasonRun) -> Schedule:
    by_unit = {f"T{number + 1}": days for number, days in enumerate(season.search_days)}
    return Schedule.of("the simulated site", START, np.unique(np.concatenate(season.search_days)), by_unit)


@dataclass(frozen=True, eq=False)
class Fieldwork:
    scenario: Scenario
    trial: TrialRun
    efficiency_trial: TrialRun | None  # where the trials are separate
    season: SeasonRun

    @classmethod
    def simulated(cls, rng: np.random.Generator, scenario: Scenario) -> "Fieldwork":
        return Batch.simulated(rng, scenario, 1).fieldwork(0)

    @property
    def unit_names(self) -> list[str]:
        return [f"T{number + 1}" for number in range(self.scenario.units)]

    def labels(self, kinds: Ints) -> dict[str, Texts]:
        every = self.scenario.kinds
        return {name: np.array([kind.labels[name] for kind in every], dtype=object)[kinds] for name in every[0].labels}

    def area_shares(self) -> dict[str, float]:
        shares = {kind.labels.get(SIZE, ""): kind.area_share for kind in self.scenario.kinds}
        return {size: shares[size] for size in sorted(shares, key=natural_order)}

    def histories(self) -> tuple[Removals, Searches, Ints]:
        """With the kinds of the carcasses searched for. An efficiency trial lists only those that had a search."""
        removals, searches = observe(self.trial.visits, self.trial.found)
        if (second := self.efficiency_trial) is None:
            return removals, searches, self.trial.kinds
        searches = observe(second.visits, second.found, blind=False)[1]
        there = np.flatnonzero(searches.lengths)
        return removals, searches.take(there), second.kinds[there]

    def _distances(self, finds: Finds, counted: Ints) -> Distances | None:
        if self.season.metres is None:
            return None
        shapes = zip(self.unit_names, plot_shapes(self.scenario), strict=True)
        return Distances(
            source="the simulated site",
            plots=plots_of("the simulated site", {unit: {"": shape} for unit, shape in shapes}),
            sizes=tuple(self.area_shares()),
            units=finds.units,
            classes=finds.sizes,
            grounds=0 * finds.units,
            rings=self.season.metres[counted].astype(np.int64),
            items=finds.items,
        )

    @cached_property
    def site(self) -> Site:
        """What `read_site` would make of the run's tables, without writing them."""

        def labelled(kinds: Ints) -> Labels:
            return Labels("the simulated site", np.arange(kinds.size), self.labels(kinds))

        season = self.season
        shares = self.area_shares()
        removals, searches, searched = self.histories()
        classes = np.array([list(shares).index(kind.labels.get(SIZE, "")) for kind in self.scenario.kinds])
        listed = Finds(season.units, season.days, classes[season.kinds], np.arange(season.units.size))
        counted = np.flatnonzero(season.days > 0)
        finds = replace(listed.take(counted), items=np.arange(counted.size))
        return Site(
            name="Simulated site",
            schedule=schedule_of(season),
            finds=finds,
            cleared=listed.take(np.flatnonzero(season.days == 0)),
            distances=self._distances(finds, counted),
            covariates=Covariates({("carcasses", Owner.FIND): labelled(season.kinds[counted])}),
            trials=Trials(
                removals=TrialTable(removals, labelled(self.trial.kinds)),
                searches=TrialTable(searches, labelled(searched)),
                integrated=self.efficiency_trial is None,
                sizes=tuple(shares),
                size_column=SIZE if self.scenario.sizes else None,
            ),
            area=np.tile(list(shares.values()), (self.scenario.units, 1)),
        )


@dataclass(frozen=True, eq=False)
class Batch:
    """The fieldwork of several runs, which is far quicker to simulate together."""

    scenario: Scenario
    trial: TrialRun
    efficiency_trial: TrialRun | None
    seasons: Seasons

    @classmethod
    def simulated(cls, rng: np.random.Generator, scenario: Scenario, runs: int) -> "Batch":
        trial = _run_trials(rng, scenario, runs)
        second = _run_trials(rng, scenario, runs) if scenario.trial == "separate" else None
        return cls(scenario, trial, second, run_seasons(rng, scenario, runs))

    @cached_property
    def carcasses(self) -> Ints:
        """[run, carcass]: where each run's are in either trial."""
        counts = carcasses_of_kinds(self.scenario)
        runs = np.arange(len(self.seasons.starts))[:, None]
        before = (counts.cumsum() - counts).repeat(counts)
        return np.arange(before.size) + before * (runs.size - 1) + runs * counts.repeat(counts)

    def fieldwork(self, run: int) -> Fieldwork:
        carcasses = self.carcasses[run]
        second = self.efficiency_trial and self.efficiency_trial.take(carcasses)
        return Fieldwork(self.scenario, self.trial.take(carcasses), second, self.seasons.of_run(run))
