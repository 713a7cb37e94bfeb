"""The fits and bootstraps of a study's runs. Each point is the one that `fitting` finds for that run's trial.

A trial that is not ordinary is marked and left, since only `fitting` knows which parameters to hold.
"""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.kernels import guesses as start, newton
from acmest.kernels.heterogeneity import MOST_NODES
from acmest.kernels.jit import allocating_helper, allocating_kernel, helper
from acmest.kernels.lanes import WIDTH
from acmest.kernels.mixed_likelihood import PATH_ROWS
from acmest.kernels.regression import DERIVATIVES, IDENTITY, LOGIT, VECTORS, Problem, Scratch
from acmest.kernels.regression_newton import (
    FINE_DIGITS,
    FINE_TOLERANCE,
    POINT_TOLERANCE,
    REFIT_TOLERANCE,
    ROUGH_DIGITS,
    ROUGH_TOLERANCE,
    minimise_regression,
)
from acmest.kernels.replicate_newton import refit_replicates
from acmest.kernels.resampling import resample
from acmest.kernels.run_sample import Layout, Records, RunSample, Survey, is_ordinary, run_sample, survey_of

Values = tuple[float, float, float, float]  # one for each predictor, the same in all rows


class Block(NamedTuple):
    """One fit that every run makes. Its problems have no histories, and their designs a column for each row."""

    layout: Layout
    problem: Problem
    constant: Floats  # the coefficients at which every predictor is 1
    has_formulas: bool
    pooled: Problem  # with no covariates
    box: Floats  # of the three-parameter Newton


class Fits(NamedTuple):
    """Each has a row for each run."""

    pooled: Floats  # the values of the fit with no covariates
    draws: Floats  # [run, draw, coefficient]: the estimate, and then its replicates
    logliks: Floats
    carcasses: Floats  # that tell of it
    is_fitted: Bools  # the trial was ordinary, and the search converged
    tells_spread: Bools  # some carcass was searched for again after a find


@allocating_helper
def _problem(template: Problem, sample: RunSample) -> Problem:
    design = np.zeros((template.design.shape[0], sample.rows.size))
    for i in range(design.shape[0]):
        for slot in range(design.shape[1]):
            design[i, slot] = template.design[i, sample.rows[slot]]
    discovery, family, links, edges, _, _, _, box = template
    return Problem(discovery, family, links, edges, design, sample.table, sample.starts, box)


@helper
def _set(problem: Problem, constant: Floats, values: Values, coefficients: Floats) -> None:
    """The coefficients nearest to those values, kept off the flat ends of the links."""
    for number in range(problem.links.size):
        value = values[number]
        if problem.links[number] != IDENTITY:
            value = min(max(value, 0.02), 0.98 if problem.links[number] == LOGIT else 5.0)
            value = math.log(value / (1.0 - value) if problem.links[number] == LOGIT else value)
        for i in range(problem.edges[number], problem.edges[number + 1]):
            coefficients[i] = min(max(value * constant[i], problem.box[0, i]), problem.box[1, i])


@helper
def _guess(block: Block, survey: Survey, account: tuple[float, float], spread: float) -> Values:
    first, second, bleed = start.discovery_guess(block.problem.family, survey.seen, account)
    return first, second, bleed, spread


@helper
def _values(row: Floats) -> Values:
    return row[0], row[1], row[2], abs(row[3])


@helper
def _copy(source: Floats, target: Floats) -> None:
    for i in range(min(source.size, target.size)):
        target[i] = source[i]


@allocating_helper
def _minimised(problem: Problem, digits: float | None, weights: Floats, guesses: Floats, tolerance: float) -> Floats:
    """For the first row of weights: the coefficients, the value, and whether it converged."""
    size, slots = problem.design.shape
    scratch = Scratch(
        np.empty((DERIVATIVES, slots // WIDTH, WIDTH)),
        np.zeros((VECTORS, size)),
        np.zeros((size, size)),
        np.zeros((size, size)),
        np.empty((1 if digits is None else MOST_NODES * PATH_ROWS, WIDTH)),
    )
    out = np.zeros((1, size + 2))
    minimise_regression(problem, digits, weights[:1], guesses, tolerance, scratch, out)
    return out[0]


@allocating_helper
def _plain_guesses(block: Block, survey: Survey) -> Floats:
    box = block.box
    guesses = np.zeros((len(start.ACCOUNTS), 3))
    if not block.problem.discovery:
        guesses[0, 0] = min(max(start.USUAL_SLOPE, box[0, 0]), box[1, 0])
        guesses[1, 0] = box[0, 0]
        guesses[1, 1] = box[0, 0] * (survey.last_log_age - survey.mean_log_age)
        return guesses[:2]
    count = 0
    for account in start.ACCOUNTS:
        values = _guess(block, survey, account, 0.0)
        is_new = count == 0
        for i in range(3):
            guesses[count, i] = min(max(values[i], box[0, i]), box[1, i])
            is_new = is_new or guesses[count, i] != guesses[count - 1, i]
        count += is_new
    return guesses[:count]


@allocating_helper
def _pooled_plain(block: Block, survey: Survey, sample: RunSample) -> Floats:
    """As `_minimised`, with no covariates and no heterogeneity."""
    discovery = block.problem.discovery
    origin = survey.mean_log_age
    out = np.zeros((1, newton.RESULT_SIZE))
    guesses = _plain_guesses(block, survey)
    newton.minimise(
        discovery,
        block.problem.family,
        origin,
        sample.table,
        sample.starts,
        True,
        sample.weights,
        block.box,
        guesses,
        out,
    )
    if not discovery:
        slope = out[0, 0]
        out[0, 0] = origin + out[0, 1] / slope
        out[0, 1] = -math.log(slope)
    return out[0, : newton.HESSIAN]


@allocating_helper
def _pooled_mixed(block: Block, survey: Survey, sample: RunSample, plain: Floats) -> Floats:
    """The same with heterogeneity. It never falls below the `plain` fit."""
    problem = _problem(block.pooled, sample)
    ones = problem.design[:, 0].copy()
    guesses = np.zeros((1 + len(start.MIXED_ACCOUNTS), 4))
    _set(problem, ones, (plain[0], plain[1], plain[2], start.NEARBY_SPREAD), guesses[0])
    for number, account in enumerate(start.MIXED_ACCOUNTS):
        _set(problem, ones, _guess(block, survey, account, start.USUAL_SPREAD), guesses[1 + number])
    rough = _minimised(problem, ROUGH_DIGITS, sample.weights, guesses, ROUGH_TOLERANCE)
    guesses[0, 3] = 0.0
    _copy(rough, guesses[1])
    return _minimised(problem, FINE_DIGITS, sample.weights, guesses[:2], FINE_TOLERANCE)


@allocating_helper
def _starts(block: Block, survey: Survey, pooled: Values) -> Floats:
    """The pooled fit, and others: for persistence, one at which no history's chance underflows."""
    problem = block.problem
    accounts = start.MIXED_ACCOUNTS if problem.links.size > 3 else start.REGRESSION_ACCOUNTS
    starts = np.zeros((1 + len(accounts), block.constant.size))
    _set(problem, block.constant, pooled, starts[0])
    if not problem.discovery:
        _set(problem, block.constant, (survey.last_log_age, 1.0, 0.0, 0.0), starts[1])
        return starts[:2]
    for number, account in enumerate(accounts):
        _set(problem, block.constant, _guess(block, survey, account, start.USUAL_SPREAD), starts[1 + number])
    return starts


@allocating_helper
def _refit_starts(block: Block, survey: Survey, point: Floats) -> Floats:
    problem = block.problem
    starts = np.zeros((2, point.size))
    _copy(point, starts[0])
    if problem.links.size > 3:
        starts[0, -1] = max(abs(point[-1]), start.LEAST_SPREAD)
    if not block.layout.has_late_find:
        return starts[:1]
    bleed = problem.edges[2]
    starts[0, bleed] = max(point[bleed], start.LEAST_BLEED)
    rival = _guess(block, survey, start.rival_account(point[bleed]), starts[0, -1])
    _set(problem, block.constant, rival, starts[1])
    return starts


@allocating_helper
def _bootstrap(
    block: Block, digits: float | None, survey: Survey, sample: RunSample, starts: Floats, name: int, draws: Floats
) -> None:
    """Fill in the replicates, after the estimate in the first row of `draws`."""
    replicates = draws.shape[0] - 1
    problem = _problem(block.problem, sample)
    weights = np.zeros((replicates, sample.rows.size))
    lacks = np.zeros((replicates, sample.resampling.shows.shape[0]), np.bool_)
    resample(sample.resampling, name, 0, np.zeros(sample.rows.size + 1, np.int64), weights, lacks)
    slots = np.zeros(sample.rows.size, np.int64)
    listed = 0
    for row in range(block.layout.anchors.size):
        for slot in range(slots.size):
            if sample.rows[slot] == row:
                slots[listed] = slot
                listed += 1
    out = np.zeros((replicates, draws.shape[1] + 2))
    refit_replicates(problem, digits, slots, weights, _refit_starts(block, survey, draws[0]), out)
    tolerance = REFIT_TOLERANCE if digits is None else ROUGH_TOLERANCE
    for replicate in range(replicates):
        result = out[replicate]
        if not result[-1]:
            result = _minimised(problem, digits, weights[replicate:], starts, tolerance)
        _copy(result, draws[1 + replicate])


@helper
def _note(fits: Fits, run: int, sample: RunSample, result: Floats) -> None:
    _copy(result, fits.draws[run, 0])
    fits.logliks[run] = -result[-2]
    fits.is_fitted[run] = result[-1] > 0.0 and math.isfinite(result[-2])
    fits.carcasses[run] = 0.0
    for weight in sample.weights[0]:
        fits.carcasses[run] += weight


@allocating_kernel
def fit_runs(block: Block, records: Records, carcasses: Ints, names: Ints, fits: Fits) -> None:
    """Without heterogeneity. Each run has a row of `carcasses`, and a name for its random numbers."""
    may_fade = block.problem.discovery and block.box[0, 1] < block.box[1, 1]
    for run in range(names.size):
        survey = survey_of(block.layout, records, carcasses[run])
        sample = run_sample(block.layout, survey, records, carcasses[run])
        if not is_ordinary(block.layout, survey, sample, block.problem.family, may_fade):
            continue
        result = _pooled_plain(block, survey, sample)
        _copy(result[:3], fits.pooled[run])
        starts = _starts(block, survey, _values(fits.pooled[run]))
        if block.has_formulas:
            result = _minimised(_problem(block.problem, sample), None, sample.weights, starts, POINT_TOLERANCE)
        _note(fits, run, sample, result)
        fits.tells_spread[run] = survey.searches_after_finds
        if fits.is_fitted[run]:
            _bootstrap(block, None, survey, sample, starts, names[run], fits.draws[run])


@allocating_kernel
def fit_mixed_runs(block: Block, records: Records, carcasses: Ints, plain: Fits, fits: Fits) -> None:
    """The estimates with heterogeneity, where there is a `plain` one."""
    for run in range(carcasses.shape[0]):
        if not plain.is_fitted[run]:
            continue
        survey = survey_of(block.layout, records, carcasses[run])
        sample = run_sample(block.layout, survey, records, carcasses[run])
        result = _pooled_mixed(block, survey, sample, plain.pooled[run])
        _copy(result, fits.pooled[run])
        if block.has_formulas:
            starts = _starts(block, survey, _values(result))
            result = _minimised(_problem(block.problem, sample), FINE_DIGITS, sample.weights, starts, FINE_TOLERANCE)
        _note(fits, run, sample, result)


@allocating_kernel
def bootstrap_mixed_runs(block: Block, records: Records, carcasses: Ints, names: Ints, runs: Ints, fits: Fits) -> None:
    """The replicates of those estimates, in some `runs`."""
    for run in runs:
        survey = survey_of(block.layout, records, carcasses[run])
        sample = run_sample(block.layout, survey, records, carcasses[run])
        starts = _starts(block, survey, _values(fits.pooled[run]))
        _bootstrap(block, ROUGH_DIGITS, survey, sample, starts, names[run], fits.draws[run])
