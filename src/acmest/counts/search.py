"""Mortality in one interval of evenly spaced searches: the paper's whole analysis, with the trial's uncertainty."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits
from acmest.counts.older import compare_estimators
from acmest.counts.posterior import KINDS, Posterior, mortality_posterior
from acmest.counts.priors import Gamma
from acmest.display import Displayed, Section, carcasses, deaths, figure, percent, plural, warnings_section
from acmest.errors import InputError, option
from acmest.fitting.results.bootstrap import Bootstrap
from acmest.fitting.results.fit import Fit
from acmest.fitting.results.goodness import GOODNESS, goodness_table
from acmest.fitting.uncertainty.draws import central_interval
from acmest.model.families import Model, kernel_parameters, require_single
from acmest.model.reduction import ReductionFactor, even_series, reduction_factor

_KIND_NAMES = {"hpd": "shortest (HPD)", "symmetric": "symmetric", "upper": "one-sided"}
TYPICAL_COUNTS = (0, 1, 2, 5, 10)


def mortality_table(posterior: Posterior, total: float, level: float, kind: str) -> pd.DataFrame:
    table = posterior.table(sorted({0.5, checks.interval_level(level)}), kind)
    table.insert(1, "point", table["count"] / total)
    return table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SearchEstimate(Displayed):
    """The deaths behind a search's count. Make one with `estimate_search`.

    If it is `mixed`, `posterior` is averaged over the bootstrap.
    """

    fit: Fit | None
    model: Model
    bootstrap: Bootstrap | None
    interval: float
    factor: ReductionFactor
    posterior: Posterior
    kind: str
    mixed: bool
    searches: int | None  # the count is a season's, of this many
    _replicated: ReductionFactor | None
    _counted: bool

    @property
    def _is_posterior(self) -> bool:
        return bool(self.bootstrap and self.bootstrap.is_posterior)

    @property
    def warnings(self) -> tuple[str, ...]:
        of_fit = (*self.fit.trial.warnings, *(() if self._is_posterior else self.fit.warnings)) if self.fit else ()
        return tuple(dict.fromkeys([*of_fit, *(self.bootstrap.warnings if self.bootstrap else ())]))

    def factors(self, level: float = 0.9) -> pd.DataFrame:
        """R* and T0*, with bootstrap intervals."""
        table = pd.DataFrame({"factor": ["R*", "T0*"], "estimate": [self.factor.total, self.factor.first]})
        if self._replicated:
            table["low"], table["high"] = central_interval(
                np.array([self._replicated.total, self._replicated.first]), level
            )
        return table

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """For each count: C/R*, the posterior's mean and median, and its 50% interval and the one at `level`."""
        return mortality_table(self.posterior, float(self.factor.total), level, self.kind)

    def sentence(self, level: float = 0.9) -> str:
        """The result in plain words."""
        span = f"{self.interval:g}-day search interval"
        if self.searches:
            span = f"season of {plural(self.searches, 'search', 'searches')}, {self.interval:g} days apart"
        if not self._counted or self.posterior.count.size != 1:
            spread = ""
            if self._replicated:
                low, high = central_interval(1 / np.asarray(self._replicated.total), level)
                spread = f" ({percent(level)} interval {low:.3g} to {high:.3g})"
            return (
                f"With a {span}, each carcass found stands for an estimated {1 / self.factor.total:.3g} deaths{spread}."
            )
        count = int(self.posterior.count[0])
        codes = sorted(set(self.fit.trial.species) - {""}) if self.fit else []
        animals = f"animals ({codes[0]})" if len(codes) == 1 else "animals"
        low, high = (np.asarray(end).item() for end in self.posterior.interval(level, self.kind if count else "upper"))
        if not count:
            return (
                "No carcass was found. "
                f"With {percent(level)} credibility, at most {high:,} {animals} died in the {span}."
            )
        return (
            f"An estimated {deaths(count / float(self.factor.total))} {animals} died in the {span} "
            f"({percent(level)} interval {low:,} to {high:,}), from {carcasses(count)} found."
        )

    def estimate_sections(self, level: float = 0.9) -> list[Section]:
        boot = self.bootstrap
        carried = "the count and of the trial" if self.mixed else "the count alone: the parameters are taken as known"
        how = f"The intervals are {_KIND_NAMES[self.kind]}, and carry the uncertainty of {carried}."
        shares = f"R* = {figure(self.factor.total)} of carcasses are ever found, and T0* at their first search."
        if self.searches:
            shares = f"{figure(self.factor.total)} of the season's carcasses are found in it, which is both R* and T0*."
        if boot:
            shares += f" {percent(level)} intervals from {boot.description()}."
        return [
            Section("Mortality", (self.sentence(level), how), self.table(level)),
            Section("Reduction factor", (shares,), self.factors(level)),
        ]

    @property
    def compared_count(self) -> int:
        """The count at which the older estimators are set beside this one."""
        return int(self.posterior.count[0]) if self._counted and self.posterior.count.size == 1 else 1

    def fit_sections(self, level: float = 0.9) -> list[Section]:
        if self.fit is None:
            return []
        count = self.compared_count
        older = f"For {carcasses(count)} found. The older estimators take removal and proficiency to be constant."
        parameters = self.fit.parameter_section(level)
        others = compare_estimators(self.fit, self.interval, count)
        goodness = self.fit.goodness_of_fit()
        if self.bootstrap and self._is_posterior:
            parameters = replace(self.bootstrap.section(level), title=parameters.title)
            medians = [np.median(draws) for draws in kernel_parameters(self.bootstrap.model)[2:]]
            sight = type(self.model.proficiency)
            each = np.tile(medians, (len(self.fit.trial), 1))
            goodness = goodness_table(self.fit.trial.searches, sight, each, True)
            others.loc[0, ["reduction_factor", "mortality"]] = self.factor.total, count / self.factor.total
        return [
            parameters,
            Section("Tests", table=self.fit.tests()),
            Section("Goodness of fit", (GOODNESS,), goodness),
            Section("Other estimators", (older,), others),
        ]

    def sections(self) -> list[Section]:
        return [*self.estimate_sections(), *warnings_section(self.warnings)]


def usual_interval(fit: Fit) -> float:
    """The trial's median time between searches, in whole days."""
    searches = fit.trial.visits.where(fit.trial.visits.flags)
    gaps = np.diff(searches.ages)[searches.ranks[1:] > 0]
    if not gaps.size:
        raise InputError(f"The trial shows no search interval. Give one in days, as in {option('interval', 7)}.")
    return max(float(np.round(np.median(gaps))), 1.0)


def _factor(model: Model, interval: float, searches: int | None, threads: int | None) -> ReductionFactor:
    """In a cleared season every find is one of its own deaths, so the two factors are one."""
    if searches is None:
        return reduction_factor(model, interval, threads=threads)
    found, _, bound = map(
        checks.scalar_or_array, map(np.asarray, even_series(model, interval, searches * interval, 1e-8, threads))
    )
    return ReductionFactor(found, found, 1e-8, bound)


def estimate_search(
    fit: Fit | Model,
    interval: float | None = None,
    count: ArrayLike | None = None,
    *,
    bootstrap: Bootstrap | None = None,
    prior: Gamma | None = None,
    kind: str = "hpd",
    mix: bool = True,
    searches: int | None = None,
    threads: int | None = None,
) -> SearchEstimate:
    """Estimate the deaths in one search interval from its count, as the paper does.

    Args:
        fit: The fitted trial, or a model.
        interval: The days between searches. By default it is the trial's own.
        count: The carcasses found, or a list of counts. By default it is a few small ones.
        bootstrap: Draws that give intervals for R* and T0*. With posterior draws, R* and T0* are their medians.
        prior: A `Gamma` for deaths per day, in place of the Objective Bayes prior.
        kind: The kind of interval: "hpd", "symmetric" or "upper".
        mix: False leaves the bootstrap's uncertainty out of the posterior, as the paper does.
        searches: With it, a count is the total of that many searches after a clearing one, and the deaths are those of
            that whole season.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A `SearchEstimate`.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> len(ac.estimate_search(fit, interval=7, count=[0, 5]).table())
        2
    """
    own_fit, model = (fit, fit.model) if isinstance(fit, Fit) else (None, fit)
    require_single(model, "estimate_search")
    checks.instance_of("bootstrap", bootstrap, Bootstrap | None, "the result of bootstrap")
    if bootstrap and bootstrap.estimate != model:
        raise InputError("The bootstrap is of another fit. Pass bootstrap(fit) for this one.")
    days = (
        usual_interval(own_fit)
        if interval is None and own_fit
        else checks.number_in("interval", interval, 0, above=True)
    )
    counts: ArrayLike = np.ravel(checks.whole_numbers("count", TYPICAL_COUNTS if count is None else count))
    searches = None if searches is None else checks.whole_number("searches", searches, 1, limits.ROWS)
    factor = _factor(model, days, searches, threads)
    replicated = _factor(bootstrap.model, days, searches, threads) if bootstrap else None
    if replicated and bootstrap and bootstrap.is_posterior:
        medians = (float(np.median(each)) for each in (replicated.total, replicated.first, replicated.error_bound))
        factor = ReductionFactor(next(medians), next(medians), replicated.rtol, next(medians))
    used = replicated if replicated and mix else factor
    if not (factor.total and np.all(used.total)):
        raise InputError(
            f"With searches {days:g} days apart the model finds nothing, so mortality has no limit. Check the model."
        )
    return SearchEstimate(
        fit=own_fit,
        model=model,
        bootstrap=bootstrap,
        interval=days,
        factor=factor,
        posterior=mortality_posterior(
            counts, used.total, used.first, days * (searches or 1), prior, mix=True, threads=threads
        ),
        kind=checks.one_of("kind", kind, KINDS),
        mixed=used is replicated,
        searches=searches,
        _replicated=replicated,
        _counted=count is not None,
    )
