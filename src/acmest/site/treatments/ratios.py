"""What is known of a treatment's rate of deaths over the control's."""

import math
from typing import NamedTuple, TypeAlias

from scipy.special import stdtr, stdtrit

_MOST_LOG = 50.0


class LogRatio(NamedTuple):
    """Its log follows Student's t."""

    log: float
    error: float
    freedom: float

    @property
    def point(self) -> float:
        return math.exp(min(self.log, _MOST_LOG))

    def interval(self, level: float) -> tuple[float, float]:
        reach = self.error * float(stdtrit(self.freedom, (1 + level) / 2))
        return math.exp(min(self.log - reach, _MOST_LOG)), math.exp(min(self.log + reach, _MOST_LOG))

    def below(self, ratio: float) -> float:
        return float(stdtr(self.freedom, (math.log(ratio) - self.log) / self.error)) if ratio > 0 else 0.0

    def scaled(self, log_factor: float, variance: float) -> "LogRatio":
        return LogRatio(self.log + log_factor, math.sqrt(self.error**2 + variance), self.freedom)


class NearZero(NamedTuple):
    """Hardly any find is the treatment's own. A ratio r would give none with the chance (1 + r/(n·scale))^-n."""

    point: float
    scale: float  # the ratio at which one find is expected
    finds: float  # n: how many the control's rate is worth

    def interval(self, level: float) -> tuple[float, float]:
        high = self.finds * self.scale * math.expm1(-math.log((1 - level) / 2) / self.finds)
        return 0.0, max(high, self.point)

    def below(self, ratio: float) -> float:
        return -math.expm1(-self.finds * math.log1p(max(ratio, 0) / (self.finds * self.scale)))

    def scaled(self, log_factor: float, variance: float) -> "NearZero":
        factor = math.exp(log_factor)
        return NearZero(self.point * factor, self.scale * factor, 1 / (1 / self.finds + variance))


Ratio: TypeAlias = LogRatio | NearZero
