"""Reading a site's settings, which are versioned TOML. docs/settings.md describes them."""

from __future__ import annotations

import datetime
import difflib
import os
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from acmest import limits
from acmest.errors import InputError, listing, raise_problems
from acmest.io.files import File, read_file
from acmest.io.tables.maps import is_map, read_map
from acmest.io.tables.named import NamedTable
from acmest.io.versions import Json, read_toml
from acmest.problems import Place, Problem
from acmest.records.settings import EVEN, KEYS, TIMINGS, Settings

FORMAT = "acmest-settings"
VERSION = 1
NAME = "acmest.toml"
Test = Callable[[Any], bool]


def _of_type(*kinds: type) -> Test:
    return lambda value: type(value) in kinds


def _one_or_list(test: Test) -> Test:
    return lambda value: all(map(test, value if isinstance(value, list) else [value]))


def _table_of(test: Test) -> Test:
    return lambda value: isinstance(value, dict) and all(map(test, value.values()))


def _by_class(test: Test) -> Test:
    return lambda value: test(value) or _table_of(test)(value)


_text = _of_type(str)
_number = _of_type(int, float)
_KINDS: list[tuple[str, Test, str]] = [
    ("tables", _table_of(_text), "a table of file or sheet names"),
    ("columns", _table_of(_by_class(_one_or_list(_text))), "a table of headings"),
    (
        "date_order persistence_unit tz distance_unit plot_unit treatment default_treatment",
        _text,
        "text in quotation marks",
    ),
    ("ignore_time blind pool_sizes equal_turbines between_units pool_effects", _of_type(bool), "true or false"),
    ("published", _table_of(_by_class(_one_or_list(_number))), "a table such as {efficiency = [0.5, 0.3, 0.7]}"),
    ("fixed", _table_of(_by_class(_number)), "a table such as {k = 0.67}"),
    ("heterogeneity", _by_class(lambda value: type(value) is bool or value == "auto"), 'true, false or "auto"'),
    ("inference", lambda value: value in ("bootstrap", "bayes"), '"bootstrap" or "bayes"'),
    ("priors", _table_of(_by_class(_text)), 'a table such as {k = "beta(7, 3)"}'),
    ("persistence proficiency", _by_class(_text), "a family's name, or a table of one for each class"),
    ("area_family borrow", _by_class(_text), "a name, or a table of one for each class"),
    ("formulas persistence_by proficiency_by", _by_class(_one_or_list(_text)), "a list of texts, or a table of such"),
    ("species size by ignore_columns", _one_or_list(_text), "a list of texts"),
    ("missing", _one_or_list(_of_type(str, int, float)), "a list of codes"),
    ("keep drop", _table_of(_one_or_list(_of_type(str, int, float))), 'a table such as {Status = "dead"}'),
    ("check_days", _one_or_list(_number), "a number of days, or a list of ages"),
    ("clearing", _one_or_list(_of_type(str, datetime.date)), '"unit", dates, or a list of both'),
    ("arrivals", _text, '"even", "fitted", or the name of a file or sheet'),
    ("round_days", lambda value: type(value) is int and value > 0, "a whole number of days"),
    ("period", _one_or_list(_of_type(str, datetime.date)), '"week", "month", "year" or a list of dates'),
    ("fraction_searched level published_level", lambda v: _number(v) and 0 < v <= 1, "a number above 0, at most 1"),
    ("turbines megawatts years", lambda value: _number(value) and value > 0, "a number above 0"),
    ("threshold", lambda value: _number(value) and value >= 0, "a number of deaths"),
    ("per", _text, '"turbine" or "megawatt"'),
    ("control", _of_type(str, int, float), "the name of a treatment"),
    ("replicates", lambda v: type(v) is int and 0 < v <= limits.REPLICATES, "a whole number, 1 to 1,000,000"),
    ("seed", lambda value: type(value) is int and value >= 0, "a whole number, 0 or more"),
]
_EXPECTED = {key: (test, words) for keys, test, words in _KINDS for key in keys.split()}


def setting_fault(key: str, value: object) -> str | None:
    if key not in KEYS:
        close = difflib.get_close_matches(key, KEYS, n=1)
        return f"there is no setting {key!r}. " + (
            f"Did you mean {close[0]!r}?" if close else f"Use {listing(KEYS, 99)}."
        )
    test, words = _EXPECTED[key]
    return None if test(value) else f"{key} must be {words}, not {value!r:.80}."


def _named_table(file: File, role: str, name: str) -> NamedTable:
    """A settings file gets passed around, so it must not reach outside its own folder."""
    folder = Path(file.name).parent
    path = folder / name.replace("\\", "/")
    try:
        inside = not PureWindowsPath(name).anchor and path.resolve().is_relative_to(folder.resolve())
    except (OSError, RuntimeError, ValueError):
        inside = False
    if not inside:
        raise InputError(f"{file.name}: the {role} table {name!r} is outside this file's folder. Move it inside.")
    return NamedTable(name, (read_map if is_map(path) else read_file)(path) if os.path.isfile(path) else None)


def stored_settings(file: File) -> Json:
    """Checked, but with tables still by their names."""
    stored = {key: value for key, value in read_toml(file, FORMAT, VERSION).items() if key not in ("format", "version")}
    faults = [fault for key, value in stored.items() if (fault := setting_fault(key, value))]
    raise_problems([Problem(f"{file.name}: {fault}", "option", Place(file.name)) for fault in faults])
    return stored


def read_settings(file: File) -> Settings:
    stored = stored_settings(file)
    if "tables" in stored:
        stored["tables"] = {role: _named_table(file, role, name) for role, name in stored["tables"].items()}
    if stored.get("arrivals", EVEN) not in TIMINGS:
        stored["arrivals"] = _named_table(file, "arrivals", stored["arrivals"])
    return Settings(**stored)
