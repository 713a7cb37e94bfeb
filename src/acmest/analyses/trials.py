"""Trials without a site: their fit, and the deaths behind a count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from acmest import checks
from acmest.analyses.defaults import level_of, with_fit_defaults
from acmest.api.trials import fit_tables
from acmest.counts.priors import Gamma
from acmest.counts.search import SearchEstimate, estimate_search
from acmest.errors import InputError, option, refuse, warn
from acmest.fitting.results.bootstrap import Bootstrap
from acmest.fitting.results.fit import Fit, fit_trial
from acmest.fitting.results.sampling import bootstrap, join_fits, sample_parameters
from acmest.fitting.results.trial_fit import TrialFit
from acmest.io.field.trials.events import trial_in
from acmest.io.tables.table import Table
from acmest.model.families import Model
from acmest.records.settings import Settings, for_class
from acmest.records.trial import Trial
from acmest.report.contents import Contents, search_contents, trials_contents

_USUAL_INTERVAL = 7.0
_OF_SEPARATE = ("published", "published_level", "persistence_unit")
_OF_REGRESSIONS = ("formulas", "persistence_by", "proficiency_by", "size", "pool_sizes")


@dataclass(frozen=True, kw_only=True)
class TrialOptions:
    """The options of `acmest fit` that are not a site's settings too."""

    interval: float | None = None
    count: Sequence[float] | None = None
    group: Sequence[str] | None = None
    group_column: str | None = None
    parametric: bool = False
    kind: str = "hpd"
    prior: Gamma | None = None
    mix: bool = True

    def searched(self, fitted: Fit | Model, draws: Bootstrap, threads: int | None) -> SearchEstimate:
        return estimate_search(
            fitted,
            interval=self.interval,
            count=self.count,
            bootstrap=draws,
            prior=self.prior,
            kind=self.kind,
            mix=self.mix,
            threads=threads,
        )


class TrialAnalysis(NamedTuple):
    fitted: Fit | TrialFit
    searched: SearchEstimate | None  # a `Fit` always has one
    contents: Contents
    level: float

    @property
    def reported(self) -> SearchEstimate | TrialFit:
        if isinstance(self.fitted, TrialFit):
            return self.fitted
        assert self.searched is not None
        return self.searched


def _paper_fit(trial: Trial, given: Settings, parametric: bool, threads: int | None) -> tuple[Fit, Bootstrap]:
    is_bayes = given.inference == "bayes"
    fitted = fit_trial(
        trial,
        for_class("persistence", given.persistence, "", ()) or "weibull",
        for_class("proficiency", given.proficiency, "", ()) or "age_decay",
        {name: for_class(name, value, "", ()) or 0.0 for name, value in (given.fixed or {}).items()},
        given.heterogeneity,
        allow_no_detection=is_bayes,  # what maximum likelihood lacks, the priors supply
    )
    replicates = given.replicates or 0
    if is_bayes:
        return fitted, sample_parameters(fitted, replicates, given.seed, priors=given.priors, threads=threads)
    warn(fitted.warnings)
    method = "parametric" if parametric else "resample"
    return fitted, bootstrap(fitted, replicates, given.seed, method=method, threads=threads)


def _as_in_the_paper(table: Table, given: Settings, asked: TrialOptions, threads: int | None) -> TrialAnalysis:
    level = level_of(given)
    refuse({key: getattr(given, key) for key in _OF_SEPARATE}, "is for separate efficiency and persistence trials")
    refuse({"priors": given.inference != "bayes" and given.priors}, f"needs {option('inference', 'bayes')}")
    trial = trial_in(table, given, asked.group, asked.group_column)
    fitted, draws = _paper_fit(trial, given, asked.parametric, threads)
    searched = asked.searched(fitted, draws, threads)
    return TrialAnalysis(fitted, searched, search_contents(searched, level), level)


def _by_parts(tables: Mapping[str, Table], given: Settings, asked: TrialOptions, threads: int | None) -> TrialAnalysis:
    level = level_of(given)
    only_events = {"species": given.species, "group_column": asked.group_column}
    refuse(only_events, "is for an event table fitted without formulas or classes")
    fitted = fit_tables(tables, replace(given, level=None), threads, asked.parametric)
    searched = None
    if asked.count is None:
        refuse({"group": asked.group, "prior": asked.prior}, f"needs {option('count')}")
    elif asked.interval is None:
        raise InputError(f"Separate trials show no search interval. Give one, in days, with {option('interval')}.")
    else:
        levels = [name.strip() for text in asked.group or () for name in text.split(",")]
        joined = join_fits(fitted, group=list(filter(None, levels)))
        searched = asked.searched(joined.estimate, joined, threads)
    days = _USUAL_INTERVAL if asked.interval is None else asked.interval
    return TrialAnalysis(fitted, searched, trials_contents(fitted, searched, level, days), level)


def analyse_trials(
    tables: Mapping[str, Table], given: Settings, asked: TrialOptions, threads: int | None
) -> TrialAnalysis:
    """`tables` are by role. The paper's own case keeps its own layout, which programs rely on."""
    given = with_fit_defaults(given)
    if checks.one_of("inference", given.inference or "bootstrap", ("bootstrap", "bayes")) == "bayes":
        refuse({"parametric": asked.parametric}, "is a kind of bootstrap")
    if "trial" in tables and not any(getattr(given, key) for key in _OF_REGRESSIONS):
        return _as_in_the_paper(tables["trial"], given, asked, threads)
    return _by_parts(tables, given, asked, threads)
