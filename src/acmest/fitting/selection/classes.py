"""The fit of each part for each size class, and what a reader is told of them."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from acmest.display import titled
from acmest.fitting.formulas.formula import Variable, variable_in, variables_of
from acmest.fitting.likelihood.mixed import HETEROGENEITY
from acmest.fitting.models.base import PartModel
from acmest.fitting.models.fitted import fit_model
from acmest.fitting.models.posterior import PosteriorModel, Sampling, prior_table
from acmest.fitting.models.published import PublishedModel
from acmest.fitting.models.spec import Spec, slot_sides
from acmest.fitting.selection.choice import Request, ranked
from acmest.fitting.selection.requests import ClassRequests
from acmest.fitting.uncertainty.draws import small_trial_warning
from acmest.fitting.uncertainty.priors import idle_priors
from acmest.model.families import Exponential, SearchDecay
from acmest.records.histories import Removals
from acmest.records.labels import Labels, Texts
from acmest.records.settings import OTHERS, SIDES, Settings
from acmest.records.trials import ROLES, Trials

_MOST_LEVELS = 12


class _Compared(NamedTuple):
    part: str
    size: str
    family: str
    split: str
    parameters: int
    loglik: float
    aicc: float
    chosen: bool
    identified: bool
    formulas: str


def _comparison_row(request: Request, fitted: PartModel) -> _Compared:
    used = [variable.name for variable in fitted.spec.variables]
    in_order = [variable.name for variable in request.by if variable.name in used]
    texts = [*fitted.spec.texts(), *([HETEROGENEITY] if fitted.spec.mixed else [])]
    return _Compared(
        part=fitted.role,
        size=fitted.size or "all",
        family=fitted.family.name,
        split=" + ".join(dict.fromkeys(in_order + used)) or "none",
        parameters=fitted.free_parameters,
        loglik=fitted.loglik,
        aicc=fitted.aicc,
        chosen=fitted is request.chosen,
        identified=not fitted.unidentified,
        formulas="; ".join(texts),
    )


class ClassFitter(ClassRequests):
    """Fits what is asked, once. A posterior needs the settings' replicates and seed to have been settled."""

    def __init__(self, trials: Trials, settings: Settings, needed: Callable[[str], Texts | None] | None = None) -> None:
        super().__init__(trials, settings, needed)
        self.seed = settings.seed if isinstance(settings.seed, int) else 0
        self._posteriors: dict[Request, PosteriorModel] = {}

    def fit(self, role: str, size: str) -> PartModel:
        asked = self.asked(role, size)
        if not isinstance(asked, Request):
            return asked
        if not self.bayes:
            return asked.chosen
        if asked not in self._posteriors:
            sampling = Sampling(self._priors(role, size), self.settings.replicates or 0, self.seed)
            base = asked.chosen if asked.best else asked.without_heterogeneity
            self._posteriors[asked] = PosteriorModel(base, asked.fixed, bool(asked.heterogeneity), sampling)
        return self._posteriors[asked]

    def models(self, sizes: Iterable[str]) -> list[PartModel]:
        return list(dict.fromkeys(self.fit(role, size) for size in sizes for role in self.trials.roles))

    def constant(self, role: str, size: str) -> PartModel:
        """What the older estimators assume: exponential removal, and the share found at a first search."""
        table = self.trials.table(role)
        if table is None:
            quoted = self.fit(role, size)
            assert isinstance(quoted, PublishedModel)
            return quoted.without_shape()
        sample = self.sample(role, size, table)
        histories = sample.table.histories
        if isinstance(histories, Removals):
            return fit_model(sample.with_histories(histories), Spec.of(Exponential), {})
        no_fading = {"k": 1.0, "bleed_through": 1.0}
        return fit_model(sample.with_histories(histories.first_only()), Spec.of(SearchDecay), no_fading)

    def _each(self, sizes: Iterable[str]) -> list[Request | PartModel]:
        return list(dict.fromkeys(self.asked(role, size) for size in sizes for role in self.trials.roles))

    def told(self, sizes: Iterable[str]) -> list[str]:
        """The guesses, and the choices that a reader should know of."""
        requests = [each for each in self._each(sizes) if isinstance(each, Request) and not self.bayes]
        return [*self.guesses, *(told for each in requests for told in each.guesses())]

    def warnings(self, sizes: Sequence[str]) -> list[str]:
        models = self.models(sizes)
        if self.bayes:
            notes = [note for model in models for note in model.warnings()]
            notes += idle_priors(self.settings.priors or {}, set(prior_table(models)["parameter"]))
        else:
            notes = [note for each in self._each(sizes) for note in each.warnings()]
            if samples := [model.sample for model in models if model.sample]:
                smallest = min(samples, key=lambda sample: sample.carcasses)
                small = small_trial_warning(smallest.carcasses, self.trials.integrated)
                notes += [titled(smallest.size, note) for note in small]
        return list(dict.fromkeys([*notes, *self._notes]))

    def _spare_columns(self, labels: Labels) -> list[Variable]:
        """Those that a fit could be split by."""
        return [
            variable_in(labels, name, True)
            for name, cells in labels.columns.items()
            if name != self.trials.size_column
            and 1 < len(set(cells)) <= min(_MOST_LEVELS, cells.size // 5)
            and "" not in cells
            and (self.needed is None or self.needed(name) is not None)
        ]

    def compare(self, sizes: Iterable[str]) -> pd.DataFrame:
        rows = []
        for request in self._each(sizes):
            if isinstance(request, Request) and (table := self.trials.table(request.sample.role)):
                fits = request.compared(self._allowed(request.sample.role), self._spare_columns(table.labels))
                rows += [_comparison_row(request, fitted) for fitted in fits]
        return ranked(pd.DataFrame(rows, columns=_Compared._fields).drop_duplicates(), ["part", "size"])

    def choices(self, sizes: Sequence[str]) -> Settings:
        """Settings that name what "best" chose. Where the size class is a term, "best" must stay to pool them."""
        families: dict[str, dict[str, str]] = {role: {} for role in ROLES}
        splits: dict[str, dict[str, list[str]]] = {role: {} for role in ROLES}
        formulas: dict[str, list[str]] = {}
        for role, size in itertools.product(self.trials.roles, sizes):
            request = self.asked(role, size)
            if not (isinstance(request, Request) and request.best):
                continue
            if any(self._is_size(variable.heading) for variable in variables_of(*request.formulas.values())):
                continue
            key = size if size and not self.settings.pool_sizes else OTHERS
            spec = request.chosen.spec
            families[role][key] = spec.family.name
            texts = [text for text in spec.texts() if text.partition(" ")[0] in SIDES[role]]
            unused = [f"{side} ~ 1" for side in request.formulas if side not in slot_sides(spec.family)]
            formulas.setdefault(key, []).extend(texts + unused)
            if request.by or request.formulas:
                splits[role][key] = [variable.name for variable in variables_of(*spec.formulas[len(texts) :])]
        return Settings(
            persistence=families["persistence"] or None,
            proficiency=families["proficiency"] or None,
            persistence_by=splits["persistence"] or None,
            proficiency_by=splits["proficiency"] or None,
            formulas=formulas or None,
        )
