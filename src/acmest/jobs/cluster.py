"""Runs bundles on a Dask cluster."""

import asyncio
import concurrent.futures
import contextlib
import itertools
import logging
import pickle
import signal
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from acmest.errors import InputError, JobError, listing
from acmest.jobs.tasks import Bundle, Bundler, Done, Lost, build_name

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 15
_SECONDS_BETWEEN_CHECKS = 2.0
_SECONDS_BETWEEN_NOTICES = 60.0
_SECONDS_TO_RETURN = 30.0  # for the last worker, after it died
_LOST = (OSError, asyncio.CancelledError, concurrent.futures.CancelledError)


def _remote_call() -> Callable[[str, bytes], str | bytes | None]:
    """The function that workers run. Being nested, it travels by value, and a bundle travels as bytes.

    So the scheduler needs no acmest, and a worker with another one can say so before it misreads the bundle.
    """

    def call(expected: str, bundle: bytes) -> "str | bytes | None":
        import importlib
        import pickle

        try:
            installed = importlib.import_module("acmest").__version__
            if installed == expected.partition(" ")[0]:
                installed = importlib.import_module("acmest.jobs.tasks").build_name()
        except ImportError as error:
            return "no acmest" if error.name == "acmest" else f"another build of acmest {installed}"
        if installed != expected:
            return f"acmest {installed}"
        return pickle.dumps(pickle.loads(bundle).run()) if bundle else None

    return call


def _mismatch(found: dict[str, str]) -> InputError:
    workers = listing((f"{address} has {name}" for address, name in found.items()), 5)
    return InputError(
        f"This job runs acmest {build_name()}, but {workers}. Another version gives other numbers. "
        "Install the same ones on every worker, and restart them."
    )


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[list[bool]]:
    """Only note a first Ctrl-C, in the list. Raised inside a Dask call, it would leave the client in disorder."""
    pressed: list[bool] = []

    def note(*_: object) -> None:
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


def _fetched(future: "Future") -> str | bytes | None:
    """A finished task's reply, or None if it was lost with its worker. Dask would wait for that for ever."""
    patience = _SECONDS_BETWEEN_CHECKS
    while future.status not in ("pending", "lost"):
        try:
            return future.result(patience)
        except TimeoutError:
            if future.status == "error":
                raise
            patience *= 2
    return None


class _Dispatcher:
    """Dask blames every task on a worker that dies. So those it gives up on are tried again at the end, alone."""

    def __init__(self, distributed: ModuleType, client: "Client", bundles: Bundler) -> None:
        self.distributed = distributed
        self.client = client
        self.bundles = bundles
        self.running: dict[Future, tuple[Bundle, bool]] = {}  # with whether it runs alone
        self.finished = distributed.as_completed(loop=client.loop)
        self.suspects = deque[Bundle]()
        self.call = _remote_call()
        self.checked_at = -float("inf")
        self.next_notice = 0.0
        self.worker_seen_at = time.monotonic()
        self.verdict: BaseException | None = None  # an error that ends the job, and is no fault of the connection

    def check_workers(self, first: bool = False) -> None:
        """Workers may join and leave while the job runs. Each bundle checks the version of those that join."""
        if time.monotonic() < self.checked_at + _SECONDS_BETWEEN_CHECKS:
            return
        if self.client.status != "running":
            raise ConnectionError
        threads = self.client.nthreads()
        self.checked_at = time.monotonic()
        self.bundles.workers = max(sum(threads.values()), 1)
        names = self.client.run(self.call, build_name(), b"", on_error="ignore") if first and threads else {}
        if strangers := {address: name for address, name in names.items() if name}:
            raise _mismatch(strangers)
        if threads:
            self.worker_seen_at = self.checked_at
        elif self.checked_at > self.worker_seen_at + _SECONDS_TO_RETURN:
            self._end_if_tasks_killed_them()
        if not threads and self.checked_at > self.next_notice:
            self.next_notice = self.checked_at + _SECONDS_BETWEEN_NOTICES
            notice = "acmest: the cluster at %s has no workers. Waiting for one; start it, or press Ctrl-C."
            logging.getLogger("acmest").warning(notice, self.client.scheduler.address)

    def _end_if_tasks_killed_them(self) -> None:
        """Workers that left in good order may be replaced, however late. One that died would only die again."""

        def on_a_dead_worker(keys: list[str], dask_scheduler: Any) -> list[str]:
            return [key for key in keys if key in dask_scheduler.tasks and dask_scheduler.tasks[key].suspicious]

        keys = self.client.run_on_scheduler(on_a_dead_worker, [future.key for future in self.running])
        held = [bundle for future, (bundle, alone) in self.running.items() if alone or future.key in keys]
        if keys or self.suspects:
            names = "; ".join(str(task) for bundle in (*held, *self.suspects) for _, task in bundle.tasks)
            self.verdict = JobError(
                f"The cluster's last worker died, perhaps for lack of memory, and none came back. It was working on "
                f"one of these, most likely the first: {names}. Start a worker and repeat the job, without that task "
                "or with fewer replicates; with a checkpoint, finished tasks are kept."
            )
            raise self.verdict

    def _submit(self, bundle: Bundle, alone: bool) -> None:
        future = self.client.submit(
            self.call, build_name(), cloudpickle.dumps(bundle), key=f"acmest-{uuid.uuid4().hex}"
        )
        self.running[future] = bundle, alone
        self.finished.add(future)

    def _outcome(self, future: "Future") -> Done | Lost | None:
        bundle, alone = self.running.pop(future)
        try:
            reply = _fetched(future)
        except self.distributed.KilledWorker:
            if alone:
                return Lost(*bundle.tasks[0])
            self.suspects += bundle.singly()
            return None
        except Exception as error:
            if future.status == "error":
                self.verdict = error
            raise
        if reply is None:
            self.running[future] = bundle, alone
            self.finished.add(future)
            return None
        if isinstance(reply, str):
            raise _mismatch({"a worker": reply})
        return pickle.loads(reply)

    def outcomes(self, interrupted: list[bool]) -> Iterator[Done | Lost]:
        self.check_workers(first=True)
        while True:
            for bundle in itertools.islice(self.bundles, max(3 * self.bundles.workers - len(self.running), 0)):
                self._submit(bundle, alone=False)
            if self.suspects and not self.running:
                self._submit(self.suspects.popleft(), alone=True)
            if not self.running:
                return
            self.check_workers()
            while not (interrupted or self.finished.has_ready()):
                time.sleep(0.002)
                self.check_workers()
            if interrupted:
                raise KeyboardInterrupt
            if outcome := self._outcome(next(self.finished)):
                yield outcome

    def cancel(self) -> None:
        if self.running and self.client.status == "running":
            with contextlib.suppress(*_LOST):
                self.client.cancel(list(self.running))


def on_cluster(bundles: Bundler, client: "Client | str") -> Generator[Done | Lost, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError("A cluster needs Dask. Install acmest with its [dask] extra.") from None
    with contextlib.ExitStack() as cleanup:
        if isinstance(client, str):
            for name in ("distributed", "distributed.client"):  # they would log a lost scheduler as tracebacks
                logger = logging.getLogger(name)
                cleanup.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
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
        address = getattr(client.scheduler, "address", "its address")
        dispatcher = _Dispatcher(distributed, client, bundles)
        interrupted = cleanup.enter_context(_deferred_interrupt())
        cleanup.callback(dispatcher.cancel)
        try:
            yield from dispatcher.outcomes(interrupted)
        except (Exception, asyncio.CancelledError) as error:
            is_own = isinstance(error, InputError) or error is dispatcher.verdict
            if is_own or (client.status == "running" and not isinstance(error, _LOST)):
                raise
            raise JobError(
                f"The Dask scheduler at {address} was lost. Start it again and repeat the job; with a checkpoint, "
                "finished tasks are kept."
            ) from None
