"""A simulated experiment: which unit has which treatment when, and the deaths that this spares."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Ints
from acmest.errors import InputError
from acmest.studies.fieldwork import Batch
from acmest.studies.scenario import Scenario

CONTROL = "control"
_MOST_TREATMENTS = 11


class Curtailment(NamedTuple):
    reductions: tuple[float, ...]  # of each treatment beside the control
    rotation: int | None  # the nights for which a unit keeps one; None for the whole season

    @classmethod
    def checked(cls, scenario: Scenario, reductions: ArrayLike, rotation: int | None) -> "Curtailment":
        listed = np.ravel(checks.numbers_in("reductions", reductions, 0)).tolist()
        if not 1 <= len(listed) <= _MOST_TREATMENTS or max(listed) > 1:
            raise InputError(
                f"reductions must list 1 to {_MOST_TREATMENTS} shares, such as [0.3, 0.5] for 30% and 50%."
            )
        nights = checks.whole_number("rotation", rotation, 1, 3660) if rotation else None
        if nights and nights >= scenario.span:
            raise InputError(f"A rotation of {nights} nights outlasts the season. For fixed treatments, leave it out.")
        if scenario.units < (needed := (len(listed) + 1) * (1 if nights else 2)):
            raise InputError(f"That experiment needs at least {needed} units, and the scenario has {scenario.units}.")
        return cls(tuple(listed), nights)

    @property
    def names(self) -> tuple[str, ...]:
        return CONTROL, *(f"treatment {number + 1}" for number in range(len(self.reductions)))

    def _arms(self, rng: np.random.Generator, runs: int, scenario: Scenario) -> Ints:
        """[run, unit, night]. In each round of blocks every unit has every arm once, and each block has all arms."""
        count = len(self.names)
        blocks = np.arange(scenario.span) // (self.rotation or scenario.span)
        rounds = blocks[-1] // count + 1
        firsts = rng.permuted(np.tile(np.arange(scenario.units), (runs, rounds, 1)), axis=2).swapaxes(1, 2)
        places = (firsts[..., blocks // count] + blocks) % count
        arms = rng.permuted(np.tile(np.arange(count), (runs, 1)), axis=1)  # so that no arm always has the odd unit
        return arms[np.arange(runs)[:, None, None], places]

    def applied(self, rng: np.random.Generator, batch: Batch) -> tuple[Batch, Ints]:
        """The batch without the finds of the animals that were spared, and each unit's arm as [run, unit, night]."""
        seasons = batch.seasons
        arms = self._arms(rng, len(seasons.starts), batch.scenario)
        nights = np.floor(seasons.times).astype(np.int64)
        of_finds = arms.reshape(-1, arms.shape[2])[seasons.units, nights.clip(0)] * (nights >= 0)
        died = rng.random(nights.size) >= np.array([0, *self.reductions])[of_finds]
        return replace(batch, seasons=seasons.keeping(died)), arms
