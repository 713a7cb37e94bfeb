"""Area shares where turbines kill unequally, or cover hides carcasses."""

import numpy as np
import pytest

import acmest as ac
from benchmarks.uneven_validation import true_share
from tests.support import estimate

PLOTS = {"units": 8, "full_plots": 2, "deaths": 60_000, "trial": "separate", "trial_carcasses": 2000}
SIGHT = {"proficiency": ac.SearchDecay(0.85, 0.7), "bleed_through": 1}


def share_error(scenario, **options):
    result = estimate(ac.simulate_site(scenario, seed=4), replicates=40, area_family="gamma", **options)
    (shares,) = result.area.classes.values()
    return shares.point[-1] / true_share(scenario) - 1


@pytest.mark.parametrize(("rate", "sign"), [(0.3, 1), (3, -1)])
def test_full_plots_may_kill_at_another_rate(rate, sign):
    scenario = ac.Scenario(**PLOTS, **SIGHT, full_plot_rate=rate)
    assert abs(share_error(scenario)) < 0.04
    assert sign * share_error(scenario, equal_turbines=True) > 0.1


def test_finds_in_hard_cover_count_for_more():
    scenario = ac.Scenario(**PLOTS, **SIGHT, field_odds=0.06)
    assert abs(share_error(scenario, formulas="p ~ Ground")) < 0.05
    assert share_error(scenario, formulas="p ~ Ground", equal_turbines=True) > 0.15


def test_plots_of_one_layout_give_one_fit_either_way():
    tables = ac.simulate_site(ac.Scenario(units=4, full_plots=0, deaths=6000), seed=1)
    own, equal = (
        ac.fit_area(tables["carcasses"], tables["plots"], equal_turbines=choice, seed=1).area_table()
        for choice in (False, True)
    )
    assert own.select_dtypes(float).to_numpy() == pytest.approx(equal.select_dtypes(float).to_numpy(), rel=1e-4)
    assert np.ptp(own.select_dtypes(float).to_numpy()[:, 0]) == 0
