"""All that one estimate worked out, from which its total and its tables are made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acmest.area.result import AreaFit
from acmest.checks import Floats, Ints
from acmest.fitting.models.base import PartDraws, PartModel
from acmest.fitting.selection.classes import ClassFitter
from acmest.fitting.uncertainty.draws import central_interval
from acmest.records.season import Finds
from acmest.records.site import Site
from acmest.site.death_rates import DeathRates
from acmest.site.detection import Detector
from acmest.site.draws import AreaDraws, Luck, SiteDraws
from acmest.site.members import behind_no_find, class_weights
from acmest.site.models import SiteModels
from acmest.site.survey import Survey
from acmest.site.timeline import Timeline
from acmest.site.unsearched import Unsearched


def summary(found: Any, point: Any, draws: Floats, level: float) -> dict[str, Any]:
    low, high = central_interval(draws, level)
    return {"found": found, "point": point, "median": np.median(draws, axis=-1), "low": low, "high": high}


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteRun:
    """Detection and the draws are those of the searched units. `unsearched` extends them to the site."""

    survey: Survey  # of the finds selected
    models: SiteModels
    parameters: dict[PartModel, PartDraws]
    area: AreaFit | None  # where the shares were fitted
    areas: AreaDraws | None
    arrivals: str  # "even", "fitted" or "table"
    rates: dict[int, DeathRates]  # of each class whose deaths are not even
    draws: SiteDraws
    unseen: Floats  # [class, replicate]: the detection of the deaths that left no find
    unsearched: Unsearched
    luck: Luck

    @property
    def fitter(self) -> ClassFitter:
        return self.models.fitter

    @property
    def site(self) -> Site:
        return self.survey.site

    @property
    def finds(self) -> Finds:
        return self.survey.finds

    @property
    def detectors(self) -> list[Detector]:
        return self.survey.detectors

    @property
    def timeline(self) -> Timeline:
        return self.survey.timeline

    @property
    def stratum_classes(self) -> Ints:
        return self.survey.stratum_classes

    @property
    def seed(self) -> int:
        return self.luck.seed

    @property
    def replicates(self) -> int:
        return self.draws.detection.shape[1]

    @cached_property
    def find_visits(self) -> Ints:
        return self.site.schedule.visits(self.finds.units, self.finds.days)

    def arrival_visits(self, finds: Ints, positions: NDArray[np.integer]) -> Ints:
        """The visits at some positions, each on the track of a find."""
        visits = self.find_visits[finds]
        return visits + positions - self.timeline.visit_positions(visits)

    @property
    def sizes(self) -> list[str]:
        return [self.site.sizes[number] for number in self.survey.classes]

    @cached_property
    def points(self) -> Floats:
        """Each stratum's expected deaths on the whole site."""
        return np.array([detector.expected.deaths.sum() for detector in self.detectors]) / self.unsearched.fraction

    @cached_property
    def class_weights(self) -> Floats:
        """[class, stratum]"""
        return class_weights(self.stratum_classes, self.points)

    @cached_property
    def half(self) -> Floats:
        """The deaths behind the prior's half carcass."""
        return behind_no_find(self.luck.stream("half"), self.unseen.min(axis=0))

    @cached_property
    def searched_total(self) -> Floats:
        return self.draws.total_of_strata.sum(axis=0) + self.half

    @cached_property
    def total(self) -> Floats:
        return self.unsearched.with_searched(self.luck.stream("unsearched"), self.searched_total)

    def strata_of(self, sizes: list[str]) -> NDArray[np.bool_]:
        return np.isin(self.stratum_classes, [self.site.sizes.index(size) for size in sizes])

    def class_total(self, sizes: list[str]) -> Floats:
        """The draws of some classes together, on the whole site."""
        if sizes == self.sizes:
            return self.total
        rng = self.luck.stream("classes", sizes)
        half = behind_no_find(rng, self.unseen[np.isin(self.sizes, sizes)].min(axis=0))
        return self.unsearched.with_searched(rng, self.draws.total_of_strata[self.strata_of(sizes)].sum(axis=0) + half)

    def of_classes(self, sizes: list[str], level: float) -> dict[str, Any]:
        """The total of some classes."""
        strata = self.strata_of(sizes)
        found = np.array([detector.finds.size for detector in self.detectors])[strata].sum()
        return summary(found, self.points[strata].sum(), self.class_total(sizes), level)
