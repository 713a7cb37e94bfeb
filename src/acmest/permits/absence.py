"""Evidence of Absence: the most deaths that a count, often zero, leaves credible."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Counts, Floats, Ints, Values
from acmest.counts.priors import Beta, matching_beta
from acmest.errors import InputError
from acmest.kernels.counts import absence_bounds

AS_GOOD_AS_FIXED = 1e7  # a Beta's first parameter


def bounds_for(count: int | Ints | Floats, a: Values, b: Values, level: Values) -> Floats:
    """Detection is Beta(a, b), or the fixed `a` where b is 0. The bound is inf where there is none."""
    fixed = (np.asarray(a) >= AS_GOOD_AS_FIXED) & (np.asarray(b) > 0)
    cases = np.stack(
        np.broadcast_arrays(count, np.where(fixed, a / (a + b), a), np.where(fixed, 0, b), level), axis=-1
    ).astype(float)
    proper = (cases[..., 2] == 0) | (cases[..., 1] > 0.5)
    out = np.full(proper.shape, np.inf)
    found = np.empty(np.count_nonzero(proper))
    absence_bounds(cases[proper].reshape(-1, 4), found)
    out[proper] = found
    return out


@overload
def absence_bound(count: int, detection: Beta | float, level: float = ...) -> int: ...
@overload
def absence_bound(count: ArrayLike, detection: Beta | ArrayLike, level: float = ...) -> Counts: ...
def absence_bound(count: ArrayLike, detection: Beta | ArrayLike, level: float = 0.9) -> Counts:
    """The Evidence of Absence bound: the most deaths that a count allows, at a level of credibility.

    It is the smallest m with P[M ≤ m | count] ≥ level, under the prior P[M = m] ∝ √(m + 1) - √m.

    Args:
        count: The carcasses found. It may be an array.
        detection: The chance of finding a death: a number, or a `Beta` if it is uncertain.
        level: The credibility.

    Returns:
        A whole number of deaths, in the shape of the arguments.

    Example:
        >>> print(ac.absence_bound(0, 0.25, 0.9))
        4
    """
    found = checks.whole_numbers("count", count)
    a, b = (
        (detection.a, detection.b)
        if isinstance(detection, Beta)
        else (checks.numbers_in("detection", detection, 0, 1, above=True), 0.0)
    )
    checks.common_shape(count=found, detection=a)
    bounds = bounds_for(found, a, b, checks.interval_level(level))
    if not np.isfinite(bounds).all():
        raise InputError(
            f"Detection {detection!r} may be so near zero that no number of deaths is ruled out. "
            "Enlarge the trials or the searches."
        )
    return checks.scalar_or_array(bounds.astype(np.int64))


def combine_years(
    counts: ArrayLike, detections: Sequence[Beta | float], weights: ArrayLike | None = None
) -> tuple[int, Beta]:
    """The count and detection of several years together, for `absence_bound`. Their errors are taken as independent.

    Args:
        counts: The carcasses found in each year.
        detections: Each year's detection.
        weights: The years' relative expected deaths. By default they are equal.

    Returns:
        The total count, and a `Beta` for its detection.

    Example:
        >>> count, detection = ac.combine_years([1, 2], [ac.Beta(20, 80), ac.Beta(40, 60)])
        >>> count, round(detection.mean, 2)
        (3, 0.3)
    """
    found = np.atleast_1d(checks.whole_numbers("counts", counts))
    years = [detections] if isinstance(detections, Beta) else checks.as_list(detections)
    shares = np.atleast_1d(np.ones(len(years)) if weights is None else checks.numbers_in("weights", weights, 0))
    if not (found.shape == shares.shape == (len(years),)) or not shares.any():
        raise InputError(
            "Give one count, one detection probability and, if any, one weight for each year, not all weights 0."
        )
    means = [g.mean if isinstance(g, Beta) else checks.number_in("detection", g, 0, 1) for g in years]
    variances = [g.variance if isinstance(g, Beta) else 0.0 for g in years]
    shares = shares / shares.sum()
    if not shares @ means:
        raise InputError("No year with any weight has a detection probability above 0.")
    return int(found.sum()), matching_beta(float(shares @ means), float(shares**2 @ variances))
