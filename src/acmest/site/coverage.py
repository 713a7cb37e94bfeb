"""Which finds an estimate counts, and where its schedule covers the season poorly."""

import numpy as np

from acmest import checks
from acmest.display import plural
from acmest.errors import InputError, listing, option
from acmest.fitting.trial_fit import selected_sizes
from acmest.records.labels import keys_of, level_key
from acmest.records.season import Finds, Schedule
from acmest.records.settings import Names
from acmest.records.site import Site

_GAP_DAYS, _GAP_RATIO = 14, 3


def select_finds(site: Site, species: Names | None, size: Names | None) -> tuple[Finds, list[int], list[str]]:
    """The finds of the species and classes asked for, the classes to model, and any warning."""
    sizes, notes, labels = selected_sizes(site.sizes, size), [], site.covariates.of_finds
    finds = site.finds.take(np.flatnonzero(np.isin(site.finds.sizes, sizes)))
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


def schedule_warnings(schedule: Schedule) -> list[str]:
    """A gap is an interval of over two weeks that is over three times as long as its neighbours."""
    faults: dict[str, list[str]] = {}
    end = schedule.days[-1]
    for number, days in enumerate(schedule.patterns):
        lengths, found = np.diff(days), []
        if not lengths.size:
            found.append("No search after the clearing date, so the estimate does not cover")
        elif (uncovered := end - days[-1]) > max(_GAP_DAYS, 2 * lengths[-1]):
            found.append(
                f"Searches stop on {schedule.date(days[-1])}, so the estimate leaves out the last {uncovered} days at"
            )
        if lengths.size > 1 and lengths.max() > _GAP_DAYS:
            bordered = np.concatenate([[0], lengths, [0]])
            usual = np.minimum(np.maximum(bordered[:-2], bordered[2:]), 2 * np.sort(lengths)[(lengths.size - 1) // 2])
            found += [
                f"The estimate spans a gap of {lengths[i]} days "
                f"({schedule.date(days[i])} to {schedule.date(days[i + 1])}), "
                "from which few carcasses would be left to find, at"
                for i in np.flatnonzero(lengths > np.maximum(_GAP_DAYS, _GAP_RATIO * usual))
            ]
        for fault in found:
            faults.setdefault(fault, []).extend(
                schedule.units[unit] for unit in np.flatnonzero(schedule.unit_patterns == number)
            )
    return [f"{fault} {plural(len(units), 'unit')}: {listing(units)}." for fault, units in faults.items()]
