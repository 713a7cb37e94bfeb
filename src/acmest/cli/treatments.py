"""acmest treatments, and acmest experiment"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import acmest as ac
from acmest.analyses.defaults import LEVEL, SEED, level_of, with_site_defaults
from acmest.analyses.topics import OF_TOTAL
from acmest.cli import options as opt, output
from acmest.cli.site_options import with_settings
from acmest.display import Section, percent
from acmest.errors import InputError
from acmest.flags import as_flags

if TYPE_CHECKING:
    from acmest.records.settings import Settings


def _chances(effect: "ac.TreatmentEffect", reduction: float) -> Section:
    import pandas as pd

    from acmest.site.thresholds import chance_in_words

    rows = []
    lines = []
    for size in effect.contrasts:
        for name in effect.arms.names[1:]:
            probability = effect.probability(name, reduction, size=size or None)
            rows.append({"size": size or "all", "treatment": name, "reduction": reduction, "probability": probability})
            lines.append(
                f"The probability that {name} cuts deaths{f' in class {size}' if size else ''} by at least "
                f"{percent(reduction)} is {chance_in_words(probability)}."
            )
    return Section("Probabilities", tuple(lines), pd.DataFrame(rows), shown=())


@with_settings(without=(*OF_TOTAL, "treatment", "fraction_searched", "between_units", "arrivals"))
def treatments(
    site: Annotated[Path | None, Argument(help="A folder of tables, or one workbook.")] = None,
    *,
    by: Annotated[
        str | None,
        Option("--by", "--treatment", metavar="COLUMN", help="The column of treatments [default: Treatment]."),
    ] = None,
    reduction: Annotated[
        float | None, Option(help="Also say how likely each is to cut deaths by at least this share, such as 0.5.")
    ] = None,
    given: "Settings",
    settings: opt.SettingsFile = None,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    plot: opt.Plot = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Measure how much each treatment, such as a cut-in speed, cuts deaths against a control."""
    from acmest.io.field.site.opening import read_site_with
    from acmest.records.settings import Settings
    from acmest.report.json import treatments_json
    from acmest.report.site_contents import treatments_contents
    from acmest.site.treatments.compare import compare_with

    records = with_site_defaults(read_site_with(site, settings, replace(given, treatment=by)))
    output.check_outputs(dict(records.provenance.inputs), exports=[export], plots=[plot], report=report, title=title)
    effect = compare_with(records, Settings(), threads)
    level = level_of(records.settings)
    contents = treatments_contents(effect, level).reworded(as_flags)
    if reduction is not None:
        contents = replace(contents, results=[*contents.results, _chances(effect, reduction)])
    if json:
        output.show_json("treatments", treatments_json(effect, contents, level))
    else:
        output.show([contents.data, *contents.with_bare_names().provenance.sections(), *contents.results])
    table = effect.table(level)
    output.export_contents(export, table, effect, contents, level)
    output.save_plot(plot, lambda ax: ac.plot_treatments(effect, level=level, ax=ax), len(table) + 1)
    output.report(report, effect, contents, level, title)


def _scenario(study: Path | None, changes: dict[str, Any]) -> "ac.Scenario":
    from acmest.studies.scenario import read_study

    scenarios = [ac.Scenario()] if study is None else read_study(study)[0]
    if len(scenarios) > 1:
        raise InputError(f"{study} holds {len(scenarios)} scenarios, and an experiment takes one. Keep only that one.")
    return replace(scenarios[0], **{name: value for name, value in changes.items() if value is not None})


def experiment(
    study: Annotated[Path | None, Argument(help="A TOML file with one scenario [default: the paper's].")] = None,
    reductions: Annotated[
        str, Option(metavar="SHARES", help="The share of deaths that each treatment spares, as in 0.3,0.5.")
    ] = "0.5",
    rotation: Annotated[
        int | None, Option(help="The nights for which a unit keeps a treatment [default: the whole season].")
    ] = None,
    units: Annotated[int | None, Option(help="The turbines in the experiment.")] = None,
    deaths: Annotated[int | None, Option(help="The deaths at them all, if none had a treatment.")] = None,
    unit_cv: Annotated[
        float | None, Option(help="How much their rates differ, as a CV. Real sites are near 1.")
    ] = None,
    interval: Annotated[int | None, Option(help="The days between searches.")] = None,
    span: Annotated[int | None, Option(help="The days in the season.")] = None,
    runs: Annotated[int, Option(help="The number of simulated experiments.")] = 500,
    replicates: Annotated[int, Option(help="The draws of detection in each.")] = 200,
    seed: opt.Seed = SEED,
    level: opt.Level = LEVEL,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    progress: opt.Progress = None,
) -> None:
    """Simulate a planned curtailment experiment, to see how likely it is to show an effect."""
    from acmest.report.contents import experiment_contents
    from acmest.report.json import job_json

    output.check_outputs([study], exports=[export], report=report, title=title)
    changes = {"units": units, "deaths": deaths, "unit_cv": unit_cv, "interval": interval, "span": span}
    table = ac.simulate_experiment(
        _scenario(study, changes),
        opt.numbers("--reductions", reductions),
        rotation,
        runs,
        replicates=replicates,
        seed=seed,
        level=level,
        threads=threads,
        client=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )
    contents = experiment_contents(table)
    if json:
        output.show_json("experiment", job_json("results", table))
    else:
        output.show(contents.results)
    output.export_job(export, {"Table": table}, table.attrs)
    output.report(report, table, contents, level, title)
