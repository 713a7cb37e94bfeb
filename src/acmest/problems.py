"""A fault in the input as data: where it is, of what kind, and the answers that would settle it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self

Kind = Literal[
    "file",  # it cannot be read
    "missing_table",
    "which_table",
    "missing_column",
    "which_column",  # a column could have a role
    "date_order",
    "cell",
    "doubtful_values",  # they can be read, but contradict each other or the trade's ranges
    "table",  # some other fault of a table as a whole
    "limit",
    "option",
]


def option(name: str, value: object = ...) -> str:
    """An option as a message names it: in Python's spelling, which the command rewords as its own flag."""
    return f"`{name}={'' if value is ... else repr(value)}`"


class Answer(NamedTuple):
    """One way to settle a problem. `condition` completes "If ...", and `settings` has the keys of a settings file."""

    condition: str
    settings: Mapping[str, object]

    @property
    def arguments(self) -> dict[str, Any]:
        """The settings as arguments of the call that failed, where each table has its own."""
        arguments = dict(self.settings)
        tables = arguments.pop("tables", {})
        assert isinstance(tables, Mapping)
        return {**tables, **arguments}

    @property
    def sentence(self) -> str:
        return f"If {self.condition}, give {self}."

    def __str__(self) -> str:
        return " ".join(option(name, value) for name, value in self.arguments.items())


class Place(NamedTuple):
    file: str | None = None
    sheet: str | None = None
    rows: tuple[int, ...] = ()
    columns: tuple[str, ...] = ()
    cells: tuple[tuple[int, str], ...] = ()  # where only some of those rows' and columns' cells are at fault

    @classmethod
    def of(cls, table_name: str) -> Self:
        """From a table's name in messages, such as "site.xlsx, sheet SS"."""
        file, *sheet = re.split(", (?:sheet|layer|table) ", table_name, maxsplit=1)
        return cls(file, sheet[0] if sheet else None)


_NOWHERE = Place()


class Problem(str):
    """It is its own text, which is all that a problem was in earlier releases."""

    kind: Kind
    place: Place
    answers: tuple[Answer, ...]

    def __new__(cls, text: str, kind: Kind = "option", place: Place = _NOWHERE, answers: Iterable[Answer] = ()) -> Self:
        problem = super().__new__(cls, text)
        problem.kind = kind
        problem.place = place
        problem.answers = tuple(answers)
        return problem

    @property
    def text(self) -> str:
        return str(self)

    @property
    def file(self) -> str | None:
        return self.place.file

    @property
    def sheet(self) -> str | None:
        return self.place.sheet

    @property
    def rows(self) -> tuple[int, ...]:
        return self.place.rows

    @property
    def row(self) -> int | None:
        """The first at fault."""
        return min(self.place.rows, default=None)

    @property
    def column(self) -> str | None:
        return next(iter(self.place.columns), None)

    def placed(self, place: Place, kind: Kind) -> "Problem":
        """With that place and kind, where it has none of its own."""
        if self.file is not None:
            return self
        own_place = self.place._replace(file=place.file, sheet=place.sheet)
        return Problem(self, kind if self.kind == "option" else self.kind, own_place, self.answers)


def as_problem(text: str) -> Problem:
    return text if isinstance(text, Problem) else Problem(text)
