"""What the terminal, the exports and the report say about a result."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from acmest import checks
from acmest.counts.search import SearchEstimate
from acmest.display import Section, percent
from acmest.records.provenance import Provenance
from acmest.site.estimate import Estimate


@dataclass(frozen=True)
class Contents:
    results: list[Section]  # the estimate comes first
    details: list[Section]
    data: Section
    warnings: tuple[str, ...]
    provenance: Provenance

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {section.title: section.table for section in self.results + self.details if section.table is not None}
        return tables | {
            "Warnings": pd.DataFrame({"warning": self.warnings}),
            "Rows left out": self.provenance.left_out_table(),
        }


def search_contents(result: SearchEstimate, level: float) -> Contents:
    trial = result.fit.trial if result.fit else None
    data = trial.sections()[0] if trial else Section("Trial", ("The parameters were given, not fitted.",))
    return Contents(
        result.estimate_sections(level),
        result.fit_sections(level),
        data,
        result.warnings,
        trial.provenance if trial else Provenance(),
    )


def site_contents(
    result: Estimate, by: Any, period: Any, level: float, details: bool = True, threads: int | None = None
) -> Contents:
    results = [Section("Mortality", result._summary(level).lines, result.table(level=level))]
    if checks.as_list(by) or period is not None:
        note = f"{percent(level)} intervals. Point estimates add up to the total; medians and interval ends do not."
        results.append(Section("By group", (note,), result.table(by, level, period=period)))
    if result._per:
        results.append(Section("Rates", table=result.rates(level)))
    more = [Section("Parameters", (f"{percent(level)} bootstrap intervals.",), result.parameters(level))]
    if details:
        older = "The older estimators take removal and proficiency to be constant."
        more += [
            Section("Model comparison", ("A lower AICc is better.",), result.compare()),
            Section("Other estimators", (older,), result.compare_estimators(level, threads=threads)),
        ]
    return Contents(results, more, result.site.sections()[0], result.warnings, result.site.provenance)
