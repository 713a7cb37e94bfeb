"""From distances and the user's choices to each class's fall, and each unit's area share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from acmest.area.falls import AVERAGE, BEST, Fall, FittedFall, GivenFall, checked_choice
from acmest.area.result import AreaFit, ClassShares, shares_of
from acmest.checks import Floats
from acmest.display import percent, plural, titled
from acmest.errors import InputError, listing, option
from acmest.records.distances import Distances
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance
from acmest.records.settings import for_class

_FEWEST_FINDS, _FEW_FINDS, _MUCH_BEYOND = 5, 30, 0.1
_ALL = "all"
_FEET_LIKE = 75.0  # metres: a median that few turbines' carcasses reach


def _equal_effort(_: int) -> Any:
    return 1.0


@dataclass(kw_only=True)
class ShareFitter:
    """`family` and `borrow` may be by class. `effort` gives each unit's relative chance of finding one class."""

    distances: Distances
    family: Any
    borrow: Any
    replicates: int
    seed: int
    effort: Callable[[int], Floats] = _equal_effort
    notes: list[str] = field(default_factory=list)
    _falls: dict[tuple[tuple[int, ...], str], FittedFall] = field(default_factory=dict)

    def _lenders(self, number: int) -> tuple[int, ...]:
        """The classes whose distances serve for one."""
        sizes = self.distances.sizes
        if (lender := for_class("borrow", self.borrow, sizes[number], sizes)) is None:
            return (number,)
        known = {_ALL: tuple(range(len(sizes)))} | {level_key(size): (i,) for i, size in enumerate(sizes) if size}
        if level_key(str(lender)) not in known:
            raise InputError(
                f"Cannot borrow the distances of {lender!r}. Choose from: {listing([*filter(None, sizes), _ALL])}."
            )
        return known[level_key(str(lender))]

    def _remedies(self, number: int) -> str:
        own, size = self.distances, self.distances.sizes[number]
        given = option("area_family", {size: "weibull(SHAPE, SCALE)"} if size else "weibull(SHAPE, SCALE)")
        others = np.bincount(own.classes, minlength=len(own.sizes)) * (np.arange(len(own.sizes)) != number)
        if others.max() < _FEWEST_FINDS:
            return f"Give a distribution from another study, as in {given}."
        lender = option("borrow", {size: own.sizes[others.argmax()]})
        return (
            f"Borrow the distances of a class that falls alike, as in {lender}, or give a distribution, as in {given}."
        )

    def _rings(self, lenders: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The exposure and the finds, as [ground, ring]. Classes together weigh in by their finds."""
        own = self.distances
        exposure, counts = np.zeros((2, *own.plots.searched.shape[1:]))
        for number in lenders:
            if (finds := np.flatnonzero(own.classes == number)).size:
                np.add.at(counts, (own.grounds[finds], own.rings[finds]), 1)
                effort = np.broadcast_to(self.effort(number), len(own.plots.units))
                weighted = np.einsum("u,ugr->gr", effort, own.plots.searched)
                exposure += weighted * (finds.size / effort.sum() if len(lenders) > 1 else 1)
        return exposure, counts

    def _fitted(self, number: int, lenders: tuple[int, ...], choice: str) -> FittedFall:
        if (lenders, choice) in self._falls:
            return self._falls[lenders, choice]
        size, found = self.distances.sizes[number], int(np.isin(self.distances.classes, lenders).sum())
        place = f"{self.distances.source}{f', class {size}' if size else ''}"
        if found < _FEWEST_FINDS:
            raise InputError(
                f"{place}: with {plural(found, 'distance')}, the area shares cannot be fitted. {self._remedies(number)}"
            )
        fall = FittedFall(*self._rings(lenders), choice, self.replicates, self.seed)
        if not fall.used.size:
            which = "any family" if choice in (AVERAGE, BEST) else choice
            other = f"Choose {option('area_family', AVERAGE)}." if fall.fits.usable.any() else self._remedies(number)
            raise InputError(
                f"{place}: under {which}, carcasses do not thin out with distance, or the distances are too alike to "
                f"tell. So nothing says how many fall beyond the plots. {other}"
            )
        self.notes += [titled(size, note) for note in self._doubts(number, fall, choice)]
        return self._falls.setdefault((lenders, choice), fall)

    def _doubts(self, number: int, fall: FittedFall, choice: str) -> list[str]:
        notes, counts = [], fall.counts.sum(axis=0)
        if counts.sum() < _FEW_FINDS:
            notes.append(
                f"The area shares rest on only {counts.sum():.0f} distances, so their intervals may be too narrow. "
                + self._remedies(number)
            )
        if not fall.fits.passes[fall.used].any():
            which = "No family of distances passes" if choice in (AVERAGE, BEST) else f"The fitted {choice} fails"
            notes.append(
                f"{which} the screen for plausible tails, so the area shares rest on a doubtful curve. "
                "Search some plots farther out, or give a distribution from another study."
            )
        if (median := np.searchsorted(np.cumsum(counts), counts.sum() / 2)) > _FEET_LIKE:
            notes.append(
                f"Half the carcasses lay over {median} m from the turbine, which is unusual. "
                f"If the distances are in feet, give {option('distance_unit', 'feet')}."
            )
        return notes

    def _class_shares(self, number: int) -> ClassShares:
        own, sizes, lenders = self.distances, self.distances.sizes, self._lenders(number)
        choice = checked_choice(for_class("family", self.family, sizes[number], sizes))
        fall: Fall
        if isinstance(choice, GivenFall):
            if lenders != (number,) and isinstance(self.borrow, Mapping):
                raise InputError(
                    titled(sizes[number], "It both borrows distances and is given a distribution. Drop one.")
                )
            fall, basis = choice, f"{choice.words}, as given and taken as exact"
            self.notes.append(
                titled(sizes[number], f"The area shares come from {basis}: no interval allows for its error.")
            )
        else:
            fall = self._fitted(number, lenders, choice)
            basis = f"{fall.words}, fitted to {fall.counts.sum():,.0f} distances"
            if lenders != (number,):
                lender = "all classes together" if len(lenders) > 1 else f"class {sizes[lenders[0]]}"
                basis += f" borrowed from {lender}"
                self.notes.append(
                    titled(
                        sizes[number],
                        f"It borrows the distances of {lender}. The intervals take the two to fall alike.",
                    )
                )
        point, draws = shares_of(fall, own.plots.ring_shares, self.replicates)
        beyond = 1 - fall.cdf(np.array([own.plots.rings], dtype=float)).item()
        if beyond > _MUCH_BEYOND:
            note = (
                f"An estimated {percent(round(beyond, 2))} of carcasses fall beyond {own.plots.rings} m, where no plot "
                "reaches. No data bear on that figure, so the area shares may be far off. "
                "Search some plots farther out."
            )
            self.notes.append(titled(sizes[number], note))
        found = np.bincount(own.units[own.classes == number], minlength=point.size)
        return ClassShares(fall=fall, basis=basis, beyond=beyond, found=found, point=point, draws=draws)

    def fit(self, numbers: Sequence[int], provenance: Provenance) -> AreaFit:
        classes = {self.distances.sizes[number]: self._class_shares(number) for number in numbers}
        noted = provenance + Provenance(warnings=tuple(self.notes))
        heading = self.distances.unit_heading or "Turbine"
        return AreaFit(
            plots=self.distances.plots, classes=classes, seed=self.seed, provenance=noted, unit_heading=heading
        )
