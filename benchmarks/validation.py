"""The bootstrap against the posterior on random scenarios: python -m benchmarks.validation docs

It writes random-scenarios.csv and validation.png to that folder, and prints the table of docs/validation.md.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import acmest as ac

from .suite.workloads import print_table

SEED, SCENARIOS, SMALL_TRIALS = 20261220, 64, 12
METHODS = {"bootstrap": "ACME", "posterior": "ACME posterior"}
FIELDS = ["scenario", "trial", "trial_carcasses", "trial_days", "interval", "deaths", "persistence", "proficiency"]
MEASURES = ["failures", "median_bias", "rmse", "coverage", "width"]


def log_uniform(rng, low, high):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def persistence(rng):
    median, shape = log_uniform(rng, 1, 60), log_uniform(rng, 0.4, 2)
    families = [
        ac.Weibull(shape, round(math.log(2) ** (1 / shape) / median, 4)),
        ac.LogNormal(round(math.log(median), 3), round(1.2 / shape, 3)),
        ac.LogLogistic(round(1.5 * shape, 3), round(1 / median, 4)),
    ]
    return families[rng.choice(3, p=[0.6, 0.2, 0.2])]


def proficiency(rng, separate):
    efficiency, fade = rng.uniform(0.1, 0.9), log_uniform(rng, 0.005, 0.2) * (rng.random() < 0.75)
    families = [
        ac.AgeDecay(round(-math.log(efficiency), 3), fade),
        ac.Logistic(round(math.log(1 / efficiency - 1), 3), fade),
        ac.SearchDecay(round(efficiency, 3), round(rng.uniform(0.4, 1), 3)),
    ]
    return families[rng.choice(3, p=[0.2, 0.2, 0.6] if separate else [0.6, 0.2, 0.2])]


def random_scenario(rng, small):
    """Every fit has the default families, so most truths are of other ones."""
    separate = not small and rng.random() < 0.4
    interval = int(rng.choice([7, 14] if small else [1, 3, 7, 7, 14]))
    scenario = ac.Scenario(
        trial="separate" if separate else "integrated",
        trial_carcasses=30 if small else int(rng.choice([20, 30, 50, 100, 150, 300])),
        trial_days={1: 14, 3: 28}.get(interval, 56),
        interval=interval,
        span=112,
        persistence=persistence(rng),
        proficiency=proficiency(rng, separate),
        bleed_through=float(rng.choice([0, 0.5, 0.8, 0.95, 1])),
        heterogeneity=round(rng.uniform(0, 2.5), 2) * (rng.random() < 2 / 3),
    )
    found = ac.detection_probability(scenario.model, np.arange(0, 113, interval))
    return replace(scenario, deaths=math.ceil(log_uniform(rng, 12, 200) / found))


def by_scenario(study):
    fields = study.drop_duplicates("scenario")[[*FIELDS, "bleed_through", "heterogeneity", "found"]]
    for method in METHODS:
        own = study.loc[study["estimator"] == method, ["scenario", *MEASURES]]
        fields = fields.merge(own.rename(columns={name: f"{method}_{name}" for name in MEASURES}))
    return fields.round(4)


def summary_rows(table):
    integrated, size = table["trial"] == "integrated", table["trial_carcasses"]
    groups = {
        "all": size > 0,
        "integrated, 30 carcasses, weekly or fortnightly": integrated & (size == 30) & (table["interval"] >= 7),
        "integrated, 20 to 50": integrated & (size <= 50),
        "integrated, 100 or more": integrated & (size >= 100),
        "separate, 20 to 50": ~integrated & (size <= 50),
        "separate, 100 or more": ~integrated & (size >= 100),
    }
    for name, chosen in groups.items():
        own = table[chosen]
        ratio = own["posterior_rmse"] / own["bootstrap_rmse"]
        cells = [
            f"{each.median():.0%}; {each.min():.0%}; {each.between(0.86, 0.95).sum()}"
            for each in (own[f"{method}_coverage"] for method in METHODS)
        ]
        yield name, len(own), *cells, f"{ratio.median():.2f}; {ratio.max():.2f}"


def plot(table, path):
    from matplotlib.figure import Figure

    from acmest.report.style import BLUE, GREY, VERMILION

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    size = table["trial_carcasses"] * np.exp(np.random.default_rng(0).uniform(-0.08, 0.08, len(table)))
    for (trial, own), colour, marker in zip(table.groupby("trial"), (BLUE, VERMILION), "os", strict=True):
        style = {"color": colour, "marker": marker, "s": 22, "label": f"{trial} trial"}
        left.scatter(size[own.index], own["posterior_rmse"] / own["bootstrap_rmse"], **style)
        right.scatter(100 * own["bootstrap_coverage"], 100 * own["posterior_coverage"], **style)
    left.axhline(1, color=GREY, zorder=0)
    left.set(xscale="log", xlabel="Trial carcasses", ylabel="RMSE: posterior over bootstrap", ylim=(0, None))
    left.set_xticks([20, 30, 50, 100, 150, 300], ["20", "30", "50", "100", "150", "300"])
    left.minorticks_off()
    left.legend(frameon=False)
    for line in (right.axhline, right.axvline):
        line(90, color=GREY, zorder=0)
    right.set(xlabel="Bootstrap: 90% intervals that cover (%)", ylabel="Posterior: the same (%)")
    figure.suptitle(f"{len(table)} simulated scenarios")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--checkpoint")
    options, rng = parser.parse_args(), np.random.default_rng(SEED)
    scenarios = [random_scenario(rng, number < SMALL_TRIALS) for number in range(SCENARIOS)]
    study = ac.simulate(
        scenarios, options.runs, replicates=300, seed=1, estimators=METHODS, checkpoint=options.checkpoint
    )
    table = by_scenario(pd.DataFrame(study))
    table.to_csv(options.folder / "random-scenarios.csv", index=False)
    plot(table, options.folder / "validation.png")
    coverage = "coverage: median; least; scenarios in 86% to 95%"
    header = ["trials", "scenarios", f"bootstrap {coverage}", "posterior, the same", "RMSE ratio: median; most"]
    print_table("Posterior against bootstrap", header, summary_rows(table))


if __name__ == "__main__":
    main()
