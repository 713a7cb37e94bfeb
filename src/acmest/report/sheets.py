"""A result's workbook: its summary, a guide to the sheets, and then every table under the names that programs use."""

import pandas as pd

from acmest.display import plural
from acmest.headings import heading_for
from acmest.io.stored.export import run_table
from acmest.io.tables.sources import GUIDE, GUIDE_HEADINGS, SUMMARY
from acmest.report.contents import Contents
from acmest.report.pages import Result
from acmest.report.summary_sheet import summary_sheet

_BY_DAY_OF_DEATH = "Each death counts on the day when it probably occurred, and not on the day of the find."
_HOLDS = {
    SUMMARY: "The main figures, as the report gives them first, but not rounded.",
    "Mortality": "The estimated deaths of all size classes together, with their interval.",
    "By group": "The estimated deaths in each group of the split that was asked for.",
    "Deaths by size class": "The estimated deaths of each size class.",
    "Deaths by species": "The estimated deaths of each species that was found. Others may have died.",
    "Deaths by week": f"The estimated deaths in each week. {_BY_DAY_OF_DEATH}",
    "Deaths by month": f"The estimated deaths in each month. {_BY_DAY_OF_DEATH}",
    "Deaths by year": f"The estimated deaths in each year. {_BY_DAY_OF_DEATH}",
    "Deaths in each day": "The expected deaths of each size class in each day of the season.",
    "Rates": "The deaths per turbine, megawatt or year. For a permit, the expected deaths a year.",
    "Rates by group": "Each group's deaths, divided by its own turbines, megawatts or years.",
    "Threshold": "The chance that the deaths were above the threshold.",
    "Threshold by group": "The chance that each group's deaths were above the threshold.",
    "Treatments": "Each treatment's rate of deaths, and how far it is below the control's.",
    "Probabilities": "The chance that each treatment cuts deaths by at least the share that was asked for.",
    "Effort and detection": "The chance that a carcass passes each step on the way to being found.",
    "Sources of uncertainty": "How much of the interval's width comes from the count, each trial and the like.",
    "Reduction factor": "The share of carcasses that is ever found, and the share that is found at the first search.",
    "Parameters": "The figures that were fitted to the trials, such as searcher efficiency, with their intervals.",
    "Coefficients": "The fitted effect of each term in a formula.",
    "Priors": "What was assumed of each parameter before the trial was seen.",
    "Area shares": "The share of each unit's carcasses that fall on its searched ground.",
    "Distance families": "The curves that were fitted to the carcasses' distances, and the weight that each was given.",
    "Model comparison": "The models that could describe the trials. A lower AICc marks a better one.",
    "Tests": "Whether the trial gives evidence for each refinement of the model. A small p-value says that it does.",
    "Goodness of fit": "The trial's finds beside those that the model expects. A z beyond about 2 marks a poor fit.",
    "Persistence as observed": "The share of trial carcasses that remained at each age in days, with no model assumed.",
    "Other estimators": "What the older estimators give for the same data. They are for comparison only.",
    "Permits": "Each permit's figures and decisions.",
    "Year by year": "Each year's count and detection, and the bound and the decisions as they stood after it.",
    "Projection": "The deaths and the bound expected by each future year, and the chance of passing the limit.",
    "Monitoring needed": "The least detection that holds the chance of the long-term trigger to the risk asked for.",
    "Cheapest design": "The cheapest search design that reaches the detection needed.",
    "Decisions and settings": "Each permit's figures and decisions, with the limits and levels that were used.",
    "Check on the weights": "Whether the counts are in proportion to the years' weights. A small p-value says not.",
    "Frontier": "The search designs that are more precise than any cheaper one.",
    "Cheapest to meet the target": "The cheapest search design that meets the target.",
    "Best within the budget": "The most precise search design within the budget.",
    "Table": "Every search design that was compared.",
    "Rows left out": "The rows of the input that do not count, each with its reason.",
    "Not used": "The files, sheets and columns of the input that played no part.",
    "Run": "The options, the seed and the version of acmest, with which to repeat the run.",
}
_MEANINGS = {
    "found": "carcasses found",
    "point": "estimated deaths",
    "median": "the middle of the likely values",
    "low": "the low end of the interval",
    "high": "the high end of the interval",
    "detection": "the chance that a death is found",
    "rho": "the year's weight",
    "cv": "the expected error, as a share of the estimate",
    "bound": "the most deaths that are credible",
}


def _key(table: pd.DataFrame) -> str:
    """What the headings mean, where they do not say it themselves."""
    entries = []
    for name in map(str, table.columns):
        meaning = _MEANINGS.get(name) or heading_for(name)
        if meaning.casefold() != name.replace("_", " ").casefold():
            entries.append(f"{name}: {meaning}")
    return "; ".join(entries)


def _guide(tables: dict[str, pd.DataFrame], warnings: int) -> pd.DataFrame:
    of_warnings = "It is empty, since there are no warnings."
    if warnings:
        of_warnings = f"{plural(warnings, 'warning')}, which you should read before you quote any figure."
    holds = _HOLDS | {"Warnings": of_warnings}
    rows = [(title, holds.get(title, ""), _key(table)) for title, table in tables.items()]
    return pd.DataFrame(rows, columns=GUIDE_HEADINGS)


def sheets_of(result: Result, contents: Contents, level: float) -> dict[str, pd.DataFrame]:
    summary = {SUMMARY: summary_sheet(result, contents, level)}
    tables = contents.with_bare_names().tables() | {"Run": run_table(contents.run)}
    return summary | {GUIDE: _guide(summary | tables, len(contents.warnings))} | tables
