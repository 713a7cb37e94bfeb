"""Where a record came from, what reading it decided, and what it did not use."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from acmest.display import Section
from acmest.errors import listing
from acmest.records.labels import heading_key

LABEL = "a label, which counts only if a fit or a table is split by it"


class LeftOut(NamedTuple):
    source: str
    rows: str
    item: str
    reason: str


class Unused(NamedTuple):
    source: str
    kind: str  # "file", "sheet", "column" or "rows"
    name: str
    reason: str


@dataclass(frozen=True)
class Provenance:
    inputs: tuple[tuple[str, str], ...] = ()  # each file's name and SHA-256
    guesses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    unused: tuple[Unused, ...] = ()

    def __add__(self, other: "Provenance") -> "Provenance":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Provenance(*(tuple(dict.fromkeys(mine + theirs)) for mine, theirs in pairs))

    def after_using(self, columns: set[tuple[str, str]]) -> "Provenance":
        """`columns` are the sources and headings that a fit or a table was split by."""
        used = {(source, heading_key(heading)) for source, heading in columns}
        return replace(
            self, unused=tuple(each for each in self.unused if (each.source, heading_key(each.name)) not in used)
        )

    def left_out_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.left_out, columns=LeftOut._fields)

    def unused_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.unused, columns=Unused._fields)

    def unused_lines(self) -> tuple[str, ...]:
        columns: dict[tuple[str, str], list[str]] = {}
        for each in self.unused:
            columns.setdefault((each.source, each.reason), []).extend(
                [each.name] if each.kind in ("column", "rows") else []
            )
        return tuple(
            f"{source}: {listing(names, len(names))} ({reason})." if names else f"{source}: {reason}."
            for (source, reason), names in columns.items()
        )

    def sections(self) -> list[Section]:
        read = [Section("How the input was read", self.guesses)] if self.guesses else []
        read += [Section("Not used", self.unused_lines())] if self.unused else []
        return read + ([Section("Rows left out", table=self.left_out_table())] if self.left_out else [])


class Documented:
    """A record that can tell how it was read."""

    provenance: Provenance

    @property
    def guesses(self) -> tuple[str, ...]:
        return self.provenance.guesses

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.provenance.warnings

    @property
    def left_out(self) -> pd.DataFrame:
        """The rows that were read but not used, each with its reason."""
        return self.provenance.left_out_table()

    @property
    def unused(self) -> pd.DataFrame:
        """The files, sheets and columns that were not used, each with its reason."""
        return self.provenance.unused_table()
