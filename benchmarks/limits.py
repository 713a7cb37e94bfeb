"""How near each kernel is to the cost of its exponentials, and the slow corners: python -m benchmarks.limits"""

from functools import partial

import numba
import numpy as np

import acmest as ac
from acmest.kernels import elementary, quadrature, simpson
from acmest.kernels.curves import curves_from, curves_in_lane
from acmest.kernels.lanes import WIDTH, aligned, load as load_lanes, store
from acmest.kernels.likelihood import SEARCH_ROWS
from acmest.kernels.series import found_ever, listed_stretch
from acmest.model.families import kernel_codes, kernel_parameters

from .compare import duration
from .suite import workloads as load

POINTS, DAYS = 100_000, np.cumsum([0.0, *[3, 7, 4] * 8])


def unit_cost(function):
    """A call that applies `function` to 10^6 values, all in the first-level cache."""

    @numba.njit(error_model="numpy", fastmath={"contract"})
    def loop(values, out):
        for _ in range(1000):
            for start in range(0, values.size, WIDTH):
                store(out, start, function(load_lanes(values, start)))

    values = aligned(125)
    values[:] = np.linspace(0.1, 3, 1000).reshape(values.shape)
    return partial(loop, values, aligned(125))


@numba.njit
def _depths(law, proficiency, parameters, days, interval):
    nothing, depths = np.empty(0), np.zeros(parameters.shape[1])
    for column in range(depths.size):
        curves = curves_in_lane(curves_from(law, proficiency, parameters, column), 0)
        if not days.size:
            depths[column] = found_ever(
                curves, None, listed_stretch(curves, interval, 0.0, 0, 10**9, interval), days, 1e-8, nothing
            ).depth
        for i in range(1, days.size):
            stretch = listed_stretch(curves, days[i] - days[i - 1], days[i], i, days.size - i, 3.0)
            depths[column] += found_ever(curves, None, stretch, days, 1e-8, nothing).depth
    return depths


def depths(model, interval=7.0, days=()):
    """The terms that each point sums."""
    return _depths(
        *kernel_codes(model), np.array(np.broadcast_arrays(*kernel_parameters(model))), np.array(days, float), interval
    )


def likelihood_counts(fit):
    """Exponentials and logarithms in one evaluation of each likelihood, and a call that does 1,000 of both."""
    removal, sight = (each.part for each in fit.parts)
    slots = [part.packed.weights.size for part in (removal, sight)]
    calls = []
    for each in fit.parts:
        pinned = type(each.part)(each.part.histories, each.part.family, each.estimates)
        calls.append(
            partial(pinned.solve, pinned.packed, np.repeat(pinned.packed.weights, 1000, axis=0), each.point[None])
        )
    return 4 * slots[0] + sight.packed.table.size // SEARCH_ROWS, sum(slots), lambda: [call() for call in calls]


def limit_rows():
    model, head = load.grid_model(POINTS), quadrature.HEAD_NODES.size
    later = depths(model) - 1
    near, far = np.minimum(later, quadrature.NEAR_TERMS).mean(), np.maximum(later - quadrature.NEAR_TERMS, 0).mean()
    listed, intervals = load.grid_model(POINTS // 20), DAYS.size - 1
    listed_terms = depths(listed, days=DAYS).mean() - intervals
    condensed = simpson.NODES.size - simpson.SUBINTERVALS - 1
    exps, logs, evaluate = likelihood_counts(load.trial_fit())
    kernels = {  # exponentials, logarithms, a call, and how many results it gives
        "R*, one point": (
            3 * head + WIDTH + 2 * (WIDTH * near + 3 * far) + 2,
            2,
            partial(ac.reduction_factor, model, 7, threads=1),
            POINTS,
        ),
        "Simpson, one point": (
            2 * (simpson.SUBINTERVALS + 1 + 4 * condensed) + condensed + 3,
            2,
            partial(ac.reduction_factor, model, 7, method="simpson", threads=1),
            POINTS,
        ),
        "24 listed searches, one point": (
            intervals * (3 * head + WIDTH) + 3 * WIDTH * listed_terms,
            WIDTH * listed_terms,
            partial(ac.detection_probability, listed, DAYS, threads=1),
            POINTS // 20,
        ),
        "both likelihoods with derivatives, 100 carcasses": (exps, logs, evaluate, 1000),
    }
    exp_cost, log_cost, *times = load.best_times(
        unit_cost(elementary.exp), unit_cost(elementary.log_positive), *(row[2] for row in kernels.values()), rounds=25
    )
    print(f"One vectorised exp takes {exp_cost * 1e3:.2f} ns a value, and one log {log_cost * 1e3:.2f} ns.")
    for (name, (exps, logs, _, results)), seconds in zip(kernels.items(), times, strict=True):
        limit = (exps * exp_cost + logs * log_cost) / 1e6
        yield (
            name,
            f"{exps:,.0f}",
            f"{logs:,.0f}",
            duration(limit),
            duration(seconds / results),
            f"{seconds / results / limit:.1f}",
        )


def corner_rows():
    cases = {
        name: (load.grid_model(POINTS, name), 7.0) for name in ("weibull", "exponential", "lognormal", "loglogistic")
    }
    cases |= {
        f"weibull with {name}": (load.grid_model(POINTS, proficiency=name), 7.0)
        for name in ("logistic", "search_decay")
    }
    cases |= {"lognormal with logistic": (load.grid_model(POINTS, "lognormal", "logistic"), 7.0)}
    cases |= {
        "daily searches, heavy tail, b near 0": (load.heavy_tail_model(POINTS // 10), 1.0),
        "99% easy points, 1% heavy tails": (load.mixed_model(POINTS), 7.0),
    }
    calls = [partial(ac.reduction_factor, *case, threads=1) for case in cases.values()]
    *times, scalar = load.best_times(
        *calls, lambda: [ac.reduction_factor(load.PAPER, 7) for _ in range(1000)], rounds=15
    )
    terms = [depths(*case) for case in cases.values()]
    for name, seconds, own in zip(cases, times, terms, strict=True):
        yield (
            name,
            f"{own.mean():.0f}",
            duration(seconds / own.size),
            f"{seconds / own.sum() / (times[0] / terms[0].sum()):.2f}",
        )
    yield "one scalar call from Python", "", duration(scalar / 1000), ""


if __name__ == "__main__":
    load.print_table(
        "Distance from the limit", ["kernel", "exp", "log", "limit", "measured", "times the limit"], list(limit_rows())
    )
    load.print_table(
        "Slow corners of R*", ["case", "terms", "for each point", "cost of a term, over Weibull's"], list(corner_rows())
    )
