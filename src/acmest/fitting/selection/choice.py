"""The models that a request allows, their AICc, and the choice among them."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from acmest import limits
from acmest.display import titled
from acmest.errors import InputError, option
from acmest.fitting.formulas.formula import Terms, Variable, crossed, sub_formulas, subsets, variables_of
from acmest.fitting.likelihood.mixed import HETEROGENEITY
from acmest.fitting.models.base import FittedModel
from acmest.fitting.models.fitted import fit_model
from acmest.fitting.models.layout import Layout
from acmest.fitting.models.regression import RegressionModel
from acmest.fitting.models.sample import Sample
from acmest.fitting.models.spec import Spec, slot_names, slot_sides
from acmest.model.families import Family

_CLEARLY_BETTER = 2.0  # in AICc
_TRIED_MIXED = 3
_SAME_SIDE = {"a": "p", "p": "a"}  # under "best", either formula serves every family of proficiency


def _preference(fitted: FittedModel) -> tuple[int, float]:
    """The order of choice. A likelihood that rests on an arbitrary value is no evidence for its model."""
    return len(fitted.unidentified), round(fitted.aicc, 7)


def _is_better(mixed: FittedModel, plain: FittedModel) -> bool:
    """By AICc, if the trial can identify the heterogeneity."""
    return HETEROGENEITY not in mixed.unidentified and mixed.converged and mixed.aicc < plain.aicc


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked of one part, for one class. A side with no formula follows `by`."""

    sample: Sample
    families: Sequence[type[Family]]
    best: bool
    formulas: dict[str, Terms]
    by: tuple[Variable, ...]
    fixed: dict[str, float]
    heterogeneity: bool | str = False

    def _fit(self, spec: Spec, plain: FittedModel | None = None) -> FittedModel:
        return fit_model(self.sample, spec, self.fixed, self.by, plain)

    def _specs(self, family: type[Family], by: Sequence[Variable], search: bool) -> Iterable[Spec]:
        choices: list[list[Terms]] = []
        for slot, (name, side) in enumerate(zip(slot_names(family), slot_sides(family), strict=True)):
            terms = self.formulas.get(side, self.formulas.get(_SAME_SIDE.get(side, side)) if search else None)
            if name in self.fixed:
                choices.append([()])
            elif terms is None:
                choices.append([crossed([variable for variable in by if not (slot and variable.continuous)])])
            else:
                choices.append(sub_formulas(terms, limits.MODELS) if search else [terms])
        return (Spec(family, formulas) for formulas in itertools.product(*choices))

    def specs(self, families: Sequence[type[Family]], splits: Sequence[Sequence[Variable]], search: bool) -> list[Spec]:
        """It stops once past the limit."""
        every = (spec for by in splits for family in families for spec in self._specs(family, by, search))
        return list(dict.fromkeys(itertools.islice(every, limits.MODELS + 1)))

    def attempts(self, specs: Sequence[Spec]) -> list[FittedModel]:
        """Those that the sample can fit. A search over formulas uses one layout, so its fits serve only to rank."""
        fits: list[FittedModel] = []
        refusals = []
        layouts: dict[type[Family] | None, Layout] = {}
        variables = variables_of(*self.formulas.values(), (self.by,))
        for spec in specs:
            try:
                if len(specs) > 1 and self.formulas and spec.variables:
                    kind = spec.family if self.sample.role == "proficiency" else None
                    if kind not in layouts:
                        layouts[kind] = Layout(self.sample, variables, spec.family, self.fixed)
                    fits.append(RegressionModel(layouts[kind], spec))
                    continue
                fits.append(self._fit(spec))
                # Where a cell cannot identify its own shape or fading, the cells may yet differ in their level.
                sharing = Spec.of(spec.family, spec.formulas[0])
                if len(specs) > 1 and fits[-1].unidentified and sharing not in specs:
                    fits.append(self._fit(sharing))
            except InputError as refusal:
                refusals.append(refusal)
        if not fits:
            raise refusals[0]
        return fits

    @cached_property
    def candidates(self) -> list[FittedModel]:
        specs = self.specs(self.families, subsets(self.by) if self.best else [self.by], self.best)
        limits.require_within(len(specs), limits.MODELS, "Models to choose among", "Use fewer terms.")
        return self.attempts(specs)

    @cached_property
    def _ranked(self) -> list[FittedModel]:
        return sorted(self.candidates, key=_preference)

    @cached_property
    def without_heterogeneity(self) -> FittedModel:
        fitted = self._ranked[0]
        ranked_only = isinstance(fitted, RegressionModel) and self.formulas and self.best
        return self._fit(fitted.spec) if ranked_only else fitted

    @cached_property
    def chosen(self) -> FittedModel:
        """Heterogeneity is tried on the best few."""
        plain = self.without_heterogeneity
        if not self.heterogeneity:
            return plain
        tried = [self._fit(each.spec._replace(mixed=True), each) for each in self._ranked[:_TRIED_MIXED]]
        mixed = min(tried, key=_preference)
        return mixed if self.heterogeneity is True or _is_better(mixed, plain) else plain

    def guesses(self) -> list[str]:
        if self.heterogeneity != "auto" or not self.chosen.spec.mixed:
            return []
        told = (
            "Trial carcasses differ in how easily they are seen, so heterogeneity is fitted: it lowers AICc by "
            f"{self.without_heterogeneity.aicc - self.chosen.aicc:.1f}. {option('heterogeneity', False)} leaves it out."
        )
        return [titled(self.sample.size, told)]

    def warnings(self) -> list[str]:
        lowest = min(self.candidates, key=lambda fitted: fitted.aicc)
        notes = self.chosen.warnings()
        if lowest.unidentified and lowest.aicc < self.chosen.aicc - _CLEARLY_BETTER:
            passed_over = (
                f"The {self.sample.role} model with the lowest AICc ({lowest.family.name}; "
                f"{'; '.join(lowest.spec.texts())}) was passed over, since the trial cannot identify its "
                f"{' and '.join(lowest.unidentified)}. Ask for it by name to see what it gives."
            )
            notes.append(titled(self.sample.size, passed_over))
        return notes

    def compared(self, families: Sequence[type[Family]], spare: Sequence[Variable]) -> list[FittedModel]:
        """Every family and sub-formula; where none was asked for, a split by each of the `spare` columns."""
        if self.best and (self.formulas or self.by):
            fits = self.candidates
        else:
            splits = subsets(self.by) if self.formulas or self.by else [(), *((variable,) for variable in spare)]
            specs = self.specs(families, splits, search=True)
            fits = self.attempts(
                specs if len(specs) <= limits.MODELS else self.specs(families, [self.by], search=False)
            )
        return list(({fitted.spec: fitted for fitted in fits} | {self.chosen.spec: self.chosen}).values())


def ranked(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """The identified models first, in order of AICc, with each row's distance from the first of its group."""
    table = table.sort_values(
        [*within, "identified", "aicc"], ascending=[*(True for _ in within), False, True], ignore_index=True
    )
    best = table.groupby(within)["aicc"].transform("first")
    distance = (table["aicc"] - best).where(table["aicc"] != best, 0.0)
    table.insert(table.columns.get_loc("aicc") + 1, "delta_aicc", distance)
    return table
