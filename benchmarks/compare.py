"""The headline table, from one run: python -m benchmarks.compare --data DATA --baseline baselines.py

Each row checks that the two sides agree before it reports their ratio. One whose peer or data is missing says so.
"""

import argparse
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import acmest as ac
from acmest.parallel import thread_count

from . import whole_jobs
from .numpy_fit import numpy_fitter
from .suite import workloads as load
from .whole_jobs import Skipped

assert_close = np.testing.assert_allclose


@cache
def require_r(package):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    ):
        raise Skipped(f"R has no {package}")


def peer(package, job, path):
    """The peer's best time, and its answers."""
    require_r(package)
    done = subprocess.run(
        ["Rscript", Path(__file__).with_name("peers.R"), job, path], capture_output=True, text=True, check=True
    )
    seconds, *answers = map(float, done.stdout.strip().splitlines()[-1].split())
    return seconds, np.array(answers)


def duration(seconds):
    unit, scale = next((pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]), ("ns", 1e-9))
    return f"{seconds / scale:.3g} {unit}"


class Comparison:
    """Each row method returns our time and theirs."""

    def __init__(self, data, baseline):
        self._data, self.baseline = data, runpy.run_path(baseline) if baseline else None
        self.grid = (
            self.baseline["speed_grid"]() if self.baseline else list(load.grid_model(200_000).parameters.values())
        )
        self.model = ac.Model(ac.Weibull(*self.grid[:2]), ac.AgeDecay(*self.grid[2:4]), self.grid[4])

    def data(self, name):
        if not self._data:
            raise Skipped("no --data")
        return Path(self._data).resolve() / name

    def cowbirds(self, **options):
        return ac.fit(ac.read_trial(self.data("altamont/altamont.csv"), "BHCO", **options))

    def series_against_numpy(self):
        if not self.baseline:
            raise Skipped("no --baseline")
        ours, theirs = (
            partial(ac.reduction_factor, self.model, 7, threads=1),
            partial(self.baseline["numpy_reduction_factor"], self.grid),
        )
        assert_close(ours().total, theirs(), rtol=1e-8)
        return load.best_times(ours, theirs, rounds=20) / len(self.grid[0])

    def against_rst(self, method):
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame(np.transpose(self.grid)[:300]).to_csv(path := Path(folder) / "grid.csv", index=False)
            seconds, five_terms = peer("acmeR", "rst", path)
        ours = partial(ac.reduction_factor, self.model, 7, method=method, threads=1)
        # acmeR stops at five terms, which leaves out up to a tenth of the whole series.
        assert_close(ours().total[:300], five_terms, rtol=1e-10 if method == "simpson" else 0.12)
        return load.best_times(ours, rounds=25)[0] / len(self.grid[0]), seconds / 300

    def refit_against_scipy(self):
        fit, rng = self.cowbirds(), np.random.default_rng(1)
        trials = [fit.trial.take(rng.integers(len(fit.trial), size=len(fit.trial))) for _ in range(50)]
        fitters = [numpy_fitter(trial, list(fit.model.parameters.values())) for trial in trials]
        shortfalls = np.array([fitter() + ac.fit(trial).loglik for fitter, trial in zip(fitters, trials, strict=True)])
        assert shortfalls.min() > -1e-6 and np.median(shortfalls) < 1e-4, shortfalls
        return load.best_times(
            partial(ac.bootstrap, fit, 10_000, 1, threads=1), lambda: [fitter() for fitter in fitters]
        ) / [10_000, 50]

    def refit_against_acmer(self):
        fit = self.cowbirds(tz="America/Los_Angeles")
        seconds, parameters = peer("acmeR", "fit", self.data("altamont/altamont.csv"))
        assert_close(list(fit.model.parameters.values()), parameters, atol=2e-3)
        return load.best_times(partial(ac.bootstrap, fit, 10_000, 1, threads=1))[0] / 10_000, seconds

    def search_against_genest(self):
        folder = self.data("genest/wind_cleared")
        seconds, (models, *lowest) = peer("GenEst", "search", folder)
        tables = [pd.read_csv(folder / f"{name}.csv") for name in ("CP", "SE")]

        def ours():
            calls = zip((ac.fit_persistence, ac.fit_efficiency), tables, ("ls", "pk"), strict=True)
            fits = (
                call(table, "best", formulas=[f"{side} ~ Visibility * Season" for side in sides])
                for call, table, sides in calls
            )
            return pd.concat(fit.compare() for fit in fits)

        assert len(ours()) == models
        assert_close(ours().groupby(["part", "size"])["aicc"].min(), lowest, atol=0.6)  # cpm moves times of 0
        return load.best_times(ours, rounds=20)[0], seconds

    def site_against_genest(self, name, formulas=None):
        path = self.data(f"genest/{name}")
        seconds, (median, *ends) = peer("GenEst", "additive" if formulas else "site", path)
        ours = partial(ac.estimate, ac.read_site(path), formulas=formulas, replicates=1000, seed=1)
        assert_close(ours().median, median, rtol=0.06)
        assert_close(ours().interval(0.9), ends, rtol=0.12)
        return load.best_times(ours, rounds=60)[0], seconds

    def whole_process(self):
        path = self.data("altamont/altamont.csv")
        command = [sys.executable, "-m", "acmest", "fit", path, "--species", "BHCO", "--interval", "7", "--count", "5"]
        fitted = json.loads(subprocess.check_output([*command, "--json"], stderr=subprocess.DEVNULL))["parameters"]
        theirs = partial(peer, "acmeR", "summary", path)
        assert_close([row["estimate"] for row in fitted], theirs()[1], atol=2e-3)
        ours = partial(subprocess.run, command, capture_output=True, check=True)
        return load.best_times(ours, rounds=5)[0], min(load.seconds(theirs) for _ in range(2))

    def rows(self):
        yield "R* over the speed grid, 1e-8, one thread", "NumPy baseline", 11, self.series_against_numpy
        yield "the same, for each point", "acmeR's `Rst`", 8000, partial(self.against_rst, "series")
        yield (
            '`method="simpson"`, five terms, for each point',
            "acmeR's `Rst`",
            4000,
            partial(self.against_rst, "simpson"),
        )
        yield "one Altamont cowbird bootstrap refit, one thread", "NumPy under L-BFGS-B", 100, self.refit_against_scipy
        yield "the same", "acmeR's fit", 300_000, self.refit_against_acmer
        for name in ("wind_RP", "mock"):
            yield (
                f"site estimate with 1,000 refits, `{name}`",
                "GenEst's `estM`",
                200 if name == "wind_RP" else 100,
                partial(self.site_against_genest, name),
            )
        additive = partial(self.site_against_genest, "wind_cleared", ["p ~ Visibility", "l ~ Visibility + Season"])
        yield "the same with additive formulas, `wind_cleared`", "GenEst's `estM`", 100, additive
        yield "420 sub-formulas on `wind_cleared`, one thread", "GenEst's `allCombos`", 50, self.search_against_genest
        yield "`acmest fit` on Altamont, whole process", "`Rscript` with `acme.summary`", 6, self.whole_process
        against = whole_jobs.against_release
        for job, target, measure in (
            ("a study's run: the default scenario, six estimators", 4, partial(against, "study")),
            ("a study's run: separate trials, a covariate and formulas", 4, partial(against, "study_with_formulas")),
            ("a site with an integrated trial whose carcasses differ", 4, partial(against, "mixed_site")),
            ("`wind_RP`, 1,000 refits", 2.5, lambda: against("wind_RP", self.data(""), 20)),
            ("`wind_cleared` with additive formulas", 3, lambda: against("wind_cleared", self.data(""), 20)),
            ("1,000 units, each on its own schedule", 2.5, partial(against, "own_schedules")),
            ("a sweep of 1,000 intervals by 1,000 replicates", 3, partial(against, "sweep")),
            ("a fleet of 100 sites, reading included", 2, partial(against, "fleet", rounds=2)),
        ):
            yield job, "release 0.2.0, one thread", target, measure
        for name in ("simulate", "batch", "design"):
            yield f"`{name}` on two cores", "one core", 1.8, partial(whole_jobs.two_cores, name)
        fit, days = load.trial_fit(), np.cumsum([0, *[3, 7, 4] * 8])
        large = load.grid_model(1_000_000)
        for name, call in {
            "R*": partial(ac.reduction_factor, large, 7),
            "Simpson": partial(ac.reduction_factor, large, 7, method="simpson"),
            "listed days": partial(ac.detection_probability, load.grid_model(30_000), days),
            "bootstrap": partial(ac.bootstrap, fit, 20_000, 1),
            "parametric bootstrap": partial(ac.bootstrap, fit, 3000, 1, method="parametric"),
            "site draws": partial(ac.estimate, ac.read_site(**load.site_tables()), replicates=30_000, seed=1),
        }.items():
            yield f"{name} on two threads", "one thread", 1.7, partial(two_threads, call)

    def costs(self):
        yield (
            "R* with heterogeneity 1.5, to 1e-6",
            "times the plain one",
            10,
            partial(whole_jobs.heterogeneity_cost, self.model),
        )
        yield (
            "1,000 effective posterior draws, cowbirds",
            "times 1,000 refits",
            15,
            lambda: whole_jobs.posterior_cost(self.cowbirds()),
        )
        yield "`acmest posterior --count 0:2000`", "times one count, whole process", 4, whole_jobs.many_counts
        yield (
            "all distance families and 1,000 sets of shares, 100 units",
            "estimates of that site",
            2,
            whole_jobs.area_cost,
        )
        yield (
            "a permit's projection: 10,000 runs of 30 years",
            "estimates of `wind_RP`",
            10,
            lambda: whole_jobs.projection_cost(ac.read_site(self.data("genest/wind_RP"))),
        )
        yield (
            "fitted arrivals, `wind_RP`",
            "times even ones",
            3,
            lambda: whole_jobs.fitted_arrivals_cost(ac.read_site(self.data("genest/wind_RP"))),
        )
        yield "each added run of a study", "Python calls", 100, whole_jobs.calls_for_each_run
        for design, rotation in (("rotating", 7), ("fixed", None)):
            yield f"a power study, {design}", "ordinary studies", 3, partial(whole_jobs.experiment_cost, rotation)
        yield "a site's memory", "bytes for each carcass and replicate", 12, whole_jobs.bytes_for_each_draw
        for name in ("simulate", "batch"):
            yield f"the serial share of `{name}`", "percent", 1, partial(whole_jobs.serial_share, name)


def cost(job, unit, most, measure):
    try:
        value = measure()
    except Skipped as reason:
        return job, f"skipped: {reason}", unit, most, ""
    return job, f"{value:.2g}" if value < 10 else f"{value:.1f}", unit, most, "met" if value <= most else "**missed**"


def two_threads(call):
    if thread_count(None) < 2:
        raise Skipped("one core")
    return load.best_times(partial(call, threads=2), partial(call, threads=1), rounds=20)


def measured(job, against, target, measure):
    try:
        ours, theirs = measure()
    except Skipped as reason:
        return job, against, "", "", f"skipped: {reason}", f"{target:,}", ""
    ratio = theirs / ours
    return (
        job,
        against,
        duration(ours),
        duration(theirs),
        f"{ratio:,.{2 if ratio < 10 else 1 if ratio < 100 else 0}f}",
        f"{target:,}",
        "met" if ratio >= target else "**missed**",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", default=os.environ.get("ACMEST_REFERENCE_DATA"), help="the folder with altamont/ and genest/"
    )
    parser.add_argument("--baseline", help="a file that defines speed_grid() and numpy_reduction_factor(grid)")
    parser.add_argument("--only", default="", help="run only the rows whose job or peer matches this pattern")
    options = parser.parse_args()
    comparison = Comparison(options.data, options.baseline)
    rows, costs = (
        [row for row in own if re.search(options.only, row[0] + row[1])]
        for own in (comparison.rows(), comparison.costs())
    )
    header = ["job", "against", "acmest", "other", "times as fast", "target", ""]
    load.print_table("Against the peers", header, (measured(*row) for row in rows))
    load.print_table("Costs", ["job", "measured", "in", "at most", ""], [cost(*row) for row in costs])


if __name__ == "__main__":
    main()
