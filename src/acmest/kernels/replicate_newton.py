"""Newton's method for eight replicates at once, to about a hundredth of a standard error. The lanes are replicates.

It takes the many that converge plainly. Any other is marked as not converged, and left to a more careful optimiser.
"""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.jit import allocating_kernel, helper, inline
from acmest.kernels.lanes import (
    WIDTH,
    Lanes,
    Mask,
    Singles,
    any_lane,
    at_least,
    at_most,
    lane,
    load,
    single,
    store,
    where,
)
from acmest.kernels.regression import Problem
from acmest.kernels.replicate_likelihood import COMPUTE, LEARN, RECALL, Sample, evaluate_replicates, sample_of

_MOST_STEPS = 30
_LONGEST_STEP = 1.0  # of any coefficient
_NEAR = 1e-2  # a decrement, which is twice the fall that a step promises. From here one short step is enough.
_SHORT_STEP = 0.005  # squared
_THERE = 1e-5  # a decrement
_ROUNDING = 2e-6  # of a sum in 32 bits
_LEAST_PIVOT = 1e-4  # as a share of its diagonal entry
_CLEARLY_LOWER = 1e-3
# Further starts are for a second maximum. Where a larger trial's first replicates show none, the rest are spared them.
_PILOT = 64
_SMALL_TRIAL = 50


class _Work(NamedTuple):
    """Each has lanes for each coefficient, or for each pair of them."""

    x: Singles
    trial: Singles
    step: Singles
    proposal: Singles
    gradient: Singles
    free: Singles
    hessian: Singles
    factor: Singles


@inline
def _at(array: Singles, i: int) -> Lanes:
    return load(array, i * WIDTH)


@inline
def _blend(array: Singles, i: int, mask: Mask, value: Lanes) -> None:
    store(array, i * WIDTH, where(mask, value, _at(array, i)))


@helper
def _newton_step(work: _Work, size: int) -> tuple[Lanes, Mask]:
    """Solve H·proposal = -g by LDLᵀ, with every pivot made positive. Gives the decrement, and where none had to be.

    `factor` holds L below its diagonal, L·D above it, and on it 1/D, or 0 for a coefficient that is not free.
    """
    factor = work.factor
    decrement = single(0.0)
    is_definite = decrement < 1.0
    for i in range(size):
        pivot = diagonal = _at(work.hessian, i * size + i)
        rest = -_at(work.gradient, i)
        for j in range(i):
            total = _at(work.hessian, i * size + j)
            for k in range(j):
                total -= _at(factor, i * size + k) * _at(factor, k * size + j)
            lower = total * _at(factor, j * size + j)
            store(factor, (j * size + i) * WIDTH, total)
            store(factor, (i * size + j) * WIDTH, lower)
            pivot -= lower * total
            rest -= lower * _at(work.proposal, j)
        least = _LEAST_PIVOT * (at_least(diagonal, -diagonal) + 1e-3)
        free = _at(work.free, i)
        is_definite = is_definite & ((pivot > least) | (free <= 0.0))
        inverse = free / at_least(at_least(pivot, -pivot), least)
        store(factor, (i * size + i) * WIDTH, inverse)
        store(work.proposal, i * WIDTH, rest)
        decrement += rest * rest * inverse
    for i in range(size - 1, -1, -1):
        total = _at(work.proposal, i) * _at(factor, i * size + i)
        for k in range(i + 1, size):
            total -= _at(factor, k * size + i) * _at(work.proposal, k)
        store(work.proposal, i * WIDTH, total)
    return decrement, is_definite


@helper
def _block_at_bounds(box: Floats, work: _Work, sign: float, direction: Singles) -> bool:
    """Hold each coefficient that `sign * direction` pushes against its bound. Returns whether any was."""
    changed = False
    for i in range(box.shape[1]):
        x = _at(work.x, i)
        push = sign * _at(direction, i)
        is_blocked = ((x <= box[0, i]) & (push <= 0.0)) | ((x >= box[1, i]) & (push >= 0.0))
        changed = changed or any_lane(is_blocked & (_at(work.free, i) > 0.0))
        _blend(work.free, i, is_blocked, single(0.0))
    return changed


@helper
def _propose(box: Floats, work: _Work) -> tuple[Lanes, Mask]:
    for i in range(box.shape[1]):
        store(work.free, i * WIDTH, single(1.0))
    _block_at_bounds(box, work, -1.0, work.gradient)
    while True:
        proposed = _newton_step(work, box.shape[1])
        if not _block_at_bounds(box, work, 1.0, work.proposal):
            return proposed


@inline
def _room(box: Floats, work: _Work, i: int) -> tuple[Lanes, Lanes]:
    """The bound that the step heads for, and the multiple of the step that reaches it."""
    step = _at(work.step, i)
    bound = where(step > 0.0, single(box[1, i]), box[0, i])
    return bound, where((step > 0.0) | (step < 0.0), (bound - _at(work.x, i)) / step, math.inf)


@helper
def _descend(problem: Problem, digits: float | None, sample: Sample, stage: int, work: _Work) -> Lanes:
    """From `work.trial`. Gives each minimum, which `work.x` then holds; or inf where the search failed."""
    box = problem.box
    size = box.shape[1]
    lowest = here = single(math.inf)
    length = decrement = single(0.0)
    is_going = length < 1.0
    for _ in range(_MOST_STEPS):
        there = evaluate_replicates(problem, digits, sample, work.trial, stage, work.gradient, work.hessian)
        stage = COMPUTE
        slack = _ROUNDING * (1.0 + at_least(there, -there))
        if digits is not None:
            slack += math.exp(-digits)  # the rule changes in steps
        is_accepted = is_going & (there < math.inf) & (there <= here - 1e-4 * length * decrement + slack)
        here = where(is_accepted, there, here)
        for i in range(size):
            _blend(work.x, i, is_accepted, _at(work.trial, i))
        promised, is_definite = _propose(box, work)
        decrement = where(is_accepted, promised, decrement)
        length = where(is_accepted, 1.0, 0.3 * length)
        squared = single(0.0)
        longest = single(_LONGEST_STEP)
        for i in range(size):
            _blend(work.step, i, is_accepted, _at(work.proposal, i))
            step = _at(work.step, i)
            squared += step * step
            longest = at_least(longest, at_least(step, -step))
            length = at_most(length, _room(box, work, i)[1])
        length = at_most(length, _LONGEST_STEP / longest)
        is_near = is_accepted & is_definite & (decrement <= _NEAR) & (length >= 1.0) & (squared <= _SHORT_STEP)
        is_done = is_near | (is_accepted & is_definite & (decrement <= _THERE))
        for i in range(size):
            bound, room = _room(box, work, i)
            trial = where(length >= room, bound, _at(work.x, i) + length * _at(work.step, i))
            _blend(work.trial, i, is_going, trial)
            _blend(work.x, i, is_near, trial)
        lowest = where(is_done, here - 0.5 * decrement, lowest)
        is_going = is_going & ~is_done & (here < math.inf) & (decrement < math.inf)
        if not any_lane(is_going):
            break
    return lowest


@helper
def _start_at(guess: Floats, work: _Work) -> None:
    for i in range(guess.size):
        store(work.x, i * WIDTH, single(guess[i]))
        store(work.trial, i * WIDTH, single(guess[i]))
        store(work.step, i * WIDTH, single(0.0))


@helper
def _take_weights(sample: Sample, weights: Floats, first: int) -> float:
    """Eight rows from `first` on; past the end they repeat the last. Returns the sum of one."""
    carcasses = 0.0
    for i in range(WIDTH):
        of_row = weights[min(first + i, weights.shape[0] - 1)]
        for history in range(sample.slots.size):
            sample.weights[history * WIDTH + i] = of_row[np.uintp(sample.slots[history])]
    for weight in weights[first]:
        carcasses += weight
    return carcasses


@helper
def _keep_lower(box: Floats, work: _Work, values: Lanes, is_first: bool, out: Floats) -> bool:
    """A later start replaces only a minimum that it clearly betters. Returns whether one did."""
    size = box.shape[1]
    changed = False
    for i in range(out.shape[0]):
        value = lane(values, i)
        if is_first or (out[i, size + 1] and value < out[i, size] - _CLEARLY_LOWER):
            changed = not is_first
            out[i, size] = value
            out[i, size + 1] = value < math.inf
            for j in range(size):
                out[i, j] = min(max(work.x[j * WIDTH + i], box[0, j]), box[1, j])
    return changed


@helper
def _refit_all(
    problem: Problem, digits: float | None, sample: Sample, weights: Floats, guesses: Floats, work: _Work, out: Floats
) -> None:
    _start_at(guesses[0], work)
    evaluate_replicates(problem, digits, sample, work.x, LEARN, work.gradient, work.hessian)
    has_rival = False
    for first in range(0, weights.shape[0], WIDTH):
        carcasses = _take_weights(sample, weights, first)
        has_rival = has_rival or (first == 0 and carcasses < _SMALL_TRIAL)
        for guess in range(guesses.shape[0] if has_rival or first < _PILOT else 1):
            _start_at(guesses[guess], work)
            values = _descend(problem, digits, sample, COMPUTE if guess else RECALL, work)
            has_rival |= _keep_lower(problem.box, work, values, guess == 0, out[first : first + WIDTH])


@allocating_kernel
def refit_replicates(
    problem: Problem, digits: float | None, slots: Ints, weights: Floats, guesses: Floats, out: Floats
) -> None:
    """As `minimise_regression`. `slots` lists the problem's own, with those of equal covariates together."""
    size = guesses.shape[1]
    vectors = np.empty((6, size * WIDTH), np.float32)
    squares = np.empty((2, size * size * WIDTH), np.float32)
    work = _Work(vectors[0], vectors[1], vectors[2], vectors[3], vectors[4], vectors[5], squares[0], squares[1])
    _refit_all(problem, digits, sample_of(problem, digits, slots), weights, guesses, work, out)
