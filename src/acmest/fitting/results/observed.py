"""Persistence as the trial saw it, with no family: Turnbull's estimate, which is Kaplan and Meier's for exact times."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from acmest.checks import Floats, Ints
from acmest.records.histories import Removals

OBSERVED = "Persistence as observed"
_COLUMNS = ["group", "start", "end", "remaining"]
_MOST_ROUNDS = 20_000
_SETTLED = 1e-9
_NO_MASS = 1e-6


def _steps(removals: Removals) -> tuple[Floats, Floats, Ints, Ints]:
    """The spans in which the estimate can fall, and for each carcass its first such span and the one after its last.

    A carcass went after it was last present, and no later than it was first absent.
    """
    present, absent = removals.last_present, removals.first_absent
    times = np.unique(np.r_[present, absent])
    # Place 2i is the moment times[i], and 2i + 1 the stretch that follows it.
    earliest = 2 * np.searchsorted(times, present) + (present < absent)
    latest = 2 * np.searchsorted(times, absent)
    openings = np.unique(earliest)
    closings = np.unique(latest)
    ends = np.unique(closings[np.searchsorted(closings, openings)])
    starts = openings[np.searchsorted(openings, ends, side="right") - 1]
    first = np.searchsorted(starts, earliest)
    after = np.searchsorted(ends, latest, side="right")
    return times[starts // 2], times[ends // 2], first, after


def _masses(first: Ints, after: Ints, steps: int) -> Floats:
    """Each round shares every carcass among its own steps, in proportion to the last round's masses."""
    masses = np.full(steps, 1 / steps)
    for _ in range(_MOST_ROUNDS):
        below = np.r_[0, np.cumsum(masses)]
        weights = 1 / (below[after] - below[first]) / first.size
        changes = np.bincount(first, weights, steps + 1) - np.bincount(after, weights, steps + 1)
        before = masses
        masses = masses * np.cumsum(changes)[:-1]
        if np.abs(masses - before).max() < _SETTLED:
            break
    return masses


def observed_table(groups: Iterable[tuple[str, Removals]]) -> pd.DataFrame:
    """For each group: between the ages `start` and `end`, the share of carcasses still there falls to `remaining`."""
    rows = []
    for group, removals in groups:
        starts, ends, first, after = _steps(removals)
        masses = _masses(first, after, starts.size)
        remaining = np.maximum(1 - np.cumsum(masses), 0).round(12)
        shown = np.isfinite(ends) & (masses > _NO_MASS)
        rows += [(group, *step) for step in zip(starts[shown], ends[shown], remaining[shown], strict=True)]
    return pd.DataFrame(rows, columns=_COLUMNS)
