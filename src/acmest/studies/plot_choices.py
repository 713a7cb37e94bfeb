"""The plots that a design sweep compares, in place of bare area shares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits
from acmest.area.geometry import Circle, RoadsAndPad, plots_of
from acmest.area.result import AreaFit, shares_of
from acmest.checks import Floats
from acmest.errors import InputError, option
from acmest.records.distances import Shape


class PlotChoices(NamedTuple):
    table: pd.DataFrame  # plot, plot_radius, hectares
    shares: Floats
    ratios: Floats  # [plot, replicate]: each draw of the share, over the share
    notes: list[str]


def _roads(roads_and_pads: Sequence[float]) -> tuple[float, float, int]:
    if np.shape(values := checks.numbers_in("roads_and_pads", roads_and_pads, 0)) != (3,) or not values[0]:
        raise InputError("roads_and_pads takes three numbers: the pad's radius, the roads' width, and how many roads.")
    return float(values[0]), float(values[1]), checks.whole_number("The number of roads", float(values[2]), 0, 100)


def plot_choices(
    area: AreaFit | None,
    size: str | None,
    radii: ArrayLike | None,
    roads_and_pads: Sequence[float] | None,
    replicates: int,
) -> PlotChoices | None:
    """A full circle of each radius, and its roads and pad alone if those are given."""
    if area is None and radii is None and roads_and_pads is None:
        return None
    if area is None or radii is None:
        raise InputError(
            f"To compare plots, give both {option('plot_radii')} and the fitted distances, as {option('area')}."
        )
    checks.instance_of("area", area, AreaFit, "the result of fit_area")
    metres = np.unique(checks.numbers_in("plot_radii", radii, 0, limits.PLOT_METRES, above=True)).tolist()
    if not metres:
        raise InputError("plot_radii is empty. Give at least one radius, in metres.")
    shapes: dict[tuple[str, float], Shape] = {("full", radius): Circle(radius) for radius in metres}
    if roads_and_pads is not None:
        pad, width, roads = _roads(roads_and_pads)
        shapes |= {("roads and pad", radius): RoadsAndPad(radius, min(pad, radius), width, roads) for radius in metres}
    plots = plots_of("the designs", {repr(key): {"": shape} for key, shape in shapes.items()})
    shares, draws = shares_of(area.of_class(size).fall, plots.ring_shares, area.replicates)
    table = pd.DataFrame(list(shapes), columns=["plot", "plot_radius"]).assign(
        hectares=plots.searched.sum(axis=(1, 2)) / 1e4
    )
    notes = list(area.warnings)
    if metres[-1] > area.plots.rings:
        notes.append(
            f"No plot was searched beyond {area.plots.rings} m, so what larger plots would add is extrapolated."
        )
    return PlotChoices(table, shares, (draws / shares[:, None])[:, np.arange(replicates) % area.replicates], notes)
