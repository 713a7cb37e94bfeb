import numpy as np
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from tests import naive
from tests.support import PAPER, log_uniform, models, reference


@pytest.mark.parametrize("row", reference("acmer_simpson"))
def test_matches_acmer(row):
    result = ac.reduction_factor(PAPER, row.interval, method="simpson", terms=row.terms)
    assert (result.total, result.first) == pytest.approx((row.total, row.first), abs=1e-10)
    assert abs(result.total - naive.reduction_factor(PAPER, row.interval)[0]) <= result.error_bound


@given(models.filter(lambda model: isinstance(model.proficiency, ac.AgeDecay)), st.integers(1, 6))
def test_equals_the_sum_of_its_terms(model, terms):
    x, w = np.linspace(0, 1, 101), np.array([1, *[4, 2] * 49, 4, 1]) / 300
    intervals = np.linspace(0.5, 30, 11)
    expected = [sum(naive.q_star(model, interval, *kmn, x, w) for kmn in ac.q_terms(terms)) for interval in intervals]
    np.testing.assert_allclose(
        ac.reduction_factor(model, intervals, method="simpson", terms=terms).total, expected, atol=1e-11
    )


def test_terms_are_the_papers():
    printed = "010 111 121 212 223 222 233 313 325 324 336 323 335 334 346"
    assert " ".join("".join(map(str, kmn)) for kmn in ac.q_terms(4)) == printed


def test_refuses_a_depth_that_cancels():
    with pytest.raises(ac.InputError, match="cancel"):
        ac.reduction_factor(ac.Model(ac.Exponential(0.001), ac.AgeDecay(0.05, 0), 1), 1, method="simpson", terms=45)
    with pytest.raises(ac.InputError, match="AgeDecay"):
        ac.reduction_factor(ac.Model(PAPER.persistence, ac.SearchDecay(0.5, 0.5)), 1, method="simpson")


@pytest.mark.parametrize(
    ("shape", "first", "later"), [(1, 0.2195839487, -0.004315815996), (0.5, 0.1774374185, -0.005225204738)]
)
def test_corrected_closed_forms(shape, first, later):
    model = ac.Model(ac.Weibull(shape, 0.0809), PAPER.proficiency, 0.9573)
    assert (ac.q_closed_form(model, 7, 0, 1, 0), ac.q_closed_form(model, 7, 2, 2, 3)) == pytest.approx(
        (first, later), rel=1e-9
    )


@given(
    st.sampled_from([0.5, 1.0]),
    log_uniform(0.003, 3),
    st.just(0.0) | log_uniform(1e-12, 2),
    log_uniform(0.2, 60),
    st.sampled_from(ac.q_terms(4)),
)
def test_closed_forms_hold_down_to_b_of_zero(shape, rate, b, interval, kmn):
    model = ac.Model(ac.Weibull(shape, rate), ac.AgeDecay(0.5, b), 0.9)
    assert ac.q_closed_form(model, interval, *kmn) == pytest.approx(
        naive.q_star(model, interval, *kmn), rel=1e-8, abs=1e-200
    )


def test_no_closed_form_for_other_shapes():
    with pytest.raises(ac.InputError, match="closed form"):
        ac.q_closed_form(PAPER, 7, 0, 1, 0)
