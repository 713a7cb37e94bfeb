import os
import subprocess
import sys
import tempfile
from pathlib import Path

from . import workloads as load


def python(*arguments, **environment):
    subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, env=os.environ | environment
    )


def first_demo():
    with tempfile.TemporaryDirectory() as empty:
        python("-m", "acmest", "demo", NUMBA_CACHE_DIR=empty)


class Start:
    timeout, number, repeat, warmup_time = 300, 1, (3, 10, 10), 0

    def time_import(self):
        python("-c", "import acmest")

    def time_help(self):
        python("-m", "acmest", "--help")

    def time_first_compile(self):
        first_demo()

    time_first_compile.repeat = 1


class CachedStart:
    params, param_names = [100, 1000], ["trial_carcasses"]
    timeout, number, repeat = 300, 1, (3, 5, 10)

    def setup(self, carcasses):
        self.folder = tempfile.TemporaryDirectory()
        self.trial = load.write_events(Path(self.folder.name) / "trial.csv", 8 * carcasses)
        self.time_fit(carcasses)

    def teardown(self, carcasses):
        self.folder.cleanup()

    def time_fit(self, carcasses):
        python("-m", "acmest", "fit", self.trial, "--count", 5)
