"""One part of the model, persistence or proficiency, as a function of covariates; and draws of it.

A bootstrap, a posterior and a published rate give the same thing: draws of coefficients. What uses them never asks
which it was.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Floats
from acmest.fitting.formulas.formula import Row, Variable
from acmest.fitting.likelihood.part import aicc
from acmest.fitting.models.sample import Cell, Sample
from acmest.fitting.models.spec import Spec, reported_names
from acmest.fitting.uncertainty.draws import RESAMPLE, replicate_warnings
from acmest.fitting.uncertainty.resampling import Job, Purpose, Refits, run_jobs
from acmest.model.families import Family, SearchDecay
from acmest.records.histories import Histories

HALF_LENT = (
    " This estimate supposes that half a carcass went the other way: true mortality may be far above its interval."
)

Spellings = dict[tuple[int, str | float], str]  # the trial's own, for each variable's place and level


class Coefficient(NamedTuple):
    side: str
    term: str
    scale: str
    values: Floats


class Run(NamedTuple):
    """The jobs that draw some of a model's coefficients, a chunk of replicates each."""

    title: str
    jobs: list[Job]


class PartModel:
    """A fitted part. Its `point` is a vector of coefficients, from which `parameters` gives the kernels' parameters."""

    role: str
    size: str
    spec: Spec
    fixed: Mapping[str, float]
    sample: Sample | None = None
    point: Floats
    loglik: float
    free_parameters: int
    carcasses: int
    converged: bool = True
    unbounded: bool = False  # the maximum has no detection at all, so half a carcass was lent
    unidentified: Sequence[str] = ()
    method = RESAMPLE  # how `runs` draws

    @property
    def family(self) -> type[Family]:
        return self.spec.family

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return self.spec.variables

    @property
    def aicc(self) -> float:
        return aicc(self.loglik, self.free_parameters, self.carcasses)

    @property
    def names(self) -> list[str]:
        return reported_names(self.family, self.spec.mixed)

    @property
    def counts_searches(self) -> bool:
        return self.family is SearchDecay

    @cached_property
    def cells(self) -> list[Cell]:
        return self.sample.cells(self.variables) if self.sample else [Cell((), self.size, {}, np.arange(0))]

    @cached_property
    def spellings(self) -> Spellings:
        return {
            (place, cell.row[place]): cell.levels[variable.heading]
            for cell in self.cells
            for place, variable in enumerate(self.variables)
        }

    def estimates(self, rows: Sequence[Row]) -> Floats:
        """[row, kernel parameter], at the point."""
        return self.parameters(rows, self.point[None])[:, :, 0]

    def covers(self, rows: Sequence[Row]) -> Bools:
        """Whether the trial determines the parameters of each row."""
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

    def runs(self, replicates: int, seed: int, stops_early: bool) -> list[Run]:
        """Their results, side by side, are draws of the coefficients."""
        raise NotImplementedError


class FittedModel(PartModel):
    """A part at the maximum of its likelihood."""

    sample: Sample

    def profile_interval(self, cell: Cell, name: str, level: float) -> tuple[float, float]:
        raise NotImplementedError

    def refits(self, histories: Histories, purpose: Purpose) -> Refits:
        """The fits to other trials of the same carcasses, whose `histories` lie end to end."""
        raise NotImplementedError


def fitted_columns(models: Iterable[PartModel]) -> set[tuple[str, str]]:
    """The sources and headings of the trials' columns that the models depend on."""
    return {
        (model.sample.table.labels.source, variable.heading)
        for model in models
        if model.sample
        for variable in model.variables
    }


@dataclass(frozen=True, eq=False)
class PartDraws:
    model: PartModel
    method: str
    coefficients: Floats  # [draw, coefficient]
    converged: Bools
    adjusted: Bools
    warnings: list[str]

    @classmethod
    def of(cls, model: PartModel, method: str, pieces: Sequence[tuple[str, Refits]]) -> "PartDraws":
        """From the title and the results of each run."""
        notes = [
            f"Class {title}, {model.role}: {note}" if title else f"{model.role}: {note}"
            for title, refits in pieces
            for note in replicate_warnings(refits.converged, refits.adjusted)
        ]
        return cls(model, method, *Refits.side_by_side([refits for _, refits in pieces]), notes)

    def at(self, cell: Cell) -> Floats:
        """[parameter, draw]"""
        return self.model.parameters([cell.row], self.coefficients)[0]


def draw_parameters(
    models: Sequence[PartModel], replicates: int, seed: int, threads: int | None, stops_early: bool = True
) -> dict[PartModel, PartDraws]:
    """Each model's replicates. Refits that stop early have the three digits that an interval can show.

    That takes a single maximum: on the ridge of a parameter that is not identified, they stop at any place.
    """
    runs_of = {
        model: model.runs(replicates, seed, stops_early and not model.unidentified) for model in dict.fromkeys(models)
    }
    done = iter(run_jobs([run.jobs for runs in runs_of.values() for run in runs], threads))
    return {
        model: PartDraws.of(model, model.method, [(run.title, next(done)) for run in runs])
        for model, runs in runs_of.items()
    }
