"""Plots of the large jobs' tables."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from acmest.display import figure
from acmest.errors import InputError
from acmest.report.style import BLUE, COLOURS, GREEN, GREY, INK, MARKERS, VERMILION, add_legend, label_rows, prepare


def _require(table: object, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise InputError(f"Pass the table that {source} returns.")


def plot_frontier(designs: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot every design's cost and precision, the frontier, and any design chosen for a target or a budget.

    Args:
        designs: The result of `sweep_designs`.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ax = ac.plot_frontier(ac.sweep_designs(ac.bootstrap(fit, 100, seed=1)))
    """
    _require(designs, ["cost", "cv", "frontier"], "sweep_designs")
    ax = prepare(ax, "Cost (in the units of the prices)", "Expected error of the estimate (CV)")
    frontier = designs[designs["frontier"]].sort_values("cost")
    ax.plot(designs["cost"], designs["cv"], ".", color=GREY, alpha=0.6, label="Designs", rasterized=len(designs) > 5000)
    ax.plot(frontier["cost"], frontier["cv"], "o-", color=BLUE, markersize=4, drawstyle="steps-post", label="Frontier")
    for column, label, marker, colour in (
        ("cheapest", "Cheapest that meets the target", "s", VERMILION),
        ("best_in_budget", "Best within the budget", "D", GREEN),
    ):
        if column in designs and designs[column].any():
            chosen = designs[designs[column]]
            ax.plot(
                chosen["cost"],
                chosen["cv"],
                marker,
                markersize=11,
                fillstyle="none",
                markeredgewidth=2,
                color=colour,
                label=label,
            )
    ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_ylim(bottom=0)
    return add_legend(ax)


def _scenario_names(scenarios: pd.DataFrame) -> list[str]:
    """Each one's name, and the fields that tell it from its namesakes."""
    names = scenarios["name"].fillna("")
    fields = scenarios.loc[:, "name":"estimator"].columns[1:-1]
    labels = []
    for (_, row), name in zip(scenarios.iterrows(), names, strict=True):
        alike = scenarios[names == name]
        told: list[str] = []
        for field in fields:
            if len(alike.drop_duplicates([*told, field])) > (len(alike.drop_duplicates(told)) if told else 1):
                told.append(field)
        told = told or [field for field in ("interval", "trial_carcasses") if field in fields and not name]
        parts = [
            row[field] if field in ("persistence", "proficiency") else f"{field.replace('_', ' ')} {figure(row[field])}"
            for field in told
        ]
        labels.append(f"{row['scenario']}. {', '.join(filter(None, [name, *parts]))}")
    return labels


def _by_scenario(study: pd.DataFrame, column: str, label: str, ideal: float, ax: Axes | None) -> Axes:
    _require(study, ["scenario", "name", "estimator", column], "simulate")
    scenarios = study.drop_duplicates("scenario")
    ax = prepare(ax, f"{label}, ± 2 Monte Carlo errors", "Scenario", len(scenarios) + 8)
    rows = {number: row for row, number in enumerate(scenarios["scenario"])}
    for number, (name, results) in enumerate(study.groupby("estimator", sort=False)):
        place = results["scenario"].map(rows) + 0.1 * (number - 2.5)
        style: dict[str, Any] = {
            "fmt": MARKERS[number % 6],
            "color": COLOURS[number % 6],
            "markersize": 4,
            "linewidth": 1,
        }
        ax.errorbar(results[column], place, xerr=2 * results[f"{column}_se"], label=name, zorder=10 - number, **style)
    ax.axvline(ideal, color=INK, linewidth=1)
    label_rows(ax, _scenario_names(scenarios))
    for row in range(0, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.12, linewidth=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return add_legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def plot_bias(study: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot each estimator's median bias in each scenario.

    Args:
        study: The result of `simulate`.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = ac.plot_bias(ac.simulate(ac.Scenario(), 5, replicates=50, seed=1))
    """
    return _by_scenario(study, "median_bias", "Median bias (share of true deaths)", 0.0, ax)


def plot_coverage(study: pd.DataFrame, *, level: float | None = None, ax: Axes | None = None) -> Axes:
    """Plot how often each estimator's interval held the truth.

    Args:
        study: The result of `simulate`.
        level: The coverage to mark. By default it is the study's own.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = ac.plot_coverage(ac.simulate(ac.Scenario(), 5, replicates=50, seed=1))
    """
    nominal = level or getattr(study, "attrs", {}).get("level", 0.9)
    return _by_scenario(study, "coverage", "Coverage (share of runs)", nominal, ax)
