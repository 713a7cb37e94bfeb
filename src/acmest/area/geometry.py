"""The shapes of plots. Each gives its exact area within any distance of the turbine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acmest import parallel
from acmest.checks import Floats
from acmest.records.distances import Plots, Shape

_LEAST_AREA = 1e-7  # less is rounding
_EDGES_AT_ONCE = 512


def _arc(radius: float, start: float, stop: float) -> Floats:
    angles = np.linspace(start, stop, 2 + int(30 * abs(stop - start)))
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class Circle:
    reach: float

    def within(self, radii: Floats) -> Floats:
        return np.pi * np.minimum(radii, self.reach) ** 2

    def loops(self) -> list[Floats]:
        return [_arc(self.reach, 0, 2 * math.pi)]


@dataclass(frozen=True)
class Square:
    half_side: float

    @property
    def reach(self) -> float:
        return self.half_side * math.sqrt(2)

    def within(self, radii: Floats) -> Floats:
        """The disc, less the four segments that pass the sides."""
        r = np.minimum(radii, self.reach)
        h = self.half_side
        past = np.maximum(r, h)
        return np.pi * r**2 - 4 * (past**2 * np.arccos(h / past) - h * np.sqrt(past**2 - h**2))

    def loops(self) -> list[Floats]:
        return [self.half_side * np.array([(1.0, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)])]


@dataclass(frozen=True)
class RoadsAndPad:
    """A round pad, and straight roads that leave it at equal angles."""

    radius: float
    pad: float
    road_width: float
    roads: int

    @property
    def reach(self) -> float:
        return self.radius if self.roads else self.pad

    @property
    def _covered(self) -> float:
        """Out to here all is searched: wide roads can meet beyond a small pad."""
        meeting = self.road_width / 2 / math.sin(math.pi / self.roads) if self.roads > 1 else 0.0
        return min(max(self.pad, meeting), self.radius)

    def _road_within(self, radii: Floats) -> Floats:
        half = np.minimum(self.road_width / 2, radii)
        return radii**2 * np.arcsin(half / np.maximum(radii, 1e-300)) + half * np.sqrt(radii**2 - half**2)

    def within(self, radii: Floats) -> Floats:
        road = self._road_within(np.clip(np.append(radii, 0.0), self._covered, self.radius))
        return np.pi * np.minimum(radii, self._covered) ** 2 + self.roads * (road[:-1] - road[-1])

    def loops(self) -> list[Floats]:
        if not self.roads:
            return Circle(self.pad).loops()
        inner = max(self._covered, 1e-9)
        step = 2 * math.pi / self.roads
        far, near = (math.asin(min(self.road_width / 2 / r, 1)) for r in (self.radius, inner))
        corner = max(inner, self.road_width / 2)  # a lone road may be wider than its pad
        arcs = [
            arc
            for angle in step * np.arange(self.roads)
            for arc in (
                _arc(self.radius, angle - far, angle + far),
                _arc(corner, angle + near, angle + near),
                _arc(inner, angle + near, angle + step - near),
                _arc(corner, angle + step - near, angle + step - near),
            )
        ]
        return [np.vstack([*arcs, arcs[0][:1]])]


@dataclass(frozen=True, eq=False)
class Polygons:
    """Closed outlines that do not cross: anticlockwise around ground, and clockwise around a hole."""

    outlines: list[Floats]

    @property
    def reach(self) -> float:
        return max(float(np.hypot(*outline.T).max()) for outline in self.outlines)

    def within(self, radii: Floats) -> Floats:
        """Each edge sweeps a triangle while it is inside the circle, and a sector while it is outside."""
        starts = np.concatenate([outline[:-1] @ [1, 1j] for outline in self.outlines])
        steps = np.concatenate([np.diff(outline, axis=0) @ [1, 1j] for outline in self.outlines])
        starts = starts[steps != 0, None]
        steps = steps[steps != 0, None]
        total = np.zeros(radii.size)
        for part in (slice(*span) for span in parallel.spans(len(steps), _EDGES_AT_ONCE)):
            # Along the edge's own line, which passes the turbine at the signed distance `side`.
            length = np.abs(steps[part])
            turned = starts[part] * np.conj(steps[part]) / length
            first = turned.real
            side = -turned.imag
            half_chord = np.sqrt(np.maximum(radii**2 - side**2, 0))
            enters, leaves = (np.clip(end, first, first + length) for end in (-half_chord, half_chord))
            a, b, c, d = (np.arctan2(x, np.abs(side)) for x in (first, enters, leaves, first + length))
            total += (side * (leaves - enters) + np.sign(side) * radii**2 * (b - a + d - c)).sum(axis=0) / 2
        return total

    def loops(self) -> list[Floats]:
        return self.outlines


@dataclass(frozen=True, eq=False)
class Rings:
    """The searched area of each of some rings, spread evenly over the ring."""

    inner: Floats
    outer: Floats
    areas: Floats

    @property
    def reach(self) -> float:
        return float(self.outer[self.areas > 0].max(initial=0))

    def within(self, radii: Floats) -> Floats:
        after = np.cumsum(self.areas)
        edges = np.column_stack([self.inner, self.outer]).ravel()
        return np.interp(radii**2, edges**2, np.column_stack([after - self.areas, after]).ravel())

    def loops(self) -> list[Floats]:
        return []


def plots_of(source: str, shapes: Mapping[str, dict[str, Shape]]) -> Plots:
    """From each unit's shapes, by class of ground. Equal shapes are measured once."""
    distinct: Sequence[Shape] = list(
        dict.fromkeys(shape for by_ground in shapes.values() for shape in by_ground.values())
    )
    grounds = sorted({ground for by_ground in shapes.values() for ground in by_ground})
    rings = max(math.ceil(max(shape.reach for shape in distinct) - 1e-9), 1)
    radii = np.arange(rings + 1.0)
    areas = {shape: np.diff(shape.within(radii)) for shape in distinct}
    searched = np.zeros((len(shapes), len(grounds), rings))
    for unit, by_ground in enumerate(shapes.values()):
        for ground, shape in by_ground.items():
            searched[unit, grounds.index(ground)] = areas[shape]
    searched = np.where(searched < _LEAST_AREA, 0.0, searched)
    return Plots(
        source=source, units=tuple(shapes), grounds=tuple(grounds), shapes=tuple(shapes.values()), searched=searched
    )
