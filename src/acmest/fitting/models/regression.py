"""A part whose parameters follow formulas, fitted and refitted by the regression kernel."""

import contextlib
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from acmest import randomness
from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import InputError, listing
from acmest.fitting.formulas.formula import Row
from acmest.fitting.likelihood.persistence import PersistencePart
from acmest.fitting.likelihood.problems import Minimum, minimised, refitted
from acmest.fitting.likelihood.profile import profile_interval
from acmest.fitting.models.base import HALF_LENT, Coefficient, FittedModel, Run
from acmest.fitting.models.layout import Layout
from acmest.fitting.models.links import kernel_rows
from acmest.fitting.models.predictors import Predictors
from acmest.fitting.models.profile import row_interval
from acmest.fitting.models.sample import Cell
from acmest.fitting.models.spec import Spec
from acmest.fitting.uncertainty.resampling import Job, Purpose, Refits, Resampler, chunks
from acmest.kernels import regression
from acmest.kernels.guesses import LEAST_BLEED, LEAST_SPREAD
from acmest.kernels.regression_newton import POINT_TOLERANCE, REFIT_TOLERANCE
from acmest.kernels.resampling import IMAGINED_WEIGHT, Resampling
from acmest.model.families import persistence_of
from acmest.records.histories import Histories

_NO_DETECTION = 1e-6
_FLAT = 1e-4
_ONE_WAY = {  # by the outcome that a level lacks
    "persistence": ("No carcass was removed", "Every carcass was gone by its first check"),
    "proficiency": ("No carcass was found", "Every search found its carcass"),
}


class RegressionModel(FittedModel):
    """A fit by formulas. The rows that it takes are of the layout's variables."""

    def __init__(self, layout: Layout, spec: Spec) -> None:
        self.layout = layout
        self.sample = layout.sample
        self.role = layout.sample.role
        self.size = layout.sample.size
        self.variables = layout.variables
        self.fixed = layout.fixed
        self.carcasses = layout.carcasses
        self.spec = spec
        self.part = layout.pooled(spec.family, spec.mixed).part
        self.predictors = Predictors(layout, spec, self.part.held)
        self.free_parameters = self.predictors.free_parameters

        self._groups = layout.groups(self.predictors.formulas[0])
        self._fatal = 1 if self.role == "persistence" else 0  # the outcome without which detection could be zero
        self._lendable = self.part.lendable[:, None] & (not self.predictors.held[0])
        self._lacking = layout.lacking_in_trial(self.predictors.formulas[0]) & self._lendable
        self._one_way = self._lacking | self.part.one_way[:, None]
        self.one_way = bool(self._one_way.any())
        self._weights = layout.weights[None].copy()  # of the estimate, which may be lent imagined histories
        self._fit()

    def _other_starts(self) -> list[Floats]:
        """For persistence, one at which no history's chance underflows. Discovery can have several maxima."""
        if self.role == "persistence":
            log_times = self.layout.packed.table
            return [self.predictors.coefficients_for([float(log_times[np.isfinite(log_times)].max()), 1.0, 0.0])]
        return list(map(self.predictors.coefficients_for, self.layout.other_guesses(self.family, self.spec.mixed)))

    def _solve(self, weights: Floats, guesses: Sequence[Floats], tolerance: float = POINT_TOLERANCE) -> Minimum:
        return minimised(self.predictors.problem, weights, np.array(guesses), tolerance, tolerance > POINT_TOLERANCE)

    def ran_to_zero(self, coefficients: Floats) -> Bools:
        """Terms together, or a continuous one, can separate the finds from the misses though no level does."""
        if self.predictors.designs[0].split:
            return np.zeros(len(coefficients), dtype=bool)
        values = kernel_rows(self.part, self.predictors.values(coefficients, self.layout.anchors))
        if isinstance(self.part, PersistencePart):
            first = np.asarray(persistence_of(self.family, values).survival(math.exp(self.part.log_times[0])))
        else:
            first = values[0] if self.counts_searches else np.exp(-values[0])
        return first.min(axis=0) < _NO_DETECTION

    def _with_half_each_way(self, weights: Floats) -> Floats:
        weights[:, self.layout.imagined[:2]] += IMAGINED_WEIGHT / self.layout.anchors.size
        return weights

    def _fit(self) -> None:
        weights = self._weights
        starts = [self.predictors.coefficients_for(self.predictors.pooled)]
        (best,), hessian = self._solve(weights, starts)
        if self.role == "proficiency" or not best[-1]:
            starts += self._other_starts()
            (best,), hessian = self._solve(weights, starts)
        self.loglik = -float(best[-2])
        self.unidentified = self._unidentified(best[:-2], hessian)
        lacking = self._lacking[self._fatal]
        if lacking.any():
            weights += IMAGINED_WEIGHT * self.layout.loans(self._fatal, self._groups)[lacking].sum(axis=0)
            (best,), _ = self._solve(weights, [*starts, *self._other_starts()])
        self._separated = bool(self.ran_to_zero(best[None, :-2])[0])
        if self._separated:
            (best,), _ = self._solve(self._with_half_each_way(weights), [*starts, *self._other_starts()])
        self.unbounded = self._separated or bool(lacking.any())
        if self.unbounded:
            self.unidentified = list(dict.fromkeys([self.predictors.names[0], *self.unidentified]))
        self.point = best[:-2]
        self.converged = bool(best[-1])

    def _scale_is_loose(self, point: Floats, hessian: Floats) -> bool:
        """Whether the scale of persistence ran to its bound, or the likelihood is flat in it."""
        span = self.predictors.span(1)
        log_scales = self.predictors.designs[1].matrix @ point[span]
        if np.abs(log_scales).max() >= regression.MOST_LOG_SCALE - 1e-9:
            return True
        try:  # the last pivots are what is known of the scale once the location has been fitted
            factor = np.linalg.cholesky(hessian[: span.stop, : span.stop] + 1e-9 * np.eye(span.stop))
        except np.linalg.LinAlgError:
            return True
        return bool(factor.diagonal()[span].min() ** 2 < _FLAT)

    def _unidentified(self, point: Floats, hessian: Floats) -> list[str]:
        """A maximum at p = 1 or k = 1 is identified. A coefficient on which no carcass bears is not."""
        predictors = self.predictors
        of_pooled = self.layout.pooled(self.family, self.spec.mixed).unidentified
        names = [name for name in of_pooled if name in self.part.held or self.role == "proficiency"]
        for slot, design in enumerate(predictors.designs):
            if predictors.held[slot]:
                continue
            needs_repeats = slot >= 2 or (slot == 1 and self.counts_searches)
            if design.confounded or self.layout.starves(predictors.formulas[slot], needs_repeats):
                names.append(predictors.names[slot])
        if self.role == "persistence" and not predictors.held[1] and self._scale_is_loose(point, hessian):
            names.append(predictors.names[1])
        return list(dict.fromkeys(names))

    def covers(self, rows: Sequence[Row]) -> Bools:
        return self.predictors.covers(rows)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return self.predictors.parameters(rows, coefficients)

    def status(self, cell: Cell) -> dict[str, str]:
        values = self.predictors.values(self.point[None], [cell.row])
        status = {}
        for name, value, link in zip(self.predictors.names, values, self.predictors.links, strict=True):
            if name in self.part.fixed:
                status[name] = "fixed"
            elif name in self.unidentified:
                status[name] = "not identified"
            else:
                is_inside = link.low + _NO_DETECTION < value.item() < link.high - _NO_DETECTION
                status[name] = "estimated" if is_inside else "on bound"
        return {name: status[name] for name in self.names}

    def carcasses_in(self, cell: Cell) -> int:
        return int(np.count_nonzero(self.layout.carcass_slots[cell.items] >= 0))

    def _group_title(self, members: Bools) -> str:
        rows = [row for row, member in zip(self.layout.rows, members, strict=True) if member]
        levels = [(i, rows[0][i]) for i in self.predictors.designs[0].levels if len({row[i] for row in rows}) == 1]
        return ", ".join(filter(None, [self.size, *(self.spellings[level] for level in levels)]))

    def _formula_warnings(self) -> list[str]:
        notes = []
        formulas = "; ".join(self.spec.texts())
        if self._separated:
            notes.append(f"Under {formulas}, detection runs to zero for some trial carcasses. Drop a term.{HALF_LENT}")
        if confounded := dict.fromkeys(name for design in self.predictors.designs for name in design.confounded):
            notes.append(f"In the trial, {listing(confounded)} varies only with the other terms, if at all.")
        told = {*self.part.held, *([self.predictors.names[0]] if self.unbounded else [])}
        if loose := [name for name in self.unidentified if name not in told]:
            notes.append(
                f"The trial cannot identify {listing(loose)} under {formulas}. Drop a term, or fix a parameter."
            )
        if not self.converged:
            notes.append(f"The {self.role} fit did not converge. Drop a term, or try another family.")
        return notes

    def warnings(self) -> list[str]:
        notes = [titled(self.size, note + (HALF_LENT if self.unbounded else "")) for note in self.part.notes]
        for outcome, group in np.argwhere(self._lacking & ~self.part.one_way[:, None]):
            effect = HALF_LENT if outcome == self._fatal else " The intervals allow for half a carcass the other way."
            cause = f"{_ONE_WAY[self.role][outcome]}, so the trial cannot identify {self.predictors.names[0]} there."
            notes.append(titled(self._group_title(self._groups[group]), cause + effect))
        return notes + [titled(self.size, note) for note in self._formula_warnings()]

    def coefficients(self, coefficients: Floats) -> list[Coefficient]:
        return self.predictors.terms(coefficients, self.spellings)

    def profile_interval(self, cell: Cell, name: str, level: float) -> tuple[float, float]:
        if name in self.part.held:
            return profile_interval(self.layout.pooled(self.family, self.spec.mixed), name, level)
        starts = np.array([self.point, *self._other_starts()])
        return row_interval(self.predictors, self._weights, starts, cell.row, self.predictors.names.index(name), level)

    def _resampler(self, name: int) -> Resampler:
        """As for a fit with no covariates, a level that went all one way, or is absent, is lent half a carcass."""
        layout = self.layout
        late_finds = np.zeros((0, layout.weights.size))
        if self.part.late_find is not None:
            late_finds = layout.loans(2, layout.groups(self.predictors.formulas[2]))
        loans = np.vstack([layout.loans(outcome, self._groups) for outcome in range(2)])
        plan = Resampling(layout.resampled_slots, layout.shows(self._groups), loans, late_finds)
        lendable = np.repeat(self._lendable, len(self._groups))
        return Resampler.of(plan, lendable, self._one_way.ravel(), name, self.role)

    def _resampled(
        self, resampler: Resampler, starts: Sequence[Floats], span: tuple[int, int], stops_early: bool
    ) -> Refits:
        weights, adjusted = resampler.weights(*span)
        if stops_early and not self.part.risks_ridge:
            out = refitted(self.predictors.problem, self.layout.slots_by_row, weights, np.array(starts))
        else:
            out = self._solve(weights, starts, REFIT_TOLERANCE).results
        separated = self.ran_to_zero(out[:, :-2])
        weights[separated] = self._with_half_each_way(weights[separated])
        again = separated | (out[:, -1] == 0)
        if again.any():
            out[again] = self._solve(weights[again], [*starts, *self._other_starts()], REFIT_TOLERANCE).results
        return Refits(out[:, :-2], out[:, -1] == 1, separated | adjusted)

    def _refit_starts(self) -> list[Floats]:
        """The estimate, moved to where every lent history has some chance."""
        values = self.predictors.in_trial(self.point)
        if isinstance(self.part, PersistencePart):
            values[0] = np.minimum(values[0], self.part.log_times[-1] + 3 * np.exp(values[1]))
        elif self.counts_searches:
            values[0] = np.minimum(values[0], 0.98)
        values[3:] = [np.maximum(spread, LEAST_SPREAD) for spread in values[3:]]
        if self.part.late_find is None:
            return [self.predictors.coefficients_for(values)]
        values[2] = np.maximum(values[2], LEAST_BLEED)
        return [self.predictors.coefficients_for(values), self._other_starts()[0]]

    def runs(self, replicates: int, seed: int, stops_early: bool) -> list[Run]:
        starts = self._refit_starts()
        resampler = self._resampler(randomness.digest(seed, self.sample.name(self.sample.whole)))
        spans = chunks(replicates, self.sample.carcasses * (8 if self.spec.mixed else 1))
        jobs: list[Job] = [partial(self._resampled, resampler, starts, span, stops_early) for span in spans]
        return [Run(self.size, jobs)]

    def _refit_to(self, histories: Histories) -> Refits:
        """A trial that cannot fit all of these coefficients keeps the estimate's, and counts as failed."""
        with contextlib.suppress(InputError):
            layout = Layout(self.sample.with_histories(histories), self.variables, self.family, self.fixed)
            other = RegressionModel(layout, self.spec)
            if other.point.size == self.point.size:
                return Refits(other.point[None], np.array([other.converged]), np.array([other.unbounded]))
        return Refits(self.point[None], np.array([False]), np.array([False]))

    def refits(self, histories: Histories, purpose: Purpose) -> Refits:
        trials = np.arange(len(histories)).reshape(-1, self.sample.carcasses)
        return Refits.joined([self._refit_to(histories.take(items)) for items in trials])
