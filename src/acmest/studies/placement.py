"""The days on which a fixed number of searches find the most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks, limits, parallel, randomness
from acmest.checks import Floats, Ints
from acmest.errors import InputError
from acmest.kernels.placement import improve_search
from acmest.kernels.quadrature import NODES, WEIGHTS
from acmest.model.families import Model, SearchDecay, boosted, heterogeneity_nodes, require_single
from acmest.model.schedule import checked_arrivals, weighted_detection

_RANDOM_STARTS = 30
_RANDOM_START_WORK = 3e7
_SMALL_PROBLEM = 5000
_FAR_TARGETS = 4
_MIXTURE_ERROR = 1e-4  # it only guides the search; the candidates are scored exactly
_RUN_LENGTHS = np.array([2, 3, 4, 6, 9, 14, 24, 48, 2000])


@dataclass(frozen=True, eq=False)
class OptimalSchedule:
    """`search_days` starts with the clearing search on day 0. Detection is of all arrivals in the span."""

    search_days: Ints
    detection: float
    even_detection: float  # with the same number of searches, evenly spaced


def _season_detection(model: Model, days: Ints, shares: Floats) -> float:
    """Arrivals after the last search count as not found."""
    edges = np.arange(days[-1] + 1.0)
    return float(weighted_detection(model, np.r_[0.0, days], edges, shares[: days[-1]], 1e-9, 1)[0])


def _nearest_allowed(wanted: Floats, allowed: Ints) -> Ints:
    """Distinct allowed days, in order, near those wanted."""
    nearest = np.abs(allowed - wanted[:, None] - 1e-9).argmin(axis=1)
    rank = np.arange(wanted.size)
    return allowed[np.minimum(np.maximum.accumulate(nearest - rank), allowed.size - wanted.size) + rank]


def _age_tables(model: Model, nodes: Floats, span: int) -> tuple[Floats, Floats]:
    """Gauss nodes for each day of age, rescaled so that a first search is exact even where F is steep."""
    ages = np.arange(span)[:, None] + NODES
    present = WEIGHTS * model.persistence.survival(ages)
    seen = np.asarray(model.proficiency.probability(ages))
    exact = [
        weighted_detection(model, np.array([age + 1.0]), np.array([0.0, 1.0]), np.ones(1), 1e-9, 1)[0]
        for age in range(span)
    ]
    mean_seen = (boosted(seen[..., None], nodes[0]) * nodes[1]).sum(axis=-1)
    rough = (present * mean_seen).sum(axis=1)
    present[rough < 1e-200, 0] = 1e-100
    return present * (exact / np.maximum((present * mean_seen).sum(axis=1), 1e-300))[:, None], seen


def _moves(days: Ints, moved: int, allowed: Ints, shares: Floats) -> tuple[Ints, Ints]:
    """The days to try one search on, and the last searches of the runs to slide with it.

    A small problem tries them all. A large one tries the days near by, and the middles of the gaps that lose the most.
    """
    if days.size * allowed.size <= _SMALL_PROBLEM:
        return allowed, np.arange(moved, days.size)
    edges = np.r_[0, days, shares.size]
    losses = np.diff(np.r_[0, np.cumsum(shares)][edges]) * np.diff(edges)
    worst = np.argsort(-losses)[:_FAR_TARGETS]
    middles = allowed.take(np.searchsorted(allowed, (edges[worst] + edges[worst + 1]) / 2), mode="clip")
    near = allowed[(allowed > edges[moved]) & (allowed <= edges[moved + 2])]
    return np.r_[near, middles], np.unique(np.minimum(moved + _RUN_LENGTHS, days.size) - 1)


def optimize_schedule(
    model: Model,
    n_searches: int,
    span: int,
    arrivals: ArrayLike | None = None,
    *,
    avoid: ArrayLike = (),
    threads: int | None = None,
) -> OptimalSchedule:
    """Place searches on the days where they find the most.

    This is a local search from several starts, even spacing among them, so it is never worse than that. It does not
    prove that no better schedule exists.

    Args:
        model: The `Model`.
        n_searches: The number of searches after the clearing one.
        span: The last day on which one may fall.
        arrivals: `arrivals[d]` weighs the day from d to d + 1. By default all days are alike.
        avoid: Days on which nobody can search.
        threads: The most threads to use. By default it is all cores.

    Returns:
        The schedule, with its `search_days` and its `detection`.

    Example:
        >>> model = ac.Model(ac.Weibull(0.47, 0.08), ac.AgeDecay(1.03, 0.07), bleed_through=0.96)
        >>> print(ac.optimize_schedule(model, 4, 28).search_days)
        [ 0 14 20 26 28]
    """
    require_single(model, "optimize_schedule")
    span = checks.whole_number("span", span, 1, limits.SCHEDULE_SPAN)
    size = checks.whole_number("n_searches", n_searches, 1, limits.SCHEDULE_SPAN)
    limits.require_within(size * span, limits.SCHEDULE_SEARCH_DAYS, "Searches times days", "Plan each season apart.")
    weights = np.ones(span) if arrivals is None else checked_arrivals(arrivals, span)
    if weights.size != span or not weights.any():
        raise InputError(
            f"arrivals must have one weight for each of the {span} days, not all 0; it has {weights.size}."
        )
    allowed = np.setdiff1d(
        np.arange(1, span + 1),
        checks.whole_numbers("avoid", sorted(avoid) if isinstance(avoid, set | frozenset) else avoid),
    )
    if size > allowed.size:
        raise InputError(
            f"{size} searches do not fit on the {allowed.size} days allowed. Ask for fewer, or avoid fewer days."
        )
    shares = weights / weights.sum()
    every_day = np.arange(span + 1)
    bordered = np.r_[0, allowed, 0]
    neighbours = np.array(
        [bordered[np.searchsorted(allowed, every_day)], bordered[np.searchsorted(allowed, every_day, "right") + 1]]
    )
    fade = float(model.proficiency.k) if isinstance(model.proficiency, SearchDecay) else 1.0
    nodes = heterogeneity_nodes(float(model.heterogeneity), _MIXTURE_ERROR)
    tables = (*_age_tables(model, nodes, span), fade, float(model.bleed_through), nodes, shares, neighbours)

    def improve(start: Ints) -> Ints:
        days = start.copy()
        trial = start.copy()
        before = np.zeros_like(start)
        while not np.array_equal(days, before):
            before = days.copy()
            for moved in range(size):
                parallel.stop_if_abandoned()
                improve_search(*tables, moved, *_moves(days, moved, allowed, shares), days, trial)
        return days

    steps = np.arange(1, size + 1) / size
    rng = randomness.stream(0, "schedule")
    even = _nearest_allowed(span * steps, allowed)
    totals = [np.cumsum(shares**power) for power in (0.5, 1)]
    following = [np.searchsorted(total, steps * total[-1] * (1 - 1e-12)) + 1.0 for total in totals]
    starts = [even, *(_nearest_allowed(days, allowed) for days in following)]
    starts += [
        np.sort(rng.choice(allowed, size, replace=False))
        for _ in range(int(min(_RANDOM_STARTS, _RANDOM_START_WORK / (size * span) ** 2)))
    ]
    candidates = [even, *np.unique(parallel.run_all(improve, starts, threads), axis=0)]
    scores = [_season_detection(model, days, shares) for days in candidates]
    return OptimalSchedule(np.r_[0, candidates[int(np.argmax(scores))]], max(scores), scores[0])
