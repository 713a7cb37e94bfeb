"""acmest absence"""

from typing import Annotated

from typer import Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.display import Section, carcasses, percent
from acmest.errors import InputError


def absence(
    detection: Annotated[
        list[str],
        Option(
            "--detection",
            "--beta",
            metavar="G or A,B",
            help="A detection probability, or a Beta's two parameters. One for each year.",
        ),
    ],
    count: Annotated[list[str] | None, Option(help="Carcasses found. One for each year [default: 0].")] = None,
    weight: Annotated[
        list[str] | None, Option(help="Each year's relative expected mortality [default: equal].")
    ] = None,
    level: opt.Level = 0.9,
    json: opt.Json = False,
) -> None:
    """Bound mortality from few or no carcasses (Evidence of Absence)."""
    years = [
        ac.Beta(*opt.pair("--detection", text)) if "," in text else opt.number("--detection", text)
        for text in detection
    ]
    counts = opt.numbers("--count", count) or [0] * len(years)
    if len(counts) != len(years):
        raise InputError(
            f"There are {len(counts)} counts but {len(years)} detection probabilities. Give one of each for each year."
        )
    found, combined = ac.combine_years(counts, years, opt.numbers("--weight", weight) or None)
    uncertain = any(isinstance(year, ac.Beta) for year in years)
    chance = combined if uncertain else combined.mean
    if len(years) == 1:
        chance = years[0]
    bound = ac.absence_bound(found, chance, level)
    if json:
        from acmest.report.json import absence_json

        output.show_json("absence", absence_json(found, chance, level, bound))
        return
    beta = f", as Beta({chance.a:.6g}, {chance.b:.6g})" if isinstance(chance, ac.Beta) else ""
    lines = (
        f"With {percent(level)} credibility, at most {bound:,} animals died.",
        f"{carcasses(found)} found; detection probability {getattr(chance, 'mean', chance):.4g}{beta}.",
    )
    output.show([Section("Evidence of Absence", lines)])
