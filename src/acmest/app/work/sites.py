"""A site's estimate, and a search design from its fit."""

from pathlib import Path

import pandas as pd

from acmest import checks
from acmest.analyses.defaults import level_of, with_site_defaults
from acmest.app.outcome import Download, Figure, Offered
from acmest.app.work.job import Job, command_line, zipped
from acmest.display import Section, deaths
from acmest.errors import InputError, option
from acmest.fitting.results.groups import Group, group_fits
from acmest.flags import as_flags
from acmest.io.field.site.opening import site_reader
from acmest.io.field.site.settings_file import NAME
from acmest.io.stored.genest import genest_site
from acmest.io.stored.settings import settings_of
from acmest.io.versions import Json
from acmest.records.covariates import Owner
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.report import headline
from acmest.report.design_contents import design_contents, design_lead
from acmest.report.site_contents import STEPS, site_contents
from acmest.site.estimate import estimate_with
from acmest.site.result import Estimate
from acmest.studies.design import INTERVALS, sweep_designs

_TURBINE_SHARES = [0.25, 0.5, 0.75, 1]
_SAVED_FIT = "fit.json"


def _offered(site: Site) -> Offered:
    covariates = site.covariates
    species = covariates.of_finds.columns.get(site.species_column or "", ())
    of_places = [labels for (_, owner), labels in covariates.labels.items() if owner is not Owner.FIND]
    of_places += [site.treatments.labels] if site.treatments else []
    units = covariates.labels["schedule", Owner.UNIT].columns
    names_of_units = {heading for heading, cells in units.items() if tuple(cells) == site.schedule.units}
    return Offered(
        splits=[heading for heading in covariates.headings if heading != "unit" or names_of_units == {"unit"}],
        species=sorted(set(species) - {""}),
        sizes=list(filter(None, site.sizes)),
        treatments=sorted({heading for labels in of_places for heading in labels.columns} - names_of_units),
        has_distances=site.distances is not None,
    )


def _read(job: Job) -> Site:
    reader = site_reader(Path(), None, Settings())
    job.tables = lambda: reader.every_table.values()
    site = with_site_defaults(reader.read())
    job.tell_reading(site.provenance)
    return site


def _estimated(job: Job, site: Site) -> Estimate:
    job.tell(stage="Estimating the deaths")
    return estimate_with(site, Settings(), None)


def _figures(result: Estimate, by_size: pd.DataFrame | None, level: float) -> list[Figure]:
    """With no find there is only a bound, which the sentence gives."""
    if not result.found:
        return []
    rows = headline.kind_figures(result, by_size, level)
    if len(rows) != 1:
        rows = {", ".join(result.species) or "all animals": result.table(level=level).iloc[0]} | rows
    return [
        Figure(f"Deaths of {name}", deaths(row["point"]), headline.interval_words(row, level))
        for name, row in rows.items()
    ]


def _offer_settings(job: Job, result: Estimate) -> None:
    about = "With your files, they repeat this estimate."
    job.offer(NAME, Download("The settings", about, settings_of(result, Path.cwd().resolve())))


def _offer_genest(job: Job, result: Estimate) -> None:
    files, warnings = genest_site(result)
    notes = {"Read me.txt": "\r\n\r\n".join(map(as_flags, warnings)).encode()} if warnings else {}
    about = "A reviewer can check the site in GenEst." + (" A note in it says what will differ." if notes else "")
    job.offer("genest.zip", Download("GenEst's five tables", about, zipped(files | notes)))


def estimate_site(job: Job) -> None:
    site = _read(job)
    job.tell(offered=_offered(site))
    result = _estimated(job, site)
    level = level_of(site.settings)
    by_size = headline.size_rows(result, level)
    lead = headline.lead_sentence(result, by_size, level)
    sizes = headline.size_section(result, by_size, level)
    job.tell(figures=_figures(result, by_size, level))
    job.tell_answer(lead, [sizes], result.warnings)

    job.tell(stage="Working out the details")
    contents = site_contents(result, site.settings.by, site.settings.period, level)
    scope = Section("What it covers", headline.scope_lines(result, contents.tables()[STEPS]))
    job.tell_answer(lead, [*contents.results[1:], sizes, scope], contents.warnings)
    job.tell_reading(contents.provenance)
    job.report(result, contents, level, [command_line("estimate", ["."], {})])
    _offer_settings(job, result)
    _offer_genest(job, result)


def _whole_groups(result: Estimate) -> dict[str, dict[str, str]]:
    """By title: the levels of each class and covariate that together name a fit of both parts."""
    groups: list[Group] = [fitted.group for fitted in group_fits(result.run.parameters.values())]
    wholes = {}
    for removal in (group for group in groups if group.role == "persistence"):
        for sight in (group for group in groups if group.role == "proficiency"):
            levels = removal.levels | sight.levels
            if removal.levels.items() <= levels.items():
                wholes[", ".join(levels.values())] = levels
    return wholes


def _as_at_site(result: Estimate, size: str | None) -> Json:
    """The coming season is taken to be like the last, for the class that the design is for."""
    site = result.site
    sizes = [size] if size else result.run.sizes
    schedule = site.schedule
    share = site.area[:, [site.sizes.index(each) for each in sizes]].mean()
    point = result.run.of_classes(sizes, 0.9)["point"] if size else result.point
    return {
        "intervals": list(INTERVALS),
        "turbine_shares": _TURBINE_SHARES,
        "area_shares": [float(f"{share:.3g}")],
        "turbines": round(site.settings.turbines or schedule.searched_units / result.fraction_searched),
        "span": int(max(last - first for first, last in schedule.seasons)),
        "deaths": max(round(float(point) / len(schedule.seasons)), 1),
    }


def design_searches(job: Job) -> None:
    result = _estimated(job, _read(job))
    groups = _whole_groups(result)
    options = dict(job.options)
    first = next(iter(groups))
    title = options.pop("group", first)
    job.tell(offered=Offered(groups=list(filter(None, groups)), defaults={"group": first}))
    if title not in groups:
        raise InputError(f"The site's fit no longer has the group {title!r}. Choose another with {option('group')}.")
    usual = _as_at_site(result, groups[title].get("size"))
    defaults = {name: ", ".join(map(str, checks.as_list(value))) for name, value in usual.items()}
    offered = Offered(groups=list(filter(None, groups)), defaults=defaults | {"group": first})
    job.tell(offered=offered, stage="Comparing the designs")

    options = usual | {"group": [f"{heading}={level}" for heading, level in groups[title].items()]} | options
    designs = sweep_designs(result, **options)
    contents = design_contents(designs, result.warnings)
    job.tell_answer(*design_lead(contents), contents.warnings)
    commands = [command_line("estimate", ["."], {"save": _SAVED_FIT}), command_line("design", [_SAVED_FIT], options)]
    job.title = job.title or ", ".join(filter(None, [f"Search design: {result.site.name}", title]))
    job.report(designs, contents, designs.attrs["level"], commands)
    _offer_settings(job, result)
