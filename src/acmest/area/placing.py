"""Setting finds against a distribution of distances, each on the ground that was searched for it."""

from dataclasses import replace

import numpy as np

from acmest.checks import Floats, Ints
from acmest.records.distances import Distances, whole_rings


def _chances(distances: Distances, finds: Ints, in_rings: Floats) -> Floats:
    """[find, ring]: the relative chance that a carcass which was found there lay in that ring."""
    plots = distances.plots
    searched = plots.searched[distances.units[finds], distances.grounds[finds]]
    return searched / whole_rings(plots.rings) * in_rings


def placed_in_bins(distances: Distances, in_rings: Floats) -> Distances:
    """The finds of each bin, spread evenly over the quantiles that `in_rings` gives them within it."""
    assert distances.ends is not None
    rings = distances.rings.copy()
    order = np.lexsort((distances.grounds, distances.units, distances.classes))
    for end in np.unique(distances.ends).tolist():
        finds = order[distances.ends[order] == end]
        chances = _chances(distances, finds, np.maximum(in_rings, np.finfo(float).tiny))[:, :end]
        chances[np.arange(end) < distances.rings[finds, None]] = 0
        below = np.cumsum(chances, axis=1)
        # Steps of the golden ratio spread every run of finds evenly, so each class and unit is spread too.
        quantiles = (0.5 + np.arange(finds.size) * (np.sqrt(5) - 1) / 2) % 1
        rings[finds] = np.argmax(below >= quantiles[:, None] * below[:, -1:], axis=1)
    return replace(distances, rings=rings, ends=None)


def misfit(distances: Distances, finds: Ints, in_rings: Floats) -> float:
    """The largest gap between the share of finds within some distance and the share that `in_rings` expects."""
    chances = _chances(distances, finds, in_rings)
    below = np.c_[np.zeros(finds.size), np.cumsum(chances, axis=1)]
    starts = distances.rings[finds]
    ends = starts + 1 if distances.ends is None else distances.ends[finds]
    rows = np.arange(finds.size)
    totals = below[:, -1]
    lows, highs = (
        np.sort(np.divide(below[rows, edges], totals, out=np.ones(finds.size), where=totals > 0))
        for edges in (starts, ends)
    )
    return float(max((lows - rows / finds.size).max(), ((rows + 1) / finds.size - highs).max()))
