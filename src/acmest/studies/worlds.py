"""What the studies share: a scenario's batches of runs, and the summaries of a figure over runs."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from acmest import randomness
from acmest.checks import Floats
from acmest.fitting.selection.classes import ClassFitter
from acmest.records.settings import EVEN
from acmest.studies.fieldwork import Fieldwork
from acmest.studies.plan import Plan, settings_of
from acmest.studies.scenario import DAYS_BEFORE, Scenario, scenario_to_plain

_RUNS_IN_BATCH = 20
_LARGEST_IN_BATCH = 100_000  # a run with more trial days of carcasses is a batch by itself


def _batch_size(scenario: Scenario) -> int:
    visits = scenario.trial_carcasses * len(scenario.sizes or [""]) * scenario.trial_days
    searches = scenario.units * scenario.span // min(scenario.interval, scenario.peak_interval or scenario.interval)
    deaths = scenario.deaths * (1 + scenario.deaths_before * DAYS_BEFORE // scenario.span)
    return _RUNS_IN_BATCH if max(visits, 10 * searches, 10 * deaths) <= _LARGEST_IN_BATCH else 1


@dataclass(frozen=True)
class World:
    """A scenario, named so that a process need plan it only once."""

    scenario: Scenario = field(compare=False)
    name: int
    truth: int  # the name of what is simulated, however it is then fitted
    batch_size: int

    @classmethod
    def of(cls, scenario: Scenario) -> "World":
        simulated = replace(scenario, name="", fit_heterogeneity="auto", fit_formulas="", fit_arrivals=EVEN)
        name, truth = (randomness.digest(scenario_to_plain(each)) for each in (scenario, simulated))
        return cls(scenario, name, truth, _batch_size(scenario))

    def batches(self, runs: range) -> list[tuple[int, slice]]:
        """The first run of each batch that holds some of those runs, and their places in it.

        Batches are the same however runs are divided into tasks, and so are their random numbers.
        """
        size = self.batch_size
        firsts = range(runs.start - runs.start % size, runs.stop, size)
        return [(first, slice(max(runs.start - first, 0), min(runs.stop - first, size))) for first in firsts]


@lru_cache(maxsize=8)
def plan_of(world: World) -> Plan:
    return Plan(world.scenario)


def check_formulas(scenario: Scenario) -> None:
    """Refuse formulas that cannot be fitted. Inside a run, a refusal would only count as a failure."""
    trials = Fieldwork.simulated(randomness.stream(0), scenario).site.trials
    settings = settings_of(scenario, not trials.integrated)
    for role in trials.roles:
        for size in trials.sizes:
            ClassFitter(trials, settings).asked(role, size)


def mean_and_error(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size)


def median_and_error(values: Floats) -> tuple[float, float]:
    """The median and its error, which is a quarter of the width of the order statistics' 95% interval."""
    reach = min(1 / math.sqrt(values.size), 0.5)
    low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach]).tolist()
    return median, (high - low) / 4
