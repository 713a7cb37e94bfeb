"""Sums of complex powers: a mixture's generating function, for a run of counts. The lanes are frequencies."""

from acmest.checks import Floats
from acmest.kernels.jit import inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, any_lane, load, store

Complex = tuple[Lanes, Lanes]

_NEGLIGIBLE = 1e-34  # of a squared size


@inline
def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@kernel
def add_powers(starts: Floats, factors: Floats, first: int, sums: Floats) -> None:
    """Add start·factor^(first + i) of each part to `sums[i]`. Each array is [row, real or imaginary, lane]."""
    for slot in range(0, starts.size, 2 * WIDTH):
        value = (load(starts, slot), load(starts, slot + WIDTH))
        factor = (load(factors, slot), load(factors, slot + WIDTH))
        square = factor
        left = first
        while left:
            value = _times(value, square) if left & 1 else value
            square = _times(square, square)
            left = left >> 1
        for out in range(0, sums.size, 2 * WIDTH):
            if not out & 511 and not any_lane(value[0] * value[0] + value[1] * value[1] > _NEGLIGIBLE):
                break
            store(sums, out, load(sums, out) + value[0])
            store(sums, out + WIDTH, load(sums, out + WIDTH) + value[1])
            value = _times(value, factor)
