"""Refits of resampled carcasses. A replicate is a vector of weights on the distinct histories."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from acmest import parallel, randomness
from acmest.checks import Bools, Floats, Ints
from acmest.fitting.likelihood.part import IMAGINED_WEIGHT, Packed, PartFit
from acmest.kernels import newton
from acmest.records.histories import Histories

_CHUNK = 1024
_CHUNK_PICKS = 2**16


class Refits(NamedTuple):
    """Each array has an item for each replicate."""

    parameters: Floats  # [replicate, coefficient]
    converged: Bools
    adjusted: Bools  # lent an imagined history

    @classmethod
    def exact(cls, parameters: Floats) -> "Refits":
        """Draws that no optimiser had to find."""
        return cls(parameters, np.ones(len(parameters), dtype=bool), np.zeros(len(parameters), dtype=bool))

    @classmethod
    def joined(cls, chunks: Sequence["Refits"]) -> "Refits":
        """One chunk of replicates after another."""
        return cls(*map(np.concatenate, zip(*chunks, strict=True)))

    @classmethod
    def side_by_side(cls, pieces: Sequence["Refits"]) -> "Refits":
        """The same replicates, of several sets of coefficients."""
        return cls(
            np.hstack([piece.parameters for piece in pieces]),
            np.logical_and.reduce([piece.converged for piece in pieces]),
            np.logical_or.reduce([piece.adjusted for piece in pieces]),
        )


Job = Callable[[], Refits]
Purpose = tuple[int, *tuple[int | str, ...]]  # the seed, and the name of a chunk's streams


def sample_name(*samples: Histories) -> int:
    """Equal samples get equal names, and so equal replicates, wherever they turn up."""
    return randomness.digest(*(array for sample in samples for array in vars(sample).values()))


def chunks(replicates: int, cost: int) -> list[tuple[int, int]]:
    return parallel.spans(replicates, max(1, min(_CHUNK, _CHUNK_PICKS // max(cost, 1))))


def refit(
    fitted: PartFit, guesses: Floats, packed: Packed, weights: Floats, purpose: Purpose, stops_early: bool = False
) -> Refits:
    """Fit each row of weights. One that went all one way is lent half a carcass of the other outcome.

    If the trial itself did, the half is drawn from Gamma(½): that makes the replicates follow Jeffreys' posterior.
    """
    part = fitted.part
    lent = IMAGINED_WEIGHT * part.lacking(packed, weights)
    if part.one_way.any():
        drawn = randomness.stream(*purpose, part.role).gamma(IMAGINED_WEIGHT, size=lent.shape)
        lent = np.where(part.one_way, np.maximum(drawn, 1e-9), lent)
    weights[:, packed.imagined] = lent
    if part.late_find is not None:
        weights[:, part.late_find] = randomness.stream(*purpose, "late find").poisson(1.0, len(weights))
    shared = packed is part.packed
    out = part.solve(packed, weights, guesses, shared, stops_early)
    size = guesses.shape[1]
    stuck = np.flatnonzero(out[:, size + 1] == 0)
    if shared and stuck.size:
        out[stuck] = part.solve(packed, weights[stuck], np.vstack([guesses, part.guesses()]))
    return Refits(part.parameters(out[:, :size]), out[:, size + 1] == 1, lent.sum(axis=1) > 0)


def resampled_weights(slots: Ints, width: int, size: int, purpose: Purpose) -> Floats:
    picks = randomness.stream(*purpose).integers(slots.size, size=(size, slots.size))
    weights = np.zeros((size, width))
    newton.tally(picks, slots, weights)
    return weights


def resampling_jobs(fitted: PartFit, name: int, replicates: int, seed: int, stops_early: bool) -> list[Job]:
    """Fits with one sample name resample the same carcasses, replicate for replicate."""
    part = fitted.part
    guesses = fitted.part.refit_guesses(fitted.point)

    def run(start: int, stop: int) -> Refits:
        weights = resampled_weights(part.slots, part.packed.weights.size, stop - start, (seed, name, start))
        return refit(fitted, guesses, part.packed, weights, (seed, name, start), stops_early)

    return [partial(run, *span) for span in chunks(replicates, part.slots.size)]


def run_jobs(runs: Sequence[Sequence[Job]], threads: int | None) -> list[Refits]:
    """All on one pool. Each run's chunks are joined."""
    done = iter(parallel.run_all(lambda job: job(), [job for jobs in runs for job in jobs], threads))
    return [Refits.joined([next(done) for _ in jobs]) for jobs in runs]
