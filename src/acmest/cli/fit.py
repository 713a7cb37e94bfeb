"""acmest fit"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.cli.site_options import OF_DISTANCES, OF_ONE_SITE, refuse, with_settings
from acmest.cli.wording import as_flags
from acmest.display import Section
from acmest.errors import InputError, quietly, warn

if TYPE_CHECKING:
    from acmest.counts.search import SearchEstimate
    from acmest.fitting.results.trial_fit import TrialFit
    from acmest.io.tables.table import Table
    from acmest.records.settings import Settings
    from acmest.report.contents import Contents

_USUAL_INTERVAL = 7.0
_OF_REGRESSIONS = ("formulas", "persistence_by", "proficiency_by", "size", "pool_sizes")


def show_fit(contents: "Contents") -> None:
    contents = contents.with_bare_names()
    left_out = contents.provenance.left_out
    unplaced = [
        f"Left out, as {reason}: {count:,}. --json and --report list them."
        for reason, count in Counter(each.reason for each in left_out).items()
    ]
    trial = Section("Trial", (*contents.data.lines, *unplaced, *contents.provenance.guesses))
    unused = [Section("Not used", lines)] if (lines := contents.provenance.unused_lines()) else []
    output.show([trial, *unused, *contents.details, *reversed(contents.results)])


def _fit_events(
    table: "Table", given: "Settings", groups: dict[str, Any], allow_no_detection: bool = False
) -> "ac.Fit":
    from acmest.fitting.results.fit import fit_trial
    from acmest.io.field.trials.events import trial_in

    separate = {key: getattr(given, key) for key in ("published", "published_level", "persistence_unit")}
    refuse(separate, "is for separate efficiency and persistence trials")
    events = trial_in(table, given, **groups)
    choices: list[Any] = [given.persistence or "weibull", given.proficiency or "age_decay", given.fixed]
    return fit_trial(events, choices, given.heterogeneity, allow_no_detection)


def _fit_and_draws(
    table: "Table", given: "Settings", groups: dict[str, Any], parametric: bool, threads: int | None
) -> tuple["ac.Fit", "ac.Bootstrap"]:
    from acmest.checks import one_of

    if one_of("inference", given.inference or "bootstrap", ("bootstrap", "bayes")) == "bootstrap":
        refuse({"priors": given.priors}, "needs --inference bayes")
        fitted = _fit_events(table, given, groups)
        method = "parametric" if parametric else "resample"
        return fitted, ac.bootstrap(fitted, given.replicates or 0, given.seed, method=method, threads=threads)
    refuse({"parametric": parametric}, "is a kind of bootstrap")
    with quietly():  # what maximum likelihood lacks, the priors supply
        fitted = _fit_events(table, given, groups, allow_no_detection=True)
    warn(fitted.trial.warnings)
    return fitted, ac.sample_parameters(fitted, given.replicates or 0, given.seed, priors=given.priors, threads=threads)


def _search_estimate(fitted: "TrialFit", group: list[str] | None, **asked: Any) -> "SearchEstimate | None":
    if asked["count"] is None:
        refuse({"group": group, "prior": asked["prior"]}, "needs --count")
        return None
    if asked["interval"] is None:
        raise InputError("Separate trials show no search interval. Give one, in days, with --interval.")
    boot = ac.join_fits(fitted, group=opt.names(group))
    return ac.estimate_search(boot.estimate, bootstrap=boot, **asked)


@with_settings(
    without=(
        *OF_ONE_SITE,
        "fraction_searched",
        "between_units",
        "arrivals",
        "tables",
        "round_days",
        "clearing",
        *OF_DISTANCES,
    )
)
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
    from acmest.api.trials import fit_tables
    from acmest.io.field.site.table_roles import trial_tables
    from acmest.report.contents import search_contents, trials_contents
    from acmest.report.json import fit_json, trials_json

    output.check_outputs(trials or [], fit=save, exports=[export], report=report, title=title)
    if not (trials or given.published):
        raise InputError("Give a trial's table, as in: acmest fit trial.csv, or acmest fit SE.csv CP.csv.")
    given, level, tables = opt.with_fit_defaults(given), opt.level_of(given), trial_tables(trials or [], sheet, given)
    asked: dict[str, Any] = {"interval": interval, "count": opt.numbers("--count", count) or None, "kind": kind}
    asked |= {"prior": ac.Gamma(*opt.pair("--prior", prior)) if prior else None, "mix": mix, "threads": threads}
    saved: Any
    if "trial" in tables and not any(getattr(given, key) for key in _OF_REGRESSIONS):
        groups = {"group": group, "group_column": group_column}
        fitted, boot = _fit_and_draws(tables["trial"], given, groups, parametric, threads)
        result: Any = ac.estimate_search(fitted, bootstrap=boot, **asked)
        contents = search_contents(result, level).reworded(as_flags)
        printed = fit_json(fitted, result, contents, level)
        saved = (fitted, save, boot)
    else:
        only_events = {"species": given.species, "group_column": group_column, "parametric": parametric}
        refuse(only_events, "is for an event table fitted without formulas or classes")
        several = fit_tables(tables, replace(given, level=None), threads)
        result = _search_estimate(several, group, **asked)
        contents = trials_contents(several, result, level, _USUAL_INTERVAL if interval is None else interval)
        contents = contents.reworded(as_flags)
        printed = trials_json(several, result, contents, level)
        saved = (several, save)
        result = several
        if save and len(several.fitter.trials.roles) < 2:
            warn([f"{save} holds one part only. design, schedule and posterior need both trials, or a published rate."])
    if json:
        output.show_json("fit", printed)
    elif isinstance(result, ac.SearchEstimate):
        show_fit(contents)
    else:
        sections = [*contents.comparisons, *contents.fits, *reversed(contents.results)]
        output.show([contents.data, *contents.with_bare_names().provenance.sections(), *sections])
    if save:
        ac.save_fit(*saved)
        output.announce(save)
    output.export_contents(export, contents.results[0].table, contents)
    output.report(report, result, contents, level, title)
