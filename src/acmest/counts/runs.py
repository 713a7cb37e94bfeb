"""The tables of a long run of counts under one mixture, from its generating function.

One more find multiplies a part's generating function by a fixed factor, and only its low frequencies matter. So a count
costs a few hundred products for each part and one Fourier transform, where the recurrence takes thousands of steps.
"""

import math
from collections.abc import Iterator

import numpy as np

from acmest import parallel
from acmest.checks import Floats, Ints
from acmest.counts.mixture import Mixture
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.spectra import add_powers

_FEWEST_COUNTS = 24
_FEWEST_PARTS = 64
_SPARSEST = 8
_LONGEST_RUN = 512
_LONGEST_TABLE = 2**20
_MOST_FREQUENCIES = 4096
_NEGLIGIBLE = 1e-16


def runs_of(counts: Ints) -> list[Ints]:
    """Sorted, distinct counts, in runs whose posteriors are of like width."""
    runs: list[Ints] = []
    start = 0
    while start < counts.size:
        stop = np.searchsorted(counts, counts[start] + min(counts[start] // 2 + 32, _LONGEST_RUN))
        runs = [*runs, counts[start:stop]]
        start = int(stop)
    return runs


def _frequencies(first: Mixture, length: int) -> int:
    """The unseen deaths' generating function alone has the size (1 + 4q·sin²(ω/2)/p²)^(-size/2)."""
    p = float(first.parts[:, 1].max())
    needed = math.expm1(min(-2 * math.log(_NEGLIGIBLE) / first.size, 700)) * p * p / max(4 * (1 - p), 1e-300)
    return min(math.ceil(length * math.asin(math.sqrt(min(needed, 1))) / math.pi), length // 2) + 1


def _as_lanes(values: np.ndarray) -> Floats:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=1))


def mixtures_of(counts: Ints, prior_shape: float, parts: Floats) -> Iterator[Mixture]:
    """One for each count of a run. Where it pays, each comes with its table."""
    mixtures = [Mixture(count, count + prior_shape, parts) for count in counts.tolist()]
    span = int(counts[-1] - counts[0]) + 1
    length = 2 ** math.ceil(math.log2(mixtures[-1].reach()[:, 1].max() + 2))
    is_dense = counts.size >= max(_FEWEST_COUNTS, span / _SPARSEST) and len(parts) >= _FEWEST_PARTS
    if not is_dense or length > _LONGEST_TABLE or (size := _frequencies(mixtures[0], length)) > _MOST_FREQUENCIES:
        while mixtures:
            yield mixtures.pop(0)
        return
    new, p = parts.T[:, :, None]
    sums = aligned(span, 2)
    spectra = np.empty((counts.size, size + -size % WIDTH), dtype=complex)
    for start in range(0, size, WIDTH):
        parallel.stop_if_abandoned()
        less_one = np.expm1(-2j * np.pi * np.arange(start, start + WIDTH) / length)
        unseen = 1 / (1 - (1 / p - 1) * less_one)
        sums[:] = 0
        add_powers(_as_lanes(unseen**prior_shape), _as_lanes(unseen * (1 + new * less_one)), int(counts[0]), sums)
        spectra[:, start : start + WIDTH] = (sums[:, 0] + 1j * sums[:, 1])[counts - counts[0]] / len(parts)
    for spectrum in spectra:
        table = np.fft.irfft(spectrum[:size], length)
        kept = np.flatnonzero(table > 10 * _NEGLIGIBLE)
        mixture = mixtures.pop(0)
        mixture.tabulated = int(kept[0]), np.maximum(table[kept[0] : kept[-1] + 1], 0)
        yield mixture
