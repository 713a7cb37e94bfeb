"""Size classes: which column holds them, and whether the tables agree on them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from acmest import checks
from acmest.errors import InputError, option
from acmest.io.field.choices import choose, not_in
from acmest.io.tables import headings
from acmest.io.tables.table import Table
from acmest.records.labels import Labels, level_key, natural_order
from acmest.records.settings import OTHERS
from acmest.records.trials import Trials, TrialTable


def trial_labels(trials: Trials) -> list[Labels]:
    return [table.labels for table in (trials.removals, trials.searches) if table]


def size_column(found: Table, area: Table | None, columns: Mapping[str, Any], trials: Trials) -> str | None:
    """By its heading, or as the column whose levels head the area table and that a trial has too."""
    guess = found.find(headings.SIZE)
    if guess is None and area is not None:
        shares = {level_key(name) for name in area.columns}
        shared = (name for name in found.columns if any(labels.heading(name) for labels in trial_labels(trials)))
        guess = next((name for name in shared if shares & set(found.keys(name))), None)
    return choose(found, "size", columns, guess, required=False)


def under_one_heading(size: str | None, trials: Trials) -> Trials:
    """With the size heading (the carcass table's, or else a trial's), and each trial's size column named so."""
    heading, renamed = size, dict[str, Any]()
    for name, trial in (("removals", trials.removals), ("searches", trials.searches)):
        if trial:
            own = next(filter(None, map(trial.labels.heading, [*checks.as_list(size), *headings.SIZE])), None)
            heading = heading or own
            columns = {str(heading) if name == own else name: cells for name, cells in trial.labels.columns.items()}
            renamed[name] = TrialTable(trial.histories, replace(trial.labels, columns=columns))
    return replace(trials, size_column=heading, **renamed)


def _unmatched_levels(mine: Labels, theirs: Labels, heading: str) -> list[str]:
    present = set(theirs.columns[heading]) - {""}
    keys, cells = set(map(level_key, present)), mine.columns[heading]
    faults = {level: not_in(level, theirs.source, present) for level in set(cells) if level_key(level) not in keys}
    return [
        f"{mine.source}, row {row}, column {heading}: {faults[level]} Spell it alike, or add trial carcasses of it."
        for row, level in sorted(zip(mine.rows.tolist(), cells, strict=True))
        if level in faults
    ]


def size_classes(found: Table | None, trials: Trials, notes: list[str], problems: list[str]) -> list[str]:
    """The classes, as the trials spell them; [""] if there are none."""
    heading, labels = str(trials.size_column), trial_labels(trials)
    classed = [own for own in labels if heading in own.columns]
    finds = (
        [Labels(found.name, found.rows, {heading: found.levels(heading)})] if found and heading in found.columns else []
    )
    quoted = [
        size for rate in trials.published.values() if isinstance(rate, Mapping) for size in rate if size != OTHERS
    ]
    spelled = classed[0].columns[heading] if classed else [*quoted, *(finds[0].columns[heading] if finds else ())]
    classes = sorted({level_key(level): level for level in spelled}.values(), key=natural_order) or [""]
    if len(classes) > 1:
        if found and not finds:
            remedy = f"Add it, or pool the classes with {option('columns', {'size': None})}."
            raise InputError(found.lacks(f"{trials.size_column or 'Size'} column, though the trials do", remedy))
        pooled = dict.fromkeys(own.source for own in labels if heading not in own.columns)
        notes += [
            f"{source} has no {trials.size_column or 'Size'} column, so one fit serves every class."
            for source in pooled
        ]
    faults = (_unmatched_levels(mine, theirs, heading) for mine in classed + finds for theirs in classed)
    problems += dict.fromkeys(fault for some in faults for fault in some)
    return classes
