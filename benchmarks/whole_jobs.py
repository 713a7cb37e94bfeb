"""The comparison's rows for whole jobs: against release 0.2.0, against one core, and against their simpler selves."""

import cProfile
import os
import pstats
import subprocess
import sys
import tempfile
import time
import tracemalloc
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import acmest as ac
from acmest.jobs.tasks import Bundle
from acmest.parallel import thread_count

from .suite import workloads as load
from .suite.release_jobs import STUDY_RUNS

RELEASE = "7bae06a"
_ROOT = Path(__file__).parents[1]


class Skipped(Exception):
    pass


def against_release(job, data="", rounds=6):
    """Our time and the release's, taken in turns. For a study they are of one run."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        archive = subprocess.run(["git", "archive", RELEASE, "src"], capture_output=True, cwd=_ROOT)
        if archive.returncode:
            raise Skipped("the clone lacks the release")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        command = [sys.executable, "-m", "benchmarks.suite.release_jobs", data]
        start = partial(subprocess.Popen, command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=_ROOT)
        timers = [stack.enter_context(start(env=os.environ | path)) for path in ({}, {"PYTHONPATH": f"{folder}/src"})]

        def timed(timer):
            print(job, file=timer.stdin, flush=True)
            return list(map(float, timer.stdout.readline().split()))

        answers, seconds = np.min([[timed(timer) for timer in timers] for _ in range(rounds)], axis=0).T
    is_study = job.startswith("study")
    np.testing.assert_allclose(*answers, rtol=0.2 if is_study else 1e-6)  # the versions' random streams may differ
    return seconds / (STUDY_RUNS if is_study else 1)


def calls_for_each_run():
    counts = []
    for runs in (120, 20, 120):  # the first loads the kernels
        with cProfile.Profile() as profile:
            ac.simulate(ac.Scenario(), runs, seed=1, threads=1, progress=False)
        counts.append(pstats.Stats(profile).total_calls)
    return (counts[2] - counts[1]) / 100


def _job(name, folder, scale=1):
    if name == "simulate":
        return partial(ac.simulate, ac.Scenario(fit_heterogeneity=False), 1200 * scale, seed=1)
    if name == "design":
        return partial(
            ac.sweep_designs, ac.bootstrap(load.trial_fit(), 1000, 1), np.linspace(1, 28, 40_000 * scale), [1], [1]
        )
    paths = load.write_fleet(folder, 20)
    return partial(ac.estimate_many, {number: paths[number % 20] for number in range(240 * scale)}, seed=1)


def two_cores(name):
    """Once the processes have started, as they have for nearly all of a long job."""
    if thread_count(None) < 2:
        raise Skipped("one core")
    with tempfile.TemporaryDirectory() as folder:
        _job(name, folder, 2)(threads=2)
        call = _job(name, folder)
        return load.best_times(partial(call, threads=2), partial(call, threads=1), rounds=2)


def serial_share(name):
    """The driver's processor time for each added task, in percent of that task's own.

    A job's first few tasks run in the driver, to learn their pace. They are left out: their noise exceeds the rest.
    """
    if thread_count(None) < 2:
        raise Skipped("one core")
    run, in_tasks, spent = Bundle.run, [], []

    def timed(bundle):
        began = time.thread_time()
        done = run(bundle)
        in_tasks.append(time.thread_time() - began)
        return done

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Bundle, "run", timed):
        for scale in (2, 1, 3):  # the first only starts the processes
            in_tasks.clear()
            call, began = _job(name, folder, scale), time.process_time()
            spent.append((load.seconds(partial(call, threads=2)), time.process_time() - began - sum(in_tasks)))
    wall, driver = np.subtract(spent[2], spent[1])
    return 100 * driver / (2 * wall)


def many_counts():
    with tempfile.TemporaryDirectory() as folder:
        ac.save_fit(fit := load.trial_fit(150), path := Path(folder) / "fit.json", ac.bootstrap(fit, 2000, 1))
        command = [sys.executable, "-m", "acmest", "posterior", path, "--interval", "7", "--count"]
        calls = (
            partial(subprocess.run, [*command, count], capture_output=True, check=True) for count in ("0:2000", "5")
        )
        ours, one = load.best_times(*calls, rounds=2)
    return ours / one


def bytes_for_each_draw():
    """The growth of the peak, through an estimate, a table by month and the older estimators."""
    peaks = []
    for finds in (2000, 12_000):
        site = ac.read_site(**load.site_tables(finds=finds))
        ac.estimate(site, replicates=8).table(period="month")
        tracemalloc.start()
        result = ac.estimate(site, seed=1)
        result.table(period="month"), result.compare_estimators()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return (peaks[1] - peaks[0]) / (10_000 * 1000)


def area_cost():
    """Reading the two tables counts, though the site's reading does not."""
    tables, plots = load.distance_tables()
    calls = (
        partial(ac.fit_area, tables["carcasses"], plots, seed=1),
        partial(ac.estimate, ac.read_site(**tables), seed=1),
    )
    return np.divide(*load.best_times(*calls, rounds=30))


def projection_cost(site):
    calls = (
        partial(ac.project_permit, load.permit_years(), 60, total_years=35, seed=1),
        partial(ac.estimate, site, seed=1),
    )
    return np.divide(*load.best_times(*calls, rounds=15))


def heterogeneity_cost(model):
    mixed, plain = load.best_times(
        *(partial(ac.reduction_factor, replace(model, heterogeneity=own), 7, rtol=1e-6, threads=1) for own in (1.5, 0)),
        rounds=5,
    )
    return mixed / plain


def posterior_cost(fit):
    """The mean over seeds, since the sampler's effort varies with them."""
    (boot,), costs = load.best_times(partial(ac.bootstrap, fit, 1000, 1, threads=1), rounds=20), []
    for seed in range(10):
        call = partial(ac.sample_parameters, fit, 1000, seed, threads=1)
        costs.append(load.best_times(call, rounds=2)[0] * 1000 / call().effective_draws)
    return np.mean(costs) / boot


def fitted_arrivals_cost(site):
    calls = (partial(ac.estimate, site, arrivals=arrivals, seed=1, threads=1) for arrivals in ("fitted", "even"))
    return np.divide(*load.best_times(*calls, rounds=15))


def experiment_cost(rotation):
    """Both have 500 runs, at their defaults."""
    scenario = ac.Scenario(units=20, deaths=600, unit_cv=1, arrivals="pulse", trial="separate")
    options = {"seed": 1, "threads": 1, "progress": False}
    calls = (
        partial(ac.simulate_experiment, scenario, [0.3, 0.5], rotation, 500, **options),
        partial(ac.simulate, scenario, 500, **options),
    )
    return np.divide(*load.best_times(*calls, rounds=1))
