"""Simulated inputs for the benchmarks."""

import itertools
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import acmest as ac

warnings.simplefilter("ignore", ac.AcmestWarning)

PAPER = ac.Model(ac.Weibull(0.4695, 0.0809), ac.AgeDecay(1.0322, 0.0706), 0.9573)
SPREAD = ((0.35, 0.7), (0.05, 0.12), (0.7, 1.4), (0.04, 0.12), (0.7, 1))  # of a bootstrap around the paper's fit


def grid_model(size, persistence="weibull", proficiency="age_decay"):
    rng = np.random.default_rng(0)
    shape, rate, a, b, bleed = (rng.uniform(*ends, size) for ends in SPREAD)
    removal = {
        "weibull": ac.Weibull(shape, rate),
        "exponential": ac.Exponential(rate),
        "lognormal": ac.LogNormal(-np.log(rate), 1 / shape),
        "loglogistic": ac.LogLogistic(shape, rate),
    }
    sight = {
        "age_decay": ac.AgeDecay(a, b),
        "logistic": ac.Logistic(a, b),
        "search_decay": ac.SearchDecay(np.exp(-a), np.exp(-7 * b)),
    }
    return ac.Model(removal[persistence], sight[proficiency], bleed)


def heavy_tail_model(size):
    """With daily searches this needs hundreds of terms."""
    rng = np.random.default_rng(0)
    return ac.Model(
        ac.Weibull(rng.uniform(0.15, 0.3, size), 0.01),
        ac.AgeDecay(rng.uniform(2, 3, size), rng.uniform(0, 1e-3, size)),
        1,
    )


def mixed_model(size):
    """One point in a hundred has a heavy tail."""
    easy, hard, chosen = grid_model(size).parameters, heavy_tail_model(size).parameters, np.arange(size) % 100 == 0
    shape, rate, a, b, bleed = (np.where(chosen, hard[name], easy[name]) for name in easy)
    return ac.Model(ac.Weibull(shape, rate), ac.AgeDecay(a, b), bleed)


def trial_fit(carcasses=100):
    return ac.fit(ac.read_trial(ac.simulate_trial(ac.Scenario(trial_carcasses=carcasses), seed=1)))


def write_events(path, events):
    table = ac.simulate_trial(ac.Scenario(trial_carcasses=events // 8), seed=1)
    table.iloc[:events].to_csv(path, index=False)
    return path


def site_tables(units=30, searches=50, finds=100, seed=0):
    """Separate trials, and a schedule of its own for each unit, so that as little work as possible is shared."""
    rng, names = np.random.default_rng(seed), [f"t{i}" for i in range(units)]
    dates = (np.datetime64("2021-01-01") + 3 * np.arange(searches + 1)).astype(str)
    searched = rng.random((searches + 1, units)) < 0.7
    day, unit = rng.choice(np.argwhere(searched[1:]), finds).T
    checks, gone, first_find = (
        np.array([0, 1, 2, 4, 7, 14, 28, np.inf]),
        8 * rng.weibull(0.7, 60),
        rng.geometric(0.5, 60),
    )
    return {
        "schedule": pd.DataFrame({"Date": dates, **dict(zip(names, searched.T * 1, strict=True))}),
        "carcasses": pd.DataFrame({"Unit": np.array(names)[unit], "DateFound": dates[day + 1]}),
        "area": pd.DataFrame({"Unit": names, "Share": 0.6}),
        "persistence": pd.DataFrame(
            {
                "LastPresent": checks[np.searchsorted(checks, gone) - 1],
                "FirstAbsent": checks[np.searchsorted(checks, gone)],
            }
        ),
        "efficiency": pd.DataFrame({f"s{j}": np.where(first_find < j, np.nan, first_find == j) for j in (1, 2, 3)}),
    }


def distance_tables(units=100, finds=100):
    """Roads and pads of a size of their own at each unit, and distances that lie on them."""
    tables, rng = site_tables(units, finds=finds), np.random.default_rng(1)
    sizes = {"radius": rng.uniform(110, 130, units), "padrad": rng.uniform(10, 15, units), "roadwidth": 5, "n_road": 2}
    metres = rng.gamma(3, 13, 100 * finds)
    kept = (metres < 110) & ((metres < 10) | (rng.random(metres.size) < 5 / (np.pi * metres)))
    tables["carcasses"]["Distance"] = metres[kept][:finds]
    return tables, pd.DataFrame({"Unit": tables["area"]["Unit"], "shape": "RP", **sizes})


def permit_years():
    return ac.read_years(pd.DataFrame({"year": range(1, 6), "X": [2, 0, 1, 0, 0], "Ba": 100.5, "Bb": 234.5}))


def write_fleet(folder, sites):
    paths = [Path(folder) / f"site{number}" for number in range(sites)]
    for number, path in enumerate(paths):
        path.mkdir(parents=True, exist_ok=True)
        for role, table in site_tables(seed=number).items():
            table.to_csv(path / f"{role}.csv", index=False)
    return paths


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def best_times(*calls, rounds=7):
    """The least time of each call. They take turns, so that a noisy spell slows them all."""
    for call in calls:
        call()
    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0)


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
