"""Checks on the arguments of public functions."""

import datetime
import math
import numbers
from collections.abc import Collection
from types import UnionType
from typing import Any, SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from acmest import limits
from acmest.errors import InputError, listing

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Codes = NDArray[np.int8]
Bools = NDArray[np.bool_]
Values: TypeAlias = float | Floats  # an array where any input was one
Counts: TypeAlias = int | Ints


def _written(number: float) -> str:
    """In full, so that a value just past a limit does not read as the limit itself."""
    return f"{number:,.0f}" if abs(number) < 1e15 and number == int(number) else f"{number:.12g}"


def _compact(name: str, value: object) -> tuple[Floats, tuple[int, ...]]:
    """The value as floats, without the axes along which it only repeats; and its whole shape."""
    if np.ma.is_masked(value):
        raise InputError(
            f"{name} has masked values, which would count as if unmasked. Pass its compressed() or filled()."
        )
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufO":
            raise TypeError
        limits.require_within(given.size, limits.GRID_POINTS, f"Values of {name}", "Work in parts.")
        compact = given[tuple(slice(None) if stride else slice(1) for stride in given.strides)]
        return np.asarray(compact, dtype=np.float64), given.shape
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.60}.") from None


def _in_range(name: str, number: float, low: float, high: float, above: bool) -> float:
    if math.isfinite(number) and (number > low if above else number >= low) and number <= high:
        return number
    wanted = ["finite"] if math.isinf(high) else [f"at most {_written(high)}"]
    if math.isfinite(low):
        wanted.insert(0, f"{'above' if above else 'at least'} {_written(low)}")
    raise InputError(f"{name} must be {' and '.join(wanted)}, not {_written(number)}.")


def numbers_in(name: str, value: object, low: float, high: float = math.inf, *, above: bool = False) -> Any:
    """`value` as a float or a read-only float array, finite and in range. `above` excludes `low` itself."""
    if isinstance(value, float | int):
        return _in_range(name, float(value), low, high, above)
    compact, shape = _compact(name, value)
    for end in (compact.min(), compact.max()) if compact.size else ():
        _in_range(name, float(end), low, high, above)
    return np.broadcast_to(compact, shape) if shape else float(compact)


def number_in(name: str, value: object, low: float, high: float = math.inf, *, above: bool = False) -> float:
    checked = numbers_in(name, value, low, high, above=above)
    if not isinstance(checked, float):
        raise InputError(f"{name} must be one number, not an array.")
    return checked


def whole_number(name: str, value: object, low: int, limit: int) -> int:
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool) or not isinstance(value, SupportsInt) or int(value) < low:
        raise InputError(f"{name} must be a whole number, {low} or more, not {value!r}.")
    limits.require_within(int(value), limit, name, "Ask for fewer.")
    return int(value)


def whole_numbers(name: str, value: ArrayLike, limit: float = limits.COUNT) -> Ints:
    checked = np.asarray(numbers_in(name, value, 0, limit))
    if (checked != np.floor(checked)).any():
        raise InputError(f"{name} must hold whole numbers, not {checked[checked != np.floor(checked)][0]:g}.")
    return checked.astype(np.int64)


def interval_level(level: object, name: str = "level") -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise InputError(f"{name} must lie between 0 and 1, not {level!r}. For 90%, give 0.9.")
    return float(level)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}, not {value!r}.")
    return value


def switch(name: str, value: object, default: bool) -> bool:
    """True or False, or the default for None. Text such as "no" would count as true."""
    if not isinstance(value, bool | np.bool_ | None):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return default if value is None else bool(value)


def instance_of(name: str, value: object, kind: type | UnionType, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {source}, not a {type(value).__name__}.")


def common_shape(**values: ArrayLike) -> tuple[int, ...]:
    """The shape that the values broadcast to."""
    if all(isinstance(value, float) for value in values.values()):
        return ()
    try:
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
    except ValueError:
        shapes = listing(f"{name} {np.shape(value)}" for name, value in values.items() if np.ndim(value))
        raise InputError(f"These shapes do not broadcast: {shapes}. For a grid, add axes, as in x[:, None].") from None
    limits.require_within(math.prod(shape), limits.GRID_POINTS, "Grid points", "Work in parts.")
    return shape


def as_list(value: Any) -> list[Any]:
    """None, one name or many, as a list."""
    if value is None:
        return []
    if isinstance(value, set | frozenset):  # whose own order changes from run to run
        return sorted(value, key=str)
    return [value] if isinstance(value, str | numbers.Number | datetime.date) else list(value)


def scalar_or_array(array: NDArray[np.generic]) -> Any:
    return array.item() if array.ndim == 0 else array
