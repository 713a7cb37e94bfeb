"""Printing, and the files that commands write."""

import io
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


def report(path: Path | None, result: Any, contents: "Contents", level: float) -> None:
    if path:
        from acmest.report.html import render

        write(path, render(result, contents, level, None, shlex.join(["acmest", *sys.argv[1:]])))


def check_outputs(
    inputs: Iterable[Any], *others: Path | None, export: Path | None = None, plots: Iterable[Path | None] = ()
) -> None:
    """Before the work starts, so that a long run cannot end in a refusal."""
    from acmest.io.files import check_output
    from acmest.io.stored.export import check_export

    protected, drawn = [str(name) for name in inputs], [path for path in plots if path]
    targets = [check_output(path, protected) for path in (*others, *drawn) if path] + (
        [check_export(export, protected)] if export else []
    )
    if len({path.resolve() for path in targets}) < len(targets):
        raise InputError("Two outputs have one name. Give each its own.")
    if faulty := [path for path in drawn if path.suffix.lower() not in _PLOT_FORMATS]:
        raise InputError(f"Cannot tell what format {faulty[0]} should have. End its name with .png, .svg or .pdf.")


def write(path: Path, content: bytes) -> None:
    from acmest.io.files import write_file

    write_file(path, content)
    announce(path)


def announce(path: Path) -> None:
    print(f"Wrote {printable(path)}", file=sys.stderr)


def export(path: Path | None, main: "pd.DataFrame", tables: Mapping[str, "pd.DataFrame"] | None = None) -> None:
    if path:
        from acmest.io.stored.export import export_tables

        export_tables(tables if tables and path.suffix.lower() == ".xlsx" else main, path)
        announce(path)


def save_plot(path: Path | None, plot: str, table: "pd.DataFrame", rows: int = 0) -> None:
    if path:
        from matplotlib.figure import Figure

        from acmest.report import study_plots, style

        canvas, content = Figure(figsize=style.size_for(rows), layout="constrained"), io.BytesIO()
        draw: Callable[..., Any] = getattr(study_plots, plot)
        draw(table, ax=canvas.subplots())
        canvas.savefig(content, format=path.suffix[1:].lower(), dpi=150)
        write(path, content.getvalue())
