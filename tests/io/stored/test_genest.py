"""A site written as GenEst's five tables reads back as the same site."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.io.stored.genest import r_names
from tests.support import estimate, invoke, long_schedule, site_tables, write_site

SITE = site_tables()
NAMES = {"t1": "1", "t2": "WTG 2-a", "t3": "é", "t4": "NA", "bird": "small bird"}
RENAMED = {role: table.rename(columns=NAMES).replace(NAMES) for role, table in SITE.items()}
COUNTED = SITE | {"carcasses": SITE["carcasses"].assign(Count=np.resize([1, 1, 3], 24))}


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (SITE, {}),
        (RENAMED, {}),
        (COUNTED, {}),
        (SITE | {"schedule": long_schedule(SITE["schedule"])}, {}),
        (SITE, {"size": "bat"}),
        (SITE, {"species": "HOBA"}),
        (SITE, {"pool_sizes": True}),
    ],
)
def test_the_tables_give_the_same_total(tables, options, tmp_path):
    result = estimate(tables, **options)
    ac.write_genest(result, tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        f"{n}.csv" for n in ("CO", "CP", "DWP", "SE", "SS")
    ]
    again = ac.estimate(ac.read_site(tmp_path / "out"), replicates=8, seed=1)
    assert (again.found, again.point) == (result.found, pytest.approx(result.point, rel=1e-6))


def test_covariates_keep_their_meaning(tmp_path):
    tables = SITE | {"carcasses": SITE["carcasses"].assign(Season="unknown")}
    formulas = ["p ~ Cover", "l ~ Season"]
    ac.write_genest(ac.read_site(**tables), tmp_path)
    again = ac.estimate(ac.read_site(tmp_path), formulas=formulas, replicates=8, seed=1)
    assert again.point == pytest.approx(estimate(tables, formulas=formulas).point, rel=1e-6)
    assert set(pd.read_csv(tmp_path / "CO.csv")["Season_of_find"]) == {"unknown"}


@pytest.mark.parametrize("name", ["wind_RP", "wind_RPbat", "wind_cleared", "mock"])
def test_genests_own_sites_come_back_whole(data, name, tmp_path):
    site = ac.read_site(data / "genest" / name)
    ac.write_genest(site, tmp_path)
    points = [ac.estimate(each, replicates=8, seed=1).point for each in (site, ac.read_site(tmp_path))]
    assert points[1] == pytest.approx(points[0], rel=1e-6)


def test_fitted_shares_need_an_estimate_and_what_is_lost_is_told(tmp_path):
    site = ac.read_site(**ac.simulate_site(ac.Scenario(units=10, full_plots=5, deaths=400), seed=1))
    with pytest.raises(ac.InputError, match="still to be fitted"):
        ac.write_genest(site, tmp_path)
    result = ac.estimate(site, fraction_searched=0.5, replicates=16, seed=1)
    with pytest.warns(ac.AcmestWarning) as caught:
        ac.write_genest(result, tmp_path)
    told = " ".join(str(each.message) for each in caught)
    assert all(words in told for words in ("no integrated trial", "without their uncertainty", "give 0.5 as"))
    assert pd.read_csv(tmp_path / "DWP.csv")["DWP"].tolist() == pytest.approx(result.site.area[:, 0].tolist())


def test_later_clearing_searches_and_published_rates_are_told(tmp_path):
    tables = {role: table for role, table in SITE.items() if role != "efficiency"}
    published = {"efficiency": (0.5, 0.4, 0.6), "k": 0.7}
    site = ac.read_site(**tables, clearing=[SITE["schedule"]["SearchDate"][5]], published=published)
    with pytest.warns(ac.AcmestWarning) as caught:
        ac.write_genest(site, tmp_path)
    told = " ".join(str(each.message) for each in caught)
    assert ("There is no SE.csv" in told, "later clearing searches" in told) == (True, True)
    assert len(pd.read_csv(tmp_path / "CO.csv")) == 23  # one was found on that clearing search


def test_the_command_writes_them_and_never_over_a_sites_own(tmp_path):
    folder = write_site(tmp_path / "site", SITE)
    point = invoke("estimate", folder, "--write-genest", tmp_path / "out")["point"]
    assert invoke("estimate", tmp_path / "out")["point"] == pytest.approx(point)
    with pytest.raises(ac.InputError, match="already exists"):
        invoke("estimate", folder, "--write-genest", folder)


@given(st.lists(st.text(max_size=6) | st.sampled_from(["NA", "if", "t 1", "t-1", "Turbine"])))
def test_names_are_distinct_and_plain_to_r(names):
    safe = r_names(names, ["Turbine"])
    assert len({"turbine", *map(str.lower, safe)}) == len(names) + 1
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and name not in ("NA", "if") for name in safe)
