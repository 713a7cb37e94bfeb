"""The server's side of the jobs: a queue for one warm child process, and the outcomes of the latest ones.

Kernels cannot be interrupted, so a job is stopped by ending the child and starting another.
"""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from typing import Literal

from acmest.app.outcome import Outcome, Request
from acmest.io.versions import Json

State = Literal["waiting", "running", "done", "cancelled", "killed"]

_JOBS_KEPT = 16
_SECONDS_OF_GRACE = 2.0  # for an outdated job to end by itself, since a new child takes longer to warm
_SECONDS_BETWEEN_LOOKS = 0.05


@dataclass(eq=False)
class Task:
    request: Request
    state: State = "waiting"
    outcome: Outcome = field(default_factory=Outcome)
    revision: int = 0
    asked: float = field(default_factory=time.monotonic)
    stop_at: float | None = None

    @property
    def is_active(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def version(self) -> str:
        """It changes whenever a page that shows the task should."""
        return f"{self.request.key}-{self.asked}-{self.revision}"

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.asked

    def is_outdated_by(self, newer: Request) -> bool:
        older = self.request
        if not older.folder.is_dir():  # it was renamed or deleted
            return True
        return older.folder == newer.folder and (older.view == newer.view or older.stamp != newer.stamp)


def _child_main(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    from acmest.app.work.worker import serve_jobs

    serve_jobs(connection)


class _Child:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, childs_end = context.Pipe()
        self.process = context.Process(target=_child_main, args=(childs_end,), name="acmest jobs", daemon=True)
        self.process.start()
        childs_end.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class Runner:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._tasks: dict[str, Task] = {}  # by key, oldest first
        self._running: Task | None = None
        self._is_closed = False
        self._child = _Child()
        self._thread = threading.Thread(target=self._work_through, name="acmest queue", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._thread.join()
        self._child.end()

    def task(self, request: Request) -> Task:
        """The one that answers the request. If there is none yet, it joins the queue."""
        with self._changed:
            if request.key not in self._tasks:
                for outdated in [task for task in self._tasks.values() if task.is_outdated_by(request)]:
                    self._drop(outdated)
                finished = [task for task in self._tasks.values() if not task.is_active]
                for old in finished[:-_JOBS_KEPT]:
                    self._drop(old)
                self._tasks[request.key] = Task(request)
                self._changed.notify_all()
            return self._tasks[request.key]

    def find(self, key: str) -> Task | None:
        return self._tasks.get(key)

    def ahead_of(self, task: Task) -> Task | None:
        """The job that it is waiting for."""
        running = self._running
        return running if task.state == "waiting" and running and running.stop_at is None else None

    def awaited(self, task: Task, is_ready: Callable[[], object], seconds: float) -> Task:
        """A copy of it as it stands once it is ready, or has ended, or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: not task.is_active or is_ready(), seconds)
            return replace(task)

    def cancel(self, task: Task) -> None:
        with self._changed:
            if task.is_active:
                task.stop_at = time.monotonic()
                self._change(task, "cancelled")

    def forget(self, task: Task) -> None:
        """So that the same request runs again."""
        with self._changed:
            if not task.is_active:
                self._drop(task)

    def _drop(self, task: Task) -> None:
        self._tasks.pop(task.request.key, None)
        if task.is_active:
            task.stop_at = time.monotonic() + _SECONDS_OF_GRACE
            self._change(task, "cancelled")

    def _change(self, task: Task, state: State, changes: Json | None = None) -> None:
        """A job that has ended stays as it ended."""
        with self._changed:
            if task.is_active:
                task.outcome = replace(task.outcome, **changes or {})
                task.state = state
                task.revision += 1
                self._changed.notify_all()

    def _next(self) -> Task | None:
        with self._changed:
            self._running = None
            while not self._is_closed:
                if waiting := [task for task in self._tasks.values() if task.state == "waiting"]:
                    self._running = waiting[0]
                    self._change(waiting[0], "running")
                    return waiting[0]
                self._changed.wait()
            return None

    def _ran_to_its_end(self, task: Task) -> bool:
        connection = self._child.connection
        try:
            connection.send(task.request)
            while not self._is_closed and (task.stop_at is None or time.monotonic() < task.stop_at):
                if not connection.poll(_SECONDS_BETWEEN_LOOKS):
                    continue
                if (changes := connection.recv()) is None:
                    self._change(task, "done")
                    return True
                self._change(task, "running", changes)
        except (EOFError, OSError):
            self._change(task, "killed")
        return False

    def _replace_child(self) -> None:
        self._child.end()
        self._child = _Child()

    def _work_through(self) -> None:
        while task := self._next():
            if not self._child.process.is_alive():
                self._replace_child()
            if not self._ran_to_its_end(task) and not self._is_closed:
                self._replace_child()
