import numpy as np
import pandas as pd
import pytest

import acmest as ac
from acmest import randomness
from acmest.studies import simulation
from acmest.studies.fieldwork import Fieldwork
from acmest.studies.scenario import read_study
from acmest.studies.simulated_season import run_seasons
from tests import naive
from tests.support import FIXTURES, ROOT, histories, run, run_json

KINDS = {
    "sizes": {"bird": {"area_share": 1, "persistence": ac.Exponential(0.04)}, "bat": {"share": 3}},
    "covariates": {"Cover": {"open": {"odds": 3}, "dense": {"share": 2, "odds": 0.4, "lifetime": 2}}},
}
SMALL = {"span": 56, "trial_carcasses": 60, "deaths": 150}
TRUTHS = [
    (ac.Weibull(0.5, 0.1), ac.AgeDecay(0.8, 0.05), 0.6),
    (ac.LogNormal(2, 1.5), ac.Logistic(0, 0.1), 1),
    (ac.LogLogistic(1.5, 0.1), ac.SearchDecay(0.5, 0.7), 0.9),
    (ac.Exponential(0.1), ac.AgeDecay(0.5, 0), 0),
]


@pytest.mark.parametrize("truth", TRUTHS)
def test_simulated_carcasses_are_found_as_the_series_says(truth):
    scenario = ac.Scenario("", *truth, deaths=400_000, units=1, span=60, jitter=3, area_share=0.8)
    season = run_seasons(np.random.default_rng(1), scenario, 2).of_run(1)
    days = season.search_days[0]
    expected = 0.8 * 400_000 * naive.found_by_search(scenario.model, days, days, np.diff(days) / 60)
    assert np.ptp(np.diff(days)) > 0
    assert (np.abs(np.bincount(season.days)[days] - expected) <= 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("truth", TRUTHS)
def test_a_large_simulated_trial_gives_back_its_truth(truth):
    scenario = ac.Scenario("", *truth, trial_carcasses=6000)
    fit = ac.fit(ac.read_trial(ac.simulate_trial(scenario, 1)), *map(type, truth[:2]))
    for name, value in scenario.model.parameters.items():
        assert fit.model.parameters[name] == pytest.approx(value, abs=4 * (fit.standard_errors[name] or 0.002))


def test_seasonal_arrivals_peak_and_unequal_carcasses_repeat_their_luck():
    rng = np.random.default_rng(1)
    days = run_seasons(rng, ac.Scenario(deaths=20_000, arrivals="seasonal"), 1).of_run(0).days
    assert np.mean((days > 100) & (days < 150)) > 0.6
    steady = ac.Scenario(
        persistence=ac.Exponential(1e-6),
        proficiency=ac.AgeDecay(0.7, 0),
        bleed_through=1,
        heterogeneity=2,
        trial_carcasses=500,
    )
    first_two = np.array([found[:2] for _, found in histories(ac.read_trial(ac.simulate_trial(steady, 1)))])
    assert np.corrcoef(first_two.T)[0, 1] > 0.25


@pytest.mark.parametrize("fields", [{}, {"trial": "separate"}, KINDS, KINDS | {"trial": "separate", "jitter": 0}])
def test_the_direct_record_equals_the_one_read_from_tables(fields):
    scenario, rng = ac.Scenario(area_share=0.5, **fields), randomness.stream(3, "fieldwork")
    direct, by = Fieldwork.simulated(rng, scenario).site, {"proficiency_by": list(fields.get("covariates", ()))}
    read = ac.read_site(**ac.simulate_site(scenario, 3))
    assert ac.estimate(direct, replicates=8, **by).point == pytest.approx(
        ac.estimate(read, replicates=8, **by).point, rel=1e-4
    )


def test_acme_covers_under_its_own_model_and_erickson_does_not():
    table = ac.simulate(ac.Scenario(**SMALL), 200, replicates=100, seed=1).set_index("estimator")
    assert list(table.index) == ["ACME", "GenEst model", "Huso", "Shoenfeld", "Pollock", "Erickson"]
    assert 0.84 < table.loc["ACME", "coverage"] < 0.97
    assert abs(table.loc["ACME", "median_bias"]) < 0.08
    assert table.loc["Erickson", "coverage"] < 0.3


def test_performance_measures():
    runs = pd.DataFrame(
        {
            "found": 3,
            "failed": [False, False, False, True],
            "point": [8, 10, 15, np.nan],
            "low": [5, 10, 11, np.nan],
            "high": [9, 14, 19, np.nan],
        }
    )
    row = simulation._performance(runs, 10)
    assert [
        row[name] for name in ("failures", "bias", "median_bias", "rmse", "coverage", "width", "coverage_se")
    ] == pytest.approx([1, 0.1, 0, np.sqrt(0.29 / 3), 1 / 3, 0.4, 1 / 3])


def test_failed_runs_are_counted():
    table = ac.simulate(ac.Scenario(**SMALL | {"trial_carcasses": 3}), 40, replicates=16, seed=1)
    assert table["failures"].between(1, 39).all()


def test_rows_depend_on_neither_threads_nor_chunks_nor_other_scenarios(monkeypatch):
    scenarios = ac.Scenario.grid(**SMALL, interval=[14, 7], turbines=5)
    both = ac.simulate(scenarios, 12, replicates=16, seed=2, threads=1)
    monkeypatch.setattr(simulation, "RUNS_IN_TASK", 5)
    alone = ac.simulate(scenarios[1], 12, replicates=16, seed=2, threads=3)
    pd.testing.assert_frame_equal(
        both[6:].reset_index(drop=True).drop(columns="scenario"), alone.drop(columns="scenario"), check_exact=True
    )


def test_study_format_1_still_opens():
    scenarios, settings = read_study(FIXTURES / "study-v1.toml")
    assert settings == {"runs": 4, "replicates": 16, "seed": 1, "level": 0.9}
    assert [(each.interval, each.span) for each in scenarios] == [(7, 56), (14, 56), (7, 56)]
    assert scenarios[2].model == ac.Model(ac.LogNormal(1.6, 2.4), ac.SearchDecay(0.5, 0.6), 1, 0.5)
    assert len(read_study(ROOT / "docs" / "study.toml")[0]) >= 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("runs = ", "not TOML"),
        ("version = 2", "Upgrade"),
        ("interval = 7", "no setting 'interval'"),
        ("[[scenario]]\nintervall = 7", "scenario 1.*no 'intervall'"),
        ("[[scenario]]\n[[scenario]]\ndeaths = 0", "scenario 2.*deaths"),
        ("[[scenario]]\npersistence = {family = 'weibull', shape = 1}", "takes shape, rate"),
        ("runs = 100000000", "limit"),
    ],
)
def test_bad_study_files(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(ac.InputError, match=message):
        ac.simulate(tmp_path / "study.toml")


def test_estimators_can_be_chosen_and_a_users_own_can_join():
    def doubled(tables):
        return 2 * len(tables["carcasses"])

    def wrapped(tables, seed):
        return ac.estimate(ac.read_site(**tables), replicates=50, seed=seed)

    options = {"study": ac.Scenario(**SMALL), "runs": 6, "replicates": 50, "seed": 1}
    every = ac.simulate(**options).set_index("estimator")
    some = ac.simulate(**options, estimators=["huso", doubled, wrapped, "ACME posterior"]).set_index("estimator")
    assert some.loc["Huso"].equals(every.loc["Huso"])
    assert some.loc["doubled", "bias"] == pytest.approx(2 * some.loc["doubled", "found"] / some["deaths"].iloc[0] - 1)
    assert np.isnan(some.loc["doubled", "coverage"])
    assert some.loc["wrapped", "rmse"] == pytest.approx(every.loc["ACME", "rmse"], rel=1e-5)
    bayes = ac.simulate(**options, estimators="ACME", inference="bayes")
    assert bayes["rmse"].item() == some.loc["ACME posterior", "rmse"] != every.loc["ACME", "rmse"]
    for faulty, told in (
        ("Jain", "no estimator"),
        ([doubled, doubled], "a name for each"),
        (lambda t: (1, 2), "returns a point"),
    ):
        with pytest.raises(ac.InputError, match=told):
            ac.simulate(**options, estimators=faulty)


def test_separate_trials_classes_and_covariates_recover_the_truth():
    truth = {
        "proficiency": ac.SearchDecay(0.4, 1),
        "bleed_through": 1,
        "deaths": 600,
        "span": 56,
        "trial_carcasses": 300,
    }
    scenario = ac.Scenario(trial="separate", fit_formulas="p ~ Cover; l ~ Cover", **truth, **KINDS)
    row = ac.simulate(scenario, 60, replicates=100, seed=1, estimators="GenEst").iloc[0]
    assert abs(row["bias"]) < 0.04 and row["coverage"] > 0.78 and row["failures"] == 0
    found = ac.simulate_site(ac.Scenario(**truth | {"deaths": 60_000}, **KINDS, jitter=0), 1)["carcasses"]
    dense_birds = ac.Model(ac.Exponential(0.02), ac.SearchDecay(0.16 / 0.76, 1))
    expected = 10_000 * ac.detection_probability(dense_birds, range(0, 57, 7))
    assert len(found.query("Size == 'bird' and Cover == 'dense'")) == pytest.approx(expected, rel=0.04)
    with pytest.raises(ac.InputError, match="Season"):
        ac.simulate(ac.Scenario(fit_formulas="p ~ Season"), 2)


def test_a_study_file_takes_the_same(tmp_path):
    (path := tmp_path / "study.toml").write_text("""
        runs = 2
        replicates = 20
        estimators = ["GenEst model", "Huso"]
        inference = "bayes"
        [[scenario]]
        trial = ["integrated", "separate"]
        sizes.bat = { persistence = { family = "exponential", rate = 0.2 } }
        sizes.bird = {}
    """)
    printed = run_json("simulate", path, "--checkpoint", tmp_path / "run")
    assert [row["estimator"] for row in printed["results"]] == ["GenEst model", "Huso"] * 2
    assert (printed["inference"], printed["results"][0]["sizes"]) == ("bayes", "bat, bird")
    assert (
        "estimators" in run("simulate", path, "--estimator", "ACME", "--checkpoint", tmp_path / "run", status=2).stderr
    )
