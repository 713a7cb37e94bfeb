"""Any clean table, saved in any form, reads back the same; any bytes give a table or an InputError."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest import limits
from acmest.io.field.site.opening import site_from
from acmest.io.field.site.source import Source
from acmest.io.files import File
from acmest.records.settings import Settings
from tests.support import GENEST_NAMES, site_tables

DATES = [
    "%Y-%m-%d",
    "%m/%d/%Y",
    "%-m/%-d/%y",
    "%d.%m.%Y",
    "%-d/%-m/%Y",
    "%d-%b-%Y",
    "%B %-d, %Y",
    "%Y/%m/%d",
    "serial",
    "typed",
]
TIMES = ["%-H:%M", "%H:%M:%S", "%-I:%M %p", "%H:%M:%S %p", "fraction", "typed", "in date"]
FLAGS = [("TRUE", "FALSE"), ("T", "F"), ("1", "0"), ("1.0E+00", "0,0"), ("yes", "no"), ("Y", "N"), (True, False)]
forms = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from([",", ";", "\t", "xlsx"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "ending": st.sampled_from(["\n", "\r\n", "\r"]),
        "date": st.sampled_from(DATES),
        "time": st.sampled_from(TIMES),
        "flags": st.sampled_from(FLAGS),
        "never": st.sampled_from(["Inf", "INF", "NA", ""]),
        "case": st.sampled_from([str, str.upper, str.lower, lambda text: f" {text} "]),
        "titles": st.sampled_from([[], [["Señal Ridge, 2021"], []], [["Site", "Señal Ridge"], ["Date", "2021-10-01"]]]),
        "clutter": st.booleans(),
        "random": st.randoms(use_true_random=False),
    }
)


def strftime(value, pattern):
    for code in "mdHI":
        pattern = pattern.replace(f"%-{code}", str(int(value.strftime(f"%{code}"))))
    return value.strftime(pattern)


def cell(value, form):
    if isinstance(value, bool):
        return form["flags"][not value]
    if isinstance(value, float):
        text = form["never"] if np.isinf(value) else "NA" if np.isnan(value) else f"{value:g}"
        return text.replace(".", ",") if form["delimiter"] == ";" else text
    if isinstance(value, datetime.time):
        seconds = 3600 * value.hour + 60 * value.minute
        return (
            value
            if form["time"] == "typed"
            else seconds / 86400
            if form["time"] == "fraction"
            else strftime(value, form["time"])
        )
    if isinstance(value, datetime.datetime):
        serial = (value - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1)
        clock = " %H:%M" * (value.hour > 0)
        return (
            value
            if form["date"] == "typed"
            else serial
            if form["date"] == "serial"
            else strftime(value, form["date"] + clock)
        )
    return form["case"](value)


def save(name, columns, form):
    names = form["random"].sample(list(columns), len(columns))
    rows = [[cell(value, form) for value in row] for row in zip(*(columns[name] for name in names), strict=True)]
    form["random"].shuffle(rows)
    rows.insert(0, [form["case"](name) for name in names])
    if form["clutter"]:
        rows = [
            [number or "", *row, "", "Notes" if not number else 'near "the" road; déjà vu, twice']
            for number, row in enumerate(rows)
        ]
        rows[2:2] = [[], [""] * len(rows[0])]
    rows = form["titles"] + rows
    if form["delimiter"] == "xlsx":
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(content)
        return File(f"{name}.xlsx", content.getvalue())
    text = io.StringIO()
    csv.writer(text, delimiter=form["delimiter"], lineterminator=form["ending"]).writerows(rows)
    return File(f"{name}.csv", text.getvalue().encode(form["encoding"]))


def trial_file(table, form):
    stamps = [
        datetime.datetime.fromisoformat(f"{day} {time}") for day, time in zip(table["Date"], table["Time"], strict=True)
    ]
    columns = table.to_dict("list") | {
        "Date": stamps,
        "Event": [name[: 1 + 9 * form["clutter"]] for name in table["Event"]],
    }
    if form["time"] == "in date":
        del columns["Time"]
    else:
        columns |= {"Date": [stamp.replace(hour=0) for stamp in stamps], "Time": [stamp.time() for stamp in stamps]}
    return save("trial", columns, form)


@given(st.integers(0, 99), forms)
def test_a_trial_reads_back_the_same(seed, form):
    table = ac.simulate_trial(ac.Scenario(trial_carcasses=12, persistence=ac.Exponential(0.03)), seed)
    clean, saved = ac.read_trial(table), ac.read_trial(trial_file(table, form), "simulated")
    for part in ("removals", "searches", "visits"):
        assert getattr(saved, part).keys() == getattr(clean, part).keys()


@given(st.integers(0, 99), st.lists(forms, min_size=5, max_size=5))
def test_a_site_reads_back_the_same_with_each_table_in_its_own_form(seed, five_forms):
    tables, files = site_tables(seed=seed, trial=12), []
    for (role, table), form in zip(tables.items(), five_forms, strict=True):
        columns = table.to_dict("list")
        for name in columns:
            if "Date" in name:
                columns[name] = [datetime.datetime.fromisoformat(day) for day in columns[name]]
            elif name[0] in "st":
                columns[name] = [value if np.isnan(value) else bool(value) for value in columns[name]]
        files.append(save(GENEST_NAMES[role], columns, form))
    clean, saved = (
        ac.estimate(site, replicates=16, seed=1)
        for site in (ac.read_site(**tables), site_from(Source("site", files), Settings()))
    )
    np.testing.assert_array_equal(saved.draws, clean.draws)
    assert saved.point == pytest.approx(clean.point, rel=1e-12)


def damaged(content):
    edits = st.lists(
        st.tuples(
            st.integers(0, len(content)),
            st.integers(0, 12),
            st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n", b";", b"9999", b"-", b"NA"]),
        ),
        min_size=1,
        max_size=4,
    )

    def apply(chosen, content=content):
        for at, length, new in chosen:
            content = content[:at] + new + content[at + length :]
        return content

    return edits.map(apply)


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


CLEAN = (
    b"Date,Time,ID,Species,Event,Found\n3/14/2021,8:00 "
    b"AM,A,X,Place,T\n3/15/2021,12:00,A,X,Search,F\n3/16/2021,4:00 PM,A,X,Check,T\n"
)
SITE = {
    GENEST_NAMES[role]: table.to_csv(index=False).encode()
    for role, table in site_tables(2, [0, 7, 14], 3, trial=3).items()
}


@given(
    st.binary(max_size=200)
    | st.text(max_size=200).map(str.encode)
    | damaged(CLEAN)
    | damaged(workbook(csv.reader(io.StringIO(CLEAN.decode()))))
)
def test_any_bytes_give_a_trial_or_an_input_error(content):
    try:
        assert len(ac.read_trial(File("t.csv", content))) >= 1
    except ac.InputError as error:
        assert "t.csv" in str(error)


@given(st.sampled_from(sorted(SITE)).flatmap(lambda name: st.tuples(st.just(name), damaged(SITE[name]))))
def test_any_damage_gives_an_estimate_or_an_input_error(change):
    files = [File(f"{name}.csv", content) for name, content in (SITE | dict([change])).items()]
    try:
        assert np.isfinite(ac.estimate(site_from(Source("site", files), Settings()), replicates=8, seed=1).draws).all()
    except ac.InputError as error:
        assert ".csv" in str(error) or "table" in str(error)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (CLEAN.replace(b"X,Search", b'"X,Search'), "row 3.*quotation mark"),
        (CLEAN.replace(b"Search,F", b"Search,F,extra"), "row 3.*more cells"),
        (CLEAN.replace(b"Species", b"Found"), "two columns are named"),
        (
            workbook(
                [["Date", "ID", "Event", "Found"], ["2021-03-04", "A", "P", True], ["2021-03-05", "A", "C", "=1=1"]]
            ),
            "formula with no saved value",
        ),
    ],
)
def test_broken_files(content, message):
    with pytest.raises(ac.InputError, match=message):
        ac.read_trial(File("t.csv", content))


def test_limits_refuse_before_reading(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(ac.InputError, match="size in bytes.*limit"):
        ac.read_trial(tmp_path / "huge.csv")
    with pytest.raises(ac.InputError, match="rows.*limit"):
        ac.read_trial(File("t.csv", CLEAN + b"\n" * limits.ROWS))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (10**6 + 1))
    with pytest.raises(ac.InputError, match="unpacked size.*limit"):
        ac.read_trial(tmp_path / "packed.xlsx")
