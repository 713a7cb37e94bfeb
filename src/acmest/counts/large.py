"""A mixture's distribution function when the count is so large that each part is nearly normal.

Edgeworth's series to the second order, with Sheppard's correction for whole numbers, errs by about size^(-3/2).
"""

import math

import numpy as np

from acmest.checks import Floats, Ints

_LEAST_SIZE = 100_000
_TAILS = 33
_PASSES = 3


def moments(count: int, size: float, parts: Floats) -> tuple[Floats, Floats, Floats]:
    """Each part's mean, and the variances of its new finds and of its unseen deaths."""
    new, p = parts.T
    odds = 1 / parts[:, 1] - 1
    return count * new + size * odds, count * new * (1 - new), size * odds / p


class NearlyNormal:
    def __init__(self, count: int, size: float, parts: Floats) -> None:
        new, p = parts.T
        odds = 1 / parts[:, 1] - 1
        self.mean, mine, theirs = moments(count, size, parts)
        variance = mine + theirs
        self.applies = size >= _LEAST_SIZE and variance.min() >= _LEAST_SIZE / 10
        self.deviation = np.sqrt(np.maximum(variance - 1 / 12, 1))
        self.skew = (mine * (1 - 2 * new) + theirs * (1 + 2 * odds)) / self.deviation**3
        self.excess = (mine * (1 - 6 * new * (1 - new)) + theirs * (1 + 6 * odds / p)) / self.deviation**4

    def cdf(self, deaths: Floats | Ints) -> Floats:
        from scipy.special import ndtr

        z = (deaths[:, None] + 0.5 - self.mean) / self.deviation
        below = (z >= 9).sum(axis=1)
        rows, parts = np.nonzero(np.abs(z) < 9)
        z = z[rows, parts]
        skew = self.skew[parts]
        excess = self.excess[parts]
        terms = skew / 6 * (z * z - 1) + z * (excess / 24 * (z * z - 3) + skew**2 / 72 * ((z * z - 10) * z * z + 15))
        near = ndtr(z) - np.exp(-z * z / 2) / math.sqrt(2 * math.pi) * terms
        return np.clip((below + np.bincount(rows, near, deaths.size)) / self.mean.size, 0, 1)

    def quantiles(self, levels: Floats) -> Ints:
        low, high = np.zeros(levels.size, np.int64), np.full(levels.size, int((self.mean + 9 * self.deviation).max()))
        while (low < high).any():
            middle = (low + high) // 2
            enough = self.cdf(middle) >= levels
            low, high = np.where(enough, low, np.minimum(middle + 1, high)), np.where(enough, middle, high)
        return low

    def shortest(self, level: float) -> tuple[int, int]:
        """By ever finer grids of the chance below it, since the parts may leave the mixture far from smooth."""
        least, most = 0.0, 1 - level
        for _ in range(_PASSES):
            tails, step = np.linspace(least, most, _TAILS, retstep=True)
            low, high = self.quantiles(np.r_[tails, tails + level]).reshape(2, -1)
            best = int((high - low).argmin())
            least, most = max(tails[best] - step, 0), min(tails[best] + step, 1 - level)
        return int(low[best]), int(high[best])
