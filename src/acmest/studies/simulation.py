"""Simulation studies: how each estimator does against a known truth."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from acmest import checks, limits, parallel, randomness
from acmest.checks import Floats, Ints
from acmest.errors import InputError, listing, quietly, warn
from acmest.io.files import FilePath
from acmest.io.stored.checkpoint import ESTIMATOR_STATE, ESTIMATOR_VALUES
from acmest.jobs.execution import Client, Execution, Job
from acmest.jobs.tasks import Rows
from acmest.randomness import Seed
from acmest.records.settings import Settings
from acmest.studies.batch_estimates import BatchEstimates
from acmest.studies.estimators import DEFAULT, Estimators, Run, UsersEstimator, checked_estimators
from acmest.studies.fieldwork import Batch
from acmest.studies.scenario import Scenario, read_study, scenario_to_plain
from acmest.studies.users_code import code_name, state_name, values_name
from acmest.studies.worlds import World, check_formulas, mean_and_error, median_and_error, plan_of

RUNS_IN_TASK = 20


@dataclass(frozen=True)
class _Options:
    """What every run of a study shares."""

    runs: int
    runs_in_task: int
    replicates: int
    level: float
    seed: int
    estimators: dict[str, str | UsersEstimator]
    inference: str

    def for_checkpoint(self) -> dict[str, object]:
        """Options that 0.1.0 lacked are named only when they are used, so that its checkpoints resume."""
        named: dict[str, object] = {
            "runs": self.runs,
            "runs_in_task": self.runs_in_task,
            "replicates": self.replicates,
            "level": self.level,
            "seed": self.seed,
        }
        if self.estimators != dict(zip(DEFAULT, DEFAULT, strict=True)):
            named["estimators"] = {
                name: code_name(each) if callable(each) else each for name, each in self.estimators.items()
            }
        if functions := {name: each for name, each in self.estimators.items() if callable(each)}:
            named[ESTIMATOR_VALUES] = {name: values_name(function) for name, function in functions.items()}
            named[ESTIMATOR_STATE] = {name: state_name(function) for name, function in functions.items()}
        if self.inference != "bootstrap":
            named["inference"] = self.inference
        return named


@dataclass(frozen=True)
class _Task:
    number: int
    world: World
    runs: range
    options: _Options

    def __str__(self) -> str:
        return f"runs {self.runs.start + 1} to {self.runs.stop} of scenario {self.number + 1}"


def _run_batch(task: _Task, first: int, wanted: slice) -> tuple[Ints, Floats]:
    """The finds of the `wanted` runs of a batch, and their [run, estimator, figure].

    The kernels take all that they can, and `estimate` the rest. An estimator that fails has NaN.
    """
    options = task.options
    size = task.world.batch_size
    rng = randomness.stream(options.seed, task.world.truth, first)
    batch = Batch.simulated(rng, task.world.scenario, size)
    name = int(rng.bit_generator.random_raw()) >> 2
    plan = plan_of(task.world)
    estimators = list(options.estimators.values())
    figures = np.full((size, len(estimators), 3), math.nan)
    if options.inference == "bootstrap" and plan.suits(options.replicates):
        estimates = BatchEstimates(plan, batch, wanted.stop, name, options.replicates, options.level)
        for column, estimator in enumerate(estimators):
            figures[:, column] = estimates.figures(estimator)
    for place in range(size)[wanted]:
        is_left = np.isnan(figures[place, :, 0])
        if True in is_left:
            parallel.stop_if_abandoned()
            settings = Settings(replicates=options.replicates, seed=name + place, inference=options.inference)
            run = Run(batch.fieldwork(place), settings, options.level)
            with quietly():
                for column in np.flatnonzero(is_left).tolist():
                    figures[place, column] = run.figures(estimators[column]) or math.nan
    return batch.seasons.counted[wanted], figures[wanted]


def _run_task(task: _Task) -> Rows:
    batches = [_run_batch(task, first, wanted) for first, wanted in task.world.batches(task.runs)]
    found, figures = map(np.concatenate, zip(*batches, strict=True))
    names = np.array(list(task.options.estimators), dtype=object)
    runs, columns = np.divmod(np.arange(found.size * names.size), names.size)
    point, low, high = figures.reshape(-1, 3).T
    return {
        "scenario": task.number + 0 * runs,
        "run": task.runs.start + runs,
        "estimator": names[columns],
        "found": found[runs],
        "failed": np.isnan(point),
        "point": point,
        "low": low,
        "high": high,
    }


def _performance(runs: pd.DataFrame, deaths: int) -> dict[str, float]:
    """Bias, coverage and width relative to the true deaths, over the runs that did not fail, if two are left."""
    good = runs[~runs["failed"]]
    row = {"runs": len(runs), "failures": len(runs) - len(good), "found": runs["found"].mean()}
    point, low, high = (good[name].to_numpy() for name in ("point", "low", "high"))
    error = point / deaths - 1
    measures = dict.fromkeys(("bias", "median_bias", "rmse", "coverage", "width"), (math.nan, math.nan))
    if len(good) > 1:
        square, square_error = mean_and_error(error**2)
        rmse = math.sqrt(square), square_error / (2 * math.sqrt(square)) if square else 0.0
        values = (
            mean_and_error(error),
            median_and_error(error),
            rmse,
            mean_and_error((low <= deaths) & (deaths <= high)),
            median_and_error((high - low) / deaths),
        )
        measures = dict(zip(measures, values, strict=True))
        if np.isnan(low + high).any():  # a user's estimator may give no interval
            measures |= dict.fromkeys(("coverage", "width"), (math.nan, math.nan))
    for name, (value, standard_error) in measures.items():
        row |= {name: value, f"{name}_se": standard_error}
    return row


def _described(scenario: Scenario, number: int) -> dict[str, object]:
    values = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
    plain = values | {name: repr(values[name]) for name in ("persistence", "proficiency")}
    plain |= {name: listing(values[name] or ()) for name in ("sizes", "covariates")}
    plain["fit_heterogeneity"] = str(scenario.fit_heterogeneity).lower()
    plain["turbines"] = scenario.turbines or scenario.units
    plain["peak_interval"] = scenario.peak_interval or scenario.interval
    return {"scenario": number + 1, **plain, "jitter": scenario.stray_days}


def _check_study(scenarios: Sequence[Scenario], options: _Options) -> None:
    all_runs = options.runs * len(scenarios)
    limits.require_within(all_runs, limits.STUDY_RUNS, "Runs times scenarios", "Split the study.")
    most_draws = options.replicates * max(scenario.deaths for scenario in scenarios)
    limits.require_within(most_draws, limits.SITE_DRAWS, "Deaths times replicates", "Use fewer replicates.")
    for scenario in scenarios:
        if scenario.fit_formulas:
            check_formulas(scenario)


def _job(scenarios: Sequence[Scenario], options: _Options) -> Job:
    spans = parallel.spans(options.runs, options.runs_in_task)
    worlds = list(map(World.of, scenarios))

    def task(place: int) -> _Task:
        number, span = divmod(place, len(spans))
        return _Task(number=number, world=worlds[number], runs=range(*spans[span]), options=options)

    def settings() -> dict[str, object]:
        return {"scenarios": [scenario_to_plain(each) for each in scenarios], **options.for_checkpoint()}

    has_users_code = any(map(callable, options.estimators.values()))
    return Job("simulate", _run_task, task, len(scenarios) * len(spans), settings, has_users_code=has_users_code)


def simulate(
    study: Scenario | Sequence[Scenario] | str | os.PathLike[str],
    runs: int | None = None,
    *,
    replicates: int | None = None,
    seed: Seed = None,
    level: float | None = None,
    estimators: Estimators | None = None,
    inference: str | None = None,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Simulate, fit and estimate each scenario many times, to see how the estimators do against the truth.

    Args:
        study: Scenarios, or a TOML file of them. Arguments override the file's settings.
        runs: The runs of each scenario (default 1,000).
        replicates: The draws in each run (default 500).
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        level: The intervals' probability (default 0.9).
        estimators: Names, or functions of the tables that `simulate_site` gives.
        inference: With "bayes", ACME and GenEst's model use the posterior.
        threads, client: The most cores to use, or a Dask client to run on. The numbers are the same on any.
        checkpoint: A folder that keeps finished work, so that the job can resume.
        progress: Whether to show a progress bar.

    Returns:
        A row for each scenario and estimator, with its bias, coverage and width. docs/jobs.md explains the columns.

    Example:
        >>> study = ac.simulate(ac.Scenario.grid(interval=[3, 7]), 5, replicates=50, seed=1, estimators="ACME")
        >>> study["interval"].tolist()
        [3, 7]
    """
    if isinstance(study, str | os.PathLike):
        scenarios, stored = read_study(study)
    else:
        scenarios = [study] if isinstance(study, Scenario) else list(study)
        stored = {}
    if not scenarios or not all(isinstance(each, Scenario) for each in scenarios):
        raise InputError("A study needs at least one Scenario. Scenario.grid(interval=[1, 7]) makes several.")
    execution = Execution(threads, client, checkpoint, progress)
    runs = stored.get("runs", 1000) if runs is None else runs
    replicates = stored.get("replicates", 500) if replicates is None else replicates
    inference = stored.get("inference", "bootstrap") if inference is None else inference
    options = _Options(
        runs=checks.whole_number("runs", runs, 2, limits.STUDY_RUNS),
        runs_in_task=checks.whole_number(
            "runs_in_task", execution.stored("runs_in_task", RUNS_IN_TASK), 1, limits.STUDY_RUNS
        ),
        replicates=checks.whole_number("replicates", replicates, 1, limits.REPLICATES),
        level=checks.interval_level(stored.get("level", 0.9) if level is None else level),
        seed=execution.seed(stored.get("seed") if seed is None else seed),
        estimators=checked_estimators(stored.get("estimators") if estimators is None else estimators),
        inference=checks.one_of("inference", inference, ("bootstrap", "bayes")),
    )
    _check_study(scenarios, options)
    results, notes = execution.run(_job(scenarios, options))
    table = pd.DataFrame(
        {**_described(scenarios[number], number), "estimator": name, **_performance(rows, scenarios[number].deaths)}
        for (number, name), rows in results.groupby(["scenario", "estimator"], sort=False)
    )
    table.attrs = {
        "replicates": options.replicates,
        "level": options.level,
        "seed": options.seed,
        "inference": options.inference,
        "warnings": notes,
    }
    warn(notes)
    return table
