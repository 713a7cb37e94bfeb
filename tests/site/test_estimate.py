import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import acmest as ac
from tests import naive
from tests.support import date, estimate, family, models, reference, site_tables

POINTS = {"wind_RPbat": 1298, "wind_RP": 2059, "wind_cleared": 1503, "mock": 1756}


@pytest.mark.parametrize("row", reference("genest_estimates"))
def test_agrees_with_genest(data, row):
    site = ac.read_site(data / "genest" / row.site)
    result = ac.estimate(site, fraction_searched=row.fraction_searched, between_units=False, seed=1)
    assert (result.found, round(result.point), result.failures) == (row.carcasses_used, POINTS[row.site], 0)
    assert result.median == pytest.approx(row.median, rel=0.06)
    assert result.interval(0.9) == pytest.approx((row.low90, row.high90), rel=0.12)


@pytest.mark.parametrize("row", reference("genest_fits"))
def test_fits_agree_with_r(data, row):
    expected, size = (
        family(row.family, row.parameter_1, row.parameter_2),
        row.size if isinstance(row.size, str) else None,
    )
    fit_trial, name = (ac.fit_efficiency, "SE") if row.family == "SearchDecay" else (ac.fit_persistence, "CP")
    fit = fit_trial(data / "genest" / row.site / f"{name}.csv", type(expected), size=size, replicates=8)
    assert fit.loglik == pytest.approx(row.loglik, abs=1e-3)
    estimates = fit.table().set_index("parameter")["estimate"]
    assert {name: estimates[name] for name in expected.parameters} == pytest.approx(expected.parameters, rel=1e-3)


def site_with(days, found_on, integrated):
    tables = site_tables(1, days, 0, ["bat"])
    tables["carcasses"] = pd.DataFrame({"Turbine": "t1", "DateFound": [date(day) for day in found_on], "Species": "X"})
    if integrated:
        del tables["persistence"], tables["efficiency"]
        tables["trial"] = ac.simulate_trial(
            ac.Scenario(trial_carcasses=1, trial_days=1, interval=1, persistence=ac.Exponential(0.5)), 1
        ).iloc[:1]
        tables["trial"] = pd.concat([tables["trial"], tables["trial"].assign(Event="Check", Time="09:00")])
    return tables | {"area": tables["area"].assign(bat=0.5)}


def known(model):
    return {"persistence": type(model.persistence), "proficiency": type(model.proficiency), "fixed": model.parameters}


@given(models, st.lists(st.sampled_from([1, 1, 3, 7, 7, 20]), min_size=1, max_size=9))
def test_point_is_the_expected_inverse_detection(model, gaps):
    days = np.cumsum([0, *gaps])
    terms = np.array([naive.found_by_search(model, days, days[i : i + 2], [1.0]) for i in range(len(gaps))])
    weights = terms * np.diff(days)[:, None]
    result = estimate(site_with(days, days[1:], True), replicates=8, **known(model))
    expected = (
        sum(np.average(1 / terms.sum(axis=1), weights=weights[:, search]) for search in range(1, days.size)) / 0.5
    )
    assert result.point == pytest.approx(expected, rel=1e-7)
    assert result.table(period="week")["point"].sum() == pytest.approx(result.point, rel=1e-9)
    implied = (len(gaps) + 0.5) / (expected + 0.5 / (0.5 * naive.detection(model, days)))
    assert result.detection.mean == pytest.approx(implied, rel=1e-3)  # it is a mean of replicates


def test_with_equal_detection_the_draws_are_the_papers_negative_binomial():
    model = ac.Model(ac.Exponential(0.1), ac.SearchDecay(0.6, 1), 1)
    result = estimate(site_with([0, 7], [7] * 4, True), replicates=40_000, **known(model))
    cdf = stats.nbinom(4.5, 0.5 * ac.detection_probability(model, [0, 7])).cdf(np.arange(100))
    assert np.abs(np.searchsorted(np.sort(result.draws - 4), np.arange(100), "right") / 40_000 - cdf).max() < 0.008


@pytest.mark.parametrize("proficiency", [ac.SearchDecay(0.2, 0.9), ac.AgeDecay(1.5, 0.02)])
def test_drawn_arrivals_follow_the_terms(proficiency):
    days, model = [0, 28, 29, 31, 45, 46], ac.Model(ac.Weibull(0.7, 0.05), proficiency, 0.9)
    result = estimate(site_with(days, [46] * 20, True), replicates=4000, **known(model))
    weights = np.array(
        [naive.found_by_search(model, days, days[i : i + 2], [days[i + 1] - days[i]])[-1] for i in range(5)]
    )
    assert np.bincount((len(days) - 1 - result.run.draws.lags.astype(int)).ravel())[1:] / 80_000 == pytest.approx(
        weights / weights.sum(), abs=0.007
    )
    assert result.run.draws.deaths.sum(axis=0).mean() == pytest.approx(result.point, rel=0.015)


def test_an_integrated_trial_gets_the_acme_model_and_finds_the_truth():
    tables = ac.simulate_site(
        ac.Scenario(deaths=20_000, trial_carcasses=5000, bleed_through=0.5, arrivals="seasonal", area_share=0.6), 1
    )
    result = estimate(tables)
    assert result.model_name == "ACME"
    assert result.parameters().set_index("parameter")["estimate"].to_dict() == pytest.approx(
        ac.fit(ac.read_trial(tables["trial"])).model.parameters
    )
    assert result.point == pytest.approx(20_000, rel=0.07)


@pytest.mark.parametrize(
    "split",
    [
        {"by": "size"},
        {"by": "Season"},
        {"by": "Turbine"},
        {"by": ["Species", "Season"]},
        {"by": ["Size", "Cover"]},
        {"by": "month"},
        {"by": "unit", "period": [date(30)]},
    ],
)
def test_points_add_up(split):
    result = estimate(site_tables())
    table = result.table(**split)
    assert (table["point"].sum(), table["found"].sum()) == pytest.approx((result.point, 24))
    assert (table["low"] <= table["median"]).all()
    assert (table["high"] > table["point"]).all()
    assert table["detection"].between(0.05, 0.9).all()


def test_a_class_alone_equals_its_row():
    tables = site_tables()
    row, alone = estimate(tables, replicates=4000).table("Size").iloc[0], estimate(tables, size="BAT", replicates=4000)
    assert row["point"] == pytest.approx(alone.point)
    assert (row["low"], row["high"], row["detection"]) == pytest.approx(
        (*alone.interval(), alone.detection.mean), rel=0.06
    )


def test_a_seed_gives_one_result_whatever_the_threads_and_row_order():
    tables = site_tables()
    shuffled = {role: table.sample(frac=1, random_state=1).iloc[:, ::-1] for role, table in tables.items()}
    one, other = estimate(tables, replicates=1100, threads=1), estimate(shuffled, replicates=1100, threads=3)
    np.testing.assert_array_equal(one.draws, other.draws)
    pd.testing.assert_frame_equal(one.table(["Species", "Season"]), other.table(["Species", "Season"]))


def test_rates_fraction_and_coverage():
    result = estimate(site_tables(), fraction_searched=0.5, turbines=8, megawatts=20, years=2)
    assert result.point == pytest.approx(2 * estimate(site_tables()).point)
    divisors = (result.point / result.rates().set_index("per")["point"]).to_dict()
    assert divisors == pytest.approx({"turbine": 8, "MW": 20, "year": 2, "turbine-year": 16, "MW-year": 40})
    assert list(map(str, result.period)) == [date(0), date(84)]
    assert "50% of deaths" in " ".join(str(result).split())


def test_gaps_and_early_stops_are_named():
    tables = site_tables(days=[0, 7, 14, 70, 77, 84, 91, 98, 105], finds=0)
    tables["schedule"].loc[5:, "t2"] = 0
    text = " ".join(estimate(tables).warnings)
    assert f"gap of 56 days ({date(14)} to {date(70)})" in text
    assert "last 28 days at 1 unit: t2" in text


def test_splits_by_carcass_and_date_columns_use_each_cells_fit():
    tables = site_tables(sizes=["bat"], trial=160)
    tables["efficiency"].loc[lambda t: (t["Cover"] == "tall") & (t.index % 8 < 4), ["s1", "s2", "s3"]] = 0
    table = estimate(tables, proficiency_by="cover").table("Cover").set_index("Cover")
    for level in ("open", "tall"):
        only = tables | {role: tables[role][tables[role]["Cover"] == level] for role in ("carcasses", "efficiency")}
        assert table.loc[level, "point"] == pytest.approx(estimate(only).point)

    tables["persistence"].loc[lambda t: t["Season"] == "fall", ["LastPresent", "FirstAbsent"]] *= 0.1
    tables["carcasses"]["DateFound"] = date(7)
    spring = tables | {"persistence": tables["persistence"].query("Season == 'spring'")}
    assert estimate(tables, persistence_by="Season").point == pytest.approx(estimate(spring).point)
    best = (
        estimate(tables, persistence="best", persistence_by=["Season", "Cover"])
        .compare()
        .query("part == 'persistence'")
    )
    assert (len(best), best["chosen"].iloc[0], best["split"].iloc[0]) == (16, True, "Season")


@pytest.mark.parametrize(("role", "column", "rows"), [("carcasses", "Cover", "3"), ("schedule", "Season", "3")])
def test_a_level_missing_from_the_trial_names_its_row(role, column, rows):
    tables = site_tables()
    tables[role].loc[3, column] = "other"
    with pytest.raises(ac.InputError, match=f"{role} DataFrame.*row {rows}, column {column}.*'other'"):
        estimate(tables, persistence_by=column)


def test_no_finds_still_gives_an_upper_bound():
    result = estimate(site_tables(finds=0, sizes=["bat"]), replicates=5000)
    assert (result.point, result.interval()[0]) == (0, 0)
    assert np.quantile(result.draws, 0.9) == pytest.approx(ac.absence_bound(0, result.detection), abs=1)
    assert (result.table("Turbine")["high"] > 0).all()
    assert (result.compare_estimators()["high"] > 0).all()
    with pytest.warns(ac.AcmestWarning, match="No GOEA was found.*HOBA, NA"):
        eagles = estimate(site_tables(), species="GOEA", replicates=5000)
    assert eagles.point == 0 < eagles.interval()[1] == pytest.approx(eagles.table("Species")["high"][0], abs=3)
    assert "at most" in eagles.sentence()


def test_older_estimators_on_a_site():
    tables = site_tables(sizes=["bat"])
    rate = estimate(tables, persistence="exponential").parameters()["estimate"][0]
    covered = (1 / tables["carcasses"].merge(tables["area"])["bat"]).sum()
    table = estimate(tables).compare_estimators().set_index("estimator")
    for name, factor in ac.older_factors(rate, tables["efficiency"]["s1"].mean(), 7).items():
        assert table.loc[name, "low"] < table.loc[name, "point"] == pytest.approx(covered / factor, rel=1e-6)


def test_one_search_for_each_carcass_needs_k():
    tables = site_tables()
    tables["efficiency"] = tables["efficiency"].drop(columns=["s2", "s3"])
    with pytest.raises(ac.InputError, match="class bat.*cannot identify k.*fixed="):
        estimate(tables)
    fitted = estimate(tables, fixed={"k": {"bat": 0.5, "bird": 0.8}}).parameters()
    assert fitted.query("parameter == 'k'")["estimate"].tolist() == [0.5, 0.8]
