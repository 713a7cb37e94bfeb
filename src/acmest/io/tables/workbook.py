"""Workbooks to rows of cells: xlsx through openpyxl, xls through xlrd, and ods.

An error value or a formula with no saved value must stay visible. Read as empty, it could mean "never removed".
"""

import datetime
import io
import math
import re
import warnings
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from acmest import limits
from acmest.errors import InputError
from acmest.io.files import File
from acmest.io.tables.grid import SPLIT_IT, Grid, Merge
from acmest.io.tables.ods import ods_grids
from acmest.io.tables.table import UNSAVED

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_HALF_SECOND = datetime.timedelta(milliseconds=500)


def cell_text(value: Any) -> str:
    """A typed cell, as a CSV file would hold it, so that one set of parsers serves every source."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta) and value.days == 0:
        value = (datetime.datetime.min + datetime.timedelta(seconds=value.total_seconds())).time()
    if isinstance(value, datetime.time):
        return (datetime.datetime.combine(datetime.date.min, value) + _HALF_SECOND).time().isoformat("seconds")
    if isinstance(value, datetime.datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    return str(value)


def is_workbook(file: File) -> bool:
    return file.content.startswith((_ZIP, _COMPOUND))


def _xlsx_rows(name: str, sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        limits.require_within(len(rows), limits.ROWS, f"{name}: rows", SPLIT_IT)
        limits.require_within(cells, limits.CELLS, f"{name}: cells", SPLIT_IT)
        rows.append([cell_text(value) for value in row])
    return rows


def _mark_unsaved(rows: list[list[str]], values: Any, formulas: Any, recalculate: bool) -> None:
    """Spreadsheet programs mark an empty result as text. Scripts save nothing, or 0 with a request to recalculate."""
    formulas.reset_dimensions()
    by_column: dict[int, list[tuple[list[str], Any]]] = {}
    for texts, saved, written in zip(rows, values.iter_rows(), formulas.iter_rows(), strict=False):
        for column, (value, cell) in enumerate(zip(saved, written, strict=False)):
            if cell.data_type == "f":
                by_column.setdefault(column, []).append((texts, value))
    for column, cells in by_column.items():
        # A 0 in a cell that is formatted as a date or a time is read as midnight.
        stand_ins = recalculate and all(texts[column] in ("", "0", "00:00:00") for texts, _ in cells)
        for texts, value in cells:
            if stand_ins or (not texts[column] and value.data_type not in ("str", "s")):
                texts[column] = UNSAVED


def _xlsx_grids(file: File, archive: zipfile.ZipFile) -> dict[str, Grid]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    # Its warnings are about styles and extensions, which are not read. A scoped filter would not be thread-safe.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
    formulas = None
    grids = {}
    recalculate = any(
        _RECALCULATE.search(archive.read(name)) for name in archive.namelist() if name.endswith("workbook.xml")
    )
    for sheet in book.worksheets:
        rows = _xlsx_rows(f"{file.name}, sheet {sheet.title}", sheet)
        xml = archive.read(sheet._worksheet_path)
        if _FORMULA.search(xml):
            formulas = formulas or openpyxl.load_workbook(io.BytesIO(file.content), read_only=True)
            _mark_unsaved(rows, sheet, formulas[sheet.title], recalculate)
        edges = (range_boundaries(found.decode()) for found in _MERGED.findall(xml))
        merges = [Merge(top - 1, bottom, left - 1, right) for left, top, right, bottom in edges]
        grids[sheet.title] = Grid(rows, merges=merges, hidden=sheet.sheet_state != "visible")
    return grids


def _xls_grids(file: File) -> dict[str, Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=file.content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
            except (OverflowError, ValueError):
                return "#VALUE!"  # as openpyxl gives a date past the calendar
            return cell_text(stamp.time() if cell.value < 1 else stamp)
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def empty_texts(sheet: Any) -> list[tuple[int, int]]:
        """xlrd does not mark formulas, and gives one with no saved value as an empty text."""
        return [
            (number, column)
            for number, row in enumerate(sheet.get_rows())
            for column, cell in enumerate(row)
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value
        ]

    return {
        sheet.name: Grid(
            [[text(cell) for cell in row] for row in sheet.get_rows()],
            merges=[Merge(*edges) for edges in sheet.merged_cells],
            hidden=bool(sheet.visibility),
            empty_texts=empty_texts(sheet),
        )
        for sheet in book.sheets()
    }


def workbook_grids(file: File) -> dict[str, Grid]:
    """Each sheet, by its title."""
    try:
        if file.content.startswith(_COMPOUND):
            return _xls_grids(file)
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require_within(
                unpacked, limits.UNPACKED_BYTES, f"{file.name}: unpacked size in bytes", "Save the tables as CSV."
            )
            return ods_grids(file.name, archive) if "content.xml" in archive.namelist() else _xlsx_grids(file, archive)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the archive, XML and workbook layers
        raise InputError(
            f"{file.name} is not a readable xlsx, ods or old .xls workbook, or has a password ({error}). "
            "Save it again as a plain xlsx, or as CSV."
        ) from None
