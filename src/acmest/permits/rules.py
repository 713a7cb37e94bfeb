"""A permit's limits, and the three tests that they set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from acmest import checks, limits
from acmest.counts.mixture import first_true
from acmest.errors import InputError, listing, option
from acmest.permits.pooled import Pooled
from acmest.records.labels import level_key
from acmest.records.years import History, Year

Limit: TypeAlias = float | Mapping[str, float] | None  # for every permit, or by species or facility

LEVEL = 0.5
WINDOW = 3
SHORT_TERM_ALPHA = 0.01
REVERSION_FACTOR = 0.6
REVERSION_ALPHA = 0.1


class RateTest(NamedTuple):
    """The chance that the expected deaths of some years lie on one side of a threshold."""

    pooled: Pooled
    years: float
    threshold: float
    above: bool
    alpha: float

    @property
    def probability(self) -> float | None:
        if not self.pooled.is_bounded:
            return None
        chance = self.pooled.chance_above(self.threshold)
        return chance if self.above else 1 - chance

    @property
    def fires(self) -> bool | None:
        if (chance := self.probability) is None:
            return None
        return chance > 1 - self.alpha if self.above else chance >= 1 - self.alpha

    def turning_count(self) -> int:
        """The least count at which a test of too many fires, or a test of few enough no longer does."""
        return _least_count(self.pooled, lambda tried: self._replace(pooled=tried).fires == self.above)


def _least_count(pooled: Pooled, holds: Callable[[Pooled], bool]) -> int:
    return 0 if holds(replace(pooled, count=0)) else first_true(lambda count: holds(replace(pooled, count=count)), 0)


def pooled_years(years: Sequence[Year]) -> Pooled:
    return Pooled.of([year.pooled for year in years])


@dataclass(frozen=True, kw_only=True)
class Rules:
    limit: float | None = None
    level: float = LEVEL
    annual_rate: float | None = None
    window: int = WINDOW
    short_term_alpha: float = SHORT_TERM_ALPHA
    reversion_factor: float = REVERSION_FACTOR
    reversion_alpha: float = REVERSION_ALPHA

    def __post_init__(self) -> None:
        for name in ("level", "short_term_alpha", "reversion_alpha"):
            checks.interval_level(getattr(self, name), name)
        if self.limit is not None:
            checks.number_in("limit", self.limit, 0, limits.PERMIT_DEATHS)
        if self.annual_rate is not None:
            checks.number_in("annual_rate", self.annual_rate, 0, limits.PERMIT_DEATHS, above=True)
        checks.whole_number("window", self.window, 1, limits.PERMIT_YEARS)
        checks.number_in("reversion_factor", self.reversion_factor, 0, 1, above=True)

    def in_window(self, years: Sequence[Year]) -> Sequence[Year]:
        """The fewest last rows that span it, or all if they are too few."""
        size = next(
            (n for n in range(1, len(years)) if sum(year.duration for year in years[-n:]) >= self.window - 1e-9),
            len(years),
        )
        return years[-size:]

    def short_term(self, years: Sequence[Year]) -> RateTest | None:
        if self.annual_rate is None:
            return None
        span = sum(year.duration for year in self.in_window(years))
        return RateTest(pooled_years(self.in_window(years)), span, self.annual_rate * span, True, self.short_term_alpha)

    def reversion(self, years: Sequence[Year]) -> RateTest | None:
        if self.annual_rate is None:
            return None
        span = sum(year.duration for year in years)
        return RateTest(
            pooled_years(years), span, self.annual_rate * self.reversion_factor * span, False, self.reversion_alpha
        )

    def firing_count(self, pooled: Pooled) -> int:
        """The least count at which the long-term trigger fires, at this detection."""
        limit = self.limit or 0
        return _least_count(pooled, lambda tried: tried.count > limit or tried.bound(self.level) > limit)


def _limit_of(history: History, name: str, given: Limit) -> float | None:
    if isinstance(given, Mapping):
        by_key = {level_key(str(key)): value for key, value in given.items()}
        matching = [
            by_key[key] for label in (history.title, *history.labels.values()) if (key := level_key(label)) in by_key
        ]
        given = matching[0] if matching else None
    if given is not None and history.limits.get(name, given) != given:
        raise InputError(
            f"The table gives {history.title or 'this permit'} the {name} {history.limits[name]:g}, but "
            f"{option(name, given)} gives another. Drop one of them."
        )
    return history.limits.get(name, given)


def rules_for(histories: Sequence[History], limit: Limit, annual_rate: Limit, **shared: Any) -> list[Rules]:
    """A limit that is given serves for the permits to which the table gives none."""
    given = {"limit": limit, "annual_rate": annual_rate}
    known = {level_key(label) for history in histories for label in (history.title, *history.labels.values())}
    for name, value in given.items():
        if isinstance(value, Mapping) and (strangers := [key for key in value if level_key(str(key)) not in known]):
            raise InputError(
                f"{name} names {strangers[0]!r}, which is none of: {listing(each.title for each in histories)}."
            )
    return [
        Rules(limit=_limit_of(each, "limit", limit), annual_rate=_limit_of(each, "annual_rate", annual_rate), **shared)
        for each in histories
    ]
