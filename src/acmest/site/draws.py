"""The draws of a site's total: for each bootstrap replicate, the deaths behind each find, and those behind none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from acmest import parallel, randomness
from acmest.checks import Floats
from acmest.counts.posterior import poisson
from acmest.fitting.bootstrap import replicate_warnings
from acmest.fitting.resampling import Refits, resample
from acmest.kernels.site_draws import draw_deaths
from acmest.kernels.site_terms import LEAST_DETECTION
from acmest.site.detection import REPLICATE_RTOL, Detector
from acmest.site.fits import Cell, SplitFit

_CHUNK = 256


@dataclass(frozen=True, eq=False)
class SiteDraws:
    deaths: Floats  # [find, replicate]
    arrivals: NDArray[np.int32]  # the position of the search that ends each drawn arrival interval
    detection: Floats  # [stratum, replicate]: the mean over units and days
    chances: Floats  # [find, replicate]: each g, padded to whole vectors
    name: int  # of the site's random streams
    refits: dict[tuple[SplitFit, Cell], Refits]
    failures: int
    warnings: list[str]


def behind_finds(rng: np.random.Generator, detection: Floats) -> Floats:
    deaths = np.empty(detection.shape)
    draw_deaths(detection, rng.random(detection.shape), deaths)
    return deaths


def behind_no_find(rng: np.random.Generator, detection: Floats) -> Floats:
    """Poisson(G·(1 - ḡ)/ḡ) with G ~ Gamma(½): the prior's half carcass, which bounds a count of zero."""
    return poisson(
        rng, rng.gamma(0.5, size=detection.shape) * np.maximum(1 / np.maximum(detection, LEAST_DETECTION) - 1, 0)
    )


def stratum_shares(deaths: Floats, detection: Floats) -> Floats:
    """Each stratum's share of expected deaths (last axis), the prior's half carcass being spread evenly over them."""
    expected = deaths + 0.5 / np.maximum(detection, LEAST_DETECTION) / detection.shape[-1]
    return expected / expected.sum(axis=-1, keepdims=True)


def draw_site(
    detectors: Sequence[Detector],
    finds: int,
    replicates: int,
    seed: int,
    name: int,
    threads: int | None,
) -> SiteDraws:
    cells = list(
        dict.fromkeys(
            pair
            for each in detectors
            for own in each.stratum.cells
            for pair in zip(each.stratum.fits, own, strict=True)
        )
    )
    refits = dict(
        zip(
            cells,
            resample([(split.cells[cell], split.names[cell]) for split, cell in cells], replicates, seed, threads),
            strict=True,
        )
    )
    models = [detector.models(lambda split, cell: refits[split, cell].parameters) for detector in detectors]
    width = models[0].shape[2]
    deaths, arrivals = np.empty((finds, width)), np.empty((finds, width), dtype=np.int32)
    detection, chances = np.empty((len(detectors), width)), np.empty((finds, width))

    def run(task: tuple[int, int, int]) -> None:
        number, start, stop = task
        detector, rng = detectors[number], randomness.stream(seed, name, number, start)
        if start == 0:
            _ = detector.expected  # cached now, while other threads are inside kernels
        uniforms = rng.random((detector.finds.size, stop - start))
        out, _ = detector.arrivals(np.ascontiguousarray(models[number][:, :, start:stop]), uniforms, REPLICATE_RTOL)
        arrivals[detector.finds, start:stop], detection[number, start:stop] = out[0, :-1], out[1, -1]
        chances[detector.finds, start:stop] = own = out[1, :-1] * detector.coverage[:, None]
        deaths[detector.finds, start:stop] = behind_finds(rng, own)

    chunk = _CHUNK if detectors[0].days.size < 10_000 else _CHUNK // 2  # a task stays short enough for Ctrl-C
    parallel.run_all(
        run, [(number, *span) for number in range(len(detectors)) for span in parallel.spans(width, chunk)], threads
    )
    notes = [
        f"Class {split.titles[cell]}, " * bool(split.titles[cell]) + f"{split.role}: {note}"
        for (split, cell), each in refits.items()
        for note in replicate_warnings(each.converged, each.adjusted)
    ]
    failures = int(np.count_nonzero(~np.all([each.converged for each in refits.values()], axis=0)))
    return SiteDraws(
        deaths[:, :replicates],
        arrivals[:, :replicates],
        detection[:, :replicates],
        chances,
        name,
        refits,
        failures,
        notes,
    )
