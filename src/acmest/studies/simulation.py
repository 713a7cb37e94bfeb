"""Simulation studies: how each estimator does against a known truth."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits, parallel, randomness
from acmest.checks import Floats
from acmest.errors import InputError, quietly
from acmest.site.estimate import estimate
from acmest.site.older import older_estimates
from acmest.site.result import Estimate
from acmest.studies.execution import Execution
from acmest.studies.fieldwork import as_site, run_season, run_trial
from acmest.studies.scenario import Scenario, read_study, scenario_to_plain

ESTIMATORS = ("ACME", "GenEst model", "Huso", "Shoenfeld", "Pollock", "Erickson")
RUNS_IN_TASK = 10
_DEFAULTS: dict[str, Any] = {"runs": 1000, "replicates": 500, "level": 0.9}


@dataclass(frozen=True)
class _Task:
    number: int
    scenario: Scenario
    runs: range
    replicates: int
    level: float
    seed: int


def _one_run(task: _Task, run: int) -> tuple[int, dict[str, tuple[float, float, float]]]:
    """The finds, and each estimator's point and interval. One that the trial defeats is absent."""
    scenario, results = task.scenario, {}
    rng = randomness.stream(task.seed, {**scenario_to_plain(scenario), "name": ""}, run)
    site = as_site(scenario, run_trial(rng, scenario), run_season(rng, scenario))
    options: dict[str, Any] = {
        "persistence": scenario.fit_persistence,
        "replicates": task.replicates,
        "seed": int(rng.integers(2**62)),
        "threads": 1,
    }
    usable: Estimate | None = None
    for name, seen, proficiency in (
        ("ACME", site, scenario.fit_proficiency),
        ("GenEst model", replace(site, trials=site.trials.as_separate()), None),
    ):
        try:
            with quietly():
                result = estimate(seen, proficiency=proficiency, **options)
        except InputError:
            continue
        if all(model.converged and not model.unbounded for model in result.run.parameters):
            results[name], usable = (result.point, *result.interval(task.level)), result
    if usable:
        older = older_estimates(usable.run, task.level, 1)
        results |= {name: (row["point"], row["low"], row["high"]) for name, row in older.items()}
    return len(site.finds), results


def _run_task(task: _Task) -> pd.DataFrame:
    rows = []
    for run in task.runs:
        parallel.stop_if_abandoned()
        found, results = _one_run(task, run)
        rows += [
            (task.number, run, name, found, name not in results, *results.get(name, (math.nan,) * 3))
            for name in ESTIMATORS
        ]
    return pd.DataFrame(rows, columns=["scenario", "run", "estimator", "found", "failed", "point", "low", "high"])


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
    for name, (value, standard_error) in measures.items():
        row |= {name: value, f"{name}_se": standard_error}
    return row


def _described(scenario: Scenario, number: int) -> dict[str, Any]:
    plain = {
        name: repr(value) if name in ("persistence", "proficiency") else value for name, value in vars(scenario).items()
    }
    return {"scenario": number + 1, **plain, "jitter": scenario.stray_days}


def simulate(
    study: Scenario | Sequence[Scenario] | str | os.PathLike[str],
    runs: int | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    level: float | None = None,
    threads: int | None = None,
    client: Any = None,
    checkpoint: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Simulate, fit, bootstrap and estimate each scenario `runs` times. Returns a row for each scenario and estimator.

    `study` is scenarios or a TOML file. Arguments override the file's settings; the defaults are 1,000 runs of 500
    replicates at the 90% level. docs/jobs.md explains the columns, and `client`, `checkpoint` and `progress`.
    """
    scenarios, stored = (
        read_study(study)
        if isinstance(study, str | os.PathLike)
        else ([study] if isinstance(study, Scenario) else list(study), {})
    )
    if not scenarios or not all(isinstance(each, Scenario) for each in scenarios):
        raise InputError("A study needs at least one Scenario. Scenario.grid(interval=[1, 7]) makes several.")
    given = {"runs": runs, "replicates": replicates, "level": level}
    chosen, execution = (
        _DEFAULTS | stored | {name: value for name, value in given.items() if value is not None},
        Execution(threads, client, checkpoint, progress),
    )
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

    def task(number: int) -> _Task:
        scenario, span = divmod(number, len(spans))
        return _Task(scenario, scenarios[scenario], range(*spans[span]), *shared)

    def settings() -> dict[str, Any]:
        named = dict(zip(("replicates", "level", "seed"), shared, strict=True))
        return {
            "scenarios": [scenario_to_plain(each) for each in scenarios],
            "runs": runs,
            "runs_in_task": RUNS_IN_TASK,
            **named,
        }

    results = execution.run("simulate", settings, _run_task, task, len(scenarios) * len(spans))
    table = pd.DataFrame(
        {**_described(scenarios[number], number), "estimator": name, **_performance(own, scenarios[number].deaths)}
        for (number, name), own in results.groupby(["scenario", "estimator"], sort=False)
    )
    table.attrs = {"replicates": shared[0], "level": shared[1], "seed": shared[2]}
    return table
