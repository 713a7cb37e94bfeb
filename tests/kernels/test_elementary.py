import numba
import numpy as np
import pytest
from scipy.special import ndtr

from acmest.kernels import elementary
from acmest.kernels.lanes import WIDTH, load, store


def apply(function, values):
    @numba.njit(error_model="numpy")
    def loop(x, out):
        for start in range(0, x.size, WIDTH):
            store(out, start, function(load(x, start)))

    padded = np.resize(np.asarray(values, float), len(values) + -len(values) % WIDTH)
    out = np.empty_like(padded)
    loop(padded, out)
    return out[: len(values)]


def test_exp_over_its_whole_range():
    x = np.r_[np.linspace(-708, 709, 200_001), np.linspace(-1, 1, 20_001)]
    assert np.all(np.abs(apply(elementary.exp, x) / np.exp(x) - 1) < 5e-14 + 2e-16 * np.abs(x))


def test_log_over_its_whole_range():
    x = np.r_[np.geomspace(3e-308, 1e308, 200_001), 1 + np.linspace(-1e-3, 1e-3, 2001)]
    np.testing.assert_allclose(apply(elementary.log, x), np.log(x), rtol=1e-15)


def test_normal_tail_keeps_relative_precision():
    z = np.linspace(-37, 37, 100_001)
    np.testing.assert_allclose(apply(elementary.normal_tail, z), ndtr(-z), rtol=5e-13)


def test_double_exponential():
    z = np.linspace(-750, 6.5, 100_001)
    assert np.all(np.abs(apply(elementary.exp_minus_exp, z) / np.exp(-np.exp(z)) - 1) < 5e-14 * (1 + np.exp(z)))


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("exp", [0, -0.0, -np.inf, np.inf, -746, -1e300, 710, np.nan], [1, 1, 0, np.inf, 0, 0, np.inf, np.nan]),
        ("log", [1, 0, np.inf, -1, 1e-320, np.nan], [0, -np.inf, np.inf, np.nan, -np.inf, np.nan]),
        ("normal_tail", [-np.inf, np.inf, 40, -40, 1e200, np.nan], [1, 0, 0, 1, 0, np.nan]),
        ("exp_minus_exp", [-np.inf, np.inf, 7, np.nan], [1, 0, 0, np.nan]),
    ],
)
def test_edges(name, values, expected):
    np.testing.assert_array_equal(apply(getattr(elementary, name), values), expected)
