"""Which rows of a years table count, and whether they make sense together."""

import datetime
import itertools
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from acmest.checks import Bools, Floats, Ints
from acmest.errors import listing
from acmest.io.field.columns.choices import role_answer
from acmest.io.field.columns.identities import are_one_letter_apart, are_swapped
from acmest.io.field.columns.row_counts import only_rises
from acmest.io.tables.cells import MISSING, peek_numbers
from acmest.io.tables.clutter import is_overall
from acmest.io.tables.headings import words
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.labels import level_key
from acmest.records.provenance import Unused

PERMIT_LABELS = ("species", "facility")
_YEAR = re.compile(r"(?<![\d.])(?:19|20|21)\d\d(?!\d)")
_LONGEST_ROW = 60  # years: no facility has run longer
_FEWEST_RISES = 4

Chosen = Mapping[str, str]  # the heading of each role


def _permits(table: Table, chosen: Chosen, also: tuple[str, ...] = ()) -> list[Ints]:
    """The rows of each permit, split by the roles in `also` too."""
    keys = [table.keys(chosen[role]) for role in (*PERMIT_LABELS, *also) if role in chosen]
    return list(pd.Series(table.rows).groupby(keys or np.zeros(len(table)), sort=False).indices.values())


def _years_in(label: str) -> list[int]:
    """In full, also where a range is written as 2019-22."""
    in_full = re.sub(r"^(\d\d)(\d\d ?[-–/] ?)(\d\d)$", r"\1\2\g<1>\3", label)
    return [int(year) for year in _YEAR.findall(in_full)]


def _calendar_years(table: Table, chosen: Chosen) -> Floats:
    """The first that each row's label names, or NaN."""
    labels = table.columns[chosen["year"]].tolist() if "year" in chosen else [""] * len(table)
    return np.array([next(iter(_years_in(label)), np.nan) for label in labels], dtype=float)


def _are_alike(one: str, other: str) -> bool:
    """A slip of the keys, or a name with a word added. Names that differ in a number are meant to."""
    if re.findall(r"\d+", one) != re.findall(r"\d+", other) or min(len(one), len(other)) < 3:
        return False
    mine, theirs = words(one), words(other)
    is_within = set(mine) <= set(theirs) or set(theirs) <= set(mine) or "".join(mine) == "".join(theirs)
    return is_within or are_swapped(one, other) or are_one_letter_apart(one, other)


def _warn_of_alike_labels(table: Table, chosen: Chosen) -> None:
    """Two real permits share years. One that is split by a slip does not."""
    if "year" not in chosen:
        return
    years = table.keys(chosen["year"])
    headings = [chosen[role] for role in PERMIT_LABELS if role in chosen]
    keys = {heading: table.keys(heading) for heading in headings}
    for mine, theirs in itertools.combinations(_permits(table, chosen), 2):
        differing = [heading for heading in headings if keys[heading][mine[0]] != keys[heading][theirs[0]]]
        if len(differing) != 1 or set(years[mine]) & set(years[theirs]):
            continue
        heading = differing[0]
        if _are_alike(keys[heading][mine[0]], keys[heading][theirs[0]]):
            fewer, more = sorted((mine, theirs), key=len)
            cells = table.columns[heading]
            text = (
                f"{cells[fewer[0]]!r} is nearly {cells[more[0]]!r}, and has only years that the other lacks "
                f"({listing(dict.fromkeys(years[fewer]), 5)}). They count as two permits. If they are one, spell them "
                "alike: a trigger may depend on it."
            )
            table.warn(text, fewer, heading)


def _asked_for(table: Table, chosen: Chosen, wanted: Mapping[str, str | None]) -> Bools:
    """With none that match, all stay, so that the refusal can list them. So does a row with no label, as a fault."""
    asked = np.ones(len(table), dtype=bool)
    for role, value in wanted.items():
        if value is not None and role in chosen:
            asked &= np.isin(table.keys(chosen[role]), [level_key(str(value)), ""])
    if not asked.any():
        return ~asked
    for rows in _permits(table, chosen):
        if not asked[rows[0]]:
            title = ", ".join(table.levels(chosen[role])[rows[0]] for role in PERMIT_LABELS if role in chosen)
            table.log.unused.append(Unused("the years", "rows", title, "not selected"))
    return asked


def _summary_rows(table: Table, chosen: Chosen) -> Bools:
    """Those such as "All years" or "2019-2022", whose count is the sum of the years that they cover."""
    is_summary = np.zeros(len(table), dtype=bool)
    if "year" not in chosen or "count" not in chosen:
        return is_summary
    labels = table.columns[chosen["year"]]
    years = _calendar_years(table, chosen)
    counts = np.nan_to_num(peek_numbers(table, chosen["count"]))
    for rows in _permits(table, chosen):
        plain = rows[[len(_years_in(label)) < 2 and not is_overall(label) for label in labels[rows]]]
        for row in rows:
            span = _years_in(labels[row])
            covered = plain[plain != row]
            if len(span) == 2:
                covered = covered[(years[covered] >= span[0]) & (years[covered] <= span[1])]
            is_odd = not span and not np.isnan(years[covered]).any()
            if covered.size < 2 or not (len(span) == 2 or is_overall(labels[row]) or is_odd):
                continue
            is_sum = counts[row] == counts[covered].sum()
            answer = Answer("it is no year of its own", {"drop": {chosen["year"]: [labels[row]]}})
            if is_sum and row not in plain:
                is_summary[row] = True
                table.leave_out([row], labels[row], "a total or a mean")
            else:
                is_like_summary = row not in plain or (is_sum and counts[row] > 0)
                doubt = (
                    "looks like a summary of the other years" if is_like_summary else "names no year, unlike the rest"
                )
                table.warn(f"{labels[row]!r} {doubt}, but counts as one more.", [row], chosen["year"], [answer])
    return is_summary


def _years_to_come(table: Table, chosen: Chosen) -> Bools:
    """The empty rows that end a tracking sheet. Elsewhere an empty row is a year that was not monitored."""
    to_come = np.zeros(len(table), dtype=bool)
    if "year" not in chosen:
        return to_come
    figures = [table.keys(chosen[role]) for role in ("count", "a", "detection", "folder") if role in chosen]
    is_empty = np.logical_and.reduce(np.isin(figures, list(MISSING)))
    labels = table.columns[chosen["year"]]
    years = _calendar_years(table, chosen)
    for rows in _permits(table, chosen):
        rows = rows if np.isnan(years[rows]).any() else rows[np.argsort(years[rows], kind="stable")]
        filled = np.flatnonzero(~is_empty[rows])
        last = rows[filled[-1] + 1 :] if filled.size else rows[:0]
        names = list(dict.fromkeys(labels[last].tolist()))
        if (years[last] > datetime.date.today().year).any():
            to_come[last] = True
            table.leave_out(last, "years to come", "empty, and after the last that was monitored")
            text = (
                f"the empty rows from {names[0]} on reach into the future, so they are left out. If the turbines ran "
                "unmonitored in one, write 0 for its count."
            )
            table.warn(text, last, chosen["year"])
        elif len(names) > 2 and "monitored" not in chosen:
            answer = Answer("they are still to come", {"drop": {chosen["year"]: names}})
            text = f"the last {len(names)} years are empty, and count as years of deaths with no monitoring."
            table.warn(text, last, chosen["year"], [answer])
    return to_come


def counted_rows(table: Table, chosen: Chosen, wanted: Mapping[str, str | None]) -> Table:
    """Without other permits' rows, summaries and years to come. Their cells are not checked."""
    _warn_of_alike_labels(table, chosen)
    table = table.take(np.flatnonzero(_asked_for(table, chosen, wanted)))
    table = table.take(np.flatnonzero(~_summary_rows(table, chosen)))
    return table.take(np.flatnonzero(~_years_to_come(table, chosen)))


def check_durations(table: Table, chosen: Chosen, durations: Floats) -> None:
    if "duration" not in chosen:
        return
    years = _calendar_years(table, chosen)
    room = np.full(len(table), float(_LONGEST_ROW))
    for rows in _permits(table, chosen):
        for row in rows:
            later = years[rows][years[rows] > years[row]]
            if later.size:
                room[row] = later.min() - years[row] + 1  # a label does not say where in its year a row starts
    answer = role_answer(table, "duration", None, "it is the season's length, and each row is one year")
    table.complain(
        np.flatnonzero(durations > room),
        chosen["duration"],
        lambda i: f"a duration is in years, and this row cannot last {durations[i]:g} of them.",
        kind="doubtful_values",
        answers=[answer],
    )


def warn_of_running_totals(table: Table, chosen: Chosen, counts: Floats) -> None:
    for rows in _permits(table, chosen, also=("class",)) if "count" in chosen else ():
        is_named = {"cumulative", "cum", "running", "date"} & set(words(chosen["count"]))
        if only_rises(counts[rows], 1 if is_named else _FEWEST_RISES):
            text = "the count never falls, as a running total would not. Each row needs only its own year's carcasses."
            table.warn(text, rows, chosen["count"])
