"""Poisson regressions of the finds in each ring on its searched area, for all the families at once."""

import math
from typing import NamedTuple

import numpy as np

from acmest.area.laws import FAMILIES, LOG, TERMS, Laws, is_proper, terms_at
from acmest.area.sample import Sample
from acmest.checks import Bools, Floats, Ints
from acmest.fitting.likelihood.part import aicc
from acmest.records.distances import ring_middles

_FREE = np.array([[term in family.terms for term in range(TERMS)] for family in FAMILIES.values()])
_HELD = np.eye(TERMS) * ~_FREE[:, None]
_START = np.outer([family.power for family in FAMILIES.values()], np.arange(TERMS) == LOG)
_MOST_STEPS = 100
_DECREMENT = 1e-12
_LEAST_INFORMATION = 1e-10
_SHIFT_KEPT = 0.9  # after a draw that is no distribution, so that the next tries must succeed


class Fits(NamedTuple):
    """Each has an item for each of `FAMILIES`."""

    coefficients: Floats
    information: Floats  # a term that the family lacks has 1 on the diagonal
    parameters: list[int]
    loglik: Floats
    aicc: Floats
    usable: Bools  # it has a maximum, which is a distribution on (0, ∞)
    passes: Bools  # the screen


class _Likelihood:
    """Each group has an intercept, whose maximum is known: it makes the group's expected finds its finds."""

    def __init__(self, exposure: Floats, counts: Floats) -> None:
        middles = ring_middles(exposure.shape[1])
        self.terms = terms_at(middles)
        self.totals = counts.sum(axis=1)
        self.offsets = np.log(exposure / middles, out=np.full(exposure.shape, -np.inf), where=exposure > 0)
        self.observed = self.terms @ counts.sum(axis=0)
        found = counts > 0
        self.products = (self.terms[:, None] * self.terms).reshape(TERMS * TERMS, -1).T
        self.constant = counts[found] @ self.offsets[found] + self.totals @ (np.log(self.totals) - 1)
        self.constant -= sum(math.lgamma(count + 1) for count in counts[found].tolist())

    def at(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood, its gradient and the information."""
        logs = (coefficients @ self.terms)[:, None] + self.offsets  # [family, group, ring]
        peak = logs.max(axis=2, keepdims=True)
        chances = np.exp(logs - peak)
        sums = chances.sum(axis=2, keepdims=True)
        chances /= sums
        means = chances @ self.terms.T
        squares = (self.totals @ chances @ self.products).reshape(-1, TERMS, TERMS)
        information = squares - (means.transpose(0, 2, 1) * self.totals) @ means
        return (
            coefficients @ self.observed - (peak + np.log(sums))[..., 0] @ self.totals + self.constant,
            (self.observed - self.totals @ means) * _FREE,
            information * _FREE[:, None] * _FREE[..., None] + _HELD,
        )


def fit_families(sample: Sample) -> Fits:
    """The likelihood is concave, so Newton's method with halved steps finds its maximum."""
    likelihood = _Likelihood(sample.exposure, sample.counts)
    point = _START
    value, gradient, information = likelihood.at(point)
    length = np.ones(len(point))
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(information + _LEAST_INFORMATION * np.eye(TERMS), gradient[..., None])[..., 0]
        if (converged := np.abs((step * gradient).sum(axis=1)) < _DECREMENT * (1 + np.abs(value))).all():
            break
        trial = point + (length * ~converged)[:, None] * step
        there = likelihood.at(trial)
        better = there[0] >= value - 1e-12 * np.abs(value)
        point = np.where(better[:, None], trial, point)
        length = np.where(better, 1.0, length / 2)
        for mine, theirs in zip((value, gradient, information), there, strict=True):
            mine[better] = theirs[better]
    identified = np.linalg.eigvalsh(information)[:, 0] > 100 * _LEAST_INFORMATION
    parameters = (_FREE.sum(axis=1) + len(sample.exposure)).tolist()
    rings = int(np.count_nonzero(sample.exposure))
    scores = np.array(
        [aicc(loglik_of_family, free, rings) for loglik_of_family, free in zip(value.tolist(), parameters, strict=True)]
    )
    usable = converged & identified & is_proper(point) & np.isfinite(scores)
    passes = np.zeros(len(point), dtype=bool)
    passes[usable] = Laws(point[usable]).pass_screen()
    return Fits(point, information, parameters, value, scores, usable, passes)


def _scores(sample: Sample, coefficients: Floats) -> Floats:
    """[find, term]: each find's weighted pull on the coefficients."""
    likelihood = _Likelihood(sample.exposure, sample.counts)
    logs = coefficients @ likelihood.terms + likelihood.offsets
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    means = chances @ likelihood.terms.T / chances.sum(axis=1, keepdims=True)
    return sample.weights[:, None] * (likelihood.terms.T[sample.rings] - means[sample.groups])


def drawn_coefficients(rng: np.random.Generator, sample: Sample, fits: Fits, family: int, replicates: Ints) -> Floats:
    """From the normal approximation, among the coefficients that give a distribution.

    Weighted finds have a sandwich variance, and each replicate's own weights move its centre by one Newton step.
    """
    point = fits.coefficients[family]
    covariance = np.linalg.inv(fits.information[family])
    shifts = np.zeros((replicates.size, TERMS))
    if sample.is_weighted:
        levels, detection, drawn = sample.visibility
        pulls = (_scores(sample, point) * _FREE[family]) @ covariance
        covariance = pulls.T @ pulls
        of_levels = np.zeros((detection.size, TERMS))
        np.add.at(of_levels, levels, pulls)
        shifts = np.log(detection[:, None] / drawn[:, replicates]).T @ of_levels
    variances, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    draws = np.empty((replicates.size, TERMS))
    waiting = np.arange(replicates.size)
    while waiting.size:
        errors = shifts[waiting] + rng.standard_normal((waiting.size, TERMS)) @ root
        draws[waiting] = point + errors * _FREE[family]
        waiting = waiting[~is_proper(draws[waiting])]
        shifts *= _SHIFT_KEPT
    return draws
