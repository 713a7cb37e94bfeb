"""R's data files give what the same tables give as frames."""

import gzip
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.io.files import File
from acmest.io.tables.sources import read_tables
from tests.support import FIXTURES, invoke

SAVED = FIXTURES / "r-data"
DAYS = ["2021-07-01", "2021-07-08", "2021-07-15", "2021-07-22", "2021-07-29"]
SITE = {
    "schedule": pd.DataFrame({"SearchDate": DAYS, "t1": 1, "t2": [1, 1, 0, 1, 1]}),
    "carcasses": pd.DataFrame(
        {"Turbine": ["t2", "t1", "t1"], "DateFound": [DAYS[1], DAYS[2], DAYS[4]], "Species": ["HOBA", "", "Grünfink"]}
    ),
    "efficiency": pd.DataFrame({"s1": [1, 0, 0, 0] * 5, "s2": [None, 1, 0, 0] * 5}),
    "persistence": pd.DataFrame({"LastPresent": [0, 1, 2, 4, 7] * 4, "FirstAbsent": [1, 2, 4, 7, np.inf] * 4}),
}


def by_species(*source, **tables):
    return ac.estimate(ac.read_site(*source, **tables), replicates=16, seed=1).table("Species")


def test_a_list_of_frames_is_a_site_alone_or_in_a_folder(tmp_path):
    shutil.copy(SAVED / "site.rda", tmp_path / "Saved.RData")
    for source in (SAVED / "site.rda", tmp_path):
        pd.testing.assert_frame_equal(by_species(source), by_species(**SITE))
    assert invoke("fit", SAVED / "site.rda", "--sheet", "CP", "--replicates", 8)["fits"][0]["carcasses"] == 20


def test_times_keep_their_own_clock_and_factors_their_labels():
    (table,) = read_tables(SAVED / "trial.rds", "trial")
    assert [cell[:16] for cell in table.columns["Date"][:2]] == ["2021-03-13 08:00", "2021-03-14 20:00"]
    assert sorted(ac.read_trial(SAVED / "trial.rds").ids) == ["12", "7"]


def test_without_the_extra_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ac.InputError, match=r"pip install '\.\[r\]'"):
        ac.read_trial(SAVED / "trial.rds")


@given(st.data())
def test_a_damaged_file_gives_tables_or_an_input_error(data):
    content = bytearray(gzip.decompress((SAVED / "trial.rds").read_bytes()))
    content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        tables = read_tables(File("trial.rds", bytes(content)), "trial")
    except ac.InputError as error:
        assert "trial.rds" in str(error)
    else:
        assert all(cells.size == len(table) for table in tables for cells in table.columns.values())
