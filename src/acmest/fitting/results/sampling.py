"""Draws from the posterior of a trial's parameters, in place of its bootstrap."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import overload

import numpy as np

from acmest import checks, limits, parallel, randomness
from acmest.errors import quietly, warn
from acmest.fitting.likelihood.mixed import NAME, asked_for
from acmest.fitting.models.posterior import PlainPosterior, Sampling
from acmest.fitting.results.bootstrap import POSTERIOR, Bootstrap
from acmest.fitting.results.fit import Fit, fit_trial
from acmest.fitting.results.trial_fit import TrialFit, fit_trials
from acmest.fitting.uncertainty.priors import checked_priors, idle_priors
from acmest.fitting.uncertainty.resampling import sample_name
from acmest.model.families import model_of
from acmest.randomness import Seed
from acmest.records.settings import ByClass, PriorChoice, Settings
from acmest.records.trial import Trial


def _of_integrated(fit: Fit, sampling: Sampling, heterogeneity: bool | str | None, threads: int | None) -> Bootstrap:
    fixed = fit.fixed
    name = sample_name(fit.trial.removals, fit.trial.searches)
    mixed = asked_for(fit.heterogeneity_asked if heterogeneity is None else heterogeneity, fixed) is not False
    parts = [PlainPosterior(each, fixed, mixed and each is fit.discovery_fit, sampling, name) for each in fit.parts]
    values = np.hstack(parallel.run_all(lambda part: part.kernel_draws, parts, threads)).T.copy(order="C")
    priors = {name: str(prior) for part in parts for name, prior in part.priors.items()}
    notes = [*(note for part in parts for note in part.own_warnings()), *idle_priors(sampling.priors, priors)]
    warn(notes)
    return Bootstrap(
        estimate=fit.model,
        model=model_of(type(fit.model.persistence), type(fit.model.proficiency), values),
        converged=np.ones(sampling.draws, dtype=bool),
        adjusted=np.zeros(sampling.draws, dtype=bool),
        method=POSTERIOR,
        seed=sampling.seed,
        carcasses=len(fit.trial),
        warnings=tuple(notes),
        priors=priors,
        effective_draws=min(part.chain.effective for part in parts),
    )


@overload
def sample_parameters(
    fit: Fit | Trial,
    draws: int = ...,
    seed: Seed = ...,
    *,
    priors: Mapping[str, ByClass[PriorChoice]] | None = ...,
    heterogeneity: bool | None = ...,
    threads: int | None = ...,
) -> Bootstrap: ...
@overload
def sample_parameters(
    fit: TrialFit,
    draws: int = ...,
    seed: Seed = ...,
    *,
    priors: Mapping[str, ByClass[PriorChoice]] | None = ...,
    heterogeneity: bool | None = ...,
    threads: int | None = ...,
) -> TrialFit: ...
def sample_parameters(
    fit: Fit | Trial | TrialFit,
    draws: int = 1000,
    seed: Seed = None,
    *,
    priors: Mapping[str, ByClass[PriorChoice]] | None = None,
    heterogeneity: bool | None = None,
    threads: int | None = None,
) -> Bootstrap | TrialFit:
    """Draw the parameters from their posterior, under weak priors. Prefer it to the bootstrap for a small trial.

    For the result of `fit`, it gives a `Bootstrap` whose `method` is "posterior". That has heterogeneity, unless it or
    the fit is given `heterogeneity=False`. For the result of `fit_efficiency` or `fit_persistence`, it gives the same
    fit with posterior draws, for `join_fits` and `save_fit`. `priors` replaces some by name, as in
    {"bleed_through": "beta(9, 1)"}. The same seed gives the same bits on any number of threads.

    A `Trial` may stand for its default fit. That serves where `fit` refuses, as when no carcass was found.
    """
    checks.instance_of(
        "fit", fit, Fit | Trial | TrialFit, "the result of read_trial, fit, fit_efficiency or fit_persistence"
    )
    draws = checks.whole_number("draws", draws, 1, limits.REPLICATES)
    seed = randomness.resolve_seed(seed)
    if isinstance(fit, Trial):
        with quietly():
            fit = fit_trial(fit, ("weibull", "age_decay", None), False, allow_no_detection=True)
        fit = replace(fit, heterogeneity_asked=None)
    if isinstance(fit, Fit):
        return _of_integrated(fit, Sampling(checked_priors(priors), draws, seed), heterogeneity, threads)
    given = Settings(inference="bayes", priors=priors, replicates=draws, seed=seed, **{NAME: heterogeneity})  # type: ignore[arg-type]
    return fit_trials(fit.fitter.trials, replace(fit.fitter.settings, **given.given()), fit.provenance, threads)
