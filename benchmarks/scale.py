"""Time and peak memory at two sizes ten times apart, and start-up: python -m benchmarks.scale"""

import multiprocessing
import resource
import sys
import tempfile

from .compare import duration
from .suite import workloads as load
from .suite.bench_jobs import JOBS, design_sweep
from .suite.bench_startup import first_demo, python

CASES = {  # the job, and its smaller scale
    "100 and 1,000 sites of 1,000 replicates": (JOBS["batch"], 25),
    "10^7 and 10^8 pairs of design and replicate": (lambda n, _: design_sweep(1000 * n, 10_000), 1),
    "reading 40,000 and 400,000 events": (JOBS["read_events"], 1),
    "a site of 100 and 1,000 units, each on its own schedule": (JOBS["site_units"], 1),
    "a site of 100 and 1,000 search dates": (JOBS["site_searches"], 1),
    "area shares of 1,000 and 10,000 units": (JOBS["area_units"], 10),
    "a site of 2,000 and 20,000 carcasses": (JOBS["site_carcasses"], 1),
}


def measure(name, factor):
    """Seconds, and this process's peak resident megabytes."""
    job, scale = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        job(1, folder)()
        call = job(scale * factor, folder)
        seconds = load.seconds(call)
        seconds = min(seconds, *load.best_times(call, rounds=3)) if seconds < 3 else seconds
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def scale_rows():
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for name in CASES:
            (small, small_memory), (large, large_memory) = (fresh.apply(measure, (name, factor)) for factor in (1, 10))
            yield (
                name,
                f"{duration(small)}, {duration(large)}",
                f"{large / small:.1f}",
                f"{small_memory:.0f} MB, {large_memory:.0f} MB",
            )


def start_rows():
    commands = {
        "`import acmest`": ("-c", "import acmest"),
        "`acmest --help`": ("-m", "acmest", "--help"),
        "`acmest demo`, compiled before": ("-m", "acmest", "demo"),
    }
    for name, command in commands.items():
        yield name, duration(load.best_times(lambda command=command: python(*command), rounds=3)[0])
    yield "first `acmest demo`, compile included", duration(load.seconds(first_demo))


if __name__ == "__main__":
    load.print_table("Growth", ["job", "time", "ratio", "peak memory of the process"], list(scale_rows()))
    load.print_table("Start-up", ["process", "time"], list(start_rows()))
