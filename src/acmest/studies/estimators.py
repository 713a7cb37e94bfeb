"""The estimators that a simulation study compares, applied to one simulated run."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from acmest import checks
from acmest.checks import Values
from acmest.counts.older import OLDER
from acmest.errors import InputError, listing
from acmest.records.settings import Settings
from acmest.site.estimate import estimate_with
from acmest.site.older import older_estimates
from acmest.site.result import Estimate
from acmest.studies.fieldwork import Fieldwork
from acmest.studies.plan import settings_of
from acmest.studies.simulated_tables import site_tables

DEFAULT = ("ACME", "GenEst model", "Huso", "Shoenfeld", "Pollock", "Erickson")
_POSTERIOR = " posterior"
_BUILT_IN = (*DEFAULT, "ACME" + _POSTERIOR, "GenEst model" + _POSTERIOR)

UsersEstimator: TypeAlias = Callable[..., object]
Estimators: TypeAlias = str | UsersEstimator | Iterable[str | UsersEstimator] | Mapping[str, str | UsersEstimator]
Figures: TypeAlias = tuple[float, float, float]  # the point, and the ends of the interval


def _built_in(name: object) -> str:
    spelled = {each.lower().replace(" model", short): each for each in _BUILT_IN for short in (" model", "")}
    if (known := spelled.get(str(name).lower().replace("_", " ").replace("-", " ").strip())) is None:
        raise InputError(f"There is no estimator {name!r}. Choose from {listing(_BUILT_IN)}, or pass a function.")
    return known


def checked_estimators(given: Estimators | None) -> dict[str, str | UsersEstimator]:
    """The estimators to compare, by the name of their rows."""
    if isinstance(given, Mapping):
        pairs = [(str(name), each if callable(each) else _built_in(each)) for name, each in given.items()]
    else:
        listed = [given] if callable(given) else checks.as_list(DEFAULT if given is None else given)
        chosen = [each if callable(each) else _built_in(each) for each in listed]
        pairs = [(getattr(each, "__name__", "own") if callable(each) else each, each) for each in chosen]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError("A study needs at least one estimator, and a name for each. Pass a dict to name functions.")
    return dict(pairs)


@dataclass
class Run:
    """One simulated season, and its estimates. What two estimators share is worked out once."""

    fieldwork: Fieldwork
    settings: Settings  # the replicates, seed and inference
    level: float

    def __post_init__(self) -> None:
        self._estimates: dict[tuple[bool, str | None], Estimate | None] = {}

    def _estimate(self, separate: bool, inference: str | None) -> Estimate | None:
        """ACME's estimate, or GenEst's model's if `separate`; None if the trial defeats it."""
        scenario = self.fieldwork.scenario
        site = self.fieldwork.site
        separate = separate or not site.trials.integrated
        key = separate, inference
        if key not in self._estimates:
            settings = replace(settings_of(scenario, separate).overridden_by(self.settings), inference=inference)
            if separate and site.trials.integrated:
                site = replace(site, trials=site.trials.as_separate())
            try:
                result = estimate_with(site, settings, 1)
            except InputError:
                result = None
            usable = result and all(model.converged and not model.unbounded for model in result.run.parameters)
            self._estimates[key] = result if usable else None
        return self._estimates[key]

    @cached_property
    def _older(self) -> dict[str, dict[str, Values]]:
        """The figures of the older estimators. They take the finds' layout from any estimate that was made."""
        made = next(filter(None, self._estimates.values()), None)
        usable = made or self._estimate(True, self.settings.inference) or self._estimate(False, self.settings.inference)
        return older_estimates(usable.run, self.level, 1) if usable else {}

    def _of_users(self, function: UsersEstimator) -> Figures | None:
        fraction = self.fieldwork.scenario.fraction_searched
        extras = {"level": self.level, "seed": self.settings.seed, "fraction_searched": fraction}
        wanted = {name: value for name, value in extras.items() if name in inspect.signature(function).parameters}
        try:
            result = function(site_tables(self.fieldwork), **wanted)
        except InputError:
            return None
        if isinstance(result, Estimate):
            return result.point, *result.interval(self.level)
        figures = [math.nan] if result is None else np.ravel(np.asarray(result, dtype=float)).tolist()
        if len(figures) not in (1, 3):
            raise InputError(f"An estimator returns a point, (point, low, high) or an Estimate, not {result!r:.80}.")
        point, low, high = [*figures, math.nan, math.nan][:3]
        return (point, low, high) if math.isfinite(point) else None

    def figures(self, estimator: str | UsersEstimator) -> Figures | None:
        if callable(estimator):
            return self._of_users(estimator)
        if estimator in OLDER:
            row = self._older.get(estimator)
            return (float(row["point"]), float(row["low"]), float(row["high"])) if row else None
        inference = "bayes" if estimator.endswith(_POSTERIOR) else self.settings.inference
        result = self._estimate(estimator.startswith("GenEst"), inference)
        return (result.point, *result.interval(self.level)) if result else None
