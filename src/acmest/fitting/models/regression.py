"""A part whose parameters follow formulas, fitted and refitted by the regression kernel."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from acmest import randomness
from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import listing
from acmest.fitting.formulas.formula import Row
from acmest.fitting.likelihood.mixed import LEAST_START
from acmest.fitting.likelihood.part import IMAGINED_WEIGHT
from acmest.fitting.likelihood.problems import minimised
from acmest.fitting.models.base import HALF_LENT, Cell, Coefficient, PartModel, Sample, Spec
from acmest.fitting.models.layout import Layout
from acmest.fitting.models.links import kernel_rows
from acmest.fitting.models.predictors import Predictors
from acmest.fitting.uncertainty.resampling import Job, Refits, chunks, resampled_weights
from acmest.kernels import regression
from acmest.model.families import parameter_names

_POINT_TOLERANCE = 1e-9
_REFIT_TOLERANCE = 1e-6
_NO_DETECTION = 1e-6
_FLAT = 1e-4
_ONE_WAY = {  # by the outcome that a level lacks
    "persistence": ("No carcass was removed", "Every carcass was gone by its first check"),
    "proficiency": ("No carcass was found", "Every search found its carcass"),
}


class RegressionModel(PartModel):
    """The rows that it takes are of the layout's variables."""

    sample: Sample

    def __init__(self, layout: Layout, spec: Spec) -> None:
        self.layout = layout
        self.sample = layout.sample
        self.spec = spec
        self.role = self.sample.role
        self.size = self.sample.size
        self.variables = layout.variables
        self.part: Any = layout.pooled(spec.family, spec.mixed).part
        self.predictors = own = Predictors(layout, spec, self.part.held)
        self.carcasses = layout.carcasses
        self.free_parameters = own.free_parameters
        self._groups = layout.groups(self.predictors.formulas[0])
        self._fatal = int(self.role == "persistence")  # the outcome without which detection could be zero
        lendable = self.part.lendable[:, None] & (not self.predictors.held[0])
        self._lacking = layout.own_lacking(self.predictors.formulas[0]) & lendable
        self._lendable = lendable
        self._one_way = self._lacking | self.part.one_way[:, None]
        self.one_way = bool(self._one_way.any())
        self._fit()

    def _other_starts(self) -> list[Floats]:
        """For persistence, one at which no history's chance underflows. Discovery can have several maxima."""
        if self.role == "persistence":
            cautious = float(self.layout.packed.table[np.isfinite(self.layout.packed.table)].max())
            return [self.predictors.coefficients_for([cautious, 1.0, 0.0])]
        return [
            self.predictors.coefficients_for(guess) for guess in self.layout.other_guesses(self.family, self.spec.mixed)
        ]

    def _solve(self, weights: Floats, guesses: Sequence[Floats], tolerance: float) -> tuple[Floats, Floats]:
        """Rows of (coefficients, value, converged), and the last Hessian."""
        return minimised(self.predictors.problem, weights, np.array(guesses), tolerance, tolerance > _POINT_TOLERANCE)

    def _ran_to_zero(self, coefficients: Floats) -> Bools:
        """Terms together, or a continuous one, can separate the finds from the misses though no level does."""
        if self.predictors.designs[0].split:
            return np.zeros(len(coefficients), dtype=bool)
        values = kernel_rows(self.part, self.predictors.values(coefficients, self.layout.anchors))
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
        layout = self.layout
        weights = self.layout.weights[None].copy()
        starts = [self.predictors.coefficients_for(self.predictors.pooled)]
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
            self.unidentified = list(dict.fromkeys([self.predictors.names[0], *self.unidentified]))
        self.point = best[:-2]
        self.converged = bool(best[-1])

    def _unidentified(self, point: Floats, hessian: Floats) -> list[str]:
        """A maximum at p = 1 or k = 1 is identified. A coefficient on which no carcass bears is not."""
        layout = self.layout
        names = self.layout.pooled(self.family, self.spec.mixed).unidentified
        names = [name for name in names if name in self.part.held or self.role == "proficiency"]
        for slot, design in enumerate(self.predictors.designs):
            repeats = slot >= 2 or (slot == 1 and self.counts_searches)
            if not self.predictors.held[slot] and (
                design.confounded or layout.starves(self.predictors.formulas[slot], repeats)
            ):
                names.append(self.predictors.names[slot])
        if self.role == "persistence" and not self.predictors.held[1]:
            size = self.predictors.edges[2]
            log_scales = self.predictors.designs[1].matrix @ point[self.predictors.edges[1] : size]
            try:  # the last pivots are what is known of the scale once the location has been fitted
                pivots = np.linalg.cholesky(hessian[:size, :size] + 1e-9 * np.eye(size)).diagonal()[
                    self.predictors.edges[1] :
                ]
            except np.linalg.LinAlgError:
                pivots = np.zeros(1)
            if np.abs(log_scales).max() >= regression.MOST_LOG_SCALE - 1e-9 or pivots.min() ** 2 < _FLAT:
                names.append(self.predictors.names[1])
        return list(dict.fromkeys(names))

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.all([design.covers(rows) for design in self.predictors.designs], axis=0)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return self.predictors.parameters(rows, coefficients)

    def status(self, cell: Cell) -> dict[str, str]:
        values = self.predictors.values(self.point[None], [cell.row])
        status = {}
        for name, value, link in zip(self.predictors.names, values, self.predictors.links, strict=True):
            inside = link.low + _NO_DETECTION < value.item() < link.high - _NO_DETECTION
            doubtful = "not identified" if name in self.unidentified else "estimated" if inside else "on bound"
            status[name] = "fixed" if name in self.part.fixed else doubtful
        return {name: status[name] for name in self.names}

    def carcasses_in(self, cell: Cell) -> int:
        return int(np.count_nonzero(self.layout.carcass_slots[cell.items] >= 0))

    def _group_title(self, members: Bools) -> str:
        rows = [row for row, member in zip(self.layout.rows, members, strict=True) if member]
        levels = [(i, rows[0][i]) for i in self.predictors.designs[0].levels if len({row[i] for row in rows}) == 1]
        return ", ".join(filter(None, [self.size, *(self.spellings[level] for level in levels)]))

    def warnings(self) -> list[str]:
        notes = [titled(self.size, note + (HALF_LENT if self.unbounded else "")) for note in self.part.notes]
        for outcome, group in np.argwhere(self._lacking & ~self.part.one_way[:, None]):
            effect = HALF_LENT if outcome == self._fatal else " The intervals allow for half a carcass the other way."
            cause = f"{_ONE_WAY[self.role][outcome]}, so the trial cannot identify {self.predictors.names[0]} there."
            notes.append(titled(self._group_title(self._groups[group]), cause + effect))
        own = []
        formulas = "; ".join(self.spec.texts())
        if self._separated:
            own.append(f"Under {formulas}, detection runs to zero for some trial carcasses. Drop a term.{HALF_LENT}")
        if confounded := [name for design in self.predictors.designs for name in design.confounded]:
            own.append(
                f"In the trial, {listing(dict.fromkeys(confounded))} varies only with the other terms, if at all."
            )
        told = {*self.part.held, *([self.predictors.names[0]] if self.unbounded else [])}
        if loose := [name for name in self.unidentified if name not in told]:
            own.append(f"The trial cannot identify {listing(loose)} under {formulas}. Drop a term, or fix a parameter.")
        if not self.converged:
            own.append(f"The {self.role} fit did not converge. Drop a term, or try another family.")
        return notes + [titled(self.size, note) for note in own]

    def coefficients(self, coefficients: Floats) -> list[Coefficient]:
        return self.predictors.terms(coefficients, self.spellings)

    def _refit(self, starts: Sequence[Floats], seed: int, name: int, first: int, stop: int) -> Refits:
        """As for a fit with no covariates, a level that went all one way, or is absent, is lent half a carcass."""
        layout = self.layout
        size = stop - first
        purpose = (seed, name, first)
        weights = resampled_weights(layout.resampled_slots, layout.weights.size, size, purpose)
        lent: Floats = np.float64(IMAGINED_WEIGHT) * (layout.lacking(self._groups, weights) & self._lendable)
        if self._one_way.any():
            drawn = randomness.stream(*purpose, self.role).gamma(IMAGINED_WEIGHT, size=lent.shape)
            lent = np.where(self._one_way, np.maximum(drawn, 1e-9), lent)
        weights[:, layout.imagined[:2]] = layout.spread(self._groups, lent)
        if self.part.late_find is not None:
            groups = layout.groups(self.predictors.formulas[2])
            late = randomness.stream(*purpose, "late find").poisson(1.0, (size, len(groups)))
            weights[:, layout.imagined[2]] = layout.spread(groups, late.astype(float))
        out, _ = self._solve(weights, starts, _REFIT_TOLERANCE)
        separated = self._ran_to_zero(out[:, :-2])
        weights[separated] = self._with_half_each_way(weights[separated])
        if (again := separated | (out[:, -1] == 0)).any():
            out[again], _ = self._solve(weights[again], [*starts, *self._other_starts()], _REFIT_TOLERANCE)
        return Refits(out[:, :-2], out[:, -1] == 1, separated | lent.any(axis=(1, 2)))

    def jobs(self, replicates: int, seed: int) -> list[tuple[str, list[Job]]]:
        values = [own[:, 0] for own in self.predictors.values(self.point[None], np.arange(len(self.layout.rows)))]
        if self.role == "persistence":
            values[0] = np.minimum(values[0], self.part.log_times[-1] + 3 * np.exp(values[1]))
        elif self.counts_searches:
            values[0] = np.minimum(values[0], 0.98)  # at 1, a lent miss has no chance
        values[3:] = [np.maximum(spread, LEAST_START) for spread in values[3:]]
        starts = [self.predictors.coefficients_for(values)]
        if self.part.late_find is not None:
            starts = [
                self.predictors.coefficients_for([*values[:2], np.maximum(values[2], 0.02), *values[3:]]),
                self._other_starts()[0],
            ]
        name = self.sample.name(np.arange(self.layout.carcass_slots.size))
        spans = chunks(replicates, max(self.layout.carcass_slots.size, 256))
        return [(self.size, [partial(self._refit, starts, seed, name, *span) for span in spans])]
