"""The one reader under every table: any source becomes named columns of text, each cell with its row number."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from acmest import limits
from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, raise_problems
from acmest.io.files import File, FilePath, read_file
from acmest.io.tables import headings
from acmest.io.tables.delimited import SPLIT_IT, delimited_rows
from acmest.io.tables.workbook import cell_text, is_workbook, workbook_rows
from acmest.records.labels import Labels, Texts, heading_key, level_key
from acmest.records.provenance import Provenance

TableSource: TypeAlias = FilePath | pd.DataFrame

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_DATA_LIKE = re.compile(r"\d+[-/.]\w+[-/.]\d+")
_TITLE_ROWS = 50


class CellError(Exception):
    """Raised by a cell's parser, with what is wrong and the remedy."""


def _tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip()


def _by_distinct(cells: Any, convert: Callable[[Any], Any]) -> Texts:
    """Field tables repeat a few values many times, so each is converted once."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    return np.array([convert(value) for value in values], dtype=object)[codes]


@dataclass(eq=False)
class Table:
    name: str  # for messages
    title: str  # the file's or sheet's own name
    columns: dict[str, Texts]
    rows: Ints
    repeated: set[str]  # headings that two columns share
    delimiter: str = ""
    inputs: tuple[tuple[str, str], ...] = ()
    guesses: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    chosen: dict[str, Any] = field(default_factory=dict)  # the columns that were guessed, by role

    def __len__(self) -> int:
        return self.rows.size

    @property
    def provenance(self) -> Provenance:
        return Provenance(self.inputs, tuple(self.guesses))

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that matches the earliest of `names`."""
        keys = [heading_key(heading) for heading in self.columns]
        for name in map(heading_key, names):
            if name in keys:
                matches = [heading for heading, key in zip(self.columns, keys, strict=True) if key == name]
                if len(matches) > 1:
                    raise InputError(
                        f"{self.name}: the columns {listing(matches)} have one name. Rename or remove all but one."
                    )
                return self.unique(matches[0])
        return None

    def unique(self, heading: str) -> str:
        if heading in self.repeated:
            raise InputError(f"{self.name}: two columns are named {heading!r}. Rename or remove one.")
        return heading

    def lacks(self, what: str, remedy: str) -> str:
        return f"{self.name} has no {what}. Its columns are: {listing(self.columns)}. {remedy}"

    def complain(self, items: Any, heading: str, message: str | Callable[[int], str]) -> None:
        """Note a problem in each of the rows at positions `items`."""
        for item in np.atleast_1d(items).tolist():
            text = message if isinstance(message, str) else message(item)
            self.problems.append(f"{self.name}, row {self.rows[item]}, column {heading}: {text}")

    def parse(self, heading: str, parser: Callable[[str], Any], unread: Any, only: Bools | None = None) -> NDArray[Any]:
        """The parser's value for each cell. Where it raises CellError, a problem is noted and `unread` stands in."""
        codes, texts = pd.factorize(self.columns[heading])
        values, faults = [unread] * (len(texts) + 1), {}
        for code, text in enumerate(texts):
            try:
                values[code] = parser(text)
            except CellError as fault:
                faults[code] = f"{repr(text[:60]) if text else 'an empty cell'} {fault}"
        if faults:
            faulty = np.isin(codes, list(faults))
            self.complain(
                np.flatnonzero(faulty if only is None else faulty & only), heading, lambda item: faults[codes[item]]
            )
        return np.array(values)[codes]

    def keys(self, heading: str) -> Texts:
        return _by_distinct(self.columns[heading], level_key)

    def levels(self, heading: str) -> Texts:
        """The column, with each level in its commonest spelling."""
        counts = Counter(self.columns[heading].tolist())
        spelling = {level_key(text): text for text in sorted(counts, key=lambda text: (counts[text], text))}
        return _by_distinct(self.columns[heading], lambda text: spelling[level_key(text)])

    def labels(self, without: Iterable[str | None] = ()) -> Labels:
        skipped = {*without, *self.repeated}
        return Labels(self.name, self.rows, {name: self.levels(name) for name in self.columns if name not in skipped})

    def take(self, items: Ints) -> "Table":
        """Some rows. Problems and guesses are still shared with this table."""
        columns = {heading: cells[items] for heading, cells in self.columns.items()}
        return Table(**{**vars(self), "columns": columns, "rows": self.rows[items]})


def _table(name: str, title: str, header: list[str], columns: list[Texts], rows: Ints) -> Table:
    filled = np.zeros(rows.size, dtype=bool)
    named: dict[str, Texts] = {}
    repeated = set()
    for heading, cells in zip(header, columns, strict=True):
        if heading and not re.fullmatch(r"Unnamed: \d+", heading):
            if heading in named:
                repeated.add(heading)
            named[heading] = cells
            filled |= cells != ""
    table = Table(name, title, named, rows, repeated)
    return table if filled.all() else table.take(np.flatnonzero(filled))


def _header_row(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row that is about as wide as the table and has no dates in it, and for choice a known heading."""
    filled = ((number, cells) for number, row in enumerate(rows) if (cells := [c for c in map(_tidy, row) if c]))
    top = [pair for pair, _ in zip(filled, range(_TITLE_ROWS), strict=False)]
    if not top:
        return None
    usual = Counter(len(cells) for _, cells in top[len(top) // 2 :]).most_common(1)[0][0]
    wordy = [(number, cells) for number, cells in top if not any(map(_DATA_LIKE.fullmatch, cells))]
    known = {number: sum(heading_key(cell) in headings.KNOWN for cell in cells) for number, cells in wordy}
    wide = [(number, cells) for number, cells in wordy if len(cells) >= max(usual - 1, min(usual, 2))]
    for number, cells in wide:
        # A title such as "Turbine, T1" can hold one known word, so a fuller header just below it wins.
        if known[number] and not any(
            known[n] > known[number] and len(c) > len(cells) for n, c in wide[:10] if n > number
        ):
            return number
    return (wide or top)[0][0]


def _from_rows(name: str, title: str, rows: Sequence[Sequence[str]], delimiter: str = "") -> Table | None:
    if (top := _header_row(rows)) is None:
        return None
    header, body = [_tidy(cell) for cell in rows[top]], rows[top + 1 :]
    limits.require_within(len(header), limits.COLUMNS, f"{name}: columns", SPLIT_IT)
    limits.require_within(len(header) * len(body), limits.CELLS, f"{name}: cells", SPLIT_IT)
    numbered = [(number, row) for number, row in enumerate(body, top + 2) if row]
    if delimiter and numbered and all(len(row) == len(header) + 1 and row[0].isdigit() for _, row in numbered):
        header = ["", *header] if any(row[-1] for _, row in numbered) else header  # R's write.table has row names so
    width = len(header)
    if delimiter:
        remedy = f"A cell that holds {delimiter!r} needs quotation marks; a new column needs a heading."
        overlong = (number for number, row in numbered if len(row) > width and "".join(row[width:]).strip())
        raise_problems(
            [f"{name}, row {number}: there are more cells than the {width} headings. {remedy}" for number in overlong]
        )
    grid = np.empty((len(numbered), width), dtype=object)
    if numbered:
        grid[:] = [row if len(row) == width else (*row, *[""] * width)[:width] for _, row in numbered]
    columns = [_by_distinct(column, _tidy) for column in grid.T]
    table = _table(name, title, header, columns, np.array([number for number, _ in numbered], dtype=np.int64))
    table.delimiter = delimiter
    if any("".join(row).strip() for row in rows[:top]):
        table.guesses.append(f"{name}: the header is row {top + 1}; the rows above it are titles.")
    return table


def _from_frame(frame: pd.DataFrame, role: str) -> Table:
    name = f"the {role} DataFrame (counting from row 0)"
    limits.require_within(len(frame), limits.ROWS, f"{name}: rows", SPLIT_IT)
    limits.require_within(frame.size, limits.CELLS, f"{name}: cells", SPLIT_IT)
    if all(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    try:
        columns = [_by_distinct(column, lambda value: _tidy(cell_text(value))) for _, column in frame.items()]
    except TypeError:
        raise InputError(f"{name} has lists or other containers in its cells. Keep one value in each.") from None
    return _table(name, role, [_tidy(cell_text(heading)) for heading in frame.columns], columns, np.arange(len(frame)))


def read_tables(source: Any, role: str) -> list[Table]:
    """The one table of a DataFrame or a text file, or every sheet of a workbook that is not empty."""
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source, role)]
    file = source if isinstance(source, File) else read_file(source)
    stem = re.split(r"[\\/]", file.name)[-1].rsplit(".", 1)[0]
    notes: list[str] = []
    if is_workbook(file):
        sheets = workbook_rows(file)
        found = [_from_rows(f"{file.name}, sheet {title}", title, rows) for title, rows in sheets.items()]
    else:
        found = [_from_rows(file.name, stem, *delimited_rows(file, notes))]
    tables = [table for table in found if table is not None]
    if not tables:
        raise InputError(f"{file.name} is empty. A table needs a row of headings.")
    if len(tables) == 1:
        tables[0].title = stem
    for table in tables:
        table.inputs, table.guesses = ((file.name, file.sha256),), notes + table.guesses
    return tables
