"""What a program can rely on, as a set of facts. `python -m tests.release.surface` prints those of this version."""

import contextlib
import inspect
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import typer

import acmest as ac
from acmest.cli import app
from tests.support import FIXTURES, PAPER, distance_tables, invoke, site_tables, write_site, years_table

MADE_BY_FUNCTIONS = {"Bootstrap", "Estimate", "Fit", "Posterior", "SearchEstimate", "Site", "Trial", "TrialFit"}
MADE_BY_FUNCTIONS |= {"AreaFit", "PermitPlan", "PermitStatus", "Years"}
DOCUMENTED = {  # these two also hold private records
    "Site": ("name", "sizes", "guesses", "left_out", "unused", "warnings"),
    "Trial": ("ids", "species", "summary", "guesses", "left_out", "warnings"),
}


def arguments(owner, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is not parameter.VAR_KEYWORD:
            yield f"argument {owner}({parameter.name}=)"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"position {owner}({parameter.name}) {place}"
        if parameter.default is not parameter.empty:
            yield f"optional {owner}({parameter.name})"


def names():
    for name in ac.__all__:
        yield f"name {name}"
        value = getattr(ac, name)
        if callable(value) and name not in MADE_BY_FUNCTIONS | {"AcmestWarning"}:
            yield from arguments(name, value)


def results():
    fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
    boot, site = ac.bootstrap(fit, 20, 1), ac.read_site(**site_tables())
    return {
        **{family.name: family for family in (ac.Exponential(1), ac.LogNormal(1, 1), ac.LogLogistic(1, 1))},
        **{family.name: family for family in (PAPER.persistence, PAPER.proficiency)},
        **{family.name: family for family in (ac.Logistic(1, 1), ac.SearchDecay(1, 1))},
        "Model": PAPER,
        "reduction_factor": ac.reduction_factor(PAPER, 7),
        "search_factors": ac.search_factors(PAPER, [0, 7], [1]),
        "Trial": fit.trial,
        "Fit": fit,
        "Bootstrap": boot,
        "load_fit": ac.load_fit(FIXTURES / "fit-v1.json"),
        "SearchEstimate": ac.estimate_search(fit, 7, 5, bootstrap=boot),
        "Posterior": ac.mortality_posterior(1, 0.3, 0.2),
        "rate_posterior": ac.rate_posterior([1], 0.3, 7),
        "Gamma": ac.Gamma(1, 1),
        "Beta": ac.Beta(1, 1),
        "Site": site,
        "Estimate": ac.estimate(site, replicates=16, seed=1, turbines=4, megawatts=8, years=1),
        "Scenario": ac.Scenario(),
        "optimize_schedule": ac.optimize_schedule(PAPER, 2, 9),
        "TrialFit": ac.fit_persistence(site_tables()["persistence"], replicates=16, seed=1),
        "AreaFit": ac.fit_area(*distance_tables(), "gamma", 16, 1),
        "Years": ac.read_years(years_table()),
        "PermitStatus": ac.permit_status(years_table(), 60, annual_rate=4),
        "PermitPlan": ac.plan_permit(years_table(), 900, runs=200, seed=1),
        "InputError": ac.InputError("message"),
    }


def columns(owner, table):
    if isinstance(table, pd.DataFrame):
        yield from (f"column {owner}: {name}" for name in table)
        yield from (f"attrs {owner}: {key}" for key in table.attrs)


def attributes(made):
    for owner, result in made.items():
        for name in DOCUMENTED.get(owner) or dir(result):
            if name.startswith("_") or hasattr(ValueError, name):
                continue
            yield f"attribute {owner}.{name}"
            value = getattr(result, name)
            if inspect.ismethod(value):
                yield from arguments(f"{owner}.{name}", value)
                signature = inspect.signature(value)
                if signature.return_annotation in (pd.DataFrame, "pd.DataFrame"):
                    value = value(made["Bootstrap"]) if "bootstrap" in signature.parameters else value()
            yield from columns(f"{owner}.{name}", value)


def tables(made):
    aims = {"min_detection": 0.1, "budget": 1e4}
    yield from columns("compare_estimators", ac.compare_estimators(made["Fit"], 7))
    yield from columns("Estimate.table(by)", made["Estimate"].table(["size", "month"]))
    yield from columns("Estimate.table(period)", made["Estimate"].table("unit", period="week"))
    yield from columns("sweep_designs", ac.sweep_designs(made["Bootstrap"], **aims))
    yield from columns("simulate", ac.simulate(ac.Scenario(), 2, replicates=8, seed=1))
    yield from columns("estimate_many", ac.estimate_many([made["Site"]], 8, 1))
    yield from columns("project_permit", ac.project_permit(years_table(), 60, runs=100, seed=1))
    yield from columns("simulate_permit", ac.simulate_permit([1], 0.3, 60, runs=100, seed=1))
    yield from columns("simulate_trial", ac.simulate_trial(seed=1))
    for role, table in ac.simulate_site(seed=1).items():
        yield from columns(f"simulate_site[{role}]", table)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"flag {name} {flag}" for flag in spellings if flag.startswith("-"))


def keys(path, value):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"key {path}.{key}"
            yield from keys(f"{path}.{key}", each)
    elif isinstance(value, list):
        for each in value:
            yield from keys(f"{path}[]", each)


def outputs(folder):
    site, saved = site_tables(), FIXTURES / "fit-v1.json"
    site["carcasses"]["Incidental"] = site["carcasses"].index == 0
    write_site(folder / "site", site)
    ac.simulate_trial(seed=1).to_csv(folder / "trial.csv", index=False)
    years_table().to_csv(folder / "years.csv", index=False)
    for name, table in zip(("finds.csv", "plots.csv"), distance_tables(), strict=True):
        table.to_csv(folder / name, index=False)
    for command, *rest in [
        ("check", "site"),
        ("fit", "site/SE.csv", "site/CP.csv", "--replicates", 16, "--export", "trials.xlsx"),
        ("area", "finds.csv", "plots.csv", "--replicates", 16, "--export", "area.xlsx"),
        (
            "permit",
            "years.csv",
            "--limit",
            200,
            "--project",
            9,
            "--risk",
            0.1,
            "--runs",
            200,
            "--export",
            "permit.xlsx",
        ),
        ("triggers", "--true-rate", 1, "--detection", 0.3, "--limit", 60, "--runs", 100),
        ("fit", "trial.csv", "--count", 5, "--replicates", 20, "--export", "fit.xlsx"),
        ("posterior", saved, "--interval", 7),
        ("estimate", "site", "--by", "Size", "--turbines", 4, "--replicates", 16, "--export", "estimate.xlsx"),
        ("absence", "--detection", "10,30"),
        ("simulate", FIXTURES / "study-v1.toml", "--runs", 2),
        ("design", saved, "--min-detection", 0.1, "--budget", 1e4),
        ("schedule", saved, "--searches", 2, "--span", 9),
        ("batch", "site", "--replicates", 16, "--export", "batch.xlsx"),
    ]:
        with contextlib.chdir(folder):
            printed = invoke(command, *rest)
        yield f"format {printed['format']} {printed['version']}"
        yield from keys(command, printed)
    for book in sorted(folder.glob("*.xlsx")):
        for sheet, table in pd.read_excel(book, sheet_name=None, engine="openpyxl").items():
            yield from columns(f"{book.name}[{sheet}]", table)


def surface():
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", ac.AcmestWarning)
        made = results()
        return {*names(), *attributes(made), *tables(made), *flags(), *outputs(Path(folder))}


if __name__ == "__main__":
    sys.stdout.writelines(f"{fact}\n" for fact in sorted(surface()))
