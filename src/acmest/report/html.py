"""The report: one HTML file that needs nothing else, and prints."""

import base64
import io
import platform
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from importlib import metadata
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from acmest import checks
from acmest.counts.search import SearchEstimate
from acmest.display import Section, percent, printable
from acmest.fitting.bootstrap import POSTERIOR
from acmest.fitting.models import PartDraws
from acmest.fitting.posterior import PosteriorModel
from acmest.fitting.trial_fit import TrialFit
from acmest.io.files import FilePath, check_output, write_file
from acmest.randomness import Seed
from acmest.records.settings import Names, Period
from acmest.report.contents import Contents, search_contents, site_contents
from acmest.report.result_plots import draw_groups, plot_detection, plot_posterior
from acmest.report.style import size_for
from acmest.report.trial_plots import Shown, draw_persistence, draw_proficiency, plot_persistence, plot_proficiency
from acmest.site.result import Estimate
from acmest.version import __version__

_MOST_PLOTTED_GROUPS, _MOST_TRIAL_PLOTS = 32, 16
_PAIRED_SIZE = (4.9, 3.4)

Plot = tuple[str, Callable[..., Any], tuple[float, float]]  # its caption, how to draw it, and its size


def _image(plot: Plot) -> dict[str, Any]:
    caption, draw, size = plot
    canvas, content = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(ax=canvas.subplots())
    # Text is left to the browser, which has fonts for every script. A fixed salt makes equal runs give equal files.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "acmest"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return {
        "caption": printable(caption),
        "svg": base64.b64encode(content.getvalue()).decode(),
        "paired": size == _PAIRED_SIZE,
    }


def _search_plots(result: SearchEstimate, level: float) -> tuple[list[Plot], list[Plot]]:
    of_result: list[Plot] = [
        (
            "Detection falls as searches grow further apart.",
            partial(plot_detection, result.bootstrap or result.model, level=level),
            size_for(0),
        )
    ]
    if result.posterior.count.size == 1:
        of_result.insert(
            0,
            (
                "The posterior distribution of deaths.",
                partial(plot_posterior, result.posterior, level=level),
                size_for(0),
            ),
        )
    plots = (("Removal by scavengers.", plot_persistence), ("Searcher proficiency.", plot_proficiency))
    return of_result, [
        (caption, partial(plot, result.fit, result.bootstrap, level=level), size_for(0))
        for caption, plot in plots
        if result.fit
    ]


def _trial_plots(parts: Iterable[PartDraws], level: float) -> list[Plot]:
    plots = {}
    for draws in parts:
        model = draws.model
        title, draw = (
            ("Removal", draw_persistence) if model.role == "persistence" else ("Proficiency", draw_proficiency)
        )
        for cell in model.cells:
            if model.sample and model.carcasses_in(cell):
                estimate = model.parameters([cell.row], model.point[None])[0, :, 0]
                drawn_by = POSTERIOR if isinstance(model, PosteriorModel) else "bootstrap"
                shown = Shown(
                    model.sample.table.histories.take(cell.items), model.family, estimate, draws.at(cell).T, drawn_by
                )
                plots[f"{title}: {cell.title or 'all carcasses'}."] = partial(draw, shown, level)
    return [(caption, draw, _PAIRED_SIZE) for caption, draw in plots.items()]


def _site_plots(result: Estimate, contents: Contents, level: float) -> tuple[list[Plot], list[Plot]]:
    groups = contents.tables().get("By group")
    if groups is None or len(groups) > _MOST_PLOTTED_GROUPS:
        months = (result.period[1] - result.period[0]).days // 28 + 2
        groups = result.table(level=level, period="month" if months <= _MOST_PLOTTED_GROUPS else "year")
    caption = f"Estimated deaths, with {percent(level)} intervals."
    of_trials = _trial_plots(result.run.parameters.values(), level)
    return [(caption, partial(draw_groups, groups, level), size_for(len(groups)))], of_trials


def _repeat_section(command: str | None, seed: Seed, replicates: int | None) -> Section:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "scipy", "pandas"))
    facts = {
        "Version": f"acmest {__version__}; Python {platform.python_version()}; {libraries}",
        "Command": command or "Written from Python, by acmest.write_report.",
        "Seed": "none needed" if seed is None else str(seed),
        "Replicates": f"{replicates or 0:,}",
    }
    return Section("To repeat this run", table=pd.DataFrame(facts.items(), columns=["item", "value"]))


def render(
    result: Estimate | SearchEstimate | TrialFit,
    contents: Contents,
    level: float,
    title: str | None,
    command: str | None,
) -> bytes:
    trials, drawn_area = None, False
    if isinstance(result, Estimate):
        plots, kind, trials = _site_plots(result, contents, level), "site", result.site.trials
        repeat, subject = _repeat_section(command, result.seed, result.replicates), result.site.name
        drawn_area = result.site.area_draws is not None
    elif isinstance(result, TrialFit):
        plots, kind, trials = ([], _trial_plots(result.parts, level)), "trials", result.fitter.trials
        repeat, title, subject = _repeat_section(command, result.seed, result.replicates), title or "Fitted trials", ""
    else:
        boot, plots, kind = result.bootstrap, _search_plots(result, level), "search"
        repeat = _repeat_section(command, boot.seed if boot else None, boot.replicates if boot else None)
        subject = f"{result.searches} searches" if result.searches else f"one {result.interval:g}-day search interval"
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("acmest.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["printable"] = printable
    page = environment.get_template("report.html.jinja").render(
        title=title or f"Mortality estimate: {subject}",
        contents=contents,
        result_images=[_image(plot) for plot in plots[0]],
        trial_images=[_image(plot) for plot in plots[1][:_MOST_TRIAL_PLOTS]],
        unplotted=max(len(plots[1]) - _MOST_TRIAL_PLOTS, 0),
        left_out=Section("", table=contents.provenance.left_out_table()),
        inputs=Section("", table=pd.DataFrame(contents.provenance.inputs, columns=["input", "SHA-256"])),
        repeat=repeat,
        kind=kind,
        separate=trials and not trials.integrated,
        published=trials and trials.published,
        drawn_area=drawn_area,
        posterior="Priors" in contents.tables() or "prior" in contents.tables().get("Parameters", ()),
        heterogeneity="heterogeneity" in list(contents.tables().get("Parameters", {}).get("parameter", ())),
    )
    return page.encode("utf-8", "backslashreplace")


def write_report(
    result: Estimate | SearchEstimate,
    path: FilePath,
    *,
    by: Names | None = None,
    period: Period | None = None,
    level: float = 0.9,
    title: str | None = None,
    command: str | None = None,
) -> None:
    """Write the HTML report of `estimate` or `estimate_search`. `by` and `period` split a site's total.

    `command` is shown as the way to repeat the run.
    """
    checks.instance_of("result", result, Estimate | SearchEstimate, "the result of estimate or estimate_search")
    level = checks.interval_level(level)
    contents = (
        site_contents(result, by, period, level) if isinstance(result, Estimate) else search_contents(result, level)
    )
    target = check_output(path, dict(contents.provenance.inputs))
    write_file(target, render(result, contents, level, title, command))
