"""How each linear predictor of a regression stands for a parameter."""

from typing import Any, NamedTuple

import numpy as np

from acmest.checks import Floats
from acmest.fitting.likelihood.part import Part
from acmest.fitting.models.base import kernel_slots
from acmest.kernels.regression import IDENTITY, LOG, LOGIT, MOST_LOG_SCALE
from acmest.model.families import AgeDecay, LogNormal, SearchDecay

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
        return np.clip(predictor / (1 + predictor) if self.code == LOGIT else predictor, self.low, self.high)

    def start(self, value: Any) -> Any:
        """The predictor for a value, kept off the flat ends of the link, where a search would stall."""
        if self.code == LOGIT:
            value = np.minimum(np.maximum(value, 0.02), 0.98)
            return np.log(value / (1 - value))
        return np.log(np.minimum(np.maximum(value, 0.02), 5)) if self.code == LOG else value


def link_for(part: Part, slot: int, split: bool) -> Link:
    """Where each cell has its own coefficient no link is needed, and p = 1 or k = 1 is reached exactly."""
    if part.role == "persistence":
        most = MOST_LOG_SCALE if slot else _MOST_LOCATION
        return Link(IDENTITY, -most, most, "log" if slot else "log days")
    low, high = part.ranges()[part.names[slot]]
    if not split and part.family is SearchDecay:
        return Link(LOGIT, low, high, "log odds")
    return Link(LOG, low, high, "log") if not split and part.family is AgeDecay else Link(IDENTITY, low, high, "plain")


def slot_value(name: str, value: Any) -> Any:
    """A parameter as the regression kernel has it: persistence is in l and log s."""
    return -np.log(value) if name in ("rate", "shape") else np.log(value) if name == "sigma" else value


def slot_values(family: Any, parameters: dict[str, float]) -> list[float]:
    """Those of a fit with no covariates."""
    names = kernel_slots(family, "heterogeneity" in parameters and "bleed_through" in parameters)
    return [float(slot_value(name, parameters[name])) if name else 0.0 for name in names]


def kernel_rows(part: Part, values: list[Floats]) -> list[Floats]:
    """The inverse, as the parameters that the detection kernels take."""
    if part.role == "proficiency":
        return values
    location, log_scale = values[:2]
    return [location, np.exp(log_scale)] if part.family is LogNormal else [np.exp(-log_scale), np.exp(-location)]
