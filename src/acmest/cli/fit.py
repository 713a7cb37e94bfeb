"""acmest fit"""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.cli.site_options import OF_DISTANCES, OF_ONE_SITE, refuse, with_settings
from acmest.cli.wording import as_flags
from acmest.display import Section
from acmest.errors import InputError, warn

if TYPE_CHECKING:
    from acmest.records.settings import Settings
    from acmest.report.contents import Contents

_USUAL_INTERVAL = 7.0
_OF_SEPARATE = ("published", "published_level", "persistence_unit")
_OF_REGRESSIONS = ("formulas", "persistence_by", "proficiency_by", "size", "pool_sizes")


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


def _paper_fit(
    trial: "ac.Trial", given: "Settings", parametric: bool, threads: int | None
) -> tuple["ac.Fit", "ac.Bootstrap"]:
    from acmest.fitting.results.fit import fit_trial
    from acmest.records.settings import for_class

    is_bayes = given.inference == "bayes"
    fitted = fit_trial(
        trial,
        for_class("persistence", given.persistence, "", ()) or "weibull",
        for_class("proficiency", given.proficiency, "", ()) or "age_decay",
        {name: for_class(name, value, "", ()) or 0.0 for name, value in (given.fixed or {}).items()},
        given.heterogeneity,
        allow_no_detection=is_bayes,  # what maximum likelihood lacks, the priors supply
    )
    if is_bayes:
        return fitted, ac.sample_parameters(
            fitted, given.replicates or 0, given.seed, priors=given.priors, threads=threads
        )
    warn(fitted.warnings)
    method = "parametric" if parametric else "resample"
    return fitted, ac.bootstrap(fitted, given.replicates or 0, given.seed, method=method, threads=threads)


def _check_inference(given: "Settings", parametric: bool) -> None:
    from acmest.checks import one_of

    if one_of("inference", given.inference or "bootstrap", ("bootstrap", "bayes")) == "bayes":
        refuse({"parametric": parametric}, "is a kind of bootstrap")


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
    from acmest.io.field.trials.events import trial_in
    from acmest.report.contents import search_contents, trials_contents
    from acmest.report.json import fit_json, trials_json

    output.check_outputs(trials or [], fit=save, exports=[export], report=report, title=title)
    if not (trials or given.published):
        raise InputError("Give a trial's table, as in: acmest fit trial.csv, or acmest fit SE.csv CP.csv.")
    given = opt.with_fit_defaults(given)
    level = opt.level_of(given)
    _check_inference(given, parametric)
    tables = trial_tables(trials or [], sheet, given)
    counts = opt.numbers("--count", count) or None
    gamma = opt.gamma_prior(prior)
    estimate_search = partial(
        ac.estimate_search, interval=interval, count=counts, prior=gamma, kind=kind, mix=mix, threads=threads
    )

    # The paper's own case keeps its own layout, which programs rely on.
    fitted: ac.Fit | ac.TrialFit
    shown: ac.SearchEstimate | ac.TrialFit
    drawn = None
    if "trial" in tables and not any(getattr(given, key) for key in _OF_REGRESSIONS):
        refuse({key: getattr(given, key) for key in _OF_SEPARATE}, "is for separate efficiency and persistence trials")
        refuse({"priors": given.inference != "bayes" and given.priors}, "needs --inference bayes")
        fitted, drawn = _paper_fit(trial_in(tables["trial"], given, group, group_column), given, parametric, threads)
        shown = estimate_search(fitted, bootstrap=drawn)
        contents = search_contents(shown, level).reworded(as_flags)
        printed = fit_json(fitted, shown, contents, level)
        sections = _paper_fit_sections(contents)
    else:
        only_events = {"species": given.species, "group_column": group_column}
        refuse(only_events, "is for an event table fitted without formulas or classes")
        shown = fitted = fit_tables(tables, replace(given, level=None), threads, parametric)
        searched = None
        if counts is None:
            refuse({"group": group, "prior": gamma}, "needs --count")
        elif interval is None:
            raise InputError("Separate trials show no search interval. Give one, in days, with --interval.")
        else:
            joined = ac.join_fits(fitted, group=opt.names(group))
            searched = estimate_search(joined.estimate, bootstrap=joined)
        days = _USUAL_INTERVAL if interval is None else interval
        contents = trials_contents(fitted, searched, level, days).reworded(as_flags)
        printed = trials_json(fitted, searched, contents, level)
        read = contents.with_bare_names().provenance.sections()
        sections = [contents.data, *read, *contents.comparisons, *contents.fits, *reversed(contents.results)]
        if save and len(fitted.fitter.trials.roles) < 2:
            warn([f"{save} holds one part only. design, schedule and posterior need both trials, or a published rate."])

    if json:
        output.show_json("fit", printed)
    else:
        output.show(sections)
    if save:
        ac.save_fit(fitted, save, drawn)
        output.announce(save)
    output.export_contents(export, contents.results[0].table, contents)
    output.report(report, shown, contents, level, title)
