"""The persistence likelihood. A point is (slope, offset, unused), with z = slope·(log t - origin) - offset."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from acmest.checks import Floats
from acmest.errors import InputError
from acmest.fitting.likelihood.part import Packed, Part, PartFit, distinct, padded
from acmest.kernels.guesses import LEAST_SLOPE, MOST_SLOPE, USUAL_SLOPE
from acmest.kernels.lanes import WIDTH
from acmest.model.families import Exponential, Family, parameter_names
from acmest.records.histories import Histories, Removals

MOST_OFFSET = 30.0
_MOST_CENTRE = 680.0


class PersistencePart(Part):
    role = "persistence"
    first_slot = 0

    histories: Removals

    def __init__(self, histories: Removals, family: type[Family], fixed: Mapping[str, float]) -> None:
        super().__init__(family, parameter_names(family), fixed)
        self.histories = histories
        self.spread, self.location = ("sigma", "mu") if "mu" in self.names else ("shape", "rate")
        self.longest_stay = float(histories.last_present.max(initial=0))
        self.earliest_absence = float(histories.first_absent.min(initial=math.inf))
        if self.longest_stay == 0 and self.earliest_absence == math.inf:
            raise InputError(
                "No trial carcass was seen or missed after its placement, so persistence is unknown. Add the checks."
            )
        self.keys = histories.keys()
        examples, slots = distinct(self.keys)
        self.packed = self.pack(histories.take(examples), 1)
        self.slots = np.where((histories.last_present > 0) | np.isfinite(histories.first_absent), slots, -1)
        self.packed.weights[0] = np.bincount(self.slots[self.slots >= 0], minlength=self.packed.weights.size)
        times = np.concatenate([histories.last_present, histories.first_absent])
        self.log_times = np.log(np.sort(times[(times > 0) & np.isfinite(times)]))
        self._diagnose()
        self._set_box()

    def _diagnose(self) -> None:
        """The imagined histories are: removed before the longest stay, and still there at the earliest absence."""
        possible = np.array([self.longest_stay > 0, self.earliest_absence < math.inf])
        spread_free = self.family is not Exponential and self.spread not in self.held
        self.lendable = possible & (self.location not in self.held or spread_free)
        self.one_way = np.zeros(2, dtype=bool)
        self.unbounded = np.zeros(2, dtype=bool)
        if not self.lendable.any():
            return
        if spread_free and (not possible.all() or self.log_times[0] == self.log_times[-1]):
            self.held[self.spread] = 1.0
        held = f" {self.spread.capitalize()} is held at 1." if self.held != self.fixed else ""
        if not possible[1]:
            self.one_way = possible
            self.notes.append(
                f"No carcass was removed, so the trial cannot identify {self.location}: "
                f"the fit has none ever removed, and the intervals allow for half a removal.{held} "
                "Run the trial for longer, or fix the parameters."
            )
        elif not possible[0]:
            self.one_way = self.unbounded = possible
            self.notes.append(
                f"Every carcass was gone by its first check, so the trial cannot identify {self.location}, "
                "and detection may be as low as zero. "
                "Check carcasses sooner after placing them, pool classes, or fix the parameters."
            )
        elif held:
            self.one_way = possible  # as for the exponential, which is the same model
            self.notes.append(
                f"Every check was at one age, so the trial cannot identify {self.spread}.{held} Vary the ages."
            )
        elif self.longest_stay <= self.earliest_absence:
            self.one_way = possible
            worst = f", {self.spread} above all" if spread_free else ""
            self.notes.append(
                f"Every carcass could have gone at one age ({self.longest_stay:.3g} to {self.earliest_absence:.3g} "
                f"days), so persistence is poorly identified{worst}. The intervals allow for half a carcass on each "
                "side. Check more often, or place more carcasses."
            )

    def _set_box(self) -> None:
        self.box = np.array([[LEAST_SLOPE, -MOST_OFFSET, 0], [MOST_SLOPE, MOST_OFFSET, 0]])
        self.origin = float(self.log_times.mean())
        if self.family is Exponential or self.spread in self.held:
            spread = self.held.get(self.spread, 1.0)
            self.box[:, 0] = 1 / spread if self.spread == "sigma" else spread
        if self.location in self.held:
            self.origin = self.held["mu"] if self.location == "mu" else -math.log(self.held["rate"])
            self.box[:, 1] = 0

    @property
    def coordinates(self) -> Sequence[str]:
        return self.spread, self.location

    def imagined(self) -> Removals:
        stayed = self.earliest_absence if self.earliest_absence < math.inf else 0.0
        return Removals(np.array([0.0, stayed]), np.array([self.longest_stay or math.inf, math.inf]))

    def undetermined(self, fitted: PartFit) -> list[str]:
        loose = self.longest_stay <= self.earliest_absence or not fitted.interior[0]
        names = [self.location] if self.unbounded.any() else []
        return [*names, self.spread] if loose and self.spread in self.names and self.spread not in self.held else names

    def pack(self, histories: Histories, samples: int) -> Packed:
        assert isinstance(histories, Removals)
        size = len(histories) // samples
        times = np.empty((2, samples, padded(size + 2)))
        times[0] = 0
        times[1] = math.inf
        times[:, :, :size] = np.reshape([histories.last_present, histories.first_absent], (2, samples, size))
        weights = np.zeros(times.shape[1:])
        weights[:, :size] = 1
        outcomes = np.stack([np.isfinite(times[1]), times[0] > 0], axis=-1).astype(float)
        imagined = self.imagined()
        times[0, :, size : size + 2] = imagined.last_present
        times[1, :, size : size + 2] = imagined.first_absent
        with np.errstate(divide="ignore"):
            table = np.log(times).reshape(2, -1, WIDTH).transpose(1, 0, 2).ravel()
        return Packed(table, np.arange(0, table.size + 1, 2 * WIDTH), weights, outcomes, np.array([size, size + 1]))

    def guesses(self) -> Floats:
        """The likelihood has one maximum, so a guess need only be finite. The cautious one always is."""
        slope = float(np.clip(USUAL_SLOPE, *self.box[:, 0]))
        cautious = float(np.clip(LEAST_SLOPE, *self.box[:, 0]))
        return np.array([[slope, 0, 0], [cautious, cautious * (self.log_times[-1] - self.origin), 0]])

    def refit_guesses(self, best: Floats) -> Floats:
        # From a fit at an extreme, a replicate with an imagined history would start where the likelihood underflows.
        return np.vstack([self.guesses(), best]) if self.notes or best[0] > 3 else best[None]

    def parameters(self, points: Floats) -> Floats:
        slope = points[:, 0]
        centre = np.clip(self.origin + points[:, 1] / slope, -_MOST_CENTRE, _MOST_CENTRE)
        if self.location == "mu":
            values = {"mu": centre, "sigma": 1 / slope}
        else:
            values = {"shape": slope, "rate": np.exp(-centre)}
        values |= {name: np.full(slope.size, value) for name, value in self.held.items()}
        return np.column_stack(list(values.values()))

    def as_coefficients(self, points: Floats) -> Floats:
        """The location and the log scale."""
        slope, offset, unused = points.T
        return np.column_stack([self.origin + offset / slope, -np.log(slope), unused])

    def as_points(self, coefficients: Floats) -> Floats:
        location, log_scale, unused = coefficients.T
        slope = np.clip(np.exp(-log_scale), *self.box[:, 0])
        return np.column_stack([slope, slope * (location - self.origin), unused])

    @property
    def coefficient_box(self) -> Floats:
        reach = 0.0 if self.location in self.held else _MOST_CENTRE
        most, least = -np.log(self.box[:, 0])
        return np.array([[self.origin - reach, least, 0], [self.origin + reach, most, 0]])

    def jacobian(self, point: Floats) -> Floats:
        slope, offset = point[:2]
        centre = np.array([-offset / slope**2, 1 / slope, 0])
        if self.location == "mu":
            return np.array([centre, [-1 / slope**2, 0, 0]])
        return np.array([[1, 0, 0], -self.parameters(point[None])[0, 1] * centre])[-len(self.names) :]

    def ranges(self) -> dict[str, tuple[float, float]]:
        slopes = (LEAST_SLOPE, MOST_SLOPE)  # symmetric about 1, so they serve for sigma too
        return {"shape": slopes, "sigma": slopes, "rate": (0.0, math.inf), "mu": (-math.inf, math.inf)}
