"""acmest posterior"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import acmest as ac
from acmest.analyses.defaults import level_of, with_fit_defaults
from acmest.cli import options as opt, output
from acmest.cli.site_options import with_settings
from acmest.display import Section
from acmest.errors import InputError, refuse, warn

if TYPE_CHECKING:
    from acmest.records.settings import ByClass, Settings

Parameters = Annotated[
    list[str] | None,
    Option(
        "--parameter", "-p", metavar="NAME=VALUE", help="A parameter of the model, in place of a saved fit. Repeatable."
    ),
]


def _given_model(given: "Settings", values: "dict[str, ByClass[float]]") -> "ac.Model":
    from acmest.io.stored.saved_fit import model_from_plain
    from acmest.model.families import family_named, parameter_names

    if "bleed_through" not in values:
        raise InputError("Give the bleed-through too, as in -p bleed_through=1.")
    persistence = given.persistence or "weibull"
    of_model = {name: values.pop(name) for name in ("bleed_through", "heterogeneity") if name in values}
    names = parameter_names(family_named("persistence", persistence))
    removal = {"family": persistence} | {name: values.pop(name) for name in names if name in values}
    sight = {"family": given.proficiency or "age_decay"} | values
    return model_from_plain({"persistence": removal, "proficiency": sight} | of_model)


def _published_draws(given: "Settings", group: list[str] | None, threads: int | None) -> "ac.Bootstrap":
    from acmest.api.trials import fit_tables
    from acmest.errors import quietly

    with quietly():
        return ac.join_fits(fit_tables({}, with_fit_defaults(given), threads), group=opt.names(group))


@with_settings("persistence", "proficiency", "fixed", "published", "published_level", "replicates", "seed", "level")
def posterior(
    saved_fit: Annotated[Path | None, Argument(help="A file from `acmest fit --save`.")] = None,
    count: Annotated[list[str] | None, Option("--count", "--counts", help="Counts, such as 0,1,5 or 0:10.")] = None,
    interval: Annotated[float | None, Option(help="Days between searches.")] = None,
    searches: Annotated[
        int | None, Option(help="The count is the total of this many searches, after a clearing one.")
    ] = None,
    group: opt.Group = None,
    parameter: Parameters = None,
    *,
    given: "Settings",
    total: Annotated[float | None, Option(help="R*, in place of a model.")] = None,
    first: Annotated[float | None, Option(help="T0*, with --total.")] = None,
    kind: opt.Kind = "hpd",
    prior: opt.Prior = None,
    mix: opt.Mix = True,
    export: opt.Export = None,
    json: opt.Json = False,
    threads: opt.Threads = None,
) -> None:
    """Tabulate mortality for a list of counts, from a saved fit, published rates or given parameters."""
    from acmest.counts.search import TYPICAL_COUNTS, mortality_table
    from acmest.report.json import known_factor_json, search_json

    output.check_outputs([saved_fit], exports=[export])
    counts = opt.numbers("--count", count) or None
    gamma = opt.gamma_prior(prior)
    values = opt.by_name_and_class("--parameter", opt.names(parameter), opt.number)
    level = level_of(given)
    sources = [saved_fit, values or given.published, total is not None]
    if sum(map(bool, sources)) != 1 or (total is None) != (first is None):
        raise InputError(
            "Give just one of: a saved fit; --published rates; -p shape=…,rate=…,a=…,b=…,bleed_through=…; "
            "or --total with --first."
        )
    if not given.published:
        refuse(
            {key: getattr(given, key) for key in ("fixed", "published_level", "replicates", "seed")},
            "needs --published",
        )
        refuse({"group": None if saved_fit else group}, "needs a saved fit")
    idle = [key for key in ("persistence", "proficiency") if getattr(given, key)]
    if idle and not (values or given.published):
        warn([f"--{idle[0]} has no effect: it names the family of given parameters."])
    if total is not None and first is not None:
        refuse({"searches": searches}, "needs a model, not --total")
        distribution = ac.mortality_posterior(counts or TYPICAL_COUNTS, total, first, interval, gamma)
        table = mortality_table(distribution, total, level, kind)
        line = f"With R* = {total:g} and T0* = {first:g} taken as known; {kind} intervals."
        sections = [Section("Mortality", (line,), table)]
        content = known_factor_json(distribution, table, (total, first), interval, level=level, kind=kind)
    elif interval is None:
        raise InputError("Give the days between searches, with --interval.")
    else:
        notes: tuple[str, ...] = ()
        if saved_fit:
            saved = ac.load_fit(saved_fit, group=opt.names(group))
            model = saved.model
            boot = saved.bootstrap
            notes = saved.warnings
        elif given.published:
            boot = _published_draws(replace(given, fixed={**(given.fixed or {}), **values}), group, threads)
            model = boot.estimate
        else:
            model = _given_model(given, values)
            boot = None
        result = ac.estimate_search(
            model, interval, counts, bootstrap=boot, prior=gamma, kind=kind, mix=mix, searches=searches, threads=threads
        )
        sections = result.estimate_sections(level)[::-1]
        content = search_json(result, level, notes)
        warn(content["warnings"])
    if json:
        output.show_json("posterior", content)
    else:
        output.show(sections)
    output.export_job(export, {"Table": sections[-1].table}, {"level": level, "interval": interval, "kind": kind})
