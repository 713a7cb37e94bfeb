"""The fit of trials without a site: each part, for each size class, with any formulas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import InputError, listing, warn
from acmest.fitting.likelihood.part import aicc
from acmest.fitting.models.base import FittedModel, PartDraws, PartModel, draw_parameters, fitted_columns
from acmest.fitting.models.posterior import PosteriorModel, effective_draws, prior_table
from acmest.fitting.results.groups import Group, chosen_group
from acmest.fitting.results.inference import Test, likelihood_tests
from acmest.fitting.results.parametric import parametric_draws
from acmest.fitting.results.summary import coefficient_table, goodness_of_models, observed_of_models, parameter_table
from acmest.fitting.selection.classes import ClassFitter
from acmest.fitting.uncertainty.draws import posterior_words
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance
from acmest.records.settings import Names, Settings
from acmest.records.trials import Trials


def selected_sizes(sizes: Sequence[str], wanted: Names | None) -> list[int]:
    known = [level_key(size) for size in sizes]
    asked = checks.as_list(wanted)
    if unknown := [size for size in asked if level_key(str(size)) not in known]:
        present = listing(filter(None, sizes)) or "none"
        raise InputError(f"There is no size class {unknown[0]!r}. Those present are: {present}.")
    return sorted({known.index(level_key(str(size))) for size in asked}) or list(range(len(sizes)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrialFit(Displayed):
    """The result of `fit_efficiency` or `fit_persistence`. With several size classes, `loglik` and `aicc` cover all."""

    fitter: ClassFitter
    sizes: tuple[str, ...]
    replicates: int
    seed: int
    threads: int | None
    provenance: Provenance
    parametric: bool = False  # the bootstrap simulates the trials, and does not resample them
    stops_early: bool = True  # as a site's refits do

    @cached_property
    def models(self) -> list[PartModel]:
        return self.fitter.models(self.sizes)

    @cached_property
    def parts(self) -> list[PartDraws]:
        """The draws of each model. They are made when first needed, so that comparing models costs no bootstrap."""
        if self.parametric:
            drawn = parametric_draws(self.fitter, self.models, self.replicates, self.seed, self.threads)
        else:
            drawn = draw_parameters(self.models, self.replicates, self.seed, self.threads, self.stops_early)
        parts = list(drawn.values())
        warn(note for draws in parts for note in draws.warnings)
        return parts

    @property
    def fitted(self) -> list[FittedModel]:
        """The models that have a trial, at their maximum likelihood."""
        bases = [model.base if isinstance(model, PosteriorModel) else model for model in self.models]
        fitted = [model for model in bases if isinstance(model, FittedModel)]
        if not fitted:
            raise InputError("Published rates have no likelihood. Fit a trial to compare models.")
        return fitted

    @property
    def loglik(self) -> float:
        return sum(model.loglik for model in self.fitted)

    @property
    def free_parameters(self) -> int:
        return sum(model.free_parameters for model in self.models)

    @property
    def aicc(self) -> float:
        return aicc(self.loglik, self.free_parameters, sum(model.carcasses for model in self.models))

    @property
    def converged(self) -> bool:
        return all(model.converged for model in self.models)

    @property
    def formulas(self) -> list[str]:
        """Those fitted, which under "best" are those chosen. With several classes, each names its own."""
        named = len({model.size for model in self.models}) > 1
        return [
            f"{model.size}: {text}" if named and model.size else text
            for model in self.models
            for text in model.spec.texts()
        ]

    @property
    def guesses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.provenance.guesses, *self.fitter.told(self.sizes)]))

    @property
    def left_out(self) -> pd.DataFrame:
        return self.provenance.left_out_table()

    @property
    def unused(self) -> pd.DataFrame:
        return self.provenance.after_using(fitted_columns(self.models)).unused_table()

    @property
    def warnings(self) -> tuple[str, ...]:
        of_draws = [note for draws in vars(self).get("parts", ()) for note in draws.warnings]
        return (*self.provenance.warnings, *self.fitter.warnings(self.sizes), *of_draws)

    def table(self, level: float = 0.9, *, interval: float | Sequence[float] = 7) -> pd.DataFrame:
        """Each parameter by level, with its bootstrap interval. Efficiency is p.

        For persistence it adds the median in days, and the chance that an arrival lasts until the next search, when
        searches are `interval` days apart.
        """
        intervals = np.ravel(checks.numbers_in("interval", interval, 0, above=True)).tolist()
        return parameter_table(self.parts, level, intervals)

    def coefficients(self, level: float = 0.9) -> pd.DataFrame:
        """The terms of each regression. A fit whose levels share nothing has none."""
        return coefficient_table(self.parts, level)

    def profile_interval(
        self, parameter: str, level: float = 0.9, *, group: Names | None = None
    ) -> tuple[float, float]:
        """The values of one parameter that a likelihood-ratio test does not reject.

        Where the fit has several classes or levels, `group` names one, as in ["bat", "RP"].
        """
        roles = {name: model.role for model in self.fitted for name in model.names}
        checks.one_of("parameter", parameter, roles)
        cells = [(model, cell) for model in self.fitted for cell in model.cells]
        model, cell = cells[chosen_group([Group.of(*pair) for pair in cells], roles[parameter], group)]
        checks.one_of("parameter", parameter, model.names)
        return model.profile_interval(cell, parameter, checks.interval_level(level))

    def tests(self) -> pd.DataFrame:
        """Likelihood-ratio tests for each class: against the older estimators' assumptions, and of each term."""
        integrated = self.fitter.trials.integrated
        rows = [(model.size or "all", *test) for model in self.fitted for test in likelihood_tests(model, integrated)]
        return pd.DataFrame(rows, columns=["group", *Test._fields])

    def priors(self) -> pd.DataFrame:
        """With posterior draws: the prior of each free parameter."""
        return prior_table(self.models)

    @property
    def effective_draws(self) -> float | None:
        return effective_draws(self.models)

    def observed_persistence(self) -> pd.DataFrame:
        """The share of trial carcasses `remaining` after each step from age `start` to `end`, with no family assumed.

        This is Turnbull's estimate, or Kaplan and Meier's where the times are exact.
        """
        return observed_of_models(self.models)

    def goodness_of_fit(self) -> pd.DataFrame:
        """Observed against expected finds in each class's trial. A z beyond ±2 or so marks a poor fit."""
        return goodness_of_models(self.models, self.fitter.trials.integrated)

    def compare(self) -> pd.DataFrame:
        """AICc for every family and sub-formula."""
        return self.fitter.compare(self.sizes)

    def fit_sections(self, level: float = 0.9, interval: float | Sequence[float] = 7) -> list[Section]:
        lines = [
            f"{model.size or 'All carcasses'}: {model.family.name} {model.role}, {'; '.join(model.spec.texts())}; "
            f"log-likelihood {model.loglik:.3f}, AICc {model.aicc:.2f}."
            for model in self.models
            if model.sample
        ]
        drawn = f"{self.replicates:,} {'parametric ' if self.parametric else ''}replicates, seed {self.seed}"
        if self.fitter.bayes:
            drawn = posterior_words(self.replicates, self.effective_draws, self.seed)
        lines.insert(0, f"Fitted parameters, with {percent(level)} intervals from {drawn}.")
        terms = self.coefficients(level)
        sections = [Section("Parameters", tuple(lines), self.table(level, interval=interval))]
        others = {"Coefficients": terms, "Priors": self.priors()}
        return sections + [Section(title, table=table) for title, table in others.items() if len(table)]

    def sections(self) -> list[Section]:
        return [*self.fit_sections(), *warnings_section(self.warnings)]


def fit_trials(
    trials: Trials, settings: Settings, provenance: Provenance, threads: int | None, parametric: bool = False
) -> TrialFit:
    replicates = 1000 if settings.replicates is None else settings.replicates
    replicates = checks.whole_number("replicates", replicates, 1, limits.REPLICATES)
    seed = randomness.resolve_seed(settings.seed)
    result = TrialFit(
        fitter=ClassFitter(trials, replace(settings, replicates=replicates, seed=seed)),
        sizes=tuple(trials.sizes[number] for number in selected_sizes(trials.sizes, settings.size)),
        replicates=replicates,
        seed=seed,
        threads=threads,
        provenance=provenance,
        parametric=parametric,
    )
    warn(result.warnings)
    return result


def checked_fits(fits: Sequence[TrialFit]) -> Sequence[TrialFit]:
    """Fits that together have each part at most once."""
    for fitted in fits:
        checks.instance_of("Each fit", fitted, TrialFit, "the result of fit_efficiency or fit_persistence")
    roles = [role for fitted in fits for role in fitted.fitter.trials.roles]
    if not roles or len(set(roles)) < len(roles):
        raise InputError("Give one fit of efficiency and one of persistence, not two of a kind.")
    return fits
