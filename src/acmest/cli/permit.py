"""acmest permit, and acmest triggers"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import acmest as ac
from acmest.analyses.defaults import SEED
from acmest.analyses.topics import OF_YEARS
from acmest.cli import design_options as des, options as opt, output
from acmest.cli.site_options import with_settings
from acmest.errors import InputError, refuse, warn
from acmest.flags import as_flags

if TYPE_CHECKING:
    from acmest.display import Section
    from acmest.permits.future import Detection
    from acmest.records.settings import Settings

Limit = Annotated[float | None, Option(help="The most deaths that the permit allows in all.")]
Credibility = Annotated[float, Option(help="The credibility of the bound.")]
AnnualRate = Annotated[
    float | None, Option(help="The deaths a year that it allows, for the short-term and reversion tests.")
]
Window = Annotated[int, Option(help="The years that the short-term test pools.")]
ShortTermAlpha = Annotated[float, Option(help="The short-term test's significance level.")]
ReversionFactor = Annotated[float, Option(help="The share of the annual rate under which a constraint may be lifted.")]
ReversionAlpha = Annotated[float, Option(help="The reversion test's significance level.")]
Runs = Annotated[int, Option(help="Simulated runs.")]
_TURBINES = 100
_DETECTION = "G, a Beta's A,B, or G,LOW,HIGH for a 95% interval. Give it once, or once for each year."


def _detection(text: str) -> "Detection":
    from acmest.permits.future import detection_of

    return detection_of([opt.number("--detection", part) for part in text.split(",")])


def _design_sections(
    plan: "ac.PermitPlan", saved: Path, group: list[str] | None, options: dict[str, Any]
) -> list["Section"]:
    from acmest.report.permit_contents import design_section

    if plan.detection is None:
        return []
    bootstrap, unit_cv = des.saved_draws(saved, group, options.pop("unit_cv"))
    return [design_section(plan.designs(bootstrap, unit_cv=unit_cv, **options))]


def _read_years(sources: list[Path], given: "Settings", **options: Any) -> "ac.Years":
    """The library's `rho` is --weight here, since --rho is for the years to come."""
    try:
        return ac.read_years(sources, **given.given(), **options)
    except InputError as error:
        raise InputError(str(error).replace("`rho=`", "--weight"), error.problems) from None


@with_settings(*OF_YEARS)
def permit(
    years: Annotated[list[Path], Argument(help="A table of years, or each year's site folder, or both.")],
    limit: Limit = None,
    level: Credibility = 0.5,
    annual_rate: AnnualRate = None,
    window: Window = 3,
    short_term_alpha: ShortTermAlpha = 0.01,
    reversion_factor: ReversionFactor = 0.6,
    reversion_alpha: ReversionAlpha = 0.1,
    interval_level: Annotated[float, Option(help="The probability of the rate's interval.")] = 0.9,
    species: Annotated[
        str | None, Option(metavar="CODE", help="The species to take from sites, or from the table.")
    ] = None,
    facility: Annotated[str | None, Option(metavar="NAME", help="The facility to take from the table.")] = None,
    size: Annotated[
        str | None, Option(metavar="CLASS", help="The species' size class, for years with no find.")
    ] = None,
    weight: Annotated[
        str | None, Option(metavar="RHO,...", help="The weight of each site's year [default: 1].")
    ] = None,
    season_share: Annotated[
        str | None, Option(metavar="SHARE,...", help="The share of a year's deaths within each site's searches.")
    ] = None,
    *,
    given: "Settings",
    settings: Annotated[Path | None, Option(help="A TOML file of options, for every site.")] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet, if several hold years.")] = None,
    detection_level: Annotated[
        float | None, Option(help="The probability of detection's interval in the table [default: 0.95].")
    ] = None,
    project: Annotated[
        int | None, Option(metavar="YEARS", help="Project to the end of a permit of this many years in all.")
    ] = None,
    detection: Annotated[
        list[str] | None, Option(metavar="G", help=f"Future detection [default: the last year's]: {_DETECTION}")
    ] = None,
    rho: Annotated[str | None, Option(metavar="RHO,...", help="Future weights [default: the last year's].")] = None,
    risk: Annotated[
        float | None, Option(help="Find the least detection that holds the trigger's chance to this.")
    ] = None,
    runs: Runs = 10_000,
    seed: Annotated[int | None, Option(help="The same seed gives the same result [default: 1].")] = None,
    fit: Annotated[Path | None, Option(help="A saved fit, to find the cheapest design with that detection.")] = None,
    group: opt.Group = None,
    intervals: des.Intervals = des.INTERVALS,
    turbine_shares: des.TurbineShares = "0.1:1:0.1",
    area_shares: des.AreaShares = "1",
    trial_sizes: des.TrialSizes = None,
    turbines: des.Turbines = _TURBINES,
    unit_cv: des.UnitCv = None,
    span: des.Span = 365,
    search_cost: des.SearchCost = 1.0,
    area_cost: des.AreaCost = 0.0,
    carcass_cost: des.CarcassCost = 0.0,
    confidence: des.Confidence = 0.9,
    plot: opt.Plot = None,
    report: opt.Report = None,
    title: opt.Title = None,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Judge a permit by Evidence of Absence: its triggers, its projection, and the monitoring it needs."""
    from acmest.api.permits import planned, projected
    from acmest.permits.future import permit_length
    from acmest.report.json import permit_json
    from acmest.report.permit_contents import permit_contents, untested_warnings

    if project is None:
        refuse({"detection": detection, "rho": rho, "risk": risk}, "needs --project")
    if risk is None:
        refuse({"fit": fit}, "needs --risk")
    if fit is None:
        prices = {"search_cost": search_cost != 1, "area_cost": area_cost != 0, "carcass_cost": carcass_cost != 0}
        refuse(
            prices
            | {"group": group, "unit_cv": unit_cv, "trial_sizes": trial_sizes, "intervals": intervals != des.INTERVALS},
            "needs --fit",
        )
    if fit is None and turbines != _TURBINES:
        warn(["--turbines has no effect without --fit. For turbines that were not searched, give --fraction-searched."])
    if project is not None:
        permit_length(project)
    read = _read_years(
        years,
        given,
        species=species,
        facility=facility,
        size=size,
        rho=opt.numbers("--weight", weight) or None,
        season_share=opt.numbers("--season-share", season_share) or None,
        seed=seed,
        settings=settings,
        sheet=sheet,
        detection_level=detection_level,
        threads=threads,
    )
    output.check_outputs(
        [*dict(read.provenance.inputs), fit], exports=[export], plots=[plot], report=report, title=title
    )
    status = ac.permit_status(
        read, limit, level, annual_rate, window, short_term_alpha, reversion_factor, reversion_alpha
    )
    if (plot or fit) and len(status.permits) > 1:
        raise InputError(
            "--plot and --fit are for one permit. Choose it with --species and --facility; --report plots all."
        )
    warn(untested_warnings(status))
    future = opt.numbers("--rho", rho) or None
    seed = SEED if seed is None else seed
    plans = []
    projection = (
        None
        if project is None
        else projected(status, project, runs, seed, list(map(_detection, detection or ())) or None, future)
    )
    if project is not None and risk is not None:
        plan = planned(status, project, risk, runs, seed, future)
        plans = [plan.plan_section()]
        grid = des.grid(intervals, turbine_shares, area_shares, trial_sizes)
        site = {"turbines": turbines, "unit_cv": unit_cv, "span": span, "confidence": confidence, "threads": threads}
        costs = {"search_cost": search_cost, "area_cost": area_cost, "carcass_cost": carcass_cost}
        plans += _design_sections(plan, fit, group, grid | site | costs) if fit else []
    contents = permit_contents(status, interval_level, projection, plans).reworded(as_flags)
    if json:
        output.show_json("permit", permit_json(contents, interval_level))
    else:
        tables = [section for section in contents.results if section.title == "Year by year"]
        decided = [section for section in contents.results if section not in tables]
        output.show([*contents.with_bare_names().provenance.sections(), *tables, *contents.fits, *decided])
    output.export_contents(export, contents.tables()["Year by year"], status, contents, interval_level)
    output.save_plot(plot, lambda ax: ac.plot_permit(status, projection, ax=ax))
    output.report(report, status, contents, interval_level, title)


def triggers(
    true_rate: Annotated[str, Option(metavar="RATE,...", help="True deaths a year, such as 1,2,4.")],
    detection: Annotated[list[str], Option(metavar="G", help=f"The monitoring plan: {_DETECTION}")],
    limit: Limit = None,
    level: Credibility = 0.5,
    annual_rate: AnnualRate = None,
    window: Window = 3,
    short_term_alpha: ShortTermAlpha = 0.01,
    reversion_factor: ReversionFactor = 0.6,
    reversion_alpha: ReversionAlpha = 0.1,
    total_years: Annotated[int, Option(help="The length of the permit.")] = 30,
    rho: Annotated[str, Option(metavar="RHO,...", help="The weight of every year, or of each.")] = "1",
    runs: Runs = 10_000,
    seed: opt.Seed = 1,
    export: opt.Export = None,
    json: opt.Json = False,
) -> None:
    """Simulate how often and how soon a permit's triggers fire, at known rates."""
    from acmest.report.json import job_json
    from acmest.report.permit_contents import triggers_section

    output.check_outputs([], exports=[export])
    table = ac.simulate_permit(
        opt.numbers("--true-rate", true_rate),
        list(map(_detection, detection)),
        limit,
        level,
        total_years,
        runs,
        seed,
        rho=opt.numbers("--rho", rho),
        annual_rate=annual_rate,
        window=window,
        short_term_alpha=short_term_alpha,
        reversion_factor=reversion_factor,
        reversion_alpha=reversion_alpha,
    )
    if json:
        output.show_json("triggers", job_json("triggers", table))
    else:
        output.show([triggers_section(table)])
    output.export_job(export, {"Triggers": table}, table.attrs)
