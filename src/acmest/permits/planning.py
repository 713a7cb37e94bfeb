"""The least detection that keeps the long-term trigger unlikely for the rest of a permit."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from numpy.typing import ArrayLike

from acmest.counts.priors import Beta
from acmest.permits.projection import Projection, future_years
from acmest.permits.status import Permit

_COARSE = (99, *range(95, 0, -5))  # percent
_TELLING = 1.5  # a Beta's first parameter, below which the year was hardly monitored


class Need(NamedTuple):
    detection: Beta | None  # None if no detection is enough
    chance: float  # of the trigger, at that detection or else at the highest
    chances: dict[float, float]  # at each detection that was tried


def _least_percent(is_enough: Callable[[int], bool]) -> int | None:
    """From the top down: the chance is not smooth, as counts are whole, and can be low again with little searching."""
    least = None
    for percent in _COARSE:
        if not is_enough(percent):
            break
        least = percent
    while least is not None and least > 1 and is_enough(least - 1):
        least -= 1
    return least


def needed_detection(
    permit: Permit, total_years: int, risk: float, rho: ArrayLike | None, runs: int, seed: int
) -> Need:
    """Future detection is as well known as in the last monitored year: its Beta keeps that first parameter."""
    known = [year.pooled.a for year in permit.history.years if year.pooled.a > _TELLING]
    a = known[-1] if known else permit.standing.pooled.detection.a

    def beta(percent: int) -> Beta:
        return Beta(a, a * (100 - percent) / percent)

    @cache
    def chance(percent: int) -> float:
        return float(Projection(permit, future_years(permit, total_years, beta(percent), rho), runs, seed).fired[-1])

    least = _least_percent(lambda percent: chance(percent) <= risk)
    tried = sorted({*_COARSE, *((max(least - 1, 1), least) if least else ())})
    return Need(
        beta(least) if least else None,
        chance(least or _COARSE[0]),
        {percent / 100: chance(percent) for percent in tried},
    )
