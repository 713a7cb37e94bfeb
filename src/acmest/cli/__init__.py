"""The `acmest` command. Each command imports the library only when it runs, so that --help is instant."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from acmest.cli import (
    absence,
    area,
    batch,
    check,
    demo,
    design,
    estimate,
    fit,
    output,
    permit,
    posterior,
    schedule,
    serve,
    simulate,
    treatments,
)
from acmest.cli.help import Command
from acmest.display import printable
from acmest.errors import AcmestWarning, InputError, JobError
from acmest.flags import as_flags
from acmest.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    serve.app,
    demo.demo,
    check.check,
    fit.fit,
    posterior.posterior,
    estimate.estimate,
    treatments.treatments,
    treatments.experiment,
    area.area,
    absence.absence,
    permit.permit,
    permit.triggers,
    simulate.simulate,
    design.design,
    schedule.schedule,
    batch.batch,
):
    app.command(cls=estimate.EstimateCommand if _command is estimate.estimate else Command)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"acmest {__version__}")
        raise typer.Exit


@app.callback()
def _acmest(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Estimate how many birds and bats a wind facility kills. Start with `acmest app` or `acmest demo`."""


def main() -> None:
    """Exit status: 0 done, 1 some sites of a batch failed, 2 bad input, 3 a lost cluster or worker, 130 interrupted."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here uses BLAS threads, and starting them takes time
    # Loading the libraries makes a million lasting objects. Searching them for garbage would take a quarter of a short
    # run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.simplefilter("always", AcmestWarning)
    warnings.showwarning = lambda message, *_, **__: print(
        f"Warning: {printable(as_flags(str(message)))}", file=sys.stderr
    )
    try:
        app(prog_name="acmest")
    except (InputError, JobError) as error:
        print(f"Error: {printable(as_flags(str(error)))}", file=sys.stderr)
        if isinstance(error, InputError) and "--json" in sys.argv[1:]:
            output.show_problems(error.problems)
        sys.exit(3 if isinstance(error, JobError) else 2)
    except MemoryError:
        print("Error: out of memory. Use fewer replicates, or work in parts.", file=sys.stderr)
        sys.exit(2)
