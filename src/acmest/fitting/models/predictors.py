"""A regression's linear predictors: from coefficients to the parameters of any rows, and back."""

import itertools
import math
from collections.abc import Container, Sequence

import numpy as np

from acmest.checks import Bools, Floats, Ints, Values
from acmest.fitting.formulas.design import Design
from acmest.fitting.formulas.formula import Row
from acmest.fitting.models.base import Coefficient, Spellings
from acmest.fitting.models.layout import Layout
from acmest.fitting.models.links import kernel_rows, link_for, slot_values
from acmest.fitting.models.spec import Spec, kernel_slots, slot_sides
from acmest.kernels import regression


class Predictors:
    """Each slot's linear predictor. A parameter that is `held` keeps its value in the fit with no covariates."""

    def __init__(self, layout: Layout, spec: Spec, held: Container[str]) -> None:
        pooled = layout.pooled(spec.family, spec.mixed)
        self.layout = layout
        self.spec = spec
        self.part = pooled.part
        self.names = kernel_slots(spec.family, spec.mixed)
        self.pooled = slot_values(spec.family, pooled.estimates)
        self.held = [not name or name in held for name in self.names]
        formulas = (*spec.formulas, (), ())
        self.formulas = [() if is_held else terms for is_held, terms in zip(self.held, formulas, strict=False)]
        designs, matrices = zip(*map(layout.design, self.formulas), strict=True)
        self.designs: Sequence[Design] = designs
        self.links = [link_for(self.part, slot, design.split) for slot, design in enumerate(designs)]
        sizes = list(map(len, matrices))
        self.edges = np.array([0, *itertools.accumulate(sizes)])
        self.problem = regression.Problem(
            discovery=self.part.role == "proficiency",
            family=spec.family.code,
            links=np.array([link.code for link in self.links]),
            edges=self.edges,
            design=np.concatenate(matrices),
            table=layout.packed.table,
            starts=layout.packed.starts,
            box=np.array([self._bounds(slot) for slot in range(len(sizes))]).T.repeat(sizes, axis=1),
        )
        self.free_parameters = sum(size for size, is_held in zip(sizes, self.held, strict=True) if not is_held)

    def _bounds(self, slot: int) -> tuple[float, float]:
        """Of each of the slot's coefficients."""
        if self.held[slot]:
            return self.pooled[slot], self.pooled[slot]
        if self.designs[slot].split:
            return self.links[slot].low, self.links[slot].high
        return -math.inf, math.inf

    def span(self, slot: int) -> slice:
        """The slot's place among the coefficients."""
        return slice(self.edges[slot], self.edges[slot + 1])

    def coefficients_for(self, values: Sequence[Values]) -> Floats:
        """Those nearest to each slot's value: one for all rows, or one for each."""
        slots = zip(self.designs, self.links, values, strict=True)
        guess = np.concatenate([design.coefficients_for(link.start(value)) for design, link, value in slots])
        return np.minimum(np.maximum(guess, self.problem.box[0]), self.problem.box[1])

    def values(self, coefficients: Floats, rows: Sequence[Row] | Ints) -> list[Floats]:
        """For each slot, [row, draw]. `rows` are rows, or the numbers of the trial's own."""
        values = []
        by_coefficient = coefficients.T.copy()
        for slot, (design, link) in enumerate(zip(self.designs, self.links, strict=True)):
            matrix = design.matrix[rows] if isinstance(rows, np.ndarray) else design.at(rows)
            # BLAS would vary the last bit by size.
            values.append(link.value(np.einsum("rc,cd->rd", matrix, by_coefficient[self.span(slot)])))
        return values

    def in_trial(self, point: Floats) -> list[Floats]:
        """For each slot, its value in each of the trial's rows."""
        return [values[:, 0] for values in self.values(point[None], np.arange(len(self.layout.rows)))]

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return np.stack(kernel_rows(self.part, self.values(coefficients, rows)), axis=1)

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.logical_and.reduce([design.covers(rows) for design in self.designs])

    def terms(self, coefficients: Floats, spellings: Spellings) -> list[Coefficient]:
        terms = []
        for slot, side in enumerate(slot_sides(self.spec.family)):
            if self.held[slot]:
                continue
            design = self.designs[slot]
            values = design.to_terms @ coefficients.T[self.span(slot)]
            scale = self.links[slot].scale
            if side == "s" and design.split:
                values = np.exp(values)
                scale = "plain"
            for number, draws in zip(design.kept, values, strict=True):
                words = [
                    self.layout.variables[place].heading + ("" if level is None else f" {spellings[place, level]}")
                    for place, level in design.columns[number]
                ]
                term = ", ".join(words) or ("all" if design.split else "intercept")
                terms.append(Coefficient(side, term, scale, draws))
        return terms
