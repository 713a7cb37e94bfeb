"""A site's area shares, fitted to its own finds' distances."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from acmest.area.result import AreaFit
from acmest.area.shares import ShareFitter
from acmest.checks import Floats
from acmest.errors import option
from acmest.fitting.classes import ClassFitter
from acmest.records.provenance import Provenance
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.site.detection import Detector
from acmest.site.strata import Stratifier


def _effort(site: Site, fitter: ClassFitter, size: int) -> Floats:
    """For each unit, the days of deaths that it would find if all its ground were searched.

    A unit that is searched more often, for longer or more easily has more finds, wherever its ground lies.
    """
    finds, schedule = site.finds.take(np.flatnonzero(site.finds.sizes == size)), site.schedule
    models = fitter.fit("persistence", site.sizes[size]), fitter.fit("proficiency", site.sizes[size])
    stratifier, whole = Stratifier(site, finds, {size: models}), np.ones(len(schedule.units))
    timeline, detection = stratifier.timeline, np.zeros(stratifier.timeline.days.size)
    positions = timeline.visit_positions(schedule.visits(finds.units, finds.days))
    for stratum in stratifier.strata():
        expected = Detector(timeline, stratum, positions, finds.units, whole).expected
        detection += expected.deaths.sum() * expected.detection
    of_tracks = np.bincount(timeline.tracks, timeline.lengths * detection)
    effort = np.bincount(schedule.stint_units, of_tracks[timeline.stint_tracks], whole.size)
    return effort / effort.max()


def idle_area_options(site: Site, settings: Settings) -> list[str]:
    given = [name for name in ("area_family", "borrow") if getattr(settings, name) is not None and not site.distances]
    return [f"{option(name)} has no effect: this site's area shares are not fitted to distances." for name in given]


def with_fitted_shares(site: Site, fitter: ClassFitter, sizes: list[int]) -> tuple[Site, AreaFit | None]:
    """All of a class's finds take part, whichever species is selected. Only the classes in `sizes` get shares."""
    if site.distances is None:
        return site, None
    settings = fitter.settings
    fitted = ShareFitter(
        distances=site.distances,
        family=settings.area_family,
        borrow=settings.borrow,
        replicates=settings.replicates or 0,
        seed=fitter.seed,
        effort=cache(partial(_effort, site, fitter)),
    ).fit(sizes, Provenance())
    area, draws = site.area.copy(), np.ones((*site.area.shape, fitted.replicates))
    for size, own in zip(sizes, fitted.classes.values(), strict=True):
        area[:, size], draws[:, size] = own.point, own.draws
    return replace(site, area=area, area_draws=draws), fitted
