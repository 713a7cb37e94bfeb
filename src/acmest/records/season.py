"""A season's searches, and what they found."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acmest.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Days count from `start`, the first clearing search.

    A stint is one unit's searches from a clearing search on; most units have just one. Stints with the same days share
    a pattern. A visit is a day of a stint, the clearing one included. Both are numbered unit by unit, in order of time.
    """

    source: str
    start: datetime.date
    days: Ints  # every date of the schedule
    units: tuple[str, ...]
    patterns: tuple[Ints, ...]  # each begins with a clearing search
    stint_patterns: Ints
    stint_units: Ints

    @classmethod
    def of(
        cls,
        source: str,
        start: datetime.date,
        days: Ints,
        searched: Mapping[str, Ints],
        cleared: Mapping[str, set[int]] | None = None,
    ) -> "Schedule":
        """From the days on which each unit was searched, and those on which it was cleared (default: day 0)."""
        stints: list[tuple[int, ...]] = []
        units: list[int] = []
        for unit, (name, days_searched) in enumerate(searched.items()):
            clearing = cleared[name] if cleared else {0}
            visits = sorted({*clearing, *days_searched.tolist()})
            firsts = [0, *(visits.index(day) for day in sorted(clearing)[1:])]
            stints += [tuple(visits[a:b]) for a, b in zip(firsts, [*firsts[1:], len(visits)], strict=True)]
            units += [unit] * len(firsts)
        numbers = {pattern: number for number, pattern in enumerate(sorted(set(stints)))}
        return cls(
            source=source,
            start=start,
            days=days,
            units=tuple(searched),
            patterns=tuple(np.array(pattern, dtype=np.int64) for pattern in numbers),
            stint_patterns=np.array([numbers[days_searched] for days_searched in stints], dtype=np.int64),
            stint_units=np.array(units, dtype=np.int64),
        )

    def date(self, day: int) -> datetime.date:
        return self.start + datetime.timedelta(days=int(day))

    @cached_property
    def first_visits(self) -> Ints:
        """Each stint's first, and last the number of visits."""
        return np.concatenate([[0], np.cumsum(np.array([days.size for days in self.patterns])[self.stint_patterns])])

    @cached_property
    def visit_units(self) -> Ints:
        return np.repeat(self.stint_units, np.diff(self.first_visits))

    @cached_property
    def visit_days(self) -> Ints:
        return np.concatenate([self.patterns[number] for number in self.stint_patterns])

    @cached_property
    def visit_lengths(self) -> Ints:
        """The days of arrival that each visit ends: 0 for a clearing search."""
        lengths = np.diff(self.visit_days, prepend=0)
        lengths[self.first_visits[:-1]] = 0
        return lengths

    @property
    def unit_days(self) -> Floats:
        """The days of arrival that each unit's searches cover."""
        return np.bincount(self.visit_units, self.visit_lengths, len(self.units)).astype(float)

    @cached_property
    def stint_ends(self) -> tuple[Ints, Ints]:
        """Each stint's clearing day and last day."""
        first, last = np.array([(days[0], days[-1]) for days in self.patterns])[self.stint_patterns].T
        return first, last

    @cached_property
    def searched_units(self) -> int:
        """Those with a search after a clearing one."""
        return np.unique(self.stint_units[np.diff(self.first_visits) > 1]).size

    @cached_property
    def seasons(self) -> list[tuple[int, int]]:
        """The first and last day of each stretch in which some unit was monitored."""
        seasons: list[tuple[int, int]] = []
        for first, last in sorted({(int(days[0]), int(days[-1])) for days in self.patterns if days.size > 1}):
            if seasons and first <= seasons[-1][1]:
                first, previous = seasons.pop()
                last = max(last, previous)
            seasons.append((first, last))
        return seasons

    @cached_property
    def _visit_keys(self) -> Ints:
        return self.visit_units * (self.days[-1] + 1) + self.visit_days

    def visits(self, units: Ints, days: Ints) -> Ints:
        """The first visit that is not before each unit's day."""
        return np.searchsorted(self._visit_keys, units * (self.days[-1] + 1) + days)


@dataclass(frozen=True, eq=False)
class Finds:
    """The carcasses that count: found on a search of their unit, after a clearing search."""

    units: Ints
    days: Ints
    sizes: Ints
    items: Ints  # each one's place in the columns that belong to finds

    def __len__(self) -> int:
        return self.units.size

    def take(self, chosen: Ints) -> "Finds":
        return Finds(self.units[chosen], self.days[chosen], self.sizes[chosen], self.items[chosen])

    def of_classes(self, sizes: list[int]) -> "Finds":
        return self.take((self.sizes[:, None] == sizes).any(axis=1).nonzero()[0])


NO_FINDS = Finds(*np.zeros((4, 0), dtype=np.int64))
