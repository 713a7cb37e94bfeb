"""Maximum likelihood for an integrated trial."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks
from acmest.checks import Floats
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import InputError, listing, option, raise_problems, warn
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.mixed import NAME, MixedDiscoveryPart, asked_for, is_better, with_heterogeneity
from acmest.fitting.likelihood.part import Part, PartFit, preference
from acmest.fitting.likelihood.persistence import LEAST_SLOPE, MOST_SLOPE, PersistencePart
from acmest.fitting.likelihood.problems import MOST_HETEROGENEITY
from acmest.fitting.results import inference
from acmest.fitting.results.goodness import goodness_table
from acmest.fitting.results.observed import observed_table
from acmest.headings import words_for
from acmest.model.families import FAMILIES, Model, family_named, model_of, parameter_names
from acmest.records.settings import FamilyChoice
from acmest.records.trial import Trial

_SHOWN = 0.05  # the p-value below which a trial is said to show heterogeneity


def candidates(role: str, choice: Any) -> list[Any]:
    """The families that a choice allows: all of them for "best"."""
    if isinstance(choice, str) and choice.lower() == "best":
        return list(FAMILIES[role].values())
    return [family_named(role, choice)]


def checked_fixed(fixed: Mapping[str, float] | None, families: Sequence[Any]) -> dict[str, float]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputError('fixed must map parameter names to values, as in {"bleed_through": 1}.')
    ranges = {"bleed_through": (0.0, 1.0, False), NAME: (0.0, MOST_HETEROGENEITY, False)}
    for family in reversed(families):
        ranges.update(zip(parameter_names(family), family.ranges, strict=True))
    checked = {}
    for name, value in (fixed or {}).items():
        if name not in ranges:
            raise InputError(f"Cannot fix {name!r}: the parameters are {listing(sorted(ranges))}.")
        low, high, above = ranges[name]
        checked[name] = checks.number_in(f"Fixed {name}", value, low, high, above=above)
    return checked


def fit_part(part: Part, start: Floats | None = None) -> PartFit:
    fitted = part.fit(start)
    if not math.isfinite(fitted.loglik):
        raise InputError(
            f"With {listing(f'{name} = {value:g}' for name, value in part.held.items())}, the {part.family.name} model "
            "gives some trial carcass's history no chance at all. Free a parameter, or choose another value."
        )
    return fitted


def part_warnings(fitted: PartFit) -> list[str]:
    part = fitted.part
    notes = list(fitted.part.notes)
    if not fitted.converged:
        notes.append(
            f"The {part.role} fit did not converge. Fix a parameter, try another family, or pool more carcasses."
        )
    if isinstance(part, PersistencePart) and not notes and fitted.status().get(part.spread) == "on bound":
        notes.append(
            f"The trial cannot identify {part.spread}, "
            f"which ran to the end of its range ({LEAST_SLOPE:g} to {MOST_SLOPE:g}). "
            "Fix it, use exponential persistence, or check carcasses at more ages."
        )
    if "b" in part.undetermined(fitted):
        notes.append(
            "Every find was at one carcass age, so the trial cannot identify b apart from bleed_through, "
            "and intervals are wide. Place carcasses at varied times before a search, or fix b."
        )
    if NAME in part.undetermined(fitted):
        notes.append(
            "The trial cannot identify heterogeneity. That takes carcasses that are searched for again after a find, "
            "and some both found and missed. Fix it, or leave it out."
        )
    return notes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A trial's maximum-likelihood model. Make one with `fit`."""

    trial: Trial
    persistence_fit: PartFit
    discovery_fit: PartFit
    heterogeneity_asked: bool | str | None = None

    @property
    def parts(self) -> tuple[PartFit, PartFit]:
        return self.persistence_fit, self.discovery_fit

    @cached_property
    def model(self) -> Model:
        values = [*self.persistence_fit.kernel_parameters.tolist(), *self.discovery_fit.kernel_parameters.tolist()]
        return model_of(self.persistence_fit.part.family, self.discovery_fit.part.family, values)

    @property
    def persistence_loglik(self) -> float:
        return self.persistence_fit.loglik

    @property
    def discovery_loglik(self) -> float:
        return self.discovery_fit.loglik

    @property
    def loglik(self) -> float:
        return self.persistence_loglik + self.discovery_loglik

    @property
    def converged(self) -> bool:
        return all(part.converged for part in self.parts)

    @property
    def fixed(self) -> dict[str, float]:
        return self.persistence_fit.part.fixed | self.discovery_fit.part.fixed

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*(note for part in self.parts for note in part_warnings(part)), *self._heterogeneity_warning())

    @cached_property
    def _nested(self) -> tuple[PartFit, PartFit]:
        """Discovery without heterogeneity, and with it free."""
        own = self.discovery_fit
        plain = DiscoveryPart(own.part.histories, own.part.family, own.part.fixed).fit() if own.point.size > 3 else own
        return plain, own if own.point.size > 3 and NAME not in own.part.fixed else with_heterogeneity(plain)

    def _heterogeneity_warning(self) -> list[str]:
        if self.heterogeneity_asked is not None or NAME in self._nested[1].unidentified:
            return []
        if (p_value := inference.heterogeneity_test(*self._nested)[-1]) >= _SHOWN:
            return []
        return [
            f"Trial carcasses differ in how easily they are seen (heterogeneity {self._nested[1].point[3]:.2g}, "
            f"p = {p_value:.2g}), so this fit probably understates deaths. Give {option(NAME, True)}."
        ]

    @property
    def estimates(self) -> dict[str, float]:
        """Unlike `model.parameters`, it has a heterogeneity that was fitted as 0."""
        return self.persistence_fit.estimates | self.discovery_fit.estimates

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """None for a parameter that is fixed, on a bound or not identified."""
        return self.persistence_fit.standard_errors() | self.discovery_fit.standard_errors()

    def profile_interval(self, parameter: str, level: float = 0.9) -> tuple[float, float]:
        """The values of one parameter that a likelihood-ratio test does not reject."""
        checks.one_of("parameter", parameter, self.estimates)
        fitted = next(part for part in self.parts if parameter in part.part.names)
        return inference.profile_interval(fitted, parameter, checks.interval_level(level))

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter with its standard error and profile-likelihood interval. `status` explains a missing error."""
        errors = self.standard_errors
        status = self.persistence_fit.status() | self.discovery_fit.status()
        rows = [
            (name, value, errors[name], *self.profile_interval(name, level), status[name])
            for name, value in self.estimates.items()
        ]
        table = pd.DataFrame(rows, columns=["parameter", "estimate", "standard_error", "low", "high", "status"])
        return table.astype({"standard_error": float})

    def compare(self) -> pd.DataFrame:
        """AICc for each family of each part, with this fit's fixed parameters where a family has them."""
        return inference.compare_families(self.parts)

    def tests(self) -> pd.DataFrame:
        """The paper's two likelihood-ratio tests, and one for heterogeneity."""
        own = [inference.heterogeneity_test(*self._nested)] if self.trial.searches.ages.size else []
        return pd.DataFrame(
            [*inference.paper_tests(self.trial), *own], columns=["test", "deviance", "reference", "p_value"]
        )

    def observed_persistence(self) -> pd.DataFrame:
        """The share of trial carcasses `remaining` after each step from age `start` to `end`, with no family assumed.

        This is Turnbull's estimate, or Kaplan and Meier's where the times are exact.
        """
        return observed_table([("all", self.trial.removals)])

    def goodness_of_fit(self) -> pd.DataFrame:
        """Observed against expected finds, by age and by earlier finds. A z beyond ±2 or so marks a poor fit."""
        own = self.discovery_fit
        return goodness_table(self.trial.searches, own.part.family, np.tile(own.point, (len(self.trial), 1)), True)

    def parameter_section(self, level: float) -> Section:
        removal = words_for(self.model.persistence.name)
        sight = words_for(self.model.proficiency.name)
        families = f"Persistence is {removal}, and searcher efficiency follows {sight}"
        line = f"{families}; log-likelihood {self.loglik:.3f}. {percent(level)} profile-likelihood intervals."
        return Section("Parameters", (line,), self.table(level))

    def sections(self) -> list[Section]:
        return [self.parameter_section(0.9), *warnings_section(self.warnings)]


def best_part(kind: type[Part], histories: Any, families: Sequence[Any], fixed: Mapping[str, float]) -> PartFit:
    """The family with the lowest AICc, of those that the sample can fit and identify."""
    fits = []
    refusal = None
    for family in families:
        try:
            fits.append(fit_part(kind(histories, family, fixed)))
        except InputError as error:
            refusal = refusal or error
    if refusal and not fits:
        raise refusal
    return min(fits, key=lambda fitted: preference(fitted.unidentified, fitted.aicc))


def fit_trial(trial: Trial, choices: Sequence[Any], heterogeneity: Any, allow_no_detection: bool) -> Fit:
    """`choices` are the two families and the fixed values. A posterior can start from a fit with no detection."""
    removal = candidates("persistence", choices[0])
    sight = candidates("proficiency", choices[1])
    held = checked_fixed(choices[2], removal + sight)
    parts = []
    for kind, histories, families in (
        (PersistencePart, trial.removals, removal),
        (DiscoveryPart, trial.searches, sight),
    ):
        parts.append(best_part(kind, histories, families, held))
        if parts[-1].part.unbounded.any() and not allow_no_detection:
            raise_problems(parts[-1].part.notes)
    if asked := asked_for(heterogeneity, held):
        mixed = best_part(MixedDiscoveryPart, trial.searches, sight, held)
        parts[1] = mixed if asked is True or is_better(mixed, parts[1]) else parts[1]
    result = Fit(trial, parts[0], parts[1], asked)
    warn(result.warnings)
    return result


def fit(
    trial: Trial,
    persistence: FamilyChoice = "weibull",
    proficiency: FamilyChoice = "age_decay",
    fixed: Mapping[str, float] | None = None,
    *,
    heterogeneity: bool | str | None = None,
) -> Fit:
    """Fit persistence, proficiency and bleed-through by maximum likelihood.

    A family is a name, a class, or "best" for the lowest AICc. `fixed` holds parameters at given values. A trial that
    cannot tell detection from zero is refused; any other parameter that it cannot identify brings a warning.

    `heterogeneity` adds a sixth parameter, for carcasses that differ in how easily they are seen: True, False, or
    "auto" for when AICc prefers it. By default it is left out, with a warning if the trial shows it.
    """
    checks.instance_of("trial", trial, Trial, "the result of read_trial")
    return fit_trial(trial, (persistence, proficiency, fixed), heterogeneity, False)
