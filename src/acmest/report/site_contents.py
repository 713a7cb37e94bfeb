"""What the terminal, the exports and the report say about a site."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from acmest.display import Section, deaths, figure, percent, plural
from acmest.errors import InputError, option
from acmest.records.provenance import Provenance
from acmest.records.settings import EVEN, Names, Period
from acmest.report import headline
from acmest.report.contents import (
    Contents,
    better_distances,
    better_models,
    comparison_section,
    fewer_than_found,
    goodness_sections,
    observed_sections,
)
from acmest.site.groups import Groups
from acmest.site.result import Estimate
from acmest.site.season import arrivals_table
from acmest.site.treatments.compare import compare_with
from acmest.site.treatments.result import TreatmentEffect

STEPS = "Effort and detection"
SOURCES = "Sources of uncertainty"
ARRIVALS = "Deaths in each day"
_STEP_HEADINGS = {
    "efficiency": "Searcher efficiency",
    "median_days": "Median persistence (days)",
    "lasts_to_search": "Lasts to the next search",
    "area_share": "Area share",
    "detection": "Detection on an average day",
}
_SOURCES = {
    "count": ("The count of finds", "Find more of the carcasses: search more ground, or more often"),
    "persistence": ("The persistence trial", "Follow more trial carcasses until they go"),
    "proficiency": ("The searcher efficiency trial", "Put more trial carcasses before the searchers"),
    "area": ("The area share", "Search some plots in full, and farther out"),
    "turbines": ("The turbines that were not searched", "Search more of the turbines, even if less often"),
    "arrivals": ("The timing of deaths", "Search more often, above all around the peak"),
}


def _two_digits(value: float) -> str:
    return f"{value:,.0f}" if 9.95 <= value < 1e6 else f"{value:#.2g}"


def _with_interval(estimate: float, low: float, high: float) -> str:
    return _two_digits(estimate) + ("" if math.isnan(low) else f" ({_two_digits(low)} to {_two_digits(high)})")


def effort_sentence(result: Estimate) -> str:
    schedule = result.site.schedule
    gaps = schedule.visit_lengths[schedule.visit_lengths > 0]
    spacing = f"every {plural(int(gaps[0]), 'day')}"
    if gaps.min() < gaps.max():
        spacing = f"typically {figure(float(np.median(gaps)))} days apart (from {gaps.min()} to {gaps.max()})"
    return (
        f"Searchers made {plural(gaps.size, 'search', 'searches')} of {plural(schedule.searched_units, 'unit')} after "
        f"clearing the ground: {figure(gaps.size / schedule.searched_units)} of each on average, {spacing}."
    )


def _steps_section(result: Estimate, level: float) -> Section:
    table = result.detection_steps(level)
    cells = [_with_interval(*row) for row in table[["estimate", "low", "high"]].to_numpy().tolist()]
    plain = pd.DataFrame(np.reshape(cells, (-1, len(_STEP_HEADINGS))), columns=list(_STEP_HEADINGS.values()))
    if any(result.run.sizes):
        plain.insert(0, "Size class", result.run.sizes)
    varies = any(model.variables for model in result.run.parameters)
    fraction = (
        f", and for the {percent(result.fraction_searched)} of deaths at searched units"
        if result.fraction_searched < 1
        else ""
    )
    meaning = (
        "Searcher efficiency is the chance of finding a fresh carcass at the first try. The area share is the part of "
        "carcasses that fall on searched ground. "
        f"Detection allows for all of these and for later searches{fraction}. The one that a permit uses also "
        "allows for when and where the deaths occurred. "
        f"Brackets hold {percent(level)} intervals.{' Figures are averages over the levels fitted.' if varies else ''}"
    )
    return Section(STEPS, (effort_sentence(result), result.site.trials.sentence(), meaning), table, plain=plain)


def _sources_section(result: Estimate, level: float, threads: int | None) -> Section:
    table = result.uncertainty(level, threads=threads)
    rows: list[dict[str, object]] = []
    for source, width, share in table.itertuples(index=False):
        name, remedy = _SOURCES[source]
        if name.endswith(" trial") and not result.site.trials.table(source):
            name = name.replace("The", "The published").removesuffix(" trial")
        if source == "area" and not result.run.areas:
            rows.append(
                {
                    "Source": name,
                    "Width alone": None,
                    "Share": None,
                    "To narrow it": "It is taken as exact, so its error is left out",
                }
            )
        else:
            rows.append({"Source": name, "Width alone": deaths(width), "Share": f"{share:.0%}", "To narrow it": remedy})
    low, high = result.interval(level)
    largest = str(rows[int(table["share"].argmax())]["Source"])
    lines = (
        f"The {percent(level)} interval is {deaths(high - low)} deaths wide. The largest part comes from "
        f"{largest.lower()}. Widths add in squares, so shares are of the squared width.",
    )
    return Section(SOURCES, lines, table, plain=pd.DataFrame(rows))


def _group_section(groups: Groups, total_high: float, level: float) -> Section:
    lines = [f"{percent(level)} intervals. Point estimates add up to the total; medians and interval ends do not."]
    if groups.scaled_units:
        lines.append("Each row also stands for its part of the turbines that were not searched.")
    if (groups.table["high"] > 1.1 * total_high + 1).any():
        lines.append(
            "A group's upper end is above the total's. The total takes deaths to be spread over units and days as "
            "usual, and a group's own interval does not. Quote the group's if it may differ from the rest."
        )
    return Section("By group", tuple(lines), groups.table)


def _parameter_sections(result: Estimate, level: float) -> list[Section]:
    kind = "posterior intervals, about the median" if result.inference == "bayes" else "bootstrap intervals"
    others = {"Coefficients": result.coefficients(level), "Priors": result.priors()}
    return [
        Section("Parameters", (f"{percent(level)} {kind}.",), result.parameters(level)),
        *(Section(title, table=table) for title, table in others.items() if len(table)),
        *([result.area.share_section(level)] if result.area else []),
    ]


def _comparisons(result: Estimate, comparison: pd.DataFrame, level: float, threads: int | None) -> list[Section]:
    older = Section(
        "Other estimators",
        ("The older estimators take removal and proficiency to be constant.",),
        result.compare_estimators(level, threads=threads),
    )
    return [
        comparison_section(comparison),
        *goodness_sections(result),
        *observed_sections(result),
        *(result.area.comparison_sections() if result.area else ()),
        fewer_than_found(older, "point", result.found),
    ]


def _threshold_sections(result: Estimate, groups: Groups | None) -> list[Section]:
    settings = result.settings
    if settings.threshold is None and settings.per is not None:
        raise InputError(f"{option('per')} belongs to a threshold. Give one too, as in {option('threshold', 10)}.")
    return [] if settings.threshold is None else result.threshold_sections(settings.threshold, settings.per, groups)


def _effect(result: Estimate, threads: int | None) -> TreatmentEffect | None:
    """Treatments are compared if the settings name their column, or a control."""
    settings = result.settings
    if settings.treatment is None and settings.control is None:
        return None
    site = result.site.before_fitting_shares()
    return compare_with(site, replace(settings, seed=result.seed), threads)


def treatments_contents(effect: TreatmentEffect, level: float) -> Contents:
    result = effect.estimate
    run = {"Site": result.site.name, "Level of intervals": level, "Treatments": effect.arms.heading}
    run |= {"Control": effect.control, "Design": effect.design, "Species": ", ".join(result.species) or "all"}
    return Contents(
        results=[effect.section(level)],
        fits=[*_parameter_sections(result, level), _steps_section(result, level)],
        comparisons=[],
        data=result.site.sections()[0],
        warnings=effect.warnings,
        provenance=effect.provenance,
        run=run | {"Inference": result.inference, "Seed": result.seed, "Replicates": result.replicates},
    )


def site_contents(
    result: Estimate,
    by: Names | None,
    period: Period | None,
    level: float,
    compared: bool = True,
    threads: int | None = None,
) -> Contents:
    groups = result.groups(by, period, level)
    comparison = result.compare() if compared else None
    results = [Section("Mortality", result.summary_section(level).lines, result.table(level=level))]
    results += [_group_section(groups, result.interval(level)[1], level)] if groups else []
    results += _threshold_sections(result, groups)
    effect = _effect(result, threads)
    results += [effect.section(level)] if effect else []
    guesses, warnings = (groups.guesses, groups.warnings) if groups else ([], [])
    run = {
        "Site": result.site.name,
        "Level of intervals": level,
        "Period start": result.period[0],
        "Period end": result.period[1],
    }
    run |= {"Species": ", ".join(result.species) or "all", "Fraction searched": result.fraction_searched}
    run |= {"Turbines may differ": result.run.unsearched.between_units, "Arrivals": result.run.arrivals}
    run |= {"Control": effect.control, "Design": effect.design} if effect else {}
    by_day = {} if result.run.arrivals == EVEN else {ARRIVALS: arrivals_table(result.run, level)}
    split_by = set(groups.columns if groups else ())
    if compared and result.site.species_column and result.found:
        split_by.add((result.site.covariates.of_finds.source, result.site.species_column))
    return Contents(
        results=results + result.rate_sections(level, groups),
        fits=[
            *_parameter_sections(result, level),
            _steps_section(result, level),
            _sources_section(result, level, threads),
        ],
        comparisons=[] if comparison is None else _comparisons(result, comparison, level, threads),
        data=result.site.sections()[0],
        long_tables=by_day | (headline.first_page_tables(result, level) if compared else {}),
        warnings=tuple(dict.fromkeys([*result.warnings, *warnings, *(effect.warnings if effect else ())])),
        provenance=(effect or result).provenance.after_using(split_by) + Provenance(guesses=tuple(guesses)),
        run=run | {"Inference": result.inference, "Seed": result.seed, "Replicates": result.replicates},
        choices=(
            *(() if comparison is None else better_models(comparison)),
            *(better_distances(result.area) if result.area else ()),
        ),
    )
