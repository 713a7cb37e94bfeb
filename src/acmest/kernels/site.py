"""Detection across a site's schedules, and the draws behind its total. The lanes are bootstrap replicates.

`models` has shape (levels, 5, replicates): a model for each level of the date columns, such as seasons. Searches fall
on whole days. Interval i ends with search i + 1, and an arrival in it follows the model of `levels[i + 1]`.
"""

from acmest.checks import Floats, Ints
from acmest.kernels.curves import LOG_NORMAL, SEARCH_DECAY, Curves, curves_of, survival
from acmest.kernels.elementary import log, log_positive
from acmest.kernels.jit import helper, inline, kernel
from acmest.kernels.lanes import WIDTH, Lanes, any_lane, at_least, at_most, floor, load, splat, store, where
from acmest.kernels.quadrature import gauss
from acmest.kernels.series import Stretch, found_ever

LEAST_DETECTION = 1e-30  # keeps 1/g finite for a replicate that could find nothing
LEAST_TERM = 1e-200
_DAY_NODES, _DAY_WEIGHTS = gauss(4)
_SMOOTH_DAYS = 4.0  # from this many times the slope, four nodes integrate a day's survival to 1e-9


@inline
def _parameter(models: Floats, level: int, row: int, column: int) -> Lanes:
    return load(models, (level * 5 + row) * models.shape[2] + column)


@inline
def _curves(law: int, proficiency: int, models: Floats, level: int, column: int) -> Curves:
    m = models[level]
    return curves_of(law, proficiency, m[0, column], m[1, column], m[2, column], m[3, column], m[4, column])


@kernel
def tabulate_presence(law: int, models: Floats, column: int, rtol: float, scratch: Floats, presence: Floats) -> None:
    """`presence[level, d]` = ∫ F from age 0 to d. With it, each term of an age-free proficiency is one difference."""
    for level in range(models.shape[0]):
        table = presence[level]
        p0, p1 = _parameter(models, level, 0, column), _parameter(models, level, 1, column)
        slope, centre = (1.0 / p1, p0) if law == LOG_NORMAL else (p0, -log(p1))
        total = splat(0.0)
        store(table, 0, total)
        for day in range(1, table.shape[0]):
            if any_lane(_SMOOTH_DAYS * at_least(slope, 0.6) > day - 1.0):
                scratch[0] = day
                for lane in range(WIDTH):
                    c = _curves(law, SEARCH_DECAY, models, level, column + lane)
                    always_seen = Curves(law, c.slope, c.centre, False, 1.0, 0.0, 1.0, 0.0)
                    one_day = Stretch(1.0, 1.0, 0, 1, 1.0, 0.0)
                    table[day, lane] = found_ever(always_seen, one_day, scratch[:1], rtol, scratch[:0]).total
                total += load(table, day * WIDTH)
            else:
                for node in range(_DAY_NODES.size):
                    log_age = log_positive(splat(day - 1.0 + _DAY_NODES[node]))
                    total += _DAY_WEIGHTS[node] * survival(law, slope * (log_age - centre))
            store(table, day * WIDTH, total)


@helper
def _age_free_terms(
    models: Floats, column: int, level: int, presence: Floats, days: Floats, rtol: float, terms: Floats
) -> int:
    """The terms of the interval from `days[0]` to `days[1]`, under SearchDecay. Returns how many there are."""
    seen, fade = _parameter(models, level, 2, column), _parameter(models, level, 3, column)
    bleed = _parameter(models, level, 4, column)
    chances_left = 1.0 / at_least(1.0 - bleed * fade, 1e-300)
    findable, found = splat(1.0), splat(0.0)
    for k in range(days.size - 1):
        oldest, youngest = int(days[k + 1] - days[0]), int(days[k + 1] - days[1])
        present = findable * (load(presence, oldest * WIDTH) - load(presence, youngest * WIDTH))
        term = present * seen
        found += term
        store(terms, k * WIDTH, term)
        if not any_lane(present * at_most(seen * chances_left, 1.0) - term > rtol * found):
            return k + 1
        findable *= bleed - bleed * seen
        seen *= fade
    return days.size - 1


@helper
def _aged_terms(
    law: int,
    proficiency: int,
    models: Floats,
    column: int,
    level: int,
    days: Floats,
    rtol: float,
    terms: Floats,
    scratch: Floats,
) -> int:
    """The same for any proficiency, one replicate at a time."""
    length, depth = days[1] - days[0], 0
    stretch = Stretch(length, days[1], 1, days.size - 1, 1.0, 0.0)
    for lane in range(WIDTH):
        reached = found_ever(
            _curves(law, proficiency, models, level, column + lane), stretch, days, rtol, scratch
        ).depth
        for k in range(depth, reached):
            store(terms, k * WIDTH, splat(0.0))
        for k in range(reached):
            terms[k, lane] = length * scratch[k]
        depth = max(depth, reached)
    return depth


@kernel
def schedule_terms(
    law: int,
    proficiency: int,
    models: Floats,
    column: int,
    presence: Floats,
    days: Floats,
    levels: Ints,
    rtol: float,
    scratch: Floats,
    terms: Floats,
    spans: Ints,
    detection: Floats,
) -> bool:
    """With `spans[i]` = (start, depth), `terms[start + k]` is what interval i gives its k-th search, at one arrival a day.

    `detection[i]` is the chance that an arrival in it is ever found. Returns False if `terms` is too short.
    """
    used = start = depth = alike = 0
    for i in range(days.size - 1):
        level, searches = levels[i + 1], days.size - 1 - i
        # In an evenly spaced run, an interval repeats the terms of the one before.
        alike = max(alike - 1, 0)
        while i and alike < searches and days[i + alike + 1] - days[i + alike] == days[i + alike] - days[i + alike - 1]:
            alike += 1
        depth = min(depth, searches)
        if i == 0 or alike < depth or level != levels[i]:
            start = used
            if start + searches > terms.shape[0]:
                return False
            if proficiency == SEARCH_DECAY:
                depth = _age_free_terms(models, column, level, presence[level], days[i:], rtol, terms[start:])
            else:
                depth = _aged_terms(law, proficiency, models, column, level, days[i:], rtol, terms[start:], scratch)
            used += depth
        if i and start == spans[i - 1, 0] and depth == spans[i - 1, 1]:
            store(detection, i * WIDTH, load(detection, (i - 1) * WIDTH))
        else:
            found = splat(0.0)
            for row in range(start, start + depth):
                found += load(terms, row * WIDTH)
            store(detection, i * WIDTH, at_most(at_least(found / (days[i + 1] - days[i]), LEAST_DETECTION), 1.0))
        spans[i, 0], spans[i, 1] = start, depth
    return True


@inline
def _term(terms: Floats, spans: Ints, interval: int, k: int) -> Lanes:
    return load(terms, (spans[interval, 0] + k) * WIDTH) if k < spans[interval, 1] else splat(0.0)


@kernel
def draw_arrivals(
    law: int,
    proficiency: int,
    models: Floats,
    days: Floats,
    levels: Ints,
    schedules: Ints,
    exposure: Floats,
    finds: Ints,
    rtol: float,
    presence: Floats,
    scratch: Floats,
    terms: Floats,
    spans: Ints,
    detection: Floats,
    uniforms: Floats,
    out: Floats,
) -> bool:
    """Draw each find's arrival interval in proportion to its search's terms, using `uniforms[find, replicate]`.

    Rows s and s + 1 of `schedules` bracket schedule s: in `days`, and in `finds`, which are positions in `days`, sorted.
    `out[0]` gets the position of the search that ends the interval, `out[1]` its detection g, and `out[2]`, if there is
    one, E[1/g]. The extra last row of `out[1]` sums detection, weighed by `exposure` at those positions. Returns False
    if `terms` is too short.
    """
    replicates, plane = models.shape[2], out.shape[1] * out.shape[2]
    for column in range(0, replicates, WIDTH):
        if proficiency == SEARCH_DECAY:
            tabulate_presence(law, models, column, rtol, scratch, presence)
        mean = splat(0.0)
        for s in range(schedules.shape[0] - 1):
            first, stop = schedules[s, 0], schedules[s + 1, 0]
            own_days, own_levels = days[first:stop], levels[first:stop]
            if not schedule_terms(
                law, proficiency, models, column, presence, own_days, own_levels, rtol, scratch, terms, spans, detection
            ):
                return False
            deepest = 0
            for i in range(stop - first - 1):
                mean += exposure[first + i + 1] * load(detection, i * WIDTH)
                deepest = max(deepest, spans[i, 1])
            summed, expected, inverse = -1, splat(0.0), splat(0.0)
            for find in range(schedules[s, 1], schedules[s + 1, 1]):
                latest = finds[find] - first - 1
                if latest != summed:
                    # The first term has a floor, so that a find which the model rules out stays in its own interval.
                    summed, expected = latest, at_least(_term(terms, spans, latest, 0), LEAST_TERM)
                    inverse = expected / load(detection, latest * WIDTH)
                    for k in range(1, min(latest + 1, deepest)):
                        expected += _term(terms, spans, latest - k, k)
                        if out.shape[0] > 2:
                            inverse += _term(terms, spans, latest - k, k) / load(detection, (latest - k) * WIDTH)
                slot = find * replicates + column
                left = load(uniforms, slot) * expected - at_least(_term(terms, spans, latest, 0), LEAST_TERM)
                arrival, chance = splat(finds[find]), load(detection, latest * WIDTH)
                for k in range(1, min(latest + 1, deepest)):
                    if not any_lane(left > 0.0):
                        break
                    arrival = where(left > 0.0, finds[find] - k, arrival)
                    chance = where(left > 0.0, load(detection, (latest - k) * WIDTH), chance)
                    left -= _term(terms, spans, latest - k, k)
                store(out, slot, arrival)
                store(out, plane + slot, chance)
                if out.shape[0] > 2:
                    store(out, 2 * plane + slot, inverse / expected)
        store(out, plane + finds.size * replicates + column, mean)
    return True


@kernel
def draw_deaths(detection: Floats, coverage: Floats, uniforms: Floats, deaths: Floats) -> None:
    """The deaths behind each find: 1 + Poisson(E·(1 - g)/g) with E exponential, which is geometric with mean 1/g.

    g is `detection[find, replicate]` times `coverage[find]`.
    """
    replicates = detection.shape[1]
    for find in range(coverage.size):
        for slot in range(find * replicates, (find + 1) * replicates, WIDTH):
            g = coverage[find] * load(detection, slot)
            log_miss = where(g < 1e-5, -g - 0.5 * g * g, log(1.0 - g))
            drawn = 1.0 + floor(log_positive(1.0 - load(uniforms, slot)) / log_miss)
            store(deaths, slot, where(g > 1.0, 1.0 / g, drawn))  # Erickson's factor can pass 1
