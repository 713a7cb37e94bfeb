"""Size classes: which column holds them, and whether the tables agree on them."""

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

from acmest import checks
from acmest.errors import InputError, listing, option
from acmest.io.field.columns.choices import choose, column_for, not_in, role_answers
from acmest.io.field.columns.suspects import DESCRIPTIVE
from acmest.io.tables import headings
from acmest.io.tables.cells import is_flags
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.problems import Problem
from acmest.records.labels import Labels, heading_key, level_key, natural_order
from acmest.records.settings import OTHERS
from acmest.records.trials import Trials, TrialTable

_PLAIN_SIZES = vocabulary(
    "bat bats bird birds small sml sm large lrg lg big huge raptor raptors passerine passerines eagle"
)
SIZE_WORDS = _PLAIN_SIZES | vocabulary("medium med md s m l xl xs extra very tiny")
_MOST_CLASSES = 12


def trial_labels(trials: Trials) -> list[Labels]:
    return [table.labels for table in (trials.removals, trials.searches) if table]


def _levels(labels: Labels, heading: str) -> set[str]:
    return {level_key(level) for level in set(labels.columns[heading].tolist())} - {""}


def _counterpart(labels: Labels, heading: str | None, levels: Set[str]) -> str | None:
    """A trial's column of the same name; or the only one that holds the same levels under another."""
    if heading and (namesake := labels.heading(heading)):
        return namesake
    wordy = levels and not any(level.isdigit() for level in levels)
    alike = [
        name
        for name in labels.columns
        if wordy and levels <= (all_of := _levels(labels, name)) and len(all_of) <= _MOST_CLASSES
    ]
    return alike[0] if len(alike) == 1 else None


def _are_sizes(levels: Set[str]) -> bool:
    each = [set(words(level)) for level in levels]
    return all(said & SIZE_WORDS for said in each) and any(said & _PLAIN_SIZES for said in each)


def shared_classes(found: Table, trials: Trials) -> dict[str, set[str]]:
    """The finds' spare columns whose levels a trial has too, each with the trials' levels."""
    shared = {}
    for heading in (name for name in found.spare if not is_flags(found, name)):
        mine = found.distinct(heading) - {""}
        theirs = [
            _levels(labels, counterpart)
            for labels in trial_labels(trials)
            if (counterpart := _counterpart(labels, heading, mine))
        ]
        if theirs and mine & (levels := set().union(*theirs)) and 1 < len(levels) <= _MOST_CLASSES:
            shared[heading] = levels
    return shared


def size_column(found: Table, area: Table | None, trials: Trials) -> str | None:
    """By its heading; or as a class that the trials have too, whose levels are sizes or head the area table."""
    guess = found.find(headings.SIZE)
    if guess is None and "size" not in found.given:
        tried = [
            _levels(labels, heading)
            for labels in trial_labels(trials)
            for heading in filter(None, map(labels.heading, headings.SIZE))
        ]
        heading_words = {word for name in (area.columns if area else ()) for word in (level_key(name), *words(name))}
        shared = shared_classes(found, trials)
        guess = next(
            (name for name, levels in shared.items() if levels in tried or heading_words & found.distinct(name)), None
        )
        if guess is None and len(sized := [name for name, levels in shared.items() if _are_sizes(levels)]) == 1:
            guess = sized[0]
            found.log.warnings.append(
                f"{found.name} has no Size column. {guess} ({listing(sorted(shared[guess]))}) is in the trials "
                f"too, so it is taken as the size class. To confirm that, give {option('columns', {'size': guess})}."
            )
    return choose(found, "size", guess, required=False)


def warn_of_pooled_classes(found: Table, trials: Trials, asked_for: Set[str]) -> None:
    """Where there is no size class. Season or visibility is plainly something else, and is listed as unused."""
    for heading, levels in shared_classes(found, trials).items():
        said = set(words(heading))
        if heading_key(heading) not in asked_for and (said & {"species", "size"} or not said & DESCRIPTIVE):
            found.log.warnings.append(
                f"No size column was found, so all carcasses are pooled, though {found.name} and the trials both have "
                f"{heading} ({listing(sorted(levels))}). If that is the size class, give "
                f"{option('columns', {'size': heading})}; "
                f"if not, {option('ignore_columns', [heading])}."
            )


def _trial_size_column(table: Table, labels: Labels, size: str | None, levels: Set[str]) -> str | None:
    usual = map(labels.heading, [*checks.as_list(size), *headings.SIZE])
    candidates = [*usual, _counterpart(labels, None, levels)]
    return next((heading for heading in candidates if heading and heading not in table.ignored), None)


def under_one_heading(size: str | None, levels: Set[str], trials: Trials, tables: Mapping[str, Table]) -> Trials:
    """With the size heading (the carcass table's, or else a trial's), and each trial's size column named so."""
    heading = size
    renamed: dict[str, Any] = {}
    by_name = {table.name: table for table in tables.values()}
    named = {"removals": trials.removals, "searches": trials.searches}
    for name, trial in sorted(
        named.items(), key=lambda pair: not (pair[1] and any(map(pair[1].labels.heading, headings.SIZE)))
    ):
        if trial:
            labels = trial.labels
            table = by_name[trial.labels.source]
            in_trial = column_for(table, "size", _trial_size_column(table, labels, size, levels))
            if in_trial and heading and heading_key(in_trial) != heading_key(heading):
                table.guess(f"size is the column {in_trial}.")
            heading = heading or in_trial
            levels = levels or (_levels(labels, in_trial) if in_trial else levels)
            table.use(in_trial)
            kept = {each: cells for each, cells in labels.columns.items() if each == in_trial or each != heading}
            columns = {str(heading) if each == in_trial else each: cells for each, cells in kept.items()}
            renamed[name] = TrialTable(trial.histories, replace(labels, columns=columns))
    return replace(trials, size_column=heading, **renamed)


def _unmatched_levels(mine: Labels, theirs: Labels, heading: str) -> list[Problem]:
    present = set(theirs.columns[heading]) - {""}
    cells = mine.columns[heading]
    return [
        mine.problem(
            f"{not_in(level, theirs.source, present)} Spell it alike, or add trial carcasses of it.",
            cells == level,
            heading,
        )
        for level in sorted(set(cells))
        if level_key(level) not in set(map(level_key, present))
    ]


def size_classes(found: Table | None, trials: Trials, notes: list[str], problems: list[str]) -> list[str]:
    """The classes, as the trials spell them; [""] if there are none."""
    heading = trials.size_column or "Size"
    labels = trial_labels(trials)
    classed = [of_trial for of_trial in labels if trials.size_column in of_trial.columns]
    finds = (
        [Labels(found.name, found.rows, {heading: found.levels(heading)})]
        if found and trials.size_column in found.columns
        else []
    )
    quoted = [
        size for rate in trials.published.values() if isinstance(rate, Mapping) for size in rate if size != OTHERS
    ]
    spelled = classed[0].columns[heading] if classed else [*quoted, *(finds[0].columns[heading] if finds else ())]
    classes = sorted({level_key(level): level for level in spelled}.values(), key=natural_order) or [""]
    if len(classes) > 1:
        if found and not finds:
            remedy = (
                f"Add it, or name it with {option('columns', {'size': 'HEADING'})}. "
                f"Pooling {listing(classes)} would misstate the total, unless they are equally easy to find."
            )
            raise InputError(
                found.lacks(f"{heading} column, though the trials do", remedy, role_answers(found, "size"))
            )
        pooled = dict.fromkeys(of_trial.source for of_trial in labels if of_trial not in classed)
        notes += [f"{source} has no {heading} column, so one fit serves every class." for source in pooled]
    faults = [
        fault for mine in classed + finds for theirs in classed for fault in _unmatched_levels(mine, theirs, heading)
    ]
    problems += {fault.partition(" is not in ")[0]: fault for fault in faults}.values()
    return classes
