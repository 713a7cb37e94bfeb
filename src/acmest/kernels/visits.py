"""acmeR's rules, from the outcomes of a trial's visits to what the likelihoods need."""

import math

from acmest.checks import Bools, Codes, Floats, Ints
from acmest.kernels.jit import kernel

UNSEEN = -1
MISSED = 0
FOUND = 1


@kernel
def apply_rules(
    offsets: Ints, ages: Floats, is_search: Bools, outcomes: Codes, removals: Floats, searches: Ints, counted: Ints
) -> None:
    """Carcass i is visited at `ages[offsets[i]:offsets[i + 1]]`, in order. Each row of `outcomes` is one whole trial.

    A carcass was last present at its latest find by anyone, and first absent at the first failed check from then on:
    the two rows of `removals`. Only searches up to its last presence tell of proficiency. Their flat positions in
    `outcomes` go to `counted`, where carcass i of all the trials has `searches[i]` to `searches[i + 1]`.
    """
    carcass = used = searches[0] = 0
    for trial in range(outcomes.shape[0]):
        for placed in range(offsets.size - 1):
            present, absent = 0.0, math.inf
            for visit in range(offsets[placed], offsets[placed + 1]):
                if outcomes[trial, visit] == FOUND:
                    present = ages[visit]
            for visit in range(offsets[placed], offsets[placed + 1]):
                if outcomes[trial, visit] == UNSEEN:
                    break
                if is_search[visit] and ages[visit] <= present:
                    counted[used] = trial * ages.size + visit
                    used = used + 1
                elif not is_search[visit] and outcomes[trial, visit] == MISSED and ages[visit] >= present:
                    absent = min(absent, ages[visit])
            removals[0, carcass] = present
            removals[1, carcass] = absent
            carcass += 1
            searches[carcass] = used
