"""The rest of a permit's life, given its years so far."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits, randomness
from acmest.checks import Floats
from acmest.counts.posterior import poisson
from acmest.counts.priors import Beta
from acmest.errors import InputError
from acmest.permits.absence import bounds_for
from acmest.permits.future import Detections, Outcomes, drawn_years, planned_years
from acmest.permits.pooled import Pooled
from acmest.permits.rules import pooled_years
from acmest.permits.status import Permit, year_value
from acmest.records.years import Year

QUANTILES = {"q05": 0.05, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}
_MOST_KNOTS = 150
_LARGEST_KNOT = 20_000.0


def _bounds_of_counts(counts: Floats, detection: Beta, level: float) -> Floats:
    """The bound is all but straight in the count. So past the lowest counts, many are interpolated."""
    knots = np.unique(np.minimum(counts, _LARGEST_KNOT))
    if knots.size > _MOST_KNOTS:
        exact = _MOST_KNOTS - 20
        knots = np.unique(np.r_[knots[:exact], np.geomspace(knots[exact], knots[-1], 20).round()])
    bounds = bounds_for(knots, detection.a, detection.b, level)
    if not np.isfinite(bounds).all():
        return np.full(counts.size, np.inf)
    return np.round(np.interp(counts, knots, bounds) * np.maximum(counts / _LARGEST_KNOT, 1))


def _spread(name: str, draws: Floats, has_mean: bool) -> dict[str, float]:
    ranks = np.ceil(np.array(list(QUANTILES.values())) * draws.size).astype(np.int64) - 1
    quantiles = zip(QUANTILES, np.sort(draws)[ranks].tolist(), strict=True)
    return {f"{name}_mean": float(draws.mean()) if has_mean else math.inf} | {
        f"{name}_{key}": value for key, value in quantiles
    }


def future_years(permit: Permit, total_years: int, detection: Detections | None, rho: ArrayLike | None) -> list[Year]:
    """What is not given repeats the last year's."""
    standing = permit.standing
    last = permit.history.years[-1]
    total_years = checks.whole_number("total_years", total_years, 1, limits.PERMIT_YEARS)
    past = math.ceil(standing.span - 1e-9)
    if total_years <= past:
        raise InputError(
            permit.noted(
                f"{past} years have passed, so a permit of {total_years} has none to project. Give its whole length, "
                "from its first year."
            )
        )
    label = year_value(last.pooled.label)
    return planned_years(
        label + math.ceil(last.duration) if isinstance(label, int) else past + 1,
        total_years - past,
        Beta(last.pooled.a, last.pooled.b) if detection is None else detection,
        last.pooled.weight / last.duration if rho is None else rho,
    )


@dataclass(frozen=True, eq=False)
class Projection:
    permit: Permit
    years: list[Year]
    runs: int
    seed: int

    @cached_property
    def _so_far(self) -> Outcomes:
        """Past deaths and the rate come from one draw of U and G: if many were missed, the rate is high too."""
        standing = self.permit.standing
        rng = randomness.stream(self.seed, "projection")
        limits.require_within(
            self.runs * len(self.years), limits.SITE_DRAWS // 4, "Runs times years", "Use fewer runs."
        )
        count = standing.pooled.count
        beta = standing.pooled.detection
        detection = np.maximum(rng.beta(beta.a - 0.5, beta.b, self.runs), 1e-100)
        expected = rng.gamma(count + 0.5, size=self.runs) / detection
        past = count + poisson(rng, expected * (1 - detection))
        deaths, counts = drawn_years(rng, self.years, expected / standing.weight)
        return Outcomes(past + deaths.cumsum(axis=0), count + counts.cumsum(axis=0))

    @cached_property
    def _pooled(self) -> list[Pooled]:
        past = self.permit.history.years
        return [pooled_years([*past, *self.years[:number]]) for number in range(1, len(self.years) + 1)]

    @cached_property
    def fired(self) -> Floats:
        """For each year, the chance that the long-term trigger stands fired now, or fires by then."""
        standing = self.permit.standing
        firing = np.array([standing.rules.firing_count(pooled) for pooled in self._pooled])
        fires = (self._so_far.counts >= firing[:, None]) | bool(standing.decisions["long_term"])
        return np.logical_or.accumulate(fires).mean(axis=1)

    def table(self) -> pd.DataFrame:
        history, standing = self.permit
        rows = []
        limit = standing.rules.limit
        has_mean = standing.pooled.has_mean
        for number, (year, pooled, deaths, counts) in enumerate(
            zip(self.years, self._pooled, *self._so_far, strict=True)
        ):
            label, weight, _, a, b = year.pooled
            row = history.labels | {"year": int(label), "weight": weight, "year_detection": a / (a + b), "a": a, "b": b}
            row |= _spread("deaths", deaths, has_mean)
            row |= _spread("bound", _bounds_of_counts(counts, pooled.detection, standing.rules.level), has_mean)
            if limit is not None:
                row |= {"limit": limit, "p_exceed": float(np.mean(deaths > limit)), "p_trigger": self.fired[number]}
            rows.append(row)
        return pd.DataFrame(rows)
