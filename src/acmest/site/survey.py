"""Some of a site's finds, with a detector for each of their strata."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from acmest.checks import Floats, Ints
from acmest.display import titled
from acmest.records.season import Finds
from acmest.records.site import Site
from acmest.site.detection import Detector
from acmest.site.strata import Pair, Stratifier


def _hardest(detectors: list[Detector]) -> Detector:
    return min(detectors, key=lambda detector: detector.expected.mean_detection)


class Survey:
    """The detectors of each class in `fits`. With `lead`, they also cover the time before each clearing search.

    A level with no finds is kept only if it is the hardest of its class, since deaths there could have left none.
    """

    def __init__(self, site: Site, finds: Finds, fits: Mapping[int, Pair], lead: bool = False) -> None:
        self.site = site
        self.finds = finds
        self.stratifier = Stratifier(site, finds, fits, lead)
        self.timeline = self.stratifier.timeline
        self.notes: dict[int, list[str]] = {}  # by class
        self.classes: dict[int, list[Detector]] = {size: [] for size in fits}
        positions = self.timeline.visit_positions(site.schedule.visits(finds.units, finds.days))
        for stratum in self.stratifier.strata():
            detector = Detector(self.timeline, stratum, positions, finds.units, site.area[:, stratum.size])
            self.classes[stratum.size].append(detector)
        for size, detectors in self.classes.items():
            if len(detectors) > 1:
                self.classes[size] = self._worth_keeping(detectors)
        self.detectors = [detector for detectors in self.classes.values() for detector in detectors]

    def _worth_keeping(self, detectors: list[Detector]) -> list[Detector]:
        hardest = _hardest(detectors)
        if not any(detector.finds.size for detector in detectors):
            note = (
                f"With no finds to show the mix of levels, detection is that of the hardest: {hardest.stratum.title}."
            )
            self.notes[hardest.stratum.size] = [titled(self.site.sizes[hardest.stratum.size], note)]
        return [detector for detector in detectors if detector.finds.size or detector is hardest]

    @cached_property
    def stratum_classes(self) -> Ints:
        return np.array([detector.stratum.size for detector in self.detectors])

    @cached_property
    def hardest(self) -> Ints:
        """For each class, the number of its stratum that is hardest to find."""
        chosen = [detectors[0] if len(detectors) == 1 else _hardest(detectors) for detectors in self.classes.values()]
        return np.array([self.detectors.index(detector) for detector in chosen])

    def worth(self) -> Floats:
        """Each find's expected deaths at its own unit."""
        finds = np.concatenate([detector.expected.finds for detector in self.detectors])
        deaths = np.concatenate([detector.expected.deaths for detector in self.detectors])
        return np.bincount(finds, deaths, len(self.finds)).astype(float)
