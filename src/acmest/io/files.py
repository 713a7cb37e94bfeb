"""Bytes in and out: bounded reads, and writes that are whole or absent."""

import contextlib
import hashlib
import os
import secrets
import stat
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from acmest import limits
from acmest.errors import InputError
from acmest.problems import Place, Problem

FilePath: TypeAlias = str | os.PathLike[str]
_OTHER_THAN_JSON = (
    ".csv", ".tsv", ".xlsx", ".xls", ".ods", ".html", ".htm", ".pdf", ".docx", ".toml", ".png", ".svg", ".rds",
    ".rdata", ".pkl", ".npz",
)  # fmt: skip


@dataclass(frozen=True)
class File:
    """A file's name and content. It can travel to a worker that has no access to the disk."""

    name: str
    content: bytes

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def as_path(value: object, what: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be a path, not a {type(value).__name__}.")
    return value if isinstance(value, Path) else Path(value)


def read_file(path: object) -> File:
    path = as_path(path, "A table that is not a DataFrame")
    remedy = "Remove unused sheets and columns, or split the file."
    try:
        with path.open("rb") as opened:
            status = os.fstat(opened.fileno())
            limits.require_within(status.st_size, limits.FILE_BYTES, f"{path}: size in bytes", remedy)
            # A pipe or a device reports no size.
            content = opened.read(-1 if stat.S_ISREG(status.st_mode) else limits.FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        text = f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. Check the path."
        raise InputError(Problem(text, "file", Place(str(path)))) from None
    limits.require_within(len(content), limits.FILE_BYTES, f"{path}: size in bytes", remedy)
    return File(str(path), content)


def check_output(path: object, inputs: Iterable[str] = (), endings: Sequence[str] = ()) -> Path:
    """Refuse an output that cannot be written, is one of the inputs under any name, or has none of its `endings`."""
    target = as_path(path, "The output")
    try:
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist. Create it first.")
        if target.exists():
            if not target.is_file():
                raise InputError(f"Cannot write {target}: it is not a plain file. Give a file name.")
            if any(os.path.exists(name) and target.samefile(name) for name in inputs):
                raise InputError(f"Will not write over {target}, which is an input. Choose another name.")
            if not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
                raise InputError(
                    f"Cannot write {target}: it is read-only. Allow writing to it, or choose another name."
                )
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another place.") from None
    if endings and target.suffix.lower() not in endings:
        raise InputError(f"The name {target} does not match what it would hold. End it with {' or '.join(endings)}.")
    return target


def make_folder(path: Path, mode: int = 0o777) -> None:
    try:
        path.mkdir(mode, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}. Choose another place.") from None


def page_name_warning(path: Path) -> list[str]:
    if path.suffix.lower() in (".html", ".htm"):
        return []
    return [f"{path} holds a web page, whatever its name says. End it with .html. For a PDF, print it from a browser."]


def json_name_warning(path: Path) -> list[str]:
    """Any ending will do, but one that names another format."""
    if path.suffix.lower() not in _OTHER_THAN_JSON:
        return []
    return [f"{path} holds JSON, whatever its name says. End it with .json."]


def _take_permissions(path: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):  # only root may give a file away
                os.chown(path, owner, group)
    with contextlib.suppress(PermissionError):  # some shared drives have no modes
        path.chmod(stat.S_IMODE(old.st_mode))


def write_file(path: object, content: bytes, inputs: Iterable[str] = ()) -> Path:
    """Write beside the target and rename, so that an interruption leaves the old file or the new, never a part."""
    target = check_output(path, inputs)
    real = target.resolve()
    partial = real.with_name(f".{real.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        try:
            with partial.open("xb") as opened:
                if real.exists():  # before the content, so that a private file is never exposed
                    _take_permissions(partial, real.stat())
                opened.write(content)
                opened.flush()
                os.fsync(opened.fileno())
            partial.replace(real)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Close it if it is open, or choose another place."
        ) from None
    return target


def write_page(opened: Any, content: bytes) -> None:
    """`content` is a web page in UTF-8, and the file may be open for bytes or for text in any encoding."""
    try:
        if hasattr(opened, "encoding"):
            opened.write(content.decode().encode("ascii", "xmlcharrefreplace").decode())
        else:
            opened.write(content)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write to the open file: {error}. Open it for writing, or give its path.") from None
