"""What a design loses by searching only some turbines, when their rates of death differ."""

from typing import NamedTuple

import numpy as np

from acmest import checks, randomness
from acmest.checks import Floats
from acmest.errors import option
from acmest.site.result import Estimate

MOST_CV = 10


class TurbineSampling(NamedTuple):
    unit_cv: float | None
    ratios: Floats | None  # [turbines searched, replicate]: their share of the deaths, over their share of the turbines
    notes: list[str]


def _ratios(unit_cv: float, searched: Floats, turbines: int, replicates: int) -> Floats:
    """If rates are gamma, a sample's share of their sum is Beta. Its even quantiles stand in for draws."""
    from scipy.special import betaincinv

    chances = randomness.stream(0, "turbines").permutation((np.arange(replicates) + 0.5) / replicates)
    shape = 1 / unit_cv**2
    some = searched[searched < turbines, None]
    ratios = np.ones((searched.size, replicates))
    ratios[searched < turbines] = betaincinv(shape * some, shape * (turbines - some), chances) * turbines / some
    return ratios


def turbine_sampling(
    unit_cv: float | Estimate | None, searched: Floats, turbines: int, replicates: int
) -> TurbineSampling:
    """`searched` are the numbers of turbines that the designs search."""
    cv = unit_cv.unit_cv if isinstance(unit_cv, Estimate) else unit_cv
    if cv is not None:
        cv = checks.number_in("unit_cv", cv, 0, MOST_CV)
    if searched.min() == turbines or (cv is not None and cv < 1e-4):
        return TurbineSampling(cv, None, [])
    if cv is not None:
        return TurbineSampling(cv, _ratios(cv, searched, turbines, replicates), [])
    note = (
        "All turbines are taken to kill equally, so designs that search few of them look more precise than they are. "
        f"Say how much they differ with {option('unit_cv', 1.0)}, or accept this with {option('unit_cv', 0)}."
    )
    return TurbineSampling(None, None, [note])
