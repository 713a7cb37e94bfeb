"""Search design: what each level of effort costs, and how precise an estimate it buys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits, parallel, randomness
from acmest.area.result import AreaFit
from acmest.checks import Floats
from acmest.counts.priors import matching_beta
from acmest.display import percent
from acmest.errors import InputError, option, warn
from acmest.fitting.results.bootstrap import Bootstrap, joined
from acmest.fitting.results.groups import group_fits
from acmest.io.files import FilePath
from acmest.jobs.execution import Client, Execution, Job
from acmest.jobs.tasks import Rows
from acmest.model.families import Model, kernel_parameters
from acmest.model.interpolated import season_detection
from acmest.model.reduction import even_series
from acmest.permits.absence import bounds_for
from acmest.records.settings import Names
from acmest.site.result import Estimate
from acmest.studies.plot_choices import plot_choices
from acmest.studies.turbine_sampling import turbine_sampling

INTERVALS = (1, 2, 3, 5, 7, 10, 14, 21, 28)
PAIRS_IN_TASK = 2**18
_DESIGNS_IN_TASK = 2000
_REPLICATE_RTOL = 5e-4  # a design's detection, even as a median of replicates, is then within 0.1%
_AXES = ("interval", "trial_carcasses", "turbine_share", "area_share")


@dataclass(frozen=True)
class _Sweep:
    estimate: Model | None  # None for a posterior, whose median serves
    replicates: Model
    carcasses: int
    axes: tuple[Floats, Floats, Floats, Floats]  # as in _AXES
    span: float
    deaths: float
    level: float
    confidence: float
    share_ratios: Floats | None = None  # [turbine share, area share, replicate], where either share is uncertain

    def __str__(self) -> str:
        return f"intervals of {self.axes[0][0]:g} to {self.axes[0][-1]:g} days"


def _logit(chance: Floats) -> Floats:
    chance = np.clip(chance, 1e-100, 1 - 1e-15)
    return np.log(chance / (1 - chance))


def _run_task(sweep: _Sweep) -> Rows:
    """Detection depends on the interval alone. Shares scale it, and a trial's size scales its spread in log odds."""
    intervals, trial_sizes, turbine_shares, area_shares = sweep.axes
    drawn = season_detection(sweep.replicates, intervals, sweep.span, _REPLICATE_RTOL)
    spread = _logit(drawn)
    if sweep.estimate is None:
        point = np.median(drawn, axis=1)
    else:
        point = even_series(sweep.estimate, intervals, sweep.span, 1e-8, 1, outputs=1)[0]
    tails = [(1 - sweep.level) / 2, (1 + sweep.level) / 2, 1 - sweep.confidence]
    *bounds, lower_quartile, upper_quartile = np.quantile(spread, [*tails, 0.25, 0.75], axis=1, method="weibull")
    # A fit with no misses has infinite log odds, so the spread is taken about the nearest typical value.
    centre = np.clip(_logit(point), lower_quartile, upper_quartile)[:, None]
    spread = spread - centre
    ends = np.transpose(bounds) - centre
    figures = np.empty((6, intervals.size, trial_sizes.size, turbine_shares.size, area_shares.size))
    figures[0] = point[:, None, None, None]
    for column, size in enumerate(trial_sizes):
        scale = math.sqrt(sweep.carcasses / size)
        with np.errstate(over="ignore"):
            draws, at_tails = (1 / (1 + np.exp(-centre - scale * log_odds)) for log_odds in (spread, ends))
        if sweep.share_ratios is None:
            moments = np.array([*at_tails.T, draws.mean(axis=1), draws.std(axis=1)])[..., None, None]
        else:
            draws = draws[:, None, None] * sweep.share_ratios
            moments = np.array(
                [*np.quantile(draws, tails, axis=-1, method="weibull"), draws.mean(axis=-1), draws.std(axis=-1)]
            )
        figures[1:, :, column] = moments
    detection, low, high, assured, mean, deviation = (figures * np.outer(turbine_shares, area_shares)).reshape(6, -1)
    mean = np.maximum(mean, 1e-100)
    betas = np.array([(beta.a, beta.b) for beta in map(matching_beta, mean.tolist(), (deviation**2).tolist())])
    with np.errstate(divide="ignore"):
        cv = np.sqrt((1 - detection) / (sweep.deaths * detection) + (deviation / mean) ** 2)
    columns = dict(zip(_AXES, (axis.ravel() for axis in np.meshgrid(*sweep.axes, indexing="ij")), strict=True))
    columns |= {"detection": detection, "detection_low": low, "detection_high": high, "detection_assured": assured}
    zero_bound = bounds_for(0, betas[:, 0], betas[:, 1], sweep.level)
    return columns | {"expected_finds": sweep.deaths * detection, "cv": cv, "zero_bound": zero_bound}


def _choose(
    table: pd.DataFrame, min_detection: float | None, max_cv: float | None, budget: float | None, confidence: float
) -> list[str]:
    """Add the columns that mark the frontier and the choices, and return sentences for those that do not exist."""
    by_cost = table.sort_values(["cost", "cv"], kind="stable")
    table["frontier"] = by_cost["cv"] < by_cost["cv"].cummin().shift(fill_value=np.inf)
    notes = []
    if min_detection is not None or max_cv is not None:
        meets = (by_cost["detection_assured"] >= (min_detection or 0)) & (by_cost["cv"] <= (max_cv or np.inf))
        table["meets_target"] = meets
        table["cheapest"] = meets & (meets.cumsum() == 1)
        if not meets.any():
            notes.append(
                f"No design meets the target. The most detection that any has with {percent(confidence)} confidence is "
                f"{table['detection_assured'].max():.3g}, and the least CV {table['cv'].min():.3g}. "
                "Search more often or more ground."
            )
    if budget is not None:
        affordable = by_cost[by_cost["cost"] <= budget]
        table["within_budget"] = table["cost"] <= budget
        table["best_in_budget"] = table.index.isin(affordable["cv"].nsmallest(1).index)
        if affordable.empty:
            notes.append(
                f"No design is within the budget of {budget:,.0f}. The cheapest costs {table['cost'].min():,.0f}."
            )
    return notes


def _axis(name: str, values: ArrayLike, high: float = math.inf) -> Floats:
    if not (axis := np.unique(checks.numbers_in(name, values, 0, high, above=True))).size:
        raise InputError(f"{name} is empty. Give at least one value.")
    return axis


def _share_ratios(of_turbines: Floats | None, of_plots: Floats | None) -> Floats | None:
    if of_turbines is None:
        return None if of_plots is None else of_plots[None]
    return of_turbines[:, None] if of_plots is None else of_turbines[:, None] * of_plots


def sweep_designs(
    bootstrap: Bootstrap | Estimate,
    intervals: ArrayLike = INTERVALS,
    turbine_shares: ArrayLike = 1.0,
    area_shares: ArrayLike = 1.0,
    trial_sizes: ArrayLike | None = None,
    *,
    area: AreaFit | None = None,
    plot_radii: ArrayLike | None = None,
    roads_and_pads: Sequence[float] | None = None,
    size: str | None = None,
    hectare_cost: float = 0.0,
    turbines: int = 100,
    unit_cv: float | Estimate | None = None,
    group: Names | None = None,
    span: float = 182,
    deaths: float = 100,
    search_cost: float = 1.0,
    area_cost: float = 0.0,
    carcass_cost: float = 0.0,
    min_detection: float | None = None,
    confidence: float = 0.9,
    max_cv: float | None = None,
    budget: float | None = None,
    level: float = 0.9,
    threads: int | None = None,
    client: Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare search designs by their cost and precision. docs/jobs.md explains the columns.

    Args:
        bootstrap: Draws of the model. A site's `Estimate` serves too, and then also gives `unit_cv`.
        intervals, turbine_shares, area_shares, trial_sizes: The choices to combine. The trial's size is the fit's by
            default.
        area, size: Fitted distances, and their class if there are several. The shares' uncertainty then counts.
        plot_radii: With `area`, these take the place of area shares.
        roads_and_pads: (pad radius, road width, roads), which adds those alone at each radius.
        turbines: The number of turbines at the site.
        unit_cv: How much turbines' rates of death differ, which is what makes it worth searching more of them. It may
            be an `Estimate`, which has measured it.
        group: Which class and level of an `Estimate`.
        span, deaths: The site expects `deaths` deaths in `span` days.
        search_cost, area_cost, hectare_cost: One search of one turbine costs `search_cost`, plus `area_cost` times the
            area share, plus `hectare_cost` for each hectare.
        carcass_cost: The cost of one trial carcass.
        min_detection, confidence, max_cv: The target: a detection that is reached with that confidence, a precision, or
            both.
        budget: The most that may be spent.
        level: The intervals' probability.
        threads, client: The most cores to use, or a Dask client to run on. The numbers are the same on any.
        checkpoint: A folder that keeps finished work, so that the job can resume.
        progress: Whether to show a progress bar.

    Returns:
        A row for every design.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> designs = ac.sweep_designs(ac.bootstrap(fit, 100, seed=1), [3, 7], [1], [1])
        >>> designs["interval"].tolist()
        [3.0, 7.0]
    """
    checks.instance_of("bootstrap", bootstrap, Bootstrap | Estimate, "a fit's bootstrap, or a site's estimate")
    if isinstance(bootstrap, Estimate):
        unit_cv = bootstrap if unit_cv is None else unit_cv
        bootstrap = joined(group_fits(bootstrap.run.parameters.values()), group, bootstrap.seed, ())
    elif group is not None:
        raise InputError(f"{option('group')} chooses among an estimate's classes, and this bootstrap has only one.")
    turbines = checks.whole_number("turbines", turbines, 1, limits.COUNT)
    searched = np.unique(np.ceil(_axis("turbine_shares", turbine_shares, 1) * turbines - 1e-9).clip(1))
    sizes = _axis(
        "trial_sizes", checks.whole_numbers("trial_sizes", bootstrap.carcasses if trial_sizes is None else trial_sizes)
    )
    shares = _axis("area_shares", area_shares, 1)
    plots = plot_choices(area, size, plot_radii, roads_and_pads, bootstrap.replicates)
    if (plots and shares.tolist() != [1]) or (not plots and (hectare_cost or size)):
        raise InputError(
            f"{option('plot_radii')} takes the place of area shares, and a size or a cost by the hectare needs it."
        )
    axes = (_axis("intervals", intervals), sizes, searched / turbines, plots.shares if plots else shares)
    limits.require_within(math.prod(axis.size for axis in axes), limits.DESIGNS, "Designs", "List fewer values.")
    aims = {
        "span": checks.number_in("span", span, 0, limits.SEASON_DAYS, above=True),
        "deaths": checks.number_in("deaths", deaths, 0, above=True),
    }
    aims |= {"level": checks.interval_level(level), "confidence": checks.interval_level(confidence, "confidence")}
    limits.require_within(span / axes[0][0], limits.ROWS, "Searches in the season", "Use longer intervals.")
    prices = [
        checks.number_in(*each, 0)
        for each in (
            ("search_cost", search_cost),
            ("area_cost", area_cost),
            ("carcass_cost", carcass_cost),
            ("hectare_cost", hectare_cost),
        )
    ]
    for name, value, high in (
        ("min_detection", min_detection, 1),
        ("max_cv", max_cv, math.inf),
        ("budget", budget, math.inf),
    ):
        if value is not None:
            checks.number_in(name, value, 0, high, above=name != "budget")
    sampling = turbine_sampling(unit_cv, searched, turbines, bootstrap.replicates)
    share_ratios = _share_ratios(sampling.ratios, plots.ratios if plots else None)
    drawn_shares = 1 if share_ratios is None else math.prod(share_ratios.shape[:2])
    each_interval = math.prod(axis.size for axis in axes[1:])
    spans = parallel.spans(
        axes[0].size,
        max(
            1,
            min(
                PAIRS_IN_TASK // (bootstrap.replicates * sizes.size * drawn_shares),
                _DESIGNS_IN_TASK // each_interval,
            ),
        ),
    )

    def task(number: int) -> _Sweep:
        return _Sweep(
            None if bootstrap.is_posterior else bootstrap.estimate,
            bootstrap.model,
            bootstrap.carcasses,
            (axes[0][slice(*spans[number])], *axes[1:]),
            **aims,
            share_ratios=share_ratios,
        )

    def settings() -> dict[str, object]:
        families = bootstrap.model.persistence.name, bootstrap.model.proficiency.name, bootstrap.carcasses
        values = [
            np.asarray(value) for model in (bootstrap.estimate, bootstrap.model) for value in kernel_parameters(model)
        ]
        grid = {name: axis.tolist() for name, axis in zip(_AXES, axes, strict=True)}
        values += [plots.ratios] if plots else []
        values += [] if sampling.ratios is None else [sampling.ratios]
        return {"fit": f"{randomness.digest(families, *values):032x}", **grid, **aims, "intervals_in_task": spans[0][1]}

    table, notes = Execution(threads, client, checkpoint, progress).run(
        Job("design", _run_task, task, len(spans), settings)
    )
    table["trial_carcasses"] = table["trial_carcasses"].astype(np.int64)
    # The clearing search is paid for too.
    visits = (np.ceil(span / table["interval"] * (1 - 1e-12)) + 1) * np.round(table["turbine_share"] * turbines)
    table.insert(len(_AXES), "searches", visits.astype(np.int64))
    if plots:
        for place, name in enumerate(plots.table, len(_AXES)):
            table.insert(place, name, np.resize(plots.table[name], len(table)))
        notes += plots.notes
    each_search = prices[0] + prices[1] * table["area_share"] + prices[3] * table.get("hectares", 0)
    table["cost"] = visits * each_search + table["trial_carcasses"] * prices[2]
    notes += sampling.notes + _choose(table, min_detection, max_cv, budget, confidence)
    table.attrs = {**aims, "turbines": turbines, "unit_cv": sampling.unit_cv, "warnings": notes}
    warn(notes)
    return table
