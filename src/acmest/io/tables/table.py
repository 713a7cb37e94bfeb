"""A table as every reader sees it: named columns of text, each cell with its row number."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, row_ranges
from acmest.io.tables.log import Fault, Log
from acmest.records.labels import Labels, Texts, heading_key, level_key
from acmest.records.provenance import LABEL, LeftOut, Provenance, Unused

UNSAVED = "(a formula with no saved value)"
ERROR_VALUE = re.compile(
    r"#(n/a|div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|error!?|nv|wert!)|err:\d{3}", re.IGNORECASE
)


class CellError(Exception):
    """Raised by a cell's parser, with what is wrong and the remedy."""


def by_distinct(cells: Any, convert: Callable[[Any], Any]) -> Texts:
    """Field tables repeat a few values many times, so each is converted once."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    return np.array([convert(value) for value in values], dtype=object)[codes]


def refuse_broken(text: str) -> None:
    """Read as empty, either could mean "never removed"."""
    if text == UNSAVED:
        raise CellError("cannot be read. Open the workbook in a spreadsheet program, recalculate it and save it.")
    if ERROR_VALUE.fullmatch(text):
        raise CellError("is a spreadsheet's error value. Mend its formula, or write the value that it should have.")


@dataclass(eq=False)
class Table:
    name: str  # for messages
    title: str  # the file's or sheet's own name
    columns: dict[str, Texts]
    rows: Ints
    repeated: set[str] = field(default_factory=set)  # headings that two columns share
    ignored: set[str] = field(default_factory=set)  # headings that the user has said are mere labels
    delimiter: str = ""
    hidden: bool = False
    crs: str = ""  # of a GIS layer, whose shapes are then in metres
    inputs: tuple[tuple[str, str], ...] = ()
    log: Log = field(default_factory=Log)

    def __len__(self) -> int:
        return self.rows.size

    @property
    def headings(self) -> list[str]:
        """Those that a role may be guessed for."""
        return [heading for heading in self.columns if heading not in self.ignored]

    @property
    def spare(self) -> list[str]:
        """Those that have no role so far."""
        return [heading for heading in self.headings if heading not in self.log.used]

    @property
    def problems(self) -> list[str]:
        return [fault if isinstance(fault, str) else fault.message(self.name) for fault in self.log.faults.values()]

    @property
    def provenance(self) -> Provenance:
        log, unused = self.log, [heading for heading in self.columns if heading not in self.log.used]
        reasons = {heading: "ignored, as asked" if heading in self.ignored else LABEL for heading in unused}
        columns = [Unused(self.name, "column", heading, reason) for heading, reason in reasons.items()]
        return Provenance(
            self.inputs, tuple(log.guesses), tuple(log.warnings), tuple(log.left_out), (*log.unused, *columns)
        )

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that matches the earliest of `names`."""
        headings = self.headings
        keys = [heading_key(heading) for heading in headings]
        for name in map(heading_key, names):
            if name in keys:
                matches = [heading for heading, key in zip(headings, keys, strict=True) if key == name]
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

    def use(self, *headings: str | None) -> None:
        self.log.used.update(filter(None, headings))

    def lacks(self, what: str, remedy: str) -> str:
        return f"{self.name} has no {what}. Its columns are: {listing(self.columns)}. {remedy}"

    def guess(self, text: str) -> None:
        self.log.guesses.append(f"{self.name}: {text}")

    def place(self, items: Any, heading: str | None = None) -> str:
        column = f", column {heading}" if heading else ""
        return f"{self.name}, row {row_ranges(self.rows[items].tolist(), 30)}{column}"

    def leave_out(self, items: Any, what: str, reason: str) -> None:
        if (rows := self.rows[items]).size:
            self.log.left_out.append(LeftOut(self.name, row_ranges(rows.tolist()), what, reason))

    def complain(
        self, items: Any, heading: str, message: str | Callable[[int], str], cause: Hashable | None = None
    ) -> Fault | None:
        """Note a fault in the rows at positions `items`. Cells with one cause share one message."""
        if not (items := np.atleast_1d(items)).size:
            return None
        text = message if isinstance(message, str) else message(int(items[0]))
        if not isinstance(message, str) and cause is None:
            cause, text = (message.__code__, heading), text + (" The other rows are alike." if items.size > 1 else "")
        fault = self.log.faults.setdefault(text if cause is None else cause, Fault(text))
        assert isinstance(fault, Fault)
        fault.rows += self.rows[items].tolist()
        fault.columns[heading] = None
        return fault

    def parse(self, heading: str, parser: Callable[[str], Any], unread: Any, only: Bools | None = None) -> NDArray[Any]:
        """The parser's value for each cell. Where it raises CellError, a fault is noted and `unread` stands in."""
        cells = self.columns[heading]
        codes, texts = pd.factorize(cells)
        values, causes = [unread] * (len(texts) + 1), dict[str, list[int]]()
        self.use(heading)
        for code, text in enumerate(texts):
            try:
                refuse_broken(text)
                values[code] = parser(text)
            except CellError as error:
                causes.setdefault(str(error), []).append(code)
        for cause, own in causes.items():
            items = np.flatnonzero(np.isin(codes, own) & (True if only is None else only))
            shown = [repr(text[:60]) if text else "an empty cell" for text in dict.fromkeys(cells[items].tolist())]
            if fault := self.complain(items, heading, f"{shown[0]} {cause}" if shown else "", ("cell", cause)):
                fault.others.update({text: None for text in shown if not fault.text.startswith(f"{text} ")})
        return np.array(values)[codes]

    def keys(self, heading: str) -> Texts:
        return by_distinct(self.columns[heading], level_key)

    def distinct(self, heading: str) -> set[str]:
        """The keys of a column's levels."""
        return {level_key(text) for text in set(self.columns[heading].tolist())}

    def levels(self, heading: str) -> Texts:
        """The column, with each level in its commonest spelling."""
        counts = Counter(self.columns[heading].tolist())
        spelling = {level_key(text): text for text in sorted(counts, key=lambda text: (counts[text], text))}
        return by_distinct(self.columns[heading], lambda text: spelling[level_key(text)])

    def labels(self, without: Iterable[str | None] = ()) -> Labels:
        skipped = {*without, *self.repeated}
        return Labels(self.name, self.rows, {name: self.levels(name) for name in self.columns if name not in skipped})

    def take(self, items: Ints) -> "Table":
        """Some rows. The log is still shared with this table."""
        return replace(
            self, columns={name: cells[items] for name, cells in self.columns.items()}, rows=self.rows[items]
        )
