"""Refits of resampled carcasses. A replicate is a vector of weights on the distinct histories."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from acmest import parallel, randomness
from acmest.checks import Bools, Floats
from acmest.fitting.likelihood.part import Packed, Part, PartFit
from acmest.fitting.likelihood.problems import plain_problem, refitted
from acmest.kernels.resampling import IMAGINED_WEIGHT, Resampling, resample
from acmest.records.histories import Histories

_CHUNK = 1024
_CHUNK_PICKS = 2**18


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


def _drawn_halves(purpose: Purpose, shape: tuple[int, ...]) -> Floats:
    """Where the trial itself went all one way, the half carcass is Gamma(½), as under Jeffreys' posterior."""
    return np.maximum(randomness.stream(*purpose).gamma(IMAGINED_WEIGHT, size=shape), 1e-9)


def refit_trials(fitted: PartFit, guesses: Floats, packed: Packed, purpose: Purpose) -> Refits:
    """Fit each of the packed trials. One that went all one way is lent half a carcass of the other outcome."""
    part = fitted.part
    weights = packed.weights
    lent = IMAGINED_WEIGHT * (((weights[:, None] @ packed.outcomes)[:, 0] == 0) & part.lendable)
    if part.one_way.any():
        lent = np.where(part.one_way, _drawn_halves((*purpose, part.role), lent.shape), lent)
    weights[:, packed.imagined] = lent
    if part.late_find is not None:
        weights[:, part.late_find] = randomness.stream(*purpose, "late find").poisson(1.0, len(weights))
    out = part.solve(packed, weights, guesses, shared=False)
    size = guesses.shape[1]
    return Refits(part.parameters(out[:, :size]), out[:, size + 1] == 1, lent.sum(axis=1) > 0)


class Resampler(NamedTuple):
    """Draws a sample's replicates. Those of one `name` draw the same carcasses, replicate for replicate."""

    plan: Resampling
    one_way: Floats  # [need, slot]: the loans for what the trial itself lacks
    name: int
    role: str

    @classmethod
    def of(cls, plan: Resampling, lendable: Bools, one_way: Bools, name: int, role: str) -> "Resampler":
        """`lendable` and `one_way` have an item for each of the plan's needs."""
        by_chance = lendable & ~one_way
        kept = plan._replace(shows=plan.shows[by_chance], loans=plan.loans[by_chance])
        return cls(kept, plan.loans[one_way], name % 2**63, role)

    def weights(self, start: int, stop: int) -> tuple[Floats, Bools]:
        """[replicate, slot], and which replicates were lent an imagined history."""
        weights = np.empty((stop - start, self.one_way.shape[1]))
        lacks = np.empty((stop - start, len(self.plan.shows)), dtype=bool)
        resample(self.plan, self.name, start, np.zeros(weights.shape[1] + 1, dtype=np.int64), weights, lacks)
        if not self.one_way.size:
            return weights, lacks.sum(axis=1) > 0
        halves = _drawn_halves((self.name, start, self.role), (stop - start, len(self.one_way)))
        return weights + np.einsum("rn,ns->rs", halves, self.one_way), np.ones(stop - start, dtype=bool)


def _resampler(part: Part, name: int) -> Resampler:
    slots = np.arange(part.packed.weights.size)
    late_finds = np.array([] if part.late_find is None else [part.late_find])
    plan = Resampling(
        slots=part.slots,
        shows=part.packed.outcomes[0].T > 0,
        loans=1.0 * (part.packed.imagined[:, None] == slots),
        late_finds=1.0 * (late_finds[:, None] == slots),
    )
    return Resampler.of(plan, part.lendable, part.one_way, name, part.role)


def _quick_refits(part: Part, weights: Floats, guesses: Floats) -> Floats:
    """Rows of a point, its value, and whether it converged."""
    problem = plain_problem(part, part.packed, part.coefficient_box)
    starts = part.as_coefficients(np.clip(guesses, *part.box))
    out = refitted(problem, np.arange(weights.shape[1]), weights, starts)
    points = part.as_points(out[:, :-2])
    out[:, :-2] = points
    out[:, -1] *= ((part.box[0] <= points) & (points <= part.box[1])).all(axis=1)
    return out


def resampling_jobs(fitted: PartFit, name: int, replicates: int, seed: int, stops_early: bool) -> list[Job]:
    part = fitted.part
    guesses = part.refit_guesses(fitted.point)
    size = guesses.shape[1]
    resampler = _resampler(part, randomness.digest(seed, name))

    def run(start: int, stop: int) -> Refits:
        weights, adjusted = resampler.weights(start, stop)
        if stops_early and not part.notes and not part.risks_ridge:
            out = _quick_refits(part, weights, guesses)
        else:
            out = part.solve(part.packed, weights, guesses)
        if (stuck := np.flatnonzero(out[:, size + 1] == 0)).size:
            out[stuck] = part.solve(part.packed, weights[stuck], np.vstack([guesses, part.guesses()]))[
                :, : out.shape[1]
            ]
        return Refits(part.parameters(out[:, :size]), out[:, size + 1] == 1, adjusted)

    return [partial(run, *span) for span in chunks(replicates, part.slots.size * (8 if size > 3 else 1))]


def run_jobs(runs: Sequence[Sequence[Job]], threads: int | None) -> list[Refits]:
    """All on one pool. Each run's chunks are joined."""
    done = iter(parallel.run_all(lambda job: job(), [job for jobs in runs for job in jobs], threads))
    return [Refits.joined([next(done) for _ in jobs]) for jobs in runs]
