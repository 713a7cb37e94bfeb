"""What trials observe: when each carcass went, and what each search of it found."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np

from acmest.checks import Bools, Codes, Floats, Ints
from acmest.kernels.visits import FOUND, apply_rules

Key: TypeAlias = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Removals:
    """Ages in days. `first_absent` is inf for a carcass never removed, and equals `last_present` if seen to go."""

    last_present: Floats
    first_absent: Floats

    def __len__(self) -> int:
        return self.last_present.size

    def take(self, carcasses: Ints) -> Self:
        return type(self)(self.last_present[carcasses], self.first_absent[carcasses])

    def followed_by(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def keys(self) -> list[Key]:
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
        return self.offsets[1:] - self.offsets[:-1]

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

    def followed_by(self, other: Self) -> Self:
        offsets = np.concatenate([self.offsets, self.offsets[-1] + other.offsets[1:]])
        return type(self)(offsets, np.concatenate([self.ages, other.ages]), np.concatenate([self.flags, other.flags]))

    def where(self, kept: Bools) -> Self:
        return self.grouped(len(self), self.owners[kept], self.ages[kept], self.flags[kept])

    def keys(self) -> list[Key]:
        """One sortable value for each carcass, equal for equal histories. Longer ones sort later."""
        ages = self.ages.tolist()
        flags = self.flags.tolist()
        offsets = self.offsets.tolist()
        return [(b - a, *flags[a:b], *ages[a:b]) for a, b in pairwise(offsets)]


class Searches(Visits):
    """The searches of each carcass while it was known to be there. The flag says that it was found."""

    def until_first_find(self) -> Self:
        earlier_finds = np.concatenate([[0], np.cumsum(self.flags)])
        return self.where(earlier_finds[:-1] == np.repeat(earlier_finds[self.offsets[:-1]], self.lengths))

    def first_only(self) -> Self:
        return self.where(self.ranks == 0)


Histories: TypeAlias = Removals | Searches


def observe(visits: Visits, outcomes: Codes | Bools, blind: bool = True) -> tuple[Removals, Searches]:
    """The histories behind visits (flagged if a search, not a check). Each row of 2-d `outcomes` repeats the trial."""
    outcomes = np.atleast_2d(np.asarray(outcomes, dtype=np.int8))
    size = len(outcomes) * len(visits)
    removals = np.empty((2, size))
    offsets = np.empty(size + 1, dtype=np.int64)
    counted = np.empty(outcomes.size, dtype=np.int64)
    apply_rules(visits.offsets, visits.ages, visits.flags, outcomes, removals, offsets, counted)
    counted = counted[: offsets[-1]]
    searches = Searches(offsets, visits.ages[counted % max(visits.ages.size, 1)], outcomes.ravel()[counted] == FOUND)
    return Removals(*removals), searches if blind else searches.until_first_find()
