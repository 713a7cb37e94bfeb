"""Where a record came from, and what reading it decided."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from acmest.display import Section


class LeftOut(NamedTuple):
    source: str
    rows: str
    item: str
    reason: str


@dataclass(frozen=True)
class Provenance:
    inputs: tuple[tuple[str, str], ...] = ()  # each file's name and SHA-256
    guesses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    def __add__(self, other: "Provenance") -> "Provenance":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Provenance(*(tuple(dict.fromkeys(mine + theirs)) for mine, theirs in pairs))

    def left_out_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.left_out, columns=LeftOut._fields)

    def sections(self) -> list[Section]:
        read = [Section("How the input was read", self.guesses)] if self.guesses else []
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
