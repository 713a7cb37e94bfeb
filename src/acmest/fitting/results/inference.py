"""Likelihood-ratio tests of a fitted part: the paper's two, one for heterogeneity, and one for each term."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from acmest.fitting.formulas.formula import text_of
from acmest.fitting.likelihood.mixed import HETEROGENEITY
from acmest.fitting.models.base import FittedModel
from acmest.fitting.models.fitted import fit_model
from acmest.fitting.models.spec import Spec, slot_sides
from acmest.model.families import AgeDecay, Exponential, SearchDecay, Weibull


class Test(NamedTuple):
    test: str
    deviance: float
    reference: str  # the distribution of the deviance, where the simpler model is true
    p_value: float


class Nested(NamedTuple):
    simple: FittedModel
    full: FittedModel

    @property
    def deviance(self) -> float:
        return max(2 * (self.full.loglik - self.simple.loglik), 0.0)

    def freedom(self, least: int = 1) -> int:
        return max(self.full.free_parameters - self.simple.free_parameters, least)


def _chi_square_tail(deviance: float, freedom: int) -> float:
    """SciPy takes long to load, and the usual tests have closed forms."""
    if freedom == 0:
        return 0.0 if deviance else 1.0
    if freedom == 1:
        return math.erfc(math.sqrt(deviance / 2))
    if freedom == 2:
        return math.exp(-deviance / 2)
    from scipy.special import chdtrc

    return float(chdtrc(freedom, deviance))


def _inside(title: str, pair: Nested) -> Test:
    """Where the simpler model lies inside the range of the other's parameters."""
    return Test(title, pair.deviance, f"chi2({pair.freedom()})", _chi_square_tail(pair.deviance, pair.freedom()))


def _on_bound(title: str, deviance: float, freedom: int) -> Test:
    """Where it lies on a bound, the deviance is a mixture of χ²s. This one gives a p-value that is never too small."""
    p_value = (_chi_square_tail(deviance, freedom - 1) + _chi_square_tail(deviance, freedom)) / 2
    return Test(title, deviance, f"chi2({freedom - 1})/2 + chi2({freedom})/2", p_value)


def _refit(model: FittedModel, spec: Spec, fixed: Mapping[str, float]) -> FittedModel:
    return fit_model(model.sample, spec, fixed, model.variables)


def _shape_test(model: FittedModel) -> Test:
    simple, full = (_refit(model, Spec.of(family, *model.spec.formulas), {}) for family in (Exponential, Weibull))
    return _inside("Weibull against exponential", Nested(simple, full))


def _fading_test(model: FittedModel) -> Test:
    """For an integrated trial. Constant proficiency puts both b and B on a bound."""
    simple = _refit(model, Spec.of(AgeDecay, model.spec.formulas[0]), {"b": 0.0, "bleed_through": 1.0})
    pair = Nested(simple, _refit(model, Spec(AgeDecay, model.spec.formulas), {}))
    return _on_bound("ACME against constant proficiency", pair.deviance, pair.freedom(least=2))


def _decay_test(model: FittedModel) -> Test:
    """For a separate trial."""
    spec = Spec.of(SearchDecay, model.spec.formulas[0], mixed=model.spec.mixed)
    pair = Nested(_refit(model, spec, {**model.fixed, "k": 1.0}), model)
    return _on_bound("k against constant proficiency", pair.deviance, pair.freedom())


def heterogeneity_pair(model: FittedModel) -> Nested:
    """The model without heterogeneity, and with it free."""
    fixed = {name: value for name, value in model.fixed.items() if name != HETEROGENEITY}
    plain = _refit(model, model.spec._replace(mixed=False), fixed) if model.spec.mixed else model
    if model.spec.mixed and HETEROGENEITY not in model.fixed:
        return Nested(plain, model)
    return Nested(plain, fit_model(model.sample, model.spec._replace(mixed=True), fixed, model.variables, plain))


def heterogeneity_of(model: FittedModel) -> float:
    """The greatest in any cell."""
    return float(model.estimates([cell.row for cell in model.cells])[:, 3].max())


def heterogeneity_test(pair: Nested) -> Test:
    deviance = pair.deviance if heterogeneity_of(pair.full) else 0.0
    return _on_bound("heterogeneity against none", deviance, pair.freedom())


def _term_tests(model: FittedModel) -> Iterator[Test]:
    """Each term that no other contains is dropped in turn."""
    formulas = model.spec.formulas
    for slot, (side, terms) in enumerate(zip(slot_sides(model.family), formulas, strict=True)):
        for term in terms:
            if any(set(term) < set(other) for other in terms):
                continue
            fewer = tuple(other for other in terms if other != term)
            spec = model.spec._replace(formulas=(*formulas[:slot], fewer, *formulas[slot + 1 :]))
            title = f"{side} ~ {text_of(terms)} against {side} ~ {text_of(fewer)}"
            yield _inside(title, Nested(_refit(model, spec, model.fixed), model))


def likelihood_tests(model: FittedModel, integrated: bool) -> list[Test]:
    """All that the model's part and trial allow."""
    if not model.carcasses:
        return []
    if model.role == "persistence":
        tests = [_shape_test(model)]
    elif integrated:
        tests = [_fading_test(model), heterogeneity_test(heterogeneity_pair(model))]
    else:
        tests = [] if "k" in model.fixed else [_decay_test(model)]
    return [*tests, *_term_tests(model)]
