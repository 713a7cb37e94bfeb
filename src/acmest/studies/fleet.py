"""Many sites at once, and their total."""

import inspect
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.display import plural
from acmest.errors import InputError, listing, quietly, warn
from acmest.io.field.roles import ROLES, site_files
from acmest.io.field.site import read_site, site_from_files
from acmest.io.files import File, read_file
from acmest.records.site import Site
from acmest.site.draws import behind_no_find, stratum_shares
from acmest.site.estimate import estimate
from acmest.site.groups import summary
from acmest.studies.execution import Execution

_NO_DRAWS = np.empty(0)


@dataclass(frozen=True)
class _Task:
    label: str
    source: Site | list[File] | InputError
    reading: dict[str, Any]
    options: dict[str, Any]
    level: float


def _run_task(task: _Task) -> pd.DataFrame:
    row = dict.fromkeys(("point", "median", "low", "high", "found", "detection"), math.nan)
    extra: dict[str, Any] = {"error": "", "warnings": "", "draws": _NO_DRAWS}
    try:
        if isinstance(task.source, InputError):
            raise task.source
        site = (
            task.source if isinstance(task.source, Site) else site_from_files(task.label, task.source, **task.reading)
        )
        with quietly():
            result = estimate(site, **task.options, threads=1)
        row |= summary(float(result.found), result.point, result.draws, task.level) | {
            "detection": result.detection.mean
        }
        extra |= {"warnings": "\n".join(result.warnings), "draws": result._redrawn(Path(task.label).name)}
    except InputError as error:
        extra["error"] = str(error)
    except CancelledError:
        raise
    except Exception as error:  # one site must not cost a long run the others
        extra["error"] = f"acmest itself failed on this site ({error!r}). Run it alone to see where, and report that."
    return pd.DataFrame([{"site": task.label, **row, **extra}])


def _load(source: Any) -> Site | list[File] | InputError:
    """Files are read here and parsed by the worker, which may have no access to them."""
    try:
        return source if isinstance(source, Site) else site_files(source)
    except InputError as error:
        return error


def _fingerprint(value: Any) -> Any:
    """A stand-in for JSON that changes whenever the value does, and not when files only move."""
    if isinstance(value, list) and all(isinstance(each, File) for each in value):
        return {Path(file.name).name: file.sha256 for file in value}
    if isinstance(value, Site):
        return _fingerprint({name: part for name, part in vars(value).items() if name != "provenance"})
    if isinstance(value, File):
        return value.sha256
    if isinstance(value, pd.DataFrame):
        return f"{randomness.digest(value.to_csv()):032x}"
    if isinstance(value, np.ndarray):
        return f"{randomness.digest(value.tolist()):032x}"
    if isinstance(value, Mapping):
        return {str(key): _fingerprint(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_fingerprint(each) for each in value]
    if isinstance(value, InputError):
        return "unreadable"
    if isinstance(value, str | int | float | None):
        return value
    return (
        _fingerprint(vars(value))
        if hasattr(value, "__dataclass_fields__") and not isinstance(value, type)
        else str(value)
    )


def _labelled(sites: Any) -> list[tuple[str, Any]]:
    if isinstance(sites, Mapping):
        pairs = [(str(label), source) for label, source in sites.items()]
    else:
        listed = [sites] if isinstance(sites, str | os.PathLike | Site) else list(sites)
        pairs = [(source.name if isinstance(source, Site) else str(source), source) for source in listed]
    if not pairs:
        raise InputError("No site was given. List at least one folder or workbook.")
    if twice := [label for label, times in Counter(label for label, _ in pairs).items() if times > 1]:
        raise InputError(
            f"The site {twice[0]!r} is listed twice, and would count twice. "
            "Remove one, or pass a dict of distinct names."
        )
    return pairs


def _checked_options(name: str, options: Mapping[str, Any], function: Any, reserved: Iterable[str]) -> dict[str, Any]:
    allowed = [key for key in inspect.signature(function).parameters if key not in reserved]
    if unknown := sorted(options.keys() - set(allowed)):
        raise InputError(f"{name} has no option {unknown[0]!r}. Choose from: {listing(allowed)}.")
    return dict(options)


def _fleet_total(rows: pd.DataFrame, level: float, seed: int) -> dict[str, Any]:
    """The prior's half carcass counts once. One for each site would swamp a fleet where finds are rare."""
    good = rows[rows["error"] == ""].sort_values("site")
    total: dict[str, Any] = {"sites": len(good), "left_out": rows["site"][rows["error"] != ""].tolist()}
    if good.empty:
        return total | dict.fromkeys(("found", "point", "median", "low", "high"))
    draws, detection = np.zeros(len(good["draws"].iloc[0])), good["detection"].to_numpy()
    for own in good["draws"]:
        draws += own
    mean_detection = np.full(draws.size, (stratum_shares(good["point"].to_numpy(), detection) * detection).sum())
    draws += behind_no_find(randomness.stream(seed, "fleet"), mean_detection)
    figures = summary(good["found"].sum(), good["point"].sum(), draws, level)
    return total | {name: float(value) for name, value in figures.items()} | {"found": int(figures["found"])}


def estimate_many(
    sites: Any,
    replicates: int = 1000,
    seed: int | None = None,
    *,
    level: float = 0.9,
    read_options: Mapping[str, Any] | None = None,
    site_options: Mapping[Any, Mapping[str, Any]] | None = None,
    threads: int | None = None,
    client: Any = None,
    checkpoint: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each site; `table.attrs["fleet"]` holds their total, and lists the sites that it leaves out.

    `sites` are paths or Sites, in a list or a dict by name. `options` go to `estimate` for every site, `site_options`
    for those named, and `read_options` to `read_site`. A bad site gets its message in `error`, and the rest finish.
    Sites with equal trials share their bootstrap replicates. docs/jobs.md explains the rest.
    """
    pairs, execution, level = (
        _labelled(sites),
        Execution(threads, client, checkpoint, progress),
        checks.interval_level(level),
    )
    shared = {
        "replicates": checks.whole_number("replicates", replicates, 1, limits.REPLICATES),
        "seed": execution.seed(seed),
    }
    limits.require_within(len(pairs) * replicates, limits.SITE_DRAWS, "Sites times replicates", "Use fewer replicates.")
    reserved = ("site", "threads", "turbines", "megawatts", "years", *shared)
    common = _checked_options("estimate_many", options, estimate, reserved)
    own = {
        str(label): _checked_options("site_options", each, estimate, reserved)
        for label, each in (site_options or {}).items()
    }
    if strangers := sorted(own.keys() - {label for label, _ in pairs}):
        raise InputError(f"site_options names {strangers[0]!r}, which is not one of the sites.")
    reading = _checked_options("read_options", read_options or {}, read_site, ["source"])
    for role in reading.keys() & ROLES.keys():
        if isinstance(reading[role], str | os.PathLike) and Path(reading[role]).exists():
            reading[role] = read_file(reading[role])

    def task(number: int) -> _Task:
        label, source = pairs[number]
        return _Task(label, _load(source), reading, common | own.get(label, {}) | shared, level)

    def settings() -> dict[str, Any]:
        inputs = {label: f"{randomness.digest(_fingerprint(_load(source))):032x}" for label, source in pairs}
        chosen = _fingerprint({"options": common, "site_options": own, "read_options": reading})
        return {**shared, "level": level, **chosen, "sites": list(inputs), "inputs": inputs}

    rows = execution.run("batch", settings, _run_task, task, len(pairs))
    fleet = _fleet_total(rows, level, shared["seed"])
    table = rows.assign(error=rows["error"].where(rows["error"] != ""), found=rows["found"].astype("Int64"))
    table = table[["site", "point", "median", "low", "high", "error", "found", "detection", "warnings"]]
    table.attrs = {"fleet": fleet, "level": level, **shared}
    if fleet["left_out"]:
        warn(
            [
                (
                    f"The fleet total leaves out {plural(len(fleet['left_out']), 'site')} with errors: "
                    f"{listing(fleet['left_out'])}."
                )
            ]
        )
    return table
