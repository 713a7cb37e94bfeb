"""The bootstrap of a fitted trial."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.checks import Bools, Floats
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import OR_SAMPLE, option, warn
from acmest.fitting.results.fit import Fit
from acmest.fitting.results.parametric import simulate_refits
from acmest.fitting.uncertainty.resampling import resampling_jobs, run_jobs, sample_name
from acmest.model.families import Model, model_of
from acmest.randomness import Seed

POSTERIOR = "posterior"
_SMALL_INTEGRATED = 50
_SMALL_SEPARATE = 15  # carcasses


def central_interval(draws: Floats, level: float) -> Floats:
    """The percentile interval along the last axis. Ranks of p·(n + 1) keep few draws from narrowing it."""
    tail = (1 - checks.interval_level(level)) / 2
    ordered = np.sort(draws, axis=-1)
    size = np.shape(draws)[-1]  # far quicker than np.quantile, on so few
    places = [min(max(share * (size + 1) - 1, 0), size - 1) for share in (tail, 1 - tail)]
    pairs = [(ordered[..., math.floor(place)], ordered[..., math.ceil(place)], place % 1) for place in places]
    with np.errstate(invalid="ignore"):
        return np.array([np.where(low < high, low + part * (high - low), high) for low, high, part in pairs])


def posterior_words(draws: int, effective: float | None, seed: int) -> str:
    worth = "" if effective is None else f"worth {effective:,.0f} independent ones, "
    return f"{draws:,} posterior draws ({worth}seed {seed})"


def small_trial_warning(carcasses: int, integrated: bool) -> list[str]:
    if carcasses >= (_SMALL_INTEGRATED if integrated else _SMALL_SEPARATE):
        return []
    return [
        f"With only {carcasses} trial carcasses, maximum likelihood can put deaths far too high. "
        f"The posterior is steadier: give {option('inference', 'bayes')}{OR_SAMPLE}."
    ]


def replicate_warnings(converged: Bools, adjusted: Bools) -> list[str]:
    notes = []
    if failed := int(np.count_nonzero(~converged)):
        notes.append(
            f"{failed:,} of {converged.size:,} bootstrap refits did not converge. "
            "They stay in, at the best values reached."
        )
    if 0 < (lent := int(np.count_nonzero(adjusted))) < adjusted.size:
        notes.append(
            f"In {lent:,} of {adjusted.size:,} bootstrap replicates every carcass went one way (all found, "
            "none removed, or "
            "the reverse). Each was lent half a carcass of the other outcome. A larger trial would avoid this."
        )
    return notes


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Displayed):
    """`model` holds one value of each parameter for each replicate, and `estimate` is the trial's own fit.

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
        rows = [
            (
                name,
                float(np.median(draws)) if self.is_posterior else self.estimate.parameters.get(name, 0.0),
                *central_interval(np.asarray(draws), level),
            )
            for name, draws in self.model.parameters.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def description(self) -> str:
        if self.is_posterior:
            return posterior_words(self.replicates, self.effective_draws, self.seed)
        return f"{self.replicates:,} replicates ({self.method}, seed {self.seed}), {self.failures:,} failed"

    def section(self, level: float) -> Section:
        table = self.table(level)
        lines = (f"{self.description()}. {percent(level)} intervals.",)
        if self.is_posterior:
            return Section(
                "Posterior", lines, table.assign(prior=[self.priors.get(name, "fixed") for name in table["parameter"]])
            )
        return Section("Bootstrap", lines, table)

    def sections(self) -> list[Section]:
        return [self.section(0.9), *warnings_section(self.warnings)]


def bootstrap(
    fit: Fit, replicates: int = 1000, seed: Seed = None, *, method: str = "resample", threads: int | None = None
) -> Bootstrap:
    """Refit the trial `replicates` times: by resampling its carcasses, or with `method="parametric"` by simulating it.

    The same seed gives the same bits on any number of threads. No replicate is dropped; `converged` marks each.
    """
    checks.instance_of("fit", fit, Fit, "the result of fit")
    replicates = checks.whole_number("replicates", replicates, 1, limits.REPLICATES)
    seed = randomness.resolve_seed(seed)
    if checks.one_of("method", method, ("resample", "parametric")) == "resample":
        name = sample_name(fit.trial.removals, fit.trial.searches)
        removal, sight = run_jobs([resampling_jobs(part, name, replicates, seed) for part in fit.parts], threads)
    else:
        removal, sight = simulate_refits(fit, replicates, seed, threads)
    values = np.vstack([removal.parameters.T, sight.parameters.T]).copy(order="C")
    model = model_of(type(fit.model.persistence), type(fit.model.proficiency), values)
    converged = removal.converged & sight.converged
    adjusted = removal.adjusted | sight.adjusted
    notes = [*replicate_warnings(converged, adjusted), *small_trial_warning(len(fit.trial), True)]
    warn(notes)
    return Bootstrap(
        estimate=fit.model,
        model=model,
        converged=converged,
        adjusted=adjusted,
        method=method,
        seed=seed,
        carcasses=len(fit.trial),
        warnings=(*fit.warnings, *notes),
    )
