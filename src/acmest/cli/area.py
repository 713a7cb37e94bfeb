"""acmest area"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import acmest as ac
from acmest.analyses.defaults import SEED, level_of
from acmest.analyses.topics import OF_DISTANCES, OF_TABLES
from acmest.cli import options as opt, output
from acmest.cli.site_options import with_class, with_settings
from acmest.errors import InputError, refuse
from acmest.flags import as_flags

if TYPE_CHECKING:
    from acmest.records.settings import Settings

TurbinePoints = Annotated[
    Path | None, Option("--turbine-points", help="The turbines' coordinates, for polygons on a map.")
]


def fit_files(carcasses: Path | None, plots: Path | None, points: Path | None, given: "Settings") -> "ac.AreaFit":
    from acmest.api.area import fit_area_with

    defaults = type(given)(seed=SEED, replicates=1000)
    return fit_area_with(
        {"carcasses": carcasses, "plots": plots, "turbine_points": points}, defaults.overridden_by(given)
    )


@with_settings(*OF_DISTANCES, *OF_TABLES, "replicates", "seed", "level")
def area(
    carcasses: Annotated[Path, Argument(help="The finds, with a unit and a distance; or rings with a count in each.")],
    plots: Annotated[Path | None, Argument(help="The searched ground: shapes, polygons, rings, or a GIS file.")] = None,
    turbine_points: TurbinePoints = None,
    family: Annotated[list[str] | None, Option(help="The same as --area-family.", metavar="[CLASS:]FAMILY")] = None,
    *,
    given: "Settings",
    export_shares: Annotated[Path | None, Option(help="Write the shares as a site's area table.")] = None,
    export_draws: Annotated[Path | None, Option(help="Write every draw of them, for a site or for GenEst.")] = None,
    plot_distances: opt.Plot = None,
    plot_share_within: opt.Plot = None,
    plot_ground: opt.Plot = None,
    unit: Annotated[str | None, Option(help="The unit to map [default: the first].")] = None,
    size: Annotated[str | None, Option(help="The size class to plot.", metavar="CLASS")] = None,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    json: opt.Json = False,
) -> None:
    """Estimate the share of carcasses that fall on each unit's searched ground."""
    from dataclasses import replace

    from acmest.report.contents import area_contents
    from acmest.report.json import area_json

    inputs = [carcasses, plots, turbine_points]
    drawn = [plot_distances, plot_share_within, plot_ground]
    output.check_outputs(inputs, exports=[export, export_shares, export_draws], plots=drawn, report=report, title=title)
    if family and given.area_family:
        raise InputError("--family and --area-family are one option. Give one of them.")
    refuse({"unit": not plot_ground and unit}, "needs --plot-ground")
    refuse(
        {"size": not (plot_distances or plot_share_within) and size}, "needs --plot-distances or --plot-share-within"
    )
    given = replace(given, area_family=with_class(family) if family else given.area_family)
    level = level_of(given)
    fitted = fit_files(carcasses if plots else None, plots or carcasses, turbine_points, given)
    if plot_distances:
        fitted.of_class(size)  # before anything is written
    contents = area_contents(fitted, level).reworded(as_flags)
    if json:
        output.show_json("area", area_json(fitted, contents, level))
    else:
        output.show([*contents.with_bare_names().provenance.sections(), *contents.details, *contents.results])
    output.export_contents(export, fitted.table(level), fitted, contents, level)
    output.export(export_shares, fitted.area_table())
    output.export(export_draws, fitted.area_table(draws=True))
    output.save_plot(plot_distances, lambda ax: ac.plot_distances(fitted, size, ax=ax))
    output.save_plot(plot_share_within, lambda ax: ac.plot_share_within(fitted, size, level=level, ax=ax))
    output.save_plot(plot_ground, lambda ax: ac.plot_searched_ground(fitted, unit, ax=ax))
    output.report(report, fitted, contents, level, title)
