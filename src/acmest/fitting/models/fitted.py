"""Fitting one specification, by whichever kind of model suits it."""

from collections.abc import Mapping, Sequence

from acmest.fitting.formulas.formula import Variable
from acmest.fitting.models.base import FittedModel
from acmest.fitting.models.layout import Layout
from acmest.fitting.models.regression import RegressionModel
from acmest.fitting.models.sample import Sample
from acmest.fitting.models.spec import Spec
from acmest.fitting.models.split import SplitModel, shares_nothing


def fit_model(
    sample: Sample,
    spec: Spec,
    fixed: Mapping[str, float],
    order: Sequence[Variable] = (),
    plain: FittedModel | None = None,
) -> FittedModel:
    """One model has one fit and one bootstrap, however it was asked for. `order` and `plain` are `SplitModel`'s."""
    if shares_nothing(spec, fixed):
        return SplitModel(sample, spec, fixed, order, plain if isinstance(plain, SplitModel) else None)
    return RegressionModel(Layout(sample, spec.variables, spec.family, fixed), spec)
