"""The bootstrap of a fitted trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.checks import Bools, Floats
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import warn
from acmest.fitting.fit import Fit
from acmest.fitting.parametric import simulate_refits
from acmest.fitting.resampling import resampling_jobs, run_jobs, sample_name
from acmest.model.families import Model, model_of


def central_interval(draws: Floats, level: float) -> Floats:
    """The percentile interval along the last axis. Ranks of p·(n + 1) keep few draws from narrowing it."""
    tail = (1 - checks.interval_level(level)) / 2
    return np.quantile(draws, [tail, 1 - tail], axis=-1, method="weibull")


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
    """`model` holds one value of each parameter for each replicate, and `estimate` is the trial's own fit."""

    estimate: Model
    model: Model
    converged: Bools
    adjusted: Bools  # the replicates that were lent half a carcass, because theirs all went one way
    method: str
    seed: int
    carcasses: int
    warnings: tuple[str, ...] = ()

    @property
    def replicates(self) -> int:
        return self.converged.size

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(~self.converged))

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each parameter with its percentile interval."""
        pairs = zip(self.estimate.parameters.items(), self.model.parameters.values(), strict=True)
        rows = [(name, value, *central_interval(draws, level)) for (name, value), draws in pairs]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def sections(self) -> list[Section]:
        line = (
            f"{self.replicates:,} replicates ({self.method}, seed {self.seed}), {self.failures:,} failed. "
            f"{percent(0.9)} intervals."
        )
        return [Section("Bootstrap", (line,), self.table()), *warnings_section(self.warnings)]


def bootstrap(
    fit: Fit, replicates: int = 1000, seed: int | None = None, *, method: str = "resample", threads: int | None = None
) -> Bootstrap:
    """Refit the trial `replicates` times: by resampling its carcasses, or with `method="parametric"` by simulating it.

    The same seed gives the same bits on any number of threads. No replicate is dropped; `converged` marks each.
    """
    checks.instance_of("fit", fit, Fit, "the result of fit")
    replicates, seed = (
        checks.whole_number("replicates", replicates, 1, limits.REPLICATES),
        randomness.resolve_seed(seed),
    )
    if checks.one_of("method", method, ("resample", "parametric")) == "resample":
        name = sample_name(fit.trial.removals, fit.trial.searches)
        removal, sight = run_jobs([resampling_jobs(part, name, replicates, seed) for part in fit.parts], threads)
    else:
        removal, sight = simulate_refits(fit, replicates, seed, threads)
    values = np.vstack([removal.parameters.T, sight.parameters.T]).copy(order="C")
    model = model_of(type(fit.model.persistence), type(fit.model.proficiency), values)
    converged, adjusted = removal.converged & sight.converged, removal.adjusted | sight.adjusted
    notes = replicate_warnings(converged, adjusted)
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
