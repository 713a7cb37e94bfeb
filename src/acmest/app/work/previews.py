"""The user's tables as the pages show them: their first rows, their columns' roles, and the cells at fault."""

import contextlib
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath

import numpy as np

from acmest.app.outcome import Cell, Choice, Excerpt, Heading, Preview, Question, Row
from acmest.errors import InputError
from acmest.io.field.columns.choices import roles_by_heading
from acmest.io.field.columns.roles import COLUMN_ROLES
from acmest.io.field.site.source import table_files
from acmest.io.tables.headings import vocabulary
from acmest.io.tables.sources import read_tables
from acmest.io.tables.table import Table
from acmest.problems import Place, Problem

_FIRST_ROWS = 5
_MOST_ROWS_AT_FAULT = 200
_MOST_COLUMNS = 400
_LONGEST_CELL = 80
_OPENING_WORDS = vocabulary("a an all each every it its no none only some that the there these they this those")
_NAMING = re.compile(r"`\w+=[^`]*'(HEADING|NAME|PATH)'[^`]*`( or `\w+='NAME'`)?")  # an option, with a blank to fill in
_PURPOSES = {
    "schedule": "The search schedule",
    "carcasses": "The carcasses found",
    "area": "The area shares",
    "plots": "The search plots",
    "turbine_points": "The turbines' positions",
    "efficiency": "The searcher efficiency trial",
    "persistence": "The carcass persistence trial",
    "trial": "The integrated trial",
    "treatments": "The treatments",
    "arrivals": "The timing of deaths",
    "years": "The permit's years",
}


def _excerpt(
    table: Table, items: Sequence[int], roles: dict[str, str], places: Sequence[Place], more_rows: int
) -> Excerpt:
    """`roles` has the columns to show. A fault that names no row marks its column's heading."""
    numbers = table.rows[list(items)].tolist()
    marked: set[tuple[int, str]] = set()
    for place in places:
        columns = [heading for heading in place.columns if heading in table.columns] or roles
        rows = set(place.rows).intersection(numbers)
        marked.update(place.cells or ((row, heading) for row in rows for heading in columns))
    doubted = {heading for place in places if not place.rows for heading in place.columns}
    shown = []
    for item, number in zip(items, numbers, strict=True):
        texts = {heading: str(table.columns[heading][item]) for heading in roles}
        cells = [Cell(_shortened(text), (number, heading) in marked) for heading, text in texts.items()]
        shown.append(Row(number, cells))
    headings = [Heading(heading, role, heading in doubted) for heading, role in roles.items()]
    return Excerpt(table.name, headings, shown, more_rows)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"


def _as_button(condition: str) -> str:
    """A user's heading or file name at its start keeps its own spelling."""
    return condition[0].upper() + condition[1:] if condition.split()[0] in _OPENING_WORDS else condition


def _role_words(as_read: Table | None, heading: str, roles: dict[str, str], is_finished: bool) -> str:
    if as_read is None:
        return ""
    if described := COLUMN_ROLES[as_read.kind].get(roles.get(heading, "")):
        return described.meaning
    if heading in as_read.log.used:
        return "used in reading"
    if heading in as_read.log.selecting:
        return "it selects rows"
    return "a label" if is_finished or heading in as_read.ignored else "no role so far"


def _beside(table: Table, headings: Sequence[str]) -> list[str]:
    """Those columns, with the first and their neighbours, by which a reader can find the place."""
    every = list(table.columns)
    places = [every.index(heading) for heading in headings if heading in table.columns]
    if not places:
        return every[:_MOST_COLUMNS]
    kept = {0, max(min(places) - 1, 0), *places, min(max(places) + 1, len(every) - 1)}
    return [every[place] for place in sorted(kept)][:_MOST_COLUMNS]


def _telling_items(table: Table, headings: Sequence[str]) -> list[int]:
    """The first rows; or for a question about a column, those that first show its different values."""
    if not headings or headings[0] not in table.columns:
        return list(range(min(len(table), _FIRST_ROWS)))
    firsts = sorted(np.unique(table.columns[headings[0]].astype(str), return_index=True)[1].tolist())
    return sorted([*dict.fromkeys([*firsts, *range(min(len(table), _FIRST_ROWS))])][:_FIRST_ROWS])


class Files:
    """A project's tables, before any option has acted on them. Paths are from the project's folder."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.of_tables = table_files([name for name in names if "/" not in name])
        self._read: dict[str, list[Table]] = {}

    def _tables_in(self, name: str) -> list[Table]:
        if name not in self._read:
            self._read[name] = []
            with contextlib.suppress(InputError):  # the analysis reports it, if the file matters
                self._read[name] = read_tables(name, "plots")
        return self._read[name]

    @property
    def tables(self) -> list[Table]:
        return [table for name in self.of_tables for table in self._tables_in(name)]

    def _table_at(self, place: Place) -> Table | None:
        name = PurePath(place.file or "").as_posix()
        tables = self._tables_in(name) if name in self.names else []
        return next((table for table in tables if table.origin.sheet == place.sheet), None)

    def previews(self, as_read: Iterable[Table], problems: Sequence[Problem]) -> list[Preview]:
        """Those that have a part come first."""
        by_name = {table.name: table for table in as_read if table.kind}
        others = [self._table_at(table.origin) for table in by_name.values()]
        previews = []
        for table in dict.fromkeys([*self.tables, *(table for table in others if table is not None)]):
            read = by_name.get(table.name)
            roles = {} if read is None else roles_by_heading(read)
            words = {heading: _role_words(read, heading, roles, not problems) for heading in _beside(table, ())}
            places = [problem.place for problem in problems if problem.place[:2] == table.origin[:2]]
            items = _telling_items(table, ())
            excerpt = _excerpt(table, items, words, places, len(table) - len(items))
            kind = "" if read is None else read.kind
            offered = {name: role.meaning for name, role in COLUMN_ROLES.get(kind, {}).items() if not role.is_list}
            previews.append(Preview(excerpt, kind, _PURPOSES.get(kind, "Not used"), offered))
        return sorted(previews, key=lambda preview: not preview.kind)

    def _cells_of(self, problem: Problem) -> Excerpt | None:
        place = problem.place
        if (table := self._table_at(place)) is None:
            return None
        at_fault = np.flatnonzero(np.isin(table.rows, place.rows)).tolist()
        items = at_fault[:_MOST_ROWS_AT_FAULT]
        if not items or problem.kind == "date_order":  # the order shows only in a run of dates
            items = sorted({*items, *_telling_items(table, place.columns)})
        roles = dict.fromkeys(_beside(table, place.columns), "")
        return _excerpt(table, items, roles, [place], max(len(at_fault) - _MOST_ROWS_AT_FAULT, 0))

    def question(self, problem: Problem, reword: Callable[[str], str], within: str | None) -> Question:
        """`within` is the folder whose settings could answer it, if there is one."""
        answers = () if within is None else problem.answers
        text = problem.text
        for answer in answers:
            text = text.replace(f" {answer.sentence}", "")
        text = _NAMING.sub("a button below", text) if answers else text
        if within is None and problem.answers:
            text += " A site's settings need a folder, so put this workbook in one of its own, and name that instead."
        choices = [Choice(_as_button(answer.condition), answer.settings) for answer in answers]
        return Question(reword(text), choices, self._cells_of(problem), within or "", problem.file is not None)
