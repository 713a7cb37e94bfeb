"""Runs bundles on this machine's cores.

Threads start at once, but share Python's lock. So in a long job each thread hands its bundles to a process of its own,
as soon as that has started. These are plain subprocesses: unlike multiprocessing's, they neither fork a process that
has threads nor run the user's script again, and they end when their pipe closes, however the job ended.
"""

import atexit
import contextlib
import importlib
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Generator
from concurrent.futures import CancelledError
from typing import BinaryIO

import cloudpickle

from acmest import parallel
from acmest.jobs.tasks import Bundle, Bundler, Done, Lost, build_name
from acmest.kernels.cache import CACHE_FOLDER

_WORTH_STARTING = 2.5  # seconds of work for each core
_WORTH_REUSING = 0.1
_KEPT = 60.0  # seconds of idleness
_MAIN = (
    "import os, pickle, sys; replies = os.fdopen(os.dup(1), 'wb'); os.dup2(2, 1); "
    "sys.path[:], module = pickle.load(sys.stdin.buffer); "
    "from acmest.jobs.processes import serve; serve(replies, module)"
)


def serve(replies: BinaryIO, module: str) -> None:
    """A worker's whole life. Whatever a task prints goes to standard error."""
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        importlib.import_module(module)  # now, while the driver's threads do the work
        reply: Done | str = build_name()
        while True:
            replies.write(cloudpickle.dumps(reply))
            replies.flush()
            request = pickle.load(sys.stdin.buffer)
            try:
                reply = pickle.loads(request).run()
            except Exception:
                reply = traceback.format_exc()
    os._exit(0)


class _Worker:
    def __init__(self, module: str) -> None:
        self.module = module  # of the work, which the worker loads ahead
        environment = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _MAIN],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the driver alone
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.ready = False
        self.expiry = threading.Timer(0, self.stop)
        self.greeting = threading.Thread(target=self._greet, daemon=True)
        self.greeting.start()

    def _greet(self) -> None:
        self.ready = self.ask((sys.path, self.module)) == build_name()

    def ask(self, request: object) -> Done | str | None:
        """The reply is text for a greeting or an error, and None if the worker has died."""
        assert self.process.stdin and self.process.stdout
        try:
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return None

    def stop(self) -> None:
        self.ready = False
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()

    def rest(self) -> None:
        """It is kept for a while, in case another job follows."""
        self.expiry = threading.Timer(_KEPT, self._expire)
        self.expiry.daemon = True
        self.expiry.start()
        _resting.append(self)

    def _expire(self) -> None:
        with contextlib.suppress(ValueError):
            _resting.remove(self)
            self.stop()


_resting: list[_Worker] = []


@atexit.register
def stop_resting() -> None:
    while _resting:
        _resting.pop().stop()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resting.clear)


class _Crew:
    """Each thread's worker, if it has one."""

    def __init__(self, bundles: Bundler) -> None:
        self.bundles = bundles
        self.workers: dict[int, _Worker] = {}
        self.stopped = False
        module = getattr(bundles.work, "__module__", "")
        self.module = module if module.startswith("acmest.") else "acmest"
        self.allowed = CACHE_FOLDER is not None and not getattr(sys, "frozen", False)  # else each would compile

    def _worker(self) -> _Worker | None:
        thread = threading.get_ident()
        seconds = self.bundles.pace * self.bundles.left / self.bundles.workers
        if thread not in self.workers and self.allowed and seconds > _WORTH_REUSING:
            with contextlib.suppress(IndexError):
                self.workers[thread] = _resting.pop()
                self.workers[thread].expiry.cancel()
            if thread not in self.workers and seconds > _WORTH_STARTING:
                try:
                    self.workers[thread] = _Worker(self.module)
                except OSError:
                    self.allowed = False
        return self.workers.get(thread)

    def _apart(self, request: bytes) -> Done | str | None:
        if (reply := self.workers[threading.get_ident()].ask(request)) is None:
            self.workers.pop(threading.get_ident()).stop()
        return reply

    def _alone(self, bundle: Bundle) -> Done | Lost:
        """Never in the driver, which it might kill too."""
        parallel.stop_if_abandoned()
        if self.stopped:
            raise CancelledError
        if threading.get_ident() not in self.workers:
            self.workers[threading.get_ident()] = _Worker(self.module)
        self.workers[threading.get_ident()].greeting.join()
        reply = self._apart(cloudpickle.dumps(bundle))
        if reply is None:
            return Lost(*bundle.tasks[0])
        if isinstance(reply, Done):
            return reply
        return bundle.run()  # it raised in the worker; raise it here, with a traceback

    def run(self, bundle: Bundle) -> list[Done | Lost]:
        worker = self._worker()
        if not (worker and worker.ready and self.allowed):
            return [bundle.run()]
        try:
            request = cloudpickle.dumps(bundle)
        except (pickle.PicklingError, TypeError):
            self.allowed = False
            return [bundle.run()]
        if (reply := self._apart(request)) is None:
            return [self._alone(single) for single in bundle.singly()]
        return [reply if isinstance(reply, Done) else bundle.run()]  # an error is raised here, with its traceback


def on_cores(bundles: Bundler, threads: int, keep_workers: bool) -> Generator[Done | Lost, None, None]:
    bundles.workers = threads
    if threads == 1:
        yield from (bundle.run() for bundle in bundles)
        return
    crew = _Crew(bundles)
    finished = False
    results = parallel.as_finished(crew.run, bundles, threads)
    try:
        for _, outcomes in results:
            yield from outcomes
        finished = True
    finally:
        crew.allowed = False
        crew.stopped = True
        for worker in [] if finished else list(crew.workers.values()):
            worker.process.kill()  # which frees the thread that waits for it
        results.close()
        for worker in crew.workers.values():
            if finished and keep_workers:
                worker.rest()
            else:
                worker.stop()
