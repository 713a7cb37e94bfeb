"""When deaths occur: fitted to the finds, or given by a table."""

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from tests.site import worlds
from tests.support import date, estimate, run, run_json, site_tables, write_site

SPAN = 168
DEATHS = worlds.pulse(SPAN, 1500, centre=124, spread=10)
MONTHS = worlds.by_month(DEATHS)


def pulsed(interval=7):
    days = np.arange(0, SPAN + 1, interval)
    counts = [worlds.expected_finds(worlds.model(15), days, DEATHS)]
    return worlds.tables(days, counts) | {"published": worlds.rates(15)}


def passes(values=DEATHS):
    return pd.DataFrame({"Date": [date(day + 1) for day in range(len(values))], "Passes": values})


def months(result):
    return result.table(period="month").set_index("period")


@pytest.mark.parametrize("interval", [7, 14])
def test_fitted_months_hold_the_truth_where_even_ones_warn(interval):
    fitted = months(estimate(pulsed(interval), arrivals="fitted", replicates=1000))
    assert ((fitted["low"] <= MONTHS) & (fitted["high"] >= MONTHS)).all()
    assert fitted["point"].sum() == pytest.approx(1500, rel=0.03)
    even = months(estimate(pulsed(interval)))
    assert even.loc["2021-07", "low"] > MONTHS["2021-07"]
    assert "far from even" in even.attrs["warnings"][0] and "fitted" in even.attrs["warnings"][0]


def test_flat_deaths_stay_flat_and_bring_no_warning():
    days = np.arange(0, SPAN + 1, 7)
    counts = [worlds.expected_finds(worlds.model(15), days, np.full(SPAN, 3.0))]
    tables = worlds.tables(days, counts) | {"published": worlds.rates(15)}
    even, fitted = estimate(tables), estimate(tables, arrivals="fitted")
    assert fitted.point == pytest.approx(even.point, rel=0.01)
    assert fitted.arrivals()["deaths"].to_numpy() == pytest.approx(3, rel=0.1)
    assert not months(even).attrs["warnings"] and not months(fitted).attrs["warnings"]


def test_fitted_draws_do_not_depend_on_threads():
    one, two = (estimate(site_tables(), arrivals="fitted", threads=threads).draws for threads in (1, 2))
    assert np.array_equal(one, two)


def with_old_carcasses():
    """Two animals die each day, for 700 days before the clearing search and 70 after it."""
    days = np.array([0, *range(700, 771, 7)])
    counts = [worlds.expected_finds(worlds.model(60, p=0.5, k=0.8), days, np.full(770, 2.0))]
    return worlds.tables(days[1:], counts, first_day=700) | {"published": worlds.rates(60, p=0.5, k=0.8)}


def test_old_carcasses_are_taken_off_or_warned_of():
    even, fitted = estimate(with_old_carcasses()), estimate(with_old_carcasses(), arrivals="fitted")
    assert fitted.point == pytest.approx(140, rel=0.03) and even.point > 190
    assert fitted.interval()[0] < 140 < fitted.interval()[1]
    assert ac.absence_bound(fitted.found, fitted.detection, 0.9) >= np.quantile(fitted.draws, 0.85)
    (note,) = [note for note in even.warnings if "fitted" in note]
    stated = int(note.split("%")[0].split()[-1]) / 100
    assert stated == pytest.approx(1 - 140 / even.point, abs=0.05)


def test_a_table_gives_the_true_months_and_the_weighted_detection():
    result = estimate(pulsed(14), arrivals=passes())
    assert months(result)["point"].to_numpy() == pytest.approx(MONTHS.to_numpy(), rel=0.02, abs=2.5)
    nothing = pulsed(14) | {"carcasses": pulsed(14)["carcasses"][:0]}
    expected = ac.detection_probability(worlds.model(15), np.arange(0, SPAN + 1, 14), arrivals=DEATHS)
    assert estimate(nothing, arrivals=passes()).detection.mean == pytest.approx(expected, rel=2e-3)


def test_a_flat_table_is_the_even_estimate():
    assert estimate(pulsed(), arrivals=passes(np.ones(SPAN))).point == pytest.approx(estimate(pulsed()).point)


WEEKLY = np.repeat(DEATHS.reshape(-1, 7).mean(axis=1), 7)
_weeks = np.arange(0, SPAN, 7)
FORMS = {
    "evenings": pd.DataFrame({"Night": [date(day) for day in range(SPAN)], "Passes": WEEKLY}),
    "stopping a day short": pd.DataFrame({"Date": [date(day) for day in range(SPAN)], "Passes": WEEKLY}),
    "weeks": pd.DataFrame({"Date": [date(day + 1) for day in _weeks], "Weight": WEEKLY[::7]}),
    "shared ends": pd.DataFrame({"Start": map(date, _weeks), "End": map(date, _weeks + 7), "Calls": WEEKLY[::7]}),
    "own ends": pd.DataFrame({"Start": map(date, _weeks + 1), "End": map(date, _weeks + 7), "Calls": WEEKLY[::7]}),
    "a series": pd.Series(WEEKLY, pd.date_range(date(1), periods=SPAN)),
    "shuffled": passes(WEEKLY).sample(frac=1, random_state=1),
    "a longer period": passes(np.append(WEEKLY, [500, 600])),
    "other columns": passes(WEEKLY).assign(Month=4, Wind=3.5, Notes="clear"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same(form):
    expected, given = (estimate(pulsed(14), arrivals=table) for table in (passes(WEEKLY), FORMS[form]))
    assert given.arrivals()["deaths"].to_numpy() == pytest.approx(expected.arrivals()["deaths"].to_numpy())


def test_monthly_totals_are_spread_over_their_days():
    table = pd.DataFrame(
        {"Date": pd.date_range("2021-04-01", periods=6, freq="MS"), "Passes": [30, 31, 30, 31, 31, 30]}
    )
    assert estimate(pulsed(), arrivals=table).point == pytest.approx(estimate(pulsed()).point)


def test_the_fitted_days_can_be_given_back():
    fitted = estimate(site_tables(finds=80), arrivals="fitted")
    days = fitted.arrivals()
    assert list(days) == ["size", "start", "end", "deaths", "low", "high"]
    again = estimate(site_tables(finds=80), arrivals=days).arrivals()
    assert again["deaths"].to_numpy() == pytest.approx(days["deaths"].to_numpy(), rel=0.02)


def test_a_class_without_a_column_stays_even():
    table = passes(np.arange(1.0, 85)).rename(columns={"Passes": "Bat passes"})
    result = estimate(site_tables(), arrivals=table)
    days = result.arrivals().groupby("size")["deaths"]
    assert (days.max() / days.min()).to_dict() == pytest.approx({"bat": 84, "bird": 1})
    assert any("nothing for class bird" in note for note in result.warnings)


def changed(row, value):
    table = passes().astype({"Passes": object})
    table.loc[row, "Passes"] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (passes()[:100], "no row covers 2021-07-23 to 2021-09-28"),
        (passes().drop([40, 41]), "no row covers 2021-05-24 to 2021-05-25"),
        (passes(np.where(np.arange(SPAN) < 60, 0, DEATHS)), "must have died"),
        (passes(np.zeros(SPAN)), "0 for the whole period"),
        (pd.concat([passes(), passes()[:1]]), "earlier row has this date"),
        (changed(5, -1), "cannot be negative"),
        (changed(5, None), "it is empty"),
        (passes().rename(columns={"Passes": "North"}).assign(South=2), "could each be"),
        ("fited", "no table of arrivals named 'fited'"),
    ],
)
def test_faults_in_a_table_are_named(table, message):
    with pytest.raises(ac.InputError, match=message):
        estimate(pulsed(), arrivals=table)


def test_a_table_through_the_command_the_settings_and_a_fleet(tmp_path):
    tables, table = site_tables(finds=40), passes(np.arange(1.0, 85) ** 2)
    folder = write_site(tmp_path / "site", tables)
    table.to_csv(folder / "passes.csv", index=False)
    expected = estimate(tables, arrivals=table).point
    assert expected != pytest.approx(estimate(tables).point, rel=1e-3)
    saved = folder / "acmest.toml"
    shown = run_json("estimate", folder, "--arrivals", folder / "passes.csv", "--write-settings", saved)
    assert shown["point"] == pytest.approx(expected)
    assert ac.estimate(ac.read_site(folder), replicates=50).point == pytest.approx(expected)
    assert ac.estimate_many([folder], replicates=50)["point"][0] == pytest.approx(expected)


def test_the_report_draws_the_season_and_counts_the_turbines(tmp_path):
    folder = write_site(tmp_path / "site", site_tables(finds=40))
    run("estimate", folder, "--arrivals", "fitted", "--fraction-searched", 0.2, "--report", tmp_path / "site.html")
    page = (tmp_path / "site.html").read_text()
    assert page.index("The 4 searched turbines stand for 20.") < page.index("deaths through the season")


def test_the_plot_draws_the_table():
    result = estimate(pulsed(), arrivals="fitted")
    axes = ac.plot_arrivals(result)
    assert axes.get_ylim()[1] >= result.arrivals()["high"].max()


def nightly(labels):
    days = np.arange(29)
    tables = worlds.tables(days, [np.full(28, 5), np.full(28, 5)])
    rows = [(f"t{unit + 1}", date(day), labels(unit, day)) for unit in range(2) for day in days]
    schedule = pd.DataFrame(rows, columns=["Turbine", "Date", "Treatment"])
    return estimate(tables | {"schedule": schedule, "published": worlds.rates(6)}).table(by="Treatment")


def test_only_a_treatment_that_rotates_warns():
    rotating = nightly(lambda unit, day: ["control", "curtailed"][(unit + day) % 2])
    assert "understated" in rotating.attrs["warnings"][0]
    assert not nightly(lambda unit, day: ["control", "curtailed"][unit]).attrs["warnings"]
