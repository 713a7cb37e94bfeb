import numpy as np
import pandas as pd
import pytest

import acmest as ac
from tests.support import GENEST_NAMES, date, site_tables, write_site


@pytest.fixture
def tables():
    return site_tables()


def draws(*source, **given):
    return ac.estimate(ac.read_site(*source, **given), replicates=16, seed=1).draws.tolist()


def test_a_folder_a_workbook_and_single_tables_agree(tmp_path, tables):
    folder = write_site(tmp_path / "site", tables)
    (folder / "README.txt").write_text("Notes on the site.")
    with pd.ExcelWriter(tmp_path / "site.xlsx") as book:
        for number, table in enumerate(tables.values()):
            table.to_excel(book, sheet_name=f"Sheet{number}", index=False)
    paths = {role: folder / f"{GENEST_NAMES[role]}.csv" for role in tables}
    assert (
        draws(folder)
        == draws(tmp_path / "site.xlsx")
        == draws(**paths)
        == draws(**tables)
        == draws(tmp_path / "site.xlsx", area="Sheet2")
    )


def test_a_long_schedule_equals_a_wide_one(tables):
    tables["schedule"].loc[12, "t4"] = 0
    tables["carcasses"] = tables["carcasses"][tables["carcasses"]["DateFound"] != date(84)]
    long = tables["schedule"].melt(["SearchDate", "Season"], var_name="Turbine", value_name="Searched")
    for schedule in (
        long,
        long[long["Searched"] == 1].drop(columns="Searched").assign(Model=lambda t: t["Turbine"].str[1]),
    ):
        assert draws(**tables | {"schedule": schedule}) == draws(**tables)
    result = ac.estimate(ac.read_site(**tables | {"schedule": schedule}), replicates=16)
    assert len(result.table(["Model", "Season"])) == 8


@pytest.mark.parametrize("with_area", [True, False])
def test_season_flags_are_not_units(tables, with_area):
    tables["schedule"] = tables["schedule"].assign(
        Spring=lambda t: (t["Season"] == "spring") * 1, Peak=lambda t: t.index % 2
    )
    tables["carcasses"] = tables["carcasses"].query("Turbine != 't2'")
    site = ac.read_site(**tables | ({} if with_area else {"area": None}))
    assert site.schedule.units == ("t1", "t2", "t3", "t4")
    assert any("Spring, Peak are flags" in guess for guess in site.guesses)
    assert len(ac.estimate(site, replicates=16).table("Peak")) == 2


def test_guesses_are_shown_and_can_be_overridden(tables):
    expected = draws(**tables)
    tables["carcasses"] = tables["carcasses"].rename(columns={"Turbine": "Mast", "DateFound": "When", "Size": "Kind"})
    for role in ("persistence", "efficiency"):
        tables[role] = tables[role].rename(columns={"Size": "Kind"})
    assert draws(**tables) == expected
    assert any("unit is the column Mast" in guess for guess in ac.read_site(**tables).guesses)
    tables["carcasses"]["Entered"] = date(100)
    tables["persistence"] = tables["persistence"].rename(columns={"LastPresent": "From", "FirstAbsent": "To"})
    with pytest.raises(ac.InputError, match="columns=.*last_present"):
        ac.read_site(**tables)
    assert draws(**tables, columns={"date_found": "When", "last_present": "from", "first_absent": "To"}) == expected


def test_hours(tables):
    expected = draws(**tables)
    tables["persistence"][["LastPresent", "FirstAbsent"]] *= 24
    with pytest.warns(ac.AcmestWarning, match="look like hours"):
        ac.read_site(**tables)
    assert draws(**tables, persistence_unit="hours") == expected


def test_clearing_and_incidental_finds_are_listed_and_left_out(tables):
    found = tables["carcasses"]
    found.loc[0, "DateFound"], found.loc[1, ["DateFound", "Turbine"]] = date(0), [date(3), "office"]
    for marked in (
        found.assign(Incidental=found.index == 1),
        found.assign(Type=np.where(found.index == 1, "Incidental", "Search")),
    ):
        site = ac.read_site(**tables | {"carcasses": marked})
        assert site.left_out[["rows", "item"]].to_numpy().tolist() == [["1", "x1"], ["0", "x0"]]
        assert len(site.finds) == 22


@pytest.mark.parametrize(
    ("role", "row", "column", "value", "message"),
    [
        ("carcasses", 2, "DateFound", date(8), "CO.csv, row 4, column DateFound.*not searched"),
        ("carcasses", 2, "Turbine", "t9", "CO.csv, row 4, column Turbine: 't9' is not in"),
        ("carcasses", 2, "Size", "bats", "CO.csv, row 4, column Size.*Did you mean 'bat'"),
        ("persistence", 2, "Size", "batt", "CP.csv, row 4, column Size: 'batt' is not in .*SE.csv"),
        ("persistence", 2, "LastPresent", 99, "CP.csv, row 4, column FirstAbsent: absent at"),
        ("persistence", 2, "LastPresent", "soon", "CP.csv, row 4, column LastPresent: 'soon' is not a number"),
        ("efficiency", 2, "s1", 2, "SE.csv, row 4, column s1: '2' is not a yes or a no"),
        ("efficiency", 2, ["s1", "s2"], [1, 0], "SE.csv, row 4, column s2.*already found"),
        ("area", 2, "bat", 35, "DWP.csv, row 4, column bat.*at most 1"),
        ("area", 2, "bat", 0, "DWP.csv, row 4, column bat.*above 0"),
        ("area", 2, "Turbine", "t1", "(?s)DWP.csv, row 4, column Turbine.*no row for 't3'"),
        ("schedule", 2, "t1", "x", "SS.csv, row 4, column t1"),
        ("schedule", 2, "SearchDate", date(7), "SS.csv, row 4, column SearchDate.*earlier row"),
    ],
)
def test_cross_checks_name_the_row(tmp_path, tables, role, row, column, value, message):
    tables[role] = tables[role].astype(object)
    tables[role].loc[row, column] = value
    with pytest.raises(ac.InputError, match=message):
        ac.read_site(write_site(tmp_path, tables))


def test_faults_in_several_tables_come_together(tables):
    tables["area"] = tables["area"].drop(columns="bird")
    tables["persistence"].loc[0, "LastPresent"] = -1
    with pytest.raises(ac.InputError, match="(?s)(?=.*'bird' has no column)(?=.*cannot be negative)"):
        ac.read_site(**tables)


def test_a_missing_or_doubled_table(tmp_path, tables):
    folder = write_site(tmp_path, tables)
    (folder / "CO.csv").rename(folder / "CO_new.csv")
    tables["carcasses"].to_csv(folder / "CO_old.csv")
    with pytest.raises(ac.InputError, match="could each be the carcasses table"):
        ac.read_site(folder)
    assert len(ac.read_site(folder, carcasses="CO_new.csv").finds) == 24
    with pytest.raises(ac.InputError, match="no efficiency table"):
        ac.read_site(**tables | {"efficiency": None})


@pytest.mark.parametrize("role", ["schedule", "area", "persistence", "efficiency"])
def test_a_table_with_no_rows(tables, role):
    with pytest.raises(ac.InputError, match=f"{role} DataFrame.*no rows"):
        ac.read_site(**tables | {role: tables[role][:0]})


def test_a_thousands_mark_is_not_guessed(tables):
    tables["persistence"] = tables["persistence"].astype(object)
    tables["persistence"].loc[0, "FirstAbsent"] = "1,250"
    with pytest.raises(ac.InputError, match="decimals or thousands"):
        ac.read_site(**tables)
