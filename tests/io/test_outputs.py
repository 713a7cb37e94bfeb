import json
import os

import openpyxl
import pandas as pd
import pytest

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


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "out", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ac.InputError, match="No space"):
        write_file(tmp_path / "out", b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out", b"old")]
