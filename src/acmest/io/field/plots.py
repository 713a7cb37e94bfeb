"""The table of plots, in any of its layouts."""

import numpy as np

from acmest import limits
from acmest.area.geometry import Circle, RoadsAndPad, Square, plots_of
from acmest.checks import Floats
from acmest.errors import InputError, listing, option, raise_problems
from acmest.io.field import suspects
from acmest.io.field.choices import Columns
from acmest.io.field.lengths import column_named, metres_in, unit_of
from acmest.io.field.outlines import coordinate_columns, geometry_column, holds_points, polygon_shapes
from acmest.io.field.rings import ring_columns, ring_shapes
from acmest.io.tables import headings
from acmest.io.tables.cells import numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import CellError, Table
from acmest.records.distances import Plots, Shape
from acmest.records.labels import Texts, heading_key
from acmest.records.settings import Settings

EVERY_UNIT = "all"  # the name of a plot that stands for each unit's
_RADIUS = vocabulary("radius r rad plotradius searchradius srad")
_ROADS = {
    "padrad": vocabulary("padrad padradius pad"),
    "roadwidth": vocabulary("roadwidth road width"),
    "n_road": vocabulary("nroad nroads roads numroads numberofroads roadcount"),
}
_SHAPE = ("shape", "plotshape", "plottype", "type")
_SHAPES = dict.fromkeys(("circular", "circle", "round"), "circle") | {"square": "square"}
_SHAPES |= dict.fromkeys(
    ("rp", "roadpad", "roadandpad", "roadsandpad", "roadsandpads", "roadspads", "padandroad"), "RP"
)
_GROUND = ("ground", "groundclass", "searchclass", "scvar", "visibility", "visibilityclass", "cover", "class")
_OF_GROUND = vocabulary("searched searchable cleared coverage cover")  # a share of ground is no share of carcasses
_FEET_LIKE = 200.0  # metres: a radius that few plots have


def plot_unit_column(table: Table, columns: Columns) -> str | None:
    names = [*filter(None, [columns.get("unit")]), *headings.UNIT]
    heading = table.find([*names, "name", "id"] if geometry_column(table) else names)
    table.use(heading)
    return heading


def ground_column(table: Table, columns: Columns, also: str | None = None) -> str | None:
    if "ground" in columns:
        return table.find([columns["ground"]]) if columns["ground"] else None
    return table.find([*filter(None, [also]), *_GROUND[:-1]] if also else _GROUND)


def _share_columns(table: Table) -> list[str]:
    rows, named = np.arange(len(table)), table.find(headings.SHARE)
    return [
        name
        for name in table.headings
        if name == named or (suspects.could_be_shares(table, name, rows) and "radius" not in words(name))
    ]


def _has_shapes(table: Table) -> bool:
    shape = table.find(_SHAPE)
    return shape is not None and any(heading_key(cell) in _SHAPES for cell in table.distinct(shape))


def layout_of(table: Table) -> str | None:
    """ "shapes", "points", "vertices", "rings" or "simple". A table that gives each unit's share is none of them."""
    if geometry_column(table):
        return "points" if holds_points(table) else "shapes"
    unit = table.find(headings.UNIT)
    repeats = len(table) > (len(table.distinct(unit)) if unit else 1)
    if repeats and ring_columns(table):
        return "rings"
    if repeats and coordinate_columns(table) and not column_named(table, _RADIUS):
        return "vertices"
    if (shares := _share_columns(table)) and not (
        _has_shapes(table) and all(_OF_GROUND.intersection(words(name)) for name in shares)
    ):
        return None
    return "simple" if column_named(table, _RADIUS) else "points" if coordinate_columns(table) else None


def _kind(text: str) -> str:
    if (kind := _SHAPES.get(heading_key(text))) is None:
        raise CellError("is not a shape. Write circular, square or RP.")
    return kind


def _road_figures(table: Table, is_road: np.ndarray, scale: float, unit: str | None) -> list[Floats]:
    figures = []
    for name, spellings in _ROADS.items():
        if (heading := column_named(table, spellings)) is None:
            if is_road.any():
                raise InputError(table.lacks(f"column {name}", "An RP plot needs padrad, roadwidth and n_road."))
            figures.append(np.zeros(len(table)))
            continue
        values = numbers(table, heading, blank=-1.0)
        faulty = (values < 0) | ((values != np.floor(values)) & (name == "n_road"))
        table.complain(
            np.flatnonzero(faulty & is_road), heading, f"an RP plot needs its {name}, of 0 or more. Fill it in."
        )
        figures.append(values if name == "n_road" else values * metres_in(table, heading, "plot_unit", unit, scale))
    return figures


def _simple_shapes(table: Table, names: Texts, unit: str | None) -> dict[str, dict[str, Shape]]:
    radius, shape = str(column_named(table, _RADIUS)), table.find(_SHAPE)
    radii = numbers(table, radius) * (scale := metres_in(table, radius, "plot_unit", unit))
    if shape is None and any(column_named(table, spellings) for spellings in _ROADS.values()):
        raise InputError(table.lacks("shape column", "Add one, with circular, square or RP for each unit."))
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
    rows = zip(names, kinds, *(own.tolist() for own in (radii, pads, widths, roads)), strict=True)
    return {
        name: {
            "": Circle(r)
            if kind == "circle"
            else Square(r)
            if kind == "square"
            else RoadsAndPad(r, pad, width, int(count))
        }
        for name, kind, r, pad, width, count in rows
    }


def _filled_levels(table: Table, heading: str | None, otherwise: str) -> Texts:
    if heading is None:
        return np.full(len(table), otherwise, dtype=object)
    table.use(heading)
    table.complain(np.flatnonzero(table.columns[heading] == ""), heading, "it is empty. Fill it in.")
    return table.levels(heading)


def read_plots(table: Table, points: Table | None, settings: Settings) -> Plots:
    """Without a unit column, the one plot is named `EVERY_UNIT`."""
    columns, layout, unit = settings.columns or {}, layout_of(table), settings.plot_unit
    if layout in (None, "simple") and _has_shapes(table) and (shares := _share_columns(table)):
        raise InputError(
            f"{table.name}, column {shares[0]}: it could say how much of each plot was searched, but a simple shape is "
            f"searched whole. If it does, give rings or polygons; if not, give {option('ignore_columns', shares[:1])}."
        )
    if layout is None and ring_columns(table):
        layout = "rings"
    if layout in (None, "points") or not len(table):
        layouts = (
            "unit, radius and shape; unit, x and y for each corner; or unit, radius and searched area for each ring"
        )
        raise InputError(
            table.lacks("layout of plots", f"Give {layouts}. A table of each unit's share is an area table.")
        )
    heading, ground = plot_unit_column(table, columns), None if layout == "simple" else ground_column(table, columns)
    if heading is None and (points or (layout in ("simple", "shapes") and len(table) > 1)):
        raise InputError(table.lacks("unit column", f"Name it with {option('columns', {'unit': 'HEADING'})}."))
    names, grounds = _filled_levels(table, heading, EVERY_UNIT), _filled_levels(table, ground, "")
    table.guess(
        "the plots are given as "
        f"{'polygons' if layout in ('shapes', 'vertices') else layout + ' shapes' if layout == 'simple' else layout}."
    )
    if ground:
        table.guess(f"the classes of ground are in {ground}.")
        table.log.chosen["ground"] = ground
    if layout == "simple":
        shapes = _simple_shapes(table, names, unit)
    elif layout == "rings":
        shapes = ring_shapes(table, names, grounds, unit)
    else:
        named = points and plot_unit_column(points, {"unit": columns.get("unit") or heading})
        if points is not None and not named:
            raise InputError(points.lacks("unit column", f"Name it with {option('columns', {'unit': 'HEADING'})}."))
        shapes = polygon_shapes(table, names, grounds, (points, named) if points and named else None, unit)
    raise_problems([*table.problems, *(points.problems if points else ())])
    reach = max(shape.reach for own in shapes.values() for shape in own.values())
    limits.require_within(
        reach, limits.PLOT_METRES, f"{table.name}: the farthest searched ground, in metres", "Check its units."
    )
    plots = plots_of(table.name, shapes)
    if empty := [name for name, own in zip(plots.units, plots.searched, strict=True) if not own.any()]:
        raise InputError(
            f"{table.name}: no ground is searched at {listing(empty)}. Correct the plot, or remove the unit."
        )
    return plots
