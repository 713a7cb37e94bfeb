"""The call that estimates many sites, with the options of `read_site` and `estimate`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from acmest.api.estimate import estimate
from acmest.errors import InputError, listing
from acmest.io.field.site.opening import read_site, reading_settings
from acmest.io.files import FilePath
from acmest.jobs.execution import Client, Execution
from acmest.randomness import Seed
from acmest.records.settings import Settings
from acmest.studies.fleet import Sites, fleet_of


def _checked_options(
    name: str, options: Mapping[str, Any], function: Callable[..., object], reserved: Iterable[str]
) -> dict[str, Any]:
    allowed = [key for key in inspect.signature(function).parameters if key not in reserved]
    if unknown := sorted(options.keys() - set(allowed)):
        raise InputError(f"{name} has no option {unknown[0]!r}. Choose from: {listing(allowed)}.")
    return dict(options)


def estimate_many(
    sites: Sites,
    replicates: int | None = None,
    seed: Seed = None,
    *,
    level: float | None = None,
    read_options: Mapping[str, Any] | None = None,
    site_options: Mapping[Any, Mapping[str, Any]] | None = None,
    settings: FilePath | None = None,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Estimate many sites, and their total.

    A bad site gets its message in `error`, and the rest finish. Sites with equal trials share their bootstrap
    replicates. docs/jobs.md explains the rest.

    Args:
        sites: Paths or Sites, in a list or in a dict by name.
        replicates: The number of draws for each (default 1,000).
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        level: The intervals' probability (default 0.9).
        read_options: Arguments of `read_site`, for every site.
        site_options: Arguments of `estimate`, for the sites that it names.
        settings: A settings file. Each site's own acmest.toml overrides it, and the arguments override both.
        threads, client: The most cores to use, or a Dask client to run on. The numbers are the same on any.
        checkpoint: A folder that keeps finished work, so that the job can resume.
        progress: Whether to show a progress bar.
        options: Arguments of `estimate`, for every site.

    Returns:
        A row for each site. `table.attrs["fleet"]` holds their total, and lists the sites that it leaves out.

    Example:
        >>> sites = {name: ac.read_site(**ac.simulate_site(seed=seed)) for seed, name in enumerate(["east", "west"])}
        >>> ac.estimate_many(sites, 200, seed=1).attrs["fleet"]["sites"]
        2
    """
    reserved = ("site", "threads", "turbines", "megawatts", "years", "replicates", "seed")
    reading = reading_settings(_checked_options("read_options", read_options or {}, read_site, ["source", "settings"]))
    common = _checked_options("estimate_many", options, estimate, reserved)
    given = replace(reading, replicates=replicates, seed=seed, level=level, **common)
    by_site = {
        str(label): Settings(**_checked_options("site_options", each, estimate, reserved))
        for label, each in (site_options or {}).items()
    }
    return fleet_of(sites, settings, given, by_site).run(Execution(threads, client, checkpoint, progress))
