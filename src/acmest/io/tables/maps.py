"""GIS files as tables: a layer's attributes, and its shapes as well-known text in metres."""

import importlib
import io
import json
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from acmest import limits
from acmest.errors import InputError
from acmest.io.files import File, read_file
from acmest.io.tables.grid import SPLIT_IT, tidy
from acmest.io.tables.table import Table, by_distinct
from acmest.io.tables.workbook import cell_text

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".zip")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
GEOMETRY = "geometry"
REPROJECT = "Save it in a projected system in metres, such as the site's UTM zone (in QGIS: Export, Save Features As)."
_MOST_DISTORTION = 0.01


def library(name: str, source: str) -> Any:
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


def read_map(path: Path) -> File:
    """A shapefile is several files, which travel as one archive."""
    file = read_file(path)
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
                own = [each for each in archive.infolist() if Path(each.filename).suffix.lower() in (".shp", *SIDECARS)]
                size = sum(each.file_size for each in own)
                limits.require_within(size, limits.UNPACKED_BYTES, f"{file.name}: unpacked bytes", SPLIT_IT)
                return _zipped(
                    {Path(each.filename).name: archive.read(each) for each in own if "__MACOSX" not in each.filename}
                )
        stored = json.loads(file.content)
        named = {"crs": stored["crs"]} if (stored.get("crs") or {}).get("type") == "name" else {}
        return json.dumps({"type": "FeatureCollection", **named, "features": stored["features"]}).encode()
    except InputError:
        raise
    except (AttributeError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{file.name} is not a shapefile, a GeoPackage or GeoJSON. Save it as one of those.") from None


def _in_metres(table: Table, shapes: Any, system: str | None) -> Any:
    """A map that stretches distances, as Web Mercator does, would shift every ring."""
    shapely, pyproj = library("shapely", table.name), library("pyproj", table.name)
    points, crs = shapely.get_coordinates(shapes), pyproj.CRS(system) if system else None
    if crs and crs.is_geographic and np.abs(points).max(initial=0) <= 360:
        raise InputError(f"{table.name} is in degrees of longitude and latitude ({crs.name}). {REPROJECT}")
    if not (crs and crs.is_projected and points.size):  # GeoJSON claims degrees unless it says otherwise
        return shapes
    factor, table.crs = crs.axis_info[0].unit_conversion_factor, crs.name
    projection = pyproj.Proj(crs)
    scales = projection.get_factors(*projection(*np.median(points, axis=0), inverse=True))
    if (stretch := max(abs(scales.meridional_scale - 1), abs(scales.parallel_scale - 1))) > _MOST_DISTORTION:
        raise InputError(f"{table.name} is in {crs.name}, which distorts distances there by {stretch:.0%}. {REPROJECT}")
    table.guess(f"its coordinates are in {crs.name} ({crs.axis_info[0].unit_name}).")
    return shapely.transform(shapes, lambda xy: xy * factor)


def _layer_tables(file: File, name: str, title: str, layer: tuple[Any, ...]) -> list[Table]:
    """Points and other shapes in one layer become two tables."""
    shapely, (meta, _, stored, fields) = library("shapely", file.name), layer
    columns = {
        str(heading): by_distinct(cells, lambda value: tidy(cell_text(value)))
        for heading, cells in zip(meta["fields"], fields, strict=True)
    }
    table = Table(name, title, columns, np.arange(1, len(stored) + 1), inputs=((file.name, file.sha256),))
    shapes = _in_metres(table, shapely.force_2d(shapely.from_wkb(stored)), meta["crs"])
    table.columns[GEOMETRY] = np.array(
        [text or "" for text in shapely.to_wkt(shapes, rounding_precision=-1)], dtype=object
    )
    is_point = shapely.get_dimensions(shapes) == 0
    return [table.take(np.flatnonzero(own)) for own in (~is_point, is_point) if own.any()]


def map_tables(file: File) -> list[Table]:
    pyogrio, content, stem = library("pyogrio", file.name), _plain_content(file), Path(file.name).stem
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
    if not (
        tables := [
            table
            for name, layer in layers.items()
            for table in _layer_tables(file, places[name][0], places[name][1], layer)
        ]
    ):
        raise InputError(f"{file.name} holds no shapes. Export the plots or the turbines again.")
    return tables
