"""The sheet on which a workbook opens: a result's main figures, under plain headings with their units."""

from collections.abc import Mapping

import pandas as pd

from acmest.display import percent
from acmest.headings import CODED_COLUMNS, heading_for, words_for
from acmest.permits.status import PermitStatus
from acmest.report import headline
from acmest.report.contents import Contents
from acmest.report.pages import Result
from acmest.site.result import Estimate

_UNITS = {
    "efficiency": "chance",
    "p": "chance",
    "k": "factor",
    "bleed_through": "chance",
    "rate": "per day",
    "b": "per day",
    "median_days": "days",
    "mean_days": "days",
    "mu": "log days",
    "sigma": "log days",
}


def _interval(level: float, unit: str, low: str = "low", high: str = "high") -> dict[str, str]:
    brackets = f" ({unit})" if unit else ""
    return {low: f"{percent(level)} interval, low{brackets}", high: f"{percent(level)} interval, high{brackets}"}


def _headed(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Those of the columns that the table has, in the order of `headings`."""
    names = [name for name in headings if name in table]
    return table[names].set_axis([headings[name] for name in names], axis=1)


def _of_site(result: Estimate, contents: Contents, level: float) -> pd.DataFrame:
    rows = headline.rows_with_total(result, contents.long_tables.get(headline.BY_SIZE), level)
    headings = {"label": "Size class", "found": "Found (carcasses)", "point": "Estimated deaths (animals)"}
    summary = _headed(rows, headings | _interval(level, "animals"))
    if result.species:
        summary.insert(0, "Species", ", ".join(result.species))
    for name, divisor in headline.divisors_of(result).items():
        summary[f"Deaths {name[0].lower()}{name[1:]} (animals)"] = rows["point"] / divisor
    start, end = result.period
    return summary.assign(**{"From (date)": start, "To (date)": end})


def _of_permits(status: PermitStatus, level: float) -> pd.DataFrame:
    table = status.summary(level)
    headings = {name: heading_for(name) for name in status.permits[0].history.labels}
    headings |= {
        "years": "Time so far (years)",
        "found": "Found (carcasses)",
        "detection": "Detection (chance)",
        "bound": f"Deaths at most, with {percent(status.permits[0].standing.rules.level)} credibility (animals)",
        "limit": "Limit (animals)",
        "rate": "Deaths a year (animals)",
        **_interval(level, "animals a year", "rate_low", "rate_high"),
    }
    for trigger in ("long_term", "short_term", "reversion"):
        headings[trigger] = f"{words_for(trigger).capitalize()} trigger"
        table[trigger] = table[trigger].map({True: "fired", False: "not fired"}).fillna("not tested")
    return _headed(table, headings)


def _of_counts(table: pd.DataFrame, level: float) -> pd.DataFrame:
    ends = [name for name in table if heading_for(name).startswith(f"{percent(level)} ")]
    headings = {"count": "Found (carcasses)", "point": "Estimated deaths (animals)"}
    return _headed(table, headings | _interval(level, "animals", *ends))


def _of_parameters(table: pd.DataFrame, level: float) -> pd.DataFrame:
    worded = table.assign(unit=[_UNITS.get(name, "chance" if "_to_" in name else "") for name in table["parameter"]])
    for name in table.columns.intersection(CODED_COLUMNS):
        worded[name] = table[name].map(words_for)
    headings = {"group": "Group", "part": "Trial", "family": "Curve", "carcasses": "Placed (carcasses)"}
    headings |= {"parameter": "Figure", "unit": "Its unit", "estimate": "Estimate"}
    return _headed(worded, headings | _interval(level, "") | {"status": "Status"})


def _of_shares(table: pd.DataFrame, level: float) -> pd.DataFrame:
    headings = {"unit": "Turbine or plot", "size": "Size class", "found": "Found (carcasses)"}
    headings["share"] = "On searched ground (share of carcasses)"
    return _headed(table, headings | _interval(level, "share"))


def _of_treatments(table: pd.DataFrame, level: float) -> pd.DataFrame:
    headings = {name: heading_for(name) for name in table.loc[:, :"treatment"]}
    headings |= {"found": "Found (carcasses)", "turbine_nights": "Effort (turbine-nights)"}
    headings |= {"rate": "Deaths per turbine-night (animals)", "reduction": "Reduction (share of the control's deaths)"}
    return _headed(table, headings | _interval(level, "share", "reduction_low", "reduction_high"))


def _of_designs(table: pd.DataFrame, level: float) -> pd.DataFrame:
    headings = {
        "interval": "Between searches (days)",
        "turbine_share": "Turbines searched (share)",
        "plot": "Plot",
        "plot_radius": "Radius (m)",
        "area_share": "On searched ground (share of carcasses)",
        "trial_carcasses": "Trial (carcasses)",
        "detection": "Detection (chance)",
        **_interval(level, "chance", "detection_low", "detection_high"),
        "expected_finds": "Expected finds (carcasses)",
        "cv": "Expected error (share of the estimate)",
        "zero_bound": "Deaths at most, if none is found (animals)",
        "cost": "Cost (in the units of the prices)",
        "cheapest": "Cheapest that meets the target",
        "best_in_budget": "Most precise within the budget",
    }
    return _headed(table, headings)


_BY_TITLE = {
    "Mortality": _of_counts,
    "Parameters": _of_parameters,
    "Area shares": _of_shares,
    "Treatments": _of_treatments,
    "Frontier": _of_designs,
}


def summary_sheet(result: Result, contents: Contents, level: float) -> pd.DataFrame:
    if isinstance(result, Estimate):
        return _of_site(result, contents, level)
    if isinstance(result, PermitStatus):
        return _of_permits(result, level)
    main = contents.results[0]
    return _BY_TITLE[main.title](main.table, level)
