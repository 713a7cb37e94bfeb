"""The paper's Q* expansion: its terms, their closed forms, and their sum by Simpson's rule."""

from __future__ import annotations

from collections import Counter
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Floats, Ints, Values
from acmest.errors import InputError
from acmest.kernels import simpson
from acmest.kernels.lanes import WIDTH
from acmest.model.families import AgeDecay, Exponential, Model, Weibull, kernel_codes, kernel_parameters
from acmest.model.grid import over_grid

MOST_LISTED_TERMS = 20
MOST_SUMMED_TERMS = 50
_ROUNDING = 2e-15  # of one Q* term, relative to its size


def _children(k: int, m: int, n: int) -> tuple[tuple[int, int, int], ...]:
    return (k + 1, m, n + 1), (k + 1, m + 1, n + k + 1)


def q_terms(terms: int = 5) -> list[tuple[int, int, int]]:
    """The indices of the Q* that add up to the first terms of R*.

    Args:
        terms: The number of terms of R*.

    Returns:
        The 2^terms - 1 triples (k, m, n), in the paper's order.

    Example:
        >>> ac.q_terms(2)
        [(0, 1, 0), (1, 1, 1), (1, 2, 1)]
    """
    level = [(0, 1, 0)]
    triples = []
    for _ in range(checks.whole_number("terms", terms, 1, MOST_LISTED_TERMS)):
        triples += level
        level = [child for triple in level for child in _children(*triple)]
    return triples


@cache
def _merged_terms(terms: int) -> tuple[Ints, Floats]:
    """Rows of (k, m, n, signed multiplicity), and log(k + x) at Simpson's nodes."""
    level = Counter({(0, 1, 0): 1})
    rows = []
    for _ in range(terms):
        rows += [(k, m, n, (-1) ** (m + 1) * times) for (k, m, n), times in level.items()]
        parents = level
        level = Counter()
        for triple, times in parents.items():
            level.update(dict.fromkeys(_children(*triple), times))
    with np.errstate(divide="ignore"):
        return np.array(rows, dtype=np.int64), np.log(np.arange(terms)[:, None] + simpson.NODES)


def _age_decay(model: Model) -> AgeDecay:
    kernel_codes(model)
    if not isinstance(model.proficiency, AgeDecay) or np.any(model.heterogeneity):
        raise InputError(
            "The Q* expansion exists only for AgeDecay proficiency with no heterogeneity. "
            "Use reduction_factor's default method."
        )
    return model.proficiency


def simpson_expansion(model: Model, interval: Values, terms: int, rtol: float, threads: int | None) -> Floats:
    """Rows of the total and the first term."""
    _age_decay(model)
    terms = checks.whole_number('terms of method="simpson"', terms, 1, MOST_SUMMED_TERMS)
    expansion, log_ages = _merged_terms(terms)

    def compute(parameters: Floats) -> Floats:
        size = parameters.shape[1]
        out = np.empty((3, size + -size % WIDTH))
        scratch = np.empty(simpson.scratch_size(terms))
        simpson.simpson_sum(kernel_codes(model)[0], parameters, expansion, log_ages, scratch, out)
        if not (_ROUNDING * out[2] <= rtol * out[0]).all():
            raise InputError(
                f"With {terms} terms the Q* expansion's signs cancel beyond rtol={rtol:g}. "
                "Use fewer terms, or the default method, which sums the same series without expanding it."
            )
        return out[:, :size]

    shape = checks.common_shape(**model.parameters, interval=interval)
    return over_grid(compute, [*kernel_parameters(model)[:5], interval], shape, 2, threads)


def q_closed_form(model: Model, interval: ArrayLike, k: int, m: int, n: int) -> Values:
    """The paper's term Q*(k, m, n), in closed form. docs/method.md gives the formulas.

    Args:
        model: A `Model` with exponential persistence, or a Weibull of shape ½ or 1.
        interval: The days between searches.
        k, m, n: The term's indices, as `q_terms` lists them.

    Returns:
        The term, in the shape of the arguments.

    Example:
        >>> model = ac.Model(ac.Exponential(0.1), ac.AgeDecay(1.0, 0.07), 0.95)
        >>> print(f"{ac.q_closed_form(model, 7, *ac.q_terms(1)[0]):.3f}")
        0.215
    """
    proficiency = _age_decay(model)
    persistence = model.persistence
    shape = kernel_parameters(model)[0]
    if not isinstance(persistence, Weibull | Exponential) or not np.isin(shape, (0.5, 1)).all():
        raise InputError("Q* has a closed form only for exponential persistence, or Weibull with shape 0.5 or 1.")
    k, m, n = (checks.whole_number(*each, 10**6) for each in (("k", k, 0), ("m", m, 1), ("n", n, 0)))
    interval = checks.numbers_in("interval", interval, 0, above=True)
    checks.common_shape(**model.parameters, interval=interval)
    removal = np.asarray(persistence.rate * interval)
    fade = np.asarray(m * proficiency.b * interval)
    integral = np.where(
        shape == 1, np.exp(-k * removal) * -np.expm1(-removal - fade) / (removal + fade), _half_shape(removal, fade, k)
    )
    scale = (-1) ** (m + 1) * model.bleed_through**k * np.exp(-m * proficiency.a - n * proficiency.b * interval)
    return checks.scalar_or_array(np.asarray(scale * integral))


def _half_shape(removal: Floats, fade: Floats, k: int) -> Floats:
    """∫_0^1 exp(-√(removal·(k + x)) - fade·x) dx, through erfcx so that it neither overflows nor cancels as b → 0."""
    from scipy.special import erfcx

    def from_here_on(x: int) -> Floats:
        root = np.sqrt(removal * (k + x))
        c = fade / removal
        scaled = 1 + 2 * c * root
        ratio = 2 * c / scaled**2  # 1/(2y²), where y is the argument of erfcx
        y = np.sqrt(0.5 / np.maximum(ratio, 1e-3))
        # (1 - √π·y·erfcx(y))·2y², by its asymptotic series where the difference would cancel
        series = np.polynomial.polynomial.polyval(np.minimum(ratio, 1e-3), (1, -3, 15, -105, 945, -10395, 135135))
        remainder = np.where(ratio < 1e-3, series, (1 - np.sqrt(np.pi) * y * erfcx(y)) * 2 * y**2)
        return np.exp(-root - fade * x) * 2 * (root / scaled + remainder / scaled**3) / removal

    return from_here_on(0) - from_here_on(1)
