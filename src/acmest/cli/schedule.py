"""acmest schedule"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.display import Section


def schedule(
    saved_fit: Annotated[Path, Argument(help="A file from `acmest fit --save`.")],
    searches: Annotated[int, Option(help="Searches to place, after the clearing search on day 0.")],
    span: Annotated[int | None, Option(help="Days in the season [default: those of --arrivals, or 182].")] = None,
    arrivals: Annotated[Path | None, Option(help="A table of Day (from 0) and Weight [default: all alike].")] = None,
    avoid: Annotated[list[str] | None, Option(help="Days not to search, such as 5,20:27.")] = None,
    group: opt.Group = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Place a number of searches on the days that find the most."""
    from acmest.io.field.season.day_weights import read_day_weights

    weights = read_day_weights(arrivals) if arrivals else None
    usual_span = 182 if weights is None else weights.size
    days = usual_span if span is None else span
    model = ac.load_fit(saved_fit, group=opt.names(group)).model
    avoided = opt.numbers("--avoid", avoid)
    best = ac.optimize_schedule(model, searches, days, weights, avoid=avoided, threads=threads)
    if json:
        from acmest.report.json import schedule_json

        output.show_json("schedule", schedule_json(best))
        return
    found = f"Detection is {best.detection:.4g}, against {best.even_detection:.4g} with even spacing."
    output.show([Section("Search days", (", ".join(map(str, best.search_days)), found))])
