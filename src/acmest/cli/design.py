"""acmest design"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.cli.area import TurbinePoints, fit_files
from acmest.cli.site_options import OF_DISTANCES, refuse, with_settings
from acmest.display import Section, percent
from acmest.errors import InputError, warn

if TYPE_CHECKING:
    from acmest.records.settings import Settings

_SHOWN = {
    "interval": "days",
    "turbine_share": "turbines",
    "plot": "plot",
    "plot_radius": "radius",
    "area_share": "area",
    "trial_carcasses": "trial",
    "detection": "detection",
    "detection_low": "low",
    "detection_high": "high",
    "expected_finds": "finds",
    "cv": "cv",
    "zero_bound": "zero_bound",
    "cost": "cost",
}
_CHOICES = {
    "cheapest": "Cheapest design that meets the target",
    "best_in_budget": "Most precise design within the budget",
}


@with_settings(*OF_DISTANCES)
def design(
    saved_fit: Annotated[Path, Argument(help="A file from `acmest fit --save`.")],
    intervals: Annotated[
        str, Option(help="Days between searches: a list such as 1,3,7, or a range such as 1:28.")
    ] = "1,2,3,5,7,10,14,21,28",
    turbine_shares: Annotated[str, Option(help="Shares of the turbines to search.")] = "1",
    area_shares: Annotated[str, Option(help="Shares of carcasses that fall on searched ground.")] = "1",
    trial_sizes: Annotated[str | None, Option(help="Carcasses in the trial [default: as in the fit].")] = None,
    turbines: Annotated[int, Option(help="Turbines at the site.")] = 100,
    span: Annotated[float, Option(help="Days in the season.")] = 182,
    deaths: Annotated[float, Option(help="Deaths expected at the site in the season.")] = 100,
    search_cost: Annotated[float, Option(help="The price of one search of one turbine.")] = 1.0,
    area_cost: Annotated[float, Option(help="Added to it, times the area share.")] = 0.0,
    carcass_cost: Annotated[float, Option(help="The price of one trial carcass.")] = 0.0,
    min_detection: Annotated[float | None, Option(help="Target: at least this detection probability.")] = None,
    confidence: Annotated[float, Option(help="The confidence with which it must be met.")] = 0.9,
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
    export: opt.Export = None,
    plot: opt.Plot = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    progress: opt.Progress = None,
) -> None:
    """Compare search designs by cost and precision."""
    output.check_outputs([saved_fit, distances, plots, turbine_points], exports=[export], plots=[plot])
    if (bootstrap := ac.load_fit(saved_fit, group=opt.names(group)).bootstrap) is None:
        raise InputError(f"{saved_fit} holds no bootstrap. Save the fit with one, as `acmest fit --save` does.")
    warn(bootstrap.warnings)
    if bool(plots) != bool(plot_radii):
        raise InputError("To compare plots, give --plot-radii, with past finds in --distances and their --plots.")
    if not plots:
        refuse(given.given() | {"distances": distances, "turbine_points": turbine_points}, "needs --plots")
    table = ac.sweep_designs(
        bootstrap,
        opt.numbers("--intervals", intervals),
        opt.numbers("--turbine-shares", turbine_shares),
        opt.numbers("--area-shares", area_shares),
        opt.numbers("--trial-sizes", trial_sizes) or None,
        area=fit_files(distances, plots, turbine_points, given) if plots else None,
        plot_radii=opt.numbers("--plot-radii", plot_radii) or None,
        roads_and_pads=opt.numbers("--roads-and-pads", roads_and_pads) or None,
        size=size,
        hectare_cost=hectare_cost,
        turbines=turbines,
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
    if json:
        from acmest.report.json import job_json

        output.show_json("design", job_json("designs", table, bootstrap.warnings))
    else:
        shown = table[[name for name in _SHOWN if name in table]].rename(columns=_SHOWN)
        about = (
            f"Of {len(table):,} designs, these are more precise than any cheaper one, "
            f"for {deaths:g} deaths at {turbines:,} turbines in "
            f"{span:g} days. low and high are the {percent(level)} interval of detection; "
            "zero_bound is the most deaths credible if none is found."
        )
        sections = [Section("Frontier", (about,), shown[table["frontier"]].sort_values("cost"))]
        for column, title in _CHOICES.items():
            if column in table:
                sections.append(
                    Section(title, table=shown[table[column]])
                    if table[column].any()
                    else Section(title, ("No design does.",))
                )
        output.show(sections)
    output.export(export, table)
    output.save_plot(plot, lambda ax: ac.plot_frontier(table, ax=ax))
