"""Treatments that change within a unit.

The finds of unit u at search j are Poisson, with the mean Σ exp(unit + fortnight + treatment)·P(first found at j) over
the nights before. Each unit's own term is profiled out, which leaves a multinomial over its searches. A cell is one
fortnight under one treatment.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from acmest.checks import Bools, Floats, Ints
from acmest.site.timeline import Timeline
from acmest.site.treatments.arms import Arms
from acmest.site.treatments.evidence import Contrast, Finds
from acmest.site.treatments.night_chances import Calendar, NightChances
from acmest.site.treatments.ratios import LogRatio, NearZero, Ratio

FORTNIGHT = 14
RIDGE = 0.1  # on each fortnight's term, so that one with no finds stays finite
_MOST_LOG = 12.0  # of a ratio
_MOST_STEPS = 200
_LONGEST_STEP = 2.0
_DECREMENT = 1e-10
# A unit's jackknife step leaves out this much of its own information. All would overstate the variance of a few units.
_LEVERAGE = 0.5
_FLAT = 1e-9
_WIDEST_ERROR = 2.0  # of a log ratio below 0; past it, the likelihood is far from normal
_RULE_OF_THREE = 3.0  # the fall in log-likelihood at which three finds were expected, and none came


class _Local(NamedTuple):
    """The log-likelihood near a point."""

    value: float
    gradient: Floats
    information: Floats


class _Multinomials(NamedTuple):
    """The log-likelihood is Σ weight·log(chances · rates): each find has a weight of 1, and its unit's total -1."""

    chances: Floats  # [row, cell]
    weights: Floats
    units: Ints  # of each row
    design: Floats  # [cell, coefficient]: the treatments' come first
    ridge: Floats  # for each coefficient

    def rates(self, point: Floats) -> Floats:
        return np.exp(self.design @ point)

    def shares(self, point: Floats) -> Floats:
        """[row, cell]"""
        expected = self.chances * self.rates(point)
        return expected / expected.sum(axis=1, keepdims=True)

    def of_rows(self, rows: Bools | slice, shares: Floats) -> tuple[Floats, Floats]:
        """Their part of the gradient and of the information."""
        weights = self.weights[rows]
        means = shares[rows] @ self.design
        squares = self.design.T * (weights @ shares[rows]) @ self.design
        return weights @ means, means.T * weights @ means - squares

    def at(self, point: Floats) -> _Local:
        gradient, information = self.of_rows(slice(None), self.shares(point))
        value = self.weights @ np.log(self.chances @ self.rates(point)) - self.ridge @ point**2 / 2
        return _Local(float(value), gradient - self.ridge * point, information + np.diag(self.ridge))


def _inverse(information: Floats) -> Floats:
    """With every curvature taken as positive, so that a step always climbs."""
    sizes, axes = np.linalg.eigh(information)
    return axes / np.maximum(np.abs(sizes), _FLAT) @ axes.T


def _maximum(model: _Multinomials, start: Floats, is_held: Bools) -> tuple[Floats, _Local]:
    point = start
    here = model.at(point)
    for _ in range(_MOST_STEPS):
        is_free = ~is_held & ~((np.abs(point) >= _MOST_LOG) & (point * here.gradient > 0))
        step = np.zeros(point.size)
        step[is_free] = _inverse(here.information[np.ix_(is_free, is_free)]) @ here.gradient[is_free]
        if step @ here.gradient < _DECREMENT:
            break
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        while (there := model.at(trial := (point + step).clip(-_MOST_LOG, _MOST_LOG))).value < here.value - _DECREMENT:
            step /= 2
        point, here = trial, there
    return point, here


def _jackknife_variances(model: _Multinomials, point: Floats, best: _Local, units: int) -> Floats:
    """Of each coefficient, from one Newton step without each unit. A unit with no find changes nothing."""
    shares = model.shares(point)
    steps = np.zeros((units, point.size))
    for step, unit in zip(steps, np.unique(model.units).tolist(), strict=False):
        gradient, information = model.of_rows(model.units == unit, shares)
        step[:] = _inverse(best.information - _LEVERAGE * information) @ gradient
    return (units - 1) * steps.var(axis=0)


def _detection_variances(strata: Sequence[NightChances], rates: Floats, pulls: Floats) -> Floats:
    """Of each treatment's coefficient, from one Newton step in each replicate.

    `rates` has an item for each watched night, and `pulls[treatment, night]` is how far a death then moves it.
    """
    values = rates * np.ascontiguousarray(np.vstack([np.ones(rates.size), pulls]))
    steps = np.zeros(())
    for chances in strata:
        sums = chances.in_replicates(values)
        weights = np.append(np.ones(chances.finds.units.size), -chances.counts)
        steps = steps + np.einsum("r,trd->td", weights, sums[1:] / np.maximum(sums[0], 1e-36))
    return steps.var(axis=1)


def _near_zero(model: _Multinomials, point: Floats, best: _Local, number: int, finds: float) -> Ratio | None:
    """From the profile likelihood, for a treatment whose own deaths may be none. None if it has no upper end."""
    is_held = np.arange(point.size) == number

    def fall(log_ratio: float) -> float:
        return best.value - _maximum(model, np.where(is_held, log_ratio, point), is_held)[1].value - _RULE_OF_THREE

    if fall(_MOST_LOG) <= 0:
        return None
    ratio = 0.0 if point[number] <= 1 - _MOST_LOG else math.exp(point[number])
    return NearZero(ratio, math.exp(brentq(fall, point[number], _MOST_LOG, xtol=1e-3)) / _RULE_OF_THREE, finds)


def _model(strata: Sequence[NightChances], cells: Ints, fortnights: int, arms: int) -> _Multinomials:
    of_arms = np.tile(np.eye(arms)[:, 1:], (fortnights, 1))
    return _Multinomials(
        chances=np.vstack([each.by_cell(cells, fortnights * arms) for each in strata]),
        weights=np.concatenate([np.append(np.ones(each.finds.units.size), -each.counts) for each in strata]),
        units=np.concatenate([np.append(each.finds.units, each.units) for each in strata]),
        design=np.hstack([of_arms, np.eye(fortnights).repeat(arms, axis=0)]),
        ridge=np.append(np.zeros(arms - 1), np.full(fortnights, RIDGE)),
    )


def _control_rate(model: _Multinomials, point: Floats, strata: Sequence[NightChances], of_control: Floats) -> float:
    """The deaths at one unit in one night, had all been the control's. `of_control` is for each watched night."""
    calendar = strata[0].calendar
    exposure = np.bincount(calendar.watched_units, of_control)
    is_total = model.weights < 0
    area = np.concatenate([each.finds.area[each.units] for each in strata])
    own_rates = -model.weights[is_total] / (area * (model.chances[is_total] @ model.rates(point)))
    return float(own_rates @ exposure[model.units[is_total]] / of_control.size)


def rotating_contrast(timeline: Timeline, arms: Arms, strata: Sequence[Finds]) -> Contrast:
    """Some stratum must have a find."""
    calendar = Calendar(timeline)
    count = len(arms.names)
    _, fortnights = np.unique(calendar.watched_nights // FORTNIGHT, return_inverse=True)
    cells = fortnights * count + arms.of_nights[calendar.watched_units, calendar.watched_nights]
    chances = [NightChances(calendar, finds) for finds in strata if finds.units.size]
    model = _model(chances, cells, fortnights.max() + 1, count)
    point, best = _maximum(model, np.zeros(model.ridge.size), np.zeros(model.ridge.size, dtype=bool))

    treatments = slice(count - 1)
    units = timeline.schedule.searched_units
    covariance = _inverse(best.information)[treatments]
    of_count = np.maximum(covariance.diagonal(), _jackknife_variances(model, point, best, units)[treatments])
    of_detection = _detection_variances(chances, model.rates(point)[cells], (covariance @ model.design.T)[:, cells])
    by_arm = model.shares(point)[model.weights > 0].reshape(-1, fortnights.max() + 1, count).sum(axis=1)
    ratios: list[Ratio] = []
    for number, error in enumerate(np.sqrt(of_count + of_detection).tolist()):
        is_near_zero = point[number] < 0 and covariance[number, number] > _WIDEST_ERROR**2
        bounded = _near_zero(model, point, best, number, max(by_arm[:, 0].sum(), 1)) if is_near_zero else None
        ratios.append(bounded or LogRatio(float(point[number]), error, units - 1))
    rate = _control_rate(model, point, chances, np.exp(point[count - 1 :])[fortnights])
    return Contrast(ratios, rate, np.split(by_arm, np.cumsum([finds.units.size for finds in strata])[:-1]))
