"""Printing, and the files that commands write."""

import shlex
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from acmest.cli.wording import as_flags
from acmest.display import Section, printable
from acmest.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from acmest.report.contents import Contents

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def show(sections: Iterable[Section]) -> None:
    width = min(shutil.get_terminal_size((110, 24)).columns, 110)
    for section in sections:
        typer.secho(printable(section.title), bold=True)
        typer.echo(replace(section, lines=tuple(map(as_flags, section.lines))).text(width) + "\n")


def show_json(command: str, content: dict[str, Any]) -> None:
    from acmest.report.json import dumps

    print(dumps(command, content, as_flags))


def report(path: Path | None, result: Any, contents: "Contents", level: float, title: str | None) -> None:
    if path:
        from acmest.report.html import render

        write(path, render(result, contents, level, title, shlex.join(["acmest", *sys.argv[1:]])))


def check_outputs(
    inputs: Iterable[Any],
    *others: Path | None,
    exports: Iterable[Path | None] = (),
    plots: Iterable[Path | None] = (),
    report: Path | None = None,
    title: str | None = None,
) -> None:
    """Before the work starts, so that a long run cannot end in a refusal."""
    from acmest.io.files import check_output
    from acmest.io.stored.export import EXPORTS

    protected = [str(name) for name in inputs]
    kinds = ((others, ()), (exports, EXPORTS), (plots, _PLOT_FORMATS), ([report], (".html", ".htm")))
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


def export(
    path: Path | None, main: "pd.DataFrame", whole: "Contents | Mapping[str, pd.DataFrame] | None" = None
) -> None:
    """A workbook holds the `whole`, if there is more than the main table."""
    if path:
        from acmest.io.stored.export import export_tables

        tables = whole if whole is None or isinstance(whole, Mapping) else whole.sheets()
        export_tables(tables if tables and path.suffix.lower() == ".xlsx" else main, path)
        announce(path)


def save_plot(path: Path | None, draw: Callable[[Any], Any], rows: int = 0) -> None:
    if path:
        from acmest.report.style import rendered, size_for

        write(path, rendered(draw, size_for(rows), path.suffix[1:].lower()))
