"""Detection when the search days are listed."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks, limits
from acmest.checks import Floats, Values
from acmest.errors import InputError
from acmest.kernels.detection import listed_detection
from acmest.model.families import Model, kernel_codes, kernel_parameters, mixed_mark
from acmest.model.grid import CHUNK, NOTHING, in_slices, over_grid
from acmest.model.reduction import checked_rtol, to_tolerance, warn_of_shortfalls

Days: TypeAlias = ArrayLike | Sequence[datetime.date]

_LONGEST_PAST = 16_384  # searches


def _in_days(search_days: Days) -> Days:
    """Dates count from the first of them. Text must be in ISO order, since any other could be read two ways."""
    given = np.asarray(search_days)
    if given.dtype.kind in "biuf" or given.ndim != 1 or not given.size or np.ma.is_masked(search_days):
        return search_days
    import pandas as pd

    if given.dtype.kind == "m" or isinstance(given[0], datetime.timedelta):
        return np.asarray(pd.to_timedelta(given) / pd.Timedelta(days=1))
    if given.dtype.kind != "M" and not isinstance(given[0], datetime.date | np.datetime64 | str):
        return search_days
    try:
        dates = pd.to_datetime(given, format="ISO8601")
    except (TypeError, ValueError):
        raise InputError("search_days must be numbers of days, or dates such as 2021-03-04.") from None
    return np.asarray((dates - dates[0]) / pd.Timedelta(days=1))


def checked_days(search_days: Days) -> Floats:
    days = np.array(checks.numbers_in("search_days", _in_days(search_days), -math.inf), ndmin=1)
    if days.ndim != 1 or days.size < 2:
        raise InputError("search_days must list the clearing search and at least one later day, as in [0, 7].")
    limits.require_within(days.size, limits.ROWS, "Search days", "Work in parts.")
    if (stalls := np.flatnonzero(np.diff(days) <= 0)).size:
        before, after = days[stalls[0] : stalls[0] + 2]
        raise InputError(f"search_days must increase, but {after:g} follows {before:g}. Sort them and drop repeats.")
    return days


def checked_arrivals(arrivals: ArrayLike, span: float) -> Floats:
    weights = np.array(checks.numbers_in("arrivals", arrivals, 0), ndmin=1)
    if weights.ndim != 1 or weights.size < span:
        raise InputError(f"arrivals must list a weight for each of the {math.ceil(span)} days from day 0.")
    return weights


def weighted_detection(
    model: Model,
    days: Floats,
    edges: Floats,
    weights: Floats,
    rtol: float,
    threads: int | None,
    by_search: bool = False,
) -> Floats:
    """Σ weight·(chance found) over the stretches between `edges`. Rows: that sum, its bound, each search's part."""
    codes = (*kernel_codes(model), mixed_mark(model.heterogeneity))
    stretches = np.column_stack([np.diff(edges), edges[1:], weights])[weights > 0]
    next_search = np.searchsorted(days, stretches[:, 1])
    shortest_gap = float(np.diff(days).min(initial=edges[-1] - edges[0]))
    rows = 2 + days.size * by_search
    limits.require_within(rows * math.prod(model.shape), 3 * limits.GRID_POINTS, "Results", "Work in parts.")

    def compute(parameters: Floats) -> Floats:
        out = np.zeros((rows, parameters.shape[1]))
        terms = np.empty(days.size) if by_search else NOTHING
        fixed = (*codes, parameters, days, stretches, next_search, shortest_gap, rtol)
        in_slices(lambda start: listed_detection(*fixed, start, terms, out), parameters.shape[1])
        return out

    shortfalls: list[int] = []
    counted = to_tolerance(compute, 1, rtol, shortfalls)
    chunk = max(1, CHUNK // edges.size)
    result = over_grid(counted, kernel_parameters(model), model.shape, rows if by_search else 1, threads, chunk)
    warn_of_shortfalls(shortfalls, rtol, "Detection is too low there.")
    return result


def detection_probability(
    model: Model,
    search_days: Days,
    *,
    arrivals: ArrayLike | None = None,
    rtol: float = 1e-8,
    threads: int | None = None,
) -> Values:
    """The chance of finding a carcass that arrives between the first search and the last.

    Args:
        model: The `Model`. Its parameters may be arrays.
        search_days: The days or dates of the searches. The first is the clearing search; with dates, it is day 0.
        arrivals: `arrivals[d]` weighs the day from d to d + 1. By default all days are alike.
        rtol: The relative error allowed.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A probability, in the shape of the model's parameters.

    Example:
        >>> model = ac.Model(ac.Weibull(0.47, 0.08), ac.AgeDecay(1.03, 0.07), bleed_through=0.96)
        >>> print(f"{ac.detection_probability(model, [0, 7, 14, 28]):.3f}")
        0.169
    """
    edges = days = checked_days(search_days)
    weights = np.diff(days)
    if arrivals is not None:
        if days[0] < 0:
            raise InputError("With arrivals, search_days count from day 0 and cannot be negative.")
        daily = checked_arrivals(arrivals, days[-1])
        edges = np.union1d(days, np.arange(math.ceil(days[0]), days[-1]))
        weights = daily[edges[:-1].astype(np.int64)] * np.diff(edges)
        if not weights.any():
            raise InputError("arrivals has no weight between the first search day and the last.")
    found = weighted_detection(model, days, edges, weights / weights.sum(), checked_rtol(rtol), threads)
    return checks.scalar_or_array(np.asarray(np.minimum(found[0], 1.0, out=found[0] if model.shape else None)))


@dataclass(frozen=True, eq=False)
class SearchFactors:
    """For each search after the first (the last axis): its day, interval, R*_i and, given counts, C_i/R*_i."""

    day: Floats
    interval: Floats
    total: Floats
    mortality: Floats | None


def search_factors(
    model: Model,
    search_days: Days,
    counts: ArrayLike | None = None,
    *,
    start: str = "cleared",
    rtol: float = 1e-8,
    threads: int | None = None,
) -> SearchFactors:
    """The paper's R*_i for each search of an uneven schedule: its expected count over its interval's deaths.

    Args:
        model: The `Model`.
        search_days: The days or dates of the searches. The first only starts the first interval.
        counts: The carcasses found at each later search.
        start: With "cleared", nothing is left from before the first day. With "steady", carcasses carry over as if
            searches had always come at the first interval.
        rtol: The relative error allowed.
        threads: The most threads to use. By default it is all cores.

    Returns:
        Each search's `day`, `interval` and `total` (R*_i), and with counts its `mortality`.

    Example:
        >>> model = ac.Model(ac.Weibull(0.47, 0.08), ac.AgeDecay(1.03, 0.07), bleed_through=0.96)
        >>> print(ac.search_factors(model, [0, 7, 21]).total.round(3))
        [0.175 0.134]
    """
    days = checked_days(search_days)
    rtol = checked_rtol(rtol)
    intervals = np.diff(days)

    def factors(earlier_searches: int) -> Floats:
        extended = np.concatenate([days[0] - intervals[0] * np.arange(earlier_searches, 0, -1), days])
        # Each search's part is a small share of the sum that the tolerance refers to.
        tolerance = max(rtol * 1e-3, 1e-11) if rtol > 1e-11 else rtol
        parts = weighted_detection(model, extended, extended, np.diff(extended), tolerance, threads, by_search=True)
        return np.moveaxis(parts[-intervals.size :], 0, -1) / intervals

    total = factors(0)
    if checks.one_of("start", start, ("cleared", "steady")) == "steady":
        past = 64
        while not np.allclose(total, total := factors(past), rtol=rtol / 4, atol=0):
            past *= 2
            if past > _LONGEST_PAST:
                warn_of_shortfalls([1], rtol, "Carcasses carry over for so long that R*_i is too low.")
                break
    if counts is None:
        return SearchFactors(days[1:], intervals, total, None)
    found = checks.whole_numbers("counts", counts)
    if found.shape[-1:] != intervals.shape:
        raise InputError(f"counts must give one number for each of the {intervals.size} searches after the first.")
    if not total.all():
        raise InputError("The model gives a search no chance of finding anything, so C/R* is undefined.")
    return SearchFactors(days[1:], intervals, total, found / total)
