"""R* and detection probability for many parameter sets.

`parameters` has a column for each set, and rows for the two of persistence, the two of proficiency and bleed-through.
The kernels return how many sets they finished: they hand back after a slice of work, so that Ctrl-C is heard.
"""

import math

from acmest.checks import Floats, Ints
from acmest.kernels.curves import Curves, curves_of
from acmest.kernels.jit import inline, kernel
from acmest.kernels.series import MOST_TERMS, Stretch, found_ever

_WORK_SLICE = 5_000_000


@inline
def curves_at(law: int, proficiency: int, parameters: Floats, column: int) -> Curves:
    p = parameters
    return curves_of(law, proficiency, p[0, column], p[1, column], p[2, column], p[3, column], p[4, column])


@kernel
def even_detection(
    law: int, proficiency: int, parameters: Floats, span: float, rtol: float, start: int, nothing: Floats, out: Floats
) -> int:
    """Searches every `parameters[5]` days: R* if `span` is inf, else detection over the whole intervals that cover it.

    `out` has rows for the total, the first term and the error bound. `nothing` is an empty array.
    """
    work = 0
    for column in range(start, parameters.shape[1]):
        interval = parameters[5, column]
        searches, taper = 2 * MOST_TERMS, 0.0
        if span < math.inf:
            searches = math.ceil(span / interval * (1.0 - 1e-12))
            taper = 1.0 / searches
        stretch = Stretch(interval, 0.0, 0, searches, interval, taper)
        found = found_ever(curves_at(law, proficiency, parameters, column), stretch, nothing, rtol, nothing)
        out[0, column], out[1, column], out[2, column] = found.total, found.first, found.error_bound
        work += found.work
        if work > _WORK_SLICE:
            return column + 1
    return parameters.shape[1]


@kernel
def listed_detection(
    law: int,
    proficiency: int,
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
        curves = curves_at(law, proficiency, parameters, column)
        for row in range(stretches.shape[0]):
            first, weight = next_search[row], stretches[row, 2]
            stretch = Stretch(stretches[row, 0], stretches[row, 1], first, days.size - first, shortest_gap, 0.0)
            found = found_ever(curves, stretch, days, rtol, terms)
            out[0, column] += weight * found.total
            out[1, column] += weight * found.error_bound
            if terms.size:
                for k in range(found.depth):
                    out[2 + first + k, column] += weight * terms[k]
            work += found.work
        if work > _WORK_SLICE:
            return column + 1
    return parameters.shape[1]
