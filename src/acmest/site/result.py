"""A site's estimate, as its user sees it."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from acmest import checks
from acmest.area.result import AreaFit
from acmest.checks import Floats
from acmest.counts.priors import Beta
from acmest.display import Displayed, Section, carcasses, deaths, figure, percent, plural, warnings_section
from acmest.errors import listing, warn
from acmest.fitting.models.posterior import effective_draws, prior_table
from acmest.fitting.results.summary import coefficient_table, goodness_of_models, observed_of_models, parameter_table
from acmest.fitting.uncertainty.draws import central_interval, posterior_words
from acmest.records.provenance import Provenance
from acmest.records.settings import Names, Period, Settings
from acmest.records.site import Site
from acmest.site.cautions import assumption_lines
from acmest.site.groups import Groups, group_table
from acmest.site.implied import ImpliedDetection
from acmest.site.older import older_estimates
from acmest.site.rates import checked_divisors, fraction_warning, group_rates, total_rates
from acmest.site.run import SiteRun, summary
from acmest.site.runner import site_spread
from acmest.site.season import arrivals_table, timing_warning
from acmest.site.steps import step_table
from acmest.site.thresholds import THRESHOLD, Threshold, chance_in_words
from acmest.site.uncertainty import uncertainty_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Displayed):
    """A site's mortality. `draws` holds one total for each replicate. Make one with `estimate`."""

    run: SiteRun
    settings: Settings  # as given, by the site's own file and by the caller
    draws: Floats
    fraction_searched: float
    implied: ImpliedDetection
    provenance: Provenance
    warnings: tuple[str, ...]

    @property
    def site(self) -> Site:
        return self.run.site

    @property
    def area(self) -> AreaFit | None:
        """The area shares, where they were fitted to the finds' distances."""
        return self.run.area

    @property
    def guesses(self) -> tuple[str, ...]:
        return self.provenance.guesses

    @property
    def unused(self) -> pd.DataFrame:
        """The files, sheets and columns that this estimate did not use."""
        return self.provenance.unused_table()

    @property
    def seed(self) -> int:
        return self.run.seed

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(map(str, checks.as_list(self.settings.species)))

    @property
    def point(self) -> float:
        return float(self.run.points.sum())

    @property
    def median(self) -> float:
        return float(np.median(self.draws))

    @property
    def found(self) -> int:
        """The carcasses counted."""
        return len(self.run.finds)

    @property
    def replicates(self) -> int:
        return self.draws.size

    @property
    def failures(self) -> int:
        """The replicates in which some refit did not converge."""
        return int(np.count_nonzero(~np.all([each.converged for each in self.run.parameters.values()], axis=0)))

    @property
    def period(self) -> tuple[datetime.date, datetime.date]:
        """From the clearing search to the last search."""
        return self.site.schedule.start, self.site.schedule.date(self.run.timeline.span)

    @property
    def detection(self) -> Beta:
        """The chance that a death anywhere on the site in the period is found, for `absence_bound`.

        It is weighted by when and where the deaths occurred. A named species has that of its size class.
        """
        return self.implied.beta

    @property
    def unit_cv(self) -> float | None:
        """How much the turbines' rates of death differ, as a CV. None with one searched unit, or with no find."""
        spread = self.run.unsearched.spread or site_spread(self.site, self.settings, self.run.survey)
        return spread.cv if spread else None

    @property
    def model_name(self) -> str:
        return "ACME" if self.site.trials.integrated else "GenEst model"

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central interval, carrying the uncertainty of the trials and of the count."""
        low, high = central_interval(self.draws, level).tolist()
        return low, high

    def groups(self, by: Names | None, period: Period | None, level: float) -> Groups | None:
        if not checks.as_list(by) and period is None:
            return None
        groups = group_table(self.run, by, period, level)
        groups.table.attrs = {"guesses": groups.guesses, "warnings": groups.warnings}
        warn(note for note in groups.warnings if note not in self.warnings)
        return groups

    def table(self, by: Names | None = None, level: float = 0.9, *, period: Period | None = None) -> pd.DataFrame:
        """Mortality by one or two columns of the carcass, unit or schedule tables. Point estimates add up to the total.

        A name that two tables have can be qualified, as in "carcasses.Season". `period` is "week", "month", "year", or
        the dates on which periods start; it counts as one of the two. In a split by turbine, those that were not
        searched have a row of their own.
        """
        if groups := self.groups(by, period, level):
            return groups.table
        return pd.DataFrame([summary(self.found, self.point, self.draws, level) | {"detection": self.implied.mean}])

    def rates(self, level: float = 0.9, *, by: Names | None = None, period: Period | None = None) -> pd.DataFrame:
        """Deaths per turbine, per MW and per year, for those given to `estimate`: of the total, or of each group."""
        divisors = checked_divisors(self.settings)
        if groups := self.groups(by, period, level):
            return group_rates(divisors, groups, self.run.timeline)
        return total_rates(divisors, [self.point, self.median, *self.interval(level)])

    def threshold(self, value: float, per: str | None) -> Threshold:
        return Threshold.of(value, per, self.settings, self.run.unsearched)

    def probability_above(
        self, threshold: float, per: str | None = None, *, by: Names | None = None, period: Period | None = None
    ) -> float | pd.DataFrame:
        """How likely it is that the deaths of the monitored period were above a threshold.

        `per` is None for the total, "turbine" or "megawatt". With `by` or `period` it gives a row for each group, which
        is divided by its own turbines or megawatts.
        """
        limit = self.threshold(threshold, per)
        if (groups := self.groups(by, period, 0.9)) is None:
            return float(np.mean(self.draws / limit.divisor > limit.value))
        return limit.of_groups(groups)

    def draws_by(self, by: Names | None = None, period: Period | None = None) -> pd.DataFrame:
        """The deaths in each replicate, with a column for each group of `table`, or one named "total".

        Each group allows for deaths of its own that left no find, so a row adds up to a little more than the total.
        """
        if (groups := self.groups(by, period, 0.9)) is None:
            return pd.DataFrame({"total": self.draws}).rename_axis("replicate")
        labels = groups.table.set_index(groups.headings).index
        return pd.DataFrame(groups.draws.T, columns=labels).rename_axis("replicate")

    def threshold_sections(self, threshold: float, per: str | None, groups: Groups | None) -> list[Section]:
        limit = self.threshold(threshold, per)
        probability = float(np.mean(self.draws / limit.divisor > limit.value))
        sizes = self.run.sizes if checks.as_list(self.settings.size) else []
        which = " and ".join(filter(None, [listing(self.species), f"class {listing(sizes)}" if sizes else ""]))
        days = sum(last - first for first, last in self.site.schedule.seasons)
        sentence = (
            f"The probability that deaths{f' of {which}' if which else ''} were above {limit} is "
            f"{chance_in_words(probability)}, for the {plural(days, 'day')} {self.when}{limit.basis}."
        )
        row = {
            "threshold": limit.value,
            "per": limit.per,
            "point": self.point / limit.divisor,
            "probability": probability,
        }
        lines = (sentence, *(fraction_warning(self.site.schedule, self.settings) if limit.per else ()))
        total = Section(THRESHOLD, lines, pd.DataFrame([row]), shown=())
        if groups is None:
            return [total]
        table = limit.of_groups(groups)
        shown = [*table.columns[: len(groups.headings)], "point", "probability"]
        about = f"Each group's estimate, and the probability that it was above {limit}."
        return [total, Section(f"{THRESHOLD} by group", (about,), table, shown=shown)]

    def arrivals(self, level: float = 0.9) -> pd.DataFrame:
        """Each size class's expected `deaths` in each day, which runs from `start` to `end`, with their interval.

        They add up to the total, and follow the `arrivals` that `estimate` was given.
        """
        table = arrivals_table(self.run, level)
        table.attrs = {"warnings": timing_warning(self.run)}
        warn(table.attrs["warnings"])
        return table

    def detection_steps(self, level: float = 0.9) -> pd.DataFrame:
        """For each size class: searcher efficiency, median persistence, the chance of lasting to the next search, the
        area share, and the mean detection over units and days. A figure that is taken as exact has no interval.
        """
        return step_table(self.run, level)

    def uncertainty(self, level: float = 0.9, *, threads: int | None = None) -> pd.DataFrame:
        """The interval's `width` from each source alone, such as the count or a trial, and each one's `share` of it."""
        return uncertainty_table(self.run, level, threads)

    def parameters(self, level: float = 0.9) -> pd.DataFrame:
        """Every fitted parameter of every class and level, with its interval."""
        return parameter_table(self.run.parameters.values(), level)

    def coefficients(self, level: float = 0.9) -> pd.DataFrame:
        """The terms of each regression. A fit whose levels share nothing has none."""
        return coefficient_table(self.run.parameters.values(), level)

    @property
    def inference(self) -> str:
        return "bayes" if self.run.fitter.bayes else "bootstrap"

    @property
    def effective_draws(self) -> float | None:
        """Under "bayes": what the least well mixed parameter's draws are worth, in independent ones."""
        return effective_draws(list(self.run.parameters))

    def priors(self) -> pd.DataFrame:
        """Under "bayes": the prior of each free parameter."""
        return prior_table(list(self.run.parameters))

    def observed_persistence(self) -> pd.DataFrame:
        """The share of trial carcasses `remaining` after each step from age `start` to `end`, with no family assumed.

        This is Turnbull's estimate, or Kaplan and Meier's where the times are exact.
        """
        return observed_of_models(self.run.parameters)

    def goodness_of_fit(self) -> pd.DataFrame:
        """Observed against expected finds in each class's trial. A z beyond ±2 or so marks a poor fit."""
        return goodness_of_models(self.run.parameters, self.site.trials.integrated)

    def compare(self) -> pd.DataFrame:
        """AICc for each family, split and sub-formula, within each size class."""
        return self.run.fitter.compare(self.run.sizes)

    def compare_estimators(self, level: float = 0.9, *, threads: int | None = None) -> pd.DataFrame:
        """This estimate beside those of Erickson, Shoenfeld, Pollock and Huso."""
        rows = {self.model_name: summary(self.found, self.point, self.draws, level)}
        rows |= older_estimates(self.run, level, threads)
        return pd.DataFrame([{"estimator": name, **row} for name, row in rows.items()]).drop(columns="found")

    def sentence(self, level: float = 0.9) -> str:
        """The result in plain words."""
        when = self.when
        low, high = self.interval(level)
        what = f"animals ({listing(self.species)})" if self.species else "animals"
        if not self.found:
            bound = deaths(float(np.ceil(np.quantile(self.draws, level))))
            return f"No carcass was found. With {percent(level)} credibility, at most {bound} {what} died {when}."
        return (
            f"An estimated {deaths(self.point)} {what} died {when} "
            f"({percent(level)} interval {deaths(low)} to {deaths(high)}), from {carcasses(self.found)} found."
        )

    @property
    def gaps(self) -> str:
        schedule = self.site.schedule
        gaps = [
            f"{schedule.date(end)} to {schedule.date(start)}" for (_, end), (start, _) in pairwise(schedule.seasons)
        ]
        return f" It leaves out the time between seasons: {listing(gaps)}." if gaps else ""

    @property
    def when(self) -> str:
        start, end = self.period
        seasons = len(self.site.schedule.seasons)
        return f"{f'in {seasons} monitored seasons ' if seasons > 1 else ''}between {start} and {end}"

    def summary_section(self, level: float) -> Section:
        units = plural(len(self.site.schedule.units), "searched unit")
        beta = self.detection
        area = f"the {units}"
        if self.fraction_searched < 1:
            area = f"the whole site, where the {units} take {percent(self.fraction_searched)} of deaths"
        sizes = listing(filter(None, self.run.sizes))
        low, high = beta.interval(level)
        classes = f", for the classes {sizes}" if sizes else ""
        drawn = f"{self.replicates:,} replicates, {self.failures:,} failed, seed {self.seed}"
        if self.run.fitter.bayes:
            drawn = posterior_words(self.replicates, self.effective_draws, self.seed)
        lines = (
            self.sentence(level),
            f"It covers {area}, each from the clearing search to its own last search{classes}.{self.gaps}",
            *assumption_lines(self.run),
            f"Detection probability {figure(beta.mean)} ({figure(low)} to {figure(high)}), "
            f"or Beta({beta.a:.5g}, {beta.b:.5g}).",
            f"{self.model_name}; median {deaths(self.median)}; {drawn}.",
        )
        return Section("Mortality", lines)

    def rate_sections(self, level: float, groups: Groups | None = None) -> list[Section]:
        if not (divisors := checked_divisors(self.settings)):
            return []
        caution = tuple(fraction_warning(self.site.schedule, self.settings))
        sections = [Section("Rates", caution, self.rates(level))]
        if groups:
            note = "Each group is divided by its own turbines, MW and years, which the last column gives."
            sections.append(
                Section("Rates by group", (note, *caution), group_rates(divisors, groups, self.run.timeline))
            )
        return sections

    def sections(self) -> list[Section]:
        return [self.summary_section(0.9), *self.rate_sections(0.9), *warnings_section(self.warnings)]
