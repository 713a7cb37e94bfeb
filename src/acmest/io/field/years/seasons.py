"""A permit's years that come from sites, and what to say of them."""

import datetime
import math
from itertools import pairwise
from typing import NamedTuple, Protocol

from acmest.display import percent, plural
from acmest.errors import listing
from acmest.io.files import FilePath
from acmest.io.tables.headings import words
from acmest.records.years import Stratum

_DAYS_IN_YEAR = 365.25


class Season(NamedTuple):
    """What a permit needs of one site's estimate."""

    label: str
    site: str
    period: tuple[datetime.date, datetime.date]
    stratum: Stratum  # the finds and their detection
    species: tuple[str, ...]
    sizes: tuple[str, ...]
    searched_units: int
    fraction_searched: float
    trials: tuple[object, ...]  # a key for each trial and published rate, equal wherever one is used again

    @property
    def duration(self) -> float:
        """A season stands for a year, and several seasons in one schedule for as many."""
        start, end = self.period
        return float(max(-(-((end - start).days - 31) // _DAYS_IN_YEAR), 1))


class SeasonEstimator(Protocol):
    """Estimates a site that a table of years names. Readers compute nothing, so their caller supplies it."""

    def season(self, source: FilePath, label: str, species: str | None, has_share: bool) -> Season: ...


def animals_counted(seasons: list[Season]) -> str:
    sizes = list(dict.fromkeys(size for season in seasons for size in season.sizes if size))
    if len(sizes) == 1 and words(sizes[0])[-1:] in (("bat",), ("bats",), ("bird",), ("birds",)):
        return sizes[0].lower().removesuffix("s") + "s"
    return f"animals of {'class' if len(sizes) == 1 else 'the classes'} {listing(sizes)}" if sizes else "animals"


def scope_lines(seasons: list[tuple[Season, float]]) -> tuple[str, ...]:
    """What the years cover, in words. Each season has its share of the year's deaths, or NaN if none was given."""
    years: dict[str, list[str]] = {}
    for season, share in seasons:
        units = plural(season.searched_units, "searched unit")
        ground = f"the {units}, and no others"
        if season.fraction_searched < 1:
            ground = f"the whole site, of which the {units} take {percent(season.fraction_searched)} of deaths"
        held = "all" if math.isnan(share) or share == 1 else percent(share)
        scope = f"it covers {ground}. The searches are taken to span {held} of the year's deaths."
        years.setdefault(scope, []).append(season.label)
    return tuple(f"In {listing(labels)} {scope}" for scope, labels in years.items())


def joint_warnings(seasons: list[Season]) -> list[str]:
    """Warnings for years of one permit that share a trial or days."""
    by_trial: dict[object, dict[str, None]] = {}
    for season in seasons:
        for key in season.trials:
            by_trial.setdefault(key, {})[season.label] = None
    notes = [
        f"The years {listing(labels)} share one trial. Pooling takes their errors as independent, so detection seems "
        "better known than it is, and the bound may be too low. Estimate those years as one site, or run new trials."
        for labels in by_trial.values()
        if len(labels) > 1
    ]
    ordered = sorted(seasons, key=lambda season: season.period)
    notes += [
        f"The searches of years {one.label} and {other.label} overlap. If they are of one site, "
        "some deaths count twice."
        for one, other in pairwise(ordered)
        if other.period[0] < one.period[1] and one.label != other.label
    ]
    return list(dict.fromkeys(notes))
