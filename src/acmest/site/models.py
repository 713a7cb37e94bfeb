"""The fits of a site's classes, and the draws of their parameters. Each is made once, when first needed."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from acmest import checks, limits, randomness
from acmest.fitting.models.base import PartDraws, PartModel, draw_parameters
from acmest.fitting.selection.classes import ClassFitter
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.site.strata import Pair, needed_values

REPLICATES = 1000


class SiteModels:
    """Classes are given by their numbers at the site."""

    def __init__(self, site: Site, settings: Settings, threads: int | None) -> None:
        replicates = REPLICATES if settings.replicates is None else settings.replicates
        self.replicates = checks.whole_number("replicates", replicates, 1, limits.REPLICATES)
        self.seed = randomness.resolve_seed(settings.seed)
        self.threads = threads
        settled = replace(settings, replicates=self.replicates, seed=self.seed)
        self.fitter = ClassFitter(site.trials, settled, partial(needed_values, site))
        self._sizes = site.sizes
        self._drawn: dict[PartModel, PartDraws] = {}

    def fits(self, sizes: Iterable[int]) -> dict[int, Pair]:
        fit = self.fitter.fit
        names = self._sizes
        return {size: (fit("persistence", names[size]), fit("proficiency", names[size])) for size in sizes}

    def parameters(self, sizes: Iterable[int]) -> dict[PartModel, PartDraws]:
        models = [model for pair in self.fits(sizes).values() for model in pair]
        if waiting := [model for model in models if model not in self._drawn]:
            self._drawn |= draw_parameters(waiting, self.replicates, self.seed, self.threads)
        return {model: self._drawn[model] for model in models}
