"""One call for each kernel, at a given size, shared by asv and pytest-benchmark."""

from dataclasses import replace
from functools import partial

import numpy as np

import acmest as ac

from . import workloads as load


def _series(model, interval=7, **options):
    return partial(ac.reduction_factor, model, interval, threads=1, **options)


def _posterior(size, call):
    factor = ac.reduction_factor(load.grid_model(size), 7)
    return lambda: call(ac.mortality_posterior(50, factor.total, factor.first, mix=True))


def _run_of_counts(size):
    factor = ac.reduction_factor(load.grid_model(500), 7)
    return ac.mortality_posterior(np.arange(size), factor.total, factor.first, mix=True, threads=1).table


def _scalar_calls(size):
    return lambda: [ac.reduction_factor(load.PAPER, 7) for _ in range(size)]


def _site(tables, replicates, **options):
    return partial(ac.estimate, ac.read_site(**tables), replicates=replicates, seed=1, threads=1, **options)


def _regression(replicates):
    table = load.site_tables()["persistence"].assign(Cover=np.resize(list("abc"), 60), Temp=np.arange(60) % 7)
    return lambda: (
        ac.fit_persistence(table, formulas="l ~ Cover + Temp", replicates=replicates, seed=1, threads=1).parts
    )


def _peak(span):
    return 0.05 + np.exp(-0.5 * ((np.arange(span) - 0.6 * span) / (0.06 * span)) ** 2)


CALLS = {  # each takes a scale of 1 or 10
    **{
        f"series_{name}": lambda n, name=name: _series(load.grid_model(10_000 * n, name))
        for name in ("weibull", "exponential", "lognormal", "loglogistic")
    },
    **{
        f"series_{name}": lambda n, name=name: _series(load.grid_model(10_000 * n, proficiency=name))
        for name in ("logistic", "search_decay")
    },
    "series_heavy_tail": lambda n: _series(load.heavy_tail_model(1000 * n), 1),
    "series_mixed": lambda n: _series(load.mixed_model(10_000 * n)),
    "series_heterogeneity": lambda n: _series(replace(load.grid_model(2000 * n), heterogeneity=1.5), rtol=1e-6),
    "series_scalar": lambda n: _scalar_calls(100 * n),
    "simpson": lambda n: _series(load.grid_model(10_000 * n), method="simpson"),
    "listed_days": lambda n: partial(
        ac.detection_probability, load.grid_model(500 * n), np.cumsum([0, *[3, 7, 4] * 8]), threads=1
    ),
    "fit": lambda n: partial(ac.fit, load.trial_fit(100 * n).trial),
    "bootstrap": lambda n: partial(ac.bootstrap, load.trial_fit(), 200 * n, 1, threads=1),
    "bootstrap_parametric": lambda n: partial(
        ac.bootstrap, load.trial_fit(), 50 * n, 1, method="parametric", threads=1
    ),
    "bootstrap_heterogeneity": lambda n: partial(
        ac.bootstrap, ac.fit(load.trial_fit().trial, heterogeneity=True), 20 * n, 1, threads=1
    ),
    "sample_parameters": lambda n: partial(ac.sample_parameters, load.trial_fit(), 200 * n, 1, threads=1),
    "posterior_run": lambda n: _run_of_counts(100 * n),
    "regression_refits": lambda n: _regression(200 * n),
    "posterior_table": lambda n: _posterior(1000 * n, lambda posterior: posterior.interval(0.9)),
    "posterior_pmf": lambda n: _posterior(100 * n, lambda posterior: posterior.pmf(np.arange(150, 250))),
    "absence": lambda n: partial(ac.absence_bound, np.arange(50 * n) % 10, ac.Beta(50, 400)),
    "site_separate_trials": lambda n: _site(load.site_tables(), 200 * n),
    "site_integrated_trial": lambda n: _site(ac.simulate_site(ac.Scenario(units=20), 1), 100 * n, heterogeneity=False),
    "site_posterior": lambda n: _site(ac.simulate_site(seed=1), 100 * n, inference="bayes"),
    "simulators": lambda n: partial(ac.simulate_site, ac.Scenario(deaths=10_000 * n, trial_carcasses=100 * n), 1),
    "schedule_search": lambda n: partial(ac.optimize_schedule, load.PAPER, 5, 20 * n, _peak(20 * n), threads=1),
}
