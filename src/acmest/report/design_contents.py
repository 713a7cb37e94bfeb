"""What the terminal, the exports and the report say about a sweep of search designs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from acmest.display import Section, figure, percent, plural
from acmest.records.provenance import Provenance
from acmest.report.contents import Contents

FRONTIER = "Frontier"
ALL_DESIGNS = "Table"
_SHOWN = {
    "interval": "Days",
    "turbine_share": "Turbines",
    "plot": "Plot",
    "plot_radius": "Radius",
    "area_share": "Area",
    "trial_carcasses": "Trial",
    "detection": "Detection",
    "detection_low": "Low",
    "detection_high": "High",
    "expected_finds": "Finds",
    "cv": "CV",
    "zero_bound": "Bound",
    "cost": "Cost",
}


class _Choice(NamedTuple):
    title: str  # short enough to name a sheet
    subject: str


_CHOICES = {
    "cheapest": _Choice("Cheapest to meet the target", "The cheapest design that meets the target"),
    "best_in_budget": _Choice("Best within the budget", "The most precise design within the budget"),
}


def _section(title: str, sentence: str, designs: pd.DataFrame) -> Section:
    shown = [name for name in _SHOWN if name in designs]
    return Section(title, (sentence,), designs, shown=shown, headings=_SHOWN)


def _described(subject: str, design: pd.Series, turbines: int) -> str:
    searched = round(design["turbine_share"] * turbines)
    days = "day" if design["interval"] == 1 else f"{design['interval']:g} days"
    return (
        f"{subject} searches {searched:,} of {plural(turbines, 'turbine')} every {days}, on ground that holds "
        f"{100 * design['area_share']:.3g}% of their carcasses. It finds {100 * design['detection']:.3g}% of the "
        f"deaths, leaves an expected error of {design['cv']:.0%} in the estimate, and costs "
        f"{figure(float(design['cost']))}."
    )


def _choice_section(designs: pd.DataFrame, column: str) -> Section:
    title, subject = _CHOICES[column]
    chosen = designs[designs[column]]
    if chosen.empty:
        return Section(title, ("No design does.",))
    return _section(title, _described(subject, chosen.iloc[0], designs.attrs["turbines"]), chosen)


def _frontier_section(designs: pd.DataFrame) -> Section:
    aims = designs.attrs
    about = (
        f"Of {plural(len(designs), 'design')}, these are more precise than any cheaper one, for {aims['deaths']:g} "
        f"deaths at {plural(aims['turbines'], 'turbine')} in {aims['span']:g} days. Days is the time between searches, "
        "Turbines the share of them that is searched, and Area the area share. Low and High are the "
        f"{percent(aims['level'])} interval of detection. CV is the expected error of the estimate, as a share of it. "
        "Bound is the most deaths credible if none is found."
    )
    if aims["unit_cv"]:
        about += f" Turbines' rates of death differ with a CV of {aims['unit_cv']:.2g}."
    return _section(FRONTIER, about, designs[designs["frontier"]].sort_values("cost"))


def design_lead(contents: Contents) -> tuple[str, list[Section]]:
    """The sentence that gives the design that was asked for, or else the range on offer; and the sections after it."""
    frontier, *choices = contents.results
    if met := next((section for section in choices if section.table is not None), None):
        others = [section for section in choices if section is not met]
        return met.lines[0], [replace(met, lines=()), *others, frontier]
    assert frontier.table is not None
    cheapest = frontier.table.iloc[0]
    dearest = frontier.table.iloc[-1]
    unmet = "No design gives what was asked for. " if choices else ""
    lead = (
        f"{unmet}The cheapest design costs {figure(float(cheapest['cost']))}, and leaves an expected error of "
        f"{cheapest['cv']:.0%} in the estimate. The most precise costs {figure(float(dearest['cost']))}, and leaves "
        f"{dearest['cv']:.0%}."
    )
    return lead, [frontier]


def design_contents(designs: pd.DataFrame, of_fit: Sequence[str] = ()) -> Contents:
    """Of a table from `sweep_designs`. `of_fit` are the warnings of the fit behind it."""
    facts = {name.replace("_", " ").capitalize(): value for name, value in designs.attrs.items() if name != "warnings"}
    choices = [_choice_section(designs, column) for column in _CHOICES if column in designs]
    return Contents(
        results=[_frontier_section(designs), *choices],
        fits=[],
        comparisons=[],
        data=Section("Data"),
        warnings=tuple(dict.fromkeys([*of_fit, *designs.attrs["warnings"]])),
        provenance=Provenance(),
        run=facts,
        long_tables={ALL_DESIGNS: designs},
    )
