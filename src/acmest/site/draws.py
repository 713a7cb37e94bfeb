"""The draws of a site's deaths, from draws of its parameters and area shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from acmest import limits, parallel, randomness
from acmest.checks import Floats, Ints
from acmest.fitting.models import PartDraws, PartModel
from acmest.kernels.lanes import WIDTH
from acmest.kernels.site_draws import draw_deaths
from acmest.records.site import Site
from acmest.site.detection import REPLICATE_RTOL, Detector

_CHUNK = 256


@dataclass(frozen=True, eq=False)
class AreaDraws:
    """One set of shares for each replicate, as multiples of the mean shares."""

    ratios: Floats  # [unit, size, set]
    sets: Ints

    @classmethod
    def of(cls, site: Site, replicates: int, seed: int) -> "AreaDraws | None":
        """Every set is used equally often, in an order that cannot follow the table's."""
        if site.area_draws is None:
            return None
        order = randomness.stream(seed, "area", randomness.digest(site.area_draws)).permutation(
            site.area_draws.shape[2]
        )
        return cls(site.area_draws / site.area[..., None], np.resize(order, replicates))

    def at(self, size: int, replicates: Ints) -> Floats:
        """[unit, replicate]"""
        return self.ratios[:, size, self.sets[replicates]]


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteDraws:
    deaths: Floats  # [find, replicate]
    arrivals: NDArray[np.int32]  # the position of the search that ends each drawn arrival interval
    chances: Floats  # [find, replicate]: each g, padded to whole vectors
    detection: Floats  # [stratum, replicate]: the mean over units and days
    level_detection: Floats  # [stratum, level, replicate]: its parts, at the mean area shares


def behind_finds(rng: np.random.Generator, detection: Floats) -> Floats:
    deaths = np.empty(detection.shape)
    draw_deaths(detection, rng.random(detection.shape), deaths)
    return deaths


def track_ratios(detector: Detector, ratios: Floats) -> Floats:
    """[track, replicate]: the drawn area of each track's units, over its mean."""
    sums, area = detector.timeline.track_sums, detector.area[:, None]
    return sums(area * ratios) / sums(area)


def draw_site(
    detectors: Sequence[Detector],
    parameters: Mapping[PartModel, PartDraws],
    areas: AreaDraws | None,
    purpose: tuple[int, int],
    threads: int | None,
) -> SiteDraws:
    timeline, replicates = detectors[0].timeline, len(next(iter(parameters.values())).coefficients)
    finds, width = sum(detector.finds.size for detector in detectors), replicates + -replicates % WIDTH
    models = len(detectors) * timeline.level_count
    limits.require_within(
        models * width, limits.SITE_DRAWS, "Distinct models times replicates", "Round the covariates."
    )
    deaths, chances, arrivals = np.empty((finds, width)), np.empty((finds, width)), np.empty((finds, width), np.int32)
    detection, by_level = np.empty((len(detectors), width)), np.empty((len(detectors), timeline.level_count, width))

    def run(task: tuple[int, int, int]) -> None:
        number, start, stop = task
        detector, rng = detectors[number], randomness.stream(*purpose, number, start)
        if start == 0:
            _ = detector.expected  # cached now, while other threads are inside kernels
        own = np.minimum(np.arange(start, stop), replicates - 1)
        coefficients = [parameters[model].coefficients[own] for model in detector.stratum.models]
        out, _ = detector.arrivals(coefficients, rng.random((detector.finds.size, own.size)), REPLICATE_RTOL)
        by_level[number, :, start:stop] = detector.by_level(out.sums)
        chance, sums = out.detection * detector.coverage[:, None], out.sums
        if areas:
            ratios = areas.at(detector.stratum.size, own)
            chance *= ratios[detector.units]
            sums = sums * track_ratios(detector, ratios)[timeline.bucket_tracks]
        arrivals[detector.finds, start:stop], detection[number, start:stop] = out.positions, sums.sum(axis=0)
        chances[detector.finds, start:stop], deaths[detector.finds, start:stop] = chance, behind_finds(rng, chance)

    chunk = _CHUNK if timeline.days.size < 10_000 else _CHUNK // 2  # a task stays short enough for Ctrl-C
    spans = parallel.spans(width, chunk)
    parallel.run_all(run, [(number, *span) for number in range(len(detectors)) for span in spans], threads)
    return SiteDraws(
        deaths=deaths[:, :replicates],
        arrivals=arrivals[:, :replicates],
        chances=chances,
        detection=detection[:, :replicates],
        level_detection=by_level[..., :replicates],
    )
