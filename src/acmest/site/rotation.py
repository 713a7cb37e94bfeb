"""Splits by a column that changes within a carcass's life, such as a treatment that rotates."""

import re

import numpy as np
import pandas as pd

from acmest.checks import Ints
from acmest.records.covariates import Column
from acmest.records.labels import Texts
from acmest.site.run import SiteRun
from acmest.site.splits import Split

_NOTABLE_SHARE = 0.05  # of the deaths
_OF_TREATMENT = re.compile(r"treat|curtail|cut.?in|feather|deterr", re.IGNORECASE)
_EFFECT = (
    "so the differences between its levels are understated, and the intervals do not allow for that. "
    "Do not quote a reduction from this table: `acmest treatments`, or `compare_treatments` in Python, measures one."
)


def _varies_within(groups: Ints, levels: Ints) -> bool:
    return np.unique(groups * (levels.max() + 1) + levels).size > np.unique(groups).size


def _rotates(run: SiteRun, levels: Ints) -> bool:
    """Whether a level comes back within a stint, or units differ on one date. Seasons do neither."""
    schedule = run.site.schedule
    visits = np.flatnonzero(schedule.visit_lengths)
    stints = np.searchsorted(schedule.first_visits, visits, "right")
    pairs = stints * (levels.max() + 1) + levels[visits]
    comes_back = int(np.count_nonzero(np.diff(pairs))) + 1 > np.unique(pairs).size
    return comes_back or _varies_within(schedule.visit_days[visits], levels[visits])


def _moved_share(run: SiteRun, levels: Ints) -> float:
    """Of the deaths, those credited to another level than that of the search that found them."""
    moved = 0.0
    for detector in run.detectors:
        finds, positions, deaths = detector.expected[:3]
        moved += deaths @ (levels[run.arrival_visits(finds, positions)] != levels[run.find_visits[finds]])
    return moved / run.survey.worth().sum()


def _of_schedule(run: SiteRun, name: str, column: Column) -> list[str]:
    levels = pd.factorize(column.cells)[0][column.of_visits(run.site.schedule)]
    if not _rotates(run, levels) or (moved := _moved_share(run, levels)) <= _NOTABLE_SHARE:
        return []
    return [
        f"{name} changes while carcasses are still on the ground, and {moved:.0%} of the deaths may be of another "
        f"level than the search that found them. They are shared out as if all levels killed equally, {_EFFECT}"
    ]


def _of_finds(run: SiteRun, name: str, labels: Texts) -> list[str]:
    if not (_OF_TREATMENT.search(name) and _varies_within(run.finds.units, pd.factorize(labels)[0])):
        return []
    return [
        f"{name} changes within a unit. Unless every carcass was fresh, some died under another level than the one "
        f"recorded, {_EFFECT}"
    ]


def rotation_warnings(run: SiteRun, split: Split) -> list[str]:
    if not len(run.finds):
        return []
    notes = [note for name, labels in split.of_finds.items() for note in _of_finds(run, name, labels)]
    for name, column in split.without_units().of_places.items():
        if isinstance(column, Column):
            notes += _of_schedule(run, name, column)
    return notes
