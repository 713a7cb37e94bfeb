"""What is known of persistence and proficiency: trial carcasses with their labels, or rates from a report."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from acmest.checks import Ints
from acmest.display import carcasses
from acmest.records.histories import Removals, Searches
from acmest.records.labels import Labels
from acmest.records.published import RATES, Quoted

Histories = TypeVar("Histories", Removals, Searches)

ROLES = ("persistence", "proficiency")


@dataclass(frozen=True, eq=False)
class TrialTable(Generic[Histories]):
    histories: Histories
    labels: Labels

    def take(self, items: Ints) -> "TrialTable[Histories]":
        return TrialTable(self.histories.take(items), self.labels.take(items))


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    removals: TrialTable[Removals] | None
    searches: TrialTable[Searches] | None
    integrated: bool = False  # both come from one trial, carcass for carcass
    sizes: tuple[str, ...] = ("",)  # ("",) when there is one unnamed class
    size_column: str | None = None
    published: Mapping[str, Quoted | Mapping[str, Quoted]] = field(default_factory=dict)  # by rate, perhaps by class

    def table(self, role: str) -> TrialTable[Any] | None:
        return self.removals if role == "persistence" else self.searches

    @property
    def roles(self) -> list[str]:
        """The parts of the model of which anything is known."""
        return [role for role in ROLES if self.table(role) or self.published.keys() & RATES[role]]

    def as_separate(self) -> "Trials":
        """As GenEst would see them: an integrated trial's searches end at each carcass's first find."""
        searches = self.searches and TrialTable(self.searches.histories.until_first_find(), self.searches.labels)
        return replace(self, searches=searches, integrated=False)

    def sentence(self) -> str:
        if self.integrated and self.removals:
            return f"An integrated trial of {carcasses(len(self.removals.histories))}."
        sources = [
            f"{carcasses(len(table.histories)) if (table := self.table(role)) else 'a published rate'} for {name}"
            for role, name in zip(ROLES, ("persistence", "efficiency"), strict=True)
            if role in self.roles
        ]
        return f"Separate trials: {', '.join(sources)}." if len(sources) > 1 else f"A trial of {sources[0]}."
