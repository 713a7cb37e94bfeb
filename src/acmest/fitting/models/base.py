"""One part of the model, persistence or proficiency, as a function of covariates; and draws of it.

A bootstrap and a published rate give the same thing: draws of coefficients. What uses them never asks which it was.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.errors import InputError
from acmest.fitting.formulas.formula import Row, Terms, Variable, text_of, variables_of
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.mixed import MixedDiscoveryPart
from acmest.fitting.likelihood.part import Part, aicc
from acmest.fitting.likelihood.persistence import PersistencePart
from acmest.fitting.results.bootstrap import replicate_warnings
from acmest.fitting.uncertainty.resampling import Job, run_jobs, sample_name
from acmest.model.families import Exponential, LogNormal, Persistence, SearchDecay, parameter_names
from acmest.records.histories import Removals, Searches
from acmest.records.trials import TrialTable

HALF_LENT = (
    " This estimate supposes that half a carcass went the other way: true mortality may be far above its interval."
)


def slot_names(family: Any) -> tuple[str, ...]:
    """The parameter that each of a family's formulas governs."""
    if issubclass(family, Persistence):
        return ("mu", "sigma") if family is LogNormal else ("rate",) if family is Exponential else ("rate", "shape")
    return *parameter_names(family), "bleed_through"


def kernel_slots(family: Any, mixed: bool) -> tuple[str, ...]:
    """The same for the regression kernel's predictors, with "" for one that is unused."""
    return (*slot_names(family), "heterogeneity") if mixed else (*slot_names(family), "", "")[:3]


def slot_sides(family: Any) -> tuple[str, ...]:
    """The left sides of those formulas."""
    return ("l", "s")[: len(slot_names(family))] if issubclass(family, Persistence) else slot_names(family)


class Spec(NamedTuple):
    """A family, with a formula for each of its `slot_names`."""

    family: Any
    formulas: tuple[Terms, ...]
    mixed: bool = False  # it has heterogeneity

    @property
    def variables(self) -> tuple[Variable, ...]:
        return variables_of(*self.formulas)

    def texts(self) -> list[str]:
        """B, which most models share, is named only when it is split."""
        pairs = zip(slot_sides(self.family), self.formulas, strict=True)
        return [f"{side} ~ {text_of(terms)}" for side, terms in pairs if terms or side != "bleed_through"]


def plain_spec(family: Any) -> Spec:
    return Spec(family, tuple(() for _ in slot_names(family)))


def _taken(histories: Any, items: Ints) -> Any:
    """`items` are distinct and in order."""
    return histories if items.size == len(histories) else histories.take(items)


@dataclass(frozen=True, eq=False)
class Sample:
    """The trial carcasses of one class, for one part."""

    role: str
    size: str  # "" for all classes together
    table: TrialTable[Any]
    named_by: tuple[Removals | Searches, ...]  # both parts of an integrated trial, so that they are resampled together

    def name(self, items: Ints) -> int:
        return sample_name(*(_taken(histories, items) for histories in self.named_by))

    def rows(self, variables: Sequence[Variable]) -> list[Row]:
        values = [variable.values(self.table.labels, variable.heading) for variable in variables]
        return list(zip(*values, strict=True)) if values else [()] * len(self.table.histories)

    def part(self, items: Ints, family: Any, fixed: dict[str, float], mixed: bool) -> Part:
        kind = PersistencePart if self.role == "persistence" else MixedDiscoveryPart if mixed else DiscoveryPart
        return kind(_taken(self.table.histories, items), family, fixed)

    def refusal(self, title: str, error: InputError) -> InputError:
        return InputError(f"{self.table.labels.source}{f', class {title}' if title else ''}: {error}")

    def cells(self, variables: Sequence[Variable]) -> list["Cell"]:
        """One for each combination of levels that was tried, with continuous variables at their means."""
        if not variables:
            return [Cell((), self.size, {}, np.arange(len(self.table.histories)))]
        rows = self.rows(variables)
        members: dict[Row, list[int]] = {}
        means = {i: float(np.mean(np.sort([row[i] for row in rows]))) for i, v in enumerate(variables) if v.continuous}
        for item, row in enumerate(rows):
            members.setdefault(tuple(means.get(i, value) for i, value in enumerate(row)), []).append(item)
        cells = []
        columns = self.table.labels.columns
        for row, items in sorted(members.items()):
            levels = {
                variable.heading: f"{means[i]:.4g}" if i in means else columns[variable.heading][items[0]]
                for i, variable in enumerate(variables)
            }
            words = [f"{v.heading} {levels[v.heading]}" if v.continuous else levels[v.heading] for v in variables]
            cells.append(Cell(row, ", ".join(filter(None, [self.size, *words])), levels, np.array(items)))
        return cells


class Cell(NamedTuple):
    row: Row
    title: str
    levels: dict[str, str]  # by heading, as the trial spells them
    items: Ints  # its carcasses in the sample


class Coefficient(NamedTuple):
    side: str
    term: str
    scale: str
    values: Floats


class PartModel:
    """A fitted part. Its `point` is a vector of coefficients, from which `parameters` gives the kernels' parameters."""

    role: str
    size: str
    spec: Spec
    sample: Sample | None = None
    point: Floats
    loglik: float
    free_parameters: int
    carcasses: int
    converged: bool = True
    unbounded: bool = False  # the maximum has no detection at all, so half a carcass was lent
    unidentified: Sequence[str] = ()

    @property
    def family(self) -> Any:
        return self.spec.family

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return self.spec.variables

    @property
    def aicc(self) -> float:
        return aicc(self.loglik, self.free_parameters, self.carcasses)

    @property
    def names(self) -> list[str]:
        """Those of the kernels' last parameters: the exponential has no shape."""
        is_sight = self.role == "proficiency"
        return list(kernel_slots(self.family, self.spec.mixed)) if is_sight else parameter_names(self.family)

    @property
    def counts_searches(self) -> bool:
        return self.family is SearchDecay

    @cached_property
    def cells(self) -> list[Cell]:
        return self.sample.cells(self.variables) if self.sample else [Cell((), self.size, {}, np.arange(0))]

    @cached_property
    def spellings(self) -> dict[tuple[int, Any], str]:
        """The trial's own, for each variable's place and level."""
        pairs = [(i, variable.heading) for i, variable in enumerate(self.variables)]
        return {(i, cell.row[i]): cell.levels[heading] for cell in self.cells for i, heading in pairs}

    def covers(self, rows: Sequence[Row]) -> Bools:
        raise NotImplementedError

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        """[row, parameter, draw], from [draw, coefficient]."""
        raise NotImplementedError

    def status(self, cell: Cell) -> dict[str, str]:
        raise NotImplementedError

    def carcasses_in(self, cell: Cell) -> int:
        raise NotImplementedError

    def warnings(self) -> list[str]:
        return []

    def coefficients(self, coefficients: Floats) -> list[Coefficient]:
        """The terms of a regression, as a reader would quote them."""
        return []

    def jobs(self, replicates: int, seed: int) -> list[tuple[str, list[Job]]]:
        """Titled runs, whose results side by side are draws of the coefficients."""
        raise NotImplementedError


def fitted_columns(models: Iterable[PartModel]) -> set[tuple[str, str]]:
    """The sources and headings of the trials' columns that the models depend on."""
    return {(m.sample.table.labels.source, variable.heading) for m in models if m.sample for variable in m.variables}


@dataclass(frozen=True, eq=False)
class PartDraws:
    model: PartModel
    coefficients: Floats  # [draw, coefficient]
    converged: Bools
    adjusted: Bools
    warnings: list[str]

    def at(self, cell: Cell) -> Floats:
        """[parameter, draw]"""
        return self.model.parameters([cell.row], self.coefficients)[0]


def draw_parameters(
    models: Sequence[PartModel], replicates: int, seed: int, threads: int | None
) -> dict[PartModel, PartDraws]:
    runs = {model: model.jobs(replicates, seed) for model in dict.fromkeys(models)}
    done = iter(run_jobs([jobs for own in runs.values() for _, jobs in own], threads))
    draws = {}
    for model, own in runs.items():
        refits = [next(done) for _ in own]
        draws[model] = PartDraws(
            model=model,
            coefficients=np.hstack([each.parameters for each in refits]),
            converged=np.all([each.converged for each in refits], axis=0),
            adjusted=np.any([each.adjusted for each in refits], axis=0),
            warnings=[
                f"Class {title}, {model.role}: {note}" if title else f"{model.role}: {note}"
                for (title, _), each in zip(own, refits, strict=True)
                for note in replicate_warnings(each.converged, each.adjusted)
            ],
        )
    return draws
