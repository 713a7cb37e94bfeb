"""The monitored years of one permit, or of several."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from acmest.display import Displayed, Section, warnings_section
from acmest.records.provenance import Documented, Provenance

UNSEARCHED = (0.001, 1000.0)  # the Beta of ground, or of a year, that nobody searched


class Stratum(NamedTuple):
    """A year, or a class of ground or season within one. Detection is Beta(a, b)."""

    label: str
    weight: float  # its expected deaths: a year's relative to the baseline, a class's as a share of its year's
    found: int
    a: float
    b: float


class Year(NamedTuple):
    pooled: Stratum
    duration: float = 1.0
    classes: tuple[Stratum, ...] = ()


@dataclass(frozen=True, eq=False)
class History:
    """One permit's years, in order, and the limits that its table gives."""

    labels: dict[str, str]  # its species and facility, where the table has them
    years: tuple[Year, ...]
    limits: dict[str, float] = field(default_factory=dict)
    animals: str = "animals"  # what its sites' counts are of
    scope: tuple[str, ...] = ()  # for each year that comes from a site, the ground and the season that it covers

    @property
    def title(self) -> str:
        return ", ".join(self.labels.values())


@dataclass(frozen=True, eq=False, repr=False)
class Years(Displayed, Documented):
    """The counts and detection of each year of one or more permits. Make one with `read_years`."""

    histories: tuple[History, ...]
    provenance: Provenance = field(default_factory=Provenance)

    def table(self) -> pd.DataFrame:
        """A row for each year, its classes combined. `read_years` reads it back."""
        return pd.DataFrame(
            history.labels
            | dict(zip(("year", "rho", "X", "Ba", "Bb"), year.pooled, strict=True))
            | {"duration": year.duration}
            | history.limits
            for history in self.histories
            for year in history.years
        )

    def sections(self) -> list[Section]:
        return [Section("Years", table=self.table()), *warnings_section(self.warnings)]
