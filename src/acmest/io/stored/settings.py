"""A site's settings, as versioned TOML. docs/formats.md describes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from acmest import checks
from acmest.errors import InputError
from acmest.fitting.uncertainty.priors import prior_text
from acmest.io.field.site.settings_file import (
    FORMAT,
    VERSION,
)
from acmest.io.files import File, FilePath, check_output, write_file
from acmest.io.versions import toml_of
from acmest.records.arrivals import ArrivalTable
from acmest.records.settings import formula_texts
from acmest.site.result import Estimate


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return [_plain(each) for each in (sorted(value) if isinstance(value, set | frozenset) else value)]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return "" if value is None else value
    if hasattr(value, "cdf") and not hasattr(value, "__dataclass_fields__"):
        raise InputError("A settings file cannot hold a distribution object. Give it in words, as in 'gamma(2, 20)'.")
    return value.name if isinstance(value, type) else prior_text(value)  # type: ignore[attr-defined]


def _table_name(role: str, table: object, folder: Path) -> str:
    if isinstance(table, str):
        return table
    if isinstance(table, File) and (path := Path(table.name).resolve()).is_relative_to(folder):
        return path.relative_to(folder).as_posix()
    raise InputError(f"The {role} table is not a file in {folder}, so settings there cannot name it. Put it there.")


def settings_of(estimate: Estimate, folder: Path) -> bytes:
    """The content of a settings file in `folder` that repeats the estimate."""
    run = estimate.run
    settings = estimate.settings.overridden_by(estimate.site.decided).overridden_by(run.fitter.choices(run.sizes))
    settings = replace(
        settings,
        tables={role: _table_name(role, table, folder) for role, table in (settings.tables or {}).items()},
        formulas=formula_texts(settings.formulas) or None,
        replicates=estimate.replicates,
        seed=estimate.seed,
    )
    if isinstance(settings.arrivals, ArrivalTable):
        settings = replace(settings, arrivals=_table_name("arrivals", settings.arrivals.origin, folder))
    return toml_of({key: _plain(value) for key, value in settings.given().items()}, FORMAT, VERSION)


def save_settings(estimate: Estimate, path: FilePath) -> None:
    """Write the options, guesses and choices behind an estimate, as a settings file that repeats it.

    Args:
        estimate: The result of `estimate`.
        path: The file to write. A site's folder finds it if it is named acmest.toml.

    Example:
        >>> ac.export_tables(ac.simulate_site(seed=1), "site.xlsx")
        >>> ac.save_settings(ac.estimate(ac.read_site("site.xlsx"), seed=1), "settings.toml")
    """
    checks.instance_of("estimate", estimate, Estimate, "the result of estimate")
    target = check_output(path, dict(estimate.site.provenance.inputs), (".toml",))
    write_file(target, settings_of(estimate, target.parent.resolve()))
