"""Maximum likelihood for an integrated trial."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from acmest import checks
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import InputError, listing, raise_problems, warn
from acmest.fitting import inference
from acmest.fitting.discovery import DiscoveryPart
from acmest.fitting.part import Part, PartFit, preference
from acmest.fitting.persistence import LEAST_SLOPE, MOST_SLOPE, PersistencePart
from acmest.model.families import FAMILIES, Model, family_named, model_of, parameter_names
from acmest.records.settings import FamilyChoice
from acmest.records.trial import Trial


def candidates(role: str, choice: Any) -> list[Any]:
    """The families that a choice allows: all of them for "best"."""
    if isinstance(choice, str) and choice.lower() == "best":
        return list(FAMILIES[role].values())
    return [family_named(role, choice)]


def checked_fixed(fixed: Mapping[str, float] | None, families: Sequence[Any]) -> dict[str, float]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputError('fixed must map parameter names to values, as in {"bleed_through": 1}.')
    ranges = {"bleed_through": (0.0, 1.0, False)}
    for family in reversed(families):
        ranges.update(zip(parameter_names(family), family.ranges, strict=True))
    checked = {}
    for name, value in (fixed or {}).items():
        if name not in ranges:
            raise InputError(f"Cannot fix {name!r}: the parameters are {listing(sorted(ranges))}.")
        low, high, above = ranges[name]
        checked[name] = checks.number_in(f"Fixed {name}", value, low, high, above=above)
    return checked


def fit_part(part: Part) -> PartFit:
    fitted = part.fit()
    if not math.isfinite(fitted.loglik):
        raise InputError(
            f"With {listing(f'{name} = {value:g}' for name, value in part.held.items())}, the {part.family.name} model "
            "gives some trial carcass's history no chance at all. Free a parameter, or choose another value."
        )
    return fitted


def part_warnings(fitted: PartFit) -> list[str]:
    part, notes = fitted.part, list(fitted.part.notes)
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
    return notes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A trial's maximum-likelihood model. Make one with `fit`."""

    trial: Trial
    persistence_fit: PartFit
    discovery_fit: PartFit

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
        return tuple(note for part in self.parts for note in part_warnings(part))

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """None for a parameter that is fixed, on a bound or not identified."""
        return self.persistence_fit.standard_errors() | self.discovery_fit.standard_errors()

    def profile_interval(self, parameter: str, level: float = 0.9) -> tuple[float, float]:
        """The values of one parameter that a likelihood-ratio test does not reject."""
        checks.one_of("parameter", parameter, self.model.parameters)
        fitted = next(part for part in self.parts if parameter in part.part.names)
        return inference.profile_interval(fitted, parameter, checks.interval_level(level))

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter with its standard error and profile-likelihood interval. `status` explains a missing error."""
        errors, status = self.standard_errors, self.persistence_fit.status() | self.discovery_fit.status()
        rows = [
            (name, value, errors[name], *self.profile_interval(name, level), status[name])
            for name, value in self.model.parameters.items()
        ]
        table = pd.DataFrame(rows, columns=["parameter", "estimate", "standard_error", "low", "high", "status"])
        return table.astype({"standard_error": float})

    def compare(self) -> pd.DataFrame:
        """AICc for each family of each part, with this fit's fixed parameters where a family has them."""
        return inference.compare_families(self.parts)

    def tests(self) -> pd.DataFrame:
        """The paper's two likelihood-ratio tests."""
        return inference.paper_tests(self.trial)

    def parameter_section(self, level: float) -> Section:
        families = f"Persistence is {self.model.persistence.name} and proficiency {self.model.proficiency.name}"
        line = f"{families}; log-likelihood {self.loglik:.3f}. {percent(level)} profile-likelihood intervals."
        return Section("Parameters", (line,), self.table(level))

    def sections(self) -> list[Section]:
        return [self.parameter_section(0.9), *warnings_section(self.warnings)]


def best_part(kind: type[Part], histories: Any, families: Sequence[Any], fixed: Mapping[str, float]) -> PartFit:
    """The family with the lowest AICc, of those that the sample can fit and identify."""
    fits, refusal = [], None
    for family in families:
        try:
            fits.append(fit_part(kind(histories, family, fixed)))
        except InputError as error:
            refusal = refusal or error
    if refusal and not fits:
        raise refusal
    return min(fits, key=lambda fitted: preference(fitted.unidentified, fitted.aicc))


def fit(
    trial: Trial,
    persistence: FamilyChoice = "weibull",
    proficiency: FamilyChoice = "age_decay",
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit persistence, proficiency and bleed-through by maximum likelihood.

    A family is a name, a class, or "best" for the lowest AICc. `fixed` holds parameters at given values. A trial that
    cannot tell detection from zero is refused; any other parameter that it cannot identify brings a warning.
    """
    checks.instance_of("trial", trial, Trial, "the result of read_trial")
    removal, sight = candidates("persistence", persistence), candidates("proficiency", proficiency)
    held = checked_fixed(fixed, removal + sight)
    persisting = best_part(PersistencePart, trial.removals, removal, held)
    if persisting.part.unbounded.any():
        raise_problems(persisting.part.notes)
    discovered = best_part(DiscoveryPart, trial.searches, sight, held)
    if discovered.part.unbounded.any():
        raise_problems(discovered.part.notes)
    result = Fit(trial, persisting, discovered)
    warn(result.warnings)
    return result
