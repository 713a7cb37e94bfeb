"""What a reader is told about a finished run: its warnings, and what it takes for granted."""

import numpy as np

from acmest.display import deaths, percent, plural, titled
from acmest.errors import option
from acmest.fitting.models.published import PublishedModel
from acmest.records.settings import EVEN, FITTED, Settings
from acmest.site.coverage import schedule_warnings
from acmest.site.members import half_carcass_warning
from acmest.site.old_carcasses import clearing_warnings
from acmest.site.rates import fraction_warning
from acmest.site.run import SiteRun
from acmest.site.survey import Survey
from acmest.site.timing import follow_rates
from acmest.site.unsearched import Unsearched

_OTHER_SHAPES = (0.6, 1.5)


def _hardest_warning(run: SiteRun) -> list[str]:
    """If the hardest class, or the hardest level, alone sets the upper end."""
    if len(run.detectors) < 2:
        return []
    number = min(run.survey.hardest, key=lambda number: run.detectors[number].expected.mean_detection)
    stratum = run.detectors[number].stratum
    size = run.site.sizes[stratum.size]
    name = ", ".join(filter(None, [size and f"Class {size}", stratum.title]))
    totals = run.draws.total_of_strata / run.unsearched.searched_share
    return half_carcass_warning(name, totals[number], totals.sum(axis=0), run.half / run.unsearched.searched_share)


def _lone_unit_warning(run: SiteRun) -> list[str]:
    if not (run.unsearched.may_differ and run.unsearched.searched == 1):
        return []
    return [
        "One searched unit cannot show how turbines differ, so the interval takes all to kill at its rate, and may be "
        f"far too narrow. If it is several turbines, give each its own unit. {option('between_units', False)} accepts "
        "the interval as it is."
    ]


def _expected_deaths(survey: Survey, size: int) -> float:
    """With no finds, those behind one."""
    detectors = survey.classes[size]
    return sum(each.expected.deaths.sum() for each in detectors) or 1 / detectors[0].expected.mean_detection


def _shape_warning(run: SiteRun, size: int) -> list[str]:
    persistence, proficiency = run.survey.classes[size][0].stratum.models
    if not (isinstance(persistence, PublishedModel) and persistence.assumes_shape):
        return []
    finds = run.finds.of_classes([size])
    lead = run.timeline.leads.size > 0
    totals = []
    for model in (persistence, *map(persistence.with_shape, _OTHER_SHAPES)):
        survey = Survey(run.site, finds, {size: (model, proficiency)}, lead)
        follow_rates(survey, run.rates)
        totals.append(_expected_deaths(survey, size))
    falling, rising = np.array(totals[1:]) / totals[0] - 1
    note = (
        f"If removal is really Weibull, the {'total' if len(finds) else 'bound'} changes by {falling:+.0%} at a shape "
        f"of {_OTHER_SHAPES[0]}, and by {rising:+.0%} at {_OTHER_SHAPES[1]}. The interval does not allow for that."
    )
    return [titled(run.site.sizes[size], note)]


def _old_finds_warning(run: SiteRun) -> list[str]:
    if run.points.sum() * run.unsearched.fraction >= len(run.finds) * (1 - 1e-6):
        return []
    old = sum(detector.expected.old_finds for detector in run.detectors) / len(run.finds)
    return [
        f"An estimated {percent(round(old, 2))} of the finds died before the clearing search, so there are fewer "
        "deaths than finds. A permit's bound counts every find, and errs high."
    ]


def run_warnings(run: SiteRun, kin: Survey, settings: Settings) -> list[str]:
    """`kin` surveys all the finds of the run's classes."""
    schedule = run.site.schedule
    return [
        *(note for size in run.survey.classes for note in kin.notes.get(size, ())),
        *run.survey.stratifier.warnings,
        *schedule_warnings(schedule),
        *run.fitter.warnings(run.sizes),
        *(note for size in run.survey.classes for note in _shape_warning(run, size)),
        *(note for draws in run.parameters.values() for note in draws.warnings),
        *fraction_warning(schedule, settings),
        *_lone_unit_warning(run),
        *(note for size in run.survey.classes for note in clearing_warnings(kin, size)),
        *_old_finds_warning(run),
        *_hardest_warning(run),
    ]


def _turbines_line(unsearched: Unsearched) -> str:
    verb = "stands" if unsearched.searched == 1 else "stand"
    count = f"The {plural(unsearched.searched, 'searched turbine')} {verb} for {unsearched.turbines:,.0f}."
    if unsearched.spread is None:
        return f"{count} The interval takes the others to kill at the same rate."
    return (
        f"{count} Their rates differ by an estimated {unsearched.spread.cv:.0%} of the mean (the CV), and the interval "
        "allows for the others being different."
    )


def assumption_lines(run: SiteRun) -> list[str]:
    """How the estimate takes deaths to be spread over turbines and days, where that needs saying."""
    lines = [_turbines_line(run.unsearched)] if run.unsearched.fraction < 1 else []
    if run.arrivals == FITTED:
        old = sum(detector.expected.old_finds for detector in run.detectors)
        taken_off = f" An estimated {deaths(old)} of the finds died before the clearing search, and are taken off."
        lines.append("The timing of deaths is fitted to the dates of the finds." + (taken_off if old else ""))
    elif run.arrivals != EVEN:
        lines.append("The timing of deaths follows the table of arrivals.")
    return lines
