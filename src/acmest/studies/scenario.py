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
from acmest.fitting.mixed import asked_for
from acmest.io.files import read_file
from acmest.io.stored.saved_fit import family_from_plain, family_to_plain
from acmest.io.stored.versions import read_toml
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
from acmest.records.settings import formula_head, formula_texts
from acmest.studies.kinds import Kind, checked_covariates, checked_sizes, kinds_of

FORMAT, VERSION = "acmest-study", 1
STUDY_SETTINGS = ("runs", "replicates", "seed", "level", "estimators", "inference")
_ADDED = ("fit_heterogeneity", "fit_formulas", "trial", "sizes", "covariates")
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
    """A simulated site and its trials. The default truth is the paper's fit. docs/jobs.md has the fields."""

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
            "arrivals": checks.one_of("arrivals", self.arrivals, ("flat", "seasonal")),
            "fit_persistence": family_named("persistence", self.fit_persistence).name,
            "fit_proficiency": family_named("proficiency", self.fit_proficiency).name,
            "fit_heterogeneity": asked_for(self.fit_heterogeneity, {}),
            "fit_formulas": "; ".join(formula_texts(self.fit_formulas)),
            "trial": checks.one_of("trial", self.trial, ("integrated", "separate")),
            "sizes": checked_sizes(self.sizes),
            "covariates": checked_covariates(self.covariates),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if (levels := len(self.kinds) // len(self.sizes or [""])) > self.trial_carcasses:
            raise InputError(f"trial_carcasses must be at least {levels}, one for each level of the covariates.")
        visits = len(self.sizes or [""]) * self.trial_carcasses * (2 * self.trial_days // self.interval + 20)
        limits.require_within(visits, 10 * limits.ROWS, "Visits in a simulated trial", "Use fewer carcasses or days.")

    @property
    def model(self) -> Model:
        """The truth."""
        return Model(self.persistence, self.proficiency, self.bleed_through, self.heterogeneity)

    @cached_property
    def kinds(self) -> list[Kind]:
        return kinds_of(self.model, self.area_share, self.sizes, self.covariates)  # type: ignore[arg-type]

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
    return {
        each.name: _plain(getattr(scenario, each.name))
        for each in fields(scenario)
        if each.name not in _ADDED or getattr(scenario, each.name) != each.default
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
    defaults, blocks = study.get("defaults", {}), study.get("scenario", [{}])
    blocks, scenarios = blocks if isinstance(blocks, list) else [blocks], []
    for number, block in enumerate(blocks, 1):
        try:
            if not (isinstance(block, Mapping) and isinstance(defaults, Mapping)):
                raise InputError("write [defaults] and [[scenario]] as tables.")
            scenarios += Scenario.grid(**{**defaults, **block})
        except InputError as error:
            raise InputError(f"{file.name}, scenario {number}: {error}") from None
    return scenarios, {name: study[name] for name in STUDY_SETTINGS if name in study}
