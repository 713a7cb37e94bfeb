"""Serial kernels on a thread pool.

Numba's own threading layers abort under concurrent calls or after a fork. A pool that lives for one call does neither.
"""

import itertools
import os
import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from acmest import checks, limits, progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_PATIENCE = 2.0  # seconds before progress is shown
_worker = threading.local()


def thread_count(threads: int | None) -> int:
    """The user's choice, or else the cores that this process may use."""
    if threads is not None:
        return checks.whole_number("threads", threads, 1, limits.THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spans(size: int, chunk: int) -> list[tuple[int, int]]:
    return [(start, min(start + chunk, size)) for start in range(0, size, chunk)]


def stop_if_abandoned() -> None:
    """Long tasks call this between kernels, so that Ctrl-C need not wait for them to finish."""
    abandoned = getattr(_worker, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def as_finished(
    work: Callable[[Task], Result], tasks: Iterable[Task], threads: int
) -> Generator[tuple[Task, Result], None, None]:
    """Each task with its result, as it finishes. Tasks are drawn from `tasks` only as threads come free."""
    if threads == 1:
        yield from ((task, work(task)) for task in tasks)
        return
    waiting = iter(tasks)
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "abandoned", abandoned))
    running: dict[Future[Result], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, 3 * threads - len(running)):
                running[pool.submit(work, task)] = task
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def run_all(work: Callable[[Task], Result], tasks: Sequence[Task], threads: int | None) -> list[Result]:
    """The results in the order of the tasks."""
    workers = min(thread_count(threads), len(tasks))
    if len(tasks) < 2 or not progress.is_watched():
        return _run_all(work, tasks, workers)
    with progress.bar("working", len(tasks), delay=_PATIENCE) as advance:

        def counted(task: Task) -> Result:
            result = work(task)
            advance(1)
            return result

        return _run_all(counted, tasks, workers)


def _run_all(work: Callable[[Task], Result], tasks: Sequence[Task], workers: int) -> list[Result]:
    if workers <= 1:
        return [work(task) for task in tasks]
    results: dict[int, Result] = {}
    # Threads take task numbers from one counter. Waking the caller after every short task would cost a core's share.
    numbers = itertools.count()

    def drain(_: int) -> None:
        while (number := next(numbers)) < len(tasks):
            stop_if_abandoned()
            results[number] = work(tasks[number])

    for _ in as_finished(drain, range(workers), workers):
        pass
    return [results[number] for number in range(len(tasks))]
