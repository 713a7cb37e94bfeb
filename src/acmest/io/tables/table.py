"""A table as every reader sees it: named columns of text, each cell with its row number."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from acmest.checks import Bools, Ints
from acmest.errors import InputError, listing, row_ranges
from acmest.io.tables.log import Fault, Log
from acmest.problems import Answer, Kind, Place, Problem, as_problem
from acmest.records.labels import Labels, Texts, heading_key, level_key
from acmest.records.provenance import LABEL, LeftOut, Provenance, Unused
from acmest.records.settings import ByClass, Names

Items: TypeAlias = Ints | Bools | list[int] | slice  # some rows, by their positions
Cells: TypeAlias = Texts | pd.Series

_SHORT = 1000
UNSAVED = "(a formula with no saved value)"
ERROR_VALUE = re.compile(
    r"#(n/a|div/0!|value!|ref!|name\?|num!|null!|spill!|calc!|error!?|nv|wert!)|err:\d{3}", re.IGNORECASE
)


class CellError(Exception):
    """Raised by a cell's parser, with what is wrong and the remedy."""

    def __init__(self, message: str, answers: Sequence[Answer] = ()) -> None:
        super().__init__(message)
        self.answers = tuple(answers)


def _factorized(cells: Cells) -> tuple[Ints, Sequence[Any]]:
    """Each cell's number among the distinct values, and those. On a short column pandas' overhead would dominate."""
    if len(cells) > _SHORT or not isinstance(cells, np.ndarray):
        return pd.factorize(cells, use_na_sentinel=False)
    listed = cells.tolist()
    numbers = {value: number for number, value in enumerate(dict.fromkeys(listed))}
    return np.fromiter(map(numbers.__getitem__, listed), np.int64, len(listed)), list(numbers)


def by_distinct(cells: Cells, convert: Callable[..., object]) -> Texts:
    """Field tables repeat a few values many times, so each is converted once."""
    codes, values = _factorized(cells)
    return np.array([convert(value) for value in values], dtype=object)[codes]


def refuse_broken(text: str) -> None:
    """Read as empty, either could mean "never removed"."""
    if text == UNSAVED:
        raise CellError("cannot be read. Open the workbook in a spreadsheet program, recalculate it and save it.")
    if ERROR_VALUE.fullmatch(text):
        raise CellError("is a spreadsheet's error value. Mend its formula, or write the value that it should have.")


class MapSystem(NamedTuple):
    """The coordinate system of a GIS layer, whose shapes are then in metres."""

    name: str  # of its horizontal part
    metres: float  # in the unit that the layer was saved in


@dataclass(eq=False)
class Table:
    name: str  # for messages
    title: str  # the file's or sheet's own name
    columns: dict[str, Texts]
    rows: Ints
    repeated: set[str] = field(default_factory=set)  # headings that two columns share
    ignored: set[str] = field(default_factory=set)  # headings that the user has said are mere labels
    elsewhere: set[str] = field(default_factory=set)  # headings that another table of the site has too
    given: dict[str, ByClass[Names] | None] = field(
        default_factory=dict
    )  # the user's heading for each role; None says there is none
    kind: str = ""  # such as "schedule", once it is known
    delimiter: str = ""
    hidden: bool = False
    system: MapSystem | None = None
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
    def origin(self) -> Place:
        """Its file and sheet. A data frame has only its name."""
        return Place.of(self.name)

    @property
    def problems(self) -> list[Problem]:
        origin = self.origin
        return [
            fault.problem(self.name, origin) if isinstance(fault, Fault) else as_problem(fault).placed(origin, "table")
            for fault in self.log.faults.values()
        ]

    @property
    def provenance(self) -> Provenance:
        log = self.log
        unused = [
            Unused(self.name, "column", heading, "ignored, as asked" if heading in self.ignored else LABEL)
            for heading in self.columns
            if heading not in log.used | log.selecting
        ]
        doubts = [doubt for heading, doubt in log.doubts.items() if heading in log.used]
        return Provenance(
            self.inputs, tuple(log.guesses), (*log.warnings, *doubts), tuple(log.left_out), (*log.unused, *unused)
        )

    def has(self, names: Iterable[str]) -> bool:
        """Whether any heading matches. Unlike `find`, it does not mind if two do."""
        return not set(map(heading_key, names)).isdisjoint(map(heading_key, self.headings))

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that matches the earliest of `names`."""
        headings = self.headings
        keys = [heading_key(heading) for heading in headings]
        for name in map(heading_key, names):
            if name in keys:
                matches = [heading for heading, key in zip(headings, keys, strict=True) if key == name]
                if len(matches) > 1:
                    text = f"{self.name}: the columns {listing(matches)} have one name. Rename or remove all but one."
                    raise InputError(Problem(text, "table", self.origin._replace(columns=tuple(matches))))
                return self.unique(matches[0])
        return None

    def unique(self, heading: str) -> str:
        if heading in self.repeated:
            text = f"{self.name}: two columns are named {heading!r}. Rename or remove one."
            raise InputError(Problem(text, "table", self.origin._replace(columns=(heading,))))
        return heading

    def use(self, *headings: str | None) -> None:
        self.log.used.update(filter(None, headings))

    def lacks(self, what: str, remedy: str, answers: Iterable[Answer] = ()) -> Problem:
        text = f"{self.name} has no {what}. Its columns are: {listing(self.columns)}. {remedy}"
        return Problem(text, "missing_column", self.origin, answers)

    def problem(
        self,
        text: str,
        items: Items | None = None,
        heading: str | None = None,
        *,
        kind: Kind = "table",
        answers: Sequence[Answer] = (),
    ) -> Problem:
        """Of the whole table, or of the rows at positions `items`, or of a column. Its text ends with the answers."""
        rows = () if items is None else tuple(self.rows[items].tolist())
        place = self.origin._replace(rows=rows, columns=(heading,) if heading else ())
        sentences = " ".join([text, *(answer.sentence for answer in answers)])
        return Problem(f"{self.place(items, heading)}: {sentences}", kind, place, answers)

    def warn(
        self, text: str, items: Items | None = None, heading: str | None = None, answers: Sequence[Answer] = ()
    ) -> None:
        self.log.warnings.append(self.problem(text, items, heading, answers=answers).text)

    def fault(
        self,
        text: str,
        items: Items | None = None,
        heading: str | None = None,
        *,
        kind: Kind = "table",
        answers: Sequence[Answer] = (),
    ) -> None:
        """Note a `problem`, and read on."""
        self.log.add([self.problem(text, items, heading, kind=kind, answers=answers)])

    def as_label(self, heading: str, condition: str = "it is only a label") -> Answer:
        """The answer that ignores this column, and no other table's of that name."""
        name = f"{self.kind}.{heading}" if heading in self.elsewhere else heading
        return Answer(condition, {"ignore_columns": [name]})

    def guess(self, text: str) -> None:
        self.log.guesses.append(f"{self.name}: {text}")

    def place(self, items: Items | None, heading: str | None = None) -> str:
        rows = "" if items is None else f", row {row_ranges(self.rows[items].tolist(), 30)}"
        column = f", column {heading}" if heading else ""
        return f"{self.name}{rows}{column}"

    def leave_out(self, items: Items, what: str, reason: str) -> None:
        if (rows := self.rows[items]).size:
            self.log.left_out.append(LeftOut(self.name, row_ranges(rows.tolist()), what, reason))

    def complain(
        self,
        items: int | Sequence[int] | Ints,
        heading: str,
        message: str | Callable[[int], str],
        cause: Hashable | None = None,
        *,
        kind: Kind = "cell",
        answers: Sequence[Answer] = (),
    ) -> Fault | None:
        """Note a fault in the rows at positions `items`. Cells with one cause share one message.

        The message ends with the `answers`.
        """
        items = np.atleast_1d(items)
        if not items.size:
            return None
        text = message if isinstance(message, str) else message(int(items[0]))
        if not isinstance(message, str) and cause is None:
            cause = (message.__code__, heading)
            text = text + (" The other rows are alike." if items.size > 1 else "")
        text = " ".join([text, *(answer.sentence for answer in answers)])
        fault = self.log.faults.setdefault(text if cause is None else cause, Fault(text, kind, tuple(answers)))
        assert isinstance(fault, Fault)
        fault.rows.setdefault(heading, []).extend(self.rows[items].tolist())
        return fault

    def parse(
        self, heading: str, parser: Callable[[str], object], unread: object, only: Bools | None = None
    ) -> NDArray[Any]:
        """The parser's value for each cell. Where it raises CellError, a fault is noted and `unread` stands in."""
        cells = self.columns[heading]
        codes, texts = _factorized(cells)
        values = [unread] * (len(texts) + 1)
        causes: dict[str, list[int]] = {}
        errors: dict[str, CellError] = {}
        self.use(heading)
        for code, text in enumerate(texts):
            try:
                refuse_broken(text)
                values[code] = parser(text)
            except CellError as error:
                cause = f"{error} {error.answers}"
                causes.setdefault(cause, []).append(code)
                errors[cause] = error
        for cause, spoiled in causes.items():
            items = np.flatnonzero(np.isin(codes, spoiled) & (True if only is None else only))
            shown = [repr(text[:60]) if text else "an empty cell" for text in dict.fromkeys(cells[items].tolist())]
            message = f"{shown[0]} {errors[cause]}" if shown else ""
            if fault := self.complain(items, heading, message, ("cell", cause), answers=errors[cause].answers):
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

    def keep_only(self, kept: Bools) -> None:
        """As `take`, but in place."""
        self.columns = {name: cells[kept] for name, cells in self.columns.items()}
        self.rows = self.rows[kept]
