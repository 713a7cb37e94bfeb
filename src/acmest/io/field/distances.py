"""The finds' distances, checked against their plots."""

from dataclasses import replace

import numpy as np

from acmest.checks import Floats, Ints
from acmest.display import carcasses
from acmest.errors import InputError, listing, option
from acmest.io.field.choices import Columns, choose, not_in
from acmest.io.field.identities import numbers_among
from acmest.io.field.lengths import checked_unit, column_named, metres_in
from acmest.io.field.plots import ground_column
from acmest.io.tables.cells import numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.distances import METRES_IN_FOOT, Distances, Plots
from acmest.records.settings import Settings

_PLAIN = vocabulary("r distance dist radius")
_OF_TURBINE = vocabulary("turbine tower wtg turb mast base")
_OF_OTHERS = vocabulary("observer searcher transect perpendicular perp road edge path detection sighting")


def distance_column(table: Table, columns: Columns) -> str | None:
    """A distance from the searcher or the transect is another matter."""
    if "distance" in columns:
        return columns["distance"] or None
    named = [
        name for name in table.headings if {"distance", "dist"} & set(words(name)) and not _OF_OTHERS & set(words(name))
    ]
    if len(own := [name for name in named if _OF_TURBINE & set(words(name))]) == 1:
        return own[0]
    try:
        return column_named(table, _PLAIN) or (named[0] if len(named) == 1 else None)
    except InputError:  # there are two, so the user must say
        return None


def _rings(plots: Plots, units: Ints, grounds: Ints, metres: Floats) -> Ints:
    """Each find's ring, or -1 if nothing was searched there. One on the edge between two may be of either."""
    rings = np.full(metres.size, -1)
    for nudge in (1e-6, -1e-6):
        own = np.clip(np.floor(metres + nudge), 0, plots.rings).astype(np.int64)
        inside = (own < plots.rings) & (plots.searched[units, grounds, np.minimum(own, plots.rings - 1)] > 0)
        rings = np.where(inside, own, rings)
    return rings


def _grounds(table: Table, plots: Plots, heading: str | None, columns: Columns) -> tuple[Plots, Ints]:
    """Finds with no class of ground can only be set against all of the ground together."""
    if len(plots.grounds) > 1 and (own := ground_column(table, columns, heading)):
        grounds, cells = numbers_among(table, own, plots.grounds, plots.source), table.columns[own]
        table.complain(
            np.flatnonzero(grounds < 0),
            own,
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
    table: Table,
    heading: str,
    plots: Plots,
    places: tuple[Ints, Ints],
    metres: Floats,
    outside: Ints,
    may_be_feet: bool,
) -> None:
    remedy = (
        "Correct the distance or the plot; or if it was found outside the plot, "
        "mark it TRUE in a column named Incidental."
    )
    if (
        may_be_feet
        and outside.size > metres.size / 10
        and (_rings(plots, *places, metres * METRES_IN_FOOT)[metres >= 0] >= 0).mean() > 0.95
    ):
        remedy = f"The distances look like feet. If they are, give {option('distance_unit', 'feet')}. If not: {remedy}"

    def fault(item: int) -> str:
        unit, ground = (int(own[item]) for own in places)
        kind = f"{plots.grounds[ground]} ground" if plots.searched.shape[1] > 1 else "ground"
        reach = max(shape.reach for shape in plots.shapes[unit].values())
        return (
            f"{metres[item]:.4g} m is outside the plot: {plots.units[unit]} has no searched {kind} at that distance, "
            "by "
            f"{plots.source}, and reaches {reach:.4g} m. {remedy}"
        )

    table.complain(outside, heading, fault)


def read_distances(
    table: Table, plots: Plots, ground: str | None, finds: tuple[Ints, Ints], sizes: tuple[str, ...], settings: Settings
) -> Distances:
    """Each row is one carcass. `finds` are their units and classes, and `ground` is the plots' column of classes."""
    (units, classes), columns = finds, settings.columns or {}
    heading = choose(table, "distance", columns, distance_column(table, {}))
    scale, given = (
        metres_in(table, heading, "distance_unit", settings.distance_unit),
        numbers(table, heading, blank=-np.inf),
    )
    metres, (plots, grounds) = given * scale, _grounds(table, plots, ground, columns)
    advice = (
        f"a distance cannot be below 0. Correct it; or if it stands for no value, name it with {option('missing')}."
    )
    table.complain(np.flatnonzero(np.isfinite(given) & (given < 0)), heading, advice)
    known = (given >= 0) & (units >= 0) & (classes >= 0)
    metres, places = np.where(known, metres, -1.0), (np.maximum(units, 0), grounds)
    rings = _rings(plots, *places, metres)
    if not table.problems:
        _complain_of_outside(table, heading, plots, places, metres, np.flatnonzero(known & (rings < 0)), scale == 1)
    if (blank := np.isneginf(given)).any():
        table.leave_out(blank, "distance", "none is given, so the find has no part in fitting the area shares")
        table.log.warnings.append(
            f"{table.place(blank, heading)}: there is no distance for {carcasses(int(blank.sum()))}. "
            "The area shares are "
            "fitted to the rest, which is right only if these fell no nearer or farther. Fill them in if you can."
        )
    fits_as_feet = known.any() and METRES_IN_FOOT * plots.rings >= metres.max()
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
        items=np.flatnonzero(known),
        unit_heading=table.log.chosen.get("unit"),
    )


def plots_of_units(plots: Plots, table: Table, heading: str | None, units: tuple[str, ...], source: str) -> Plots:
    """The plot of each of a schedule's units. `heading` is the plots' unit column."""
    if heading is None:
        table.guess("it has no unit column, so its plot is every unit's.")
        return plots.take(np.zeros(len(units), dtype=np.int64), units)
    rows = numbers_among(table, heading, units, source)
    table.leave_out(rows < 0, "plot", f"its unit is not in {source}")
    numbers = {name: number for number, name in enumerate(plots.units)}
    own = {unit: numbers[name] for unit, name in zip(rows.tolist(), table.levels(heading).tolist(), strict=True)}
    if lacking := [repr(name) for unit, name in enumerate(units) if unit not in own]:
        raise InputError(
            f"{table.name}, column {heading}: there is no plot for {listing(lacking)}, of {source}. "
            "Add each unit's plot."
        )
    if len({name for unit, name in zip(rows.tolist(), table.levels(heading).tolist(), strict=True) if unit >= 0}) > len(
        units
    ):
        raise InputError(
            f"{table.name}, column {heading}: two of its names match one unit of {source}. Spell each unit one way."
        )
    return plots.take(np.array([own[unit] for unit in range(len(units))]), units)
