"""The years to come under a monitoring plan, and draws of their deaths and counts."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks, limits
from acmest.checks import Floats
from acmest.counts.posterior import poisson
from acmest.counts.priors import Beta, matching_beta
from acmest.display import plural
from acmest.errors import InputError, option
from acmest.records.years import UNSEARCHED, Stratum, Year

T = TypeVar("T")
Detection: TypeAlias = float | Beta | tuple[float, float, float]  # the last is an estimate with its 95% interval
Detections: TypeAlias = Detection | Sequence[Detection]

_MOST_DEATHS = 1e15


def beta_of_estimate(estimate: float, deviation: float) -> Beta | None:
    """None if no probability could be so uncertain."""
    if not estimate:
        return None if deviation else Beta(*UNSEARCHED)
    return None if deviation and deviation**2 >= estimate * (1 - estimate) else matching_beta(estimate, deviation**2)


def _beta(detection: object) -> Beta:
    if isinstance(detection, Beta):
        return detection
    if not isinstance(detection, tuple):
        detection = (checks.number_in("detection", detection, 0, 1),) * 3
    if len(detection) != 3:
        raise InputError("A tuple for detection is (estimate, low, high). For one value each year, give a list.")
    estimate, low, high = checks.numbers_in("detection", detection, 0, 1).tolist()
    if not (low <= estimate <= high and (beta := beta_of_estimate(estimate, (high - low) / 4))):
        raise InputError(
            f"The detection {estimate:g} does not suit its interval, {low:g} to {high:g}. Give (estimate, low, high)."
        )
    return beta


def _for_each_year(name: str, values: list[T], count: int) -> list[T]:
    if len(values) not in (1, count):
        raise InputError(
            f"Give one {name} for all years, or one for each of the {plural(count, 'year')}; not {len(values)}."
        )
    return values * (count // len(values))


def permit_length(years: int) -> int:
    if years > limits.PERMIT_YEARS:
        raise InputError(
            f"{option('project')} takes the permit's length in years, such as 30, and not its last year, {years}."
        )
    return years


def detection_of(numbers: Sequence[float]) -> Detection:
    """As a person types it."""
    match numbers:
        case [chance]:
            return chance
        case [a, b]:
            return Beta(a, b)
        case [estimate, low, high]:
            return estimate, low, high
    raise InputError(
        f"{option('detection')} takes a chance, a Beta's A,B or ESTIMATE,LOW,HIGH; not {len(numbers)} numbers."
    )


def planned_years(first: int, count: int, detection: Detections, rho: ArrayLike) -> list[Year]:
    """With no finds yet. They are numbered from `first`."""
    is_interval = isinstance(detection, tuple) and not any(isinstance(each, Beta | tuple) for each in detection)
    listed = [detection] if is_interval or isinstance(detection, Beta) else checks.as_list(detection)
    betas = _for_each_year("detection", list(map(_beta, listed)), count)
    weights = _for_each_year("rho", np.ravel(checks.numbers_in("rho", rho, 0)).tolist(), count)
    return [
        Year(Stratum(str(first + i), weight, 0, beta.a, beta.b))
        for i, (weight, beta) in enumerate(zip(weights, betas, strict=True))
    ]


class Outcomes(NamedTuple):
    """Each is [year, run]."""

    deaths: Floats
    counts: Floats


def drawn_years(rng: np.random.Generator, years: Sequence[Year], rates: Floats) -> Outcomes:
    """`rates` are each run's expected deaths at a weight of 1."""
    weights, a, b = np.array([(year.pooled.weight, year.pooled.a, year.pooled.b) for year in years]).T[..., None]
    deaths = np.minimum(poisson(rng, weights * rates), _MOST_DEATHS)
    return Outcomes(deaths, rng.binomial(deaths.astype(np.int64), rng.beta(a, b, deaths.shape)).astype(float))
