"""A published persistence with a shape, or with both a mean and a median."""

import numpy as np
import pytest
from scipy import stats

import acmest as ac
from tests.site import worlds
from tests.support import estimate

DAYS = np.arange(0, 141, 14)
TRUTH = worlds.model(8, shape=0.6)
LAW = stats.weibull_min(0.6, scale=1 / TRUTH.persistence.rate)


def with_published(**persistence):
    tables = worlds.tables(DAYS, [worlds.expected_finds(TRUTH, DAYS, np.full(140, 10.0))])
    return estimate(tables | {"published": {"efficiency": 0.6, "k": 0.7, **persistence}})


@pytest.mark.parametrize(
    "persistence",
    [
        {"mean_days": 8, "shape": 0.6},
        {"median_days": LAW.median(), "shape": 0.6},
        {"daily_persistence": LAW.sf(1), "shape": 0.6},
        {"mean_days": 8, "median_days": LAW.median()},
    ],
)
def test_two_figures_give_the_weibull(persistence):
    result = with_published(**persistence)
    assert result.point == pytest.approx(1400, rel=0.005)
    assert not any("exponential" in note for note in result.warnings)


def test_one_figure_says_how_far_other_shapes_move_the_total():
    result = with_published(mean_days=8)
    falling, rising = (with_published(mean_days=8, shape=shape).point / result.point - 1 for shape in (0.6, 1.5))
    notes = " ".join(result.warnings)
    assert "taken to be exponential" in notes
    assert f"{falling:+.0%} at a shape of 0.6, and by {rising:+.0%} at 1.5" in notes


@pytest.mark.parametrize(
    ("persistence", "message"),
    [({"shape": 0.6}, "needs a published mean_days"), ({"mean_days": 4, "median_days": 9}, "almost always the larger")],
)
def test_figures_that_give_no_curve(persistence, message):
    with pytest.raises(ac.InputError, match=message):
        with_published(**persistence)
