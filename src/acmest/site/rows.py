"""The deaths at the searched units in each row of a split: as expected, and in each replicate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from acmest import limits, parallel
from acmest.checks import Floats, Ints
from acmest.records.covariates import Owner
from acmest.records.labels import Texts, natural_order
from acmest.site.detection import Detector
from acmest.site.implied import from_finds
from acmest.site.members import behind_no_find, member_shares
from acmest.site.places import Places
from acmest.site.run import SiteRun
from acmest.site.splits import Split

Level = tuple[str, ...]
_DRAWS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    """Each array has an item for each row."""

    labels: dict[str, Texts]
    found: Ints
    point: Floats
    draws: Floats  # [row, replicate]
    detection: Floats
    share: Floats  # of the site's turbines, that the row stands for
    days: Ints  # from its first to its last


class _Kinds(NamedTuple):
    """The combinations of the finds' own columns."""

    levels: list[Level]
    of_finds: Ints
    strata: list[list[int]]  # that each draws on


class _Detection(NamedTuple):
    """One stratum's mean detection in each place."""

    fitted: Floats
    drawn: Floats  # [place, replicate]


def _kinds(run: SiteRun, columns: dict[str, Texts]) -> _Kinds:
    labels: list[Level] = list(zip(*columns.values(), strict=True)) if columns else [()] * len(run.finds)
    strata: dict[Level, list[int]] = {}
    for number, detector in enumerate(run.detectors):
        held = {labels[find] for find in detector.finds.tolist()}
        if list(columns) == [run.site.trials.size_column]:
            held = {(run.site.sizes[detector.stratum.size],)}
        elif not (columns and labels):
            held = {("(none found)",) * len(columns)}
        for level in held:
            strata.setdefault(level, []).append(number)
    levels = sorted(strata, key=lambda level: [natural_order(part) for part in level])
    numbers = {level: number for number, level in enumerate(levels)}
    of_finds = np.array([numbers[label] for label in labels], dtype=np.int64)
    return _Kinds(levels, of_finds, [strata[level] for level in levels])


def _mixed(places: Ints, members: Ints, weights: Floats, values: Floats) -> Floats:
    """[place, replicate]: the sum of weight times `values[member]` over each place's pieces."""
    pairs, pair_of = np.unique(places * len(values) + members, return_inverse=True)
    pair_places, pair_members = np.divmod(pairs, len(values))
    weighted = np.bincount(pair_of, weights)[:, None] * values[pair_members]
    return np.add.reduceat(weighted, np.flatnonzero(np.diff(pair_places, prepend=-1)))


def _piece_weights(detector: Detector, places: Places) -> Floats:
    """Each piece's relative deaths."""
    pieces = places.pieces
    if detector.rates is None:
        return pieces.days.astype(float)
    return detector.rates.sums(pieces.first_days - 1, pieces.first_days - 1 + pieces.days)


def _place_detection(run: SiteRun, number: int, places: Places) -> _Detection:
    """In the replicates it varies with its level's."""
    detector = run.detectors[number]
    pieces = places.pieces
    weights = _piece_weights(detector, places)
    weights /= np.bincount(pieces.places, weights)[pieces.places]
    parts = weights * detector.area[pieces.units] * detector.expected.detection[pieces.positions]
    fitted = np.bincount(pieces.places, parts).astype(float)
    variation = run.draws.level_detection[number] / detector.expected.level_detection[:, None]
    drawn = _mixed(pieces.places, run.timeline.levels[pieces.positions], parts, variation)
    if run.areas:
        ratios = run.areas.at(detector.stratum.size, np.arange(run.replicates))
        drawn *= _mixed(pieces.places, pieces.units, parts, ratios) / fitted[:, None]
    return _Detection(fitted, drawn)


def _stratum_deaths(run: SiteRun, detector: Detector, places: Places, kinds: Ints) -> dict[int, Floats]:
    """For each kind of find in the stratum, its expected deaths in each place."""
    expected = detector.expected
    pieces = places.pieces
    entry, piece = places.pieces_of(run.arrival_visits(expected.finds, expected.positions))
    weights = _piece_weights(detector, places)
    deaths = expected.deaths[entry] * weights[piece] / np.bincount(pieces.visits, weights)[pieces.visits[piece]]
    present, kind_of = np.unique(kinds[expected.finds], return_inverse=True)
    sums = np.bincount(kind_of[entry] * places.size + pieces.places[piece], deaths, present.size * places.size)
    return dict(zip(present.tolist(), sums.reshape(present.size, places.size), strict=True))


def _pooled(deaths: Sequence[Floats], detection: Sequence[Floats]) -> Floats:
    """The detection of one class's strata together. A place with no deaths of its own takes the mix of all places."""
    weights = np.array(deaths)
    overall = weights.sum(axis=1, keepdims=True) if weights.any() else np.ones((len(weights), 1))
    weights = np.where(weights.any(axis=0), weights, overall)
    return (weights * detection).sum(axis=0) / weights.sum(axis=0)


def _drawn_places(run: SiteRun, places: Places, size: int, finds: Ints, rng: np.random.Generator) -> Ints:
    """[find, replicate]: the place of a day that is drawn within each arrival interval."""
    schedule = run.site.schedule
    visits = run.find_visits[finds, None] - run.draws.lags[finds]
    lengths = schedule.visit_lengths[visits]
    if size not in run.rates:
        return places.of(visits, rng.integers(lengths))
    last = schedule.visit_days[visits]  # a clearing search stands for no death, so any place serves for it
    return places.of(visits, last - run.rates[size].draw_days(rng, last - lengths, last))


def _drawn_totals(run: SiteRun, split: Split, places: Places, kinds: _Kinds, rng: np.random.Generator) -> Floats:
    """[kind, place, replicate]"""
    rows = len(kinds.levels) * places.size
    totals = np.zeros(rows * run.replicates)
    for size in run.survey.classes:
        members = np.flatnonzero(run.finds.sizes == size)
        for start, stop in parallel.spans(members.size, max(rows, _DRAWS_AT_ONCE // run.replicates)):
            finds = members[start:stop]
            at = places.of(run.find_visits[finds, None])
            if split.is_timed:
                at = _drawn_places(run, places, size, finds, rng)
            slots = (kinds.of_finds[finds, None] * places.size + at) * run.replicates + np.arange(run.replicates)
            totals += np.bincount(slots.ravel(), run.draws.deaths[finds].ravel(), totals.size)
    return totals.reshape(len(kinds.levels), places.size, -1)


def _hardest_strata(run: SiteRun, split: Split, classes: dict[int, list[int]]) -> list[int]:
    """For each class of a row, where its deaths could have left no find. A row of one level keeps to that level."""
    columns = run.survey.stratifier.columns.values()
    if split.columns & {(column.labels.source, column.heading) for column in columns if column.owner is Owner.FIND}:
        return [min(strata, key=lambda s: run.detectors[s].expected.mean_detection) for strata in classes.values()]
    return [number for number in run.survey.hardest.tolist() if run.stratum_classes[number] in classes]


def searched_rows(run: SiteRun, split: Split, rng: np.random.Generator) -> Rows:
    """Deaths belong to the day of arrival, finds to the day found. Each row has its own half carcass of prior."""
    places = Places(run.timeline, split.of_places)
    kinds = _kinds(run, split.of_finds)
    rows = len(kinds.levels) * places.size
    remedy = "Split by columns with fewer levels."
    limits.require_within(rows * run.replicates, limits.SITE_DRAWS // 4, "Groups times replicates", remedy)
    limits.require_within(len(run.detectors) * places.size * run.replicates, limits.SITE_DRAWS, "Draws", remedy)
    totals = _drawn_totals(run, split, places, kinds, rng)

    deaths = [_stratum_deaths(run, detector, places, kinds.of_finds) for detector in run.detectors]
    detection = [_place_detection(run, number, places) for number in range(len(run.detectors))]
    point, mean_detection, least_detection = np.empty((3, *totals.shape[:2]))
    for kind, strata in enumerate(kinds.strata):
        classes: dict[int, list[int]] = {}
        for number in strata:
            classes.setdefault(int(run.stratum_classes[number]), []).append(number)
        of_kind = {number: deaths[number].get(kind, np.zeros(places.size)) for number in strata}
        expected = np.array([sum(of_kind[s] for s in members) for members in classes.values()])
        fitted = np.array(
            [_pooled([of_kind[s] for s in each], [detection[s].fitted for s in each]) for each in classes.values()]
        )
        point[kind] = expected.sum(axis=0)
        mean_detection[kind] = (member_shares(expected, fitted) * fitted).sum(axis=0)
        hardest = [detection[number] for number in _hardest_strata(run, split, classes)]
        least_detection[kind] = np.min([each.fitted for each in hardest], axis=0)
        totals[kind] += behind_no_find(rng, np.min([each.drawn for each in hardest], axis=0))

    found = np.bincount(kinds.of_finds * places.size + places.of(run.find_visits), minlength=rows)
    row_detection = mean_detection.ravel()
    if not split.is_timed:  # a period's finds are not those of its own deaths
        row_detection = np.where(found > 0, from_finds(found, point.ravel(), least_detection.ravel()), row_detection)

    labels = {name: np.tile(cells, len(kinds.levels)) for name, cells in places.labels.items()}
    for i, name in enumerate(split.of_finds):
        labels[name] = np.repeat(np.array([level[i] for level in kinds.levels], dtype=object), places.size)
    units, days = (np.tile(extent, len(kinds.levels)) for extent in places.extents())
    return Rows(
        labels=labels,
        found=found,
        point=point.ravel(),
        draws=totals.reshape(rows, -1),
        detection=row_detection,
        share=units / run.unsearched.searched * run.unsearched.fraction,
        days=days,
    )
