"""An integrated detection trial: placed carcasses, followed by both checks and searches."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from acmest.checks import Ints
from acmest.display import Displayed, Section, carcasses, plural
from acmest.errors import listing
from acmest.records.histories import Removals, Searches, Visits
from acmest.records.provenance import Documented, Provenance


class Summary(TypedDict):
    carcasses: int
    species: dict[str, int]
    removed: int
    searched: int
    ever_found: int
    searches: int
    finds: int


@dataclass(frozen=True, eq=False, repr=False)
class Trial(Displayed, Documented):
    """An integrated trial, read and checked. Make one with `read_trial`. Its length is the number of its carcasses."""

    ids: tuple[str, ...]
    species: tuple[str, ...]
    removals: Removals
    searches: Searches
    visits: Visits  # every check and search, flagged if a search: the design that a parametric bootstrap repeats
    blind: bool = True
    provenance: Provenance = field(default_factory=Provenance)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, carcasses: Ints, more: Provenance | None = None) -> Trial:
        """The carcasses at these positions."""
        ids, species = (tuple(names[i] for i in carcasses) for names in (self.ids, self.species))
        histories = self.removals.take(carcasses), self.searches.take(carcasses), self.visits.take(carcasses)
        return Trial(ids, species, *histories, self.blind, self.provenance + (more or Provenance()))

    def summary(self) -> Summary:
        """What the trial holds, as counts."""
        searches = self.searches
        return {
            "carcasses": len(self),
            "species": dict(sorted(Counter(self.species).items(), key=lambda pair: (-pair[1], pair[0]))),
            "removed": int(np.isfinite(self.removals.first_absent).sum()),
            "searched": int(np.count_nonzero(searches.lengths)),
            "ever_found": int(np.unique(searches.owners[searches.flags]).size),
            "searches": int(searches.ages.size),
            "finds": int(searches.flags.sum()),
        }

    def sections(self) -> list[Section]:
        held = self.summary()
        species = listing(f"{code} {count}" for code, count in held["species"].items() if code)
        lines = (
            f"{carcasses(len(self))} placed{f' ({species})' if species else ''}: "
            f"{held['removed']:,} removed, {len(self) - held['removed']:,} never seen to be gone.",
            f"{held['searched']:,} were there for a search, and {held['ever_found']:,} of them were found: "
            f"{plural(held['finds'], 'find')} in {plural(held['searches'], 'search', 'searches')}.",
        )
        return [Section("Trial", lines), *self.provenance.sections()]
