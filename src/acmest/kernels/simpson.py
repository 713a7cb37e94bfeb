"""The paper's expansion of R* into Q* terms, each by Simpson's rule.

    Q(k, m, n) = B^k·(-1)^(m+1)·∫ F((k + x)I)·exp(-m(a + bIx) - nbI) dx

The terms of one k share F at the nodes, and together are a polynomial in exp(-a - bIx). The lanes are parameter sets.
"""

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.curves import AGE_DECAY, curves_from, load_row
from acmest.kernels.elementary import exp, log
from acmest.kernels.jit import kernel
from acmest.kernels.lanes import WIDTH, any_lane, at_least, load, splat, store
from acmest.kernels.laws import survival

SUBINTERVALS = 100
_FULL = SUBINTERVALS + 1
_CONDENSED = 10
_MOST_CONDENSED_SLOPE = 1.2
_MOST_CONDENSED_FADE = 7.0


def _rules() -> tuple[Floats, Floats]:
    """Simpson's nodes and weights, then those of the Gauss rule for that discrete measure (by Golub and Welsch).

    On a smooth integrand the ten Gauss nodes give Simpson's own sum, with its own error, to 1e-13.
    """
    nodes = np.linspace(0, 1, _FULL)
    weights = np.array([1, *[4, 2] * (SUBINTERVALS // 2 - 1), 4, 1]) / (3 * SUBINTERVALS)
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * np.polynomial.legendre.legvander(2 * nodes - 1, _CONDENSED - 1))[0]
    condensed, vectors = np.linalg.eigh(basis.T @ (nodes[:, None] * basis))
    return np.r_[nodes, condensed], np.r_[weights, vectors[0] ** 2]


NODES, WEIGHTS = _rules()


def scratch_size(terms: int) -> int:
    """Room for the sights at the nodes, the polynomial's coefficients and the powers of exp(-bI)."""
    return WIDTH * (NODES.size + terms + 1 + terms * (terms - 1) // 2 + 1)


@kernel
def simpson_sum(law: int, parameters: Floats, expansion: Ints, log_ages: Floats, scratch: Floats, out: Floats) -> None:
    """`expansion` has rows (k, m, n, signed multiplicity) in order of k, and `log_ages[k]` is log(k + NODES).

    `parameters` is as in `even_detection`. The rows of `out`, padded to whole vectors, are the total, the first term
    and a bound on Σ|Q|, which tells how many digits cancel.
    """
    terms = log_ages.shape[0]
    size = out.shape[1]
    coefficients = NODES.size * WIDTH
    powers = coefficients + (terms + 1) * WIDTH
    for column in range(0, size, WIDTH):
        curves = curves_from(law, AGE_DECAY, parameters, column)
        interval = load_row(parameters, 5, column)
        step = curves.age_fade * interval
        shift = curves.slope * (log(interval) - curves.centre)
        value = curves.level
        node_fade = exp(-step / SUBINTERVALS)
        for node in range(NODES.size):
            store(scratch, node * WIDTH, value if node < _FULL else curves.level * exp(-step * NODES[node]))
            value *= node_fade
        value = splat(1.0)
        fade = exp(-step)
        for start in range(powers, scratch.size, WIDTH):
            store(scratch, start, value)
            value *= fade
        total = magnitude = splat(0.0)
        kept = splat(1.0)
        row = 0
        for k in range(terms):
            for m in range(1, k + 2):
                store(scratch, coefficients + m * WIDTH, splat(0.0))
            while row < expansion.shape[0] and expansion[row, 0] == k:
                slot = coefficients + expansion[row, 1] * WIDTH
                power = load(scratch, powers + expansion[row, 2] * WIDTH)
                store(scratch, slot, load(scratch, slot) + expansion[row, 3] * power)
                row += 1
            steep = any_lane(curves.slope > _MOST_CONDENSED_SLOPE) or any_lane(step * (k + 1) > _MOST_CONDENSED_FADE)
            term = reach = splat(0.0)
            for node in range(_FULL) if k == 0 or steep else range(_FULL, NODES.size):
                sight = load(scratch, node * WIDTH)
                weighted = WEIGHTS[node] * sight * survival(law, curves.slope * log_ages[k, node] + shift)
                value = load(scratch, coefficients + (k + 1) * WIDTH)
                for m in range(k, 0, -1):
                    value = value * sight + load(scratch, coefficients + m * WIDTH)
                term += weighted * value
                reach += weighted
            value = splat(0.0)
            for m in range(k + 1, 0, -1):
                coefficient = load(scratch, coefficients + m * WIDTH)
                value = value * curves.level + at_least(coefficient, -coefficient)
            total += kept * term
            magnitude += kept * reach * value
            kept *= curves.bleed
            if k == 0:
                store(out, size + column, term)
        store(out, column, total)
        store(out, 2 * size + column, magnitude)
