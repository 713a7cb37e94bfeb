"""The user's word on which column is which, and the guesses made without it."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing, option
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.table import Table, by_distinct
from acmest.records.labels import heading_key, level_key, numbers_of
from acmest.records.settings import Settings, formula_texts

COLUMN_ROLES = {
    "carcasses": ("unit", "date_found", "size", "species", "incidental", "count", "id", "distance"),
    "schedule": ("date_searched", "units", "searched", "skipped", "clearing"),
    "area": ("share",),
    "plots": ("ground",),
    "efficiency": ("searches", "search_number", "found", "missed", "placed"),
    "persistence": ("last_present", "first_absent", "time", "removed", "present", "date_placed"),
}
_LISTS = ("units", "searches", "share")

Columns = Mapping[str, Any]


def checked_columns(columns: Columns | None) -> dict[str, Any]:
    checks.instance_of("columns", columns or {}, Mapping, 'a mapping such as {"size": "SizeClass"}')
    roles = [role for own in COLUMN_ROLES.values() for role in own]
    if unknown := sorted(set(columns or {}) - set(roles)):
        raise InputError(f"columns has no role {unknown[0]!r}. The roles are: {listing(roles)}.")
    if several := [
        role for role, own in (columns or {}).items() if role not in _LISTS and isinstance(own, list | tuple | Mapping)
    ]:
        raise InputError(f"The role {several[0]} takes one heading, not several.")
    return dict(columns or {})


def named_column(table: Table, name: str) -> str:
    if (heading := name if name in table.columns else table.find([str(name)])) is None:
        raise InputError(table.lacks(f"column {name!r}", "Check the spelling."))
    return heading


def choose(table: Table, role: str, columns: Columns, guess: str | None, required: bool = True) -> Any:
    """The user's column for `role` (None for none), or else the guess, which is noted."""
    heading = guess
    if role in columns:
        heading = named_column(table, columns[role]) if columns[role] else None
    elif guess:
        table.guess(f"{role} is the column {guess}.")
    if required and heading is None:
        raise InputError(table.lacks(f"{role} column", f"Name it with {option('columns', {role: 'HEADING'})}."))
    if heading or role in columns:
        table.log.chosen[role] = heading
        table.use(heading)
    return heading


def date_column(table: Table, names: Sequence[str]) -> str | None:
    """By its heading, or as the only column of dates."""
    if heading := table.find(names):
        return heading
    dated = [name for name in table.headings if holds_dates(table, name)]
    return dated[0] if len(dated) == 1 else None


def not_in(level: str, source: str, present: Iterable[str]) -> str:
    """The start of a message about a level that another table lacks."""
    names = sorted(set(present))
    close = difflib.get_close_matches(level, names[:500], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"{repr(level) if level else 'an empty cell'} is not in {source}, which has {listing(names, 12)}.{hint}"


def covariates_asked_for(settings: Settings) -> set[str]:
    """The keys of the headings that the settings fit or split by. The user has thereby said what those are."""
    splits = [settings.by, settings.persistence_by, settings.proficiency_by]
    texts = [text.partition("~")[2] for text in formula_texts(settings.formulas)]
    texts += [text.rpartition(": ")[2] for split in splits for text in formula_texts(split)]
    names = [name for text in texts for name in (text, *re.split(r"[+*:()]", text))]
    return {heading_key(part) for name in names for part in (name, name.partition(".")[2])} - {""}


def _blank_codes(table: Table, codes: Sequence[str]) -> set[str]:
    """-999 and -999.0 are one code. Returns those that were met."""
    values = numbers_of(np.array(codes, dtype=object)).tolist()
    by_key, by_value, met = {level_key(code): code for code in codes}, dict(zip(values, codes, strict=True)), set()

    def blanked(text: str) -> str:
        if (code := by_key.get(level_key(text), by_value.get(numbers_of(np.array([text], dtype=object))[0]))) is None:
            return text
        met.add(code)
        return ""

    table.columns = {heading: by_distinct(cells, blanked) for heading, cells in table.columns.items()}
    return met


def apply_to_tables(tables: Mapping[str, Table], settings: Settings) -> list[str]:
    """Apply `missing` and `ignore_columns`. Returns a warning for each that met nothing."""
    notes, codes = [], [str(code) for code in checks.as_list(settings.missing)]
    met = {code for table in tables.values() if codes for code in _blank_codes(table, codes)}
    notes += [f"{option('missing', [code])} has no effect: no cell holds it." for code in codes if code not in met]
    for name in map(str, checks.as_list(settings.ignore_columns)):
        role, _, bare = name.partition(".")
        wanted = [(table, bare if role == own else name) for own, table in tables.items()]
        found = [
            (table, heading)
            for table, own in wanted
            for heading in table.columns
            if heading_key(heading) == heading_key(own)
        ]
        for table, heading in found:
            table.ignored.add(heading)
        notes += [] if found else [f"{option('ignore_columns', [name])} has no effect: no table has that column."]
    return notes


def idle_options(tables: Mapping[str, Table], settings: Settings) -> list[str]:
    """An option that did nothing is said to, so that nobody thinks it was applied."""
    taken = {role for table in tables.values() for role in table.log.chosen}
    idle = {
        option("columns", {role: own}): "no table here has that role"
        for role, own in (settings.columns or {}).items()
        if own and role not in taken
    }
    if "trial" not in tables and settings.blind is False:
        idle[option("blind", False)] = "it is for an integrated trial"
    if not tables.keys() & {"trial"} and "date_placed" not in taken and "time" not in taken:
        timing = {name: getattr(settings, name) for name in ("tz", "ignore_time")}
        idle |= {option(name, value): "no trial here has clock times" for name, value in timing.items() if value}
    if settings.persistence_unit == "hours" and "persistence" not in tables:
        idle[option("persistence_unit", "hours")] = "there is no persistence table"
    if "plots" not in tables:
        lengths = {name: getattr(settings, name) for name in ("distance_unit", "plot_unit")}
        idle |= {option(name, value): "no area shares are fitted here" for name, value in lengths.items() if value}
    return [f"{named} has no effect: {reason}." for named, reason in idle.items()]
