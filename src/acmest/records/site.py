"""A monitored site: its schedule, the carcasses found, the ground covered, and its trials."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from acmest import checks
from acmest.checks import Floats
from acmest.display import Displayed, Section, carcasses, plural
from acmest.records.covariates import Covariates
from acmest.records.distances import Distances
from acmest.records.labels import Labels, keys_of, level_key
from acmest.records.provenance import Documented, Provenance, Unused
from acmest.records.season import NO_FINDS, Finds, Schedule
from acmest.records.settings import Settings
from acmest.records.treatments import NightTable
from acmest.records.trials import Trials


def set_aside_warning(source: str, count: int) -> list[str]:
    return [f"{carcasses(count)} in {source} left out, as incidental or found on the clearing search."] if count else []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Site(Displayed, Documented):
    """A site's searches, finds, searched ground and trials, read and checked. Make one with `read_site`."""

    name: str
    schedule: Schedule
    finds: Finds
    covariates: Covariates
    trials: Trials
    area: Floats  # [unit, size]: the share of carcasses that fall on searched ground
    area_draws: Floats | None = None  # [unit, size, draw], if the shares are uncertain; `area` is their mean
    distances: Distances | None = None  # if the shares are to be fitted; until then, `area` is 1
    cleared: Finds = NO_FINDS  # those of clearing searches, which do not count but show what lay there before
    treatments: NightTable | None = None
    species_column: str | None = None
    set_aside: Labels | None = None  # the species and class of each find that does not count
    settings: Settings = field(default_factory=Settings)  # those it was read with, its own file's included
    decided: Settings = field(default_factory=Settings)  # what reading guessed, as options that would settle it
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def sizes(self) -> tuple[str, ...]:
        return self.trials.sizes

    def before_fitting_shares(self) -> Site:
        return replace(self, area=np.ones(self.area.shape), area_draws=None) if self.distances else self

    def selecting(self, settings: Settings) -> Site:
        """With no word of finds that were set aside, unless they are of the species and classes selected."""
        if (aside := self.set_aside) is None:
            return self
        mine = np.ones(aside.rows.size, dtype=bool)
        read = self.provenance
        for heading, names in ((self.species_column, settings.species), (self.trials.size_column, settings.size)):
            if heading in aside.columns and (wanted := checks.as_list(names)):
                mine &= np.isin(keys_of(aside.columns[heading]), ["", *(level_key(str(name)) for name in wanted)])
        if mine.all():
            return self
        others = {(aside.source, str(row)) for row in aside.rows[~mine]}
        outdated = set_aside_warning(aside.source, mine.size)
        unused = Unused(
            aside.source, "rows", f"the rows of {carcasses(int((~mine).sum()))} that do not count", "not selected"
        )
        provenance = replace(
            read,
            warnings=(
                *(note for note in read.warnings if note not in outdated),
                *set_aside_warning(aside.source, int(mine.sum())),
            ),
            left_out=tuple(each for each in read.left_out if (each.source, each.rows) not in others),
            unused=(*read.unused, unused),
        )
        return replace(self, set_aside=aside.take(np.flatnonzero(mine)), provenance=provenance)

    def sections(self) -> list[Section]:
        schedule = self.schedule
        season = (
            f"{plural(len(schedule.units), 'unit')}, with {plural(schedule.days.size, 'search date')} "
            f"from {schedule.start} to {schedule.date(schedule.days[-1])}. {carcasses(len(self.finds))} counted."
        )
        return [Section("Site", (season, self.trials.sentence())), *self.provenance.sections()]
