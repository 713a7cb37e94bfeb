"""Inputs and commands that a release accepted and read rightly. Each may bring a warning now, but no refusal.

A case belongs here only if this file passes with that release's source first on the path.
"""

import shutil

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from tests.support import (
    FIXTURES,
    date,
    distance_tables,
    invoke,
    long_schedule,
    site_tables,
    write_site,
    years_table,
)

pytestmark = pytest.mark.filterwarnings("ignore::acmest.AcmestWarning")


def labelled(role, **columns):
    return lambda site: {
        role: site[role].assign(**{name: np.resize(v, len(site[role])) for name, v in columns.items()})
    }


SITES = {
    "0.1.0 numbered strips": labelled("carcasses", Bay=[14, 9, 22, 14, 31, 7]),
    "0.1.0 numbered rows of panels": labelled("carcasses", Row=[3, 1, 2, 5, 4, 2, 6], Array=[12, 40, 7]),
    "0.1.0 a numbered sector": labelled("carcasses", Octant=[1, 2, 3, 4, 5, 6, 7, 8]),
    "0.1.0 measurements": labelled("carcasses", Distance=[12, 3, 40, 0, 0, 0], Forearm=[41, 52, 39]),
    "0.1.0 coordinates": labelled("carcasses", X=[-12.5, 30.1, 4], Y=[7.5, -21, 9]),
    "0.1.0 alike codes": labelled("carcasses", Species=["LABO", "LANO", "LABO", "LACI", "LABO", "LAOB"]),
    "0.1.0 labels of searches": labelled("schedule", Crew=["A", "B"], Wind=[3, 9, 4]),
    "0.1.0 labels of trials": labelled("persistence", Station=["S1", "S2"], Weight=[11, 25, 14]),
    "0.1.0 long schedule": lambda site: {"schedule": long_schedule(site["schedule"])},
    "0.1.0 other headings": lambda site: {
        "carcasses": site["carcasses"].rename(columns={"Turbine": "Mast", "DateFound": "When"}),
        "area": site["area"].rename(columns={"Turbine": "Mast"}),
        "columns": {"unit": "Mast", "date_found": "When"},
    },
    "0.2.0 a count of ones": labelled("carcasses", Count=[1]),
    "0.2.0 an ID that no table has": lambda site: {"columns": {"id": "Band"}},
    "0.2.0 a class of ground with no plots": lambda site: {"columns": {"ground": "Cover", "distance": "Far"}},
    "0.2.0 an ignored count": lambda site: labelled("carcasses", N=[1, 2])(site) | {"ignore_columns": "N"},
    "0.2.0 a missing code": lambda site: {"efficiency": site["efficiency"].fillna(-999), "missing": -999},
    "0.2.0 a row of totals": lambda site: {
        "carcasses": pd.concat([site["carcasses"], pd.DataFrame({"carcID": ["Total"], "Turbine": [24]})])
    },
}


def point(**tables):
    return ac.estimate(ac.read_site(**tables), replicates=8, seed=1).point


@pytest.mark.parametrize("name", SITES)
def test_sites(name):
    site = site_tables()
    assert point(**site | SITES[name](site)) == pytest.approx(point(**site))


def test_real_counts_are_not_taken_for_a_tally_as_in_0_2_0():
    site = site_tables()
    counts = np.resize([1, 1, 2, 1, 3, 1, 1, 2], 24)
    for table in (site["carcasses"].assign(Count=counts), site["carcasses"].assign(Count=counts).sort_values("Count")):
        assert ac.estimate(ac.read_site(**site | {"carcasses": table}), replicates=8).found == counts.sum()


def test_checks_at_which_most_carcasses_are_gone_at_once_as_in_0_2_0():
    last_days = [1] * 30 + [2, 2, 3, 5]
    rows = [(f"c{i}", day, day < last) for i, last in enumerate(last_days) for day in range(1, last + 1)]
    checks = ac.fit_persistence(pd.DataFrame(rows, columns=["ID", "Day", "Present"]))
    spans = pd.DataFrame({"LastPresent": np.subtract(last_days, 1), "FirstAbsent": last_days})
    assert checks.loglik == pytest.approx(ac.fit_persistence(spans).loglik)


YEARS = {
    "numbered periods": years_table(Year=[1, 2, 3, 4], duration=1),
    "seasons across two years": years_table(Year=["2018-2019", "2019-2020", "2020-2021", "2021-2022"]),
    "rising counts": years_table(Found=[0, 1, 2, 3]),
    "a count that is the sum of the others": years_table(Found=[1, 1, 1, 3]),
    "one species": years_table(Species="INBA", Facility="Elk Ridge"),
}


@pytest.mark.parametrize("name", YEARS)
def test_years_as_in_0_2_0(name):
    assert ac.permit_status(YEARS[name], 60).bound == ac.permit_status(years_table(), 60).bound


@pytest.mark.parametrize("area", [20106, 216_400])
def test_a_plots_area_in_square_metres_or_feet_as_in_0_2_0(area):
    finds, plots = distance_tables()
    shares = [ac.fit_area(finds, each, "gamma", 8, 1).table() for each in (plots, plots.assign(Area=area))]
    pd.testing.assert_frame_equal(*shares)


COMMANDS = {
    "0.1.0 report with no ending": "estimate site --replicates 8 --report report",
    "0.1.0 report as text": "estimate site --replicates 8 --report report.txt",
    "0.1.0 fit saved as CSV": "fit trial.csv --replicates 8 --save fit.csv",
    "0.1.0 a parameter held twice": "fit trial.csv --replicates 8 --fix b=0.1 --fix b=0.2",
    "0.1.0 a column named twice": "estimate site --replicates 8 --column size=Cover --column size=Size",
    "0.1.0 a stored fit": "posterior stored.json --interval 7 --count 0:3",
    "0.1.0 splits": "estimate site --replicates 8 --by Size,Season --turbines 4 --export totals.csv",
    "0.2.0 periods": f"estimate site --replicates 8 --period {date(0)},{date(40)}",
    "0.2.0 turbines in a permit": "permit years.csv --limit 60 --turbines 16",
    "0.2.0 a permit's columns": "permit years.csv --limit 60 --column count=Found --ignore-column Note --missing=-9",
    "0.2.0 a site in a permit": "permit site --limit 600 --season-share 1 --size bat",
    "0.2.0 separate trials": "fit site/SE.csv site/CP.csv --replicates 8 --column size=Size",
}


@pytest.mark.parametrize("name", COMMANDS)
def test_commands(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_site(tmp_path / "site", site_tables())
    ac.simulate_trial(seed=1).to_csv("trial.csv", index=False)
    years_table().to_csv("years.csv", index=False)
    shutil.copy(FIXTURES / "fit-v1.json", "stored.json")
    command, *arguments = COMMANDS[name].split()
    printed = invoke(command, *arguments)
    assert printed["format"] == f"acmest-{command}-result"
    for flag in {"--report", "--save", "--export"} & set(arguments):
        assert (tmp_path / arguments[arguments.index(flag) + 1]).stat().st_size
