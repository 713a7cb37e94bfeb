"""The posterior of the parameters, against numerical integration and simulation-based calibration."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import acmest as ac
from acmest.fitting.uncertainty.chain import autocorrelation_time
from tests import naive
from tests.support import efficiency_trial, estimate, events, histories, run, run_json, site_tables, write_site

SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
SMALL = ac.Scenario(trial_carcasses=12, persistence=ac.Weibull(0.8, 0.05), heterogeneity=1, trial_days=28)


def assert_follows(draws, values, weights):
    """`values` is a grid at evenly spaced quantiles of the prior, and `weights` the likelihood at each."""
    below = (np.cumsum(weights) - weights / 2) / weights.sum()
    assert np.interp(np.quantile(draws, SHARES), values, below) == pytest.approx(SHARES, abs=0.02)


def grid(prior, size):
    return prior.ppf((np.arange(size) + 0.5) / size)


@pytest.fixture(scope="module")
def small():
    return ac.read_trial(ac.simulate_trial(SMALL, 4))


@pytest.mark.parametrize("family", [ac.Weibull, ac.LogNormal, ac.LogLogistic])
def test_persistence_matches_integration(small, family):
    drawn = ac.sample_parameters(ac.fit(small, family), 10_000, 1).model.persistence
    spreads, places = np.exp(grid(stats.truncnorm(-2.3966, 2.3966, scale=1.25), 90)), grid(stats.norm(2, 3), 140)
    axes = (places, spreads) if family is ac.LogNormal else (spreads, np.exp(-places[::-1]))
    times = small.removals.last_present, small.removals.first_absent
    weights = np.exp([[naive.persistence_loglik(family(x, y), *times) for y in axes[1]] for x in axes[0]])
    for number, draws in enumerate(drawn.parameters.values()):
        assert_follows(draws, axes[number], weights.sum(axis=1 - number))


@pytest.mark.parametrize(
    ("family", "priors"),
    [
        (ac.AgeDecay, (stats.expon(), stats.gamma(0.5, scale=0.15))),
        (ac.Logistic, (stats.logistic(), stats.gamma(0.5, scale=0.15))),
        (ac.SearchDecay, (stats.uniform(), stats.beta(0.5, 0.5))),
    ],
)
def test_discovery_matches_integration_in_four_dimensions(small, family, priors):
    drawn = ac.sample_parameters(ac.fit(small, proficiency=family), 10_000, 1).model
    axes = [grid(prior, 24) for prior in (*priors, stats.beta(0.5, 0.5), stats.halfnorm(scale=1.25))]
    (nodes, node_weights), weights = special.roots_hermitenorm(24), np.ones((24,) * 4)
    sight, boosts = (
        family(axes[0][:, None, None, None, None], axes[1][:, None, None, None]),
        np.exp(np.outer(axes[3], nodes)),
    )
    for ages, found in (each for each in histories(small) if len(each[0])):
        path, total, bleed = 1.0, 0.0, axes[2][:, None]
        for j, (age, hit) in enumerate(zip(ages, found, strict=True)):
            chance = boosts * (plain := naive.seen(sight, age, j)) / (1 - plain + boosts * plain)
            path = path * (chance if hit else 1 - chance)
            ending = 1 if j == len(ages) - 1 else 1 - bleed
            total = total + (not found[j + 1 :].any()) * ending * bleed**j * (path @ node_weights)
        weights = weights * total
    for number, draws in enumerate(list(drawn.parameters.values())[2:]):
        assert_follows(draws, axes[number], weights.sum(axis=tuple({0, 1, 2, 3} - {number})))


@pytest.mark.parametrize(("found", "missed"), [(0, 12), (12, 0), (300, 700)])
def test_a_share_found_has_the_beta_posterior_even_when_all_went_one_way(found, missed):
    fit = ac.fit_efficiency(pd.DataFrame({"s1": [1] * found + [0] * missed}), fixed={"k": 0.7})
    for prior, (a, b) in ((None, (1, 1)), (ac.Beta(2, 5), (2, 5))):
        drawn = ac.sample_parameters(fit, 8000, 1, priors={"p": prior} if prior else None)
        ends = drawn.table().set_index("parameter").loc["p", ["low", "estimate", "high"]].astype(float)
        assert stats.beta(a + found, b + missed).cdf(ends) == pytest.approx([0.05, 0.5, 0.95], abs=0.02)
        assert any("prior, more than the trial" in note for note in drawn.warnings) == (not found * missed)
        assert not any("half a" in note for note in drawn.warnings)


def assert_uniform(ranks):
    assert min(stats.kstest(own, "uniform").pvalue for own in np.transpose(ranks)) > 0.003


def test_calibration_of_an_integrated_trial():
    """Truths drawn from the priors fall uniformly among their posterior draws."""
    rng, ranks, priors = np.random.default_rng(1), [], {"rate": "lognormal(-3, 0.6)", "shape": "lognormal(0, 0.4)"}
    for seed in range(250):
        truth = ac.Scenario(
            persistence=ac.Weibull(rng.lognormal(0, 0.4), rng.lognormal(-3, 0.6)),
            proficiency=ac.AgeDecay(rng.exponential(), rng.gamma(0.5, 0.15)),
            bleed_through=rng.beta(0.5, 0.5),
            heterogeneity=abs(rng.normal(0, 1.25)),
            trial_carcasses=20,
            trial_days=28,
        )
        drawn = estimate(ac.simulate_site(truth, seed), inference="bayes", priors=priors, replicates=96, seed=seed)
        draws = np.hstack([part.coefficients for part in drawn.run.parameters.values()])
        ranks.append(((draws < list(truth.model.parameters.values())).sum(axis=0) + rng.random(6)) / 97)
    assert_uniform(ranks)


def test_calibration_of_a_regression():
    rng, ranks, labels = np.random.default_rng(2), [], pd.DataFrame({"Temp": np.resize([-1.0, 1.0], 24)})
    labels["Cover"] = np.resize(["a", "a", "b", "b"], 24)
    for seed in range(250):
        mean, (temp, cover), k = rng.logistic(), rng.normal(size=2), rng.beta(0.5, 0.5)
        chances = special.expit(mean + temp * labels["Temp"] + cover * np.where(labels["Cover"] == "b", 1, -1))
        fit = ac.fit_efficiency(efficiency_trial(rng, labels, chances, k), formulas="p ~ Temp + Cover")
        (part,) = ac.sample_parameters(fit, 96, seed).parts
        terms = {each.term: each.values for each in part.model.coefficients(part.coefficients)}
        truths = {"intercept": mean - cover, "Temp": temp, "Cover b": 2 * cover, "all": k}
        ranks.append([((terms[name] < value).sum() + rng.random()) / 97 for name, value in truths.items()])
    assert_uniform(ranks)


def test_the_effective_draws_of_a_known_chain():
    noise = np.random.default_rng(1).standard_normal((50_000, 1))
    assert autocorrelation_time(signal.lfilter([1], [1, -0.8], noise, axis=0)) == pytest.approx(9, rel=0.15)


def test_draws_serve_wherever_a_bootstrap_does(fitted, tmp_path):
    draws, again = (ac.sample_parameters(fitted, 500, 1, threads=threads) for threads in (1, 2))
    assert draws.model == again.model and draws.effective_draws > 200 and not draws.warnings
    assert "halfnormal(1.25)" in str(draws)
    assert "heterogeneity" not in ac.sample_parameters(fitted, 9, 1, heterogeneity=False).model.parameters
    result, totals = ac.estimate_search(fitted, 7, 5, bootstrap=draws), ac.reduction_factor(draws.model, 7).total
    assert result.table()["point"].item() == pytest.approx(5 / np.median(totals))
    assert ac.sweep_designs(draws, [7], span=7000)["detection"].item() == pytest.approx(np.median(totals), rel=0.01)
    ac.save_fit(fitted, tmp_path / "fit.json", draws)
    loaded = ac.load_fit(tmp_path / "fit.json").bootstrap
    assert (loaded.model, loaded.priors, str(loaded)) == (draws.model, draws.priors, str(draws))
    ac.write_report(result, tmp_path / "report.html")
    assert "Bayes" in (tmp_path / "report.html").read_text()


def test_a_find_counts_for_the_posterior_median_of_its_inverse_detection(tmp_path):
    tables = ac.simulate_site(ac.Scenario(jitter=0, bleed_through=0, area_share=0.5, trial_carcasses=30), 2)
    result = estimate(tables, inference="bayes", fixed={"bleed_through": 0}, replicates=301)
    ac.save_fit(result, tmp_path / "fit.json")
    totals = ac.reduction_factor(ac.load_fit(tmp_path / "fit.json").bootstrap.model, 7).total
    assert result.point == pytest.approx(result.found * np.median(2 / totals), rel=1e-4)
    assert result.table("Unit", period="month")["point"].sum() == pytest.approx(result.point)


@pytest.mark.parametrize(
    "options",
    [
        {"persistence": "exponential"},
        {"persistence": "best", "proficiency_by": "Cover"},
        {
            "persistence": "lognormal",
            "formulas": ["l ~ Cover + Season", "s ~ Cover", "p ~ Cover * Season", "k ~ Cover"],
        },
    ],
)
def test_a_large_trial_agrees_with_the_bootstrap_on_any_threads(options):
    tables = site_tables(trial=400)
    one, two = (estimate(tables, inference="bayes", threads=threads, **options) for threads in (1, 2))
    assert np.array_equal(one.draws, two.draws) and one.effective_draws > 100
    assert one.point == pytest.approx(estimate(tables, **options).point, rel=0.04)


def test_an_integrated_trial_with_a_formula_and_classes():
    kinds = {"sizes": {"bat": {}, "bird": {}}, "covariates": {"Cover": {"open": {"odds": 3}, "tall": {}}}}
    tables = ac.simulate_site(ac.Scenario(**kinds), 1)
    result = estimate(tables, inference="bayes", formulas="a ~ Cover", priors={"b": {"bat": "uniform(0.5, 0.6)"}})
    fading = result.parameters().query("parameter == 'b'").set_index("group")["estimate"]
    assert fading["bird, open"] < 0.3 < 0.5 < fading["bat, open"] < 0.6
    assert "heterogeneity" in set(result.priors()["parameter"])


@pytest.mark.parametrize("history", ["S1- C2+ S8- C9+ C20-", "S1+ C2+ S8+ C9+", "C1-"])
def test_one_way_trials_need_no_lent_carcass(history, tmp_path):
    table = events(*[history] * 10, "S0- C1-" if history == "C1-" else history)
    table.to_csv(tmp_path / "trial.csv", index=False)
    fixes = ["--fix=a=1", "--fix=b=0", "--fix=B=1"] * (history == "C1-")
    printed = run_json("fit", tmp_path / "trial.csv", "--inference", "bayes", "--interval", 7, "--count", 2, *fixes)
    assert any("prior, more than the trial" in note for note in printed["warnings"])
    assert not any("half a" in note for note in printed["warnings"])
    assert 0 < printed["reduction_factor"]["total"]["low"] < printed["reduction_factor"]["total"]["high"] < 1


def test_a_trial_that_fit_refuses_can_be_sampled():
    trial = ac.read_trial(events(*["S1- C2+ S8- C9+ C20-"] * 10))
    with pytest.raises(ac.InputError, match="No carcass was found"):
        ac.fit(trial)
    draws = ac.sample_parameters(trial, 400, 1)
    assert np.median(ac.reduction_factor(draws.model, 7).total) < 0.15
    assert any("prior, more than the trial, sets a" in note or ", a ~" in note for note in draws.warnings)


def test_priors_are_checked_and_a_strained_or_idle_one_is_told(fitted):
    for priors, told in (
        ({"z": "beta(1, 1)"}, "no parameter"),
        ({"a": "cauchy(1)"}, "Write one of"),
        ({"b": "gamma(1, 0)"}, "no distribution"),
        ({"a": "uniform(-2, -1)"}, "outside its range"),
    ):
        with pytest.raises(ac.InputError, match=told):
            ac.sample_parameters(fitted, priors=priors)
    notes = ac.sample_parameters(fitted, 200, 1, priors={"rate": "lognormal(0, 0.3)", "k": "beta(1, 1)"}).warnings
    assert "rate far in the tail" in notes[0] and "prior of k has no effect" in notes[1]
    assert any("no effect without" in note for note in estimate(site_tables(), priors={"k": "beta(1, 1)"}).warnings)


def test_small_trials_are_pointed_to_it_and_every_interface_takes_it(tmp_path):
    site = write_site(tmp_path / "site", tables := ac.simulate_site(ac.Scenario(trial_carcasses=30), 1))
    for command in (["estimate", site], ["fit", site / "trial.csv"]):
        assert "give --inference bayes." in run(*command, "--replicates", 50).stderr
    flags = ["--inference", "bayes", "--parameter-prior", "B=beta(9, 1)", "--replicates", 300]
    printed = run_json("estimate", site, *flags, "--write-settings", "--report", tmp_path / "report.html")
    expected = estimate(tables, inference="bayes", priors={"bleed_through": ac.Beta(9, 1)})
    assert printed["point"] == expected.point and not any("inference" in note for note in printed["warnings"])
    assert {"group": "all", "parameter": "bleed_through", "prior": "beta(9, 1)"} in printed["priors"]
    assert run_json("batch", site)["sites"][0]["high"] == printed["high"]


@pytest.mark.parametrize("name", ["wind_RP", "wind_RPbat", "wind_cleared", "mock"])
def test_genests_sites(data, name):
    site = ac.read_site(data / "genest" / name)
    posterior, (low, high) = ac.estimate(site, inference="bayes", seed=1), ac.estimate(site, seed=1).interval(0.6)
    assert low < posterior.point < high and posterior.effective_draws > 400
