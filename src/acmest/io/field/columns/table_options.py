"""The options that act on tables before they are read: roles, ignored columns, missing codes, and kept rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from acmest import checks
from acmest.checks import Bools
from acmest.display import plural
from acmest.errors import InputError, listing, option
from acmest.io.field.columns.choices import not_in, role_key, role_of
from acmest.io.field.columns.roles import COLUMN_ROLES, SITE_ROLES, Role
from acmest.io.tables.log import Log
from acmest.io.tables.table import Table, by_distinct
from acmest.problems import Problem
from acmest.records.labels import Texts, heading_key, level_key, numbers_of
from acmest.records.settings import Columns, Settings

_ABSENT_EVERYWHERE = ("size", "id", "ground")  # to say that there is none speaks for every table


def checked_columns(columns: object, kinds: Mapping[str, Mapping[str, Role]] = SITE_ROLES) -> Columns:
    """A key is a role, or `table.role` for one table's."""
    columns = columns or {}
    checks.instance_of("columns", columns, Mapping, 'a mapping such as {"size": "SizeClass"}')
    assert isinstance(columns, Mapping)
    for key, heading in columns.items():
        kind, _, role = str(key).rpartition(".")
        if kind and kind not in kinds:
            raise InputError(f"columns has no table {kind!r}. The tables are: {listing(kinds)}.")
        offered = [kinds[kind]] if kind else list(kinds.values())
        described = [roles[role] for roles in offered if role in roles]
        if not described:
            known = dict.fromkeys(name for roles in offered for name in roles)
            raise InputError(f"columns has no role {key!r}. The roles are: {listing(known, 99)}.")
        if isinstance(heading, list | tuple | Mapping) and not any(each.is_list for each in described):
            raise InputError(f"The role {key} takes one heading, not several.")
    return dict(columns)


def _holds(table: Table, given: object) -> bool:
    """Whether the table has a column that is named. Area shares may be named as in "bat:A,bird:B"."""
    texts = [str(text) for text in (given.values() if isinstance(given, Mapping) else checks.as_list(given))]
    parts = [part.rpartition(":")[2] for text in texts for part in text.split(",")]
    return any(text in table.columns for text in texts) or table.has([*texts, *parts])


def _takers(tables: Sequence[Table], role: str, heading: object) -> list[Table]:
    """The tables that a role with no table's name is meant for."""
    candidates = [table for table in tables if role in COLUMN_ROLES[table.kind]]
    candidates.sort(key=lambda table: (role_of(table, role).is_guest, list(COLUMN_ROLES).index(table.kind)))
    owners = [table for table in candidates if not role_of(table, role).is_guest]
    if not heading and role in _ABSENT_EVERYWHERE:
        return candidates
    if not heading:
        return owners or candidates[:1]
    holders = [table for table in candidates if _holds(table, heading)]
    if holders and role_of(holders[0], role).is_shared:
        return holders
    # With no holder, the owner's reader reports the heading that it lacks.
    first = (holders or owners)[:1]
    return [table for table in candidates if first and table.kind == first[0].kind]


def _give_roles(tables: Sequence[Table], columns: Columns) -> None:
    for key in sorted(columns, key=lambda key: "." in key):  # one table's own word comes last, and so wins
        kind, _, role = key.rpartition(".")
        takers = [table for table in tables if table.kind == kind] if kind else _takers(tables, role, columns[key])
        for table in takers:
            table.given[role] = columns[key] or None


def _columns_named(tables: Sequence[Table], name: str) -> list[tuple[Table, str]]:
    """`name` is a heading, or `table.heading` for one table's."""
    kind, _, bare = name.partition(".")
    return [
        (table, heading)
        for table in tables
        for heading in table.columns
        if heading_key(heading) == heading_key(bare if kind == table.kind else name)
    ]


def _ignore_columns(tables: Sequence[Table], names: object) -> list[str]:
    notes = []
    for name in map(str, checks.as_list(names)):
        found = _columns_named(tables, name)
        for table, heading in found:
            table.ignored.add(heading)
        if not found:
            notes.append(f"{option('ignore_columns', [name])} has no effect: no table has that column.")
    return notes


def as_kind(table: Table, kind: str, settings: Settings) -> Table:
    """A copy, as it would be read if it were of that kind. It serves to judge whether it is."""
    trial = replace(table, kind=kind, given={}, ignored=set(), log=Log())
    columns = settings.columns or {}
    _give_roles([trial], {key: heading for key, heading in columns.items() if heading and _holds(table, heading)})
    _ignore_columns([trial], settings.ignore_columns)
    return trial


def _cells_equal(cells: Texts, value: str) -> Bools:
    """Whatever their letter case. -999 and -999.0 are equal."""
    number = numbers_of(np.array([value], dtype=object))[0]

    def is_equal(text: str) -> bool:
        return level_key(text) == level_key(value) or numbers_of(np.array([text], dtype=object))[0] == number

    return by_distinct(cells, is_equal).astype(bool)


def _blank_code(tables: Sequence[Table], given: str) -> list[str]:
    """`given` is a code for every column, or `heading=code` for one."""
    name, _, code = given.rpartition("=")
    columns = _columns_named(tables, name) if name else []
    is_general = not columns
    if is_general:
        code = given
        columns = [(table, heading) for table in tables for heading in table.columns]
    met = []
    for table, heading in columns:
        coded = _cells_equal(table.columns[heading], code)
        if coded.any():
            met.append(heading)
            table.columns = table.columns | {heading: np.where(coded, "", table.columns[heading])}
    if not met:
        return [f"{option('missing', [given])} has no effect: no cell holds it."]
    if is_general and code in ("0", "1") and len(met) > 1:
        return [
            f"{option('missing', [code])} empties cells in the columns {listing(met, 8)}, where {code} may mean "
            f"yes or no. For one column only, give {option('missing', [f'HEADING={code}'])}."
        ]
    return []


def _checked_selection(name: str, selection: object) -> dict[str, list[str]]:
    checks.instance_of(name, selection or {}, Mapping, 'a mapping such as {"Status": "dead"}')
    assert isinstance(selection, Mapping | None)
    return {
        str(heading): [str(value) for value in checks.as_list(values)] or [""]
        for heading, values in (selection or {}).items()
    }


def _split(value: str, columns: list[tuple[Table, str]]) -> list[str]:
    """Commas separate values, unless a cell holds them too."""
    if any(level_key(value) in table.distinct(heading) for table, heading in columns):
        return [value]
    return [part.strip() for part in value.split(",")]


def _no_row_to_keep(table: Table, heading: str, values: list[str], holders: list[Table]) -> Problem:
    """Other tables may have a column of that name, which says something else."""
    fault = not_in(values[0], "this column", table.levels(heading))
    remedy = "Check the spelling."
    if holders:
        example = option("keep", {f"{holders[0].kind}.{heading}": values})
        remedy = f"To keep rows of one table only, name it, as in {example}."
    return table.problem(f"no row would be kept: {fault} {remedy}", heading=heading)


def _select_rows(tables: Sequence[Table], settings: Settings) -> list[str]:
    """Every condition is judged on the whole table, so their order does not matter."""
    notes = []
    kept = {table: np.ones(len(table), dtype=bool) for table in tables}
    for action, selection in (("keep", settings.keep), ("drop", settings.drop)):
        for name, listed in _checked_selection(action, selection).items():
            columns = _columns_named(tables, name)
            if not columns:
                present = dict.fromkeys(heading for table in tables for heading in table.columns)
                raise InputError(
                    f"{option(action, {name: listed})}: no table has that column. The columns are: {listing(present)}."
                )
            values = [part for value in listed for part in _split(value, columns)]
            matches = {
                table: np.array([_cells_equal(table.columns[table.unique(heading)], value) for value in values])
                for table, heading in columns
            }
            holders = [table for table, equal in matches.items() if equal.any()]
            for table, heading in columns:
                if action == "keep" and len(table) and table not in holders:
                    raise InputError(_no_row_to_keep(table, heading, values, holders))
                wanted = matches[table].any(axis=0) == (action == "keep")
                reason = f"its {heading} is {'not ' if action == 'keep' else ''}{' or '.join(map(repr, values))}"
                table.leave_out(kept[table] & ~wanted, plural(int((kept[table] & ~wanted).sum()), "row"), reason)
                table.log.selecting.add(heading)
                kept[table] &= wanted
            is_met = np.any([equal.any(axis=1) for equal in matches.values()], axis=0)
            for value in np.array(values, dtype=object)[~is_met]:
                notes.append(f"{option(action, {name: value})} has no effect: no row holds that value.")
    for table, rows in kept.items():
        if not rows.any() and len(table) and table.kind != "carcasses":
            raise InputError(table.problem(f"no row is left by {option('keep')} and {option('drop')}. Loosen them."))
        if not rows.all():
            table.guess(f"{rows.sum():,} of its {len(table):,} rows are kept, as asked.")
            table.keep_only(rows)
    return notes


def apply_to_tables(by_kind: Mapping[str, Table], settings: Settings) -> list[str]:
    """Returns a warning for each option that met nothing. A table that has its kind keeps it."""
    tables = list(by_kind.values())
    for kind, table in by_kind.items():
        table.kind = table.kind or kind
        others = {heading_key(heading) for other in tables if other is not table for heading in other.columns}
        table.elsewhere = {heading for heading in table.columns if heading_key(heading) in others}
    notes = _select_rows(tables, settings)
    for code in checks.as_list(settings.missing):
        notes += _blank_code(tables, str(code))
    notes += _ignore_columns(tables, settings.ignore_columns)
    _give_roles(tables, settings.columns or {})
    return notes


def chosen_columns(tables: Mapping[str, Table]) -> Columns:
    """The choices made in reading, as the `columns` that would repeat them."""
    return {role_key(table, role): heading for table in tables.values() for role, heading in table.log.chosen.items()}


def idle_options(tables: Mapping[str, Table], settings: Settings, unread: Table | None = None) -> list[str]:
    """An option that did nothing is said to, so that nobody thinks it was applied. `unread` is still to be read."""
    taken = {role for table in tables.values() for role in (*table.log.chosen, *table.log.heeded)}
    taken |= set(unread.given if unread else ())
    idle = {
        option("columns", {key: heading}): "no table here has that role, with that heading"
        for key, heading in (settings.columns or {}).items()
        if heading and key.rpartition(".")[2] not in taken
    }
    if "trial" not in tables and settings.blind is False:
        idle[option("blind", False)] = "it is for an integrated trial"
    if "trial" not in tables and "date_placed" not in taken and "time" not in taken:
        timing = {name: getattr(settings, name) for name in ("tz", "ignore_time")}
        idle |= {option(name, value): "no trial here has clock times" for name, value in timing.items() if value}
    if settings.persistence_unit == "hours" and "persistence" not in tables:
        idle[option("persistence_unit", "hours")] = "there is no persistence table"
    if settings.check_days is not None and "persistence" not in tables:
        idle[option("check_days")] = "there is no persistence table"
    if "plots" not in tables:
        lengths = {name: getattr(settings, name) for name in ("distance_unit", "plot_unit")}
        idle |= {option(name, value): "no area shares are fitted here" for name, value in lengths.items() if value}
    return [f"{named} has no effect: {reason}." for named, reason in idle.items()]
