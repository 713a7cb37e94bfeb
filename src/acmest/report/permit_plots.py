"""A permit's bound against its limit, over time."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from acmest import checks
from acmest.display import figure, percent
from acmest.errors import InputError
from acmest.permits.standing import Standing
from acmest.permits.status import PermitStatus, rows_of_permit, year_value
from acmest.report.style import BAND, BLUE, INK, VERMILION, add_legend, prepare


def plot_permit(status: PermitStatus, projection: pd.DataFrame | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot one permit's bound after each year, against its limit.

    Args:
        status: The result of `permit_status`.
        projection: A table from `project_permit`, which adds bands for the years to come.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> years = {"Year": [2021, 2022], "Found": [1, 3], "Ba": [24, 30], "Bb": [76, 70]}
        >>> ax = ac.plot_permit(ac.permit_status(years, limit=30))
    """
    checks.instance_of("status", status, PermitStatus, "the result of permit_status")
    history, standing = status.only
    rules = status.only.standing.rules
    labels = [year_value(year.pooled.label) for year in history.years]
    is_numbered = all(isinstance(label, int) for label in labels)
    years = np.array(labels) if is_numbered else np.cumsum([year.duration for year in history.years])
    ax = prepare(ax, "Year" if is_numbered else "Year of the permit", "Deaths so far (animals)")
    bounds = np.array(
        [Standing(history.years[:number], rules).bound for number in range(1, years.size + 1)], dtype=float
    )
    ax.plot(
        years,
        np.where(np.isfinite(bounds), bounds, np.nan),
        "o-",
        color=INK,
        markersize=4,
        label=f"Bound ({percent(rules.level)} credibility)",
    )
    for year in years[np.isinf(bounds)]:
        ax.annotate(
            "no bound", (year, 0.02), xycoords=("data", "axes fraction"), rotation=90, ha="center", fontsize="small"
        )
    ax.plot(
        years,
        np.cumsum([year.pooled.found for year in history.years]),
        ".:",
        color=INK,
        linewidth=1,
        label="Carcasses found",
    )
    if projection is not None:
        if not (
            isinstance(projection, pd.DataFrame)
            and "bound_q50" in projection
            and projection.attrs.get("level", rules.level) == rules.level
        ):
            raise InputError("Pass the table that project_permit returns, at the same level as the status.")
        projected = rows_of_permit(projection, history.labels)
        ahead = np.r_[years[-1], projected["year"]]

        def from_now(column: str) -> np.ndarray:
            return np.nan_to_num(np.r_[standing.bound, projected[column]], posinf=math.nan)

        if len(projected):
            ax.plot(ahead, from_now("bound_q50"), color=BLUE, linewidth=2, label="Projected bound (median)")
            for low, high, share, alpha in (("q25", "q75", "50%", 0.3), ("q05", "q95", "90%", BAND["alpha"])):
                ends = from_now(f"bound_{low}"), from_now(f"bound_{high}")
                ax.fill_between(
                    ahead, ends[0], ends[1], color=BLUE, alpha=alpha, linewidth=0, label=f"{share} of projections"
                )
    if rules.limit is not None:
        ax.axhline(rules.limit, color=VERMILION, linestyle="--", label=f"Limit of {figure(rules.limit)}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    return add_legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
