"""Which finds an estimate counts, and where its schedule covers the season poorly."""

import numpy as np

from acmest import checks
from acmest.checks import Ints
from acmest.display import plural
from acmest.errors import InputError, listing, option
from acmest.fitting.results.trial_fit import selected_sizes
from acmest.records.labels import keys_of, level_key
from acmest.records.season import Finds, Schedule
from acmest.records.settings import Names
from acmest.records.site import Site

_GAP_DAYS = 14
_GAP_RATIO = 3


def select_finds(site: Site, species: Names | None, size: Names | None) -> tuple[Finds, list[int], list[str]]:
    """The finds of the species and classes asked for, the classes to model, and any warning."""
    sizes = selected_sizes(site.sizes, size)
    notes = []
    labels = site.covariates.of_finds
    finds = site.finds.of_classes(sizes)
    if names := [str(name) for name in checks.as_list(species)]:
        if site.species_column is None and len(site.finds):
            remedy = option("columns", {"species": "HEADING"})
            raise InputError(f"{labels.source} has no Species column. Name it with {remedy}.")
        codes = labels.columns.get(site.species_column or "", np.empty(0, dtype=object))[finds.items]
        keys = np.array(keys_of(codes), dtype=object)
        if absent := [name for name in names if level_key(name) not in keys]:
            notes.append(
                f"No {listing(absent)} was found. The species found are: {listing(sorted(set(codes)), 200) or 'none'}."
            )
        finds = finds.take(np.flatnonzero(np.isin(keys, [level_key(name) for name in names])))
        if len(finds):
            sizes = np.unique(finds.sizes).tolist()
    return finds, sizes, notes


def _gaps(schedule: Schedule, days: Ints) -> list[str]:
    """A gap is an interval of over two weeks that is over three times as long as its neighbours."""
    lengths = days[1:] - days[:-1]
    if lengths.size < 2 or lengths.max() <= _GAP_DAYS:
        return []
    bordered = np.concatenate([[0], lengths, [0]])
    usual = np.minimum(np.maximum(bordered[:-2], bordered[2:]), 2 * np.sort(lengths)[(lengths.size - 1) // 2])
    faults = []
    for i in (lengths > np.maximum(_GAP_DAYS, _GAP_RATIO * usual)).nonzero()[0]:
        # The season opens with the first search of any unit after the whole site's longest pause.
        paused = np.r_[days[i], schedule.days[(schedule.days > days[i]) & (schedule.days <= days[i + 1])]]
        pause = np.diff(paused).max()
        opening = str(schedule.date(paused[np.diff(paused).argmax() + 1]))
        advice = f" If a new season began, give {option('clearing', [opening])}." if 2 * pause > lengths[i] else ""
        faults.append(
            f"The estimate spans a gap of {lengths[i]} days "
            f"({schedule.date(days[i])} to {schedule.date(days[i + 1])}), "
            f"from which few carcasses would be left to find, at {{}}.{advice}"
        )
    return faults


def schedule_warnings(schedule: Schedule) -> list[str]:
    """Of gaps, and of units that stop while others go on."""
    units = schedule.stint_units
    last_days = schedule.stint_ends[1]
    monitored = np.zeros(schedule.days[-1] + 1, dtype=np.int64)
    for first, last in schedule.seasons:
        monitored[first + 1 : last + 1] = 1
    monitored[last_days.max() + 1 :] = 1
    resumes = np.where(np.diff(units, append=-1) == 0, np.roll(schedule.stint_ends[0], -1), schedule.days[-1])
    so_far = np.cumsum(monitored)
    uncovered = so_far[resumes] - so_far[last_days]
    searched = set(units[np.diff(schedule.first_visits) > 1].tolist())
    gaps = [_gaps(schedule, days) for days in schedule.patterns]
    faults: dict[str, list[str]] = {}
    for unit, number, lost in zip(units.tolist(), schedule.stint_patterns.tolist(), uncovered.tolist(), strict=True):
        days = schedule.patterns[number]
        found = []
        if unit not in searched:
            found.append("No search after the clearing date, so the estimate does not cover {}.")
        elif days.size > 1 and lost > max(_GAP_DAYS, 2 * (days[-1] - days[-2])):
            found.append(
                f"Searches stop on {schedule.date(days[-1])}, so the estimate leaves out the last {lost} days at {{}}."
            )
        for fault in found + gaps[number]:
            faults.setdefault(fault, []).append(schedule.units[unit])
    return [fault.format(f"{plural(len(names), 'unit')}: {listing(names)}") for fault, names in faults.items()]
