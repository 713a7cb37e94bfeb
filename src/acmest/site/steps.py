"""The steps between a death and a find, as reports quote them: for each size class, over the whole season."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from acmest.checks import Floats, Ints
from acmest.fitting.results.summary import first_efficiency, lasting_chance, median_days
from acmest.fitting.uncertainty.draws import central_interval
from acmest.site.run import SiteRun

_MOST_CASES = 60
_MOST_REPLICATES = 2000


def _typical(weights: Floats) -> tuple[Ints, Floats]:
    """The cases that have any weight; or if they are many, an even sample of them."""
    cases = np.flatnonzero(weights)
    if cases.size <= _MOST_CASES:
        return cases, weights[cases] / weights.sum()
    marks = (np.arange(_MOST_CASES) + 0.5) / _MOST_CASES * weights.sum()
    cases, times = np.unique(np.searchsorted(np.cumsum(weights), marks), return_counts=True)
    return cases, times / _MOST_CASES


def _trial_steps(run: SiteRun, stratum_weights: Floats) -> dict[str, Floats]:
    """Each as fitted, and then in each replicate. Strata count by their deaths, and intervals by their days."""
    timeline = run.timeline
    sums = np.zeros((3, 1 + min(run.replicates, _MOST_REPLICATES)))
    kinds, kind_of = np.unique(np.column_stack([timeline.levels, timeline.lengths]), axis=0, return_inverse=True)
    days = np.bincount(kind_of.ravel(), timeline.exposure(np.ones(len(run.site.schedule.units))))
    for case, weight in zip(*_typical(np.outer(stratum_weights, days).ravel()), strict=True):
        stratum = run.detectors[case // len(kinds)].stratum
        level, length = kinds[case % len(kinds)].tolist()
        removal, sight = (
            model.parameters(
                [rows[level]], np.vstack([model.point, run.parameters[model].coefficients[:_MOST_REPLICATES]])
            )[0]
            for model, rows in zip(stratum.models, stratum.rows, strict=True)
        )
        persistence, proficiency = stratum.models
        log_median = np.log(np.clip(median_days(persistence, removal), 1e-300, 1e300))
        sums += weight * np.array(
            [first_efficiency(proficiency, sight), log_median, lasting_chance(persistence, removal, length)]
        )
    return {"efficiency": sums[0], "median_days": np.exp(sums[1]), "lasts_to_search": sums[2]}


def _class_rows(run: SiteRun, number: int, size: int, level: float) -> Iterator[tuple[object, ...]]:
    site = run.site
    schedule = run.site.schedule
    days = np.bincount(schedule.visit_units, schedule.visit_lengths, len(schedule.units))
    shares = site.area[:, size, None] * (1.0 if run.areas is None else run.areas.at(size, np.arange(run.replicates)))
    steps = _trial_steps(run, run.class_weights[number])
    steps["area_share"] = days @ np.column_stack([site.area[:, size], shares]) / days.sum()
    fitted = [detector.expected.mean_detection for detector in run.detectors]
    detection = np.einsum("s,sr->r", run.class_weights[number], np.column_stack([fitted, run.draws.detection]))
    steps["detection"] = detection * run.unsearched.fraction
    for name, values in steps.items():
        ends = central_interval(values[1:], level) if np.ptp(values) > 1e-12 * values[0] else (math.nan, math.nan)
        yield site.sizes[size] or "all", name, np.median(values[1:]) if run.fitter.bayes else values[0], *ends


def step_table(run: SiteRun, level: float) -> pd.DataFrame:
    sizes = np.unique(run.stratum_classes).tolist()
    rows = [row for number, size in enumerate(sizes) for row in _class_rows(run, number, size, level)]
    return pd.DataFrame(rows, columns=["size", "step", "estimate", "low", "high"])
