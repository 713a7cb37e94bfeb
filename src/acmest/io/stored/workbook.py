"""Tables as an xlsx workbook that opens anywhere, with every cell whole. No text can turn into a formula."""

import datetime
import io
import math
import numbers
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from acmest import limits
from acmest.display import printable
from acmest.errors import warn

_ROWS = 1_048_575
_COLUMNS = 16_384
_NAME_LENGTH = 31
_PIECE = 32_000  # Excel holds 32,767 UTF-16 units in a cell
_WIDEST = 70
_HEADING_WIDTH = 22
_LINE_HEIGHT = 15  # in points
_MOST_LINES = 20
_ROWS_MEASURED = 500
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_NOTES = "Continued"


def _text(value: object) -> str:
    text = _NOT_XML.sub(lambda found: found.group().encode("unicode_escape").decode(), printable(value))
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # or Excel would read it as a character's code


def _pieces(text: str, size: int) -> list[str]:
    """Each of at most `size` UTF-16 units."""
    if len(text.encode("utf-16-le")) <= 2 * size:
        return [text]
    step = size if max(text) <= "\uffff" else size // 2
    return [text[start : start + step] for start in range(0, len(text), step)]


def _sheet_names(titles: Iterable[object]) -> list[str]:
    """Excel bars some characters, long names, and repeats in any case. It keeps "History" for itself."""
    names = []
    taken = {"history"}
    for title in titles:
        plain = " ".join(re.sub(r"[\[\]:*?/\\']", " ", _text(title)).split()) or "Sheet"
        number = 1
        name = _pieces(plain, _NAME_LENGTH)[0]
        while name.casefold() in taken:
            number += 1
            ending = f" ({number})"
            name = _pieces(plain, _NAME_LENGTH - len(ending))[0] + ending
        names.append(name)
        taken.add(name.casefold())
    return names


def _stored(value: object) -> object:
    """As a number, a yes or no, a date, or else text. A number that Excel would round is text too."""
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64 | np.timedelta64):
        value = value.item()
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return None
    if isinstance(value, numbers.Integral):
        return value if abs(int(value)) < 10**15 else str(value)
    is_date = isinstance(value, datetime.date) and value.year >= 1900 and not getattr(value, "tzinfo", None)
    return value if is_date or (isinstance(value, float) and math.isfinite(value)) else _text(value)


def _number_format(value: float, heading: str) -> str:
    """The cell keeps every digit. This shows about three."""
    if value == round(value) and abs(value) < 1e15:
        return "0" if re.search("(?i)year|seed|value|id$", heading) else "#,##0"
    size = abs(value)
    if not 1e-4 <= size < 1e15:
        return "0.00E+00"
    if size >= 1000:
        return "#,##0"
    return "0." + "0" * max(2 - math.floor(math.log10(size)), 1)


def _width(heading: str, cells: list[object]) -> int:
    shown = [len(cell) if isinstance(cell, str) else 10 for cell in cells[:_ROWS_MEASURED] if cell is not None]
    dated = any(isinstance(cell, datetime.datetime) for cell in cells[:_ROWS_MEASURED])
    heading_lines = textwrap.wrap(heading, _HEADING_WIDTH, break_long_words=False)
    return min(max([*map(len, heading_lines), *shown, 19 * dated, 8]) + 3, _WIDEST)


def _lines(values: Sequence[object], widths: Sequence[int]) -> int:
    """That a row needs. Not every spreadsheet program makes room for wrapped text."""
    texts = [(value, width - 2) for value, width in zip(values, widths, strict=True) if isinstance(value, str)]
    lines = [len(textwrap.wrap(text[: _MOST_LINES * room], room)) for text, room in texts if len(text) > room]
    return min(max(lines, default=1), _MOST_LINES)


def _write_sheet(sheet: Any, table: pd.DataFrame, continued: list[tuple[str, str, str]]) -> None:
    headings = [_text(name) for name in table.columns]
    columns = [list(map(_stored, cells.tolist())) for _, cells in table.items()]
    widths = [_width(heading, cells) for heading, cells in zip(headings, columns, strict=True)]
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.freeze_panes = "A2"
    bold = Font(name="Calibri", size=11, bold=True)
    wrapped = Alignment(wrap_text=True, vertical="top")

    has_prose = _WIDEST in widths

    def cell(row: int, column: int, value: object) -> Any:
        if not isinstance(value, str):
            written = WriteOnlyCell(sheet, value)
            if isinstance(value, int | float) and not isinstance(value, bool):
                written.number_format = _number_format(value, headings[column])
            return written
        first, *rest = _pieces(value, _PIECE)
        continued.extend((sheet.title, f"{get_column_letter(column + 1)}{row}", piece) for piece in rest)
        written = WriteOnlyCell(sheet, first)
        written.data_type = "s"
        if row == 1:
            written.font = bold
            is_text = any(isinstance(each, str) for each in columns[column][:_ROWS_MEASURED])
            side = "left" if is_text or not columns[column] else "right"
            written.alignment = Alignment(horizontal=side, wrap_text=True)
        elif has_prose or len(first) > _WIDEST:
            written.alignment = wrapped
        return written

    for row, values in enumerate([headings, *zip(*columns, strict=True)], 1):
        if row <= _ROWS_MEASURED and (lines := _lines(values, widths)) > 1:
            sheet.row_dimensions[row].height = _LINE_HEIGHT * lines
        sheet.append([cell(row, column, value) for column, value in enumerate(values)])


def workbook_of(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """What a sheet's name or a cell cannot hold goes on a last sheet, with a warning."""
    for title, table in tables.items():
        limits.require_within(len(table), _ROWS, f"Rows of the sheet {title}", "Export to CSV.")
        limits.require_within(table.shape[1], _COLUMNS, f"Columns of the sheet {title}", "Export to CSV.")
    book = openpyxl.Workbook(write_only=True)
    *names, last = _sheet_names([*tables, _NOTES])
    continued = [(name, "its name", _text(title)) for name, title in zip(names, tables, strict=True) if name != title]
    for name, table in zip(names, tables.values(), strict=True):
        _write_sheet(book.create_sheet(name), table, continued)
    if continued:
        _write_sheet(book.create_sheet(last), pd.DataFrame(continued, columns=["sheet", "place", "text"]), [])
        warn([f"Some text does not suit a sheet's name or fit in a cell. The sheet {last} holds it."])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
