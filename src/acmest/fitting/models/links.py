"""How each linear predictor of a regression stands for a parameter."""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Values
from acmest.fitting.likelihood.part import Part
from acmest.fitting.models.spec import kernel_slots
from acmest.kernels.regression import IDENTITY, LOG, LOGIT, MOST_LOG_SCALE
from acmest.model.families import AgeDecay, Family, SearchDecay

_MOST_LOCATION = 680.0


class Link(NamedTuple):
    """`low` and `high` bound the kernel's own value: l, log s, or a parameter of discovery."""

    code: int
    low: float
    high: float
    scale: str  # of the predictor, in words

    def value(self, predictor: Floats) -> Floats:
        if self.code != IDENTITY:
            predictor = np.exp(np.minimum(predictor, 100))
        value = predictor / (1 + predictor) if self.code == LOGIT else predictor
        return np.minimum(np.maximum(value, self.low), self.high)

    def predictor(self, value: Values) -> Values:
        """The inverse of `value`."""
        if self.code == IDENTITY:
            return value
        return np.log(value / (1 - value) if self.code == LOGIT else value)

    def start(self, value: Values) -> Values:
        """The predictor for a value, kept off the flat ends of the link, where a search would stall."""
        if self.code == IDENTITY:
            return value
        return self.predictor(np.minimum(np.maximum(value, 0.02), 0.98 if self.code == LOGIT else 5))


def link_for(part: Part, slot: int, split: bool) -> Link:
    """Where each cell has its own coefficient no link is needed, and p = 1 or k = 1 is reached exactly."""
    if part.role == "persistence":
        most = MOST_LOG_SCALE if slot else _MOST_LOCATION
        return Link(IDENTITY, -most, most, "log" if slot else "log days")
    low, high = part.ranges()[part.names[slot]]
    if not split and part.family is SearchDecay:
        return Link(LOGIT, low, high, "log odds")
    if not split and part.family is AgeDecay:
        return Link(LOG, low, high, "log")
    return Link(IDENTITY, low, high, "plain")


def slot_value(name: str, value: Values) -> Values:
    """A parameter as the regression kernel has it: persistence is in l and log s."""
    if name in ("rate", "shape"):
        return -np.log(value)
    return np.log(value) if name == "sigma" else value


def parameter_value(name: str, value: Values) -> Values:
    """The inverse of `slot_value`."""
    if name in ("rate", "shape"):
        return np.exp(-value)
    return np.exp(value) if name == "sigma" else value


def slot_values(family: type[Family], parameters: dict[str, float]) -> list[float]:
    """Those of a fit with no covariates."""
    names = kernel_slots(family, "heterogeneity" in parameters and "bleed_through" in parameters)
    return [float(slot_value(name, parameters[name])) if name else 0.0 for name in names]


def kernel_rows(part: Part, values: list[Floats]) -> list[Floats]:
    """From the slots' values to the parameters that the detection kernels take."""
    if part.role == "proficiency":
        return values
    location, log_scale = values[:2]
    return [location, np.exp(log_scale)] if "mu" in part.names else [np.exp(-log_scale), np.exp(-location)]
