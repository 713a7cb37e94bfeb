"""Intervals and bounds where deaths are uneven: python -m benchmarks.uneven_validation docs/uneven-study.csv

Each world is laid over several random sites. Each run is estimated twice: as advised, and as if deaths were even.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import acmest as ac
from acmest.errors import quietly
from acmest.studies import simulated_season as season
from acmest.studies.fieldwork import START, Fieldwork

from .suite.workloads import print_table
from .validation import log_uniform

SEED, SITES, LEVEL = 20261221, 4, 0.9
OF_MONTH = "month "


class World(NamedTuple):
    topic: str
    name: str
    changes: dict  # to the site's scenario
    finds: tuple[float, float] | None  # the range of the expected count; None where the deaths are given
    as_even: dict | None = None  # the options that take deaths to be even


def _worlds():
    for cv in (1, 0.5, 0):
        for units in (5, 10, 30):
            changes = {"units": units, "turbines": 100, "unit_cv": cv}
            yield World("turbines", f"{units} of 100, CV {cv}", changes, (30, 300), {"between_units": False})
    for name, interval, peak in (("less often", 2, 14), ("more often", 14, 2)):
        for arrivals in ("even", "fitted"):
            changes = {"arrivals": "pulse", "interval": interval, "peak_interval": peak, "fit_arrivals": arrivals}
            yield World("permit", f"peak searched {name}, {arrivals}", changes | {"jitter": 0}, (8, 80))
    cover = {"Cover": {"open": {"share": 0.3, "odds": 3}, "tall": {"share": 0.7, "odds": 0.15}}}
    yield World("cover", "20 deaths", {"deaths": 20, "covariates": cover, "fit_formulas": "p ~ Cover"}, None)
    for interval in (7, 14):
        changes = {"arrivals": "pulse", "interval": interval, "fit_arrivals": "fitted"}
        yield World("pulse", f"every {interval} days", changes, (60, 300), {"arrivals": "even"})
    for span in (70, 182):
        changes = {"deaths_before": True, "span": span, "fit_arrivals": "fitted", "trial_days": 120}
        yield World("clearing", f"{span} days", changes, (60, 250), {"arrivals": "even"})
    plots = {"units": 12, "full_plots": 2}
    for name, changes in {
        "equal turbines": {},
        "full plots kill half": {"full_plot_rate": 0.5},
        "full plots kill twice": {"full_plot_rate": 2},
        "the field hides": {"field_odds": 0.12, "fit_formulas": "p ~ Ground"},
    }.items():
        yield World("area", name, plots | changes, (500, 1500), {"equal_turbines": True})


WORLDS = list(_worlds())


def random_scenario(rng, world, number):
    """One site in four has an integrated trial."""
    shape = log_uniform(rng, 0.6, 1.4)
    median = 60 if world.topic == "clearing" else log_uniform(rng, 5, 20)
    efficiency = round(rng.uniform(0.4, 0.8), 2)
    if number % SITES == SITES - 1:
        trial = {"proficiency": ac.AgeDecay(round(-math.log(efficiency), 3), log_uniform(rng, 0.01, 0.05))}
    else:
        sight = ac.SearchDecay(efficiency, round(rng.uniform(0.5, 0.9), 2))
        trial = {"trial": "separate", "proficiency": sight, "bleed_through": 1}
    scenario = ac.Scenario(
        persistence=ac.Weibull(shape, round(math.log(2) ** (1 / shape) / median, 4)),
        trial_carcasses=int(rng.choice([100, 150, 200])),
        mean_distance=round(rng.uniform(24, 36)),
        **{"units": 6, "interval": int(rng.choice([3, 7, 14] if world.topic == "turbines" else [7, 14]))}
        | trial
        | world.changes,
    )
    if world.finds is None:
        return scenario
    days = np.arange(0, scenario.span + 1, scenario.peak_interval or scenario.interval)
    chance = ac.detection_probability(scenario.model, days) * scenario.fraction_searched
    return replace(scenario, deaths=math.ceil(log_uniform(rng, *world.finds) / chance))


def true_share(scenario):
    """Of roads and a pad, by a direction at random, not by the areas that the fit uses."""
    chances = (np.arange(200_000) + 0.5) / 200_000
    metres = stats.gamma(season.DISTANCE_SHAPE, scale=scenario.mean_distance / season.DISTANCE_SHAPE).ppf(chances)
    on_road = 2 / np.pi * np.arcsin(np.minimum(season.ROAD_WIDTH / 2 / metres, 1))
    return float(np.mean(np.where(metres < season.PAD, 1, on_road) * (metres < season.RADIUS)))


def _monthly_coverage(work, result):
    dates = np.datetime64(START) + np.ceil(work.season.deaths.times).astype(int)
    died = pd.Series(dates.astype("datetime64[M]").astype(str)).value_counts()
    months = result.table(period="month", level=LEVEL)
    truth = died.reindex(months["period"], fill_value=0).to_numpy()
    holds = (months["low"] <= truth) & (truth <= months["high"])
    return {OF_MONTH + month: held for month, held in zip(months["period"], holds, strict=True)}


def _figures(world, work, share, options):
    scenario = work.scenario
    with quietly():
        result = ac.estimate(work.site, **options)
        low, high = result.interval(LEVEL)
        figures = {
            "found": result.found,
            "error": result.point / scenario.deaths - 1,
            "coverage": low <= scenario.deaths <= high,
            "width": (high - low) / scenario.deaths,
            "bound_holds": ac.absence_bound(result.found, result.detection, LEVEL) >= scenario.deaths,
        }
        if world.topic == "pulse":
            figures |= _monthly_coverage(work, result)
    if result.area:
        (shares,) = result.area.classes.values()
        low, high = np.quantile(shares.draws[-1], [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
        figures |= {"share_error": shares.point[-1] / share - 1, "share_coverage": low <= share <= high}
    return figures


def _summary(runs):
    """A bias is the mean error."""
    table = pd.DataFrame(runs).astype(float)
    months = table.filter(like=OF_MONTH).mean()
    means = table.drop(columns=[*months.index, "width"]).mean()
    named = means.rename({"error": "bias", "share_error": "share_bias"}).to_dict()
    of_months = {"worst_month": months.min(), "best_month": months.max()} if len(months) else {}
    return named | {"width": table["width"].median()} | of_months


def one_scenario(options, number):
    world = WORLDS[number // SITES]
    rng = np.random.default_rng([options.seed, number])
    scenario = random_scenario(rng, world, number)
    share = true_share(scenario) if world.topic == "area" else None
    advised = {
        "fraction_searched": scenario.fraction_searched,
        "arrivals": scenario.fit_arrivals,
        "formulas": scenario.formulas_for(scenario.trial == "separate") or None,
        "inference": options.inference,
        "replicates": 400,
        "threads": 1,
    }
    runs, even_runs = [], []
    for _ in range(options.runs):
        work = Fieldwork.simulated(rng, scenario)
        advised["seed"] = int(rng.integers(2**31))
        try:
            figures = _figures(world, work, share, advised)
            if world.as_even:
                even_runs.append(_figures(world, work, share, advised | world.as_even))
        except ac.InputError:
            continue
        runs.append(figures)
    row = {"topic": world.topic, "world": world.name, "inference": options.inference, "trial": scenario.trial}
    row |= {name: getattr(scenario, name) for name in ("trial_carcasses", "interval", "deaths")}
    row |= {"persistence": repr(scenario.persistence), "proficiency": repr(scenario.proficiency)}
    row |= {"runs": options.runs, "refused": options.runs - len(runs)} | _summary(runs)
    return row | ({f"even_{name}": value for name, value in _summary(even_runs).items()} if even_runs else {})


def print_topic(topic, table):
    """Each cell is the mean over the world's sites, with their range."""
    table = table.dropna(axis=1)
    if "even_width" in table:
        table = table.assign(width_ratio=table["width"] / table["even_width"])
    measures = [
        name for name in table.columns[table.columns.get_loc("bias") :] if not name.endswith(("width", "found"))
    ]
    rows = [
        (name, *(f"{sites[m].mean():.1%} ({sites[m].min():.0%} to {sites[m].max():.0%})" for m in measures))
        for name, sites in table.groupby("world", sort=False)
    ]
    print_table(topic, ["world", *measures], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--inference", default="bootstrap")
    parser.add_argument("--topic", action="append", choices=sorted({world.topic for world in WORLDS}))
    options = parser.parse_args()
    numbers = [n for n in range(SITES * len(WORLDS)) if not options.topic or WORLDS[n // SITES].topic in options.topic]
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(partial(one_scenario, options), numbers))
    table.round(4).to_csv(options.output, index=False)
    for topic, rows in table.groupby("topic", sort=False):
        print_topic(topic, rows)


if __name__ == "__main__":
    main()
