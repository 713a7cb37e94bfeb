"""A simulated season: when and where each animal dies, and which search finds it."""

from typing import NamedTuple

import numpy as np

from acmest.area.geometry import Circle, RoadsAndPad
from acmest.checks import Bools, Floats, Ints
from acmest.fitting.uncertainty.simulated_trials import truth_of
from acmest.kernels import simulate
from acmest.model.families import kernel_codes
from acmest.records.distances import Shape
from acmest.studies.kinds import Kind
from acmest.studies.scenario import DAYS_BEFORE, Scenario

RADIUS = 80  # in metres, like the pad and the road
PAD = 12
ROAD_WIDTH = 5
ROADS = 2  # the two roads are one line through the turbine
DISTANCE_SHAPE = 3  # of a gamma
_PEAK_DAYS = (1 / 2, 5 / 6)  # as shares of the season: where `peak_interval` holds


class _Peak(NamedTuple):
    """It is centred two thirds of the way through the season, and follows a Beta."""

    share: float  # of the deaths
    a: float
    b: float


_PEAKS = {"flat": _Peak(0.0, 20, 10), "seasonal": _Peak(0.7, 20, 10), "pulse": _Peak(0.85, 72, 36)}


class Deaths(NamedTuple):
    """Each array has an item for each death."""

    times: Floats  # in days from the clearing search
    turbines: Ints  # the searched ones come first
    kinds: Ints

    def first(self, count: int) -> "Deaths":
        return Deaths(self.times[:count], self.turbines[:count], self.kinds[:count])


class SeasonRun(NamedTuple):
    search_days: list[Ints]  # for each unit
    units: Ints  # and the day, kind and distance, of each find; those of the clearing search have day 0
    days: Ints
    kinds: Ints
    metres: Floats | None
    deaths: Deaths  # the truth: all that died in the season, at every turbine


class _Falls(NamedTuple):
    metres: Floats
    on_gravel: Bools
    on_plot: Bools


def plot_shapes(scenario: Scenario) -> list[Shape]:
    """The full plots come first."""
    full = scenario.full_plots or 0
    return [Circle(RADIUS)] * full + [RoadsAndPad(RADIUS, PAD, ROAD_WIDTH, ROADS)] * (scenario.units - full)


def _planned_days(scenario: Scenario) -> Ints:
    """Between the clearing search and the last."""
    if scenario.peak_interval is None:
        return np.arange(scenario.interval, scenario.span, scenario.interval)
    opens, closes = (share * scenario.span for share in _PEAK_DAYS)
    days = [0]
    while days[-1] < scenario.span:
        days.append(days[-1] + (scenario.peak_interval if opens <= days[-1] < closes else scenario.interval))
    return np.array(days[1:-1], dtype=np.int64)


def _search_days(rng: np.random.Generator, scenario: Scenario) -> list[Ints]:
    """Each unit's searches stray from the plan by up to `jitter` days. All are searched on the last day."""
    plan = _planned_days(scenario)
    jitter = scenario.stray_days
    strayed = np.clip(plan + rng.integers(-jitter, jitter + 1, (scenario.units, plan.size)), 0, scenario.span)
    return [np.array(sorted({0, *days, scenario.span})) for days in strayed.tolist()]


def _times(rng: np.random.Generator, scenario: Scenario) -> Floats:
    """Before the season, animals die at the rate that holds outside its peak."""
    peak = _PEAKS[scenario.arrivals]
    flat = rng.random(scenario.deaths)
    peaked = rng.beta(peak.a, peak.b, scenario.deaths)
    times = scenario.span * np.where(rng.random(scenario.deaths) < peak.share, peaked, flat)
    if not scenario.deaths_before:
        return times
    earlier = rng.poisson((1 - peak.share) * scenario.deaths * DAYS_BEFORE / scenario.span)
    return np.append(times, -DAYS_BEFORE * rng.random(earlier))


def _turbines(rng: np.random.Generator, scenario: Scenario, deaths: int) -> Ints:
    """Each turbine's rate is drawn anew in each run, from a gamma."""
    rates = np.ones(scenario.turbines or scenario.units)
    if scenario.unit_cv < 1e-4 and scenario.full_plot_rate == 1:
        return rng.integers(rates.size, size=deaths)
    if scenario.unit_cv >= 1e-4:
        rates = np.maximum(rng.gamma(scenario.unit_cv**-2, size=rates.size), 1e-300)
    rates[: scenario.full_plots or 0] *= scenario.full_plot_rate
    return rng.choice(rates.size, deaths, p=rates / rates.sum())


def _deaths(rng: np.random.Generator, scenario: Scenario) -> Deaths:
    times = _times(rng, scenario)
    turbines = _turbines(rng, scenario, times.size)
    shares = [kind.share for kind in scenario.kinds]
    kinds = rng.choice(len(shares), times.size, p=shares) if len(shares) > 1 else np.zeros(times.size, dtype=np.int64)
    return Deaths(times, turbines, kinds)


def _falls(rng: np.random.Generator, scenario: Scenario, deaths: Deaths) -> _Falls:
    means = np.array([kind.mean_distance for kind in scenario.kinds])[deaths.kinds]
    metres = rng.gamma(DISTANCE_SHAPE, means / DISTANCE_SHAPE)
    from_road = np.abs(metres * np.sin(rng.uniform(0, 2 * np.pi, metres.size)))
    on_gravel = (metres < PAD) | (from_road < ROAD_WIDTH / 2)
    on_plot = (metres < RADIUS) & (on_gravel | (deaths.turbines < (scenario.full_plots or 0)))
    return _Falls(np.round(np.floor(10 * metres) / 10 + 0.05, 2), on_gravel, on_plot)


def _finding_searches(rng: np.random.Generator, kind: Kind, days: Ints, times: Floats) -> Ints:
    """For each death, the place in `days` of the search that finds it, or -1."""
    found = np.empty(times.size, dtype=np.int64)
    truth = truth_of(kind.model, (kind.odds, kind.lifetime))
    simulate.follow_deaths(rng, *kernel_codes(kind.model), truth, days.astype(float), times, kind.area_share, found)
    return found


def run_season(rng: np.random.Generator, scenario: Scenario) -> SeasonRun:
    search_days = _search_days(rng, scenario)
    deaths = _deaths(rng, scenario)
    findable = deaths.turbines < scenario.units
    falls = None if scenario.full_plots is None else _falls(rng, scenario, deaths)
    if falls is not None:
        findable &= falls.on_plot
        if scenario.field_odds != 1:
            deaths = deaths._replace(kinds=deaths.kinds // 2 * 2 + ~falls.on_gravel)

    found_days = np.full(deaths.times.size, -1)
    homes = np.where(findable, deaths.turbines * len(scenario.kinds) + deaths.kinds, -1)
    for home in np.unique(homes[findable]).tolist():
        unit, kind = divmod(home, len(scenario.kinds))
        members = np.flatnonzero(homes == home)
        searches = _finding_searches(rng, scenario.kinds[kind], search_days[unit], deaths.times[members])
        found_days[members] = np.where(searches >= 0, search_days[unit][searches], -1)
    finds = np.flatnonzero(found_days >= 0)
    finds = finds[np.lexsort((found_days[finds], homes[finds]))]
    return SeasonRun(
        search_days=search_days,
        units=deaths.turbines[finds],
        days=found_days[finds],
        kinds=deaths.kinds[finds],
        metres=None if falls is None else falls.metres[finds],
        deaths=deaths.first(scenario.deaths),
    )
