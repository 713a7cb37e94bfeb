"""The treatments table of docs/validation.md: python -m benchmarks.treatment_validation [--runs N]"""

import argparse
import warnings

import numpy as np
import pandas as pd

import acmest as ac

from .suite.workloads import print_table

DESIGNS = {  # the nights of a block, and the days between searches
    "fixed, weekly searches": (None, 7),
    "weekly, weekly searches": (7, 7),
    "weekly, searches every 3 days": (7, 3),
    "nightly, daily searches": (1, 1),
}
ARMS = ([0.0], [0.5], [0.8], [0.0, 0.5], [0.5, 0.8])
UNITS = (8, 12, 20, 40)


def scenario(rng, units, interval):
    """Each has a truth of its own, so that none is one that the method was made on."""
    return ac.Scenario(
        persistence=ac.Weibull(rng.uniform(0.5, 1.1), 1 / rng.uniform(4, 14)),
        proficiency=ac.SearchDecay(rng.uniform(0.35, 0.7), rng.uniform(0.5, 0.9)),
        bleed_through=1.0,
        trial="separate",
        interval=interval,
        span=int(rng.choice([84, 126])),
        units=units,
        unit_cv=1.0,
        deaths=int(rng.uniform(500, 1000)),
        arrivals="pulse",
        jitter=int(rng.integers(2)) if interval == 7 else 0,
    )


def study(runs, seed):
    rng = np.random.default_rng(seed)
    tables = []
    for design, (rotation, interval) in DESIGNS.items():
        for units in UNITS:
            for reductions in ARMS:
                world = scenario(rng, units, interval)
                table = ac.simulate_experiment(
                    world, reductions, rotation, runs, replicates=100, seed=rng, progress=False
                )
                tables.append(table.assign(design=design, units=units, arms=len(reductions) + 1))
    return pd.concat(tables, ignore_index=True)


def span(values, form):
    return f"{values.min():{form}} to {values.max():{form}}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--save", help="a CSV file for every scenario's row")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    table = study(arguments.runs, arguments.seed)
    if arguments.save:
        table.to_csv(arguments.save, index=False)
    rows = [
        (
            design,
            span(rows["found"], ".0f"),
            span(100 * rows["median_bias"], "+.1f"),
            span(rows["coverage"], ".0%"),
            span(1 - rows["coverage"][rows["reduction"] == 0], ".0%"),
            span(rows["power"][rows["reduction"] == 0.5], ".0%"),
        )
        for design, rows in table.groupby("design", sort=False)
    ]
    header = (
        "treatments",
        "finds",
        "median bias, in points",
        "coverage",
        "an effect where there is none",
        "power at 50%",
    )
    print_table("Treatments", header, rows)


if __name__ == "__main__":
    main()
