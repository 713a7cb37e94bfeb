import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, stats

import acmest as ac
from tests import naive
from tests.support import reference


@pytest.mark.parametrize("row", reference("posterior"))
def test_reference(row):
    post = ac.mortality_posterior(
        row.count,
        total=row.total,
        first=row.first,
        interval=row.interval,
        prior=ac.Gamma(row.prior_shape, row.prior_rate),
    )
    assert post.mean == pytest.approx(row.mean, rel=1e-8)
    assert post.interval(0.5, kind="hpd") == (row.hpd50_low, row.hpd50_high)
    assert post.interval(0.9, kind="hpd") == (row.hpd90_low, row.hpd90_high)
    assert post.interval(0.9, kind="upper") == (0, row.upper90)


@given(
    st.integers(0, 400),
    st.floats(0.03, 1),
    st.sampled_from([0, 1, 1 - 1e-12]) | st.floats(0.01, 1),
    st.floats(0.2, 30),
    st.floats(0, 9),
    st.sampled_from([0.51, 0.9, 0.99]),
)
def test_against_a_convolution(count, total, new, shape, rate, level):
    post = ac.mortality_posterior(count, total, total * new, 7, ac.Gamma(shape, rate))
    pmf = naive.posterior_pmf(count, total, total * new, 7, shape, rate, int(2 * post.mean + 40 / total + 50))
    cdf, some = np.cumsum(pmf), np.unique(np.linspace(0, pmf.size - 1, 30).astype(int))
    np.testing.assert_allclose(post.pmf(np.arange(pmf.size)), pmf, rtol=1e-7, atol=1e-14)
    np.testing.assert_allclose(post.cdf(some), cdf[some], atol=1e-10)
    low = max(np.searchsorted(cdf, (1 - level) / 2, "right") - 1, count if new == 1 else 0)
    assert post.interval(level, "symmetric") == (low, np.searchsorted(cdf, (1 + level) / 2))
    best = np.sort(pmf)[::-1]
    size = np.searchsorted(np.cumsum(best), level) + 1
    low, high = post.interval(level)
    assert (high - low + 1, pmf[low : high + 1].sum()) == pytest.approx((size, best[:size].sum()))


def test_equals_the_appendixs_hypergeometric_form():
    xi, lam, c, m, r, t, i = 2.3, 4, 5, 9, 0.2496, 0.174, 7
    wide = lam + (r - t + 1) * i
    scale = mpmath.gamma(xi + c + m) * (lam + r * i) ** (xi + c) * (r - t) ** c * ((1 - t) * i) ** m
    scale /= mpmath.gamma(xi + c) * mpmath.factorial(m) * r**c * wide ** (xi + c + m)
    exact = scale * mpmath.hyp2f1(-c, -m, 1 - xi - c - m, -t * wide / ((1 - t) * (r - t) * i))
    assert ac.mortality_posterior(c, r, t, i, ac.Gamma(xi, lam)).pmf(m) == pytest.approx(float(exact), rel=1e-12)


def test_a_count_of_100_000():
    post = ac.mortality_posterior(100_000, 0.2496, 0.174)
    low, high = post.interval(0.9)
    assert post.pmf(np.arange(low, high + 1)).sum() == pytest.approx(0.9, abs=2e-4)
    assert post.cdf(high) - post.cdf(low - 1) >= 0.9
    assert low < post.mean < high


@pytest.mark.parametrize("count", [0, 3])
def test_detection_too_small_to_tabulate(count):
    post, unseen = ac.mortality_posterior(count, 1e-9, 1e-9), stats.nbinom(count + 0.5, 1e-9)
    assert post.interval(0.9, "upper")[1] == pytest.approx(count + unseen.ppf(0.9), rel=1e-9)
    assert np.array(post.interval(0.9)) * 1e-9 == pytest.approx(
        ac.rate_posterior(count, 1, 1).interval(0.9, "hpd"), abs=1e-5
    )


def test_arrays_of_counts():
    post = ac.mortality_posterior([[0], [5]], [0.2496, 0.174], 0.174)
    assert post.interval(0.9)[1].tolist() == [[5, 7], [35, 49]]
    assert post.pmf(np.arange(3)[:, None, None])[2, 1, 0] == ac.mortality_posterior(5, 0.2496, 0.174).pmf(2)
    assert post.sample(7, seed=1).shape == (7, 2, 2)


def test_mixing_averages_the_replicates_and_sampling_agrees(boot):
    factor = ac.reduction_factor(boot.model, 7)
    post = ac.mortality_posterior(12, factor.total, factor.first, mix=True)
    pmf = np.mean(
        [naive.posterior_pmf(12, r, t, 7, 0.5, 0, 400) for r, t in zip(factor.total, factor.first, strict=True)], axis=0
    )
    np.testing.assert_allclose(post.pmf(np.arange(400)), pmf, rtol=1e-9)
    assert post.interval(0.9, "upper")[1] == np.searchsorted(np.cumsum(pmf), 0.9)
    assert post.mean == pytest.approx(pmf @ np.arange(400))
    assert (
        np.abs(np.cumsum(np.bincount(post.sample(100_000, seed=1), minlength=400)[:400]) / 1e5 - np.cumsum(pmf)).max()
        < 0.006
    )


@pytest.mark.parametrize(
    "arguments", [(-1, 0.2, 0.1), (1.5, 0.2, 0.1), (1, 0, 0), (1, 0.1, 0.2), (1, 0.2, 0.1, None, ac.Gamma(1, 1))]
)
def test_bad_input(arguments):
    with pytest.raises(ac.InputError):
        ac.mortality_posterior(*arguments)


def test_daily_rate_pools_searches():
    rate, gamma = ac.rate_posterior([2, 0, 3], 0.25, 7), stats.gamma(5.5, scale=1 / 5.25)
    assert rate.interval(0.9) == pytest.approx(gamma.interval(0.9))
    assert rate.interval(0.9, "upper") == pytest.approx((0, gamma.ppf(0.9)))
    low, high = rate.interval(0.9, "hpd")
    assert (gamma.cdf(high) - gamma.cdf(low), gamma.pdf(low)) == pytest.approx((0.9, gamma.pdf(high)), rel=1e-5)


def test_empirical_prior_maximises_the_negative_binomial_likelihood():
    rng = np.random.default_rng(0)
    intervals = rng.choice([3, 7, 14], 200)
    counts = rng.poisson(rng.gamma(2, 1 / 1.5, 200) * 0.3 * intervals)
    best = optimize.minimize(
        lambda x: -stats.nbinom.logpmf(counts, x[0], x[1] / (x[1] + 0.3 * intervals)).sum(),
        [1, 1],
        method="Nelder-Mead",
    )
    prior = ac.empirical_prior(counts, 0.3, intervals)
    assert (prior.shape, prior.rate) == pytest.approx(best.x, rel=1e-3)


@pytest.mark.parametrize("counts", [[3, 3, 3, 3], [0, 0, 0, 0]])
def test_counts_with_no_overdispersion_leave_the_prior_its_width(counts):
    with pytest.warns(ac.AcmestWarning, match="Poisson"):
        assert ac.empirical_prior(counts, 0.25, 7) == ac.Gamma(sum(counts) + 0.5, 7)


@given(st.integers(0, 40), st.floats(0.03, 0.97))
def test_intervals_with_no_bleed_through(count, total):
    m = np.arange(count, 4000)
    assert ac.binomial_interval(count, total) == (count, m[np.argmax(stats.binom.cdf(count, m, total) <= 0.1 + 1e-12)])
    low = max(m[stats.binom.cdf(count - 1, m, total) >= 0.95], default=count)
    assert ac.binomial_interval(count, total, kind="symmetric") == (
        low,
        m[np.argmax(stats.binom.cdf(count, m, total) <= 0.05 + 1e-12)],
    )
    assert ac.binomial_interval(count, total, kind="symmetric", method="uniform") == tuple(
        count + stats.nbinom.ppf([0.05 - 1e-12, 0.95 - 1e-12], count + 1, total)
    )


@pytest.mark.parametrize("kind", ["hpd", "symmetric", "upper"])
@pytest.mark.parametrize(
    ("typical", "new", "prior"), [(0.25, 0.7, None), (0.9, 1, None), (0.03, 0.2, ac.Gamma(2.3, 0.4))]
)
def test_a_long_run_of_counts_equals_each_count_alone(kind, typical, new, prior):
    total = np.minimum(typical * np.random.default_rng(1).lognormal(0, 0.2, 200), 1)
    counts = np.r_[0:130, 400:700:3, 5, 9000]
    together = ac.mortality_posterior(counts, total, new * total, 7, prior, mix=True).table(kind=kind)
    alone = ac.mortality_posterior(counts[::-4], total, new * total, 7, prior, mix=True).table(kind=kind)
    assert np.array_equal(together.iloc[::-4].drop(columns="mean"), alone.drop(columns="mean"))


def test_a_count_past_the_limit_is_named_in_whole_numbers():
    with pytest.raises(ac.InputError, match="10,000,000, not 10,000,001"):
        ac.mortality_posterior(10_000_001, 0.3, 0.2)


def test_a_huge_count_matches_exact_tables(monkeypatch):
    total = 0.5 * np.random.default_rng(1).lognormal(0, 0.01, 40)

    def table():
        posterior = ac.mortality_posterior(600_000, total, 0.7 * total, mix=True)
        return posterior.interval(0.9, "symmetric"), np.diff(posterior.interval(0.9)), posterior.cdf(1_200_000)

    ends, width, below = table()
    monkeypatch.setattr("acmest.counts.mixture.Mixture._large", None)
    assert table() == (ends, pytest.approx(width, abs=1), pytest.approx(below, abs=1e-8))
