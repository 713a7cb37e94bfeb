"""The jobs that are timed against a release. Either version runs this file, and times one for each line it is sent."""

import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np

import acmest as ac

from . import workloads as load

STUDY_RUNS = 60
ADDITIVE = ["p ~ Visibility", "l ~ Visibility + Season"]
WITH_FORMULAS = {
    "trial": "separate",
    "covariates": {"Cover": {"open": {}, "tall": {"odds": 0.4, "lifetime": 1.5}}},
    "fit_formulas": "p ~ Cover; l ~ Cover",
}


def _study(**fields):
    return lambda: ac.simulate(ac.Scenario(**fields), STUDY_RUNS, seed=1, threads=1)["found"][0]


def _site(site, **options):
    return lambda: ac.estimate(site, seed=1, threads=1, **options).point


def _mixed_site(_):
    scenario = ac.Scenario(units=20, deaths=400, heterogeneity=1.5)
    return _site(ac.read_site(**ac.simulate_site(scenario, 1)), heterogeneity=True)


def _sweep(_):
    boot = ac.bootstrap(load.trial_fit(), 1000, 1)
    sweep = partial(ac.sweep_designs, boot, np.linspace(1, 28, 1000), [1], [1], threads=1, progress=False)
    return lambda: sweep()["detection"].sum()


def _fleet(_):
    folder = tempfile.TemporaryDirectory()
    paths = load.write_fleet(folder.name, 100)
    return lambda held=folder: ac.estimate_many(paths, seed=1, threads=1, progress=False)["point"].sum()


JOBS = {  # each takes the folder of reference data, and gives a call whose answer the versions must agree on
    "study": lambda _: _study(),
    "study_with_formulas": lambda _: _study(**WITH_FORMULAS),
    "mixed_site": _mixed_site,
    "wind_RP": lambda data: _site(ac.read_site(Path(data) / "genest/wind_RP")),
    "wind_cleared": lambda data: _site(ac.read_site(Path(data) / "genest/wind_cleared"), formulas=ADDITIVE),
    "own_schedules": lambda _: _site(ac.read_site(**load.site_tables(units=1000))),
    "sweep": _sweep,
    "fleet": _fleet,
}


def main():
    warnings.simplefilter("ignore")
    prepared = cache(lambda name: JOBS[name](sys.argv[1]))
    for line in sys.stdin:
        call = prepared(line.strip())
        began = time.perf_counter()
        print(call(), time.perf_counter() - began, flush=True)


if __name__ == "__main__":
    main()
