"""Tells the user why the first run pauses."""

import logging
from typing import Any

from numba.core import event

from acmest import progress
from acmest.kernels.cache import CACHE_FOLDER


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is really compiled and not loaded."""

    given = False

    def on_start(self, started: Any) -> None:
        if not started.data["dispatcher"].py_func.__module__.startswith("acmest."):
            return
        progress.tell_of_compiling()
        if not self.given:
            self.given = True
            outlook = (
                "later runs reuse them" if CACHE_FOLDER else "set NUMBA_CACHE_DIR to a writable folder to keep them"
            )
            logging.getLogger("acmest").warning("acmest: compiling the kernels that this job needs; %s.", outlook)

    def on_end(self, ended: Any) -> None:
        pass


def announce_compiling() -> None:
    event.register("numba:compile", _CompileNotice())
