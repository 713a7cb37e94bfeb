"""A bootstrap's replicates, as weights on a trial's distinct histories."""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.kernels.jit import inline, kernel
from acmest.kernels.streams import bits_at, uniform_at

IMAGINED_WEIGHT = 0.5
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
_CHANCE_OF_NONE = math.exp(-1)


class Resampling(NamedTuple):
    """A replicate must show each outcome in each group of levels. Where it lacks one, it is lent half a carcass."""

    slots: Ints  # each carcass's history, or -1 if it tells nothing
    shows: Bools  # [need, slot]: whether a history meets a need
    loans: Floats  # [need, slot]: the imagined histories that make up for it, adding up to 1
    late_finds: Floats  # [group, slot]: the same for a history that is resampled as if the trial held it once


@inline
def _pick(slots: Ints, bits: np.uint64, tally: Ints) -> None:
    """Count one carcass, chosen by 32 random bits."""
    tally[np.uintp(slots[(bits * np.uint64(slots.size)) >> _HALF] + 1)] += 1


@inline
def _poisson_of_one(uniform: float) -> int:
    count = 0
    chance = _CHANCE_OF_NONE
    while uniform > chance > 0.0:
        uniform -= chance
        count += 1
        chance /= count
    return count


@inline
def _is_met(shows: Bools, weights: Floats) -> bool:
    for slot in range(weights.size):  # noqa: SIM110, since Numba has no any()
        if shows[slot] and weights[slot]:
            return True
    return False


@inline
def _add(weights: Floats, amount: float, more: Floats) -> None:
    for slot in range(weights.size):
        weights[slot] += amount * more[slot]


@kernel
def resample(plan: Resampling, name: int, first: int, tally: Ints, weights: Floats, lacks: Bools) -> None:
    """Fill `weights[replicate, slot]`, from the replicate `first` on, and `lacks[replicate, need]`.

    Samples of one name and size draw the same carcasses. `tally` is zeros, one more than there are slots.
    """
    slots = plan.slots
    for row in range(weights.shape[0]):
        stream = bits_at(name, first + row)
        of_row = weights[row]
        for pair in range(slots.size // 2):
            bits = bits_at(stream, pair)
            _pick(slots, bits >> _HALF, tally)
            _pick(slots, bits & _LOW_HALF, tally)
        if slots.size % 2:
            _pick(slots, bits_at(stream, slots.size // 2) >> _HALF, tally)
        for slot in range(of_row.size):
            of_row[slot] = tally[slot + 1]
            tally[slot + 1] = 0
        for need in range(lacks.shape[1]):
            lacks[row, need] = not _is_met(plan.shows[need], of_row)
        for need in range(lacks.shape[1]):
            if lacks[row, need]:
                _add(of_row, IMAGINED_WEIGHT, plan.loans[need])
        for group in range(plan.late_finds.shape[0]):
            _add(of_row, _poisson_of_one(uniform_at(stream, slots.size + group)), plan.late_finds[group])
