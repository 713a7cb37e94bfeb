"""Where the searches for a likelihood's maximum start."""

import math
from typing import NamedTuple

from acmest.kernels.curves import AGE_DECAY, SEARCH_DECAY
from acmest.kernels.jit import shared

LEAST_SLOPE, MOST_SLOPE = 0.05, 20.0  # of persistence
USUAL_SLOPE = 0.7

# Misses can be put down to fading sight or to lost carcasses, and each account can be a local maximum.
# An account is the part that is put down to fading, from 0 to 1, and the bleed-through.
ACCOUNTS = tuple((fading, bleed) for fading in (0.0, 0.3, 0.7, 1.0) for bleed in (1.0, 0.9, 0.6, 0.3, 0.05))
REGRESSION_ACCOUNTS = ((0.3, 0.9), (0.7, 1.0), (1.0, 0.6))
MIXED_ACCOUNTS = ((0.0, 0.6), (0.7, 1.0), (0.3, 0.2))
USUAL_SPREAD = 1.3
NEARBY_SPREAD = 1.0
# A replicate starts from the estimate, moved to where each lent history has a chance and the likelihood is not flat.
LEAST_SPREAD = 0.7
LEAST_BLEED = 0.02
_ENOUGH_FOUND_LATE = 6  # carcasses. One replicate in a thousand then draws none of them, nor an imagined one.


class Sightings(NamedTuple):
    """A trial's searches in all."""

    searches: float
    finds: float
    total_age: float


@shared
def discovery_guess(family: int, seen: Sightings, account: tuple[float, float]) -> tuple[float, float, float]:
    """A point with about the observed share of finds."""
    fading, bleed = account
    share = (seen.finds + 0.5) / (seen.searches + 1.0)
    if family == SEARCH_DECAY:
        return share + (1.0 - share) * fading / 2.0, 1.0 - 0.9 * fading, bleed
    exponent = -math.log(share) if family == AGE_DECAY else math.log(1.0 / share - 1.0)
    faded = fading * (exponent if family == AGE_DECAY else 3.0)
    age = max(seen.total_age / max(seen.searches, 1.0), 0.1)
    return exponent - 0.9 * faded, faded / age, bleed


@shared
def rival_account(bleed: float) -> tuple[float, float]:
    """The one furthest from an estimate with that bleed-through."""
    return (0.0, 0.6) if bleed > 0.8 else (0.7, 1.0)


@shared
def risks_ridge(family: int, found_late: int, first_ages_vary: bool) -> bool:
    """Whether a replicate may well have nothing that tells fading from lost carcasses, if both are fitted."""
    return found_late < _ENOUGH_FOUND_LATE and (family == SEARCH_DECAY or not first_ages_vary)
