"""Regressions against R, and against a naive likelihood under SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, special

import acmest as ac
from tests import naive
from tests.support import efficiency_trial, estimate, histories, persistence_trial, reference, site_tables

MATRICES = {  # the same spans, built by hand
    "1": lambda t: [],
    "Cover": lambda t: [t["Cover"] == "open", t["Cover"] == "tall"],
    "Temp": lambda t: [t["Temp"] / 10],
    "Cover + Season": lambda t: [*MATRICES["Cover"](t), t["Season"] == "fall"],
    "Season * Temp": lambda t: [t["Season"] == "fall", t["Temp"] / 10, (t["Season"] == "fall") * t["Temp"] / 10],
    "Season:Temp": lambda t: [t["Temp"] / 10, (t["Season"] == "fall") * t["Temp"] / 10],
    "factor(Year)": lambda t: [t["Year"] == 2021, t["Year"] == 2022],
}


def labels(rng, size):
    levels = {"Cover": ["bare", "open", "tall"], "Season": ["spring", "fall"], "Year": [2020, 2021, 2022]}
    table = pd.DataFrame({name: rng.choice(own, size) for name, own in levels.items()})
    return table.assign(Temp=rng.uniform(0, 30, size).round(1))


def naive_maximum(table, first, second, loglik):
    """`loglik` takes the two linear predictors, and any further coefficients."""
    x, z = (np.column_stack([np.ones(len(table)), *MATRICES[name](table)]).astype(float) for name in (first, second))

    def loss(beta):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-loglik(x @ beta[: x.shape[1]], z @ beta[x.shape[1] :]), nan=1e9, posinf=1e9)

    return -optimize.minimize(loss, np.zeros(x.shape[1] + z.shape[1]), method="BFGS").fun, x.shape[1] + z.shape[1]


@pytest.mark.parametrize("row", reference("regression_fits"))
def test_agrees_with_r(data, row):
    fit_trial, name = (ac.fit_efficiency, "SE") if row.part == "efficiency" else (ac.fit_persistence, "CP")
    path = data / "genest" / row.site / f"{name}.csv"
    fit = fit_trial(path, row.family, formulas=row.formulas.split(";"), size=row.size, seed=1, replicates=200)
    assert row.loglik - 1e-3 < fit.loglik < row.loglik + (0.01 if row.part == "efficiency" else 1e-3)
    assert (fit.free_parameters, fit.converged) == (row.parameters, True)
    assert not any("converge" in note for note in (fit.table(), fit.warnings)[1])


def test_the_total_agrees_with_genest(data):
    formulas = ["p ~ Visibility", "k ~ 1", "l ~ Visibility + Season", "s ~ 1"]
    result = ac.estimate(ac.read_site(data / "genest/wind_cleared"), formulas=formulas, fraction_searched=0.23, seed=1)
    assert (result.median, result.failures) == (pytest.approx(1877, rel=0.06), 0)
    assert result.interval() == pytest.approx((1460, 2414), rel=0.12)


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.sampled_from(["weibull", "lognormal", "loglogistic"]),
    st.sampled_from(list(MATRICES)),
    st.sampled_from(["1", "Cover", "Temp", "Cover + Season"]),
)
def test_persistence_matches_a_naive_maximum(seed, name, location, scale):
    rng = np.random.default_rng(seed)
    table = labels(rng, 150)
    table = persistence_trial(rng, table, 1 + 0.04 * table["Temp"], np.where(table["Cover"] == "tall", 1.4, 0.9))
    table.loc[:9, ["LastPresent", "FirstAbsent"]] = rng.uniform(1, 9, (10, 1)).repeat(2, axis=1)

    def loglik(mu, log_scale):
        parameters = {"mu": mu, "sigma": np.exp(log_scale), "rate": np.exp(-mu), "shape": np.exp(-log_scale)}
        family = type("Family", (), {"name": name, "parameters": parameters})
        return naive.persistence_loglik(family, table["LastPresent"], table["FirstAbsent"])

    fit = ac.fit_persistence(table, name, formulas=[f"l ~ {location}", f"s ~ {scale}"])
    best, size = naive_maximum(table, location, scale, lambda mu, s: loglik(mu + 1.5, s))
    assert (fit.loglik, fit.free_parameters) == (pytest.approx(best, abs=1e-4), size)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(list(MATRICES)), st.sampled_from(["1", "Cover", "Temp", "Cover + Season"]))
def test_efficiency_matches_a_naive_maximum(seed, level, fade):
    rng = np.random.default_rng(seed)
    table = labels(rng, 200)
    table = efficiency_trial(rng, table, special.expit(-1 + 0.05 * table["Temp"]), rng.choice([0.6, 1.0]))
    outcomes = table[["s1", "s2", "s3", "s4"]].to_numpy()

    def loglik(p, k):
        chance = special.expit(p)[:, None] * special.expit(k)[:, None] ** np.arange(4)
        return np.log(np.where(outcomes == 1, chance, 1 - chance)[~np.isnan(outcomes)]).sum()

    fit = ac.fit_efficiency(table, formulas=[f"p ~ {level}", f"k ~ {fade}"])
    best, size = naive_maximum(table, level, fade, loglik)
    assert best - 1e-6 < fit.loglik < best + 1  # the naive search can stall on its way to k = 1
    assert fit.free_parameters == size


@pytest.mark.parametrize("family", [ac.AgeDecay, ac.Logistic, ac.SearchDecay])
def test_an_integrated_trial_matches_a_naive_maximum(family):
    tables = ac.simulate_site(ac.Scenario(trial_carcasses=80, bleed_through=0.7, persistence=ac.Exponential(0.04)), 2)
    tables["trial"]["Temp"] = tables["trial"]["ID"].str[1:].astype(int) % 7
    tables["carcasses"]["Temp"] = 3
    side = "p" if family is ac.SearchDecay else "a"
    result = estimate(tables, proficiency=family, formulas=f"{side} ~ Temp", heterogeneity=False)
    own = {temp: histories(ac.read_trial(rows)) for temp, rows in tables["trial"].groupby("Temp")}
    link = {ac.AgeDecay: np.exp, ac.Logistic: float, ac.SearchDecay: special.expit}[family]

    def loss(x):
        each = (naive.discovery_loglik(family(link(x[0] + x[1] * t), x[2]), x[3], h) for t, h in own.items())
        return -sum(each)

    best = optimize.minimize(loss, [0, 0, 0.1, 0.7], bounds=[(-3, 3), (-1, 1), (0, 1), (0.01, 1)])
    assert result.compare().query("chosen and part == 'proficiency'")["loglik"].item() == pytest.approx(
        -best.fun, abs=1e-4
    )
    assert result.coefficients()["estimate"].tolist() == pytest.approx(best.x, abs=0.01)
    assert result.failures == 0


def test_refits_have_the_spread_of_repeated_trials():
    rng = np.random.default_rng(1)
    table = labels(rng, 300)

    def slope(replicates):
        trial = persistence_trial(rng, table, 1 + 0.04 * table["Temp"])
        fit = ac.fit_persistence(trial, formulas="l ~ Temp + Cover", replicates=replicates, seed=1)
        return fit.coefficients(0.6827).set_index("term").loc["Temp"]

    repeated, widths = (
        [slope(1)["estimate"] for _ in range(150)],
        [np.ptp(slope(400)[["low", "high"]]) for _ in range(8)],
    )
    assert np.mean(repeated) == pytest.approx(0.04, abs=0.002)
    assert np.mean(widths) / 2 == pytest.approx(np.std(repeated), rel=0.15)


@pytest.mark.parametrize("formulas", [["p ~ Cover", "k ~ 1"], ["p ~ Cover + Season", "k ~ Cover + Season"]])
def test_p_and_k_of_one_are_reached(formulas):
    """Half are found at each search, save in bare ground, where all are found at once."""
    rows = [
        (cover, season, *outcomes)
        for season in ("spring", "fall")
        for cover, times, outcomes in [
            ("bare", 8, (1, None)),
            ("tall", 4, (1, None)),
            ("tall", 2, (0, 1)),
            ("tall", 2, (0, 0)),
        ]
        for _ in range(times)
    ]
    with pytest.warns(ac.AcmestWarning, match="Class bare: Every search found"):
        fit = ac.fit_efficiency(pd.DataFrame(rows, columns=["Cover", "Season", "s1", "s2"]), formulas=formulas, seed=1)
    assert fit.loglik == pytest.approx(24 * np.log(0.5), abs=1e-6)
    bare = fit.table().query("parameter == 'p'").iloc[0]
    assert bare["low"] < 0.97 < 1 - 1e-6 < bare["estimate"]
    assert not any("converge" in note for note in fit.warnings)


@pytest.mark.parametrize(
    ("role", "formula", "values"),
    [
        ("efficiency", "p ~ Cover", {"s1": 0, "s2": 0, "s3": 0}),
        ("efficiency", "p ~ Cover + Season", {"s1": 0, "s2": 0, "s3": 0}),
        ("persistence", "l ~ Cover + Season", {"LastPresent": 0, "FirstAbsent": 1}),
    ],
)
def test_a_level_with_no_detection_is_lent_half_a_carcass(role, formula, values):
    tables = site_tables(sizes=["bat"])
    tables[role].loc[tables[role]["Cover"] == "tall", list(values)] = list(values.values())
    with pytest.warns(ac.AcmestWarning, match="Class bat, tall: .*far above"):
        result = estimate(tables, formulas=formula)
    assert estimate(site_tables(sizes=["bat"])).point < result.point < 5000
    assert result.failures == 0


def test_a_level_missing_from_a_resample_gets_an_even_chance():
    table = efficiency_trial(np.random.default_rng(1), pd.DataFrame({"Cover": ["open"] * 60 + ["tall"] * 2}), 0.9)
    table.loc[60:, ["s1", "s2", "s3", "s4"]] = [[1, np.nan, np.nan, np.nan], [0, 0, 1, np.nan]]
    fit = ac.fit_efficiency(table, formulas="p ~ Cover", seed=1)
    tall = ac.join_fits(fit, ac.fit_persistence(published={"mean_days": 5}), group="tall").model.proficiency.p
    assert np.mean(np.abs(tall - 0.5) < 1e-4) == pytest.approx(np.exp(-2), abs=0.04)
    assert 0.1 < tall.min() < tall.max() < 0.99


def test_a_continuous_covariate_that_separates_is_flagged():
    table = pd.DataFrame({"Height": range(20), "s1": [1] * 10 + [0] * 10})
    with pytest.warns(ac.AcmestWarning, match="detection runs to zero"):
        fit = ac.fit_efficiency(table, formulas="p ~ Height", fixed={"k": 0.7}, seed=1)
    assert -2 < fit.coefficients()["estimate"][1] < 0
    assert fit.compare()["formulas"][0] == "p ~ 1; k ~ 1"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"persistence_by": "Cover"}, {"formulas": ["l ~ Cover", "s ~ Cover"]}),
        ({"proficiency_by": ["Season", "Cover"]}, {"formulas": ["p ~ Cover * Season", "k ~ Season:Cover"]}),
        ({"proficiency_by": "Cover", "fixed": {"k": 0.7}}, {"formulas": "p ~ cover", "fixed": {"k": 0.7}}),
        ({"persistence_by": "Cover+Season"}, {"formulas": "l ~ Season + Cover"}),
        ({}, {"formulas": ["l ~ 1", "s ~ 1", "p ~ 1", "k ~ 1"]}),
        (
            {"persistence": "exponential", "formulas": "l ~ Cover + Season"},
            {"fixed": {"shape": 1}, "formulas": "l ~ (Season + Cover)"},
        ),
    ],
)
def test_one_model_gives_one_interval_under_either_name(one, other):
    np.testing.assert_array_equal(estimate(site_tables(), **one).draws, estimate(site_tables(), **other).draws)


def test_an_unidentified_shape_neither_wins_nor_narrows():
    tables = site_tables(sizes=["bat"], days=range(0, 361, 60))
    tables["persistence"] = pd.DataFrame({"LastPresent": 2, "FirstAbsent": [2] + [np.inf] * 59})
    best, held = estimate(tables, persistence="best"), estimate(tables)
    assert best.parameters().iloc[0][["family", "estimate"]].tolist() == ["exponential", pytest.approx(1 / 120)]
    np.testing.assert_array_equal(best.draws, held.draws)
    assert best.compare().query("part == 'persistence'")["identified"].tolist() == [True, False, False, False]


def test_best_keeps_a_level_whose_own_k_cannot_be_identified():
    tables = site_tables(sizes=["bat"], trial=80)
    tables["efficiency"].loc[lambda t: t["Cover"] == "open", ["s1", "s2", "s3"]] = [1, np.nan, np.nan]
    chosen = estimate(tables, proficiency="best", proficiency_by="Cover").compare().query("chosen")
    assert chosen["formulas"].iloc[-1] == "p ~ Cover; k ~ 1"


def test_best_searches_every_sub_formula(data):
    both = "~ Visibility * Season"
    formulas = [f"{side} {both}" for side in "pkls"]
    site = ac.read_site(data / "genest/wind_cleared")
    table = ac.estimate(site, "best", "best", formulas=formulas, replicates=8, seed=1).compare()
    assert table.groupby(["part", "size"]).size().tolist() == [80] * 4 + [25] * 4
    assert table.groupby(["part", "size"]).head(1)["chosen"].all()
    assert table["chosen"].sum() == 8
    # The search's own fits are those that each model gets alone.
    for row in table.query("size == 'sml' and identified").itertuples():
        fit_trial, name = (ac.fit_persistence, "CP") if row.part == "persistence" else (ac.fit_efficiency, "SE")
        if row.Index % 3 == 0:
            alone = fit_trial(
                data / f"genest/wind_cleared/{name}.csv", row.family, formulas=row.formulas.split(";"), size="sml"
            )
            assert alone.aicc == pytest.approx(row.aicc, abs=1e-5)


def test_each_class_has_its_own_family_and_formulas():
    tables = site_tables()
    own = {"bat": {"persistence": "lognormal", "formulas": ["p ~ Cover"]}, "bird": {"formulas": ["l ~ Season"]}}
    together = estimate(tables, persistence={"BAT": "lognormal"}, formulas=["bat: p ~ Cover", "bird: l ~ Season"])
    assert together.table("Size")["point"].tolist() == pytest.approx(
        [estimate(tables, size=s, **own[s]).point for s in own]
    )


def test_size_may_be_a_term():
    tables = site_tables()
    assert estimate(tables, formulas=["l ~ Size", "s ~ size"]).point == pytest.approx(estimate(tables).point)
    shared = estimate(tables, formulas="l ~ Size + Cover").parameters()
    assert shared.query("parameter == 'shape'")["estimate"].nunique() == 1
    assert shared.query("parameter == 'rate'")["estimate"].nunique() == 4


def test_a_seed_gives_one_result_whatever_the_threads_and_row_order():
    tables, options = site_tables(), {"formulas": ["l ~ Cover + Season", "p ~ Cover + Season"], "replicates": 600}
    shuffled = {role: table.sample(frac=1, random_state=1).iloc[:, ::-1] for role, table in tables.items()}
    np.testing.assert_array_equal(
        estimate(tables, threads=1, **options).draws, estimate(shuffled, threads=3, **options).draws
    )


def with_temperatures(found):
    tables, rng = site_tables(sizes=["bat"]), np.random.default_rng(0)
    tables["persistence"]["Temp"], tables["carcasses"]["Temp"] = rng.uniform(10, 20, 40).round(2), found
    return tables


def test_finds_outside_the_trials_range_warn():
    with pytest.warns(ac.AcmestWarning, match="column Temp: for 2 finds it lies outside the range"):
        estimate(with_temperatures([15.5] * 22 + [2, 31]), formulas="l ~ Temp")


def test_a_split_by_numbers_is_continuous_only_where_levels_cannot_serve():
    tables = with_temperatures(15.5)
    assert estimate(tables, persistence_by="Temp").point == estimate(tables, formulas="l ~ Temp").point
    for role in ("persistence", "carcasses"):
        tables[role]["Temp"] = (tables[role]["Cover"] == "open") + 2020
    assert estimate(tables, persistence_by="Temp").point == pytest.approx(
        estimate(tables, persistence_by="Cover").point
    )


def test_a_combination_that_the_trial_lacks_needs_an_additive_formula():
    tables = site_tables(sizes=["bat"], trial=80)
    tables["persistence"] = tables["persistence"].query("Cover == 'open' or Season == 'fall'")
    assert estimate(tables, formulas="l ~ Cover + Season").point > 24
    with pytest.raises(ac.InputError, match="column Cover.*no carcass of class bat with 'tall', 'spring'"):
        estimate(tables, formulas="l ~ Cover * Season")
    tables["persistence"] = tables["persistence"].query("Cover == 'tall' or Season == 'spring'")
    with pytest.raises(ac.InputError, match="no carcass of class bat"):
        estimate(tables, formulas="l ~ Cover + Season")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulas": "p ~ __import__('os').getcwd()"}, "is not allowed"),
        ({"formulas": "p ~ log(Cover)"}, "no function log"),
        ({"formulas": "p ~ Cover - 1"}, "'-' is not allowed"),
        ({"formulas": "p ~ 0 + Cover"}, "intercept"),
        ({"formulas": "p ~ Cover +"}, "name is missing"),
        ({"formulas": "p ~ " + "(" * 5000}, "too deep"),
        ({"formulas": "p = Cover"}, "no '~'"),
        ({"formulas": "q ~ Cover"}, "left side"),
        ({"formulas": ["p ~ Cover", "p ~ Season"]}, "two formulas"),
        ({"formulas": "p ~ Colour"}, "no column 'Colour'"),
        ({"formulas": "a ~ Cover"}, "write p for a"),
        ({"formulas": "owl: p ~ Cover"}, "'owl'"),
        ({"formulas": "k ~ Cover", "fixed": {"k": 0.5}}, "would do nothing"),
        ({"formulas": "s ~ Cover", "persistence": "exponential"}, "has no s"),
        ({"formulas": "p ~ area.Cover"}, "in no table"),
    ],
)
def test_faulty_formulas(options, message):
    with pytest.raises(ac.InputError, match=message):
        estimate(site_tables(), **options)


@pytest.mark.parametrize("role", ["persistence", "carcasses"])
def test_a_slip_in_a_continuous_column_names_its_row(role):
    tables = with_temperatures(15.5)
    tables[role] = tables[role].astype({"Temp": object})
    tables[role].loc[4, "Temp"] = "warm"
    with pytest.raises(ac.InputError, match=f"{role} DataFrame.*row 4, column Temp: 'warm' is not a number"):
        estimate(tables, formulas="l ~ Temp")


@given(st.text("pk~ +*:()`.10CoverSeasonfactor", max_size=25))
def test_any_text_gives_a_fit_or_an_input_error(text):
    try:
        assert ac.fit_efficiency(site_tables()["efficiency"], formulas=f"p ~ {text}").loglik < 0
    except ac.InputError as error:
        assert "formula" in str(error) or "column" in str(error) or "left side" in str(error)
