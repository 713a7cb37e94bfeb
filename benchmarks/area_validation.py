"""Bias and coverage of fitted area shares, on simulated sites: python -m benchmarks.area_validation docs/area-study.csv

A site is simulated with all its ground searched. Each find then gets a distance, and stays if it lay on the plot.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import acmest as ac
from acmest.area.geometry import Circle, RoadsAndPad, plots_of
from acmest.records.distances import Distances
from acmest.studies.fieldwork import Fieldwork

from .suite import workloads as load

LAWS = {
    "gamma": stats.gamma(2.6, scale=15),
    "Weibull": stats.weibull_min(1.7, scale=46),
    "log-normal": stats.lognorm(0.62, scale=33),
}
LAYOUTS = {"circles": Circle, "roads and pads": partial(RoadsAndPad, pad=12, road_width=5, roads=2)}
HELD, FINDS, UNITS = (0.95, 0.8), (30, 100, 300), 10
SCENARIO = ac.Scenario(
    proficiency=ac.SearchDecay(0.6, 0.7), bleed_through=1, trial="separate", trial_carcasses=150, units=UNITS, jitter=0
)


def on_searched_ground(rng, shape, metres):
    """By a direction at random, not by the areas that the fit uses."""
    inside = metres <= shape.reach
    if isinstance(shape, Circle):
        return inside
    across = metres * np.sin(rng.uniform(0, 2 * np.pi, metres.size))
    return inside & ((metres <= shape.pad) | (np.abs(across) <= shape.road_width / 2))


def one_run(rng, scenario, law, shape):
    site = Fieldwork.simulated(rng, scenario).site
    metres = law.rvs(len(site.finds), rng)
    kept = np.flatnonzero(on_searched_ground(rng, shape, metres))
    finds, plots = site.finds.take(kept), plots_of("simulated", {unit: {"": shape} for unit in site.schedule.units})
    rings = metres[kept].astype(np.int64)
    distances = Distances(
        source="simulated",
        plots=plots,
        sizes=("",),
        units=finds.units,
        classes=0 * kept,
        grounds=0 * kept,
        rings=rings,
        items=np.arange(kept.size),
    )
    estimate = partial(ac.estimate, replicates=500, seed=int(rng.integers(2**31)), threads=1)
    fitted = estimate(replace(site, finds=finds, distances=distances))
    exact, share = estimate(replace(site, finds=finds, area=fitted.site.area)), fitted.area.summary().iloc[0]
    warned = any("beyond" in note or "screen" in note or "rest on only" in note for note in fitted.area.warnings)
    return (*share[["share", "low", "high"]], fitted.point, *fitted.interval(), *exact.interval(), warned)


def one_scenario(runs, seed, numbered):
    number, (held, layout, name, finds) = numbered
    rng, law = np.random.default_rng([seed, number]), LAWS[name]
    shape = LAYOUTS[layout](float(round(law.ppf(held))))
    truth = on_searched_ground(rng, shape, law.rvs(4_000_000, rng)).mean()
    detection = ac.detection_probability(SCENARIO.model, np.arange(0, SCENARIO.span + 1, SCENARIO.interval))
    scenario, results = replace(SCENARIO, deaths=round(finds / truth / detection)), []
    for _ in range(runs):
        try:
            results.append(one_run(rng, scenario, law, shape))
        except ac.InputError:
            continue
    share, share_low, share_high, total, low, high, exact_low, exact_high, warned = np.transpose(results)
    deaths = scenario.deaths
    return {
        **{"held": held, "layout": layout, "distances": name, "finds": finds, "radius": shape.reach, "share": truth},
        **{"runs": runs, "refused": runs - len(results), "warned": warned.mean()},
        "share_bias": np.median(share) / truth - 1,
        "share_coverage": np.mean((share_low <= truth) & (truth <= share_high)),
        "total_bias": np.median(total) / deaths - 1,
        "total_coverage": np.mean((low <= deaths) & (deaths <= high)),
        "total_width": np.median(high - low) / deaths,
        "exact_coverage": np.mean((exact_low <= deaths) & (deaths <= exact_high)),
        "exact_width": np.median(exact_high - exact_low) / deaths,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        scenarios = enumerate(itertools.product(HELD, LAYOUTS, LAWS, FINDS))
        table = pd.DataFrame(pool.map(partial(one_scenario, options.runs, options.seed), scenarios))
    table.round(4).to_csv(options.output, index=False)
    figures = ["share_bias", "share_coverage", "total_bias", "total_coverage", "exact_coverage"]
    rows = [
        (f"{held:.0%}", layout, finds, *(f"{own[name].min():.0%} to {own[name].max():.0%}" for name in figures))
        for (held, layout, finds), own in table.groupby(["held", "layout", "finds"], sort=False)
    ]
    load.print_table("Area shares", ["radius holds", "plots", "finds", *figures], rows)


if __name__ == "__main__":
    main()
