"""What the stored formats share: a name, a version, and for some of them TOML."""

import re
import tomllib
from typing import Any

import tomli_w

from acmest import checks
from acmest.errors import InputError
from acmest.io.files import File
from acmest.problems import Place, Problem

Json = dict[str, Any]  # as the libraries for JSON and TOML take and give it


def check_format(name: str, stored: object, expected: str, newest: int) -> None:
    if not isinstance(stored, dict) or stored.get("format") != expected or not isinstance(stored.get("version"), int):
        raise InputError(f"{name} is not in the {expected} format. Give one that acmest wrote.")
    if not 1 <= stored["version"] <= newest:
        raise InputError(
            f"{name} has format version {stored['version']}, and this acmest reads up to {newest}. Upgrade acmest."
        )


def _syntax_fault(name: str, text: str, error: Exception) -> Problem:
    lines = text.rstrip("\n").split("\n")
    numbered = re.search(r"at line (\d+)", str(error))
    row = min(int(numbered[1]), len(lines)) if numbered else len(lines)
    remedy = "Correct it there."
    if str(error).startswith("Invalid value"):
        remedy = 'A word needs straight quotation marks, as in date_order = "dmy", and a number a decimal point.'
    fault = f"{name} is not TOML in line {row}, {lines[row - 1].strip()[:80]!r}: {error}. {remedy}"
    return Problem(fault, "file", Place(name, rows=(row,)))


def toml_of(content: Json, name: str, version: int) -> bytes:
    return tomli_w.dumps({"format": name, "version": version} | content).encode("utf-8", "backslashreplace")


def read_toml(file: File, expected: str, newest: int) -> Json:
    """People write these by hand, so one with no version is version 1."""
    try:
        encoding = "utf-16" if file.content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = file.content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except ValueError:
        fault = f"{file.name} is not TOML in UTF-8. Save it again in that encoding."
        raise InputError(Problem(fault, "file", Place(file.name))) from None
    try:
        stored = tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        raise InputError(_syntax_fault(file.name, text, error)) from None
    version = checks.whole_number(f"{file.name}: version", stored.get("version", 1), 1, 10**6)
    check_format(file.name, {"format": stored.get("format", expected), "version": version}, expected, newest)
    return stored
