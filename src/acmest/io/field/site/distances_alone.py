"""Area shares from distances and plots, without a site."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acmest.area.shares import EvenSearching
from acmest.checks import Ints
from acmest.errors import InputError, option, raise_problems
from acmest.io.field.area.distance_cells import has_distances
from acmest.io.field.area.distances import plots_of_units, read_distances
from acmest.io.field.area.plots import ground_column, layout_of, plot_unit_column, read_plots, turbines_of_plots
from acmest.io.field.area.rings import ring_columns
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, column_for, not_in, role_answer
from acmest.io.field.columns.identities import id_column, numbers_among, warn_of_repeats
from acmest.io.field.columns.roles import SITE_ROLES
from acmest.io.field.columns.row_counts import count_column, row_counts
from acmest.io.field.columns.sizes import SIZE_WORDS
from acmest.io.field.season.finds import incidental_rows, question_labels
from acmest.io.field.site.plot_roles import given_plots
from acmest.io.field.site.table_roles import given_table
from acmest.io.tables import headings
from acmest.io.tables.cells import peek_numbers
from acmest.io.tables.maps import is_map
from acmest.io.tables.table import Table
from acmest.records.distances import Plots
from acmest.records.labels import natural_order
from acmest.records.settings import Settings


def _count_column(table: Table) -> str | None:
    return table.find(["ncarc"]) or count_column(table)


def _one_row_each(table: Table) -> Table:
    """A row for each carcass that was found on a search."""
    number = row_counts(table, _count_column(table))
    if identity := id_column(table):
        warn_of_repeats(table, identity, rows_differ=False)
    incidental = incidental_rows(table)
    table.leave_out(incidental, "carcass", "incidental find")
    return table.take(np.repeat(np.arange(len(table)), number * ~incidental))


def _classes(table: Table) -> tuple[tuple[str, ...], Ints]:
    heading = choose(table, "size", table.find([name for name in headings.SIZE if name != "class"]), required=False)
    if heading is None:
        alike = [name for name in table.spare if len(table.distinct(name) & SIZE_WORDS) > 1]
        if alike and "size" not in table.given:
            answer = role_answer(table, "size", alike[0], "each should be fitted apart")
            table.warn("it looks like a size class, and classes fall at different distances.", None, alike[0], [answer])
        return ("",), np.zeros(len(table), dtype=np.int64)
    levels = table.levels(heading)
    table.complain(np.flatnonzero(levels == ""), heading, "the size class is empty. Fill it in.")
    sizes = tuple(sorted(set(levels.tolist()) - {""}, key=natural_order)) or ("",)
    return sizes, numbers_among(table, heading, sizes, table.name)


def _units(table: Table, plots: Plots, source: Table) -> tuple[Plots, Ints]:
    named = plot_unit_column(source)
    heading = choose(table, "unit", table.find([*filter(None, [named]), *headings.UNIT]), required=len(plots.units) > 1)
    if heading is None:
        return plots, np.zeros(len(table), dtype=np.int64)
    if named is None and (units := sorted(set(table.levels(heading).tolist()) - {""}, key=natural_order)):
        plots = plots_of_units(plots, source, None, tuple(units), table.name)
    numbers = numbers_among(table, heading, plots.units, plots.source)
    names = table.columns[heading]
    table.complain(
        np.flatnonzero(numbers < 0),
        heading,
        lambda i: f"{not_in(names[i], plots.source, plots.units)} Add its plot, or correct the name.",
    )
    return plots, numbers


def _counted_in_rings(table: Table) -> Table:
    """A table of rings may hold the finds too, as the count in each. Returns it as a table of finds."""
    rings = ring_columns(table) if layout_of(table) == "rings" else None
    if not rings or not column_for(table, "count", _count_column(table)):
        raise InputError(
            "Give the carcasses' distances too. Only a table of rings with a count in each can do without."
        )
    if np.diff(np.unique(np.r_[0, peek_numbers(table, rings.outer)])).min() > 1:
        raise InputError(
            table.problem("counts need rings of at most 1 m. For wider rings, give each carcass's distance.")
        )
    given = {role: heading for role, heading in table.given.items() if role in SITE_ROLES["carcasses"]}
    return replace(table, kind="carcasses", given=given | {"distance": rings.outer})


def _warn_of_cover(table: Table, plots: Plots) -> None:
    heading = ground_column(table)
    if heading in table.spare and heading and len(plots.grounds) == 1 and len(table.distinct(heading) - {""}) > 1:
        table.log.warnings.append(
            f"{table.name}, column {heading}: the finds lay on different kinds of ground, but {plots.source} has no "
            "such classes. If the easy ground is near the turbine, the shares are too high. Give the plots classes of "
            f"ground, or estimate the whole site with {option('formulas', [f'p ~ {heading}'])}."
        )


def read_distances_alone(tables: dict[str, Table], settings: Settings) -> EvenSearching:
    source = tables["plots"]
    plots = read_plots(source, tables.get("turbine_points"), settings)
    if "carcasses" not in tables and settings.plot_unit:
        settings = replace(settings, distance_unit=settings.plot_unit)
    table = _one_row_each(tables["carcasses"] if "carcasses" in tables else _counted_in_rings(source))
    plots, units = _units(table, plots, source)
    turbines = turbines_of_plots(source, plots)
    sizes, classes = _classes(table)
    distances = read_distances(table, plots, ground_column(source), (units, classes), sizes, settings)
    if "carcasses" in tables:
        _warn_of_cover(table, plots)
        question_labels(table, may_stop=False)
        suspects.ask_about_counts(table, frozenset(), [units])
    raise_problems(table.problems)
    return EvenSearching(distances, turbines)


def area_tables(sources: Mapping[str, object], settings: Settings) -> dict[str, Table]:
    """A workbook that is given alone may hold the finds too."""
    if "plots" not in sources:
        raise InputError("Give the plots: a table in one of their layouts, or a GIS file.")
    tables = given_plots(sources, [], settings)
    if "carcasses" in sources:
        tables["carcasses"] = given_table("carcasses", sources["carcasses"], [])
    elif tables["plots"].origin.sheet and not is_map(tables["plots"].origin.file or ""):
        with contextlib.suppress(InputError):  # the rings may hold the counts
            finds = given_table("carcasses", sources["plots"], [])
            if finds.name != tables["plots"].name and has_distances(finds, settings):
                tables["carcasses"] = finds
    names = {table.name for table in tables.values()}
    for table in tables.values():
        table.log.unused = [each for each in table.log.unused if each.source not in names or each.kind != "sheet"]
    return tables
