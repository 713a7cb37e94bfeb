import numpy as np
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from tests.support import histories, log_uniform


@given(log_uniform(0.005, 3), st.floats(0.02, 0.98), log_uniform(0.2, 30), st.floats(0, 1))
def test_acme_reduces_to_them_and_they_are_ordered(rate, seen, interval, bleed):
    older = ac.older_factors(rate, seen, interval)
    none, some, full = ac.reduction_factor(
        ac.Model(ac.Exponential(rate), ac.AgeDecay(-np.log(seen), 0), [0, bleed, 1]), interval
    ).total
    assert (none, full) == pytest.approx((older["Pollock"], older["Shoenfeld"]), rel=1e-8)
    assert older["Erickson"] == pytest.approx(
        older["Pollock"] / (1 - np.exp(-rate * interval))
    )  # the series with B(1 - s) = 1
    assert older["Huso"] == pytest.approx(older["Erickson"] * min(0.99, 1 - np.exp(-rate * interval)))
    assert (np.diff([older["Huso"], older["Pollock"], some, older["Shoenfeld"], older["Erickson"]]) > -1e-8).all()


def test_side_by_side(fitted):
    table = ac.compare_estimators(fitted, 7, 5).set_index("estimator")
    seen = np.mean([found[0] for _, found in histories(fitted.trial) if found.size])
    rate = ac.fit(fitted.trial, "exponential").model.persistence.rate
    assert table.loc["Erickson", "mortality"] == pytest.approx(7 * 5 * rate / seen)
    assert table.loc["ACME", "reduction_factor"] == ac.reduction_factor(fitted.model, 7).total
    assert len(table) == 5
