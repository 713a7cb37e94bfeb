import numpy as np
import pytest
from scipy import optimize, stats

import acmest as ac
from acmest import randomness
from acmest.fitting.uncertainty.draws import replicate_warnings
from acmest.fitting.uncertainty.resampling import sample_name
from tests import naive
from tests.support import events, histories


@pytest.mark.parametrize("method", ["resample", "parametric"])
def test_a_seed_gives_the_same_bits_on_any_threads(fitted, method):
    one, three, other = (
        ac.bootstrap(fitted, 1200, seed, method=method, threads=n) for seed, n in ((5, 1), (5, 3), (6, 1))
    )
    assert one.model == three.model != other.model
    assert one.converged.all()


def test_a_replicate_is_the_fit_of_its_resampled_carcasses(fitted):
    trial, fixed = fitted.trial, {"bleed_through": 0.9}
    boot = ac.bootstrap(ac.fit(trial, fixed=fixed), 60, seed=4)
    name = randomness.digest(4, sample_name(trial.removals, trial.searches)) % 2**63
    for number in range(60):
        own = naive.resampled(name, number, len(trial))[0]
        replicate = {key: values[number] for key, values in boot.model.parameters.items()}
        assert replicate == pytest.approx(ac.fit(trial.take(own), fixed=fixed).model.parameters, abs=2e-5)


@pytest.mark.parametrize("method", ["resample", "parametric"])
def test_spread_matches_the_standard_errors_of_a_large_trial(method):
    fit = ac.fit(
        ac.read_trial(ac.simulate_trial(ac.Scenario(bleed_through=0.7, interval=3, trial_carcasses=1000), seed=1))
    )
    for name, draws in ac.bootstrap(fit, 500, 1, method=method).model.parameters.items():
        assert draws.std() == pytest.approx(fit.standard_errors[name], rel=0.15)
        assert abs(draws.mean() - fit.model.parameters[name]) < 0.6 * draws.std()


def test_all_found_follows_jeffreys_posterior():
    fit = ac.fit(ac.read_trial(events(*["S1+ C1+ C4-", "S1+ C9+"] * 10)))
    seen = np.exp(-ac.bootstrap(fit, 4000, 1).model.proficiency.a)
    assert np.quantile(seen, [0.05, 0.5]) == pytest.approx(stats.beta.ppf([0.05, 0.5], 20.5, 0.5), abs=0.01)


def test_resamples_with_no_find_are_counted_and_stay_finite():
    fit = ac.fit(ac.read_trial(events("S1+ S3- C4+ C9-", *["S1- S3- C9+", "S1- C1+ C2-"] * 8)))
    with pytest.warns(ac.AcmestWarning, match="went one way"):
        boot = ac.bootstrap(fit, 1000, 1)
    assert boot.adjusted.mean() == pytest.approx((16 / 17) ** 17, abs=0.05)
    assert ac.reduction_factor(boot.model, 7).total.min() > 1e-4


@pytest.mark.parametrize("method", ["resample", "parametric"])
def test_a_trial_with_no_find_after_a_miss_leaves_bleed_through_its_width(method):
    fit = ac.fit(ac.read_trial(ac.simulate_trial(ac.Scenario(bleed_through=0), seed=1)))
    high = ac.bootstrap(fit, 500, 1, method=method).table()["high"].iloc[-1]
    assert fit.model.bleed_through == 0
    assert fit.profile_interval("bleed_through")[1] < high < 0.8  # it errs wide, but still rules out B = 1


def test_a_replicate_with_its_late_find_is_a_maximum(fitted):
    trial, boot = fitted.trial, ac.bootstrap(fitted, 8, seed=4)
    name = randomness.digest(4, sample_name(trial.removals, trial.searches)) % 2**63
    late = [(fitted.parts[1].part.first_age + np.array([0, 7]), np.array([False, True]))]
    for number in range(8):
        picks, weight = naive.resampled(name, number, len(trial))

        def nll(x, weight=weight, drawn=histories(trial.take(picks))):  # noqa: B008
            sight = ac.AgeDecay(*x[:2])
            return -naive.discovery_loglik(sight, x[2], drawn) - weight * naive.discovery_loglik(sight, x[2], late)

        best = optimize.minimize(nll, [1, 0.05, 0.8], bounds=[(0.1, 5), (0, 0.5), (0.01, 1)]).fun
        assert nll([values[number] for values in boot.model.parameters.values()][2:]) <= best + 1e-6


def test_failures_are_reported():
    assert (
        "2 of 3 bootstrap refits did not converge"
        in replicate_warnings(np.array([True, False, False]), np.zeros(3, bool))[0]
    )


def test_fixed_parameters_stay_fixed(fitted):
    boot = ac.bootstrap(ac.fit(fitted.trial, fixed={"rate": 0.1, "b": 0.05}), 50, 1)
    assert set(boot.model.persistence.rate) == {0.1}
    assert set(boot.model.proficiency.b) == {0.05}


def test_an_unseeded_run_reports_a_seed_that_repeats_it(fitted):
    first = ac.bootstrap(fitted, 20)
    assert ac.bootstrap(fitted, 20, first.seed).model == first.model


@pytest.mark.parametrize("replicates", [0, 2.5, 10**12])
def test_bad_replicates(fitted, replicates):
    with pytest.raises(ac.InputError, match="replicates"):
        ac.bootstrap(fitted, replicates)
