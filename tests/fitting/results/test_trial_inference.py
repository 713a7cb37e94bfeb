"""Profile intervals, likelihood-ratio tests and the parametric bootstrap, for separate trials and formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import acmest as ac
from tests.support import efficiency_trial, invoke, persistence_trial

CUT_OFF = stats.chi2.ppf(0.9, 1)
COVERS = pd.DataFrame({"Cover": np.repeat(["open", "tall"], 60)})
PLACES = COVERS.assign(Season=np.resize(["spring", "fall"], 120))
IS_TALL = (COVERS["Cover"] == "tall").to_numpy()


def one_search(labels=COVERS, seed=0):
    return efficiency_trial(np.random.default_rng(seed), labels, np.where(IS_TALL, 0.35, 0.7), searches=1)


def binomial_loglik(found, p):
    return stats.bernoulli.logpmf(found, p).sum()


def weibull_loglik(trial, location, log_scale):
    def survival(age):
        return np.exp(-((age.to_numpy() / np.exp(location)) ** np.exp(-log_scale)))

    return np.log(survival(trial["LastPresent"]) - survival(trial["FirstAbsent"])).sum()


def highest(loglik, start):
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000}
    return -optimize.minimize(lambda x: -loglik(*x), start, method="Nelder-Mead", options=options).fun


def test_a_levels_profile_interval_is_the_binomials():
    trial = one_search()
    fit = ac.fit_efficiency(trial, formulas="p ~ Cover", fixed={"k": 0.6})
    for cover, found in trial.groupby("Cover")["s1"]:
        for end in fit.profile_interval("p", group=cover):
            deviance = 2 * (binomial_loglik(found, found.mean()) - binomial_loglik(found, end))
            assert deviance == pytest.approx(CUT_OFF, abs=2e-3)


def test_the_profile_of_an_additive_formula_refits_the_other_terms():
    trial = one_search(PLACES)
    is_spring = (trial["Season"] == "spring").to_numpy()
    fit = ac.fit_efficiency(trial, formulas="p ~ Cover + Season", fixed={"k": 0.6})

    def loglik(base, tall, spring):
        return binomial_loglik(trial["s1"], special.expit(base + tall * IS_TALL + spring * is_spring))

    best = highest(loglik, [0, 0, 0])
    assert fit.loglik == pytest.approx(best, abs=1e-5)
    low, high = fit.profile_interval("p", group=["open", "fall"])
    assert low < high
    for base in special.logit([low, high]):
        held = highest(lambda tall, spring, base=base: loglik(base, tall, spring), [0, 0])
        assert 2 * (best - held) == pytest.approx(CUT_OFF, abs=5e-3)


def test_the_profile_of_a_shared_shape_and_the_tests_of_persistence():
    trial = persistence_trial(np.random.default_rng(2), COVERS, np.where(IS_TALL, 2.2, 1.5), 1.4)
    fit = ac.fit_persistence(trial, formulas="l ~ Cover")

    def loglik(base, tall, log_scale):
        return weibull_loglik(trial, base + tall * IS_TALL, log_scale)

    best = highest(loglik, [1, 0, 0])
    for shape in fit.profile_interval("shape", group="tall"):
        held = highest(lambda base, tall, shape=shape: loglik(base, tall, -np.log(shape)), [1, 0])
        assert 2 * (best - held) == pytest.approx(CUT_OFF, abs=5e-3)
    exponential = highest(lambda base, tall: loglik(base, tall, 0), [1, 0])
    one_location = highest(lambda base, log_scale: loglik(base, 0, log_scale), [1, 0])
    deviances = 2 * (best - np.array([exponential, one_location]))
    assert fit.tests()["deviance"].tolist() == pytest.approx(deviances, abs=1e-4)
    assert fit.tests()["p_value"].tolist() == pytest.approx(stats.chi2.sf(deviances, 1), rel=1e-3)


def test_the_test_of_a_term_is_the_g_test():
    trial = one_search()
    (row,) = ac.fit_efficiency(trial, formulas="p ~ Cover", fixed={"k": 0.6}).tests().itertuples()
    table = pd.crosstab(trial["Cover"], trial["s1"])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert (row.deviance, row.p_value) == pytest.approx((expected.statistic, expected.pvalue), rel=1e-5)
    assert "Cover" in row.test


def test_a_profile_needs_its_group_and_a_known_parameter():
    fit = ac.fit_efficiency(one_search(), formulas="p ~ Cover", fixed={"k": 0.6})
    with pytest.raises(ac.InputError, match="tall"):
        fit.profile_interval("p")
    with pytest.raises(ac.InputError, match="parameter"):
        fit.profile_interval("shape", group="tall")


def test_simulated_efficiency_trials_have_the_binomials_quantiles():
    trial = one_search()
    fit = ac.fit_efficiency(trial, formulas="p ~ Cover", fixed={"k": 0.6})
    table = ac.bootstrap(fit, 4000, seed=1, method="parametric").table().query("parameter == 'p'")
    for row, share in zip(table.itertuples(), trial.groupby("Cover")["s1"].mean(), strict=True):
        assert (row.low, row.high) == pytest.approx(stats.binom.ppf([0.05, 0.95], 60, share) / 60, abs=1.1 / 60)


@pytest.mark.parametrize("formulas", [None, "l ~ Cover"])
def test_simulated_persistence_trials_vary_as_fresh_trials_do(formulas):
    rng = np.random.default_rng(3)
    fit = ac.fit_persistence(persistence_trial(rng, COVERS, 1.8, 1.2), formulas=formulas)
    drawn = ac.bootstrap(fit, 2000, seed=1, method="parametric").table()
    shape = drawn.query("parameter == 'shape'").iloc[0]
    location = -np.log(drawn.query("parameter == 'rate'")["estimate"].mean())
    fresh = [
        ac.fit_persistence(persistence_trial(rng, COVERS, location, 1 / shape["estimate"]), replicates=1).table()
        for _ in range(150)
    ]
    shapes = [table.query("parameter == 'shape'")["estimate"].item() for table in fresh]
    assert shape["high"] - shape["low"] == pytest.approx(2 * 1.645 * np.std(shapes), rel=0.2)


def test_simulated_searches_agree_with_resampled_ones_on_any_threads():
    trial = efficiency_trial(np.random.default_rng(4), pd.concat([PLACES] * 3), np.tile(np.where(IS_TALL, 0.4, 0.6), 3))
    fit = ac.fit_efficiency(trial, formulas="p ~ Cover + Season", seed=1)
    one, two = (ac.bootstrap(fit, 1000, 1, method="parametric", threads=threads).table() for threads in (1, 2))
    assert one.equals(two)
    resampled = fit.table()
    assert (one["high"] - one["low"]).tolist() == pytest.approx(
        (resampled["high"] - resampled["low"]).tolist(), rel=0.2
    )


def test_the_command_simulates_separate_trials_and_a_saved_fit_says_so(tmp_path):
    efficiency_trial(np.random.default_rng(5), COVERS, 0.5).to_csv(tmp_path / "SE.csv", index=False)
    persistence_trial(np.random.default_rng(5), COVERS, 1.8).to_csv(tmp_path / "CP.csv", index=False)
    trials = (tmp_path / "SE.csv", tmp_path / "CP.csv")
    invoke("fit", *trials, "--parametric", "--replicates", 50, "--save", tmp_path / "fit.json")
    assert ac.load_fit(tmp_path / "fit.json").bootstrap.method == "parametric"
