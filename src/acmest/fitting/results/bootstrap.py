"""Draws of one whole model: a view of one group of each part of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from acmest.checks import Bools
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import InputError
from acmest.fitting.results.groups import GroupFit, chosen_group
from acmest.fitting.uncertainty.draws import (
    PARAMETRIC,
    POSTERIOR,
    RESAMPLE,
    central_interval,
    posterior_words,
)
from acmest.model.families import Model, model_of
from acmest.records.settings import Names
from acmest.records.trials import ROLES

_MOST_CARCASSES = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Displayed):
    """Draws of a model's parameters. Make one with `bootstrap`, `sample_parameters` or `join_fits`.

    `model` holds one value of each parameter for each replicate, and `estimate` is the trial's own fit.
    It holds posterior draws in the same way, with "posterior" for its `method`.
    """

    estimate: Model
    model: Model
    converged: Bools
    adjusted: Bools  # the replicates that were lent half a carcass, because theirs all went one way
    method: str
    seed: int
    carcasses: int
    warnings: tuple[str, ...] = ()
    priors: dict[str, str] = field(default_factory=dict)
    effective_draws: float | None = None

    @property
    def is_posterior(self) -> bool:
        return self.method == POSTERIOR

    @property
    def replicates(self) -> int:
        return self.converged.size

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(~self.converged))

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter with its percentile interval. A posterior's estimate is its median."""
        rows = []
        for name, draws in self.model.parameters.items():
            estimate = float(np.median(draws)) if self.is_posterior else self.estimate.parameters.get(name, 0.0)
            rows.append((name, estimate, *central_interval(np.asarray(draws), level)))
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def description(self) -> str:
        if self.is_posterior:
            return posterior_words(self.replicates, self.effective_draws, self.seed)
        return f"{self.replicates:,} replicates ({self.method}, seed {self.seed}), {self.failures:,} failed"

    def section(self, level: float) -> Section:
        table = self.table(level)
        lines = (f"{self.description()}. {percent(level)} intervals.",)
        if not self.is_posterior:
            return Section("Bootstrap", lines, table)
        priors = [self.priors.get(name, "fixed") for name in table["parameter"]]
        return Section("Posterior", lines, table.assign(prior=priors))

    def sections(self) -> list[Section]:
        return [self.section(0.9), *warnings_section(self.warnings)]


def _worth_in_carcasses(sight: GroupFit) -> int:
    """The size of a trial whose share found would be as precise as a published one."""
    chance = sight.draws[0].mean()
    variance = max(sight.draws[0].var(), 1e-12)
    return int(np.clip(chance * (1 - chance) / variance, 1, _MOST_CARCASSES))


def _method(removal: GroupFit, sight: GroupFit) -> str:
    for method in (POSTERIOR, PARAMETRIC):
        if method in (removal.method, sight.method):
            return method
    return RESAMPLE if removal.carcasses or sight.carcasses else "published"


def joined(fits: Sequence[GroupFit], group: Names | None, seed: int, warnings: Sequence[str]) -> Bootstrap:
    """The two parts that `group` names, as one model."""
    groups = [fitted.group for fitted in fits]
    removal, sight = (fits[chosen_group(groups, role, group)] for role in ROLES)
    if removal.converged.size != sight.converged.size:
        raise InputError("The two fits have different numbers of replicates. Give both the same.")
    tried = [part.carcasses for part in (removal, sight) if part.carcasses]
    return Bootstrap(
        estimate=model_of(removal.family, sight.family, [*removal.estimate.tolist(), *sight.estimate.tolist()]),
        model=model_of(removal.family, sight.family, np.ascontiguousarray(np.vstack([removal.draws, sight.draws]))),
        converged=removal.converged & sight.converged,
        adjusted=removal.adjusted | sight.adjusted,
        method=_method(removal, sight),
        seed=seed,
        carcasses=min(tried) if tried else _worth_in_carcasses(sight),
        warnings=tuple(dict.fromkeys(warnings)),
    )
