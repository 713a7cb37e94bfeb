"""Feeds broadcast parameters to a kernel one chunk at a time, so that they are never expanded."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from acmest import parallel
from acmest.checks import Floats, Values

CHUNK = 8192
NOTHING = np.empty(0)


def _columns(values: Sequence[Values], shape: tuple[int, ...], start: int, stop: int) -> Floats:
    """Flat positions `start` to `stop` of each broadcast value, as the rows of one array."""
    columns = np.empty((len(values), stop - start))
    for row, value in zip(columns, values, strict=True):
        if isinstance(value, float):
            row[:] = value
        else:
            _copy_span(np.broadcast_to(value, shape), start, row)
    return columns


def _copy_span(array: Floats, start: int, out: Floats) -> None:
    """`array.flat[start:][:out.size]`, by whole slices: `flat` itself would take longer than the kernel."""
    if array.ndim == 1:
        out[:] = array[start : start + out.size]
        return
    row_size = array[0].size
    done = 0
    while done < out.size:
        row, inside = divmod(start + done, row_size)
        if not inside and (rows := (out.size - done) // row_size):
            size = rows * row_size
            out[done : done + size].reshape(rows, *array.shape[1:])[:] = array[row : row + rows]
        else:
            size = min(row_size - inside, out.size - done)
            _copy_span(array[row], inside, out[done : done + size])
        done += size


def over_grid(
    compute: Callable[[Floats], Floats],
    values: Sequence[Values],
    shape: tuple[int, ...],
    outputs: int,
    threads: int | None,
    chunk: int = CHUNK,
) -> Floats:
    """`compute` maps parameter columns to result columns. The result has shape (outputs, *shape)."""
    if not shape:
        return compute(np.array(values).reshape(-1, 1))[:outputs, 0]
    result = np.empty((outputs, math.prod(shape)))

    def fill(start: int) -> None:
        stop = min(start + chunk, result.shape[1])
        result[:, start:stop] = compute(_columns(values, shape, start, stop))[:outputs]

    parallel.run_all(fill, range(0, result.shape[1], chunk), threads)
    return result.reshape(outputs, *shape)


def in_slices(advance: Callable[[int], int], size: int) -> None:
    """Call a kernel that hands back after each slice of work until it has done all `size` columns."""
    done = advance(0)
    while done < size:
        parallel.stop_if_abandoned()
        done = advance(done)
