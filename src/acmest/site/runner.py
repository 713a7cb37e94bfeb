"""The steps of one estimate: fits, area shares, timing, the draws, and the turbines that were not searched."""

from dataclasses import replace

import numpy as np

from acmest import checks, limits, randomness
from acmest.checks import Floats
from acmest.errors import InputError, option
from acmest.records.arrivals import ArrivalTable
from acmest.records.season import Finds
from acmest.records.settings import EVEN, FITTED, Settings
from acmest.records.site import Site
from acmest.site.draws import AreaDraws, Inputs, Luck, SiteDraws, draw_site
from acmest.site.implied import ImpliedDetection, of_species
from acmest.site.models import SiteModels
from acmest.site.run import SiteRun
from acmest.site.shares import idle_area_options, with_fitted_shares
from acmest.site.survey import Survey
from acmest.site.timing import follow_rates, settle_rates
from acmest.site.unsearched import Spread, Unsearched


def _class_worth(site: Site, settings: Settings, size: int) -> Floats:
    """Each find's 1/g in one class, at the fitted model and even deaths."""
    models = SiteModels(site, replace(settings, replicates=1, inference=None, priors=None, seed=0), threads=1)
    site, _ = with_fitted_shares(site, models, [size])
    return Survey(site, site.finds.of_classes([size]), models.fits([size])).worth()


def site_spread(site: Site, settings: Settings, survey: Survey) -> Spread | None:
    """From all the site's finds, whichever the survey holds. A class that cannot be fitted gives only the survey's."""
    if len(survey.finds) == len(site.finds):
        return Spread.of(site.schedule.unit_days, survey.finds.units, survey.worth())
    site = site.before_fitting_shares()
    worth = np.zeros(len(site.finds))
    worth[np.isin(site.finds.items, survey.finds.items)] = survey.worth()
    for size in np.unique(site.finds.sizes).tolist():
        try:
            worth[site.finds.sizes == size] = _class_worth(site, settings, size)
        except InputError:
            continue
    return Spread.of(site.schedule.unit_days, site.finds.units, worth)


class Runner:
    """Runs the estimate of some `finds`, in the classes `sizes`.

    Where they are those of some species, `kin` surveys all the finds of their classes. Those give the timing of deaths
    and the detection, since a rare species has too few finds to.
    """

    def __init__(self, site: Site, settings: Settings, finds: Finds, sizes: list[int], threads: int | None) -> None:
        self.settings = settings
        self.finds = finds
        self.sizes = sizes
        fraction = 1.0 if settings.fraction_searched is None else settings.fraction_searched
        self.unsearched = Unsearched.of(
            checks.number_in("fraction_searched", fraction, 0, 1, above=True),
            site.schedule.searched_units,
            settings.turbines,
            checks.switch("between_units", settings.between_units, True),
        )
        self.models = SiteModels(site, settings, threads)
        self._require_room(finds)
        self.models.parameters(sizes)  # all at once, so that they are drawn side by side
        self.site, self.area = with_fitted_shares(site, self.models, sizes)
        self.areas = AreaDraws.of(self.site, self.models.replicates, self.models.seed)
        self.notes = list(self.area.warnings if self.area else idle_area_options(site, settings))
        self.luck = Luck.of(site, self.models.seed)
        self.arrivals = settings.arrivals if isinstance(settings.arrivals, str | ArrivalTable) else EVEN
        self.kin = self._kin() if checks.as_list(settings.species) else None

    def _require_room(self, finds: Finds) -> None:
        size = len(finds) * self.models.replicates
        limits.require_within(size, limits.SITE_DRAWS, "Carcasses times replicates", "Use fewer replicates.")

    def _survey(self, finds: Finds, sizes: list[int]) -> Survey:
        lead = self.arrivals == FITTED and len(self.site.cleared.of_classes(sizes)) > 0
        return Survey(self.site, finds, self.models.fits(sizes), lead)

    def _kin(self) -> Survey | None:
        finds = self.site.finds.of_classes(self.sizes)
        try:
            self._require_room(finds)
            return self._survey(finds, self.sizes)
        except InputError as error:
            self.notes.append(
                "The other finds of its class cannot be used, so the detection for a permit and the timing of deaths "
                f"rest on this species' finds alone. {error.problems[0]}"
            )
            return None

    def _draws(self, survey: Survey, member: Luck | None = None) -> SiteDraws:
        inputs = Inputs(parameters=self.models.parameters(survey.classes), areas=self.areas)
        drawn = draw_site(
            survey, inputs, self.luck, self.models.threads, posterior=self.models.fitter.bayes, member=member
        )
        if drawn.worth is not None:
            for detector in survey.detectors:
                detector.count_finds_as(drawn.worth)
        return drawn

    def _hardest_class(self, of_classes: dict[int, ImpliedDetection]) -> int:
        """For a species with no finds."""
        size = min(of_classes, key=lambda size: of_classes[size].mean)
        self.notes.append(
            f"Its size class is unknown, so the bound is for the hardest class to find, {self.site.sizes[size]}. "
            f"Give another with {option('size')}."
        )
        return size

    def _with_spread(self, survey: Survey) -> Unsearched:
        if not self.unsearched.may_differ:
            return self.unsearched
        finds = self.site.finds
        rng = self.luck.stream("turbines", randomness.digest(finds.units, finds.days))
        return self.unsearched.drawn(site_spread(self.site, self.settings, survey), rng, self.models.replicates)

    def run(self, member: str | None) -> tuple[SiteRun, ImpliedDetection]:
        """`member` is the site's name in a fleet."""
        is_species = bool(checks.as_list(self.settings.species))
        member_luck = None if member is None else self.luck.of_member(self.site, member)
        whole = self.kin or self._survey(self.finds, self.sizes)
        rates = settle_rates(whole, self.arrivals, self.models.replicates, self.models.seed)
        survey = whole
        drawn = self._draws(whole, member_luck)
        of_classes = {size: ImpliedDetection.of(whole, drawn, [size]) for size in self.sizes if is_species}
        if is_species:
            sizes = [self._hardest_class(of_classes)] if not len(self.finds) and len(self.sizes) > 1 else self.sizes
            of_classes = {size: of_classes[size] for size in sizes}
            survey = self._survey(self.finds, sizes)
            follow_rates(survey, rates)
            drawn = self._draws(survey, member_luck)
        unseen = drawn.detection[survey.hardest]
        if is_species:
            unseen = np.minimum(unseen, [implied.draws for implied in of_classes.values()])
        run = SiteRun(
            survey=survey,
            models=self.models,
            parameters=self.models.parameters(survey.classes),
            area=self.area,
            areas=self.areas,
            arrivals=self.arrivals if isinstance(self.arrivals, str) else "table",
            rates=rates,
            draws=drawn,
            unseen=unseen,
            unsearched=self._with_spread(survey),
            luck=self.luck,
        )
        if is_species:
            implied, notes = of_species(of_classes, self.finds, run.searched_total)
            self.notes += notes
        else:
            implied = ImpliedDetection.of(survey, drawn, self.sizes)
        return run, replace(implied, searched_share=run.unsearched.searched_share)
