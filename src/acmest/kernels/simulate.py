"""Carcasses followed one by one through arrival, removal and searches.

Nothing here uses a formula of the estimators: no survival function, no series. That is what lets it test them.
`truth` is the five kernel parameters, then the standard deviation of a carcass's own log odds of being seen, and
factors on those odds and on its lifetime.
"""

import math
from typing import NamedTuple

import numpy as np

from acmest.checks import Bools, Codes, Floats, Ints
from acmest.kernels.curves import AGE_DECAY, LOGISTIC
from acmest.kernels.jit import allocating_kernel, helper
from acmest.kernels.laws import lifetime_of
from acmest.kernels.visits import FOUND, MISSED, UNSEEN


class Kinds(NamedTuple):
    """Each has a row for each kind of carcass."""

    codes: Ints  # of its law of persistence and its family of proficiency
    truths: Floats
    searched_shares: Floats


@helper
def _chance(proficiency: int, truth: Floats, age: float, earlier: int, conspicuousness: float) -> float:
    if proficiency == AGE_DECAY:
        chance = math.exp(-truth[2] - truth[3] * age)
    elif proficiency == LOGISTIC:
        chance = 1.0 / (1.0 + math.exp(truth[2] + truth[3] * age))
    else:
        chance = truth[2] * truth[3] ** float(earlier)
    return chance * conspicuousness / (1.0 - chance + chance * conspicuousness)


@allocating_kernel
def follow_trial(
    rng: np.random.Generator,
    law: int,
    proficiency: int,
    truth: Floats,
    offsets: Ints,
    ages: Floats,
    is_search: Bools,
    outcomes: Codes,
) -> None:
    """Carcass i is visited at `ages[offsets[i]:offsets[i + 1]]`, in order. Each row of `outcomes` is one whole trial.

    A check sees whatever is there, and searchers leave their finds in place. Visits after the first failed check are
    UNSEEN: nobody goes back.
    """
    for trial in range(outcomes.shape[0]):
        for carcass in range(offsets.size - 1):
            lifetime = truth[7] * lifetime_of(law, truth, rng.random(), rng.standard_normal())
            conspicuousness = truth[6] * math.exp(truth[5] * rng.standard_normal())
            findable = True
            known_gone = False
            earlier = 0
            for visit in range(offsets[carcass], offsets[carcass + 1]):
                outcome = ages[visit] < lifetime
                if outcome and is_search[visit]:
                    outcome = findable and rng.random() < _chance(
                        proficiency, truth, ages[visit], earlier, conspicuousness
                    )
                    findable = findable and rng.random() < truth[4]
                    earlier = earlier + 1
                if known_gone:
                    outcomes[trial, visit] = UNSEEN
                else:
                    outcomes[trial, visit] = FOUND if outcome else MISSED
                known_gone = known_gone or not (outcome or is_search[visit])


@allocating_kernel
def follow_deaths(
    rng: np.random.Generator,
    kinds: Kinds,
    days: Floats,
    schedules: Ints,
    arrivals: Floats,
    of_kind: Ints,
    found_on: Ints,
) -> None:
    """For each of `arrivals`, the position in `days` of the search that finds and takes it, or -1.

    Its row of `schedules` gives the start and the stop of its own unit's days.
    """
    for death in range(arrivals.size):
        kind = of_kind[death]
        truth = kinds.truths[kind]
        lifetime = truth[7] * lifetime_of(kinds.codes[kind, 0], truth, rng.random(), rng.standard_normal())
        conspicuousness = truth[6] * math.exp(truth[5] * rng.standard_normal())
        findable = rng.random() < kinds.searched_shares[kind]
        earlier = 0
        found_on[death] = -1
        for search in range(schedules[death, 0], schedules[death, 1]):
            age = days[search] - arrivals[death]
            if not findable or age >= lifetime:
                break
            if age > 0.0:
                if rng.random() < _chance(kinds.codes[kind, 1], truth, age, earlier, conspicuousness):
                    found_on[death] = search
                    break
                findable = rng.random() < truth[4]
                earlier = earlier + 1
