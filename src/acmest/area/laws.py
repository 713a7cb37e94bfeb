"""The families for a carcass's distance r. Each has log f(r) = Σ c·t(r) + a constant, over five terms t.

A row of five coefficients thus describes any of them, so that one array can hold draws of several families.
"""

from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Floats
from acmest.records.labels import heading_key

LOG, LOG_SQUARED, LINEAR, SQUARE, CUBE = range(5)
TERMS = 5
_SCALE = 50.0  # metres; it keeps the powers of like size

# Panels in log r: narrow where carcasses fall, and ever wider out to e^±110 metres, for the heaviest tails.
_EDGES = 3.6 + np.sinh(np.linspace(-5.4, 5.4, 37))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_NEGLIGIBLE = -200.0  # in logs; an exponential that underflows is slow

_SCREEN_AT = np.array([20.0, 50, 80, 120, 150, 200])
_SCREEN_LOW = np.array([0, 0, 0.5, 0.9, 0.95, 0.99])
_SCREEN_HIGH = np.array([0.5, 0.9, 2, 2, 2, 2])


class Family(NamedTuple):
    terms: tuple[int, ...]
    power: float = 1.0  # of r in f before any term: 1 for the ring's length, and the family's offset


FAMILIES = {
    "xep1": Family((LINEAR,)),
    "xep01": Family((LOG, LINEAR)),
    "xep2": Family((SQUARE,)),
    "xep02": Family((LOG, SQUARE)),
    "xep12": Family((LINEAR, SQUARE)),
    "xep012": Family((LOG, LINEAR, SQUARE)),
    "xep123": Family((LINEAR, SQUARE, CUBE)),
    "xep0123": Family((LOG, LINEAR, SQUARE, CUBE)),
    "tnormal": Family((LINEAR, SQUARE), 0.0),
    "MaxwellBoltzmann": Family((SQUARE,), 2.0),
    "lognormal": Family((LOG, LOG_SQUARED)),
}
_SPELLINGS = {heading_key(name): name for name in FAMILIES}
_SPELLINGS |= {"gamma": "xep01", "rayleigh": "xep2", "truncatednormal": "tnormal", "maxwell": "MaxwellBoltzmann"}


def family_named(name: str) -> str | None:
    return _SPELLINGS.get(heading_key(name))


def terms_at(metres: Floats) -> Floats:
    """With the terms as a new first axis."""
    x = metres / _SCALE
    return np.array([np.log(x), np.log(x) ** 2, x, x * x, x * x * x])


def is_proper(coefficients: Floats) -> Bools:
    """Whether f has a finite integral: its leading term must fall at infinity, and it must not soar at 0."""
    power, log_squared, linear, square, cube = coefficients.T
    leading = np.where(cube, cube, np.where(square, square, np.where(linear, linear, log_squared)))
    return (leading < 0) & ((power > -1) | (log_squared < 0))


def _rule(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The terms and the log weights at the nodes of panels in log r."""
    half = (high - low)[:, None] / 2
    logs = (low[:, None] + half * (1 + _NODES)).ravel()
    return terms_at(np.exp(logs)), logs + np.log(np.maximum(half * _WEIGHTS, 1e-300)).ravel()


_WHOLE_LINE = _rule(_EDGES[:-1], _EDGES[1:])


def _exp(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, _NEGLIGIBLE, -_NEGLIGIBLE, out=logs), out=logs)


class Laws:
    """Proper rows of coefficients. Results have a row for each."""

    def __init__(self, coefficients: Floats) -> None:
        self.coefficients = coefficients
        logs = coefficients @ _WHOLE_LINE[0] + _WHOLE_LINE[1]
        peak = logs.max(axis=1, keepdims=True)
        panels = _exp(logs - peak).reshape(len(logs), _EDGES.size - 1, _NODES.size) @ np.ones(_NODES.size)
        total = panels.sum(axis=1, keepdims=True)
        self._log_total = peak + np.log(total)
        self._below = (np.cumsum(panels, axis=1) - panels) / total

    def density(self, metres: Floats) -> Floats:
        return _exp(self.coefficients @ terms_at(metres) - self._log_total)

    def cdf(self, metres: Floats) -> Floats:
        logs = np.clip(np.log(np.maximum(metres, 1e-300)), _EDGES[0], _EDGES[-1])
        panel = np.searchsorted(_EDGES[1:-1], logs, "right")
        terms, weights = _rule(_EDGES[panel], logs)
        rest = _exp(self.coefficients @ terms + weights - self._log_total)
        rest = rest.reshape(len(rest), metres.size, _NODES.size).sum(axis=2)
        return np.where(metres > 0, np.minimum(self._below[:, panel] + rest, 1), 0.0)

    def pass_screen(self) -> Bools:
        """Whether both tails are plausible for carcasses under a turbine."""
        below = self.cdf(_SCREEN_AT)
        return np.all((below > _SCREEN_LOW) & (below < _SCREEN_HIGH), axis=1)
