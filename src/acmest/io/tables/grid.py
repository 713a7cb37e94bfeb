"""Rows of cells to a table: where its header is, and what its columns are called."""

import itertools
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
from acmest.records.labels import NUMBER, Texts, heading_key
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
    empty_texts: Sequence[tuple[int, int]] = ()  # rows and columns, from 0, that could be formulas with no value


def tidy(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def _numbers_rows(cells: Texts) -> bool:
    filled = [cell for cell in cells.tolist() if cell]
    return all(map(str.isdigit, filled)) and len(set(filled)) == len(filled) and 2 * len(filled) > cells.size


def named_table(name: str, title: str, header: Sequence[str], columns: Sequence[Texts], rows: Ints) -> Table:
    """A column with no heading, or a repeated one, gets a name, so that it is judged and listed like any other."""
    table = Table(name, title, {}, rows)
    filled = np.zeros(rows.size, dtype=bool)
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


def _kind(text: str) -> str:
    if NUMBER.fullmatch(text):
        return "number"
    return "date" if _DATA_LIKE.fullmatch(text) else "text"


def _cell_kinds(row: Sequence[str]) -> dict[int, str]:
    cells = {column: text for column, cell in enumerate(row) if (text := tidy(cell))}
    return {column: _kind(text) for column, text in cells.items()}


def _is_like_the_rows_below(rows: Sequence[Sequence[str]], number: int) -> bool:
    """It has numbers just where they do, or a word that could be a heading comes again in its column."""
    others = [row for row in [*rows[number + 1 : number + _TITLE_ROWS], rows[number - 1]] if any(row)]
    if not others:
        return False
    kinds = _cell_kinds(rows[number])
    next_kinds = _cell_kinds(others[0])
    if "number" in kinds.values():
        return all(next_kinds.get(column, kind) == kind for column, kind in kinds.items())
    known = [(column, cell) for column, cell in enumerate(rows[number]) if heading_key(cell) in headings.KNOWN]
    return any(
        column < len(row) and row[column] == cell and row != rows[number] for column, cell in known for row in others
    )


def _header_row(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row that is about as wide as the table and has no dates in it, and for choice a known heading."""
    filled = ((number, cells) for number, row in enumerate(rows) if (cells := [c for c in map(tidy, row) if c]))
    top = dict(itertools.islice(filled, _TITLE_ROWS))
    if not top:
        return None
    widths = [len(cells) for cells in top.values()]
    usual = Counter(widths[len(widths) // 2 :]).most_common(1)[0][0]
    wordy = {number: cells for number, cells in top.items() if not any(map(_DATA_LIKE.fullmatch, cells))}
    known = {number: sum(heading_key(cell) in headings.KNOWN for cell in cells) for number, cells in wordy.items()}
    wide = [number for number in wordy if len(top[number]) >= max(usual - 1, min(usual, 2)) or known[number] > 1]
    for number in wide:
        if not known[number] or (number != wide[0] and _is_like_the_rows_below(rows, number)):
            continue
        # A title such as "Turbine, T1" can hold one known word, so a fuller header just below it wins.
        below = [other for other in wide[:10] if other > number]
        if not any(known[other] > known[number] and len(top[other]) > len(top[number]) for other in below):
            return number
    return (wide or list(top))[0]


def _doubt_empty_texts(table: Table, grid: Grid, header: Sequence[str]) -> None:
    for column in sorted({column for _, column in grid.empty_texts if column < len(header)}):
        items = np.isin(table.rows, [row + 1 for row, other in grid.empty_texts if other == column])
        if items.any():
            table.log.doubts[header[column]] = (
                f"{table.place(items, header[column])}: these cells are read as empty, but could be formulas with no "
                "saved value. If so, open the workbook in a spreadsheet program, recalculate it and save it."
            )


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
    raise_problems([table.problem(f"there are {text}.", np.isin(table.rows, rows)) for rows, text in faults if rows])


def table_in(name: str, title: str, grid: Grid) -> Table | None:
    if (top := _header_row(grid.rows)) is None:
        return None
    header = [tidy(cell) for cell in grid.rows[top]]
    body = _filled(grid, top)[top + 1 :]
    numbered = [(number, row) for number, row in enumerate(body, top + 2) if row]
    if grid.delimiter and numbered and all(len(row) == len(header) + 1 and row[0].isdigit() for _, row in numbered):
        header = ["", *header] if any(row[-1] for _, row in numbered) else header  # R's write.table has row names so
    width = len(header) if grid.delimiter else max([len(header), *(len(row) for _, row in numbered)])
    limits.require_within(width, limits.COLUMNS, f"{name}: columns", SPLIT_IT)
    limits.require_within(width * len(body), limits.CELLS, f"{name}: cells", SPLIT_IT)
    cells = np.empty((len(numbered), width), dtype=object)
    if numbered:
        cells[:] = [row if len(row) == width else (*row, *[""] * width)[:width] for _, row in numbered]
    columns = [by_distinct(column, tidy) for column in cells.T]
    rows = np.array([n for n, _ in numbered], dtype=np.int64)
    table = named_table(name, title, header + [""] * (width - len(header)), columns, rows)
    table.delimiter = grid.delimiter
    table.hidden = grid.hidden
    _doubt_empty_texts(table, grid, header)
    if grid.delimiter:
        _check_widths(table, numbered, width, grid.delimiter)
    if any("".join(row).strip() for row in grid.rows[:top]):
        table.guess(f"the header is row {top + 1}; the rows above it are titles.")
        table.log.unused.append(Unused(name, "rows", f"row {row_ranges(range(1, top + 1))}", "titles above the header"))
    return table
