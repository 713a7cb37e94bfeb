"""Refits of resampled carcasses. A replicate is a vector of weights on the distinct histories."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from acmest import parallel, randomness
from acmest.checks import Bools, Floats
from acmest.fitting.part import IMAGINED_WEIGHT, Packed, PartFit
from acmest.kernels import newton
from acmest.records.histories import Removals, Searches

_CHUNK, _CHUNK_PICKS = 1024, 2**16


@dataclass(frozen=True)
class Refits:
    parameters: Floats  # [replicates, kernel parameters]
    converged: Bools
    adjusted: Bools  # lent an imagined history

    @classmethod
    def joined(cls, chunks: Sequence["Refits"]) -> "Refits":
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*(vars(chunk).values() for chunk in chunks), strict=True))
        )


def sample_name(*samples: Removals | Searches) -> int:
    """Equal samples get equal names, and so equal replicates, wherever they turn up."""
    return randomness.digest(*(array for sample in samples for array in vars(sample).values()))


def chunks(replicates: int, cost: int) -> list[tuple[int, int]]:
    return parallel.spans(replicates, max(1, min(_CHUNK, _CHUNK_PICKS // max(cost, 1))))


def refit(fitted: PartFit, guesses: Floats, packed: Packed, weights: Floats, purpose: tuple[Any, ...]) -> Refits:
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
    out = part.solve(packed, weights, guesses, shared)
    if shared and (stuck := np.flatnonzero(out[:, newton.CONVERGED] == 0)).size:
        out[stuck] = part.solve(packed, weights[stuck], np.vstack([guesses, part.guesses()]))
    return Refits(part.parameters(out[:, :3]), out[:, newton.CONVERGED] == 1, lent.sum(axis=1) > 0)


def resample(
    named_fits: Sequence[tuple[PartFit, int]], replicates: int, seed: int, threads: int | None
) -> list[Refits]:
    """Bootstrap each fit. Those with one sample name resample the same carcasses, replicate for replicate."""
    guesses = [fitted.part.refit_guesses(fitted.point) for fitted, _ in named_fits]

    def run(task: tuple[int, int, int]) -> Refits:
        which, start, stop = task
        fitted, name = named_fits[which]
        slots, packed = fitted.part.slots, fitted.part.packed
        picks = randomness.stream(seed, name, start).integers(slots.size, size=(stop - start, slots.size))
        weights = np.zeros((stop - start, packed.weights.size))
        newton.tally(picks, slots, weights)
        return refit(fitted, guesses[which], packed, weights, (seed, name, start))

    spans = [chunks(replicates, fitted.part.slots.size) for fitted, _ in named_fits]
    done = iter(parallel.run_all(run, [(which, *span) for which, own in enumerate(spans) for span in own], threads))
    return [Refits.joined([next(done) for _ in own]) for own in spans]
