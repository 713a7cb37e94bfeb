"""The user's overrides of which column is which, and the guesses made without them."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from acmest.errors import InputError, listing, option
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.table import Table

COLUMN_ROLES = (
    "unit",
    "date_found",
    "date_searched",
    "size",
    "species",
    "incidental",
    "share",
    "last_present",
    "first_absent",
    "searches",
    "units",
)


def checked_columns(columns: Mapping[str, Any] | None) -> dict[str, Any]:
    if unknown := sorted(set(columns or {}) - set(COLUMN_ROLES)):
        raise InputError(f"columns has no role {unknown[0]!r}. The roles are: {listing(COLUMN_ROLES)}.")
    return dict(columns or {})


def named_column(table: Table, name: str) -> str:
    if (heading := name if name in table.columns else table.find([name])) is None:
        raise InputError(table.lacks(f"column {name!r}", "Check the spelling."))
    return heading


def choose(table: Table, role: str, columns: Mapping[str, Any], guess: str | None, required: bool = True) -> Any:
    """The user's column for `role` (None for none), or else the guess, which is noted."""
    heading = guess
    if role in columns:
        heading = named_column(table, columns[role]) if columns[role] else None
    elif guess:
        table.guesses.append(f"{table.name}: {role} is the column {guess}.")
        table.chosen[role] = guess
    if required and heading is None:
        raise InputError(table.lacks(f"{role} column", f"Name it with {option('columns', {role: 'HEADING'})}."))
    return heading


def date_column(table: Table, names: Sequence[str]) -> str | None:
    """By its heading, or as the only column of dates."""
    if heading := table.find(names):
        return heading
    dated = [name for name in table.columns if holds_dates(table, name)]
    return dated[0] if len(dated) == 1 else None


def not_in(level: str, source: str, present: Iterable[str]) -> str:
    """The start of a message about a level that another table lacks."""
    names = sorted(set(present))
    close = difflib.get_close_matches(level, names[:500], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"{repr(level) if level else 'an empty cell'} is not in {source}, which has {listing(names, 12)}.{hint}"
