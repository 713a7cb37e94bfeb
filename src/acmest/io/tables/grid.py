"""Rows of cells to a table: where its header is, and what its columns are called."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acmest import limits
from acmest.checks import Ints
from acmest.errors import raise_problems, row_ranges
from acmest.io.tables import headings
from acmest.io.tables.clutter import without_clutter
from acmest.io.tables.table import Table, by_distinct
from acmest.records.labels import Texts, heading_key
from acmest.records.provenance import Unused

SPLIT_IT = "Split the table, or remove what is not data."

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_DATA_LIKE = re.compile(r"\d+[-/.]\w+[-/.]\d+")
_TITLE_ROWS = 50


class Merge(NamedTuple):
    """A merged range, counted from 0, without its bottom and right edges."""

    top: int
    bottom: int
    left: int
    right: int


class Grid(NamedTuple):
    rows: Sequence[Sequence[str]]
    delimiter: str = ""
    merges: Sequence[Merge] = ()
    hidden: bool = False


def tidy(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def _numbers_rows(cells: Texts) -> bool:
    filled = [cell for cell in cells.tolist() if cell]
    return all(map(str.isdigit, filled)) and len(set(filled)) == len(filled) and 2 * len(filled) > cells.size


def named_table(name: str, title: str, header: Sequence[str], columns: Sequence[Texts], rows: Ints) -> Table:
    """A column with no heading, or a repeated one, gets a name, so that it is judged and listed like any other."""
    table, filled = Table(name, title, {}, rows), np.zeros(rows.size, dtype=bool)
    for number, (heading, cells) in enumerate(zip(header, columns, strict=True), 1):
        if not heading or re.fullmatch(r"Unnamed: \d+", heading):
            if not (cells != "").any():
                continue
            if not table.columns and _numbers_rows(cells):
                table.log.unused.append(Unused(name, "column", f"column {number}", "row numbers"))
                continue
            heading = f"column {number}"
        if heading in table.columns:
            table.repeated.add(heading)
            heading = f"{heading} (column {number})"
        table.columns[heading] = cells
        filled |= cells != ""
    return without_clutter(table if filled.all() else table.take(np.flatnonzero(filled)))


def _header_row(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row that is about as wide as the table and has no dates in it, and for choice a known heading."""
    filled = ((number, cells) for number, row in enumerate(rows) if (cells := [c for c in map(tidy, row) if c]))
    top = [pair for pair, _ in zip(filled, range(_TITLE_ROWS), strict=False)]
    if not top:
        return None
    usual = Counter(len(cells) for _, cells in top[len(top) // 2 :]).most_common(1)[0][0]
    wordy = [(number, cells) for number, cells in top if not any(map(_DATA_LIKE.fullmatch, cells))]
    known = {number: sum(heading_key(cell) in headings.KNOWN for cell in cells) for number, cells in wordy}
    wide = [
        (number, cells) for number, cells in wordy if len(cells) >= max(usual - 1, min(usual, 2)) or known[number] > 1
    ]
    for number, cells in wide:
        # A title such as "Turbine, T1" can hold one known word, so a fuller header just below it wins.
        if known[number] and not any(
            known[n] > known[number] and len(c) > len(cells) for n, c in wide[:10] if n > number
        ):
            return number
    return (wide or top)[0][0]


def _filled(grid: Grid, top: int) -> Sequence[Sequence[str]]:
    """Each merged range below the header fills its cells, unless it is a note across an otherwise empty row."""
    rows = [list(row) for row in grid.rows] if grid.merges else []
    width = max(map(len, rows), default=0)
    for first, bottom, left, right in grid.merges:
        value = rows[first][left] if top < first < len(rows) and left < len(rows[first]) else ""
        if value and (bottom > first + 1 or sum(map(bool, rows[first])) > 1):
            for row in rows[first:bottom]:
                row += [""] * (min(right, width) - len(row))
                row[left:right] = [value] * (min(right, width) - left)
    return rows or grid.rows


def _check_widths(table: Table, numbered: list[tuple[int, Sequence[str]]], width: int, delimiter: str) -> None:
    kept = set(table.rows.tolist())
    overlong = [
        number for number, row in numbered if len(row) > width and "".join(row[width:]).strip() and number in kept
    ]
    short = [number for number, row in numbered if len(row) < width and number in kept] if delimiter == " " else []
    faults = [
        (
            overlong,
            f"more cells than the {width} headings. A cell that holds {delimiter!r} needs quotation marks; "
            "a new column needs a heading",
        ),
        (short, f"fewer cells than the {width} headings. Spaces cannot show which is empty, so write NA there"),
    ]
    raise_problems([f"{table.name}, row {row_ranges(rows, 30)}: there are {text}." for rows, text in faults if rows])


def table_in(name: str, title: str, grid: Grid) -> Table | None:
    if (top := _header_row(grid.rows)) is None:
        return None
    header, body = [tidy(cell) for cell in grid.rows[top]], _filled(grid, top)[top + 1 :]
    numbered = [(number, row) for number, row in enumerate(body, top + 2) if row]
    if grid.delimiter and numbered and all(len(row) == len(header) + 1 and row[0].isdigit() for _, row in numbered):
        header = ["", *header] if any(row[-1] for _, row in numbered) else header  # R's write.table has row names so
    width = len(header) if grid.delimiter else max([len(header), *(len(row) for _, row in numbered)])
    limits.require_within(width, limits.COLUMNS, f"{name}: columns", SPLIT_IT)
    limits.require_within(width * len(body), limits.CELLS, f"{name}: cells", SPLIT_IT)
    cells = np.empty((len(numbered), width), dtype=object)
    if numbered:
        cells[:] = [row if len(row) == width else (*row, *[""] * width)[:width] for _, row in numbered]
    columns, rows = (
        [by_distinct(column, tidy) for column in cells.T],
        np.array([n for n, _ in numbered], dtype=np.int64),
    )
    table = named_table(name, title, header + [""] * (width - len(header)), columns, rows)
    table.delimiter, table.hidden = grid.delimiter, grid.hidden
    if grid.delimiter:
        _check_widths(table, numbered, width, grid.delimiter)
    if any("".join(row).strip() for row in grid.rows[:top]):
        table.guess(f"the header is row {top + 1}; the rows above it are titles.")
        table.log.unused.append(Unused(name, "rows", f"row {row_ranges(range(1, top + 1))}", "titles above the header"))
    return table
