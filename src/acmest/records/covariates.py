"""The one record of what each descriptive column belongs to. Fitting, detection and grouped tables all ask it."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from acmest.checks import Ints
from acmest.display import plural
from acmest.records.labels import Labels, Texts, keys_of
from acmest.records.season import Finds, Schedule


class Owner(enum.Enum):
    FIND = "find"
    UNIT = "unit"
    DATE = "date"
    VISIT = "visit"


_TABLES = {"carcasses": "carcasses", "co": "carcasses", "finds": "carcasses"}
_TABLES |= {"schedule": "schedule", "ss": "schedule", "area": "area", "dwp": "area"}
_FIND = ("carcasses", Owner.FIND)
_DATE = ("schedule", Owner.DATE)
_VISIT = ("schedule", Owner.VISIT)
_UNITS = ("area", Owner.UNIT), ("schedule", Owner.UNIT)

# Which table a bare name means. The two orders differ, and are promised: programs rely on each.
FOR_FITS = (_DATE, _FIND, *_UNITS, _VISIT)
FOR_GROUPS = (*_UNITS, _DATE, _FIND, _VISIT)

Kind = tuple[str, Owner]


def unqualified(name: str) -> tuple[str | None, str]:
    """("carcasses", "Season") for "carcasses.Season", and (None, name) for a bare name."""
    table, dot, heading = name.partition(".")
    return (_TABLES[table.casefold()], heading) if dot and table.casefold() in _TABLES else (None, name)


class Column(NamedTuple):
    table: str
    owner: Owner
    heading: str
    labels: Labels

    @property
    def cells(self) -> Texts:
        return self.labels.columns[self.heading]

    @property
    def qualified(self) -> str:
        return f"{self.table}.{self.heading}"

    def of_visits(self, schedule: Schedule) -> Ints:
        """Each visit's place in `cells`, for a column that does not belong to finds."""
        if self.owner is Owner.UNIT:
            return schedule.visit_units
        if self.owner is Owner.DATE:
            return np.searchsorted(schedule.days, schedule.visit_days)
        return np.arange(schedule.visit_days.size)

    def of_finds(self, schedule: Schedule, finds: Finds) -> Ints:
        """Each find's place in `cells`: its own, or that of the visit that found it."""
        if self.owner is Owner.FIND:
            return finds.items
        return self.of_visits(schedule)[schedule.visits(finds.units, finds.days)]


class Meaning(NamedTuple):
    """The column that a name is taken for, and what the user must be told of the choice."""

    column: Column
    guesses: list[str]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Covariates:
    """The columns of each table, by what they belong to. Each `Labels` has one item for each such thing, in order."""

    labels: dict[Kind, Labels]

    @property
    def headings(self) -> list[str]:
        return list(dict.fromkeys(heading for labels in self.labels.values() for heading in labels.columns))

    @property
    def of_finds(self) -> Labels:
        return self.labels[_FIND]

    def named(self, name: str, order: tuple[Kind, ...] = FOR_FITS) -> list[Column]:
        """The columns that a name could mean, the likeliest first."""
        for table, bare in dict.fromkeys([(None, name), unqualified(name)]):
            kinds = [kind for kind in order if kind in self.labels and table in (None, kind[0])]
            headings = [(kind, self.labels[kind].heading(bare)) for kind in kinds]
            if columns := [Column(*kind, heading, self.labels[kind]) for kind, heading in headings if heading]:
                return columns
        return []

    def meaning(self, name: str, order: tuple[Kind, ...], schedule: Schedule, finds: Finds) -> Meaning | None:
        if len(columns := self.named(name, order)) < 2:
            return Meaning(columns[0], [], []) if columns else None
        levels = [np.array(keys_of(column.cells[column.of_finds(schedule, finds)]), dtype=object) for column in columns]
        if columns[0].owner is Owner.FIND and columns[1].owner is Owner.UNIT and (levels[0] == levels[1]).all():
            # The finds only repeat their unit's level, and the unit's column also covers units with no find.
            columns[:2] = columns[1], columns[0]
        used = columns[0]
        guesses = []
        warnings = []
        for other, theirs in zip(columns[1:], levels[1:], strict=True):
            choice = (
                f"{name} is in both {used.labels.source} and {other.labels.source}, and is taken to mean "
                f"{used.qualified}, which belongs to the {used.owner.value}."
            )
            guesses.append(f"{choice} For the other, write {other.qualified}.")
            if differing := int(np.count_nonzero(levels[0] != theirs)):
                warnings.append(
                    f"{choice} The two disagree on {differing:,} of {plural(len(finds), 'find')}. "
                    f"Write {used.qualified} or {other.qualified} to choose."
                )
        return Meaning(used, guesses, warnings)
