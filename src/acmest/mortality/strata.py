"""Strata: the finds that share a model, which is a size class and any levels that belong to the carcass."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acmest.checks import Ints
from acmest.errors import listing, raise_problems
from acmest.mortality.site_fits import Cell, SplitFit, keys_of
from acmest.records.site import Finds, Labels, Site, heading_key


@dataclass(frozen=True, eq=False)
class Stratum:
    size: int
    finds: Ints
    fits: tuple[SplitFit, SplitFit]
    cells: list[tuple[Cell, Cell]]  # for each level of the date columns, its cell of each fit
    day_levels: Ints  # for each date of the schedule


def _labels_of_finds(site: Site, finds: Finds, column: str) -> Labels:
    return finds.labels if finds.labels.heading(column) else site.schedule.unit_labels.take(finds.units)


def _unmatched(site: Site, labels: Labels, items: Sequence[int], split: SplitFit, cell: Cell) -> str:
    trial = (site.removals if split.role == "persistence" else site.searches).labels.source
    return (
        f"{labels.source}, row {listing(sorted(set(labels.rows[list(items)].tolist())))}, "
        f"column {' and '.join(split.columns)}: "
        f"{trial} has no carcass{f' of class {split.size}' * bool(split.size)} "
        f"with {listing(map(repr, cell))}. It has: "
        f"{listing(' and '.join(each) for each in split.cells)}. "
        f"Spell the level alike, or do not split {split.role} by it."
    )


def _class_strata(
    site: Site, finds: Finds, size: int, fits: tuple[SplitFit, SplitFit], problems: list[str]
) -> list[Stratum]:
    dates, members = site.schedule.day_labels, np.flatnonzero(finds.sizes == size)
    columns = list(dict.fromkeys(heading_key(column) for split in fits for column in split.columns))
    dated = [column for column in columns if dates.heading(column)]
    own = [column for column in columns if column not in dated]
    # The first date only clears the ground, so its levels need no fit.
    on_date = list(zip(*(keys_of(dates.column(column)) for column in dated), strict=True))[1:] or [()] * (
        dates.rows.size - 1
    )
    date_levels = sorted(set(on_date))
    day_levels = np.array([0, *map({level: i for i, level in enumerate(date_levels)}.__getitem__, on_date)])
    groups: dict[Cell, list[int]] = {} if own else {(): members.tolist()}
    for item, levels in zip(
        members.tolist(),
        zip(*(keys_of(_labels_of_finds(site, finds, c).column(c)[members]) for c in own), strict=True),
        strict=False,
    ):
        groups.setdefault(levels, []).append(item)
    tried = [
        {
            cell[i]
            for split in fits
            for i, name in enumerate(split.columns)
            if heading_key(name) == column
            for cell in split.cells
        }
        for column in own
    ]
    strata, unfound_faults = list[Stratum](), list[str]()
    for levels in sorted(groups.keys() | set(itertools.product(*tried))):
        cells, faults = [], []
        for number, date_level in enumerate(date_levels):
            values = dict(zip(own + dated, levels + date_level, strict=True))
            removal, sight = (tuple(values[heading_key(column)] for column in split.columns) for split in fits)
            cells.append((removal, sight))
            for split, cell in zip(fits, cells[-1], strict=True):
                if cell not in split.cells:
                    strange = [
                        heading_key(c)
                        for i, c in enumerate(split.columns)
                        if all(known[i] != cell[i] for known in split.cells)
                    ]
                    if groups.get(levels) and own and not set(strange) & set(dated):
                        faults.append(
                            _unmatched(site, _labels_of_finds(site, finds, own[0]), groups[levels], split, cell)
                        )
                    else:
                        faults.append(
                            _unmatched(
                                site, dates, (np.flatnonzero(day_levels[1:] == number) + 1).tolist(), split, cell
                            )
                        )
        if not faults:
            strata.append(Stratum(size, np.array(groups.get(levels, []), dtype=np.int64), fits, cells, day_levels))
        (problems if groups.get(levels) else unfound_faults).extend(faults)
    problems += [] if strata else unfound_faults
    return strata


def build_strata(site: Site, finds: Finds, fits: Mapping[int, tuple[SplitFit, SplitFit]]) -> list[Stratum]:
    """Strata with no finds count too, where the trials cover them: they bear on the site's mean detection."""
    problems: list[str] = []
    strata = [stratum for size, pair in fits.items() for stratum in _class_strata(site, finds, size, pair, problems)]
    raise_problems(list(dict.fromkeys(problems)))
    return strata
