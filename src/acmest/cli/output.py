"""Printing, and the files that commands write."""

import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from acmest.display import Section, printable
from acmest.errors import InputError, warn
from acmest.flags import as_flags
from acmest.problems import Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from acmest.report.contents import Contents
    from acmest.report.pages import Result

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _print(text: str, bold: bool = False) -> None:
    """A reader that has had enough, as `head` does, must not stop the files that are still to be written."""
    try:
        typer.secho(text, bold=bold or None)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(sections: Iterable[Section]) -> None:
    width = min(shutil.get_terminal_size((110, 24)).columns, 110)
    for section in sections:
        _print(printable(section.title), bold=True)
        _print(section.reworded(as_flags).text(width) + "\n")


def show_json(command: str, content: Mapping[str, object]) -> None:
    from acmest.report.json import dumps

    _print(dumps(command, content, as_flags))


def show_problems(problems: Sequence[Problem]) -> None:
    from acmest.report.json import problems_json

    show_json("error", problems_json(problems))


def _without_folders(arguments: list[str]) -> list[str]:
    """A report is filed, and where its author keeps files is no part of it."""
    from acmest.report.contents import short_names

    values = [value for word in arguments for value in (word, word.rpartition("=")[2])]
    paths = [
        value for value in values if os.path.exists(value) or (Path(value).suffix and os.path.isdir(Path(value).parent))
    ]
    return list(map(short_names(paths), arguments))


def report(path: Path | None, result: "Result", contents: "Contents", level: float, title: str | None) -> None:
    if path:
        from acmest.io.files import page_name_warning
        from acmest.report.html import render

        warn(page_name_warning(path))
        write(path, render(result, contents, level, title, shlex.join(["acmest", *_without_folders(sys.argv[1:])])))


def check_outputs(
    inputs: Iterable[str | Path | None],
    *,
    fit: Path | None = None,
    settings: Path | None = None,
    exports: Iterable[Path | None] = (),
    plots: Iterable[Path | None] = (),
    report: Path | None = None,
    title: str | None = None,
) -> None:
    """Before the work starts, so that a long run cannot end in a refusal."""
    from acmest.io.files import check_output
    from acmest.io.stored.export import EXPORTS

    protected = [str(name) for name in inputs]
    kinds = (([settings], (".toml",)), (exports, EXPORTS), (plots, _PLOT_FORMATS), ([report, fit], ()))
    targets = [check_output(path, protected, endings) for paths, endings in kinds for path in paths if path]
    if len({path.resolve() for path in targets}) < len(targets):
        raise InputError("Two outputs have one name. Give each its own.")
    if title and not report:
        raise InputError("--title is the report's. Give --report too.")


def write(path: Path, content: bytes) -> None:
    from acmest.io.files import write_file

    write_file(path, content)
    announce(path)


def announce(path: Path) -> None:
    print(f"Wrote {printable(path)}", file=sys.stderr)


def export(path: Path | None, tables: "pd.DataFrame | Mapping[str, pd.DataFrame]") -> None:
    if path:
        from acmest.io.stored.export import export_tables

        export_tables(tables, path)
        announce(path)


def _is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".xlsx"


def export_contents(
    path: Path | None, main: "pd.DataFrame", result: "Result", contents: "Contents", level: float
) -> None:
    """A CSV file gets the main table alone."""
    if _is_workbook(path):
        from acmest.report.sheets import sheets_of

        export(path, sheets_of(result, contents, level))
    else:
        export(path, main)


def export_job(path: Path | None, tables: Mapping[str, "pd.DataFrame"], facts: Mapping[str, Any]) -> None:
    """The first table is the main one. A workbook gets the others, and the job's settings, too."""
    from acmest.io.stored.export import run_table

    plain = {
        name.replace("_", " ").capitalize(): value for name, value in facts.items() if name not in ("fleet", "warnings")
    }
    plain |= {f"Warning {number}": as_flags(note) for number, note in enumerate(facts.get("warnings", ()), 1)}
    export(path, {**tables, "Run": run_table(plain)} if _is_workbook(path) else next(iter(tables.values())))


def save_plot(path: Path | None, draw: Callable[["Axes"], object], rows: int = 0) -> None:
    if path:
        from acmest.report.style import rendered, size_for

        write(path, rendered(draw, size_for(rows), path.suffix[1:].lower()))
