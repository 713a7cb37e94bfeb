"""What reading one table has found: its faults, its guesses, and the columns that it has used."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from acmest.errors import listing, row_ranges
from acmest.records.provenance import LeftOut, Unused


@dataclass
class Fault:
    """One cause, in all the cells that it spoils. Its `text` is that of the first."""

    text: str
    rows: list[int] = field(default_factory=list)
    columns: dict[str, None] = field(default_factory=dict)
    others: dict[str, None] = field(default_factory=dict)  # the other values at fault

    def message(self, source: str) -> str:
        also = f" The same goes for {listing(self.others, 12)}." if self.others else ""
        return f"{source}, row {row_ranges(self.rows, 30)}, column {listing(self.columns, 8)}: {self.text}{also}"


@dataclass
class Log:
    faults: dict[Hashable, Fault | str] = field(default_factory=dict)  # by cause; text is about the whole table
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    unused: list[Unused] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # headings
    chosen: dict[str, Any] = field(default_factory=dict)  # the columns of each role, guessed or given

    def add(self, problems: Iterable[str]) -> None:
        self.faults.update({problem: problem for problem in problems})
