"""A site's files and settings as values, so that a worker with no access to the disk can read the site."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, TypeAlias

from acmest.errors import InputError, option
from acmest.io.field.site.settings_file import NAME, read_settings
from acmest.io.files import File, FilePath, as_path, read_file
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.maps import SIDECARS, SUFFIXES as MAP_SUFFIXES, is_map, read_map
from acmest.io.tables.r_data import SUFFIXES as R_SUFFIXES, is_r_data
from acmest.io.tables.sources import Loaded, TableSource, loaded
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import Settings

_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
USEFUL_ENDINGS = (*_SUFFIXES, *R_SUFFIXES, *MAP_SUFFIXES, *SIDECARS, ".gpkg-wal", ".toml")
_MISNAMED_SETTINGS = re.compile(r"acmest.*\.toml\b.*|acmest\.(txt|tml|tom|ini|cfg)", re.IGNORECASE)
_OF_MAPS = vocabulary("plot plots layout polygons search searched area areas roads pads turbine turbines wtg wtgs")

SiteSource: TypeAlias = FilePath | IO[bytes] | Mapping[str, TableSource]


@dataclass(frozen=True)
class Source:
    name: str
    files: list[File] = field(default_factory=list)
    maps: list[File] = field(default_factory=list)  # GIS files that may hold the plots or the turbines
    sheets: dict[str, Loaded] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    provenance: Provenance = field(default_factory=Provenance)


def table_files(names: list[str]) -> list[str]:
    """Beside ordinary tables, an R file is more likely a saved workspace than the site's data."""
    return [name for name in names if name.lower().endswith(_SUFFIXES)] or list(filter(is_r_data, names))


def _maps_among(others: list[Path], names: list[str]) -> list[Path]:
    """Those named for plots or turbines, unless a file is named as the area table."""
    maps = [each for each in others if is_map(each) and _OF_MAPS & set(words(each.stem)) and each.is_file()]
    return [] if maps and any("dwp" in words(Path(name).stem) for name in names) else maps


def _in_folder(path: Path) -> tuple[Source, Path | None]:
    """With its settings file. Hidden files, and the locks of open workbooks, are nobody's data."""
    try:
        with os.scandir(path) as found:  # it knows each entry's kind, and a batch's driver lists every folder
            is_file = {each.name: each.is_file() for each in found if each.name[0] not in ".~"}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    names = sorted(is_file)
    misnamed = [name for name in names if _MISNAMED_SETTINGS.fullmatch(name)]
    files = [name for name in names if is_file[name] and name not in misnamed]
    tables = table_files(files)
    if not tables:
        raise InputError(
            f"{path} holds no CSV, TSV, workbook or R files. Give the folder that holds the site's tables."
        )
    others = [path / name for name in names if name not in tables]
    settings_file = next((each for each in others if each.name.lower() == NAME), None)
    maps = _maps_among(others, names)
    parts = [each for each in others if each.with_suffix(".shp") in maps and each.suffix.lower() in SIDECARS]
    unused = tuple(
        Unused(str(each), "file", each.name, "a folder" if each.is_dir() else "not a table")
        for each in others
        if each not in (*maps, *parts, settings_file)
    )
    notes = (
        ()
        if settings_file
        else tuple(
            f"{path / name} looks like the site's settings, but is not used. If it is, rename it {NAME}. "
            "Notepad adds .txt to a name, and Windows hides that."
            for name in misnamed
        )
    )
    provenance = Provenance(warnings=notes, unused=unused)
    read = [read_file(path / name) for name in tables]
    return Source(path.resolve().name, read, list(map(read_map, maps)), provenance=provenance), settings_file


def _in_workbook(path: Path) -> Source:
    """Settings that lie beside it may be another workbook's, so they are not taken unasked."""
    notes = tuple(
        f"{beside} lies beside {path.name}, but is not used. If it holds this site's settings, "
        f"give {option('settings', str(beside))}."
        for beside in dict.fromkeys([path.with_name(NAME), path.with_name(f"{path.stem}.toml")])
        if beside.is_file()
    )
    return Source(path.resolve().name, [read_file(path)], provenance=Provenance(warnings=notes))


def _tables_of(source: SiteSource | None) -> tuple[Source, Path | None]:
    if source is None:
        return Source("The site"), None
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        return _in_folder(path) if os.path.isdir(path) else (_in_workbook(path), None)
    content = loaded(source, "site")
    if isinstance(content, File):
        return Source(Path(content.name).name, [content]), None
    if not isinstance(content, dict):
        raise InputError("A site has several tables. Give a folder, a workbook or a dict of sheets, or each by name.")
    return Source("The site", sheets=content), None


def load_settings(path: FilePath) -> tuple[Settings, Provenance]:
    file = read_file(as_path(path, "settings"))
    settings = read_settings(file)
    told = f"{file.name} sets {', '.join(settings.given()) or 'nothing'}. Options that are given override it."
    return settings, Provenance(inputs=((file.name, file.sha256),), guesses=(told,))


def load_source(source: SiteSource | None, settings: FilePath | None = None) -> Source:
    """A settings file that is named takes the place of the folder's own."""
    tables, in_folder = _tables_of(source)
    if (chosen := in_folder if settings is None else settings) is None:
        return tables
    stored, provenance = load_settings(chosen)
    unused = [
        each
        for each in tables.provenance.unused
        if not os.path.exists(each.source) or not os.path.samefile(each.source, chosen)
    ]
    if in_folder and not in_folder.samefile(chosen):
        unused.append(Unused(str(in_folder), "file", in_folder.name, f"{chosen} takes its place"))
    return replace(tables, settings=stored, provenance=replace(provenance, unused=tuple(unused)))
