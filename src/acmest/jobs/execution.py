"""Runs a job's tasks on this machine or on a Dask cluster, with progress and checkpoints."""

import contextlib
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import numpy as np
import pandas as pd

from acmest import parallel, progress, randomness
from acmest.checks import Bools
from acmest.errors import JobError
from acmest.io.files import FilePath
from acmest.io.stored.checkpoint import Checkpoint, stored_settings
from acmest.jobs.cluster import on_cluster
from acmest.jobs.processes import on_cores
from acmest.jobs.tasks import Bundler, Done, Lost, Rows, Task, Work, build_name
from acmest.randomness import Seed

if TYPE_CHECKING:
    import distributed

Client: TypeAlias = Union["distributed.Client", str]  # or a scheduler's address

_SECONDS_BETWEEN_WRITES = 1.0


def _cannot_go_on(task: Task) -> Rows:
    raise JobError(
        f"The task for {task} killed its worker, even when run alone, perhaps for lack of memory. Use fewer replicates."
    )


class Job(NamedTuple):
    name: str
    work: Work
    task: Callable[[int], Task]
    size: int
    settings: Callable[[], Mapping[str, object]]  # they must match to resume
    when_lost: Work = _cannot_go_on
    is_final: Callable[[pd.DataFrame], Bools] = lambda rows: np.ones(len(rows), dtype=bool)  # others are run again
    has_users_code: bool = False  # which stays in this process, unless it is sent to a cluster


def _table(results: list[tuple[int, Rows]]) -> pd.DataFrame:
    by_column = [rows for _, rows in results if isinstance(rows, dict)]
    if not by_column:
        return pd.DataFrame(
            [row | {"task": number} for number, rows in results if isinstance(rows, list) for row in rows]
        )
    columns = {name: np.concatenate([rows[name] for rows in by_column]) for name in by_column[0]}
    sizes = [len(next(iter(rows.values()))) for rows in by_column]
    return pd.DataFrame(columns | {"task": np.repeat([number for number, _ in results], sizes)})


def _gathered(
    job: Job,
    outcomes: Iterable[Done | Lost],
    bundles: Bundler,
    advance: Callable[[int], None],
    store: Checkpoint | None,
) -> list[pd.DataFrame]:
    """What has finished is stored about once a second, and when the job is cut short."""
    parts: list[pd.DataFrame] = []
    fresh: list[tuple[int, Rows]] = []
    written = time.monotonic()

    def put_away() -> None:
        if not fresh:
            return
        part = _table(fresh)
        parts.append(part)
        final = part[job.is_final(part)]
        if store and len(final):
            store.store(final)
        fresh.clear()

    try:
        for outcome in outcomes:
            if isinstance(outcome, Done):
                bundles.note(outcome)
                results = outcome.results
            else:
                results = [(outcome.number, job.when_lost(outcome.task))]
            fresh += results
            advance(len(results))
            if time.monotonic() > written + _SECONDS_BETWEEN_WRITES:
                put_away()
                written = time.monotonic()
    finally:
        put_away()
    return parts


@dataclass(frozen=True)
class Execution:
    """Where a job runs. None of it changes the result."""

    threads: int | None = None
    client: "Client | None" = None
    checkpoint: FilePath | None = None
    progress: bool | None = None

    def stored(self, name: str, default: int) -> int:
        return stored_settings(self.checkpoint).get(name, default)

    def seed(self, seed: Seed) -> int:
        return randomness.resolve_seed(stored_settings(self.checkpoint).get("seed") if seed is None else seed)

    def run(self, job: Job) -> tuple[pd.DataFrame, list[str]]:
        """The rows of `work(task(0))`, `work(task(1))` and so on, in that order; and any warning."""
        threads = parallel.thread_count(self.threads)
        store = None
        if self.checkpoint is not None:
            store = Checkpoint(self.checkpoint, job.name, job.settings(), build_name())
        parts, done = store.load(job.is_final) if store else ([], set())
        notes = store.doubts if store and done else []
        waiting = ((number, job.task(number)) for number in range(job.size) if number not in done)
        bundles = Bundler(job.work, waiting, job.size - len(done))
        outcomes = (
            on_cores(bundles, threads, job.has_users_code) if self.client is None else on_cluster(bundles, self.client)
        )
        shown = progress.is_watched() if self.progress is None else self.progress
        with progress.bar(job.name, job.size, len(done), shown=shown) as advance, contextlib.closing(outcomes):
            parts += _gathered(job, outcomes, bundles, advance, store)
        table = pd.concat(parts, ignore_index=True).sort_values("task", kind="stable", ignore_index=True)
        table.attrs = {}
        return table.drop(columns="task"), notes
