"""Runs the slice sampler: it learns the posterior's shape, then thins until the draws are nearly independent."""

import math
from typing import NamedTuple

import numpy as np

from acmest import parallel
from acmest.checks import Floats
from acmest.errors import InputError
from acmest.fitting.likelihood.problems import is_mixed
from acmest.kernels.regression_newton import ROUGH_DIGITS
from acmest.kernels.slice_sampler import FREEDOM, TRIES, Moves, Target, log_densities, run_chain

_WINDOWS = (50, 100, 250)  # moves, for up to four coefficients
_MOVES_IN_CALL = 1024
_MOST_THINNING = 64
_FEWEST_JUDGED = 200
_STEP = 0.05
_SLOW = 2.0


class Chain(NamedTuple):
    scores: Floats  # [draw, free coefficient], with more draws than were asked for if those are few
    effective: float


def autocorrelation_time(scores: Floats) -> float:
    """The longest of any column's, by Geyer's initial positive sequence."""
    size = len(scores)
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(axis=0), 2 * size, axis=0)) ** 2
    covariances = np.fft.irfft(spectrum, axis=0)[: size - size % 2]
    if not covariances[0].all():
        return float(size)
    pairs = (covariances[::2] + covariances[1::2]) / covariances[0]
    kept = np.minimum.accumulate(np.maximum(pairs, 0), axis=0)
    return max(float(2 * kept.sum(axis=0).max() - 1), 1.0)


class _Sampler:
    def __init__(self, target: Target, start: Floats, rng: np.random.Generator) -> None:
        self.target = target
        self.rng = rng
        self.size = start.size
        self.digits = ROUGH_DIGITS if is_mixed(target.problem) else None
        starts = np.clip(np.vstack([start, start / 2 + rng.standard_normal((16, self.size))]), *self._inner())
        densities = self._densities(starts)
        if not np.isfinite(densities.max()):
            raise InputError("The priors and fixed values give the trial no chance at all. Widen or free them.")
        self.here = self.centre = starts[densities.argmax()]
        ahead, behind = (self._densities(self.here + sign * _STEP * np.eye(self.size)) for sign in (1, -1))
        self.covariance = np.diag(1 / np.clip((2 * densities.max() - ahead - behind) / _STEP**2, 1, 1e8))

    def _inner(self) -> tuple[Floats, Floats]:
        return self.target.ranges[:, 0] + 4 * _STEP, self.target.ranges[:, 1] - 4 * _STEP

    def _densities(self, scores: Floats) -> Floats:
        out = np.empty(len(scores))
        log_densities(self.target, self.digits, scores, out)
        return out

    def run(self, draws: int, thinning: int) -> Floats:
        factor = np.linalg.cholesky(self.covariance)
        kept = []
        rng = self.rng
        white = np.linalg.solve(factor, self.here - self.centre)
        for start, stop in parallel.spans(draws, max(_MOVES_IN_CALL // thinning, 1)):
            parallel.stop_if_abandoned()
            out = np.empty(((stop - start) * thinning, self.size))
            chi_squares = rng.chisquare(FREEDOM + self.size, len(out))
            uniforms = rng.random((len(out), TRIES + 1))
            moves = Moves(rng.standard_normal(out.shape), chi_squares, uniforms)
            run_chain(self.target, self.digits, self.centre, factor, moves, white, out)
            kept.append(out[thinning - 1 :: thinning].copy())
        self.here = kept[-1][-1]
        return np.concatenate(kept)

    def learn(self, scores: Floats) -> None:
        """The old shape counts as a few draws, which keeps the new one positive definite."""
        self.centre = scores.mean(axis=0)
        weight = 2.0 * self.size
        squares = np.einsum("di,dj->ij", scores - self.centre, scores - self.centre)
        self.covariance = (squares + weight * self.covariance) / (len(scores) + weight)


def sample_scores(target: Target, start: Floats, draws: int, rng: np.random.Generator) -> Chain:
    if not start.size:
        return Chain(np.empty((draws, 0)), draws)
    sampler = _Sampler(target, start, rng)
    size = max(draws, _FEWEST_JUDGED)
    for window in _WINDOWS:
        scores = sampler.run(math.ceil(window * max(start.size / 4, 1) ** 1.5), 1)
        sampler.learn(scores)
    thinning = min(math.ceil(autocorrelation_time(scores) / 1.5), _MOST_THINNING // 4)  # it ran on a rougher shape
    scores = sampler.run(size, thinning)
    while (time := autocorrelation_time(scores)) > _SLOW and 2 * thinning <= _MOST_THINNING:
        sampler.learn(scores)
        scores = np.concatenate([scores, sampler.run(size, thinning)])[1::2]
        thinning = 2 * thinning
    return Chain(scores, draws / time)
