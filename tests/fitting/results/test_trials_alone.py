"""Separate trials without a site, published rates, and saving both."""

import json

import numpy as np
import pytest
from scipy import integrate

import acmest as ac
from tests import naive
from tests.support import FIXTURES, estimate, run, run_json, site_tables, write_site

REPORT = {"efficiency": (0.5, 0.3, 0.7), "daily_persistence": (0.8, 0.7, 0.9)}
AS_FLAGS = ("--published", "efficiency=0.5,0.3,0.7", "--published", "daily_persistence=0.8,0.7,0.9")


@pytest.mark.parametrize("family", [ac.Exponential, ac.Weibull, ac.LogNormal, ac.LogLogistic])
def test_persistence_gives_what_reports_quote(family):
    tables = site_tables()
    table = ac.fit_persistence(tables["persistence"], family, size="bat", seed=1).table(interval=[3, 7])
    rows, in_site = table.set_index("parameter"), estimate(tables, persistence=family, replicates=1000).parameters()
    curve = family(*rows["estimate"].iloc[:-3])
    assert table.iloc[:-3].equals(in_site.iloc[: len(table) - 3])
    assert naive.survival(curve, rows.loc["median_days", "estimate"]) == pytest.approx(0.5)
    lasting = integrate.quad(lambda age: naive.survival(curve, age), 0, 3)[0] / 3
    assert rows.loc["lasts_to_3_day_search", "estimate"] == pytest.approx(lasting, rel=1e-5)
    assert ((rows["low"] < rows["estimate"]) & (rows["estimate"] < rows["high"])).all()


def test_efficiency_by_level_is_the_share_found():
    table = site_tables()["efficiency"].drop(columns=["s2", "s3"])
    fit = ac.fit_efficiency(table, formulas="p ~ Cover", fixed={"k": 0.67})
    assert fit.table().query("parameter == 'p'")["estimate"].tolist() == pytest.approx(
        table.groupby(["Size", "Cover"])["s1"].mean().tolist()
    )
    assert fit.formulas[:2] == ["bat: p ~ Cover", "bat: k ~ 1"]


def test_a_saved_pair_and_a_saved_site_come_back_by_group(tmp_path):
    tables = site_tables()
    pair = (
        ac.fit_efficiency(tables["efficiency"], formulas="p ~ Cover", replicates=300, seed=1),
        ac.fit_persistence(tables["persistence"], "exponential", replicates=300, seed=1),
    )
    expected = ac.join_fits(*pair, group=["bird", "tall"])
    for fit in (pair, estimate(tables, persistence="exponential", formulas="p ~ Cover")):
        ac.save_fit(fit, tmp_path / "fit.json")
        saved = ac.load_fit(tmp_path / "fit.json", group=["Cover=tall", "BIRD"])
        assert (saved.model, saved.bootstrap.model) == (expected.estimate, expected.model)
    assert "bat, open" in ac.load_fit(tmp_path / "fit.json").groups
    with pytest.raises(ac.InputError, match="several groups.*group="):
        _ = ac.load_fit(tmp_path / "fit.json").model
    with pytest.raises(ac.InputError, match="no group 'owl'"):
        ac.load_fit(tmp_path / "fit.json", group="owl")


def test_fit_format_2_still_opens():
    saved, raw = ac.load_fit(FIXTURES / "fit-v2.json", group="bat"), json.loads((FIXTURES / "fit-v2.json").read_text())
    removal, sight = (group for group in raw["groups"] if group["title"] == "bat")
    assert saved.model.parameters == removal["estimate"] | sight["estimate"]
    assert saved.bootstrap.model.proficiency.k.tolist() == sight["draws"]["k"]


def test_the_commands_fit_either_table_and_use_the_saved_fit(tmp_path):
    tables = site_tables()
    write_site(tmp_path, tables)
    alone = run_json("fit", "CP.csv", "--size", "bat", "--save", "half.json", cwd=tmp_path)
    assert alone["loglik"] == ac.fit_persistence(tables["persistence"], size="bat").loglik
    assert "no proficiency part" in run("design", "half.json", cwd=tmp_path, status=2).stderr
    counted = ("--interval", 7, "--count", 5, "--group", "bat")
    both = run_json("fit", "SE.csv", "CP.csv", *counted, "--save", "f.json", "--report", "r.html", cwd=tmp_path)
    assert run_json("posterior", "f.json", *counted, cwd=tmp_path)["mortality"] == both["mortality"]
    assert "median days" in (tmp_path / "r.html").read_text("utf-8")
    advice = run("design", "f.json", cwd=tmp_path, status=2).stderr.split("as in ")[1].rstrip(".\n").split()
    model = ac.load_fit(tmp_path / "f.json", group="bat").model
    designs = run_json("design", "f.json", "--intervals", 7, *advice, cwd=tmp_path)["designs"]
    assert designs[0]["detection"] == pytest.approx(naive.detection(model, np.arange(0, 183, 7)))
    run("estimate", ".", "--save", "site.json", cwd=tmp_path)
    days = run_json("schedule", "site.json", "--searches", 3, "--span", 20, *advice, cwd=tmp_path)["search_days"]
    assert days == ac.optimize_schedule(model, 3, 20).search_days.tolist()


@pytest.mark.parametrize(
    ("name", "rate", "quoted"),
    [
        ("efficiency", (0.9, 0.6, 1.0), lambda model: model.proficiency.p),
        ("k", (0.5, 0.0, 0.8), lambda model: model.proficiency.k),
        ("daily_persistence", (0.8, 0.7, 0.95), lambda model: model.persistence.survival(1)),
        ("mean_days", (5, 3, 12), lambda model: 1 / model.persistence.rate),
        ("median_days", (5, 3, 12), lambda model: np.log(2) / model.persistence.rate),
    ],
)
def test_draws_reproduce_a_published_rate(name, rate, quoted):
    options = {"published_level": 0.9, "replicates": 40_000, "seed": 1}
    of_sight = name in ("efficiency", "k")
    sight = ac.fit_efficiency(published={"efficiency": 0.5, "k": 1} | ({name: rate} if of_sight else {}), **options)
    boot = ac.join_fits(sight, ac.fit_persistence(published={"mean_days": 5} if of_sight else {name: rate}, **options))
    assert quoted(boot.estimate) == pytest.approx(rate[0])
    assert np.quantile(quoted(boot.model), [0.5, 0.05, 0.95]) == pytest.approx(rate, rel=0.02, abs=0.01)


def test_published_rates_agree_with_the_r_package_carcass():
    """Its estimateN gives 82 (57 to 143) for these, with uniform arrivals."""
    command = ("posterior", "--count", 40, "--interval", 3, "--searches", 30, "-p", "k=1", "--level", 0.95)
    (row,) = run_json(*command, *AS_FLAGS, "--kind", "symmetric")["mortality"]
    assert row["point"] == pytest.approx(82, abs=1)
    assert (row["low95"], row["high95"]) == pytest.approx((57, 143), rel=0.07)


@pytest.mark.parametrize("replaced", [["efficiency"], ["persistence"], ["efficiency", "persistence"]])
def test_published_rates_stand_in_for_a_sites_trials(replaced):
    tables, rates = site_tables(finds=400), dict(zip(("efficiency", "persistence"), REPORT, strict=True))
    values = {"efficiency": {"p": 0.5}, "persistence": {"rate": -np.log(0.8)}}
    fixed = {"k": 1} | {name: value for role in replaced for name, value in values[role].items()}
    known = estimate(tables, persistence="exponential", fixed=fixed)
    quoted = tables | dict.fromkeys(replaced) | {"published": {rates[role]: REPORT[rates[role]] for role in replaced}}
    result = estimate(quoted, persistence="exponential", fixed={"k": 1})
    assert result.point == pytest.approx(known.point)
    assert np.ptp(result.interval()) > 1.1 * np.ptp(known.interval())
    assert np.isfinite(result.compare_estimators()["high"]).all()
    assert len(result.compare()["part"].unique()) == 2 - len(replaced)


def test_each_class_may_have_its_own_published_rate():
    tables = site_tables() | {"efficiency": None}
    by_class = estimate(tables | {"published": {"efficiency": {"bat": 0.2, "bird": 0.8}}}, fixed={"k": 1})
    alone = [
        estimate(site_tables(), size=size, fixed={"k": 1, "p": p}).point for size, p in (("bat", 0.2), ("bird", 0.8))
    ]
    assert by_class.table("Size")["point"].tolist() == pytest.approx(alone)
    assert any("taken as exact" in note for note in by_class.warnings)


@pytest.mark.parametrize(
    ("published", "options", "message"),
    [
        ({"efficiency": (50, 30, 70)}, {}, "at most 1"),
        ({"efficiency": (0.3, 0.5, 0.7)}, {}, "the estimate, then"),
        ({"efficiency": (0.5, 0.3)}, {}, "the estimate, then"),
        ({"efficency": 0.5}, {}, "must be one of"),
        ({"efficiency": 0.5}, {}, "does not tell k"),
        ({"efficiency": 0.5, "k": 1}, {"formulas": "p ~ Cover"}, "no trial of proficiency"),
        ({"efficiency": 0.5, "k": 1}, {"fixed": {"p": 0.6}}, "given twice"),
        ({"efficiency": {"bat": 0.5}, "k": 1}, {}, "published for 'bird'"),
    ],
)
def test_faulty_published_rates(published, options, message):
    with pytest.raises(ac.InputError, match=message):
        estimate(site_tables() | {"efficiency": None, "published": published}, **options)
