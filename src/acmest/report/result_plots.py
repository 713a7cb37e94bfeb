"""Plots of estimates: the posterior, detection, mortality by group, and treatments."""

from __future__ import annotations

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from acmest import checks
from acmest.counts.posterior import Posterior
from acmest.display import carcasses, percent
from acmest.errors import InputError
from acmest.fitting.results.bootstrap import Bootstrap
from acmest.fitting.uncertainty.draws import POSTERIOR, central_interval
from acmest.model.families import Model, require_single
from acmest.model.reduction import reduction_factor
from acmest.records.settings import Names, Period
from acmest.report.style import BAND, BLUE, COLOURS, DASHES, GREY, INK, VERMILION, add_legend, label_rows, prepare
from acmest.site.result import Estimate
from acmest.site.treatments.result import TreatmentEffect

_POSTERIOR_POINTS = 120
_MOST_TICKS = 13
_LEAST_REDUCTION = -1.0  # that is plotted: twice the control's deaths


def plot_posterior(posterior: Posterior, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the posterior of the deaths for one count, with its 50% HPD set and a wider one.

    Args:
        posterior: The result of `mortality_posterior`.
        level: The wider set's probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = ac.plot_posterior(ac.mortality_posterior(5, 0.25, 0.17))
    """
    checks.instance_of("posterior", posterior, Posterior, "the result of mortality_posterior")
    if posterior.count.size != 1:
        raise InputError(
            f"plot_posterior draws one count's posterior, not {posterior.count.size}. Make one for each count."
        )
    inner, outer, whole = (np.array(posterior.interval(mass)).ravel() for mass in (0.5, level, max(0.995, level)))
    deaths = np.unique(
        np.r_[np.linspace(whole[0], max(whole[1], whole[0] + 4), _POSTERIOR_POINTS).round(), inner, outer]
    )
    chance = np.ravel(posterior.pmf(deaths))
    ax = prepare(
        ax,
        f"Deaths in the search interval (animals), given {carcasses(int(posterior.count.item()))} found",
        "Posterior probability",
    )
    ax.vlines(deaths, 0, chance, color=GREY, linewidth=0.7)
    ax.plot(deaths, chance, ".", color=GREY, markersize=4)
    for (low, high), mass, marker, colour, size in ((outer, level, "o", BLUE, 4.5), (inner, 0.5, "s", VERMILION, 5.5)):
        inside = (deaths >= low) & (deaths <= high)
        ax.plot(
            deaths[inside],
            chance[inside],
            marker,
            color=colour,
            markersize=size,
            label=f"{percent(mass)} HPD set: {low:,} to {high:,}",
        )
    if (mean := float(np.ravel(posterior.mean)[0])) <= deaths[-1]:
        ax.axvline(mean, color=INK, linestyle="--", linewidth=1, label=f"Mean: {mean:,.1f}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(bottom=0)
    return add_legend(ax)


def plot_detection(
    model: Model | Bootstrap, intervals: ArrayLike | None = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Plot R* and T0* against the search interval.

    Args:
        model: A `Model`, or a `Bootstrap`, which adds a band.
        intervals: The intervals, in days (default 1 to 28).
        level: The band's probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> model = ac.Model(ac.Weibull(0.47, 0.08), ac.AgeDecay(1.03, 0.07), bleed_through=0.96)
        >>> ax = ac.plot_detection(model)
    """
    days = np.ravel(
        np.linspace(1, 28, 55) if intervals is None else checks.numbers_in("intervals", intervals, 0, above=True)
    )
    single = model.estimate if isinstance(model, Bootstrap) else model
    require_single(single, "plot_detection")
    ax = prepare(ax, "Search interval (days)", "Share of carcasses found")
    factor = reduction_factor(single, days)
    total = factor.total
    first = factor.first
    drawn = [reduction_factor(model.model, day, rtol=1e-4) for day in days] if isinstance(model, Bootstrap) else []
    posterior = isinstance(model, Bootstrap) and model.is_posterior
    if posterior:
        total, first = np.transpose([(np.median(each.total), np.median(each.first)) for each in drawn])
    ax.plot(days, total, color=BLUE, linewidth=2, label="Ever (R*)")
    if drawn:
        low, high = np.transpose([central_interval(np.asarray(each.total), level) for each in drawn])
        ax.fill_between(
            days, low, high, label=f"{percent(level)} {POSTERIOR if posterior else 'bootstrap'} band", **BAND
        )
    ax.plot(days, first, "--", color=VERMILION, label="At the first search (T0*)")
    ax.set_ylim(bottom=0)
    return add_legend(ax)


def plot_mortality(
    estimate: Estimate,
    by: Names | None = None,
    *,
    level: float = 0.9,
    period: Period | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the rows of `estimate.table`, each with its interval.

    Args:
        estimate: The result of `estimate`.
        by, period: The split, as for `Estimate.table`.
        level: The intervals' probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> site = ac.read_site(**ac.simulate_site(seed=1))
        >>> ax = ac.plot_mortality(ac.estimate(site, seed=1), period="month")
    """
    checks.instance_of("estimate", estimate, Estimate, "the result of estimate")
    return draw_groups(estimate.table(by, level, period=period), level, ax)


def plot_arrivals(estimate: Estimate, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot the deaths in each day of the season, for each size class.

    Args:
        estimate: The result of `estimate`.
        level: The band's probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> site = ac.read_site(**ac.simulate_site(seed=1))
        >>> ax = ac.plot_arrivals(ac.estimate(site, arrivals="fitted", seed=1))
    """
    checks.instance_of("estimate", estimate, Estimate, "the result of estimate")
    return draw_arrivals(estimate.arrivals(level), level, ax)


def _steps(days: pd.DataFrame) -> pd.DataFrame:
    """A row for each date, and one more to end the last step. Dates between seasons are empty."""
    by_date = days.set_index(pd.to_datetime(days["start"]))[["deaths", "low", "high"]]
    ends = by_date.shift(freq="D")
    return by_date.combine_first(ends).asfreq("D")


def draw_arrivals(table: pd.DataFrame, level: float, ax: Axes | None) -> Axes:
    ax = prepare(ax, "", "Deaths in each day")
    classes = table.groupby("size", sort=False)
    for (size, days), colour, dashes in zip(classes, cycle(COLOURS), cycle(("-", *DASHES))):
        steps = _steps(days)
        label = str(size) if len(classes) > 1 else "Estimate"
        ax.step(steps.index, steps["deaths"], where="post", color=colour, linestyle=dashes, label=label)
        ax.fill_between(steps.index, steps["low"], steps["high"], step="post", **BAND).set_color(colour)
    ax.fill_between([], [], label=f"{percent(level)} interval", **BAND).set_color(GREY if len(classes) > 1 else BLUE)
    locator = AutoDateLocator()
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    ax.margins(x=0.01)
    ax.set_ylim(bottom=0)
    return add_legend(ax, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=min(len(classes) + 1, 5))


def draw_periods(table: pd.DataFrame, level: float, ax: Axes | None) -> Axes:
    """Time runs to the right."""
    ax = prepare(ax, "", "Deaths (animals)")
    places = np.arange(len(table))
    step = -(-len(table) // _MOST_TICKS)
    ax.bar(places, table["point"], color=BLUE, alpha=0.45, label="Estimate")
    ax.vlines(places, table["low"], table["high"], color=INK, linewidth=1.2, label=f"{percent(level)} interval")
    labels = [f"{period}\n({found:,})" for period, found in zip(table["period"], table["found"], strict=True)]
    ax.set_xticks(places[::step], labels[::step], fontsize="x-small" if len(table) > 9 else "small")
    ax.set_ylim(bottom=0)
    return add_legend(ax, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)


def draw_groups(table: pd.DataFrame, level: float, ax: Axes | None) -> Axes:
    names = list(table.columns[: table.columns.get_loc("found")])
    rows = np.arange(len(table))
    ax = prepare(ax, "Deaths (animals)", ", ".join(names), len(table))
    ax.hlines(rows, table["low"], table["high"], color=BLUE, linewidth=2.5, label=f"{percent(level)} interval")
    ax.plot(table["point"], rows, "o", color=INK, label="Estimate", clip_on=False)
    label_rows(ax, [", ".join(labels) for labels in table[names].to_numpy()] if names else ["Whole site"])
    ax.set_xlim(left=0)
    ax.grid(axis="x", alpha=0.3)
    return add_legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)


def plot_treatments(effect: TreatmentEffect, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Plot each treatment's reduction in deaths, with its interval.

    Args:
        effect: The result of `compare_treatments`.
        level: The intervals' probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> tables = ac.simulate_site(ac.Scenario(units=12, deaths=900), seed=1, reductions=[0.5], rotation=7)
        >>> ax = ac.plot_treatments(ac.compare_treatments(ac.read_site(**tables), seed=1))
    """
    checks.instance_of("effect", effect, TreatmentEffect, "the result of compare_treatments")
    return draw_treatments(effect.table(level), level, ax)


def draw_treatments(table: pd.DataFrame, level: float, ax: Axes | None) -> Axes:
    """An arrow marks an interval that runs off the left."""
    control = table["treatment"].iloc[0]
    table = table[table["treatment"] != control]
    rows = np.arange(len(table))
    ax = prepare(ax, f"Reduction in deaths, against {control}", "", len(table) + 2)
    left = min(max(table["reduction_low"].min(), _LEAST_REDUCTION), 0) - 0.08
    low, point, high = (table[name].clip(lower=left) for name in ("reduction_low", "reduction", "reduction_high"))
    ax.axvline(0, color=GREY, linewidth=1)
    ax.hlines(rows, low, high, color=BLUE, linewidth=2.5, label=f"{percent(level)} interval")
    ax.plot(low[low == left], rows[low == left], "<", color=BLUE, clip_on=False)
    ax.plot(point, rows, "o", color=INK, label="Estimate", clip_on=False)
    label_rows(ax, [", ".join(labels) for labels in table.loc[:, :"treatment"].to_numpy()])
    ax.set_xlim(left, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(axis="x", alpha=0.3)
    return add_legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
