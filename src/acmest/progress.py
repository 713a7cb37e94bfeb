"""The progress of long work: as a bar on standard error for a person who is watching, or told to a listener."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from rich.progress import Progress

_taken = threading.Lock()  # held by the outermost piece of work, which alone may show a bar


class Listener(Protocol):
    """Any thread may call it."""

    def advanced(self, done: int, total: int) -> None: ...

    def compiling(self) -> None:
        """One more kernel is being compiled. How many will follow is not known."""


_listeners: list[Listener] = []


@contextlib.contextmanager
def told_to(listener: Listener) -> Iterator[None]:
    """The progress of all this process's work goes to the listener, in place of a bar."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def tell_of_compiling() -> None:
    for listener in _listeners:
        listener.compiling()


def is_watched() -> bool:
    if _taken.locked() or threading.current_thread() is not threading.main_thread():
        return False
    if _listeners:
        return True
    return "ipykernel" in sys.modules or bool(sys.stderr and not sys.stderr.closed and sys.stderr.isatty())


@contextlib.contextmanager
def bar(
    title: str, total: int, done: int = 0, *, shown: bool = True, delay: float = 0
) -> Iterator[Callable[[int], None]]:
    """Gives the function that advances it. With a `delay`, short work shows nothing, and long work leaves no trace."""
    displays: list[Progress] = []
    listeners: list[Listener] = []

    def start() -> None:
        from rich import progress
        from rich.console import Console

        columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
        display = progress.Progress(
            *columns, console=Console(stderr=True), transient=bool(delay), redirect_stdout=False, redirect_stderr=False
        )
        display.add_task(title, total=total, completed=done)
        display.start()
        displays.append(display)

    def advance(steps: int) -> None:
        nonlocal done
        done += steps
        for display in displays:
            display.update(display.task_ids[0], completed=done)
        for listener in listeners:
            listener.advanced(done, total)

    def stop() -> None:
        for display in displays:
            display.stop()

    with contextlib.ExitStack() as cleanup:
        outermost = _taken.acquire(blocking=False)
        if outermost:
            cleanup.callback(_taken.release)
        cleanup.callback(stop)
        if outermost and _listeners:
            listeners += _listeners
        elif shown and outermost and delay:
            timer = threading.Timer(delay, start)
            timer.start()
            cleanup.callback(timer.join)
            cleanup.callback(timer.cancel)
        elif shown and outermost:
            start()
        yield advance
