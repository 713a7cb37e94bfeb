"""acmest fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.display import Section, carcasses

if TYPE_CHECKING:
    from acmest.report.contents import Contents


def search_json(result: "ac.SearchEstimate", level: float) -> dict[str, Any]:
    from acmest.io.stored.saved_fit import model_to_plain

    boot = result.bootstrap
    total, first = result.factors(level).drop(columns="factor").to_dict("records")
    return {
        "level": level,
        "interval": result.interval,
        "model": model_to_plain(result.model),
        "reduction_factor": {"total": total, "first": first},
        "kind": result.kind,
        "prior": vars(result.posterior.prior),
        "mixed": result.mixed,
        "mortality": result.table(level),
        "bootstrap": boot
        and {"replicates": boot.replicates, "failures": boot.failures, "method": boot.method, "seed": boot.seed},
        "warnings": result.warnings,
    }


def show_fit(contents: "Contents") -> None:
    left_out = contents.provenance.left_out
    unplaced = (
        [f"Left out, as never placed: {carcasses(len(left_out))}. --json and --report list them."] if left_out else []
    )
    trial = Section("Trial", (*contents.data.lines, *unplaced, *contents.provenance.guesses))
    output.show([trial, *contents.details, *reversed(contents.results)])


def fit(
    trial: Annotated[Path, Argument(help="The event table: CSV, TSV or xlsx.")],
    species: opt.Species = None,
    group: Annotated[
        list[str] | None, Option(help="Keep bats, small birds, large birds, or a level of --group-column.")
    ] = None,
    group_column: Annotated[str | None, Option(help="A column of your own groups.")] = None,
    interval: Annotated[float | None, Option(help="Days between searches [default: as in the trial].")] = None,
    count: Annotated[list[str] | None, Option(help="Carcasses found in one search, or a list such as 0,1,5.")] = None,
    persistence: opt.Persistence = "weibull",
    proficiency: opt.Proficiency = "age_decay",
    fix: opt.Fix = None,
    replicates: opt.Replicates = 2000,
    parametric: Annotated[
        bool, Option("--parametric", help="Bootstrap by simulating the trial, not resampling it.")
    ] = False,
    seed: opt.Seed = 1,
    level: opt.Level = 0.9,
    kind: opt.Kind = "hpd",
    prior: opt.Prior = None,
    mix: opt.Mix = True,
    date_order: opt.DateOrder = None,
    tz: opt.Zone = None,
    ignore_time: opt.IgnoreTime = False,
    blind: opt.Blind = True,
    sheet: Annotated[str | None, Option(help="The workbook's sheet, if several hold trials.")] = None,
    save: Annotated[Path | None, Option(help="Save the fit and its bootstrap as JSON.")] = None,
    report: opt.Report = None,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Fit an integrated trial, and turn a count into mortality."""
    from acmest.report.contents import search_contents

    output.check_outputs([trial], save, report, export=export)
    counts, gamma = opt.numbers("--count", count) or None, ac.Gamma(*opt.pair("--prior", prior)) if prior else None
    events = ac.read_trial(
        trial,
        opt.names(species),
        group=group,
        group_column=group_column,
        tz=tz,
        ignore_time=ignore_time,
        blind=blind,
        date_order=date_order,
        sheet=sheet,
    )
    fitted = ac.fit(events, persistence, proficiency, opt.fixed(fix))
    boot = ac.bootstrap(fitted, replicates, seed, method="parametric" if parametric else "resample", threads=threads)
    result = ac.estimate_search(
        fitted, interval, counts, bootstrap=boot, prior=gamma, kind=kind, mix=mix, threads=threads
    )
    contents = search_contents(result, level)
    tables = contents.tables()
    if json:
        keys = {
            "parameters": "Parameters",
            "comparison": "Model comparison",
            "tests": "Tests",
            "estimators": "Other estimators",
            "left_out": "Rows left out",
        }
        read = {"trial": events.summary(), "loglik": fitted.loglik, "guesses": events.guesses}
        output.show_json(
            "fit", **search_json(result, level), **read, **{key: tables[title] for key, title in keys.items()}
        )
    else:
        show_fit(contents)
    if save:
        ac.save_fit(fitted, save, boot)
        output.announce(save)
    output.export(export, tables["Mortality"], tables)
    if report:
        from acmest.report.html import render

        output.write(report, render(result, contents, None, None, level, None, output.command_line()))
