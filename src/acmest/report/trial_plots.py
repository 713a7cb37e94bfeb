"""The trial beside its fit: persistence, and proficiency."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from acmest import checks
from acmest.checks import Floats
from acmest.display import percent
from acmest.fitting.likelihood.fits import fit_part
from acmest.fitting.results.bootstrap import Bootstrap
from acmest.fitting.results.fit import Fit
from acmest.fitting.uncertainty.draws import POSTERIOR, central_interval
from acmest.headings import words_for
from acmest.model.families import (
    FAMILIES,
    Family,
    SearchDecay,
    kernel_parameters,
    mean_over_carcasses,
    persistence_of,
    proficiency_of,
)
from acmest.records.histories import Histories, Removals, Searches
from acmest.report.style import BAND, BLUE, COLOURS, DASHES, INK, VERMILION, add_legend, prepare

BAND_REPLICATES = 2000
_WINDOW_DAYS = 5.0


class Shown(NamedTuple):
    """Some carcasses, and one part's fit to them, in kernel parameters."""

    histories: Histories
    family: type[Family]
    estimate: Floats
    replicates: Floats | None  # [replicate, parameter]
    drawn_by: str = "bootstrap"


def _label(family: type[Family]) -> str:
    words = words_for(family.name)
    return words[0].upper() + words[1:]


def _draw_fit(ax: Axes, x: Floats, curve: Callable[[Floats], Floats], shown: Shown, level: float) -> None:
    """`curve` takes rows of parameters. Under a posterior the line is the median."""
    fitted = curve(shown.estimate[None])[0]
    drawn = None if shown.replicates is None else curve(shown.replicates[:BAND_REPLICATES])
    if drawn is not None and shown.drawn_by == POSTERIOR:
        fitted = np.median(drawn, axis=0)
    ax.plot(x, fitted, color=BLUE, linewidth=2, label=f"{_label(shown.family)} (fitted)")
    if drawn is not None:
        ax.fill_between(x, *central_interval(drawn.T, level), label=f"{percent(level)} {shown.drawn_by} band", **BAND)


def _mean_chance(shown: Shown, x: Floats, parameters: Floats) -> Floats:
    typical = proficiency_of(shown.family, parameters.T[:, :, None]).probability(x, x)
    return mean_over_carcasses(np.asarray(typical), parameters[:, 3:])


def _survival(family: type[Family], ages: Floats, parameters: Floats) -> Floats:
    return np.asarray(persistence_of(family, parameters.T[:, :, None]).survival(ages))


def draw_persistence(shown: Shown, level: float, ax: Axes | None) -> Axes:
    ax = prepare(ax, "Carcass age (days)", "Share of carcasses remaining")
    removals = shown.histories
    assert isinstance(removals, Removals)
    end = max(removals.last_present.max(), removals.first_absent[np.isfinite(removals.first_absent)].max(initial=0))
    for times, label in (
        (removals.last_present, "Observed: earliest and latest removal"),
        (removals.first_absent, None),
    ):
        steps = np.r_[0, np.sort(times[times < end]), end]
        ax.step(
            steps,
            1 - np.minimum(np.arange(steps.size), steps.size - 2) / times.size,
            where="post",
            color=INK,
            linewidth=0.9,
            label=label,
        )
    ages = end * np.linspace(0, 1, 200) ** 2
    _draw_fit(ax, ages, partial(_survival, shown.family, ages), shown, level)
    others = [family for family in FAMILIES["persistence"].values() if family is not shown.family]
    for family, colour, dashes in zip(others, COLOURS[1:], DASHES, strict=False):
        curve = _survival(family, ages, fit_part(removals, family, {}).kernel_parameters[None])[0]
        ax.plot(ages, curve, color=colour, linestyle=dashes, label=_label(family))
    ax.set(xlim=(0, end), ylim=(0, 1.02))
    return add_legend(ax)


def draw_proficiency(shown: Shown, level: float, ax: Axes | None) -> Axes:
    """The fitted curve is for a carcass that is still findable, so with B < 1 the observed rate falls below it."""
    searches = shown.histories
    assert isinstance(searches, Searches)
    by_count = shown.family is SearchDecay
    ax = prepare(ax, "Earlier searches (count)" if by_count else "Carcass age (days)", "Chance that a search finds it")
    at = searches.ranks if by_count else searches.ages
    found = searches.flags
    x = np.arange(at.max(initial=0) + 1.0) if by_count else np.linspace(0, at.max(initial=1), 200)
    if by_count and at.size:
        tried = np.bincount(at)
        ax.scatter(
            x,
            np.bincount(at, found) / tried,
            12 + 150 * tried / tried[0],
            INK,
            label="Observed (area shows searches)",
            zorder=3,
        )
        ax.set_xticks(x[:: max(x.size // 10, 1)])
    elif at.size:
        ax.plot(at, found, "|", color=INK, alpha=0.5, markersize=9, label="Finds (top) and misses (bottom)")
        nearness = (np.exp(-np.minimum(np.abs(age - at) / _WINDOW_DAYS, 600)) for age in x)
        ax.plot(
            x, [weights[found].sum() / weights.sum() for weights in nearness], "--", color=INK, label="Smoothed rate"
        )
    _draw_fit(ax, x, partial(_mean_chance, shown, x), shown, level)
    if at.size:
        ax.axhline(found.mean(), color=VERMILION, linestyle=":", label="Constant")
    ax.set_ylim(-0.04, 1.04)
    return add_legend(ax, loc="best" if by_count else "upper right", bbox_to_anchor=(0, 0.06, 1, 0.86))


def _shown(fit: Fit, bootstrap: Bootstrap | None, part: int) -> Shown:
    checks.instance_of("fit", fit, Fit, "the result of fit")
    checks.instance_of("bootstrap", bootstrap, Bootstrap | None, "the result of bootstrap")
    fitted = fit.parts[part]
    replicates = None
    if bootstrap:
        drawn = kernel_parameters(bootstrap.model)[slice(2, None) if part else slice(2)]
        replicates = np.column_stack(np.broadcast_arrays(*drawn))
    drawn_by = POSTERIOR if bootstrap and bootstrap.is_posterior else "bootstrap"
    return Shown(fitted.part.histories, fitted.part.family, fitted.kernel_parameters, replicates, drawn_by)


def plot_persistence(
    fit: Fit, bootstrap: Bootstrap | None = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Plot a trial's two step curves of persistence, the fitted family, and the other families.

    Args:
        fit: The result of `fit`.
        bootstrap: Its replicates, which add a band.
        level: The band's probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ax = ac.plot_persistence(fit)
    """
    return draw_persistence(_shown(fit, bootstrap, 0), level, ax)


def plot_proficiency(
    fit: Fit, bootstrap: Bootstrap | None = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Plot a trial's finds and misses by age, their smoothed rate, the fitted curve, and a constant.

    Args:
        fit: The result of `fit`.
        bootstrap: Its replicates, which add a band.
        level: The band's probability.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ax = ac.plot_proficiency(fit)
    """
    return draw_proficiency(_shown(fit, bootstrap, 1), level, ax)
