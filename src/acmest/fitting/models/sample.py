"""The trial carcasses that one model is fitted to, and their cells of levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.errors import InputError
from acmest.fitting.formulas.formula import Row, Variable
from acmest.fitting.likelihood.fits import fit_part
from acmest.fitting.likelihood.part import PartFit
from acmest.fitting.models.spec import Spec
from acmest.fitting.uncertainty.resampling import sample_name
from acmest.records.histories import Histories
from acmest.records.trials import TrialTable


class Cell(NamedTuple):
    """One combination of levels."""

    row: Row
    title: str
    levels: dict[str, str]  # by heading, as the trial spells them
    items: Ints  # its carcasses in the sample


def _taken(histories: Histories, items: Ints) -> Histories:
    """`items` are distinct and in order."""
    return histories if items.size == len(histories) else histories.take(items)


@dataclass(frozen=True, eq=False)
class Sample:
    """The trial carcasses of one class, for one part."""

    role: str
    size: str  # "" for all classes together
    table: TrialTable[Histories]
    named_by: tuple[Histories, ...]  # both parts of an integrated trial, so that they are resampled together
    members: Ints  # their places in the whole trial

    @property
    def carcasses(self) -> int:
        return self.members.size

    @property
    def whole(self) -> Cell:
        return Cell((), self.size, {}, np.arange(self.carcasses))

    def with_histories(self, histories: Histories) -> "Sample":
        """The same carcasses, as if something else had been seen of them."""
        return replace(self, table=TrialTable(histories, self.table.labels), named_by=(histories,))

    def name(self, cell: Cell) -> int:
        return sample_name(*(_taken(histories, cell.items) for histories in self.named_by))

    def rows(self, variables: Sequence[Variable]) -> list[Row]:
        values = [variable.values(self.table.labels, variable.heading) for variable in variables]
        return list(zip(*values, strict=True)) if values else [()] * self.carcasses

    def fit(self, cell: Cell, spec: Spec, fixed: Mapping[str, float], start: Floats | None = None) -> PartFit:
        """The fit of one cell's carcasses, with no covariates."""
        try:
            return fit_part(_taken(self.table.histories, cell.items), spec.family, fixed, spec.mixed, start)
        except InputError as error:
            if not self.table.labels.source:
                raise
            of_class = f", class {cell.title}" if cell.title else ""
            raise InputError(f"{self.table.labels.source}{of_class}: {error}") from None

    def cells(self, variables: Sequence[Variable]) -> list[Cell]:
        """One for each combination of levels that was tried, with continuous variables at their means."""
        if not variables:
            return [self.whole]
        rows = self.rows(variables)
        continuous = [place for place, variable in enumerate(variables) if variable.continuous]
        means = {place: float(np.mean(np.sort([row[place] for row in rows]))) for place in continuous}
        members: dict[Row, list[int]] = {}
        for item, row in enumerate(rows):
            members.setdefault(tuple(means.get(place, value) for place, value in enumerate(row)), []).append(item)
        return [self._cell(variables, row, items) for row, items in sorted(members.items())]

    def _cell(self, variables: Sequence[Variable], row: Row, items: list[int]) -> Cell:
        levels = {}
        words = [self.size]
        for variable, value in zip(variables, row, strict=True):
            heading = variable.heading
            levels[heading] = f"{value:.4g}" if variable.continuous else self.table.labels.columns[heading][items[0]]
            words.append(f"{heading} {levels[heading]}" if variable.continuous else levels[heading])
        return Cell(row, ", ".join(filter(None, words)), levels, np.array(items))
