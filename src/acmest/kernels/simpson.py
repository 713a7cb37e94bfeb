"""The paper's expansion of R* into Q* terms, each by Simpson's rule.

    Q(k, m, n) = B^k·(-1)^(m+1)·∫ F((k + x)I)·exp(-m(a + bIx) - nbI) dx

The terms of one k share F at the nodes, and together are a polynomial in exp(-a - bIx). The lanes are parameter sets.
"""

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.curves import LOG_NORMAL, survival
from acmest.kernels.elementary import exp, log
from acmest.kernels.jit import kernel
from acmest.kernels.lanes import WIDTH, at_least, load, splat, store

SUBINTERVALS = 100
NODES = np.linspace(0, 1, SUBINTERVALS + 1)
WEIGHTS = np.array([1, *[4, 2] * (SUBINTERVALS // 2 - 1), 4, 1]) / (3 * SUBINTERVALS)


def scratch_size(terms: int) -> int:
    """Room for the sights at the nodes, the polynomial's coefficients and the powers of exp(-bI)."""
    return WIDTH * (NODES.size + terms + 1 + terms * (terms - 1) // 2 + 1)


@kernel
def simpson_sum(law: int, parameters: Floats, expansion: Ints, log_ages: Floats, scratch: Floats, out: Floats) -> None:
    """`expansion` has rows (k, m, n, signed multiplicity) in order of k, and `log_ages[k]` is log(k + NODES).

    `parameters` is as in `even_detection`, padded to whole vectors. The rows of `out` are the total, the first term and
    a bound on Σ|Q|, which tells how many digits cancel.
    """
    terms, size = log_ages.shape[0], parameters.shape[1]
    coefficients = NODES.size * WIDTH
    powers = coefficients + (terms + 1) * WIDTH
    for column in range(0, size, WIDTH):
        p0, p1, a = load(parameters, column), load(parameters, size + column), load(parameters, 2 * size + column)
        bleed, interval = load(parameters, 4 * size + column), load(parameters, 5 * size + column)
        step = load(parameters, 3 * size + column) * interval
        slope = 1.0 / p1 if law == LOG_NORMAL else p0
        shift = slope * (log(interval) - p0 if law == LOG_NORMAL else log(p1) + log(interval))
        fresh, fade, node_fade = exp(-a), exp(-step), exp(-step / SUBINTERVALS)
        value = fresh
        for node in range(NODES.size):
            store(scratch, node * WIDTH, value)
            value *= node_fade
        value = splat(1.0)
        for start in range(powers, scratch.size, WIDTH):
            store(scratch, start, value)
            value *= fade
        total = magnitude = splat(0.0)
        kept, row = splat(1.0), 0
        for k in range(terms):
            for m in range(1, k + 2):
                store(scratch, coefficients + m * WIDTH, splat(0.0))
            while row < expansion.shape[0] and expansion[row, 0] == k:
                slot = coefficients + expansion[row, 1] * WIDTH
                power = load(scratch, powers + expansion[row, 2] * WIDTH)
                store(scratch, slot, load(scratch, slot) + expansion[row, 3] * power)
                row += 1
            term = reach = splat(0.0)
            for node in range(NODES.size):
                sight = load(scratch, node * WIDTH)
                weighted = WEIGHTS[node] * sight * survival(law, slope * log_ages[k, node] + shift)
                value = load(scratch, coefficients + (k + 1) * WIDTH)
                for m in range(k, 0, -1):
                    value = value * sight + load(scratch, coefficients + m * WIDTH)
                term += weighted * value
                reach += weighted
            value = splat(0.0)
            for m in range(k + 1, 0, -1):
                coefficient = load(scratch, coefficients + m * WIDTH)
                value = value * fresh + at_least(coefficient, -coefficient)
            total += kept * term
            magnitude += kept * reach * value
            kept *= bleed
            if k == 0:
                store(out, size + column, term)
        store(out, column, total)
        store(out, 2 * size + column, magnitude)
