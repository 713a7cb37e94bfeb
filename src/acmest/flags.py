"""The library names options as Python spells them. This rewords them as the command's flags."""

import ast
import re
import shlex
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial

from acmest.errors import FIT_ALONE, OR_SAMPLE

Spelling = Callable[[str, object], str]  # from an option's name and its value, which is ... if none is meant

OWN_FLAGS = ContextVar("own_flags", default=frozenset[str]())  # of the command that is running
_OPTION = re.compile(r"`([a-z_]+)=([^`]*)`")
_FLAGS = {
    "columns": "column",
    "tables": "table",
    "fixed": "fix",
    "priors": "parameter-prior",
    "formulas": "formula",
    "ignore_columns": "ignore-column",
}
_BY_CLASS = ("persistence", "proficiency", "formulas", "persistence_by", "proficiency_by", "heterogeneity")
_TABLES = ("schedule", "carcasses", "area", "plots", "turbine_points", "trial", "efficiency", "treatments")


def _is_family(name: str) -> bool:
    from acmest.model.families import FAMILIES

    return name in (*FAMILIES["persistence"], "best")


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return "" if value is None else str(value)


def _assignments(name: str, table: dict[str, object]) -> Iterator[str]:
    """As NAME=VALUE, or as CLASS:VALUE where the option differs by size class."""
    for key, value in table.items():
        if name in _BY_CLASS:
            values = value if isinstance(value, list) else [value]
            yield from (f"{key}:{_text(each)}" for each in values)
        elif isinstance(value, dict) and name != "columns":
            yield from (f"{size}:{key}={_text(each)}" for size, each in value.items())
        else:
            yield f"{key}={_text(value)}"


def flags_for(name: str, value: object) -> Iterator[str]:
    """The flags that give an option its value, quoted for a shell."""
    flag = _FLAGS.get(name, name).replace("_", "-")
    if isinstance(value, bool) and name == "heterogeneity":
        yield f"--{flag} {'yes' if value else 'no'}"
    elif isinstance(value, bool):
        yield f"--{flag}" if value else f"--no-{flag}"
    elif name in ("keep", "drop") and isinstance(value, dict):
        for heading, texts in value.items():
            for text in texts if isinstance(texts, list) else [texts]:
                yield f"--{flag} {shlex.quote(f'{heading}={text}')}"
    elif isinstance(value, dict):
        yield from (f"--{flag} {shlex.quote(text)}" for text in _assignments(name, value))
    elif name == "check_days":
        yield f"--{flag} {_text(value)}"
    else:
        for each in map(_text, value if isinstance(value, list) else [value]):
            yield f"--{flag}{'=' if each.startswith('-') else ' '}{shlex.quote(each)}"


def _as_flag(name: str, value: object) -> str:
    return f"--{_FLAGS.get(name, name).replace('_', '-')}" if value is ... else " ".join(flags_for(name, value))


def _respelled(spell: Spelling, found: re.Match[str]) -> str:
    name, text = found.groups()
    try:
        value = ast.literal_eval(text or "...")
    except (MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
        return found.group()
    names_table = name in _TABLES or (name == "persistence" and isinstance(value, str) and not _is_family(value))
    if text and names_table and not (name == "turbine_points" and "--turbine-points" in OWN_FLAGS.get()):
        return spell("tables", {name: value})
    return spell(name, value)


def with_options_spelled(spell: Spelling, message: str) -> str:
    return _OPTION.sub(partial(_respelled, spell), message) if "`" in message else message


def as_flags(message: str) -> str:
    return with_options_spelled(_as_flag, message.replace(FIT_ALONE, "acmest fit").replace(OR_SAMPLE, ""))
