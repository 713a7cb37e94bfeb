"""A progress bar on standard error, for a person who is watching."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_taken = threading.Lock()  # held by the outermost piece of work, which alone may show a bar


def is_watched() -> bool:
    if _taken.locked() or threading.current_thread() is not threading.main_thread():
        return False
    return "ipykernel" in sys.modules or bool(sys.stderr and not sys.stderr.closed and sys.stderr.isatty())


@contextlib.contextmanager
def bar(
    title: str, total: int, done: int = 0, *, shown: bool = True, delay: float = 0
) -> Iterator[Callable[[int], None]]:
    """Gives the function that advances it. With a `delay`, short work shows nothing, and long work leaves no trace."""
    displays: list[Progress] = []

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

    def stop() -> None:
        for display in displays:
            display.stop()

    with contextlib.ExitStack() as cleanup:
        outermost = _taken.acquire(blocking=False)
        if outermost:
            cleanup.callback(_taken.release)
        cleanup.callback(stop)
        if shown and outermost and delay:
            timer = threading.Timer(delay, start)
            timer.start()
            cleanup.callback(timer.join)
            cleanup.callback(timer.cancel)
        elif shown and outermost:
            start()
        yield advance
