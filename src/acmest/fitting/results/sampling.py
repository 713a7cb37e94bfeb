"""The public calls that draw a fit's parameters: by a bootstrap, or from the posterior."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import overload

from acmest import checks, limits, randomness
from acmest.errors import quietly, warn
from acmest.fitting.likelihood.mixed import heterogeneity_asked
from acmest.fitting.models.base import PartDraws, draw_parameters
from acmest.fitting.models.posterior import PosteriorModel, Sampling, effective_draws
from acmest.fitting.results.bootstrap import Bootstrap, joined
from acmest.fitting.results.fit import Fit, fit_trial
from acmest.fitting.results.groups import group_fits
from acmest.fitting.results.trial_fit import TrialFit, checked_fits, fit_trials
from acmest.fitting.uncertainty.draws import PARAMETRIC, RESAMPLE, replicate_warnings, small_trial_warning
from acmest.fitting.uncertainty.priors import checked_priors, idle_priors
from acmest.randomness import Seed
from acmest.records.settings import ByClass, Names, PriorChoice, Settings
from acmest.records.trial import Trial


def _as_bootstrap(fit: Fit, parts: Iterable[PartDraws], seed: int) -> Bootstrap:
    return replace(joined(group_fits(parts), None, seed, ()), estimate=fit.model, carcasses=len(fit.trial))


def _redrawn(fit: TrialFit, given: Settings, threads: int | None, parametric: bool = False) -> TrialFit:
    settings = replace(fit.fitter.settings, **given.given())
    return fit_trials(fit.fitter.trials, settings, fit.provenance, threads, parametric)


@overload
def bootstrap(
    fit: Fit, replicates: int = ..., seed: Seed = ..., *, method: str = ..., threads: int | None = ...
) -> Bootstrap: ...
@overload
def bootstrap(
    fit: TrialFit, replicates: int = ..., seed: Seed = ..., *, method: str = ..., threads: int | None = ...
) -> TrialFit: ...
def bootstrap(
    fit: Fit | TrialFit,
    replicates: int = 1000,
    seed: Seed = None,
    *,
    method: str = "resample",
    threads: int | None = None,
) -> Bootstrap | TrialFit:
    """Refit the trial many times, to show how far its parameters could be off.

    The same seed gives the same bits on any number of threads. No replicate is dropped; `converged` marks each.

    Args:
        fit: The result of `fit`, `fit_efficiency` or `fit_persistence`.
        replicates: The number of refits.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        method: "parametric" simulates the trial from the fit. The default resamples its carcasses.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A `Bootstrap` for a `Fit`. For a `TrialFit`, the same fit with these replicates.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ac.bootstrap(fit, 200, seed=1).model.shape
        (200,)
    """
    checks.instance_of("fit", fit, Fit | TrialFit, "the result of fit")
    replicates = checks.whole_number("replicates", replicates, 1, limits.REPLICATES)
    seed = randomness.resolve_seed(seed)
    parametric = checks.one_of("method", method, (RESAMPLE, PARAMETRIC)) == PARAMETRIC
    if isinstance(fit, TrialFit):
        return _redrawn(
            fit, Settings(inference="bootstrap", priors={}, replicates=replicates, seed=seed), threads, parametric
        )
    with quietly():  # the two parts are warned of together
        parts = replace(
            fit.general, replicates=replicates, seed=seed, threads=threads, parametric=parametric, stops_early=False
        ).parts
    drawn = _as_bootstrap(fit, parts, seed)
    notes = [*replicate_warnings(drawn.converged, drawn.adjusted), *small_trial_warning(len(fit.trial), True)]
    warn(notes)
    return replace(drawn, warnings=(*fit.warnings, *notes))


def _posterior_of(fit: Fit, sampling: Sampling, heterogeneity: bool | None, threads: int | None) -> Bootstrap:
    asked = heterogeneity_asked(fit.heterogeneity_asked if heterogeneity is None else heterogeneity, fit.fixed)
    removal, sight = fit.general.fitted
    models = [
        PosteriorModel(removal, fit.fixed, False, sampling),
        PosteriorModel(sight, fit.fixed, asked is not False, sampling),
    ]
    drawn = _as_bootstrap(fit, draw_parameters(models, sampling.draws, sampling.seed, threads).values(), sampling.seed)
    priors = {name: str(prior) for model in models for name, prior in model.priors.items()}
    notes = [*(note for model in models for note in model.warnings()), *idle_priors(sampling.priors, priors)]
    warn(notes)
    return replace(drawn, warnings=tuple(notes), priors=priors, effective_draws=effective_draws(models))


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

    The same seed gives the same bits on any number of threads.

    Args:
        fit: The result of `fit`, `fit_efficiency` or `fit_persistence`. A `Trial` stands for its default fit, which
            serves where `fit` refuses, as when no carcass was found.
        draws: The number of draws.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        priors: Priors that replace some by name, as in {"bleed_through": "beta(9, 1)"}.
        heterogeneity: An integrated trial's draws have it, unless this or the fit is given False.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A `Bootstrap` whose `method` is "posterior". For a `TrialFit`, the same fit with those draws.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ac.sample_parameters(fit, 200, seed=1).method
        'posterior'
    """
    checks.instance_of(
        "fit", fit, Fit | Trial | TrialFit, "the result of read_trial, fit, fit_efficiency or fit_persistence"
    )
    draws = checks.whole_number("draws", draws, 1, limits.REPLICATES)
    seed = randomness.resolve_seed(seed)
    if isinstance(fit, TrialFit):
        given = Settings(inference="bayes", priors=priors, replicates=draws, seed=seed, heterogeneity=heterogeneity)
        return _redrawn(fit, given, threads)
    if isinstance(fit, Trial):
        fit = fit_trial(fit, allow_no_detection=True)
    return _posterior_of(fit, Sampling(checked_priors(priors), draws, seed), heterogeneity, threads)


def join_fits(*fits: TrialFit, group: Names | None = None) -> Bootstrap:
    """Join the fits of two separate trials into the draws of one model.

    Args:
        fits: The results of `fit_efficiency` and `fit_persistence`.
        group: Which class and level, where there are several, as in ["bat", "RP"].

    Returns:
        A `Bootstrap`, whose `estimate` is the fitted model.

    Example:
        >>> tables = ac.simulate_site(ac.Scenario(trial="separate"), seed=1)
        >>> efficiency = ac.fit_efficiency(tables["efficiency"], seed=1)
        >>> persistence = ac.fit_persistence(tables["persistence"], seed=1)
        >>> list(ac.join_fits(efficiency, persistence).estimate.parameters)
        ['shape', 'rate', 'p', 'k', 'bleed_through']
    """
    groups = group_fits(draws for fitted in checked_fits(fits) for draws in fitted.parts)
    return joined(groups, group, fits[0].seed, [note for fitted in fits for note in fitted.warnings])
