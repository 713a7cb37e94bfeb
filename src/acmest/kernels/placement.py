"""Local search for the best days to search.

`present[m]` holds weight·F, and `seen[m]` holds a first search's S, at the nodes of ages m to m + 1. Each earlier
search multiplies S by `fade`. `days` are the searches after the clearing one, in order. The rows of `nodes` are the
boosts and the weights of heterogeneity.
"""

from acmest.checks import Floats, Ints
from acmest.kernels.jit import helper, kernel
from acmest.kernels.lanes import WIDTH, any_lane, lane_sum, load, splat

_GAIN = 1e-12


@helper
def _detection(
    present: Floats, seen: Floats, fade: float, bleed: float, nodes: Floats, arrivals: Floats, days: Ints
) -> float:
    total = splat(0.0)
    for node in range(nodes.shape[1]):
        boost = nodes[0, node]
        at_node = splat(0.0)
        first = 0
        for day in range(days[-1]):
            while days[first] <= day:
                first += 1
            findable = splat(arrivals[day])
            keenness = 1.0
            for search in range(first, days.size):
                age = (days[search] - day - 1) * WIDTH
                there = findable * load(present, age)
                chance = keenness * load(seen, age)
                if boost != 1.0:
                    chance = boost * chance / (1.0 - chance + boost * chance)
                at_node += there * chance
                if not any_lane(there * chance > 1e-10 * at_node / (day + 1.0)):
                    break
                findable *= bleed - bleed * chance
                keenness *= fade
        total += nodes[1, node] * at_node
    return lane_sum(total)


@helper
def _relocate(days: Ints, moved: int, target: int, out: Ints) -> None:
    """`days` with search `moved` taken to day `target`, in order."""
    position = 0
    placed = False
    for i in range(days.size):
        if not placed and target < days[i]:
            out[position] = target
            position = position + 1
            placed = True
        if i != moved:
            out[position] = days[i]
            position = position + 1
    if not placed:
        out[position] = target


@helper
def _slide(days: Ints, first: int, last: int, neighbour: Ints, out: Ints) -> bool:
    """`days` with searches `first` to `last` each on its `neighbour` day, if they stay in order."""
    for i in range(days.size):
        out[i] = neighbour[days[i]] if first <= i <= last else days[i]
        if out[i] <= (out[i - 1] if i else 0):
            return False
    return True


@kernel
def improve_search(
    present: Floats,
    seen: Floats,
    fade: float,
    bleed: float,
    nodes: Floats,
    arrivals: Floats,
    neighbours: Ints,
    moved: int,
    targets: Ints,
    run_ends: Ints,
    days: Ints,
    trial: Ints,
) -> None:
    """Try search `moved` on each of `targets`, then slide the runs from it to each of `run_ends`. Keep every gain.

    `neighbours[0]` and `[1]` give the allowed day before and after each day, or 0 if there is none.
    """
    best = _detection(present, seen, fade, bleed, nodes, arrivals, days)
    for attempt in range(targets.size + 2 * run_ends.size):
        if attempt < targets.size:
            valid = True
            for day in days:
                valid = valid and day != targets[attempt]
            if valid:
                _relocate(days, moved, targets[attempt], trial)
        else:
            run = attempt - targets.size
            valid = _slide(days, moved, run_ends[run // 2], neighbours[run % 2], trial)
        if valid:
            value = _detection(present, seen, fade, bleed, nodes, arrivals, trial)
            if value > best * (1.0 + _GAIN):
                best = value
                for i in range(days.size):
                    days[i] = trial[i]
