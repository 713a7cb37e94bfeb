"""acmest design"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import acmest as ac
from acmest.analyses.topics import OF_DISTANCES
from acmest.cli import design_options as des, options as opt, output
from acmest.cli.area import TurbinePoints, fit_files
from acmest.cli.site_options import with_settings
from acmest.errors import InputError, refuse
from acmest.flags import as_flags

if TYPE_CHECKING:
    from acmest.records.settings import Settings


@with_settings(*OF_DISTANCES)
def design(
    saved_fit: Annotated[Path, Argument(help="A file from `acmest fit --save`.")],
    intervals: des.Intervals = des.INTERVALS,
    turbine_shares: des.TurbineShares = "1",
    area_shares: des.AreaShares = "1",
    trial_sizes: des.TrialSizes = None,
    turbines: des.Turbines = 100,
    unit_cv: des.UnitCv = None,
    span: des.Span = 182,
    deaths: Annotated[float, Option(help="Deaths expected at the site in the season.")] = 100,
    search_cost: des.SearchCost = 1.0,
    area_cost: des.AreaCost = 0.0,
    carcass_cost: des.CarcassCost = 0.0,
    min_detection: Annotated[float | None, Option(help="Target: at least this detection probability.")] = None,
    confidence: des.Confidence = 0.9,
    max_cv: Annotated[float | None, Option(help="Target: at most this coefficient of variation.")] = None,
    budget: Annotated[float | None, Option(help="Find the most precise design that costs no more.")] = None,
    plot_radii: Annotated[str | None, Option(help="Radii of full plots in metres, in place of area shares.")] = None,
    roads_and_pads: Annotated[
        str | None, Option(metavar="PAD,WIDTH,ROADS", help="Also try these alone, to each radius.")
    ] = None,
    hectare_cost: Annotated[float, Option(help="Added to the price of a search, for each hectare.")] = 0.0,
    distances: Annotated[Path | None, Option(help="Past finds with their distances, as for `acmest area`.")] = None,
    plots: Annotated[Path | None, Option(help="The plots in which they were found.")] = None,
    turbine_points: TurbinePoints = None,
    size: Annotated[str | None, Option(metavar="CLASS", help="The size class whose distances to use.")] = None,
    *,
    given: "Settings",
    group: opt.Group = None,
    level: opt.Level = 0.9,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    plot: opt.Plot = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    progress: opt.Progress = None,
) -> None:
    """Compare search designs by cost and precision."""
    from acmest.report.design_contents import design_contents

    inputs = [saved_fit, distances, plots, turbine_points]
    output.check_outputs(inputs, exports=[export], plots=[plot], report=report, title=title)
    bootstrap, unit_cv = des.saved_draws(saved_fit, group, unit_cv)
    if bool(plots) != bool(plot_radii):
        raise InputError("To compare plots, give --plot-radii, with past finds in --distances and their --plots.")
    if not plots:
        refuse(given.given() | {"distances": distances, "turbine_points": turbine_points}, "needs --plots")
    table = ac.sweep_designs(
        bootstrap,
        **des.grid(intervals, turbine_shares, area_shares, trial_sizes),
        area=fit_files(distances, plots, turbine_points, given) if plots else None,
        plot_radii=opt.numbers("--plot-radii", plot_radii) or None,
        roads_and_pads=opt.numbers("--roads-and-pads", roads_and_pads) or None,
        size=size,
        hectare_cost=hectare_cost,
        turbines=turbines,
        unit_cv=unit_cv,
        span=span,
        deaths=deaths,
        search_cost=search_cost,
        area_cost=area_cost,
        carcass_cost=carcass_cost,
        min_detection=min_detection,
        confidence=confidence,
        max_cv=max_cv,
        budget=budget,
        level=level,
        threads=threads,
        client=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )
    contents = design_contents(table, bootstrap.warnings).reworded(as_flags)
    if json:
        from acmest.report.json import job_json

        output.show_json("design", job_json("designs", table, bootstrap.warnings))
    else:
        output.show(contents.results)
    output.export_contents(export, table, table, contents, level)
    output.save_plot(plot, lambda ax: ac.plot_frontier(table, ax=ax))
    output.report(report, table, contents, level, title)
