"""Text files to rows of cells, whatever their encoding, delimiter and line ending."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter

from acmest import limits
from acmest.errors import InputError, row_ranges
from acmest.io.files import File
from acmest.io.tables.grid import SPLIT_IT, Grid
from acmest.io.tables.log import Log
from acmest.problems import Place, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"
_END = "\x00end"  # no text holds a NUL, so a row that is not this one last shows a quote left open
_STRAY = re.compile("[\udc80-\udcff]")  # how Python keeps a byte that it could not decode
_MOST_UNDEFINED = 3


def _mended(file: File, text: str, log: Log) -> str | None:
    """UTF-8 with stray bytes, each of which spoils only its own cell; or Windows-1252 throughout."""
    has_utf8 = not _STRAY.sub("", text).isascii()
    mended = _STRAY.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    spoiled = mended.count("\ufffd") - text.count("\ufffd") + text.count("\x00")
    if spoiled > _MOST_UNDEFINED:
        return None
    if has_utf8 or spoiled:
        rows = [n for n, line in enumerate(text.splitlines(), 1) if "\x00" in line or _STRAY.search(line)]
        log.warnings.append(
            f"{file.name}, row {row_ranges(rows, 30)}: a byte is not UTF-8 text, and is read as Windows-1252 where "
            "it can be. Check that cell, and save the file as CSV UTF-8."
        )
    else:
        log.guesses.append(f"{file.name}: not UTF-8, so read as Windows-1252.")
    return mended.replace("\x00", "\ufffd")


def _decode(file: File, log: Log) -> str:
    content = file.content
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    text: str | None
    try:
        text = content.decode(encoding, "surrogateescape" if encoding.startswith("utf-8") else "strict").rstrip("\x00")
    except UnicodeDecodeError:
        text = None
    if text is not None and ("\x00" in text or (not text.isascii() and _STRAY.search(text))):
        text = _mended(file, text, log)
    if text is None:
        raise InputError(f"{file.name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8, or as xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _without_outer_spaces(text: str) -> str:
    return "\n".join(line.strip(" ") for line in text.split("\n"))


def _delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells. With decimal commas, the header decides.

    Spaces also fall inside cells, so they win only if they split more lines alike than any other splits at all.
    """

    def widths(delimiter: str) -> Counter[int]:
        sample = _without_outer_spaces(text[:200_000]) if delimiter == " " else text[:200_000]
        try:
            rows = itertools.islice(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), 200)
            return Counter(filter(None, map(len, rows)))
        except csv.Error:
            return Counter()

    def score(delimiter: str) -> tuple[int, int]:
        if delimiter not in text:
            return 0, 0
        split_rows = [count for width, count in widths(delimiter).items() if width > 1]
        return sum(split_rows), max(split_rows, default=0)

    best = max(_DELIMITERS, key=score)
    alike = score(" ")[1]
    return " " if alike and alike > max(score(best)[0], widths(" ")[1]) else best


def _row_fault(file: File, row: int, text: str) -> InputError:
    return InputError(Problem(f"{file.name}, row {row}: {text}", "file", Place(file.name, rows=(row,))))


def delimited_grid(file: File, log: Log) -> Grid:
    text = _decode(file, log)
    delimiter = _delimiter(text)
    if delimiter == " ":
        text = re.sub(" {2,}", " ", _without_outer_spaces(text))
        log.guesses.append(f"{file.name}: its cells are separated by spaces.")
    if text[:4].lower() == "sep=" and text[5:6] == "\n" and text[4] in _DELIMITERS:  # Excel's hint
        delimiter = text[4]
        text = text[5:]
    limits.require_within(text.count("\n"), limits.ROWS, f"{file.name}: rows", SPLIT_IT)
    limits.require_within(text.count(delimiter), limits.CELLS, f"{file.name}: cells", SPLIT_IT)
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[str, ...]] = []
    unclosed = 'a quotation mark (") is opened and not closed. Close it, or remove it.'
    try:
        rows.extend(map(tuple, reader))  # the garbage collector would rescan lists, at more than linear cost
    except csv.Error:
        raise _row_fault(file, len(rows) + 1, f"a cell is too long, or {unclosed}") from None
    if rows.pop() != (_END,):
        raise _row_fault(file, len(rows) + 1, unclosed)
    if reader.line_num > len(rows) + 1:
        # Cells span lines. Two stray quotes would do that too, and swallow the rows between them.
        for number, row in enumerate(rows, 1):
            if len(row) > 1 and any(
                "\n" in cell and cell.split("\n", 1)[1].count(delimiter) >= max(len(row) - 1, 2) for cell in row
            ):
                raise _row_fault(file, number, f"a cell seems to hold whole rows, as when {unclosed}")
    return Grid(rows, delimiter)
