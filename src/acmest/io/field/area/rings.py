"""Plots as rings: the area or the share that was searched at each distance, as a GIS exports it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest.area.geometry import Rings
from acmest.checks import Floats
from acmest.errors import option
from acmest.io.field.columns.choices import column_for, role_answer
from acmest.io.field.columns.lengths import column_named, metres_in
from acmest.io.tables.cells import numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.distances import Shape
from acmest.records.labels import Texts

_OUTER = vocabulary("""
    r radius rad outer outerradius router rmax ring ringradius distance dist to todist maxdistance distancefromturbine
""")
_ROUNDING = 1.01  # a GIS draws circles as polygons, and rounds
_FEWEST_SQUARE_METRES = 20  # in a ring where an area of at most 1 would be a surprise


class RingColumns(NamedTuple):
    outer: str
    amount: str
    is_area: bool  # or else a share


def ring_columns(table: Table) -> RingColumns | None:
    outer = column_for(table, "radius", None) or column_named(table, _OUTER) or column_for(table, "distance", None)
    area = None if table.given.get("share") else column_for(table, "searched_area")
    amount = area or column_for(table, "share")
    return RingColumns(outer, amount, area is not None) if outer and amount else None


def _inner_radii(table: Table, names: Texts, outer: Floats) -> Floats:
    """A GIS leaves out a ring with nothing searched, so on an even grid a missing ring is unsearched."""
    edges = np.unique(outer)
    widths, counts = np.unique(np.diff(edges, prepend=0).round(6), return_counts=True)
    step = widths[counts.argmax()]
    is_even = np.allclose(edges / step, np.round(edges / step), atol=1e-4)
    inner = np.empty(outer.size)
    for rows in pd.Series(names).groupby(names).indices.values():
        edges_of_unit, places = np.unique(outer[rows], return_inverse=True)
        inner[rows] = np.r_[0, edges_of_unit[:-1]][places]
    uneven = np.flatnonzero(np.abs(outer - inner - step) > 1e-4 * step)
    skips = is_even and (step <= 1 or widths.size == 1) and 2 * uneven.size < outer.size
    if skips and uneven.size:
        table.guess(f"the rings are {step:g} m wide, and one with no row was not searched.")
    elif (outer - inner)[uneven].max(initial=0) > 1.5 * step:
        table.log.warnings.append(
            f"{table.place(uneven)}: the rings differ in width, so each is taken to start where the one before ends. "
            "If unsearched rings were left out, add a column named Inner radius."
        )
    return np.maximum(outer - step, inner) if skips else inner


def _shares(table: Table, heading: str) -> Floats:
    """A workbook stores a cell that shows 90% as 0.9."""
    values = numbers(table, heading, percentages=True)
    is_signed = any("%" in cell for cell in table.columns[heading].tolist())
    if is_signed or not set(words(heading)) & {"%", "percent", "pct"}:
        return values
    if np.nanmax(values, initial=0) > 1:
        return values / 100
    text = "no share is above 1, so 0.5 is read as a half, not as 0.5%. If that is wrong, add % signs."
    table.warn(text, heading=heading)
    return values


def _ask_if_shares(table: Table, heading: str, areas: Floats, whole: Floats) -> None:
    if "searched_area" in table.given or areas.max() > 1 or np.median(whole) < _FEWEST_SQUARE_METRES:
        return
    answers = [
        role_answer(table, "share", heading, "they are shares of each ring"),
        role_answer(table, "searched_area", heading, "they are areas"),
    ]
    text = f"no value is above 1, in rings of up to {whole.max():,.0f} square metres."
    table.fault(text, heading=heading, kind="doubtful_values", answers=answers)


def ring_shapes(
    table: Table, columns: RingColumns, names: Texts, grounds: Texts, unit: str | None
) -> dict[str, dict[str, Shape]]:
    radius, amount, area = columns
    start = column_for(table, "inner_radius")
    scale = metres_in(table, radius, "plot_unit", unit)
    outer = numbers(table, radius) * scale
    if area:
        values = numbers(table, amount) * metres_in(table, amount, "plot_unit", unit, scale) ** 2
    else:
        values = _shares(table, amount)
    table.complain(np.flatnonzero(outer <= 0), radius, "an outer radius must be above 0. Correct it.")
    table.complain(np.flatnonzero(values < 0), amount, "the searched ground cannot be below 0. Correct it.")
    if table.problems:
        return {}
    inner = (
        numbers(table, start) * metres_in(table, start, "plot_unit", unit, scale)
        if start
        else _inner_radii(table, names, outer)
    )
    table.complain(
        np.flatnonzero((inner < 0) | (inner >= outer)), start or radius, "a ring must end beyond its start. Correct it."
    )
    whole = np.pi * (outer**2 - inner**2)
    if area:
        _ask_if_shares(table, amount, values, whole)
    areas = values if area else values * whole
    keys = pd.DataFrame({"unit": names, "outer": outer, "ground": grounds})
    again = "this ring has another row. Add the two up, or name their classes in a column named Ground."
    table.complain(np.flatnonzero(keys.duplicated()), radius, again)
    remedy = "Write 35% as 0.35, or with its sign."
    if area:
        remedy = (
            "Give each ring's own area at one unit, not a running total; for square feet, "
            f"give {option('plot_unit', 'feet')}."
        )
    in_ring = keys.assign(area=areas).groupby(["unit", "outer"])["area"].transform("sum").to_numpy()
    table.complain(
        np.flatnonzero(in_ring > _ROUNDING * whole + 0.5 * bool(area)),
        amount,
        f"more is searched than the whole ring holds. {remedy}",
    )
    shapes: dict[str, dict[str, Shape]] = {}
    for (name, ground), rows in keys.groupby(["unit", "ground"], sort=False).indices.items():
        rows = rows[np.argsort(outer[rows])]
        table.complain(
            rows[1:][inner[rows[1:]] < outer[rows[:-1]] - 1e-6],
            start or radius,
            "this ring overlaps the one before. Correct it.",
        )
        shapes.setdefault(name, {})[ground] = Rings(inner[rows], outer[rows], areas[rows])
    return {name: shapes[name] for name in dict.fromkeys(names.tolist())}
