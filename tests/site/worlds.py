"""Sites whose finds are the counts that known deaths lead one to expect, worked out day by day."""

import numpy as np
import pandas as pd
from scipy.special import gamma

import acmest as ac
from tests import naive
from tests.support import date


def model(mean_days, shape=1.0, p=0.6, k=0.7):
    return ac.Model(ac.Weibull(shape, gamma(1 + 1 / shape) / mean_days), ac.SearchDecay(p, k), 1)


def rates(mean_days, shape=1.0, p=0.6, k=0.7):
    """The same model, as published rates with no error."""
    return {"mean_days": mean_days, "shape": shape, "efficiency": p, "k": k}


def expected_finds(truth, days, daily_deaths):
    """For each search after the first. Item d of `daily_deaths` is the day that ends on day d + 1."""
    edges = np.arange(len(daily_deaths) + 1.0)
    return naive.found_by_search(truth, days, edges, daily_deaths)[1:]


def tables(days, counts, first_day=0):
    """`counts[unit]` has the finds of each of the last searches. Rounding keeps their running sum."""
    names = [f"t{number + 1}" for number in range(len(counts))]
    dates = [date(day - first_day) for day in days]
    rows = []
    for name, expected in zip(names, counts, strict=True):
        found = np.diff(np.rint(np.cumsum(expected)), prepend=0).astype(int)
        rows += [(name, when) for when in np.repeat(dates[-len(found) :], found)]
    return {
        "schedule": pd.DataFrame({"Date": dates, **dict.fromkeys(names, 1)}),
        "carcasses": pd.DataFrame(rows, columns=["Turbine", "Date"]),
        "area": pd.DataFrame({"Turbine": names, "DWP": 1.0}),
    }


def pulse(span, total, centre, spread, share=0.85):
    middles = np.arange(span) + 0.5
    peak = np.exp(-0.5 * ((middles - centre) / spread) ** 2)
    return total * (share * peak / peak.sum() + (1 - share) / span)


def by_month(daily_deaths):
    return pd.Series(daily_deaths).groupby([date(day + 1)[:7] for day in range(len(daily_deaths))]).sum()
