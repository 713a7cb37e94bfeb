"""Rows that are not data: totals, means, notes, and a header that is repeated. They are left out and listed."""

import re

import numpy as np

from acmest.checks import Bools, Floats
from acmest.io.tables.table import ERROR_VALUE, UNSAVED, Table
from acmest.records.labels import Texts, numbers_of

_SUMMARY = re.compile(
    r"(\S+ ){0,2}(sub-?)?totals?( \S+){0,4}|(\S+ )?(sum|mean|average|avg|median|std\.? ?dev|standard deviation)( "
    r"\S+){0,3}"
    r"|summe|gesamt|mittelwert|moyenne|promedio"
)
_LESSER_SUMMARY = re.compile(
    r"min(imum)?|max(imum)?|sd|se|n|count|range|overall|all( \w+)?"
)  # these could be names too
_OVERALL = re.compile(r"(overall|all|both|combined|cumulative|pooled|entire|whole)( \S+){0,2}|(\S+ )?to date")
_NOTE = re.compile(
    r"(foot)?notes?\b.*|(comments?|source|key|legend|remarks?|n\.?b\.?) ?:.*|[#*]+ ?[^\W\d].*|end of \w+"
)
_FIGURE = re.compile(r"[-+]?[\d., ]+(e[-+]?\d+)?%?|inf|na|nan|-")
_DATED = re.compile(r"\d{4}|\d[-/.]\d")
_WORD = re.compile(r"[^\W\d_]{2,}")
_TAIL = 30
_FEWEST_SUMMED = 4


def _plain(text: str) -> str:
    return " ".join(text.casefold().replace("_", " ").split()).rstrip(":")


def _are_figures(cells: list[str]) -> bool:
    return all(_FIGURE.fullmatch(cell.casefold()) or cell == UNSAVED or ERROR_VALUE.fullmatch(cell) for cell in cells)


def _labelled_reason(cells: list[str], width: int) -> str | None:
    """`cells` are those of a row that are not empty."""
    label = _plain(cells[0])
    rest = cells[1:]
    if _SUMMARY.fullmatch(label) and (
        _are_figures(rest) or (len(cells) < width and _are_figures(rest[1:]) and not _DATED.search(rest[0]))
    ):
        return "a total or a mean"
    is_error = bool(ERROR_VALUE.fullmatch(cells[0]))
    if (
        _NOTE.fullmatch(label)
        and not is_error
        and (len(cells) < width or not any(_are_figures([cell]) for cell in rest))
    ):
        return "a note"
    return None


def _is_sentence(cells: list[str], first_column: str) -> bool:
    wordy = len(_WORD.findall(" ".join(cells))) > 2 + bool(_DATED.search(cells[0])) and len(cells[0].split()) > 1
    return (
        cells[0] == first_column != UNSAVED
        and wordy
        and all(_WORD.search(cell) and not _DATED.search(cell) for cell in cells[1:])
    )


def _sums_the_rest(table: Table, last: int, kept: Bools) -> bool:
    """A last row with no label, whose numbers are the sums of their columns; or their means, if it has gaps."""
    above = np.flatnonzero(kept[:last])
    totals = []
    means = []
    filled = [cells for cells in table.columns.values() if cells[last]]
    if above.size < _FEWEST_SUMMED or not _are_figures([cells[last] for cells in filled]):
        return False
    for cells in filled:
        values: Floats = numbers_of(cells[np.r_[above, last]])
        rest = values[:-1][np.isfinite(values[:-1])]
        value = values[-1]
        totals.append(rest.size > 1 and abs(value - rest.sum()) <= 0.006 and value > 1.5 * rest.max())
        means.append(rest.size > 1 and abs(value - rest.mean()) <= 0.006 and value not in rest)
    has_gap = any(not cells[last] and (cells[above] != "").all() for cells in table.columns.values())
    return all(totals) or (has_gap and all(means))


def is_overall(label: str) -> bool:
    """Such a label could be a name too, so the row's numbers must confirm it."""
    return bool(_OVERALL.fullmatch(_plain(label)))


def sums_others(values: Floats, item: int) -> bool:
    """Whether one value is the sum of the others, of which at least two are above 0."""
    others = np.delete(values, item)
    return bool(np.count_nonzero(others > 0) > 1 and np.isclose(np.nansum(others), values[item], atol=0.006, rtol=0))


def _overall_rows(table: Table, kept: Bools) -> list[int]:
    """A first or last row, such as "All years", that no other row shares its label with."""
    items = np.flatnonzero(kept)
    found = []
    for place in {0, items.size - 1} if items.size > 2 else ():
        labels = next((cells[items] for cells in table.columns.values() if cells[items[place]]), None)
        if labels is None or not is_overall(labels[place]) or np.count_nonzero(labels == labels[place]) > 1:
            continue
        if any(sums_others(numbers_of(cells[items]), place) for cells in table.columns.values()):
            found.append(int(items[place]))
    return found


def _may_be_labelled(cells: Texts, heading: str) -> Bools:
    wordy = [
        text
        for text in set(cells.tolist())
        if text == heading or _SUMMARY.fullmatch(plain := _plain(text)) or _NOTE.fullmatch(plain)
    ]
    return (
        np.fromiter(map(set(wordy).__contains__, cells.tolist()), bool, cells.size)
        if wordy
        else np.zeros(cells.size, dtype=bool)
    )


def without_clutter(table: Table) -> Table:
    columns = list(table.columns.values())
    reasons: dict[int, str] = {}
    if not (columns and len(table)):
        return table

    def filled(item: int) -> list[str]:
        return [cells[item] for cells in columns if cells[item]]

    unlabelled = np.ones(len(table), dtype=bool)
    candidates = np.zeros(len(table), dtype=bool)
    for heading, cells in table.columns.items():  # only a row's first filled cell can label it
        candidates[unlabelled] |= _may_be_labelled(cells[unlabelled], heading)
        unlabelled &= cells == ""
    for item in np.flatnonzero(candidates).tolist():
        header = all(
            cells[item] == heading or heading.startswith("column ") for heading, cells in table.columns.items()
        )
        if reason := "the header again" if header else _labelled_reason(filled(item), len(columns)):
            reasons[item] = reason
    if len(reasons) == len(table) > _TAIL // 3:  # with nothing to sum, "total" is a name
        reasons.clear()

    last = len(table) - 1
    beside_summary = any(item >= len(table) - _TAIL for item in reasons)
    while last >= max(len(table) - _TAIL, 1):
        row = filled(last)
        if (
            last not in reasons
            and _is_sentence(row, columns[0][last])
            and (len(row) < len(columns) or len(row) == 1 or len(row[0].split()) > 3)
        ):
            reasons[last] = "a note"
        elif beside_summary and _LESSER_SUMMARY.fullmatch(_plain(row[0])) and _are_figures(row[1:]) and row[0] != "N":
            reasons[last] = "a total or a mean"
        elif last not in reasons:
            break
        last -= 1
    kept = np.ones(len(table), dtype=bool)
    kept[list(reasons)] = False
    if last > 0 and _sums_the_rest(table, last, kept):
        reasons[last] = "a total or a mean"
        kept[last] = False
    for item in _overall_rows(table, kept):
        reasons[item] = "a total or a mean"
        kept[item] = False
    for item in sorted(reasons):
        table.leave_out([item], filled(item)[0][:60], reasons[item])
    return table.take(np.flatnonzero(kept)) if reasons else table
