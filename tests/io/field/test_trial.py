import io

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from tests.support import events, histories


def read(text, **options):
    return ac.read_trial(pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False), **options)


def test_acmers_rules():
    trial = ac.read_trial(events("S1- C1- S3+ S4- C5+ S6- C7- S8- C9-"))
    assert (trial.removals.last_present[0], trial.removals.first_absent[0]) == pytest.approx((5 + 8 / 24, 7 + 8 / 24))
    ages, found = histories(trial)[0]
    assert ages == pytest.approx(np.array([1, 3, 4]) + 4 / 24)
    assert found.tolist() == [False, True, False]


def test_unblind_searches_show_only_presence():
    trial = ac.read_trial(events("S1- S2+ S3- S4+ C9-"), blind=False)
    assert histories(trial)[0][1].tolist() == [False, True]
    assert trial.removals.last_present[0] == pytest.approx(4 + 4 / 24)


def test_times_are_wall_clock_unless_a_zone_is_given():
    text = "Date,Time,ID,Event,Found\n2021-03-13,8:00,A,P,T\n2021-03-15,9:00,A,C,F\n"
    ages = [
        read(text, **options).removals.first_absent[0] * 24
        for options in ({}, {"tz": "America/Chicago"}, {"ignore_time": True})
    ]
    assert ages == pytest.approx([49, 48, 48])
    with pytest.raises(ac.InputError, match="row 1.*twice or never"):
        read(text.replace("15,9:00", "14,2:30"), tz="America/Chicago")
    with pytest.raises(ac.InputError, match="not a time zone"):
        read(text, tz="Altamont")


def test_typed_dataframes():
    stamps = pd.to_datetime(["2021-03-13 08:00", "2021-03-15 09:00"])
    frame = pd.DataFrame({"Date": stamps, "ID": 7, "Event": pd.Categorical(["Place", "Check"]), "Found": [1.0, 0.0]})
    assert ac.read_trial(frame).removals.first_absent[0] * 24 == pytest.approx(49)
    assert ac.read_trial(frame.assign(Date=stamps.tz_localize("America/Chicago")), tz="UTC").removals.first_absent[
        0
    ] * 24 == pytest.approx(48)
    assert ac.read_trial(frame.assign(Date=stamps.date, Time=stamps.time)).ids == ("7",)


def test_ids_and_species_stay_text(tmp_path):
    rows = "".join(
        f"2021-03-04,{name},NA,Place,TRUE\n2021-03-05,{name},NA,Check,TRUE\n" for name in ("007", "7", "1E5", "NA")
    )
    (tmp_path / "t.csv").write_text("Date,ID,Species,Event,Found\n" + rows)
    assert sorted(ac.read_trial(tmp_path / "t.csv", "NA").ids) == ["007", "1E5", "7", "NA"]


def test_selection():
    table = events("C1-", "C2-", "C3-", "C4-")
    table = table.assign(
        Species=np.repeat(["BHCO", "UNBA", "RTHA", "ZZZZ"], 2), Plot=np.repeat(["n", "n", "s", "s"], 2)
    )
    assert ac.read_trial(table, ["bhco ", "RTHA"]).species == ("BHCO", "RTHA")
    assert ac.read_trial(table, group="S", group_column="plot").species == ("RTHA", "ZZZZ")
    for group, code in (("bats", "UNBA"), ("small birds", "BHCO"), ("large", "RTHA")):
        with pytest.warns(ac.AcmestWarning, match="no built-in group.*ZZZZ"):
            assert ac.read_trial(table, group=group).species == ac.read_trial(table, group).species == (code,)
    with pytest.raises(ac.InputError, match="'GOEA'.*BHCO, RTHA, UNBA, ZZZZ"):
        ac.read_trial(table, "GOEA")


def test_altamont_reports_the_carcasses_never_placed(data):
    with pytest.warns(ac.AcmestWarning, match="21 carcasses"):
        trial = ac.read_trial(data / "altamont" / "altamont.csv")
    assert (len(trial), len(trial.left_out), len(ac.read_trial(data / "altamont" / "altamont.csv", group="bats"))) == (
        188,
        21,
        78,
    )


def test_contradictions_are_reported_together(tmp_path):
    rows = [
        "2021-03-04,A,Place,T",
        "2021-03-05,A,Place,T",
        "2021-03-01,A,Check,T",
        "2021-02-30,A,Check,T",
        "2021-03-06,A,Look,T",
        "2021-03-07,A,Check,maybe",
        "2021-03-08,,Check,T",
    ]
    (tmp_path / "t.csv").write_text("A title\n\nDate,ID,Event,Found\n" + "\n".join(rows))
    with pytest.raises(ac.InputError) as caught:
        ac.read_trial(tmp_path / "t.csv")
    places = {problem.split(":")[0].removeprefix(f"{tmp_path / 't.csv'}, ") for problem in caught.value.problems}
    assert places == {
        f"row {row}, column {name}"
        for row, name in zip(range(5, 11), ("ID", "Date", "Date", "Event", "Found", "ID"), strict=True)
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,ID,Event\n2021-03-04,A,P", "no column Found"),
        ("Date,ID,Event,Found\n2021-03-04,A,C,T", "no carcass is placed"),
        ("Date,ID,Event,Found", "no carcass is placed"),
        ("Date,Time,ID,Event,Found\n2021-03-04,8:00,A,P,T\n2021-03-05,,A,C,T", "row 1, column Time.*no time"),
        ("Date,Time,ID,Event,Found\n2021-03-04,8:00,A,P,T\n2021-03-04,8:00,A,C,F", "moment of its placement"),
        ("Date,Time,ID,Event,Found\n2021-03-04,16:00 AM,A,P,T", "no readable time"),
        ("Date,ID,Species,Event,Found\n2021-03-04,A,X,P,T\n2021-03-05,A,Y,C,T", "row 1, column Species"),
        ("Date,ID,Event,Found\n3/14/2021,A,P,T\n3/15/2021,A,C,T\n16/3/2021,A,C,T", "row 2, column Date.*month first"),
    ],
)
def test_faults(text, message):
    with pytest.raises(ac.InputError, match=message):
        read(text)


def test_dates_that_fit_both_orders_are_not_guessed():
    text = "Date,ID,Event,Found\n3/4/2021,A,P,T\n3/5/2021,A,C,F"
    with pytest.raises(ac.InputError, match="date_order="):
        read(text)
    assert [int(read(text, date_order=order).removals.first_absent[0]) for order in ("mdy", "dmy")] == [1, 30]
