"""Against the R package dwp 1.1."""

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from acmest.area.laws import FAMILIES
from tests.support import ROOT

FITS, SHARES, RINGS, GROUND = (
    pd.read_csv(ROOT / "tests" / "reference" / f"area_{name}.csv") for name in ("fits", "psi", "rings", "ground_fit")
)
LAYOUTS, RADII = ["circle", "simple", "roadpad", "polygon"], [10, 20, 50, 80, 120, 150, 200]


def rings_of(layout):
    rings = RINGS[RINGS["layout"] == layout].drop(columns="layout")
    return rings if layout == "circle" else rings[rings["turbine"] != "total"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_likelihoods_and_the_screen(layout):
    totals = RINGS[(RINGS["layout"] == layout) & (RINGS["turbine"] == "total")]  # its units' own areas are rounded
    ours = (
        ac.fit_area(None, totals[["turbine", "r", "ncarc"]].assign(exposure=totals["exposure"] / 4), replicates=1)
        .compare()
        .set_index("family")
        .loc[list(FAMILIES)]
    )
    theirs = FITS[FITS["layout"] == layout].set_index("model").loc[list(FAMILIES)]
    np.testing.assert_allclose(ours[["loglik", "aicc"]], theirs[["loglik", "aicc"]], atol=1e-4)
    assert ours["usable"].tolist() == theirs["extensible"].tolist()
    assert ours["passes"].tolist() == (theirs["extensible"] & (theirs["rtail"] == 1) & (theirs["ltail"] == 1)).tolist()
    likelihoods = np.exp(-theirs["aicc"] / 2) * ours["passes"]
    np.testing.assert_allclose(ours["weight"], likelihoods / likelihoods.sum(), atol=1e-4)


@pytest.mark.parametrize(
    "row",
    list(FITS[FITS["model"].isin(FAMILIES) & FITS["extensible"]].itertuples()),
    ids=lambda row: f"{row.layout} {row.model}",
)
def test_distributions_and_shares(row):
    area = ac.fit_area(None, rings_of(row.layout), row.model, replicates=1, equal_turbines=True)
    np.testing.assert_allclose(area.cdf(RADII), [getattr(row, f"cdf{radius}") for radius in RADII], atol=1e-3)
    theirs = SHARES[(SHARES["layout"] == row.layout) & (SHARES["model"] == row.model)].set_index("turbine")["psi"]
    ours = area.table().set_index("unit")["share"]
    np.testing.assert_allclose([*ours, ours.mean()], theirs[[*ours.index, "total"]], atol=1e-3)


def test_draws_have_the_standard_errors_of_the_fit():
    fall = ac.fit_area(None, rings_of("roadpad"), "gamma", 20_000, 1, equal_turbines=True).classes[""].fall
    theirs = FITS.set_index(["layout", "model"]).loc["roadpad", "xep01"]
    assert fall.drawn.coefficients.std(axis=0)[[0, 2]] / [1, 50] == pytest.approx(
        [theirs.se_log_r, theirs.se_r], rel=0.03
    )


def test_classes_of_ground(data):
    area = ac.fit_area(None, data / "dwp" / "ground_rings.csv", "gamma")
    ours = area.compare().set_index("family").loc["xep01"]
    assert [ours.loglik, ours.aicc] == pytest.approx([GROUND.loglik[0], GROUND.aicc[0]], abs=1e-4)
    np.testing.assert_allclose(area.cdf(RADII), [GROUND[f"cdf{radius}"][0] for radius in RADII], atol=1e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_distances_fall_in_the_same_rings(data, layout):
    plots = (
        pd.DataFrame({"radius": [100], "shape": "circular"})
        if layout == "circle"
        else data / "dwp" / f"{layout}_layout.csv"
    )
    area = ac.fit_area(data / "dwp" / f"{layout}_carcasses.csv", plots, "gamma", seed=1, equal_turbines=True)
    total = RINGS[(RINGS["layout"] == layout) & (RINGS["turbine"] == "total")]
    assert np.bincount(area.classes[""].fall.sample.rings, minlength=len(total)).tolist() == total["ncarc"].tolist()
    theirs = SHARES.set_index(["layout", "model", "turbine"])["psi"][layout, "xep01", "total"]
    # dwp counts a pad's outermost ring as road, and approximates polygons.
    assert area.summary()["share"][0] == pytest.approx(theirs, rel=1e-3 if layout == "circle" else 0.09)
