import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, stats

import acmest as ac
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.persistence import PersistencePart
from acmest.records.histories import Removals
from tests import naive
from tests.support import events, histories, models, reference

MIXED = ["S1- C1+ S3+ C3+ C6-", "S1+ C1+ C2-", "C1-", "S1- C1+ S3- C3+ C9+", "S1+ C1+ S3- C3+ C6+ C9-"]


def scipy_best(loglik, bounds, starts, seed=0):
    rng, (low, high) = np.random.default_rng(seed), np.transpose(bounds)
    runs = (
        optimize.minimize(
            lambda x: min(-loglik(x), 1e8),
            rng.uniform(low, np.minimum(high, low + 1) if low[0] == 0 else high),
            bounds=bounds,
        )
        for _ in range(starts)
    )
    return -min(run.fun for run in runs)


@pytest.mark.parametrize("row", reference("altamont_fits"))
def test_altamont(data, row):
    species, tz = (value if isinstance(value, str) else None for value in (row.species, row.tz))
    fit = ac.fit(ac.read_trial(data / "altamont" / "altamont.csv", species, tz=tz, ignore_time=row.ignore_time))
    assert fit.model.parameters == pytest.approx({name: getattr(row, name) for name in fit.model.parameters}, abs=1e-4)
    assert (-fit.persistence_loglik, -fit.discovery_loglik) == pytest.approx(
        (row.persistence_nll, row.discovery_nll), abs=1e-4
    )


def test_the_papers_tests_on_altamont(data):
    fit = ac.fit(ac.read_trial(data / "altamont" / "altamont.csv", "BHCO", tz="America/Los_Angeles", ignore_time=True))
    assert fit.tests()["deviance"][1] == pytest.approx(22.57, abs=0.005)
    assert 1 / ac.fit(fit.trial, "exponential").model.persistence.rate == pytest.approx(16.49, abs=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_global_maximum_on_altamont_subsets(data, seed):
    whole, rng = ac.read_trial(data / "altamont" / "altamont.csv"), np.random.default_rng(seed)
    trial = whole.take(rng.choice(len(whole), rng.integers(15, 50), replace=False))
    observed = histories(trial)
    best = scipy_best(
        lambda x: naive.discovery_loglik(ac.AgeDecay(*x[:2]), x[2], observed), [(0, 10), (0, 0.5), (0, 1)], 5
    )
    assert ac.fit(trial).discovery_loglik >= best - 1e-6


@given(models)
def test_likelihoods_match_naive_ones(fitted, model):
    trial, fixed = fitted.trial, model.parameters
    exact = Removals(np.r_[trial.removals.last_present, 0.5, 3], np.r_[trial.removals.first_absent, 0.5, 3])
    expected = naive.persistence_loglik(model.persistence, exact.last_present, exact.first_absent)
    if expected > -600:
        assert PersistencePart(exact, type(model.persistence), fixed).fit().loglik == pytest.approx(expected, rel=1e-6)
    expected = naive.discovery_loglik(model.proficiency, model.bleed_through, histories(trial))
    if expected > -2000:
        assert DiscoveryPart(trial.searches, type(model.proficiency), fixed).fit().loglik == pytest.approx(
            expected, rel=1e-10
        )


@pytest.mark.parametrize(
    ("persistence", "proficiency"),
    [(ac.Weibull, ac.AgeDecay), (ac.LogNormal, ac.Logistic), (ac.LogLogistic, ac.SearchDecay)],
)
def test_maximum_matches_scipy(persistence, proficiency):
    trial = ac.read_trial(ac.simulate_trial(ac.Scenario(bleed_through=0.6, trial_carcasses=60), seed=2))
    fit, removals, observed = ac.fit(trial, persistence, proficiency), trial.removals, histories(trial)
    removal = scipy_best(
        lambda x: naive.persistence_loglik(persistence(*x), *vars(removals).values()), [(0.2, 3), (0.01, 4)], 4
    )
    sight = scipy_best(
        lambda x: naive.discovery_loglik(proficiency(*x[:2]), x[2], observed),
        [(0, 1 if proficiency is ac.SearchDecay else 5), (0, 1), (0, 1)],
        4,
    )
    assert (fit.persistence_loglik, fit.discovery_loglik) == pytest.approx((removal, sight), abs=1e-4)


@pytest.mark.parametrize(
    ("persistence", "proficiency"),
    [
        ("weibull", "age_decay"),
        ("lognormal", "logistic"),
        ("loglogistic", "search_decay"),
        ("exponential", "age_decay"),
    ],
)
def test_standard_errors_match_a_numerical_hessian(persistence, proficiency):
    trial = ac.read_trial(ac.simulate_trial(ac.Scenario(bleed_through=0.7, interval=3, trial_carcasses=600), seed=1))
    fit = ac.fit(trial, persistence, proficiency)
    names, best = list(fit.model.parameters), np.array(list(fit.model.parameters.values()))
    steps = np.diag(1e-3 * np.abs(best))

    def loglik(x):
        return ac.fit(trial, persistence, proficiency, dict(zip(names, x, strict=True))).loglik

    hessian = [
        [
            (loglik(best + u - v) + loglik(best - u + v) - loglik(best + u + v) - loglik(best - u - v))
            / (4 * u.sum() * v.sum())
            for u in steps
        ]
        for v in steps
    ]
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(np.linalg.inv(hessian))), rel=2e-3)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_profile_ends_lose_the_stated_likelihood(fitted, family):
    fit = ac.fit(fitted.trial, family)
    for row in fit.table(0.95).itertuples():
        assert row.low <= row.estimate <= row.high
        for end in {row.low, row.high} - {0, 1}:
            lost = fit.loglik - ac.fit(fit.trial, family, fixed={row.parameter: end}).loglik
            assert 2 * lost == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_a_parameter_on_its_bound_has_no_wald_error():
    fit = ac.fit(ac.read_trial(ac.simulate_trial(ac.Scenario(bleed_through=0), seed=1)))
    row = fit.table().set_index("parameter").loc["bleed_through"]
    assert (row["estimate"], row["status"], fit.standard_errors["bleed_through"]) == (0, "on bound", None)
    assert row["high"] > 0


def test_comparison_and_best(fitted):
    table = fitted.compare().set_index("family")
    weibull = table.loc["weibull"]
    assert len(table) == 7
    assert weibull["aicc"] == pytest.approx(-2 * fitted.persistence_loglik + 4 + 12 / (100 - 3))
    best = ac.fit(fitted.trial, "best", "best").model
    assert {best.persistence.name, best.proficiency.name} == set(table.index[table["delta_aicc"] == 0])


def test_the_papers_tests_keep_their_size_when_the_simple_model_is_true():
    scenario = ac.Scenario(persistence=ac.Exponential(0.05), proficiency=ac.AgeDecay(0.9, 0), bleed_through=1)
    p_values = np.array(
        [ac.fit(ac.read_trial(ac.simulate_trial(scenario, seed))).tests()["p_value"] for seed in range(200)]
    )
    shape, proficiency, heterogeneity = (p_values < 0.1).mean(axis=0)
    assert 0.03 < heterogeneity < 0.14
    assert 0.04 < shape < 0.16
    assert 0.02 < proficiency < 0.13


@pytest.mark.parametrize(
    ("trial", "message"),
    [
        (["C1-", "C2-", "C1-"], "gone by its first check.*rate.*sooner"),
        (["S1- C1+ C4-", "S1- S2- C5+", "C1-"], "No carcass was found.*identify a.*more carcasses"),
        (["C1+ C4-", "C5+", "C1-"], "there for a search"),
        (["", ""], "persistence is unknown"),
    ],
)
def test_a_trial_that_allows_no_detection_is_refused(trial, message):
    with pytest.raises(ac.InputError, match=message):
        ac.fit(ac.read_trial(events(*trial)))


@pytest.mark.parametrize("method", ["resample", "parametric"])
@pytest.mark.parametrize(
    ("trial", "message", "varies"),
    [
        (["S1+ S3- C9+", "S1- S3+ C9+", "S1- S3- C9+"], "No carcass was removed.*rate", "rate"),
        (["S1+ C1+ C4-", "S1+ S3+ C9+", "C1-"], "Every search found.*identify a", "a"),
        (["S1+ C1+ C4-", "S1- C9+", "C1-"], "one search.*b .*bleed_through", "a"),
        (["S1+ S3- C3+ C4-", "S1- S3- C9+", "C1-"], "one carcass age.*identify b", "a"),
        (["S1+ S2- C2+ C4-", "S1- S2+ C2+ C4-"], "gone at one age", "rate"),
        (["S1+ S2- C9+ C10+", "S1+ S2+ C10+"], "No carcass was removed", "rate"),
    ],
)
def test_a_one_sided_trial_warns_and_keeps_its_width(trial, message, varies, method):
    with pytest.warns(ac.AcmestWarning, match=message):
        fit = ac.fit(ac.read_trial(events(*trial * 6)))
    boot = ac.bootstrap(fit, 300, 1, method=method)
    row = fit.table().set_index("parameter").loc[varies]
    assert row["high"] > row["low"]
    assert np.ptp(np.quantile(boot.model.parameters[varies], [0.05, 0.95])) > 1e-3
    assert np.ptp(np.quantile(ac.reduction_factor(boot.model, 7).total, [0.05, 0.95])) > 0.01


def test_fixing_what_the_trial_cannot_tell_makes_it_usable():
    trial = ac.read_trial(events("S1+ C1+ C4-", "S1- C9+", "C1-"))
    with pytest.raises(ac.InputError, match="cannot identify k"):
        ac.fit(trial, proficiency="search_decay")
    assert ac.fit(trial, proficiency="search_decay", fixed={"k": 0.7}).model.proficiency.parameters == pytest.approx(
        {"p": 0.5, "k": 0.7}
    )


@pytest.mark.parametrize(
    ("fixed", "message"), [({"k": 1}, "Cannot fix"), ({"b": -1}, "at least 0"), ({"bleed_through": 0}, "no chance")]
)
def test_bad_fixed_values(fixed, message):
    with pytest.raises(ac.InputError, match=message):
        ac.fit(ac.read_trial(events(*MIXED)), fixed=fixed)


@given(
    st.lists(
        st.sampled_from([*MIXED, "S1+ S3+ C9+", "S1- C9+", "C2-", "C1+ C2-", "S1+ C1-", ""]), min_size=1, max_size=6
    ),
    st.sampled_from(["exponential", "weibull", "lognormal", "loglogistic"]),
    st.sampled_from(["age_decay", "logistic", "search_decay"]),
)
def test_any_tiny_trial_gives_finite_results_or_a_message(trial, persistence, proficiency):
    try:
        fit = ac.fit(ac.read_trial(events(*trial)), persistence, proficiency)
    except ac.InputError as error:
        assert "identify" in str(error) or "unknown" in str(error)
        return
    table, boot = fit.table(), ac.bootstrap(fit, 40, 1)
    assert fit.converged
    assert boot.failures == 0
    assert ((table["low"] <= table["estimate"]) & (table["estimate"] <= table["high"])).all()
    assert not fit.compare()["delta_aicc"].isna().any()
    assert fit.tests()["p_value"].between(0, 1).all()
