"""GIS files as tables: a layer's attributes, and its shapes as well-known text in metres."""

import contextlib
import importlib
import io
import json
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from acmest import limits
from acmest.checks import Floats
from acmest.errors import InputError
from acmest.io.files import File, read_file
from acmest.io.tables.grid import SPLIT_IT, tidy
from acmest.io.tables.table import Cells, MapSystem, Table, by_distinct
from acmest.io.tables.workbook import cell_text
from acmest.records.labels import Texts

if TYPE_CHECKING:
    from pyproj import CRS

Shapes = NDArray[np.object_]  # of Shapely's geometries

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".zip")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
GEOMETRY = "geometry"
REPROJECT = "Save it in a projected system in metres, such as the site's UTM zone (in QGIS: Export, Save Features As)."
_MOST_DISTORTION = 0.01
_STEP = 100.0  # in the map's own unit


def library(name: str, source: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{source} holds shapes, which need {name}. Install acmest with its extra, as in: pip install '.[gis]'. "
            "Or give the plots in the simple or the ring layout."
        ) from None


def is_map(name: str | Path) -> bool:
    return Path(name).suffix.lower() in SUFFIXES


def _zipped(parts: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in sorted(parts.items()):
            archive.writestr(zipfile.ZipInfo(name), part)
    return content.getvalue()


def _with_saved_edits(file: File, edits: File) -> File:
    """A GeoPackage that is open in a GIS keeps its saved edits in a second file. Copies of the two are merged."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        copy.write_bytes(file.content)
        Path(folder, "copy-wal").write_bytes(edits.content)
        try:
            with contextlib.closing(sqlite3.connect(copy)) as database:
                database.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error:
            raise InputError(f"Cannot read the edits in {edits.name}. Close {file.name} in the GIS first.") from None
        return File(file.name, copy.read_bytes())


def read_map(path: Path) -> File:
    """A shapefile is several files, which travel as one archive."""
    file = read_file(path)
    if (edits := Path(f"{path.resolve()}-wal")).is_file() and edits.stat().st_size:
        return _with_saved_edits(file, read_file(edits))
    if path.suffix.lower() != ".shp":
        return file
    beside = [each for each in path.parent.iterdir() if each.stem == path.stem and each.suffix.lower() in SIDECARS]
    parts = {f"{path.stem}{each.suffix.lower()}": read_file(each).content for each in beside}
    if lacking := [name for name in (f"{path.stem}.shx", f"{path.stem}.dbf") if name not in parts]:
        raise InputError(f"{path} is only part of a shapefile. Put {lacking[0]} beside it.")
    return File(file.name, _zipped(parts | {f"{path.stem}.shp": file.content}))


def _plain_content(file: File) -> bytes:
    """GDAL picks its driver by content, and some formats point at other files or hosts. Only three get that far."""
    try:
        if file.content.startswith(b"SQLite format 3"):
            return file.content
        if file.content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
                members = [
                    each for each in archive.infolist() if Path(each.filename).suffix.lower() in (".shp", *SIDECARS)
                ]
                size = sum(each.file_size for each in members)
                limits.require_within(size, limits.UNPACKED_BYTES, f"{file.name}: unpacked bytes", SPLIT_IT)
                return _zipped(
                    {
                        Path(each.filename).name: archive.read(each)
                        for each in members
                        if "__MACOSX" not in each.filename
                    }
                )
        stored = json.loads(file.content)
        named = {"crs": stored["crs"]} if (stored.get("crs") or {}).get("type") == "name" else {}
        return json.dumps({"type": "FeatureCollection", **named, "features": stored["features"]}).encode()
    except InputError:
        raise
    except (AttributeError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{file.name} is not a shapefile, a GeoPackage or GeoJSON. Save it as one of those.") from None


def _distortion(pyproj: ModuleType, crs: "CRS", point: Floats) -> float:
    """How far short steps on the map differ from their length on the ground."""
    to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    degrees_in_unit = np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    x, y = (point + _STEP * np.array([[0, 0], [1, 0], [0, 1]])).T
    longitudes, latitudes = degrees_in_unit * np.array(to_degrees.transform(x, y))
    _, _, metres = crs.get_geod().inv(longitudes[[0, 0]], latitudes[[0, 0]], longitudes[1:], latitudes[1:])
    return float(np.abs(_STEP * crs.axis_info[0].unit_conversion_factor / metres - 1).max())


def _in_metres(table: Table, shapes: Shapes, system: object) -> Shapes:
    """A fault of the system is noted, not raised: it matters only if this layer is used."""
    shapely = library("shapely", table.name)
    pyproj = library("pyproj", table.name)
    points = shapely.get_coordinates(shapes)
    if not (system and points.size):
        return shapes
    crs = pyproj.CRS(system).to_2d()
    if crs.is_geographic:
        if np.abs(points).max() <= 360:  # GeoJSON claims degrees unless it says otherwise
            table.log.add([f"{table.name} is in degrees of longitude and latitude ({crs.name}). {REPROJECT}"])
        return shapes
    axis = crs.axis_info[0]
    if not (crs.is_projected or crs.is_engineering) or crs.name.startswith("Undefined") or axis.unit_name == "unknown":
        return shapes
    # A map that stretches distances, as Web Mercator does, would shift every ring.
    if crs.is_projected and (stretch := _distortion(pyproj, crs, np.median(points, axis=0))) > _MOST_DISTORTION:
        table.log.add([f"{table.name} is in {crs.name}, which distorts distances there by {stretch:.0%}. {REPROJECT}"])
    table.system = MapSystem(crs.name, axis.unit_conversion_factor)
    table.guess(f"its coordinates are in {crs.name} ({axis.unit_name}).")
    return shapely.transform(shapes, lambda xy: xy * axis.unit_conversion_factor)


def _with_shapes(table: Table, shapes: Shapes, system: object) -> list[Table]:
    """Points and other shapes in one layer become two tables."""
    shapely = library("shapely", table.name)
    shapes = _in_metres(table, shapely.force_2d(shapes), system)
    texts = shapely.to_wkt(shapes, rounding_precision=-1)
    table.columns[GEOMETRY] = np.array([text or "" for text in texts], dtype=object)
    is_point = shapely.get_dimensions(shapes) == 0
    return [table.take(np.flatnonzero(rows)) for rows in (~is_point, is_point) if rows.any()]


def _text_columns(columns: Iterable[tuple[object, Cells]]) -> dict[str, Texts]:
    return {str(heading): by_distinct(cells, lambda value: tidy(cell_text(value))) for heading, cells in columns}


def frame_layer(frame: pd.DataFrame, name: str, title: str) -> list[Table]:
    """A GeoDataFrame with a coordinate system is read as a layer is. Any other frame gives nothing."""
    if not hasattr(type(frame), "set_geometry") or getattr(frame, "crs", None) is None:
        return []
    labels = frame.drop(columns=frame.geometry.name).reset_index(drop=frame.index.names == [None])
    table = Table(name, title, _text_columns(labels.items()), np.arange(len(frame)))
    return _with_shapes(table, frame.geometry.to_numpy(), frame.crs)


def _layer_tables(file: File, name: str, title: str, layer: tuple[Any, ...]) -> list[Table]:
    meta, _, stored, fields = layer
    columns = _text_columns(zip(meta["fields"], fields, strict=True))
    table = Table(name, title, columns, np.arange(1, len(stored) + 1), inputs=((file.name, file.sha256),))
    return _with_shapes(table, library("shapely", file.name).from_wkb(stored), meta["crs"])


def map_tables(file: File) -> list[Table]:
    pyogrio = library("pyogrio", file.name)
    content = _plain_content(file)
    stem = Path(file.name).stem
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # that bytes have no file name
            listed = enumerate(pyogrio.list_layers(content))
            layers = {name: pyogrio.raw.read(content, layer=number) for number, (name, kind) in listed if kind}
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise InputError(
            f"Cannot read {file.name} as a GIS file. Open it in a GIS, and save it as a GeoPackage."
        ) from None
    places = {name: (f"{file.name}, layer {name}", name) if len(layers) > 1 else (file.name, stem) for name in layers}
    tables = [
        table
        for name, layer in layers.items()
        for table in _layer_tables(file, places[name][0], places[name][1], layer)
    ]
    if not tables:
        raise InputError(f"{file.name} holds no shapes. Export the plots or the turbines again.")
    return tables
