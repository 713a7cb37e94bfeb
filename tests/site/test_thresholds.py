"""Probabilities of passing a threshold, and draws by group."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from tests.support import invoke, run, site_tables, write_site


@pytest.fixture(scope="module")
def result():
    return ac.estimate(ac.read_site(**site_tables(finds=60)), fraction_searched=0.25, megawatts=40, seed=1)


@given(level=st.floats(0.1, 0.98))
def test_an_intervals_end_is_passed_with_its_tails_probability(result, level):
    high = result.interval(level)[1]
    for threshold, per in ((high, None), (high / 16, "turbine"), (high / 40, "megawatt")):
        assert result.probability_above(threshold, per) == pytest.approx((1 - level) / 2, abs=0.01)


def test_each_group_is_held_against_its_own_turbines(result):
    table = result.probability_above(15, "turbine", by="Turbine")
    draws = result.draws_by("Turbine")
    assert table["probability"].tolist() == (draws / [1, 1, 1, 1, 12] > 15).mean().tolist()
    assert table["Turbine"].tolist() == list(draws.columns)


@pytest.mark.parametrize("split", [{}, {"by": "Species"}, {"by": "Size", "period": "month"}])
def test_draws_give_the_tables_intervals(result, split):
    draws = result.draws_by(**split)
    table = result.table(**split)
    assert draws.shape == (1000, len(table))
    ends = np.quantile(draws, [0.05, 0.95], axis=0, method="weibull")
    assert ends == pytest.approx(table[["low", "high"]].to_numpy().T)


def test_bad_thresholds():
    plain = ac.estimate(ac.read_site(**site_tables()), replicates=8)
    for arguments, told in (((-1,), "threshold"), ((1, "year"), "turbine"), ((1, "megawatt"), "capacity")):
        with pytest.raises(ac.InputError, match=told):
            plain.probability_above(*arguments)


def test_the_command_says_it_in_one_sentence(tmp_path):
    folder = write_site(tmp_path / "site", site_tables(finds=60))
    bats = ac.estimate(ac.read_site(folder), size="bat", seed=1)
    flags = ["--threshold", 20, "--per", "turbine", "--size", "bat"]
    shown = " ".join(run("estimate", folder, *flags, "--report", tmp_path / "r.html").stdout.split())
    probability = bats.probability_above(20, "turbine")
    sentence = (
        f"The probability that deaths of class bat were above 20 per turbine is {probability:.0%}, "
        "for the 84 days between 2021-04-13 and 2021-07-06, over 4 turbines."
    )
    assert sentence in shown
    assert sentence in (tmp_path / "r.html").read_text("utf-8")
    (folder / "acmest.toml").write_text('threshold = 20\nper = "turbine"\nsize = "bat"\n')
    printed = invoke("estimate", folder, "--by", "Species", "--export-draws", tmp_path / "draws.csv")
    assert printed["threshold"][0]["probability"] == bats.probability_above(20, "turbine")
    assert len(printed["group_thresholds"]) == 2
    exported = pd.read_csv(tmp_path / "draws.csv")
    assert exported["HOBA"].tolist() == printed["draws"]["HOBA"] == bats.draws_by("Species")["HOBA"].tolist()
