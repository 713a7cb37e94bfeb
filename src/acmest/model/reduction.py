"""The reduction factor R*: the share of carcasses ever found when searches are evenly spaced."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Bools, Floats, Values
from acmest.errors import InputError, warn
from acmest.kernels.detection import even_detection
from acmest.model.expansion import simpson_expansion
from acmest.model.families import Model, kernel_codes, kernel_parameters, mixed_mark
from acmest.model.grid import NOTHING, in_slices, over_grid

TIGHTEST_RTOL = 1e-12


@dataclass(frozen=True, eq=False)
class ReductionFactor:
    """`total` is R*, and `first` is T0*: the share found by the first search after arrival."""

    total: Values
    first: Values
    rtol: float
    _bound: Values | Callable[[], Values] = field(repr=False)  # a function runs when the bound is first asked for

    @cached_property
    def error_bound(self) -> Values:
        """The most by which `total` differs from the whole series."""
        return self._bound() if callable(self._bound) else self._bound

    @property
    def converged(self) -> bool | Bools:
        """Where `error_bound` is within `rtol` of `total`."""
        return self.error_bound <= self.rtol * self.total


def checked_rtol(rtol: float) -> float:
    if checks.number_in("rtol", rtol, 0, 1, above=True) < TIGHTEST_RTOL:
        raise InputError(f"rtol={rtol:g} cannot be reached in double precision. Ask for {TIGHTEST_RTOL:g} or more.")
    return float(rtol)


def to_tolerance(
    compute: Callable[[Floats], Floats], bound_row: int, rtol: float, shortfalls: list[int]
) -> Callable[[Floats], Floats]:
    """`compute`, noting in `shortfalls` how many points of each chunk missed `rtol`."""

    def counted(parameters: Floats) -> Floats:
        out = compute(parameters)
        if out.shape[1] > 1 or not out[bound_row, 0] <= rtol * out[0, 0]:
            shortfalls.append(out.shape[1] - int(np.count_nonzero(out[bound_row] <= rtol * out[0])))
        return out

    return counted


def warn_of_shortfalls(shortfalls: list[int], rtol: float, advice: str) -> None:
    if sum(shortfalls):
        missed = f"The series did not reach rtol={rtol:g} at {sum(shortfalls):,} point(s): it is too long or steep."
        warn([f"{missed} {advice}"])


def even_series(
    model: Model, interval: Values, span: float, rtol: float, threads: int | None, outputs: int = 3
) -> Floats:
    """Rows of total, first term and error bound, for searches every `interval` days over `span` days."""
    codes = (*kernel_codes(model), mixed_mark(model.heterogeneity))

    def compute(parameters: Floats) -> Floats:
        size = parameters.shape[1]
        out = np.empty((3, size))
        in_slices(lambda start: even_detection(*codes, parameters, span, rtol, start, NOTHING, out), size)
        return out

    shortfalls: list[int] = []
    shape = checks.common_shape(**model.parameters, interval=interval)
    values = [*kernel_parameters(model), interval]
    result = over_grid(to_tolerance(compute, 2, rtol, shortfalls), values, shape, outputs, threads)
    warn_of_shortfalls(shortfalls, rtol, "`converged` marks them, and `error_bound` says how far off they may be.")
    return result


def _distance_from_series(total: Values, model: Model, interval: Values, rtol: float, threads: int | None) -> Values:
    exact = even_series(model, interval, math.inf, rtol, threads)
    return checks.scalar_or_array(np.asarray(np.abs(total - exact[0]) + exact[2]))


def reduction_factor(
    model: Model,
    interval: ArrayLike,
    *,
    rtol: float = 1e-8,
    method: str = "series",
    terms: int | None = None,
    threads: int | None = None,
) -> ReductionFactor:
    """R* and T0*: the carcasses that a search is expected to find, for each death in its interval (Wolpert 2015).

        R* = Σ_k B^k ∫_0^1 F((k + x)I)·S((k + x)I, k)·Π_{j<k} (1 - S((j + x)I, j)) dx

    Args:
        model: The `Model`. Its parameters may be arrays.
        interval: The days I between searches.
        rtol: The relative error allowed. A series that cannot reach it brings a warning.
        method: "series" sums the whole series. "simpson" is the paper's expansion, for reproducing published figures.
        terms: The number of terms under "simpson" (default 5).
        threads: The most threads to use. By default it is all cores.

    Returns:
        The factors: `total` is R*, and `first` is T0*, which counts only the deaths of that interval.

    Example:
        >>> model = ac.Model(ac.Weibull(0.47, 0.08), ac.AgeDecay(1.03, 0.07), bleed_through=0.96)
        >>> print(f"{ac.reduction_factor(model, 7).total:.3f}")
        0.255
    """
    interval = checks.numbers_in("interval", interval, 0, above=True)
    rtol = checked_rtol(rtol)
    if checks.one_of("method", method, ("series", "simpson")) == "series":
        if terms is not None:
            raise InputError('terms applies only to method="simpson". The default method sums the whole series.')
        rows = even_series(model, interval, math.inf, rtol, threads)
        total, first, bound = rows.tolist() if rows.ndim == 1 else rows
    else:
        rows = simpson_expansion(model, interval, 5 if terms is None else terms, rtol, threads)
        total, first = rows.tolist() if rows.ndim == 1 else rows
        bound = partial(_distance_from_series, total, model, interval, rtol, threads)
    return ReductionFactor(total, first, rtol, bound)
