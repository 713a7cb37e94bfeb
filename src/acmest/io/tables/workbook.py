"""xlsx workbooks to rows of cells."""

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
from acmest.io.tables.delimited import SPLIT_IT

# Spreadsheet programs save each formula's value, and mark an empty one t="str". Scripts may save no value at all.
_UNCALCULATED = re.compile(rb"</f>(<v></v>|<v ?/>|</c>)")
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
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old .xls workbook, or has a password. Save it as a plain xlsx, or as CSV.")
    return file.content.startswith(b"PK\x03\x04")


def _sheet_rows(name: str, sheet: Any, formulas: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        limits.require_within(len(rows), limits.ROWS, f"{name}: rows", SPLIT_IT)
        limits.require_within(cells, limits.CELLS, f"{name}: cells", SPLIT_IT)
        rows.append([cell_text(value) for value in row])
    if formulas is not None:
        formulas.reset_dimensions()
        for texts, row in zip(rows, formulas.iter_rows(), strict=False):
            for column, cell in enumerate(row[: len(texts)]):
                if cell.data_type == "f" and not texts[column]:
                    texts[column] = "(a formula with no saved value)"  # read as empty, it could mean "never removed"
    return rows


def workbook_rows(file: File) -> dict[str, list[list[str]]]:
    """The rows of each sheet, by its title."""
    import openpyxl

    # Its warnings are about styles and extensions, which are not read. A scoped filter would not be thread-safe.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require_within(
                unpacked, limits.UNPACKED_BYTES, f"{file.name}: unpacked size in bytes", "Save the tables as CSV."
            )
            sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            uncalculated = any(b't="str"' not in xml and _UNCALCULATED.search(xml) for xml in sheets)
        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True) if uncalculated else None
        return {
            sheet.title: _sheet_rows(f"{file.name}, sheet {sheet.title}", sheet, formulas and formulas[sheet.title])
            for sheet in book.worksheets
        }
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the zip, XML and workbook layers
        raise InputError(
            f"{file.name} is not a readable xlsx workbook ({error}). Save it again as xlsx, or as CSV."
        ) from None
