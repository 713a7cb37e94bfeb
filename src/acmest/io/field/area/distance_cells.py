"""How far each find lay from its turbine: as a distance, a bin of distances, or offsets east and north."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from acmest import limits
from acmest.checks import Floats
from acmest.errors import InputError
from acmest.io.field.columns.choices import choose, column_for, usual_column
from acmest.io.field.columns.lengths import metres_in, unit_of
from acmest.io.field.columns.table_options import as_kind
from acmest.io.tables.cells import is_numeric, numbers, peek_numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.settings import Settings

_OF_TURBINE = vocabulary("turbine tower wtg turb mast base")
_OF_OTHERS = vocabulary("observer searcher transect perpendicular perp road edge path detection sighting")
_FIGURE = r"(\d{1,4}(?:[.,]\d+)?)"
_BIN = re.compile(rf"{_FIGURE} ?(?:[-–—]|to) ?<?{_FIGURE}( ?[a-z]+)?", re.IGNORECASE)
_R_BIN = re.compile(r"[(\[](\d{1,4}(?:\.\d+)?), ?(\d{1,4}(?:\.\d+)?)[)\]]()")  # as R's cut writes it
_FIRST_BIN = re.compile(rf"()[<≤]=? ?{_FIGURE}( ?[a-z]+)?", re.IGNORECASE)
_FEWEST_BINS = 4
_NEAR = 3  # metres


class Measured(NamedTuple):
    """In metres: -inf where a cell is empty, and NaN for a fault. An end lies beyond its start only for a bin."""

    heading: str
    metres: Floats
    ends: Floats
    scale: float  # the metres in the table's unit


def distance_column(table: Table) -> str | None:
    """A guess. A distance from the searcher or the transect is another matter."""
    named = [
        name for name in table.headings if {"distance", "dist"} & set(words(name)) and not _OF_OTHERS & set(words(name))
    ]
    of_turbine = [name for name in named if _OF_TURBINE & set(words(name))]
    if len(of_turbine) == 1:
        return of_turbine[0]
    try:
        plain = usual_column(replace(table, kind="carcasses"), "distance")
    except InputError:  # there are two, so the user must say
        return None
    return plain or (named[0] if len(named) == 1 else None)


def _offset_columns(table: Table) -> tuple[str, str] | None:
    """Offsets lie on both sides of the turbine, which tells them from coordinates on a map."""
    x, y = column_for(table, "x"), column_for(table, "y")
    if not (x and y):
        return None
    if table.given.keys() & {"x", "y"} and not distance_column(table):
        return x, y
    if not (is_numeric(table, x) and is_numeric(table, y)):
        return None
    for values in (peek_numbers(table, x), peek_numbers(table, y)):
        if not (np.nanmin(values) < 0 < np.nanmax(values) and 1 < np.nanmax(np.abs(values)) <= limits.PLOT_METRES):
            return None
    return x, y


def has_distances(table: Table, settings: Settings) -> bool:
    finds = as_kind(table, "carcasses", settings)
    if "distance" in (columns := settings.columns or {}):
        return bool(columns["distance"] or _offset_columns(finds))
    return bool(column_for(finds, "distance", distance_column(finds)) or _offset_columns(finds))


def _from_offsets(table: Table, columns: tuple[str, str], unit: str | None) -> Measured:
    table.guess(f"the distances come from the offsets in {' and '.join(columns)}.")
    scales = [metres_in(table, heading, "distance_unit", unit) for heading in columns]
    east, north = (numbers(table, name, blank=-np.inf) * scale for name, scale in zip(columns, scales, strict=True))
    for heading, mine, other in ((columns[0], east, north), (columns[1], north, east)):
        lone = np.isneginf(mine) & np.isfinite(other)
        table.complain(np.flatnonzero(lone), heading, "it is empty, but the other offset is not. Give both or neither.")
    metres = np.where(np.isneginf(east + north), -np.inf, np.hypot(east, north))
    far = metres > limits.PLOT_METRES
    remedy = "Give the offsets from the turbine, not coordinates on a map."
    table.complain(np.flatnonzero(far), columns[0], f"this is over {limits.PLOT_METRES:,} m from the turbine. {remedy}")
    return Measured(columns[0], metres, metres, scales[0])


def _bins(table: Table, heading: str, scale: float) -> dict[str, tuple[float, float]]:
    """The ends of each bin, by its text. Where 11-20 follows 0-10, the two meet at 10.5."""
    edges = {}
    for text in set(table.columns[heading].tolist()):
        found = _BIN.fullmatch(text) or _R_BIN.fullmatch(text) or _FIRST_BIN.fullmatch(text)
        if found and (not found[3] or unit_of(found[3]) == scale):
            low, high = (float(figure.replace(",", ".") or 0) for figure in found.group(1, 2))
            if low < high:
                edges[text] = (low, high)
    lows, highs = ({ends[side] for ends in edges.values()} for side in (0, 1))
    if lows & highs or not any(high + 1 in lows for high in highs):
        return edges
    shift = 1 if all(low % 5 == 0 for low in lows) else 0  # 0-9, 10-19 counts whole metres down
    return {text: (low, high + 1) if shift else (max(low - 0.5, 0), high + 0.5) for text, (low, high) in edges.items()}


def _from_column(table: Table, heading: str, unit: str | None) -> Measured:
    scale = metres_in(table, heading, "distance_unit", unit)
    bins = _bins(table, heading, scale)
    cells = table.columns[heading]
    is_binned = np.array([cell in bins for cell in cells.tolist()], dtype=bool)
    starts = np.empty(len(table))
    starts[~is_binned] = numbers(table.take(np.flatnonzero(~is_binned)), heading, blank=-np.inf)
    ends = starts.copy()
    for text, (low, high) in bins.items():
        starts[cells == text] = low
        ends[cells == text] = high
    if bins:
        table.guess("a carcass in a bin of distances is placed within it by the fitted distribution.")
    if is_binned.any() and is_binned.mean() > 0.5 and len(bins) < _FEWEST_BINS:
        text = f"only {len(bins)} bins hold carcasses, which tells little of how they thin out."
        table.warn(f"{text} The area shares are less sure than their intervals say.", heading=heading)
    for text in dict.fromkeys(cells[np.isfinite(starts) & (starts < 0)].tolist()):
        answer = Answer("it stands for no value", {"missing": [f"{heading}={text}"]})
        table.complain(
            np.flatnonzero(cells == text), heading, "a distance cannot be below 0. Correct it.", answers=[answer]
        )
    return Measured(heading, starts * scale, ends * scale, scale)


def _warn_of_zeros(table: Table, measured: Measured) -> None:
    """Ground grows with distance, so real finds at the very centre are fewer than those just beyond it."""
    metres = measured.ends[np.isfinite(measured.ends)]
    zeros = measured.ends == 0
    are_rounded = (np.round(metres / measured.scale, 6) % 5 == 0).all()
    if zeros.sum() > max(np.count_nonzero((metres > 0) & (metres <= _NEAR)), 1) and not are_rounded:
        answer = Answer("0 means that it was not measured", {"missing": [f"{measured.heading}=0"]})
        text = f"{zeros.sum():,} of {metres.size:,} distances are exactly 0, which is the centre of the tower."
        table.warn(text, zeros, measured.heading, [answer])


def measured_distances(table: Table, unit: str | None) -> Measured:
    guess = distance_column(table)
    offsets = None if column_for(table, "distance", guess) else _offset_columns(table)
    if offsets:
        measured = _from_offsets(table, offsets, unit)
    else:
        measured = _from_column(table, choose(table, "distance", guess), unit)
    _warn_of_zeros(table, measured)
    return measured
