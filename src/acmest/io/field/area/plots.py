"""The table of plots, in any of its layouts."""

import numpy as np
import pandas as pd

from acmest import limits
from acmest.area.geometry import Circle, RoadsAndPad, Square, plots_of
from acmest.checks import Bools, Floats
from acmest.errors import InputError, listing, option, raise_problems
from acmest.io.field.area.outlines import coordinate_columns, geometry_column, holds_only, polygon_shapes
from acmest.io.field.area.rings import RingColumns, ring_columns, ring_shapes
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, column_for, lacks_role, role_answer, role_of
from acmest.io.field.columns.lengths import metres_in, unit_of
from acmest.io.field.columns.roles import COLUMN_ROLES
from acmest.io.tables import headings
from acmest.io.tables.cells import is_numeric, numbers, peek_numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import CellError, Table
from acmest.problems import Problem
from acmest.records.distances import Plots, Shape
from acmest.records.labels import Texts, heading_key
from acmest.records.settings import Settings

EVERY_UNIT = "all"  # the name of a plot that stands for each unit's
_ROAD_ROLES = {"pad_radius": "padrad", "road_width": "roadwidth", "roads": "n_road"}  # with dwp's headings
_SHAPES = dict.fromkeys(("circular", "circle", "round"), "circle") | {"square": "square"}
_SHAPES |= dict.fromkeys(
    ("rp", "roadpad", "roadandpad", "roadsandpad", "roadsandpads", "roadspads", "padandroad"), "RP"
)
_OF_GROUND = vocabulary("searched searchable cleared coverage cover")  # a share of ground is no share of carcasses
_SQUARE_METRES_IN = (1, 0.3048**2, 4046.86, 1e4, 1e6)  # a square metre and foot, an acre, a hectare, a square km
_AREA_SLACK = 0.1
_ROAD_SLACK = 0.4  # real roads bend and widen
_LAYOUT_WORDS = {"shapes": "polygons", "vertices": "polygons", "simple": "simple shapes", "rings": "rings"}
_FEET_LIKE = 200.0  # metres: a radius that few plots have


def plot_unit_column(table: Table, also: str | None = None) -> str | None:
    """`also` is another table's heading for the units."""
    names = [*filter(None, [also]), *headings.UNIT]
    if "geometry" in COLUMN_ROLES[table.kind] and geometry_column(table):
        names += ["name", "id"]
    heading = column_for(table, "unit", None if "unit" in table.given else table.find(names))
    table.use(heading)
    return heading


def ground_column(table: Table, also: str | None = None) -> str | None:
    """`also` is the plots' heading. Beside finds, a column named Class more likely holds sizes."""
    usual = role_of(table, "ground").headings
    return column_for(table, "ground", table.find([also, *usual[:-1]] if also else usual))


def _share_columns(table: Table) -> list[str]:
    rows = np.arange(len(table))
    named = table.find(headings.SHARE)
    taken = {column_for(table, "turbines"), *(table.given.get(role) for role in ("radius", *_ROAD_ROLES))}
    return [
        name
        for name in table.headings
        if name not in taken
        and (name == named or (suspects.could_be_shares(table, name, rows) and "radius" not in words(name)))
    ]


def _has_shapes(table: Table) -> bool:
    shape = column_for(table, "shape")
    return shape is not None and any(heading_key(cell) in _SHAPES for cell in table.distinct(shape))


def layout_of(table: Table) -> str | None:
    """One of shapes, lines, points, vertices, rings and simple. A table that gives each unit's share has none."""
    if stored := geometry_column(table):
        if holds_only(table, stored, "POINT"):
            return "points"
        return "lines" if holds_only(table, stored, "LINESTRING") else "shapes"
    unit = column_for(table, "unit")
    repeats = len(table) > (len(table.distinct(unit)) if unit else 1)
    if repeats and ring_columns(table):
        return "rings"
    has_radius = column_for(table, "radius") is not None
    if repeats and coordinate_columns(table) and not has_radius:
        return "vertices"
    shares = _share_columns(table)
    if shares and not (_has_shapes(table) and all(_OF_GROUND.intersection(words(name)) for name in shares)):
        return None
    if has_radius:
        return "simple"
    return "points" if coordinate_columns(table) else None


def _kind(text: str) -> str:
    if (kind := _SHAPES.get(heading_key(text))) is None:
        raise CellError("is not a shape. Write circular, square or RP.")
    return kind


def _road_figures(table: Table, is_road: Bools, scale: float, unit: str | None) -> list[Floats]:
    """The pad's radius, the roads' width and their number."""
    figures = []
    for role, name in _ROAD_ROLES.items():
        heading = column_for(table, role)
        if heading is None and is_road.any():
            raise InputError(lacks_role(table, role, f"column {name}, which an RP plot needs", "Add it, or name it"))
        if heading is None:
            figures.append(np.zeros(len(table)))
            continue
        values = numbers(table, heading, blank=-1.0)
        faulty = (values < 0) | ((values != np.floor(values)) & (role == "roads"))
        fault = f"an RP plot needs its {name}, of 0 or more. Fill it in."
        table.complain(np.flatnonzero(faulty & is_road), heading, fault)
        figures.append(values if role == "roads" else values * metres_in(table, heading, "plot_unit", unit, scale))
    return figures


def _simple_shape(kind: str, radius: float, pad: float, width: float, roads: float) -> Shape:
    if kind == "RP":
        return RoadsAndPad(radius, pad, width, int(roads))
    return Circle(radius) if kind == "circle" else Square(radius)


def _check_stated_areas(table: Table, shapes: list[Shape], is_road: Bools) -> None:
    """A column of areas should agree with the shapes, in one of the usual units."""
    heading = column_for(table, "searched_area")
    if heading is None or not is_numeric(table, heading):
        return
    whole = np.array([shape.within(np.array([shape.reach + 1]))[0] for shape in shapes])
    ratios = peek_numbers(table, heading) / whole
    slack = np.where(is_road, _ROAD_SLACK, _AREA_SLACK)
    differing = min((np.abs(ratios * unit - 1) > slack for unit in _SQUARE_METRES_IN), key=np.sum)
    if not differing.any():
        return
    first = int(differing.argmax())
    text = (
        f"it says {table.columns[heading][first]}, but the shape has {whole[first]:,.0f} square metres, and a simple "
        "shape is searched whole. If only part was searched, give rings or polygons."
    )
    answers = [table.as_label(heading, "it is some other area")]
    if "searched" in words(heading) and (differing & ~is_road).any():
        table.fault(text, differing, heading, kind="doubtful_values", answers=answers)
    else:
        table.warn(text, differing, heading, answers)


def _simple_shapes(table: Table, names: Texts, unit: str | None) -> dict[str, dict[str, Shape]]:
    radius = str(column_for(table, "radius"))
    shape = column_for(table, "shape")
    scale = metres_in(table, radius, "plot_unit", unit)
    radii = numbers(table, radius) * scale
    if shape is None and any(column_for(table, role) for role in _ROAD_ROLES):
        raise InputError(lacks_role(table, "shape", before="Add one with circular, square or RP, or name it"))
    if shape is None:
        table.log.warnings.append(f"{table.name} has no shape column, so each plot is taken to be a whole circle.")
    kinds = table.parse(shape, _kind, "") if shape else np.full(len(table), "circle")
    pads, widths, roads = _road_figures(table, kinds == "RP", scale, unit)
    table.complain(np.flatnonzero(radii <= 0), radius, "a radius must be above 0. Correct it.")
    table.complain(
        np.flatnonzero((kinds == "RP") & (pads > radii)), radius, "the pad passes the plot's radius. Correct one."
    )
    again = np.setdiff1d(np.arange(len(table)), np.unique(names.astype(str), return_index=True)[1])
    table.complain(again, radius, lambda i: f"{names[i]!r} has another row. Keep one for each unit.")
    if table.problems:
        return {}
    if radii.max() > _FEET_LIKE and unit is None and not unit_of(radius):
        table.log.warnings.append(
            f"{table.place(radii > _FEET_LIKE, radius)}: a radius of {radii.max():g} m is unusually large. "
            "If the plots "
            f"are in feet, give {option('plot_unit', 'feet')}; if not, {option('plot_unit', 'metres')} says so."
        )
    has_roads = (kinds != "RP") & (pads > 0) & (widths > 0) & (roads > 0)
    if has_roads.any():
        text = "the plot has a pad and roads, but is read as searched whole. If only those were searched, write RP."
        table.warn(text, has_roads, shape)
    rows = zip(kinds, radii.tolist(), pads.tolist(), widths.tolist(), roads.tolist(), strict=True)
    shapes = [_simple_shape(*row) for row in rows]
    _check_stated_areas(table, shapes, kinds == "RP")
    return {name: {"": each} for name, each in zip(names, shapes, strict=True)}


def _filled_levels(table: Table, heading: str | None, otherwise: str) -> Texts:
    if heading is None:
        return np.full(len(table), otherwise, dtype=object)
    table.use(heading)
    table.complain(np.flatnonzero(table.columns[heading] == ""), heading, "it is empty. Fill it in.")
    return table.levels(heading)


def _ask_about_repeated_rings(table: Table, rings: RingColumns, ground: str | None) -> None:
    ring = [table.keys(name) for name in (rings.outer, ground) if name]

    def are_distinct(*more: Texts) -> bool:
        return not pd.MultiIndex.from_arrays([*ring, *more]).has_duplicates

    if "unit" in table.given or are_distinct():
        return
    named = [name for name in table.spare if not is_numeric(table, name) and are_distinct(table.keys(name))]
    if len(named) != 1:
        return
    answers = [
        role_answer(table, "unit", named[0], "it names the plot"),
        role_answer(table, "ground", named[0], "it names classes of ground within one plot"),
    ]
    text = "each ring has several rows, which this column tells apart."
    raise InputError(table.problem(text, heading=named[0], kind="which_column", answers=answers))


def _lacks_layout(table: Table) -> Problem:
    layouts = "unit, radius and shape; unit, x and y for each corner; or unit, radius and searched area for each ring"
    naming = option("columns", {"radius": "HEADING", "share": "HEADING"})
    remedy = f"Give {layouts}. Name other headings as in {naming}. A table of each unit's share is an area table."
    return table.lacks("layout of plots", remedy)


def turbines_of_plots(table: Table, plots: Plots) -> Floats:
    """How many turbines each plot stands for, relative to the others: 1, unless a column says."""
    heading = choose(table, "turbines", required=False)
    if heading is None:
        return np.ones(len(plots.units))
    values = numbers(table, heading, percentages=True)
    table.complain(np.flatnonzero(values <= 0), heading, "it must be above 0. Correct it.")
    unit = plot_unit_column(table)
    names = table.levels(unit) if unit else np.full(len(table), EVERY_UNIT, dtype=object)
    of_plot = dict(zip(names[::-1], values[::-1], strict=True))
    differing = np.abs(values - [of_plot[name] for name in names]) > 0
    table.complain(
        np.flatnonzero(differing), heading, "it differs from the plot's first row. Give each plot one value."
    )
    raise_problems(table.problems)
    return np.array([of_plot.get(name, 1.0) for name in plots.units])


def read_plots(table: Table, points: Table | None, settings: Settings) -> Plots:
    """Without a unit column, the one plot is named `EVERY_UNIT`."""
    raise_problems([*table.problems, *(points.problems if points else ())])  # those of their coordinate systems
    layout = layout_of(table)
    unit = settings.plot_unit
    if layout in (None, "simple") and _has_shapes(table) and (shares := _share_columns(table)):
        text = (
            "it could say how much of each plot was searched, but a simple shape is searched whole. "
            "If it does, give rings or polygons."
        )
        raise InputError(table.problem(text, None, shares[0], kind="which_column", answers=[table.as_label(shares[0])]))
    rings = ring_columns(table) if layout in (None, "rings") else None
    if rings:
        layout = "rings"
    if layout == "lines":
        layout = "shapes"  # each is then a fault of its own
    if layout is None or layout == "points" or not len(table):
        raise InputError(_lacks_layout(table))
    heading = plot_unit_column(table)
    ground = None if layout == "simple" else ground_column(table)
    if heading is None and (points or (layout in ("simple", "shapes") and len(table) > 1)):
        raise InputError(lacks_role(table, "unit"))
    if heading is None and rings:
        _ask_about_repeated_rings(table, rings, ground)
    names = _filled_levels(table, heading, EVERY_UNIT)
    grounds = _filled_levels(table, ground, "")
    table.guess(f"the plots are given as {_LAYOUT_WORDS[layout]}.")
    if ground:
        table.guess(f"the classes of ground are in {ground}.")
        table.log.chosen["ground"] = ground
    if layout == "simple":
        shapes = _simple_shapes(table, names, unit)
    elif rings:
        shapes = ring_shapes(table, rings, names, grounds, unit)
    else:
        named = points and plot_unit_column(points, heading)
        if points is not None and not named:
            raise InputError(lacks_role(points, "unit"))
        shapes = polygon_shapes(table, names, grounds, (points, named) if points and named else None, unit)
    raise_problems([*table.problems, *(points.problems if points else ())])
    reach = max(shape.reach for of_unit in shapes.values() for shape in of_unit.values())
    limits.require_within(
        reach, limits.PLOT_METRES, f"{table.name}: the farthest searched ground, in metres", "Check its units."
    )
    plots = plots_of(table.name, shapes)
    if empty := [name for name, of_unit in zip(plots.units, plots.searched, strict=True) if not of_unit.any()]:
        raise InputError(
            table.problem(f"no ground is searched at {listing(empty)}. Correct the plot, or remove the unit.")
        )
    return plots
