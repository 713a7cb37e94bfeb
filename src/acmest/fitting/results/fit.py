"""The paper's fit: a view of the general one, for an integrated trial with no classes and no covariates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from acmest import checks
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import InputError, option, raise_problems, warn
from acmest.fitting.likelihood.mixed import (
    HETEROGENEITY,
    heterogeneity_asked,
)
from acmest.fitting.likelihood.part import PartFit
from acmest.fitting.models.fitted import fit_model
from acmest.fitting.models.spec import Spec
from acmest.fitting.models.split import SplitModel
from acmest.fitting.results.inference import heterogeneity_of, heterogeneity_pair, heterogeneity_test
from acmest.fitting.results.trial_fit import TrialFit
from acmest.fitting.selection.choice import ranked
from acmest.fitting.selection.classes import ClassFitter
from acmest.fitting.selection.options import candidates, checked_fixed
from acmest.headings import words_for
from acmest.model.families import FAMILIES, Model, model_of
from acmest.records.labels import Labels
from acmest.records.settings import FamilyChoice, Settings
from acmest.records.trial import Trial
from acmest.records.trials import ROLES, Trials, TrialTable

_SHOWN = 0.05  # the p-value below which a trial is said to show heterogeneity


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A trial's maximum-likelihood model. Make one with `fit`."""

    trial: Trial
    general: TrialFit
    heterogeneity_asked: bool | str | None

    @cached_property
    def parts(self) -> list[PartFit]:
        """Those of persistence and of discovery."""
        return [model.fits[()] for model in self.general.models if isinstance(model, SplitModel)]

    @cached_property
    def model(self) -> Model:
        removal, sight = self.general.models
        return model_of(removal.family, sight.family, [*removal.point.tolist(), *sight.point.tolist()])

    @property
    def persistence_loglik(self) -> float:
        return self.general.models[0].loglik

    @property
    def discovery_loglik(self) -> float:
        return self.general.models[1].loglik

    @property
    def loglik(self) -> float:
        return self.general.loglik

    @property
    def converged(self) -> bool:
        return self.general.converged

    @property
    def fixed(self) -> dict[str, float]:
        return {name: value for fitted in self.parts for name, value in fitted.part.fixed.items()}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*(note for model in self.general.models for note in model.warnings()), *self._heterogeneity_warning())

    def _heterogeneity_warning(self) -> list[str]:
        if self.heterogeneity_asked is not None:
            return []
        pair = heterogeneity_pair(self.general.fitted[1])
        p_value = heterogeneity_test(pair).p_value
        if HETEROGENEITY in pair.full.unidentified or p_value >= _SHOWN:
            return []
        return [
            f"Trial carcasses differ in how easily they are seen (heterogeneity {heterogeneity_of(pair.full):.2g}, "
            f"p = {p_value:.2g}), so this fit probably understates deaths. Give {option(HETEROGENEITY, True)}."
        ]

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """None for a parameter that is fixed, on a bound or not identified."""
        return {name: error for fitted in self.parts for name, error in fitted.standard_errors().items()}

    def profile_interval(self, parameter: str, level: float = 0.9) -> tuple[float, float]:
        """The values of one parameter that a likelihood-ratio test does not reject."""
        return self.general.profile_interval(parameter, level)

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter with its standard error and profile-likelihood interval. `status` explains a missing error."""
        errors = self.standard_errors
        rows = [
            (name, value, errors[name], *self.profile_interval(name, level), fitted.status()[name])
            for fitted in self.parts
            for name, value in fitted.estimates.items()
        ]
        table = pd.DataFrame(rows, columns=["parameter", "estimate", "standard_error", "low", "high", "status"])
        return table.astype({"standard_error": float})

    def compare(self) -> pd.DataFrame:
        """AICc for each family of each part, with this fit's fixed parameters where a family has them."""
        rows = []
        for chosen in self.general.fitted:
            for name, family in FAMILIES[chosen.role].items():
                try:
                    other = fit_model(chosen.sample, Spec.of(family, mixed=chosen.spec.mixed), self.fixed)
                except InputError:  # SearchDecay, with one search for each carcass
                    continue
                score = (other.free_parameters, other.loglik, other.aicc)
                rows.append((chosen.role, name, *score, family is chosen.family, not other.unidentified))
        columns = ["part", "family", "parameters", "loglik", "aicc", "chosen", "identified"]
        return ranked(pd.DataFrame(rows, columns=columns), ["part"])

    def tests(self) -> pd.DataFrame:
        """The paper's two likelihood-ratio tests, and one for heterogeneity."""
        return self.general.tests().drop(columns="group")

    def observed_persistence(self) -> pd.DataFrame:
        """The share of trial carcasses `remaining` after each step from age `start` to `end`, with no family assumed.

        This is Turnbull's estimate, or Kaplan and Meier's where the times are exact.
        """
        return self.general.observed_persistence()

    def goodness_of_fit(self) -> pd.DataFrame:
        """Observed against expected finds, by age and by earlier finds. A z beyond ±2 or so marks a poor fit."""
        return self.general.goodness_of_fit().drop(columns="group")

    def parameter_section(self, level: float) -> Section:
        removal = words_for(self.model.persistence.name)
        sight = words_for(self.model.proficiency.name)
        families = f"Persistence is {removal}, and searcher efficiency follows {sight}"
        line = f"{families}; log-likelihood {self.loglik:.3f}. {percent(level)} profile-likelihood intervals."
        return Section("Parameters", (line,), self.table(level))

    def sections(self) -> list[Section]:
        return [self.parameter_section(0.9), *warnings_section(self.warnings)]


def _as_trials(trial: Trial) -> Trials:
    unlabelled = Labels("", np.arange(len(trial)), {})
    return Trials(
        removals=TrialTable(trial.removals, unlabelled),
        searches=TrialTable(trial.searches, unlabelled),
        integrated=True,
        visits=trial.visits,
        blind=trial.blind,
    )


def fit_trial(
    trial: Trial,
    persistence: FamilyChoice = "weibull",
    proficiency: FamilyChoice = "age_decay",
    fixed: Mapping[str, float] | None = None,
    heterogeneity: object = None,
    *,
    allow_no_detection: bool = False,
) -> Fit:
    """As `fit`, but with no warnings. A posterior can start from a fit that has no detection."""
    held = checked_fixed(fixed, candidates("persistence", persistence) + candidates("proficiency", proficiency))
    asked = heterogeneity_asked(heterogeneity, held)
    settings = Settings(persistence=persistence, proficiency=proficiency, fixed=held, heterogeneity=asked or False)
    fitter = ClassFitter(_as_trials(trial), settings)
    for role in ROLES:
        model = fitter.fit(role, "")
        if model.unbounded and not allow_no_detection:
            assert isinstance(model, SplitModel)
            raise_problems(model.fits[()].part.notes[:1])
    general = TrialFit(fitter=fitter, sizes=("",), replicates=0, seed=0, threads=None, provenance=trial.provenance)
    return Fit(trial, general, asked)


def fit(
    trial: Trial,
    persistence: FamilyChoice = "weibull",
    proficiency: FamilyChoice = "age_decay",
    fixed: Mapping[str, float] | None = None,
    *,
    heterogeneity: bool | str | None = None,
) -> Fit:
    """Fit persistence, proficiency and bleed-through to an integrated trial, by maximum likelihood.

    A trial that cannot tell detection from zero is refused. Any other parameter that it cannot identify brings a
    warning.

    Args:
        trial: The result of `read_trial`.
        persistence, proficiency: A family's name or class, or "best" for the lowest AICc.
        fixed: Parameters to hold at a value, as in {"bleed_through": 1}.
        heterogeneity: Whether carcasses differ in how easily they are seen: True, False, or "auto" for when AICc
            prefers it. By default it is left out, with a warning if the trial shows it.

    Returns:
        A `Fit`.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)), "lognormal")
        >>> list(fit.model.parameters)
        ['mu', 'sigma', 'a', 'b', 'bleed_through']
    """
    checks.instance_of("trial", trial, Trial, "the result of read_trial")
    fitted = fit_trial(trial, persistence, proficiency, fixed, heterogeneity)
    warn(fitted.warnings)
    return fitted
