"""A permit's years from each season's own estimate, or from its field tables."""

import math
from itertools import pairwise
from typing import NamedTuple

from acmest.display import percent, plural
from acmest.errors import listing, option
from acmest.fitting.uncertainty.resampling import sample_name
from acmest.io.tables.headings import words
from acmest.site.result import Estimate

_DAYS_IN_YEAR = 365.25
_NEARLY_A_YEAR = 330


class Season(NamedTuple):
    label: str
    estimate: Estimate

    @property
    def duration(self) -> float:
        """A season stands for a year, and several seasons in one schedule for as many."""
        start, end = self.estimate.period
        return float(max(-(-((end - start).days - 31) // _DAYS_IN_YEAR), 1))


def _doubts(season: Season, has_share: bool) -> list[str]:
    estimate = season.estimate
    notes = []
    days = sum(last - first for first, last in estimate.site.schedule.seasons)
    if days < _NEARLY_A_YEAR * season.duration and not has_share:
        notes.append(
            f"Searches cover {plural(days, 'day')}, and the deaths on all others are taken to be none. Give the share "
            f"of a year's deaths that fall in the season with {option('season_share')}, even if it is 1."
        )
    column = estimate.site.covariates.of_finds.columns.get(estimate.site.species_column or "")
    if not estimate.species and column is not None and len(found := set(column[estimate.run.finds.items])) > 1:
        notes.append(f"It counts all of {len(found)} species together. For one, give {option('species')}.")
    return notes


def animals_counted(seasons: list[Season]) -> str:
    sizes = list(dict.fromkeys(size for season in seasons for size in season.estimate.run.sizes if size))
    if len(sizes) == 1 and words(sizes[0])[-1:] in (["bat"], ["bats"], ["bird"], ["birds"]):
        return sizes[0].lower().removesuffix("s") + "s"
    return f"animals of {'class' if len(sizes) == 1 else 'the classes'} {listing(sizes)}" if sizes else "animals"


def scope_lines(seasons: list[tuple[Season, float]]) -> tuple[str, ...]:
    """Each season comes with its share of the year's deaths, which is NaN if none was given."""
    years: dict[str, list[str]] = {}
    for (label, estimate), share in seasons:
        units = plural(estimate.site.schedule.searched_units, "searched unit")
        ground = f"the {units}, and no others"
        if estimate.fraction_searched < 1:
            ground = f"the whole site, of which the {units} take {percent(estimate.fraction_searched)} of deaths"
        held = "all" if math.isnan(share) or share == 1 else percent(share)
        years.setdefault(f"it covers {ground}. The searches are taken to span {held} of the year's deaths.", []).append(
            label
        )
    return tuple(f"In {listing(labels)} {scope}" for scope, labels in years.items())


def joint_warnings(seasons: list[Season]) -> list[str]:
    """Of one permit's years, where they share a trial or days."""
    by_trial: dict[object, dict[str, None]] = {}
    for label, estimate in seasons:
        trials = estimate.site.trials
        samples = [model.sample.table.histories for model in estimate.run.parameters if model.sample]
        for key in (*map(sample_name, samples), *map(repr, trials.published.items())):
            by_trial.setdefault(key, {})[label] = None
    notes = [
        f"The years {listing(labels)} share one trial. Pooling takes their errors as independent, so detection seems "
        "better known than it is, and the bound may be too low. Estimate those years as one site, or run new trials."
        for labels in by_trial.values()
        if len(labels) > 1
    ]
    ordered = sorted(seasons, key=lambda season: season.estimate.period)
    notes += [
        f"The searches of years {one.label} and {other.label} overlap. If they are of one site, "
        "some deaths count twice."
        for one, other in pairwise(ordered)
        if other.estimate.period[0] < one.estimate.period[1] and one.label != other.label
    ]
    return list(dict.fromkeys(notes))
