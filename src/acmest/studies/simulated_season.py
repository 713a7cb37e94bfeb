"""Simulated seasons: when and where each animal dies, and which search finds it."""

from typing import NamedTuple

import numpy as np

from acmest.area.geometry import Circle, RoadsAndPad
from acmest.checks import Bools, Floats, Ints
from acmest.fitting.uncertainty.simulated_trials import truth_of
from acmest.kernels import simulate
from acmest.model.families import kernel_codes
from acmest.records.distances import Shape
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
    runs: Ints

    def take(self, chosen: Bools) -> "Deaths":
        return Deaths(self.times[chosen], self.turbines[chosen], self.kinds[chosen], self.runs[chosen])


class SeasonRun(NamedTuple):
    search_days: list[Ints]  # for each unit
    units: Ints  # and the day, kind and distance, of each find; those of the clearing search have day 0
    days: Ints
    kinds: Ints
    metres: Floats | None
    deaths: Deaths  # the truth: all that died in the season, at every turbine


class Seasons(NamedTuple):
    """Those of several runs. The units are numbered on from one run to the next, and the finds are in their order."""

    days: Ints  # each unit's searches, end to end
    starts: Ints  # [run, unit, 2]: where its own start and stop
    units: Ints  # and the place in `days`, kind and distance, of each find
    positions: Ints
    kinds: Ints
    metres: Floats | None
    times: Floats  # of each find's death
    deaths: Deaths

    def keeping(self, finds: Bools) -> "Seasons":
        return self._replace(
            units=self.units[finds],
            positions=self.positions[finds],
            kinds=self.kinds[finds],
            metres=None if self.metres is None else self.metres[finds],
            times=self.times[finds],
        )

    @property
    def counted(self) -> Ints:
        """Each run's finds, less those of its clearing search."""
        runs, units = self.starts.shape[:2]
        return np.bincount(self.units[self.days[self.positions] > 0] // units, minlength=runs)

    def of_run(self, run: int) -> SeasonRun:
        runs, units = np.divmod(self.units, self.starts.shape[1])
        finds = runs == run
        return SeasonRun(
            search_days=[self.days[start:stop] for start, stop in self.starts[run].tolist()],
            units=units[finds],
            days=self.days[self.positions[finds]],
            kinds=self.kinds[finds],
            metres=None if self.metres is None else self.metres[finds],
            deaths=self.deaths.take((self.deaths.runs == run) & (self.deaths.times >= 0)),
        )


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


def _search_days(rng: np.random.Generator, scenario: Scenario, runs: int) -> tuple[Ints, Ints]:
    """All units' days, and the start and stop of each unit's. They stray from the plan by up to `jitter` days.

    All units are searched on the last day.
    """
    plan = _planned_days(scenario)
    jitter = scenario.stray_days
    days = np.zeros((runs * scenario.units, plan.size + 2), dtype=np.int64)
    days[:, 1:-1] = plan + rng.integers(-jitter, jitter + 1, (len(days), plan.size))
    days[:, -1] = scenario.span
    days = np.minimum(np.maximum(days, 0), scenario.span)
    days.sort()
    is_new = np.ones(days.shape, dtype=bool)
    is_new[:, 1:] = days[:, 1:] > days[:, :-1]
    counts = is_new.sum(axis=1)
    return days[is_new], counts.cumsum()[:, None] - counts[:, None] * [1, 0]


def _times(rng: np.random.Generator, scenario: Scenario, runs: int) -> tuple[Floats, Ints]:
    """Each death's time, and its run. Before the season, animals die at the rate that holds outside its peak."""
    peak = _PEAKS[scenario.arrivals]
    size = runs * scenario.deaths
    flat = rng.random(size)
    peaked = rng.beta(peak.a, peak.b, size)
    times = scenario.span * np.where(rng.random(size) < peak.share, peaked, flat)
    of_run = np.arange(size) // scenario.deaths
    if not scenario.deaths_before:
        return times, of_run
    earlier = rng.poisson((1 - peak.share) * scenario.deaths * DAYS_BEFORE / scenario.span, runs)
    return np.append(times, -DAYS_BEFORE * rng.random(earlier.sum())), np.append(
        of_run, np.arange(runs).repeat(earlier)
    )


def _unequal_turbines(rng: np.random.Generator, scenario: Scenario, deaths: int) -> Ints:
    """Of one run. Each turbine's rate is drawn from a gamma."""
    rates = np.ones(scenario.turbines or scenario.units)
    if scenario.unit_cv >= 1e-4:
        rates = np.maximum(rng.gamma(scenario.unit_cv**-2, size=rates.size), 1e-300)
    rates[: scenario.full_plots or 0] *= scenario.full_plot_rate
    return rng.choice(rates.size, deaths, p=rates / rates.sum())


def _turbines(rng: np.random.Generator, scenario: Scenario, of_run: Ints) -> Ints:
    if scenario.unit_cv < 1e-4 and scenario.full_plot_rate == 1:
        return rng.integers(scenario.turbines or scenario.units, size=of_run.size)
    turbines = np.empty_like(of_run)
    for run, deaths in enumerate(np.bincount(of_run).tolist()):
        turbines[of_run == run] = _unequal_turbines(rng, scenario, deaths)
    return turbines


def _deaths(rng: np.random.Generator, scenario: Scenario, runs: int) -> Deaths:
    times, of_run = _times(rng, scenario, runs)
    turbines = _turbines(rng, scenario, of_run)
    shares = [kind.share for kind in scenario.kinds]
    kinds = rng.choice(len(shares), times.size, p=shares) if len(shares) > 1 else np.zeros(times.size, dtype=np.int64)
    return Deaths(times, turbines, kinds, of_run)


def _falls(rng: np.random.Generator, scenario: Scenario, deaths: Deaths) -> _Falls:
    means = np.array([kind.mean_distance for kind in scenario.kinds])[deaths.kinds]
    metres = rng.gamma(DISTANCE_SHAPE, means / DISTANCE_SHAPE)
    from_road = np.abs(metres * np.sin(rng.uniform(0, 2 * np.pi, metres.size)))
    on_gravel = (metres < PAD) | (from_road < ROAD_WIDTH / 2)
    on_plot = (metres < RADIUS) & (on_gravel | (deaths.turbines < (scenario.full_plots or 0)))
    return _Falls(np.round(np.floor(10 * metres) / 10 + 0.05, 2), on_gravel, on_plot)


def _kinds(scenario: Scenario) -> simulate.Kinds:
    return simulate.Kinds(
        codes=np.array([kernel_codes(kind.model) for kind in scenario.kinds]),
        truths=np.array([truth_of(kind.model, (kind.odds, kind.lifetime)) for kind in scenario.kinds]),
        searched_shares=np.array([kind.area_share for kind in scenario.kinds], dtype=float),
    )


def run_seasons(rng: np.random.Generator, scenario: Scenario, runs: int) -> Seasons:
    days, starts = _search_days(rng, scenario, runs)
    deaths = _deaths(rng, scenario, runs)
    findable = deaths.turbines < scenario.units
    falls = None if scenario.full_plots is None else _falls(rng, scenario, deaths)
    if falls is not None:
        findable &= falls.on_plot
        if scenario.field_odds != 1:
            deaths = deaths._replace(kinds=deaths.kinds // 2 * 2 + ~falls.on_gravel)

    units = deaths.runs * scenario.units + deaths.turbines
    homes = units * len(scenario.kinds) + deaths.kinds
    followed = homes.argsort(kind="stable")
    followed = followed[findable[followed]]
    positions = np.full(deaths.times.size, -1)
    found_on = np.empty(followed.size, dtype=np.int64)
    fates = starts[units[followed]], deaths.times[followed], deaths.kinds[followed]
    simulate.follow_deaths(rng, _kinds(scenario), days.astype(float), *fates, found_on)
    positions[followed] = found_on
    (finds,) = (positions >= 0).nonzero()
    finds = finds[np.lexsort((positions[finds], homes[finds]))]
    return Seasons(
        days=days,
        starts=starts.reshape(runs, -1, 2),
        units=units[finds],
        positions=positions[finds],
        kinds=deaths.kinds[finds],
        metres=None if falls is None else falls.metres[finds],
        times=deaths.times[finds],
        deaths=deaths,
    )
