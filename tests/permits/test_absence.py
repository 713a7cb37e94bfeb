import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import acmest as ac
from tests import naive
from tests.support import reference


@pytest.mark.parametrize("row", reference("absence_bounds"))
def test_reference(row):
    detection = ac.Beta(row.beta_a, row.beta_b) if np.isnan(row.detection) else row.detection
    assert [ac.absence_bound(row.count, detection, level) for level in (0.5, 0.8, 0.9, 0.95)] == list(row[4:])


@given(st.integers(0, 60), st.floats(0.02, 1), st.sampled_from([0.5, 0.9, 0.99]))
def test_fixed_detection(count, detection, level):
    assert ac.absence_bound(count, detection, level) == naive.absence_bound(count, level, detection, size=8000)


@pytest.mark.parametrize(("count", "beta"), [(0, (3, 20)), (4, (6, 200)), (900, (40, 300)), (2, (30, 0.4))])
def test_uncertain_detection(count, beta):
    assert ac.absence_bound(count, ac.Beta(*beta)) == naive.absence_bound(count, 0.9, beta=beta)


def test_extremes():
    assert ac.absence_bound([0, 7], 1.0).tolist() == [0, 7]
    assert ac.absence_bound(2, 1e-9) == pytest.approx(stats.gamma.ppf(0.9, 2.5) * 1e9, rel=1e-5)
    assert ac.absence_bound(100_000, 0.3) == pytest.approx(naive.absence_bound(100_000, 0.9, 0.3), abs=1)
    with pytest.raises(ac.InputError, match="near zero"):
        ac.absence_bound(0, ac.Beta(0.4, 5))


def test_years_combine_by_their_moments():
    count, beta = ac.combine_years([1, 2], [ac.Beta(10, 30), 0.5], weights=[3, 1])
    assert count == 3
    assert stats.beta(beta.a, beta.b).stats() == pytest.approx(
        (0.75 * 0.25 + 0.25 * 0.5, 0.75**2 * stats.beta(10, 30).var())
    )
    assert ac.absence_bound(*ac.combine_years([0, 0], [0.1, 0.2])) == ac.absence_bound(0, 0.15)
