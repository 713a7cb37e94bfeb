"""What reading one table has found: its faults, its guesses, and the columns that it has used."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from acmest.errors import listing, row_ranges
from acmest.problems import Answer, Kind, Place, Problem
from acmest.records.provenance import LeftOut, Unused
from acmest.records.settings import ByClass, Names


@dataclass
class Fault:
    """One cause, in all the cells that it spoils. Its `text` is that of the first."""

    text: str
    kind: Kind = "cell"
    answers: tuple[Answer, ...] = ()
    rows: dict[str, list[int]] = field(default_factory=dict)  # by heading
    others: dict[str, None] = field(default_factory=dict)  # the other values at fault

    def problem(self, source: str, place: Place) -> Problem:
        also = f" The same goes for {listing(self.others, 12)}." if self.others else ""
        cells = tuple((row, heading) for heading, rows in self.rows.items() for row in rows)
        rows = tuple(sorted({row for row, _ in cells}))
        text = f"{source}, row {row_ranges(rows, 30)}, column {listing(self.rows, 8)}: {self.text}{also}"
        place = place._replace(rows=rows, columns=tuple(self.rows), cells=cells if len(self.rows) > 1 else ())
        return Problem(text, self.kind, place, self.answers)


@dataclass
class Log:
    faults: dict[Hashable, Fault | str] = field(default_factory=dict)  # by cause; text is about the whole table
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    unused: list[Unused] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # headings
    selecting: set[str] = field(default_factory=set)  # headings by which rows were kept or dropped
    doubts: dict[str, str] = field(default_factory=dict)  # by heading: a warning that is due only if it is used
    heeded: set[str] = field(default_factory=set)  # roles for which the user's column was taken
    chosen: dict[str, ByClass[Names] | None] = field(default_factory=dict)  # the columns of each role, guessed or given
    met: dict[str, str] = field(default_factory=dict)  # by heading: the role it was last tried for, used or not

    def add(self, problems: Iterable[str]) -> None:
        self.faults.update({problem: problem for problem in problems})

    def heading_of(self, role: str) -> str | None:
        """The one column that was chosen for a role."""
        heading = self.chosen.get(role)
        return heading if isinstance(heading, str) else None
