"""Simulated plots, and carcasses that fall on them."""

import numpy as np
import pandas as pd
from scipy import stats

from tests.support import site_tables

LAW = stats.gamma(3, scale=13)
UNITS = ["t1", "t2", "t3", "t4"]
CIRCLES = pd.DataFrame({"turbine": UNITS, "radius": [50, 70, 90, 110], "shape": "circular"})
ROADS = pd.DataFrame(
    {
        "turbine": UNITS,
        "radius": [120, 100, 150, 120],
        "shape": "RP",
        "padrad": [15, 12, 20, 10],
        "roadwidth": 5,
        "n_road": [2, 1, 2, 1],
    }
)


def _dropped(plots, deaths, seed):
    """Each death's unit and distance, and whether it fell on searched ground."""
    rng = np.random.default_rng(seed)
    units, metres, angles = (
        rng.integers(len(plots), size=deaths),
        LAW.rvs(deaths, rng),
        rng.uniform(0, 2 * np.pi, deaths),
    )
    own = {name: plots[name].to_numpy()[units] for name in plots}
    inside = metres <= own["radius"]
    if "padrad" in own:
        on_road = (np.abs(metres * np.sin(angles)) <= own["roadwidth"] / 2) & (
            (np.cos(angles) > 0) | (own["n_road"] == 2)
        )
        inside &= on_road | (metres <= own["padrad"])
    return units, metres, inside


def true_shares(plots):
    units, _, inside = _dropped(plots, 2_000_000, 0)
    return np.bincount(units, inside) / np.bincount(units)


def finds_on(plots, count, seed=1):
    units, metres, inside = _dropped(plots, 20 * count, seed)
    return pd.DataFrame({"Turbine": plots["turbine"].to_numpy()[units[inside]], "Distance": metres[inside]})[:count]


def site_with_distances(plots, count):
    tables = site_tables(finds=count, sizes=("bat",), trial=200)
    del tables["area"]
    return tables | {"carcasses": tables["carcasses"].assign(**finds_on(plots, count)), "plots": plots}
