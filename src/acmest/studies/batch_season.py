"""The searches and finds of a batch, laid out as one site on which each run is a level."""

from typing import NamedTuple

import numpy as np

from acmest import parallel
from acmest.checks import Bools, Floats, Ints
from acmest.kernels.lanes import WIDTH
from acmest.kernels.site_draws import Targets, add_deaths
from acmest.kernels.streams import keyed_uniforms
from acmest.site.tracks import EVEN_TIMING, POINT_RTOL, REPLICATE_RTOL, Tracks, intervals_of, stretches_of
from acmest.studies.fieldwork import Batch

_DRAWS_AT_ONCE = 2**17


class Searched(NamedTuple):
    """Some estimators' deaths at the searched units. It starts at zero, and each stratum adds its own."""

    worth: Floats  # [estimator, find]: 1/g at the fitted model
    totals: Floats  # [estimator, run, replicate]


class BatchSeason:
    """A position is one search of one schedule, as in `Timeline`. Units that never stray share a schedule."""

    def __init__(self, batch: Batch, name: int) -> None:
        scenario = batch.scenario
        seasons = batch.seasons
        self.name = name
        self.runs = len(seasons.starts)
        starts, stops = seasons.starts.reshape(-1, 2).T
        units = np.arange(starts.size).repeat(stops - starts)
        sharing = 1 if scenario.stray_days else scenario.units
        is_kept = units % sharing == 0
        places = np.add.accumulate(is_kept, dtype=np.int64) - 1
        is_counted = seasons.days[seasons.positions] > 0
        find_units = seasons.units[is_counted]
        self.reaches = seasons.positions[is_counted] - starts[find_units]
        self.positions = places[starts[find_units // sharing * sharing] + self.reaches]
        self.find_runs, self.find_units = np.divmod(find_units, scenario.units)
        self.find_kinds = seasons.kinds[is_counted]

        days = seasons.days[is_kept]
        self.levels = units[is_kept] // scenario.units
        self.gaps = days * 0
        self.gaps[1:] = np.maximum(days[1:] - days[:-1], 0)
        self.exposure = self.gaps * (sharing / (scenario.units * scenario.span))
        self.intervals = intervals_of(days, self.gaps, places[stops[units[is_kept]] - 1] + 1, self.levels)
        self.stretches = stretches_of(self.levels)
        self.span = scenario.span
        self.longest = int(self.gaps.max())

    def spans(self, finds: Ints, width: int) -> list[tuple[int, int]]:
        """Of replicates, to keep memory small."""
        return parallel.spans(width, WIDTH * (_DRAWS_AT_ONCE // (WIDTH * finds.size + 1) + 1))

    def uniforms(self, purpose: int, finds: Ints, start: int, stop: int) -> Floats:
        uniforms = np.empty((finds.size, stop - start))
        keyed_uniforms(self.name + purpose, finds, start, uniforms)
        return uniforms

    def add_deaths(self, chances: Floats, rows: Ints, finds: Ints, uniforms: Floats, totals: Floats) -> None:
        """To `totals[run, replicate]`. Each find has one of the `rows` of `chances`."""
        more = np.zeros(totals.shape)
        add_deaths(chances, rows, uniforms, self.find_runs[finds], more)
        totals += more

    def detect(
        self,
        families: tuple[int, int],
        models: Floats,
        runs: Bools,
        of_stratum: Bools,
        area_share: float,
        out: Searched,
    ) -> Floats:
        """Add the deaths of one stratum in some `runs`. Gives its mean detection, as [run, draw], and 0 in the others.

        `models` is [run, parameter, draw]. The first draw is the estimate.
        """
        (finds,) = (of_stratum & runs[self.find_runs]).nonzero()
        finds = finds[self.positions[finds].argsort()]
        plan = self.intervals.plan
        tracks = Tracks(self.intervals._replace(plan=plan[runs[self.levels[plan[:, 0]]]]), self.span, self.longest)
        places = np.array([self.positions[finds], self.reaches[finds]]).T.copy()
        targets = Targets(places, self.exposure, self.stretches, self.runs)
        detection = np.empty((self.runs, models.shape[2]))

        points = models[..., :1].repeat(WIDTH, axis=2)
        no_luck = np.zeros((finds.size, WIDTH))
        fitted, _ = tracks.arrivals(families, points, targets, EVEN_TIMING, POINT_RTOL, no_luck)
        out.worth[0, finds] = fitted.worth[:, 0] / area_share
        detection[:, 0] = fitted.sums[:, 0]
        for start, stop in self.spans(finds, models.shape[2] - 1):
            parallel.stop_if_abandoned()
            span = slice(1 + start, 1 + stop)
            luck = self.uniforms(0, finds, start, stop)
            some = models[..., span].copy()
            drawn, _ = tracks.arrivals(families, some, targets, EVEN_TIMING, REPLICATE_RTOL, luck)
            detection[:, span] = drawn.sums
            luck = self.uniforms(1, finds, start, stop)
            totals = out.totals[0, :, start:stop]
            self.add_deaths(drawn.detection * area_share, np.arange(finds.size), finds, luck, totals)
        return detection * area_share
