"""GenEst's two trial tables: searcher efficiency, and carcass persistence."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from acmest import checks, limits
from acmest.errors import InputError, option
from acmest.io.field.choices import choose, named_column
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, numbers, yes_or_no
from acmest.io.tables.table import Table
from acmest.records.histories import Removals, Searches
from acmest.records.labels import heading_key
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.trials import TrialTable

_SEARCH_HEADING = re.compile(r"(?:s|search|obs|observation|occasion|visit|found|x)?([0-9]{1,4})")
_NO_SEARCH = -1


def removal_columns(table: Table) -> list[str | None]:
    return [
        table.find(names) or next((name for name in table.columns if heading_key(name).startswith(names[:2])), None)
        for names in (headings.LAST_PRESENT, headings.FIRST_ABSENT)
    ]


def search_columns(table: Table) -> list[str]:
    """Numbered columns such as s1, s2, ..., in the order of their numbers; or a lone Found."""
    numbered = sorted(
        (int(match[1]), name) for name in table.columns if (match := _SEARCH_HEADING.fullmatch(heading_key(name)))
    )
    return [name for _, name in numbered] or checks.as_list(table.find(headings.FOUND))


def read_removals(table: Table, columns: Mapping[str, Any], unit: str) -> tuple[TrialTable[Removals], Provenance]:
    early, late = (
        choose(table, role, columns, guess)
        for role, guess in zip(("last_present", "first_absent"), removal_columns(table), strict=True)
    )
    present, absent = numbers(table, early), numbers(table, late, endless=True)
    table.complain(np.flatnonzero(present < 0), early, "an age cannot be negative. Give the time since placement.")
    table.complain(
        np.flatnonzero(absent < present),
        late,
        lambda i: f"absent at {absent[i]:g}, before it was last present at {present[i]:g}. Correct one of them.",
    )
    table.complain(
        np.flatnonzero((absent == 0) & (present == 0)),
        late,
        "gone at age 0. Give the age at the first check that missed it.",
    )
    notes, seen = [], np.concatenate([present, absent])
    seen = seen[np.isfinite(seen) & (seen > 0)]
    # Trials check within the first days, and end within months.
    if (
        unit == "days"
        and seen.size
        and (re.search("hour|hrs?$", heading_key(early)) or (seen.min() >= 8 and seen.max() > 120) or seen.max() > 400)
    ):
        notes.append(
            f"{table.name}: the times ({seen.min():g} to {seen.max():g}) look like hours, but were read as days. "
            f"If they are hours, give {option('persistence_unit', 'hours')}."
        )
    scale = 24 if unit == "hours" else 1
    return TrialTable(Removals(present / scale, absent / scale), table.labels([early, late])), Provenance(
        warnings=tuple(notes)
    )


def read_searches(table: Table, columns: Mapping[str, Any]) -> tuple[TrialTable[Searches], Provenance]:
    """An empty or NA cell is no search. Ages are unknown, and SearchDecay needs none."""
    if "searches" in columns:
        names = [named_column(table, name) for name in checks.as_list(columns["searches"])]
    elif names := [table.unique(name) for name in search_columns(table)]:
        table.guesses.append(f"{table.name}: the searches are the columns {', '.join(names)}.")
        table.chosen["searches"] = names
    if not names:
        raise InputError(
            table.lacks(
                "search columns such as s1, s2",
                f"Name them with {option('columns', {'searches': ['FIRST', 'SECOND']})}.",
            )
        )
    limits.require_within(
        len(names), limits.SEARCHES_PER_TRIAL_CARCASS, f"{table.name}: search columns", "Keep the earliest."
    )
    outcomes = np.column_stack(
        [
            table.parse(name, lambda text: _NO_SEARCH if text.casefold() in MISSING else yes_or_no(text), _NO_SEARCH)
            for name in names
        ]
    )
    searched, found = outcomes != _NO_SEARCH, outcomes == 1
    after_find = searched & (np.cumsum(found, axis=1) > found)
    for item in np.flatnonzero(after_find.any(axis=1)):
        table.complain(
            item, names[after_find[item].argmax()], "the carcass was already found. Leave later searches empty, or NA."
        )
    owners = np.nonzero(searched)[0]
    searches = Searches.grouped(len(table), owners, np.zeros(owners.size), found[searched])
    kept = searched.any(axis=1)
    if not kept.any():
        raise InputError(f"{table.name}, column {names[0]}: no carcass was ever searched for. Fill in the searches.")
    left_out = tuple(LeftOut(table.name, str(row), "trial carcass", "never searched for") for row in table.rows[~kept])
    return TrialTable(searches, table.labels(names)).take(np.flatnonzero(kept)), Provenance(left_out=left_out)
