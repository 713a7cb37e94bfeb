"""The discovery likelihood. A point is the proficiency's two parameters, then the bleed-through."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from acmest.checks import Floats
from acmest.errors import InputError, option
from acmest.fitting.likelihood.part import Packed, Part, PartFit, distinct, padded
from acmest.kernels.guesses import ACCOUNTS, LEAST_BLEED, Sightings, discovery_guess, risks_ridge, rival_account
from acmest.kernels.lanes import WIDTH
from acmest.kernels.likelihood import SEARCH_ROWS, pack_searches
from acmest.model.families import AgeDecay, Family, Logistic, SearchDecay, parameter_names
from acmest.records.histories import Histories, Searches

_RANGES: dict[type[Family], tuple[tuple[float, float], ...]] = {
    AgeDecay: ((0.0, 30.0), (0.0, 20.0)),
    Logistic: ((-30.0, 30.0), (0.0, 20.0)),
    SearchDecay: ((1e-13, 1.0), (0.0, 1.0)),
}
_IMAGINED = 3  # histories: a find, a miss, and a miss that the next search makes good
_NO_FADE = {"b": 0.0, "k": 1.0, "bleed_through": 1.0, "heterogeneity": 0.0}


def _middle(values: Floats) -> float:
    return float(np.sort(values)[values.size // 2]) if values.size else 0.0


class DiscoveryPart(Part):
    role = "proficiency"
    first_slot = _IMAGINED
    last_names: tuple[str, ...] = ("bleed_through",)

    histories: Searches

    def __init__(self, histories: Searches, family: type[Family], fixed: Mapping[str, float]) -> None:
        super().__init__(family, [*parameter_names(family), *self.last_names], fixed)
        self.histories = histories
        if family is SearchDecay:  # age plays no part, so more histories are equal
            histories = Searches(histories.offsets, np.zeros_like(histories.ages), histories.flags)
        if not histories.ages.size and not self.fixed.keys() >= set(self.names[:3]):
            raise InputError(
                f"No trial carcass was there for a search, so the trial cannot identify {self.names[0]}, "
                f"{self.names[1]} or bleed_through. "
                "Search sooner after placing carcasses, pool classes, or fix the parameters."
            )
        is_first = histories.ranks == 0
        self.first_age = _middle(histories.ages[is_first])
        self.usual_gap = _middle(np.diff(histories.ages)[~is_first[1:]])
        self.keys = histories.keys()
        examples, slots = distinct(self.keys)
        self.packed = self.pack(histories.take(examples), 1)
        self.slots = np.where(histories.lengths > 0, slots + _IMAGINED, -1)
        self.packed.weights[0] = np.bincount(self.slots[self.slots >= 0], minlength=self.packed.weights.size)
        self._diagnose()
        # Finds after a miss are few, and resampling cannot make up one that a trial lacks. Without this, 90% intervals
        # from 30 carcasses can cover 83%, and a trial with no such find would give B the interval [0, 0].
        self.late_find = None if "bleed_through" in self.held else 2
        spans = self.ranges() | {name: (value, value) for name, value in self.held.items()}
        self.box = np.array(list(spans.values())).T.copy()

    def _hold(self, *names: str) -> str:
        """Hold those of `names` that are free at no fading, and say so."""
        free = [name for name in names if name not in self.held]
        self.held.update({name: _NO_FADE[name] for name in free})
        return " and ".join(f"{name} (held at {_NO_FADE[name]:g})" for name in free)

    def _diagnose(self) -> None:
        """The two outcomes that a sample can lack are a find and a miss."""
        level, fade, bleed = self.names[:3]
        searches = self.histories
        self.lendable = np.full(2, level not in self.held)
        self.one_way = self.lendable & [not searches.flags.any(), searches.flags.all()]
        self.unbounded = self.one_way & [True, False]
        repeated = searches.lengths.max(initial=0) > 1
        if self.one_way.any():
            unknown = ", ".join(filter(None, [level, self._hold(fade, bleed)]))
            self.notes.append(
                f"No carcass was found, so the trial cannot identify {unknown}, and detection may be as low as zero. "
                "Place more carcasses, pool classes, or fix the parameters."
                if self.one_way[0]
                else f"Every search found its carcass, so the trial cannot identify {unknown}: the fit has searchers "
                "miss nothing, and the intervals allow for half a miss. Place more carcasses, in harder cover."
            )
        elif not repeated:
            one_age = np.unique(searches.ages).size <= 1
            if self.family is SearchDecay and fade not in self.held:
                raise InputError(
                    "Each carcass had one search, so the trial cannot identify k. Fix it from another study, "
                    f"with {option('fixed', {'k': 0.67})}, or leave missed carcasses out for more searches."
                )
            held = self._hold(fade, bleed) if one_age else self._hold(bleed)
            if held:
                self.notes.append(
                    f"Each carcass had one search, so the trial cannot identify {held}. "
                    "That gives the lowest mortality. "
                    "Fix values from another study, or leave carcasses out for more searches."
                )

    def imagined(self) -> Searches:
        ages = self.first_age + np.array([0, 0, 0, self.usual_gap])
        return Searches(np.array([0, 1, 2, 4]), ages, np.array([True, False, False, True]))

    @property
    def risks_ridge(self) -> bool:
        if self.late_find is None or self.names[1] in self.held:
            return False
        searches = self.histories
        is_first = searches.ranks == 0
        found_late = np.unique(np.cumsum(is_first)[searches.flags & ~is_first]).size
        return risks_ridge(self.family.code, found_late, bool(np.ptp(searches.ages[is_first])))

    def undetermined(self, fitted: PartFit) -> list[str]:
        """With no find after a first search, fading and lost carcasses look alike, unless first ages vary."""
        level, fade = self.names[:2]
        searches = self.histories
        names = [level] if self.unbounded.any() else []
        if fade in self.held or searches.flags[searches.ranks > 0].any():
            return names
        if self.family is SearchDecay:
            return names if "bleed_through" in self.held else [*names, fade]
        return names if np.ptp(searches.ages[searches.ranks == 0]) else [*names, fade]

    def pack(self, histories: Histories, samples: int) -> Packed:
        """The imagined histories come first, beside the other short ones: a block is as long as its longest."""
        assert isinstance(histories, Searches)
        size = len(histories) // samples
        lengths = np.zeros((samples, padded(size + _IMAGINED)), dtype=np.int64)
        real = slice(_IMAGINED, size + _IMAGINED)
        lengths[:, :_IMAGINED] = (1, 1, 2)
        lengths[:, real] = histories.lengths.reshape(samples, size)
        slots = np.arange(lengths.size).reshape(lengths.shape)
        starts = np.concatenate([[0], np.cumsum(lengths.reshape(-1, WIDTH).max(axis=1))]) * SEARCH_ROWS * WIDTH
        table = np.zeros(starts[-1])
        outcomes = np.zeros((lengths.size, 2))
        imagined = self.imagined()
        if samples > 1:
            imagined = imagined.take(np.arange(samples * _IMAGINED) % _IMAGINED)
        for each, places in ((imagined, slots[:, :_IMAGINED]), (histories, slots[:, real])):
            pack_searches(each.offsets, each.ages, each.flags, places.ravel(), starts, table, outcomes)
        weights = (lengths > 0).astype(float)
        weights[:, :_IMAGINED] = 0
        return Packed(table, starts, weights, outcomes.reshape(samples, -1, 2), np.arange(2))

    @cached_property
    def _sightings(self) -> Sightings:
        searches = self.histories
        return Sightings(searches.flags.size, int(searches.flags.sum()), float(np.sort(searches.ages).sum()))

    def guesses_for(self, accounts: Iterable[tuple[float, float]]) -> Floats:
        return np.array([discovery_guess(self.family.code, self._sightings, account) for account in accounts])

    def guesses(self) -> Floats:
        return self.guesses_for(ACCOUNTS)

    def refit_guesses(self, best: Floats) -> Floats:
        if self.late_find is not None:
            best = np.array([best[0], best[1], max(best[2], LEAST_BLEED)])
        if self.notes:
            return np.vstack([self.guesses_for([(0.3, 0.9)]), best])
        if self.names[1] in self.held or "bleed_through" in self.held:
            return best[None]
        return np.vstack([best, self.guesses_for([rival_account(best[2])])])

    def parameters(self, points: Floats) -> Floats:
        return points

    def jacobian(self, point: Floats) -> Floats:
        return np.eye(3)

    def ranges(self) -> dict[str, tuple[float, float]]:
        return dict(zip(self.names[:3], (*_RANGES[self.family], (0.0, 1.0)), strict=True))
