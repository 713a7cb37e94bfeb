"""A job's tasks, bundled so that handing one out costs little beside its work.

A task is a self-contained value and its result a few rows, so neither needs a shared file system. Tasks use one thread,
and draw on random streams named after their content, so the place and order in which they run cannot matter.
"""

import hashlib
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy
import scipy
from numpy.typing import NDArray

from acmest import parallel, version

Rows: TypeAlias = dict[str, NDArray[Any]] | list[dict[str, object]]  # by column, or one by one
Task: TypeAlias = Any  # whatever the job's work takes; its `str` names it in messages
Work: TypeAlias = Callable[[Task], Rows]
Numbered: TypeAlias = tuple[int, Task]

_BUNDLE_SECONDS = 0.3


class Done(NamedTuple):
    results: list[tuple[int, Rows]]
    seconds: float  # of its quickest task


class Bundle(NamedTuple):
    work: Work
    tasks: list[Numbered]

    def run(self) -> Done:
        results = []
        quickest = float("inf")
        for number, task in self.tasks:
            parallel.stop_if_abandoned()
            started = time.perf_counter()
            results.append((number, self.work(task)))
            quickest = min(quickest, time.perf_counter() - started)
        return Done(results, quickest)

    def singly(self) -> list["Bundle"]:
        return [Bundle(self.work, [task]) for task in self.tasks]


class Lost(NamedTuple):
    """A task that killed its worker, when it ran alone."""

    number: int
    task: Task


class Bundler(Iterator[Bundle]):
    """Bundles start small, grow once the tasks' pace is known, and shrink at the end so that all finish together."""

    def __init__(self, work: Work, tasks: Iterable[Numbered], size: int) -> None:
        self.work = work
        self.tasks = iter(tasks)
        self.left = size
        self.workers = 1
        self._recent = deque[float](maxlen=5)

    def note(self, done: Done) -> None:
        self._recent.append(done.seconds)

    @property
    def pace(self) -> float:
        """Seconds for a task; 0 until some are done, since the first also load the kernels."""
        return sorted(self._recent)[len(self._recent) // 2] if len(self._recent) == self._recent.maxlen else 0.0

    def __next__(self) -> Bundle:
        size = min(int(_BUNDLE_SECONDS / self.pace), self.left // (8 * self.workers)) if self.pace else 1
        tasks = list(itertools.islice(self.tasks, max(size, 1)))
        if not tasks:
            raise StopIteration
        self.left -= len(tasks)
        return Bundle(self.work, tasks)


@cache
def _source_digest() -> str:
    files = sorted(Path(version.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in files)).hexdigest()[:8]


def build_name() -> str:
    """A name for this install. Two with one name give the same numbers for a seed."""
    libraries = f"NumPy {numpy.__version__}, SciPy {scipy.__version__}, Numba {numba.__version__}"
    return f"{version.__version__} (source {_source_digest()}; {libraries})"
