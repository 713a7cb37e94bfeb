"""Estimating the sites that stand for a permit's years."""

import math
import os
from dataclasses import replace

from acmest import checks
from acmest.display import plural
from acmest.errors import InputError, listing, option, quietly
from acmest.fitting.uncertainty.resampling import sample_name
from acmest.io.field.site.opening import read_site_with
from acmest.io.field.years.seasons import Season
from acmest.io.files import FilePath
from acmest.io.tables.headings import vocabulary, words
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.records.years import Stratum
from acmest.site.estimate import estimate_with
from acmest.site.result import Estimate

_OF_GROUPS = vocabulary("all any bats birds raptors eagles passerines")
_NEARLY_A_YEAR = 330


def _season_of(estimate: Estimate, label: str) -> Season:
    samples = [model.sample.table.histories for model in estimate.run.parameters if model.sample]
    detection = estimate.detection
    return Season(
        label=label,
        site=estimate.site.name,
        period=estimate.period,
        stratum=Stratum("", math.nan, estimate.found, detection.a, detection.b),
        species=tuple(estimate.species),
        sizes=tuple(estimate.run.sizes),
        searched_units=estimate.site.schedule.searched_units,
        fraction_searched=estimate.fraction_searched,
        trials=(*map(sample_name, samples), *map(repr, estimate.site.trials.published.items())),
    )


def _doubts(estimate: Estimate, years: float, has_share: bool) -> list[str]:
    notes = []
    days = sum(last - first for first, last in estimate.site.schedule.seasons)
    if days < _NEARLY_A_YEAR * years and not has_share:
        notes.append(
            f"Searches cover {plural(days, 'day')}, and the deaths on all others are taken to be none. Give the share "
            f"of a year's deaths that fall in the season with {option('season_share')}, even if it is 1."
        )
    column = estimate.site.covariates.of_finds.columns.get(estimate.site.species_column or "")
    if not estimate.species and column is not None and len(found := set(column[estimate.run.finds.items])) > 1:
        notes.append(f"It counts all of {len(found)} species together. For one, give {option('species')}.")
    return notes


class SiteYears:
    """Estimates the sites of a permit. `given` are options for all, which override each one's settings file."""

    def __init__(self, given: Settings, settings: FilePath | None, threads: int | None) -> None:
        self.given = given
        self.settings = settings
        self.threads = threads
        self.provenance = Provenance()
        self._sites: dict[str, Site] = {}
        self.used = False

    def _site(self, source: FilePath | Site) -> Site:
        if isinstance(source, Site):
            return source
        if (key := os.path.realpath(source)) not in self._sites:
            self._sites[key] = read_site_with(source, self.settings, Settings())
        return self._sites[key]

    def species_to_select(self, source: FilePath | Site | Estimate, of_table: str | None) -> str | None:
        """A site that joins a table of one species must not bring its finds of other species along."""
        if of_table is None or self.given.species or set(words(of_table)) & _OF_GROUPS:
            return None
        with quietly():
            site = source.site if isinstance(source, Estimate) else self._site(source)
        selected = source.species if isinstance(source, Estimate) else site.settings.species
        found = site.covariates.of_finds.columns.get(site.species_column or "", ())
        return of_table if not selected and set(map(level_key, found)) - {level_key(of_table), ""} else None

    def season(
        self, source: FilePath | Site | Estimate, label: str | None, species: str | None, has_share: bool
    ) -> Season:
        self.used = True
        asked = checks.as_list(species or self.given.species)
        if not isinstance(source, Estimate):
            with quietly():
                site = self._site(source)
                given = replace(self.given, species=species or self.given.species)
                seed = given.seed if given.seed is not None or site.settings.seed is not None else 1
                source = estimate_with(site, replace(given, seed=seed), self.threads)
        elif asked and set(map(level_key, asked)) != set(map(level_key, source.species)):
            raise InputError(
                f"The estimate for {source.site.name} is not of {listing(asked)}. Give {option('species')} to estimate."
            )
        elif self.given.fraction_searched is not None or self.settings:
            given_too = f"{option('fraction_searched')} and {option('settings')}"
            self.provenance += Provenance(warnings=(f"{given_too} have no effect on a finished estimate.",))
        season = _season_of(source, label or str(source.period[0].year))
        doubts = _doubts(source, season.duration, has_share)
        notes = [f"Year {season.label}: {note}" for note in (*source.warnings, *doubts)]
        told = (
            f"Year {season.label} is {source.site.name}, from {source.period[0]} to {source.period[1]}, "
            f"seed {source.seed}."
        )
        self.provenance += replace(source.provenance, warnings=tuple(notes), guesses=(told,))
        return season
