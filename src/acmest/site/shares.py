"""A site's area shares, fitted to its own finds' distances."""

from dataclasses import dataclass, replace

import numpy as np

from acmest import checks
from acmest.area.result import AreaFit
from acmest.area.sample import Visibility
from acmest.area.shares import ShareFitter
from acmest.checks import Floats
from acmest.errors import option
from acmest.records.provenance import Provenance
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.site.draws import Inputs, Luck, draw_site
from acmest.site.models import SiteModels
from acmest.site.survey import Survey


@dataclass(frozen=True)
class _Searching:
    """How a site's classes were searched for. Until its shares are fitted, the site's `area` is 1."""

    site: Site
    models: SiteModels

    def _survey(self, size: int) -> Survey:
        return Survey(self.site, self.site.finds.of_classes([size]), self.models.fits([size]))

    def effort(self, size: int) -> Floats:
        """A unit that is searched more often, for longer or more easily has more finds, wherever its ground lies."""
        survey = self._survey(size)
        schedule = self.site.schedule
        timeline = survey.timeline
        detection = sum(each.expected.deaths.sum() * each.expected.detection for each in survey.detectors)
        of_tracks = np.bincount(timeline.tracks, timeline.lengths * detection)
        effort = np.bincount(schedule.stint_units, of_tracks[timeline.stint_tracks], len(schedule.units))
        return effort / effort.max()

    def visibility(self, size: int) -> Visibility:
        site = self.site
        assert site.distances is not None
        items = site.distances.items[site.distances.classes == size]
        if not any(model.variables for model in self.models.fits([size])[size]):
            return Visibility.alike(items.size)
        survey = self._survey(size)
        if sum(detector.finds.size > 0 for detector in survey.detectors) < 2:
            return Visibility.alike(items.size)
        levels = np.zeros(site.covariates.of_finds.rows.size, dtype=np.int64)
        for number, detector in enumerate(survey.detectors):
            levels[survey.finds.items[detector.finds]] = number
        inputs = Inputs(parameters=self.models.parameters([size]))
        drawn = draw_site(survey, inputs, Luck.of(site, self.models.seed), self.models.threads)
        fitted = np.array([detector.expected.mean_detection for detector in survey.detectors])
        return Visibility(levels[items], fitted, drawn.detection)


def idle_area_options(site: Site, settings: Settings) -> list[str]:
    given = [name for name in ("area_family", "borrow") if getattr(settings, name) is not None and not site.distances]
    return [f"{option(name)} has no effect: this site's area shares are not fitted to distances." for name in given]


def fitted_shares(site: Site, models: SiteModels, sizes: list[int]) -> AreaFit:
    assert site.distances is not None
    settings = models.fitter.settings
    return ShareFitter(
        distances=site.distances,
        family=settings.area_family,
        borrow=settings.borrow,
        equal_turbines=bool(settings.equal_turbines),
        replicates=models.replicates,
        seed=models.seed,
        searching=_Searching(site, models),
    ).fit(sizes, Provenance())


def with_fitted_shares(site: Site, models: SiteModels, sizes: list[int]) -> tuple[Site, AreaFit | None]:
    """All of a class's finds take part, whichever species is selected. Only the classes in `sizes` get shares."""
    checks.switch("equal_turbines", models.fitter.settings.equal_turbines, False)
    if site.distances is None:
        return site, None
    fitted = fitted_shares(site, models, sizes)
    area = site.area.copy()
    draws = np.ones((*site.area.shape, fitted.replicates))
    for size, shares in zip(sizes, fitted.classes.values(), strict=True):
        area[:, size] = shares.point
        draws[:, size] = shares.draws
    return replace(site, area=area, area_draws=draws), fitted
