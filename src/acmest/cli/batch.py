"""acmest batch"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

import acmest as ac
from acmest.cli import options as opt, output
from acmest.display import Section, deaths, percent, plural
from acmest.errors import listing


def _fleet_section(fleet: dict[str, Any], level: float) -> Section:
    lines = ["No site could be estimated."]
    if fleet["sites"]:
        interval = f"{percent(level)} interval {deaths(fleet['low'])} to {deaths(fleet['high'])}"
        lines = [
            (
                f"An estimated {deaths(fleet['point'])} animals died at {plural(fleet['sites'], 'site')} "
                f"({interval}; median {deaths(fleet['median'])})."
            )
        ]
    if fleet["left_out"]:
        lines.append(f"The total leaves out: {listing(fleet['left_out'], len(fleet['left_out']))}.")
    return Section("Fleet total", tuple(lines))


def batch(
    sites: Annotated[list[Path], Argument(help="Site folders or workbooks.")],
    fraction: opt.Fraction = 1.0,
    species: opt.Species = None,
    size: opt.Size = None,
    persistence: opt.Persistence = "weibull",
    proficiency: opt.Proficiency = None,
    persistence_by: opt.PersistenceBy = None,
    proficiency_by: opt.ProficiencyBy = None,
    pool_sizes: opt.PoolSizes = False,
    fix: opt.Fix = None,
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
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    progress: opt.Progress = None,
) -> None:
    """Estimate many sites, and their total. Exits 1 if any site fails."""
    import glob

    import pandas as pd

    if export:
        inside = [name for site in sites for name in glob.glob(f"{glob.escape(str(site))}/*")]
        output.check_outputs([*sites, *inside, *opt.assignments("--table", table).values()], export=export)
    reading = opt.reading(
        table,
        column,
        date_order=date_order,
        persistence_unit=persistence_unit,
        tz=tz,
        ignore_time=ignore_time,
        blind=blind,
    )
    rows = ac.estimate_many(
        sites,
        replicates,
        seed,
        level=level,
        read_options=reading,
        threads=threads,
        client=scheduler,
        checkpoint=checkpoint,
        progress=progress,
        fraction_searched=fraction,
        species=opt.names(species),
        size=size,
        persistence=persistence,
        proficiency=proficiency,
        persistence_by=opt.names(persistence_by),
        proficiency_by=opt.names(proficiency_by),
        pool_sizes=pool_sizes,
        fixed=opt.fixed(fix),
    )
    fleet = rows.attrs["fleet"]
    if json:
        output.show_json("batch", **rows.attrs, sites=rows)
    else:
        sections = [
            Section(
                "Sites",
                table=rows[["site", "found", "point", "median", "low", "high", "detection"]].astype({"found": float}),
            )
        ]
        for title, name in (("Warnings", "warnings"), ("Errors", "error")):
            noted = rows[rows[name].fillna("") != ""]
            if lines := tuple(
                f"{site}: {line}"
                for site, text in zip(noted["site"], noted[name], strict=True)
                for line in text.splitlines()
            ):
                sections.append(Section(title, lines))
        output.show([*sections, _fleet_section(fleet, level)])
    output.export(
        export, rows, {"Sites": rows, "Fleet total": pd.DataFrame([fleet | {"left_out": ", ".join(fleet["left_out"])}])}
    )
    if fleet["left_out"]:
        raise Exit(1)
