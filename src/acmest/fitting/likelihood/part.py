"""One of the likelihood's two parts, persistence or discovery, ready for the Newton kernel.

A sample whose carcasses all went one way has no spread to resample. Each part therefore keeps two imagined histories,
one of each outcome, at weight 0. When one is needed it counts as half a carcass, as under Jeffreys' prior.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.kernels import newton
from acmest.kernels.lanes import WIDTH
from acmest.kernels.resampling import IMAGINED_WEIGHT
from acmest.model.families import Family
from acmest.records.histories import Histories, Key

Sortable: TypeAlias = tuple[object, ...]


class Packed(NamedTuple):
    """Histories in blocks of eight, as the likelihood kernels read them."""

    table: Floats
    starts: Ints
    weights: Floats  # [samples, slots]
    outcomes: Floats  # [samples, slots, 2]: 1 where a history shows the outcome that imagined history 0 or 1 stands for
    imagined: Ints  # the two slots of the imagined histories


def padded(size: int) -> int:
    return size + -size % WIDTH


def distinct(keys: Sequence[Sortable]) -> tuple[Ints, Ints]:
    """One carcass for each distinct history, in sorted order, and each carcass's place among them."""
    example_of = dict(zip(keys, range(len(keys)), strict=True))
    place_of = {key: place for place, key in enumerate(sorted(example_of))}
    examples = np.array([example_of[key] for key in place_of], dtype=np.int64)
    places = np.array([place_of[key] for key in keys], dtype=np.int64)
    return examples, places


class Part:
    """One sample's likelihood, under one family and some fixed values.

    The kernel works on a point of coordinates; `parameters` turns points into the model's parameters.
    """

    role: ClassVar[str]

    family: type[Family]
    fixed: dict[str, float]  # by the user
    held: dict[str, float]  # by the user, or because the sample cannot identify them
    names: list[str]
    histories: Histories
    keys: list[Key]  # for each carcass; equal where this family cannot tell two histories apart
    first_slot: ClassVar[int]  # where `pack` puts the first real history
    packed: Packed
    slots: Ints  # each carcass's history, or -1
    lendable: Bools  # the outcomes whose absence would leave a free parameter at an extreme
    one_way: Bools  # the imagined histories that the bootstrap needs
    unbounded: Bools  # those that the estimate needs too, since the maximum has no detection at all
    late_find: int | None = None  # the slot of an imagined history, resampled as if the trial held it
    notes: list[str]
    origin: float = 0.0
    box: Floats

    def __init__(self, family: type[Family], names: list[str], fixed: Mapping[str, float]) -> None:
        self.family = family
        self.names = names
        self.fixed = {name: fixed[name] for name in names if name in fixed}
        self.held = dict(self.fixed)
        self.notes = []

    def holding(self, name: str, value: float) -> "Part":
        """The same part, with one more parameter fixed."""
        return type(self)(self.histories, self.family, self.held | {name: value})  # type: ignore[arg-type]

    @property
    def coordinates(self) -> Sequence[str]:
        """The parameter that each coordinate of a point governs."""
        return self.names

    def guesses(self) -> Floats:
        raise NotImplementedError

    def refit_guesses(self, best: Floats) -> Floats:
        return best[None]

    def parameters(self, points: Floats) -> Floats:
        """Rows of kernel parameters, for rows of points."""
        raise NotImplementedError

    def jacobian(self, point: Floats) -> Floats:
        """Derivatives of the parameters in `names` with respect to the point."""
        raise NotImplementedError

    def ranges(self) -> dict[str, tuple[float, float]]:
        """Where a fit can land."""
        raise NotImplementedError

    def pack(self, histories: Histories, samples: int) -> Packed:
        """`samples` equal runs of histories, each followed by the imagined ones."""
        raise NotImplementedError

    def imagined(self) -> Histories:
        """One history of each outcome, and perhaps a late find."""
        raise NotImplementedError

    @property
    def risks_ridge(self) -> bool:
        """Whether some replicates may have no single maximum, though the sample itself has one."""
        return False

    def undetermined(self, fitted: "PartFit") -> list[str]:
        """The parameters that were left free, but that the sample does not pin down."""
        raise NotImplementedError

    def as_coefficients(self, points: Floats) -> Floats:
        """Rows of points, as the regression kernels take them."""
        return points

    def as_points(self, coefficients: Floats) -> Floats:
        """The inverse of `as_coefficients`."""
        return coefficients

    @property
    def coefficient_box(self) -> Floats:
        return self.box

    def solve(self, packed: Packed, weights: Floats, guesses: Floats, shared: bool = True) -> Floats:
        """For each row of weights: the best point, its value, and whether it converged."""
        out = np.empty((weights.shape[0], newton.RESULT_SIZE))
        inside = np.clip(guesses, self.box[0], self.box[1])
        inside = np.array(list(dict.fromkeys(map(tuple, inside.tolist()))))
        is_discovery = self.role == "proficiency"
        newton.minimise(
            is_discovery,
            self.family.code,
            self.origin,
            packed.table,
            packed.starts,
            shared,
            weights,
            self.box,
            inside,
            out,
        )
        return out

    def hessian(self, result: Floats) -> Floats:
        return result[newton.HESSIAN :][[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    def fitting_weights(self) -> Floats:
        weights = self.packed.weights.copy()
        weights[0, self.packed.imagined[self.unbounded]] = IMAGINED_WEIGHT
        return weights

    def fit(self, start: Floats | None = None) -> "PartFit":
        guesses = self.guesses() if start is None else np.vstack([start, self.guesses()])
        return PartFit(self, self.solve(self.packed, self.fitting_weights(), guesses)[0])


@dataclass(frozen=True, eq=False)
class PartFit:
    part: Part
    result: Floats  # the point, the value, and whether it converged

    @property
    def point(self) -> Floats:
        return self.result[: self.part.box.shape[1]]

    @property
    def loglik(self) -> float:
        return -float(self.result[self.point.size])

    @property
    def converged(self) -> bool:
        return bool(self.result[self.point.size + 1])

    @cached_property
    def kernel_parameters(self) -> Floats:
        return self.part.parameters(self.point[None])[0]

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self.part.names, self.kernel_parameters[-len(self.part.names) :].tolist(), strict=True))

    @property
    def unidentified(self) -> list[str]:
        return [name for name in self.part.held if name not in self.part.fixed] + self.part.undetermined(self)

    @property
    def free_parameters(self) -> int:
        return sum(name not in self.part.held for name in self.part.names)

    @property
    def aicc(self) -> float:
        """With n the carcasses that tell of this part; inf when there are too few for so many parameters."""
        return aicc(self.loglik, self.free_parameters, self.carcasses)

    @property
    def carcasses(self) -> int:
        return int(np.count_nonzero(self.part.slots >= 0))

    @property
    def interior(self) -> Bools:
        return (self.part.box[0] < self.point) & (self.point < self.part.box[1])

    def status(self) -> dict[str, str]:
        is_inside = dict(zip(self.part.coordinates, self.interior, strict=False))
        status = {}
        for name in self.part.names:
            if name in self.part.fixed:
                status[name] = "fixed"
            elif name in self.part.held:
                status[name] = "not identified"
            else:
                status[name] = "estimated" if is_inside[name] else "on bound"
        return status

    def standard_errors(self) -> dict[str, float | None]:
        """From the inverse Hessian of the parameters inside their bounds. The others have no Wald error."""
        hessian = self.part.hessian(self.result)[np.ix_(self.interior, self.interior)]
        errors: dict[str, float | None] = dict.fromkeys(self.part.names)
        scale = np.sqrt(np.abs(np.diag(hessian)))
        if scale.size and scale.all() and np.linalg.eigvalsh(hessian / np.outer(scale, scale))[0] > 1e-8:
            slopes = self.part.jacobian(self.point)[:, self.interior]
            for (name, status), row in zip(self.status().items(), slopes, strict=True):
                if status == "estimated":
                    size = np.abs(row).max()  # an extreme rate would overflow when squared
                    errors[name] = float(size * np.sqrt(row / size @ np.linalg.solve(hessian, row / size)))
        return errors


def aicc(loglik: float, parameters: int, carcasses: int) -> float:
    spare = carcasses - parameters - 1
    return -2 * loglik + 2 * parameters + 2 * parameters * (parameters + 1) / spare if spare > 0 else float("inf")
