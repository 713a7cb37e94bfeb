"""The built-in estimators on all the runs of a batch at once. Each gives what `estimate` would, to its draws."""

from functools import cached_property

import numpy as np

from acmest.checks import Bools, Floats
from acmest.counts.older import OLDER, factors
from acmest.fitting.uncertainty.draws import central_interval
from acmest.kernels.lanes import WIDTH
from acmest.site.members import behind_no_find
from acmest.site.unsearched import Spread, Unsearched
from acmest.studies.batch_fits import BatchFits
from acmest.studies.batch_season import BatchSeason, Searched
from acmest.studies.fieldwork import Batch
from acmest.studies.plan import ModelPlan, Plan, Stratum

_ACME, _GENEST, _OLDER = range(3)  # each has its own random numbers
_LEFT = np.full((1, 3), np.nan)


class BatchEstimates:
    """Of the batch's first `runs`. `name` names the random numbers, which depend on no later run or other estimator."""

    def __init__(self, plan: Plan, batch: Batch, runs: int, name: int, replicates: int, level: float) -> None:
        self.plan = plan
        self.scenario = batch.scenario
        self.runs = runs
        self.name = name
        self.replicates = replicates
        self.width = replicates + -replicates % WIDTH
        self.level = level
        self.fits = BatchFits(batch, runs, name, self.width)
        self.season = BatchSeason(batch, name)

    def _stream(self, purpose: int, stage: int = 0) -> np.random.Generator:
        return np.random.Generator(np.random.Philox(key=self.name, counter=(purpose << 192) + (stage << 128)))

    def _blank(self, estimators: int) -> Searched:
        season = self.season
        return Searched(np.zeros((estimators, season.positions.size)), np.zeros((estimators, season.runs, self.width)))

    def _with_unsearched(self, rng: np.random.Generator, worth: Floats, searched: Floats) -> Floats:
        """Of one estimator, in each run."""
        scenario = self.scenario
        season = self.season
        unsearched = Unsearched.of(scenario.fraction_searched, scenario.units, None, between_units=True)
        days = np.full(scenario.units, float(scenario.span))
        totals = np.zeros(searched.shape)
        for run in range(self.runs):
            finds = season.find_runs == run
            spread = Spread.of(days, season.find_units[finds], worth[finds])
            totals[run] = unsearched.drawn(spread, rng, self.replicates).with_searched(rng, searched[run])
        return totals

    def _figures(self, purpose: int, deaths: Searched, hardest: Floats, is_fitted: Bools) -> Floats:
        """[estimator, run, 3]: the point and the interval's ends, or NaN for a run that is left to `estimate`."""
        fraction = self.scenario.fraction_searched
        half = behind_no_find(self._stream(purpose), hardest.swapaxes(0, 1).copy()).swapaxes(0, 1)
        draws = (deaths.totals + half)[..., : self.replicates]
        figures = np.empty((len(draws), self.season.runs, 3))
        for number, worth in enumerate(deaths.worth):
            figures[number, :, 0] = np.bincount(self.season.find_runs, worth, self.season.runs) / fraction
            if fraction < 1:
                draws[number] = self._with_unsearched(self._stream(purpose, 1 + number), worth, draws[number])
        figures[..., 1], figures[..., 2] = central_interval(draws, self.level)
        figures[:, ~is_fitted] = np.nan
        return figures

    def _detect(self, stratum: Stratum, finds: Bools, deaths: Searched) -> Floats:
        """As `BatchSeason.detect`, for all the runs that were fitted."""
        detection = np.zeros((self.season.runs, 1 + self.width))
        for has_removal, removal in self.fits.parameters(stratum.persistence):
            for has_sight, sight in self.fits.parameters(stratum.proficiency):
                if True in (runs := has_removal & has_sight):
                    models = np.concatenate([removal, sight], axis=1)
                    detection += self.season.detect(stratum.families, models, runs, finds, stratum.area_share, deaths)
        return detection

    def _modelled(self, purpose: int, model: ModelPlan | None) -> Floats:
        """The half carcass has the least detection of any class, and a class that of its hardest stratum."""
        if model is None:
            return _LEFT
        deaths = self._blank(1)
        strata = model.of_kinds[self.season.find_kinds]
        hardest: dict[str, Floats] = {}
        for number, stratum in enumerate(model.strata):
            detection = self._detect(stratum, strata == number, deaths)
            so_far = hardest.get(stratum.size, detection)
            hardest[stratum.size] = np.where(detection[:, :1] < so_far[:, :1], detection, so_far)
        least = np.minimum.reduce(list(hardest.values()))
        return self._figures(purpose, deaths, least[None, :, 1:], least[:, 0] > 0)[0]

    @cached_property
    def genest(self) -> Floats:
        return self._modelled(_GENEST, self.plan.genest)

    def _scale_older(self, stratum: Stratum, of_stratum: Bools, deaths: Searched) -> Floats:
        """Add one class's deaths. Gives [estimator, run, draw] of its mean factor, and 0 where it was not fitted."""
        season = self.season
        removals = self.fits.parameters(stratum.persistence)
        sights = self.fits.parameters(stratum.proficiency)
        if not (removals and sights):
            return np.zeros((len(OLDER), season.runs, 1 + self.width))
        [(has_removal, removal)] = removals
        [(has_sight, sight)] = sights
        is_fitted = has_removal & has_sight
        # A row is one length of interval in one run.
        keys = season.levels * (season.longest + 1) + season.gaps
        exposure = np.bincount(keys, season.exposure)
        (used,) = exposure.nonzero()
        runs, lengths = np.divmod(used, season.longest + 1)
        seen = np.where(is_fitted[runs, None], sight[runs, 0], 1.0)
        factor = np.array([*factors(removal[runs, 1], seen, lengths[:, None]).values()]) * stratum.area_share
        (finds,) = of_stratum.nonzero()
        rows = used.searchsorted(keys[season.positions[finds]])
        deaths.worth[:, finds] = 1 / factor[:, rows, 0]
        for start, stop in season.spans(finds, self.width):
            luck = season.uniforms(2, finds, start, stop)
            for chances, totals in zip(factor[..., 1 + start : 1 + stop].copy(), deaths.totals, strict=True):
                season.add_deaths(chances, rows, finds, luck, totals[:, start:stop])
        means = np.add.reduceat(factor * exposure[used, None], runs.searchsorted(np.arange(season.runs)), axis=1)
        return means * is_fitted[:, None]

    @cached_property
    def older(self) -> Floats:
        """For each of `OLDER`."""
        if (model := self.plan.older) is None:
            return np.array([_LEFT] * len(OLDER))
        deaths = self._blank(len(OLDER))
        strata = model.of_kinds[self.season.find_kinds]
        means = [self._scale_older(stratum, strata == number, deaths) for number, stratum in enumerate(model.strata)]
        least = np.minimum.reduce(means)
        return self._figures(_OLDER, deaths, least[..., 1:], least[0, :, 0] > 0)

    def figures(self, estimator: object) -> Floats:
        """[run, 3], as above."""
        if estimator == "GenEst model" or (estimator == "ACME" and self.plan.is_separate):
            return self.genest
        if estimator == "ACME":
            return self._modelled(_ACME, self.plan.acme)
        return self.older[OLDER.index(estimator)] if estimator in OLDER else _LEFT
