"""What holds of draws whatever made them: their intervals, and what a reader is told of them."""

from __future__ import annotations

import math

import numpy as np

from acmest import checks
from acmest.checks import Bools, Floats
from acmest.errors import OR_SAMPLE, option

RESAMPLE = "resample"
PARAMETRIC = "parametric"
POSTERIOR = "posterior"
_SMALL_INTEGRATED = 50  # carcasses
_SMALL_SEPARATE = 15


def central_interval(draws: Floats, level: float) -> Floats:
    """The percentile interval along the last axis. Ranks of p·(n + 1) keep few draws from narrowing it."""
    tail = (1 - checks.interval_level(level)) / 2
    ordered = np.sort(draws, axis=-1)  # far quicker than np.quantile, on so few
    size = ordered.shape[-1]
    ends = []
    for share in (tail, 1 - tail):
        place = min(max(share * (size + 1) - 1, 0), size - 1)
        low, high = ordered[..., math.floor(place)], ordered[..., math.ceil(place)]
        with np.errstate(invalid="ignore"):
            ends.append(np.where(low < high, low + place % 1 * (high - low), high))
    return np.array(ends)


def posterior_words(draws: int, effective: float | None, seed: int) -> str:
    worth = "" if effective is None else f"worth {effective:,.0f} independent ones, "
    return f"{draws:,} posterior draws ({worth}seed {seed})"


def small_trial_warning(carcasses: int, integrated: bool) -> list[str]:
    if carcasses >= (_SMALL_INTEGRATED if integrated else _SMALL_SEPARATE):
        return []
    return [
        f"With only {carcasses} trial carcasses, maximum likelihood can put deaths far too high. "
        f"The posterior is steadier: give {option('inference', 'bayes')}{OR_SAMPLE}."
    ]


def replicate_warnings(converged: Bools, adjusted: Bools) -> list[str]:
    notes = []
    failed = np.count_nonzero(~converged)
    if failed:
        notes.append(
            f"{failed:,} of {converged.size:,} bootstrap refits did not converge. "
            "They stay in, at the best values reached."
        )
    lent = np.count_nonzero(adjusted)
    if 0 < lent < adjusted.size:
        notes.append(
            f"In {lent:,} of {adjusted.size:,} bootstrap replicates every carcass went one way (all found, none "
            "removed, or the reverse). Each was lent half a carcass of the other outcome. A larger trial would avoid "
            "this."
        )
    return notes
