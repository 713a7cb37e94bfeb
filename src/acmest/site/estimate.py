"""Total mortality at a site, over its whole schedule."""

import datetime
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.checks import Floats
from acmest.counts.priors import Beta, matching_beta
from acmest.display import Displayed, Section, carcasses, deaths, figure, percent, plural, warnings_section
from acmest.errors import InputError, listing, warn
from acmest.fitting.bootstrap import central_interval
from acmest.records.site import Finds, Site
from acmest.site.coverage import schedule_warnings, select_finds
from acmest.site.detection import Detector, Timeline
from acmest.site.draws import SiteDraws, behind_finds, behind_no_find, draw_site, stratum_shares
from acmest.site.fits import SiteFitter, fit_warnings, part_choice
from acmest.site.groups import group_table, summary
from acmest.site.older import older_estimates
from acmest.site.strata import build_strata


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Displayed):
    """A site's mortality. `draws` holds one total for each replicate. Make one with `estimate`."""

    site: Site
    point: float
    draws: Floats
    seed: int
    fraction_searched: float
    species: tuple[str, ...]
    warnings: tuple[str, ...]
    _per: dict[str, float]
    _finds: Finds
    _fitter: SiteFitter
    _detectors: list[Detector]
    _draws: SiteDraws
    _detection: Floats

    @property
    def median(self) -> float:
        return float(np.median(self.draws))

    @property
    def found(self) -> int:
        """The carcasses counted."""
        return len(self._finds)

    @property
    def replicates(self) -> int:
        return self.draws.size

    @property
    def failures(self) -> int:
        """The replicates in which some refit did not converge."""
        return self._draws.failures

    @property
    def period(self) -> tuple[datetime.date, datetime.date]:
        """From the clearing search to the last search."""
        return self.site.schedule.start, self.site.schedule.date(self._detectors[0].timeline.span)

    @property
    def detection(self) -> Beta:
        """The chance that a death anywhere on the site in the period is found, for `absence_bound`."""
        return matching_beta(float(self._detection.mean()), float(self._detection.var()))

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central interval, carrying the uncertainty of the trials and of the count."""
        low, high = central_interval(self.draws, level).tolist()
        return low, high

    def table(self, by: Any = None, level: float = 0.9, *, period: Any = None) -> pd.DataFrame:
        """Mortality by one or two columns of the carcass, unit or schedule tables. Point estimates add up to the total.

        `period` is "week", "month", "year", or the dates on which periods start; it counts as one of the two.
        """
        if not checks.as_list(by) and period is None:
            return pd.DataFrame(
                [{**summary(self.found, self.point, self.draws, level), "detection": self.detection.mean}]
            )
        return group_table(self.site, self._finds, self._detectors, self._draws, by, period, level, self.seed)

    def rates(self, level: float = 0.9) -> pd.DataFrame:
        """The total per turbine, per MW and per year, for those given to `estimate`."""
        divisors = dict(self._per)
        if "year" in divisors:
            divisors |= {
                f"{name}-year": value * divisors["year"] for name, value in self._per.items() if name != "year"
            }
        figures = np.array([self.point, self.median, *self.interval(level)])
        return pd.DataFrame(
            [(name, *(figures / value)) for name, value in divisors.items()],
            columns=["per", "point", "median", "low", "high"],
        )

    def parameters(self, level: float = 0.9) -> pd.DataFrame:
        """Every fitted parameter of every class, with its bootstrap interval."""
        rows = []
        for (split, cell), refits in self._draws.refits.items():
            fitted = split.cells[cell]
            ends = central_interval(refits.parameters.T[-len(fitted.estimates) :], level).T
            for (name, value), (low, high), status in zip(
                fitted.estimates.items(), ends, fitted.status().values(), strict=True
            ):
                rows.append(
                    (
                        split.titles[cell] or "all",
                        split.role,
                        split.family.name,
                        fitted.carcasses,
                        name,
                        value,
                        low,
                        high,
                        status,
                    )
                )
        columns = ["group", "part", "family", "carcasses", "parameter", "estimate", "low", "high", "status"]
        return pd.DataFrame(rows, columns=columns).drop_duplicates(ignore_index=True)

    def compare(self) -> pd.DataFrame:
        """AICc for each family and split, within each size class."""
        return self._fitter.compare({self.site.sizes[each.stratum.size]: each.stratum.fits for each in self._detectors})

    def compare_estimators(self, level: float = 0.9, *, threads: int | None = None) -> pd.DataFrame:
        """This estimate beside those of Erickson, Shoenfeld, Pollock and Huso."""
        rows = {self.model_name: summary(self.found, self.point, self.draws, level)}
        rows |= older_estimates(self._fitter, self._detectors, self.replicates, level, self.seed, threads)
        return pd.DataFrame([{"estimator": name, **row} for name, row in rows.items()]).drop(columns="found")

    def _redrawn(self, name: str) -> Floats:
        """The deaths behind the finds, drawn again under a name: sites with equal data must not share their luck."""
        rng, chances = randomness.stream(self.seed, self._draws.name, name), self._draws.chances
        return behind_finds(rng, chances).sum(axis=0)[: self.replicates]

    @property
    def model_name(self) -> str:
        return "ACME" if self.site.integrated else "GenEst model"

    def sentence(self, level: float = 0.9) -> str:
        """The result in plain words."""
        (start, end), (low, high) = self.period, self.interval(level)
        what = f"animals ({listing(self.species)})" if self.species else "animals"
        if not self.found:
            bound = deaths(float(np.ceil(np.quantile(self.draws, level))))
            return (
                "No carcass was found. "
                f"With {percent(level)} credibility, at most {bound} {what} died between {start} and {end}."
            )
        return (
            f"An estimated {deaths(self.point)} {what} died between {start} and {end} "
            f"({percent(level)} interval {deaths(low)} to {deaths(high)}), from {carcasses(self.found)} found."
        )

    def _summary(self, level: float) -> Section:
        units, beta = plural(len(self.site.schedule.units), "searched unit"), self.detection
        area = (
            f"the {units}"
            if self.fraction_searched == 1
            else f"the whole site, where the {units} take {percent(self.fraction_searched)} of deaths"
        )
        sizes = listing(dict.fromkeys(filter(None, (self.site.sizes[each.stratum.size] for each in self._detectors))))
        low, high = beta.interval(level)
        lines = (
            self.sentence(level),
            (
                f"It covers {area}, each from the clearing search to its own last "
                f"search{f', for the classes {sizes}' * bool(sizes)}."
            ),
            (
                f"Detection probability {figure(beta.mean)} ({figure(low)} to {figure(high)}), "
                f"or Beta({beta.a:.5g}, {beta.b:.5g})."
            ),
            (
                f"{self.model_name}; median {deaths(self.median)}; "
                f"{self.replicates:,} replicates, {self.failures:,} failed, seed {self.seed}."
            ),
        )
        return Section("Mortality", lines)

    def sections(self) -> list[Section]:
        rates = [Section("Rates", table=self.rates())] if self._per else []
        return [self._summary(0.9), *rates, *warnings_section(self.warnings)]


def estimate(
    site: Site,
    persistence: Any = "weibull",
    proficiency: Any = None,
    *,
    fraction_searched: float = 1.0,
    replicates: int = 1000,
    seed: int | None = None,
    persistence_by: Any = None,
    proficiency_by: Any = None,
    pool_sizes: bool = False,
    fixed: Mapping[str, Any] | None = None,
    species: Any = None,
    size: Any = None,
    turbines: float | None = None,
    megawatts: float | None = None,
    years: float | None = None,
    threads: int | None = None,
) -> Estimate:
    """Estimate the deaths at a site from its clearing search to its last.

    An integrated trial gets the full ACME model; separate trials get SearchDecay with B = 1. Each size class has its
    own fit unless `pool_sizes`, and `persistence_by` and `proficiency_by` split them by further columns. A family of
    "best" chooses by AICc, among the families and the subsets of those columns. `fixed` holds a parameter at a value,
    or at one for each class, as in {"k": {"bat": 0.7}}. `fraction_searched` is the share of the site's deaths that
    occur at the units in the schedule. `species` and `size` restrict the estimate; `turbines`, `megawatts` and `years`
    feed `rates`.
    """
    checks.instance_of("site", site, Site, "the result of read_site")
    checks.instance_of("fixed", fixed or {}, Mapping, 'a mapping such as {"k": 0.67}')
    fraction = checks.number_in("fraction_searched", fraction_searched, 0, 1, above=True)
    replicates, seed = (
        checks.whole_number("replicates", replicates, 1, limits.REPLICATES),
        randomness.resolve_seed(seed),
    )
    given = (("turbine", "turbines", turbines), ("MW", "megawatts", megawatts), ("year", "years", years))
    per = {unit: checks.number_in(name, value, 0, above=True) for unit, name, value in given if value is not None}
    finds, sizes, notes = select_finds(site, species, size)
    limits.require_within(
        len(finds) * replicates, limits.SITE_DRAWS, "Carcasses times replicates", "Use fewer replicates."
    )
    timeline = Timeline(site.schedule)
    if not timeline.span:
        raise InputError(
            f"{site.schedule.day_labels.source}: "
            "no unit is searched after the first date, which only clears the ground."
        )

    choices = (
        part_choice(site, "persistence", persistence, persistence_by),
        part_choice(site, "proficiency", proficiency, proficiency_by),
    )
    fitter, positions = SiteFitter(site, choices, fixed or {}, pool_sizes), timeline.positions(finds)
    strata = build_strata(site, finds, {number: fitter.fit(site.sizes[number]) for number in sizes})
    detectors = [Detector(site, timeline, finds, positions, stratum, fraction) for stratum in strata]
    if checks.as_list(species) and not len(finds) and len(sizes) > 1:
        hardest = min(detectors, key=lambda detector: detector.expected.mean_detection).stratum.size
        detectors = [detector for detector in detectors if detector.stratum.size == hardest]
        notes.append(
            "Its size class is unknown, so the bound is for the hardest class to find, "
            f"{site.sizes[hardest]}. Give another with --size."
        )

    name = randomness.digest(timeline.days, timeline.unit_patterns, finds.units, finds.days, finds.sizes)
    draws = draw_site(detectors, len(finds), replicates, seed, name, threads)
    points = np.array([detector.expected.deaths.sum() for detector in detectors])
    shares = stratum_shares(points, np.array([detector.expected.mean_detection for detector in detectors]))
    detection = np.einsum("s,sr->r", shares, draws.detection)
    totals = draws.deaths.sum(axis=0) + behind_no_find(randomness.stream(seed, name), detection)
    fits = list(itertools.chain(*(detector.stratum.fits for detector in detectors)))
    warnings = tuple(
        dict.fromkeys([*site.warnings, *notes, *schedule_warnings(site.schedule), *fit_warnings(fits), *draws.warnings])
    )
    named = tuple(map(str, checks.as_list(species)))
    warn(note for note in warnings if note not in site.warnings)
    return Estimate(
        site,
        float(points.sum()),
        totals,
        seed,
        fraction,
        named,
        warnings,
        per,
        finds,
        fitter,
        detectors,
        draws,
        detection,
    )
