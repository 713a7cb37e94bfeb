"""Area shares from distances and plots, without a site."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from acmest import checks, limits, randomness
from acmest.area.result import AreaFit
from acmest.area.shares import EvenSearching, ShareFitter
from acmest.checks import Ints
from acmest.errors import InputError, option, raise_problems, warn
from acmest.io.field import suspects
from acmest.io.field.choices import choose, column_for, not_in, role_answer
from acmest.io.field.column_roles import SITE_ROLES
from acmest.io.field.distance_cells import has_distances
from acmest.io.field.distances import plots_of_units, read_distances
from acmest.io.field.finds import incidental_rows, question_labels
from acmest.io.field.identities import id_column, numbers_among, warn_of_repeats
from acmest.io.field.plot_roles import given_plots
from acmest.io.field.plots import ground_column, layout_of, plot_unit_column, read_plots, turbines_of_plots
from acmest.io.field.rings import ring_columns
from acmest.io.field.roles import given_table
from acmest.io.field.row_counts import count_column, row_counts
from acmest.io.field.sizes import SIZE_WORDS
from acmest.io.field.source import loaded_tables
from acmest.io.field.table_options import apply_to_tables, checked_columns, idle_options
from acmest.io.tables import headings
from acmest.io.tables.cells import peek_numbers
from acmest.io.tables.maps import is_map
from acmest.io.tables.sources import TableSource
from acmest.io.tables.table import Table
from acmest.randomness import Seed
from acmest.records.distances import Plots
from acmest.records.labels import natural_order
from acmest.records.provenance import Provenance
from acmest.records.settings import ByClass, DistanceChoice, Names, Selection, Settings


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
    numbers, names = numbers_among(table, heading, plots.units, plots.source), table.columns[heading]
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


def _read(tables: dict[str, Table], settings: Settings) -> EvenSearching:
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


def _tables(sources: Mapping[str, Any], settings: Settings) -> dict[str, Table]:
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


def fit_area_with(sources: Mapping[str, Any], given: Settings) -> AreaFit:
    """`sources` are the carcasses, the plots and the turbine points."""
    settings, sources = replace(given, columns=checked_columns(given.columns)), loaded_tables(sources)
    replicates = checks.whole_number("replicates", given.replicates, 1, limits.REPLICATES)
    tables = _tables(sources, settings)
    notes = apply_to_tables(tables, settings)
    searching = _read(tables, settings)
    distances = searching.distances
    provenance = sum((table.provenance for table in tables.values()), Provenance())
    provenance += Provenance(warnings=(*notes, *idle_options(tables, settings)))
    fitter = ShareFitter(
        distances=distances,
        family=given.area_family,
        borrow=given.borrow,
        equal_turbines=checks.switch("equal_turbines", given.equal_turbines, False),
        replicates=replicates,
        seed=randomness.resolve_seed(given.seed),
        searching=searching,
    )
    warn(provenance.warnings)  # they may explain a fit that fails
    result = fitter.fit(range(len(distances.sizes)), provenance)
    warn(note for note in result.warnings if note not in provenance.warnings)
    return result


def fit_area(
    carcasses: TableSource | None,
    plots: TableSource,
    family: ByClass[DistanceChoice] | None = None,
    replicates: int = 1000,
    seed: Seed = None,
    *,
    borrow: ByClass[str] | None = None,
    turbine_points: TableSource | None = None,
    distance_unit: str | None = None,
    plot_unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    ignore_columns: Names | None = None,
    missing: Names | float | None = None,
    area_family: ByClass[DistanceChoice] | None = None,
    equal_turbines: bool = False,
    keep: Selection | None = None,
    drop: Selection | None = None,
) -> AreaFit:
    """Each unit's share of carcasses that fall on searched ground, from the distances of those found.

    `carcasses` has a unit and a distance, and perhaps a size class and a class of ground. `plots` is a table of simple
    shapes, polygons or rings, or a GIS file, whose turbines may be in `turbine_points`. Lengths are in metres unless
    a heading, `distance_unit` or `plot_unit` says feet. docs/area.md gives the layouts.

    `family` is "average" (the default, over the families that pass the screen), "best", one family, or a distribution
    such as "weibull(1.8, 40)". It may be by class, and may be called `area_family`, as for a site. A class with few
    finds can `borrow` another's distances, as in {"eagle": "large bird"}.

    Each plot layout has its own rate of finds. `equal_turbines=True` takes all turbines to kill equally, as dwp does.
    """
    if family is not None and area_family is not None:
        raise InputError("family and area_family are one option. Give one of them.")
    given = replace(Settings.among(locals()), area_family=area_family if family is None else family)
    return fit_area_with({"carcasses": carcasses, "plots": plots, "turbine_points": turbine_points}, given)
