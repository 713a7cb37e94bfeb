"""What the likelihood says beyond its maximum: profile intervals, AICc, and the paper's tests."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist

import pandas as pd

from acmest.errors import InputError
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.part import PartFit
from acmest.fitting.likelihood.persistence import PersistencePart
from acmest.model.families import FAMILIES, AgeDecay, Exponential, Weibull
from acmest.records.trial import Trial

_FARTHEST = 600.0  # of mu or log rate: past it, the interval has no end
_LOG_SCALE = ("rate", "shape", "sigma")


def _crossing(excess: Callable[[float], float], inside: float, step: float, end: float) -> float:
    """Where `excess` turns positive on the way from `inside` to `end`, or `end` if it never does."""
    low = excess(inside)
    while True:
        outside = end if abs(step) >= abs(end - inside) else inside + step
        if (high := excess(outside)) > 0:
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


def profile_interval(fitted: PartFit, name: str, level: float) -> tuple[float, float]:
    """The χ²₁ cut-off is kept for a parameter on its bound, where it errs on the wide side."""
    part = fitted.part
    estimate = fitted.estimates[name]
    if name in part.fixed:
        return estimate, estimate
    if name in part.held:
        return part.ranges()[name]
    cutoff = NormalDist().inv_cdf((1 + level) / 2)
    logged = name in _LOG_SCALE

    def excess(x: float) -> float:
        constrained = type(part)(part.histories, part.family, part.held | {name: math.exp(x) if logged else x})
        return math.sqrt(2 * max(fitted.loglik - constrained.fit(fitted.point).loglik, 0)) - cutoff

    centre = math.log(estimate) if logged else estimate
    ends = []
    for sign, bound in zip((-1, 1), part.ranges()[name], strict=True):
        end = (math.log(bound) if bound else -math.inf) if logged else bound
        end = sign * max(min(sign * end, _FARTHEST), sign * centre)
        x = _crossing(excess, centre, sign * (0.02 if name == "b" else 0.2), end)
        ends.append(bound if x == end else math.exp(x) if logged else x)
    return ends[0], ends[1]


def compare_families(chosen: Sequence[PartFit]) -> pd.DataFrame:
    rows = []
    for fitted in chosen:
        for name, family in FAMILIES[fitted.part.role].items():
            try:
                other = type(fitted.part)(fitted.part.histories, family, fitted.part.fixed).fit()
            except InputError:  # SearchDecay, with one search for each carcass
                continue
            score = other.free_parameters, other.loglik, other.aicc
            rows.append((fitted.part.role, name, *score, family is fitted.part.family, not other.unidentified))
    columns = ["part", "family", "parameters", "loglik", "aicc", "chosen", "identified"]
    return ranked(pd.DataFrame(rows, columns=columns), ["part"])


def ranked(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """The identified models first, in order of AICc, with each row's distance from the first of its group."""
    table = table.sort_values(
        [*within, "identified", "aicc"], ascending=[*(True for _ in within), False, True], ignore_index=True
    )
    best = table.groupby(within)["aicc"].transform("first")
    distance = (table["aicc"] - best).where(table["aicc"] != best, 0.0)
    table.insert(table.columns.get_loc("aicc") + 1, "delta_aicc", distance)
    return table


Test = tuple[str, float, str, float]


def _deviance(full: PartFit, restricted: PartFit) -> float:
    return max(2 * (full.loglik - restricted.loglik), 0.0)


def _one_degree(value: float) -> float:
    return math.erfc(math.sqrt(value / 2))


def heterogeneity_test(plain: PartFit, mixed: PartFit) -> Test:
    """No heterogeneity is on a bound, so half of all trials without it have a deviance of 0."""
    value = _deviance(mixed, plain) if mixed.point[3] else 0.0
    return "heterogeneity against none", value, "chi2(0)/2 + chi2(1)/2", _one_degree(value) / 2 if value else 1.0


def paper_tests(trial: Trial) -> list[Test]:
    """Constant proficiency puts b and B both on a bound, so its deviance is a mixture of χ²₀, χ²₁ and χ²₂.

    The weight of χ²₁ is ½ and that of χ²₂ at most ½; taking the most gives a p-value that is never too small.
    """
    shape = _deviance(*(PersistencePart(trial.removals, family, {}).fit() for family in (Weibull, Exponential)))
    rows = [("Weibull against exponential", shape, "chi2(1)", _one_degree(shape))]
    if trial.searches.ages.size:
        fading = _deviance(
            *(DiscoveryPart(trial.searches, AgeDecay, held).fit() for held in ({}, {"b": 0.0, "bleed_through": 1.0}))
        )
        p_value = (_one_degree(fading) + math.exp(-fading / 2)) / 2
        rows.append(("ACME against constant proficiency", fading, "chi2(1)/2 + chi2(2)/2", p_value))
    return rows
