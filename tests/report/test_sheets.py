"""A workbook opens on its main figures, and explains its other sheets."""

import io
import re

import openpyxl
import pandas as pd
import pytest

import acmest as ac
from tests.support import FIXTURES, distance_tables, invoke, site_tables, write_site, years_table

COMMANDS = [
    "estimate site --by Cover --turbines 4 --threshold 9 --arrivals fitted --formula p~Cover",
    "estimate site --inference bayes --species HOBA",
    "estimate experiment.xlsx --control control",
    "treatments experiment.xlsx --reduction 0.3",
    "fit trial.csv --count 5 --level 0.8",
    "fit trial.csv --level 0.5",
    "fit trial.csv --inference bayes --heterogeneity yes --kind upper",
    "fit trial.csv --formula l~1 --parametric",
    "fit site/SE.csv site/CP.csv",
    "fit site/SE.csv --published mean_days=5,3,8 --formula p~Cover --inference bayes",
    "estimate site --species GOEA --size bird --period week",
    "permit years.csv --limit 200 --project 9 --risk 0.1 --runs 200 --fit fit.json",
    "fit site/SE.csv site/CP.csv --count 3 --interval 7 --group bat",
    "area finds.csv plots.csv",
    "permit years.csv --limit 200 --project 9 --risk 0.1 --runs 200",
    "permit fleet.csv --limit 20",
    "design fit.json --min-detection 0.1 --budget 1e4",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_site(folder / "site", site_tables())
    experiment = ac.simulate_site(ac.Scenario(units=8, deaths=400), seed=1, reductions=[0.5], rotation=7)
    ac.export_tables(experiment, folder / "experiment.xlsx")
    finds, plots = distance_tables()
    fleet = pd.concat([years_table(Species="INBA"), years_table(Species="NLEB")])
    tables = {
        "trial": ac.simulate_trial(seed=1),
        "years": years_table(),
        "fleet": fleet,
        "finds": finds,
        "plots": plots,
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "fit.json").write_bytes((FIXTURES / "fit-v1.json").read_bytes())
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_it_opens_on_a_plain_summary_and_explains_every_sheet(command, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    invoke(*command.split(), "--export", tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert (book.active.title, book.sheetnames[:2], book.active.freeze_panes) == (
        "Summary",
        ["Summary", "Contents"],
        "A2",
    )
    headings = [cell.value for cell in book.active[1]]
    assert book.active.max_row > 1
    assert not [heading for heading in headings if re.fullmatch(r"[a-z_\d]+", heading)]
    assert sum("interval, " in heading for heading in headings) == 2
    for cell in book.active[1]:
        assert book.active.column_dimensions[cell.column_letter].width > max(map(len, cell.value.split()))
    guide = pd.read_excel(tmp_path / "t.xlsx", "Contents")
    assert guide["Sheet"].tolist() == [name for name in book.sheetnames if name != "Contents"]
    assert guide["What it holds"].str.endswith(".", na=False).all()


def test_a_sites_summary_is_the_reports_first_table(folder, tmp_path):
    printed = invoke("estimate", folder / "site", "--by", "Size", "--megawatts", 8, "--export", tmp_path / "t.xlsx")
    summary = pd.read_excel(tmp_path / "t.xlsx")
    rows = [*printed["groups"], printed]
    assert summary["Size class"].tolist() == ["bat", "bird", "All"]
    for heading, key in {"Estimated deaths (animals)": "point", "90% interval, high (animals)": "high"}.items():
        assert summary[heading].tolist() == pytest.approx([row[key] for row in rows])
    assert openpyxl.load_workbook(tmp_path / "t.xlsx").active.row_dimensions[1].height == 30
    assert summary["Deaths per MW (animals)"].iloc[-1] == pytest.approx(printed["point"] / 8)


def test_a_month_has_one_interval_in_all_sheets(folder, tmp_path):
    invoke("estimate", folder / "experiment.xlsx", "--by", "month", "--export", tmp_path / "t.xlsx")
    sheets = pd.read_excel(tmp_path / "t.xlsx", sheet_name=None)
    pd.testing.assert_frame_equal(sheets["By group"].iloc[:, 1:], sheets["Deaths by month"].iloc[:, 1:])


def test_a_workbook_of_results_in_a_sites_folder_is_not_taken_for_its_finds(tmp_path):
    folder = write_site(tmp_path / "site", site_tables())
    (folder / "CO.csv").rename(folder / "2021.csv")
    first = invoke("estimate", folder, "--export", folder / "results.xlsx")
    again = invoke("estimate", folder)
    assert (again["point"], again["warnings"]) == (first["point"], first["warnings"])


def test_a_report_can_go_to_an_open_file(boot, tmp_path):
    designs = ac.sweep_designs(boot, min_detection=0.2)
    ac.write_report(designs, tmp_path / "r.html", title="蝙蝠")
    ac.write_report(designs, as_bytes := io.BytesIO(), title="蝙蝠")
    assert as_bytes.getvalue() == (tmp_path / "r.html").read_bytes()
    with open(tmp_path / "text.html", "w", encoding="ascii") as opened:
        ac.write_report(designs, opened, title="蝙蝠")
    text = (tmp_path / "text.html").read_text()
    assert "&#34649;&#34656;" in text
    assert f"every {designs.query('cheapest')['interval'].item():g} days" in text
    with pytest.raises(ac.InputError, match="Open it for writing"):
        ac.write_report(designs, opened)
