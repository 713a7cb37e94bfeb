"""acmest demo"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import acmest as ac
from acmest.cli import options as opt, output
from acmest.display import Section, percent
from acmest.errors import InputError
from acmest.io.files import make_folder

if TYPE_CHECKING:
    import pandas as pd


def _write_new(tables: "dict[Path, pd.DataFrame | dict[str, pd.DataFrame]]") -> None:
    """A template never replaces a file: it may have been filled in since."""
    if existing := [path for path in tables if path.exists()]:
        raise InputError(f"{existing[0]} already exists. Choose another name for the template.")
    for path, table in tables.items():
        make_folder(path.parent)
        output.export(path, table)


def _separate(scenario: "ac.Scenario", birds_share: float) -> "ac.Scenario":
    """Three deaths in four are of bats, which go sooner and are harder to see than birds."""
    bats = {"share": 3, "proficiency": ac.SearchDecay(0.45, 0.7)}
    birds = {"persistence": ac.Weibull(0.8, 0.05), "proficiency": ac.SearchDecay(0.75, 0.7), "area_share": birds_share}
    birds["mean_distance"] = 42
    changes: dict[str, Any] = {"bleed_through": 1.0, "trial_carcasses": 100, "trial_days": 35, "jitter": 0}
    return replace(scenario, trial="separate", sizes={"bat": bats, "bird": birds}, **changes)


def _site(scenario: "ac.Scenario", separate: bool, plots: bool, seed: int) -> "dict[str, pd.DataFrame]":
    if plots:
        scenario = replace(scenario, area_share=1.0, full_plots=scenario.units // 2)
    return ac.simulate_site(_separate(scenario, 1.0 if plots else 0.5) if separate else scenario, seed)


def demo(
    write_trial: Annotated[
        Path | None, Option(help="Write the simulated trial to this .csv or .xlsx, as a template.")
    ] = None,
    write_site: Annotated[
        Path | None, Option(help="Write the simulated site's tables to this folder or .xlsx workbook, as a template.")
    ] = None,
    separate: Annotated[
        bool,
        Option("--separate", help="Give the site separate efficiency and persistence trials, and two size classes."),
    ] = False,
    plots: Annotated[
        bool, Option("--plots", help="Give the site plots and carcass distances, in place of area shares.")
    ] = False,
    seed: opt.Seed = 1,
    threads: opt.Threads = None,
) -> None:
    """Run a whole analysis on simulated data. Needs no files."""
    scenario = ac.Scenario(trial_carcasses=150, units=20, deaths=400, area_share=0.7)
    tables = ac.simulate_site(scenario, seed)
    site = _site(scenario, separate, plots, seed) if separate or plots else tables
    templates: dict[Path, pd.DataFrame | dict[str, pd.DataFrame]] = (
        {write_trial: tables["trial"]} if write_trial else {}
    )
    if write_site and write_site.suffix.lower() == ".xlsx":
        templates[write_site] = site
    elif write_site:
        templates |= {write_site / f"{role}.csv": table for role, table in site.items()}
    _write_new(templates)
    result = ac.estimate(ac.read_site(**site), seed=seed, threads=threads)
    low, high = result.interval()
    about = "All data here are simulated, so the true number of deaths is known."
    verdict = (
        f"True total: {scenario.deaths} deaths. Estimate: "
        f"{result.point:.0f} ({percent(0.9)} interval {low:.0f} to {high:.0f})."
    )
    onward = "To see the tables behind it, run `acmest demo --write-site site`, and then `acmest estimate site`."
    output.show(
        [
            Section("Demo", (about, *result.site.sections()[0].lines)),
            result.summary_section(0.9),
            Section("Against the truth", (verdict, *([] if templates else [onward]))),
        ]
    )
