"""A part whose cells share no parameter, so that each is fitted alone."""

from collections.abc import Mapping, Sequence

import numpy as np

from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.fitting.formulas.design import is_split
from acmest.fitting.formulas.formula import Row, Variable, variables_of
from acmest.fitting.likelihood.fits import part_warnings
from acmest.fitting.likelihood.part import PartFit
from acmest.fitting.likelihood.profile import profile_interval
from acmest.fitting.models.base import HALF_LENT, FittedModel, Run
from acmest.fitting.models.sample import Cell, Sample
from acmest.fitting.models.spec import Spec, slot_names
from acmest.fitting.uncertainty.resampling import Purpose, Refits, refit_trials, resampling_jobs
from acmest.records.histories import Histories, Searches


def shares_nothing(spec: Spec, fixed: Mapping[str, float]) -> bool:
    free = [terms for name, terms in zip(slot_names(spec.family), spec.formulas, strict=True) if name not in fixed]
    return all(is_split(terms) and variables_of(terms) == spec.variables for terms in free)


class SplitModel(FittedModel):
    """Separate fits of the cells. The coefficients are their kernel parameters, end to end.

    Titles name the levels in the `order` of the user's columns. `plain` is this model without heterogeneity.
    """

    def __init__(
        self,
        sample: Sample,
        spec: Spec,
        fixed: Mapping[str, float],
        order: Sequence[Variable] = (),
        plain: "SplitModel | None" = None,
    ) -> None:
        self.role = sample.role
        self.size = sample.size
        self.sample = sample
        self.spec = spec
        self.fixed = fixed
        ordered = [variable for variable in order if variable in spec.variables]
        self.variables = tuple(dict.fromkeys([*ordered, *spec.variables]))
        self.fits: dict[Row, PartFit] = {
            cell.row: sample.fit(cell, spec, fixed, plain.fits[cell.row].point if plain else None)
            for cell in self.cells
        }
        fits = self.fits.values()
        self.point = np.concatenate([fitted.kernel_parameters for fitted in fits])
        self.loglik = sum(fitted.loglik for fitted in fits)
        self.carcasses = sum(fitted.carcasses for fitted in fits)
        self.free_parameters = sum(fitted.free_parameters for fitted in fits)
        self.converged = all(fitted.converged for fitted in fits)
        self.unbounded = any(fitted.part.unbounded.any() for fitted in fits)
        self.unidentified = list(dict.fromkeys(name for fitted in fits for name in fitted.unidentified))
        self._numbers = {row: number for number, row in enumerate(self.fits)}

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.array([row in self.fits for row in rows], dtype=bool)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        by_cell = coefficients.T.reshape(len(self.fits), -1, len(coefficients))
        return by_cell[[self._numbers[row] for row in rows]]

    def status(self, cell: Cell) -> dict[str, str]:
        return self.fits[cell.row].status()

    def carcasses_in(self, cell: Cell) -> int:
        return self.fits[cell.row].carcasses

    def warnings(self) -> list[str]:
        return [
            titled(cell.title, note + (HALF_LENT if fitted.part.unbounded.any() else ""))
            for cell, fitted in zip(self.cells, self.fits.values(), strict=True)
            for note in part_warnings(fitted)
        ]

    def profile_interval(self, cell: Cell, name: str, level: float) -> tuple[float, float]:
        return profile_interval(self.fits[cell.row], name, level)

    def runs(self, replicates: int, seed: int, stops_early: bool) -> list[Run]:
        return [
            Run(cell.title, resampling_jobs(self.fits[cell.row], self.sample.name(cell), replicates, seed, stops_early))
            for cell in self.cells
        ]

    def refits(self, histories: Histories, purpose: Purpose) -> Refits:
        firsts = np.arange(0, len(histories), self.sample.carcasses)
        pieces = []
        for cell in self.cells:
            items = firsts[:, None] + cell.items
            if isinstance(histories, Searches):  # histories of like length share a block
                items = np.take_along_axis(items, np.argsort(histories.lengths[items], axis=1, kind="stable"), axis=1)
            fitted = self.fits[cell.row]
            packed = fitted.part.pack(histories.take(items.ravel()), firsts.size)
            guesses = np.vstack([fitted.part.refit_guesses(fitted.point), fitted.part.guesses()[-1]])
            named: Purpose = (*purpose, cell.title) if cell.title else purpose
            pieces.append(refit_trials(fitted, guesses, packed, named))
        return Refits.side_by_side(pieces)
