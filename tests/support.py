"""Small simulated inputs, and other things that many tests share."""

import contextlib
import io
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import acmest as ac

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
PAPER = ac.Model(ac.Weibull(0.4695, 0.0809), ac.AgeDecay(1.0322, 0.0706), 0.9573)


def reference(name):
    return list(pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv").itertuples(index=False))


def family(name, *values):
    return getattr(ac, name)(*(value for value in values if not np.isnan(value)))


def model_in(row):
    removal = family(row.persistence, row.persistence_1, row.persistence_2)
    return ac.Model(removal, family(row.proficiency, row.proficiency_1, row.proficiency_2), row.bleed_through)


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.exp(x)))


_shapes, _rates, _fades = log_uniform(0.1, 10), log_uniform(0.003, 5), st.just(0.0) | log_uniform(0.01, 3)
_shares = st.sampled_from([0.0, 1.0]) | st.floats(0.01, 1)
models = st.builds(
    ac.Model,
    st.builds(ac.Exponential, _rates)
    | st.builds(ac.Weibull, _shapes, _rates)
    | st.builds(ac.LogLogistic, _shapes, _rates)
    | st.builds(ac.LogNormal, st.floats(-2, 5), _shapes),
    st.builds(ac.AgeDecay, st.floats(0, 3), _fades)
    | st.builds(ac.Logistic, st.floats(-5, 3), _fades)
    | st.builds(ac.SearchDecay, st.floats(0.05, 1), _shares),
    _shares,
)


def date(day):
    return str(np.datetime64("2021-04-13") + int(day))


def events(*histories):
    """A trial from strings such as "S1- C2+ C4-": a search that misses on day 1, then checks on days 2 and 4."""
    rows = []
    for number, history in enumerate(histories):
        rows.append((date(0), f"C{number}", "Place", True))
        rows += [
            (date(visit[1:-1]), f"C{number}", {"S": "Search", "C": "Check"}[visit[0]], visit[-1] == "+")
            for visit in history.split()
        ]
    return pd.DataFrame(rows, columns=["Date", "ID", "Event", "Found"])


def histories(trial):
    searches = trial.searches
    return [
        (searches.ages[a:b], searches.flags[a:b])
        for a, b in zip(searches.offsets[:-1], searches.offsets[1:], strict=True)
    ]


def site_tables(units=4, days=range(0, 85, 7), finds=24, sizes=("bat", "bird"), seed=0, trial=40):
    """A simulated site in GenEst's layout."""
    rng, days, names = np.random.default_rng(seed), list(days), [f"t{i + 1}" for i in range(units)]
    seasons = ["spring" if i < len(days) / 2 else "fall" for i in range(len(days))]
    n = trial * len(sizes)
    labels = {
        "Size": np.repeat(sizes, trial),
        "Season": np.resize(["spring", "fall"], n),
        "Cover": np.resize(["open", "open", "tall", "tall"], n),
    }
    checks, gone = np.array([0, 1, 2, 4, 7, 14, 28, np.inf]), 8 * rng.weibull(0.8, n)
    first_find = rng.geometric(0.5, n)
    outcomes = {f"s{j}": np.where(first_find < j, np.nan, first_find == j) for j in (1, 2, 3)}
    return {
        "schedule": pd.DataFrame({"SearchDate": map(date, days), "Season": seasons, **dict.fromkeys(names, 1)}),
        "carcasses": pd.DataFrame(
            {
                "carcID": [f"x{i}" for i in range(finds)],
                "Turbine": rng.choice(names, finds),
                "DateFound": [date(day) for day in rng.choice(days[1:], finds)],
                "Size": np.resize(sizes, finds),
                "Species": rng.choice(["HOBA", "NA"], finds),
                "Cover": rng.choice(["open", "tall"], finds),
            }
        ),
        "area": pd.DataFrame({"Turbine": names, **{size: rng.uniform(0.4, 0.9, units).round(2) for size in sizes}}),
        "persistence": pd.DataFrame(
            {
                **labels,
                "LastPresent": checks[np.searchsorted(checks, gone) - 1],
                "FirstAbsent": checks[np.searchsorted(checks, gone)],
            }
        ),
        "efficiency": pd.DataFrame({**labels, **outcomes}),
    }


GENEST_NAMES = {
    "schedule": "SS",
    "carcasses": "CO",
    "area": "DWP",
    "persistence": "CP",
    "efficiency": "SE",
    "trial": "trial",
    "plots": "plots",
}


def write_site(folder, tables):
    folder.mkdir(exist_ok=True)
    for role, table in tables.items():
        table.to_csv(folder / f"{GENEST_NAMES[role]}.csv", index=False)
    return folder


def run(*arguments, status=0, **options):
    done = subprocess.run(
        [sys.executable, "-m", "acmest", *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def invoke(*arguments):
    """A command's JSON, without starting a process. Bad input raises, and warnings are in the JSON."""
    from acmest.cli import app

    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.AcmestWarning)
        app([*map(str, arguments), "--json"], standalone_mode=False)
    return json.loads(printed.getvalue())


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


def estimate(tables, **options):
    return ac.estimate(ac.read_site(**tables), **{"seed": 1, "replicates": 300} | options)


def efficiency_trial(rng, labels, p, k=0.7, searches=4):
    """Simulated. `labels` has a row for each carcass, and `p` and `k` may have a value for each."""
    size, left, outcomes = len(labels), np.ones(len(labels), dtype=bool), {}
    for j in range(searches):
        found = rng.random(size) < np.asarray(p) * np.asarray(k) ** j
        outcomes[f"s{j + 1}"], left = np.where(left, found, np.nan), left & ~found
    return labels.assign(**outcomes)


def persistence_trial(rng, labels, location, scale=1.0):
    """Simulated Weibull times, seen only at checks."""
    checks = np.array([0, 1, 2, 4, 7, 14, 28, np.inf])
    after = np.searchsorted(
        checks, np.exp(np.asarray(location)) * rng.exponential(size=len(labels)) ** np.asarray(scale)
    )
    return labels.assign(LastPresent=checks[after - 1], FirstAbsent=checks[after])


def long_schedule(wide):
    units = [name for name in wide if name[0] == "t"]
    long = wide.melt([name for name in wide if name not in units], units, "Turbine")
    return long[long["value"] == 1].drop(columns="value").reset_index(drop=True)


def years_table(**columns):
    """Made up. Its bound at 50% is 26."""
    return pd.DataFrame({"Year": range(2019, 2023), "Found": [1, 0, 2, 3], "Ba": 24.0, "Bb": 76.0} | columns)


def distance_tables(finds=120, seed=0):
    """Simulated finds at gamma(4, 9) metres, on four circles of 80 m."""
    rng = np.random.default_rng(seed)
    metres = rng.gamma(4, 9, 2 * finds)
    units = ["t1", "t2", "t3", "t4"]
    carcasses = pd.DataFrame({"Turbine": np.resize(units, finds), "Distance": metres[metres < 80][:finds].round(2)})
    return carcasses, pd.DataFrame({"Turbine": units, "Radius": 80, "Shape": "circular"})
