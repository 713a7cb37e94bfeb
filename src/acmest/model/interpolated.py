"""A season's detection at many intervals, from the terms of its series at a few.

With n searches, detection is Σ (1 - k/n)·T_k. It jumps wherever n does, but each term T_k is smooth in the interval.
"""

import math

import numpy as np

from acmest.checks import Floats
from acmest.model.families import Model
from acmest.model.reduction import even_series
from acmest.model.schedule import weighted_detection

_NODES = 6
_WIDEST = 2.5  # a ratio of intervals that they can span
_FEWEST = 3 * _NODES  # intervals, below which exact sums cost less
_MOST_TERMS = 2**22


def _lagrange(nodes: Floats, points: Floats) -> Floats:
    """[node, point]"""
    others = [np.delete(nodes, i)[:, None] for i in range(nodes.size)]
    return np.array([((points - rest) / (node - rest)).prod(axis=0) for node, rest in zip(nodes, others, strict=True)])


def _interpolated(model: Model, intervals: Floats, searches: Floats, rtol: float) -> Floats:
    logs = np.log(intervals)
    nodes = logs[0] + (logs[-1] - logs[0]) * (1 - np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)) / 2
    counts, places = np.unique(searches.astype(np.int64), return_inverse=True)
    detection = np.zeros(())
    for node, weights in zip(np.exp(nodes).tolist(), _lagrange(nodes, logs), strict=True):
        days = node * np.arange(counts[-1] + 1)
        terms = weighted_detection(model, days, days[:2], np.ones(1), rtol, 1, by_search=True)[3:]
        by_count = terms.cumsum(axis=0).cumsum(axis=0)[counts - 1] / counts[:, None]
        detection = detection + (weights * node / intervals)[:, None] * by_count[places]
    return np.minimum(detection, 1)


def season_detection(model: Model, intervals: Floats, span: float, rtol: float) -> Floats:
    """[interval, draw], for a model of draws and sorted `intervals`.

    An interpolation must agree with exact sums at its ends, where it errs most, and in its middle. Otherwise each half
    is tried alone, until few intervals are left.
    """
    searches = np.ceil(span / intervals * (1 - 1e-12))
    draws = math.prod(np.broadcast_shapes(*map(np.shape, model.parameters.values())))
    if intervals.size < _FEWEST or searches[0] * draws > _MOST_TERMS:
        return even_series(model, intervals[:, None], span, rtol, 1, outputs=1)[0]
    middle = int(intervals.searchsorted(math.sqrt(intervals[0] * intervals[-1])))
    if intervals[-1] <= _WIDEST * intervals[0]:
        detection = _interpolated(model, intervals, searches, rtol / 4)
        checked = [0, middle, -1]
        exact = even_series(model, intervals[checked, None], span, rtol / 4, 1, outputs=1)[0]
        if (np.abs(detection[checked] - exact) <= rtol * exact).all() and (detection >= 0).all():
            return detection
    halves = np.split(intervals, [min(max(middle, 1), intervals.size - 1)])
    return np.concatenate([season_detection(model, half, span, rtol) for half in halves])
