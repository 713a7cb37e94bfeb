"""Total mortality at a site, over its whole schedule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from acmest import checks, limits, randomness
from acmest.checks import Floats
from acmest.display import carcasses, titled
from acmest.errors import InputError, option, warn
from acmest.fitting.classes import ClassFitter
from acmest.fitting.models import draw_parameters, fitted_columns
from acmest.randomness import Seed
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import ByClass, DistanceChoice, FamilyChoice, Names, PriorChoice, Settings
from acmest.records.site import Site
from acmest.site.coverage import schedule_warnings, select_finds
from acmest.site.detection import Detector
from acmest.site.draws import AreaDraws, draw_site
from acmest.site.members import behind_no_find, half_carcass_warning
from acmest.site.rates import checked_divisors, fraction_warning
from acmest.site.result import Estimate
from acmest.site.run import SiteRun
from acmest.site.shares import idle_area_options, with_fitted_shares
from acmest.site.strata import Stratifier, needed_values

REPLICATES = 1000


def _hardest(detectors: list[Detector]) -> Detector:
    return min(detectors, key=lambda detector: detector.expected.mean_detection)


def _detectors(site: Site, stratifier: Stratifier, fraction: float, notes: list[str]) -> list[Detector]:
    """A class with no finds says nothing of its mix of levels, so it takes the hardest."""
    finds, timeline = stratifier.finds, stratifier.timeline
    positions, by_size = (
        timeline.visit_positions(site.schedule.visits(finds.units, finds.days)),
        dict[int, list[Detector]](),
    )
    for stratum in stratifier.strata():
        area = site.area[:, stratum.size] * fraction
        by_size.setdefault(stratum.size, []).append(Detector(timeline, stratum, positions, finds.units, area))
    for size, own in by_size.items():
        if len(own) > 1 and not own[0].finds.size:
            by_size[size] = [hardest := _hardest(own)]
            note = (
                f"With no finds to show the mix of levels, detection is that of the hardest: {hardest.stratum.title}."
            )
            notes.append(titled(site.sizes[size], note))
    return [detector for own in by_size.values() for detector in own]


def _total(run: SiteRun, notes: list[str]) -> Floats:
    found_total = run.draws.total_of_strata.sum(axis=0)
    half = behind_no_find(randomness.stream(run.seed, run.name), run.class_detection.min(axis=0))
    if len(run.sizes) > 1:
        hardest = run.sizes[int(run.fitted_class_detection.argmin())]
        own = run.draws.total_of_strata[run.stratum_classes == run.site.sizes.index(hardest)].sum(axis=0)
        notes += half_carcass_warning(f"Class {hardest}", own, found_total, half)
    return found_total + half


def _provenance(run: SiteRun, settings: Settings, stratifier: Stratifier) -> Provenance:
    """The site's own, less the labels that were used after all."""
    site, finds = run.site, run.site.covariates.of_finds.source
    used = {(column.labels.source, column.heading) for column in stratifier.columns.values()} | fitted_columns(
        run.parameters
    )
    used |= {(finds, site.species_column or "")} if checks.as_list(settings.species) else set()
    others = len(site.finds) - len(run.finds)
    unused = (Unused(finds, "rows", f"the rows of {carcasses(others)}", "not selected"),) if others else ()
    return site.provenance.after_using(used) + Provenance(
        guesses=(*run.fitter.told(run.sizes), *stratifier.guesses), unused=unused
    )


def estimate_with(site: Site, given: Settings, threads: int | None, member: str | None = None) -> Estimate:
    """`member` is the site's name in a fleet."""
    settings = site.settings.overridden_by(given)
    site = site.selecting(settings)
    fraction = 1.0 if settings.fraction_searched is None else settings.fraction_searched
    fraction = checks.number_in("fraction_searched", fraction, 0, 1, above=True)
    replicates = REPLICATES if settings.replicates is None else settings.replicates
    replicates = checks.whole_number("replicates", replicates, 1, limits.REPLICATES)
    seed, _ = randomness.resolve_seed(settings.seed), checked_divisors(settings)
    finds, sizes, notes = select_finds(site, settings.species, settings.size)
    limits.require_within(
        len(finds) * replicates, limits.SITE_DRAWS, "Carcasses times replicates", "Use fewer replicates."
    )
    if not site.schedule.searched_units:
        raise InputError(
            f"{site.schedule.source}: no unit is searched after the first date, which only clears the ground."
        )

    fitter = ClassFitter(site.trials, replace(settings, replicates=replicates, seed=seed), partial(needed_values, site))
    fits = {n: (fitter.fit("persistence", site.sizes[n]), fitter.fit("proficiency", site.sizes[n])) for n in sizes}
    stratifier = Stratifier(site, finds, fits)
    if fitter.bayes:  # its point needs the draws, which can then be made side by side
        draw_parameters([model for pair in fits.values() for model in pair], replicates, seed, threads)
    site, area = with_fitted_shares(site, fitter, sizes)
    notes += area.warnings if area else idle_area_options(site, settings)
    detectors, timeline = _detectors(site, stratifier, fraction, notes), stratifier.timeline
    if checks.as_list(settings.species) and not len(finds) and len(sizes) > 1:
        detectors = [_hardest(detectors)]
        notes.append(
            "Its size class is unknown, so the bound is for the hardest class to find, "
            f"{site.sizes[detectors[0].stratum.size]}. Give another with {option('size')}."
        )

    models = [model for detector in detectors for model in detector.stratum.models]
    parameters, areas = draw_parameters(models, replicates, seed, threads), AreaDraws.of(site, replicates, seed)
    name = randomness.digest(timeline.days, timeline.stint_tracks, finds.units, finds.days, finds.sizes)
    drawn = draw_site(detectors, parameters, areas, (seed, name), threads, posterior=fitter.bayes, member=member)
    if drawn.worth is not None:
        for detector in detectors:
            detector.count_finds_as(drawn.worth)
    run = SiteRun(
        site=site,
        finds=finds,
        fitter=fitter,
        detectors=detectors,
        parameters=parameters,
        area=area,
        areas=areas,
        draws=drawn,
        seed=seed,
        name=name,
    )
    notes += [*stratifier.warnings, *schedule_warnings(site.schedule), *fitter.warnings(run.sizes)]
    notes += [
        *(note for each in parameters.values() for note in each.warnings),
        *fraction_warning(site.schedule, settings),
    ]
    draws = _total(run, notes)
    warn(note for note in dict.fromkeys(notes) if note not in site.warnings)
    return Estimate(
        run=run,
        settings=settings,
        draws=draws,
        fraction_searched=fraction,
        provenance=_provenance(run, settings, stratifier),
        warnings=tuple(dict.fromkeys([*site.warnings, *notes])),
    )


def estimate(
    site: Site,
    persistence: ByClass[FamilyChoice] | None = None,
    proficiency: ByClass[FamilyChoice] | None = None,
    *,
    fraction_searched: float | None = None,
    replicates: int | None = None,
    seed: Seed = None,
    formulas: ByClass[Names] | None = None,
    persistence_by: ByClass[Names] | None = None,
    proficiency_by: ByClass[Names] | None = None,
    pool_sizes: bool | None = None,
    fixed: Mapping[str, ByClass[float]] | None = None,
    heterogeneity: ByClass[bool | str] | None = None,
    inference: str | None = None,
    priors: Mapping[str, ByClass[PriorChoice]] | None = None,
    area_family: ByClass[DistanceChoice] | None = None,
    borrow: ByClass[str] | None = None,
    species: Names | None = None,
    size: Names | None = None,
    turbines: float | None = None,
    megawatts: float | None = None,
    years: float | None = None,
    threads: int | None = None,
) -> Estimate:
    """Estimate the deaths at a site from its clearing search to its last.

    An option left at None follows the site's settings file, or else the default: Weibull persistence, a fraction of 1
    and 1,000 replicates. An integrated trial gets the full ACME model; separate trials get SearchDecay with B = 1.

    Each size class has its own fit unless `pool_sizes`. `formulas`, such as "p ~ Visibility", add covariates;
    `persistence_by` and `proficiency_by` give each level all its own parameters. A family of "best" chooses by AICc,
    among the families and the sub-formulas. `fixed` holds a parameter at a value. Each of these may be given by class,
    as in {"k": {"bat": 0.7}}. `fraction_searched` is the share of the site's deaths that occur at the units in the
    schedule. `species` and `size` restrict the estimate; `turbines`, `megawatts` and `years` feed `rates`.

    `heterogeneity` allows for carcasses that differ in how easily they are seen. For an integrated trial the default
    is "auto": it is fitted where AICc prefers it. `inference="bayes"` draws the parameters from their posterior, not
    the bootstrap, under `priors` if any are given. Prefer it for small trials.

    Where the site has plots and distances, `area_family` and `borrow` are those of `fit_area`.
    """
    given = Settings.among(locals())
    checks.instance_of("site", site, Site, "the result of read_site")
    return estimate_with(site, given, threads)
