"""The report: one HTML file that needs nothing else, and prints."""

from __future__ import annotations

import base64
import platform
import threading
import warnings
from dataclasses import replace
from importlib import metadata
from typing import IO

import jinja2
import pandas as pd

from acmest import checks
from acmest.area.result import AreaFit
from acmest.counts.search import SearchEstimate
from acmest.display import Section, printable
from acmest.errors import InputError, warn
from acmest.fitting.results.trial_fit import TrialFit
from acmest.io.files import FilePath, check_output, page_name_warning, write_file, write_page
from acmest.io.stored.export import run_table
from acmest.permits.status import PermitStatus
from acmest.records.settings import Names, Period, Settings
from acmest.report.contents import Contents, area_contents, experiment_contents, search_contents, trials_contents
from acmest.report.design_contents import design_contents
from acmest.report.pages import Page, Plot, Result, page_of
from acmest.report.permit_contents import permit_contents
from acmest.report.site_contents import site_contents, treatments_contents
from acmest.report.style import PAIRED_SIZE, rendered
from acmest.site.result import Estimate
from acmest.site.treatments.result import TreatmentEffect

_turn = threading.RLock()


def _image(plot: Plot) -> dict[str, object]:
    svg = base64.b64encode(rendered(plot.draw, plot.size, "svg", plot.frame)).decode()
    return {"caption": printable(plot.caption), "svg": svg, "paired": plot.size == PAIRED_SIZE}


def _repeat_section(contents: Contents, command: str | None) -> Section:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "scipy", "pandas"))
    facts = dict(contents.run) | {
        "Command": command or "Written from Python, by acmest.write_report.",
        "Libraries": f"Python {platform.python_version()}; {libraries}",
    }
    table = run_table(facts)
    return Section("To repeat this run", table=table.assign(value=table["value"].map(str)))


def _filled(page: Page, contents: Contents, title: str | None, command: str | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("acmest.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"printable": printable, "image": _image}
    tables = contents.tables()
    return environment.get_template("report.html.jinja").render(
        title=title or page.title,
        page=page,
        contents=contents,
        left_out=Section("", table=contents.provenance.left_out_table()),
        inputs=Section("", table=pd.DataFrame(contents.provenance.inputs, columns=["input", "SHA-256"])),
        repeat=_repeat_section(contents, command),
        posterior="Priors" in tables or "prior" in tables.get("Parameters", ()),
        heterogeneity="heterogeneity" in list(tables.get("Parameters", {}).get("parameter", ())),
    )


def render(result: Result, contents: Contents, level: float, title: str | None, command: str | None) -> bytes:
    """Reports take turns, since the warning filters belong to the whole process."""
    with _turn, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, in its own fonts
        if isinstance(result, Estimate) and result.found:  # the table by species uses that column
            used = {(result.site.covariates.of_finds.source, result.site.species_column or "")}
            contents = replace(contents, provenance=contents.provenance.after_using(used))
        contents = contents.with_bare_names()
        return _filled(page_of(result, contents, level), contents, title, command).encode("utf-8", "backslashreplace")


def _contents(
    result: Result, by: Names | None, period: Period | None, projection: pd.DataFrame | None, level: float
) -> Contents:
    if (projection is not None and not isinstance(result, PermitStatus)) or (
        (by is not None or period is not None)
        and isinstance(result, AreaFit | PermitStatus | TrialFit | TreatmentEffect | pd.DataFrame)
    ):
        raise InputError(
            "by and period are for a site's estimate, and projection is for a permit. Leave the others out."
        )
    if isinstance(result, Estimate):
        return site_contents(result, by, period, level)
    if isinstance(result, TreatmentEffect):
        return treatments_contents(result, level)
    if isinstance(result, pd.DataFrame):
        if "frontier" in result and "turbines" in result.attrs:
            return design_contents(result)
        if "power" not in result or "design" not in result.attrs:
            raise InputError(
                "result must be an estimate, a fit, a permit's status, or a table from sweep_designs or "
                "simulate_experiment."
            )
        return experiment_contents(result)
    if isinstance(result, PermitStatus):
        return permit_contents(result, level, projection, [])
    if isinstance(result, TrialFit):
        return trials_contents(result, None, level, 7.0)
    return area_contents(result, level) if isinstance(result, AreaFit) else search_contents(result, level)


def write_report(
    result: Estimate | SearchEstimate | TrialFit | AreaFit | PermitStatus | TreatmentEffect | pd.DataFrame,
    path: FilePath | IO[bytes] | IO[str],
    *,
    by: Names | None = None,
    period: Period | None = None,
    level: float = 0.9,
    title: str | None = None,
    command: str | None = None,
    projection: pd.DataFrame | None = None,
    threshold: float | None = None,
    per: str | None = None,
) -> None:
    """Write a result's report, as one HTML file. For a PDF, print it from a browser.

    Args:
        result: An `Estimate`, a `SearchEstimate`, a `TrialFit`, an `AreaFit`, a `PermitStatus`, a `TreatmentEffect`,
            or the table from `sweep_designs` or `simulate_experiment`.
        path: The file to write, by its path or already open.
        by, period: A split of a site's total to add, as for `Estimate.table`.
        level: The intervals' probability.
        title: A title in place of the usual one.
        command: What to show as the way to repeat the run.
        projection: A permit's table from `project_permit`.
        threshold, per: A threshold to hold a site's deaths against, as for `Estimate.probability_above`.

    Example:
        >>> years = {"Year": [2021, 2022], "Found": [1, 3], "Ba": [24, 30], "Bb": [76, 70]}
        >>> ac.write_report(ac.permit_status(years, limit=30), "report.html")
    """
    checks.instance_of(
        "result", result, Result, "an estimate, a fit of separate trials or of area shares, or a permit's status"
    )
    if threshold is not None or per is not None:
        checks.instance_of("With a threshold, result", result, Estimate, "the result of estimate")
        assert isinstance(result, Estimate)
        result = replace(result, settings=result.settings.overridden_by(Settings(threshold=threshold, per=per)))
    with _turn, warnings.catch_warnings():
        contents = _contents(result, by, period, projection, checks.interval_level(level))
        if hasattr(path, "write"):
            write_page(path, render(result, contents, level, title, command))
            return
        target = check_output(path, dict(contents.provenance.inputs))
        warn(page_name_warning(target))
        write_file(target, render(result, contents, level, title, command))
