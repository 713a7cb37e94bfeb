"""How results show themselves: as sections of sentences and tables, for a terminal, a notebook or the report."""

import html
import math
import re
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal."""
    return _CONTROLS.sub(lambda found: found.group().encode("unicode_escape").decode(), str(text))


def figure(value: Any) -> str:
    """A cell, with as many digits as a reader can use."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        if 100 <= abs(value) < 1e12:
            return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}".removesuffix(".0")
        return f"{value:.4g}"
    return printable(value).replace("\n", " ")


def plural(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def carcasses(count: int) -> str:
    return plural(count, "carcass", "carcasses")


def deaths(value: float) -> str:
    return f"{value:,.0f}" if 10 <= value < 1e12 else f"{value:.2g}"


def titled(title: str, message: str) -> str:
    """A message about one class, or about all carcasses if there is no title."""
    return f"Class {title}: {message}" if title else message


def percent(level: float) -> str:
    return f"{100 * level:.4g}%"


@dataclass(frozen=True)
class Section:
    title: str
    lines: tuple[str, ...] = ()
    table: "pd.DataFrame | None" = None

    def columns(self) -> list[tuple[str, list[str], bool]]:
        """For each column of the table: its heading, its cells, and whether they are numbers."""
        if self.table is None:
            return []
        columns = []
        for name in self.table:
            values = self.table[name].tolist()
            columns.append(
                (figure(name), [figure(value) for value in values], not any(isinstance(v, str) for v in values))
            )
        return columns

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
            styles = [f' style="text-align:{"right" if numeric else "left"}"' for _, _, numeric in columns]

            def row(tag: str, cells: Any) -> str:
                pairs = zip(styles, cells, strict=True)
                return "<tr>" + "".join(f"<{tag}{style}>{html.escape(cell)}</{tag}>" for style, cell in pairs) + "</tr>"

            body = "".join(row("td", cells) for cells in zip(*(cells for _, cells, _ in columns), strict=True))
            parts.append(
                f"<table><thead>{row('th', [name for name, _, _ in columns])}</thead><tbody>{body}</tbody></table>"
            )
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
