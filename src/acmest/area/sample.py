"""The finds behind one fit of distances, in groups that each have their own rate of finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.records.distances import Distances


class Visibility(NamedTuple):
    """How easily each find was seen, where that depends on a column of the find."""

    levels: Ints  # of each find with a distance
    detection: Floats  # of each level
    drawn: Floats  # [level, replicate]

    @classmethod
    def alike(cls, finds: int) -> "Visibility":
        return cls(np.zeros(finds, dtype=np.int64), np.ones(1), np.ones((1, 1)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """`groups`, `rings` and `weights` have an item for each find."""

    exposure: Floats  # [group, ring]: the area searched
    groups: Ints
    rings: Ints
    visibility: Visibility

    @cached_property
    def weights(self) -> Floats:
        """1/g, scaled so that a group's sum is the number of equal finds that would tell as much."""
        worth = 1 / self.visibility.detection[self.visibility.levels]
        sums = np.bincount(self.groups, worth)[self.groups]
        squares = np.bincount(self.groups, worth**2)[self.groups]
        return worth * sums / squares

    @property
    def is_weighted(self) -> bool:
        return not np.allclose(self.weights, 1)

    @cached_property
    def counts(self) -> Floats:
        """The weighted finds, as [group, ring]."""
        counts = np.zeros(self.exposure.shape)
        np.add.at(counts, (self.groups, self.rings), self.weights)
        return counts


def _only_with_finds(exposure: Floats, groups: Ints, rings: Ints, visibility: Visibility) -> Sample:
    """Ground with no find says nothing of distance."""
    present, renumbered = np.unique(groups, return_inverse=True)
    return Sample(exposure=exposure[present], groups=renumbered, rings=rings, visibility=visibility)


def _joined(parts: Sequence[Visibility]) -> Visibility:
    """Classes count by their finds, so each one's detection is taken relative to its own mean."""
    firsts = np.cumsum([0, *(part.detection.size for part in parts)])
    replicates = max(part.drawn.shape[1] for part in parts)
    levels = []
    detection = []
    drawn = []
    for first, part in zip(firsts, parts, strict=False):
        levels.append(first + part.levels)
        detection.append(part.detection * np.mean(1 / part.detection[part.levels]))
        scaled = part.drawn * np.mean(1 / part.drawn[part.levels], axis=0)
        drawn.append(np.broadcast_to(scaled, (part.detection.size, replicates)))
    return Visibility(np.concatenate(levels), np.concatenate(detection), np.vstack(drawn))


def by_layout(distances: Distances, visibilities: dict[int, Visibility]) -> Sample:
    """A group for each layout and class of ground, so that no turbine's rate is read as a fact about distance.

    `visibilities` are of the classes that take part.
    """
    searched = distances.plots.searched
    numbers: dict[bytes, int] = {}
    first_alike = np.array([numbers.setdefault(plot.tobytes(), unit) for unit, plot in enumerate(searched)])
    finds = np.concatenate([np.flatnonzero(distances.classes == size) for size in visibilities])
    groups = first_alike[distances.units[finds]] * searched.shape[1] + distances.grounds[finds]
    exposure = searched.reshape(-1, distances.plots.rings)
    return _only_with_finds(exposure, groups, distances.rings[finds], _joined(list(visibilities.values())))


def as_equal_turbines(distances: Distances, efforts: dict[int, Floats]) -> Sample:
    """A group for each class of ground, over all units. `efforts` are each class's relative chances of a find."""
    exposure = np.zeros(distances.plots.searched.shape[1:])
    for size, effort in efforts.items():
        share = np.count_nonzero(distances.classes == size) / effort.sum() if len(efforts) > 1 else 1
        exposure += share * np.einsum("u,ugr->gr", effort, distances.plots.searched)
    finds = np.flatnonzero(np.isin(distances.classes, list(efforts)))
    return _only_with_finds(exposure, distances.grounds[finds], distances.rings[finds], Visibility.alike(finds.size))
