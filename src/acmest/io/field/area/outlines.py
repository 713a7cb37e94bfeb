"""Plots as polygons: rows of vertices, or the shapes of a GIS layer."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from acmest.area.geometry import Polygons
from acmest.checks import Floats
from acmest.errors import InputError, option
from acmest.io.field.columns.choices import column_for, lacks_role
from acmest.io.field.columns.identities import matched
from acmest.io.field.columns.lengths import checked_unit, metres_in
from acmest.io.tables.cells import numbers
from acmest.io.tables.maps import REPROJECT, library
from acmest.io.tables.table import CellError, MapSystem, Table
from acmest.problems import Problem
from acmest.records.distances import Shape
from acmest.records.labels import Texts

if TYPE_CHECKING:
    from shapely import Geometry

Drawn: TypeAlias = "Geometry"

_FARTHEST_EDGE = 500.0
_SMALLEST_PLOT = 0.5
_MOST_OVERLAP = 0.005


def geometry_column(table: Table) -> str | None:
    heading = column_for(table, "geometry")
    return heading if heading and any("(" in cell for cell in table.columns[heading][:50]) else None


def coordinate_columns(table: Table) -> tuple[str, str] | None:
    x, y = column_for(table, "x"), column_for(table, "y")
    return (x, y) if x and y else None


def holds_only(table: Table, heading: str, kind: str) -> bool:
    """`kind` is a word of well-known text, such as POINT."""
    return all(kind in cell[:16].upper() for cell in table.columns[heading] if cell)


def _stored_shapes(table: Table, heading: str, unit: str | None) -> Texts:
    shapely = library("shapely", table.name)

    def shape(text: str) -> int:
        if (parsed := shapely.from_wkt(text, on_invalid="ignore")) is None or parsed.is_empty:
            raise CellError("is not a shape. Draw it, or remove the row.")
        shapes.append(parsed)
        return len(shapes) - 1

    shapes = [None]
    places = table.parse(heading, shape, 0)
    factor = 1.0 if table.system else checked_unit("plot_unit", unit) or 1.0
    if not (table.system or unit):
        table.log.warnings.append(
            f"{table.name} names no projected system, so its coordinates are read as metres. "
            f"Give {option('plot_unit', 'metres')} to confirm that, or {option('plot_unit', 'feet')}."
        )
    return shapely.transform(np.array(shapes, dtype=object)[places], lambda xy: xy * factor)


def _coordinates(table: Table, unit: str | None) -> Floats:
    if (columns := coordinate_columns(table)) is None:
        raise InputError(lacks_role(table, "y" if column_for(table, "x") else "x", "coordinates", "Name x and y"))
    return np.column_stack([numbers(table, name) * metres_in(table, name, "plot_unit", unit) for name in columns])


def _in_layers_unit(points: Table, system: MapSystem, unit: str | None, near: Floats) -> Floats:
    """Turbines in a plain table are in the unit of the plots' layer, unless only as stated do they lie `near` them.

    Millions of feet from the origin, even the two kinds of foot differ by metres.
    """
    stated = _coordinates(points, unit)
    heading, _ = coordinate_columns(points) or ("", "")
    scale = metres_in(points, heading, "plot_unit", unit)
    in_layer = stated * system.metres / scale
    if np.isclose(scale, system.metres, rtol=1e-4):
        return in_layer
    away = [np.nanmedian(np.linalg.norm(places - near, axis=1)) for places in (in_layer, stated)]
    if away[0] < away[1]:
        points.guess(f"its coordinates are in the unit of {system.name}.")
        return in_layer
    return stated


def _joined_vertices(table: Table, names: Texts, grounds: Texts, unit: str | None) -> dict[int, Drawn]:
    """Each polygon, by the row that starts it."""
    shapely = library("shapely", table.name)
    points = _coordinates(table, unit)
    part = column_for(table, "part")
    table.use(part)
    keys = pd.DataFrame({"unit": names, "ground": grounds, "part": table.keys(part) if part else ""})
    polygons = {}
    for rows in keys.groupby(list(keys), sort=False).indices.values():
        if len(np.unique(points[rows], axis=0)) < 3:
            table.complain(rows, "x", "a polygon needs at least three corners. Add the rest.")
        elif np.isfinite(points[rows]).all():
            polygons[int(rows[0])] = shapely.Polygon(points[rows])
    return polygons


def _sound(table: Table, row: int, shape: Drawn) -> "Drawn | None":
    """A GIS often leaves a harmless knot in an outline. One that changes the area is a fault."""
    shapely = library("shapely", table.name)
    west, south, east, north = shape.bounds
    if shapely.get_dimensions(shape) != 2:
        table.complain(row, "geometry", "a plot must be a polygon, not a line or a point. Give a road its width.")
    elif max(east - west, north - south) < _SMALLEST_PLOT and max(map(abs, shape.bounds)) <= 360:
        raise InputError(
            table.problem(f"the coordinates look like degrees of longitude and latitude. {REPROJECT}", [row])
        )
    elif shape.area and abs((mended := shapely.make_valid(shape)).area - shape.area) < 1e-3 * shape.area:
        return mended
    else:
        remedy = "List the corners in order around it, and number separate pieces in a column named Part."
        table.complain(row, geometry_column(table) or "x", f"this polygon crosses itself, or has no area. {remedy}")
    return None


def _turbines(points: Table, heading: str, plots: Table, unit: str | None, near: Floats) -> dict[str, Floats]:
    if points.system and plots.system and points.system.name != plots.system.name:
        text = f"{points.name} is in {points.system.name}, but {plots.name} in {plots.system.name}."
        raise InputError(Problem(f"{text} Save both in one system.", "table", points.origin))
    if stored := geometry_column(points):
        shapely = library("shapely", points.name)
        centres = shapely.centroid(_stored_shapes(points, stored, unit))
        places = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
    elif plots.system:
        places = _in_layers_unit(points, plots.system, unit, near)
    else:
        places = _coordinates(points, unit)
    names = points.levels(heading)
    points.complain(np.flatnonzero(pd.Index(names).duplicated()), heading, "this turbine has two points. Keep one.")
    return dict(zip(names.tolist(), places, strict=True))


def _centred(
    table: Table, rows: list[int], pieces: dict[str, list[Drawn]], centre: Floats, has_points: bool
) -> dict[str, Shape]:
    shapely = library("shapely", table.name)
    grounds = {
        ground: shapely.transform(shapely.union_all(drawn), lambda xy: xy - centre) for ground, drawn in pieces.items()
    }
    whole = shapely.union_all(list(grounds.values()))
    if (away := whole.distance(shapely.Point(0, 0))) > _FARTHEST_EDGE:
        remedy = (
            "Put the turbine at the origin, "
            f"or give the turbines' own coordinates with {option('turbine_points', 'PATH')}."
        )
        remedy = "Check its name, and that plots and turbines are in one projected system." if has_points else remedy
        table.complain(
            rows, geometry_column(table) or "x", f"this plot is {away:,.0f} m from its turbine. {remedy}", "far"
        )
    west, south, east, north = whole.bounds
    if away <= _FARTHEST_EDGE and not (west < 0 < east or south < 0 < north):
        table.log.warnings.append(
            f"{table.place(rows)}: this plot lies wholly off one corner of its turbine. Check where the turbine stands."
        )
    if sum(drawn.area for drawn in grounds.values()) > (1 + _MOST_OVERLAP) * whole.area:
        table.complain(rows, geometry_column(table) or "x", "classes of ground overlap here. Give each spot one class.")
    shapes: dict[str, Shape] = {}
    for ground, drawn in grounds.items():
        polygons = [
            shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shapely.get_parts(drawn)) if part.area
        ]
        shapes[ground] = Polygons([np.array(ring.coords) for ring in shapely.get_rings(polygons)])
    return shapes


def polygon_shapes(
    table: Table, names: Texts, grounds: Texts, points: tuple[Table, str] | None, unit: str | None
) -> dict[str, dict[str, Shape]]:
    """`points` are the turbines' table and its unit column. Without them, each turbine is at the origin."""
    stored = geometry_column(table)
    drawn = (
        dict(enumerate(_stored_shapes(table, stored, unit)))
        if stored
        else _joined_vertices(table, names, grounds, unit)
    )
    pieces: dict[str, dict[str, list[Drawn]]] = {}
    rows: dict[str, list[int]] = {}
    for row, shape in drawn.items():
        if shape is not None and (sound := _sound(table, row, shape)) is not None:
            pieces.setdefault(names[row], {}).setdefault(grounds[row], []).append(sound)
            rows.setdefault(names[row], []).append(row)
    centres = dict.fromkeys(pieces, np.zeros(2))
    if points and pieces:
        first = next(iter(next(iter(pieces.values())).values()))[0]
        turbines = _turbines(*points, table, unit, np.array(first.bounds[:2]))
        places = list(turbines.values())
        centres = {name: places[number] for name, number in matched(pieces, list(turbines)).items()}
        lacking = [row for name in pieces.keys() - centres.keys() for row in rows[name]]
        table.complain(
            sorted(lacking),
            points[1],
            lambda i: f"{names[i]!r} has no point in {points[0].name}. Add it, spelled alike.",
        )
    if points and points[0].problems:
        return {}
    return {
        name: _centred(table, rows[name], by_ground, centres[name], bool(points))
        for name, by_ground in pieces.items()
        if name in centres
    }
