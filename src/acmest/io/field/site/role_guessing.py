"""What a table is likely to hold, judged by its name and its contents alone."""

import re

from acmest.errors import InputError
from acmest.io.field.trials import fates
from acmest.io.field.trials.efficiency import search_columns
from acmest.io.field.trials.efficiency_counts import count_columns
from acmest.io.field.trials.events import is_event_table
from acmest.io.field.trials.persistence import removal_columns, single_time_column
from acmest.io.tables import headings
from acmest.io.tables.cells import is_flags, is_numeric, mostly_flags
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.table import Table
from acmest.records.settings import Settings

ROLES = {  # with the words that name each; the earlier role wins, as in "carcass persistence"
    "persistence": {"cp", "persistence", "removal", "removals", "scavenging"},
    "efficiency": {"se", "pk", "efficiency", "seef"},
    "area": {"dwp", "area", "areas", "units", "turbines"},
    "schedule": {"ss", "schedule", "searches"},
    "trial": {"trial", "idt", "events"},
    "carcasses": {"co", "carcass", "carcasses", "finds", "fatalities", "observations"},
}
SEPARATE_TRIALS = ("efficiency", "persistence")


def role_by_name(title: str) -> str | None:
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title).lower()))
    return next((role for role, names in ROLES.items() if words & names), None)


def _roles_by_content(table: Table) -> list[str]:
    """The roles that the table could fill, likeliest first."""
    if is_event_table(table, Settings()):
        return ["trial"]
    if all(removal_columns(table)):
        return ["persistence"]
    outcomes = count_columns(table) or any(mostly_flags(table, name) for name in search_columns(table))
    trials = ["efficiency"] if outcomes else []
    trials += ["persistence"] if fates.guessed_fate(table)[1] and single_time_column(table) else []
    if table.has(headings.DATE_FOUND + headings.DATE_SEARCHED) or any(
        holds_dates(table, name) for name in table.columns
    ):
        if table.has(headings.DATE_FOUND[:4]):
            return ["carcasses", *trials, "schedule"]
        if table.has((*headings.ID, *headings.SPECIES, *headings.SIZE)):
            return [*trials, "carcasses", "schedule"]
        if table.has(headings.UNIT) or any(is_flags(table, name) for name in table.columns):
            return ["schedule", "carcasses", *trials]
        return ["carcasses", "schedule"]
    numeric = any(is_numeric(table, name) for name in table.columns)
    return trials or (["area"] if numeric and table.has(headings.UNIT + headings.SHARE[:1]) else [])


def likely_roles(table: Table) -> list[str]:
    try:
        return _roles_by_content(table)
    except InputError:  # a fault in its headings, which is reported if its name gives it a role
        return []


def likely_role(table: Table) -> str | None:
    """By its name where its contents agree or say nothing, and otherwise by its contents."""
    named = role_by_name(table.title)
    fits = likely_roles(table)
    return named if named in fits or not fits else fits[0]
