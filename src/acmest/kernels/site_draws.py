"""The draws behind a site's total. The lanes are bootstrap replicates, and the arguments those of `site_terms`."""

from typing import NamedTuple

from acmest.checks import Floats, Ints
from acmest.kernels.elementary import log, log_positive
from acmest.kernels.jit import kernel
from acmest.kernels.lanes import WIDTH, any_lane, at_least, floor, load, splat, store, where
from acmest.kernels.site_terms import Intervals, Workspace, site_terms, term_of

LEAST_TERM = 1e-200  # so that a find which the model rules out stays in its own interval


class Targets(NamedTuple):
    finds: Ints  # sorted rows of (position, intervals of its schedule up to it)
    exposure: Floats  # each position's weight in the mean detection
    buckets: Ints  # the row of `Arrivals.sums` that each position adds to


class Arrivals(NamedTuple):
    """Each has a column for each replicate."""

    lags: Floats  # the searches from the interval drawn for each find to the find
    detection: Floats  # of that interval
    worth: Floats  # unless it is empty: each find's mean of 1/g, over the intervals that it may have come from
    sums: Floats  # of exposure times detection; they start at zero


@kernel
def draw_arrivals(
    law: int,
    proficiency: int,
    mixed: bool | None,
    models: Floats,
    intervals: Intervals,
    targets: Targets,
    rtol: float,
    uniforms: Floats,
    workspace: Workspace,
    out: Arrivals,
) -> bool:
    """Draw each find's arrival interval in proportion to its search's terms, using `uniforms[find, replicate]`.

    The workspace keeps the terms of the last replicates. Returns False if it is too small.
    """
    terms, spans, detection = workspace.terms, workspace.spans, workspace.detection
    (finds, exposure, buckets), replicates = targets, models.shape[2]
    for column in range(0, replicates, WIDTH):
        deepest = site_terms(law, proficiency, mixed, models, column, intervals, rtol, workspace)
        if not deepest:
            return False
        position = 0
        while position < exposure.size:
            bucket = buckets[position]
            total = load(out.sums, bucket * replicates + column)
            while position < exposure.size and buckets[position] == bucket:
                if exposure[position]:
                    total += exposure[position] * load(detection, position * WIDTH)
                position += 1
            store(out.sums, bucket * replicates + column, total)
        newest = expected = worth = splat(0.0)
        for find in range(finds.shape[0]):
            position, reach, slot = finds[find, 0], min(finds[find, 1], deepest), find * replicates + column
            if find == 0 or position != finds[find - 1, 0]:
                newest = expected = at_least(term_of(terms, spans, position, 0), LEAST_TERM)
                for k in range(1, reach):
                    expected += term_of(terms, spans, position - k, k)
                if out.worth.size:
                    worth = newest / load(detection, position * WIDTH)
                    for k in range(1, reach):
                        worth += term_of(terms, spans, position - k, k) / load(detection, (position - k) * WIDTH)
            if out.worth.size:
                store(out.worth, slot, worth / expected)
            left = load(uniforms, slot) * expected - newest
            arrival, chance = splat(0.0), load(detection, position * WIDTH)
            for k in range(1, reach):
                if not any_lane(left > 0.0):
                    break
                arrival = where(left > 0.0, k, arrival)
                chance = where(left > 0.0, load(detection, (position - k) * WIDTH), chance)
                left -= term_of(terms, spans, position - k, k)
            store(out.lags, slot, arrival)
            store(out.detection, slot, chance)
    return True


@kernel
def draw_deaths(detection: Floats, uniforms: Floats, deaths: Floats) -> None:
    """The deaths behind each find: 1 + Poisson(E·(1 - g)/g) with E exponential, which is geometric with mean 1/g."""
    for slot in range(0, detection.size, WIDTH):
        g = load(detection, slot)
        log_miss = where(g < 1e-5, -g - 0.5 * g * g, log(1.0 - g))
        drawn = 1.0 + floor(log_positive(1.0 - load(uniforms, slot)) / log_miss)
        store(deaths, slot, where(g > 1.0, 1.0 / g, drawn))  # Erickson's factor can pass 1
