"""What the terminal, the exports and the report say about a sweep of search designs."""

from collections.abc import Sequence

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
_CHOICES = {
    "cheapest": "Cheapest to meet the target",
    "best_in_budget": "Best within the budget",
}


def _section(title: str, sentence: str, designs: pd.DataFrame) -> Section:
    shown = [name for name in _SHOWN if name in designs]
    return Section(title, (sentence,), designs, shown=shown, headings=_SHOWN)


def _described(design: pd.Series, turbines: int) -> str:
    searched = plural(round(design["turbine_share"] * turbines), "turbine")
    days = "day" if design["interval"] == 1 else f"{design['interval']:g} days"
    return (
        f"Search {searched} of {turbines:,} every {days}, on ground that holds {100 * design['area_share']:.3g}% of "
        f"their carcasses. That finds {100 * design['detection']:.3g}% of the deaths, gives an estimate whose expected "
        f"error is {design['cv']:.0%}, and costs {figure(float(design['cost']))}."
    )


def _choice_section(designs: pd.DataFrame, column: str) -> Section:
    chosen = designs[designs[column]]
    if chosen.empty:
        return Section(_CHOICES[column], ("No design does.",))
    return _section(_CHOICES[column], _described(chosen.iloc[0], designs.attrs["turbines"]), chosen)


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


def design_lead(designs: pd.DataFrame) -> str:
    """The design that was asked for, or else the range on offer."""
    turbines = designs.attrs["turbines"]
    for column, title in _CHOICES.items():
        if column in designs and designs[column].any():
            return f"{title}: {_described(designs[designs[column]].iloc[0], turbines)}"
    frontier = designs[designs["frontier"]].sort_values("cost")
    cheapest = frontier.iloc[0]
    dearest = frontier.iloc[-1]
    unmet = "No design gives what was asked for. " if designs.columns.isin(_CHOICES).any() else ""
    return (
        f"{unmet}The cheapest design costs {figure(float(cheapest['cost']))}, and leaves an expected error of "
        f"{cheapest['cv']:.0%} in the estimate. The most precise costs {figure(float(dearest['cost']))}, and leaves "
        f"{dearest['cv']:.0%}."
    )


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
