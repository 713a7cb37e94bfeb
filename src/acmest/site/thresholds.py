"""Whether a total, or a rate, is above a threshold."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import checks
from acmest.display import figure, plural
from acmest.errors import InputError, option
from acmest.records.settings import Settings
from acmest.site.groups import Groups
from acmest.site.rates import checked_divisors
from acmest.site.unsearched import Unsearched

THRESHOLD = "Threshold"
_SPELLINGS = {"turbine": "turbine", "turbines": "turbine", "megawatt": "MW", "megawatts": "MW", "mw": "MW"}


class Threshold(NamedTuple):
    value: float
    per: str | None  # "turbine" or "MW"
    divisor: float  # the whole site's

    @classmethod
    def of(cls, value: float, per: str | None, settings: Settings, unsearched: Unsearched) -> "Threshold":
        """Unless their number is given, the turbines are those that the estimate covers."""
        value = checks.number_in("threshold", value, 0)
        if per is None:
            return cls(value, None, 1.0)
        if (unit := _SPELLINGS.get(str(per).strip().lower())) is None:
            raise InputError(f'per must be "turbine" or "megawatt", not {per!r}. For the total, leave it out.')
        divisors = {"turbine": unsearched.turbines} | checked_divisors(settings)
        if unit not in divisors:
            raise InputError(
                f"A rate per megawatt needs the site's capacity. Give it, as in {option('megawatts', 50)}."
            )
        return cls(value, unit, divisors[unit])

    def of_groups(self, groups: Groups) -> pd.DataFrame:
        divisors = self.divisor * groups.shares if self.per else np.ones(len(groups.table))
        renamed = {name: f"{name} (group)" for name in ("threshold", "per", "probability")}
        return (
            groups.table[groups.headings]
            .rename(columns=renamed)
            .assign(
                threshold=self.value,
                per=self.per,
                point=groups.table["point"] / divisors,
                probability=(groups.draws / divisors[:, None] > self.value).mean(axis=1),
            )
        )

    def __str__(self) -> str:
        return f"{self.value:,g}" + {None: " in all", "turbine": " per turbine", "MW": " per megawatt"}[self.per]

    @property
    def basis(self) -> str:
        """What the deaths are divided by, as a phrase that can end a sentence."""
        if self.per == "turbine":
            return f", over {plural(round(self.divisor), 'turbine')}"
        return f", over {figure(self.divisor)} MW" if self.per else ""


def chance_in_words(probability: float) -> str:
    """Draws can show neither certainty nor impossibility."""
    if 0.005 < probability < 0.995:
        return f"{probability:.0%}"
    return "over 99%" if probability > 0.5 else "under 1%"
