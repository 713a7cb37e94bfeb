import re
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
import typer.main

import acmest as ac
from acmest.cli import app
from tests.support import FIXTURES, run, run_json, site_tables, write_site

PAPER = "shape=0.4695,rate=0.0809,a=1.0322,b=0.0706,bleed_through=0.9573"


def test_help_loads_nothing_heavy():
    code = (
        "import sys, acmest.cli as c; c.app(['fit', '--help'], standalone_mode=False); "
        "print({'numba', 'pandas', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("set()\n")


def test_demo_writes_templates_that_the_commands_read(tmp_path):
    shown = run("demo", "--write-trial", "t.xlsx", "--write-site", "site", cwd=tmp_path).stdout
    site = run_json("estimate", "site", cwd=tmp_path)
    assert f"True total: 400 deaths. Estimate: {site['point']:.0f}" in shown
    assert (site["model"], run_json("fit", "t.xlsx", cwd=tmp_path)["trial"]["carcasses"]) == ("ACME", 150)
    assert "already exists" in run("demo", "--write-trial", "t.xlsx", cwd=tmp_path, status=2).stderr


def test_fit_altamont(data, tmp_path):
    command = ("fit", data / "altamont" / "altamont.csv", "--species", "BHCO", "--interval", 7, "--count", 5)
    shown = run(*command, "--save", "f.json", "--report", "r.html", "--export", "t.xlsx", cwd=tmp_path).stdout
    result = run_json(*command)
    assert all(
        word in shown for word in ("104 carcasses", "bleed-through", "R*", "T0*", "50% low", "90% high", "Erickson")
    )
    assert result["model"]["persistence"] == {
        "family": "weibull",
        "shape": pytest.approx(0.499, abs=1e-4),
        "rate": pytest.approx(0.07628, abs=1e-4),
    }
    assert result["reduction_factor"]["total"]["low"] < result["reduction_factor"]["total"]["estimate"]
    assert (
        run_json("posterior", "f.json", "--interval", 7, "--count", 5, cwd=tmp_path)["mortality"] == result["mortality"]
    )
    large = ("posterior", "f.json", "--interval", 7, "--count", 500)
    mixed, known = (run_json(*large, flag, cwd=tmp_path)["mortality"][0] for flag in ("--mix", "--no-mix"))
    assert mixed["low90"] < known["low90"] < known["high90"] < mixed["high90"]
    assert {"Mortality", "Parameters", "Rows left out"} <= set(openpyxl.load_workbook(tmp_path / "t.xlsx").sheetnames)
    assert "--species BHCO" in (tmp_path / "r.html").read_text("utf-8")


def test_estimate_wind_rp(data, tmp_path):
    shown = run("estimate", data / "genest" / "wind_RP", "--by", "Size", "--export", tmp_path / "t.csv").stdout
    assert "An estimated 2,059 animals" in shown
    assert pd.read_csv(tmp_path / "t.csv")["found"].tolist() == [71, 6, 16, 7]


def test_posterior_from_given_values():
    rows = run_json("posterior", "--total", 0.2496, "--first", 0.174, "--count", "0:5")["mortality"]
    assert [row["high90"] for row in rows] == [5, 12, 18, 24, 30, 35]
    given = run_json("posterior", "-p", PAPER, "--interval", 7, "--count", "1,2")
    assert given["reduction_factor"]["total"]["estimate"] == pytest.approx(0.252796711071)


def test_absence():
    assert run_json("absence", "--detection", "125.077,901.55")["bound"] == 10
    years = run_json("absence", "--count", "1,2", "--detection", "10,30", "--detection", 0.5, "--weight", "3,1")
    assert years["bound"] == ac.absence_bound(*ac.combine_years([1, 2], [ac.Beta(10, 30), 0.5], [3, 1]))


def test_estimate_passes_its_options_on(tmp_path):
    tables = site_tables()
    tables["carcasses"] = (
        tables["carcasses"]
        .assign(Species="[red]\x1b[31m")
        .rename(columns={"DateFound": "When"})
        .assign(Other="2020-01-01")
    )
    folder = write_site(tmp_path, tables)
    options = (
        "--column",
        "date_found=When",
        "--fix",
        "bat:k=0.5",
        "--persistence-by",
        "Season",
        "--fraction-searched",
        0.5,
        "--megawatts",
        9,
        "--by",
        "Species",
    )
    expected = ac.estimate(
        ac.read_site(folder, columns={"date_found": "When"}),
        fixed={"k": {"bat": 0.5}},
        persistence_by="Season",
        fraction_searched=0.5,
        seed=1,
    )
    result = run_json("estimate", folder, *options, "--period", "2021-05-01")
    assert (result["high"], result["rates"][0]["point"], len(result["groups"])) == (
        expected.interval()[1],
        expected.point / 9,
        2,
    )
    assert "[red]\\x1b[31m" in run("estimate", folder, *options, "--compare").stdout


def test_schedule(tmp_path):
    weights = [1, 1, 1, 9.5, 9, 1, 1, 1]
    pd.DataFrame({"Day": range(8), "Weight": weights})[::-1].to_csv(tmp_path / "w.csv", sep=";", decimal=",")
    best = ac.optimize_schedule(ac.load_fit(FIXTURES / "fit-v1.json").model, 2, 8, weights, avoid=[5])
    command = ("schedule", FIXTURES / "fit-v1.json", "--searches", 2, "--arrivals", tmp_path / "w.csv", "--avoid", 5)
    assert run_json(*command)["search_days"] == best.search_days.tolist()
    (tmp_path / "w.csv").write_text("Day,Weight\n0,1\n2,-1\n")
    assert "row 3, column Weight" in run(*command, status=2).stderr


def test_batch_exits_non_zero_and_says_what_it_leaves_out(tmp_path):
    done = run("batch", FIXTURES / "site", "absent", "--progress", "--export", tmp_path / "t.xlsx", status=1)
    assert "The total leaves out: absent" in done.stdout
    assert "2/2" in done.stderr
    assert run_json("batch", "absent", status=1)["fleet"]["point"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "Cannot read absent.csv"),
        (["fit", "site/CO.csv"], "no column"),
        (["fit", "site/CO.csv", "--report", "site/CO.csv"], "is an input"),
        (["fit", "site/CO.csv", "--count", "five"], "not a number"),
        (["estimate", "site", "--export", "site/SS.csv"], "is an input"),
        (["estimate", "site", "--by", "Colour"], "Choose from"),
        (["estimate", "site", "--replicates", "2000000000"], "limit"),
        (["estimate", "site", "--level", "90"], "give 0.9"),
        (["posterior", "--count", "1"], "just one of"),
        (["absence", "--detection", "0"], "detection"),
        (["design", "fit-v1.json", "--intervals", "1:1e12"], "limit"),
        (["simulate", "study-v1.toml", "--export", "out.txt"], ".csv or .xlsx"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, message):
    assert message in run(*arguments, status=2, cwd=FIXTURES).stderr


@pytest.mark.parametrize("name", list(typer.main.get_command(app).commands))
def test_help_is_grouped_and_its_example_uses_real_flags(name):
    shown, command = run(name, "--help").stdout, typer.main.get_command(app).commands[name]
    flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
    assert set(re.findall(r"--[a-z-]+", re.search(rf"Example:\n  acmest {name} (.*)", shown)[1])) <= flags
    assert all(flag in shown for flag in flags)
    assert (re.findall(r"<.*?>|Options:", shown), "\nOutput:\n" in shown) == ([], True)


def test_the_frontier_is_shown_from_the_cheapest_up():
    arguments = ("design", FIXTURES / "fit-v1.json", "--intervals", "3,7,14", "--search-cost", 40)
    costs = sorted(each["cost"] for each in run_json(*arguments)["designs"] if each["frontier"])
    shown = [line.split()[-1] for line in run(*arguments).stdout.strip().splitlines()[-len(costs) :]]
    assert [float(cost.replace(",", "")) for cost in shown] == pytest.approx(costs, rel=1e-2)
