"""A user's table of relative deaths by date."""

from dataclasses import dataclass

from acmest.checks import Floats, Ints
from acmest.records.provenance import Provenance


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrivalTable:
    """It is laid over one site's schedule. Item d of a daily array is the day that ends on day d + 1."""

    source: str
    rates: dict[int, Floats]  # for each class that the table covers, and each day
    rows: dict[int, Ints]  # the table's row for each of those
    headings: dict[int, str]  # each class's column
    origin: object  # as a settings file would name it
    provenance: Provenance
