"""Counter-based random numbers. Each depends only on a name and a number, so never on the order of work."""

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.jit import inline, kernel

_GOLDEN, _FIRST_MIX, _SECOND_MIX = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@inline
def bits_at(name: int | np.uint64, number: int) -> np.uint64:
    """Output `number` of SplitMix64, seeded by `name`. It can name a further stream."""
    bits = np.uint64(name) + np.uint64(number) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform_at(name: int | np.uint64, number: int) -> float:
    return np.int64(bits_at(name, number) >> np.uint64(11)) * 2.0**-53


@kernel
def keyed_uniforms(purpose: int, keys: Ints, first: int, out: Floats) -> None:
    """Fill `out[find, column]` with uniforms that depend only on the purpose, the find's key and `first + column`."""
    for find in range(keys.size):
        name = bits_at(purpose, keys[find])
        for column in range(out.shape[1]):
            out[find, column] = uniform_at(name, first + column)
