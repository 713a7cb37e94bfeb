"""The trial beside its fit: persistence, and proficiency."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from acmest import checks
from acmest.checks import Floats
from acmest.display import percent
from acmest.fitting.bootstrap import Bootstrap, central_interval
from acmest.fitting.fit import Fit
from acmest.fitting.part import PartFit
from acmest.fitting.persistence import PersistencePart
from acmest.model.families import FAMILIES, SearchDecay, kernel_parameters, parameter_names
from acmest.report.style import BAND, BLUE, COLOURS, DASHES, INK, VERMILION, add_legend, prepare

BAND_REPLICATES = 2000
_WINDOW_DAYS = 5.0


def _curves(fitted: PartFit, parameters: Floats) -> Any:
    """The part's family at rows of kernel parameters, which become its first axis."""
    size = len(parameter_names(fitted.part.family))
    return fitted.part.family(*parameters[:BAND_REPLICATES, 2 - size : 2].T[:, :, None])


def _draw_fit(
    ax: Axes, x: Floats, curve: Callable[[Any], Floats], fitted: PartFit, replicates: Floats | None, level: float
) -> None:
    ax.plot(
        x,
        curve(_curves(fitted, fitted.kernel_parameters[None]))[0],
        color=BLUE,
        linewidth=2,
        label=f"{fitted.part.family.__name__} (fitted)",
    )
    if replicates is not None:
        low, high = central_interval(curve(_curves(fitted, replicates)).T, level)
        ax.fill_between(x, low, high, label=f"{percent(level)} bootstrap band", **BAND)


def draw_persistence(fitted: PartFit, replicates: Floats | None, level: float, ax: Axes | None) -> Axes:
    ax, removals = prepare(ax, "Carcass age (days)", "Share of carcasses remaining"), fitted.part.histories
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
    _draw_fit(ax, ages, lambda family: family.survival(ages), fitted, replicates, level)
    others = [family for family in FAMILIES["persistence"].values() if family is not fitted.part.family]
    for family, colour, dashes in zip(others, COLOURS[1:], DASHES, strict=False):
        other = PersistencePart(removals, family, {}).fit()
        ax.plot(ages, family(**other.estimates).survival(ages), color=colour, linestyle=dashes, label=family.__name__)
    ax.set(xlim=(0, end), ylim=(0, 1.02))
    return add_legend(ax)


def draw_proficiency(fitted: PartFit, replicates: Floats | None, level: float, ax: Axes | None) -> Axes:
    """The fitted curve is for a carcass that is still findable, so with B < 1 the observed rate falls below it."""
    searches, by_count = fitted.part.histories, fitted.part.family is SearchDecay
    ax = prepare(ax, "Earlier searches (count)" if by_count else "Carcass age (days)", "Chance that a search finds it")
    at, found = (searches.ranks if by_count else searches.ages), searches.flags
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
    _draw_fit(ax, x, lambda family: family.probability(x, x), fitted, replicates, level)
    if at.size:
        ax.axhline(found.mean(), color=VERMILION, linestyle=":", label="Constant")
    ax.set_ylim(-0.04, 1.04)
    return add_legend(ax, loc="best" if by_count else "upper right", bbox_to_anchor=(0, 0.06, 1, 0.86))


def _replicates(fit: Fit, bootstrap: Bootstrap | None, rows: slice) -> Floats | None:
    checks.instance_of("fit", fit, Fit, "the result of fit")
    checks.instance_of("bootstrap", bootstrap, Bootstrap | None, "the result of bootstrap")
    return (
        None if bootstrap is None else np.column_stack(np.broadcast_arrays(*kernel_parameters(bootstrap.model)[rows]))
    )


def plot_persistence(
    fit: Fit, bootstrap: Bootstrap | None = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The two empirical step curves, the fitted family with its bootstrap band, and the other families."""
    replicates = _replicates(fit, bootstrap, slice(0, 2))
    return draw_persistence(fit.persistence_fit, replicates, level, ax)


def plot_proficiency(
    fit: Fit, bootstrap: Bootstrap | None = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Finds and misses by age, their smoothed rate, the fitted curve with its bootstrap band, and a constant."""
    replicates = _replicates(fit, bootstrap, slice(2, 4))
    return draw_proficiency(fit.discovery_fit, replicates, level, ax)
