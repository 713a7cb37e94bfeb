"""Gauss rules, and how wide a panel they can span for given curves.

The widths hold the quadrature error below `ERROR` of the total; tests/kernels/test_series.py sweeps the whole parameter
range to confirm it. A smaller `fineness` narrows them for tighter tolerances.
"""

import math

import numpy as np

from acmest.checks import Floats
from acmest.kernels.curves import Curves
from acmest.kernels.jit import inline
from acmest.kernels.lanes import WIDTH
from acmest.kernels.laws import LOG_NORMAL

ERROR = 1e-9


def gauss(n: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return (nodes + 1) / 2, weights / 2


NODES, WEIGHTS = gauss(WIDTH)

# From age 0, where t^shape has no derivative, the substitution t = u^4 smooths the integrand.
_ROOTS, _ROOT_WEIGHTS = gauss(3 * WIDTH)
HEAD_NODES = _ROOTS**4
HEAD_WEIGHTS = 4 * _ROOTS**3 * _ROOT_WEIGHTS
HEAD_LOGS = 4 * np.log(_ROOTS)

TABULATED_TERMS = 256
TERM_LOGS = np.log(np.arange(TABULATED_TERMS)[:, None] + NODES).ravel()

# Past the near terms a gentle F is a parabola across an interval. Through Gauss nodes, its error nearly integrates to
# 0.
NEAR_TERMS = 8
FAR_NODES = gauss(3)[0]
FAR_LOGS = np.log(np.arange(TABULATED_TERMS) + FAR_NODES[:, None]).ravel()
PARABOLA = np.linalg.solve(np.vander(FAR_NODES).T, np.vander(NODES, 3).T).ravel()

_GENTLE_SLOPE = 1.0
_HEAD_TOP_Z = 1.0
_MOST_Z_CHANGE = 1.1
_MOST_SIGHT_CHANGE = 2.0


@inline
def _quiet_z(curves: Curves) -> float:
    """Below this z, survival is 1 to within 1e-14."""
    return -7.7 if curves.law == LOG_NORMAL else -32.5


@inline
def is_smooth(curves: Curves) -> bool:
    return curves.slope <= _GENTLE_SLOPE


@inline
def needs_one_panel(curves: Curves, length: float, log_length: float) -> bool:
    """Whether both widths below reach across a whole even interval, found without their exponentials."""
    gentle = is_smooth(curves) and curves.slope * (log_length - curves.centre) <= _HEAD_TOP_Z
    return gentle and curves.age_fade * length <= _MOST_SIGHT_CHANGE


@inline
def head_width(curves: Curves, length: float, log_length: float, fineness: float) -> float:
    """How far from age 0 the substituted rule may reach."""
    width = length
    top_z = _HEAD_TOP_Z if is_smooth(curves) else max(_HEAD_TOP_Z - 4.0 * math.log(curves.slope), _quiet_z(curves))
    if curves.slope > 12.0:
        top_z = _quiet_z(curves)
    if curves.slope * (log_length - curves.centre) > top_z:
        width = math.exp(curves.centre + top_z / curves.slope)
    if curves.age_fade * width > _MOST_SIGHT_CHANGE:
        width = _MOST_SIGHT_CHANGE / curves.age_fade
    return max(width * fineness**16, min(length, 1e-280))


@inline
def panel_width(curves: Curves, age: float, fineness: float, alone: bool) -> float:
    """The widest panel from `age` that suits this term and all later ones.

    A term is `alone` when no larger one from younger ages hides its error, so that its far tail matters too.
    """
    width = age
    if curves.slope > _MOST_Z_CHANGE:
        first_removals = math.exp(curves.centre + _quiet_z(curves) / curves.slope)
        width = min(width, max(age, first_removals) * _MOST_Z_CHANGE / curves.slope)
    if curves.age_fade * width > _MOST_SIGHT_CHANGE:
        width = _MOST_SIGHT_CHANGE / curves.age_fade
    if alone:
        z = curves.slope * (math.log(age) - curves.centre)
        width = min(width, 3.0 * age / (curves.slope * math.exp(min(z, 4.0))))
    return width * fineness
