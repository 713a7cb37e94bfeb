"""How often and how soon each trigger fires, when the true rate is known."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from acmest import randomness
from acmest.checks import Bools, Floats, Ints
from acmest.permits.future import drawn_years
from acmest.permits.rules import RateTest, Rules, pooled_years
from acmest.records.years import Year


class Thresholds(NamedTuple):
    """For each year, the count at which each test turns. They depend on the plan alone."""

    long_term: Floats
    short_term: Floats
    reversion: Floats


def _turning(test: RateTest | None, never: float) -> float:
    return test.turning_count() if test and test.pooled.is_bounded else never


def thresholds_of(years: Sequence[Year], rules: Rules) -> Thresholds:
    stages = [years[:number] for number in range(1, len(years) + 1)]
    return Thresholds(
        np.array([math.inf if rules.limit is None else rules.firing_count(pooled_years(so_far)) for so_far in stages]),
        np.array([_turning(rules.short_term(so_far), math.inf) for so_far in stages]),
        np.array([_turning(rules.reversion(so_far), 0) for so_far in stages]),
    )


def _over_window(values: Floats, window: int) -> Floats:
    totals = values.cumsum(axis=0)
    return np.concatenate([totals[:window], totals[window:] - totals[:-window]])


def _first(events: Bools) -> Ints:
    """Each run's first year, counted from 0; or the number of years, for never."""
    return np.where(events.any(axis=0), events.argmax(axis=0), len(events))


def _performance(fires: Bools, is_due: Bools) -> dict[str, object]:
    """A false alarm first fires in a year when it is not due. A miss is due in some year, and never fires."""
    due = np.broadcast_to(is_due, fires.shape)
    first = _first(fires)
    fired = np.flatnonzero(first < len(fires))
    years = np.quantile(first[fired] + 1, [0.1, 0.5, 0.9], method="inverted_cdf").tolist() if fired.size else [None] * 3
    return {
        "due": due.any(axis=0).mean(),
        "fires": fired.size / first.size,
        "false_alarms": np.count_nonzero(~due[first[fired], fired]) / first.size,
        "misses": np.mean(due.any(axis=0) & (first == len(fires))),
        **dict(zip(("first_year_q10", "first_year_median", "first_year_q90"), years, strict=True)),
    }


def trigger_rows(
    years: Sequence[Year], rules: Rules, turns: Thresholds, rate: float, runs: int, seed: int
) -> Iterator[dict[str, object]]:
    deaths, counts = drawn_years(randomness.stream(seed, "triggers", rate), years, np.full(runs, rate))
    expected = rate * np.array([[year.pooled.weight] for year in years])
    ones = np.ones((len(years), 1))
    tests = {}
    if rules.limit is not None:
        tests["long_term"] = counts.cumsum(axis=0) >= turns.long_term[:, None], deaths.cumsum(axis=0) > rules.limit
    if rules.annual_rate is not None:
        allowed = rules.annual_rate * ones
        slack = 1 + 1e-9  # a true rate at the limit is within it
        tests["short_term"] = (
            _over_window(counts, rules.window) >= turns.short_term[:, None],
            _over_window(expected, rules.window) > slack * _over_window(allowed, rules.window),
        )
        tests["reversion"] = (
            counts.cumsum(axis=0) < turns.reversion[:, None],
            expected.cumsum(axis=0) <= slack * rules.reversion_factor * allowed.cumsum(axis=0),
        )
    for name, (fires, is_due) in tests.items():
        yield {"true_rate": rate, "trigger": name} | _performance(fires, is_due)
