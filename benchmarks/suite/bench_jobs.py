import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import acmest as ac

from . import release_jobs, workloads as load
from .bench_startup import python


def _site(**sizes):
    tables = load.site_tables(**sizes)
    return lambda: ac.estimate(ac.read_site(**tables), seed=1)


def design_sweep(intervals, replicates):
    return partial(
        ac.sweep_designs, ac.bootstrap(load.trial_fit(), replicates, 1), np.linspace(1, 28, intervals), progress=False
    )


def _integrated_site(units):
    site = ac.read_site(**ac.simulate_site(ac.Scenario(units=units, deaths=400), 1))
    return partial(ac.estimate, site, heterogeneity=False, seed=1, threads=1)


def _additive_site(replicates):
    tables = load.site_tables()
    for role in ("carcasses", "persistence", "efficiency"):
        rows = len(tables[role])
        tables[role] = tables[role].assign(Cover=np.resize(list("abc"), rows), Crew=np.resize(list("xy"), rows))
    formulas = ["p ~ Cover + Crew", "k ~ 1", "l ~ Cover + Crew", "s ~ 1"]
    return partial(ac.estimate, ac.read_site(**tables), formulas=formulas, replicates=replicates, seed=1)


def _many_counts(most, folder):
    ac.save_fit(fit := load.trial_fit(150), path := Path(folder) / "fit.json", ac.bootstrap(fit, 2000, 1))
    return partial(python, "-m", "acmest", "posterior", str(path), "--interval", "7", "--count", f"0:{most}")


def _area(units):
    tables, plots = load.distance_tables(units)
    return partial(ac.fit_area, tables["carcasses"], plots, seed=1)


JOBS = {  # each takes a scale and a scratch folder
    "simulate": lambda n, _: partial(ac.simulate, ac.Scenario(), 4 * n, replicates=200, seed=1, progress=False),
    "simulate_one_core": lambda n, _: partial(
        ac.simulate, ac.Scenario(fit_heterogeneity=False), 2 * n, seed=1, threads=1
    ),
    "design": lambda n, _: design_sweep(100 * n, 1000),
    "batch": lambda n, folder: partial(ac.estimate_many, load.write_fleet(folder, 4 * n), seed=1, progress=False),
    "read_events": lambda n, folder: partial(ac.read_trial, load.write_events(Path(folder) / "trial.csv", 40_000 * n)),
    "integrated_site": lambda n, _: _integrated_site(20 * n),
    "additive_site": lambda n, _: _additive_site(1000 * n),
    "many_counts": lambda n, folder: _many_counts(200 * n, folder),
    "area_units": lambda n, _: _area(100 * n),
    "projection": lambda n, _: partial(ac.project_permit, load.permit_years(), limit=60, runs=10_000 * n, seed=1),
    "experiment": lambda n, _: partial(ac.simulate_experiment, ac.Scenario(units=12), [0.5], 7, 20 * n, seed=1),
    "site_units": lambda n, _: _site(units=100 * n),
    "site_searches": lambda n, _: _site(searches=100 * n),
    "site_carcasses": lambda n, _: _site(finds=2000 * n),
}


class WholeJobs:
    """The comparison's jobs against the release."""

    params, param_names = [list(release_jobs.JOBS)], ["job"]
    timeout, number, repeat = 300, 1, (3, 5, 10)

    def setup(self, job):
        data = os.environ.get("ACMEST_REFERENCE_DATA")
        if job.startswith("wind") and not data:
            raise NotImplementedError  # which asv takes for a skip
        self.call = release_jobs.JOBS[job](data)
        self.call()

    def time_call(self, job):
        self.call()


class Jobs:
    params, param_names = [list(JOBS), [1, 10]], ["job", "scale"]
    timeout, number, repeat = 300, 1, (3, 5, 10)

    def setup(self, job, scale):
        self.folder = tempfile.TemporaryDirectory()
        JOBS[job](1, self.folder.name)()
        self.call = JOBS[job](scale, self.folder.name)

    def teardown(self, job, scale):
        self.folder.cleanup()

    def time_call(self, job, scale):
        self.call()

    def peakmem_call(self, job, scale):
        self.call()
