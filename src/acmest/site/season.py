"""Deaths through the season, and whether the finds bear out the timing that the estimate took."""

import math

import numpy as np
import pandas as pd

from acmest.checks import Floats
from acmest.errors import listing, option
from acmest.fitting.uncertainty.draws import central_interval
from acmest.records.settings import EVEN, FITTED
from acmest.site.death_rates import DeathRates
from acmest.site.detection import Detector
from acmest.site.expected_finds import expected_by_date, found_by_date
from acmest.site.fitted_rates import WEEK
from acmest.site.run import SiteRun

_KUIPER_CUT = 2.3  # over √finds: the statistic passes it about once in a thousand times
_NOTABLE_GAP = 0.15  # of the finds
_STEEP = 5  # a ratio of rates


def _is_far_off(detectors: list[Detector]) -> bool:
    """Whether some run of dates has far more of one class's finds than its rates lead one to expect."""
    found = found_by_date(detectors)
    if not found.any():
        return False
    expected = expected_by_date(detectors)
    gap = np.ptp(np.cumsum(found / found.sum() - expected / expected.sum()))
    return bool(gap > max(_NOTABLE_GAP, _KUIPER_CUT / math.sqrt(found.sum())))


def _is_steep(run: SiteRun, size: int) -> bool:
    """Whether the fitted rate changes severalfold in the time between two searches."""
    if size not in run.rates:
        return False
    daily = run.rates[size].point[run.rates[size].steps]
    daily = np.where(run.timeline.units_covered > 0, daily, np.nan)
    lengths = run.site.schedule.visit_lengths[run.find_visits[run.finds.sizes == size]]
    gap = max(int(np.median(lengths)), WEEK) if lengths.size else daily.size
    return bool((np.abs(np.log(daily[gap:] / daily[:-gap])) > math.log(_STEEP)).any())


def _steep_warning(run: SiteRun) -> list[str]:
    steep = [run.site.sizes[size] for size in run.survey.classes if run.arrivals == FITTED and _is_steep(run, size)]
    if not steep:
        return []
    deaths = f"Deaths of class {listing(steep)}" if any(steep) else "Deaths"
    return [
        f"{deaths} rise or fall steeply between one search and the next, and no search shows on which day. They are "
        "taken to change smoothly. If the peak began or ended abruptly, the periods beside it had fewer deaths than "
        "their intervals allow. The total is little affected."
    ]


def timing_warning(run: SiteRun) -> list[str]:
    """For a result that is split by time."""
    far_off = [run.site.sizes[size] for size, detectors in run.survey.classes.items() if _is_far_off(detectors)]
    if not far_off:
        return _steep_warning(run)
    finds = f"The finds of class {listing(far_off)}" if any(far_off) else "The finds"
    effect = "so this split by time spreads a peak into the periods around it, and its intervals do not allow for that."
    if run.arrivals == FITTED:
        return [f"{finds} came at other times than the rest of their class, whose timing they are given, {effect}"]
    cause = "are far from even through the season" if run.arrivals == EVEN else "do not follow the table of arrivals"
    return [f"{finds} {cause}, {effect} Give {option('arrivals', FITTED)}."]


def _daily_shares(rates: Floats, days: Floats) -> Floats:
    """[run of days, draw]: the share of deaths for one unit and day. `days` are each run's units times days."""
    return rates / np.einsum("s,sr->r", days, rates)


def _class_days(run: SiteRun, size: int, level: float) -> pd.DataFrame:
    timeline = run.timeline
    name = run.site.sizes[size]
    rates = run.rates.get(size) or DeathRates.even(timeline.span)
    days = np.flatnonzero(timeline.units_covered)
    units = timeline.units_covered[days]
    steps, step_of = np.unique(rates.steps[days], return_inverse=True)
    unit_days = np.bincount(step_of, units).astype(float)
    point = run.points[run.strata_of([name])].sum() * _daily_shares(rates.point[steps, None], unit_days)[:, 0]
    low, high = central_interval(run.class_total([name]) * _daily_shares(rates.draws[steps], unit_days), level)
    schedule = run.site.schedule
    return pd.DataFrame(
        {
            "size": name or "all",
            "start": [schedule.date(day) for day in days.tolist()],
            "end": [schedule.date(day + 1) for day in days.tolist()],
            "deaths": units * point[step_of],
            "low": units * low[step_of],
            "high": units * high[step_of],
        }
    )


def arrivals_table(run: SiteRun, level: float) -> pd.DataFrame:
    """Each class's total, shared over the days by its rates and by the units that were being searched."""
    return pd.concat([_class_days(run, size, level) for size in run.survey.classes], ignore_index=True)
