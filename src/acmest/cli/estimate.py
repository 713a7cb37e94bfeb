"""acmest estimate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output


def estimate(
    site: Annotated[Path | None, Argument(help="A folder of tables, or one workbook.")] = None,
    by: Annotated[list[str] | None, Option(help="Split the total by this column. Give at most two.")] = None,
    period: Annotated[str | None, Option(help="Split by week, month, year, or the dates that start periods.")] = None,
    fraction: opt.Fraction = 1.0,
    species: opt.Species = None,
    size: opt.Size = None,
    persistence: opt.Persistence = "weibull",
    proficiency: opt.Proficiency = None,
    persistence_by: opt.PersistenceBy = None,
    proficiency_by: opt.ProficiencyBy = None,
    pool_sizes: opt.PoolSizes = False,
    fix: opt.Fix = None,
    turbines: Annotated[float | None, Option(help="The site's turbines, for deaths per turbine.")] = None,
    megawatts: Annotated[float | None, Option(help="Its capacity, for deaths per MW.")] = None,
    years: Annotated[float | None, Option(help="The years that the searches stand for, for deaths per year.")] = None,
    compare: Annotated[bool, Option("--compare", help="Also print the AICc table and the older estimators.")] = False,
    replicates: opt.Replicates = 1000,
    seed: opt.Seed = 1,
    level: opt.Level = 0.9,
    table: opt.Tables = None,
    column: opt.Columns = None,
    date_order: opt.DateOrder = None,
    persistence_unit: opt.PersistenceUnit = "days",
    tz: opt.Zone = None,
    ignore_time: opt.IgnoreTime = False,
    blind: opt.Blind = True,
    report: opt.Report = None,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Estimate a site's total mortality from its schedule, finds and trials."""
    from acmest.report.contents import site_contents

    tables = opt.reading(
        table,
        column,
        date_order=date_order,
        persistence_unit=persistence_unit,
        tz=tz,
        ignore_time=ignore_time,
        blind=blind,
    )
    records = ac.read_site(site, **tables)
    output.check_outputs(dict(records.provenance.inputs), report, export=export)
    result = ac.estimate(
        records,
        persistence,
        proficiency,
        fraction_searched=fraction,
        replicates=replicates,
        seed=seed,
        persistence_by=opt.names(persistence_by),
        proficiency_by=opt.names(proficiency_by),
        pool_sizes=pool_sizes,
        fixed=opt.fixed(fix),
        species=opt.names(species),
        size=size,
        turbines=turbines,
        megawatts=megawatts,
        years=years,
        threads=threads,
    )
    splits, periods = opt.names(by), opt.names([period]) if period and period[0].isdigit() else period
    contents = site_contents(result, splits, periods, level, bool(compare or json or report or export), threads)
    named, beta = contents.tables(), result.detection
    if json:
        keys = {
            "groups": "By group",
            "rates": "Rates",
            "parameters": "Parameters",
            "comparison": "Model comparison",
            "estimators": "Other estimators",
            "left_out": "Rows left out",
        }
        output.show_json(
            "estimate",
            site=records.name,
            model=result.model_name,
            level=level,
            **{name: values.iloc[0] for name, values in named["Mortality"].drop(columns="detection").items()},
            detection={"mean": beta.mean, "a": beta.a, "b": beta.b},
            start=str(result.period[0]),
            end=str(result.period[1]),
            units=len(records.schedule.units),
            fraction_searched=fraction,
            replicates=replicates,
            failures=result.failures,
            seed=seed,
            **{key: named.get(title, []) for key, title in keys.items()},
            guesses=records.guesses,
            warnings=result.warnings,
        )
    else:
        output.show([*records.sections(), *contents.details[: None if compare else 1], *contents.results])
    output.export(export, named.get("By group", named["Mortality"]), named)
    if report:
        from acmest.report.html import render

        output.write(report, render(result, contents, splits, periods, level, None, output.command_line()))
