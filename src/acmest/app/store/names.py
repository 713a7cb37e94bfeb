"""Names that come from a browser. Each is a label for one file or folder, and never a path."""

import re
from pathlib import PurePosixPath

from acmest.display import printable
from acmest.errors import InputError

_LONGEST = 200  # in bytes, which leaves room for what is added to a name
_DEEPEST = 4
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # Windows would open the device


def name_fault(name: str) -> str | None:
    if not name.strip():
        return "it is empty"
    if re.search(r"[/\\:]", name):
        return "it has a slash or a colon, as a path does"
    if name[0] in ".~":
        return "it starts as the names of hidden and temporary files do"
    if name[-1] in ". " or printable(name) != name or re.search("[\n\ud800-\udfff]", name):
        return "it ends in a space or a full stop, or has a character that cannot be shown"
    if len(name.encode()) > _LONGEST or _DEVICES.fullmatch(name):
        return "it is too long, or one that Windows keeps for itself"
    return None


def plain_name(name: str) -> str:
    if fault := name_fault(name):
        raise InputError(f"The name {name[:_LONGEST]!r} cannot be used: {fault}. Rename it, and add it again.")
    return name


def plain_path(folder: str, name: str) -> PurePosixPath:
    """Where an upload goes in its project. `folder` is empty, or has slashes between the names of nested folders."""
    folders = folder.split("/") if folder else []
    if len(folders) > _DEEPEST:
        raise InputError(f"{name} lies more than {_DEEPEST} folders deep. Move it up, and add it again.")
    return PurePosixPath(*map(plain_name, [*folders, name]))
