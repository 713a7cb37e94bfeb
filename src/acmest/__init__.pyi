from .api.area import fit_area as fit_area
from .api.estimate import estimate as estimate
from .api.fleet import estimate_many as estimate_many
from .api.permits import (
    PermitPlan as PermitPlan,
    permit_status as permit_status,
    plan_permit as plan_permit,
    project_permit as project_permit,
    simulate_permit as simulate_permit,
)
from .api.treatments import compare_treatments as compare_treatments
from .api.trials import fit_efficiency as fit_efficiency, fit_persistence as fit_persistence
from .api.years import read_years as read_years
from .area.result import AreaFit as AreaFit
from .counts.binomial import binomial_interval as binomial_interval
from .counts.older import compare_estimators as compare_estimators, older_factors as older_factors
from .counts.posterior import Posterior as Posterior, mortality_posterior as mortality_posterior
from .counts.priors import Beta as Beta, Gamma as Gamma
from .counts.rate import (
    empirical_prior as empirical_prior,
    rate_posterior as rate_posterior,
)
from .counts.search import SearchEstimate as SearchEstimate, estimate_search as estimate_search
from .errors import AcmestWarning as AcmestWarning, InputError as InputError
from .fitting.results.bootstrap import Bootstrap as Bootstrap
from .fitting.results.fit import Fit as Fit, fit as fit
from .fitting.results.sampling import (
    bootstrap as bootstrap,
    join_fits as join_fits,
    sample_parameters as sample_parameters,
)
from .fitting.results.trial_fit import TrialFit as TrialFit
from .io.field.site.opening import read_site as read_site
from .io.field.trials.events import read_trial as read_trial
from .io.stored.export import export_tables as export_tables
from .io.stored.genest import write_genest as write_genest
from .io.stored.saved_fit import load_fit as load_fit, save_fit as save_fit
from .io.stored.settings import save_settings as save_settings
from .model.expansion import q_closed_form as q_closed_form, q_terms as q_terms
from .model.families import (
    AgeDecay as AgeDecay,
    Exponential as Exponential,
    Logistic as Logistic,
    LogLogistic as LogLogistic,
    LogNormal as LogNormal,
    Model as Model,
    SearchDecay as SearchDecay,
    Weibull as Weibull,
)
from .model.reduction import reduction_factor as reduction_factor
from .model.schedule import (
    detection_probability as detection_probability,
    search_factors as search_factors,
)
from .permits.absence import absence_bound as absence_bound, combine_years as combine_years
from .permits.status import PermitStatus as PermitStatus
from .records.site import Site as Site
from .records.trial import Trial as Trial
from .records.years import Years as Years
from .report.area_plots import (
    plot_distances as plot_distances,
    plot_searched_ground as plot_searched_ground,
    plot_share_within as plot_share_within,
)
from .report.html import write_report as write_report
from .report.permit_plots import plot_permit as plot_permit
from .report.result_plots import (
    plot_arrivals as plot_arrivals,
    plot_detection as plot_detection,
    plot_mortality as plot_mortality,
    plot_posterior as plot_posterior,
    plot_treatments as plot_treatments,
)
from .report.study_plots import (
    plot_bias as plot_bias,
    plot_coverage as plot_coverage,
    plot_frontier as plot_frontier,
)
from .report.trial_plots import plot_persistence as plot_persistence, plot_proficiency as plot_proficiency
from .site.result import Estimate as Estimate
from .site.treatments.result import TreatmentEffect as TreatmentEffect
from .studies.design import sweep_designs as sweep_designs
from .studies.experiment import simulate_experiment as simulate_experiment
from .studies.placement import optimize_schedule as optimize_schedule
from .studies.scenario import Scenario as Scenario
from .studies.simulated_tables import simulate_site as simulate_site, simulate_trial as simulate_trial
from .studies.simulation import simulate as simulate
from .version import __version__ as __version__
