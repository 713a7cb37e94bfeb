"""A season's searches, and what they found."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acmest.checks import Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Days count from `start`, the clearing search. Units that are searched on the same days share a pattern.

    A visit is a unit on one of its days, day 0 included. Visits are numbered unit by unit.
    """

    source: str
    start: datetime.date
    days: Ints  # every date of the schedule
    units: tuple[str, ...]
    patterns: tuple[Ints, ...]  # each begins with day 0
    unit_patterns: Ints

    @classmethod
    def of(cls, source: str, start: datetime.date, days: Ints, searched: dict[str, Ints]) -> "Schedule":
        """From the days on which each unit was searched."""
        own_days = [tuple(sorted({0, *own.tolist()})) for own in searched.values()]
        numbers = {pattern: number for number, pattern in enumerate(sorted(set(own_days)))}
        return cls(
            source=source,
            start=start,
            days=days,
            units=tuple(searched),
            patterns=tuple(np.array(pattern, dtype=np.int64) for pattern in numbers),
            unit_patterns=np.array([numbers[own] for own in own_days], dtype=np.int64),
        )

    def date(self, day: int) -> datetime.date:
        return self.start + datetime.timedelta(days=int(day))

    @cached_property
    def first_visits(self) -> Ints:
        """Each unit's first, and last the number of visits."""
        return np.concatenate([[0], np.cumsum(np.array([days.size for days in self.patterns])[self.unit_patterns])])

    @cached_property
    def visit_units(self) -> Ints:
        return np.repeat(np.arange(len(self.units)), np.diff(self.first_visits))

    @cached_property
    def visit_days(self) -> Ints:
        return np.concatenate([self.patterns[number] for number in self.unit_patterns])

    @property
    def searched_units(self) -> int:
        """Those with a search after the clearing one."""
        return int(np.count_nonzero(np.diff(self.first_visits) > 1))

    def visits(self, units: Ints, days: Ints) -> Ints:
        """Each unit's first visit on or after the day."""
        stride = self.days[-1] + 1
        return np.searchsorted(self.visit_units * stride + self.visit_days, units * stride + days)


@dataclass(frozen=True, eq=False)
class Finds:
    """The carcasses that count: found on a search of their unit, after the clearing search."""

    units: Ints
    days: Ints
    sizes: Ints
    items: Ints  # each one's place in the columns that belong to finds

    def __len__(self) -> int:
        return self.units.size

    def take(self, chosen: Ints) -> "Finds":
        return Finds(self.units[chosen], self.days[chosen], self.sizes[chosen], self.items[chosen])
