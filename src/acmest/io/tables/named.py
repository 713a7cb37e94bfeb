"""Tables that an option names: a file, a frame, or one of a site's own sheets."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from acmest.errors import InputError, listing
from acmest.io.files import File
from acmest.io.tables.sources import Loaded, loaded, read_tables
from acmest.io.tables.table import Table
from acmest.problems import Answer, Problem
from acmest.records.labels import level_key
from acmest.records.provenance import Unused


class NamedTable(NamedTuple):
    """One of the site's own files or sheets, or else the file of that name beside the settings."""

    name: str
    beside: File | None


def unused_table(table: Table, reason: str) -> Unused:
    is_file = bool(table.inputs) and table.name == table.inputs[0][0]
    reason = f"hidden, and {reason}" if table.hidden else reason
    return Unused(table.name, "file" if is_file else "sheet", Path(table.name).name if is_file else table.title, reason)


def table_name(table: Table) -> str:
    """How an option or a settings file names one of a site's own files or sheets."""
    is_file = bool(table.inputs) and table.name == table.inputs[0][0]
    return Path(table.name).name if is_file else table.title


def table_answer(role: str, table: Table) -> Answer:
    return Answer(f"{table_name(table)} is the {role} table", {"tables": {role: table_name(table)}})


def given_tables(role: str, source: object, at_hand: Sequence[Table]) -> list[Table]:
    """Those of a frame or a file; or the site's own sheet or file of that name."""
    if isinstance(source, str | NamedTable):
        name, beside = (source, None) if isinstance(source, str) else source
        named = [t for t in at_hand if level_key(name) in (level_key(t.title), level_key(Path(t.name).name))]
        if len(named) == 1:
            return named
        if beside is None:
            others = f", or name one of the site's tables: {listing(t.title for t in at_hand)}" if at_hand else ""
            raise InputError(f"Cannot read {name}: there is no such file. Check the path{others}.")
        source = beside
    return read_tables(source, role)


def loaded_tables(tables: Mapping[str, object]) -> dict[str, str | Loaded]:
    """Text that is no path is left, as the name of a site's own file or sheet."""
    return {
        role: table if isinstance(table, str) and not os.path.exists(table) else loaded(table, role)
        for role, table in tables.items()
        if table is not None
    }


def no_rows(table: Table) -> Problem:
    return Problem(f"{table.name} has headings but no rows. Add its data.", "table", table.origin)
