"""A scenario's models, resolved once into the arrays that the kernels fit in every run.

`fitting` settles the families, formulas and bounds, on one large simulated trial. Only its numbers are thrown away.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acmest import randomness
from acmest.checks import Floats, Ints
from acmest.errors import InputError
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.part import Part
from acmest.fitting.likelihood.problems import plain_problem, unfolded
from acmest.fitting.models.base import PartModel
from acmest.fitting.models.links import kernel_rows
from acmest.fitting.models.regression import RegressionModel
from acmest.fitting.models.split import SplitModel
from acmest.fitting.selection.classes import ClassFitter
from acmest.kernels.regression import Problem
from acmest.kernels.run_fits import Block
from acmest.kernels.run_sample import Layout
from acmest.records.settings import EVEN, Settings
from acmest.records.trials import ROLES
from acmest.studies.fieldwork import Fieldwork, carcasses_of_kinds
from acmest.studies.kinds import SIZE
from acmest.studies.scenario import Scenario

# What is read of a trial
REMOVALS = "removals"
SEARCHES = "searches"
UNTIL_FOUND = "searches until a find"
FIRST_SEARCHES = "first searches"

_TEMPLATE_CARCASSES = 300
_OF_EACH_KIND = 60
# Past these the kernels take nearly all the time in any case, and would not hear Ctrl-C for too long.
_MOST_CARCASSES = 10_000
_MOST_REPLICATES = 10_000


class _Unusual(Exception):
    """Even a large trial of the scenario cannot identify its model."""


@dataclass(frozen=True, eq=False)
class Piece:
    """One fit: of a whole model with formulas, or of one cell of a model whose cells share nothing."""

    block: Block
    reads: str
    members: Ints  # its carcasses, among a run's
    salt: int  # pieces with the same one resample the same carcasses
    part: Part
    regression: RegressionModel | None
    mixed: "Piece | None" = None  # the same with heterogeneity, if that is tried

    def parameters(self, row: int, draws: Floats) -> Floats:
        """[run, parameter, draw], from [run, draw, coefficient]."""
        runs, count, size = draws.shape
        flat = draws.reshape(-1, size)
        values = list(flat.T) if self.regression is None else self.regression.predictors.values(flat, np.array([row]))
        return np.array(kernel_rows(self.part, values)).reshape(-1, runs, count).swapaxes(0, 1)


class Place(NamedTuple):
    """Where a kind of carcass is in one part of a model."""

    piece: Piece
    row: int


class Stratum(NamedTuple):
    """The kinds that share a model."""

    persistence: Place
    proficiency: Place
    size: str
    area_share: float

    @property
    def families(self) -> tuple[int, int]:
        return self.persistence.piece.part.family.code, self.proficiency.piece.part.family.code


class ModelPlan(NamedTuple):
    strata: list[Stratum]
    of_kinds: Ints  # each kind's stratum


def settings_of(scenario: Scenario, separate: bool) -> Settings:
    """ACME's, or if `separate` those of GenEst's model."""
    return Settings(
        persistence=scenario.fit_persistence,
        proficiency=None if separate else scenario.fit_proficiency,
        heterogeneity=None if separate else scenario.fit_heterogeneity,
        formulas=scenario.formulas_for(separate) or None,
        fraction_searched=scenario.fraction_searched,
        arrivals=scenario.fit_arrivals,
    )


def _without_histories(problem: Problem, design: Floats) -> Problem:
    return unfolded(problem)._replace(design=np.ascontiguousarray(design), table=np.empty(0), starts=problem.starts[:0])


def _block(part: Part, regression: RegressionModel | None, rows: Ints, lists_all: bool) -> Block:
    if part.held != part.fixed:
        raise _Unusual
    size = part.box.shape[1]
    row_count = len(regression.layout.rows) if regression else 1
    pooled = _without_histories(plain_problem(part, part.packed, part.coefficient_box), np.ones((size, row_count)))
    layout = Layout(
        discovery=pooled.discovery,
        rows=rows,
        groups=np.ones((1, 1), dtype=bool),
        anchors=np.ones(1, dtype=bool),
        has_late_find=part.late_find is not None,
        usual_gap=part.usual_gap if isinstance(part, DiscoveryPart) else 0.0,
        lists_all=lists_all,
    )
    if regression is None:
        return Block(layout, pooled, np.ones(size), False, pooled, part.box)
    predictors = regression.predictors
    anchors = np.isin(np.arange(row_count), regression.layout.anchors)
    layout = layout._replace(groups=regression.layout.groups(predictors.formulas[0]), anchors=anchors)
    problem = _without_histories(predictors.problem, np.hstack([design.matrix for design in predictors.designs]).T)
    constant = np.concatenate([design.coefficients_for(1.0) for design in predictors.designs])
    return Block(layout, problem, constant, True, pooled, part.box)


class Plan:
    """Each model is None where the kernels cannot take it, and `estimate` must."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.is_separate = scenario.trial == "separate"
        self._carcass_kinds = np.arange(len(scenario.kinds)).repeat(carcasses_of_kinds(scenario))

    def suits(self, replicates: int) -> bool:
        is_small = self._carcass_kinds.size <= _MOST_CARCASSES and replicates <= _MOST_REPLICATES
        return is_small and self.scenario.full_plots is None and self.scenario.fit_arrivals == EVEN

    @cached_property
    def _template(self) -> Fieldwork:
        levels = len(self.scenario.kinds) // len(self.scenario.sizes or [""])
        large = replace(self.scenario, trial_carcasses=max(_TEMPLATE_CARCASSES, _OF_EACH_KIND * levels), deaths=1)
        return Fieldwork.simulated(randomness.stream(0), large)

    def _fitter(self, separate: bool, heterogeneity: bool | None = None) -> ClassFitter:
        trials = self._template.site.trials
        settings = replace(settings_of(self.scenario, separate), heterogeneity=heterogeneity)
        return ClassFitter(trials.as_separate() if separate and trials.integrated else trials, settings)

    def _piece(self, part: Part, regression: RegressionModel | None, rows: dict[int, int], reads: str) -> Piece:
        """`rows` has that of each of its kinds."""
        members = np.flatnonzero(np.isin(self._carcass_kinds, list(rows)))
        carcass_rows = np.array([rows[kind] for kind in self._carcass_kinds[members].tolist()])
        block = _block(part, regression, carcass_rows, lists_all=reads == REMOVALS or not self.is_separate)
        salt = randomness.digest(members, REMOVALS if reads == SEARCHES else reads) % 2**62
        return Piece(block, reads, members, salt, part, regression)

    def _places(self, model: PartModel, reads: str) -> dict[int, Place]:
        """Of each kind that the model covers."""
        assert isinstance(model, RegressionModel | SplitModel)
        all_kinds = self._template.trial.kinds if reads == REMOVALS else self._template.histories()[2]
        kinds = all_kinds[model.sample.members]
        if isinstance(model, RegressionModel):
            tried = zip(kinds.tolist(), model.sample.rows(model.variables), strict=True)
            rows = {kind: model.layout.rows.index(row) for kind, row in set(tried)}
            piece = self._piece(model.part, model, rows, reads)
            return {kind: Place(piece, row) for kind, row in rows.items()}
        places: dict[int, Place] = {}
        for cell in model.cells:
            rows = dict.fromkeys(kinds[cell.items].tolist(), 0)
            places |= dict.fromkeys(rows, Place(self._piece(model.fits[cell.row].part, None, rows, reads), 0))
        return places

    def _of_kinds(self, fitter: ClassFitter, role: str, reads: str, constant: bool = False) -> list[Place]:
        fit = fitter.constant if constant else fitter.fit
        places: dict[int, Place] = {}
        for model in dict.fromkeys(fit(role, size) for size in fitter.trials.sizes):
            places |= self._places(model, reads)
        if len(places) < len(self.scenario.kinds):
            raise _Unusual
        return [places[kind] for kind in sorted(places)]

    @cached_property
    def _persistence(self) -> list[Place]:
        """ACME and GenEst's model share it."""
        return self._of_kinds(self._fitter(separate=True), "persistence", REMOVALS)

    def _proficiency(self) -> list[Place]:
        """ACME's, from an integrated trial."""
        plain = self._of_kinds(self._fitter(False, heterogeneity=False), "proficiency", SEARCHES)
        if self.scenario.fit_heterogeneity is False:
            return plain
        mixed = self._of_kinds(self._fitter(False, heterogeneity=True), "proficiency", SEARCHES)
        pairs = zip(plain, mixed, strict=True)
        pieces = {place.piece: replace(place.piece, mixed=other.piece) for place, other in pairs}
        return [Place(pieces[place.piece], place.row) for place in plain]

    def _model(self, persistence: list[Place], proficiency: list[Place]) -> ModelPlan:
        of_kinds = [
            Stratum(removal, sight, kind.labels.get(SIZE, ""), kind.area_share)
            for removal, sight, kind in zip(persistence, proficiency, self.scenario.kinds, strict=True)
        ]
        strata = list(dict.fromkeys(of_kinds))
        return ModelPlan(strata, np.array(list(map(strata.index, of_kinds))))

    @cached_property
    def acme(self) -> ModelPlan | None:
        with suppress(InputError, _Unusual):
            return self._model(self._persistence, self._proficiency())
        return None

    @cached_property
    def genest(self) -> ModelPlan | None:
        with suppress(InputError, _Unusual):
            return self._model(self._persistence, self._of_kinds(self._fitter(True), "proficiency", UNTIL_FOUND))
        return None

    @cached_property
    def older(self) -> ModelPlan | None:
        with suppress(InputError, _Unusual):
            parts = zip(ROLES, (REMOVALS, FIRST_SEARCHES), strict=True)
            return self._model(*(self._of_kinds(self._fitter(True), *part, constant=True) for part in parts))
        return None
