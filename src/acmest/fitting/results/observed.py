"""Persistence as the trial saw it, with no family: Turnbull's estimate, which is Kaplan and Meier's for exact times."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from acmest.checks import Floats, Ints
from acmest.records.histories import Removals

OBSERVED = "Persistence as observed"
_COLUMNS = ["group", "start", "end", "remaining"]
_MOST_ROUNDS = 5_000
_MOST_SHRINKAGE = 0.01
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


def _shared_out(masses: Floats, first: Ints, after: Ints) -> Floats:
    """Every carcass is shared among its own steps, in proportion to their masses."""
    below = np.zeros(masses.size + 1)
    np.cumsum(masses, out=below[1:])
    weights = 1 / (below[after] - below[first]) / first.size
    changes = np.bincount(first, weights, below.size) - np.bincount(after, weights, below.size)
    return masses * np.cumsum(changes)[:-1]


def _leap(start: Floats, once: Floats, twice: Floats) -> Floats:
    """Where two rounds are heading (the SQUAREM step). A mass that reached 0 could never return, so none may."""
    step = once - start
    bend = twice - once - step
    length = math.sqrt(float(step @ step) / max(float(bend @ bend), _SETTLED**4))
    while length > 1:
        masses = start + 2 * length * step + length**2 * bend
        if (masses >= _MOST_SHRINKAGE * twice).all():
            return masses
        length /= 2
    return twice


def _masses(first: Ints, after: Ints, steps: int) -> Floats:
    """They are shared out until they settle. Without the leaps that can take tens of thousands of rounds."""
    masses = np.full(steps, 1 / steps)
    for _ in range(_MOST_ROUNDS):
        once = _shared_out(masses, first, after)
        if np.abs(once - masses).max() < _SETTLED:
            return once
        twice = _shared_out(once, first, after)
        masses = _shared_out(_leap(masses, once, twice), first, after)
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
