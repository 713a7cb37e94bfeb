"""A long run's finished tasks, in a folder of Parquet files. docs/formats.md describes it."""

import ast
import contextlib
import io
import json
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from acmest.checks import Bools
from acmest.errors import InputError, listing
from acmest.io.files import FilePath, as_path, read_file, write_file
from acmest.io.versions import Json, check_format
from acmest.version import __version__

FORMAT = "acmest-checkpoint"
VERSION = 1
_MANIFEST = "_manifest.json"  # Parquet readers skip names that start so
_WRITER = "written_by"
_BUILD = "build"
ESTIMATOR_VALUES = "estimator_values"  # older releases did not store them, so there is nothing to hold these against
ESTIMATOR_STATE = "estimator_state"  # it may change by itself, as a cache does, so a change is only warned of
# Older releases wrote these out, where an option that is not given is now left out.
_DEFAULTS = {"fraction_searched": 1.0, "persistence": "weibull", "pool_sizes": False}
_DEFAULTS |= {"persistence_unit": "days", "ignore_time": False, "blind": True}


def _manifest(folder: Path) -> Json | None:
    if not (folder / _MANIFEST).exists():
        return None
    try:
        stored = json.loads(read_file(folder / _MANIFEST).content)
        check_format(str(folder / _MANIFEST), stored, FORMAT, VERSION)
        return {"job": stored["job"], _WRITER: stored[_WRITER], _BUILD: stored.get(_BUILD), **stored["settings"]}
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder / _MANIFEST} is damaged. Start again in a new folder.") from None


def stored_settings(folder: FilePath | None) -> Json:
    """So that a job can resume with what it chose for itself, such as its seed."""
    return {} if folder is None else _manifest(as_path(folder, "checkpoint")) or {}


class Checkpoint:
    def __init__(self, folder: FilePath, job: str, settings: Mapping[str, object], build: str) -> None:
        try:
            import pyarrow  # noqa: F401
        except ImportError:
            raise InputError("Checkpoints need pyarrow. Install acmest with its [dask] extra.") from None
        self.folder = as_path(folder, "checkpoint")
        wanted = json.loads(json.dumps({"job": job, **settings}))
        stored = _manifest(self.folder)
        self.doubts: list[str] = []  # warnings, if any stored rows are used
        if stored is None:
            self._start(job, settings, build)
            return
        if changed := _differences(stored, wanted):
            raise InputError(
                f"{self.folder} holds a run that differs in: {listing(changed)}. Restore that, or use a new folder."
            )
        if stored[_BUILD] != build:
            self.doubts.append(
                f"The checkpoint {self.folder} was started by acmest {stored[_BUILD] or stored[_WRITER]}, and this is "
                f"{build}, so its rows may come from two versions, whose results differ. To redo them all, use a new "
                "folder."
            )
        if stored.get(ESTIMATOR_STATE) != wanted.get(ESTIMATOR_STATE):
            self.doubts.append(
                f"An estimator may have changed since the checkpoint {self.folder} was started: the data that it holds "
                "differ, or were not recorded. If it has, its rows are mixed, so use a new folder."
            )

    def _start(self, job: str, settings: Mapping[str, object], build: str) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if any(not path.name.startswith(".") for path in self.folder.iterdir()):
                raise InputError(f"{self.folder} holds other files. Give a new or empty folder for the checkpoint.")
        except OSError as error:
            raise InputError(
                f"Cannot use {self.folder} for the checkpoint: {error.strerror}. Give a new folder."
            ) from None
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            _WRITER: __version__,
            _BUILD: build,
            "job": job,
            "settings": settings,
        }
        write_file(self.folder / _MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")

    def load(self, is_final: Callable[[pd.DataFrame], Bools]) -> tuple[list[pd.DataFrame], set[int]]:
        """The stored rows that are final, and their tasks. A task that two drivers both stored counts once."""
        parts = []
        done: set[int] = set()
        for path in sorted(self.folder.glob("part-*.parquet")):
            try:
                part = pd.read_parquet(path)
                part = part[is_final(part) & ~part["task"].isin(done)]
            except (KeyError, OSError, ValueError):
                raise InputError(f"{path} is damaged. Delete it, and its tasks will be run again.") from None
            parts += [part] if len(part) else []
            done.update(part["task"].tolist())
        return parts, done

    def store(self, rows: pd.DataFrame) -> None:
        content = io.BytesIO()
        rows.attrs = {"format": FORMAT, "version": VERSION}
        rows.to_parquet(content, index=False)
        write_file(self.folder / f"part-{rows['task'].min():08}-{secrets.token_hex(4)}.parquet", content.getvalue())


def _sorted_set(value: object) -> object:
    """0.1.0 stored a set as its text, in an order that changed from run to run."""
    if isinstance(value, str) and value.removeprefix("frozenset(").startswith("{"):
        with contextlib.suppress(SyntaxError, TypeError, ValueError):
            return sorted(ast.literal_eval(value.removeprefix("frozenset(").removesuffix(")")), key=repr)
    return value


def _without_defaults(value: object) -> object:
    if not isinstance(value, dict):
        return value
    return {name: _sorted_set(each) for name, each in value.items() if each not in (None, [], {}, _DEFAULTS.get(name))}


def _differences(stored: Json, wanted: Json) -> list[str]:
    if stored["job"] != wanted["job"]:
        return ["the kind of job"]
    changed = []
    uncompared = {_WRITER, _BUILD, ESTIMATOR_STATE} | ({ESTIMATOR_VALUES} - stored.keys())
    for key in [key for key in {**stored, **wanted} if key not in uncompared]:
        old, new = stored.get(key), wanted.get(key)
        if key == "site_options":
            old, new = (
                {site: _without_defaults(options) for site, options in (each or {}).items()} for each in (old, new)
            )
        if key.endswith("options"):
            old, new = _without_defaults(old), _without_defaults(new)
        if isinstance(old, dict) and isinstance(new, dict):
            changed += [f"{key} ({name})" for name in {**old, **new} if old.get(name) != new.get(name)]
        elif old != new:
            changed.append(key)
    return changed
