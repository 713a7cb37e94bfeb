"""Which tables hold the trials, when they come without a site."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from acmest.errors import InputError
from acmest.io.field.columns.table_options import as_kind, checked_columns
from acmest.io.field.site.role_guessing import SEPARATE_TRIALS, likely_roles, role_by_name
from acmest.io.field.trials.events import event_sheet, is_event_table
from acmest.io.tables.named import unused_table
from acmest.io.tables.sources import TableSource, read_tables
from acmest.io.tables.table import Table
from acmest.problems import Answer, Problem
from acmest.records.settings import Settings


def _trial_role(table: Table, settings: Settings) -> str | None:
    """Which of the separate trials the table holds: by its name, its contents, or the roles that the user names."""
    if is_event_table(table, settings):
        return None
    named = role_by_name(table.title)
    fits = likely_roles(table)
    likely = [named] if named in fits else [*fits[:1], named]
    for role in ("persistence", "efficiency"):
        if as_kind(table, role, settings).given.keys() - {"id", "size", "count"}:
            likely.append(role)
    return next((role for role in likely if role in SEPARATE_TRIALS), None)


def trial_tables(sources: Sequence[TableSource], sheet: str | None, settings: Settings) -> dict[str, Table]:
    """One event table, or an efficiency table, a persistence table or both, by their roles."""
    settings = replace(settings, columns=checked_columns(settings.columns))
    tables = [table for source in sources for table in read_tables(source, "trial")]
    by_role: dict[str, Table] = {}
    if len(sources) == 1 and (sheet or any(is_event_table(table, settings) for table in tables)):
        tables = [event_sheet(tables, sheet, settings)]
    for table in [table for table in tables if not table.hidden] or tables:
        role = _trial_role(table, settings)
        if role in by_role or (role is None and len(tables) == len(sources) > 1):
            text = f"Cannot tell what {table.name} adds. Give one event table, or one table of each other trial."
            answers = [Answer(f"only {each.title} is meant", {"sheet": each.title}) for each in tables]
            raise InputError(Problem(text, "which_table", table.origin, answers if len(sources) == 1 else ()))
        if role:
            by_role[role] = table
    for chosen in list(by_role.values())[:1]:
        chosen.log.unused += [unused_table(table, "not a trial") for table in tables if table not in by_role.values()]
    return by_role or ({"trial": event_sheet(tables, None, settings)} if tables else {})


def holds_only_trials(path: Path) -> bool:
    """A site needs a schedule and finds, so at least two tables that are no trial."""
    if path.is_dir():
        return False
    tables = read_tables(path, "trial")
    return (
        sum(
            role_by_name(t.title) in ("schedule", "carcasses") or likely_roles(t)[:1] in (["schedule"], ["carcasses"])
            for t in tables
        )
        < 2
    )
