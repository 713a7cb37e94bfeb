import mpmath
import numpy as np
import pytest
from hypothesis import given

import acmest as ac
from tests import naive
from tests.support import log_uniform, models


@given(models, log_uniform(0.05, 365))
def test_error_bound_holds(model, interval):
    total, first = naive.reduction_factor(model, interval)
    result = ac.reduction_factor(model, interval)
    assert abs(result.total - total) <= result.error_bound <= 1e-8 * result.total
    assert result.first == pytest.approx(first, rel=2e-9)


@pytest.mark.parametrize("rtol", [1e-3, 1e-8, 1e-12])
def test_error_bound_holds_across_the_whole_range_of_fits(rtol):
    rng = np.random.default_rng(0)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    for case in range(450):
        slope, rate, b, interval = (
            spread(0.05, 20),
            spread(1e-3, 30),
            spread(0.01, 5) * (case % 5 > 0),
            spread(0.1, 365),
        )
        removal = (ac.Weibull(slope, rate), ac.LogLogistic(slope, rate), ac.LogNormal(-np.log(rate), 1 / slope))[
            case % 3
        ]
        sight = (
            ac.AgeDecay(spread(0.01, 3), b),
            ac.Logistic(rng.uniform(-12, 3), b),
            ac.SearchDecay(rng.uniform(0.05, 1), rng.random()),
        )
        model = ac.Model(removal, sight[case // 3 % 3], min(1, rng.uniform(0, 1.5)))
        result = ac.reduction_factor(model, interval, rtol=rtol)
        assert abs(result.total - naive.reduction_factor(model, interval)[0]) <= result.error_bound, (model, interval)
        assert result.converged or rtol < 1e-8


def test_first_term_against_arbitrary_precision():
    exact = mpmath.quad(lambda x: mpmath.exp(-((0.3 * 20 * x) ** 0.1) - 0.2 - 0.05 * 20 * x), [0, 1e-6, 1e-3, 1])
    model = ac.Model(ac.Weibull(0.1, 0.3), ac.AgeDecay(0.2, 0.05), 0)
    assert ac.reduction_factor(model, 20, rtol=1e-12).total == pytest.approx(float(exact), rel=1e-12)


def test_a_long_series_against_its_closed_form():
    model = ac.Model(ac.Exponential(1e-5), ac.AgeDecay(9, 0), 1)
    result = ac.reduction_factor(model, 0.25)
    assert abs(result.total - ac.older_factors(1e-5, np.exp(-9), 0.25)["Shoenfeld"]) <= result.error_bound <= 1e-8


def test_an_endless_series_says_so_and_its_bound_still_holds():
    with pytest.warns(ac.AcmestWarning, match="did not reach"):
        result = ac.reduction_factor(ac.Model(ac.Exponential(1e-9), ac.AgeDecay(20, 0), 1), 1)
    assert not result.converged
    assert abs(result.total - ac.older_factors(1e-9, np.exp(-20), 1)["Shoenfeld"]) <= result.error_bound
