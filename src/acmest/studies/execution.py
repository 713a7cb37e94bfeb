"""Runs a job's tasks on threads or on a Dask cluster, with progress and checkpoints.

A task is a self-contained value and its result a few rows, so neither needs a shared file system. Tasks use one thread,
and draw on random streams named after their content, so the place and order in which they run cannot matter.
"""

import contextlib
import itertools
import signal
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import pandas as pd

from acmest import parallel, randomness
from acmest.errors import InputError
from acmest.io.stored.checkpoint import Checkpoint, stored_seed

if TYPE_CHECKING:
    import distributed

Client: TypeAlias = Union["distributed.Client", str]  # or a scheduler's address

_SECONDS_BETWEEN_WRITES = 1.0
_CONNECT_SECONDS = 15

Numbered = tuple[int, Any]


def _rows_of(work: Callable[[Any], pd.DataFrame], numbered: Numbered) -> pd.DataFrame:
    return work(numbered[1]).assign(task=numbered[0])


def _on_threads(
    work: Callable[[Numbered], pd.DataFrame], tasks: Iterator[Numbered], threads: int
) -> Generator[pd.DataFrame, None, None]:
    with contextlib.closing(parallel.as_finished(work, tasks, threads)) as finished:
        yield from (rows for _, rows in finished)


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[list[bool]]:
    """Only note a first Ctrl-C, in the list. Raised inside a Dask call, it would leave the client in disorder."""
    pressed: list[bool] = []

    def note(*_: Any) -> None:
        pressed.append(True)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _on_cluster(
    work: Callable[[Numbered], pd.DataFrame], tasks: Iterator[Numbered], client: Any
) -> Generator[pd.DataFrame, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError("A cluster needs Dask. Install acmest with its [dask] extra.") from None
    with contextlib.ExitStack() as cleanup:
        if isinstance(client, str):
            try:
                client = cleanup.enter_context(
                    distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot reach a Dask scheduler at {client}: {error}. Check that it is running."
                ) from None
        elif not isinstance(client, distributed.Client):
            raise InputError(f"client must be a dask.distributed Client or a scheduler's address, not {client!r}.")
        running: set[Any] = set()
        interrupted = cleanup.enter_context(_deferred_interrupt())
        cleanup.callback(lambda: client.cancel(list(running)))
        finished, room, checked = distributed.as_completed(loop=client.loop), 0, 0.0
        while True:
            if time.monotonic() > checked + 2:  # workers may join while the job runs
                room, checked = 4 * max(sum(client.nthreads().values()), 2), time.monotonic()
            for task in itertools.islice(tasks, max(room - len(running), 0)):
                # Bound into the call, the task stays one opaque value: Dask would search a tuple for keys.
                running.add(future := client.submit(partial(work, task), key=f"acmest-{uuid.uuid4().hex}"))
                finished.add(future)
            if not running:
                return
            while not (interrupted or finished.has_ready()):
                time.sleep(0.002)
            if interrupted:
                raise KeyboardInterrupt
            running.remove(future := next(finished))
            yield future.result()


@contextlib.contextmanager
def _progress_bar(title: str, total: int, done: int, wanted: bool | None) -> Iterator[Callable[[], None]]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter if wanted is None else wanted):
        yield lambda: None
        return
    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False) as bar:
        yield partial(bar.advance, bar.add_task(title, total=total, completed=done))


@dataclass(frozen=True)
class Execution:
    """Where a job runs. None of it changes the result."""

    threads: int | None = None
    client: Any = None
    checkpoint: Any = None
    progress: bool | None = None

    def seed(self, seed: int | None) -> int:
        return randomness.resolve_seed(stored_seed(self.checkpoint) if seed is None else seed)

    def run(
        self,
        job: str,
        settings: Callable[[], Mapping[str, Any]],
        work: Callable[[Any], pd.DataFrame],
        task: Callable[[int], Any],
        tasks: int,
    ) -> pd.DataFrame:
        """The rows of `work(task(0))`, `work(task(1))` and so on, in that order. `settings` must match to resume."""
        threads = parallel.thread_count(self.threads)
        store = None if self.checkpoint is None else Checkpoint(self.checkpoint, job, settings())
        parts, done = store.load() if store else ([], set())
        waiting, numbered_work = (
            ((number, task(number)) for number in range(tasks) if number not in done),
            partial(_rows_of, work),
        )
        results = (
            _on_threads(numbered_work, waiting, threads)
            if self.client is None
            else _on_cluster(numbered_work, waiting, self.client)
        )
        fresh: list[pd.DataFrame] = []

        def put_away() -> None:
            if fresh:
                parts.append(pd.concat(fresh, ignore_index=True))
                if store:
                    store.store(parts[-1])
                fresh.clear()

        with _progress_bar(job, tasks, len(done), self.progress) as advance, contextlib.closing(results):
            try:
                written = time.monotonic()
                for rows in results:
                    fresh.append(rows)
                    advance()
                    if time.monotonic() > written + _SECONDS_BETWEEN_WRITES:
                        put_away()
                        written = time.monotonic()
            finally:
                put_away()
        table = (
            pd.concat(parts, ignore_index=True)
            .sort_values("task", kind="stable", ignore_index=True)
            .drop(columns="task")
        )
        table.attrs = {}
        return table
