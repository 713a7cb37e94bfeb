"""A part under its posterior. The fit by maximum likelihood gives its formulas, and the sampler's start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import randomness
from acmest.checks import Bools, Floats, Values
from acmest.display import titled
from acmest.errors import listing, option
from acmest.fitting.formulas.formula import Row
from acmest.fitting.likelihood.mixed import HETEROGENEITY
from acmest.fitting.likelihood.part import Part, PartFit
from acmest.fitting.likelihood.persistence import LEAST_SLOPE, MOST_SLOPE
from acmest.fitting.likelihood.problems import MOST_HETEROGENEITY, mixing_state, plain_problem
from acmest.fitting.models.base import Coefficient, FittedModel, PartModel, Run
from acmest.fitting.models.links import kernel_rows, slot_value, slot_values
from acmest.fitting.models.predictors import Predictors
from acmest.fitting.models.regression import RegressionModel
from acmest.fitting.models.sample import Cell
from acmest.fitting.models.spec import kernel_slots
from acmest.fitting.models.split import SplitModel
from acmest.fitting.uncertainty.chain import Chain, sample_scores
from acmest.fitting.uncertainty.draws import POSTERIOR
from acmest.fitting.uncertainty.priors import COEFFICIENT, Prior, prior_for, quantiles, scale_of
from acmest.fitting.uncertainty.resampling import Refits
from acmest.kernels.guesses import LEAST_SPREAD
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
    HETEROGENEITY: (0.0, MOST_HETEROGENEITY),
    COEFFICIENT: (-30.0, 30.0),
}


@dataclass(frozen=True)
class Sampling:
    priors: Mapping[str, Prior]  # those that the user gave
    draws: int
    seed: int


class Term(NamedTuple):
    """What one coefficient stands for."""

    name: str  # its parameter, or "" if it is held
    link: int


class Posterior:
    """The posterior of one problem's coefficients, for the trial's `weights`."""

    def __init__(
        self,
        part: Part,
        problem: Problem,
        weights: Floats,
        start: Floats,
        terms: Sequence[Term],
        sampling: Sampling,
        sample_name: int,
    ) -> None:
        self.part = part
        self.problem = problem
        self.weights = weights
        self.start = start
        self.sampling = sampling
        self.sample_name = sample_name
        self.free = np.array([number for number, term in enumerate(terms) if term.name], dtype=np.int64)
        self.names = [term.name for term in terms if term.name]
        self.priors = {name: prior_for(name, part.family, sampling.priors) for name in self.names}
        self.scales = [scale_of(name) for name in self.names]
        self.tables = np.array([self._table(*term) for term in terms if term.name]).reshape(-1, SCORE_STEPS + 1)

    def _table(self, name: str, link: int) -> Floats:
        """The coefficient at each of its scale's scores."""
        low, high = (self.part.ranges() | _RANGES)[name]
        values = np.asarray(slot_value(name, quantiles(name, self.priors[name], low, high)))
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

        shares = [scale.share_below(scores) for scale, scores in zip(self.scales, self.chain.scores.T, strict=True)]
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


def _of_cell(fitted: PartFit, fixed: Mapping[str, float], mixed: bool, sampling: Sampling, name: int) -> Posterior:
    """With no covariates. What the trial could not identify is left to its prior."""
    part = fitted.part
    slots = kernel_slots(part.family, mixed)
    spread = fixed.get(HETEROGENEITY, fitted.estimates.get(HETEROGENEITY) or LEAST_SPREAD)
    start = np.array(slot_values(part.family, fitted.estimates | {HETEROGENEITY: spread})[: len(slots)])
    problem = plain_problem(part, part.packed, np.zeros((2, len(slots))))
    terms = [Term("" if slot in fixed else slot, link) for slot, link in zip(slots, problem.links, strict=True)]
    return Posterior(part, problem, part.packed.weights[0], start, terms, sampling, name)


def _of_regression(model: RegressionModel, predictors: Predictors, sampling: Sampling) -> Posterior:
    """A formula's mean over the trial's rows has its parameter's prior, and so has each cell of a split."""
    terms = []
    for slot, (name, design) in enumerate(zip(predictors.names, predictors.designs, strict=True)):
        for column in range(design.kept.size):
            governed = name if design.split or not column else COEFFICIENT
            terms.append(Term("" if predictors.held[slot] else governed, predictors.links[slot].code))
    values: list[Values] = [*model.predictors.in_trial(model.point), LEAST_SPREAD]
    start = predictors.coefficients_for(values[: len(predictors.names)])
    sample_name = model.sample.name(model.sample.whole)
    return Posterior(predictors.part, predictors.problem, model.layout.weights, start, terms, sampling, sample_name)


class PosteriorModel(PartModel):
    """A fitted model's posterior. Its `point` is the median of each coefficient."""

    method = POSTERIOR

    def __init__(self, base: FittedModel, fixed: Mapping[str, float], mixed: bool, sampling: Sampling) -> None:
        self.base = base
        self.fixed = fixed
        self.spec = base.spec._replace(mixed=mixed)
        self.role = base.role
        self.size = base.size
        self.sample = base.sample
        self.variables = base.variables
        self.loglik = base.loglik
        self.free_parameters = base.free_parameters
        self.carcasses = base.carcasses
        self.predictors: Predictors | None = None
        self.posteriors: dict[Row | None, Posterior] = {}  # of each cell; or under None, of a whole regression
        if isinstance(base, RegressionModel):
            self.predictors = Predictors(base.layout, self.spec, fixed)
            self.posteriors[None] = _of_regression(base, self.predictors, sampling)
        elif isinstance(base, SplitModel):
            for cell in base.cells:
                self.posteriors[cell.row] = _of_cell(
                    base.fits[cell.row], fixed, mixed, sampling, base.sample.name(cell)
                )

    def _draws(self, posterior: Posterior) -> Floats:
        """[draw, coefficient], as the base model has its coefficients."""
        if self.predictors:
            return posterior.coefficients
        return np.column_stack(kernel_rows(posterior.part, list(posterior.coefficients.T)))

    @cached_property
    def point(self) -> Floats:  # type: ignore[override]
        return np.concatenate([np.median(self._draws(each), axis=0) for each in self.posteriors.values()])

    @property
    def priors(self) -> dict[str, Prior]:
        """Of each free parameter. The cells share them."""
        return next(iter(self.posteriors.values())).priors

    @property
    def effective_draws(self) -> float:
        return min(each.chain.effective for each in self.posteriors.values())

    def covers(self, rows: Sequence[Row]) -> Bools:
        return (self.predictors or self.base).covers(rows)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return (self.predictors or self.base).parameters(rows, coefficients)

    def status(self, cell: Cell) -> dict[str, str]:
        loose = self.posteriors[None if self.predictors else cell.row].mostly_prior
        status = {name: "mostly prior" if name in loose else "estimated" for name in self.names}
        return status | {name: "fixed" for name in self.names if name in self.fixed}

    def carcasses_in(self, cell: Cell) -> int:
        return self.base.carcasses_in(cell)

    def coefficients(self, coefficients: Floats) -> list[Coefficient]:
        return self.predictors.terms(coefficients, self.spellings) if self.predictors else []

    def warnings(self) -> list[str]:
        if isinstance(self.base, RegressionModel):
            notes = self.posteriors[None].warnings(self.base.unidentified, self.base.one_way)
            return [titled(self.size, note) for note in notes]
        assert isinstance(self.base, SplitModel)
        return [
            titled(cell.title, note)
            for cell, fitted in zip(self.cells, self.base.fits.values(), strict=True)
            for note in self.posteriors[cell.row].warnings(fitted.unidentified, bool(fitted.part.one_way.any()))
        ]

    def runs(self, replicates: int, seed: int, stops_early: bool) -> list[Run]:
        def drawn(posterior: Posterior) -> Refits:
            return Refits.exact(self._draws(posterior))

        return [Run(self.size, [partial(drawn, posterior)]) for posterior in self.posteriors.values()]


def prior_table(models: Sequence[PartModel]) -> pd.DataFrame:
    """Empty unless the models are posteriors."""
    rows = [
        (model.size or "all", name, str(prior))
        for model in models
        if isinstance(model, PosteriorModel)
        for name, prior in model.priors.items()
    ]
    return pd.DataFrame(rows, columns=["group", "parameter", "prior"]).drop_duplicates(ignore_index=True)


def effective_draws(models: Sequence[PartModel]) -> float | None:
    return min((model.effective_draws for model in models if isinstance(model, PosteriorModel)), default=None)
