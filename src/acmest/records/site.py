"""A monitored site: its schedule, the carcasses found, the ground covered, and its trials."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from acmest.checks import Floats, Ints
from acmest.display import Displayed, Section, carcasses, plural
from acmest.errors import InputError, listing
from acmest.records.histories import Removals, Searches
from acmest.records.provenance import Documented, Provenance

Texts = NDArray[np.object_]
Histories = TypeVar("Histories", Removals, Searches)


def heading_key(name: str) -> str:
    """Headings match whatever their case, spaces and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def level_key(text: str) -> str:
    """Codes and levels match whatever their case and stray spaces."""
    return " ".join(text.casefold().split())


def natural_order(name: str) -> tuple[str, ...]:
    """t2 before t10."""
    return *(part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", level_key(name))), level_key(
        name
    )


@dataclass(frozen=True, eq=False)
class Labels:
    """A table's descriptive columns, as text, with the place that each item was read from."""

    source: str
    rows: Ints
    columns: dict[str, Texts]

    def heading(self, name: str) -> str | None:
        return next((heading for heading in self.columns if heading_key(heading) == heading_key(name)), None)

    def column(self, name: str) -> Texts:
        if (heading := self.heading(name)) is None:
            raise InputError(f"{self.source} has no column {name!r}. Choose from: {listing(self.columns) or 'none'}.")
        return self.columns[heading]

    def take(self, items: Ints) -> "Labels":
        return Labels(self.source, self.rows[items], {name: cells[items] for name, cells in self.columns.items()})


@dataclass(frozen=True, eq=False)
class TrialTable(Generic[Histories]):
    histories: Histories
    labels: Labels

    def take(self, carcasses: Ints) -> "TrialTable[Histories]":
        return TrialTable(self.histories.take(carcasses), self.labels.take(carcasses))


@dataclass(frozen=True, eq=False)
class Schedule:
    """Days count from `start`, the clearing search. Units that are searched on the same days share a pattern."""

    start: datetime.date
    days: Ints  # every date of the schedule
    day_labels: Labels
    units: tuple[str, ...]
    unit_labels: Labels
    patterns: tuple[Ints, ...]  # each begins with day 0
    unit_patterns: Ints

    @classmethod
    def of(
        cls, start: datetime.date, days: Ints, day_labels: Labels, searched: dict[str, Ints], unit_labels: Labels
    ) -> "Schedule":
        """From the days on which each unit was searched."""
        own_days = [tuple(sorted({0, *own.tolist()})) for own in searched.values()]
        numbers = {pattern: number for number, pattern in enumerate(sorted(set(own_days)))}
        patterns = tuple(np.array(pattern, dtype=np.int64) for pattern in numbers)
        return cls(
            start,
            days,
            day_labels,
            tuple(searched),
            unit_labels,
            patterns,
            np.array([numbers[own] for own in own_days], dtype=np.int64),
        )

    def date(self, day: int) -> datetime.date:
        return self.start + datetime.timedelta(days=int(day))


@dataclass(frozen=True, eq=False)
class Finds:
    """The carcasses that count: found on a search of their unit, after the clearing search."""

    units: Ints
    days: Ints
    sizes: Ints
    labels: Labels

    def __len__(self) -> int:
        return self.units.size

    def take(self, items: Ints) -> "Finds":
        return Finds(self.units[items], self.days[items], self.sizes[items], self.labels.take(items))


@dataclass(frozen=True, eq=False, repr=False)
class Site(Displayed, Documented):
    """Make one with `read_site`."""

    name: str
    schedule: Schedule
    finds: Finds
    sizes: tuple[str, ...]  # ("",) when there is one unnamed class
    size_column: str | None
    species_column: str | None
    area: Floats  # [unit, size]: the share of carcasses that fall on searched ground
    removals: TrialTable[Removals]
    searches: TrialTable[Searches]
    integrated: bool  # both come from one trial, carcass for carcass
    provenance: Provenance = field(default_factory=Provenance)

    def sections(self) -> list[Section]:
        schedule, placed = self.schedule, len(self.removals.histories)
        trials = (
            f"Separate trials: {carcasses(placed)} for persistence, {len(self.searches.histories):,} for efficiency."
        )
        lines = (
            f"{plural(len(schedule.units), 'unit')}, "
            f"with {plural(schedule.days.size, 'search date')} from {schedule.start} "
            f"to {schedule.date(schedule.days[-1])}. {carcasses(len(self.finds))} counted.",
            f"An integrated trial of {carcasses(placed)}." if self.integrated else trials,
        )
        return [Section("Site", lines), *self.provenance.sections()]
