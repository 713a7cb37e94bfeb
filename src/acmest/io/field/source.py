"""A site's files and settings as values, so that a worker with no access to the disk can read the site."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from acmest.errors import InputError
from acmest.io.files import File, FilePath, as_path, read_file
from acmest.io.stored.settings import NAME, read_settings
from acmest.records.provenance import Provenance
from acmest.records.settings import Settings

_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls"}


@dataclass(frozen=True)
class Source:
    name: str
    files: list[File] = field(default_factory=list)
    settings: Settings = field(default_factory=Settings)
    provenance: Provenance = field(default_factory=Provenance)


def _table_files(path: Path) -> list[File]:
    """Those of a folder, or the one workbook."""
    try:
        if not path.is_dir():
            return [read_file(path)]
        names = sorted(
            p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES and p.name[0] not in ".~" and p.is_file()
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not names:
        raise InputError(f"{path} holds no CSV, TSV or xlsx files. Give the folder that holds the site's tables.")
    return [read_file(name) for name in names]


def load_settings(path: FilePath) -> tuple[Settings, Provenance]:
    file = read_file(as_path(path, "settings"))
    settings = read_settings(file)
    told = f"{file.name} sets {', '.join(settings.given()) or 'nothing'}. Options that are given override it."
    return settings, Provenance(inputs=((file.name, file.sha256),), guesses=(told,))


def load_source(source: FilePath | None, settings: FilePath | None = None) -> Source:
    """A settings file that is named takes the place of the folder's own."""
    loaded, own = Source("The site"), None
    if source is not None:
        path = as_path(source, "A site")
        loaded = Source(path.resolve().name, _table_files(path))
        own = (
            next((each for each in sorted(path.iterdir()) if each.name.lower() == NAME), None)
            if path.is_dir()
            else None
        )
    if (chosen := own if settings is None else settings) is None:
        return loaded
    stored, provenance = load_settings(chosen)
    if own and not own.samefile(chosen):
        provenance += Provenance(guesses=(f"{own} is not used, since {chosen} is given.",))
    return replace(loaded, settings=stored, provenance=provenance)


def loaded_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Paths become files. Text that is no path is left, as the name of a site's own file or sheet."""
    given = {role: table for role, table in tables.items() if table is not None}
    paths = [role for role, table in given.items() if isinstance(table, os.PathLike)]
    paths += [role for role, table in given.items() if isinstance(table, str) and os.path.exists(table)]
    return given | {role: read_file(given[role]) for role in paths}
