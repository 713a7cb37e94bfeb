"""A permit's status, its projection, the monitoring it needs, and how its triggers behave."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits, randomness
from acmest.api.years import YearsSource, read_years
from acmest.display import Displayed, Section, percent, warnings_section
from acmest.errors import InputError, option, warn
from acmest.fitting.results.bootstrap import Bootstrap
from acmest.permits import rules as usual
from acmest.permits.future import Detections, planned_years
from acmest.permits.planning import Need, needed_detection
from acmest.permits.projection import Projection, future_years
from acmest.permits.rules import Limit, Rules, rules_for
from acmest.permits.standing import Standing
from acmest.permits.status import Permit, PermitStatus
from acmest.permits.trigger_study import thresholds_of, trigger_rows
from acmest.randomness import Seed
from acmest.records.years import Years
from acmest.studies.design import sweep_designs

RUNS = 10_000
_UNMONITORED = 1e-3


def _status(years: Years | YearsSource, limit: Limit, annual_rate: Limit, **shared: Any) -> PermitStatus:
    read = years if isinstance(years, Years) else read_years(years)
    pairs = zip(read.histories, rules_for(read.histories, limit, annual_rate, **shared), strict=True)
    return PermitStatus(
        tuple(Permit(history, Standing(history.years, rules)) for history, rules in pairs), read.provenance
    )


def permit_status(
    years: Years | YearsSource,
    limit: Limit = None,
    level: float = usual.LEVEL,
    annual_rate: Limit = None,
    window: int = usual.WINDOW,
    short_term_alpha: float = usual.SHORT_TERM_ALPHA,
    reversion_factor: float = usual.REVERSION_FACTOR,
    reversion_alpha: float = usual.REVERSION_ALPHA,
) -> PermitStatus:
    """The bound on deaths so far, their rate, and each trigger's decision, by the rules of Evidence of Absence.

    A test whose limit is not given is left out. The table may give the limits, and a dict gives them by species.

    Args:
        years: The result of `read_years`, or its source.
        limit, level: The long-term trigger fires when the bound at the credibility `level` passes `limit`.
        annual_rate, window, short_term_alpha: The short-term trigger fires when the rate of the last `window` years is
            above `annual_rate`, with a chance over 1 - `short_term_alpha`.
        reversion_factor, reversion_alpha: Reversion fires when the rate of all years is at most `reversion_factor`
            times `annual_rate`, with a chance of 1 - `reversion_alpha`.

    Returns:
        A `PermitStatus`.

    Example:
        >>> years = {"Year": [2021, 2022], "Found": [1, 3], "Ba": [24, 30], "Bb": [76, 70]}
        >>> status = ac.permit_status(years, limit=30)
        >>> print(status.bound, status.long_term)
        15 False
    """
    shared = {
        "short_term_alpha": short_term_alpha,
        "reversion_factor": reversion_factor,
        "reversion_alpha": reversion_alpha,
    }
    status = _status(years, limit, annual_rate, level=level, window=window, **shared)
    warn(note for note in status.warnings if note not in status.provenance.warnings)
    return status


def _projectable(status: PermitStatus, notes: list[str]) -> list[Permit]:
    """One permit with no bound must not stop the rest of a fleet."""
    unbounded = [permit for permit in status.permits if not permit.standing.pooled.is_bounded]
    notes += [
        permit.noted("Detection so far is too uncertain to bound the rate, so nothing can be projected.")
        for permit in unbounded
    ]
    if len(unbounded) == len(status.permits):
        raise InputError(f"{notes[-1]} Add a monitored year.")
    return [permit for permit in status.permits if permit not in unbounded]


def projected(
    status: PermitStatus, total_years: int, runs: int, seed: Seed, detection: Detections | None, rho: ArrayLike | None
) -> pd.DataFrame:
    runs = checks.whole_number("runs", runs, 1, limits.STUDY_RUNS)
    seed = randomness.resolve_seed(seed)
    notes: list[str] = []
    tables = []
    for permit in _projectable(status, notes):
        table = Projection(permit, future_years(permit, total_years, detection, rho), runs, seed).table()
        tables.append(table)
        if detection is None and table["year_detection"].iloc[0] < _UNMONITORED:
            notes.append(
                permit.noted(
                    f"The last year was not monitored, so no future one is. For a plan, give {option('detection')}."
                )
            )
        if not permit.standing.pooled.has_mean:
            notes.append(
                permit.noted(
                    "Detection so far is too uncertain for the projection to have a finite mean. Use its quantiles."
                )
            )
    table = pd.concat(tables, ignore_index=True)
    level = status.permits[0].standing.rules.level
    table.attrs = {"level": level, "total_years": total_years, "runs": runs, "seed": seed, "warnings": notes}
    warn(notes)
    return table


def project_permit(
    years: Years | YearsSource,
    limit: Limit = None,
    level: float = usual.LEVEL,
    total_years: int = 30,
    runs: int = RUNS,
    seed: Seed = None,
    *,
    detection: Detections | None = None,
    rho: ArrayLike | None = None,
) -> pd.DataFrame:
    """Simulate the rest of a permit's years, from what has been found so far.

    Args:
        years: The result of `read_years`, or its source.
        limit, level: As for `permit_status`.
        total_years: The permit's whole length.
        runs: The number of futures to simulate.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        detection: Future detection, once or in a list with one for each year: a probability, a `Beta`, or the tuple
            (estimate, low, high) of a 95% interval. By default it repeats the last year's.
        rho: The future years' relative expected deaths, given in the same way.

    Returns:
        A row for each year left: the deaths and the bound by then, with their means and quantiles. `p_exceed` is the
        chance that deaths have passed the limit, and `p_trigger` that the long-term trigger has fired.

    Example:
        >>> years = {"Year": [2021, 2022], "Found": [1, 3], "Ba": [24, 30], "Bb": [76, 70]}
        >>> ac.project_permit(years, 60, total_years=5, seed=1)["year"].tolist()
        [2023, 2024, 2025]
    """
    return projected(_status(years, limit, None, level=level), total_years, runs, seed, detection, rho)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PermitPlan(Displayed):
    """The monitoring that a permit needs. Make one with `plan_permit`."""

    status: PermitStatus
    needs: tuple[Need, ...]
    risk: float
    total_years: int
    runs: int
    seed: int
    warnings: tuple[str, ...]

    @property
    def detection(self) -> float | None:
        """The least that is enough, to 0.01. It is None if none is."""
        need = self.needs[self.status.permits.index(self.status.only)]
        return round(need.detection.mean, 2) if need.detection else None

    def summary(self) -> pd.DataFrame:
        """A row for each permit: the least detection, as a Beta too, and the chance of the trigger under it."""
        return pd.DataFrame(
            permit.history.labels
            | {
                "detection": beta and round(beta.mean, 2),
                "a": beta and beta.a,
                "b": beta and beta.b,
                "p_trigger": chance,
            }
            for permit, (beta, chance, _) in zip(self.status.permits, self.needs, strict=True)
        )

    def table(self) -> pd.DataFrame:
        """The chance that the long-term trigger fires, at each future detection that was tried."""
        return pd.DataFrame(
            permit.history.labels | {"detection": detection, "p_trigger": chance}
            for permit, need in zip(self.status.permits, self.needs, strict=True)
            for detection, chance in need.chances.items()
        )

    def designs(self, bootstrap: Bootstrap, **options: Any) -> pd.DataFrame:
        """`sweep_designs` with this detection as its target: the column `cheapest` marks the design to use.

        `options` are its own. The season's `span` is 365 days unless given, and must hold all of a year's deaths.
        """
        if self.detection is None:
            raise InputError("No detection keeps the trigger's chance that low, so no search design does.")
        options.setdefault("span", 365)
        return sweep_designs(bootstrap, min_detection=self.detection, **options)

    def _sentence(self, permit: Permit, need: Need) -> str:
        rules = permit.standing.rules
        aim = (
            f"the chance of the long-term trigger (limit {rules.limit:g}, "
            f"{percent(rules.level)} credibility) at or under "
            f"{percent(self.risk)} to the end of year {self.total_years}"
        )
        if beta := need.detection:
            return (
                f"A detection probability of at least {beta.mean:.2f} each year keeps {aim}. At Beta({beta.a:.4g}, "
                f"{beta.b:.4g}) the chance is {need.chance:.1%}."
            )
        if permit.standing.decisions["long_term"]:
            return f"The trigger has fired already, so no monitoring keeps {aim}."
        return (
            f"No detection probability reliably keeps {aim}: even at 0.99 the chance is {need.chance:.1%}. "
            "The deaths themselves may pass the limit, so it is their rate that must fall."
        )

    def plan_section(self) -> Section:
        lines = [
            permit.noted(self._sentence(permit, need))
            for permit, need in zip(self.status.permits, self.needs, strict=True)
        ]
        return Section(
            "Monitoring needed",
            (*lines, f"From {self.runs:,} runs at each detection, seed {self.seed}."),
            self.summary(),
            shown=(),
        )

    def sections(self) -> list[Section]:
        return [self.plan_section(), *warnings_section(self.warnings)]


def planned(
    status: PermitStatus, total_years: int, risk: float, runs: int, seed: Seed, rho: ArrayLike | None
) -> PermitPlan:
    runs = checks.whole_number("runs", runs, 1, limits.STUDY_RUNS)
    seed = randomness.resolve_seed(seed)
    notes: list[str] = []
    risk = checks.interval_level(risk, "risk")
    permits = _projectable(status, notes)
    if lacking := [permit for permit in permits if permit.standing.rules.limit is None]:
        raise InputError(lacking[0].noted(f"A plan needs the permit's limit. Give {option('limit')}."))
    warn(notes)
    return PermitPlan(
        status=PermitStatus(tuple(permits), status.provenance),
        needs=tuple(needed_detection(permit, total_years, risk, rho, runs, seed) for permit in permits),
        risk=risk,
        total_years=total_years,
        runs=runs,
        seed=seed,
        warnings=tuple(notes),
    )


def plan_permit(
    years: Years | YearsSource,
    limit: Limit = None,
    level: float = usual.LEVEL,
    total_years: int = 30,
    runs: int = RUNS,
    seed: Seed = None,
    *,
    risk: float = 0.1,
    rho: ArrayLike | None = None,
) -> PermitPlan:
    """The least yearly detection that holds the chance of the long-term trigger down, until the permit ends.

    Higher detections must do so too, since too little searching can avoid a trigger by missing the deaths.

    Args:
        years: The result of `read_years`, or its source.
        limit, level, total_years, runs, seed, rho: As for `project_permit`.
        risk: The chance of the trigger that is acceptable.

    Returns:
        A `PermitPlan`.

    Example:
        >>> years = {"Year": [2021, 2022], "Found": [1, 3], "Ba": [24, 30], "Bb": [76, 70]}
        >>> len(ac.plan_permit(years, 120, total_years=10, runs=200, seed=1).summary())
        1
    """
    return planned(_status(years, limit, None, level=level), total_years, risk, runs, seed, rho)


def simulate_permit(
    true_rate: ArrayLike,
    detection: Detections,
    limit: float | None = None,
    level: float = usual.LEVEL,
    total_years: int = 30,
    runs: int = RUNS,
    seed: Seed = None,
    *,
    rho: ArrayLike = 1.0,
    annual_rate: float | None = None,
    window: int = usual.WINDOW,
    short_term_alpha: float = usual.SHORT_TERM_ALPHA,
    reversion_factor: float = usual.REVERSION_FACTOR,
    reversion_alpha: float = usual.REVERSION_ALPHA,
) -> pd.DataFrame:
    """Simulate whole permits at known rates of deaths, to see how well the triggers work.

    Nothing is changed when a trigger fires.

    Args:
        true_rate: The deaths a year, or a list of rates.
        detection, rho: The monitoring plan, as for `project_permit`. A detection of 0 is a year with none.
        limit, level, annual_rate, window, short_term_alpha, reversion_factor, reversion_alpha: The triggers' rules, as
            for `permit_status`.
        total_years: The permit's length.
        runs: The number of permits to simulate at each rate.
        seed: A whole number or a NumPy Generator. With None, one is drawn.

    Returns:
        A row for each rate and trigger. Shares of the runs say how often it is `due`, `fires`, gives `false_alarms` and
        `misses`; the rest say in which year it first fires.

    Example:
        >>> len(ac.simulate_permit([1, 3], 0.3, limit=60, total_years=30, runs=200, seed=1))
        2
    """
    rules = Rules(**{name: value for name, value in locals().items() if name in Rules.__dataclass_fields__})
    if limit is None and annual_rate is None:
        raise InputError(f"There is no trigger to simulate. Give {option('limit')}, {option('annual_rate')} or both.")
    years = planned_years(1, checks.whole_number("total_years", total_years, 1, limits.PERMIT_YEARS), detection, rho)
    runs = checks.whole_number("runs", runs, 1, limits.SITE_DRAWS // 4 // len(years))
    seed = randomness.resolve_seed(seed)
    rates = np.ravel(checks.numbers_in("true_rate", true_rate, 0, limits.PERMIT_DEATHS)).tolist()
    turns = thresholds_of(years, rules)
    table = pd.DataFrame(row for rate in rates for row in trigger_rows(years, rules, turns, rate, runs, seed))
    plan = {
        "detection": [year.pooled.a / (year.pooled.a + year.pooled.b) for year in years],
        "rho": [year.pooled.weight for year in years],
    }
    table.attrs = vars(rules) | plan | {"total_years": len(years), "runs": runs, "seed": seed}
    return table
