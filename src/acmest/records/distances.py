"""The ground that was searched around each turbine, and how far from it the carcasses lay. All in metres."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from acmest.checks import Bools, Floats, Ints

METRES_IN_FOOT = 0.3048
_SMALL_SHARE = 0.0101  # a whole plot, divided by 100 once too often
_TINY_SHARE = 0.001


class Shape(Protocol):
    """Searched ground, with its turbine at the origin."""

    @property
    def reach(self) -> float:
        """The distance of its farthest point."""

    def within(self, radii: Floats) -> Floats:
        """Its area within each radius."""

    def loops(self) -> list[Floats]:
        """Its edges as rows of x and y, with the ground on their left. Empty if only its rings are known."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Plots:
    """Ring j covers the distances above j, up to j + 1."""

    source: str
    units: tuple[str, ...]
    grounds: tuple[str, ...]  # ("",) when the ground has no classes
    shapes: tuple[dict[str, Shape], ...]  # for each unit, by class of ground
    searched: Floats  # [unit, ground, ring]: the area

    @property
    def rings(self) -> int:
        return self.searched.shape[2]

    @property
    def ring_shares(self) -> Floats:
        """[unit, ring]: how much of the ring was searched."""
        return self.searched.sum(axis=1) / whole_rings(self.rings)

    def take(self, numbers: Ints, names: tuple[str, ...]) -> "Plots":
        searched = self.searched[numbers]
        rings = np.flatnonzero(searched.any(axis=(0, 1)))[-1] + 1
        return replace(self, units=names, shapes=tuple(self.shapes[i] for i in numbers), searched=searched[..., :rings])


def tiny_share_warning(source: str, shares: Floats) -> list[str]:
    """Even a road and pad holds a few carcasses in a hundred. Less is likely a slip of scale."""
    known = shares[~np.isnan(shares)]
    if not known.size or (known.max() >= _SMALL_SHARE and known.min() >= _TINY_SHARE):
        return []
    return [
        f"{source} gives area shares as low as {known.min():.2g}, so a find there stands for "
        f"{1 / max(known.min(), 1e-12):,.0f} carcasses. Check that its shares are fractions of 1, and that its areas "
        "are in square metres."
    ]


def ring_middles(rings: int) -> Floats:
    return np.arange(0.5, rings, dtype=np.float64)


def whole_rings(rings: int) -> Floats:
    return 2 * np.pi * ring_middles(rings)


@dataclass(frozen=True, eq=False, kw_only=True)
class Distances:
    """The finds whose distance is known. Each array has one item for each."""

    source: str
    plots: Plots
    sizes: tuple[str, ...]  # ("",) when there is one unnamed class
    units: Ints
    classes: Ints
    grounds: Ints
    rings: Ints
    ends: Ints | None = None  # where some lay in bins: one past the last ring that each may be in, from `rings` on
    items: Ints  # each one's place among all the finds
    unit_heading: str | None = None

    def take(self, kept: Bools) -> "Distances":
        arrays = {name: value[kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]
