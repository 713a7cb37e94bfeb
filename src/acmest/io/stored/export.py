"""Tables out to CSV and xlsx. Text stays text: no cell can turn into a formula."""

import io
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from acmest import limits
from acmest.display import printable
from acmest.errors import InputError
from acmest.io.files import check_output, write_file

EXPORTS = (".csv", ".xlsx")
_SHEET_ROWS = 1_048_575


def _inert(value: Any) -> Any:
    """Spreadsheets run a CSV cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + value if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _csv(table: pd.DataFrame) -> bytes:
    safe = table.rename(columns=_inert)
    for name in safe:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(_inert)
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text.encode(
        "ascii" if text.isascii() else "utf-8-sig", "backslashreplace"
    )  # Excel needs the mark to see UTF-8


def _xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    for name, table in tables.items():
        limits.require_within(len(table), _SHEET_ROWS, f"Rows of the sheet {name}", "Export to CSV.")
    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\']", " ", printable(name))[:31])

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if pd.isna(value):
                return None
            if isinstance(value, int | float) and math.isfinite(value):
                return value
            text = WriteOnlyCell(sheet, printable(value))
            text.data_type = "s"
            return text

        for row in [table.columns, *zip(*(table[column].tolist() for column in table), strict=True)]:
            sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def export_tables(tables: pd.DataFrame | Mapping[str, pd.DataFrame], path: Any, *, inputs: Iterable[Any] = ()) -> None:
    """Write a table to .csv or .xlsx, or several named tables to the sheets of an .xlsx, but never over `inputs`."""
    target = check_output(path, [str(name) for name in inputs], EXPORTS)
    named = {"Table": tables} if isinstance(tables, pd.DataFrame) else dict(tables)
    if not named or (target.suffix.lower() == ".csv" and len(named) > 1):
        raise InputError(f"A CSV file holds one table, and a workbook at least one, not {len(named)}.")
    write_file(target, _xlsx(named) if target.suffix.lower() == ".xlsx" else _csv(*named.values()))
