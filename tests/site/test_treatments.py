"""Comparing treatments: against independent fits, on simulated experiments, and on input that is at fault."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import acmest as ac
from acmest.site.treatments import rotating
from acmest.site.treatments.evidence import finds_of
from acmest.site.treatments.night_chances import Calendar, NightChances
from tests import naive
from tests.support import date, invoke, run, run_json, site_tables, write_site

SEPARATE = {"trial": "separate", "proficiency": ac.SearchDecay(0.55, 0.7), "bleed_through": 1, "span": 84}
SIZES = {"bat": {"share": 3}, "bird": {}}


def experiment(seed=1, reductions=(0.5,), rotation=7, **fields):
    scenario = ac.Scenario(**SEPARATE | {"units": 10, "deaths": 900, "unit_cv": 0.5} | fields)
    return ac.simulate_site(scenario, seed, reductions=reductions, rotation=rotation)


def compared(tables, **options):
    return ac.compare_treatments(ac.read_site(**tables), **{"seed": 1, "replicates": 64} | options)


def refusal(tables, **options):
    with pytest.raises(ac.InputError) as caught:
        compared(tables, **options)
    return caught.value


def daily_site(counts, arms):
    """Both are [unit, night]. Each night's treatment stands beside the search of the morning after."""
    units, days = np.indices((counts.shape[0], counts.shape[1] + 1)).reshape(2, -1)
    names = np.array(["control", "low", "high"])[np.column_stack([arms[:, 0], arms])].ravel()
    schedule = pd.DataFrame({"Unit": [f"t{unit}" for unit in units], "SearchDate": map(date, days), "Treatment": names})
    finds = schedule[days > 0].iloc[np.arange(counts.size).repeat(counts.ravel())]
    carcasses = pd.DataFrame({"ID": range(len(finds)), "Unit": finds["Unit"], "DateFound": finds["SearchDate"]})
    trials = {
        role: table.drop(columns="Size")
        for role, table in site_tables(sizes=["bat"]).items()
        if "Cover" in table and role != "carcasses"
    }
    return {"schedule": schedule, "carcasses": carcasses, **trials}


def test_with_no_bleed_through_it_is_a_poisson_regression(monkeypatch):
    api = pytest.importorskip("statsmodels.formula.api")
    rng = np.random.default_rng(1)
    units, nights = np.indices((6, 42))
    arms = (units + nights // 2) % 3
    counts = rng.poisson(rng.gamma(2, size=(6, 1)) * np.array([1, 3, 2])[nights // 14] * np.array([1, 0.6, 0.3])[arms])
    frame = pd.DataFrame(
        {"finds": counts.ravel(), "unit": units.ravel(), "fortnight": nights.ravel() // 14, "arm": arms.ravel()}
    )
    fitted = api.poisson("finds ~ C(unit) + C(fortnight) + C(arm)", frame).fit(disp=False)
    terms = ["C(arm)[T.2]", "C(arm)[T.1]"]
    tables = daily_site(counts, arms)
    tables["efficiency"] = tables["efficiency"][["s1"]]
    effect = compared(tables, fixed={"k": 0})
    assert (effect.design, effect.table()["treatment"].tolist()) == ("rotating", ["control", "high", "low"])
    assert np.log(effect.table()["ratio"][1:]).tolist() == pytest.approx(fitted.params[terms].tolist(), abs=1e-3)
    assert effect.table()["found"].tolist() == frame.groupby("arm")["finds"].sum()[[0, 2, 1]].tolist()
    assert any("k is held" in note for note in effect.warnings)

    monkeypatch.setattr(rotating, "RIDGE", 1e-7)
    monkeypatch.setattr(rotating, "_jackknife_variances", lambda model, point, *_: 0 * point)
    table = compared(tables, fixed={"k": 0}).table(0.8)[1:]
    reach = stats.t.ppf(0.9, 5) * fitted.bse[terms].to_numpy()
    assert np.log(table["ratio_high"]).tolist() == pytest.approx((fitted.params[terms] + reach).tolist(), abs=1e-5)


def test_the_expected_finds_of_a_nightly_swap_give_back_the_reduction():
    model = ac.Model(ac.Weibull(0.8, 0.16), ac.SearchDecay(0.6, 0.7))
    arms = np.indices((2, 28)).sum(axis=0) % 2
    days = np.arange(29)
    counts = np.array(
        [rates.sum() * naive.found_by_search(model, days, days, rates / rates.sum())[1:] for rates in 400 / (1 + arms)]
    )
    effect = compared(daily_site(counts.round().astype(int), arms), fixed=model.parameters)
    assert effect.table()["rate"].tolist() == pytest.approx([400, 200], rel=0.005)
    assert effect.table()["turbine_nights"].tolist() == [28, 28]


@pytest.mark.parametrize(
    "fields", [{}, {"trial": "integrated", "proficiency": ac.AgeDecay(0.7, 0.05), "heterogeneity": 1.5}]
)
def test_each_nights_chances_against_a_naive_sum(fields):
    run = compared(experiment(units=2, span=28, jitter=2, deaths=60, **fields), heterogeneity=bool(fields)).estimate.run
    finds = finds_of(run, 0)
    calendar = Calendar(run.timeline)
    chances = NightChances(calendar, finds)
    exact = chances.by_cell(calendar.watched_nights, 28)
    families = [type(model) for model in vars(ac.Scenario(**SEPARATE | fields).model).values()][:2]
    values = finds.point.ravel().tolist()
    model = ac.Model(families[0](*values[:2]), families[1](*values[2:4]), *values[4:])
    days = run.timeline.schedule.visit_days[run.timeline.schedule.visit_units == finds.units[0]]
    found = np.zeros((28, days.size))
    for night in range(28):
        waits = days[days > night] - (night + 1.0)
        terms = (naive.mixed_terms if fields else naive.terms)(model, 1.0, waits)
        found[night, days.size - waits.size :][: terms.size] = terms
    assert exact[0] == pytest.approx(found[:, days.searchsorted(run.timeline.days[finds.positions[0]])], abs=2e-6)
    assert exact[finds.units.size + chances.units.searchsorted(finds.units[0])] == pytest.approx(
        found.sum(axis=1), abs=2e-6
    )

    rough = chances.in_replicates(np.ones((1, calendar.watched.size)))[0, :, :5]
    for replicate in range(5):
        alone = NightChances(calendar, finds._replace(point=finds.replicates[..., [replicate]].copy()))
        assert rough[:, replicate] == pytest.approx(alone.by_cell(0 * calendar.watched, 1).ravel(), rel=0.03)


def test_the_trials_variance_is_that_of_refitting_each_replicate():
    effect = compared(experiment(rotation=1, interval=1), replicates=40)
    run = effect.estimate.run
    finds = finds_of(run, 0)

    def ratio(point, replicates):
        return rotating.rotating_contrast(
            run.timeline, effect.arms, [finds._replace(point=point, replicates=replicates)]
        ).ratios[0]

    refits = [ratio(finds.replicates[..., [number]].copy(), finds.point).log for number in range(40)]
    added = ratio(finds.point, finds.replicates).error ** 2 - ratio(finds.point, finds.point).error ** 2
    assert added == pytest.approx(np.var(refits), rel=0.25)


def test_fixed_treatments_are_welchs_test_of_the_units():
    tables = experiment(rotation=None, unit_cv=1, jitter=0, deaths=3000)
    options = {"fixed": {"shape": 1, "rate": 0.1, "p": 0.5, "k": 0.7}}
    effect = compared(tables, **options)
    deaths = ac.estimate(ac.read_site(**tables), **options).table("Unit").set_index("Unit")["point"]
    control, treated = (deaths[rows["Unit"]] for _, rows in tables["treatments"].groupby("Treatment"))
    relative = [arm / arm.mean() for arm in (treated, control)]
    welch = stats.ttest_ind(*(1 + (arm - 1) * np.sqrt(1 + arm.sem() ** 2) for arm in relative), equal_var=False)
    row = effect.table().iloc[1]
    assert (effect.design, row["rate"], row["turbine_nights"]) == ("fixed", pytest.approx(treated.mean() / 84), 420)
    ends = treated.mean() / control.mean() * np.exp(welch.confidence_interval(0.9))
    assert [row["ratio_low"], row["ratio_high"]] == pytest.approx(ends, rel=1e-5)
    assert effect.probability("treatment 1", row["reduction_low"]) == pytest.approx(0.95)


@pytest.mark.parametrize("rotation", [None, 7])
def test_an_arm_with_no_finds_has_a_ratio_of_0_and_an_upper_end(rotation):
    effect = compared(
        experiment(reductions=[1], rotation=rotation, persistence=ac.Weibull(2, 0.4), interval=1, deaths=100)
    )
    row = effect.table().iloc[1]
    assert (row["found"], row["ratio"], row["ratio_low"], row["reduction"]) == (0, 0, 0, 1)
    assert 2 < row["ratio_high"] * effect.table()["found"][0] < 6  # about the rule of three
    assert effect.probability("treatment 1", row["reduction_low"]) == pytest.approx(0.95)


def test_a_table_of_nights_a_schedules_column_and_a_units_column_agree():
    tables = experiment(jitter=0)
    stretches = tables.pop("treatments")
    expected = compared(tables | {"treatments": stretches}).table()
    nights = stretches.assign(
        Night=[pd.date_range(*pair) for pair in stretches[["FirstNight", "LastNight"]].to_numpy()]
    )
    by_night = nights.explode("Night")[["Unit", "Night", "Treatment"]].astype(str).sample(frac=1, random_state=1)
    pd.testing.assert_frame_equal(compared(tables | {"treatments": by_night}).table(), expected)
    mornings = by_night.assign(SearchDate=(pd.to_datetime(by_night["Night"]) + pd.Timedelta(days=1)).astype(str))
    visits = tables["schedule"].melt("SearchDate", var_name="Unit")[["Unit", "SearchDate"]]
    schedule = visits.merge(mornings.drop(columns="Night"), how="left")
    pd.testing.assert_frame_equal(compared(tables | {"schedule": schedule}).table(), expected)
    only_curtailed = tables | {"treatments": stretches[stretches["Treatment"] != "control"]}
    pd.testing.assert_frame_equal(compared(only_curtailed, default_treatment="control").table(), expected)

    tables = experiment(rotation=None)
    of_units = tables.pop("treatments")[["Unit", "Treatment"]]
    in_area = compared(tables | {"area": tables["area"].merge(of_units)}).table()
    pd.testing.assert_frame_equal(compared(tables | {"treatments": of_units}).table(), in_area)


def test_size_classes_have_their_own_reductions_unless_pooled():
    tables = experiment(sizes=SIZES, reductions=[0.3, 0.7])
    effect = compared(tables)
    table = effect.table()
    assert table["size"].tolist() == ["bat"] * 3 + ["bird"] * 3
    assert table["found"].sum() == len(tables["carcasses"])
    bats = compared(tables, size="bat")
    pd.testing.assert_frame_equal(bats.table(), table[:3].drop(columns="size"))
    assert bats.probability("Treatment 2", 0.5) == effect.probability("treatment 2", 0.5, size="bat")
    with pytest.raises(ac.InputError, match="which size class"):
        effect.probability("treatment 2")
    pooled = compared(tables, pool_effects=True).table()
    assert table["reduction"][[2, 5]].min() < pooled["reduction"][2] < table["reduction"][[2, 5]].max()


def test_carcasses_that_fall_farther_are_not_taken_for_a_reduction():
    def arm(name, metres, seed):
        scenario = ac.Scenario(**SEPARATE, units=8, full_plots=2, deaths=6000, mean_distance=metres, jitter=1)
        tables = ac.simulate_site(scenario, seed)
        return {
            role: table.assign(Unit=name + table["Unit"]) if "Unit" in table else table
            for role, table in tables.items()
        }

    near, far = arm("A", 20, 1), arm("B", 38, 2)
    tables = near | {role: pd.concat([near[role], far[role]]) for role in ("schedule", "carcasses", "plots")}
    tables["carcasses"]["ID"] = range(len(tables["carcasses"]))
    tables["treatments"] = pd.DataFrame(
        {"Unit": tables["plots"]["Unit"], "Treatment": np.repeat(["control", "slow"], 8)}
    )
    effect = compared(tables, area_family="gamma")
    assert abs(effect.table()["reduction"][1]) < 0.12
    assert not any("overstated" in note for note in effect.warnings)
    shares = effect.estimate.area.area_table()
    given = compared({role: table for role, table in tables.items() if role != "plots"} | {"area": shares})
    assert given.table()["reduction"][1] > 0.3
    assert any("overstated" in note for note in given.warnings)


def test_faults_are_named_and_their_answers_settle_them():
    tables = experiment()
    nights = tables["treatments"]
    (unknown,) = refusal(tables, control="normal").problems
    assert "no treatment 'normal'. It has control, treatment 1" in unknown
    assert [compared(tables, **answer.arguments).control for answer in unknown.answers] == ["control", "treatment 1"]

    overlap = nights.assign(LastNight=nights["LastNight"].mask(nights.index == 0, "2021-04-15"))
    (twice, *_) = refusal(tables | {"treatments": overlap}).problems
    assert "T1 has two treatments on the night of 2021-04-" in twice
    assert (twice.rows[0], twice.column) == (0, "Treatment")

    (lacking,) = refusal(tables | {"treatments": nights[nights["Unit"] != "T3"]}).problems
    assert "no treatment for 84 nights at 1 unit: T3 on 2021-04-01 to 2021-06-23" in lacking
    assert (
        compared(tables | {"treatments": nights[nights["Unit"] != "T3"]}, **lacking.answers[0].arguments).design
        == "rotating"
    )
    assert "no column 'Speed'" in str(refusal(tables, by="Speed"))
    assert "nights that left no find" in str(refusal(tables, by="Species"))
    assert "before the row's first night" in str(
        refusal(tables | {"treatments": nights.assign(LastNight="2021-04-02")})
    )


def test_designs_that_cannot_tell_the_arms_apart():
    counts = np.ones((4, 28), dtype=int)
    units, nights = np.indices(counts.shape)
    assert "never ran on the same night" in str(refusal(daily_site(counts, nights % 2)))
    assert "only one unit had low" in str(refusal(daily_site(counts, 1 * (units == 0))))
    assert "no unit had both high and control" in str(
        refusal(daily_site(counts, np.where(units < 2, (units + nights) % 2, 2)))
    )
    assert "No find can be put down to control" in str(refusal(daily_site(counts * (units % 2), units % 2)))
    assert any("Search daily" in note for note in compared(experiment(rotation=1, interval=4)).warnings)
    assert compared(experiment()).warnings == ()


def test_a_table_of_treatments_never_stops_or_changes_an_estimate(tmp_path):
    tables = experiment()
    nights = tables.pop("treatments")
    folder = write_site(tmp_path / "site", tables)
    point = ac.estimate(ac.read_site(folder), replicates=8).point
    nights.to_csv(folder / "treatments.csv", index=False)
    result = ac.estimate(ac.read_site(folder), replicates=8)
    assert (result.point, result.warnings) == (point, ())
    assert "treatments.csv" in result.unused["name"].tolist()
    nights.assign(FirstNight="soon").to_csv(folder / "treatments.csv", index=False)
    site = ac.read_site(folder)
    assert ac.estimate(site, replicates=8).point == point
    with pytest.raises(ac.InputError, match="column FirstNight"):
        ac.compare_treatments(site)


def test_a_schedule_that_is_named_treatments_stays_the_schedule(tmp_path):
    folder = write_site(tmp_path / "site", daily_site(np.ones((4, 28), dtype=int), np.indices((4, 28)).sum(axis=0) % 2))
    (folder / "SS.csv").rename(folder / "treatments.csv")
    assert ac.compare_treatments(ac.read_site(folder), replicates=8).design == "rotating"


def test_the_command_the_settings_and_the_report(tmp_path):
    tables = experiment()
    ac.export_tables(tables, tmp_path / "site.xlsx")
    expected = ac.compare_treatments(ac.read_site(tmp_path / "site.xlsx"), "Treatment", control="control", seed=1)
    flags = ["--by", "Treatment", "--control", "control", "--reduction", 0.3]
    files = ["--report", "r.html", "--plot", "p.png", "--export", "t.csv"]
    printed = run_json("treatments", "site.xlsx", *flags, *files, cwd=tmp_path)
    pd.testing.assert_frame_equal(pd.DataFrame(printed["treatments"]), expected.table())
    assert printed["probabilities"][0]["probability"] == expected.probability("treatment 1", 0.3)
    assert expected.sentence() in (tmp_path / "r.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "t.csv")["ratio"].tolist() == pytest.approx(expected.table()["ratio"].tolist())

    saved = tmp_path / "site.toml"
    first = invoke("estimate", tmp_path / "site.xlsx", "--control", "control", "--write-settings", saved)
    again = invoke("estimate", tmp_path / "site.xlsx", "--settings", saved, "--report", tmp_path / "site.html")
    assert first["treatments"] == again["treatments"] == printed["treatments"]
    assert "treatments" not in [row["name"] for row in again["unused"]]
    assert "jackknife" in (tmp_path / "site.html").read_text("utf-8")
    assert "--control" in run("treatments", "site.xlsx", "--control", "x", cwd=tmp_path, status=2).stderr
