"""The posterior of the deaths M in one search interval, given that search's count C."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits, parallel, randomness
from acmest.checks import Counts, Floats, Ints, Values
from acmest.counts.mixture import Mixture
from acmest.counts.priors import OBJECTIVE, Gamma
from acmest.counts.runs import mixtures_of, runs_of
from acmest.display import Displayed, Section
from acmest.errors import InputError
from acmest.randomness import Seed

KINDS = ("hpd", "symmetric", "upper")
_LARGEST_POISSON = 1e15
_FEW_COUNTS = 64


def poisson(rng: np.random.Generator, mean: Floats) -> Floats:
    """NumPy's sampler refuses a huge mean, which is its own draw to seven digits."""
    return np.where(mean < _LARGEST_POISSON, rng.poisson(np.minimum(mean, _LARGEST_POISSON)), mean)


def level_name(level: float) -> str:
    return f"{100 * level:g}"


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Displayed):
    """The distribution of the deaths M behind a count C. Make one with `mortality_posterior`.

    M = Binomial(C, T0/R) new finds + NegativeBinomial(ξ + C, p) unseen deaths. Results have the shape of `count`.
    """

    count: Ints
    prior: Gamma
    _new: Floats  # these two have a last axis, over which the posterior is mixed
    _p: Floats
    _threads: int | None = None
    _mixtures: dict[tuple[int, ...], Mixture] = field(default_factory=dict)

    def _mixture(self, index: tuple[int, ...]) -> Mixture:
        count = int(self.count[index])
        mixture = self._mixtures.get(index) or Mixture(
            count, count + self.prior.shape, np.column_stack([self._new[index], self._p[index]])
        )
        if (
            self.count.size <= _FEW_COUNTS
        ):  # a few counts keep their tables for the next interval; many would fill memory
            self._mixtures[index] = mixture
        return mixture

    @property
    def mean(self) -> Values:
        unseen = (self.count + self.prior.shape) * (1 / self._p - 1).mean(axis=-1)
        return checks.scalar_or_array(np.asarray(self.count * self._new.mean(axis=-1) + unseen))

    @property
    def median(self) -> Counts:
        return self.interval(0.5, "upper")[1]

    def _at(self, deaths: ArrayLike, cumulative: bool) -> Values:
        values = checks.numbers_in("deaths", deaths, -math.inf)
        shape = checks.common_shape(count=self.count, deaths=values)
        values = np.broadcast_to(values, shape).ravel()
        owners = np.broadcast_to(np.arange(self.count.size).reshape(self.count.shape), shape).ravel()
        out = np.zeros(values.size)
        places_of_counts = np.argsort(owners, kind="stable").reshape(self.count.size, -1)
        is_possible = (values >= 0) & (cumulative | (values == np.floor(values)))
        for index, all_places in zip(np.ndindex(self.count.shape), places_of_counts, strict=True):
            places = all_places[is_possible[all_places]]
            mixture = self._mixture(index)
            if cumulative:
                out[places] = [mixture.cdf(deaths) for deaths in np.floor(values[places])]
            else:
                out[places] = mixture.pmf(values[places])
        return checks.scalar_or_array(out.reshape(shape))

    def pmf(self, deaths: ArrayLike) -> Values:
        """P[M = deaths]; `deaths` broadcasts against the counts."""
        return self._at(deaths, cumulative=False)

    def cdf(self, deaths: ArrayLike) -> Values:
        """P[M ≤ deaths]."""
        return self._at(deaths, cumulative=True)

    def interval(self, level: float = 0.9, kind: str = "hpd") -> tuple[Counts, Counts]:
        """(low, high), both included: the "hpd" (shortest), "symmetric" or one-sided "upper" interval."""
        ((low, high),) = self._intervals([(checks.interval_level(level), checks.one_of("kind", kind, KINDS))])
        return checks.scalar_or_array(np.asarray(low)), checks.scalar_or_array(np.asarray(high))

    def _intervals(self, asked: Sequence[tuple[float, str]]) -> Ints:
        """[level and kind, end, *count.shape]. The widest goes first, so that its table serves the rest."""
        order = sorted(range(len(asked)), key=lambda i: (-asked[i][0], asked[i][1] != "hpd"))

        def of(mixture: Mixture) -> list[tuple[int, int]]:
            ends = {i: mixture.interval(*asked[i]) for i in order}
            return [ends[i] for i in range(len(asked))]

        def of_run(run: Ints) -> list[list[tuple[int, int]]]:
            return [of(each) for each in mixtures_of(run, self.prior.shape, parts)]

        if self.count.size > _FEW_COUNTS and not any(self._new.strides[:-1] + self._p.strides[:-1]):
            counts, places = np.unique(self.count.ravel(), return_inverse=True)
            parts = np.column_stack([chances[(0,) * self.count.ndim] for chances in (self._new, self._p)])
            by_run = parallel.run_all(of_run, runs_of(counts), self._threads)
            found = np.array([each for run in by_run for each in run], dtype=np.int64)[places]
        else:
            threads = self._threads if self._p.shape[-1] > 1 else 1  # one part is too little work to share out
            each = parallel.run_all(lambda i: of(self._mixture(i)), list(np.ndindex(self.count.shape)), threads)
            found = np.array(each, dtype=np.int64).reshape(-1, len(asked), 2)
        return np.moveaxis(found, 0, -1).reshape(len(asked), 2, *self.count.shape)

    def sample(self, size: int, seed: Seed = None) -> Ints:
        """Draws of M, with shape (size, *count.shape)."""
        size = checks.whole_number("size", size, 1, limits.GRID_POINTS // max(self.count.size, 1))
        rng = randomness.stream(randomness.resolve_seed(seed), "posterior")
        parts = rng.integers(self._p.shape[-1], size=size)
        new, p = (np.moveaxis(values[..., parts], -1, 0) for values in (self._new, self._p))
        unseen = poisson(rng, rng.gamma(self.count + self.prior.shape, 1 / p - 1))
        return rng.binomial(self.count, new) + np.minimum(unseen, 2.0**62).astype(np.int64)

    def table(self, levels: Sequence[float] = (0.5, 0.9), kind: str = "hpd") -> pd.DataFrame:
        """A row for each count, with columns such as low90 and high90."""
        kind = checks.one_of("kind", kind, KINDS)
        levels = list(map(checks.interval_level, checks.as_list(levels)))
        median, *intervals = self._intervals([(0.5, "upper"), *((level, kind) for level in levels)])
        columns = {"count": self.count, "mean": self.mean, "median": median[1]}
        for level, ends in zip(levels, intervals, strict=True):
            columns[f"low{level_name(level)}"], columns[f"high{level_name(level)}"] = ends
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def sections(self) -> list[Section]:
        return [Section("Deaths in the interval, with HPD intervals", table=self.table())]


def checked_prior(prior: Gamma | None) -> Gamma:
    checks.instance_of("prior", prior or OBJECTIVE, Gamma, "a Gamma(shape, rate)")
    return prior or OBJECTIVE


def mortality_posterior(
    count: ArrayLike,
    total: ArrayLike,
    first: ArrayLike,
    interval: ArrayLike | None = None,
    prior: Gamma | None = None,
    *,
    mix: bool = False,
    threads: int | None = None,
) -> Posterior:
    """The posterior of an interval's deaths, given the count at its end. The arguments broadcast.

    Args:
        count: The carcasses found.
        total, first: The reduction factors R* and T0*.
        interval: The days between searches, which a prior with a rate needs.
        prior: A `Gamma` for deaths per day, in place of the Objective Bayes prior.
        mix: With True, the last axis of `total` and `first` holds bootstrap replicates, and the posterior is averaged
            over them.
        threads: The most threads to use. By default it is all cores.

    Returns:
        A `Posterior`.

    Example:
        >>> print(*ac.mortality_posterior(5, 0.25, 0.17).interval(0.9))
        8 35
    """
    found = checks.whole_numbers("count", count)
    prior = checked_prior(prior)
    ever = np.asarray(checks.numbers_in("total", total, 0, 1, above=True))
    at_once = np.asarray(checks.numbers_in("first", first, 0, 1))
    if interval is None and prior.rate:
        raise InputError("A prior with a rate is in deaths per day, so it needs the search interval in days.")
    days = np.asarray(1.0 if interval is None else checks.numbers_in("interval", interval, 0, above=True))
    checks.common_shape(total=ever, first=at_once)
    ever, at_once = np.broadcast_arrays(ever, at_once)
    if (at_once > ever * (1 + 1e-12)).any():
        raise InputError("first (T0*) is part of total (R*), and cannot be larger. Were the two swapped?")
    if not (mix and ever.ndim):
        ever = ever[..., None]
        at_once = at_once[..., None]
    shape = checks.common_shape(count=found[..., None], total=ever, interval=days[..., None])
    seen = prior.rate / days[..., None] + ever
    new = np.minimum(at_once / ever, 1)
    p = seen / (seen + (1 - at_once))
    return Posterior(
        np.broadcast_to(found, shape[:-1]), prior, np.broadcast_to(new, shape), np.broadcast_to(p, shape), threads
    )
