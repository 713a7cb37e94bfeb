"""The column that says how many carcasses each row stands for."""

import numpy as np
import pandas as pd

from acmest import limits
from acmest.checks import Floats, Ints
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, role_answer
from acmest.io.tables.cells import counts, is_numeric
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table

_COUNT_WORDS = vocabulary(
    "count counts qty quantity tally total individuals carcasses fatalities deaths freq frequency n anzahl"
)
_COUNT_FILLERS = vocabulary("number num no nr # of found carcass fatality dead animals")
_FEWEST_TELLING = 3  # values above 1; fewer can fit a tally by chance
_FEWEST_RISES = 6
_RISING = "only rises, as a running total would"


def _is_count(table: Table, heading: str) -> bool:
    """A heading such as Number may as well number the rows, so the contents must agree."""
    said = set(words(heading))
    if not (said and said <= _COUNT_WORDS | _COUNT_FILLERS and is_numeric(table, heading)):
        return False
    is_plain = bool(said & _COUNT_WORDS)
    values = suspects.whole_values(table, heading)
    if values is None:
        return is_plain
    if is_plain:
        return not suspects.numbers_rows(values) or np.nanmax(values) - np.nanmin(values) != values.size - 1
    return bool("carcass" not in said and np.unique(values).size <= values.size / 2 and np.nanmin(values) <= 1)


def count_column(table: Table) -> str | None:
    named = [heading for heading in table.spare if _is_count(table, heading)]
    return named[0] if len(named) == 1 else None


def only_rises(values: Floats, fewest: int) -> bool:
    """Whether the values never fall, and rise at `fewest` steps or more, which are most of them."""
    steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= max(fewest, steps.size / 2))


def _tally(table: Table, heading: str, values: Floats) -> str | None:
    """How the values follow from the rows themselves, if they do."""
    if np.count_nonzero(values > 1) < _FEWEST_TELLING:
        return None
    for other in (name for name in table.columns if name != heading):
        groups = pd.Series(values).groupby(table.keys(other))
        if (values == groups.transform("size")).all():
            return f"equals the number of rows with the same {other}, as a subtotal would"
        if (values == groups.rank(method="first")).all():
            return f"runs 1, 2, 3 and so on within each {other}, as a tally would"
    if values.size == values.min() == values.max():
        return "equals the number of rows, as a total would"
    # Each row of finds adds a carcass to a running total, and most add just one.
    steps = np.diff(values, prepend=0)
    is_running = steps.min() >= 1 and np.mean(steps == 1) >= 0.5
    return _RISING if is_running and only_rises(values, _FEWEST_RISES) else None


def row_counts(table: Table, guess: str | None) -> Ints:
    """How many carcasses each row stands for: 1, unless a column says."""
    heading = choose(table, "count", guess, required=False)
    if heading is None:
        return np.ones(len(table), dtype=np.int64)
    values = counts(table, heading)
    limits.require_within(values.sum(), limits.ROWS, f"{table.name}, column {heading}: carcasses", "Check the counts.")
    if "count" not in table.given:
        answers = [
            role_answer(table, "count", None, "each row is one carcass"),
            role_answer(table, "count", heading, f"the rows do stand for {values.sum():,.0f} carcasses"),
        ]
        if pattern := _tally(table, heading, values):
            table.fault(f"it {pattern}.", heading=heading, kind="doubtful_values", answers=answers)
        elif only_rises(values, _FEWEST_RISES):  # more likely, the rows were sorted by their counts
            text = f"it {_RISING}, but is taken as each row's own count. If it is a running total, give each row's own."
            table.warn(text, heading=heading, answers=answers[1:])
    return values.astype(np.int64)
