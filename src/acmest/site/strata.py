"""Strata: the finds that share a model, which is a size class and any levels that belong to the carcass."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from acmest.checks import Ints
from acmest.errors import listing, raise_problems
from acmest.records.site import Finds, Labels, Site, heading_key
from acmest.site.fits import Cell, SplitFit, keys_of


@dataclass(frozen=True, eq=False)
class Stratum:
    size: int
    finds: Ints
    fits: tuple[SplitFit, SplitFit]
    cells: list[tuple[Cell, Cell]]  # for each level of the date columns, its cell of each fit
    day_levels: Ints  # for each date of the schedule


def _cell_rows(labels: Labels, columns: Sequence[str]) -> list[Cell]:
    keys = [keys_of(labels.column(column)) for column in columns]
    return list(zip(*keys, strict=True)) if keys else [()] * labels.rows.size


def _tried_levels(fits: Sequence[SplitFit], column: str) -> set[str]:
    places = [(split, i) for split in fits for i, name in enumerate(split.columns) if heading_key(name) == column]
    return {cell[i] for split, i in places for cell in split.cells}


def _cell(split: SplitFit, levels: Mapping[str, str]) -> Cell:
    return tuple(levels[heading_key(column)] for column in split.columns)


def _unmatched(site: Site, labels: Labels, split: SplitFit, cell: Cell) -> str:
    """`labels` are the rows that need a cell which the trial lacks."""
    trial = (site.removals if split.role == "persistence" else site.searches).labels.source
    place = f"{labels.source}, row {listing(np.unique(labels.rows))}, column {' and '.join(split.columns)}"
    wanted = f"of class {split.size} " * bool(split.size) + f"with {listing(map(repr, cell))}"
    present = listing(" and ".join(each) for each in split.cells)
    return f"{place}: {trial} has no carcass {wanted}. It has: {present}. Spell the level alike, or do not split by it."


def _class_strata(
    site: Site, finds: Finds, size: int, fits: tuple[SplitFit, SplitFit], problems: list[str]
) -> list[Stratum]:
    members, dates = np.flatnonzero(finds.sizes == size), site.schedule.day_labels
    described = finds.labels.take(members)
    described = replace(
        described, columns=site.schedule.unit_labels.take(finds.units[members]).columns | described.columns
    )
    columns = list(dict.fromkeys(heading_key(column) for split in fits for column in split.columns))
    dated = [column for column in columns if dates.heading(column)]
    own = [column for column in columns if column not in dated]

    on_date = _cell_rows(dates, dated)[1:]  # the first date only clears the ground, so its levels need no fit
    numbers = {level: number for number, level in enumerate(sorted(set(on_date)))}
    day_levels = np.array([0, *(numbers[level] for level in on_date)])
    groups: dict[Cell, list[int]] = {levels: [] for levels in itertools.product(*(_tried_levels(fits, c) for c in own))}
    for item, levels in enumerate(_cell_rows(described, own)):
        groups.setdefault(levels, []).append(item)

    def faults_of(levels: Cell, items: Ints) -> Iterator[str]:
        for (date_level, number), split in itertools.product(numbers.items(), fits):
            values = dict(zip(own + dated, levels + date_level, strict=True))
            if _cell(split, values) not in split.cells:
                dates_known = all(values[column] in _tried_levels(fits, column) for column in dated)
                on_those_dates = dates.take(np.flatnonzero(day_levels[1:] == number) + 1)
                blamed = described.take(items) if own and items.size and dates_known else on_those_dates
                yield _unmatched(site, blamed, split, _cell(split, values))

    strata, faults_without_finds = list[Stratum](), list[str]()
    for levels in sorted(groups):
        items = np.array(groups[levels], dtype=np.int64)
        if faults := list(faults_of(levels, items)):
            (problems if items.size else faults_without_finds).extend(faults)
        else:
            each_date = (dict(zip(own + dated, levels + date_level, strict=True)) for date_level in numbers)
            cells = [(_cell(fits[0], values), _cell(fits[1], values)) for values in each_date]
            strata.append(Stratum(size, members[items], fits, cells, day_levels))
    if not strata:
        problems += faults_without_finds
    return strata


def build_strata(site: Site, finds: Finds, fits: Mapping[int, tuple[SplitFit, SplitFit]]) -> list[Stratum]:
    """Strata with no finds count too, where the trials cover them: they bear on the site's mean detection."""
    problems: list[str] = []
    strata = [stratum for size, pair in fits.items() for stratum in _class_strata(site, finds, size, pair, problems)]
    raise_problems(list(dict.fromkeys(problems)))
    return strata
