"""Keeps compiled kernels on disk. No fault of the cache can end a job, or change a result."""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs

from acmest.kernels.internals import HAS_INTERNALS, warn_of_plain_numba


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
    build = f"{numba.__version__} {bool(numba.config.BOUNDSCHECK)} {HAS_INTERNALS}"
    name = hashlib.sha256(source + build.encode()).hexdigest()[:16]
    for root in _cache_roots():
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


CACHE_FOLDER = _cache_folder()


class _CheckedFiles:
    """In place of Numba's index, which two processes or two kinds of processor can leave pointing at the wrong code.

    A file is named for its kernel, signature and processor, and starts with its own checksum. One that is damaged
    counts as missing, so it is compiled and written again.
    """

    def __init__(self, folder: Path, function: Any) -> None:
        self.folder = folder
        self.name = f"{function.__module__}.{function.__name__}"

    def _path(self, key: Any) -> Path:
        return self.folder / f"{self.name}-{hashlib.sha256(f'{sys.version} {key}'.encode()).hexdigest()[:24]}.nbc"

    def load(self, key: Any) -> Any:
        try:
            stored = self._path(key).read_bytes()
            return pickle.loads(stored[32:]) if stored[:32] == hashlib.sha256(stored[32:]).digest() else None
        except OSError:
            return None

    def save(self, key: Any, compiled: Any) -> None:
        content = numba.core.serialize.dumps(compiled)
        path = self._path(key)
        draft = path.with_suffix(f".{secrets.token_hex(8)}")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)


def cached(dispatcher: Any) -> Any:
    if CACHE_FOLDER is None:
        return dispatcher
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(CACHE_FOLDER)
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):  # it found nowhere to write
        return dispatcher
    finally:
        numba.config.CACHE_DIR = users_folder
    cache = getattr(dispatcher, "_cache", None)
    locator = getattr(getattr(cache, "_impl", None), "locator", None)
    if HAS_INTERNALS and cache and locator and hasattr(cache, "_cache_file"):
        cache._cache_file = _CheckedFiles(CACHE_FOLDER, dispatcher.py_func)
        locator.ensure_cache_path = lambda: None  # it would raise once the folder is unwritable
    else:
        warn_of_plain_numba()  # and its own index serves
    return dispatcher
