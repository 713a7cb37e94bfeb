"""Runs bundles on this machine's cores.

Threads start at once, but share Python's lock. So in a long job they hand their bundles to loky's processes, as soon as
those have started. Unlike multiprocessing's, these neither fork a process that has threads nor run the user's script.
"""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Generator
from concurrent.futures import Future, wait

import cloudpickle
import loky
from loky.process_executor import ShutdownExecutorError

from acmest import parallel
from acmest.jobs.tasks import Bundle, Bundler, Done, Lost, build_name
from acmest.kernels.cache import CACHE_FOLDER

_WORTH_STARTING = 2.5  # seconds of work for each core
_WORTH_REUSING = 0.1
_KEPT = 60.0  # seconds of idleness
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Or glibc hands each large array's pages back to the system, and the next task pays to fault them in.
_KEEP_PAGES = dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**25))
_WORKER_ENV = _ONE_THREAD | _KEEP_PAGES
_IMPORTED_BY = os.getpid()
# The last job's pool, by its size, in case another follows. Loky's own reusable one belongs to a thread of that job.
_SPARE: dict[int, loky.ProcessPoolExecutor] = {}


def _follow(driver: int) -> None:
    while os.getppid() == driver:
        time.sleep(0.5)
    os._exit(0)


def _start_worker(driver: int, module: str) -> None:
    """Ctrl-C is for the driver alone, and a worker ends with it, however it ended."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(driver,), daemon=True).start()
    importlib.import_module(module)  # now, while the driver's threads do the work


def _run_pickled(request: bytes) -> Done:
    return pickle.loads(request).run()


def _may_start_processes() -> bool:
    is_child = os.getpid() != _IMPORTED_BY or multiprocessing.current_process().daemon
    would_compile = CACHE_FOLDER is None
    return not (is_child or would_compile or getattr(sys, "frozen", False))


def _result(future: Future[Done]) -> Done:
    while not wait([future], timeout=0.1).done:
        parallel.stop_if_abandoned()
    return future.result()


class _Handover:
    """Decides where each bundle of one job runs."""

    kept_until = 0.0  # when the spare pool's processes end

    def __init__(self, bundles: Bundler) -> None:
        self.bundles = bundles
        module = getattr(bundles.work, "__module__", "")
        self.start_with = os.getpid(), module if module.startswith("acmest.") else "acmest"
        self.allowed = _may_start_processes()
        self.pool: loky.ProcessPoolExecutor | None = None
        self.greeting: Future[str] | None = None
        self.lock = threading.Lock()

    def _start(self) -> None:
        self.pool = _SPARE.pop(self.bundles.workers, None) or loky.ProcessPoolExecutor(
            self.bundles.workers, timeout=_KEPT, initializer=_start_worker, initargs=self.start_with, env=_WORKER_ENV
        )
        self.greeting = self.pool.submit(build_name)

    def _ready_pool(self) -> loky.ProcessPoolExecutor | None:
        seconds = self.bundles.pace * self.bundles.left / self.bundles.workers
        worth = _WORTH_REUSING if time.monotonic() < _Handover.kept_until else _WORTH_STARTING
        with self.lock:
            if self.allowed and self.greeting is None and seconds > worth:
                try:
                    self._start()
                except (OSError, RuntimeError):
                    self.allowed = False
            if not (self.allowed and self.greeting and self.greeting.done()):
                return None
            # The source may have been edited since this process loaded it.
            self.allowed = not self.greeting.exception() and self.greeting.result() == build_name()
            return self.pool if self.allowed else None

    def _one_by_one(self, bundle: Bundle) -> list[Done | Lost]:
        """Each task alone, in a process that no other shares. Never in the driver, which it might kill too."""
        outcomes: list[Done | Lost] = []
        waiting = bundle.singly()
        while waiting:
            pool = loky.ProcessPoolExecutor(1, initializer=_start_worker, initargs=self.start_with, env=_WORKER_ENV)
            try:
                while waiting:
                    single = waiting.pop(0)
                    outcomes.append(_result(pool.submit(_run_pickled, cloudpickle.dumps(single))))
            except loky.BrokenProcessPool:
                outcomes.append(Lost(*single.tasks[0]))
            finally:
                pool.shutdown(kill_workers=True)
        return outcomes

    def run(self, bundle: Bundle) -> list[Done | Lost]:
        pool = self._ready_pool()
        if pool is None:
            return [bundle.run()]
        try:
            request = cloudpickle.dumps(bundle)
        except Exception:  # an object may refuse with any error
            self.allowed = False
            return [bundle.run()]
        try:
            return [_result(pool.submit(_run_pickled, request))]
        except (loky.BrokenProcessPool, ShutdownExecutorError):
            with self.lock:
                if pool is self.pool:
                    self._start()
                assert self.greeting
                greeting = self.greeting
            outcomes = self._one_by_one(bundle)
            wait([greeting])  # or the next bundle, which may be as deadly, would run in the driver
            return outcomes

    def end(self, finished: bool) -> None:
        if self.pool is None:
            return
        _SPARE.clear()
        if finished and self.allowed:
            _SPARE[self.bundles.workers] = self.pool
            _Handover.kept_until = time.monotonic() + _KEPT
        else:
            self.pool.shutdown(kill_workers=True)
            _Handover.kept_until = 0.0


def on_cores(bundles: Bundler, threads: int, has_users_code: bool) -> Generator[Done | Lost, None, None]:
    """A user's code stays in this process, since another would not share its state."""
    bundles.workers = threads
    handover = _Handover(bundles)
    handover.allowed &= threads > 1 and not has_users_code
    finished = False
    try:
        with contextlib.closing(parallel.as_finished(handover.run, bundles, threads)) as results:
            for _, outcomes in results:
                yield from outcomes
        finished = True
    finally:
        handover.end(finished)
