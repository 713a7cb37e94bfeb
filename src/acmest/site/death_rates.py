"""How one class's deaths vary through the season, and what that does to each search interval."""

from dataclasses import dataclass

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.site_draws import Pieces
from acmest.model.families import Model
from acmest.site.timeline import Timeline, counting_up

LEAST_RATE = 1e-12  # of the greatest; an interval with no deaths at all would have no mean detection
_LATER_SEARCHES = np.arange(8)  # that shape an interval's profile


@dataclass(frozen=True, eq=False, kw_only=True)
class DeathRates:
    """Relative deaths for each day. A step is a run of days with one rate, or the time before a clearing search."""

    steps: Ints  # item d is the step of the day that ends on day d + 1
    steps_before: Ints  # item d is the step of the time before a clearing search on day d
    point: Floats
    draws: Floats  # [step, replicate]; one column if the rates are given

    @classmethod
    def given(cls, daily: Floats) -> "DeathRates":
        """The ground is taken to be clear at the start."""
        rates = np.append(np.maximum(daily / daily.max(), LEAST_RATE), 0.0)
        before = np.full(daily.size + 1, daily.size)
        return cls(steps=np.arange(daily.size), steps_before=before, point=rates, draws=rates[:, None])

    @classmethod
    def even(cls, span: int) -> "DeathRates":
        rates = np.array([1.0, 0.0])
        steps = np.zeros(span, dtype=np.int64)
        return cls(steps=steps, steps_before=np.ones(span + 1, dtype=np.int64), point=rates, draws=rates[:, None])

    def at(self, replicates: Ints) -> Floats:
        """[step, replicate]"""
        return np.take(self.draws, replicates, axis=1, mode="clip")

    def sums(self, after: Ints, last: Ints) -> Floats:
        """Of the fitted rates, over the days from `after`, which is left out, to `last`."""
        daily = np.append(self.point[self.steps], 0.0)
        sums = np.add.reduceat(daily, np.column_stack([after, last]).ravel())[::2]
        return np.where(last > after, sums, 0.0)

    def draw_days(self, rng: np.random.Generator, after: Ints, last: Ints) -> Ints:
        """A day of death within each span of [find, replicate], in proportion to that replicate's rates."""
        daily = self.draws[self.steps].T
        columns = np.minimum(np.arange(after.shape[1]), len(daily) - 1)
        # The columns' running sums are laid end to end, so that one search serves all.
        running = np.append(0.0, np.cumsum(daily / daily.sum(axis=1, keepdims=True)))
        origins = columns * self.steps.size
        marks = rng.uniform(running[origins + after], running[origins + last])
        return np.clip(np.searchsorted(running, marks, "right") - origins, after + 1, last)


def _profile(model: Model, ages: Floats, next_gaps: Ints) -> Floats:
    """Relative detection by a carcass's age at its first search. Later searches are taken to keep the next gap."""
    later = ages[:, None] + next_gaps[:, None] * _LATER_SEARCHES
    seen = np.asarray(model.proficiency.probability(later, _LATER_SEARCHES))
    findable = np.ones(later.shape)
    findable[:, 1:] = np.cumprod((1 - seen[:, :-1]) * model.bleed_through, axis=1) * (next_gaps[:, None] > 0)
    return (model.persistence.survival(later) * seen * findable).sum(axis=1) + 1e-200


def _daily_finds(timeline: Timeline, models: list[Model]) -> Floats:
    """For each day of each position, its share of the interval's finds if deaths are even."""
    lengths = timeline.lengths
    next_gaps = np.append(lengths[1:], 0)
    codes = np.ravel_multi_index((timeline.levels, lengths, next_gaps), (len(models), *[lengths.max() + 1] * 2))
    _, examples, kind_of = np.unique(codes, return_index=True, return_inverse=True)
    sizes = lengths[examples]
    kinds = np.repeat(np.arange(examples.size), sizes)
    ages = (sizes[kinds] - counting_up(sizes)).astype(np.float64) - 0.5
    positions = examples[kinds]
    edges = np.searchsorted(timeline.levels[positions], np.arange(len(models) + 1))
    profile = np.empty(ages.size)
    for model, start, stop in zip(models, edges, edges[1:], strict=False):
        profile[start:stop] = _profile(model, ages[start:stop], next_gaps[positions[start:stop]])
    profile /= np.bincount(kinds, profile)[kinds]
    firsts = np.cumsum(sizes) - sizes
    return profile[np.repeat(firsts[kind_of], lengths) + counting_up(lengths)]


def pieces_of(timeline: Timeline, models: list[Model], fitted: Floats, steps: Ints, steps_before: Ints) -> Pieces:
    """Cut each interval where the rate changes. `models` are those of the timeline's levels."""
    lengths = timeline.lengths
    positions = np.repeat(np.arange(lengths.size), lengths)
    daily_steps = steps[(timeline.days - lengths)[positions] + counting_up(lengths)]
    starts = np.flatnonzero(np.diff(positions, prepend=-1) | np.diff(daily_steps, prepend=-1))
    days = np.diff(starts, append=positions.size) / lengths[positions[starts]]
    finds = np.add.reduceat(_daily_finds(timeline, models), starts)

    leads = timeline.leads
    places = np.searchsorted(positions[starts], leads)
    owners = np.insert(positions[starts], places, leads)
    return Pieces(
        firsts=np.searchsorted(owners, np.arange(lengths.size + 1)),
        steps=np.insert(daily_steps[starts], places, steps_before[timeline.days[leads]]),
        days=np.insert(days, places, 0.0),
        finds=np.insert(finds, places, 1.0),
        fitted=fitted,
    )


def piece_positions(pieces: Pieces) -> Ints:
    return np.repeat(np.arange(pieces.fitted.size), np.diff(pieces.firsts))


def interval_means(pieces: Pieces, shares: Floats, rates: Floats) -> Floats:
    """Each position's mean rate, over the pieces' `shares` of its days or of its finds."""
    return np.bincount(piece_positions(pieces), shares * rates[pieces.steps], pieces.fitted.size).astype(float)
