"""What must hold of any site's total, its groups, its rates and a fleet."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import acmest as ac
from tests.support import date, efficiency_trial, estimate, long_schedule, persistence_trial, site_tables

MODELS = [{}, {"proficiency_by": "Cover"}, {"formulas": ["l ~ Season + Cover", "p ~ Soil + Season"]}]
SPLITS = ["Size", "Species", "Cover", "Soil", "Season", "unit", "week"]


@st.composite
def sites(draw):
    """Units skip searches at random, and have a column of their own."""
    seed, units = draw(st.integers(0, 999)), draw(st.integers(2, 5))
    tables, rng = site_tables(units, finds=draw(st.integers(0, 30)), seed=seed), np.random.default_rng(seed)
    found = set(zip(tables["carcasses"]["Turbine"], tables["carcasses"]["DateFound"], strict=True))
    for unit in tables["area"]["Turbine"][1:]:
        tables["schedule"][unit] = [
            int((unit, day) in found or rng.random() < 0.7) for day in tables["schedule"]["SearchDate"]
        ]
    tables["area"]["Soil"] = np.resize(["dry", "wet"], units)
    tables["area"]["bird"] *= draw(st.sampled_from([1, 0.1, 0.01]))
    tables["efficiency"]["Soil"] = rng.permutation(np.resize(["dry", "wet"], 80))
    return tables


@given(sites(), st.sampled_from(MODELS), st.lists(st.sampled_from(SPLITS), min_size=1, max_size=2, unique=True))
def test_groups_add_up_to_the_total(tables, model, by):
    result = estimate(tables, replicates=8, **model)
    table = result.table(by)
    assert (table["point"].sum(), table["found"].sum()) == pytest.approx((result.point, result.found))
    assert table["detection"].between(0, 1, inclusive="right").all()


@given(sites(), st.sampled_from(MODELS), st.randoms(use_true_random=False), st.booleans())
def test_names_order_and_layout_change_no_point_estimate(tables, model, random, long):
    units = tables["area"]["Turbine"].tolist()
    names = dict(zip(units, (f"t{number}" for number in random.sample(range(99), len(units))), strict=True))
    other = {
        role: tables[role].replace({"Turbine": names}).sample(frac=1, random_state=1) for role in ("area", "carcasses")
    }
    other["schedule"] = tables["schedule"][["SearchDate", "Season", *random.sample(units, len(units))]].rename(
        columns=names
    )
    if long:
        other["schedule"] = long_schedule(other["schedule"]).sample(frac=1, random_state=1)
    one, two = (estimate(each, replicates=8, **model) for each in (tables, tables | other))
    assert two.point == pytest.approx(one.point, rel=1e-8)
    pd.testing.assert_frame_equal(
        *(each.table(["Season", "Soil"])[["point", "detection"]] for each in (one, two)), rtol=1e-7
    )


@settings(max_examples=20)
@given(st.lists(sites(), min_size=2, max_size=3), st.sampled_from(MODELS[:2]))
def test_an_upper_end_is_never_below_a_members(fleet, model):
    result = estimate(fleet[0], replicates=4000, **model)
    assert result.interval()[1] >= 0.85 * result.table("Size")["high"].max() - 1
    rows = ac.estimate_many({number: ac.read_site(**each) for number, each in enumerate(fleet)}, 4000, 1, **model)
    assert rows.attrs["fleet"]["high"] >= 0.85 * rows["high"].max() - 1


def test_a_class_that_alone_sets_the_upper_end_is_named():
    tables = site_tables()
    tables["carcasses"], tables["area"]["bird"] = tables["carcasses"].query("Size == 'bat'"), 0.01
    with pytest.warns(ac.AcmestWarning, match="Class bird is the hardest to find, and alone sets the upper end"):
        result = estimate(tables, replicates=4000)
    assert result.interval()[1] == pytest.approx(
        result.point + estimate(tables, size="bird", replicates=4000).interval()[1], rel=0.12
    )
    assert not any("alone sets" in note for note in estimate(site_tables()).warnings)


def test_a_fleet_with_a_poorly_searched_site_covers_the_truth():
    """50 deaths at each of two sites, where detection is 0.4 and 0.014."""
    rng, days, covered = np.random.default_rng(1), np.arange(0, 85, 7), 0
    truth = ac.Model(ac.Weibull(1, np.exp(-2.3)), ac.SearchDecay(0.6, 0.7))
    full, blank = ac.detection_probability(truth, days), pd.DataFrame(index=range(60))
    by_search = ac.search_factors(truth, days).total

    def site(detection):
        found = rng.choice(days[1:], rng.binomial(50, detection), p=by_search / by_search.sum())
        return ac.read_site(
            schedule=pd.DataFrame({"Date": map(date, days), "t1": 1}),
            carcasses=pd.DataFrame({"Unit": "t1", "DateFound": [date(day) for day in found]}),
            area=pd.DataFrame({"Unit": ["t1"], "Share": detection / full}),
            efficiency=efficiency_trial(rng, blank, 0.6),
            persistence=persistence_trial(rng, blank, 2.3),
        )

    for run in range(400):
        total = ac.estimate_many({"plots": site(0.4), "roads": site(0.014)}, 500, run, threads=1).attrs["fleet"]
        covered += total["low"] <= 100 <= total["high"]
    print(f"coverage {covered / 400}")
    assert covered / 400 >= 0.87


def test_every_group_has_rates_of_its_own_turbines_and_years():
    tables = site_tables(days=[*range(0, 85, 7), *range(365, 450, 7)])
    tables["area"]["Soil"] = ["dry", "wet", "wet", "wet"]
    result = estimate(tables, fraction_searched=0.5, turbines=8, megawatts=20, years=2)
    for by, expected in {"Size": [(8, 20, 2)] * 2, "Soil": [(2, 5, 2), (6, 15, 2)], "year": [(8, 20, 1)] * 2}.items():
        rates, table = result.rates(by=by).set_index("per"), result.table(by)
        for per, divisors in zip(("turbine", "MW", "year"), np.transpose(expected), strict=True):
            for figure in ("point", "high"):
                assert rates.loc[per, figure].tolist() == pytest.approx((table[figure] / divisors).tolist())
        assert rates.loc["MW-year", "divisor"].tolist() == [mw * years for _, mw, years in expected]


def test_more_turbines_than_were_searched_warns_with_the_fraction():
    with pytest.warns(ac.AcmestWarning, match="fraction_searched=0.1`"):
        result = estimate(site_tables(), turbines=40)
    assert "too low" in " ".join(str(result).split("Warnings")[0].split())
    advised = estimate(site_tables(), turbines=40, fraction_searched=0.1)
    assert advised.rates()["point"].item() == pytest.approx(result.point / 4)
    for quiet in (
        advised,
        estimate(site_tables(), turbines=40, fraction_searched=1),
        estimate(site_tables(), turbines=4),
    ):
        assert not any("too low" in note for note in quiet.warnings)


def area_draws(factors):
    area = site_tables()["area"]
    return pd.concat(area.assign(bat=area["bat"] * factor, bird=area["bird"] * factor) for factor in factors)


@pytest.mark.parametrize("arrange", [lambda t: t, lambda t: t.sort_values("Turbine", kind="stable")])
@pytest.mark.parametrize("finds", [0, 2000])
def test_each_replicate_uses_one_set_of_area_shares(arrange, finds):
    """Half of the sets halve every share, so the draws are an even mixture of two exact estimates."""
    tables, known = site_tables(finds=finds), {"fixed": {"shape": 1, "rate": 0.1, "p": 0.5, "k": 1}, "replicates": 8000}
    drawn = estimate(tables | {"area": arrange(area_draws([1] * 50 + [0.5] * 50))}, **known)
    exact = [estimate(tables | {"area": area_draws([factor])}, **known) for factor in (1, 0.5, 0.75)]
    mixture = np.concatenate([each.draws for each in exact[:2]])
    assert drawn.point == pytest.approx(exact[2].point)
    assert drawn.interval() == pytest.approx(np.quantile(mixture, [0.05, 0.95]), rel=0.01, abs=1)
    assert drawn.detection.variance**0.5 == pytest.approx(drawn.detection.mean / 3, rel=1e-3)
    assert drawn.table("Size")["high"].sum() > 1.05 * exact[2].table("Size")["high"].sum()


def test_numbered_draws_pair_up_whatever_their_order():
    area = area_draws(np.linspace(0.3, 1, 30)).assign(Sim=np.repeat(range(30), 4))
    one, other = (estimate(site_tables() | {"area": table}) for table in (area, area.sample(frac=1, random_state=1)))
    np.testing.assert_array_equal(one.draws, other.draws)


@pytest.mark.parametrize(
    "area",
    [area_draws([1] * 30).iloc[1:], area_draws([1, 1]), area_draws([1] * 12).assign(Month=np.repeat(range(1, 13), 4))],
)
def test_repeated_units_that_are_not_draws_are_refused(area):
    with pytest.raises(ac.InputError, match="one row for each unit"):
        ac.read_site(**site_tables() | {"area": area})
