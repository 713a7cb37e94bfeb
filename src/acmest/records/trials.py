"""What is known of persistence and proficiency: trial carcasses with their labels, or rates from a report."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, Self, TypeVar

from acmest.checks import Ints
from acmest.display import carcasses
from acmest.records.histories import Histories, Removals, Searches, Visits
from acmest.records.labels import Labels
from acmest.records.published import RATES, Quoted

Kind = TypeVar("Kind", bound=Histories, covariant=True)

ROLES = ("persistence", "proficiency")
TABLE_OF = {"persistence": "persistence", "proficiency": "efficiency"}  # the separate trial behind each part


@dataclass(frozen=True, eq=False)
class TrialTable(Generic[Kind]):
    histories: Kind
    labels: Labels

    def take(self, items: Ints) -> Self:
        return replace(self, histories=self.histories.take(items), labels=self.labels.take(items))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    removals: TrialTable[Removals] | None
    searches: TrialTable[Searches] | None
    integrated: bool = False  # both come from one trial, carcass for carcass
    visits: Visits | None = None  # of an integrated trial that was read: what a parametric bootstrap repeats
    blind: bool = True
    sizes: tuple[str, ...] = ("",)  # ("",) when there is one unnamed class
    size_column: str | None = None
    published: Mapping[str, Quoted | Mapping[str, Quoted]] = field(default_factory=dict)  # by rate, perhaps by class

    def table(self, role: str) -> TrialTable[Histories] | None:
        return self.removals if role == "persistence" else self.searches

    @property
    def roles(self) -> list[str]:
        """The parts of the model of which anything is known."""
        return [role for role in ROLES if self.table(role) or self.published.keys() & RATES[role]]

    def as_separate(self) -> "Trials":
        """As GenEst would see them: an integrated trial's searches end at each carcass's first find."""
        searches = self.searches and TrialTable(self.searches.histories.until_first_find(), self.searches.labels)
        return replace(self, searches=searches, integrated=False, visits=None)

    def sentence(self) -> str:
        if self.integrated and self.removals:
            return f"An integrated trial of {carcasses(len(self.removals.histories))}."
        sources = []
        for role in self.roles:
            table = self.table(role)
            source = carcasses(len(table.histories)) if table else "a published rate"
            sources.append(f"{source} for {TABLE_OF[role]}")
        return f"Separate trials: {', '.join(sources)}." if len(sources) > 1 else f"A trial of {sources[0]}."
