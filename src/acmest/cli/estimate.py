"""acmest estimate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import acmest as ac
from acmest.analyses.defaults import level_of, with_site_defaults
from acmest.cli import options as opt, output
from acmest.cli.help import Command
from acmest.cli.site_options import with_settings
from acmest.errors import InputError, quietly
from acmest.flags import as_flags

if TYPE_CHECKING:
    import pandas as pd

    from acmest.records.settings import Settings

_WRITE = "--write-settings"


class EstimateCommand(Command):
    """Typer has no option whose value may be left out, so a bare --write-settings is given an empty one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], ""], strict=False)
        filled = [
            f"{word}=" if word == _WRITE and not after.lower().endswith(".toml") else word for word, after in pairs
        ]
        return super().parse_args(ctx, filled)


def _settings_target(site: Path | None, asked: str | None) -> Path | None:
    from acmest.io.field.site.settings_file import NAME

    if asked != "":
        return None if asked is None else Path(asked)
    if site is None or not site.is_dir():
        raise InputError(f"This site has no folder of its own. Name the file, as in {_WRITE} site.toml.")
    return site / NAME


def _draws(result: "ac.Estimate", settings: "Settings") -> "pd.DataFrame":
    """With one heading for each group."""
    from acmest import checks

    with quietly():  # the split has given its warnings
        draws = result.draws_by(settings.by, settings.period)
    return draws.set_axis([", ".join(checks.as_list(labels)) for labels in draws.columns], axis=1)


@with_settings()
def estimate(
    site: Annotated[Path | None, Argument(help="A folder of tables, or one workbook.")] = None,
    *,
    given: "Settings",
    settings: opt.SettingsFile = None,
    write_settings: Annotated[
        str | None,
        Option(
            metavar="[FILE.toml]", help="Save this run's options, guesses and choices [default: in the site's folder]."
        ),
    ] = None,
    save: Annotated[Path | None, Option(help="Save the site's fits, for design, schedule and posterior.")] = None,
    compare: Annotated[bool, Option("--compare", help="Also print the AICc table and the older estimators.")] = False,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    export_draws: Annotated[
        Path | None, Option(help="Write each replicate's deaths, by group, to this .csv or .xlsx file.")
    ] = None,
    write_genest: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write the site to this folder as GenEst's five tables.")
    ] = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Estimate a site's total mortality from its schedule, finds and trials."""
    from acmest.io.field.site.opening import read_site_with
    from acmest.io.stored.genest import check_folder
    from acmest.records.settings import Settings
    from acmest.report.headline import terminal_sections
    from acmest.report.json import estimate_json
    from acmest.report.site_contents import site_contents
    from acmest.site.estimate import estimate_with

    records = with_site_defaults(read_site_with(site, settings, given))
    saved = _settings_target(site, write_settings)
    output.check_outputs(
        dict(records.provenance.inputs),
        settings=saved,
        fit=save,
        exports=[export, export_draws],
        report=report,
        title=title,
    )
    if write_genest:
        check_folder(write_genest)
    chosen = records.settings
    result = estimate_with(records, Settings(), threads)
    level = level_of(chosen)
    compared = bool(compare or json or report or export)
    contents = site_contents(result, chosen.by, chosen.period, level, compared, threads).reworded(as_flags)
    draws = _draws(result, chosen) if export_draws else None
    if json:
        of_draws = {"draws": {} if draws is None else draws.to_dict("list")}
        output.show_json("estimate", estimate_json(result, contents, level) | of_draws)
    else:
        details = [*(contents.comparisons if compare else ()), *contents.fits]
        output.show(
            [
                contents.data,
                *contents.with_bare_names().provenance.sections(),
                *details,
                *contents.results[:1],
                *terminal_sections(result, level),
                *contents.results[1:],
            ]
        )
    tables = contents.tables()
    output.export_contents(export, tables.get("By group", tables["Mortality"]), result, contents, level)
    if draws is not None:
        output.export(export_draws, draws.reset_index())
    output.report(report, result, contents, level, title)
    if save:
        ac.save_fit(result, save)
        output.announce(save)
    if saved:
        ac.save_settings(result, saved)
        output.announce(saved)
    if write_genest:
        ac.write_genest(result, write_genest)
        output.announce(write_genest)
