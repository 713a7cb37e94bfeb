"""All that one estimate worked out, from which its total and its tables are made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acmest import randomness
from acmest.area.result import AreaFit
from acmest.checks import Floats, Ints
from acmest.fitting.bootstrap import central_interval
from acmest.fitting.classes import ClassFitter
from acmest.fitting.models import PartDraws, PartModel
from acmest.records.season import Finds
from acmest.records.site import Site
from acmest.site.detection import Detector
from acmest.site.draws import AreaDraws, SiteDraws
from acmest.site.members import behind_no_find, class_weights, member_shares
from acmest.site.timeline import Timeline


def summary(found: Any, point: Any, draws: Floats, level: float) -> dict[str, Any]:
    low, high = central_interval(draws, level)
    return {"found": found, "point": point, "median": np.median(draws, axis=-1), "low": low, "high": high}


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteRun:
    site: Site
    finds: Finds  # those selected
    fitter: ClassFitter
    detectors: list[Detector]
    parameters: dict[PartModel, PartDraws]
    area: AreaFit | None  # where the shares were fitted
    areas: AreaDraws | None
    draws: SiteDraws
    seed: int
    name: int  # of the site's random streams

    @property
    def timeline(self) -> Timeline:
        return self.detectors[0].timeline

    @property
    def replicates(self) -> int:
        return self.draws.detection.shape[1]

    @cached_property
    def find_visits(self) -> Ints:
        return self.site.schedule.visits(self.finds.units, self.finds.days)

    def arrival_visits(self, finds: Ints, positions: NDArray[np.integer]) -> Ints:
        """The visits at some positions, each on the track of a find."""
        own = self.find_visits[finds]
        return own + positions - self.timeline.visit_positions(own)

    @cached_property
    def stratum_classes(self) -> Ints:
        return np.array([detector.stratum.size for detector in self.detectors])

    @property
    def sizes(self) -> list[str]:
        return [self.site.sizes[number] for number in np.unique(self.stratum_classes)]

    @cached_property
    def points(self) -> Floats:
        return np.array([detector.expected.deaths.sum() for detector in self.detectors])

    @cached_property
    def class_weights(self) -> Floats:
        """[class, stratum]"""
        return class_weights(self.stratum_classes, self.points)

    @cached_property
    def fitted_class_detection(self) -> Floats:
        return self.class_weights @ [detector.expected.mean_detection for detector in self.detectors]

    @cached_property
    def class_detection(self) -> Floats:
        """[class, replicate]"""
        return np.einsum("cs,sr->cr", self.class_weights, self.draws.detection)

    def of_classes(self, sizes: list[str], level: float) -> dict[str, Any]:
        """The total of some classes."""
        classes = np.isin(self.sizes, sizes)
        strata = (self.class_weights[classes] > 0).any(axis=0)
        half = behind_no_find(randomness.stream(self.seed, "classes", sizes), self.class_detection[classes].min(axis=0))
        found = np.array([detector.finds.size for detector in self.detectors])[strata].sum()
        return summary(found, self.points[strata].sum(), self.draws.total_of_strata[strata].sum(axis=0) + half, level)

    @cached_property
    def detection(self) -> Floats:
        """Of a death anywhere on the site, in each replicate."""
        shares = member_shares((self.class_weights > 0) @ self.points, self.fitted_class_detection)
        return np.einsum("c,cr->r", shares, self.class_detection)
