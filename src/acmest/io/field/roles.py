"""Which of a folder's files, or a workbook's sheets, is which table of a site."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from acmest.errors import FIT_ALONE, InputError, listing, option, raise_problems
from acmest.io.field.events import event_sheet, is_event_table
from acmest.io.field.separate_trials import removal_columns, search_columns
from acmest.io.field.source import Source
from acmest.io.files import FilePath
from acmest.io.stored.settings import NamedTable
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, is_flags, is_numeric
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.table import Table, read_tables
from acmest.records.labels import level_key

ROLES = {  # with the words that name each; the earlier role wins, as in "carcass persistence"
    "persistence": {"cp", "persistence", "removal", "removals", "scavenging"},
    "efficiency": {"se", "pk", "efficiency", "seef"},
    "area": {"dwp", "area", "areas", "units", "turbines"},
    "schedule": {"ss", "schedule", "searches"},
    "trial": {"trial", "idt", "events"},
    "carcasses": {"co", "carcass", "carcasses", "finds", "fatalities", "observations"},
}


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


def given_table(role: str, source: Any, at_hand: Sequence[Table]) -> Table:
    """A DataFrame, a file, or the name of one of the site's own sheets or files."""
    if isinstance(source, str | NamedTable):
        name, beside = (source, None) if isinstance(source, str) else source
        named = [t for t in at_hand if level_key(name) in (level_key(t.title), level_key(Path(t.name).name))]
        if len(named) == 1:
            return named[0]
        if beside is None:
            own = f", or name one of the site's tables: {listing(t.title for t in at_hand)}" if at_hand else ""
            raise InputError(f"Cannot read {name}: there is no such file. Check the path{own}.")
        source = beside
    tables = read_tables(source, role)
    fitting = tables if len(tables) == 1 else [t for t in tables if _role_by_name(t.title) == role]
    if len(fitting) != 1:
        raise InputError(
            f"Cannot tell which sheet of {tables[0].inputs[0][0]} is the {role} table. Name that sheet {role!r}."
        )
    return fitting[0]


def trial_tables(paths: Sequence[FilePath], sheet: str | None) -> dict[str, Table]:
    """One event table, or an efficiency table, a persistence table or both, by their roles."""
    tables = [table for path in paths for table in read_tables(path, "trial")]
    if sheet and len(tables) > len(paths):
        tables = [event_sheet(tables, sheet)]
    if len(paths) == 1 and any(map(is_event_table, tables)):
        return {"trial": event_sheet(tables, None)}
    by_role: dict[str, Table] = {}
    for table in tables:
        roles = [*_roles_by_content(table)[:1], _role_by_name(table.title)]
        role = next((role for role in roles if role in ("efficiency", "persistence")), None)
        if role in by_role or (role is None and len(tables) == len(paths) > 1):
            raise InputError(
                f"Cannot tell what {table.name} adds. Give one event table, or one table of each other trial."
            )
        by_role |= {role: table} if role else {}
    return by_role or ({"trial": event_sheet(tables, None)} if tables else {})


def _saved_name(table: Table, given: Any, at_hand: Sequence[Table]) -> Any:
    """What would name the table in a settings file."""
    if all(table.inputs != own.inputs for own in at_hand) and not isinstance(given, str):
        own = next(
            (t for t in at_hand if table.inputs and t.inputs[0][1] == table.inputs[0][1] and t.title == table.title),
            None,
        )
        if own is None:
            return given.beside if isinstance(given, NamedTable) else given
        table = own
    return table.title if table.name != table.inputs[0][0] else Path(table.name).name


def assign_roles(
    source: Source, given: Mapping[str, Any], published: set[str], guesses: list[str]
) -> tuple[dict[str, Table], dict[str, Any]]:
    """Tables are known first by name and contents together, then by name, then by contents.

    Returns them by role, and how a settings file would name each.
    """
    name, files = source.name, source.files
    if twice := sorted(given.keys() & {*published, *(["trial"] if published else [])}):
        raise InputError(f"There is both a {twice[0]} table and a published rate in its place. Give one of them.")
    at_hand, unreadable = [], []
    for file in files:
        try:
            at_hand += read_tables(file, "site")
        except InputError as error:
            if len(files) == 1 or _role_by_name(Path(file.name).stem) not in (None, *given):
                raise
            unreadable.append(str(error))
    tables = {role: given_table(role, table, at_hand) for role, table in given.items()}
    unwanted = {"efficiency", "persistence"} if "trial" in given else set(published)
    if published or given.keys() & {"efficiency", "persistence"}:
        unwanted.add("trial")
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
                    f"Choose one with {option(role, 'NAME')}."
                )
            if matches:
                tables[role] = matches[0]
                guesses.append(f"{matches[0].name} is the {role} table.")
    guesses += [f"{table.name} is not used." for table, _, _ in spare if table not in tables.values()]
    guesses += [f"Not used: {message}" for message in unreadable]
    if "trial" in tables and tables.keys() & {"efficiency", "persistence"}:
        raise InputError(
            f"{name} has both an integrated trial and separate trials. "
            f"Choose with {option('trial', 'NAME')} or {option('efficiency', 'NAME')}."
        )
    needed = ["schedule", "carcasses", *([] if "trial" in tables else ["efficiency", "persistence"])]
    missing = [
        f"{name} has no {role} table. Add one, or name it with {option(role, 'PATH')}."
        for role in needed
        if role not in {*tables, *published}
    ]
    if tables and tables.keys() <= {"trial", "efficiency", "persistence"}:
        missing = [f"{name} has no schedule table and no finds. Add them; or fit a trial alone, with {FIT_ALONE}."]
    raise_problems(missing and missing + unreadable)
    empty = [table for role, table in tables.items() if role != "carcasses" and not len(table)]
    raise_problems([f"{table.name} has headings but no rows. Add its data." for table in empty])
    return tables, {role: _saved_name(table, given.get(role), at_hand) for role, table in tables.items()}
