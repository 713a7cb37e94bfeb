"""The decorators that compile every kernel, and the cache that keeps the result."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # no nnan or ninf: inf marks a carcass that was never removed
    "no_cfunc_wrapper": True,
}
# Reference counts on array arguments cost more than a small likelihood does, so kernels do without them.
_NO_ALLOCATION: dict[str, Any] = {"_nrt": False}


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "acmest"
    yield platformdirs.user_cache_path("acmest")
    if hasattr(os, "getuid"):
        # The cache holds code, so in a shared folder it must be this user's alone.
        try:
            private = Path(tempfile.gettempdir()) / f"acmest-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _cache_folder() -> Path | None:
    """A writable folder named after all the kernels' source: Numba alone misses an edit to a callee's file."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = hashlib.sha256(source + numba.__version__.encode()).hexdigest()[:16]
    for root in _cache_roots():
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


CACHE_FOLDER = _cache_folder()


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is really compiled and not loaded."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("acmest."):
            self.given = True
            outlook = (
                "later runs reuse them" if CACHE_FOLDER else "set NUMBA_CACHE_DIR to a writable folder to keep them"
            )
            logging.getLogger("acmest").warning("acmest: compiling the kernels that this job needs; %s.", outlook)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def _cached(dispatcher: Any) -> Any:
    if CACHE_FOLDER is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    return dispatcher


def kernel(function: Function) -> Function:
    """A compiled entry point: serial, cached, and free of the GIL."""
    return _cached(numba.njit(**_OPTIONS, **_NO_ALLOCATION)(function))


def random_kernel(function: Function) -> Function:
    """An entry point that takes a NumPy Generator, which needs reference counting."""
    return _cached(numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return numba.njit(**_OPTIONS, **_NO_ALLOCATION, no_cpython_wrapper=True)(function)


def inline(function: Function) -> Function:
    """A helper that is merged into its caller, so that its values stay in registers."""
    return numba.njit(**_OPTIONS, **_NO_ALLOCATION, no_cpython_wrapper=True, forceinline=True)(function)
