"""Splits the days of every unit into places: the groups that columns of the unit, the date and the visit make."""

import datetime
import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import checks, limits
from acmest.checks import Ints
from acmest.errors import InputError, listing
from acmest.records.covariates import Column, Owner
from acmest.records.labels import Texts, natural_order
from acmest.records.season import Schedule
from acmest.records.settings import Period
from acmest.site.timeline import Timeline, counting_up

PERIODS = {"week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}


def period_labels(schedule: Schedule, period: Period) -> Texts:
    """For each day from day 1, named by the date on which it ends."""
    dates = [schedule.date(day) for day in range(1, schedule.days[-1] + 1)]
    if isinstance(period, str) and period.lower() in PERIODS:
        return np.array([date.strftime(PERIODS[period.lower()]) for date in dates], dtype=object)
    try:
        cuts = sorted({datetime.date.fromisoformat(str(cut)[:10]) for cut in checks.as_list(period)})
    except (TypeError, ValueError):
        raise InputError(
            f"period must be {listing(PERIODS)}, or the dates that start periods, such as 2021-07-01; not {period!r}."
        ) from None
    labels: list[str] = []
    for _, run in itertools.groupby(dates, lambda date: sum(date >= cut for cut in cuts)):
        days = list(run)
        labels += [f"{days[0]} to {days[-1]}"] * len(days)
    return np.array(labels, dtype=object)


class Pieces(NamedTuple):
    """The runs of days that lie in one visit's interval and one place, in the order of the visits."""

    visits: Ints
    units: Ints
    positions: Ints
    places: Ints
    days: Ints
    first_days: Ints


class Places:
    """`columns` are the site's, or the labels of `period_labels`. A label covers the days up to its date or visit."""

    def __init__(self, timeline: Timeline, columns: Mapping[str, Column | Texts]) -> None:
        schedule = timeline.schedule
        lengths = timeline.schedule.visit_lengths
        limits.require_within(
            timeline.unit_days, limits.SITE_DRAWS // 4, "Units times days", "Estimate each year apart."
        )
        self.timeline = timeline
        self._last_days = np.cumsum(lengths) - 1
        visits = np.repeat(np.arange(lengths.size), lengths)
        days = (schedule.visit_days - lengths)[visits] + counting_up(lengths) + 1
        units = schedule.visit_units[visits]

        key = np.zeros(days.size, dtype=np.int64)
        levels = {}
        of_units = [
            name for name, column in columns.items() if isinstance(column, Column) and column.owner is Owner.UNIT
        ]
        for name in dict.fromkeys([*of_units, *columns]):
            codes, levels[name] = self._codes(columns[name], units, days, visits)
            key = key * len(levels[name]) + codes
        keys, self._of_days = np.unique(key, return_inverse=True)
        self.size = keys.size
        codes_by_name = np.unravel_index(keys, [len(named) for named in levels.values()]) if levels else ()
        self.labels = {name: levels[name][codes] for name, codes in zip(levels, codes_by_name, strict=True)}

        firsts = np.flatnonzero(np.diff(visits * self.size + self._of_days, prepend=-1))
        own_visits = visits[firsts]
        own_units = units[firsts]
        run_days = np.diff(firsts, append=days.size)
        positions = timeline.visit_positions(own_visits)
        self.pieces = Pieces(own_visits, own_units, positions, self._of_days[firsts], run_days, days[firsts])

    def _codes(self, column: Column | Texts, units: Ints, days: Ints, visits: Ints) -> tuple[Ints, Texts]:
        """Units' levels are in natural order, and the others in order of time."""
        schedule = self.timeline.schedule
        if not isinstance(column, Column):
            cells = column
            items = days - 1
        elif column.owner is Owner.DATE:
            cells = column.cells[1:]
            items = np.searchsorted(schedule.days[1:], days)
        elif column.owner is Owner.UNIT:
            levels = np.array(sorted(set(column.cells), key=natural_order), dtype=object)
            return pd.Index(levels, dtype=object).get_indexer(column.cells)[units], levels
        else:
            levels = pd.unique(column.cells[visits[np.argsort(days, kind="stable")]])
            return pd.Index(levels, dtype=object).get_indexer(column.cells)[visits], levels
        codes, levels = pd.factorize(cells)
        return codes[items], levels

    def of(self, visits: Ints, days_before: Ints | int = 0) -> Ints:
        return self._of_days[self._last_days[visits] - days_before]

    def pieces_of(self, visits: Ints) -> tuple[Ints, Ints]:
        """Each piece of some visits' intervals: which of them it is in, and its own number."""
        first, stop = (np.searchsorted(self.pieces.visits, visits, side) for side in ("left", "right"))
        return np.repeat(np.arange(visits.size), stop - first), np.repeat(first, stop - first) + counting_up(
            stop - first
        )

    def extents(self) -> tuple[Ints, Ints]:
        """For each place: how many units it touches, and the days from its first to its last."""
        pieces = self.pieces
        count = len(self.timeline.schedule.units)
        first, last = np.full(self.size, self.timeline.span), np.zeros(self.size, dtype=np.int64)
        np.minimum.at(first, pieces.places, pieces.first_days)
        np.maximum.at(last, pieces.places, pieces.first_days + pieces.days)
        return np.bincount(np.unique(pieces.places * count + pieces.units) // count), last - first
