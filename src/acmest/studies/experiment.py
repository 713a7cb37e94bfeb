"""The power study: how well a planned experiment would measure what its treatments save."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits, parallel, randomness
from acmest.checks import Floats
from acmest.errors import InputError, quietly, warn
from acmest.io.files import FilePath
from acmest.jobs.execution import Client, Execution, Job
from acmest.jobs.tasks import Rows
from acmest.randomness import Seed
from acmest.records.settings import EVEN, Settings
from acmest.site.estimate import estimate_with
from acmest.site.timeline import Timeline
from acmest.site.treatments.arms import Arms
from acmest.site.treatments.compare import contrast_of
from acmest.site.treatments.design import design_warnings
from acmest.site.treatments.evidence import Contrast, Finds, finds_of
from acmest.site.treatments.throw import with_own_shares
from acmest.studies.batch_fits import BatchFits
from acmest.studies.curtailment import Curtailment
from acmest.studies.fieldwork import Batch, Fieldwork, schedule_of
from acmest.studies.plan import ModelPlan, Place, settings_of
from acmest.studies.scenario import Scenario, scenario_to_plain
from acmest.studies.simulated_season import SeasonRun
from acmest.studies.worlds import World, check_formulas, mean_and_error, median_and_error, plan_of

_RUNS_IN_TASK = 20
_SOURCE = "the simulated site"


@dataclass(frozen=True)
class _Task:
    world: World
    curtailment: Curtailment
    runs: range
    replicates: int
    level: float
    seed: int

    def __str__(self) -> str:
        return f"runs {self.runs.start + 1} to {self.runs.stop}"


def _strata(fits: BatchFits, model: ModelPlan, run: int, season: SeasonRun, timeline: Timeline) -> list[Finds] | None:
    """None if the kernels left that run's trial to `estimate`."""

    def draws(place: Place) -> Floats | None:
        return next((parameters[run] for runs, parameters in fits.parameters(place) if runs[run]), None)

    positions = timeline.visit_positions(timeline.schedule.visits(season.units, season.days))
    strata = []
    for number, stratum in enumerate(model.strata):
        removal = draws(stratum.persistence)
        sight = draws(stratum.proficiency)
        if removal is None or sight is None:
            return None
        models = np.concatenate([removal, sight])[None]
        finds = np.flatnonzero((model.of_kinds[season.kinds] == number) & (season.days > 0))
        finds = finds[positions[finds].argsort(kind="stable")]
        area = np.full(len(season.search_days), stratum.area_share)
        strata.append(
            Finds(
                stratum.families, models[..., :1].copy(), models[..., 1:], season.units[finds], positions[finds], area
            )
        )
    return strata


def _through_estimate(work: Fieldwork, arms: Arms, settings: Settings) -> Contrast | None:
    of_scenario = settings_of(work.scenario, separate=work.efficiency_trial is not None)
    try:
        with quietly():
            run = estimate_with(work.site, replace(of_scenario.overridden_by(settings), arrivals=EVEN), 1).run
    except InputError:
        return None
    strata = range(len(run.detectors))
    contrast = contrast_of(run.timeline, arms, [finds_of(run, number) for number in strata])
    return contrast and with_own_shares(run, arms, strata, contrast)[0]


def _run_batch(task: _Task, first: int, wanted: slice) -> list[dict[str, object]]:
    world = task.world
    rng = randomness.stream(task.seed, world.truth, "experiment", first)
    batch, arms_of_runs = task.curtailment.applied(rng, Batch.simulated(rng, world.scenario, world.batch_size))
    name = int(rng.integers(2**62))
    plan = plan_of(world)
    model = (plan.genest if plan.is_separate else plan.acme) if plan.suits(task.replicates) else None
    fits = BatchFits(batch, wanted.stop, name, task.replicates)
    rows: list[dict[str, object]] = []
    for run in range(world.batch_size)[wanted]:
        parallel.stop_if_abandoned()
        arms = Arms("Treatment", _SOURCE, task.curtailment.names, arms_of_runs[run])
        season = batch.seasons.of_run(run)
        timeline = Timeline(schedule_of(season))
        if strata := model and _strata(fits, model, run, season, timeline):
            contrast = contrast_of(timeline, arms, strata)
        else:
            contrast = _through_estimate(
                batch.fieldwork(run), arms, Settings(replicates=task.replicates, seed=name + run)
            )
        for number in range(len(task.curtailment.reductions)):
            ratio = contrast and contrast.ratios[number]
            point, low, high = (ratio.point, *ratio.interval(task.level)) if ratio else [math.nan] * 3
            row = {"run": first + run, "treatment": number, "found": np.count_nonzero(season.days), "failed": not ratio}
            rows.append(row | {"point": 1 - point, "low": 1 - high, "high": 1 - low})
    return rows


def _run_task(task: _Task) -> Rows:
    return [row for first, wanted in task.world.batches(task.runs) for row in _run_batch(task, first, wanted)]


def _performance(runs: pd.DataFrame, reduction: float) -> dict[str, float]:
    """A run that failed shows no effect, so it counts against the power. The other figures leave it out."""
    good = runs[~runs["failed"]]
    point, low, high = (good[name].to_numpy() for name in ("point", "low", "high"))
    measures = {"power": mean_and_error((runs["low"] > 0).to_numpy(dtype=float))}
    measures |= dict.fromkeys(("median_bias", "coverage", "width"), (math.nan, math.nan))
    if len(good) > 1:
        measures["median_bias"] = median_and_error(point - reduction)
        measures["coverage"] = mean_and_error((low <= reduction) & (reduction <= high))
        measures["width"] = median_and_error(high - low)
    row = {"runs": len(runs), "failures": len(runs) - len(good), "found": runs["found"].mean()}
    for name, (value, error) in measures.items():
        row |= {name: value, f"{name}_se": error}
    return row


def _warnings(scenario: Scenario, curtailment: Curtailment) -> list[str]:
    rng = randomness.stream(0)
    batch, arms = curtailment.applied(rng, Batch.simulated(rng, scenario, 1))
    example = Arms("Treatment", _SOURCE, curtailment.names, arms[0])
    return design_warnings(example, schedule_of(batch.seasons.of_run(0)))


def simulate_experiment(
    scenario: Scenario,
    reductions: ArrayLike = (0.5,),
    rotation: int | None = None,
    runs: int = 500,
    *,
    replicates: int = 200,
    seed: Seed = None,
    level: float = 0.9,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run a planned curtailment experiment many times on a simulated site, to see what it could show.

    Args:
        scenario: The site and its searches. Its `deaths` are those that there would be with no treatment.
        reductions: The share of deaths that each treatment spares. The experiment has those arms and a control.
        rotation: The nights for which a unit keeps a treatment. With None, it keeps one all season.
        runs: The number of simulated experiments.
        replicates: The draws of detection in each.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        level: The intervals' probability.
        threads, client: The most cores to use, or a Dask client to run on. The numbers are the same on any.
        checkpoint: A folder that keeps finished work, so that the job can resume.
        progress: Whether to show a progress bar.

    Returns:
        A row for each treatment. `power` is the share of runs whose interval lies wholly above no reduction.
        docs/treatments.md explains the other columns.

    Example:
        >>> scenario = ac.Scenario(units=12, deaths=1500)
        >>> study = ac.simulate_experiment(scenario, [0.8], rotation=7, runs=10, replicates=50, seed=1)
        >>> study["power"].tolist()
        [1.0]
    """
    checks.instance_of("scenario", scenario, Scenario, "a Scenario")
    curtailment = Curtailment.checked(scenario, reductions, rotation)
    execution = Execution(threads, client, checkpoint, progress)
    runs = checks.whole_number("runs", runs, 2, limits.STUDY_RUNS)
    replicates = checks.whole_number("replicates", replicates, 1, limits.REPLICATES)
    level = checks.interval_level(level)
    settled = execution.seed(seed)
    if scenario.fit_formulas:
        check_formulas(scenario)
    world = World.of(scenario)
    spans = parallel.spans(runs, _RUNS_IN_TASK)
    drawn = {"replicates": replicates, "level": level, "seed": settled}

    def task(number: int) -> _Task:
        return _Task(world, curtailment, range(*spans[number]), replicates, level, settled)

    def settings() -> dict[str, object]:
        return {"scenario": scenario_to_plain(scenario), **curtailment._asdict(), "runs": runs, **drawn}

    results, notes = execution.run(Job("experiment", _run_task, task, len(spans), settings))
    table = pd.DataFrame(
        {"treatment": name, "reduction": reduction} | _performance(results[results["treatment"] == number], reduction)
        for number, (name, reduction) in enumerate(zip(curtailment.names[1:], curtailment.reductions, strict=True))
    )
    notes += _warnings(scenario, curtailment)
    design = {"design": "rotating" if curtailment.rotation else "fixed", "rotation": curtailment.rotation}
    table.attrs = {**design, "units": scenario.units, **drawn, "warnings": notes}
    warn(notes)
    return table
