"""Simulation studies: how each estimator does against a known truth."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits, parallel, randomness
from acmest.checks import Floats
from acmest.errors import InputError, listing, quietly, warn
from acmest.fitting.selection.classes import ClassFitter
from acmest.io.files import FilePath
from acmest.jobs.execution import Client, Execution, Job
from acmest.jobs.tasks import Rows
from acmest.randomness import Seed
from acmest.records.settings import EVEN, Settings
from acmest.studies.estimators import DEFAULT, Estimators, Own, Run, checked_estimators, described
from acmest.studies.fieldwork import Fieldwork
from acmest.studies.scenario import Scenario, read_study, scenario_to_plain

RUNS_IN_TASK = 10
_DEFAULTS: dict[str, Any] = {
    "runs": 1000,
    "replicates": 500,
    "level": 0.9,
    "estimators": None,
    "inference": "bootstrap",
}


@dataclass(frozen=True)
class _Task:
    number: int
    scenario: Scenario
    runs: range
    replicates: int
    level: float
    seed: int
    estimators: dict[str, str | Own]
    inference: str


def _run_task(task: _Task) -> Rows:
    rows = []
    world = replace(task.scenario, name="", fit_heterogeneity="auto", fit_formulas="", fit_arrivals=EVEN)
    plain = scenario_to_plain(world)
    for number in task.runs:
        parallel.stop_if_abandoned()
        fieldwork = Fieldwork.simulated(rng := randomness.stream(task.seed, plain, number), task.scenario)
        settings = Settings(replicates=task.replicates, seed=int(rng.integers(2**62)), inference=task.inference)
        run = Run(fieldwork, settings, task.level)
        found = len(fieldwork.site.finds)
        for name, estimator in task.estimators.items():
            with quietly():
                figures = run.figures(estimator)
            row = {"scenario": task.number, "run": number, "estimator": name, "found": found, "failed": not figures}
            rows.append(row | dict(zip(("point", "low", "high"), map(float, figures or (math.nan,) * 3), strict=True)))
    return rows


def _check_formulas(scenario: Scenario) -> None:
    """Now, since in a run a refusal only counts as a failure."""
    trials = Fieldwork.simulated(randomness.stream(0), scenario).site.trials
    proficiency = scenario.fit_proficiency if trials.integrated else None
    settings = Settings(
        persistence=scenario.fit_persistence,
        proficiency=proficiency,
        formulas=scenario.formulas_for(not trials.integrated),
    )
    for role in trials.roles:
        for size in trials.sizes:
            ClassFitter(trials, settings).asked(role, size)


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(values.size)


def _median(values: Floats) -> tuple[float, float]:
    """Its error is a quarter of the width of the order statistics' 95% interval."""
    reach = min(1 / math.sqrt(values.size), 0.5)
    low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach]).tolist()
    return median, (high - low) / 4


def _performance(runs: pd.DataFrame, deaths: int) -> dict[str, Any]:
    """Relative to the true deaths, over the runs that did not fail; missing if fewer than two are left."""
    good = runs[~runs["failed"]]
    row = {"runs": len(runs), "failures": len(runs) - len(good), "found": runs["found"].mean()}
    point, low, high = (good[name].to_numpy() for name in ("point", "low", "high"))
    error = point / deaths - 1
    measures = dict.fromkeys(("bias", "median_bias", "rmse", "coverage", "width"), (math.nan, math.nan))
    if len(good) > 1:
        square, square_error = _mean(error**2)
        rmse = math.sqrt(square), square_error / (2 * math.sqrt(square)) if square else 0.0
        values = (
            _mean(error),
            _median(error),
            rmse,
            _mean((low <= deaths) & (deaths <= high)),
            _median((high - low) / deaths),
        )
        measures = dict(zip(measures, values, strict=True))
        if np.isnan(low + high).any():  # a user's estimator may give no interval
            measures |= dict.fromkeys(("coverage", "width"), (math.nan, math.nan))
    for name, (value, standard_error) in measures.items():
        row |= {name: value, f"{name}_se": standard_error}
    return row


def _described(scenario: Scenario, number: int) -> dict[str, Any]:
    own = {each.name: getattr(scenario, each.name) for each in fields(scenario)}
    plain = own | {name: repr(own[name]) for name in ("persistence", "proficiency")}
    plain |= {name: listing(own[name] or ()) for name in ("sizes", "covariates")}
    plain["fit_heterogeneity"] = str(scenario.fit_heterogeneity).lower()
    plain["turbines"] = scenario.turbines or scenario.units
    plain["peak_interval"] = scenario.peak_interval or scenario.interval
    return {"scenario": number + 1, **plain, "jitter": scenario.stray_days}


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
    """Simulate, fit, bootstrap and estimate each scenario `runs` times. Returns a row for each scenario and estimator.

    `study` is scenarios or a TOML file. Arguments override the file's settings; the defaults are 1,000 runs of 500
    replicates at the 90% level. `estimators` are names, or functions of the tables that `simulate_site` gives. With
    `inference="bayes"`, ACME and GenEst's model use the posterior.
    docs/jobs.md explains the columns, and `client`, `checkpoint` and `progress`.
    """
    scenarios, stored = (
        read_study(study)
        if isinstance(study, str | os.PathLike)
        else ([study] if isinstance(study, Scenario) else list(study), {})
    )
    if not scenarios or not all(isinstance(each, Scenario) for each in scenarios):
        raise InputError("A study needs at least one Scenario. Scenario.grid(interval=[1, 7]) makes several.")
    given: dict[str, Any] = {
        "runs": runs,
        "replicates": replicates,
        "level": level,
        "estimators": estimators,
        "inference": inference,
    }
    chosen = _DEFAULTS | stored | {name: value for name, value in given.items() if value is not None}
    execution = Execution(threads, client, checkpoint, progress)
    runs = checks.whole_number("runs", chosen["runs"], 2, limits.STUDY_RUNS)
    limits.require_within(runs * len(scenarios), limits.STUDY_RUNS, "Runs times scenarios", "Split the study.")
    shared = (
        checks.whole_number("replicates", chosen["replicates"], 1, limits.REPLICATES),
        checks.interval_level(chosen["level"]),
        execution.seed(stored.get("seed") if seed is None else seed),
    )
    limits.require_within(
        shared[0] * max(each.deaths for each in scenarios),
        limits.SITE_DRAWS,
        "Deaths times replicates",
        "Use fewer replicates.",
    )
    spans = parallel.spans(runs, RUNS_IN_TASK)
    compared = checked_estimators(chosen["estimators"])
    drawn_by = checks.one_of("inference", chosen["inference"], ("bootstrap", "bayes"))
    for scenario in scenarios:
        if scenario.fit_formulas:
            _check_formulas(scenario)

    def task(number: int) -> _Task:
        scenario, span = divmod(number, len(spans))
        return _Task(scenario, scenarios[scenario], range(*spans[span]), *shared, compared, drawn_by)

    def settings() -> dict[str, Any]:
        named: dict[str, Any] = dict(zip(("replicates", "level", "seed"), shared, strict=True))
        if compared != dict(zip(DEFAULT, DEFAULT, strict=True)):
            named["estimators"] = {name: described(each) for name, each in compared.items()}
        if drawn_by != "bootstrap":
            named["inference"] = drawn_by
        return {
            "scenarios": [scenario_to_plain(each) for each in scenarios],
            "runs": runs,
            "runs_in_task": RUNS_IN_TASK,
            **named,
        }

    job = Job("simulate", _run_task, task, len(scenarios) * len(spans), settings)
    results, notes = execution.run(job._replace(has_users_code=any(map(callable, compared.values()))))
    table = pd.DataFrame(
        {**_described(scenarios[number], number), "estimator": name, **_performance(own, scenarios[number].deaths)}
        for (number, name), own in results.groupby(["scenario", "estimator"], sort=False)
    )
    table.attrs = {
        "replicates": shared[0],
        "level": shared[1],
        "seed": shared[2],
        "inference": drawn_by,
        "warnings": notes,
    }
    warn(notes)
    return table
