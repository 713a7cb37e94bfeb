"""Total mortality at a site, over its whole schedule."""

from dataclasses import replace

from acmest import checks
from acmest.display import carcasses
from acmest.errors import InputError, warn
from acmest.fitting.models.base import fitted_columns
from acmest.records.arrivals import ArrivalTable
from acmest.records.provenance import Provenance, Unused
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.site.cautions import run_warnings
from acmest.site.coverage import select_finds
from acmest.site.rates import checked_divisors
from acmest.site.result import Estimate
from acmest.site.run import SiteRun
from acmest.site.runner import Runner


def _provenance(run: SiteRun, settings: Settings) -> Provenance:
    """The site's own, less the labels that were used after all."""
    site = run.site
    stratifier = run.survey.stratifier
    finds = site.covariates.of_finds.source
    used = {(column.labels.source, column.heading) for column in stratifier.columns.values()}
    used |= fitted_columns(run.parameters)
    if checks.as_list(settings.species):
        used.add((finds, site.species_column or ""))
    others = len(site.finds) - len(run.finds)
    unused = (Unused(finds, "rows", f"the rows of {carcasses(others)}", "not selected"),) if others else ()
    provenance = site.provenance.after_using(used)
    if isinstance(table := settings.arrivals, ArrivalTable):
        still_unused = tuple(each for each in provenance.unused if each.source != table.source)
        provenance = replace(provenance, unused=still_unused) + table.provenance
    return provenance + Provenance(guesses=(*run.fitter.told(run.sizes), *stratifier.guesses), unused=unused)


def estimate_with(site: Site, given: Settings, threads: int | None, member: str | None = None) -> Estimate:
    """A table of arrivals must have been read. `member` is the site's name in a fleet."""
    settings = site.settings.overridden_by(given)
    site = site.selecting(settings)
    checked_divisors(settings)
    finds, sizes, notes = select_finds(site, settings.species, settings.size)
    if not site.schedule.searched_units:
        raise InputError(
            f"{site.schedule.source}: no unit is searched after the first date, which only clears the ground."
        )
    if isinstance(settings.arrivals, ArrivalTable):
        notes += settings.arrivals.provenance.warnings
    runner = Runner(site, settings, finds, sizes, threads)
    run, implied = runner.run(member)
    notes += runner.notes + run_warnings(run, runner.kin or run.survey, settings)
    warn(note for note in dict.fromkeys(notes) if note not in site.warnings)
    return Estimate(
        run=run,
        settings=settings,
        draws=run.total,
        fraction_searched=run.unsearched.fraction,
        implied=implied,
        provenance=_provenance(run, settings),
        warnings=tuple(dict.fromkeys([*site.warnings, *notes])),
    )
