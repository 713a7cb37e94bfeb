"""Fitting carcasses that differ in how easily they are seen."""

import warnings

import numpy as np
import pytest
from scipy import optimize, special

import acmest as ac
from tests import naive
from tests.support import FIXTURES, estimate, events, histories, run, run_json, site_tables, write_site

UNEQUAL = ac.Scenario(heterogeneity=2, trial_carcasses=150, persistence=ac.Weibull(0.8, 0.04), bleed_through=0.9)


@pytest.fixture(scope="module")
def tables():
    return ac.simulate_site(UNEQUAL, 1)


@pytest.fixture(scope="module")
def trial(tables):
    return ac.read_trial(tables["trial"])


def loglik(family, x, own):
    return naive.mixed_discovery_loglik(
        lambda ages: naive.seen(family(*x[:2]), ages, np.arange(ages.size)), *x[2:], own
    )


def test_altamont(data):
    path = data / "altamont" / "altamont.csv"
    with pytest.warns(ac.AcmestWarning, match="differ in how easily"):
        plain = ac.fit(trial := ac.read_trial(path))
    mixed = ac.fit(trial, heterogeneity="auto")
    assert list(mixed.model.parameters.values())[2:] == pytest.approx([1.6044, 0.0329, 0.8214, 1.6185], abs=2e-4)
    assert [each.discovery_loglik for each in (plain, mixed)] == pytest.approx([-207.247, -198.307], abs=1e-3)
    assert [ac.reduction_factor(each.model, 7).total for each in (plain, mixed)] == pytest.approx(
        [0.3296, 0.2712], abs=1e-4
    )
    cowbirds = ac.read_trial(path, "BHCO")
    assert ac.fit(cowbirds, heterogeneity=True).model.heterogeneity == 0
    assert ac.fit(cowbirds, heterogeneity="auto").model == ac.fit(cowbirds).model


@pytest.mark.parametrize("family", [ac.AgeDecay, ac.Logistic, ac.SearchDecay])
def test_the_maximum_and_its_errors_match_a_naive_likelihood(trial, family):
    fit, own = ac.fit(trial, proficiency=family, heterogeneity=True, fixed={"bleed_through": 0.9}), histories(trial)
    point = np.array([*fit.model.proficiency.parameters.values(), fit.model.heterogeneity])

    def loss(x):
        return -loglik(family, [x[0], x[1], 0.9, x[2]], own)

    assert fit.discovery_loglik == pytest.approx(-loss(point), abs=1e-6)
    steps = np.diag(1e-3 * point)
    hessian = [
        [
            (loss(point + a + b) - loss(point + a - b) - loss(point - a + b) + loss(point - a - b))
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    assert [
        fit.standard_errors[name] for name in (*fit.model.proficiency.parameters, "heterogeneity")
    ] == pytest.approx(errors, rel=2e-3)
    assert np.abs(optimize.approx_fprime(point, loss, 1e-7) * errors).max() < 1e-3


def test_a_formula_with_heterogeneity_is_at_the_naive_maximum(tables):
    events_table = tables["trial"].assign(Temp=tables["trial"]["ID"].str[1:].astype(int) % 3)
    site = tables | {"trial": events_table, "carcasses": tables["carcasses"].assign(Temp=1)}
    result = estimate(site, proficiency="search_decay", formulas="p ~ Temp", replicates=64)
    own = {temp: histories(ac.read_trial(rows)) for temp, rows in events_table.groupby("Temp")}
    point = np.r_[result.coefficients()["estimate"], result.parameters()["estimate"].iloc[-1]]

    def value(x):
        return sum(loglik(ac.SearchDecay, [special.expit(x[0] + x[1] * t), *x[2:]], h) for t, h in own.items())

    chosen = result.compare().query("chosen and part == 'proficiency'")
    assert "heterogeneity" in chosen["formulas"].item() and result.failures == 0
    assert chosen["loglik"].item() == pytest.approx(value(point), abs=1e-6)
    assert all(value(point - step) < value(point) + 1e-7 for step in 1e-3 * np.eye(5))


@pytest.mark.parametrize("method", ["resample", "parametric"])
def test_both_bootstraps_carry_it(trial, method):
    fit = ac.fit(trial, heterogeneity=True)
    one, two = (ac.bootstrap(fit, 700, 1, method=method, threads=threads) for threads in (1, 2))
    assert one.model == two.model and one.failures == 0
    assert np.std(one.model.heterogeneity) == pytest.approx(fit.standard_errors["heterogeneity"], rel=0.3)
    assert np.median(one.model.heterogeneity) == pytest.approx(fit.model.heterogeneity, rel=0.1)
    designs = ac.sweep_designs(one, [7], span=70)
    assert designs["detection"].item() == pytest.approx(ac.detection_probability(fit.model, range(0, 71, 7)))


def test_fit_warns_unless_told_and_tests_for_it(trial):
    plain, mixed = ac.fit(trial), ac.fit(trial, heterogeneity=True)
    assert len(plain.table()) == 5 and "heterogeneity=True" in plain.warnings[0]
    assert ac.fit(trial, heterogeneity=False).warnings == mixed.warnings == ()
    for fit in (plain, mixed):
        assert fit.tests()["deviance"].iloc[-1] == pytest.approx(2 * (mixed.loglik - plain.loglik))
    low, high = mixed.profile_interval("heterogeneity")
    assert low < UNEQUAL.heterogeneity < high
    assert 2 * (mixed.loglik - ac.fit(trial, fixed={"heterogeneity": high}).loglik) == pytest.approx(2.7055, abs=1e-3)


def test_estimate_corrects_for_it_and_otherwise_changes_nothing(tables):
    auto, plain = estimate(tables), estimate(tables, heterogeneity=False)
    assert auto.point == estimate(tables, heterogeneity=True).point > 1.05 * plain.point
    assert any("heterogeneity is fitted" in guess for guess in auto.guesses)
    alike = ac.simulate_site(ac.Scenario(), 3)
    assert np.array_equal(estimate(alike).draws, estimate(alike, heterogeneity=False).draws)


def test_trials_that_cannot_identify_it():
    once = ac.read_trial(events(*["S1+ C2+ C9-", "S1- C2+ C9+", "S2- C3+ C5-"] * 9))
    fit = ac.fit(once, heterogeneity=True)
    assert fit.table()["status"].iloc[-1] == "not identified" and fit.model.heterogeneity == 0
    with pytest.raises(ac.InputError, match="needs an integrated trial"):
        estimate(site_tables(), heterogeneity=True)
    held = estimate(site_tables(), fixed={"heterogeneity": 1, "k": 1})
    assert held.parameters().query("parameter == 'heterogeneity'")["estimate"].tolist() == [1, 1]
    with pytest.raises(ac.InputError, match="hold it at a value"):
        ac.fit(once, heterogeneity=1.5)


def test_goodness_of_fit_is_calibrated_and_shows_what_the_plain_fit_misses(trial):
    def worst(fit):
        return fit.goodness_of_fit().query("by == 'earlier finds'")["z"].abs().max()

    assert worst(ac.fit(trial)) > 2.5 > worst(ac.fit(trial, heterogeneity=True))
    sections = ac.estimate_search(plain := ac.fit(trial), bootstrap=ac.sample_parameters(plain, 300, 1)).fit_sections()
    assert sections[-2].table.query("by == 'earlier finds'")["z"].abs().max() < 2.5
    with warnings.catch_warnings(action="ignore"):
        fits = (
            ac.fit(ac.read_trial(ac.simulate_trial(UNEQUAL, seed)), fixed=UNEQUAL.model.parameters)
            for seed in range(40)
        )
        scores = np.concatenate([fit.goodness_of_fit()["z"] for fit in fits])
    assert abs(scores.mean()) < 0.2 and 0.85 < scores.std() < 1.15
    table = ac.fit(trial).goodness_of_fit()
    assert set(table.groupby("by")["observed"].sum()) == {trial.searches.flags.sum()}


def test_it_is_saved_in_a_version_that_older_releases_refuse(trial, tables, tmp_path):
    fit = ac.fit(trial, heterogeneity=True)
    ac.save_fit(fit, path := tmp_path / "fit.json", boot := ac.bootstrap(fit, 20, 1))
    assert '"version": 3' in path.read_text()
    assert (ac.load_fit(path).model, ac.load_fit(path).bootstrap.model) == (fit.model, boot.model)
    ac.save_fit(estimate(tables, replicates=16), path)
    assert ac.load_fit(path).model.heterogeneity == pytest.approx(fit.model.heterogeneity, abs=1e-4)


def test_fit_format_3_still_opens():
    one, grouped = ac.load_fit(FIXTURES / "fit-v3.json"), ac.load_fit(FIXTURES / "fit-v3-groups.json", group="bat")
    assert one.model.heterogeneity > 1 and one.bootstrap.model.heterogeneity.shape == (16,)
    assert one.bootstrap.priors["heterogeneity"] == "halfnormal(1.25)"
    assert one.bootstrap.method == grouped.bootstrap.method == "posterior"


def test_the_commands(tables, tmp_path):
    site = write_site(tmp_path / "site", tables)
    assert "--heterogeneity yes" in run("fit", site / "trial.csv", "--replicates", 20).stderr
    fitted = run_json(
        "fit", site / "trial.csv", "--heterogeneity", "yes", "--replicates", 20, "--report", tmp_path / "a.html"
    )
    given = ",".join(f"{row['parameter']}={row['estimate']}" for row in fitted["parameters"])
    again = run_json("posterior", "-p", given, "--interval", 7)
    assert again["reduction_factor"]["total"]["estimate"] == pytest.approx(
        fitted["reduction_factor"]["total"]["estimate"]
    )
    assert fitted["goodness_of_fit"] and "standard deviation of their log odds" in (tmp_path / "a.html").read_text()
    plain = run_json("estimate", site, "--heterogeneity", "no", "--replicates", 20)
    assert plain["point"] == pytest.approx(estimate(tables, heterogeneity=False).point)
