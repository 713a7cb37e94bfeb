"""A total of members, which are a site's size classes or a fleet's sites, and the prior's half carcass.

The half carcass stands for deaths that left no find. It goes to the member that is hardest to find, as Fay and Feuer's
gamma interval adds one event at the largest weight. So a total's upper end is never below a member's.
"""

import numpy as np

from acmest.checks import Floats, Ints
from acmest.counts.posterior import poisson
from acmest.display import deaths as in_words
from acmest.kernels.site_terms import LEAST_DETECTION

_UPPER_END = 0.95
_NOTABLE_RISE = 1.2


def odds_of_missing(detection: Floats) -> Floats:
    return np.maximum(1 / np.maximum(detection, LEAST_DETECTION) - 1, 0)


def behind_no_find(rng: np.random.Generator, detection: Floats) -> Floats:
    """Poisson(G·(1 - ḡ)/ḡ) with G ~ Gamma(½), which bounds a count of zero."""
    return poisson(rng, rng.gamma(0.5, size=detection.shape) * odds_of_missing(detection))


def class_weights(classes: Ints, deaths: Floats) -> Floats:
    """[class, stratum]: within a class, the levels of the finds count in proportion to their estimated deaths."""
    members = np.unique(classes)[:, None] == classes
    weights = np.where((members * deaths).any(axis=1, keepdims=True), members * deaths, members)
    return weights / weights.sum(axis=1, keepdims=True)


def member_shares(deaths: Floats, detection: Floats) -> Floats:
    """Each member's share of expected deaths (the first axis), the half carcass included."""
    hardest = detection <= detection.min(axis=0)
    expected = deaths + hardest * 0.5 / hardest.sum(axis=0) / np.maximum(detection, LEAST_DETECTION)
    return expected / expected.sum(axis=0)


def half_carcass_warning(name: str, mine: Floats, found_total: Floats, half: Floats) -> list[str]:
    """If one member alone sets the upper end. `mine` are the deaths behind its own finds."""
    alone, rest, without, total = np.quantile(
        [mine + half, found_total - mine, found_total, found_total + half], _UPPER_END, axis=1
    )
    if alone <= rest or total <= _NOTABLE_RISE * without:
        return []
    return [
        f"{name} is the hardest to find, and alone sets the upper end: deaths there could have left no find. They "
        f"raise the 90% interval's end from {in_words(without)} to {in_words(total)}. "
        "Search it better, or report it apart."
    ]
