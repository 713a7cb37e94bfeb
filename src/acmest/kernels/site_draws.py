"""The draws behind a site's total. The lanes are bootstrap replicates, and the arguments those of `site_terms`."""

from acmest.checks import Floats, Ints
from acmest.kernels.elementary import log, log_positive
from acmest.kernels.jit import kernel
from acmest.kernels.lanes import WIDTH, any_lane, at_least, floor, load, splat, store, where
from acmest.kernels.site_terms import site_terms, term_of

LEAST_TERM = 1e-200  # so that a find which the model rules out stays in its own interval


@kernel
def draw_arrivals(
    law: int,
    proficiency: int,
    models: Floats,
    days: Floats,
    levels: Ints,
    plan: Ints,
    rtol: float,
    exposure: Floats,
    finds: Ints,
    uniforms: Floats,
    workspace: tuple[Floats, Floats, Floats, Ints, Floats],
    out: Floats,
) -> bool:
    """Draw each find's arrival interval in proportion to its search's terms, using `uniforms[find, replicate]`.

    Rows of `finds` are (position, intervals of its schedule up to it), sorted. `out[0]` gets the position of the
    interval drawn, and `out[1]` its detection. The extra last row of `out[1]` sums detection, weighed by each
    position's `exposure`. The workspace keeps the terms of the last replicates. Returns False if it is too small.
    """
    tables, scratch, terms, spans, detection = workspace
    replicates, plane = models.shape[2], out.shape[1] * out.shape[2]
    for column in range(0, replicates, WIDTH):
        deepest = site_terms(
            law, proficiency, models, column, days, levels, plan, rtol, tables, scratch, terms, spans, detection
        )
        if not deepest:
            return False
        mean = splat(0.0)
        for position in range(days.size):
            if exposure[position]:
                mean += exposure[position] * load(detection, position * WIDTH)
        store(out, plane + finds.shape[0] * replicates + column, mean)
        newest = expected = splat(0.0)
        for find in range(finds.shape[0]):
            position, reach, slot = finds[find, 0], min(finds[find, 1], deepest), find * replicates + column
            if find == 0 or position != finds[find - 1, 0]:
                newest = expected = at_least(term_of(terms, spans, position, 0), LEAST_TERM)
                for k in range(1, reach):
                    expected += term_of(terms, spans, position - k, k)
            left = load(uniforms, slot) * expected - newest
            arrival, chance = splat(position), load(detection, position * WIDTH)
            for k in range(1, reach):
                if not any_lane(left > 0.0):
                    break
                arrival = where(left > 0.0, position - k, arrival)
                chance = where(left > 0.0, load(detection, (position - k) * WIDTH), chance)
                left -= term_of(terms, spans, position - k, k)
            store(out, slot, arrival)
            store(out, plane + slot, chance)
    return True


@kernel
def draw_deaths(detection: Floats, uniforms: Floats, deaths: Floats) -> None:
    """The deaths behind each find: 1 + Poisson(E·(1 - g)/g) with E exponential, which is geometric with mean 1/g."""
    for slot in range(0, detection.size, WIDTH):
        g = load(detection, slot)
        log_miss = where(g < 1e-5, -g - 0.5 * g * g, log(1.0 - g))
        drawn = 1.0 + floor(log_positive(1.0 - load(uniforms, slot)) / log_miss)
        store(deaths, slot, where(g > 1.0, 1.0 / g, drawn))  # Erickson's factor can pass 1
