"""The fits and replicates of all the runs in a batch."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from acmest import parallel
from acmest.checks import Bools, Floats
from acmest.fitting.likelihood.part import aicc
from acmest.fitting.likelihood.problems import MOST_HETEROGENEITY, folded
from acmest.kernels.run_fits import Fits, bootstrap_mixed_runs, fit_mixed_runs, fit_runs
from acmest.kernels.run_sample import Records
from acmest.model.families import SearchDecay
from acmest.records.histories import Removals, Searches, observe
from acmest.studies.fieldwork import Batch
from acmest.studies.plan import FIRST_SEARCHES, REMOVALS, SEARCHES, Piece, Place


class Drawn(NamedTuple):
    """One piece, in the runs where it is the model chosen."""

    runs: Bools
    piece: Piece
    draws: Floats  # [run, draw, coefficient]: the estimate, and then its replicates


def _aiccs(piece: Piece, fits: Fits) -> Floats:
    low, high = piece.block.problem.box
    free = int((low < high).sum())
    return np.array([aicc(loglik, free, size) for loglik, size in zip(fits.logliks, fits.carcasses, strict=True)])


class BatchFits:
    """Each piece is fitted once, when first needed, in the batch's first `runs`."""

    def __init__(self, batch: Batch, runs: int, name: int, replicates: int) -> None:
        self.batch = batch
        self.runs = runs
        self.name = name
        self.replicates = replicates
        self.always_mixed = batch.scenario.fit_heterogeneity is True
        self._drawn: dict[Piece, list[Drawn]] = {}
        self._parameters: dict[Place, list[tuple[Bools, Floats]]] = {}

    @cached_property
    def _histories(self) -> tuple[Removals, Searches]:
        return observe(self.batch.trial.visits, self.batch.trial.found)

    @cached_property
    def _until_found(self) -> Searches:
        second = self.batch.efficiency_trial
        return (observe(second.visits, second.found) if second else self._histories)[1].until_first_find()

    def _records(self, piece: Piece) -> Records:
        removals, searches = self._histories
        if piece.reads == REMOVALS:
            ages = np.array([removals.last_present, removals.first_absent]).T.ravel()
            return Records(np.arange(0, ages.size + 1, 2), ages, ages < 0)
        if piece.reads != SEARCHES:
            searches = self._until_found.first_only() if piece.reads == FIRST_SEARCHES else self._until_found
        counts_age = piece.part.family is not SearchDecay
        return Records(searches.offsets, searches.ages * counts_age, searches.flags)

    def _blank(self, piece: Piece) -> Fits:
        runs = len(self.batch.carcasses)
        draws = np.zeros((runs, 1 + self.replicates, piece.block.constant.size))
        return Fits(np.zeros((runs, 4)), draws, *np.zeros((2, runs)), *np.zeros((2, runs), dtype=bool))

    def _usable(self, runs: Bools, piece: Piece, draws: Floats) -> Drawn:
        """Where terms together take some detection to zero, half a carcass must be lent, which `estimate` does."""
        if piece.regression is not None:
            ran_to_zero = piece.regression.ran_to_zero(draws.reshape(-1, draws.shape[2]))
            runs = runs & ~ran_to_zero.reshape(runs.size, -1).any(axis=1)
        return Drawn(runs, piece, draws)

    def _fit(self, piece: Piece) -> list[Drawn]:
        parallel.stop_if_abandoned()
        records = self._records(piece)
        carcasses = self.batch.carcasses[: self.runs].take(piece.members, axis=1)
        names = (self.name ^ piece.salt) + np.arange(self.runs)
        plain = self._blank(piece)
        fit_runs(piece.block, records, carcasses, names, plain)
        if piece.mixed is None:
            return [self._usable(plain.is_fitted, piece, plain.draws)]
        mixed = self._blank(piece.mixed)
        fit_mixed_runs(piece.mixed.block, records, carcasses, plain, mixed)
        is_identified = plain.tells_spread & (np.abs(mixed.pooled[:, 3]) < MOST_HETEROGENEITY)
        is_better = is_identified & mixed.is_fitted & (_aiccs(piece.mixed, mixed) < _aiccs(piece, plain))
        is_mixed = mixed.is_fitted if self.always_mixed else is_better
        for run in is_mixed.nonzero()[0][:, None]:
            parallel.stop_if_abandoned()
            bootstrap_mixed_runs(piece.mixed.block, records, carcasses, names, run, mixed)
        mixed.draws[..., -1] = folded(mixed.draws[..., -1])
        is_plain = plain.is_fitted & ~is_mixed & (not self.always_mixed)
        return [self._usable(is_plain, piece, plain.draws), self._usable(is_mixed, piece.mixed, mixed.draws)]

    def parameters(self, place: Place) -> list[tuple[Bools, Floats]]:
        """For each model that some runs chose: which runs, and [run, parameter, draw]."""
        if place.piece not in self._drawn:
            self._drawn[place.piece] = [drawn for drawn in self._fit(place.piece) if True in drawn.runs]
        if place not in self._parameters:
            chosen = self._drawn[place.piece]
            self._parameters[place] = [(each.runs, each.piece.parameters(place.row, each.draws)) for each in chosen]
        return self._parameters[place]
