"""Which column has a role: by the user's word, or else by a guess."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from types import EllipsisType
from typing import overload

from acmest import checks
from acmest.errors import InputError, listing, option
from acmest.io.field.columns.lengths import column_named
from acmest.io.field.columns.roles import COLUMN_ROLES, Role
from acmest.io.tables.dates import holds_dates
from acmest.io.tables.table import Table
from acmest.problems import Answer, Problem
from acmest.records.labels import heading_key
from acmest.records.settings import Settings, formula_texts

Guess = str | EllipsisType | None  # an ellipsis stands for the role's usual headings


def role_of(table: Table, role: str) -> Role:
    return COLUMN_ROLES[table.kind][role]


def role_key(table: Table, role: str) -> str:
    """How `columns` names this table's role."""
    return f"{table.kind}.{role}" if role_of(table, role).is_guest else role


def role_answer(table: Table, role: str, heading: str | list[str] | None, condition: str) -> Answer:
    return Answer(condition, {"columns": {role_key(table, role): heading}})


def role_answers(table: Table, role: str, candidates: Iterable[str] | None = None) -> list[Answer]:
    """One for each column that could have the role; by default, each that has none yet."""
    meaning = role_of(table, role).meaning
    candidates = table.spare if candidates is None else candidates
    return [
        role_answer(table, role, name, f"{name} holds {meaning}") for name in candidates if name not in table.repeated
    ]


def lacks_role(table: Table, role: str, what: str = "", before: str = "Name it") -> Problem:
    remedy = f"{before} with {option('columns', {role_key(table, role): 'HEADING'})}."
    return table.lacks(what or f"{role} column", remedy, role_answers(table, role))


def named_column(table: Table, name: str) -> str:
    heading = name if name in table.columns else table.find([str(name)])
    if heading is None:
        raise InputError(table.lacks(f"column {name!r}", "Check the spelling."))
    return heading


def usual_column(table: Table, role: str) -> str | None:
    described = role_of(table, role)
    if described.is_measure:
        return column_named(table, set(described.headings))
    return table.find(described.headings)


def column_for(table: Table, role: str, guess: Guess = ...) -> str | None:
    """The user's column for `role`, or else the guess. It is not yet marked as used."""
    if role in table.given:
        table.log.heeded.add(role)
        heading = named_column(table, str(table.given[role])) if table.given[role] else None
    else:
        heading = usual_column(table, role) if guess is ... else guess
    if heading:
        table.log.met[heading] = role
    return heading


def roles_by_heading(table: Table) -> dict[str, str]:
    """The role of each column that reading has given one so far."""
    roles = {heading: role for heading, role in table.log.met.items() if heading in table.log.used}
    for role, chosen in table.log.chosen.items():
        headings = chosen.values() if isinstance(chosen, Mapping) else checks.as_list(chosen)
        roles |= dict.fromkeys(map(str, headings), role)
    return roles


@overload
def choose(table: Table, role: str, guess: Guess = ...) -> str: ...
@overload
def choose(table: Table, role: str, guess: Guess = ..., *, required: bool) -> str | None: ...
def choose(table: Table, role: str, guess: Guess = ..., *, required: bool = True) -> str | None:
    """As `column_for`, but the column is marked as used, and a guess is told."""
    heading = column_for(table, role, guess)
    if heading and role not in table.given:
        table.guess(f"{role} is the column {heading}.")
    if required and heading is None:
        raise InputError(lacks_role(table, role))
    if heading or role in table.given:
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
