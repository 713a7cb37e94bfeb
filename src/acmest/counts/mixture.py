"""One count's posterior of M: an equal mixture of Binomial(count, new) + NegativeBinomial(size, p)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from acmest import parallel
from acmest.checks import Floats
from acmest.counts.large import NearlyNormal, moments
from acmest.errors import InputError
from acmest.kernels import counts

_LONGEST_TABLE = 20_000_000
_MOST_TABLE_STEPS = 5e9
_MOST_DEATHS = 2**53
_MOST_TABULATED = 500_000
_ROWS_AT_ONCE = 256
_SLACK = 1e-12  # so that rounding cannot push a probability that equals the level below it


def first_true(holds: Callable[[int], bool], low: int, high: int | None = None) -> int:
    """The least whole number from `low` at which a condition that stays true first holds."""
    if high is None:
        high = low + 1
        while not holds(high):
            low, high = high + 1, 2 * high
            if high > _MOST_DEATHS:
                raise InputError("Detection is so low that mortality has no usable upper limit. Check the model.")
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low


@dataclass
class Mixture:
    count: int
    size: float
    parts: Floats  # rows of (new, p)
    tabulated: tuple[int, Floats] = field(default_factory=lambda: (0, np.zeros(0)))

    @property
    def least(self) -> int:
        """With no bleed-through every find is a death of this interval."""
        return self.count if (self.parts[:, 0] == 1).all() else 0

    def _moments(self) -> tuple[Floats, Floats]:
        mean, of_finds, of_unseen = moments(self.count, self.size, self.parts)
        return mean, np.sqrt(of_finds + of_unseen)

    @cached_property
    def _large(self) -> NearlyNormal | None:
        """Where it applies and the parts are many, it is far quicker than a table."""
        normal = NearlyNormal(self.count, self.size, self.parts)
        return normal if normal.applies and len(self.parts) > 1 and normal.mean.max() < _MOST_DEATHS / 2 else None

    def reach(self) -> Floats:
        """For each part, the two ends beyond which its probabilities are negligible."""
        mean, deviation = self._moments()
        low, high = np.maximum(mean - 9 * deviation - 25, 0), mean + 9 * deviation + 25 + 40 / self.parts[:, 1]
        return np.column_stack([low, high])

    def pmf(self, deaths: Floats) -> Floats:
        out = np.empty(deaths.size)
        counts.mortality_pmf(deaths, float(self.count), self.size, self.parts, out)
        return out

    def cdf(self, deaths: float) -> float:
        from scipy.special import betainc, gammaln, xlog1py, xlogy

        if self._large:
            return float(self._large.cdf(np.array([deaths]))[0])
        total = 0.0
        count = self.count
        for start, stop in parallel.spans(len(self.parts), _ROWS_AT_ONCE):
            new, p = self.parts[start:stop].T[:, :, None]
            reach = int(5 * math.sqrt(count)) + 25
            x = np.floor(count * new) + np.arange(-min(reach, count), min(reach, count) + 1)
            possible = (x >= 0) & (x <= min(count, deaths))
            x, new, p = (np.broadcast_to(array, x.shape)[possible] for array in (x, new, p))
            ways = gammaln(count + 1) - gammaln(x + 1) - gammaln(count - x + 1)
            total += (
                np.exp(ways + xlogy(x, new) + xlog1py(count - x, -new)) * betainc(self.size, deaths - x + 1, p)
            ).sum()
        return min(float(total) / len(self.parts), 1.0)

    def _table(self, mass: float) -> tuple[int, Floats] | None:
        """(m, probabilities from m on) holding at least `mass`, or None if that would be too long to tabulate."""
        if self.tabulated[1].sum() >= mass:
            return self.tabulated
        mean, deviation = self._moments()
        reach = self.reach()
        start, stop = int(min(reach[:, 0].min(), _MOST_DEATHS)), float(np.quantile(mean + 4 * deviation, mass)) + 8
        while stop - start <= _LONGEST_TABLE and stop < _MOST_DEATHS:
            if np.maximum(np.minimum(reach[:, 1], stop) - reach[:, 0], 0).sum() > _MOST_TABLE_STEPS:
                break
            table = np.zeros(int(stop) - start + 1)
            near = reach[:, 0] <= stop
            parts = self.parts[near]
            ends = reach[near]
            for low, high in parallel.spans(len(parts), _ROWS_AT_ONCE):
                counts.mortality_table(float(self.count), self.size, parts[low:high], ends[low:high], start, table)
            self.tabulated = start, table / len(self.parts)
            if self.tabulated[1].sum() >= mass or stop >= reach[:, 1].max():
                return self.tabulated
            stop += stop - start
        return None

    def quantile(self, level: float) -> int:
        """The least m with P[M ≤ m] ≥ level."""
        if self.count > _MOST_TABULATED and self._large:
            return int(self._large.quantiles(np.array([level - _SLACK]))[0])
        if (tabulated := self._table(level)) is None:
            return first_true(lambda m: self.cdf(m) >= level - _SLACK, 0)
        return tabulated[0] + int(np.searchsorted(np.cumsum(tabulated[1])[:-1], level - _SLACK))

    def _highest_density(self, level: float) -> tuple[int, int]:
        if self.count > _MOST_TABULATED and self._large:
            return self._large.shortest(level)
        if (tabulated := self._table(1 - (1 - level) / 20)) is not None:
            # With one peak, the shortest run that holds `level` is the HPD set. A bootstrap's mixture can have many
            # small peaks, and then the run is still the shortest interval.
            start = tabulated[0]
            below = np.concatenate([[0], np.cumsum(tabulated[1])])
            stops = np.searchsorted(
                below, below[: np.searchsorted(below, 1.01 - level) + 1] + min(level - _SLACK, below[-1])
            )
            firsts = np.flatnonzero(stops < below.size)
            firsts = firsts[stops[firsts] - firsts == (stops[firsts] - firsts).min()]
            first = int(firsts[np.argmax(below[stops[firsts]] - below[firsts])])
            return start + first, start + max(int(stops[first]) - 1, first)

        def ends(below: float) -> tuple[int, int]:
            return first_true(lambda m: self.cdf(m) >= below, 0), first_true(lambda m: self.cdf(m) >= below + level, 0)

        # Too wide to tabulate, so smooth: shift the tail probability until both ends are equally likely.
        low, high = 0.0, 1 - level
        for _ in range(25):
            left, right = self.pmf(np.array(ends((low + high) / 2), dtype=float))
            low, high = ((low + high) / 2, high) if left < right else (low, (low + high) / 2)
        return ends(low)

    def interval(self, level: float, kind: str) -> tuple[int, int]:
        if kind == "hpd":
            return self._highest_density(level)
        if kind == "upper":
            return 0, self.quantile(level)
        high = self.quantile((1 + level) / 2)
        return max(self.quantile((1 - level) / 2 + 2 * _SLACK) - 1, self.least), high
