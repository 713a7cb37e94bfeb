"""acmest demo"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.cli.fit import show_fit
from acmest.display import Section, percent
from acmest.errors import InputError


def _write_new(tables: dict[Path, Any]) -> None:
    """A template never replaces a file: it may have been filled in since."""
    if existing := [path for path in tables if path.exists()]:
        raise InputError(f"{existing[0]} already exists. Choose another name for the template.")
    for path, table in tables.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {path.parent}: {error.strerror}. Choose another place.") from None
        output.export(path, table)


def demo(
    write_trial: Annotated[
        Path | None, Option(help="Write the simulated trial to this .csv or .xlsx, as a template.")
    ] = None,
    write_site: Annotated[
        Path | None, Option(help="Write the simulated site's tables to this folder, as a template.")
    ] = None,
    seed: opt.Seed = 1,
    threads: opt.Threads = None,
) -> None:
    """Run a whole analysis on simulated data. Needs no files."""
    from acmest.report.contents import search_contents, site_contents

    scenario = ac.Scenario(trial_carcasses=150, units=20, deaths=400, area_share=0.7)
    tables = ac.simulate_site(scenario, seed)
    templates = {write_site / f"{role}.csv": table for role, table in tables.items()} if write_site else {}
    _write_new(templates | ({write_trial: tables["trial"]} if write_trial else {}))
    truth = ", ".join(f"{name} {value:g}" for name, value in scenario.model.parameters.items())
    output.show([Section("Demo", (f"All data here are simulated, from the parameters in Wolpert (2015): {truth}.",))])

    fitted = ac.fit(ac.read_trial(tables["trial"]))
    show_fit(
        search_contents(
            ac.estimate_search(
                fitted, 7, 5, bootstrap=ac.bootstrap(fitted, 1000, seed, threads=threads), threads=threads
            ),
            0.9,
        )
    )

    frames: dict[str, Any] = tables
    result = ac.estimate(ac.read_site(**frames), seed=seed, threads=threads)
    contents, (low, high) = site_contents(result, None, None, 0.9, compared=False), result.interval()
    verdict = (
        f"True total: {scenario.deaths} deaths. Estimate: "
        f"{result.point:.0f} ({percent(0.9)} interval {low:.0f} to {high:.0f})."
    )
    output.show([Section("A whole simulated site", (*contents.data.lines, *contents.results[0].lines, verdict))])
