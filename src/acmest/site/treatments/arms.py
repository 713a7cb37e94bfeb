"""The arms of an experiment: which treatment each unit had on each night."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acmest.checks import Bools, Ints
from acmest.display import plural
from acmest.errors import InputError, listing, option, raise_problems, row_ranges
from acmest.problems import Answer, Place, Problem
from acmest.records.covariates import FOR_GROUPS, Column, Owner
from acmest.records.labels import Labels, Texts, keys_of, level_key, natural_order, numbers_of
from acmest.records.provenance import Provenance
from acmest.records.season import Schedule
from acmest.records.site import Site
from acmest.records.treatments import NightTable
from acmest.site.timeline import counting_up

NOT_WATCHED = -1
_MOST_ARMS = 12
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Arms:
    """Arm 0 is the control. Night n runs from the schedule's day n to its day n + 1."""

    heading: str
    source: str
    names: tuple[str, ...]
    of_nights: Ints  # [unit, night]

    @cached_property
    def nights(self) -> Ints:
        """[unit, arm]: how many it had."""
        return np.array([(self.of_nights == arm).sum(axis=1) for arm in range(len(self.names))]).T

    @property
    def rotates(self) -> bool:
        return bool(((self.nights > 0).sum(axis=1) > 1).any())

    @cached_property
    def running(self) -> Bools:
        """[night, arm]: whether any unit had it."""
        return np.array([(self.of_nights == arm).any(axis=0) for arm in range(len(self.names))]).T


def visit_nights(schedule: Schedule) -> tuple[Ints, Ints]:
    """For each night that is watched at each unit: the visit that follows it, and its number."""
    lengths = schedule.visit_lengths
    visits = np.arange(lengths.size).repeat(lengths)
    return visits, (schedule.visit_days - lengths)[visits] + counting_up(lengths)


def _stretches(schedule: Schedule, marked: Bools) -> str:
    """Some units' nights, in words."""
    phrases = []
    for unit in np.flatnonzero(marked.any(axis=1)).tolist():
        nights = np.flatnonzero(marked[unit])
        for run in np.split(nights, np.flatnonzero(np.diff(nights) > 1) + 1):
            dates = " to ".join(dict.fromkeys(str(schedule.date(night)) for night in (run[0], run[-1])))
            phrases.append(f"{schedule.units[unit]} on {dates}")
    return listing(phrases, _MOST_NAMED)


def _rows_of_table(table: NightTable, heading: str, schedule: Schedule, is_watched: Bools) -> Ints:
    """[unit, night]: the item that gives its treatment, or -1."""
    cells = table.labels.columns[heading]
    keys = np.array(keys_of(cells), dtype=object)
    items = np.full(is_watched.shape, -1)
    faults = []
    for item in np.flatnonzero((table.units >= 0) & (cells != "")).tolist():
        unit = table.units[item]
        nights = slice(max(table.firsts[item], 0), max(table.stops[item], 0))
        earlier = items[unit, nights]
        if (clashes := (earlier >= 0) & (keys[earlier] != keys[item]) & is_watched[unit, nights]).any():
            other = earlier[clashes][0]
            text = (
                f"{schedule.units[unit]} has two treatments on the night of "
                f"{schedule.date(nights.start + clashes.argmax())}: {cells[other]!r} and {cells[item]!r}. Keep one. "
                "A row's last night is one of its own, so the next row starts on the evening after."
            )
            faults.append(table.labels.problem(text, np.array([other, item]), heading))
        items[unit, nights] = item
    raise_problems(faults)
    return items


def _rows_of_column(column: Column, schedule: Schedule, shape: tuple[int, ...]) -> Ints:
    visits, nights = visit_nights(schedule)
    items = np.full(shape, -1)
    items[schedule.visit_units[visits], nights] = column.of_visits(schedule)[visits]
    return items


def _site_column(site: Site, name: str) -> Column:
    columns = site.covariates.named(name, FOR_GROUPS)
    if column := next((each for each in columns if each.owner is not Owner.FIND), None):
        return column
    where = "a column of the area table or of the schedule, or in a table named treatments"
    if columns:
        raise InputError(
            f"{name} is a column of {columns[0].labels.source} alone, so the nights that left no find have no "
            f"treatment. Give each unit's treatment in {where}."
        )
    known = [
        heading
        for (_, owner), labels in site.covariates.labels.items()
        if owner is not Owner.FIND
        for heading in labels.columns
    ]
    known += site.treatments.labels.columns if site.treatments else []
    raise InputError(
        f"The site has no column {name!r}. Name the one that holds the treatments, among: "
        f"{listing(dict.fromkeys(known), 30)}. Or add it as {where}."
    )


def _require_all(labels: Labels, heading: str, schedule: Schedule, items: Ints, lacks: Bools, control: str) -> None:
    """`lacks` marks the nights that were watched but have no treatment."""
    if not lacks.any():
        return
    units = [unit for unit, nights in zip(schedule.units, lacks, strict=True) if nights.any()]
    rows = tuple(np.unique(labels.rows[items[lacks & (items >= 0)]]).tolist())
    where = f"{labels.source}{f', row {row_ranges(rows, 30)}' if rows else ''}, column {heading}"
    answer = Answer("those nights were normal ones", {"default_treatment": control})
    text = (
        f"{where}: there is no treatment for {plural(int(lacks.sum()), 'night')} at {plural(len(units), 'unit')}: "
        f"{_stretches(schedule, lacks)}. Add them. {answer.sentence}"
    )
    place = Place.of(labels.source)._replace(rows=rows, columns=(heading,))
    raise InputError(Problem(text, "doubtful_values", place, [answer]))


def _spelling(name: str, names: list[str]) -> str | None:
    """The one of `names` that it means. 3 and 3.0 are one."""
    number, *numbers = numbers_of(np.array([name, *names], dtype=object)).tolist()
    pairs = list(zip(names, numbers, strict=True))
    return next((other for other, value in pairs if level_key(other) == level_key(name) or value == number), None)


def _ordered(cells: Texts, heading: str, source: str, control: str | None) -> list[str]:
    names = sorted(set(cells.tolist()), key=natural_order)
    place = Place.of(source)._replace(columns=(heading,))
    if not 2 <= len(names) <= _MOST_ARMS:
        text = f"{source}, column {heading}: it has {plural(len(names), 'treatment')} ({listing(names, _MOST_ARMS)})."
        raise InputError(Problem(f"{text} A comparison needs 2 to {_MOST_ARMS}.", "doubtful_values", place))
    if (known := _spelling("control" if control is None else control, names)) is None:
        fault = "none is named control" if control is None else f"there is no treatment {control!r}"
        text = f"{source}, column {heading}: {fault}. It has {listing(names, _MOST_ARMS)}."
        answers = [Answer(f"{name} is the one that the others are compared with", {"control": name}) for name in names]
        raise InputError(
            Problem(f"{text} Name the control, as in {option('control', names[0])}.", "option", place, answers)
        )
    return [known, *(name for name in names if name != known)]


def arms_of(site: Site, name: str, control: str | None, default: str | None) -> tuple[Arms, Provenance]:
    """The table of nights comes before the site's other columns. With the arms comes what was read of it."""
    schedule = site.schedule
    visits, nights = visit_nights(schedule)
    is_watched = np.zeros((len(schedule.units), schedule.days[-1]), dtype=bool)
    is_watched[schedule.visit_units[visits], nights] = True
    table = site.treatments
    if table and (heading := table.labels.heading(name)):
        raise_problems(table.problems)
        labels = table.labels
        items = _rows_of_table(table, heading, schedule, is_watched)
        read = table.provenance
    else:
        column = _site_column(site, name)
        labels, heading = column.labels, column.heading
        items = _rows_of_column(column, schedule, is_watched.shape)
        read = Provenance()
    spelled = np.append(labels.columns[heading], "")
    if default is not None:
        spelled[spelled == ""] = _spelling(default, spelled.tolist()) or default
    _require_all(labels, heading, schedule, items, is_watched & (spelled == "")[items], control or "control")
    names = _ordered(spelled[np.unique(items[is_watched])], heading, labels.source, control)
    numbers = np.array([names.index(cell) if cell in names else NOT_WATCHED for cell in spelled.tolist()])
    return Arms(heading, labels.source, tuple(names), np.where(is_watched, numbers[items], NOT_WATCHED)), read
