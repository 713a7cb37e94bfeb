"""The one reader under every table: a file, an open file, a data frame or a dict of sheets becomes tables."""

import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from acmest import limits
from acmest.errors import InputError, faults_of
from acmest.io.files import File, FilePath, read_file
from acmest.io.tables.delimited import delimited_grid
from acmest.io.tables.grid import SPLIT_IT, named_table, table_in, tidy
from acmest.io.tables.log import Log
from acmest.io.tables.maps import frame_layer, is_map, map_tables, read_map
from acmest.io.tables.r_data import is_r_data, r_frames
from acmest.io.tables.table import Table, by_distinct
from acmest.io.tables.workbook import cell_text, is_workbook, workbook_grids
from acmest.problems import Place
from acmest.records.provenance import Unused

_MAY_BE_MAPS = ("plots", "turbine_points")
# The first two sheets of a workbook that acmest exported, which only restate its others.
SUMMARY = "Summary"
GUIDE = "Contents"
GUIDE_HEADINGS = ["Sheet", "What it holds", "What its headings mean"]


class Frame(Protocol):
    """A data frame of pandas, Polars, PyArrow or the like."""

    @property
    def columns(self) -> object: ...


TableSource: TypeAlias = FilePath | IO[str] | IO[bytes] | Frame | Mapping[str, object]
Loaded: TypeAlias = File | pd.DataFrame | dict[str, "Loaded"]  # values that can travel to a worker


def _opened(source: IO[Any], role: str) -> File:
    path = getattr(source, "name", None)
    name = path if isinstance(path, str) else f"the {role} file"
    try:
        content = source.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {error}. Pass its path, or open it in binary mode.") from None
    limits.require_within(len(content), limits.FILE_BYTES, f"{name}: size in bytes", SPLIT_IT)
    if not content and isinstance(source, io.IOBase) and source.seekable() and source.tell():
        raise InputError(f"{name} has already been read to its end. Call seek(0) first, or open it again.")
    return File(name, content.encode("utf-8", "surrogateescape") if isinstance(content, str) else bytes(content))


def _as_pandas(source: Any, role: str) -> pd.DataFrame:
    import narwhals

    try:
        if not isinstance(source, Mapping | np.ndarray):
            frame = narwhals.from_native(source)
            source = (frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame).to_dict(as_series=False)
        return pd.DataFrame(source, dtype=None if isinstance(source, np.ndarray) else object)
    except (TypeError, ValueError):
        kinds = "a path, an open file, a data frame, or a dict of sheets or of equally long columns"
        raise InputError(f"The {role} table must be {kinds}, not this {type(source).__name__}.") from None


def loaded(source: Any, role: str) -> Loaded:
    if isinstance(source, File | pd.DataFrame):
        return source
    if isinstance(source, str | os.PathLike):
        return read_map(Path(source)) if is_map(Path(source)) else read_file(source)
    if hasattr(source, "read"):
        return _opened(source, role)
    kinds = str | os.PathLike | File | Mapping
    if isinstance(source, Mapping) and all(
        isinstance(v, kinds) or hasattr(type(v), "columns") or hasattr(v, "read") for v in source.values()
    ):
        return {str(title): loaded(sheet, str(title)) for title, sheet in source.items()}
    return _as_pandas(source, role)


def _from_frame(frame: pd.DataFrame, name: str, title: str, first_row: int = 0) -> Table:
    limits.require_within(len(frame), limits.ROWS, f"{name}: rows", SPLIT_IT)
    limits.require_within(frame.size, limits.CELLS, f"{name}: cells", SPLIT_IT)
    if all(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    try:
        columns = [by_distinct(column, lambda value: tidy(cell_text(value))) for _, column in frame.items()]
    except TypeError:
        raise InputError(f"{name} has lists or other containers in its cells. Keep one value in each.") from None
    header = [tidy(cell_text(heading)) for heading in frame.columns]
    return named_table(name, title, header, columns, first_row + np.arange(len(frame)))


def _from_r_data(file: File) -> list[Table]:
    frames = r_frames(file)
    tables = [_from_frame(frame, f"{file.name}, table {title}", title, 1) for title, frame in frames.items()]
    for table in tables:
        table.inputs = ((file.name, file.sha256),)
    return tables


def _without_restatements(tables: list[Table]) -> list[Table]:
    kept = [table for table in tables if table.title not in (SUMMARY, GUIDE)] or tables
    for table in kept:
        table.log.unused += [
            Unused(each.name, "sheet", each.title, "it restates results") for each in tables if each not in kept
        ]
    return kept


def _from_file(file: File) -> list[Table]:
    stem = re.split(r"[\\/]", file.name)[-1].rsplit(".", 1)[0]
    log = Log()
    if is_workbook(file):
        grids = {f"{file.name}, sheet {title}": (title, grid) for title, grid in workbook_grids(file).items()}
    else:
        grids = {file.name: (stem, delimited_grid(file, log))}
    found = {name: table_in(name, title, grid) for name, (title, grid) in grids.items()}
    if not (tables := [table for table in found.values() if table is not None]):
        raise InputError(f"{file.name} is empty. A table needs a row of headings.")
    if any(table.title == GUIDE and list(table.columns) == GUIDE_HEADINGS for table in tables):
        tables = _without_restatements(tables)
    if len(tables) == 1:
        tables[0].title = stem
    for table in tables:
        table.inputs = ((file.name, file.sha256),)
        table.log.guesses[:0] = log.guesses
        table.log.warnings[:0] = log.warnings
        table.log.unused += [Unused(name, "sheet", grids[name][0], "empty") for name in found if found[name] is None]
    return tables


def read_tables(source: object, role: str) -> list[Table]:
    """The one table of a frame or a text file, or every sheet that is not empty."""
    content = loaded(source, role)
    if isinstance(content, File):
        with faults_of(Place(content.name), "file"):
            if is_map(content.name) and role in _MAY_BE_MAPS:
                return map_tables(content)
            return _from_r_data(content) if is_r_data(content.name) else _from_file(content)
    if not isinstance(content, dict):
        name = f"the {role} DataFrame (counting from row 0)"
        with faults_of(Place(name), "table"):
            layers = frame_layer(content, name, role) if role in _MAY_BE_MAPS else []
            return layers or [_from_frame(content, name, role)]
    tables = []
    for title, sheet in content.items():
        inner = read_tables(sheet, title)
        tables += inner
        if len(inner) == 1:
            inner[0].title = title
    if not tables:
        raise InputError(f"The dict of {role} tables is empty. Give it a table for each name.")
    return tables
