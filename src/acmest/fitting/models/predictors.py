"""A regression's linear predictors: from coefficients to the parameters of any rows, and back."""

import itertools
import math
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from acmest.checks import Floats
from acmest.fitting.formulas.design import Design
from acmest.fitting.models.base import Coefficient, Spec, kernel_slots, slot_sides
from acmest.fitting.models.layout import Layout
from acmest.fitting.models.links import kernel_rows, link_for, slot_values
from acmest.kernels import regression


class Predictors:
    """A slot whose parameter is `held` keeps its value in the fit with no covariates."""

    def __init__(self, layout: Layout, spec: Spec, held: Container[str]) -> None:
        pooled = layout.pooled(spec.family, spec.mixed)
        self.layout = layout
        self.spec = spec
        self.part = pooled.part
        self.names = kernel_slots(spec.family, spec.mixed)
        self.pooled = slot_values(spec.family, pooled.estimates)
        self.held = [not name or name in held for name in self.names]
        self.formulas = [() if own else terms for own, terms in zip(self.held, (*spec.formulas, (), ()), strict=False)]
        designs, matrices = zip(*map(layout.design, self.formulas), strict=True)
        self.designs: Sequence[Design] = designs
        self.links = [link_for(self.part, slot, design.split) for slot, design in enumerate(designs)]
        sizes = [len(own) for own in matrices]
        self.edges = np.array([0, *itertools.accumulate(sizes)])
        ends = [
            (value, value) if own else (link.low, link.high) if design.split else (-math.inf, math.inf)
            for own, value, link, design in zip(self.held, self.pooled, self.links, designs, strict=True)
        ]
        self.problem = regression.Problem(
            discovery=self.part.role == "proficiency",
            family=spec.family.code,
            links=np.array([link.code for link in self.links]),
            edges=self.edges,
            design=np.concatenate(matrices),
            table=layout.packed.table,
            starts=layout.packed.starts,
            box=np.array(ends).T.repeat(sizes, axis=1),
        )
        self.free_parameters = sum(size for size, own in zip(sizes, self.held, strict=True) if not own)

    def coefficients_for(self, values: Sequence[Any]) -> Floats:
        each = zip(self.designs, self.links, values, strict=True)
        guess = np.concatenate([design.coefficients_for(link.start(value)) for design, link, value in each])
        return np.minimum(np.maximum(guess, self.problem.box[0]), self.problem.box[1])

    def values(self, coefficients: Floats, rows: Any) -> list[Floats]:
        """For each slot, [row, draw]. `rows` are rows, or an array of the numbers of the trial's own."""
        values = []
        for slot, (design, link) in enumerate(zip(self.designs, self.links, strict=True)):
            matrix = design.matrix[rows] if isinstance(rows, np.ndarray) else design.at(rows)
            own = coefficients[:, self.edges[slot] : self.edges[slot + 1]]
            values.append(link.value(np.einsum("rc,dc->rd", matrix, own)))  # BLAS would vary the last bit by size
        return values

    def parameters(self, rows: Any, coefficients: Floats) -> Floats:
        return np.stack(kernel_rows(self.part, self.values(coefficients, rows)), axis=1)

    def terms(self, coefficients: Floats, spellings: dict[tuple[int, Any], str]) -> list[Coefficient]:
        found = []
        for slot, side in enumerate(slot_sides(self.spec.family)):
            design = self.designs[slot]
            link = self.links[slot]
            values = design.to_terms @ coefficients.T[self.edges[slot] : self.edges[slot + 1]]
            scale = link.scale
            if side == "s" and design.split:
                values = np.exp(values)
                scale = "plain"
            for number, own in zip(design.kept, values, strict=True):
                words = [
                    self.layout.variables[i].heading + ("" if level is None else f" {spellings[i, level]}")
                    for i, level in design.columns[number]
                ]
                if not self.held[slot]:
                    term = ", ".join(words) or ("all" if design.split else "intercept")
                    found.append(Coefficient(side, term, scale, own))
        return found
