"""Fitted shares, alone and in a site, on simulated distances."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import acmest as ac
from tests.area.fields import CIRCLES, LAW, ROADS, finds_on, site_with_distances, true_shares
from tests.support import estimate, run, run_json, write_site


@pytest.mark.parametrize("plots", [CIRCLES, ROADS], ids=["circles", "roads and pads"])
def test_shares_approach_the_truth(plots):
    table = ac.fit_area(finds_on(plots, 20_000), plots, seed=1).table()
    np.testing.assert_allclose(table["share"], true_shares(plots), rtol=0.03)
    assert ((table["low"] < table["share"]) & (table["share"] < table["high"])).all()


def test_intervals_cover():
    truth = true_shares(ROADS).mean()
    summaries = [ac.fit_area(finds_on(ROADS, 100, seed), ROADS, None, 300, seed).summary() for seed in range(150)]
    assert 0.82 <= np.mean([own["low"][0] <= truth <= own["high"][0] for own in summaries]) <= 0.98


@given(st.integers(0, 1000))
def test_order_and_feet_change_nothing(seed):
    finds = finds_on(ROADS, 60, seed)
    plain = ac.fit_area(finds, ROADS, replicates=20, seed=1).table()
    in_feet = ROADS.assign(**{name: ROADS[name] / 0.3048 for name in ("radius", "padrad", "roadwidth")})
    others = finds.assign(Distance=finds["Distance"] / 0.3048)[::-1], in_feet[::-1]
    other = ac.fit_area(*others, replicates=20, seed=1, distance_unit="ft", plot_unit="feet").table()[::-1]
    np.testing.assert_allclose(other[["share", "low", "high"]], plain[["share", "low", "high"]], rtol=1e-4)


def test_one_draw_serves_all_units_and_one_with_no_find_has_a_share():
    finds = finds_on(CIRCLES, 200)
    area = ac.fit_area(finds[finds["Turbine"] != "t1"], CIRCLES, seed=1)
    draws = area.area_table(draws=True)["DWP"].to_numpy().reshape(-1, len(CIRCLES))
    assert (area.table()["found"][0], draws.min() > 0) == (0, True)
    assert (np.diff(draws, axis=1) >= 0).all()  # each circle holds the one before


def test_a_class_of_ground_absorbs_its_detection():
    rings = pd.DataFrame({"Radius": np.arange(1, 121), "Share": 1.0}).assign(
        Ground=lambda own: np.where(own["Radius"] <= 30, "easy", "hard")
    )
    rng = np.random.default_rng(1)
    metres = LAW.rvs(30_000, rng)
    metres = metres[(metres <= 120) & ((metres <= 30) | (rng.random(metres.size) < 0.25))]
    finds = pd.DataFrame({"Distance": metres, "Ground": np.where(metres <= 30, "Easy", "Hard")})
    assert ac.fit_area(finds, rings, "gamma").cdf(30) == pytest.approx(LAW.cdf(30), abs=0.02)
    unclassed = ac.fit_area(finds[["Distance"]], rings, "gamma")
    assert unclassed.cdf(30) > LAW.cdf(30) + 0.2
    assert "has no column Ground" in unclassed.warnings[0]


def test_a_class_with_few_finds_borrows_or_is_given_a_distribution():
    finds = finds_on(CIRCLES, 103).assign(Size=["bat"] * 100 + ["eagle"] * 3)
    with pytest.raises(ac.InputError, match=re.escape("class eagle: with 3 distances")) as refusal:
        ac.fit_area(finds, CIRCLES)
    assert "borrow={'eagle': 'bat'}" in str(refusal.value)
    borrowed = ac.fit_area(finds, CIRCLES, borrow={"eagle": "bat"})
    np.testing.assert_array_equal(*borrowed.area_table(draws=True)[["bat", "eagle"]].T.to_numpy())
    assert "borrowed from class bat" in repr(borrowed)
    pooled, alone = ac.fit_area(finds, CIRCLES, borrow="all"), ac.fit_area(finds.drop(columns="Size"), CIRCLES)
    np.testing.assert_allclose(pooled.area_table()["eagle"], alone.area_table()["DWP"], rtol=1e-5)
    for law in ("weibull(2, 70)", stats.weibull_min(2, scale=70)):
        area = ac.fit_area(finds, CIRCLES, {"eagle": law})
        np.testing.assert_allclose(area.area_table()["eagle"], 1 - np.exp(-((CIRCLES["radius"] / 70) ** 2)))
        assert any("Class eagle" in note and "taken as exact" in note for note in area.warnings)


def test_much_beyond_the_plots_and_a_failed_screen_are_said():
    small = CIRCLES.assign(radius=45)
    assert any("beyond 45 m" in note for note in ac.fit_area(finds_on(small, 2000), small, "gamma").warnings)
    far = pd.DataFrame({"r": np.random.default_rng(1).gamma(4, 30, 300).clip(0, 400)})
    notes = " ".join(ac.fit_area(far, pd.DataFrame({"radius": [400], "shape": "circular"})).warnings)
    assert all(
        words in notes for words in ("No family of distances passes", "distance_unit='feet'", "plot_unit='feet'")
    )


@pytest.mark.parametrize("metres", [[30.0] * 20, np.linspace(55, 60, 20)], ids=["alike", "rising"])
def test_distances_that_cannot_be_fitted_are_refused(metres):
    with pytest.raises(ac.InputError, match="do not thin out"):
        ac.fit_area(
            pd.DataFrame({"r": metres}),
            pd.DataFrame({"radius": [60], "shape": "circular"}),
            "xep1" if metres[0] > 30 else "gamma",
        )


def test_a_site_carries_its_shares_uncertainty():
    tables = site_with_distances(ROADS, 150)
    fitted = estimate(tables, replicates=4000)
    shares = {role: table for role, table in tables.items() if role != "plots"}
    exact = estimate(shares | {"area": fitted.area.area_table()}, replicates=4000)
    drawn = estimate(shares | {"area": fitted.area.area_table(draws=True)}, replicates=4000)
    assert fitted.point == pytest.approx(exact.point, rel=1e-9)
    assert fitted.draws.std() > 1.05 * exact.draws.std()
    assert fitted.interval() == pytest.approx(drawn.interval(), rel=0.03)
    assert fitted.table("Turbine")["point"].sum() == pytest.approx(fitted.point)
    assert not any("no area table" in note for note in fitted.warnings)


def test_a_unit_that_is_searched_less_does_not_pull_the_fit():
    """The large plots stop after a quarter of the season, so they have few of the finds."""
    tables = site_with_distances(CIRCLES.assign(radius=[35, 35, 130, 130]), 12_000)
    schedule, finds = tables["schedule"], tables["carcasses"]
    schedule.loc[4:, ["t3", "t4"]] = 0
    tables["carcasses"] = finds[finds["Turbine"].isin(["t1", "t2"]) | (finds["DateFound"] <= schedule["SearchDate"][3])]
    for equal in (True, False):
        weighted = estimate(tables, replicates=8, equal_turbines=equal).area
        assert weighted.cdf(35) == pytest.approx(LAW.cdf(35), abs=0.03)
    assert ac.fit_area(tables["carcasses"], tables["plots"], equal_turbines=True).cdf(35) > LAW.cdf(35) + 0.1


def test_a_folder_its_settings_and_a_fleet_agree(tmp_path):
    tables = site_with_distances(ROADS, 80)
    folder = write_site(tmp_path / "site", tables)
    result = run_json("estimate", folder, "--area-family", "gamma", "--write-settings")
    expected = estimate(tables, area_family="gamma", replicates=1000)
    assert (result["high"], len(result["area_shares"])) == (expected.interval()[1], len(ROADS))
    assert ac.estimate_many([folder], threads=1)["high"][0] == result["high"]
    assert estimate(tables, inference="bayes", species="HOBA").area.summary()["found"][0] == 80


def test_given_shares_come_first_and_plots_need_distances(tmp_path):
    tables = site_with_distances(ROADS, 40)
    folder = write_site(tmp_path / "site", tables | {"area": pd.DataFrame({"Turbine": ROADS["turbine"], "DWP": 0.2})})
    result = ac.estimate(ac.read_site(folder), borrow="all", replicates=8)
    assert (result.area, "plots.csv" in set(result.unused["name"])) == (None, True)
    assert any("has no effect" in note for note in result.warnings)
    assert ac.estimate(ac.read_site(folder, plots="plots.csv"), replicates=8).area is not None
    (folder / "DWP.csv").unlink()
    tables["carcasses"].drop(columns="Distance").to_csv(folder / "CO.csv", index=False)
    with pytest.raises(ac.InputError, match="the finds have no distances"):
        ac.read_site(folder)


def test_a_plots_table_labels_its_units():
    tables = site_with_distances(ROADS.assign(Treatment=["a", "a", "b", "b"]), 40)
    assert estimate(tables).table("Treatment")["Treatment"].tolist() == ["a", "b"]
    with pytest.raises(ac.InputError, match="no plot for 't4'"):
        ac.read_site(**tables | {"plots": ROADS[:3]})


def test_the_command_and_its_exports(tmp_path):
    tables = site_with_distances(ROADS, 80)
    folder = write_site(tmp_path / "site", tables)
    files = {
        "export": "t.csv",
        "export-shares": "s.csv",
        "export-draws": "d.csv",
        "plot-distances": "a.png",
        "plot-share-within": "b.svg",
        "plot-ground": "c.pdf",
    }
    flags = [word for name, path in files.items() for word in (f"--{name}", path)]
    result = run_json("area", folder / "CO.csv", folder / "plots.csv", "--family", "gamma", *flags, cwd=tmp_path)
    area = ac.fit_area(folder / "CO.csv", folder / "plots.csv", "gamma", seed=1)
    assert result["area_shares"] == area.table().to_dict("records")
    assert (
        f"holds {area.table()['share'].mean():.1%}"
        in run("area", folder / "CO.csv", folder / "plots.csv", "--family", "gamma").stdout
    )
    for name in ("t.csv", "s.csv", "d.csv"):
        np.testing.assert_allclose(
            ac.read_site(folder, area=tmp_path / name).area[:, 0], area.table()["share"], rtol=0.02
        )
    assert [(tmp_path / name).read_bytes()[1:4] for name in ("a.png", "b.svg", "c.pdf")] == [b"PNG", b"?xm", b"PDF"]


def test_a_sweep_compares_plots(boot):
    area = ac.fit_area(finds_on(CIRCLES, 100), CIRCLES, seed=1)
    table = ac.sweep_designs(
        boot, [3, 7], area=area, plot_radii=[40, 80], roads_and_pads=(15, 5, 2), search_cost=0, hectare_cost=10
    )
    full = table[(table["plot"] == "full") & (table["interval"] == 7)]
    np.testing.assert_allclose(full["area_share"], area.cdf([40, 80]), atol=1e-3)
    np.testing.assert_allclose(full["cost"], full["searches"] * np.pi * np.array([40, 80]) ** 2 / 1000)
    bare = ac.sweep_designs(boot, 7, area_shares=full["area_share"])
    np.testing.assert_allclose(full["detection"], bare["detection"])
    assert (full["cv"].to_numpy() > bare["cv"]).all()
    roads = table[table["plot"] == "roads and pad"]
    assert (len(roads), roads["area_share"].max() < full["area_share"].min()) == (4, True)


def test_an_area_table_heads_its_units_as_the_finds_do():
    finds = pd.DataFrame({"Plot": "t1", "Distance": np.linspace(5, 45, 40)})
    assert list(ac.fit_area(finds, CIRCLES, seed=1).area_table(draws=True)) == ["Plot", "DWP"]


def test_a_share_of_ground_beside_a_sites_plots_is_not_taken_for_its_area_shares(tmp_path):
    tables = ac.simulate_site(ac.Scenario(units=4, deaths=300, full_plots=2), 1)
    folder = write_site(tmp_path, tables | {"plots": tables["plots"].assign(**{"% searched": 60})})
    with pytest.raises(ac.InputError, match="% searched: it could say how much of each plot was searched"):
        ac.read_site(folder)
    assert estimate({"source": folder, "ignore_columns": ["% searched"]}).point == estimate(tables).point
