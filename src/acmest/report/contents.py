"""What the terminal, the exports and the report say about a result."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from acmest.area.result import AreaFit
from acmest.counts.search import SearchEstimate
from acmest.display import Section, carcasses, percent, plural
from acmest.fitting.goodness import GOODNESS
from acmest.fitting.models import fitted_columns
from acmest.fitting.trial_fit import TrialFit
from acmest.records.provenance import Provenance
from acmest.records.settings import Names, Period
from acmest.site.groups import Groups
from acmest.site.result import Estimate

_COMPARED = ("A lower AICc is better. A model that the trial cannot identify is never chosen for it.",)


@dataclass(frozen=True, kw_only=True)
class Contents:
    results: list[Section]  # the estimate comes first
    fits: list[Section]
    comparisons: list[Section]
    data: Section
    warnings: tuple[str, ...]
    provenance: Provenance

    @property
    def details(self) -> list[Section]:
        return self.fits + self.comparisons

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {section.title: section.table for section in self.results + self.details if section.table is not None}
        return tables | {
            "Warnings": pd.DataFrame({"warning": self.warnings}),
            "Rows left out": self.provenance.left_out_table(),
            "Not used": self.provenance.unused_table(),
        }

    def sheets(self) -> dict[str, pd.DataFrame]:
        return self.tables()

    def reworded(self, reword: Callable[[str], str]) -> "Contents":
        """With options named as one interface spells them."""
        return replace(
            self,
            results=[replace(section, lines=tuple(map(reword, section.lines))) for section in self.results],
            warnings=tuple(map(reword, self.warnings)),
            provenance=replace(self.provenance, guesses=tuple(map(reword, self.provenance.guesses))),
        )


def search_contents(result: SearchEstimate, level: float) -> Contents:
    trial, fits = result.fit.trial if result.fit else None, result.fit_sections(level)
    return Contents(
        results=result.estimate_sections(level),
        fits=fits[:1],
        comparisons=fits[1:],
        data=trial.sections()[0] if trial else Section("Trial", ("The parameters were given, not fitted.",)),
        warnings=result.warnings,
        provenance=trial.provenance if trial else Provenance(),
    )


def _goodness_section(result: TrialFit | Estimate) -> list[Section]:
    return [Section("Goodness of fit", (GOODNESS,), table)] if len(table := result.goodness_of_fit()) else []


def trials_contents(
    fitted: TrialFit, result: SearchEstimate | None, level: float, interval: float, compared: bool
) -> Contents:
    fits, searched = fitted.fit_sections(level, interval), result.estimate_sections(level) if result else []
    return Contents(
        results=searched or fits[:1],
        fits=fits if searched else fits[1:],
        comparisons=[Section("Model comparison", _COMPARED, fitted.compare()), *_goodness_section(fitted)]
        if compared
        else [],
        data=Section("Trial", (fitted.fitter.trials.sentence(),)),
        warnings=fitted.warnings,
        provenance=replace(fitted.provenance.after_using(fitted_columns(fitted.models)), guesses=fitted.guesses),
    )


def area_contents(fitted: AreaFit, level: float) -> Contents:
    found = sum(int(own.found.sum()) for own in fitted.classes.values())
    return Contents(
        results=[fitted.share_section(level)],
        fits=[],
        comparisons=fitted.comparison_sections(),
        data=Section(
            "Distances", (f"{carcasses(found)} with a distance, at {plural(len(fitted.plots.units), 'unit')}.",)
        ),
        warnings=fitted.warnings,
        provenance=fitted.provenance,
    )


def _group_section(groups: Groups, total_high: float, level: float) -> Section:
    lines = [f"{percent(level)} intervals. Point estimates add up to the total; medians and interval ends do not."]
    if (groups.table["high"] > 1.1 * total_high + 1).any():
        lines.append(
            "A group's upper end is above the total's. The total takes deaths to be spread over units and days as "
            "usual, and a group's own interval does not. Quote the group's if it may differ from the rest."
        )
    return Section("By group", tuple(lines), groups.table)


def site_contents(
    result: Estimate,
    by: Names | None,
    period: Period | None,
    level: float,
    compared: bool = True,
    threads: int | None = None,
) -> Contents:
    groups, terms = result.groups(by, period, level), result.coefficients(level)
    results = [Section("Mortality", result.summary_section(level).lines, result.table(level=level))]
    results += [_group_section(groups, result.interval(level)[1], level)] if groups else []
    kind = "posterior intervals, about the median" if result.inference == "bayes" else "bootstrap intervals"
    fits = [Section("Parameters", (f"{percent(level)} {kind}.",), result.parameters(level))]
    fits += [
        Section(title, table=own) for title, own in (("Coefficients", terms), ("Priors", result.priors())) if len(own)
    ]
    fits += [result.area.share_section(level)] if result.area else []
    comparisons = []
    if compared:
        older = "The older estimators take removal and proficiency to be constant."
        comparisons = [
            Section("Model comparison", _COMPARED, result.compare()),
            *_goodness_section(result),
            *(result.area.comparison_sections() if result.area else ()),
            Section("Other estimators", (older,), result.compare_estimators(level, threads=threads)),
        ]
    guesses, warnings = (groups.guesses, groups.warnings) if groups else ([], [])
    return Contents(
        results=results + result.rate_sections(level, groups),
        fits=fits,
        comparisons=comparisons,
        data=result.site.sections()[0],
        warnings=tuple(dict.fromkeys([*result.warnings, *warnings])),
        provenance=result.provenance.after_using(groups.columns if groups else set())
        + Provenance(guesses=tuple(guesses)),
    )
