"""Which of a folder's files, or a workbook's sheets, is which table of a site. Every other one is listed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acmest.errors import FIT_ALONE, InputError, listing, option, raise_problems
from acmest.io.field.area.distance_cells import has_distances
from acmest.io.field.area.share_columns import holds_shares
from acmest.io.field.season.arrivals import arrivals_sheet, looks_like_arrivals, names_a_table
from acmest.io.field.season.treatments import TREATMENTS, is_titled_treatments, treatments_sheet
from acmest.io.field.site.plot_roles import PLOT_ROLES, given_plots, guessed_plots, likely_layout
from acmest.io.field.site.role_guessing import ROLES, SEPARATE_TRIALS, likely_roles, role_by_name
from acmest.io.field.site.source import Source
from acmest.io.tables import headings
from acmest.io.tables.maps import is_map
from acmest.io.tables.named import NamedTable, given_tables, no_rows, table_answer, table_name, unused_table
from acmest.io.tables.sources import read_tables
from acmest.io.tables.table import Table
from acmest.problems import Place, Problem
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import Settings

TABLES = (*ROLES, *PLOT_ROLES, TREATMENTS)
_RIVALS = {"trial": set(SEPARATE_TRIALS)} | {
    role: {"trial"} for role in SEPARATE_TRIALS
}  # a site has one kind of trial
_RULES = (  # by name and contents together, by name, by contents, and last by name against the contents
    lambda named, fits: named if named in fits else None,
    lambda named, fits: named if not fits else None,
    lambda named, fits: fits[0] if fits and named not in fits else None,
    lambda named, fits: named if named != "trial" else None,
)


@dataclass
class Assignment:
    tables: dict[str, Table] = field(default_factory=dict)
    names: dict[str, object] = field(default_factory=dict)  # how a settings file would name each
    arrivals: Table | None = None  # if the settings name one
    treatments: Table | None = None
    provenance: Provenance = field(default_factory=Provenance)
    hints: list[str] = field(default_factory=list)  # what may lie behind a fault


def given_table(role: str, source: object, at_hand: Sequence[Table]) -> Table:
    """A frame, a file, or the name of one of the site's own sheets or files."""
    tables = given_tables(role, source, at_hand)
    shown = [table for table in tables if not table.hidden] or tables
    fitting = shown if len(shown) == 1 else [t for t in shown if role_by_name(t.title) == role]
    if len(fitting := fitting or [t for t in shown if likely_roles(t)[:1] == [role]]) != 1:
        text = f"Cannot tell which of {listing(t.name for t in shown)} is the {role} table. Name that sheet {role!r}."
        raise InputError(Problem(text, "which_table", Place(shown[0].origin.file)))
    if not any(other.inputs == fitting[0].inputs for other in at_hand):
        fitting[0].log.unused += [unused_table(table, "another sheet") for table in tables if table is not fitting[0]]
    return fitting[0]


def _same_table(one: Table, other: Table) -> bool:
    """However each was named."""
    if one.inputs and other.inputs:
        return (one.inputs[0][1], one.title) == (other.inputs[0][1], other.title)
    return list(one.columns) == list(other.columns) and all(
        np.array_equal(cells, other.columns[name]) for name, cells in one.columns.items()
    )


def _is_another_table(area: Table, others: Sequence[Table]) -> bool:
    return likely_roles(area)[:1] in (["schedule"], ["carcasses"]) and any(_same_table(area, other) for other in others)


def _saved_name(table: Table, given: object, at_hand: Sequence[Table]) -> object:
    if given is None and table.inputs and is_map(table.inputs[0][0]):
        return Path(table.inputs[0][0]).name
    same = next((each for each in at_hand if _same_table(each, table)), None)
    if same is None:
        return given.beside if isinstance(given, NamedTable) else given
    return table_name(same)


def _tables_at_hand(source: Source, given: Mapping[str, object], unused: list[Unused]) -> list[Table]:
    """A file that cannot be read stops the run only if its name claims a role."""
    tables = []
    if source.sheets:
        return read_tables(source.sheets, "site")
    for file in source.files:
        try:
            tables += read_tables(file, "site")
        except InputError as error:
            if len(source.files) == 1 or role_by_name(Path(file.name).stem) not in (None, *given):
                raise
            unused.append(Unused(file.name, "file", Path(file.name).name, f"unreadable ({str(error).rstrip('.')})"))
    return tables


def _is_named(table: Table, given: Mapping[str, object]) -> bool:
    """Whether the user gave it a role, by its name."""
    names = [
        name if isinstance(name, str) else name.name for name in given.values() if isinstance(name, str | NamedTable)
    ]
    return not {level_key(table.title), level_key(Path(table.name).name)}.isdisjoint(map(level_key, names))


def _without_arrivals(at_hand: list[Table], settings: Settings, into: Assignment, unused: list[Unused]) -> list[Table]:
    """A table of dates and numbers would otherwise be taken for the finds, or for the schedule."""
    if names_a_table(settings.arrivals):
        into.arrivals = chosen = arrivals_sheet(settings.arrivals, at_hand)
        at_hand = [table for table in at_hand if not _same_table(table, chosen)]
    idle = [
        table
        for table in at_hand
        if looks_like_arrivals(table) and not role_by_name(table.title) and not _is_named(table, settings.tables or {})
    ]
    unused += [unused_table(table, f"it times the deaths only if {option('arrivals')} names it") for table in idle]
    return [table for table in at_hand if table not in idle]


def _holds_treatments(table: Table, others: Sequence[Table]) -> bool:
    """By its title, unless the site would then lack the table that it looks like."""
    if table.hidden or role_by_name(table.title) or not (is_titled_treatments(table) and table.has(headings.UNIT)):
        return False
    taken = {role_by_name(other.title) or next(iter(likely_roles(other)), None) for other in others}
    return taken.issuperset(likely_roles(table)[:2])


def _without_treatments(at_hand: list[Table], given: Mapping[str, object], into: Assignment) -> list[Table]:
    """A table of units and dates would otherwise be taken for a second schedule."""
    if TREATMENTS in given:
        into.treatments = treatments_sheet(given[TREATMENTS], at_hand)
    else:
        spare = [table for table in at_hand if not _is_named(table, given)]
        likely = [table for table in spare if _holds_treatments(table, [t for t in at_hand if t is not table])]
        into.treatments = likely[0] if len(likely) == 1 else None
    if (chosen := into.treatments) is None:
        return at_hand
    into.names[TREATMENTS] = _saved_name(chosen, given.get(TREATMENTS), at_hand)
    return [table for table in at_hand if not _same_table(table, chosen)]


def _guess_roles(
    tables: dict[str, Table], spare: list[Table], unwanted: set[str], guesses: list[str], notes: list[str]
) -> None:
    """Visible tables are tried under every rule before any that is hidden."""
    described = [(table, role_by_name(table.title), likely_roles(table)) for table in spare]
    for hidden, rule in ((hidden, rule) for hidden in (False, True) for rule in _RULES):
        for role in [role for role in ROLES if role not in tables and role not in unwanted]:
            if hidden and tables.keys() & _RIVALS.get(role, set()):
                continue
            matches = [
                t
                for t, named, fits in described
                if t.hidden == hidden and rule(named, fits) == role and t not in tables.values()
            ]
            if len(matches) > 1:
                text = (
                    f"{listing(t.name for t in matches)} could each be the {role} table. "
                    f"Put their rows in one, or choose with {option(role, 'NAME')}."
                )
                answers = [table_answer(role, table) for table in matches]
                raise InputError(Problem(text, "which_table", matches[0].origin, answers))
            if matches:
                tables[role] = matches[0]
                guesses.append(f"{matches[0].name} is the {role} table.")
                notes += (
                    [f"{matches[0].name} is hidden, but is the only {role} table, so it is used."] if hidden else []
                )


def _guess_plots(source: Source, spare: list[Table], settings: Settings, into: Assignment) -> list[Table]:
    """Plots serve only where the finds have distances. Returns the GIS layers that it read."""
    tables = into.tables
    layers: list[Table] = []
    if "carcasses" not in tables or not (has_distances(tables["carcasses"], settings) or "plots" in tables):
        into.hints += [
            f"{table.name} describes plots, but the finds have no distances to fit their area shares to. Add a column "
            f"named Distance, or name it with {option('columns', {'distance': 'HEADING'})}."
            for table in spare
            if likely_layout(table, settings) not in (None, "points")
        ]
    elif "area" not in tables or "plots" in tables or not holds_shares(tables["area"]):
        taken = {table.inputs for table in tables.values()}
        layers = [
            t for file in source.maps if ((file.name, file.sha256),) not in taken for t in read_tables(file, "plots")
        ]
        for role, table in guessed_plots([*spare, *layers], settings, tables.get("plots")).items():
            if tables.setdefault(role, table) is table and table in (*spare, *layers):
                into.provenance += Provenance(guesses=(f"{table.name} is the {role.replace('_', ' ')} table.",))
    return layers


def _missing_tables(source: Source, tables: Mapping[str, Table], published: set[str], spare: list[Table]) -> list[str]:
    place = Place(source.name)
    if "trial" in tables and tables.keys() & SEPARATE_TRIALS:
        choice = f"{option('trial', 'NAME')} or {option('efficiency', 'NAME')}"
        text = f"{source.name} has both an integrated trial and separate trials. Choose with {choice}."
        answers = [table_answer(role, tables[role]) for role in ("trial", *SEPARATE_TRIALS) if role in tables]
        return [Problem(text, "which_table", place, answers[:2])]
    if tables and tables.keys() <= {"trial", *SEPARATE_TRIALS}:
        text = f"{source.name} has no schedule table and no finds. Add them; or fit a trial alone, with {FIT_ALONE}."
        return [Problem(text, "missing_table", place)]
    faults: list[str] = []
    for role in ["schedule", "carcasses", *([] if "trial" in tables else SEPARATE_TRIALS)]:
        if role not in {*tables, *published}:
            text = f"{source.name} has no {role} table. Add one, or name it with {option(role, 'PATH')}."
            answers = [table_answer(role, table) for table in spare if table not in tables.values()]
            faults.append(Problem(text, "missing_table", place, answers))
    return faults + [no_rows(table) for role, table in tables.items() if role != "carcasses" and not len(table)]


def assign_roles(source: Source, settings: Settings, published: set[str], into: Assignment) -> None:
    """It fills `into` before it raises any fault, so that `acmest check` can list what was found."""
    given = settings.tables or {}
    if {"area", "plots"} <= given.keys():
        raise InputError("There is both an area table, and a plots table to fit one from. Give one of them.")
    if twice := sorted(given.keys() & {*published, *(["trial"] if published else [])}):
        raise InputError(f"There is both a {twice[0]} table and a published rate in its place. Give one of them.")
    guesses: list[str] = []
    notes: list[str] = []
    unused: list[Unused] = []
    at_hand = _tables_at_hand(source, given, unused)
    tables = into.tables
    at_hand = _without_arrivals(at_hand, settings, into, unused)
    at_hand = _without_treatments(at_hand, given, into)
    tables |= {role: given_table(role, table, at_hand) for role, table in given.items() if role in ROLES}
    tables |= given_plots(given, at_hand, settings)
    unwanted = {
        *published,
        *(["area"] if "plots" in given else ()),
        *(SEPARATE_TRIALS if "trial" in given else ()),
        *(["trial"] if published or given.keys() & SEPARATE_TRIALS else ()),
    }
    if "area" in tables and _is_another_table(
        tables["area"], [*at_hand, *(t for r, t in tables.items() if r != "area")]
    ):
        del tables["area"]  # its shares are read from its rows
        unwanted.add("area")
    spare = [table for table in at_hand if not any(_same_table(table, other) for other in tables.values())]
    layouts = [table for table in spare if likely_layout(table, settings) and likely_roles(table) in ([], ["area"])]
    _guess_roles(tables, [table for table in spare if table not in layouts], unwanted, guesses, notes)
    spare += _guess_plots(source, layouts, settings, into)
    if "plots" not in tables:  # such a table may still label the units
        _guess_roles(tables, layouts, unwanted, guesses, notes)
    read = {name for table in (*spare, *tables.values()) for name, _ in table.inputs}
    unused += [
        Unused(f.name, "file", Path(f.name).name, "no shares are fitted") for f in source.maps if f.name not in read
    ]
    for table in (table for table in spare if table not in tables.values()):
        named = role_by_name(table.title)
        fits = likely_roles(table)
        role = named if named in fits else next(iter(fits), None)
        if likely_layout(table, settings):
            role = None
        unused.append(unused_table(table, f"a second {role} table" if role in tables else "no role was given to it"))
        if role in tables and role not in given and not table.hidden:
            notes.append(
                f"{table.name} is not used, though it looks like a {role} table. If its rows belong, add them to "
                f"{tables[role].name}; if not, {option(role, _saved_name(tables[role], None, at_hand))} says so."
            )
    into.provenance += Provenance(guesses=tuple(guesses), warnings=tuple(notes), unused=tuple(unused))
    into.names |= {role: _saved_name(table, given.get(role), at_hand) for role, table in tables.items()}
    faults = _missing_tables(source, tables, published, spare)
    unread = [
        each
        for each in (*source.provenance.unused, *unused)
        if each.kind == "file" and each.reason.startswith(("unread", "not a"))
    ]
    faults += [
        f"{each.source} is named as the area table, but acmest cannot read it. Save it as CSV or xlsx, or move it."
        for each in unread
        if "area" not in {*tables, *unwanted} and "dwp" in each.name.lower()
    ]
    raise_problems(
        faults and faults + [f"{each.source} is {each.reason}." for each in unread if each.reason.startswith("unread")]
    )
