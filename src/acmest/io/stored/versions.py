"""What the stored formats share: a name, a version, and for some of them TOML."""

import tomllib
from typing import Any

from acmest import checks
from acmest.errors import InputError
from acmest.io.files import File


def check_format(name: str, stored: Any, expected: str, newest: int) -> None:
    if not isinstance(stored, dict) or stored.get("format") != expected or not isinstance(stored.get("version"), int):
        raise InputError(f"{name} is not in the {expected} format. Give one that acmest wrote.")
    if not 1 <= stored["version"] <= newest:
        raise InputError(
            f"{name} has format version {stored['version']}, and this acmest reads up to {newest}. Upgrade acmest."
        )


def read_toml(file: File, expected: str, newest: int) -> dict[str, Any]:
    """People write these by hand, so one with no version is version 1."""
    try:
        encoding = "utf-16" if file.content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        stored = tomllib.loads(file.content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except (RecursionError, ValueError) as error:
        raise InputError(f"{file.name} is not TOML in UTF-8: {error}. Correct it there.") from None
    version = checks.whole_number(f"{file.name}: version", stored.get("version", 1), 1, 10**6)
    check_format(file.name, {"format": stored.get("format", expected), "version": version}, expected, newest)
    return stored
