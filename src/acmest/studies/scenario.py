"""The scenarios of a simulation study, in Python or a TOML file."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from acmest import checks, limits
from acmest.errors import InputError, listing
from acmest.fitting.likelihood.mixed import heterogeneity_asked
from acmest.io.files import read_file
from acmest.io.stored.saved_fit import family_from_plain, family_to_plain
from acmest.io.versions import read_toml
from acmest.model.families import (
    AgeDecay,
    Family,
    Model,
    Persistence,
    Proficiency,
    Weibull,
    family_named,
    require_single,
)
from acmest.records.settings import EVEN, TIMINGS, formula_head, formula_texts
from acmest.studies.kinds import FIELD, GRAVEL, GROUND, Kind, checked_covariates, checked_sizes, kinds_of
from acmest.studies.turbine_sampling import MOST_CV

FORMAT = "acmest-study"
VERSION = 1
STUDY_SETTINGS = ("runs", "replicates", "seed", "level", "estimators", "inference")
_MOST_EARLIER_DEATHS = 10_000_000
DAYS_BEFORE = 730  # of deaths before the clearing search
_MOST_SCENARIOS = 100_000
_WHOLE = {
    "interval": (1, 366),
    "span": (1, 3660),
    "deaths": (1, 1_000_000),
    "units": (1, 1000),
    "trial_carcasses": (1, 100_000),
    "trial_days": (1, 730),
}


@dataclass(frozen=True)
class Scenario:
    """A simulated site and its trials. The default truth is the paper's fit. docs/jobs.md has the fields.

    Example:
        >>> len(ac.read_trial(ac.simulate_trial(ac.Scenario(trial_carcasses=40), seed=1)))
        40
    """

    name: str = ""
    persistence: Persistence = field(default_factory=lambda: Weibull(0.4695, 0.0809))
    proficiency: Proficiency = field(default_factory=lambda: AgeDecay(1.0322, 0.0706))
    bleed_through: float = 0.9573
    heterogeneity: float = 0.0
    interval: int = 7
    jitter: int | None = None
    span: int = 182
    units: int = 3
    area_share: float = 1.0
    deaths: int = 100
    arrivals: str = "flat"
    trial_carcasses: int = 100
    trial_days: int = 56
    fit_persistence: str = "weibull"
    fit_proficiency: str = "age_decay"
    fit_heterogeneity: bool | str = "auto"
    fit_formulas: str = ""
    trial: str = "integrated"
    sizes: Mapping[str, Mapping[str, Any]] | None = None
    covariates: Mapping[str, Mapping[str, Mapping[str, float]]] | None = None
    turbines: int | None = None
    unit_cv: float = 0.0
    deaths_before: bool = False
    peak_interval: int | None = None
    fit_arrivals: str = EVEN
    full_plots: int | None = None
    full_plot_rate: float = 1.0
    field_odds: float = 1.0
    mean_distance: float = 33.0

    def __post_init__(self) -> None:
        require_single(self.model, "A scenario")
        checked: dict[str, Any] = {
            name: checks.whole_number(name, getattr(self, name), *ends) for name, ends in _WHOLE.items()
        }
        checked |= {
            "name": str(self.name),
            "jitter": None if self.jitter is None else checks.whole_number("jitter", self.jitter, 0, 366),
            "bleed_through": self.model.bleed_through,
            "heterogeneity": self.model.heterogeneity,
            "area_share": checks.number_in("area_share", self.area_share, 0, 1, above=True),
            "arrivals": checks.one_of("arrivals", self.arrivals, ("flat", "seasonal", "pulse")),
            "fit_persistence": family_named("persistence", self.fit_persistence).name,
            "fit_proficiency": family_named("proficiency", self.fit_proficiency).name,
            "fit_heterogeneity": heterogeneity_asked(self.fit_heterogeneity, {}),
            "fit_formulas": "; ".join(formula_texts(self.fit_formulas)),
            "trial": checks.one_of("trial", self.trial, ("integrated", "separate")),
            "sizes": checked_sizes(self.sizes),
            "covariates": checked_covariates(self.covariates),
            "unit_cv": checks.number_in("unit_cv", self.unit_cv, 0, MOST_CV),
            "deaths_before": checks.switch("deaths_before", self.deaths_before, False),
            "fit_arrivals": checks.one_of("fit_arrivals", self.fit_arrivals, TIMINGS),
            "full_plot_rate": checks.number_in("full_plot_rate", self.full_plot_rate, 0.001, 1000),
            "field_odds": checks.number_in("field_odds", self.field_odds, 0.001, 1000),
            "mean_distance": checks.number_in("mean_distance", self.mean_distance, 1, 500),
        }
        units = checked["units"]
        for name, ends in {"turbines": (units, 100_000), "peak_interval": (1, 366), "full_plots": (0, units)}.items():
            if getattr(self, name) is not None:
                checked[name] = checks.whole_number(name, getattr(self, name), *ends)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_plots()
        if self.deaths_before:
            earlier = self.deaths * DAYS_BEFORE // self.span
            limits.require_within(earlier, _MOST_EARLIER_DEATHS, "Deaths before the season", "Use fewer deaths.")
        if (levels := len(self.kinds) // len(self.sizes or [""])) > self.trial_carcasses:
            raise InputError(f"trial_carcasses must be at least {levels}, one for each level of the covariates.")
        visits = len(self.sizes or [""]) * self.trial_carcasses * (2 * self.trial_days // self.interval + 20)
        limits.require_within(visits, 10 * limits.ROWS, "Visits in a simulated trial", "Use fewer carcasses or days.")

    def _check_plots(self) -> None:
        if self.full_plots is None and (self.full_plot_rate, self.field_odds) != (1, 1):
            raise InputError("full_plot_rate and field_odds need plots. Say how many are full, as in full_plots=2.")
        if self.field_odds != 1 and GROUND in (self.covariates or {}):
            raise InputError(f"field_odds makes the covariate {GROUND!r}. Give your own another name.")
        if self.full_plots is not None and any(kind.area_share < 1 for kind in self.kinds):
            raise InputError("With full_plots, the plots set the area shares. Leave area_share at 1.")

    @property
    def fraction_searched(self) -> float:
        return self.units / (self.turbines or self.units)

    @property
    def model(self) -> Model:
        """The truth."""
        return Model(self.persistence, self.proficiency, self.bleed_through, self.heterogeneity)

    @cached_property
    def kinds(self) -> list[Kind]:
        """Where the field hides carcasses, each kind on gravel is followed by the same kind in the field."""
        covariates = dict(self.covariates or {})
        if self.field_odds != 1:
            covariates[GROUND] = {GRAVEL: {}, FIELD: {"odds": self.field_odds}}
        return kinds_of(self.model, self.area_share, self.mean_distance, self.sizes, covariates)  # type: ignore[arg-type]

    def formulas_for(self, separate: bool) -> list[str]:
        """A formula for a serves for p, and the reverse. k has no counterpart."""
        counts_searches = separate or self.fit_proficiency == "search_decay"
        heads = [formula_head(text) for text in self.fit_formulas.split(";") if text.strip()]
        level = "p" if counts_searches else "a"
        return [
            f"{size}: {level if side in ('a', 'p') else side} ~ {right}"
            for size, side, right in heads
            if side != "k" or counts_searches
        ]

    @property
    def stray_days(self) -> int:
        """`jitter`, which by default is a quarter of the interval."""
        return self.interval // 4 if self.jitter is None else self.jitter

    @classmethod
    def grid(cls, **values: Any) -> list[Scenario]:
        """A scenario for every combination of the fields that are given as lists."""
        if unknown := sorted(values.keys() - {each.name for each in fields(cls)}):
            raise InputError(
                f"A scenario has no {unknown[0]!r}. Its fields are: {listing(each.name for each in fields(cls))}."
            )
        choices = {
            name: list(value) if isinstance(value, list | tuple | range) or np.ndim(value) else [value]
            for name, value in values.items()
        }
        limits.require_within(math.prod(map(len, choices.values())), _MOST_SCENARIOS, "Scenarios", "List fewer values.")
        for role in choices.keys() & {"persistence", "proficiency"}:
            choices[role] = [
                each if isinstance(each, Family) else family_from_plain(role, each) for each in choices[role]
            ]
        return [cls(**dict(zip(choices, chosen, strict=True))) for chosen in itertools.product(*choices.values())]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    return family_to_plain(value) if isinstance(value, Family) else value


def scenario_to_plain(scenario: Scenario) -> dict[str, Any]:
    """Checkpoints and random streams are named by it. So fields added since 0.1.0 count only when they are set."""
    names = [each.name for each in fields(scenario)]
    added = names[names.index("fit_heterogeneity") :]
    return {
        each.name: _plain(getattr(scenario, each.name))
        for each in fields(scenario)
        if each.name not in added or getattr(scenario, each.name) != each.default
    }


def read_study(path: Any) -> tuple[list[Scenario], dict[str, Any]]:
    """The scenarios of a TOML file, and its settings."""
    file = read_file(path)
    if not (study := read_toml(file, FORMAT, VERSION)):
        raise InputError(f"{file.name} is empty. Add a [[scenario]] table.")
    keys = ("version", *STUDY_SETTINGS, "defaults", "scenario")
    if unknown := sorted(study.keys() - set(keys)):
        raise InputError(
            f"{file.name}: there is no setting {unknown[0]!r}. Use {listing(keys)}; "
            "a scenario's fields go under [[scenario]]."
        )
    defaults = study.get("defaults", {})
    blocks = study.get("scenario", [{}])
    blocks = blocks if isinstance(blocks, list) else [blocks]
    scenarios = []
    for number, block in enumerate(blocks, 1):
        try:
            if not (isinstance(block, Mapping) and isinstance(defaults, Mapping)):
                raise InputError("write [defaults] and [[scenario]] as tables.")
            scenarios += Scenario.grid(**{**defaults, **block})
        except InputError as error:
            raise InputError(f"{file.name}, scenario {number}: {error}") from None
    return scenarios, {name: study[name] for name in STUDY_SETTINGS if name in study}
