"""acmest simulate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.display import Section, percent

_MEASURES = [
    "estimator",
    "failures",
    "bias",
    "median_bias",
    "median_bias_se",
    "rmse",
    "coverage",
    "coverage_se",
    "width",
]


def simulate(
    study: Annotated[Path, Argument(help="A TOML file of scenarios.")],
    runs: Annotated[int | None, Option(help="Runs of each scenario [default: the file's, or 1000].")] = None,
    replicates: Annotated[
        int | None, Option(help="Bootstrap replicates in each run [default: the file's, or 500].")
    ] = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same result [default: the file's, or 1].")] = None,
    level: Annotated[
        float | None, Option(help="The probability of the intervals [default: the file's, or 0.9].")
    ] = None,
    estimator: Annotated[
        list[str] | None,
        Option(
            help='ACME, "GenEst model", either with "posterior" after it, Huso, Shoenfeld, Pollock or Erickson. '
            "Repeatable."
        ),
    ] = None,
    inference: Annotated[
        str | None, Option(help="bootstrap (the default) or bayes, for ACME and GenEst's model.")
    ] = None,
    export: opt.Export = None,
    plot_bias: opt.Plot = None,
    plot_coverage: opt.Plot = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    progress: opt.Progress = None,
) -> None:
    """Test the estimators on simulated sites with a known truth."""
    from acmest.studies.scenario import read_study

    output.check_outputs([study], exports=[export], plots=[plot_bias, plot_coverage])
    seed = read_study(study)[1].get("seed", 1) if seed is None else seed
    table = ac.simulate(
        study,
        runs,
        replicates=replicates,
        seed=seed,
        level=level,
        estimators=opt.names(estimator) or None,
        inference=inference,
        threads=threads,
        client=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )
    if json:
        from acmest.report.json import job_json

        output.show_json("simulate", job_json("results", table))
    else:
        fields = table.columns[table.columns.get_loc("name") + 1 : table.columns.get_loc("estimator")]
        shown = [
            name
            for name in fields
            if table[name].nunique() > 1 or name in ("interval", "bleed_through", "deaths", "trial_carcasses")
        ]
        about = (
            f"{table['runs'].iloc[0]:,} runs of each scenario, {percent(table.attrs['level'])} intervals, "
            f"seed {seed}. Bias, RMSE and width are shares of the true deaths."
        )
        sections = [Section("Simulation study", (about,))]
        for (number, name), results in table.groupby(["scenario", "name"]):
            line = (
                ", ".join(f"{field} {results[field].iloc[0]}" for field in shown)
                + f"; {results['found'].iloc[0]:.1f} found on average."
            )
            sections.append(Section(f"Scenario {number} {name}".strip(), (line,), results[_MEASURES].round(3)))
        output.show(sections)
    output.export_job(export, {"Table": table}, table.attrs)
    rows = table["scenario"].nunique() + 8
    output.save_plot(plot_bias, lambda ax: ac.plot_bias(table, ax=ax), rows)
    output.save_plot(plot_coverage, lambda ax: ac.plot_coverage(table, ax=ax), rows)
