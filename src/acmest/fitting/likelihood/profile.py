"""Profile-likelihood intervals: the values that a likelihood-ratio test does not reject."""

import math
from collections.abc import Callable
from statistics import NormalDist

from acmest.fitting.likelihood.part import PartFit

_FARTHEST = 600.0  # of mu or log rate: past it, the interval has no end
_LOG_SCALE = ("rate", "shape", "sigma")


def _crossing(excess: Callable[[float], float], inside: float, step: float, end: float) -> float:
    """Where `excess` turns positive on the way from `inside` to `end`, or `end` if it never does."""
    low = excess(inside)
    while True:
        outside = end if abs(step) >= abs(end - inside) else inside + step
        high = excess(outside)
        if high > 0:
            break
        if outside == end:
            return end
        inside = outside
        low = high
        step = 3 * step
    # The signed root of the deviance is nearly straight, so false position (the Illinois form) takes few refits.
    for _ in range(60):
        middle = inside + (outside - inside) * (low / (low - high) if math.isfinite(high) else 0.5)
        value = excess(middle)
        if abs(value) < 1e-7:
            break
        if value > 0:
            outside = middle
            high = value
            low = low / 2
        else:
            inside = middle
            low = value
            high = high / 2
    return middle


def profile_ends(
    loss: Callable[[float], float], centre: float, step: float, limits: tuple[float, float], level: float
) -> tuple[float, float]:
    """Where the `loss` of log-likelihood, on each side of its zero at `centre`, becomes significant; or the limit.

    The χ²₁ cut-off is kept for a parameter on its bound, where it errs on the wide side.
    """
    cutoff = NormalDist().inv_cdf((1 + level) / 2)

    def excess(x: float) -> float:
        return math.sqrt(2 * max(loss(x), 0)) - cutoff

    ends = []
    for sign, limit in zip((-1, 1), limits, strict=True):
        farthest = sign * max(min(sign * limit, _FARTHEST), sign * centre)
        end = _crossing(excess, centre, sign * step, farthest)
        ends.append(limit if end == farthest else end)
    return ends[0], ends[1]


def profile_interval(fitted: PartFit, name: str, level: float) -> tuple[float, float]:
    """Of one parameter of a fit with no covariates."""
    part = fitted.part
    estimate = fitted.estimates[name]
    bounds = part.ranges()[name]
    if name in part.fixed:
        return estimate, estimate
    if name in part.held:
        return bounds

    def loss(value: float) -> float:
        return fitted.loglik - part.holding(name, value).fit(fitted.point).loglik

    step = 0.02 if name == "b" else 0.2
    if name not in _LOG_SCALE:
        return profile_ends(loss, estimate, step, bounds, level)
    limits = (math.log(bounds[0]) if bounds[0] else -math.inf, math.log(bounds[1]))
    logs = profile_ends(lambda x: loss(math.exp(x)), math.log(estimate), step, limits, level)
    low, high = (bound if x == limit else math.exp(x) for x, limit, bound in zip(logs, limits, bounds, strict=True))
    return low, high
