"""A table of the treatment that each unit had on each night."""

from dataclasses import dataclass

from acmest.checks import Ints
from acmest.records.labels import Labels
from acmest.records.provenance import Provenance


@dataclass(frozen=True, eq=False, kw_only=True)
class NightTable:
    """Night n runs from the schedule's day n to its day n + 1. Each array has an item for each row."""

    labels: Labels  # the columns that could be the treatment
    units: Ints
    firsts: Ints
    stops: Ints  # one past the last night
    provenance: Provenance
    problems: tuple[str, ...] = ()  # they stop only a comparison, since an estimate has no use for the table
