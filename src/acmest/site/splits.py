"""What the names in a split of the total mean at a site."""

from dataclasses import dataclass, field, replace

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing
from acmest.records.covariates import FOR_GROUPS, Column, Owner
from acmest.records.labels import Texts, heading_key, level_key
from acmest.records.settings import Names, Period
from acmest.site.places import PERIODS, period_labels
from acmest.site.run import SiteRun


@dataclass
class Split:
    """Make one with `split_of`. Its columns go by their `headings`."""

    headings: list[str] = field(default_factory=list)
    of_finds: dict[str, Texts] = field(default_factory=dict)  # a label for each find
    of_places: dict[str, Column | Texts] = field(default_factory=dict)  # a column, or a label for each day
    columns: set[tuple[str, str]] = field(default_factory=set)  # the sources and headings of those used
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def of_units(self) -> dict[str, Column]:
        columns = {name: place for name, place in self.of_places.items() if isinstance(place, Column)}
        return {name: column for name, column in columns.items() if column.owner is Owner.UNIT}

    @property
    def is_timed(self) -> bool:
        return len(self.of_places) > len(self.of_units)

    @property
    def names_units(self) -> bool:
        """Whether each row is of a single unit."""
        return any(len(set(column.cells)) == column.cells.size for column in self.of_units.values())

    @property
    def keys(self) -> list[str]:
        """They name its random numbers, so a month has one interval, whether it is a split or a period."""
        periods = {name for name, place in self.of_places.items() if not isinstance(place, Column)}
        return sorted("period" if heading in periods else level_key(heading) for heading in self.headings)

    def without_units(self) -> "Split":
        return replace(
            self, of_places={name: self.of_places[name] for name in self.of_places if name not in self.of_units}
        )


def _add(split: Split, run: SiteRun, name: str) -> str:
    """Returns the heading that the name is shown under."""
    site = run.site
    size_column = run.site.trials.size_column
    if size_column and heading_key(name) in (heading_key(size_column), "size"):
        split.of_finds[size_column] = np.array(site.sizes, dtype=object)[run.finds.sizes]
        return size_column
    if meaning := site.covariates.meaning(name, FOR_GROUPS, site.schedule, run.finds):
        column = meaning.column
        heading = column.heading if heading_key(name) == heading_key(column.heading) else column.qualified
        split.guesses += meaning.guesses
        split.warnings += meaning.warnings
        split.columns.add((column.labels.source, column.heading))
        if column.owner is Owner.FIND:
            split.of_finds[heading] = column.cells[run.finds.items]
        else:
            split.of_places[heading] = column
        return heading
    if name.lower() not in PERIODS:
        known = dict.fromkeys([*site.covariates.headings, *PERIODS])
        raise InputError(f"Cannot split by {name!r}. Choose from: {listing(known, 100)}.")
    split.of_places[name] = period_labels(site.schedule, name)
    return name


def split_of(run: SiteRun, by: Names | None, period: Period | None) -> Split:
    split = Split()
    split.headings = list(dict.fromkeys(_add(split, run, str(name)) for name in checks.as_list(by)))
    if period is not None:
        split.of_places["period"] = period_labels(run.site.schedule, period)
        split.headings.append("period")
    if len(split.headings) > 2:
        raise InputError(f"Split by one or two columns, not {len(split.headings)}.")
    return split
