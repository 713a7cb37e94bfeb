"""Text files to rows of cells, whatever their encoding, delimiter and line ending."""

import codecs
import csv
import io
import itertools
from collections import Counter

from acmest import limits
from acmest.errors import InputError
from acmest.io.files import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"
_END = "\x00end"  # no text holds a NUL, so a row that is not this one last shows a quote left open
SPLIT_IT = "Split the table, or remove what is not data."


def _decode(file: File, notes: list[str]) -> str:
    content = file.content
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and content[:200].count(0) > len(content[:200]) // 4:
        encodings = ["utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ("utf-8", "cp1252"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\x00" not in text:
            if encoding == "cp1252":
                notes.append(f"{file.name}: not UTF-8, so read as Windows-1252.")
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{file.name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8, or as xlsx.")


def _delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells. With decimal commas, the header decides."""

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = itertools.islice(
                csv.reader(io.StringIO(text[:200_000]), delimiter=delimiter, skipinitialspace=True), 200
            )
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0, 0
        return sum(widths.values()), max(widths.values(), default=0)

    return max(_DELIMITERS, key=score)


def delimited_rows(file: File, notes: list[str]) -> tuple[list[tuple[str, ...]], str]:
    text = _decode(file, notes)
    delimiter = _delimiter(text)
    if text[:4].lower() == "sep=" and text[5:6] == "\n" and text[4] in _DELIMITERS:  # Excel's hint
        delimiter, text = text[4], text[5:]
    limits.require_within(text.count("\n"), limits.ROWS, f"{file.name}: rows", SPLIT_IT)
    limits.require_within(text.count(delimiter), limits.CELLS, f"{file.name}: cells", SPLIT_IT)
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[str, ...]] = []
    unclosed = 'a quotation mark (") is opened and not closed. Close it, or remove it.'
    try:
        rows.extend(map(tuple, reader))  # the garbage collector would rescan lists, at more than linear cost
    except csv.Error:
        raise InputError(f"{file.name}, row {len(rows) + 1}: a cell is too long, or {unclosed}") from None
    if rows.pop() != (_END,):
        raise InputError(f"{file.name}, row {len(rows) + 1}: {unclosed}")
    if reader.line_num > len(rows) + 1:
        # Cells span lines. Two stray quotes would do that too, and swallow the rows between them.
        for number, row in enumerate(rows, 1):
            if len(row) > 1 and any(
                "\n" in cell and cell.split("\n", 1)[1].count(delimiter) >= max(len(row) - 1, 2) for cell in row
            ):
                raise InputError(f"{file.name}, row {number}: a cell seems to hold whole rows, as when {unclosed}")
    return rows, delimiter
