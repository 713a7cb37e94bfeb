"""Which tables or GIS layers hold the plots, and which the turbines' points."""

from collections.abc import Mapping, Sequence

from acmest.errors import InputError, listing, option
from acmest.io.field.area.plots import layout_of
from acmest.io.field.columns.table_options import as_kind
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.maps import is_map
from acmest.io.tables.named import given_tables, table_answer, unused_table
from acmest.io.tables.table import Table
from acmest.problems import Problem
from acmest.records.settings import Settings

PLOT_ROLES = ("plots", "turbine_points")
_POLYGONS = ("shapes", "vertices")
_TITLES = {"plots": vocabulary("plot plots searched"), "turbine_points": vocabulary("turbine turbines wtg wtgs towers")}


def likely_layout(table: Table, settings: Settings) -> str | None:
    try:
        return layout_of(as_kind(table, "plots", settings))
    except InputError:  # a fault in its headings, which is reported if it is given the role
        return None


def _only(role: str, tables: Sequence[Table]) -> dict[str, Table]:
    """A GIS file holds other layers too, such as a boundary or the finds. Those named for the role come first."""
    named = [table for table in tables if _TITLES[role] & set(words(table.title))]
    if len(named) == 1 and all(table.inputs and is_map(table.inputs[0][0]) for table in tables):
        return {role: named[0]}
    if len(tables) > 1:
        text = (
            f"{listing(table.name for table in tables)} could each hold the {role.replace('_', ' ')}. "
            f"Put their rows in one, or choose a file with {option(role, 'NAME')}."
        )
        answers = [table_answer(role, table) for table in tables if table.origin.sheet is None]
        raise InputError(Problem(text, "which_table", tables[0].origin, answers))
    return {role: tables[0]} if tables else {}


def guessed_plots(tables: Sequence[Table], settings: Settings, plots: Table | None = None) -> dict[str, Table]:
    """Only polygons have a use for the turbines' points."""
    layouts = {table: likely_layout(table, settings) for table in tables}
    grounds = [table for table, layout in layouts.items() if layout not in (None, "points", "lines")]
    found = {"plots": plots} if plots else _only("plots", grounds)
    if found and likely_layout(found["plots"], settings) in _POLYGONS:
        found |= _only("turbine_points", [table for table, layout in layouts.items() if layout == "points"])
    return found


def given_plots(given: Mapping[str, object], at_hand: Sequence[Table], settings: Settings) -> dict[str, Table]:
    """One GIS file or workbook may hold both."""
    offered = {role: given_tables(role, given[role], at_hand) for role in PLOT_ROLES if role in given}
    layers = offered.get("plots", [])
    points = offered.get("turbine_points")
    found = {"plots": layers[0]} if len(layers) == 1 else guessed_plots(layers, settings)
    if layers and not found:
        raise InputError(
            f"None of {listing(table.name for table in layers)} holds plots. docs/area.md gives their layouts."
        )
    if points:
        found |= _only(
            "turbine_points", [table for table in points if likely_layout(table, settings) == "points"] or points
        )
        if "plots" in found and likely_layout(found["plots"], settings) not in _POLYGONS:
            raise InputError(
                f"{found['plots'].name} holds no polygons, so it has no use for the turbines' points. Leave them out."
            )
    used = {table.name for table in found.values()}
    for table in (table for tables in offered.values() for table in tables if table.name not in used):
        next(iter(found.values())).log.unused.append(unused_table(table, "neither plots nor turbines"))
    return found
