import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.model.grid import _copy_span
from tests import naive
from tests.support import PAPER, model_in, models, reference


@pytest.mark.parametrize("row", reference("reduction_factor"))
def test_reference(row):
    result = ac.reduction_factor(model_in(row), row.interval)
    assert (result.total, result.first) == pytest.approx((row.total, row.first), rel=1e-8)
    assert abs(result.total - row.total) <= result.error_bound <= 1e-8 * result.total


def test_every_parameter_broadcasts_and_equals_its_scalar_call():
    axes = np.ix_([0.4, 3], [0.05, 0.5], [0, 1], [0, 0.3], [0, 0.5, 1], [1, 30])
    grid = ac.reduction_factor(ac.Model(ac.Weibull(*axes[:2]), ac.AgeDecay(*axes[2:4]), axes[4]), axes[5])
    assert grid.total.shape == grid.first.shape == grid.error_bound.shape == (2, 2, 2, 2, 3, 2)
    for index in np.ndindex(grid.total.shape):
        p = [float(axis.flat[i]) for axis, i in zip(axes, index, strict=True)]
        assert (
            grid.total[index]
            == ac.reduction_factor(ac.Model(ac.Weibull(*p[:2]), ac.AgeDecay(*p[2:4]), p[4]), p[5]).total
        )


@given(st.lists(st.integers(1, 5), min_size=1, max_size=4), st.data())
def test_chunks_copy_any_span(shape, data):
    array = np.arange(float(np.prod(shape))).reshape(shape[::-1]).T
    start = data.draw(st.integers(0, array.size - 1))
    out = np.empty(data.draw(st.integers(1, array.size - start)))
    _copy_span(array, start, out)
    np.testing.assert_array_equal(out, array.ravel()[start : start + out.size])


def test_threads_give_the_same_bits_and_empty_grids_work():
    intervals = np.linspace(0.5, 60, 30_000)
    np.testing.assert_array_equal(*(ac.reduction_factor(PAPER, intervals, threads=n).total for n in (1, 3)))
    assert ac.reduction_factor(PAPER, []).total.shape == (0,)


def test_memory_is_the_output_plus_a_constant():
    ac.reduction_factor(PAPER, [7])
    tracemalloc.start()
    model = ac.Model(
        ac.Weibull(np.broadcast_to(np.float32(0.5), (1000, 1000)), 0.1), ac.AgeDecay(np.linspace(0, 1, 1000), 0.1), 0.5
    )
    result = ac.reduction_factor(model, np.linspace(7, 28, 1000)[:, None], threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * result.total.nbytes + 3e6


@given(models, st.floats(0, 100), st.integers(0, 9))
def test_curves(model, age, earlier):
    assert model.persistence.survival(age) == pytest.approx(naive.survival(model.persistence, np.float64(age)))
    assert model.proficiency.probability(age, earlier) == pytest.approx(naive.seen(model.proficiency, age, earlier))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ac.Weibull(0, 1), "shape must be above 0"),
        (lambda: ac.Weibull(1, [1, np.nan]), "rate must be"),
        (lambda: ac.AgeDecay(-1, 0), "a must be at least 0"),
        (lambda: ac.SearchDecay(0.5, 1.1), "at most 1"),
        (lambda: ac.LogNormal("one", 1), "must be a number"),
        (lambda: ac.Weibull([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: ac.Model(ac.AgeDecay(1, 1), ac.Weibull(1, 1)), "persistence must be"),
        (lambda: ac.reduction_factor(PAPER, 0), "interval must be"),
        (lambda: ac.reduction_factor(PAPER, 7, rtol=1e-16), "cannot be reached"),
        (lambda: ac.reduction_factor(PAPER, 7, terms=5), "only to"),
        (lambda: ac.reduction_factor(PAPER, [7], threads=0), "threads"),
        (
            lambda: ac.reduction_factor(
                ac.Model(ac.Exponential(np.ones(10**5)), PAPER.proficiency), np.ones((10**5, 1))
            ),
            "limit",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ac.InputError, match=message):
        call()
