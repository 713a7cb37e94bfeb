"""Options that several commands share, and the parsing of their values."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Option

import acmest as ac
from acmest import limits
from acmest.errors import InputError, warn

if TYPE_CHECKING:
    from acmest.records.settings import ByClass

Value = TypeVar("Value")

Json = Annotated[bool, Option("--json", help="Print JSON for programs.")]
Level = Annotated[float, Option(help="The probability of the intervals.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Threads = Annotated[int | None, Option(help="Threads to use [default: all cores].")]
Report = Annotated[Path | None, Option(help="Write an HTML report to this file.")]
Title = Annotated[str | None, Option(help="The report's title.")]
Export = Annotated[Path | None, Option(help="Write the main table to a .csv file, or all tables to an .xlsx file.")]
Plot = Annotated[Path | None, Option(help="Draw a plot in this .png, .svg or .pdf file.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")]
Checkpoint = Annotated[Path | None, Option(help="Keep results in this folder as they come, and resume from it.")]
Progress = Annotated[bool | None, Option("--progress/--no-progress", help="Show progress [default: in a terminal].")]

SettingsFile = Annotated[Path | None, Option(help="A TOML file of options [default: the site's acmest.toml].")]
Group = Annotated[
    list[str] | None, Option(metavar="LEVEL", help="The class and levels to use, if the fit has several.")
]
Kind = Annotated[str, Option(help="The kind of mortality interval: hpd, symmetric or upper.")]
Prior = Annotated[str | None, Option(metavar="SHAPE,RATE", help="A Gamma prior for deaths per day [default: 0.5,0].")]
Mix = Annotated[bool, Option("--mix/--no-mix", help="Mix the trial's uncertainty into mortality; the paper does not.")]

_LONGEST_RANGE = 1_000_000


def names(values: list[str] | None) -> list[str]:
    """From repeats of an option, or commas within it."""
    return [name.strip() for value in values or () for name in value.split(",") if name.strip()]


def number(option: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{option}: {text!r} is not a number.")


def numbers(option: str, values: list[str] | str | None) -> list[float]:
    """A list such as 1,2,7, in which 1:14 or 0.1:1:0.1 is a range that includes its ends."""
    listed = []
    for item in names([values] if isinstance(values, str) else values):
        first, *rest = (number(option, part) for part in item.split(":", 2))
        last, step = (*rest, 1.0)[:2] if rest else (first, 1.0)
        if step <= 0 or last < first:
            raise InputError(f"{option}: {item!r} is not a range. Write FIRST:LAST or FIRST:LAST:STEP, rising.")
        limits.require_within((last - first) / step, _LONGEST_RANGE, f"{option}: values", "Use a larger step.")
        listed += [round(first + i * step, 12) if i else first for i in range(int((last - first) / step + 1e-9) + 1)]
    return listed


def pair(option: str, text: str) -> tuple[float, float]:
    if len(parts := text.split(",")) != 2:
        raise InputError(f"{option} takes two numbers with a comma between them, not {text!r}.")
    return number(option, parts[0]), number(option, parts[1])


def assignments(option: str, values: list[str] | None) -> dict[str, str]:
    if faulty := [value for value in values or () if "=" not in value]:
        raise InputError(f"{option} takes NAME=VALUE, not {faulty[0]!r}.")
    given: dict[str, str] = {}
    for name, text in (map(str.strip, each.split("=", 1)) for each in values or ()):
        if given.get(name, text) != text:
            twice = f"{option} {name} is given twice, as {given[name]} and as {text}."
            if option == "--published":
                raise InputError(f"{twice} Keep one, or give each its size class, as in bat:{name}={text}.")
            warn([f"{twice} Only the last counts."])
        given[name] = text
    return given


def selections(option: str, values: list[str]) -> dict[str, list[str]]:
    """Repeats of one heading add to its values."""
    selected: dict[str, list[str]] = {}
    for value in values:
        for heading, text in assignments(option, [value]).items():
            selected.setdefault(heading, []).append(text)
    return selected


def by_name_and_class(
    option: str, values: list[str] | None, parse: Callable[[str, str], Value]
) -> "dict[str, ByClass[Value]]":
    """k=0.7 for every class, or bat:k=0.7 for one."""
    given: dict[str, dict[str, Value]] = {}
    for target, text in assignments(option, values).items():
        size, _, name = target.rpartition(":")
        name = "bleed_through" if name == "B" else name.replace("-", "_")
        given.setdefault(name, {})[size or "*"] = parse(option, text)
    return {name: by_class["*"] if list(by_class) == ["*"] else by_class for name, by_class in given.items()}


def gamma_prior(text: str | None) -> "ac.Gamma | None":
    return ac.Gamma(*pair("--prior", text)) if text else None
