import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from scipy import stats

import acmest as ac
from acmest.permits.pooled import Pooled
from tests.support import FIXTURES, log_uniform, run, run_json, site_tables, write_site

GUIDE = pd.DataFrame(
    {
        "year": range(2019, 2024),
        "rho": 1.0,
        "X": [2, 0, 1, 0, 0],
        "Ba": [100.5] * 3 + [235.44] * 2,
        "Bb": [234.5] * 3 + [2707.56] * 2,
    }
)
QUIET = pd.DataFrame({"year": [1, 2, 3], "X": 0, "Ba": 60.0, "Bb": 90.0})


@given(st.integers(0, 300), log_uniform(0.7, 5000), log_uniform(0.5, 5000))
def test_the_rate_against_draws(count, a, b):
    rng, pooled = np.random.default_rng(1), Pooled(count, ac.Beta(a, b))
    draws = rng.gamma(count + 0.5, size=100_000) / rng.beta(a - 0.5, b, 100_000)
    assert [np.mean(draws < end) for end in pooled.expected_interval(0.8)] == approx([0.1, 0.9], abs=0.005)


@given(st.integers(0, 40), log_uniform(5, 500), log_uniform(1, 2000))
def test_mean_deaths_against_a_plain_sum(count, a, b):
    deaths = np.arange(count, 40 * (count + 5) * (a + b) / a).astype(int)
    chances = (np.sqrt(deaths + 1) - np.sqrt(deaths)) * stats.betabinom.pmf(count, deaths, a, b)
    assert Pooled(count, ac.Beta(a, b)).mean_deaths == approx(deaths @ chances / chances.sum(), rel=1e-3)


@given(st.permutations(range(5)), st.floats(0.1, 10))
def test_the_order_of_rows_and_the_scale_of_weights_change_no_decision(order, scale):
    plain, other = (ac.permit_status(own, 14, annual_rate=1) for own in (GUIDE, GUIDE.iloc[order].assign(rho=scale)))
    assert (other.bound, other.long_term, other.short_term_probability) == (
        15,
        True,
        approx(plain.short_term_probability),
    )


def test_an_estimate_with_its_interval_is_a_beta_and_a_test_with_no_limit_is_left_out():
    table = pd.DataFrame({"Year": [1], "Carcasses found": 3, "ĝ": "30%", "g_lwr": 0.25, "g_upr": 0.35})
    status = ac.permit_status(table, level=0.9)
    assert (status.detection.a, status.detection.b, status.bound) == (approx(100.5), approx(234.5), 19)
    assert (status.long_term, status.short_term, status.reversion_probability) == (None, None, None)
    fixed = ac.permit_status(table.drop(columns=["g_lwr", "g_upr"]), level=0.9)
    assert (fixed.bound, "taken as exact" in fixed.warnings[0]) == (ac.absence_bound(3, 0.3), True)
    assert fixed.rates()["mean"][0] == approx(3.5 / 0.3)


def test_years_with_no_monitoring_count_and_missing_years_are_named():
    idle = pd.concat([GUIDE, pd.DataFrame({"year": [2024, 2025, 2026], "rho": 1.0})])
    status = ac.permit_status(idle, 60, annual_rate=2)
    assert status.detection.mean == approx(0.212 * 5 / 8, rel=1e-4)
    assert (status.short_term, "Short-term trigger: cannot be judged" in " ".join(repr(status).split())) == (None, True)
    assert "Years are missing after 2020" in ac.read_years(GUIDE.drop(index=2)).warnings[0]


def test_an_unused_share_brings_a_warning_though_it_never_varies():
    table = pd.DataFrame({"year": [1, 2], "X": [2, 0], "Ba": 30, "Bb": 70, "Fraction searched": 0.5})
    with pytest.warns(ac.AcmestWarning, match="Fraction searched: its numbers are not used"):
        whole = ac.permit_status(ac.read_years(table)).bound
    assert (whole, ac.permit_status(ac.read_years(table, columns={"share": "Fraction searched"})).bound) == (7, 14)


def test_a_row_may_be_part_of_a_year():
    halves = pd.DataFrame({"period": ["a", "b", "c", "d"], "duration": 0.5, "X": [9, 0, 1, 1], "Ba": 30, "Bb": 70})
    status = ac.permit_status(halves, annual_rate=2, window=1)
    assert status.rates()["mean"].tolist() == approx([11.5 / 0.3 / 2, 11.5 / 0.3 / 2, 2.5 / 0.3], rel=0.03)


def test_detection_too_uncertain_is_said_in_words():
    no_mean, no_bound = (ac.permit_status(QUIET[:1].assign(X=1, Ba=a, Bb=8), 60, annual_rate=2) for a in (1.2, 0.4))
    assert (math.isfinite(no_mean.bound), no_mean.rates()["mean"][0], no_bound.bound) == (True, math.inf, math.inf)
    assert "no finite mean" in no_mean.warnings[0]
    assert "too uncertain to put a finite bound" in repr(no_bound)
    assert ac.permit_status(QUIET[:1].assign(X=1, Ba=2, Bb=8)).rates()["mean"][0] == approx(25.5)
    assert np.isinf(ac.project_permit(QUIET[:1].assign(Ba=1.2), 60, total_years=4, runs=500)["deaths_mean"]).all()
    with pytest.raises(ac.InputError, match="nothing can be projected"):
        ac.project_permit(QUIET[:1].assign(Ba=0.4), 60)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"X": -1}, "row 2, column X"),
        ({"X": 1.5}, "row 2, column X: a count must be a whole"),
        ({"X": None}, "row 2, column X.*Write 0"),
        ({"year": 2020}, "row 2: the year 2020 is also in .*row 1"),
        ({"Ba": None, "Bb": None, "g": 30}, "row 2, column g.*percentage"),
        ({"Ba": None, "Bb": None}, "row 2, column X: carcasses were found"),
        ({"Bb": None}, "row 2, column Ba"),
        ({"g": 0.5}, "row 2, column g: it is not the mean"),
        ({"rho": None}, "row 2: the weight"),
        ({"rho": 0}, "row 2, column X"),
        ({"DWP": 40}, "row 2, column DWP.*percentage"),
    ],
)
def test_a_fault_names_its_row(cells, message):
    table = GUIDE.assign(g=None, DWP=None).astype(object)
    table.loc[2, list(cells)] = list(cells.values())
    with pytest.raises(ac.InputError, match=message):
        ac.read_years(table)


def fleet():
    parts = [
        GUIDE.assign(Species="GOEA", Facility="North", Limit=14),
        GUIDE.assign(Species="MYSO", Facility="North", X=0, Limit=60),
    ]
    return pd.concat([*parts, GUIDE.assign(Species="goea", Facility="South")])


def test_a_fleet_has_a_limit_for_each():
    with pytest.raises(ac.InputError, match="the limit 14, but"):
        ac.permit_status(fleet(), 30)
    status = ac.permit_status(fleet(), {"South": 30}, annual_rate={"MYSO": 2})
    assert status.summary()[["bound", "limit", "long_term"]].to_numpy().tolist() == [
        [15, 14, True],
        [0, 60, False],
        [15, 30, False],
    ]
    assert status.of("myso").short_term is False
    with pytest.raises(ac.InputError, match="3 permits"):
        _ = status.bound
    together, alone = (
        ac.project_permit(own, total_years=8, runs=200, seed=1) for own in (fleet(), GUIDE.assign(limit=14))
    )
    assert together["deaths_mean"][:3].tolist() == alone["deaths_mean"].tolist()
    assert alone["p_trigger"].tolist() == [1, 1, 1]
    assert ac.read_years(ac.read_years(fleet()).table()).table().equals(ac.read_years(fleet()).table())


def test_sites_stand_in_for_rows(tmp_path):
    first, second = site_tables(sizes=("bat",)), site_tables(sizes=("bat",), seed=1)
    for role, name in (("schedule", "SearchDate"), ("carcasses", "DateFound")):
        second[role][name] = second[role][name].str.replace("2021", "2022")
    folders = [write_site(tmp_path / name, tables) for name, tables in (("one", first), ("two", second))]
    estimates = [ac.estimate(ac.read_site(folder), species="HOBA", seed=1) for folder in folders]
    count, beta = ac.combine_years([own.found for own in estimates], [own.detection for own in estimates])
    pd.DataFrame({"Year": [2021, 2022], "Species": "HOBA", "Folder": ["one", "two"]}).to_csv(
        tmp_path / "years.csv", index=False
    )
    for years in (
        ac.read_years(estimates[::-1]),
        ac.read_years(folders, species="HOBA"),
        ac.read_years(tmp_path / "years.csv"),
    ):
        status = ac.permit_status(years)
        assert (status.bound, status.table()["year"].tolist()) == (ac.absence_bound(count, beta, 0.5), [2021, 2022])
        assert any("Searches cover 84 days" in note for note in status.warnings)
        assert not any("share one trial" in note for note in status.warnings)
    assert ac.permit_status(ac.read_years(estimates, season_share=0.5)).detection.mean == approx(
        beta.mean / 2, rel=1e-4
    )
    assert run_json("permit", *folders, "--species", "HOBA", "--limit", 9)["bound"] == status.bound
    same_trial = ac.read_site(**second | {"efficiency": first["efficiency"]})
    assert any(
        "2021, 2022 share one trial" in note for note in ac.read_years({2021: folders[0], 2022: same_trial}).warnings
    )
    (tmp_path / "one" / "years.csv").write_text("Year,Folder\n2022,../two\n")
    with pytest.raises(ac.InputError, match="within this table's folder"):
        ac.read_years(tmp_path / "one" / "years.csv")


def test_a_projection_follows_its_plan_year_by_year():
    table = ac.project_permit(
        GUIDE, 60, total_years=8, runs=20_000, seed=1, detection=[0.9, 0, ac.Beta(5, 5)], rho=[2, 0, 1]
    )
    rate = ac.permit_status(GUIDE).rates()["mean"][0]
    assert table["year"].tolist() == [2024, 2025, 2026]
    assert np.diff(table["deaths_mean"]) == approx([0, rate], abs=0.06)
    assert table["bound_mean"][0] == table["bound_mean"][1]
    with pytest.raises(ac.InputError, match="one for each of the 3 years"):
        ac.project_permit(GUIDE, total_years=8, rho=[1, 2])


def test_large_counts_project_by_interpolation():
    table = ac.project_permit(QUIET.assign(X=400), total_years=5, runs=3000, seed=1)
    assert table["bound_q50"].tolist() == approx([4000, 5000], rel=0.01)


def test_the_least_detection_is_enough_and_less_is_not(boot):
    options = {"limit": 12, "level": 0.9, "total_years": 12, "runs": 3000, "seed": 1}
    plan = ac.plan_permit(QUIET, risk=0.3, **options)
    chances = [
        ac.project_permit(QUIET, detection=ac.Beta(60, 60 * (1 - g) / g), **options)["p_trigger"].iloc[-1]
        for g in (plan.detection, plan.detection - 0.01)
    ]
    assert chances[0] <= 0.3 < chances[1]
    designs = plan.designs(boot, turbine_shares=[0.5, 1], search_cost=40)
    reaching = designs[designs["detection_assured"] >= plan.detection]
    assert designs["cost"][designs["cheapest"]].item() == reaching["cost"].min()
    hopeless = ac.plan_permit(GUIDE, 60, runs=500)
    assert (hopeless.detection, "rate that must fall" in " ".join(repr(hopeless).split())) == (None, True)


def test_simulated_triggers_against_the_status_of_each_run():
    rng, options, firsts = (
        np.random.default_rng(2),
        {"limit": 14, "annual_rate": 2, "short_term_alpha": 0.2, "reversion_alpha": 0.4},
        [],
    )
    for _ in range(250):
        deaths = rng.poisson(2.5, 5)
        years = ac.read_years(
            pd.DataFrame({"year": range(5), "X": rng.binomial(deaths, rng.beta(30, 70, 5)), "Ba": 30, "Bb": 70})
        )
        standing = ac.permit_status(years, **options).only.standing
        decisions = [type(standing)(standing.years[: n + 1], standing.rules).decisions for n in range(5)]
        fired = [any(each[name] for each in decisions) for name in ("long_term", "short_term", "reversion")]
        firsts.append([*fired, deaths.sum() > 14 and not fired[0]])
    table = ac.simulate_permit(2.5, ac.Beta(30, 70), total_years=5, seed=1, **options).set_index("trigger")
    assert [*table["fires"], table["misses"]["long_term"]] == approx(np.mean(firsts, axis=0), abs=0.07)
    assert table["due"].tolist() == approx([stats.poisson.sf(14, 12.5), 1, 0], abs=0.015)
    assert table["false_alarms"][1:].tolist() == [0, table["fires"]["reversion"]]


def test_with_every_death_found_the_long_term_trigger_is_never_wrong():
    row = ac.simulate_permit(2, 1.0, 20, total_years=10, seed=1).iloc[0]
    assert (row.false_alarms, row.misses, row.fires) == (0, 0, approx(stats.poisson.sf(20, 20), abs=0.015))


def test_the_commands(tmp_path):
    GUIDE.to_csv(tmp_path / "years.csv", index=False)
    command = ("permit", "years.csv", "--limit", 60, "--annual-rate", 2)
    shown = " ".join(
        run(
            *command, "--project", 30, "--plot", "p.png", "--export", "t.xlsx", "--report", "r.html", cwd=tmp_path
        ).stdout.split()
    )
    for words in (
        "at most 15 animals died in 5 years",
        "3.31 a year",
        "Long-term trigger: not fired",
        "limit of 60",
        "is 60.7%",
        "alpha 0.01",
        "0.6 times 2",
        "end of year 2048",
    ):
        assert words in shown
    assert "at most 15 animals" in (tmp_path / "r.html").read_text("utf-8")
    assert len(pd.read_excel(tmp_path / "t.xlsx", "Projection")) == 25
    result = run_json(
        *command[:2],
        "--limit",
        400,
        "--project",
        30,
        "--risk",
        0.2,
        "--runs",
        500,
        "--fit",
        FIXTURES / "fit-v1.json",
        cwd=tmp_path,
    )
    assert (result["bound"], result["long_term"], result["short_term"], len(result["projection"])) == (
        15,
        False,
        None,
        25,
    )
    assert result["design"][0]["detection_assured"] >= result["plan"][0]["detection"]
    assert "needs --project" in run(*command, "--risk", 0.1, status=2, cwd=tmp_path).stderr
    rows = run_json("triggers", "--true-rate", "1,4", "--detection", "0.3,0.25,0.35", "--limit", 60)["triggers"]
    assert [round(row["fires"]) for row in rows] == [0, 1]
    assert re.search(
        r"(?i)false.alarms", run("triggers", "--true-rate", 2, "--detection", "30,70", "--annual-rate", 2).stdout
    )
