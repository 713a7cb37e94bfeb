"""Observed against expected finds in a trial.

A search's expected find is its chance given what earlier searches of that carcass showed. So under a true model the
differences are uncorrelated, and each row's z is about standard normal.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from acmest.checks import Bools, Floats, Ints
from acmest.model.families import Family, boosted, heterogeneity_nodes, proficiency_of
from acmest.records.histories import Searches

COLUMNS = ["by", "level", "searches", "observed", "expected", "z"]
GOODNESS = "Finds in the trial, and those that the fit expects. A z beyond ±2 or so marks a poor fit."
_AGE_EDGES = (1, 3, 7, 14, 28)


def expected_finds(searches: Searches, family: type[Family], parameters: Floats) -> Floats:
    """For each search. `parameters` is [carcass, kernel parameter]."""
    expected = np.empty(searches.ages.size)
    ranks = searches.ranks
    owners = searches.owners
    spreads = parameters[:, 3] if parameters.shape[1] > 3 else np.zeros(len(parameters))
    widest = float(spreads.max(initial=0))
    boosts, weights = heterogeneity_nodes(widest, 1e-10)
    boosts = boosts ** (spreads[:, None] / (widest or 1))
    findable = np.tile(weights, (len(searches), 1))  # given the history, the chance of each node and being findable
    lost = np.zeros(len(searches))
    for rank in range(searches.lengths.max(initial=0)):
        rows = np.flatnonzero(ranks == rank)
        searched = owners[rows]
        found = searches.flags[rows, None]
        typical = proficiency_of(family, parameters[searched].T).probability(searches.ages[rows], rank)
        seen = boosted(np.asarray(typical)[:, None], boosts[searched])
        expected[rows] = (findable[searched] * seen).sum(axis=1)
        after = findable[searched] * np.where(found, seen, 1 - seen)
        gone = np.where(found[:, 0], 0, lost[searched])
        total = np.maximum(after.sum(axis=1) + gone, 1e-300)
        findable[searched] = after * (parameters[searched, 2] / total)[:, None]
        lost[searched] = (gone + after.sum(axis=1) * (1 - parameters[searched, 2])) / total
    return expected


def _binned(values: Floats | Ints, edges: Iterable[float], labels: list[str]) -> list[tuple[str, Bools]]:
    bins = np.searchsorted(list(edges), values, "right")
    return [(label, bins == number) for number, label in enumerate(labels)]


def goodness_table(searches: Searches, family: type[Family], parameters: Floats, has_ages: bool) -> pd.DataFrame:
    expected = expected_finds(searches, family, parameters)
    ranks = searches.ranks
    found = searches.flags
    so_far = np.concatenate([[0], np.cumsum(found)])
    earlier = so_far[:-1] - so_far[searches.offsets[:-1]][searches.owners]
    splits = {"earlier searches": _binned(ranks, (1, 2, 3), ["0", "1", "2", "3 or more"])}
    if has_ages:
        days = [f"{start} to {end} days" for start, end in zip((0, *_AGE_EDGES), _AGE_EDGES, strict=False)]
        splits = {"age": _binned(searches.ages, _AGE_EDGES, [*days, f"over {_AGE_EDGES[-1]} days"])}
    if has_ages or earlier.any():
        labels = ["first search", "0", "1", "2 or more"]
        splits["earlier finds"] = _binned(np.where(ranks == 0, -1, earlier), (0, 1, 2), labels)
    rows = []
    for name, levels in splits.items():
        for label, members in (level for level in levels if level[1].any()):
            observed = int(found[members].sum())
            mean = expected[members].sum()
            variance = float(expected[members] @ (1 - expected[members]))
            rows.append(
                (name, label, int(members.sum()), observed, mean, (observed - mean) / max(variance, 1e-12) ** 0.5)
            )
    return pd.DataFrame(rows, columns=COLUMNS)
