"""Choosing one table among a workbook's sheets."""

from collections.abc import Callable

from acmest.errors import InputError, listing, option
from acmest.io.tables.table import Table
from acmest.problems import Answer, Place, Problem
from acmest.records.labels import level_key
from acmest.records.provenance import Unused


def _is_named(table: Table, sheet: str) -> bool:
    return level_key(sheet) in (level_key(table.title), level_key(table.origin.sheet or table.name))


def only_or_titled(tables: list[Table], role: str, is_titled: Callable[[Table], bool]) -> Table:
    """The one table that is not hidden, or else the one that is titled for its role."""
    shown = [table for table in tables if not table.hidden] or tables
    chosen = shown if len(shown) == 1 else list(filter(is_titled, shown))
    if len(chosen) != 1:
        names = listing(table.name for table in shown)
        raise InputError(f"Cannot tell which of {names} is the {role} table. Name that sheet {role!r}.")
    return chosen[0]


def chosen_sheet(tables: list[Table], sheet: str | None, fits: Callable[[Table], bool], what: str) -> Table:
    """The one that is named, or else the only one that fits. The others are listed as unused."""
    fitting = [table for table in tables if (_is_named(table, sheet) if sheet else fits(table))]
    fitting = [table for table in fitting if not table.hidden] or fitting
    if len(tables) > 1 and len(fitting) != 1:
        offered = fitting or tables
        text = f"Which of {listing(t.name for t in offered)} is {what}? Name its sheet with {option('sheet', 'NAME')}."
        answers = [Answer(f"it is {table.title}", {"sheet": table.title}) for table in offered]
        raise InputError(Problem(text, "which_table", Place(tables[0].origin.file), answers))
    chosen = (fitting or tables)[0]
    if sheet and not fitting:
        chosen.log.warnings.append(f"{option('sheet', sheet)} has no effect: the only table is {chosen.name}.")
    for other in tables:
        if other is not chosen:
            chosen.log.unused.append(
                Unused(other.name, "sheet", other.title, "hidden" if other.hidden else "another sheet")
            )
    return chosen
