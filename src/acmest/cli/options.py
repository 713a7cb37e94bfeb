"""Options that several commands share, and the parsing of their values."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from acmest import limits
from acmest.errors import InputError

Json = Annotated[bool, Option("--json", help="Print JSON for programs.")]
Level = Annotated[float, Option(help="The probability of the intervals.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Replicates = Annotated[int, Option(help="Bootstrap replicates.")]
Threads = Annotated[int | None, Option(help="Threads to use [default: all cores].")]
Report = Annotated[Path | None, Option(help="Write an HTML report to this file.")]
Export = Annotated[Path | None, Option(help="Write the main table to a .csv file, or all tables to an .xlsx file.")]
Plot = Annotated[Path | None, Option(help="Draw a plot in this .png, .svg or .pdf file.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")]
Checkpoint = Annotated[Path | None, Option(help="Keep results in this folder as they come, and resume from it.")]
Progress = Annotated[bool | None, Option("--progress/--no-progress", help="Show progress [default: in a terminal].")]

Persistence = Annotated[str, Option(help="exponential, weibull, lognormal, loglogistic, or best (by AICc).")]
Proficiency = Annotated[str | None, Option(help="age_decay, logistic, search_decay, or best (by AICc).")]
Fix = Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable.")]
Species = Annotated[list[str] | None, Option(help="Keep only this species. Repeatable.")]
Kind = Annotated[str, Option(help="The kind of mortality interval: hpd, symmetric or upper.")]
Prior = Annotated[str | None, Option(metavar="SHAPE,RATE", help="A Gamma prior for deaths per day [default: 0.5,0].")]
Mix = Annotated[bool, Option("--mix/--no-mix", help="Mix the trial's uncertainty into mortality; the paper does not.")]

DateOrder = Annotated[str | None, Option(help="mdy or dmy, for dates such as 3/4/2021 that fit both.")]
Zone = Annotated[str | None, Option(help="The trial's time zone, to count clock changes [default: wall clock].")]
IgnoreTime = Annotated[bool, Option("--ignore-time", help="Put every trial event at noon.")]
Blind = Annotated[bool, Option("--blind/--no-blind", help="Whether searchers were unaware of earlier finds.")]
Tables = Annotated[
    list[str] | None,
    Option(
        "--table", metavar="ROLE=PATH", help="The schedule, carcasses, area, trial, efficiency or persistence table."
    ),
]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADING", help="Override a guessed column, as in size=SizeClass."),
]
PersistenceUnit = Annotated[str, Option(help="days or hours, in the persistence table.")]
Fraction = Annotated[float, Option("--fraction-searched", help="The share of the site's deaths at the searched units.")]
PersistenceBy = Annotated[list[str] | None, Option(help="Split persistence by this column too. Repeatable.")]
ProficiencyBy = Annotated[list[str] | None, Option(help="Split proficiency by this column too. Repeatable.")]
PoolSizes = Annotated[bool, Option("--pool-sizes", help="Use one fit for all size classes.")]
Size = Annotated[list[str] | None, Option(help="Keep only this size class. Repeatable.")]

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
    return {name.strip(): value.strip() for name, value in (each.split("=", 1) for each in values or ())}


def parameter_name(text: str) -> str:
    return "bleed_through" if text == "B" else text.replace("-", "_")


def fixed(values: list[str] | None) -> dict[str, Any]:
    """k=0.7 for every class, or bat:k=0.7 for one."""
    held: dict[str, Any] = {}
    for target, text in assignments("--fix", values).items():
        size, _, name = target.rpartition(":")
        name, value = parameter_name(name), number("--fix", text)
        if name in held and isinstance(held[name], dict) != bool(size):
            raise InputError(f"--fix: give {name} either once for all classes, or class by class.")
        held[name] = held.get(name, {}) | {size: value} if size else value
    return held


def reading(tables: list[str] | None, columns: list[str] | None, **others: Any) -> dict[str, Any]:
    """The arguments of `read_site`."""
    from acmest.checks import one_of
    from acmest.io.field.roles import ROLES

    given = {one_of("--table's role", role, ROLES): path for role, path in assignments("--table", tables).items()}
    roles = {role.replace("-", "_"): text for role, text in assignments("--column", columns).items()}
    return (
        given
        | others
        | {"columns": {role: names([text]) if role in ("units", "searches") else text for role, text in roles.items()}}
    )
