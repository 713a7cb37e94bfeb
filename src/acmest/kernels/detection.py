"""R* and detection probability for many parameter sets.

`parameters` has a column for each set, and rows for the two of persistence, the two of proficiency, bleed-through
and, if `mixed` is not None, heterogeneity.
The kernels return how many sets they finished: they hand back after a slice of work, so that Ctrl-C is heard.
"""

import math

from acmest.checks import Floats, Ints
from acmest.kernels.curves import curves_from, curves_in_lane, load_row
from acmest.kernels.elementary import exp, log
from acmest.kernels.jit import kernel
from acmest.kernels.lanes import WIDTH, lane
from acmest.kernels.series import MOST_TERMS, found_between_even_searches, found_ever, listed_stretch
from acmest.kernels.terms import Stretch

_WORK_SLICE = 5_000_000


@kernel
def even_detection(
    law: int,
    proficiency: int,
    mixed: bool | None,
    parameters: Floats,
    span: float,
    rtol: float,
    start: int,
    nothing: Floats,
    out: Floats,
) -> int:
    """Searches every `parameters[-1]` days: R* if `span` is inf, else detection over the whole intervals that cover it.

    `out` has rows for the total, the first term and the error bound. `nothing` is an empty array.
    """
    work = 0
    rows, size = parameters.shape
    for block in range(start, size, WIDTH):
        # The logarithms and exponentials that set a point up are taken for eight points at once.
        curves = curves_from(law, proficiency, parameters, block)
        intervals = load_row(parameters, rows - 1, block)
        log_intervals = log(intervals)
        fades = curves.search_fade * exp(-curves.age_fade * intervals)
        for column in range(block, min(block + WIDTH, size)):
            i = column - block
            interval = parameters[rows - 1, column]
            searches = 2 * MOST_TERMS
            taper = 0.0
            if span < math.inf:
                searches = math.ceil(span / interval * (1.0 - 1e-12))
                taper = 1.0 / searches
            stretch = Stretch(interval, lane(log_intervals, i), 0.0, 0, searches, interval, lane(fades, i), taper)
            if mixed is None:
                found = found_between_even_searches(curves_in_lane(curves, i), stretch, rtol, nothing)
            else:
                found = found_ever(curves_in_lane(curves, i), parameters[5, column], stretch, nothing, rtol, nothing)
            out[0, column] = found.total
            out[1, column] = found.first
            out[2, column] = found.error_bound
            work += found.work
        if work > _WORK_SLICE:
            return block + WIDTH
    return size


@kernel
def listed_detection(
    law: int,
    proficiency: int,
    mixed: bool | None,
    parameters: Floats,
    days: Floats,
    stretches: Floats,
    next_search: Ints,
    shortest_gap: float,
    rtol: float,
    start: int,
    terms: Floats,
    out: Floats,
) -> int:
    """Searches on `days`, of arrivals in `stretches`: rows of (length, end, weight), each with its `next_search`.

    `out` starts at zero. Its rows are the weighted detection, its error bound and, if `terms` is scratch as long as
    `days` and not empty, the part found by each search.
    """
    work = 0
    for column in range(start, parameters.shape[1]):
        curves = curves_in_lane(curves_from(law, proficiency, parameters, column), 0)
        for row in range(stretches.shape[0]):
            first = next_search[row]
            weight = stretches[row, 2]
            stretch = listed_stretch(
                curves, stretches[row, 0], stretches[row, 1], first, days.size - first, shortest_gap
            )
            if mixed is None:
                found = found_ever(curves, None, stretch, days, rtol, terms)
            else:
                found = found_ever(curves, parameters[5, column], stretch, days, rtol, terms)
            out[0, column] += weight * found.total
            out[1, column] += weight * found.error_bound
            if terms.size:
                for k in range(found.depth):
                    out[2 + first + k, column] += weight * terms[k]
            work += found.work
        if work > _WORK_SLICE:
            return column + 1
    return parameters.shape[1]
