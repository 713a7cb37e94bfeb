import json
import os

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.io.files import write_file
from tests.support import FIXTURES

HOSTILE = pd.DataFrame(
    {"=name": ["=1+1", "@SUM(1)", "-2+3", "<b>", "bell\x07", "ñ"], "value": [-1.5, 2, 3, 4, float("inf"), None]}
)


def test_a_saved_fit_comes_back_whole(tmp_path, fitted, boot):
    ac.save_fit(fitted, tmp_path / "fit.json", boot)
    saved = ac.load_fit(tmp_path / "fit.json")
    assert (saved.model, saved.bootstrap.model, saved.loglik, saved.trial) == (
        fitted.model,
        boot.model,
        fitted.loglik,
        fitted.trial.summary(),
    )
    assert (saved.bootstrap.seed, saved.bootstrap.carcasses, saved.bootstrap.failures) == (1, 100, 0)


def test_fit_format_1_still_opens():
    saved, raw = ac.load_fit(FIXTURES / "fit-v1.json"), json.loads((FIXTURES / "fit-v1.json").read_text())
    assert saved.model.persistence == ac.Weibull(
        raw["model"]["persistence"]["shape"], raw["model"]["persistence"]["rate"]
    )
    assert saved.bootstrap.model.bleed_through.tolist() == raw["bootstrap"]["model"]["bleed_through"]
    assert (saved.bootstrap.replicates, saved.trial["carcasses"]) == (20, 100)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "Upgrade"),
        ({"format": "other"}, "not in the acmest-fit format"),
        ({"model": {}}, "damaged"),
        ({"bootstrap": 3}, "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, change, message):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads((FIXTURES / "fit-v1.json").read_text()) | change))
    with pytest.raises(ac.InputError, match=message):
        ac.load_fit(tmp_path / "fit.json")


def test_text_stays_text_in_exports(tmp_path):
    ac.export_tables(HOSTILE, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text("utf-8-sig").splitlines()
    assert lines[:4] == ["'=name,value", "'=1+1,-1.5", "'@SUM(1),2.0", "'-2+3,3.0"]
    ac.export_tables({"a/b": HOSTILE, "second": HOSTILE}, tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx")["a b"]
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=1+1", "s"), (-1.5, "n")]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}


def test_an_input_is_never_written_over(tmp_path):
    ac.simulate_trial(seed=1).to_csv(tmp_path / "t.csv")
    before, fit = (tmp_path / "t.csv").read_bytes(), ac.fit(ac.read_trial(tmp_path / "t.csv"))
    (tmp_path / "link.html").symlink_to(tmp_path / "t.csv")
    with pytest.raises(ac.InputError, match="is an input"):
        ac.save_fit(fit, tmp_path / "t.csv")
    with pytest.raises(ac.InputError, match="is an input"):
        ac.write_report(ac.estimate_search(fit), tmp_path / "link.html")
    assert (tmp_path / "t.csv").read_bytes() == before


def test_a_saved_fit_should_not_be_named_as_another_format(tmp_path, fitted):
    with pytest.warns(ac.AcmestWarning, match="End it with .json"):
        ac.save_fit(fitted, tmp_path / "fit.XLSX")
    assert ac.load_fit(tmp_path / "fit.XLSX").model == fitted.model
    ac.save_fit(fitted, tmp_path / "cowbirds.2021")
    assert ac.load_fit(tmp_path / "cowbirds.2021").model.parameters == fitted.model.parameters


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "out", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ac.InputError, match="No space"):
        write_file(tmp_path / "out", b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out", b"old")]


@given(
    st.lists(
        st.text(st.characters(), max_size=40) | st.sampled_from(["History", "a" * 40, "A" * 41, "'"]),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    st.text(st.characters()),
)
def test_any_names_and_text_make_a_valid_workbook(tmp_path_factory, titles, text):
    path = tmp_path_factory.mktemp("book") / "t.xlsx"
    ac.export_tables(
        dict.fromkeys(
            titles, pd.DataFrame([["x" + text, 1]], columns=pd.Index(["x" + text, 2], dtype=object), dtype=object)
        ),
        path,
    )
    book = openpyxl.load_workbook(path)
    names = [name.casefold() for name in book.sheetnames]
    assert len(set(names)) == len(names) >= len(titles)
    assert all(
        0 < len(name.encode("utf-16-le")) <= 62 and name.casefold() != "history" and "'" not in name
        for name in book.sheetnames
    )
    assert not text.isprintable() or "_x" in text or book.worksheets[0]["A2"].value == "x" + text


def test_a_workbook_is_formatted_and_cuts_nothing(tmp_path):
    long, title = "ab🦇" * 15_000, "Deaths by species, season and turbine"
    table = pd.DataFrame({"point": [2059.4712, 0.04761], "note": [long, "x"]}, pd.Index([2021, 2022], name="year"))
    with pytest.warns(ac.AcmestWarning, match="The sheet Continued holds it"):
        ac.export_tables({title: table}, tmp_path / "t.xlsx")
    sheet, continued = openpyxl.load_workbook(tmp_path / "t.xlsx").worksheets
    assert [(cell.value, cell.number_format) for cell in (sheet["A2"], sheet["B2"], sheet["B3"])] == [
        (2021, "0"),
        (2059.4712, "#,##0"),
        (0.04761, "0.0000"),
    ]
    assert sheet.column_dimensions["C"].width > sheet.column_dimensions["B"].width > 8
    texts = [cell.value for cell in continued["C"][1:]]
    assert (texts[0], sheet["C2"].value + "".join(texts[1:])) == (title, long)
    with pytest.raises(ac.InputError, match="Columns of the sheet.*CSV"):
        ac.export_tables(pd.DataFrame([range(16_385)]), tmp_path / "t.xlsx")


def test_replacing_a_file_respects_its_permissions(tmp_path):
    (path := write_file(tmp_path / "out", b"old")).chmod(0o640)
    assert write_file(path, b"new").stat().st_mode & 0o777 == 0o640
    path.chmod(0o444)
    with pytest.raises(ac.InputError, match="read-only"):
        write_file(path, b"newer")
    assert path.read_bytes() == b"new"
