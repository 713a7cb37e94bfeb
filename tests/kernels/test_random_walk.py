"""The banded fit of a random walk, against dense algebra and a general optimiser."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, stats

from acmest.kernels.random_walk import Walk, draw_walks, fit_walk
from acmest.kernels.streams import keyed_uniforms


def random_walk_of(seed, size, band):
    rng = np.random.default_rng(seed)
    stops = np.repeat(np.arange(1, size + 1), 2)
    reach = np.column_stack([np.maximum(stops - band - 1, 0), stops])
    inside = (np.arange(size) >= reach[:, :1]) & (np.arange(size) < reach[:, 1:])
    design = inside * rng.uniform(0.1, 1, inside.shape)
    counts = rng.poisson(design @ np.exp(1 + np.cumsum(rng.normal(0, 0.4, size)))).astype(float)
    return Walk(design, reach, counts, np.full(size, 0.5 / size), np.arange(size) - 1, np.ones(size), band)


def dense_fit(walk, spread):
    """The mode, Fisher's information there, and Laplace's log marginal likelihood."""
    size = walk.previous.size
    steps = np.diff(np.eye(size), axis=0) / spread

    def cost(logs):
        means = walk.design @ np.exp(logs)
        return means.sum() - walk.counts @ np.log(means) - walk.prior_counts @ logs + np.sum((steps @ logs) ** 2) / 2

    best = optimize.minimize(cost, np.zeros(size), method="BFGS", jac="3-point", options={"gtol": 1e-8})
    slopes = walk.design * np.exp(best.x)
    information = slopes.T @ (slopes / slopes.sum(axis=1)[:, None]) + steps.T @ steps + np.diag(walk.prior_counts)
    return best.x, information, -best.fun - np.linalg.slogdet(information)[1] / 2 - (size - 1) * np.log(spread)


def banded_fit(walk, spread):
    size = walk.previous.size
    logs, factor = np.zeros(size), np.zeros((size, walk.band + 1))
    return logs, factor, fit_walk(walk, spread, logs, factor, np.zeros((3, size)))


@given(st.integers(0, 1000), st.integers(2, 9), st.integers(1, 4), st.sampled_from([0.05, 0.35, 1.0]))
def test_the_mode_and_the_marginal_likelihood(seed, size, band, spread):
    walk = random_walk_of(seed, size, band)
    mode, _, marginal = dense_fit(walk, spread)
    logs, _, value = banded_fit(walk, spread)
    assert logs == pytest.approx(mode, abs=5e-3)
    assert value == pytest.approx(marginal, abs=5e-3)


def test_draws_have_the_inverse_information_as_their_covariance():
    walk = random_walk_of(1, 7, 2)
    logs, factor, _ = banded_fit(walk, 0.35)
    rows = np.eye(7)
    draw_walks(logs[None], factor[None], np.zeros(7, dtype=np.int64), rows)
    errors = rows - logs
    assert errors.T @ errors == pytest.approx(np.linalg.inv(dense_fit(walk, 0.35)[1]), abs=1e-4)


def test_keyed_uniforms_are_uniform_and_depend_on_nothing_else():
    whole, part = np.empty((40, 800)), np.empty((2, 300))
    keyed_uniforms(7, np.arange(40), 0, whole)
    keyed_uniforms(7, np.array([31, 4]), 500, part)
    assert np.array_equal(part, whole[[31, 4], 500:])
    assert stats.kstest(whole.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(whole) - np.eye(40)).max() < 0.15
    assert abs(np.corrcoef(whole[:, 1:].ravel(), whole[:, :-1].ravel())[0, 1]) < 0.02
