"""A part under its posterior. The fit by maximum likelihood gives its formulas, and the sampler's start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from acmest import randomness
from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import listing, option
from acmest.fitting.formulas.formula import Row
from acmest.fitting.likelihood.mixed import NAME
from acmest.fitting.likelihood.part import PartFit
from acmest.fitting.likelihood.persistence import LEAST_SLOPE, MOST_SLOPE
from acmest.fitting.likelihood.problems import MOST_HETEROGENEITY, mixing_state, plain_problem
from acmest.fitting.models.base import Cell, Coefficient, PartModel, kernel_slots
from acmest.fitting.models.links import kernel_rows, link_for, slot_value, slot_values
from acmest.fitting.models.predictors import Predictors
from acmest.fitting.models.regression import RegressionModel
from acmest.fitting.models.split import SplitModel
from acmest.fitting.uncertainty.chain import Chain, sample_scores
from acmest.fitting.uncertainty.priors import COEFFICIENT, Prior, prior_for, quantiles, scale_of
from acmest.fitting.uncertainty.resampling import Job, Refits
from acmest.kernels.regression import LOG, LOGIT, Problem
from acmest.kernels.slice_sampler import SCORE_STEPS, Target

_MOSTLY_PRIOR = 0.5  # the share of the prior's variance that is left
_FAR_IN_TAIL = 3.0
_FEW_EFFECTIVE = 0.3
_DECISIVE = ("rate", "mu", "a", "p", "k")
_RANGES = {
    "rate": (1e-12, 1e12),
    "mu": (-30.0, 30.0),
    "shape": (LEAST_SLOPE, MOST_SLOPE),
    "sigma": (LEAST_SLOPE, MOST_SLOPE),
    NAME: (0.0, MOST_HETEROGENEITY),
    COEFFICIENT: (-30.0, 30.0),
}


@dataclass(frozen=True)
class Sampling:
    priors: Mapping[str, Prior]  # those that the user gave
    draws: int
    seed: int


class Posterior:
    """Of one problem's coefficients. `names` has each one's parameter, or "" if it is held; `links`, its link."""

    def __init__(
        self,
        fitted: PartFit,
        problem: tuple[Problem, Floats, Floats],
        roles: Sequence[tuple[str, int]],
        sampling: Sampling,
        sample_name: int,
    ) -> None:
        self.part = fitted.part
        self.problem, self.weights, self.start = problem
        self.sampling = sampling
        self.sample_name = sample_name
        self.free = np.array([number for number, (name, _) in enumerate(roles) if name], dtype=np.int64)
        self.names = [name for name, _ in roles if name]
        self.priors = {name: prior_for(name, self.part.family, sampling.priors) for name in self.names}
        self.scales = [scale_of(name) for name in self.names]
        self.tables = np.array([self._table(*role) for role in roles if role[0]]).reshape(-1, SCORE_STEPS + 1)

    def _table(self, name: str, link: int) -> Floats:
        values = slot_value(name, quantiles(name, self.priors[name], *(self.part.ranges() | _RANGES)[name]))
        if name == COEFFICIENT or link not in (LOG, LOGIT):
            return values
        values = np.clip(values, 1e-13, 1 - 1e-13 if link == LOGIT else math.inf)
        return np.log(values / (1 - values) if link == LOGIT else values)

    @cached_property
    def chain(self) -> Chain:
        places = np.abs(self.tables - self.start[self.free, None]).argmin(axis=1)
        start = np.array([scale.scores[place] for scale, place in zip(self.scales, places, strict=True)])
        at_end = np.abs(start) > 4  # a maximum on a bound, where the posterior has little mass
        ranges = np.array(self.scales, dtype=float).reshape(-1, 3)
        state = mixing_state(self.problem)
        target = Target(self.problem, self.weights, self.free, ranges, self.tables, self.start.copy(), state)
        rng = randomness.stream(self.sampling.seed, self.sample_name, "posterior", self.part.role)
        return sample_scores(target, np.where(at_end, 1.5 * np.sign(start), start), self.sampling.draws, rng)

    @cached_property
    def coefficients(self) -> Floats:
        values = np.tile(self.start, (self.sampling.draws, 1))
        for number, scale, table, scores in zip(self.free, self.scales, self.tables, self.chain.scores.T, strict=True):
            values[:, number] = np.interp(scores[: len(values)], scale.scores, table)
        return values

    @cached_property
    def _normal_scores(self) -> Floats:
        """[coefficient, draw], on the scale where every prior is standard normal."""
        from scipy.special import ndtri

        shares = [scale.share_below(own) for scale, own in zip(self.scales, self.chain.scores.T, strict=True)]
        return ndtri(np.clip(np.reshape(shares, self.chain.scores.T.shape), 1e-15, 1 - 1e-15))

    def _named(self, marks: Bools) -> list[str]:
        return list(dict.fromkeys(name for name, marked in zip(self.names, marks, strict=True) if marked))

    @property
    def mostly_prior(self) -> list[str]:
        return self._named(self._normal_scores.var(axis=1) > _MOSTLY_PRIOR)

    def warnings(self, unidentified: Sequence[str], one_way: bool) -> list[str]:
        """B, b, the shape and heterogeneity often stay near their priors, and seldom then move the answer."""
        notes = []
        role = self.part.role
        other = option("priors")
        names = [name for name in self.mostly_prior if name in (*_DECISIVE, *unidentified)]
        names += self.names[:1] if one_way else []
        if names := [name for name in dict.fromkeys(names) if name != COEFFICIENT]:
            notes.append(
                f"The prior, more than the trial, sets {listing(f'{name} ~ {self.priors[name]}' for name in names)}. "
                f"Place more carcasses, or see how much other {other} change the answer."
            )
        if strained := self._named(np.abs(self._normal_scores.mean(axis=1)) > _FAR_IN_TAIL):
            notes.append(
                f"The trial puts {listing(strained)} far in the tail of its prior, which holds it back. "
                f"Widen it with {other}."
            )
        if self.chain.effective < _FEW_EFFECTIVE * self.sampling.draws:
            notes.append(
                f"The {self.sampling.draws:,} draws of {role} are worth only {self.chain.effective:,.0f} independent "
                "ones, so interval ends are noisy. Ask for more, or simplify the model."
            )
        return notes


class PlainPosterior(Posterior):
    """Of a part with no covariates. What the trial could not identify is left to its prior."""

    def __init__(self, fitted: PartFit, fixed: Mapping[str, float], mixed: bool, sampling: Sampling, name: int) -> None:
        part = fitted.part
        slots = kernel_slots(fitted.part.family, mixed)
        start = slot_values(part.family, fitted.estimates | {NAME: fixed.get(NAME, fitted.estimates.get(NAME) or 0.7)})
        problem = plain_problem(part, part.packed, np.zeros((2, len(slots))))
        roles = [("" if name in fixed else name, link) for name, link in zip(slots, problem.links, strict=True)]
        super().__init__(
            fitted, (problem, part.packed.weights[0], np.array(start[: len(slots)])), roles, sampling, name
        )
        self.fitted = fitted

    @cached_property
    def kernel_draws(self) -> Floats:
        """[draw, kernel parameter]"""
        return np.column_stack(kernel_rows(self.part, list(self.coefficients.T)))

    def own_warnings(self) -> list[str]:
        return self.warnings(self.fitted.unidentified, bool(self.part.one_way.any()))


def _of_regression(model: RegressionModel, predictors: Predictors, sampling: Sampling) -> Posterior:
    """A formula's mean over the trial's rows has its parameter's prior, and so has each cell of a split."""
    layout = model.layout
    roles = []
    for slot, (name, design) in enumerate(zip(predictors.names, predictors.designs, strict=True)):
        own = [name if design.split or not column else COEFFICIENT for column in range(design.kept.size)]
        roles += [
            ("" if predictors.held[slot] else each, link_for(predictors.part, slot, design.split).code) for each in own
        ]
    fitted = [own[:, 0] for own in model.predictors.values(model.point[None], np.arange(len(layout.rows)))]
    start = predictors.coefficients_for([*fitted, 0.7][: len(predictors.names)])
    sample_name = model.sample.name(np.arange(layout.carcass_slots.size))
    pooled = layout.pooled(model.family, predictors.spec.mixed)
    return Posterior(pooled, (predictors.problem, layout.weights, start), roles, sampling, sample_name)


class PosteriorModel(PartModel):
    """Its `point` is the median of each coefficient."""

    def __init__(self, base: PartModel, fixed: Mapping[str, float], mixed: bool, sampling: Sampling) -> None:
        self.base = base
        self.fixed = fixed
        self.sampling = sampling
        self.spec = base.spec._replace(mixed=mixed)
        self.role = base.role
        self.size = base.size
        self.sample = base.sample
        self.variables = base.variables
        self.loglik = base.loglik
        self.free_parameters = base.free_parameters
        self.carcasses = base.carcasses
        self.predictors: Predictors | None = None
        self.posteriors: dict[Row | None, Any] = {}
        if isinstance(base, RegressionModel):
            self.predictors = Predictors(base.layout, self.spec, fixed)
            self.posteriors[None] = _of_regression(base, self.predictors, sampling)
        elif isinstance(base, SplitModel):
            for cell in base.cells:
                name = base.sample.name(cell.items)
                self.posteriors[cell.row] = PlainPosterior(base.fits[cell.row], fixed, mixed, sampling, name)

    def _draws(self, posterior: Any) -> Floats:
        return posterior.coefficients if self.predictors else posterior.kernel_draws

    @cached_property
    def point(self) -> Floats:  # type: ignore[override]
        return np.concatenate([np.median(self._draws(each), axis=0) for each in self.posteriors.values()])

    @property
    def effective_draws(self) -> float:
        return min(each.chain.effective for each in self.posteriors.values())

    def covers(self, rows: Sequence[Row]) -> Bools:
        if self.predictors:
            return np.all([design.covers(rows) for design in self.predictors.designs], axis=0)
        return self.base.covers(rows)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return (self.predictors or self.base).parameters(rows, coefficients)

    def status(self, cell: Cell) -> dict[str, str]:
        loose = self.posteriors[None if self.predictors else cell.row].mostly_prior
        return {
            name: "fixed" if name in self.fixed else "mostly prior" if name in loose else "estimated"
            for name in self.names
        }

    def carcasses_in(self, cell: Cell) -> int:
        return self.base.carcasses_in(cell)

    def coefficients(self, coefficients: Floats) -> list[Coefficient]:
        return self.predictors.terms(coefficients, self.spellings) if self.predictors else []

    def warnings(self) -> list[str]:
        if isinstance(self.base, RegressionModel):
            notes = self.posteriors[None].warnings(self.base.unidentified, self.base.one_way)
            return [titled(self.size, note) for note in notes]
        return [titled(cell.title, note) for cell in self.cells for note in self.posteriors[cell.row].own_warnings()]

    def jobs(self, replicates: int, seed: int) -> list[tuple[str, list[Job]]]:
        def run(posterior: Posterior) -> Refits:
            return Refits(self._draws(posterior), np.ones(replicates, dtype=bool), np.zeros(replicates, dtype=bool))

        return [(self.size, [partial(run, each)]) for each in self.posteriors.values()]


def prior_table(models: Sequence[PartModel]) -> pd.DataFrame:
    """Empty unless the models are posteriors."""
    rows = [
        (model.size or "all", name, str(prior))
        for model in models
        if isinstance(model, PosteriorModel)
        for name, prior in next(iter(model.posteriors.values())).priors.items()
    ]
    return pd.DataFrame(rows, columns=["group", "parameter", "prior"]).drop_duplicates(ignore_index=True)


def effective_draws(models: Sequence[PartModel]) -> float | None:
    return min((model.effective_draws for model in models if isinstance(model, PosteriorModel)), default=None)
