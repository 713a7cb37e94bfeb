"""A monitored site: its schedule, the carcasses found, the ground covered, and its trials."""

from dataclasses import dataclass, field

from acmest.checks import Floats
from acmest.display import Displayed, Section, carcasses, plural
from acmest.records.covariates import Covariates
from acmest.records.distances import Distances
from acmest.records.provenance import Documented, Provenance
from acmest.records.season import Finds, Schedule
from acmest.records.settings import Settings
from acmest.records.trials import Trials


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Site(Displayed, Documented):
    """Make one with `read_site`."""

    name: str
    schedule: Schedule
    finds: Finds
    covariates: Covariates
    trials: Trials
    area: Floats  # [unit, size]: the share of carcasses that fall on searched ground
    area_draws: Floats | None = None  # [unit, size, draw], if the shares are uncertain; `area` is their mean
    distances: Distances | None = None  # if the shares are to be fitted; until then, `area` is 1
    species_column: str | None = None
    settings: Settings = field(default_factory=Settings)  # those it was read with, its own file's included
    decided: Settings = field(default_factory=Settings)  # what reading guessed, as options that would settle it
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def sizes(self) -> tuple[str, ...]:
        return self.trials.sizes

    def sections(self) -> list[Section]:
        schedule = self.schedule
        season = (
            f"{plural(len(schedule.units), 'unit')}, with {plural(schedule.days.size, 'search date')} "
            f"from {schedule.start} to {schedule.date(schedule.days[-1])}. {carcasses(len(self.finds))} counted."
        )
        return [Section("Site", (season, self.trials.sentence())), *self.provenance.sections()]
