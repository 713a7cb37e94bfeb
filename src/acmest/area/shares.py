"""From distances and the user's choices to each class's fall, and each unit's area share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from acmest.area.falls import AVERAGE, BEST, Fall, FittedFall, GivenFall, checked_choice
from acmest.area.placing import misfit, placed_in_bins
from acmest.area.result import AreaFit, ClassShares, shares_of
from acmest.area.sample import Visibility, as_equal_turbines, by_layout
from acmest.checks import Floats
from acmest.display import percent, plural, titled
from acmest.errors import InputError, listing, option
from acmest.records.distances import Distances, tiny_share_warning
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance
from acmest.records.settings import for_class

_FEWEST_FINDS = 5
_FEW_FINDS = 30
_MUCH_BEYOND = 0.1
_ALL = "all"
_PLACINGS = 5
_LEAST_MISFIT = 0.25  # many finds rule out even a distribution that is close enough
_RULED_OUT = 1e-3
_FEET_LIKE = 75.0  # metres: a median that few turbines' carcasses reach


class Searching(Protocol):
    """What a site's trials tell of how one class was searched for."""

    def effort(self, size: int) -> Floats:
        """Each unit's relative chance of a find, if all its ground were searched."""

    def visibility(self, size: int) -> Visibility: ...


@dataclass(frozen=True)
class EvenSearching:
    """Without trials, all units and all finds count alike."""

    distances: Distances
    turbines: Floats | float = 1.0  # how many each plot stands for

    def effort(self, size: int) -> Floats:
        return np.ones(len(self.distances.plots.units)) * self.turbines

    def visibility(self, size: int) -> Visibility:
        return Visibility.alike(int(np.count_nonzero(self.distances.classes == size)))


@dataclass(kw_only=True)
class ShareFitter:
    """Fits each class's fall, and gathers the warnings. `family` and `borrow` may be by class."""

    distances: Distances
    family: object
    borrow: object
    equal_turbines: bool
    replicates: int
    seed: int
    searching: Searching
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
        distances = self.distances
        size = distances.sizes[number]
        given = option("area_family", {size: "weibull(SHAPE, SCALE)"} if size else "weibull(SHAPE, SCALE)")
        others = np.bincount(distances.classes, minlength=len(distances.sizes)) * (
            np.arange(len(distances.sizes)) != number
        )
        if others.max() < _FEWEST_FINDS:
            return f"Give a distribution from another study, as in {given}."
        lender = option("borrow", {size: distances.sizes[others.argmax()]})
        return (
            f"Borrow the distances of a class that falls alike, as in {lender}, or give a distribution, as in {given}."
        )

    def _fall_of(self, distances: Distances, sizes: list[int], choice: str, equal_turbines: bool) -> FittedFall:
        """Finds in bins are placed by one fit, and the next is fitted to those places."""

        def fitted(placed: Distances) -> FittedFall:
            if equal_turbines:
                sample = as_equal_turbines(placed, {size: self.searching.effort(size) for size in sizes})
            else:
                sample = by_layout(placed, {size: self.searching.visibility(size) for size in sizes})
            return FittedFall(sample, choice, self.replicates, self.seed)

        if distances.ends is None:
            return fitted(distances)
        fall = fitted(placed_in_bins(distances, np.ones(distances.plots.rings)))
        for _ in range(_PLACINGS):
            if fall.used.size:
                fall = fitted(placed_in_bins(distances, fall.point_in_rings(distances.plots.rings)))
        return fall

    def _fall(self, number: int, lenders: tuple[int, ...], choice: str) -> FittedFall:
        """Where no layout alone shows how carcasses thin out, only a comparison between turbines can."""
        distances = self.distances
        sizes = [size for size in lenders if size in distances.classes]
        if not self.equal_turbines:
            fall = self._fall_of(distances, sizes, choice, equal_turbines=False)
            if fall.used.size:
                return fall
            note = (
                "The distances within each plot layout do not show how carcasses thin out, so the area shares take all "
                "turbines to kill equally, and all finds to be equally easy to see. If not, they may be far off. "
                "Search some plots farther out."
            )
            self.notes.append(titled(distances.sizes[number], note))
        return self._fall_of(distances, sizes, choice, equal_turbines=True)

    def _contradiction(self, number: int, fall: GivenFall) -> list[str]:
        finds = np.flatnonzero(self.distances.classes == number)
        if finds.size < _FEWEST_FINDS:
            return []
        gap = misfit(self.distances, finds, fall.in_rings(self.distances.plots.rings)[0])
        # Massart's bound on the chance of so large a gap, under the distribution
        if gap < _LEAST_MISFIT or 2 * np.exp(-2 * finds.size * gap**2) > _RULED_OUT:
            return []
        return [
            f"The {finds.size:,} distances in {self.distances.source} contradict {fall.words}, so the area shares are "
            "likely far off. Check that it is in metres, and that a gamma or a Weibull has its scale and not its rate; "
            f"or leave out {option('area_family')}, to fit the distances."
        ]

    def _fitted(self, number: int, lenders: tuple[int, ...], choice: str) -> FittedFall:
        if (lenders, choice) in self._falls:
            return self._falls[lenders, choice]
        size = self.distances.sizes[number]
        found = int(np.isin(self.distances.classes, lenders).sum())
        place = f"{self.distances.source}{f', class {size}' if size else ''}"
        if found < _FEWEST_FINDS:
            raise InputError(
                f"{place}: with {plural(found, 'distance')}, the area shares cannot be fitted. {self._remedies(number)}"
            )
        fall = self._fall(number, lenders, choice)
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
        notes = []
        counts = np.bincount(fall.sample.rings)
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
        distances = self.distances
        sizes = distances.sizes
        lenders = self._lenders(number)
        choice = checked_choice(for_class("family", self.family, sizes[number], sizes))
        fall: Fall
        if isinstance(choice, GivenFall):
            if lenders != (number,) and isinstance(self.borrow, Mapping):
                raise InputError(
                    titled(sizes[number], "It both borrows distances and is given a distribution. Drop one.")
                )
            fall = choice
            basis = f"{choice.words}, as given and taken as exact"
            self.notes.append(
                titled(sizes[number], f"The area shares come from {basis}: no interval allows for its error.")
            )
            self.notes += [titled(sizes[number], note) for note in self._contradiction(number, fall)]
        else:
            fall = self._fitted(number, lenders, choice)
            basis = f"{fall.words}, fitted to {fall.sample.rings.size:,} distances"
            if lenders != (number,):
                lender = "all classes together" if len(lenders) > 1 else f"class {sizes[lenders[0]]}"
                basis += f" borrowed from {lender}"
                self.notes.append(
                    titled(
                        sizes[number],
                        f"It borrows the distances of {lender}. The intervals take the two to fall alike.",
                    )
                )
            if fall.sample.is_weighted:
                basis += ", each weighted by how hard its carcass was to see"
        point, draws = shares_of(fall, distances.plots.ring_shares, self.replicates)
        beyond = 1 - fall.cdf(np.array([distances.plots.rings], dtype=float)).item()
        if beyond > _MUCH_BEYOND:
            note = (
                f"An estimated {percent(round(beyond, 2))} of carcasses fall beyond {distances.plots.rings} m, "
                "where no plot reaches. No data bear on that figure, so the area shares may be far off. "
                "Search some plots farther out."
            )
            self.notes.append(titled(sizes[number], note))
        self.notes += [titled(sizes[number], note) for note in tiny_share_warning(distances.plots.source, point)]
        found = np.bincount(distances.units[distances.classes == number], minlength=point.size)
        return ClassShares(fall=fall, basis=basis, beyond=beyond, found=found, point=point, draws=draws)

    def fit(self, numbers: Sequence[int], provenance: Provenance) -> AreaFit:
        classes = {self.distances.sizes[number]: self._class_shares(number) for number in numbers}
        noted = provenance + Provenance(warnings=tuple(self.notes))
        heading = self.distances.unit_heading or "Turbine"
        return AreaFit(
            plots=self.distances.plots, classes=classes, seed=self.seed, provenance=noted, unit_heading=heading
        )
