"""How results show themselves: as sections of sentences and tables, for a terminal, a notebook or the report."""

import html
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from acmest.headings import CODED_COLUMNS, heading_for, words_for

if TYPE_CHECKING:
    import pandas as pd

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FIGURES = re.compile(r"[-\d.,%]+( \(?[\d.,%]+)?( to [\d.,%]+\)?)?")  # a number, an interval, or both
_OF_DEATHS = re.compile(r"point|median|mean|(low|high)[\d.]*")
_DECIMALS = dict.fromkeys(("loglik", "aicc", "delta_aicc", "z", "expected", "deviance", "deaths_mean"), 1)
_DECIMALS |= dict.fromkeys(("p_value", "p_exceed", "p_trigger", "due", "fires", "false_alarms", "misses", "beyond"), 3)


def printable(text: object) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal."""
    return _CONTROLS.sub(lambda found: found.group().encode("unicode_escape").decode(), str(text))


def figure(value: object) -> str:
    """A cell, with as many digits as a reader can use."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return printable(value).replace("\n", " ")
    if math.isinf(value):
        return "no limit"
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e12 else f"{value:.3g}"


def plural(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def carcasses(count: int) -> str:
    return plural(count, "carcass", "carcasses")


def deaths(value: float) -> str:
    return f"{value:,.0f}" if 9.95 <= value < 1e12 else f"{value:.2g}"


def titled(title: str, message: str) -> str:
    """A message about one class, or about all carcasses if there is no title."""
    return f"Class {title}: {message}" if title else message


def percent(level: float) -> str:
    return f"{100 * level:.4g}%"


def _cells(name: str, values: list[object], of_deaths: bool) -> list[str]:
    """`of_deaths` says that the table is one of estimated deaths."""

    def cell(value: object) -> str:
        if isinstance(value, str) and name in CODED_COLUMNS:
            return figure(words_for(value))
        if isinstance(value, int) and name == "year":
            return str(value)
        if not isinstance(value, float) or not math.isfinite(value):
            return figure(value)
        if of_deaths and _OF_DEATHS.fullmatch(name):
            return deaths(value)
        if name in ("p_value", "weight") and 0 < value < 0.001:
            return "<0.001"
        return f"{value:,.{_DECIMALS[name]}f}" if name in _DECIMALS else figure(value)

    return list(map(cell, values))


class ShownColumn(NamedTuple):
    heading: str
    cells: list[str]
    is_figures: bool


@dataclass(frozen=True, eq=False)
class Section:
    """A title, some sentences and perhaps a table: the unit in which every result is shown."""

    title: str
    lines: tuple[str, ...] = ()
    table: "pd.DataFrame | None" = None
    shown: Sequence[str] | None = None  # the columns that a reader sees, if not all; programs and exports get all
    plain: "pd.DataFrame | None" = None  # or the table that a reader sees in its place
    headings: Mapping[str, str] = field(default_factory=dict)  # where this table's differ from the usual

    def columns(self) -> list[ShownColumn]:
        table = self.table if self.plain is None else self.plain
        if table is None:
            return []
        columns = []
        of_deaths = "point" in table and "per" not in table
        for name in table if self.shown is None else self.shown:
            values = table[name].tolist()
            is_figures = all(not isinstance(value, str) or _FIGURES.fullmatch(value) for value in values)
            heading = figure(self.headings.get(name) or heading_for(str(name)))
            columns.append(ShownColumn(heading, _cells(name, values, of_deaths), is_figures))
        return columns

    def reworded(self, reword: Callable[[str], str]) -> "Section":
        return replace(self, lines=tuple(map(reword, self.lines)))

    def text(self, width: int = 100) -> str:
        lines = [
            textwrap.fill(printable(line), width, break_long_words=False, break_on_hyphens=False) for line in self.lines
        ]
        padded = []
        for heading, cells, numeric in self.columns():
            size = max(map(len, [heading, *cells]))
            padded.append([cell.rjust(size) if numeric else cell.ljust(size) for cell in (heading, "-" * size, *cells)])
        return "\n".join(lines + ["  ".join(row).rstrip() for row in zip(*padded, strict=True)])

    def html(self, first_line: int = 0) -> str:
        parts = [f"<p>{html.escape(printable(line))}</p>" for line in self.lines[first_line:]]
        if columns := self.columns():
            styles = [
                ' style="text-align:right" class="figure"' if numeric else ' style="text-align:left"'
                for _, _, numeric in columns
            ]

            def row(tag: str, cells: Iterable[str]) -> str:
                pairs = zip(styles, cells, strict=True)
                return "<tr>" + "".join(f"<{tag}{style}>{html.escape(cell)}</{tag}>" for style, cell in pairs) + "</tr>"

            head = row("th", [column.heading for column in columns])
            body = "".join(row("td", cells) for cells in zip(*(column.cells for column in columns), strict=True))
            parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        return "\n".join(parts)


def warnings_section(warnings: tuple[str, ...]) -> list[Section]:
    return [Section("Warnings", warnings)] if warnings else []


class Displayed:
    """A result that prints as text, and shows as HTML in a notebook."""

    def sections(self) -> list[Section]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(f"{printable(section.title)}\n{section.text()}" for section in self.sections())

    def _repr_html_(self) -> str:
        return "\n".join(f"<h4>{html.escape(section.title)}</h4>\n{section.html()}" for section in self.sections())
