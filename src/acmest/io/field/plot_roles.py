"""Which tables or GIS layers hold the plots, and which the turbines' points."""

from collections.abc import Mapping, Sequence
from typing import Any

from acmest.errors import InputError, listing, option
from acmest.io.field.plots import layout_of
from acmest.io.field.source import given_tables, unused_table
from acmest.io.tables.table import Table

PLOT_ROLES = ("plots", "turbine_points")
_POLYGONS = ("shapes", "vertices")


def likely_layout(table: Table) -> str | None:
    try:
        return layout_of(table)
    except InputError:  # a fault in its headings, which is reported if it is given the role
        return None


def _only(role: str, tables: Sequence[Table]) -> dict[str, Table]:
    if len(tables) > 1:
        raise InputError(
            f"{listing(table.name for table in tables)} could each hold the {role.replace('_', ' ')}. "
            f"Put their rows in one, or choose a file with {option(role, 'NAME')}."
        )
    return {role: tables[0]} if tables else {}


def guessed_plots(tables: Sequence[Table], plots: Table | None = None) -> dict[str, Table]:
    """Only polygons have a use for the turbines' points."""
    found = (
        {"plots": plots} if plots else _only("plots", [t for t in tables if likely_layout(t) not in (None, "points")])
    )
    if found and likely_layout(found["plots"]) in _POLYGONS:
        found |= _only("turbine_points", [table for table in tables if likely_layout(table) == "points"])
    return found


def given_plots(given: Mapping[str, Any], at_hand: Sequence[Table]) -> dict[str, Table]:
    """One GIS file or workbook may hold both."""
    offered = {role: given_tables(role, given[role], at_hand) for role in PLOT_ROLES if role in given}
    own, points = offered.get("plots", []), offered.get("turbine_points")
    found = {"plots": own[0]} if len(own) == 1 else guessed_plots(own)
    if own and not found:
        raise InputError(
            f"None of {listing(table.name for table in own)} holds plots. docs/area.md gives their layouts."
        )
    if points:
        found |= _only("turbine_points", [table for table in points if likely_layout(table) == "points"] or points)
        if "plots" in found and likely_layout(found["plots"]) not in _POLYGONS:
            raise InputError(
                f"{found['plots'].name} holds no polygons, so it has no use for the turbines' points. Leave them out."
            )
    used = {table.name for table in found.values()}
    for table in (table for tables in offered.values() for table in tables if table.name not in used):
        next(iter(found.values())).log.unused.append(unused_table(table, "neither plots nor turbines"))
    return found
