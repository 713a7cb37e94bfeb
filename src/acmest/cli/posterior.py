"""acmest posterior"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.cli.fit import search_json
from acmest.errors import InputError, warn

Parameters = Annotated[
    list[str] | None,
    Option(
        "--parameter", "-p", metavar="NAME=VALUE", help="A parameter of the model, in place of a saved fit. Repeatable."
    ),
]


def _given_model(persistence: str, proficiency: str | None, parameters: list[str]) -> "ac.Model":
    from acmest.io.stored.saved_fit import family_from_plain
    from acmest.model.families import family_named, parameter_names

    values = {
        opt.parameter_name(name): opt.number("--parameter", text)
        for name, text in opt.assignments("--parameter", opt.names(parameters)).items()
    }
    if "bleed_through" not in values:
        raise InputError("Give the bleed-through too, as in -p bleed_through=1.")
    bleed_through = values.pop("bleed_through")
    removal = {
        name: values.pop(name) for name in parameter_names(family_named("persistence", persistence)) if name in values
    }
    return ac.Model(
        family_from_plain("persistence", {"family": persistence, **removal}),
        family_from_plain("proficiency", {"family": proficiency, **values}),
        bleed_through,
    )


def posterior(
    saved_fit: Annotated[Path | None, Argument(help="A file from `acmest fit --save`.")] = None,
    count: Annotated[list[str] | None, Option("--count", "--counts", help="Counts, such as 0,1,5 or 0:10.")] = None,
    interval: Annotated[float | None, Option(help="Days between searches.")] = None,
    parameter: Parameters = None,
    persistence: Annotated[str, Option(help="The family of the given parameters.")] = "weibull",
    proficiency: Annotated[str, Option(help="The family of the given parameters.")] = "age_decay",
    total: Annotated[float | None, Option(help="R*, in place of a model.")] = None,
    first: Annotated[float | None, Option(help="T0*, with --total.")] = None,
    level: opt.Level = 0.9,
    kind: opt.Kind = "hpd",
    prior: opt.Prior = None,
    mix: opt.Mix = True,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Tabulate mortality for a list of counts, from a saved fit or given parameters."""
    from acmest.counts.search import TYPICAL_COUNTS, mortality_table
    from acmest.display import Section

    output.check_outputs([saved_fit], export=export)
    counts, gamma = opt.numbers("--count", count) or None, ac.Gamma(*opt.pair("--prior", prior)) if prior else None
    if bool(saved_fit) + bool(parameter) + (total is not None) != 1 or (total is None) != (first is None):
        raise InputError(
            "Give just one of: a saved fit; -p shape=…,rate=…,a=…,b=…,bleed_through=…; or --total with --first."
        )
    if total is not None and first is not None:
        distribution = ac.mortality_posterior(counts or TYPICAL_COUNTS, total, first, interval, gamma)
        table, factors = (
            mortality_table(distribution, total, level, kind),
            {"total": {"estimate": total}, "first": {"estimate": first}},
        )
        sections = [
            Section("Mortality", (f"With R* = {total:g} and T0* = {first:g} taken as known; {kind} intervals.",), table)
        ]
        content: dict[str, Any] = {
            "level": level,
            "interval": interval,
            "model": None,
            "reduction_factor": factors,
            "kind": kind,
            "prior": vars(distribution.prior),
        }
        content |= {"mixed": False, "mortality": table, "bootstrap": None, "warnings": []}
    elif interval is None:
        raise InputError("Give the days between searches, with --interval.")
    else:
        saved = ac.load_fit(saved_fit) if saved_fit else None
        model = saved.model if saved else _given_model(persistence, proficiency, parameter or [])
        result = ac.estimate_search(
            model,
            interval,
            counts,
            bootstrap=saved.bootstrap if saved else None,
            prior=gamma,
            kind=kind,
            mix=mix,
            threads=threads,
        )
        notes = tuple(dict.fromkeys((saved.warnings if saved else ()) + result.warnings))
        warn(notes)
        sections, content = result.estimate_sections(level)[::-1], search_json(result, level) | {"warnings": notes}
        table = sections[-1].table
    if json:
        output.show_json("posterior", **content)
    else:
        output.show(sections)
    output.export(export, table)
