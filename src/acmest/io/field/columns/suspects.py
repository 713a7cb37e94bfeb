"""Columns with no role that could change the answer. Each is judged by its contents and its heading; then we ask."""

from collections.abc import Iterator, Sequence, Set

import numpy as np
import pandas as pd

from acmest.checks import Bools, Floats, Ints
from acmest.io.field.columns.choices import role_answer
from acmest.io.tables.cells import MISSING, is_numeric, peek_numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.labels import heading_key

# A heading with one of these words describes a carcass, a place or a day, unless another of its words raises the alarm.
DESCRIPTIVE = vocabulary("""
    distance dist bearing azimuth direction degrees easting northing utm lat latitude lon long longitude gps zone
    year month week day days julian doy hour hours time minutes date season spring summer fall autumn winter migration
    breeding period round age sex weight mass length forearm wing band tag photo photos id condition decomposition fresh
    frozen species size temp temperature wind speed moon cloud humidity snow height elevation altitude slope radius
    diameter hub rotor mw capacity model phase string transect quadrant turbine unit plot site searcher observer crew
    team dog visibility vis cover habitat vegetation veg crop treatment curtailed curtailment construction trial
""")
_COUNTING = vocabulary("count counts qty quantity tally total individuals bats birds carcasses fatalities animals many")
SHARING = vocabulary(
    "dwp share proportion prop fraction frac percent percentage pct % psi coverage searchable searched area"
)
_UNITS_OF_AREA = vocabulary("ha hectares acres")
_MOST_USUAL_COUNT = 4  # as a median
_USUAL_SHARE_OF_ONES = 0.5
_FEWEST_IDS = 6


def to_judge(table: Table, covariates: Set[str], alarms: Set[str] = frozenset()) -> Iterator[str]:
    """The spare columns that are neither known to be covariates nor plainly descriptive."""
    for heading in table.spare:
        if heading in table.log.selecting:
            continue
        said = set(words(heading))
        if said & alarms or not (said & DESCRIPTIVE or heading_key(heading) in covariates):
            yield heading


def ask(table: Table, heading: str, suspicion: str, answers: Sequence[Answer] = (), remedy: str = "") -> None:
    """`remedy` is for what no option can settle."""
    text = f"{suspicion}. {remedy}." if remedy else f"{suspicion}."
    table.fault(text, heading=heading, kind="which_column", answers=[*answers, table.as_label(heading)])


def follows(values: Floats, groups: Ints) -> bool:
    """Whether each group has one value."""
    known = ~np.isnan(values)
    return len(pd.MultiIndex.from_arrays([groups[known], values[known]]).unique()) == np.unique(groups[known]).size


def whole_values(table: Table, heading: str) -> Floats | None:
    """The column's numbers, if they could be counts."""
    if not is_numeric(table, heading):
        return None
    values = peek_numbers(table, heading)
    known = values[~np.isnan(values)]
    return values if known.size and known.min() >= 0 and (known == np.floor(known)).all() else None


def numbers_rows(values: Floats) -> bool:
    return values.size >= _FEWEST_IDS and np.unique(values).size == values.size


def _labels_groups(values: Floats, groupings: list[Ints]) -> bool:
    """Numbers that follow the unit or the date, over many finds, label those."""
    varies = np.nanmin(values) < np.nanmax(values)
    return bool(varies) and any(
        np.unique(groups).size <= values.size / 3 and follows(values, groups) for groups in groupings
    )


def ask_about_counts(table: Table, covariates: Set[str], groupings: list[Ints]) -> None:
    """Counts beside finds are mostly 1. Other small numbers bring a warning, and larger ones are labels."""
    counted_in = table.log.chosen.get("count", "")
    if counted_in is None:  # the user has said that there is no count
        return
    for heading in to_judge(table, covariates, _COUNTING):
        values = whole_values(table, heading)
        if values is None or (np.nan_to_num(values, nan=1) == 1).all() or numbers_rows(values):
            continue
        is_named = bool(set(words(heading)) & _COUNTING)
        if not is_named and (np.nanmedian(values) > _MOST_USUAL_COUNT or _labels_groups(values, groupings)):
            continue
        suspicion = "it holds whole numbers, which could be counts of carcasses"
        answers = [] if counted_in else [role_answer(table, "count", heading, "they are counts")]
        remedy = f"If they are, add them to {counted_in}" if counted_in else ""
        if is_named or np.mean(values <= 1) > _USUAL_SHARE_OF_ONES:
            ask(table, heading, suspicion, answers, remedy)
        else:
            text = f"{suspicion}, but is not used. {remedy}".rstrip(". ") + "."
            table.warn(text, heading=heading, answers=[*answers, table.as_label(heading)])


def could_be_shares(table: Table, heading: str, units: Ints) -> bool:
    if set(table.columns[heading].tolist()) <= {"0", "1"}:  # a schedule has many such columns
        return False
    if not is_numeric(table, heading) or set(words(heading)) & _UNITS_OF_AREA:
        return False
    values = peek_numbers(table, heading)
    named = bool(set(words(heading)) & SHARING)
    known = values[~np.isnan(values)]
    in_range = known.size > 0 and known.min() >= 0 and known.max() <= (100 if named else 1)
    return bool(in_range and ((known != 0) & (known != 1)).any() and (named or follows(values, units)))


def ask_about_shares(table: Table, covariates: Set[str], units: Ints, has_shares: bool) -> None:
    for heading in to_judge(table, covariates, SHARING):
        if not could_be_shares(table, heading, units):
            continue
        suspicion = "it holds numbers for each unit, which could be shares of its carcasses"
        if has_shares:
            ask(table, heading, suspicion, remedy="If they are a further share, multiply the area shares by them")
        else:
            ask(table, heading, suspicion, [role_answer(table, "share", heading, "they are the area shares")])


def levels_without(table: Table, heading: str, rows: Bools, successes: Bools) -> list[str]:
    """The levels of some rows that no success has. A level that has one cannot mean "not searched"."""
    keys = table.keys(heading)
    levels = ["" if key in MISSING else key for key in set(keys[rows]) - set(keys[successes])]
    return sorted(levels) if len(set(keys[rows])) > 1 else []
