"""acmest batch"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from acmest.analyses.defaults import SEED
from acmest.analyses.topics import OF_ONE_SITE
from acmest.cli import options as opt, output
from acmest.cli.site_options import with_settings
from acmest.display import Section, deaths, percent, plural
from acmest.errors import listing
from acmest.flags import as_flags

if TYPE_CHECKING:
    from acmest.records.settings import Settings


def _fleet_section(fleet: dict[str, Any], level: float) -> Section:
    lines = ["No site could be estimated."]
    if fleet["sites"]:
        interval = f"{percent(level)} interval {deaths(fleet['low'])} to {deaths(fleet['high'])}"
        lines = [
            (
                f"An estimated {deaths(fleet['point'])} animals died at {plural(fleet['sites'], 'site')} "
                f"({interval}; median {deaths(fleet['median'])})."
            )
        ]
    if fleet["left_out"]:
        lines.append(f"The total leaves out: {listing(fleet['left_out'], len(fleet['left_out']))}.")
    return Section("Fleet total", tuple(lines))


@with_settings(without=OF_ONE_SITE)
def batch(
    sites: Annotated[list[Path], Argument(help="Site folders or workbooks.")],
    *,
    given: "Settings",
    settings: Annotated[
        Path | None, Option(help="A TOML file of options for all sites. A site's own overrides it.")
    ] = None,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    progress: opt.Progress = None,
) -> None:
    """Estimate many sites, and their total. Exits 1 if any site fails."""
    import glob

    import pandas as pd

    from acmest.jobs.execution import Execution
    from acmest.report.json import job_json
    from acmest.studies.fleet import fleet_of

    if export:
        inside = [name for site in sites for name in glob.glob(f"{glob.escape(str(site))}/*")]
        output.check_outputs([*sites, *inside, *map(str, (given.tables or {}).values())], exports=[export])
    rows = fleet_of(sites, settings, given, {}, SEED).run(Execution(threads, scheduler, checkpoint, progress))
    for name in ("warnings", "error"):
        rows[name] = rows[name].map(as_flags, na_action="ignore")
    fleet = rows.attrs["fleet"]
    level = rows.attrs["level"]
    if json:
        output.show_json("batch", job_json("sites", rows))
    else:
        sections = [
            Section(
                "Sites",
                table=rows[["site", "found", "point", "median", "low", "high", "detection"]].astype({"found": float}),
            )
        ]
        for title, name in (("Not used", "unused"), ("Warnings", "warnings"), ("Errors", "error")):
            noted = rows[rows[name].fillna("") != ""]
            lines = tuple(
                f"{site}: {line}"
                for site, text in zip(noted["site"], noted[name], strict=True)
                for line in text.splitlines()
            )
            if lines:
                sections.append(Section(title, lines))
        output.show([*sections, _fleet_section(fleet, level)])
    total = pd.DataFrame([fleet | {"left_out": ", ".join(fleet["left_out"])}])
    output.export_job(export, {"Sites": rows, "Fleet total": total}, rows.attrs)
    if fleet["left_out"]:
        raise Exit(1)
