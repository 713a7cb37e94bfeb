"""The options that the app offers for each kind of analysis, with the words that explain them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from acmest.app.field import Field
from acmest.app.outcome import Offered
from acmest.headings import words_for
from acmest.model.families import FAMILIES


class Group(NamedTuple):
    title: str
    fields: list[Field]
    is_main: bool = False  # it is shown unfolded, since the answer says little without it


def _named(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def _curves(role: str) -> dict[str, str]:
    return {name: words_for(name) for name in FAMILIES[role]} | {"best": "whichever fits best"}


_TITLE = Field("title", "Title of the report", "text")
_LEVEL = Field("level", "Probability of the intervals", "number", "0.9 gives 90% intervals.", default="0.9")
_SEED = Field("seed", "Seed", "whole", "The same seed gives the same intervals.", default="1")
_MODELS = [
    Field(
        "persistence",
        "Curve of persistence",
        "choice",
        "It describes how long carcasses stay.",
        _curves("persistence"),
        "Weibull",
    ),
    Field(
        "proficiency",
        "Curve of searcher efficiency",
        "choice",
        "It describes how a carcass gets harder to find.",
        _curves("proficiency"),
        "as suits the trial",
    ),
    Field(
        "formulas",
        "Formulas, one to a line",
        "lines",
        "p ~ Cover lets efficiency depend on the column Cover, and l ~ Season lets persistence depend on Season.",
    ),
    Field(
        "inference",
        "Method for the intervals",
        "choice",
        "The posterior is steadier when a trial has few carcasses.",
        {"bayes": "posterior"},
        "bootstrap",
    ),
    Field("pool_sizes", "Use one fit for all size classes", "switch"),
]


def _reporting(replicates: int) -> Group:
    count = Field("replicates", "Replicates", "whole", "More give steadier intervals.", default=str(replicates))
    return Group("Intervals and report", [_LEVEL, count, _SEED, _TITLE])


def _selection(offered: Offered) -> list[Field]:
    return [
        Field(
            "species",
            "Only these species",
            "names",
            "Give their codes, with commas between.",
            _named(offered.species),
            "all",
        ),
        Field("size", "Only this size class", "choices", "", _named(offered.sizes), "all"),
    ]


def _of_site(offered: Offered) -> list[Group]:
    periods = _named(["week", "month", "year"])
    facility = [
        Field("turbines", "Turbines at the facility", "number", "It gives deaths per turbine."),
        Field("megawatts", "Capacity in megawatts", "number", "It gives deaths per megawatt."),
        Field("years", "Years that the searches stand for", "number", "It gives deaths per year."),
        Field(
            "fraction_searched",
            "Share of deaths at the searched turbines",
            "number",
            "Give 0.25 if you searched 10 of 40 turbines. The estimate then covers all 40.",
            default="1",
        ),
    ]
    split = [
        Field(
            "by",
            "Split by",
            "choices",
            "Choose at most two, counting the period.",
            _named(offered.splits),
            "nothing",
            2,
        ),
        Field("period", "Period", "choice", "", periods, "the whole season"),
        *_selection(offered),
    ]
    threshold = [
        Field("threshold", "Threshold", "number", "The result says how likely the deaths were to be above it."),
        Field(
            "per", "The threshold is", "choice", "", {"turbine": "per turbine", "megawatt": "per megawatt"}, "in total"
        ),
    ]
    treatments = [
        Field("treatment", "Column of treatments", "choice", "", _named(offered.treatments), "no comparison"),
        Field(
            "control", "Name of the control", "text", "The other treatments are compared with it.", default="control"
        ),
    ]
    timing = Field(
        "arrivals",
        "Timing of deaths",
        "choice",
        "Fit it if deaths came in a peak, as they do in migration.",
        {"fitted": "fitted to the finds"},
        "even between searches",
    )
    units = {"feet": "feet"}
    curves = {"best": "whichever fits best"} | {name: words_for(name) for name in ("gamma", "lognormal", "weibull")}
    shares = [
        Field(
            "area_family",
            "Curve of distances",
            "choice",
            "It describes how far from the turbine carcasses fall.",
            curves,
            "an average of the plausible ones",
        ),
        Field("distance_unit", "Unit of the carcasses' distances", "choice", "", units, "metres"),
        Field("plot_unit", "Unit of the plots", "choice", "", units, "metres"),
    ]
    return [
        Group("The facility", facility),
        Group("Splits and species", split),
        Group("A threshold", threshold),
        Group("Treatments, such as cut-in speeds", treatments),
        Group("Models", [*_MODELS, timing]),
        Group("Area shares", shares if offered.has_distances else []),
        _reporting(1000),
    ]


def _of_trial(offered: Offered) -> list[Group]:
    search = [
        Field("interval", "Days between searches", "number"),
        Field("count", "Carcasses found in one search", "numbers", "It gives the deaths behind that count."),
        Field("group", "Their class or group", "names", "Give it if the trial has several.", _named(offered.groups)),
    ]
    return [
        Group("From a count to deaths", search, is_main=True),
        Group("Species", _selection(offered)),
        Group("Models", _MODELS),
        _reporting(2000),
    ]


def _of_years(offered: Offered) -> list[Group]:
    permit = [
        Field("limit", "Limit of the permit", "number", "It is the most deaths that are allowed in all."),
        Field("annual_rate", "Deaths allowed in a year", "number", "It sets the short-term and reversion triggers."),
        Field("project", "Length of the permit in years", "whole", "It projects the deaths to the permit's end."),
    ]
    future = [
        Field(
            "detection",
            "Future detection",
            "numbers",
            "Give a chance, or a chance and its 95% interval, as in 0.3, 0.25, 0.35.",
            default="as in the last year",
        ),
        Field(
            "rho", "Future weight", "numbers", "0.5 means half a usual year's deaths.", default="as in the last year"
        ),
        Field(
            "risk",
            "Acceptable chance of the long-term trigger",
            "number",
            "It gives the least detection that keeps to that chance.",
        ),
    ]
    rules = [
        Field("level", "Credibility of the bound", "number", "The permit states it.", default="0.5"),
        Field("window", "Years in the short-term test", "whole", default="3"),
        Field("short_term_alpha", "Significance level of the short-term test", "number", default="0.01"),
        Field("reversion_factor", "Share of the annual rate for reversion", "number", default="0.6"),
        Field("reversion_alpha", "Significance level of reversion", "number", default="0.1"),
    ]
    which = [
        Field("species", "Only this species", "text", "", _named(offered.species), "all"),
        Field("facility", "Only this facility", "text", default="all"),
        Field("size", "Size class of the species", "text", "A year that comes from a site with no find needs it."),
    ]
    return [
        Group("The permit", permit, is_main=True),
        Group("The years to come", future),
        Group("The permit's rules", rules),
        Group("Which permit", which),
        Group("Report", [_SEED, _TITLE]),
    ]


def _of_design(offered: Offered) -> list[Group]:
    aims = [
        Field("group", "Design for", "choice", "", _named(offered.groups)),
        Field(
            "min_detection",
            "Least detection",
            "number",
            "0.25 asks for 90% confidence of finding a quarter of all deaths.",
        ),
        Field("max_cv", "Greatest error", "number", "0.2 asks for an expected error of 20% of the estimate."),
        Field("budget", "Budget", "number", "It gives the most precise design that costs no more."),
    ]
    choices = [
        Field("intervals", "Days between searches", "numbers", "Give several, with commas between."),
        Field("turbine_shares", "Shares of the turbines to search", "numbers"),
        Field("area_shares", "Area shares", "numbers", "Each is the share of carcasses that fall on searched ground."),
        Field("trial_sizes", "Carcasses in the trials", "numbers", default="as in this site's"),
    ]
    season = [
        Field("turbines", "Turbines at the facility", "whole"),
        Field("span", "Days in the season", "number"),
        Field("deaths", "Deaths expected in the season", "number"),
    ]
    costs = [
        Field("search_cost", "Price of one search of one turbine", "number", default="1"),
        Field(
            "area_cost",
            "Added price for all of its ground",
            "number",
            "It is multiplied by the area share.",
            default="0",
        ),
        Field("carcass_cost", "Price of one trial carcass", "number", default="0"),
    ]
    return [
        Group("What the searches must achieve", aims if offered.groups else aims[1:], is_main=True),
        Group("Designs to compare", choices),
        Group("The coming season", season),
        Group("Prices", costs),
        Group("Report", [_TITLE]),
    ]


_OF_SECTIONS = {"site": _of_site, "trial": _of_trial, "years": _of_years, "design": _of_design}
_EVERYTHING = Offered(groups=["any"], has_distances=True)


def groups_of(section: str, offered: Offered) -> list[Group]:
    groups = []
    for group in _OF_SECTIONS[section](offered):
        fields = [replace(each, default=offered.defaults.get(each.name, each.default)) for each in group.fields]
        groups += [group._replace(fields=fields)] if fields else []
    return groups


def fields_of(section: str) -> dict[str, Field]:
    """By name: all that the section can have."""
    return {each.name: each for group in groups_of(section, _EVERYTHING) for each in group.fields}
