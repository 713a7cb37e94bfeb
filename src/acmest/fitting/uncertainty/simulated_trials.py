"""A trial's own design, repeated on simulated carcasses. Each function gives `trials` whole trials, end to end.

Parameters are the kernels', as [carcass, parameter].
"""

from collections.abc import Mapping

import numpy as np

from acmest.checks import Codes, Floats, Ints
from acmest.kernels import simulate
from acmest.model.families import Model, Persistence, boosted, kernel_codes, kernel_parameters
from acmest.records.histories import Removals, Searches, Visits

_LATE = 1.15  # a check this much later than another is the same one
_MOST_LOG_AGE = 40.0
_HALVINGS = 32


def truth_of(model: Model, factors: tuple[float, float]) -> Floats:
    """`factors` multiply the odds of being seen, and the lifetime."""
    return np.array([*kernel_parameters(model)[:5], model.heterogeneity, *factors])


def simulated_outcomes(
    rng: np.random.Generator, model: Model, visits: Visits, trials: int, factors: tuple[float, float] = (1, 1)
) -> Codes:
    """[trial, visit]: FOUND, MISSED, or UNSEEN once the carcass is known to be gone."""
    outcomes = np.empty((trials, visits.ages.size), dtype=np.int8)
    truth = truth_of(model, factors)
    simulate.follow_trial(rng, *kernel_codes(model), truth, visits.offsets, visits.ages, visits.flags, outcomes)
    return outcomes


def _last_ages(visits: Visits) -> Floats:
    last = np.zeros(len(visits))
    np.maximum.at(last, visits.owners, visits.ages)
    return last


def planned_visits(visits: Visits, removals: Removals) -> Visits:
    """The visits that each carcass of an integrated trial would have had, had it stayed.

    Crews stop visiting a carcass that is gone. Its checks and searches go on here at the trial's median spacings, up to
    the greatest age at which any carcass was visited.
    """
    pieces = [visits]
    stopped = _last_ages(visits)
    for is_search in (False, True):
        alike = visits.where(visits.flags == is_search)
        gaps = np.diff(alike.ages)[alike.ranks[1:] > 0]
        if not (gaps > 0).any():
            continue
        gap = np.median(gaps[gaps > 0])
        last = _last_ages(alike)
        more = np.where(np.isfinite(removals.first_absent), (stopped.max() - last) // gap, 0).astype(np.int64)
        added = Visits(np.r_[0, np.cumsum(more)], np.empty(more.sum()), np.full(more.sum(), is_search))
        added.ages[:] = last[added.owners] + gap * (added.ranks + 1)
        pieces.append(added.where(added.ages > stopped[added.owners]))
    owners = np.concatenate([piece.owners for piece in pieces])
    ages = np.concatenate([piece.ages for piece in pieces])
    flags = np.concatenate([piece.flags for piece in pieces])
    order = np.lexsort((~flags, ages, owners))
    return Visits.grouped(len(visits), owners[order], ages[order], flags[order])


def integrated_outcomes(
    rng: np.random.Generator, models: Mapping[int, Model], kinds: Ints, visits: Visits, trials: int
) -> Codes:
    """[trial, visit]. Each carcass follows the model of its kind."""
    outcomes = np.empty((trials, visits.ages.size), dtype=np.int8)
    for kind, model in models.items():
        alike = visits.take(np.flatnonzero(kinds == kind))
        outcomes[:, kinds[visits.owners] == kind] = simulated_outcomes(rng, model, alike, trials)
    return outcomes


def usual_checks(removals: Removals) -> Floats:
    """The ages at which a separate trial's carcasses were typically checked, from 0 to the last."""
    present, absent = removals.last_present, removals.first_absent
    is_removed = np.isfinite(absent)
    end = max(present.max(), absent[is_removed].max(initial=0))
    checks = [0.0]
    while checks[-1] < end:
        # Those that went about now show when the next check came. If none did, the next that is known serves.
        spanning = is_removed & (present <= checks[-1] * _LATE) & (absent > checks[-1] * _LATE)
        later = present[present > checks[-1] * _LATE]
        checks.append(float(np.median(absent[spanning]) if spanning.any() else later.min(initial=end)))
    return np.array(checks)


def _lifetimes(curves: Persistence, shares: Floats) -> Floats:
    """The ages at which those shares remain. Halving a range of log ages serves for any family."""
    low, high = np.full(shares.shape, -_MOST_LOG_AGE), np.full(shares.shape, _MOST_LOG_AGE)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        outlives = curves.survival(np.exp(middle)) > shares
        low, high = np.where(outlives, middle, low), np.where(outlives, high, middle)
    return np.exp(high)


def simulated_removals(rng: np.random.Generator, curves: Persistence, seen: Removals, trials: int) -> Removals:
    """Of a separate trial, whose `curves` have a value for each carcass. Times are exact if most of the `seen` are."""
    lifetimes = _lifetimes(curves, rng.random((trials, len(seen))))
    is_removed = np.isfinite(seen.first_absent)
    if 2 * np.count_nonzero(seen.last_present == seen.first_absent) > is_removed.sum():
        longest = np.inf if is_removed.all() else seen.last_present.max()
        watched = np.where(is_removed, longest, seen.last_present)
        return Removals(
            np.minimum(lifetimes, watched).ravel(), np.where(lifetimes <= watched, lifetimes, np.inf).ravel()
        )
    checks = np.append(usual_checks(seen), np.inf)
    after = np.searchsorted(checks, lifetimes.ravel())
    return Removals(checks[after - 1], checks[after])


def simulated_searches(rng: np.random.Generator, parameters: Floats, seen: Searches, trials: int) -> Searches:
    """Of a separate trial. A carcass that was found would have had as many searches as those never found, or more."""
    was_found = np.bincount(seen.owners, seen.flags, len(seen)) > 0
    usual = seen.lengths.max() if was_found.all() else np.median(seen.lengths[~was_found])
    planned = np.where(was_found, np.maximum(seen.lengths, usual), seen.lengths)
    earlier = np.arange(seen.lengths.max())
    p, k, bleed_through, *spread = parameters.T[:, :, None]
    chances = p * k**earlier
    if spread:
        chances = boosted(chances, np.exp(spread[0] * rng.standard_normal((trials, len(seen), 1))))
    is_findable = rng.random((trials, len(seen), 1)) < bleed_through**earlier
    finds = is_findable & (rng.random(is_findable.shape) < chances)
    is_made = (earlier < planned[:, None]) & (np.cumsum(finds, axis=2) == finds)
    owners = np.nonzero(is_made.reshape(-1, earlier.size))[0]
    return Searches.grouped(trials * len(seen), owners, np.zeros(owners.size), finds[is_made])
