"""OpenDocument spreadsheets, read here because python-calamine empties their error values and loses merged ranges."""

import re
import zipfile
from xml.etree.ElementTree import Element

from acmest import limits
from acmest.io.tables.grid import SPLIT_IT, Grid, Merge
from acmest.io.tables.table import UNSAVED

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S")


def _words(element: Element) -> str:
    inner = "".join((_SPACES.get(child.tag) or _words(child)) + (child.tail or "") for child in element)
    return (element.text or "") + inner


def _text(cell: Element) -> str:
    shown = "\n".join(map(_words, cell.findall(f"{_TEXT}p")))
    kind = cell.get(f"{_OFFICE}value-type")
    if shown.startswith(("#", "Err:")) and not shown.startswith("###"):
        return shown
    if kind in ("float", "percentage", "currency"):
        return cell.get(f"{_OFFICE}value", shown).removesuffix(".0")
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        return ":".join(part.zfill(2) for part in parts.groups())
    if kind is None and not shown and cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
        return UNSAVED
    return cell.get(f"{_OFFICE}{kind}-value") or shown


def _times(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _repeated(spans: list[Merge], first: int, times: int) -> list[Merge]:
    return [span._replace(top=top, bottom=top + span.bottom) for span in spans for top in range(first, first + times)]


def _row(name: str, element: Element) -> tuple[list[str], list[Merge]]:
    """Its cells, and the ranges that it would begin if it were row 0.

    Empty cells are repeated to the sheet's edge, so they are written out only before one that is filled.
    """
    cells: list[str] = []
    spans: list[Merge] = []
    column = 0
    for cell in element:
        if cell.tag in _CELLS:
            times = _times(cell, "columns-repeated")
            if text := _text(cell):
                limits.require_within(column + times, limits.COLUMNS, f"{name}: columns", SPLIT_IT)
                cells += [""] * (column - len(cells)) + [text] * times
                height, width = _times(cell, "rows-spanned"), _times(cell, "columns-spanned")
                if height > 1 or width > 1:
                    spans.append(Merge(0, height, column, column + width))
            column += times
    return cells, spans


def ods_grids(file_name: str, archive: zipfile.ZipFile) -> dict[str, Grid]:
    from defusedxml.ElementTree import iterparse

    grids = {}
    hidden_styles = set()
    rows: list[list[str]] = []
    merges: list[Merge] = []
    number = 0
    size = 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_STYLE}style" and any(child.get(f"{_TABLE}display") == "false" for child in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table-row":
                cells, spans = _row(file_name, element)
                times = _times(element, "rows-repeated")
                if cells or any(merge.bottom > number for merge in merges[-50:]):
                    size += times * len(cells)
                    limits.require_within(number + times, limits.ROWS, f"{file_name}: rows", SPLIT_IT)
                    limits.require_within(size, limits.CELLS, f"{file_name}: cells", SPLIT_IT)
                    rows += [[]] * (number - len(rows)) + [cells] * times
                    merges += _repeated(spans, number, times)
                number += times
                element.clear()
            elif element.tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                grids[element.get(f"{_TABLE}name", "")] = Grid(rows, merges=merges, hidden=hidden)
                rows = []
                merges = []
                number = 0
    return grids
