"""The power study."""

import numpy as np
import pandas as pd
import pytest

import acmest as ac
from acmest import randomness
from acmest.studies import experiment
from acmest.studies.curtailment import Curtailment
from acmest.studies.fieldwork import Batch
from acmest.studies.plan import Plan
from tests.support import run_json

SITE = {"trial": "separate", "proficiency": ac.SearchDecay(0.5, 0.7), "bleed_through": 1, "span": 84, "unit_cv": 1}
SCENARIO = ac.Scenario(**SITE, units=12, deaths=700, arrivals="seasonal")


@pytest.mark.parametrize("rotation", [None, 1, 7])
def test_every_night_has_every_arm_and_each_spares_its_share(rotation):
    scenario = ac.Scenario(
        persistence=ac.Exponential(1e-9), proficiency=ac.AgeDecay(0, 0), units=6, deaths=60_000, span=42
    )
    rng = randomness.stream(1)
    batch, arms = Curtailment.checked(scenario, [0.3, 0.8], rotation).applied(rng, Batch.simulated(rng, scenario, 2))
    assert (np.sort(arms, axis=1) == np.array([0, 0, 1, 1, 2, 2])[:, None]).all()
    seasons = batch.seasons
    found = np.bincount(arms.reshape(12, -1)[seasons.units, seasons.times.astype(int)])
    assert found == pytest.approx(40_000 * np.array([1, 0.7, 0.2]), rel=0.04)


@pytest.mark.parametrize("rotation", [None, 7])
def test_intervals_cover_and_no_effect_is_seldom_declared(rotation):
    table = ac.simulate_experiment(SCENARIO, [0, 0.8], rotation, 200, replicates=40, seed=1)
    assert table["coverage"].between(0.84, 0.97).all()
    assert table["power"][0] < 0.1 < 0.5 < table["power"][1]
    assert abs(table["median_bias"][1]) < 0.05


@pytest.mark.parametrize("rotation", [None, 7])
def test_the_kernels_give_the_points_of_the_general_comparison(rotation, monkeypatch):
    scenario = ac.Scenario(units=6, deaths=500, span=56, sizes={"bat": {}, "bird": {}}, heterogeneity=1)
    quick = ac.simulate_experiment(scenario, [0.5], rotation, 5, replicates=100, seed=1)
    monkeypatch.setattr(Plan, "suits", lambda *_: False)
    general = ac.simulate_experiment(scenario, [0.5], rotation, 5, replicates=100, seed=1)
    assert quick["median_bias"].item() == pytest.approx(general["median_bias"].item(), abs=1e-5)
    assert quick["width"].item() == pytest.approx(general["width"].item(), rel=0.03)


def test_it_gives_the_same_bits_anywhere_and_resumes(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"rotation": 7, "runs": 30, "replicates": 16, "seed": 2}
    first = ac.simulate_experiment(SCENARIO, **options, threads=1, checkpoint=tmp_path / "run")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        pd.testing.assert_frame_equal(
            ac.simulate_experiment(SCENARIO, **options, client=client), first, check_exact=True
        )
    monkeypatch.setattr(experiment, "_RUNS_IN_TASK", 7)
    pd.testing.assert_frame_equal(ac.simulate_experiment(SCENARIO, **options, threads=3), first, check_exact=True)
    monkeypatch.undo()
    monkeypatch.setattr(experiment, "_run_task", None)
    pd.testing.assert_frame_equal(ac.simulate_experiment(SCENARIO, **options, checkpoint=tmp_path / "run"), first)
    with pytest.raises(ac.InputError, match="reductions"):
        ac.simulate_experiment(SCENARIO, [0.4], **options, checkpoint=tmp_path / "run")


def test_poor_plans_are_refused_or_warned_of():
    for arguments, told in ((([50],), "such as"), (([0.5] * 7,), "at least 16 units"), (([0.5], 84), "outlasts")):
        with pytest.raises(ac.InputError, match=told):
            ac.simulate_experiment(SCENARIO, *arguments)
    with pytest.warns(ac.AcmestWarning, match="Search daily"):
        ac.simulate_experiment(SCENARIO, [0.5], 1, 2, replicates=8, seed=1)


def test_the_command(tmp_path):
    flags = ["--units", 8, "--deaths", 400, "--reductions", "0.3,0.5", "--rotation", 7, "--runs", 4, "--replicates", 16]
    printed = run_json("experiment", *flags, "--report", tmp_path / "power.html")
    expected = ac.simulate_experiment(ac.Scenario(units=8, deaths=400), [0.3, 0.5], 7, 4, replicates=16, seed=1)
    pd.testing.assert_frame_equal(pd.DataFrame(printed["results"]), expected)
    assert "A true reduction of 30%" in (tmp_path / "power.html").read_text("utf-8")
