"""The draws of the deaths at a site's searched units, from draws of its parameters, area shares and rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acmest import limits, parallel, randomness
from acmest.checks import Floats, Ints
from acmest.fitting.models.base import PartDraws, PartModel
from acmest.kernels.lanes import WIDTH
from acmest.kernels.site_draws import draw_deaths
from acmest.kernels.streams import keyed_uniforms
from acmest.records.site import Site
from acmest.site.detection import Detector
from acmest.site.survey import Survey
from acmest.site.tracks import REPLICATE_RTOL

_CHUNK = 1024
_DRAWS_IN_TASK = 2**17
_MOST_SINGLE = 1e38  # in 32 bits


@dataclass(frozen=True, eq=False)
class AreaDraws:
    """One set of shares for each replicate, as multiples of the mean shares."""

    ratios: Floats  # [unit, size, set]
    sets: Ints

    @classmethod
    def of(cls, site: Site, replicates: int, seed: int) -> "AreaDraws | None":
        """A table's sets are used equally often, in an order that cannot follow its own.

        Fitted shares keep their order, since each may lean on its replicate's efficiency.
        """
        if site.area_draws is None:
            return None
        order = np.arange(site.area_draws.shape[2])
        if site.distances is None:
            order = randomness.stream(seed, "area", randomness.digest(site.area_draws)).permutation(order)
        return cls(site.area_draws / site.area[..., None], np.resize(order, replicates))

    def at(self, size: int, replicates: Ints) -> Floats:
        """[unit, replicate]"""
        return self.ratios[:, size, self.sets[replicates]]


class Luck(NamedTuple):
    """What a site's random streams are named by. It holds no find, so a further find changes no other draw."""

    seed: int
    name: int

    @classmethod
    def of(cls, site: Site, seed: int) -> "Luck":
        schedule = site.schedule
        return cls(seed, randomness.digest(schedule.start, *schedule.patterns, schedule.stint_patterns))

    def of_member(self, site: Site, member: str) -> "Luck":
        """In a fleet, sites with equal data must not share their luck."""
        return Luck(self.seed, randomness.digest(self.name, member, site.finds.units, site.finds.days))

    def stream(self, *purpose: object) -> np.random.Generator:
        return randomness.stream(*self, *purpose)

    def fill(self, uniforms: Floats, detector: Detector, purpose: str, first: int) -> Floats:
        """`uniforms` is [find, replicate], from the replicate `first` on."""
        name = randomness.digest(*self, purpose, detector.stratum.size, detector.stratum.title)
        keyed_uniforms(name % 2**63, detector.keys, first, uniforms)
        return uniforms


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """What differs between replicates."""

    parameters: Mapping[PartModel, PartDraws]
    areas: AreaDraws | None = None
    varies_rates: bool = True  # else each replicate has the fitted rates of death

    @property
    def replicates(self) -> int:
        return len(next(iter(self.parameters.values())).coefficients)

    def rates(self, detector: Detector, replicates: Ints) -> Floats | None:
        if detector.rates is None:
            return None
        if self.varies_rates:
            return detector.rates.at(replicates)
        return np.repeat(detector.rates.point[:, None], replicates.size, axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteDraws:
    """The two arrays with a value for each find and replicate set the memory of an estimate, so they are narrow."""

    deaths: NDArray[np.float32]  # [find, replicate]
    lags: NDArray[np.uint16]  # the searches between each drawn arrival and its find
    total_of_strata: Floats
    worth_of_strata: Floats  # the sum of the finds' 1/g, without the luck of the count
    named_total: Floats  # of all deaths, drawn again with the luck of a fleet's member; else 0
    detection: Floats  # [stratum, replicate]: the mean over units and days
    level_detection: Floats  # [stratum, level, replicate]: its parts, at the mean area shares
    worth: Floats | None  # under a posterior: each find's median of 1/g


def behind_finds(uniforms: Floats, detection: Floats) -> Floats:
    deaths = np.empty(detection.shape)
    draw_deaths(detection, uniforms, deaths)
    return deaths


def track_ratios(detector: Detector, ratios: Floats) -> Floats:
    """[track, replicate]: the drawn area of each track's units, over its mean."""
    sums = detector.timeline.track_sums
    area = detector.area[:, None]
    return sums(area * ratios) / sums(area)


def _spans(detector: Detector, width: int) -> list[tuple[int, int]]:
    """A task stays small in memory, and short enough for Ctrl-C."""
    proficiency = detector.stratum.models[1]
    effort = (1 if proficiency.counts_searches else 4) * (8 if proficiency.spec.mixed else 1)
    size = max(detector.finds.size, effort * detector.timeline.days.size // 10)
    return parallel.spans(width, WIDTH * min(max(_DRAWS_IN_TASK // (WIDTH * size + 1), 1), _CHUNK // WIDTH))


def draw_site(
    survey: Survey,
    inputs: Inputs,
    luck: Luck,
    threads: int | None,
    *,
    posterior: bool = False,
    member: Luck | None = None,
) -> SiteDraws:
    detectors = survey.detectors
    timeline = survey.timeline
    replicates = inputs.replicates
    width = replicates + -replicates % WIDTH
    models = len(detectors) * timeline.level_count
    limits.require_within(
        models * width, limits.SITE_DRAWS, "Distinct models times replicates", "Round the covariates."
    )
    deaths = np.empty((len(survey.finds), width), np.float32)
    lags = np.empty(deaths.shape, np.uint16)
    worth = np.empty(deaths.shape, np.float32) if posterior else None
    totals, worths, named, detection = np.zeros((4, len(detectors), width))
    by_level = np.empty((len(detectors), timeline.level_count, width))

    def run(task: tuple[int, int, int]) -> None:
        number, start, stop = task
        detector = detectors[number]
        span = slice(start, stop)
        if start == 0:
            _ = detector.expected  # cached now, while other threads are inside kernels
        chosen = np.minimum(np.arange(start, stop), replicates - 1)
        coefficients = [inputs.parameters[model].coefficients[chosen] for model in detector.stratum.models]
        uniforms = luck.fill(np.empty((detector.finds.size, chosen.size)), detector, "arrival", start)
        out, _ = detector.arrivals(coefficients, uniforms, REPLICATE_RTOL, inputs.rates(detector, chosen))
        by_level[number, :, span] = detector.by_level(out.sums)
        coverage = detector.coverage[:, None]
        sums = out.sums
        if inputs.areas:
            ratios = inputs.areas.at(detector.stratum.size, chosen)
            coverage = coverage * ratios[detector.units]
            sums = sums * track_ratios(detector, ratios)[timeline.bucket_tracks]
        detection[number, span] = sums.sum(axis=0)
        find_worth = np.divide(out.worth, coverage, out=out.worth)
        worths[number, span] = find_worth.sum(axis=0)
        if worth is not None:
            worth[detector.finds, span] = np.minimum(find_worth, _MOST_SINGLE)
        chance = np.multiply(out.detection, coverage, out=out.detection)
        drawn = behind_finds(luck.fill(uniforms, detector, "deaths", start), chance)
        totals[number, span] = drawn.sum(axis=0)
        deaths[detector.finds, span] = np.minimum(drawn, _MOST_SINGLE, out=drawn)
        lags[detector.finds, span] = out.lags
        if member is not None:
            named[number, span] = behind_finds(member.fill(uniforms, detector, "deaths", start), chance).sum(axis=0)

    tasks = [(number, *span) for number, detector in enumerate(detectors) for span in _spans(detector, width)]
    parallel.run_all(run, tasks, threads)
    return SiteDraws(
        deaths=deaths[:, :replicates],
        lags=lags[:, :replicates],
        total_of_strata=totals[:, :replicates],
        worth_of_strata=worths[:, :replicates],
        named_total=named.sum(axis=0)[:replicates],
        detection=detection[:, :replicates],
        level_detection=by_level[..., :replicates],
        worth=None if worth is None else np.median(worth[:, :replicates], axis=1, overwrite_input=True).astype(float),
    )
