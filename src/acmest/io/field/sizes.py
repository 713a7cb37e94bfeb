"""A site's size classes: which column holds them, and whether the tables agree on them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from acmest import checks
from acmest.errors import InputError
from acmest.io.field.choices import choose, not_in
from acmest.io.tables import headings
from acmest.io.tables.table import Table
from acmest.records.site import Labels, TrialTable, level_key, natural_order

Trials = Sequence[TrialTable[Any]]


def size_column(found: Table, area: Table | None, columns: Mapping[str, Any], trials: Trials) -> str | None:
    """By its heading, or as the column whose levels head the area table and that a trial has too."""
    guess = found.find(headings.SIZE)
    if guess is None and area is not None:
        shares = {level_key(name) for name in area.columns}
        shared = (name for name in found.columns if any(trial.labels.heading(name) for trial in trials))
        guess = next((name for name in shared if shares & set(found.keys(name))), None)
    return choose(found, "size", columns, guess, required=False)


def under_one_heading(size: str | None, trials: Trials) -> tuple[str | None, list[TrialTable[Any]]]:
    """The size heading (the carcass table's, or else a trial's), and the trials with their size columns named so."""
    heading, renamed = size, []
    for trial in trials:
        own = next(filter(None, map(trial.labels.heading, [*checks.as_list(size), *headings.SIZE])), None)
        heading = heading or own
        columns = {str(heading) if name == own else name: cells for name, cells in trial.labels.columns.items()}
        renamed.append(TrialTable(trial.histories, replace(trial.labels, columns=columns)))
    return heading, renamed


def _unmatched_levels(mine: Labels, theirs: Labels, heading: str) -> list[str]:
    present = set(theirs.columns[heading]) - {""}
    keys, cells = set(map(level_key, present)), mine.columns[heading]
    faults = {level: not_in(level, theirs.source, present) for level in set(cells) if level_key(level) not in keys}
    return [
        f"{mine.source}, row {row}, column {heading}: {faults[level]} Spell it alike, or add trial carcasses of it."
        for row, level in zip(mine.rows, cells, strict=True)
        if level in faults
    ]


def size_classes(found: Table, heading: str | None, trials: Trials, notes: list[str]) -> list[str]:
    """The classes, as the trials spell them; [""] if there are none."""
    if heading is None:
        return [""]
    classed = [trial.labels for trial in trials if heading in trial.labels.columns]
    finds = [Labels(found.name, found.rows, {heading: found.levels(heading)})] if heading in found.columns else []
    classes = sorted(set((classed + finds)[0].columns[heading]), key=natural_order) or [""]
    if len(classes) > 1:
        if len(found) and not finds:
            remedy = "Add it, or pool the classes with --column size= (none)."
            raise InputError(found.lacks(f"{heading} column, though the trials do", remedy))
        pooled = dict.fromkeys(trial.labels.source for trial in trials if heading not in trial.labels.columns)
        notes += [f"{source} has no {heading} column, so one fit serves every class." for source in pooled]
    faults = (_unmatched_levels(mine, theirs, heading) for mine in classed + finds for theirs in classed)
    found.problems += dict.fromkeys(fault for some in faults for fault in some)
    return classes
