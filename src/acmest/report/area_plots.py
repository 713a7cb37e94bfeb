"""Plots of fitted area shares: the distances, the share within each radius, and one unit's ground."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Annulus, Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import PercentFormatter

from acmest import checks
from acmest.area.falls import FittedFall
from acmest.area.result import AreaFit
from acmest.display import figure, percent
from acmest.errors import InputError, listing
from acmest.fitting.uncertainty.draws import central_interval
from acmest.records.distances import ring_middles
from acmest.records.labels import level_key
from acmest.report.style import BAND, BLUE, COLOURS, DASHES, GREY, INK, add_legend, prepare

_DISTANCE = "Distance from the turbine (m)"
_MOST_CURVES = 3


def plot_distances(area: AreaFit, size: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the finds by distance, beside those that the fits expect on the searched ground.

    Args:
        area: The result of `fit_area`.
        size: The size class, where there are several.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> metres = np.random.default_rng(1).gamma(4, 6, 100).round(1)
        >>> finds = pd.DataFrame({"Turbine": "t1", "Distance": metres})
        >>> plots = pd.DataFrame({"Turbine": ["t1"], "Shape": "circular", "Radius": 100})
        >>> area = ac.fit_area(finds, plots, seed=1)
        >>> ax = ac.plot_distances(area)
    """
    checks.instance_of("area", area, AreaFit, "the result of fit_area")
    if not isinstance(fall := area.of_class(size).fall, FittedFall):
        raise InputError("This class was given a distribution, so it has no fit to plot. Use plot_share_within.")
    rings = area.plots.rings
    width = max(5 * round(rings / 100), 1) if rings > 50 else 2
    middles = ring_middles(rings)
    ax = prepare(ax, _DISTANCE, f"Carcasses found in each {width} m")
    starts = np.arange(0, rings, width)
    sample = fall.sample
    totals = np.bincount(sample.groups)
    counts = sample.counts * (totals / sample.counts.sum(axis=1))[:, None]
    found = np.add.reduceat(counts.sum(axis=0), starts)
    ax.bar(
        starts,
        found,
        np.diff(starts, append=rings),
        align="edge",
        color=GREY,
        alpha=0.45,
        edgecolor="white",
        label="Found, weighted for cover" if sample.is_weighted else "Found",
    )
    expected = fall.laws.density(middles)[:, None] * sample.exposure / middles  # [family, group, ring]
    expected *= (totals / np.maximum(expected.sum(axis=2), 1e-300))[..., None]
    curves = width * expected.sum(axis=1)
    weights = fall.weights[fall.used]
    ax.plot(
        middles,
        weights @ curves,
        color=BLUE,
        linewidth=2,
        label="Average of the fits" if weights.size > 1 else fall.words,
    )
    for number, colour, dashes in zip(
        np.argsort(-weights)[: _MOST_CURVES * (weights.size > 1)], COLOURS[1:], DASHES, strict=False
    ):
        label = f"{fall.names[number]} (weight {weights[number]:.2f})"
        ax.plot(middles, curves[number], color=colour, linestyle=dashes, linewidth=1.2, label=label)
    ax.set(xlim=(0, rings), ylim=(0, None))
    return add_legend(ax)


def plot_share_within(area: AreaFit, size: str | None = None, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the share of carcasses that fall within each radius.

    Args:
        area: The result of `fit_area`.
        size: One size class. By default all are drawn.
        level: The band's probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> metres = np.random.default_rng(1).gamma(4, 6, 100).round(1)
        >>> finds = pd.DataFrame({"Turbine": "t1", "Distance": metres})
        >>> plots = pd.DataFrame({"Turbine": ["t1"], "Shape": "circular", "Radius": 100})
        >>> area = ac.fit_area(finds, plots, seed=1)
        >>> ax = ac.plot_share_within(area)
    """
    checks.instance_of("area", area, AreaFit, "the result of fit_area")
    ax = prepare(ax, _DISTANCE, "Carcasses that fall within it")
    reach = area.plots.rings
    radii = np.linspace(0, 1.5 * reach, 61)
    sizes = area.sizes if size is None else (size,)
    for number, name in enumerate(sizes):
        curves = area.of_class(name or None).fall.cdf(radii, drawn=True)
        colour = COLOURS[number % len(COLOURS)]
        dashes = ("-", *DASHES)[number % (len(DASHES) + 1)]
        ax.plot(radii, curves[0], color=colour, linestyle=dashes, linewidth=2, label=figure(name) or "Estimate")
        band = f"{percent(level)} band" if number == len(sizes) - 1 else None
        low, high = central_interval(curves[1:].T, level)
        ax.fill_between(radii, low, high, label=band, color=colour, alpha=BAND["alpha"], linewidth=0)
    ax.axvline(reach, color=INK, linestyle=":", linewidth=1, label="Farthest searched")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(xlim=(0, radii[-1]), ylim=(0, 1.02))
    return add_legend(ax, loc="lower right", frameon=True, edgecolor="none")


def _shade_rings(ax: Axes, shares: np.ndarray) -> None:
    rings = [Annulus((0, 0), ring + 1.0, 1 - 1e-9) for ring in range(shares.size)]
    shading = PatchCollection(rings, cmap="Blues", linewidth=0.4, edgecolor="face", array=shares, clim=(0, 1))
    ax.add_collection(shading)
    ax.figure.colorbar(shading, ax=ax, label="Share of the ring searched", format=PercentFormatter(1, decimals=0))


def plot_searched_ground(area: AreaFit, unit: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a map of one unit's plot. Where only its rings are known, they are shaded.

    Args:
        area: The result of `fit_area`.
        unit: The unit's name. By default it is the first.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> metres = np.random.default_rng(1).gamma(4, 6, 100).round(1)
        >>> finds = pd.DataFrame({"Turbine": "t1", "Distance": metres})
        >>> plots = pd.DataFrame({"Turbine": ["t1"], "Shape": "circular", "Radius": 100})
        >>> area = ac.fit_area(finds, plots, seed=1)
        >>> ax = ac.plot_searched_ground(area)
    """
    checks.instance_of("area", area, AreaFit, "the result of fit_area")
    plots = area.plots
    keys = [level_key(name) for name in area.plots.units]
    if unit is not None and level_key(str(unit)) not in keys:
        raise InputError(f"There is no unit {unit!r}. Choose from: {listing(plots.units)}.")
    number = 0 if unit is None else keys.index(level_key(str(unit)))
    ax = prepare(ax, "East of the turbine (m)", "North of the turbine (m)")
    shapes = plots.shapes[number]
    handles: list = []
    for ground, shape in shapes.items():
        if loops := shape.loops():
            colour = COLOURS[plots.grounds.index(ground) % len(COLOURS)]
            outline = Path.make_compound_path(*(Path(loop, closed=True) for loop in loops))
            ax.add_patch(PathPatch(outline, facecolor=colour, alpha=0.55, linewidth=0.5))
            handles.append(Patch(color=colour, alpha=0.55, label=figure(ground) or "Searched"))
    if not handles:
        _shade_rings(ax, plots.ring_shares[number])
    label = f"Turbine {figure(plots.units[number])}" if unit or len(keys) > 1 else "Turbine"
    handles += ax.plot(0, 0, "P", color=INK, markeredgecolor="white", markersize=9, label=label)
    edge = math.ceil(1.05 * max(shape.reach for shape in shapes.values()))
    ax.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
    return add_legend(ax, handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
