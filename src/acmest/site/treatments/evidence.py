"""What a comparison is given, by a real site or a simulated one, and what it gives back."""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.lanes import WIDTH
from acmest.site.run import SiteRun
from acmest.site.treatments.ratios import Ratio


class Finds(NamedTuple):
    """Those of one stratum, in order of position, with the model of how they came to be found."""

    families: tuple[int, int]
    point: Floats  # [level, parameter, 1]
    replicates: Floats  # [level, parameter, replicate]
    units: Ints
    positions: Ints
    area: Floats  # each unit's share
    area_ratios: Floats | None = None  # [unit, replicate], where those are uncertain


class Contrast(NamedTuple):
    """Each array has an item for each arm. The control has no ratio."""

    ratios: list[Ratio]
    control_rate: float  # deaths at one unit in one night
    shares: list[Floats]  # for each stratum, [find, arm]: the chance that it died under that arm

    @property
    def found(self) -> Floats:
        return np.concatenate(self.shares).sum(axis=0)


def in_whole_vectors(draws: Floats) -> Floats:
    """Along the last axis, with the last draw repeated."""
    size = draws.shape[-1]
    return draws.take(np.minimum(np.arange(size + -size % WIDTH), size - 1), axis=-1)


def finds_of(run: SiteRun, number: int) -> Finds:
    """Of one of an estimate's strata."""
    detector = run.detectors[number]
    persistence, proficiency = models = detector.stratum.models
    return Finds(
        families=(persistence.family.code, proficiency.family.code),
        point=detector.models([model.point[None] for model in models]),
        replicates=detector.models([run.parameters[model].coefficients for model in models]),
        units=detector.units,
        positions=detector.positions,
        area=detector.area,
        area_ratios=run.areas.at(detector.stratum.size, np.arange(run.replicates)) if run.areas else None,
    )
