"""Tables out to CSV and xlsx. Text stays text: no cell can turn into a formula."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pandas as pd

from acmest.errors import InputError
from acmest.io.files import FilePath, check_output, write_file
from acmest.version import __version__

EXPORTS = (".csv", ".xlsx")


def _inert(value: object) -> object:
    """Spreadsheets run a CSV cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + value if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def csv_text(table: pd.DataFrame, missing: str = "") -> str:
    safe = table.rename(columns=_inert)
    for number, (_, cells) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(cells):
            safe.isetitem(number, cells.map(_inert))
    return safe.to_csv(index=False, lineterminator="\r\n", na_rep=missing)


def _csv(table: pd.DataFrame) -> bytes:
    text = csv_text(table)
    encoding = "ascii" if text.isascii() else "utf-8-sig"  # Excel needs the mark to see UTF-8
    return text.encode(encoding, "backslashreplace")


def run_table(facts: Mapping[str, object]) -> pd.DataFrame:
    """What a reader needs to know of a run, and the version that made it."""
    rows = [*facts.items(), ("Version", f"acmest {__version__}")]
    return pd.DataFrame(rows, columns=["item", "value"], dtype=object)


def export_tables(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame], path: FilePath, *, inputs: Iterable[FilePath] = ()
) -> None:
    """Write a table to .csv or .xlsx, or several named tables to the sheets of an .xlsx.

    Args:
        tables: A data frame, or a dict of them. An index that has a name is written as a column.
        path: The file to write.
        inputs: Files that must not be written over.

    Example:
        >>> site = ac.read_site(**ac.simulate_site(seed=1))
        >>> ac.export_tables(ac.estimate(site, seed=1).table(period="month"), "months.csv")
    """
    target = check_output(path, [str(name) for name in inputs], EXPORTS)
    named = {"Table": tables} if isinstance(tables, pd.DataFrame) else dict(tables)
    if not named or (target.suffix.lower() == ".csv" and len(named) > 1):
        raise InputError(f"A CSV file holds one table, and a workbook at least one, not {len(named)}.")
    for title, table in named.items():
        if levels := [name for name in table.index.names if name is not None and name not in table.columns]:
            named[title] = table.reset_index(levels)
    if target.suffix.lower() == ".csv":
        write_file(target, _csv(*named.values()))
    else:
        from acmest.io.stored.workbook import workbook_of

        write_file(target, workbook_of(named))
