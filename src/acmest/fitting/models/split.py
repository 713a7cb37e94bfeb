"""A part whose cells share no parameter. Each is fitted alone, on the optimiser for three parameters."""

from collections.abc import Sequence

import numpy as np

from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import InputError
from acmest.fitting.formulas.design import is_split
from acmest.fitting.formulas.formula import Row, Variable, variables_of
from acmest.fitting.likelihood.part import PartFit
from acmest.fitting.models.base import HALF_LENT, Cell, PartModel, Sample, Spec, slot_names
from acmest.fitting.results.fit import fit_part, part_warnings
from acmest.fitting.uncertainty.resampling import Job, resampling_jobs


def shares_nothing(spec: Spec, fixed: dict[str, float]) -> bool:
    free = [terms for name, terms in zip(slot_names(spec.family), spec.formulas, strict=True) if name not in fixed]
    return all(is_split(terms) and variables_of(terms) == spec.variables for terms in free)


class SplitModel(PartModel):
    """The coefficients are the cells' kernel parameters, end to end."""

    sample: Sample

    def __init__(
        self,
        sample: Sample,
        spec: Spec,
        fixed: dict[str, float],
        order: Sequence[Variable] = (),
        plain: "SplitModel | None" = None,
    ) -> None:
        """Titles name the levels in the `order` of the user's columns. `plain` is this model without heterogeneity."""
        self.variables = tuple(dict.fromkeys([*(each for each in order if each in spec.variables), *spec.variables]))
        self.role = sample.role
        self.size = sample.size
        self.sample = sample
        self.spec = spec
        self.fits: dict[Row, PartFit] = {}
        for cell in self.cells:
            try:
                start = plain.fits[cell.row].point if plain else None
                self.fits[cell.row] = fit_part(sample.part(cell.items, spec.family, fixed, spec.mixed), start)
            except InputError as error:
                raise sample.refusal(cell.title, error) from None
        fits = self.fits.values()
        self.point = np.concatenate([fitted.kernel_parameters for fitted in fits])
        self.loglik = sum(f.loglik for f in fits)
        self.carcasses = sum(f.carcasses for f in fits)
        self.free_parameters = sum(fitted.free_parameters for fitted in fits)
        self.converged = all(f.converged for f in fits)
        self.unbounded = any(f.part.unbounded.any() for f in fits)
        self.unidentified = list(dict.fromkeys(name for fitted in fits for name in fitted.unidentified))
        self._numbers = {row: number for number, row in enumerate(self.fits)}

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.array([row in self.fits for row in rows], dtype=bool)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return coefficients.T.reshape(len(self.fits), -1, len(coefficients))[[self._numbers[row] for row in rows]]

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

    def jobs(self, replicates: int, seed: int) -> list[tuple[str, list[Job]]]:
        return [
            (cell.title, resampling_jobs(self.fits[cell.row], self.sample.name(cell.items), replicates, seed))
            for cell in self.cells
        ]
