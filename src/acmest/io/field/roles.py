"""Which of a folder's files, or a workbook's sheets, is which table of a site."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from acmest.errors import InputError, listing, raise_problems
from acmest.io.field.events import is_event_table
from acmest.io.field.separate_trials import removal_columns, search_columns
from acmest.io.files import File, as_path, read_file
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, is_flags, is_numeric
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.table import Table, read_tables
from acmest.records.site import level_key

ROLES = {  # with the words that name each; the earlier role wins, as in "carcass persistence"
    "persistence": {"cp", "persistence", "removal", "removals", "scavenging"},
    "efficiency": {"se", "pk", "efficiency", "seef"},
    "area": {"dwp", "area", "areas", "units", "turbines"},
    "schedule": {"ss", "schedule", "searches"},
    "trial": {"trial", "idt", "events"},
    "carcasses": {"co", "carcass", "carcasses", "finds", "fatalities", "observations"},
}
_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls"}


def site_files(source: Any) -> list[File]:
    """The table files of a folder, or the one workbook."""
    path = as_path(source, "A site")
    try:
        if not path.is_dir():
            return [read_file(path)]
        names = sorted(
            p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES and p.name[0] not in ".~" and p.is_file()
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not names:
        raise InputError(f"{path} holds no CSV, TSV or xlsx files. Give the folder that holds the site's tables.")
    return [read_file(name) for name in names]


def _role_by_name(title: str) -> str | None:
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title).lower()))
    return next((role for role, names in ROLES.items() if words & names), None)


def _roles_by_content(table: Table) -> list[str]:
    """The roles that the table could fill, likeliest first."""
    if is_event_table(table):
        return ["trial"]
    if all(removal_columns(table)):
        return ["persistence"]
    searches = ["efficiency"] if any(is_flags(table, name, MISSING) for name in search_columns(table)) else []
    if table.find(headings.DATE_FOUND + headings.DATE_SEARCHED) or any(
        holds_dates(table, name) for name in table.columns
    ):
        if table.find(headings.ID + headings.SPECIES + headings.SIZE + headings.DATE_FOUND[:4]):
            return [*searches, "carcasses", "schedule"]
        if table.find(headings.UNIT) or any(is_flags(table, name) for name in table.columns):
            return ["schedule", "carcasses", *searches]
        return ["carcasses", "schedule"]
    return searches or (
        ["area"] if table.find(headings.UNIT) and any(is_numeric(table, name) for name in table.columns) else []
    )


def _given_table(role: str, source: Any, at_hand: Sequence[Table]) -> Table:
    """A DataFrame, a path, or the name of one of the site's own sheets or files."""
    if isinstance(source, str) and not Path(source).exists():
        named = [t for t in at_hand if level_key(source) in (level_key(t.title), level_key(Path(t.name).name))]
        if len(named) == 1:
            return named[0]
    tables = read_tables(source, role)
    fitting = tables if len(tables) == 1 else [t for t in tables if _role_by_name(t.title) == role]
    if len(fitting) != 1:
        raise InputError(f"Cannot tell which sheet of {source} is the {role} table. Name that sheet {role!r}.")
    return fitting[0]


def assign_roles(name: str, files: Sequence[File], given: Mapping[str, Any], guesses: list[str]) -> dict[str, Table]:
    """Tables are known first by name and contents together, then by name, then by contents."""
    at_hand, unreadable = [], []
    for file in files:
        try:
            at_hand += read_tables(file, "site")
        except InputError as error:
            if len(files) == 1 or _role_by_name(Path(file.name).stem) not in (None, *given):
                raise
            unreadable.append(str(error))
    tables = {role: _given_table(role, source, at_hand) for role, source in given.items()}
    unwanted = (
        {"efficiency", "persistence"}
        if "trial" in given
        else {"trial"}
        if given.keys() & {"efficiency", "persistence"}
        else set()
    )
    spare = [
        (t, _role_by_name(t.title), _roles_by_content(t))
        for t in at_hand
        if all(t.name != o.name for o in tables.values())
    ]
    for rule in (
        lambda named, fits: named if named in fits else None,
        lambda named, fits: named if not fits else None,
        lambda named, fits: fits[0] if fits and named not in fits else None,
    ):
        for role in [role for role in ROLES if role not in tables and role not in unwanted]:
            matches = [
                table for table, named, fits in spare if rule(named, fits) == role and table not in tables.values()
            ]
            if len(matches) > 1:
                raise InputError(
                    f"{listing(t.name for t in matches)} could each be the {role} table. "
                    f"Choose one with --table {role}=NAME."
                )
            if matches:
                tables[role] = matches[0]
                guesses.append(f"{matches[0].name} is the {role} table.")
    guesses += [f"{table.name} is not used." for table, _, _ in spare if table not in tables.values()]
    guesses += [f"Not used: {message}" for message in unreadable]
    if "trial" in tables and tables.keys() & {"efficiency", "persistence"}:
        raise InputError(
            f"{name} has both an integrated trial and separate trials. "
            "Choose with --table trial=NAME or --table efficiency=NAME."
        )
    needed = ["schedule", "carcasses", *([] if "trial" in tables else ["efficiency", "persistence"])]
    missing = [
        f"{name} has no {role} table. Add one, or name it with --table {role}=PATH ({role}= in Python)."
        for role in needed
        if role not in tables
    ]
    raise_problems(missing and missing + unreadable)
    empty = [table for role, table in tables.items() if role != "carcasses" and not len(table)]
    raise_problems([f"{table.name} has headings but no rows. Add its data." for table in empty])
    return tables
