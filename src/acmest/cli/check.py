"""acmest check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from acmest.cli import options as opt, output
from acmest.cli.site_options import OF_READING, with_settings
from acmest.display import Section, plural

if TYPE_CHECKING:
    from acmest.records.settings import Settings


@with_settings(*OF_READING)
def check(
    paths: Annotated[
        list[Path] | None, Argument(help="A site's folder or workbook, the tables of trials, or a permit's years.")
    ] = None,
    *,
    given: "Settings",
    settings: opt.SettingsFile = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet, if several hold trials.")] = None,
    json: opt.Json = False,
) -> None:
    """List every problem, guess and unused thing in a site, a trial or a table of years. Estimates nothing."""
    from acmest.api.inspection import inspect_input
    from acmest.report.json import check_json

    found = inspect_input(paths or [], settings, given, sheet)
    if json:
        output.show_json("check", check_json(found))
    else:
        lists = {"Warnings": found.provenance.warnings, "Problems": found.problems}
        noted = [Section(title, tuple(lines)) for title, lines in lists.items() if lines]
        verdict = f"{plural(len(found.problems), 'problem')}, {plural(len(found.provenance.warnings), 'warning')}."
        output.show([*found.summary, *found.provenance.sections(), *noted, Section("Checked", (verdict,))])
    if found.problems:
        raise Exit(2)
