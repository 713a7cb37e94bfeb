"""The scenarios of a simulation study, in Python or a TOML file."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from acmest import checks, limits
from acmest.errors import InputError, listing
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

FORMAT, VERSION = "acmest-study", 1
STUDY_SETTINGS = ("runs", "replicates", "seed", "level")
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
    """A simulated site and its integrated trial. The default truth is the paper's fit. docs/jobs.md has the fields."""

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

    def __post_init__(self) -> None:
        require_single(self.model, "A scenario")
        checked: dict[str, Any] = {
            name: checks.whole_number(name, getattr(self, name), *ends) for name, ends in _WHOLE.items()
        }
        checked |= {
            "name": str(self.name),
            "jitter": None if self.jitter is None else checks.whole_number("jitter", self.jitter, 0, 366),
            "bleed_through": self.model.bleed_through,
            "heterogeneity": checks.number_in("heterogeneity", self.heterogeneity, 0, 10),
            "area_share": checks.number_in("area_share", self.area_share, 0, 1, above=True),
            "arrivals": checks.one_of("arrivals", self.arrivals, ("flat", "seasonal")),
            "fit_persistence": family_named("persistence", self.fit_persistence).name,
            "fit_proficiency": family_named("proficiency", self.fit_proficiency).name,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        visits = self.trial_carcasses * (2 * self.trial_days // self.interval + 20)
        limits.require_within(visits, 10 * limits.ROWS, "Visits in a simulated trial", "Use fewer carcasses or days.")

    @property
    def model(self) -> Model:
        """The truth."""
        return Model(self.persistence, self.proficiency, self.bleed_through)

    @property
    def stray_days(self) -> int:
        """`jitter`, which by default is a quarter of the interval."""
        return self.interval // 4 if self.jitter is None else self.jitter

    @classmethod
    def grid(cls, **values: Any) -> list["Scenario"]:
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


def scenario_to_plain(scenario: Scenario) -> dict[str, Any]:
    return {
        name: family_to_plain(value) if isinstance(value, Family) else value for name, value in vars(scenario).items()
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
