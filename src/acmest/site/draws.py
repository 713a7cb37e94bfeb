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

_CHUNK, _DRAWS_IN_TASK = 256, 2**17
_MOST_SINGLE = 1e38  # in 32 bits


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
    """The two arrays with a value for each find and replicate set the memory of an estimate, so they are narrow."""

    deaths: NDArray[np.float32]  # [find, replicate]
    lags: NDArray[np.uint16]  # the searches between each drawn arrival and its find
    total_of_strata: Floats
    named_total: Floats  # of all deaths, drawn again under the site's name in a fleet; else 0
    detection: Floats  # [stratum, replicate]: the mean over units and days
    level_detection: Floats  # [stratum, level, replicate]: its parts, at the mean area shares
    worth: Floats | None  # under a posterior: each find's median of 1/g


def behind_finds(uniforms: Floats, detection: Floats) -> Floats:
    deaths = np.empty(detection.shape)
    draw_deaths(detection, uniforms, deaths)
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
    *,
    posterior: bool,
    member: str | None,
) -> SiteDraws:
    """`member` names the site in a fleet, where sites with equal data must not share their luck."""
    timeline, replicates = detectors[0].timeline, len(next(iter(parameters.values())).coefficients)
    finds, width = sum(detector.finds.size for detector in detectors), replicates + -replicates % WIDTH
    models = len(detectors) * timeline.level_count
    limits.require_within(
        models * width, limits.SITE_DRAWS, "Distinct models times replicates", "Round the covariates."
    )
    deaths, lags = np.empty((finds, width), np.float32), np.empty((finds, width), np.uint16)
    worth, (totals, named, detection) = (
        np.empty((finds * posterior, width), np.float32),
        np.zeros((3, len(detectors), width)),
    )
    by_level = np.empty((len(detectors), timeline.level_count, width))

    def run(task: tuple[int, int, int]) -> None:
        number, start, stop = task
        detector, rng, span = detectors[number], randomness.stream(*purpose, number, start), slice(start, stop)
        if start == 0:
            _ = detector.expected  # cached now, while other threads are inside kernels
        own = np.minimum(np.arange(start, stop), replicates - 1)
        coefficients = [parameters[model].coefficients[own] for model in detector.stratum.models]
        uniforms = rng.random((detector.finds.size, own.size))
        out, _ = detector.arrivals(coefficients, uniforms, REPLICATE_RTOL, with_worth=posterior)
        by_level[number, :, span] = detector.by_level(out.sums)
        coverage, sums = detector.coverage[:, None], out.sums
        if areas:
            ratios = areas.at(detector.stratum.size, own)
            coverage = coverage * ratios[detector.units]
            sums = sums * track_ratios(detector, ratios)[timeline.bucket_tracks]
        if posterior:
            worth[detector.finds, span] = np.minimum(out.worth.reshape(uniforms.shape) / coverage, _MOST_SINGLE)
        chance = np.multiply(out.detection, coverage, out=out.detection)
        drawn = behind_finds(rng.random(out=uniforms), chance)
        totals[number, span], detection[number, span] = drawn.sum(axis=0), sums.sum(axis=0)
        deaths[detector.finds, span], lags[detector.finds, span] = np.minimum(drawn, _MOST_SINGLE, out=drawn), out.lags
        if member is not None:
            again = randomness.stream(*purpose, member, number, start).random(out=uniforms)
            named[number, span] = behind_finds(again, chance).sum(axis=0)

    def spans(detector: Detector) -> list[tuple[int, int]]:
        """A task stays small in memory, and short enough for Ctrl-C."""
        size = max(detector.finds.size, timeline.days.size // 8)
        return parallel.spans(width, WIDTH * min(max(_DRAWS_IN_TASK // (WIDTH * size + 1), 1), _CHUNK // WIDTH))

    parallel.run_all(run, [(number, *span) for number, own in enumerate(detectors) for span in spans(own)], threads)
    return SiteDraws(
        deaths=deaths[:, :replicates],
        lags=lags[:, :replicates],
        total_of_strata=totals[:, :replicates],
        named_total=named.sum(axis=0)[:replicates],
        detection=detection[:, :replicates],
        level_detection=by_level[..., :replicates],
        worth=np.median(worth[:, :replicates], axis=1, overwrite_input=True).astype(float) if posterior else None,
    )
