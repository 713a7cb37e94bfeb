"""Against the USGS program eoa 2.1.0."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import acmest as ac
from tests.support import ROOT


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"permit_{name}.csv")


YEARS, SETTINGS = reference("years"), reference("settings").set_index("case")


def years_of(case):
    return YEARS[YEARS["case"] == case]


def status_of(case):
    own = SETTINGS.loc[case]
    return ac.permit_status(
        years_of(case), own.Tau, own.level, own.tau, int(own.window), own.alpha_short, own.rho_rev, own.alpha_rev
    )


@pytest.mark.parametrize("row", list(reference("expected").itertuples()), ids=lambda row: row.case)
def test_status(row):
    status = status_of(row.case)
    assert (status.found, status.bound, status.long_term) == (row.X, row.Mstar, row.long_fires)
    assert (status.short_term, status.reversion) == (row.short_fires, row.reverts)
    assert (status.detection.a, status.detection.b) == approx((row.Ba, row.Bb), rel=1e-9)
    assert (status.short_term_probability, status.reversion_probability) == approx(
        (row.short_p, row.reversion_p), abs=1e-3
    )
    wide, usual = (status.rates(level).set_index("rate") for level in (0.95, 0.9))
    assert wide.loc["baseline"].tolist() == approx([row.baseline_mean, row.baseline_lo95, row.baseline_hi95], rel=0.01)
    assert wide.loc["short_term"].tolist() == approx(
        [row.short_mean, row.short_lo95, row.short_hi95], rel=0.01, abs=1e-5
    )
    assert usual.loc["average"].tolist() == approx([row.average_mean, row.average_lo, row.average_hi], rel=0.01)
    assert status.summary(0.95)[["low", "high"]].iloc[0].tolist() == [row.M_lo95, row.M_hi95]
    if len(years_of(row.case)) > 1 and not np.isnan(row.rho_test_p):
        assert status.weight_checks()["p_value"].item() == approx(row.rho_test_p, abs=1e-3)


@pytest.mark.parametrize(("case", "expected"), list(reference("expected_tracking").groupby("case")), ids=str)
def test_year_by_year(case, expected):
    table = status_of(case).table()
    assert (
        table[["year", "found", "bound", "median"]].to_numpy().tolist()
        == expected[["year", "X", "Mstar", "median"]].to_numpy().tolist()
    )
    np.testing.assert_allclose(table[["a", "b", "mean"]], expected[["Ba", "Bb", "mean"]], rtol=0.01)


@pytest.mark.parametrize("row", list(reference("expected_classes").itertuples()), ids=lambda row: row.case)
@pytest.mark.parametrize("lists_unsearched", [True, False])
def test_classes(row, lists_unsearched):
    classes = reference("classes").query("case == @row.case")
    status = ac.permit_status(classes[1 - lists_unsearched :], level=classes["level"].iloc[0])
    assert (status.found, status.bound) == (row.X, row.Mstar_screen)
    assert (status.detection.a, status.detection.b) == approx((row.Ba, row.Bb), rel=1e-6)
    assert status.rates(0.95).iloc[0, 1:].tolist() == approx(
        [row.lambda_mean, row.lambda_lo95, row.lambda_hi95], rel=0.01
    )
    assert status.weight_checks()["p_value"].item() == approx(row.rho_test_p, abs=1e-3)


@pytest.mark.parametrize("row", list(reference("projections").itertuples()), ids=lambda row: row.name)
def test_projections(row):
    future = {} if row.mode == "I" else {"detection": (row.g, row.g_lwr, row.g_upr), "rho": row.rho}
    table = ac.project_permit(years_of(row.case), row.Tau, row.level, row.total_years, 40_000, 1, **future)
    expected = reference("expected_projections").query("name == @row.name")
    assert table["year"].tolist() == expected["year"].tolist()
    np.testing.assert_allclose(table[["deaths_mean", "bound_mean"]], expected[["M_mean", "Mstar_mean"]], rtol=0.02)
    np.testing.assert_allclose(table["p_trigger"], expected["p_trigger"], atol=0.025)
    if row.mode == "I":  # drawn jointly, the range is wider than eoa's 39 to 186
        assert table[["deaths_q05", "deaths_q95"]].iloc[-1].tolist() == approx([31, 197], rel=0.035)
