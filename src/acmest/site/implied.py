"""The detection that an estimate implies: its finds over its deaths. A permit's bound is built on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from acmest.checks import Floats, Ints
from acmest.counts.priors import Beta, matching_beta
from acmest.display import figure
from acmest.records.season import Finds
from acmest.site.draws import SiteDraws
from acmest.site.survey import Survey

_MATCHED_LEVEL = 0.9
_NODES = (np.arange(100) + 0.5) / 100
_MOST_REPLICATES = 2000
_LEAST_SHAPE = 0.52  # a Beta's first parameter; at ½ there is no bound
_WELL_INSIDE = (0.08, 0.92)  # of a species' own deaths
_ENOUGH_REPLICATES = 100


def from_finds(found: float | Ints, deaths: Floats, hardest: Floats) -> Floats:
    """(C + ½) / (Σ1/g + ½/ḡ). It could pass 1 where some finds died before the period."""
    return np.minimum((found + 0.5) / (deaths + 0.5 / hardest), 1)


def _luck_of_old_finds(old: float, found: int, replicates: int) -> Floats:
    """A factor for the deaths. How many finds died before the clearing search varies as a count does."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(replicates) + 0.5) / replicates)
    return np.exp(scores * old**0.5 / (found - old + old**0.5))


@dataclass(frozen=True, eq=False, kw_only=True)
class ImpliedDetection:
    draws: Floats  # at the searched units, in each replicate
    found: int  # the finds that it rests on
    effective: float  # how many finds of equal weight would be as precise as those and the half carcass
    searched_share: Floats | float = 1.0

    @classmethod
    def of(cls, survey: Survey, drawn: SiteDraws, sizes: list[int]) -> "ImpliedDetection":
        """Of some of a survey's classes together."""
        candidates = survey.hardest[np.isin(list(survey.classes), sizes)]
        hardest = min(candidates, key=lambda number: survey.detectors[number].expected.mean_detection)
        worth = survey.worth()[np.isin(survey.finds.sizes, sizes)]
        deaths = drawn.worth_of_strata[np.isin(survey.stratum_classes, sizes)].sum(axis=0)
        old_finds = sum(detector.expected.old_finds for size in sizes for detector in survey.classes[size])
        if old_finds:
            deaths = deaths * _luck_of_old_finds(old_finds, worth.size, deaths.size)
        unseen = 1 / survey.detectors[hardest].expected.mean_detection
        return cls(
            draws=from_finds(worth.size, deaths, drawn.detection[hardest]),
            found=worth.size,
            effective=float((worth.sum() + unseen / 2) ** 2 / (worth @ worth + unseen**2 / 2)),
        )

    @property
    def site_draws(self) -> Floats:
        """Of a death anywhere on the site."""
        return self.draws * self.searched_share

    @property
    def mean(self) -> float:
        return min(float(self.site_draws.mean()), 1 - 1e-12)

    def _high_rate(self) -> float:
        """The upper quantile of expected deaths, with the error of the weights and of the unsearched turbines."""
        from scipy.optimize import brentq
        from scipy.special import gammainc, gammaincinv

        scales = self.site_draws[:_MOST_REPLICATES] * self.effective / (self.found + 0.5)
        logs = np.log(gammaincinv(self.effective, _MATCHED_LEVEL) / scales)

        def excess(log_rate: float) -> float:
            return gammainc(self.effective, np.exp(log_rate) * scales).mean() - _MATCHED_LEVEL

        return float(np.exp(brentq(excess, logs.min() - 0.01, logs.max() + 0.01, xtol=1e-7)))

    @cached_property
    def beta(self) -> Beta:
        """It has the mean of the draws, and the variance that the trials give, or more.

        Evidence of Absence takes all finds to be of one weight, and all turbines to be searched. So the Beta is widened
        until its bound is as high as the estimate's own quantile.
        """
        from scipy.optimize import brentq
        from scipy.special import betaincinv, gammainc

        mean = self.mean
        of_trials = matching_beta(mean, float(self.draws.var() * (mean / self.draws.mean()) ** 2))
        if not self.found or of_trials.a <= _LEAST_SHAPE:
            return of_trials
        rate = self._high_rate()
        odds = (1 - mean) / mean

        def excess(log_shape: float) -> float:
            shape = np.exp(log_shape)
            detection = betaincinv(shape - 0.5, shape * odds, _NODES)  # the prior on deaths takes off the ½
            return gammainc(self.found + 0.5, rate * detection).mean() - _MATCHED_LEVEL

        narrowest = np.log(min(of_trials.a, 100 * (self.found + 100)))  # beyond that it adds nothing to the count's
        widest = np.log(_LEAST_SHAPE)
        if excess(narrowest) <= 0 or excess(widest) >= 0:
            return of_trials
        shape = float(np.exp(brentq(excess, widest, narrowest, xtol=1e-4)))
        return Beta(shape, shape * odds)


def _of_classes(classes: dict[int, ImpliedDetection], finds: Finds) -> ImpliedDetection:
    """Each find counts at its class's detection."""
    deaths = np.sum([np.count_nonzero(finds.sizes == size) / each.draws for size, each in classes.items()], axis=0)
    hardest = min(classes.values(), key=lambda each: each.mean)
    return replace(hardest, draws=from_finds(len(finds), deaths, hardest.draws))


def of_species(
    classes: dict[int, ImpliedDetection], finds: Finds, deaths: Floats
) -> tuple[ImpliedDetection, list[str]]:
    """A species has its classes' detection, as far as the draws of its own `deaths` allow. With any warning."""
    implied = _of_classes(classes, finds)
    if not len(finds) or deaths.size < _ENOUGH_REPLICATES:
        return implied, []
    # The median of Gamma(C + ½) is near C + ⅙, so these detections put the median bound at the two quantiles.
    highest, lowest = (len(finds) + 1 / 6) / (np.quantile(deaths, _WELL_INSIDE) + 1 / 6)
    if lowest <= implied.mean <= highest:
        return implied, []
    mean = float(np.clip(implied.mean, lowest, highest))
    note = (
        f"Its finds came where or when carcasses were {'harder' if mean < implied.mean else 'easier'} to find than for "
        f"the rest of its class. So its detection at the searched units is {figure(mean)}, and not the class's "
        f"{figure(implied.mean)}."
    )
    return replace(implied, draws=np.minimum(implied.draws * mean / implied.mean, 1)), [note]
