"""What trials observe: when each carcass went, and what each search of it found."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from acmest.checks import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Removals:
    """Ages in days. `first_absent` is inf for a carcass never removed, and equals `last_present` if seen to go."""

    last_present: Floats
    first_absent: Floats

    def __len__(self) -> int:
        return self.last_present.size

    def take(self, carcasses: Ints) -> Self:
        return type(self)(self.last_present[carcasses], self.first_absent[carcasses])

    def keys(self) -> list[tuple[float, ...]]:
        """One sortable value for each carcass, equal for equal histories."""
        return list(zip(self.last_present.tolist(), self.first_absent.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Visits:
    """Carcass i's visits are `offsets[i]` to `offsets[i + 1]`, in order of age, each with a yes-or-no `flag`."""

    offsets: Ints
    ages: Floats
    flags: Bools

    @classmethod
    def grouped(cls, size: int, owners: Ints, ages: Floats, flags: Bools) -> Self:
        """From visits that are sorted by their carcass, of `size` carcasses."""
        return cls(np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=size))]), ages, flags)

    def __len__(self) -> int:
        return self.offsets.size - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def ranks(self) -> Ints:
        """How many earlier visits each visit's carcass had."""
        return np.arange(self.ages.size) - np.repeat(self.offsets[:-1], self.lengths)

    def take(self, carcasses: Ints) -> Self:
        lengths = self.lengths[carcasses]
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        rows = np.arange(offsets[-1]) + np.repeat(self.offsets[carcasses] - offsets[:-1], lengths)
        return type(self)(offsets, self.ages[rows], self.flags[rows])

    def where(self, kept: Bools) -> Self:
        return self.grouped(len(self), self.owners[kept], self.ages[kept], self.flags[kept])

    def keys(self) -> list[tuple[Any, ...]]:
        """One sortable value for each carcass, equal for equal histories. Longer ones sort later."""
        ages, flags, offsets = self.ages.tolist(), self.flags.tolist(), self.offsets.tolist()
        return [(b - a, *flags[a:b], *ages[a:b]) for a, b in pairwise(offsets)]


class Searches(Visits):
    """The searches of each carcass while it was known to be there. The flag says that it was found."""

    def until_first_find(self) -> Self:
        earlier_finds = np.concatenate([[0], np.cumsum(self.flags)])
        return self.where(earlier_finds[:-1] == np.repeat(earlier_finds[self.offsets[:-1]], self.lengths))

    def first_only(self) -> Self:
        return self.where(self.ranks == 0)


def observe(visits: Visits, found: Bools, blind: bool = True) -> tuple[Removals, Searches]:
    """Apply acmeR's rules to visits (flagged if a search, not a check) and their outcomes.

    A carcass was last present at its latest find by anyone, and first absent at the first failed check from then on.
    Only searches up to its last presence tell of proficiency.
    """
    owners, ages, is_search = visits.owners, visits.ages, visits.flags
    last_present, first_absent = np.zeros(len(visits)), np.full(len(visits), np.inf)
    np.maximum.at(last_present, owners[found], ages[found])
    absent = ~found & ~is_search & (ages >= last_present[owners])
    np.minimum.at(first_absent, owners[absent], ages[absent])
    counted = is_search & (ages <= last_present[owners])
    searches = Searches.grouped(len(visits), owners[counted], ages[counted], found[counted])
    return Removals(last_present, first_absent), searches if blind else searches.until_first_find()
