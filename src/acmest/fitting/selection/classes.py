"""The fit of each part for each size class, and what a reader is told of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from acmest.display import titled
from acmest.fitting.formulas.formula import Variable, variable_in, variables_of
from acmest.fitting.likelihood.mixed import NAME
from acmest.fitting.models.base import PartModel, plain_spec, slot_sides
from acmest.fitting.models.posterior import PosteriorModel, Sampling, prior_table
from acmest.fitting.models.published import PublishedModel
from acmest.fitting.models.split import SplitModel
from acmest.fitting.results.bootstrap import small_trial_warning
from acmest.fitting.results.inference import ranked
from acmest.fitting.selection.choice import Request
from acmest.fitting.selection.requests import ClassRequests
from acmest.fitting.uncertainty.priors import idle_priors
from acmest.model.families import Exponential, SearchDecay
from acmest.records.labels import Labels, Texts
from acmest.records.settings import OTHERS, SIDES, Settings
from acmest.records.trials import Trials, TrialTable

_MOST_LEVELS = 12
_COMPARISON = ["part", "size", "family", "split", "parameters", "loglik", "aicc", "chosen", "identified", "formulas"]


class ClassFitter(ClassRequests):
    """A posterior needs the settings' replicates and seed to have been settled."""

    def __init__(self, trials: Trials, settings: Settings, needed: Callable[[str], Texts | None] | None = None) -> None:
        super().__init__(trials, settings, needed)
        self.seed = settings.seed if isinstance(settings.seed, int) else 0
        self._posteriors: dict[Request, PosteriorModel] = {}

    def fit(self, role: str, size: str) -> PartModel:
        asked = self.asked(role, size)
        if not (self.bayes and isinstance(asked, Request)):
            return asked.chosen if isinstance(asked, Request) else asked
        if asked not in self._posteriors:
            sampling = Sampling(self._priors(role, size), self.settings.replicates or 0, self.seed)
            base = asked.chosen if asked.best else asked.without_heterogeneity
            self._posteriors[asked] = PosteriorModel(base, asked.fixed, bool(asked.heterogeneity), sampling)
        return self._posteriors[asked]

    def models(self, sizes: Iterable[str]) -> list[PartModel]:
        return list(dict.fromkeys(self.fit(role, size) for size in sizes for role in self.trials.roles))

    def constant(self, role: str, size: str) -> PartModel:
        """What the older estimators assume: exponential removal, and the share found at a first search."""
        if not (table := self.trials.table(role)):
            quoted = self.fit(role, size)
            assert isinstance(quoted, PublishedModel)
            return quoted.without_shape()
        sample = self.sample(role, size, table)
        own = sample.table.histories if role == "persistence" else sample.table.histories.first_only()
        sample = replace(sample, table=TrialTable(own, sample.table.labels), named_by=(own,))
        if role == "persistence":
            return SplitModel(sample, plain_spec(Exponential), {})
        return SplitModel(sample, plain_spec(SearchDecay), {"k": 1.0, "bleed_through": 1.0})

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
                smallest = min(samples, key=lambda sample: len(sample.table.histories))
                small = small_trial_warning(len(smallest.table.histories), self.trials.integrated)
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
            if isinstance(request, Request) and (table := self.trials.table(role := request.sample.role)):
                for fitted in request.compared(self._allowed(role), self._spare_columns(table.labels)):
                    used = {variable.name: None for variable in fitted.spec.variables}
                    split = " + ".join({v.name: None for v in request.by if v.name in used} | used) or "none"
                    score = fitted.free_parameters, fitted.loglik, fitted.aicc
                    texts = [*fitted.spec.texts(), *([NAME] if fitted.spec.mixed else [])]
                    marks = fitted is request.chosen, not fitted.unidentified, "; ".join(texts)
                    rows.append((role, fitted.size or "all", fitted.family.name, split, *score, *marks))
        return ranked(pd.DataFrame(rows, columns=_COMPARISON).drop_duplicates(), ["part", "size"])

    def choices(self, sizes: Sequence[str]) -> Settings:
        """Settings that name what "best" chose. Where the size class is a term, "best" must stay to pool them."""
        chosen: dict[str, Any] = {}
        for role in self.trials.roles:
            for size in sizes:
                request = self.asked(role, size)
                key = size if size and not self.settings.pool_sizes else OTHERS
                if not isinstance(request, Request) or not request.best:
                    continue
                if not any(self._is_size(variable.heading) for variable in variables_of(*request.formulas.values())):
                    spec = request.chosen.spec
                    chosen.setdefault(role, {})[key] = spec.family.name
                    texts = [text for text in spec.texts() if text.partition(" ")[0] in SIDES[role]]
                    unused = [f"{side} ~ 1" for side in request.formulas if side not in slot_sides(spec.family)]
                    chosen.setdefault("formulas", {}).setdefault(key, []).extend(texts + unused)
                    shared = variables_of(*(spec.formulas[len(texts) :]))
                    if request.by or request.formulas:
                        chosen.setdefault(f"{role}_by", {})[key] = [variable.name for variable in shared]
        return Settings(**chosen)
