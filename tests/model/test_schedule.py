import numpy as np
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from tests import naive
from tests.support import PAPER, model_in, models, reference

schedules = st.lists(st.integers(1, 30), min_size=1, max_size=7).map(lambda gaps: np.cumsum([0, *gaps]))


@pytest.mark.parametrize("row", reference("detection_probability"))
def test_reference(row):
    days = [float(day) for day in row.search_days.split()]
    assert ac.detection_probability(model_in(row), days) == pytest.approx(row.detection, rel=1e-8)


@given(models, schedules, st.sampled_from([1, 0.13]))
def test_any_schedule(model, days, scale):
    assert ac.detection_probability(model, 3 + days * scale) == pytest.approx(
        naive.detection(model, days * scale), rel=1e-8
    )


@given(models, schedules, st.integers(0, 99))
def test_daily_arrival_weights(model, days, seed):
    days, weights = days + 2, np.random.default_rng(seed).random(days[-1] + 5) ** 4
    assert ac.detection_probability(model, days, arrivals=weights) == pytest.approx(
        naive.detection(model, days, weights), rel=1e-8
    )


def test_arrays_of_parameters():
    shapes, bleeds = np.linspace(0.3, 2, 5)[:, None], np.array([0, 1])
    grid = ac.detection_probability(ac.Model(ac.Weibull(shapes, 0.1), PAPER.proficiency, bleeds), [0, 7, 10, 24])
    assert grid.shape == (5, 2)
    assert grid[4, 1] == ac.detection_probability(ac.Model(ac.Weibull(2, 0.1), PAPER.proficiency, 1), [0, 7, 10, 24])


def test_detection_of_exactly_one():
    assert ac.detection_probability(ac.Model(ac.Exponential(1e-300), ac.SearchDecay(1, 1)), [0, 3, 9]) == pytest.approx(
        1, abs=1e-15
    )


def test_search_factors_from_a_cleared_site():
    days, counts = np.array([0, 1, 15, 16, 19, 47]), np.array([1, 0, 4, 2, 3])
    expected = naive.found_by_search(PAPER, days, days, np.diff(days))[1:] / np.diff(days)
    result = ac.search_factors(PAPER, days, counts)
    np.testing.assert_allclose(result.total, expected, rtol=1e-8)
    np.testing.assert_allclose(result.mortality, counts / expected, rtol=1e-8)


def test_steady_carry_over_on_an_even_schedule_is_the_reduction_factor():
    model = ac.Model(ac.Weibull([0.3, 1.5], 0.05), ac.AgeDecay(2, 0.01), 1)
    steady = ac.search_factors(model, [0, 2, 4, 6], start="steady").total
    np.testing.assert_allclose(steady, np.tile(ac.reduction_factor(model, 2).total[:, None], 3), rtol=2e-8)


@pytest.mark.parametrize(
    ("days", "arrivals", "message"),
    [
        ([0], None, "at least one later"),
        ([0, 7, 7], None, "must increase"),
        ([0, 7], [1] * 6, "each of the 7"),
        ([0, 2], [0, 0, 1], "no weight"),
    ],
)
def test_bad_input(days, arrivals, message):
    with pytest.raises(ac.InputError, match=message):
        ac.detection_probability(PAPER, days, arrivals=arrivals)
