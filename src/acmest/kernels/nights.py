"""The chance that a carcass of one night is first found at each later search.

Nights are numbered along the tracks of `site_terms`. A term's lag counts the searches that have missed the carcass.
"""

from typing import NamedTuple

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.curves import Curves, curves_from, curves_in_lane, load_row, sight_at
from acmest.kernels.elementary import exp, log_positive
from acmest.kernels.heterogeneity import odds
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, Singles, at_least, load, single, store
from acmest.kernels.laws import survival
from acmest.kernels.quadrature import gauss
from acmest.kernels.series import found_ever, listed_stretch

_DAY_NODES, _DAY_WEIGHTS = gauss(2)
_TINY = 1e-18


class Nights(NamedTuple):
    """Each of the last five has an item for each night."""

    days: Floats  # of each position
    ends: Ints  # the day on which it ends
    positions: Ints  # of the next search
    stops: Ints  # of its track's positions
    levels: Ints
    depths: Ints  # the terms that count; `night_terms` fills it in


class Sums(NamedTuple):
    """What to add up, with the nights of one track together. Each row of `spans` adds to a row of the result."""

    tracks: Ints  # rows of (first night, stop, first span, stop)
    spans: Ints  # rows of (first night, stop, a search's position or -1 for all, first column of `values`, result)
    values: Floats  # [component, a unit's night]


class Scratch(NamedTuple):
    """Lanes, in 32 bits."""

    present: Singles  # [level, day of age]
    sights: Singles
    terms: Singles  # [night of a track, 1 + lag], after their sum


@kernel
def night_terms(
    law: int,
    proficiency: int,
    mixed: bool | None,
    models: Floats,
    nights: Nights,
    rtol: float,
    scratch: Floats,
    out: Floats,
) -> None:
    """Fill a zeroed `out[night, lag]`, for the first column of `models[level, parameter, draw]`."""
    curves = curves_in_lane(curves_from(law, proficiency, models[0], 0), 0)
    level = 0
    for night in range(nights.ends.size):
        if nights.levels[night] != level:
            level = nights.levels[night]
            curves = curves_in_lane(curves_from(law, proficiency, models[level], 0), 0)
        first = nights.positions[night]
        searches = min(nights.stops[night] - first, out.shape[1])
        stretch = listed_stretch(curves, 1.0, float(nights.ends[night]), first, searches, 1.0)
        if mixed is None:
            found = found_ever(curves, None, stretch, nights.days, rtol, scratch)
        else:
            found = found_ever(curves, models[level, 5, 0], stretch, nights.days, rtol, scratch)
        rest = found.total
        for lag in range(found.depth):
            out[night, lag] = scratch[lag]
            if lag == 0 or rest > 1e-3 * found.total:
                nights.depths[night] = lag + 1
            rest -= scratch[lag]


@helper
def _tabulate(eight: Curves, present: Singles, sights: Singles) -> None:
    for day in range(present.shape[0]):
        there = single(0.0)
        for node in range(_DAY_NODES.size):
            log_age = log_positive(single(day + _DAY_NODES[node]))
            there += _DAY_WEIGHTS[node] * survival(eight.law, eight.slope * (log_age - eight.centre))
        store(present, day * WIDTH, at_least(there, _TINY))
        store(sights, day * WIDTH, at_least(sight_at(eight, single(day + 0.5)), _TINY))


@inline
def _add_terms(
    eight: Curves, boost: Lanes, weight: float, nights: Nights, night: int, scratch: Scratch, row: int
) -> None:
    """Of the carcasses with that boost to their odds."""
    present = scratch.present[nights.levels[night]]
    sights = scratch.sights[nights.levels[night]]
    terms = scratch.terms[row]
    findable = single(weight)
    fading = single(1.0)
    total = load(terms, 0)
    for lag in range(nights.depths[night]):
        age = int(nights.days[nights.positions[night] + lag]) - nights.ends[night]
        seen, missed = odds(eight, fading * load(sights, age * WIDTH))
        chance = boost * seen / (missed + boost * seen)
        term = findable * chance * load(present, age * WIDTH)
        store(terms, (1 + lag) * WIDTH, load(terms, (1 + lag) * WIDTH) + term)
        total += term
        findable = at_least(findable * (eight.bleed - eight.bleed * chance), _TINY)
        fading = at_least(fading * eight.search_fade, _TINY)
    store(terms, 0, total)


@helper
def _fill_terms(
    law: int,
    proficiency: int,
    models: Floats,
    column: int,
    mixture: Floats,
    nights: Nights,
    track: Ints,
    scratch: Scratch,
) -> None:
    for night in range(track[0], track[1]):
        for slot in range(1 + nights.depths[night]):
            store(scratch.terms[night - track[0]], slot * WIDTH, single(0.0))
    for node in range(mixture.shape[1]):
        level = -1
        eight = curves_from(law, proficiency, models[0], column)
        boost = single(1.0)
        for night in range(track[0], track[1]):
            if nights.levels[night] != level:
                level = nights.levels[night]
                eight = curves_from(law, proficiency, models[level], column)
                boost = exp(single(mixture[0, node] * load_row(models[level], models.shape[1] - 1, column)))
            _add_terms(eight, boost, mixture[1, node], nights, night, scratch, night - track[0])


@helper
def _add_span(nights: Nights, first: int, span: Ints, values: Floats, terms: Singles, column: int, out: Floats) -> None:
    """`first` is the track's first night. Two sums run side by side, which halves the chain of dependent steps."""
    start = span[0]
    search = span[2]
    for component in range(values.shape[0]):
        total = other = single(0.0)
        for night in range(start, span[1]):
            slot = 0 if search < 0 else 1 + search - nights.positions[np.uintp(night)]
            if slot <= nights.depths[np.uintp(night)]:
                term = load(terms, ((night - first) * terms.shape[1] + slot) * WIDTH)
                total, other = other + values[component, np.uintp(span[3] + night - start)] * term, total
        result = out[component, span[4]]
        store(result, column, load(result, column) + (total + other))


@kernel
def add_up_nights(
    law: int,
    proficiency: int,
    models: Floats,
    mixture: Floats,
    nights: Nights,
    sums: Sums,
    scratch: Scratch,
    out: Floats,
) -> None:
    """Add each night's values, times its terms, to `out[component, row, replicate]`.

    `mixture` has rows of standard normal nodes and their weights. The terms take one age for each day, so they serve
    only to show how replicates differ from each other.
    """
    for column in range(0, models.shape[2], WIDTH):
        for level in range(models.shape[0]):
            _tabulate(
                curves_from(law, proficiency, models[level], column), scratch.present[level], scratch.sights[level]
            )
        for track in sums.tracks:
            _fill_terms(law, proficiency, models, column, mixture, nights, track, scratch)
            for span in sums.spans[track[2] : track[3]]:
                _add_span(nights, track[0], span, sums.values, scratch.terms, column, out)
