"""A site's files and settings as values, so that a worker with no access to the disk can read the site."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, TypeAlias

from acmest.errors import InputError
from acmest.io.files import File, FilePath, as_path, read_file
from acmest.io.stored.settings import NAME, read_settings
from acmest.io.tables.sources import TableSource, loaded
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import Settings

_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods"}

SiteSource: TypeAlias = FilePath | IO[bytes] | Mapping[str, TableSource]


@dataclass(frozen=True)
class Source:
    name: str
    files: list[File] = field(default_factory=list)
    sheets: dict[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    provenance: Provenance = field(default_factory=Provenance)


def _in_folder(path: Path) -> tuple[Source, Path | None]:
    """With its settings file. Hidden files, and the locks of open workbooks, are nobody's data."""
    try:
        entries = sorted(each for each in path.iterdir() if each.name[0] not in ".~")
        tables = [each for each in entries if each.suffix.lower() in _SUFFIXES and each.is_file()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not tables:
        raise InputError(f"{path} holds no CSV, TSV or workbook files. Give the folder that holds the site's tables.")
    own = next((each for each in entries if each.name.lower() == NAME), None)
    others = [each for each in entries if each not in tables and each != own]
    unused = [Unused(str(each), "file", each.name, "a folder" if each.is_dir() else "not a table") for each in others]
    return Source(
        path.resolve().name, [read_file(each) for each in tables], provenance=Provenance(unused=tuple(unused))
    ), own


def _tables_of(source: SiteSource | None) -> tuple[Source, Path | None]:
    if source is None:
        return Source("The site"), None
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        return _in_folder(path) if os.path.isdir(path) else (Source(path.resolve().name, [read_file(path)]), None)
    if isinstance(own := loaded(source, "site"), File):
        return Source(Path(own.name).name, [own]), None
    if not isinstance(own, dict):
        raise InputError("A site has several tables. Give a folder, a workbook or a dict of sheets, or each by name.")
    return Source("The site", sheets=own), None


def load_settings(path: FilePath) -> tuple[Settings, Provenance]:
    file = read_file(as_path(path, "settings"))
    settings = read_settings(file)
    told = f"{file.name} sets {', '.join(settings.given()) or 'nothing'}. Options that are given override it."
    return settings, Provenance(inputs=((file.name, file.sha256),), guesses=(told,))


def load_source(source: SiteSource | None, settings: FilePath | None = None) -> Source:
    """A settings file that is named takes the place of the folder's own."""
    tables, own = _tables_of(source)
    if (chosen := own if settings is None else settings) is None:
        return tables
    stored, provenance = load_settings(chosen)
    unused = [
        each
        for each in tables.provenance.unused
        if not os.path.exists(each.source) or not os.path.samefile(each.source, chosen)
    ]
    if own and not own.samefile(chosen):
        unused.append(Unused(str(own), "file", own.name, f"{chosen} takes its place"))
    return replace(tables, settings=stored, provenance=replace(provenance, unused=tuple(unused)))


def loaded_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Text that is no path is left, as the name of a site's own file or sheet."""
    return {
        role: table if isinstance(table, str) and not os.path.exists(table) else loaded(table, role)
        for role, table in tables.items()
        if table is not None
    }
