"""The flags that fill a `Settings` record. Each is declared once, for every command that takes it."""

import functools
import inspect
from collections.abc import Callable
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar

from typer import Option
from typer.models import OptionInfo

from acmest.cli import options as opt
from acmest.errors import InputError, listing, warn

if TYPE_CHECKING:
    from acmest.records.settings import ByClass

Value = TypeVar("Value")
Many = list[str] | None
Parser = Callable[[Any], Any]  # from what Typer gives, to a setting


def _by_class(values: list[str], convert: Callable[[list[str]], Value]) -> "ByClass[Value]":
    """Each value is for every class, or as in bat:lognormal for one."""
    classes: dict[str, list[str]] = {}
    for value in values:
        size, _, text = value.rpartition(":")
        classes.setdefault(size.strip() or "*", []).append(text)
    converted = {size: convert(texts) for size, texts in classes.items()}
    return converted["*"] if list(converted) == ["*"] else converted


def _last(values: list[str]) -> str:
    if len(set(values)) > 1:
        warn([f"Of {listing(values)}, only the last counts. For one size class, write CLASS:{values[0]}."])
    return values[-1].strip()


def _families(values: list[str]) -> "ByClass[str]":
    return _by_class(values, _last)


def with_class(values: list[str]) -> "ByClass[str]":
    """bat:gamma or bat=gamma."""
    return _families([value.replace("=", ":", 1) for value in values])


def _yes_no_or_auto(values: list[str]) -> bool | str:
    choices: dict[str, bool | str] = {"auto": "auto", "yes": True, "true": True, "no": False, "false": False}
    if (word := values[-1].strip().lower()) not in choices:
        raise InputError(f"--heterogeneity takes auto, yes or no. To hold it, give --fix heterogeneity={word}.")
    return choices[word]


def _splits(values: list[str]) -> "ByClass[list[str]]":
    return _by_class(values, opt.names)


def _columns(values: list[str]) -> dict[str, str | list[str]]:
    roles = {role.replace("-", "_"): text for role, text in opt.assignments("--column", values).items()}
    return {role: opt.names([text]) if role.endswith(("units", "searches")) else text for role, text in roles.items()}


def _fixed(values: list[str]) -> "dict[str, ByClass[float]]":
    return opt.by_name_and_class("--fix", values, opt.number)


def _published(values: list[str]) -> "dict[str, ByClass[list[float]]]":
    return opt.by_name_and_class(
        "--published", values, lambda flag, text: [opt.number(flag, x) for x in text.split(",")]
    )


class Flag(NamedTuple):
    kind: type | UnionType
    option: OptionInfo
    parse: Parser = lambda value: value


def _flag(
    kind: type | UnionType, text: str, *names: str, parse: Parser | None = None, metavar: str | None = None
) -> Flag:
    option = Option(*names, help=text, metavar=metavar, show_default=False)
    return Flag(kind | None, option, parse) if parse else Flag(kind | None, option)


_FAMILY = "[CLASS:]FAMILY"
_COLUMN = "[CLASS:]COLUMN"
FLAGS = {
    "by": _flag(Many, "Split the total by this column. Give at most two.", parse=opt.names, metavar="COLUMN"),
    "period": _flag(
        str,
        "Split by week, month, year, or the dates that start periods.",
        parse=lambda text: opt.names([text]) if text[:1].isdigit() else text,
    ),
    "threshold": _flag(float, "Say how likely the deaths were to be above this number."),
    "per": _flag(str, "Take the threshold per turbine or per megawatt.", metavar="turbine|megawatt"),
    "treatment": _flag(str, "Compare the treatments in this column [default: Treatment].", metavar="COLUMN"),
    "control": _flag(str, "The treatment that the others are compared with [default: control].", metavar="NAME"),
    "default_treatment": _flag(str, "The treatment of any night that has none.", metavar="NAME"),
    "pool_effects": _flag(bool, "Give all size classes one reduction.", "--pool-effects/--no-pool-effects"),
    "fraction_searched": _flag(float, "The share of the site's deaths at the searched units [default: 1]."),
    "between_units": _flag(
        bool,
        "Allow for unsearched turbines that differ from the searched ones [default: yes].",
        "--between-units/--no-between-units",
    ),
    "arrivals": _flag(
        str,
        "When deaths occur: even (the default), fitted to the finds, or a table of dates and relative deaths.",
        metavar="even|fitted|PATH",
    ),
    "species": _flag(Many, "Keep only this species. Repeatable.", parse=opt.names, metavar="CODE"),
    "size": _flag(Many, "Keep only this size class. Repeatable.", metavar="CLASS"),
    "persistence": _flag(
        Many, "exponential, weibull (the default), lognormal, loglogistic, or best.", parse=_families, metavar=_FAMILY
    ),
    "proficiency": _flag(Many, "age_decay, logistic, search_decay, or best.", parse=_families, metavar=_FAMILY),
    "formulas": _flag(
        Many, 'Such as "p ~ Visibility", for p, k, l, s or a. Repeatable.', "--formula", metavar="[CLASS:]FORMULA"
    ),
    "persistence_by": _flag(Many, "Split persistence by this column too. Repeatable.", parse=_splits, metavar=_COLUMN),
    "proficiency_by": _flag(Many, "Split proficiency by this column too. Repeatable.", parse=_splits, metavar=_COLUMN),
    "pool_sizes": _flag(bool, "Use one fit for all size classes.", "--pool-sizes/--no-pool-sizes"),
    "fixed": _flag(
        Many, "Hold a parameter at a value. Repeatable.", "--fix", parse=_fixed, metavar="[CLASS:]NAME=VALUE"
    ),
    "heterogeneity": _flag(
        Many,
        "Allow for carcasses that differ in how easily they are seen [default for a site: auto].",
        parse=lambda values: _by_class(values, _yes_no_or_auto),
        metavar="[CLASS:]auto|yes|no",
    ),
    "inference": _flag(str, "bootstrap (the default), or bayes: the posterior, which is steadier for small trials."),
    "priors": _flag(
        Many,
        'Replace a prior of --inference bayes, as in "k=beta(7, 3)". Repeatable.',
        "--parameter-prior",
        parse=lambda values: opt.by_name_and_class("--parameter-prior", values, lambda _, text: text),
        metavar="[CLASS:]NAME=PRIOR",
    ),
    "area_family": _flag(
        Many,
        'Of distances: average (the default), best, one such as gamma, or a distribution such as "weibull(2, 40)".',
        parse=with_class,
        metavar=_FAMILY,
    ),
    "borrow": _flag(
        Many, "Use another class's distances, or those of all. Repeatable.", parse=with_class, metavar="[CLASS:]LENDER"
    ),
    "equal_turbines": _flag(
        bool,
        "Fit distances as dwp does, taking all turbines to kill equally [default: no].",
        "--equal-turbines/--no-equal-turbines",
    ),
    "published": _flag(
        Many,
        "A rate from a report, in place of a trial: efficiency, k, daily_persistence, mean_days, median_days or shape.",
        parse=_published,
        metavar="[CLASS:]NAME=VALUE,LOW,HIGH",
    ),
    "published_level": _flag(float, "The probability of the published intervals [default: 0.95]."),
    "turbines": _flag(float, "The site's turbines, for deaths per turbine."),
    "megawatts": _flag(float, "Its capacity, for deaths per MW."),
    "years": _flag(float, "The years that the searches stand for, for deaths per year."),
    "replicates": _flag(int, "Replicates, or posterior draws [default: 1000 for a site, else 2000]."),
    "seed": _flag(int, "The same seed gives the same result [default: 1]."),
    "level": _flag(float, "The probability of the intervals [default: 0.9]."),
    "tables": _flag(
        Many,
        "The schedule, carcasses, area, plots, turbine_points, trial, efficiency, persistence or treatments table.",
        "--table",
        parse=functools.partial(opt.assignments, "--table"),
        metavar="ROLE=PATH",
    ),
    "columns": _flag(
        Many, "Override a guessed column, as in size=SizeClass.", "--column", parse=_columns, metavar="ROLE=HEADING"
    ),
    "ignore_columns": _flag(
        Many, "Take this column as a mere label. Repeatable.", "--ignore-column", metavar="HEADING"
    ),
    "missing": _flag(
        Many, "A code, such as -999, that stands for an empty cell. Repeatable.", metavar="[HEADING=]CODE"
    ),
    "keep": _flag(
        Many,
        "Read only the rows with this value, as in Status=dead. Repeatable.",
        parse=functools.partial(opt.selections, "--keep"),
        metavar="HEADING=VALUE",
    ),
    "drop": _flag(
        Many,
        "Leave out the rows with this value. Repeatable.",
        parse=functools.partial(opt.selections, "--drop"),
        metavar="HEADING=VALUE",
    ),
    "check_days": _flag(
        str,
        "For a persistence trial with one time for each carcass: the days between checks, or ages such as 1,2,4,7.",
        parse=functools.partial(opt.numbers, "--check-days"),
        metavar="DAYS",
    ),
    "round_days": _flag(int, "The days that a round of searches takes, if the schedule lists only its first."),
    "clearing": _flag(
        Many,
        "unit, if each unit's first search clears it; or a date whose search clears the ground for a new season.",
        parse=opt.names,
        metavar="unit|DATE",
    ),
    "distance_unit": _flag(str, "metres (the default) or feet, for the finds' distances."),
    "plot_unit": _flag(str, "metres (the default) or feet, for the plots."),
    "date_order": _flag(str, "mdy or dmy, for dates such as 3/4/2021 that fit both."),
    "persistence_unit": _flag(str, "days (the default) or hours, in the persistence table."),
    "tz": _flag(str, "The trial's time zone, to count clock changes [default: wall clock]."),
    "ignore_time": _flag(bool, "Put every trial event at noon.", "--ignore-time/--no-ignore-time"),
    "blind": _flag(bool, "Whether searchers were unaware of earlier finds [default: blind].", "--blind/--no-blind"),
}
OF_READING = ("published", "published_level", *list(FLAGS)[list(FLAGS).index("tables") :])


def with_settings(*keys: str, without: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of `keys` (default: all) in place of its parameter `given`, which gets their record."""
    flags = {key: FLAGS[key] for key in keys or FLAGS if key not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapped(**values: object) -> None:
            from acmest.records.settings import Settings

            typed = {key: values.pop(key) for key in flags}
            given = {key: flags[key].parse(value) for key, value in typed.items() if value not in (None, [])}
            command(given=Settings(**given), **values)

        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            by_keyword = parameter.replace(kind=parameter.KEYWORD_ONLY)
            if parameter.name != "given":
                parameters.append(by_keyword)
                continue
            for key, flag in flags.items():
                parameters.append(
                    by_keyword.replace(name=key, default=None, annotation=Annotated[flag.kind, flag.option])
                )
        wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapped

    return decorate
