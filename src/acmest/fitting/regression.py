"""A part whose parameters follow formulas, fitted and refitted by the regression kernel."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from acmest import randomness
from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import listing
from acmest.fitting.design import Design
from acmest.fitting.formula import Row
from acmest.fitting.layout import Layout
from acmest.fitting.links import kernel_rows, link_for, slot_values
from acmest.fitting.models import HALF_LENT, Cell, Coefficient, PartModel, Sample, Spec, slot_names, slot_sides
from acmest.fitting.part import IMAGINED_WEIGHT
from acmest.fitting.resampling import Job, Refits, chunks, resampled_weights
from acmest.kernels import regression
from acmest.kernels.lanes import WIDTH, aligned
from acmest.model.families import parameter_names

_POINT_TOLERANCE, _REFIT_TOLERANCE = 1e-9, 1e-6
_NO_DETECTION, _FLAT = 1e-6, 1e-4
_ONE_WAY = {  # by the outcome that a level lacks
    "persistence": ("No carcass was removed", "Every carcass was gone by its first check"),
    "proficiency": ("No carcass was found", "Every search found its carcass"),
}


class RegressionModel(PartModel):
    """The rows that it takes are of the layout's variables."""

    sample: Sample

    def __init__(self, layout: Layout, spec: Spec) -> None:
        self.layout, self.sample, self.spec = layout, layout.sample, spec
        self.role, self.size, self.variables = self.sample.role, self.sample.size, layout.variables
        pooled = layout.pooled(spec.family)
        self.part: Any = pooled.part
        self.carcasses = layout.carcasses
        self._names = (*slot_names(spec.family), "", "")[:3]
        self._held = [not name or name in self.part.held for name in self._names]
        self._formulas = [
            () if held else terms for held, terms in zip(self._held, (*spec.formulas, (), ()), strict=False)
        ]
        self._set_problem(slot_values(spec.family, pooled.estimates))
        self._groups = layout.groups(self._formulas[0])
        self._fatal = int(self.role == "persistence")  # the outcome without which detection could be zero
        lendable = self.part.lendable[:, None] & (not self._held[0])
        self._lacking = layout.own_lacking(self._formulas[0]) & lendable
        self._lendable, self._one_way = lendable, self._lacking | self.part.one_way[:, None]
        self._fit()

    def _set_problem(self, pooled: list[float]) -> None:
        designs, matrices = zip(*map(self.layout.design, self._formulas), strict=True)
        self._designs: Sequence[Design] = designs
        self._links = [link_for(self.part, slot, design.split) for slot, design in enumerate(designs)]
        sizes = [len(own) for own in matrices]
        self._edges, self._pooled = np.array([0, *itertools.accumulate(sizes)]), pooled
        ends = [
            (value, value) if held else (link.low, link.high) if design.split else (-math.inf, math.inf)
            for held, value, link, design in zip(self._held, pooled, self._links, designs, strict=True)
        ]
        self._problem = regression.Problem(
            discovery=self.role == "proficiency",
            family=self.family.code,
            links=np.array([link.code for link in self._links]),
            edges=self._edges,
            design=np.concatenate(matrices),
            table=self.layout.packed.table,
            starts=self.layout.packed.starts,
            box=np.array(ends).T.repeat(sizes, axis=1),
        )
        self.free_parameters = sum(len(own) for own, held in zip(matrices, self._held, strict=True) if not held)

    def _coefficients_for(self, values: Sequence[Any]) -> Floats:
        each = zip(self._designs, self._links, values, strict=True)
        guess = np.concatenate([design.coefficients_for(link.start(value)) for design, link, value in each])
        return np.minimum(np.maximum(guess, self._problem.box[0]), self._problem.box[1])

    def _other_starts(self) -> list[Floats]:
        """For persistence, one at which no history's chance underflows. Discovery can have several maxima."""
        if self.role == "persistence":
            cautious = float(self.layout.packed.table[np.isfinite(self.layout.packed.table)].max())
            return [self._coefficients_for([cautious, 1.0, 0.0])]
        return [self._coefficients_for(guess) for guess in self.layout.other_guesses(self.family)]

    def _solve(self, weights: Floats, guesses: Sequence[Floats], tolerance: float) -> tuple[Floats, Floats]:
        """Rows of (coefficients, value, converged), and the last Hessian."""
        size, slots = self._problem.design.shape
        derivatives = aligned(regression.DERIVATIVES, slots // WIDTH)
        scratch = regression.Scratch(derivatives, np.empty((regression.VECTORS, size)), *np.zeros((2, size, size)))
        out = np.empty((len(weights), size + 2))
        regression.minimise_regression(self._problem, weights, np.array(guesses), tolerance, scratch, out)
        return out, scratch.hessian

    def _ran_to_zero(self, coefficients: Floats) -> Bools:
        """Terms together, or a continuous one, can separate the finds from the misses though no level does."""
        if self._designs[0].split:
            return np.zeros(len(coefficients), dtype=bool)
        values = kernel_rows(self.part, self._values(coefficients, self.layout.anchors))
        if self.role == "proficiency":
            first = values[0] if self.counts_searches else np.exp(-values[0])
        else:
            family = self.family(*values[-len(parameter_names(self.family)) :])
            first = family.survival(math.exp(self.part.log_times[0]))
        return first.min(axis=0) < _NO_DETECTION

    def _with_half_each_way(self, weights: Floats) -> Floats:
        weights[:, self.layout.imagined[:2]] += IMAGINED_WEIGHT / self.layout.anchors.size
        return weights

    def _fit(self) -> None:
        layout, weights, starts = self.layout, self.layout.weights[None].copy(), [self._coefficients_for(self._pooled)]
        (best,), hessian = self._solve(weights, starts, _POINT_TOLERANCE)
        if self.role == "proficiency" or not best[-1]:
            starts += self._other_starts()
            (best,), hessian = self._solve(weights, starts, _POINT_TOLERANCE)
        self.loglik = -float(best[-2])
        self.unidentified = self._unidentified(best[:-2], hessian)
        if self._lacking[self._fatal].any():
            lent = layout.spread(self._groups, IMAGINED_WEIGHT * self._lacking[self._fatal])
            weights[0, layout.imagined[self._fatal]] = lent
            (best,), _ = self._solve(weights, [*starts, *self._other_starts()], _POINT_TOLERANCE)
        self._separated = bool(self._ran_to_zero(best[None, :-2])[0])
        if self._separated:
            (best,), _ = self._solve(
                self._with_half_each_way(weights), [*starts, *self._other_starts()], _POINT_TOLERANCE
            )
        self.unbounded = self._separated or bool(self._lacking[self._fatal].any())
        if self.unbounded:
            self.unidentified = list(dict.fromkeys([self._names[0], *self.unidentified]))
        self.point, self.converged = best[:-2], bool(best[-1])

    def _unidentified(self, point: Floats, hessian: Floats) -> list[str]:
        """A maximum at p = 1 or k = 1 is identified. A coefficient on which no carcass bears is not."""
        layout, names = self.layout, self.layout.pooled(self.family).unidentified
        names = [name for name in names if name in self.part.held or self.role == "proficiency"]
        for slot, design in enumerate(self._designs):
            repeats = slot == 2 or (slot == 1 and self.counts_searches)
            if not self._held[slot] and (design.confounded or layout.starves(self._formulas[slot], repeats)):
                names.append(self._names[slot])
        if self.role == "persistence" and not self._held[1]:
            size = self._edges[2]
            log_scales = self._designs[1].matrix @ point[self._edges[1] : size]
            try:  # the last pivots are what is known of the scale once the location has been fitted
                pivots = np.linalg.cholesky(hessian[:size, :size] + 1e-9 * np.eye(size)).diagonal()[self._edges[1] :]
            except np.linalg.LinAlgError:
                pivots = np.zeros(1)
            if np.abs(log_scales).max() >= regression.MOST_LOG_SCALE - 1e-9 or pivots.min() ** 2 < _FLAT:
                names.append(self._names[1])
        return list(dict.fromkeys(names))

    def _values(self, coefficients: Floats, rows: Any) -> list[Floats]:
        """For each slot, [row, draw]. `rows` are rows, or an array of the numbers of the trial's own."""
        values = []
        for slot, (design, link) in enumerate(zip(self._designs, self._links, strict=True)):
            matrix = design.matrix[rows] if isinstance(rows, np.ndarray) else design.at(rows)
            own = coefficients[:, self._edges[slot] : self._edges[slot + 1]]
            values.append(link.value(np.einsum("rc,dc->rd", matrix, own)))  # BLAS would vary the last bit by size
        return values

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.all([design.covers(rows) for design in self._designs], axis=0)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return np.stack(kernel_rows(self.part, self._values(coefficients, rows)), axis=1)

    def status(self, cell: Cell) -> dict[str, str]:
        values, status = self._values(self.point[None], [cell.row]), {}
        for name, value, link in zip(self._names, values, self._links, strict=True):
            inside = link.low + _NO_DETECTION < value.item() < link.high - _NO_DETECTION
            doubtful = "not identified" if name in self.unidentified else "estimated" if inside else "on bound"
            status[name] = "fixed" if name in self.part.fixed else doubtful
        return {name: status[name] for name in self.names}

    def carcasses_in(self, cell: Cell) -> int:
        return int(np.count_nonzero(self.layout.carcass_slots[cell.items] >= 0))

    @cached_property
    def _spellings(self) -> dict[tuple[int, Any], str]:
        pairs = [(i, variable.heading) for i, variable in enumerate(self.variables)]
        return {(i, cell.row[i]): cell.levels[heading] for cell in self.cells for i, heading in pairs}

    def _group_title(self, members: Bools) -> str:
        rows = [row for row, member in zip(self.layout.rows, members, strict=True) if member]
        levels = [(i, rows[0][i]) for i in self._designs[0].levels if len({row[i] for row in rows}) == 1]
        return ", ".join(filter(None, [self.size, *(self._spellings[level] for level in levels)]))

    def warnings(self) -> list[str]:
        notes = [titled(self.size, note + (HALF_LENT if self.unbounded else "")) for note in self.part.notes]
        for outcome, group in np.argwhere(self._lacking & ~self.part.one_way[:, None]):
            effect = HALF_LENT if outcome == self._fatal else " The intervals allow for half a carcass the other way."
            cause = f"{_ONE_WAY[self.role][outcome]}, so the trial cannot identify {self._names[0]} there."
            notes.append(titled(self._group_title(self._groups[group]), cause + effect))
        own, formulas = [], "; ".join(self.spec.texts())
        if self._separated:
            own.append(f"Under {formulas}, detection runs to zero for some trial carcasses. Drop a term.{HALF_LENT}")
        if confounded := [name for design in self._designs for name in design.confounded]:
            own.append(
                f"In the trial, {listing(dict.fromkeys(confounded))} varies only with the other terms, if at all."
            )
        told = {*self.part.held, *([self._names[0]] if self.unbounded else [])}
        if loose := [name for name in self.unidentified if name not in told]:
            own.append(f"The trial cannot identify {listing(loose)} under {formulas}. Drop a term, or fix a parameter.")
        if not self.converged:
            own.append(f"The {self.role} fit did not converge. Drop a term, or try another family.")
        return notes + [titled(self.size, note) for note in own]

    def coefficients(self, coefficients: Floats) -> list[Coefficient]:
        found = []
        for slot, side in enumerate(slot_sides(self.family)):
            design, link = self._designs[slot], self._links[slot]
            values, scale = design.to_terms @ coefficients.T[self._edges[slot] : self._edges[slot + 1]], link.scale
            if side == "s" and design.split:
                values, scale = np.exp(values), "plain"
            for number, own in zip(design.kept, values, strict=True):
                words = [
                    self.variables[i].heading + ("" if level is None else f" {self._spellings[i, level]}")
                    for i, level in design.columns[number]
                ]
                if not self._held[slot]:
                    found.append(
                        Coefficient(side, ", ".join(words) or ("all" if design.split else "intercept"), scale, own)
                    )
        return found

    def _refit(self, starts: Sequence[Floats], seed: int, name: int, first: int, stop: int) -> Refits:
        """As for a fit with no covariates, a level that went all one way, or is absent, is lent half a carcass."""
        layout, size, purpose = self.layout, stop - first, (seed, name, first)
        weights = resampled_weights(layout.resampled_slots, layout.weights.size, size, purpose)
        lent: Floats = np.float64(IMAGINED_WEIGHT) * (layout.lacking(self._groups, weights) & self._lendable)
        if self._one_way.any():
            drawn = randomness.stream(*purpose, self.role).gamma(IMAGINED_WEIGHT, size=lent.shape)
            lent = np.where(self._one_way, np.maximum(drawn, 1e-9), lent)
        weights[:, layout.imagined[:2]] = layout.spread(self._groups, lent)
        if self.part.late_find is not None:
            groups = layout.groups(self._formulas[2])
            late = randomness.stream(*purpose, "late find").poisson(1.0, (size, len(groups)))
            weights[:, layout.imagined[2]] = layout.spread(groups, late.astype(float))
        out, _ = self._solve(weights, starts, _REFIT_TOLERANCE)
        separated = self._ran_to_zero(out[:, :-2])
        weights[separated] = self._with_half_each_way(weights[separated])
        if (again := separated | (out[:, -1] == 0)).any():
            out[again], _ = self._solve(weights[again], [*starts, *self._other_starts()], _REFIT_TOLERANCE)
        return Refits(out[:, :-2], out[:, -1] == 1, separated | lent.any(axis=(1, 2)))

    def jobs(self, replicates: int, seed: int) -> list[tuple[str, list[Job]]]:
        values = [own[:, 0] for own in self._values(self.point[None], np.arange(len(self.layout.rows)))]
        if self.role == "persistence":
            values[0] = np.minimum(values[0], self.part.log_times[-1] + 3 * np.exp(values[1]))
        elif self.counts_searches:
            values[0] = np.minimum(values[0], 0.98)  # at 1, a lent miss has no chance
        starts = [self._coefficients_for(values)]
        if self.part.late_find is not None:
            starts = [self._coefficients_for([*values[:2], np.maximum(values[2], 0.02)]), self._other_starts()[0]]
        name = self.sample.name(np.arange(self.layout.carcass_slots.size))
        spans = chunks(replicates, max(self.layout.carcass_slots.size, 256))
        return [(self.size, [partial(self._refit, starts, seed, name, *span) for span in spans])]
