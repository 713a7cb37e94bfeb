"""Turnbull's estimate, against R's survival package and against its own definition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.fitting.results.observed import observed_table
from acmest.records.histories import Removals
from tests.support import ROOT, estimate, invoke, site_tables, write_site

REFERENCE = pd.read_csv(ROOT / "tests" / "reference" / "observed_persistence.csv")


def remaining(table, ages):
    return np.r_[1, table["remaining"]][np.searchsorted(table["end"], ages, side="right")]


@pytest.mark.parametrize(("trial", "error"), [("exact", 1e-6), ("common checks", 1e-6), ("own checks", 0.01)])
def test_it_agrees_with_survfit(trial, error):
    rows = REFERENCE[REFERENCE["trial"] == trial]
    table = ac.fit_persistence(rows[["last_present", "first_absent"]]).observed_persistence()
    removed = rows.dropna()
    expected = removed["remaining_when_absent"].tolist()
    assert remaining(table, removed["first_absent"]).tolist() == pytest.approx(expected, abs=error)


@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([0, 1, 2, 5, np.inf])), min_size=1, max_size=15))
def test_no_age_could_take_more_mass(spans):
    """That is the condition for a maximum of the likelihood over all distributions."""
    present, lengths = np.array(spans, dtype=float).T
    absent = present + lengths
    table = observed_table([("all", Removals(present, absent))])
    masses = -np.diff(np.r_[1, table["remaining"], 0])

    def holds(ages):
        return (ages[:, None] <= absent) & ((ages[:, None] > present) | (ages[:, None] == absent))

    chances = masses @ holds(np.r_[table["end"], np.inf])
    assert (holds(np.arange(0, 15, 0.5)) / chances).mean(axis=1).max() <= 1 + 1e-3


def test_every_fit_has_it(fitted, tmp_path):
    tables = site_tables()
    by_size = ac.fit_persistence(tables["persistence"]).observed_persistence()
    pd.testing.assert_frame_equal(estimate(tables, replicates=8).observed_persistence(), by_size)
    bats = tables["persistence"].query("Size == 'bat'")
    assert by_size.query("group == 'bat' and end == 4")["remaining"].item() == pytest.approx(
        (bats["FirstAbsent"] > 4).mean()
    )
    printed = invoke("fit", write_site(tmp_path, tables) / "CP.csv", "--replicates", 8)
    assert printed["observed_persistence"] == by_size.to_dict("records")
    steps = fitted.observed_persistence()
    assert np.abs(steps["remaining"] - fitted.model.persistence.survival(steps["end"].to_numpy())).max() < 0.1
