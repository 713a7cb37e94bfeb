"""A site's total, split by columns of the carcass, unit or schedule tables, or by period."""

import datetime
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.checks import Floats, Ints
from acmest.errors import InputError, listing
from acmest.fitting.bootstrap import central_interval
from acmest.records.site import Finds, Schedule, Site, Texts, heading_key, level_key, natural_order
from acmest.site.detection import Detector
from acmest.site.draws import SiteDraws, behind_no_find, stratum_shares

PERIODS = {"week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}


@dataclass(frozen=True)
class _Axis:
    """The level of each carcass, unit or day, under the columns of that kind."""

    levels: list[tuple[str, ...]]
    members: Ints

    @classmethod
    def of(
        cls, columns: Sequence[Texts], size: int, extra: Sequence[tuple[str, ...]] = (), in_order: bool = False
    ) -> "_Axis":
        labels: list[tuple[str, ...]] = list(zip(*columns, strict=True)) if columns else [()] * size
        levels: list[tuple[str, ...]] = list(dict.fromkeys([*labels, *extra])) if columns else [()]
        if not in_order:
            levels.sort(key=lambda level: [natural_order(part) for part in level])
        numbers = {level: number for number, level in enumerate(levels)}
        return cls(levels, np.array([numbers[label] for label in labels], dtype=np.int64))


def _period_labels(schedule: Schedule, period: Any) -> Texts:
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


def _columns_by_kind(site: Site, finds: Finds, by: Any, period: Any) -> dict[str, tuple[str, Texts]]:
    schedule, chosen = site.schedule, {}
    next_date = np.searchsorted(
        schedule.days, np.arange(1, schedule.days[-1] + 1)
    )  # a date's labels cover the days before it
    for name in map(str, checks.as_list(by)):
        if site.size_column and heading_key(name) in (heading_key(site.size_column), "size"):
            chosen[site.size_column] = "carcass", np.array(site.sizes, dtype=object)[finds.sizes]
        elif heading := schedule.unit_labels.heading(name):
            chosen[heading] = "unit", schedule.unit_labels.columns[heading]
        elif heading := schedule.day_labels.heading(name):
            chosen[heading] = "day", schedule.day_labels.columns[heading][next_date]
        elif heading := finds.labels.heading(name):
            chosen[heading] = "carcass", finds.labels.columns[heading]
        elif name.lower() in PERIODS:
            chosen[name] = "day", _period_labels(schedule, name)
        else:
            known = [*finds.labels.columns, *schedule.unit_labels.columns, *schedule.day_labels.columns, *PERIODS]
            raise InputError(f"Cannot split by {name!r}. Choose from: {listing(dict.fromkeys(known), 100)}.")
    if period is not None:
        chosen["period"] = "day", _period_labels(schedule, period)
    if len(chosen) > 2:
        raise InputError(f"Split by one or two columns, not {len(chosen)}.")
    return chosen


def summary(found: Any, point: Any, draws: Floats, level: float) -> dict[str, Any]:
    low, high = central_interval(draws, level)
    return {"found": found, "point": point, "median": np.median(draws, axis=-1), "low": low, "high": high}


def _days_in_level(day: _Axis, start: Ints, end: Ints, level: int) -> Floats:
    so_far = np.concatenate([[0], np.cumsum(day.members == level)])
    return so_far[end] - so_far[start]


def _group_detection(detectors: Sequence[Detector], unit: _Axis, day: _Axis) -> tuple[Floats, Floats]:
    """Mean detection at the fitted model as [unit level, day level, stratum], and each group's unit-days."""
    timeline = detectors[0].timeline
    covered, found = (
        np.zeros((len(unit.levels), len(day.levels))),
        np.zeros((len(unit.levels), len(day.levels), len(detectors))),
    )
    for level in range(len(day.levels)):
        days = _days_in_level(day, timeline.days - timeline.lengths, timeline.days, level)
        covered[:, level] = np.bincount(unit.members, np.bincount(timeline.patterns, days)[timeline.unit_patterns])
        for number, detector in enumerate(detectors):
            by_unit = (
                np.bincount(timeline.patterns, days * detector.expected.detection)[timeline.unit_patterns]
                * detector.area
            )
            found[:, level, number] = np.bincount(unit.members, by_unit)
    return found / np.maximum(covered, 1)[:, :, None], covered


def group_table(
    site: Site,
    finds: Finds,
    detectors: Sequence[Detector],
    draws: SiteDraws,
    by: Any,
    period: Any,
    level: float,
    seed: int,
) -> pd.DataFrame:
    """Deaths belong to the day of arrival, finds to the day found. Each group has its own half carcass of prior."""
    columns, timeline, replicates = (
        _columns_by_kind(site, finds, by, period),
        detectors[0].timeline,
        draws.detection.shape[1],
    )
    names = {kind: [name for name in columns if columns[name][0] == kind] for kind in ("carcass", "unit", "day")}
    cells = {kind: [columns[name][1] for name in own] for kind, own in names.items()}
    stratum_sizes = [site.sizes[detector.stratum.size] for detector in detectors]
    by_size_alone = names["carcass"] == [site.size_column]
    extra = (
        [(size,) for size in stratum_sizes]
        if by_size_alone
        else [("(none found)",) * len(cells["carcass"])] * (not len(finds))
    )
    carcass, unit = _Axis.of(cells["carcass"], len(finds), extra), _Axis.of(cells["unit"], len(site.schedule.units))
    day = _Axis.of(cells["day"], timeline.span if not cells["day"] else 0, in_order=True)
    shape = (len(carcass.levels), len(unit.levels), len(day.levels))
    groups = int(np.prod(shape))
    limits.require_within(
        groups * replicates, limits.SITE_DRAWS // 4, "Groups times replicates", "Split by columns with fewer levels."
    )
    home = (carcass.members * shape[1] + unit.members[finds.units]) * shape[2]

    point, present = np.zeros((groups, len(detectors))), np.zeros((shape[0], len(detectors)), dtype=bool)
    for number, detector in enumerate(detectors):
        found, position, deaths, *_ = detector.expected
        end, length = timeline.days[position], timeline.lengths[position]
        for day_level in range(shape[2]):
            point[:, number] += np.bincount(
                home[found] + day_level, deaths * _days_in_level(day, end - length, end, day_level) / length, groups
            )
        present[carcass.members[detector.finds], number] = True
    if by_size_alone:
        present = np.array([[size == level[0] for size in stratum_sizes] for level in carcass.levels])
    elif not (cells["carcass"] and len(finds)):
        present[:] = True

    rng, slots = (
        randomness.stream(seed, "groups", [level_key(name) for name in sorted(columns, key=level_key)]),
        home[:, None],
    )
    if cells["day"]:
        slots = slots + day.members[timeline.days[draws.arrivals] - 1 - rng.integers(timeline.lengths[draws.arrivals])]
    sums = np.bincount((slots * replicates + np.arange(replicates)).ravel(), draws.deaths.ravel(), groups * replicates)
    totals = sums.astype(float).reshape(*shape, replicates)
    detection, covered = _group_detection(detectors, unit, day)
    variation = draws.detection / np.array([detector.expected.mean_detection for detector in detectors])[:, None]
    mean_detection = np.empty(shape)
    for number, own in enumerate(present):
        weighted = (
            stratum_shares(point.reshape(*shape, -1)[number][..., own], detection[..., own]) * detection[..., own]
        )
        mean_detection[number] = weighted.sum(axis=-1)
        totals[number] += behind_no_find(rng, np.einsum("uds,sr->udr", weighted, variation[own]))

    counts = np.bincount(home + day.members[finds.days - 1], minlength=groups)
    labels = pd.DataFrame(
        [c + u + d for c, u, d in itertools.product(carcass.levels, unit.levels, day.levels)],
        columns=[*itertools.chain(*names.values())],
    )
    figures = pd.DataFrame(
        {**summary(counts, point.sum(axis=1), totals.reshape(groups, -1), level), "detection": mean_detection.ravel()}
    )
    labels = labels[list(columns)].rename(columns={name: f"{name} (group)" for name in figures})
    return pd.concat([labels, figures], axis=1)[np.broadcast_to(covered > 0, shape).ravel()].reset_index(drop=True)
