"""The finds' distances, checked against their plots."""

from dataclasses import replace

import numpy as np

from acmest.checks import Ints
from acmest.display import carcasses
from acmest.errors import InputError, listing, option
from acmest.io.field.area.distance_cells import Measured, measured_distances
from acmest.io.field.area.plots import ground_column
from acmest.io.field.columns.choices import not_in
from acmest.io.field.columns.identities import numbers_among
from acmest.io.field.columns.lengths import checked_unit
from acmest.io.tables.table import Table
from acmest.problems import Answer
from acmest.records.distances import METRES_IN_FOOT, Distances, Plots
from acmest.records.settings import Settings


def _searched_rings(plots: Plots, units: Ints, grounds: Ints, measured: Measured) -> Ints:
    """Each find's ring, or -1 if nothing was searched there. One on the edge between two may be of either.

    A find in a bin gets the bin's first searched ring.
    """
    rings = np.full(measured.metres.size, -1)
    for nudge in (1e-6, -1e-6):
        near = np.clip(np.floor(measured.metres + nudge), 0, plots.rings).astype(np.int64)
        inside = (near < plots.rings) & (plots.searched[units, grounds, np.minimum(near, plots.rings - 1)] > 0)
        rings = np.where(inside, near, rings)
    for item in np.flatnonzero(measured.ends > measured.metres):
        first, end = (int(np.clip(np.round(edge[item]), 0, plots.rings)) for edge in (measured.metres, measured.ends))
        searched = np.flatnonzero(plots.searched[units[item], grounds[item], first : max(end, first + 1)])
        rings[item] = first + searched[0] if searched.size else -1
    return rings


def _grounds(table: Table, plots: Plots, heading: str | None) -> tuple[Plots, Ints]:
    """Finds with no class of ground can only be set against all of the ground together."""
    if len(plots.grounds) > 1 and (column := ground_column(table, heading)):
        grounds = numbers_among(table, column, plots.grounds, plots.source)
        cells = table.columns[column]
        table.complain(
            np.flatnonzero(grounds < 0),
            column,
            lambda i: f"{not_in(cells[i], plots.source, plots.grounds)} Spell it alike.",
        )
        return plots, np.maximum(grounds, 0)
    if len(plots.grounds) > 1:
        table.log.warnings.append(
            f"{plots.source} has classes of ground, but {table.name} has no column {heading}. So all ground is taken "
            "to be equally easy to search. If the easy ground is near the turbine, the shares are too high. "
            "Add the column."
        )
    return replace(plots, searched=plots.searched.sum(axis=1, keepdims=True)), np.zeros(len(table), dtype=np.int64)


def _complain_of_outside(
    table: Table, plots: Plots, places: tuple[Ints, Ints], measured: Measured, outside: Ints
) -> None:
    metres = measured.metres
    remedy = (
        "Correct the distance or the plot; or if it was found outside the plot, "
        "mark it TRUE in a column named Incidental."
    )
    as_feet = measured._replace(metres=metres * METRES_IN_FOOT, ends=measured.ends * METRES_IN_FOOT)
    answers = []
    if measured.scale == 1 and outside.size > metres.size / 10:
        fitting = _searched_rings(plots, *places, as_feet)[metres >= 0] >= 0
        if fitting.mean() > 0.95:
            remedy = f"The distances look like feet. If they are not: {remedy}"
            answers.append(Answer("they are feet", {"distance_unit": "feet"}))

    def fault(item: int) -> str:
        unit, ground = (int(numbers[item]) for numbers in places)
        kind = f"{plots.grounds[ground]} ground" if plots.searched.shape[1] > 1 else "ground"
        reach = max(shape.reach for shape in plots.shapes[unit].values())
        return (
            f"{metres[item]:.4g} m is outside the plot: {plots.units[unit]} has no searched {kind} at that distance, "
            "by "
            f"{plots.source}, and reaches {reach:.4g} m. {remedy}"
        )

    table.complain(outside, measured.heading, fault, answers=answers)


def read_distances(
    table: Table, plots: Plots, ground: str | None, finds: tuple[Ints, Ints], sizes: tuple[str, ...], settings: Settings
) -> Distances:
    """Each row is one carcass. `finds` are their units and classes, and `ground` is the plots' column of classes."""
    units, classes = finds
    measured = measured_distances(table, settings.distance_unit)
    plots, grounds = _grounds(table, plots, ground)
    heading = measured.heading
    scale = measured.scale
    metres = measured.metres
    known = (metres >= 0) & (units >= 0) & (classes >= 0)
    places = (np.maximum(units, 0), grounds)
    measured = measured._replace(metres=np.where(known, metres, -1.0), ends=np.where(known, measured.ends, -1.0))
    rings = _searched_rings(plots, *places, measured)
    if not table.problems:
        _complain_of_outside(table, plots, places, measured, np.flatnonzero(known & (rings < 0)))
    is_binned = measured.ends > measured.metres
    ends = np.where(is_binned, np.clip(np.round(measured.ends), rings + 1, plots.rings), rings + 1).astype(np.int64)
    if (blank := np.isneginf(metres)).any():
        table.leave_out(blank, "distance", "none is given, so the find has no part in fitting the area shares")
        table.log.warnings.append(
            f"{table.place(blank, heading)}: there is no distance for {carcasses(int(blank.sum()))}. "
            "The area shares are "
            "fitted to the rest, which is right only if these fell no nearer or farther. Fill them in if you can."
        )
    fits_as_feet = known.any() and METRES_IN_FOOT * plots.rings >= measured.ends.max()
    if scale != 1 and fits_as_feet and not checked_unit("plot_unit", settings.plot_unit):
        table.log.warnings.append(
            f"The distances are in feet, but {plots.source} is read as metres, "
            "and no find lies in its outer two thirds. "
            f"If it is in feet too, give {option('plot_unit', 'feet')}; if not, "
            f"{option('plot_unit', 'metres')} says so."
        )
    return Distances(
        source=table.name,
        plots=plots,
        sizes=sizes,
        units=units[known],
        classes=classes[known],
        grounds=grounds[known],
        rings=rings[known],
        ends=ends[known] if is_binned.any() else None,
        items=np.flatnonzero(known),
        unit_heading=table.log.heading_of("unit"),
    )


def plots_of_units(plots: Plots, table: Table, heading: str | None, units: tuple[str, ...], source: str) -> Plots:
    """The plot of each of a schedule's units. `heading` is the plots' unit column."""
    if heading is None:
        table.guess("it has no unit column, so its plot is every unit's.")
        return plots.take(np.zeros(len(units), dtype=np.int64), units)
    rows = numbers_among(table, heading, units, source)
    table.leave_out(rows < 0, "plot", f"its unit is not in {source}")
    numbers = {name: number for number, name in enumerate(plots.units)}
    plot_of = {unit: numbers[name] for unit, name in zip(rows.tolist(), table.levels(heading).tolist(), strict=True)}
    if lacking := [repr(name) for unit, name in enumerate(units) if unit not in plot_of]:
        text = f"there is no plot for {listing(lacking)}, of {source}. Add each unit's plot."
        raise InputError(table.problem(text, heading=heading))
    if len(set(table.levels(heading)[rows >= 0])) > len(units):
        text = f"two of its names match one unit of {source}. Spell each unit one way."
        raise InputError(table.problem(text, heading=heading))
    return plots.take(np.array([plot_of[unit] for unit in range(len(units))]), units)
