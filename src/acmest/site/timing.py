"""When each class's deaths occur: evenly, as a table says, or as the finds show."""

import numpy as np

from acmest import randomness
from acmest.display import carcasses
from acmest.errors import option, raise_problems, row_ranges
from acmest.problems import Answer, Place, Problem
from acmest.records.arrivals import ArrivalTable
from acmest.records.settings import FITTED
from acmest.site.death_rates import DeathRates, interval_means
from acmest.site.detection import Detector
from acmest.site.fitted_rates import follow_fitted_rates
from acmest.site.survey import Survey

_LEAST_POSSIBLE = 1e-3  # of a find's chance under even deaths


def _ruled_out(survey: Survey, detector: Detector, table: ArrivalTable) -> list[str]:
    """A fault for each date whose finds the table leaves no day to have died on."""
    size = detector.stratum.size
    origins = detector.origins
    is_positive = np.append(table.rates[size] > 0, False).astype(float)
    possible = interval_means(detector.pieces, detector.pieces.finds, is_positive)[origins.positions]
    shares = np.bincount(origins.finds, origins.terms * possible) / np.bincount(origins.finds, origins.terms)
    faults: list[str] = []
    timeline = survey.timeline
    labels = survey.site.covariates.of_finds
    impossible = np.flatnonzero(shares < _LEAST_POSSIBLE)
    days = timeline.days[detector.positions[impossible]]
    for day in np.unique(days).tolist():
        finds = impossible[days == day]
        rows = np.unique(table.rows[size][day - timeline.lengths[detector.positions[finds]].max() : day])
        found_rows = np.unique(labels.rows[survey.finds.items[detector.finds[finds]]])
        text = (
            f"{table.source}, row {row_ranges(rows.tolist())}, column {table.headings[size]}: it is 0 on the days when "
            f"{carcasses(finds.size)} found on {timeline.schedule.date(day)} must have died ({labels.source}, row "
            f"{row_ranges(found_rows.tolist())}). Give those days a value above 0, or use {option('arrivals', FITTED)}."
        )
        place = Place.of(table.source)._replace(rows=tuple(rows.tolist()), columns=(table.headings[size],))
        fitted = Answer("the finds themselves should time the deaths", {"arrivals": FITTED})
        faults.append(Problem(text, "doubtful_values", place, [fitted]))
    return faults


def _follow_table(survey: Survey, table: ArrivalTable) -> dict[int, DeathRates]:
    rates = {size: DeathRates.given(table.rates[size]) for size in survey.classes if size in table.rates}
    follow_rates(survey, rates)
    timed = [detector for detector in survey.detectors if detector.rates]
    raise_problems([fault for detector in timed for fault in _ruled_out(survey, detector, table)])
    return rates


def _follow_finds(survey: Survey, replicates: int, seed: int) -> dict[int, DeathRates]:
    """A class with no finds says nothing of its timing, so it stays even."""
    cleared = survey.site.cleared
    rates = {}
    for size, detectors in survey.classes.items():
        if size in survey.finds.sizes:
            rng = randomness.stream(seed, "arrivals", survey.site.sizes[size])
            rates[size] = follow_fitted_rates(detectors, cleared.days[cleared.sizes == size], replicates, rng)
    return rates


def settle_rates(survey: Survey, arrivals: str | ArrivalTable, replicates: int, seed: int) -> dict[int, DeathRates]:
    """The rates of each class whose deaths are not even. The survey's detectors then follow them."""
    if isinstance(arrivals, ArrivalTable):
        return _follow_table(survey, arrivals)
    return _follow_finds(survey, replicates, seed) if arrivals == FITTED else {}


def follow_rates(survey: Survey, rates: dict[int, DeathRates]) -> None:
    for detector in survey.detectors:
        if detector.stratum.size in rates:
            detector.follow(rates[detector.stratum.size])
