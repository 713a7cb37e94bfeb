"""acmest fit"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import acmest as ac
from acmest.analyses.topics import NOT_OF_TRIALS
from acmest.cli import options as opt, output
from acmest.cli.site_options import with_settings
from acmest.display import Section
from acmest.errors import InputError, warn
from acmest.flags import as_flags

if TYPE_CHECKING:
    from acmest.records.settings import Settings
    from acmest.report.contents import Contents


def _paper_fit_sections(contents: "Contents") -> list[Section]:
    contents = contents.with_bare_names()
    left_out = contents.provenance.left_out
    unplaced = [
        f"Left out, as {reason}: {count:,}. --json and --report list them."
        for reason, count in Counter(each.reason for each in left_out).items()
    ]
    trial = Section("Trial", (*contents.data.lines, *unplaced, *contents.provenance.guesses))
    unused_lines = contents.provenance.unused_lines()
    unused = [Section("Not used", unused_lines)] if unused_lines else []
    return [trial, *unused, *contents.details, *reversed(contents.results)]


def _parts_sections(contents: "Contents") -> list[Section]:
    read = contents.with_bare_names().provenance.sections()
    return [contents.data, *read, *contents.comparisons, *contents.fits, *reversed(contents.results)]


@with_settings(without=NOT_OF_TRIALS)
def fit(
    trials: Annotated[
        list[Path] | None, Argument(help="An event table; or an efficiency table, a persistence table, or both.")
    ] = None,
    interval: Annotated[float | None, Option(help="Days between searches [default: as in the trial, or 7].")] = None,
    count: Annotated[list[str] | None, Option(help="Carcasses found in one search, or a list such as 0,1,5.")] = None,
    group: Annotated[
        list[str] | None,
        Option(
            help="Keep bats, small birds, large birds, or a level of --group-column; or the level that --count is of."
        ),
    ] = None,
    group_column: Annotated[str | None, Option(help="A column of your own groups.")] = None,
    *,
    given: "Settings",
    parametric: Annotated[
        bool, Option("--parametric", help="Bootstrap by simulating the trial, not resampling it.")
    ] = False,
    kind: opt.Kind = "hpd",
    prior: opt.Prior = None,
    mix: opt.Mix = True,
    sheet: Annotated[str | None, Option(help="The workbook's sheet, if several hold trials.")] = None,
    save: Annotated[Path | None, Option(help="Save the fit and its bootstrap as JSON.")] = None,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Fit trials without a site, and turn a count into mortality."""
    from acmest.analyses.trials import TrialOptions, analyse_trials
    from acmest.io.field.site.trial_roles import trial_tables
    from acmest.report.json import fit_json, trials_json

    output.check_outputs(trials or [], fit=save, exports=[export], report=report, title=title)
    if not (trials or given.published):
        raise InputError("Give a trial's table, as in: acmest fit trial.csv, or acmest fit SE.csv CP.csv.")
    asked = TrialOptions(
        interval=interval,
        count=opt.numbers("--count", count) or None,
        group=group,
        group_column=group_column,
        parametric=parametric,
        kind=kind,
        prior=opt.gamma_prior(prior),
        mix=mix,
    )
    analysis = analyse_trials(trial_tables(trials or [], sheet, given), given, asked, threads)
    fitted, searched, contents, level = analysis
    contents = contents.reworded(as_flags)
    drawn = None
    if isinstance(fitted, ac.Fit):
        assert searched is not None
        drawn = searched.bootstrap
        printed = fit_json(fitted, searched, contents, level)
        sections = _paper_fit_sections(contents)
    else:
        printed = trials_json(fitted, searched, contents, level)
        sections = _parts_sections(contents)
        if save and len(fitted.fitter.trials.roles) < 2:
            warn([f"{save} holds one part only. design, schedule and posterior need both trials, or a published rate."])

    if json:
        output.show_json("fit", printed)
    else:
        output.show(sections)
    if save:
        ac.save_fit(fitted, save, drawn)
        output.announce(save)
    output.export_contents(export, contents.results[0].table, analysis.reported, contents, level)
    output.report(report, analysis.reported, contents, level, title)
