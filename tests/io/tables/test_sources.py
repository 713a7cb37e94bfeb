"""Workbooks, text, folders and Python's objects: everything is used or listed."""

import datetime
import io
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt

import acmest as ac
from tests.support import GENEST_NAMES, PAPER, date, run, run_json, site_tables, write_site


def point(*source, **tables):
    return ac.estimate(ac.read_site(*source, **tables), replicates=8, seed=1).point


def sheets():
    """Rows of plain values, with each long run of one FirstAbsent together."""
    tables = site_tables()
    tables["persistence"] = tables["persistence"].sort_values("FirstAbsent")
    plain = {
        GENEST_NAMES[role]: table.replace(np.inf, "Inf").astype(object).where(table.notna(), None)
        for role, table in tables.items()
    }
    return {name: [list(table.columns), *table.to_numpy().tolist()] for name, table in plain.items()}


def write_xlsx(path, book, merged, hidden):
    saved = openpyxl.Workbook()
    for name, rows in book.items():
        sheet = saved.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
    if merged:
        saved["CP"].merge_cells("E2:E5")
    saved.save(path)


def write_xls(path, book, merged, hidden):
    saved = xlwt.Workbook()
    for name, rows in book.items():
        sheet = saved.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if merged and name == "CP" and c == 4 and 1 <= r <= 4:
                    sheet.write_merge(1, 4, 4, 4, value) if r == 1 else None
                elif value == "#N/A":
                    sheet.row(r).set_cell_error(c, 0x2A)
                elif isinstance(value, str) and value.startswith("2021-"):
                    sheet.write(r, c, datetime.date.fromisoformat(value), xlwt.easyxf(num_format_str="D-MMM-YY"))
                elif value is not None:
                    sheet.write(r, c, value)
    saved.save(path)


def write_ods(path, book, merged, hidden):
    def cell(name, r, c, value):
        if merged and name == "CP" and c == 4 and 1 < r <= 4:
            return "<table:covered-table-cell/>"
        span = ' table:number-rows-spanned="4"' if merged and (name, r, c) == ("CP", 1, 4) else ""
        typed = (
            f'office:value-type="float" office:value="{value}"'
            if isinstance(value, int | float)
            else 'office:value-type="string"'
        )
        typed += ' office:string-value=""' if value == "#N/A" else ""
        return (
            "<table:table-cell/>"
            if value is None
            else f"<table:table-cell {typed}{span}><text:p>{escape(str(value))}</text:p></table:table-cell>"
        )

    edge = '<table:table-cell table:number-columns-repeated="16000"/>'
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{"off" if name in hidden else "on"}">'
        + "".join(
            f"<table:table-row>{''.join(cell(name, r, c, v) for c, v in enumerate(row))}{edge}</table:table-row>"
            for r, row in enumerate(rows)
        )
        + f'<table:table-row table:number-rows-repeated="1048000">{edge}</table:table-row></table:table>'
        for name, rows in book.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    style = '<style:style style:name="off"><style:table-properties table:display="false"/></style:style>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f"<office:document-content {spaces}>{style}{tables}</office:document-content>")


@pytest.mark.parametrize(("suffix", "write"), [("xlsx", write_xlsx), ("xls", write_xls), ("ods", write_ods)])
def test_merged_ranges_hidden_sheets_and_error_values(tmp_path, suffix, write):
    book, path, expected = sheets(), tmp_path / f"site.{suffix}", point(**site_tables())
    book |= {"CO": book["CO"][:5], "2021 data": book["CO"]}
    write(path, book, merged=True, hidden={"CO"})
    assert point(path) == pytest.approx(expected)
    assert ac.read_site(path).unused.query("kind == 'sheet' and name == 'CO'")["reason"].item().startswith("hidden")
    book["CP"][7][4] = "#N/A"
    write(path, book, merged=False, hidden={"CO"})
    with pytest.raises(ac.InputError, match="sheet CP, row 8, column FirstAbsent: '#N/A' is a spreadsheet's error"):
        ac.read_site(path)


@pytest.mark.parametrize("saved", ["nothing", "zero", "the value"])
def test_formulas_need_a_real_saved_value(tmp_path, saved):
    book, path = sheets(), tmp_path / "site.xlsx"
    if saved == "nothing":
        book["CP"] = [[*book["CP"][0], '="note"'], *([*row[:3], f"={row[3]}+0", row[4]] for row in book["CP"][1:])]
        write_xlsx(path, book, False, ())
    else:
        with xlsxwriter.Workbook(path) as workbook:
            for name, rows in book.items():
                sheet = workbook.add_worksheet(name)
                for r, row in enumerate(rows):
                    sheet.write_row(r, 0, row)
                    if name == "CP" and r:
                        sheet.write_formula(r, 3, f"={row[3]}+0", value=row[3] if saved == "the value" else 0)
    if saved == "the value":
        assert point(path) == pytest.approx(point(**site_tables()))
    else:
        with pytest.raises(ac.InputError, match="row 2-81, column LastPresent.*no saved value"):
            ac.read_site(path)


@pytest.mark.parametrize(
    "options", [{"index": False, "quoting": 2}, {"index_label": False}, {"index": False, "decimal": ","}]
)
def test_space_separated_text(tmp_path, options):
    tables = site_tables()
    folder = write_site(tmp_path, {role: table for role, table in tables.items() if role != "area"})
    tables["area"].to_csv(folder / "DWP.txt", sep=" ", **options)
    assert point(folder) == point(**tables)
    (folder / "DWP.txt").write_text("Turbine  bat  bird\n t1  0.5  0.6\n t2  0.6\n t3  0.5  0.6\n t4  0.5  0.6\n")
    with pytest.raises(ac.InputError, match="row 3: there are fewer cells"):
        ac.read_site(folder)


@pytest.mark.parametrize("stray", [b"\xe9", b"\x81", b"\x00"])
def test_a_stray_byte_spoils_only_its_own_cell(tmp_path, stray):
    tables = site_tables()
    tables["carcasses"] = tables["carcasses"].assign(Species="Émeu", Notes=["@"] + [""] * 23)
    path = write_site(tmp_path, tables) / "CO.csv"
    path.write_bytes(path.read_bytes().replace(b"@", stray))
    with pytest.warns(ac.AcmestWarning, match="CO.csv, row 2: a byte"):
        site = ac.read_site(tmp_path)
    assert ac.estimate(site, replicates=8).table("Species")["Species"].tolist() == ["Émeu"]


def test_everything_unused_is_listed_in_the_terminal_the_json_and_the_report(tmp_path):
    tables = site_tables()
    tables["carcasses"]["Weather"] = "dry"
    folder = write_site(tmp_path / "site", tables)
    (folder / "map.pdf").write_bytes(b"%PDF")
    (folder / "photos").mkdir()
    (folder / "crew.csv").write_text("Name,Phone\nA,1\n")
    (folder / "DWP.csv").write_text("Shares of 2021\n" + tables["area"].to_csv(index=False) + "Total,2.5,2.5\n")
    shown = " ".join(run("estimate", folder, "--by", "Species", "--report", tmp_path / "r.html").stdout.split())
    printed, page = run_json("estimate", folder, "--by", "Species"), (tmp_path / "r.html").read_text("utf-8")
    names = {each["name"] for each in printed["unused"]}
    assert names == {"map.pdf", "photos", "crew.csv", "Weather", "Season", "Cover", "row 1"}
    for name in [*names, "a total or a mean"]:
        assert name in shown.partition("Not used")[2] and name in page.partition("<h2>Not used")[2]
    assert "Weather" in run_json("batch", folder)["sites"][0]["unused"]


def test_an_unused_file_that_could_change_the_answer(tmp_path):
    tables = site_tables()
    folder = write_site(tmp_path, tables)
    tables["carcasses"].to_csv(folder / "late.csv", index=False)
    with pytest.warns(ac.AcmestWarning, match="late.csv is not used, though it looks like a carcasses table"):
        ac.read_site(folder)
    assert ac.read_site(folder, carcasses="CO.csv").warnings == ()
    (folder / "DWP.csv").rename(folder / "DWP.numbers")
    with pytest.raises(ac.InputError, match="DWP.numbers is named as the area table"):
        ac.read_site(folder)


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        lambda table: pl.from_pandas(table).lazy(),
        pa.Table.from_pandas,
        lambda table: table.to_dict("list"),
        lambda table: io.StringIO(table.to_csv(index=False)),
        lambda table: io.BytesIO(table.to_csv(index=False).encode("utf-16")),
    ],
)
def test_pythons_own_tables(convert):
    tables = site_tables()
    assert point(**{role: convert(table) for role, table in tables.items()}) == point(**tables)
    assert point({GENEST_NAMES[role]: convert(table) for role, table in tables.items()}) == point(**tables)
    trial = ac.simulate_trial(seed=1)
    assert ac.read_trial(convert(trial)).summary() == ac.read_trial({"events": trial}).summary()


def test_an_open_workbook(tmp_path):
    write_xlsx(tmp_path / "site.xlsx", sheets(), False, ())
    with (tmp_path / "site.xlsx").open("rb") as opened:
        assert point(opened) == pytest.approx(point(**site_tables()))
        with pytest.raises(ac.InputError, match="already been read"):
            ac.read_site(opened)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        pd.to_datetime,
        lambda days: np.array(days, "datetime64[D]"),
        lambda days: [*map(datetime.date.fromisoformat, days)],
    ],
)
def test_search_days_may_be_dates(convert):
    days = convert([date(day) for day in (0, 7, 10, 24)])
    assert ac.detection_probability(PAPER, days) == ac.detection_probability(PAPER, [0, 7, 10, 24])
    assert ac.search_factors(PAPER, days).day.tolist() == [7, 10, 24]


@pytest.mark.parametrize(
    "call",
    [
        lambda masked: ac.reduction_factor(PAPER, masked),
        lambda masked: ac.detection_probability(PAPER, masked),
        lambda masked: ac.Weibull(masked, 1),
        lambda masked: ac.rate_posterior(masked, 0.3, 7),
        lambda masked: ac.combine_years(masked, [0.5] * 3),
    ],
)
def test_a_masked_array_is_not_unmasked(call):
    with pytest.raises(ac.InputError, match="masked"):
        call(np.ma.array([1, 2, 3], mask=[0, 1, 0]))


def test_check_lists_every_problem_with_the_guesses_and_estimates_nothing(tmp_path):
    tables = site_tables()
    sound = run_json("check", write_site(tmp_path / "sound", tables))
    assert (sound["kind"], sound["problems"], "point" in sound) == ("site", [], False)
    tables["persistence"] = tables["persistence"].rename(columns={"FirstAbsent": "To"})
    tables["efficiency"]["s1"], tables["carcasses"]["Stueck"], tables["area"]["bat"] = "perhaps", np.arange(24) % 3, 0
    printed = run_json("check", write_site(tmp_path / "faulty", tables), status=2)
    assert sorted(problem.split(".csv")[0].rpartition("/")[2] for problem in printed["problems"]) == [
        "CO",
        "CP",
        "DWP",
        "SE",
    ]
    assert any("--ignore-column Stueck" in problem for problem in printed["problems"])
    assert printed["guesses"] and "Cover" in {each["name"] for each in printed["unused"]}
    assert "4 problems" in run("check", tmp_path / "faulty", status=2).stdout
    ac.simulate_trial(seed=1).to_csv(tmp_path / "trial.csv")
    for paths in (["trial.csv"], ["sound/CP.csv"], ["sound/SE.csv", "sound/CP.csv"]):
        assert run_json("check", *paths, cwd=tmp_path)["kind"] == "trial"


def test_demo_writes_separate_trials_as_files_or_a_workbook(tmp_path):
    shown = [run("demo", "--separate", "--write-site", name, cwd=tmp_path).stdout for name in ("site", "site.xlsx")]
    files, book = (run_json("estimate", name, "--by", "Size", cwd=tmp_path) for name in ("site", "site.xlsx"))
    assert (files["groups"], files["warnings"], len(files["groups"])) == (book["groups"], [], 2)
    assert files["low"] < 400 < files["high"]
    assert f"Estimate: {files['point']:.0f} " in shown[0]
    assert run_json("check", "site.xlsx", cwd=tmp_path)["kind"] == "site"


@pytest.mark.parametrize("flags", [[], ["--separate"]])
def test_demo_writes_plots_in_place_of_area_shares(tmp_path, flags):
    run("demo", "--plots", *flags, "--write-site", "site", cwd=tmp_path)
    result = ac.estimate(ac.read_site(tmp_path / "site"), seed=1)
    shares = result.area.table().groupby("unit")["share"].mean()
    assert shares["T1"] > 0.85 and 0.05 < shares.min() < 0.3
    assert result.interval(0.99)[0] < 400 < result.interval(0.99)[1]
