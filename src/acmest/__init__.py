"""Bird and bat mortality at wind facilities, by Wolpert's ACME estimator.

The names in `__all__` are public and kept for good; all else is private. Each loads when it is first used, so that
importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from acmest.version import __version__

if TYPE_CHECKING:
    from acmest.errors import AcmestWarning as AcmestWarning, InputError as InputError
    from acmest.fitting.bootstrap import Bootstrap as Bootstrap, bootstrap as bootstrap
    from acmest.fitting.fit import Fit as Fit, fit as fit
    from acmest.io.events import read_trial as read_trial
    from acmest.io.export import export_tables as export_tables
    from acmest.io.saved_fit import load_fit as load_fit, save_fit as save_fit
    from acmest.io.site import read_site as read_site
    from acmest.model.expansion import q_closed_form as q_closed_form, q_terms as q_terms
    from acmest.model.families import (
        AgeDecay as AgeDecay,
        Exponential as Exponential,
        Logistic as Logistic,
        LogLogistic as LogLogistic,
        LogNormal as LogNormal,
        Model as Model,
        SearchDecay as SearchDecay,
        Weibull as Weibull,
    )
    from acmest.model.reduction import reduction_factor as reduction_factor
    from acmest.model.schedule import (
        detection_probability as detection_probability,
        search_factors as search_factors,
    )
    from acmest.mortality.absence import absence_bound as absence_bound, combine_years as combine_years
    from acmest.mortality.binomial import binomial_interval as binomial_interval
    from acmest.mortality.estimate import Estimate as Estimate, estimate as estimate
    from acmest.mortality.older import compare_estimators as compare_estimators, older_factors as older_factors
    from acmest.mortality.posterior import Posterior as Posterior, mortality_posterior as mortality_posterior
    from acmest.mortality.priors import Beta as Beta, Gamma as Gamma
    from acmest.mortality.rate import (
        empirical_prior as empirical_prior,
        rate_posterior as rate_posterior,
    )
    from acmest.mortality.search import SearchEstimate as SearchEstimate, estimate_search as estimate_search
    from acmest.records.site import Site as Site
    from acmest.records.trial import Trial as Trial
    from acmest.report.html import write_report as write_report
    from acmest.report.result_plots import (
        plot_detection as plot_detection,
        plot_mortality as plot_mortality,
        plot_posterior as plot_posterior,
    )
    from acmest.report.study_plots import (
        plot_bias as plot_bias,
        plot_coverage as plot_coverage,
        plot_frontier as plot_frontier,
    )
    from acmest.report.trial_plots import plot_persistence as plot_persistence, plot_proficiency as plot_proficiency
    from acmest.studies.design import sweep_designs as sweep_designs
    from acmest.studies.fieldwork import simulate_site as simulate_site, simulate_trial as simulate_trial
    from acmest.studies.fleet import estimate_many as estimate_many
    from acmest.studies.placement import optimize_schedule as optimize_schedule
    from acmest.studies.scenario import Scenario as Scenario
    from acmest.studies.simulation import simulate as simulate

_EXPORTS = {
    "errors": "AcmestWarning InputError",
    "model.families": "AgeDecay Exponential Logistic LogLogistic LogNormal Model SearchDecay Weibull",
    "model.reduction": "reduction_factor",
    "model.expansion": "q_closed_form q_terms",
    "model.schedule": "detection_probability search_factors",
    "records.trial": "Trial",
    "records.site": "Site",
    "fitting.fit": "Fit fit",
    "fitting.bootstrap": "Bootstrap bootstrap",
    "mortality.priors": "Beta Gamma",
    "mortality.posterior": "Posterior mortality_posterior",
    "mortality.rate": "empirical_prior rate_posterior",
    "mortality.binomial": "binomial_interval",
    "mortality.absence": "absence_bound combine_years",
    "mortality.older": "compare_estimators older_factors",
    "mortality.search": "SearchEstimate estimate_search",
    "mortality.estimate": "Estimate estimate",
    "io.events": "read_trial",
    "io.site": "read_site",
    "io.saved_fit": "load_fit save_fit",
    "io.export": "export_tables",
    "studies.scenario": "Scenario",
    "studies.fieldwork": "simulate_site simulate_trial",
    "studies.simulation": "simulate",
    "studies.design": "sweep_designs",
    "studies.placement": "optimize_schedule",
    "studies.fleet": "estimate_many",
    "report.trial_plots": "plot_persistence plot_proficiency",
    "report.result_plots": "plot_detection plot_mortality plot_posterior",
    "report.study_plots": "plot_bias plot_coverage plot_frontier",
    "report.html": "write_report",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'acmest' has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"acmest.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
