"""A site's total, split by columns of the find, the unit, the date or the visit, or by period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import checks, limits, parallel, randomness
from acmest.checks import Floats, Ints
from acmest.display import plural
from acmest.errors import InputError, listing
from acmest.records.covariates import FOR_GROUPS, Column, Owner
from acmest.records.labels import Texts, heading_key, level_key, natural_order
from acmest.records.settings import Names, Period
from acmest.site.members import behind_no_find, member_shares
from acmest.site.places import PERIODS, Places, period_labels
from acmest.site.run import SiteRun, summary

Level = tuple[str, ...]
_DRAWS_AT_ONCE = 2**17


class Groups(NamedTuple):
    table: pd.DataFrame
    headings: list[str]  # of the labels, which come first
    units: Ints  # how many each row touches
    columns: set[tuple[str, str]]  # the sources and headings of those used
    days: Ints  # from each row's first to its last
    guesses: list[str]
    warnings: list[str]


class _Split:
    """What the names asked for mean at this site."""

    def __init__(self, run: SiteRun, by: Names | None, period: Period | None) -> None:
        site, size_column = run.site, run.site.trials.size_column
        self.headings, self.guesses, self.warnings = list[str](), list[str](), list[str]()
        self.columns: set[tuple[str, str]] = set()
        self.of_finds: dict[str, Texts] = {}
        self.of_places: dict[str, Column | Texts] = {}
        for name in map(str, checks.as_list(by)):
            if size_column and heading_key(name) in (heading_key(size_column), "size"):
                self.of_finds[name := size_column] = np.array(site.sizes, dtype=object)[run.finds.sizes]
            elif meaning := site.covariates.meaning(name, FOR_GROUPS, site.schedule, run.finds):
                column = meaning.column
                name = column.heading if heading_key(name) == heading_key(column.heading) else column.qualified
                self.guesses += meaning.guesses
                self.columns.add((column.labels.source, column.heading))
                self.warnings += meaning.warnings
                if column.owner is Owner.FIND:
                    self.of_finds[name] = column.cells[run.finds.items]
                else:
                    self.of_places[name] = column
            elif name.lower() in PERIODS:
                self.of_places[name] = period_labels(site.schedule, name)
            else:
                known = dict.fromkeys([*site.covariates.headings, *PERIODS])
                raise InputError(f"Cannot split by {name!r}. Choose from: {listing(known, 100)}.")
            self.headings += [] if name in self.headings else [name]
        if period is not None:
            self.of_places["period"] = period_labels(site.schedule, period)
            self.headings.append("period")
        if len(self.headings) > 2:
            raise InputError(f"Split by one or two columns, not {len(self.headings)}.")


def _kinds_of_find(run: SiteRun, columns: dict[str, Texts]) -> tuple[list[Level], Ints, list[list[int]]]:
    """The levels under the finds' columns, each find's level, and the strata that each level draws on."""
    labels: list[Level] = list(zip(*columns.values(), strict=True)) if columns else [()] * len(run.finds)
    strata: dict[Level, list[int]] = {}
    for number, detector in enumerate(run.detectors):
        own = {labels[find] for find in detector.finds.tolist()}
        if list(columns) == [run.site.trials.size_column]:
            own = {(run.site.sizes[detector.stratum.size],)}
        elif not (columns and labels):
            own = {("(none found)",) * len(columns)}
        for level in own:
            strata.setdefault(level, []).append(number)
    levels = sorted(strata, key=lambda level: [natural_order(part) for part in level])
    numbers = {level: number for number, level in enumerate(levels)}
    return levels, np.array([numbers[label] for label in labels], dtype=np.int64), [strata[level] for level in levels]


def _mixed(places: Ints, members: Ints, weights: Floats, values: Floats) -> Floats:
    """[place, replicate]: the sum of weight times `values[member]` over each place's pieces."""
    pairs, pair_of = np.unique(places * len(values) + members, return_inverse=True)
    own_places, own_members = np.divmod(pairs, len(values))
    weighted = np.bincount(pair_of, weights)[:, None] * values[own_members]
    return np.add.reduceat(weighted, np.flatnonzero(np.diff(own_places, prepend=-1)))


def _place_detection(run: SiteRun, number: int, places: Places) -> tuple[Floats, Floats]:
    """One stratum's mean detection in each place: as fitted, and in each replicate, where it varies with its level."""
    detector, pieces = run.detectors[number], places.pieces
    covered = np.bincount(pieces.places, pieces.days)[pieces.places]
    parts = pieces.days / covered * detector.area[pieces.units] * detector.expected.detection[pieces.positions]
    fitted = np.bincount(pieces.places, parts).astype(float)
    variation = run.draws.level_detection[number] / detector.expected.level_detection[:, None]
    drawn = _mixed(pieces.places, run.timeline.levels[pieces.positions], parts, variation)
    if run.areas:
        ratios = run.areas.at(detector.stratum.size, np.arange(run.replicates))
        drawn *= _mixed(pieces.places, pieces.units, parts, ratios) / fitted[:, None]
    return fitted, drawn


def _stratum_deaths(run: SiteRun, number: int, places: Places, kinds: Ints) -> dict[int, Floats]:
    """For each kind of find in the stratum, its expected deaths in each place."""
    expected, pieces = run.detectors[number].expected, places.pieces
    entry, piece = places.pieces_of(run.arrival_visits(expected.finds, expected.positions))
    deaths = expected.deaths[entry] * pieces.days[piece] / run.timeline.lengths[expected.positions[entry]]
    present, kind_of = np.unique(kinds[expected.finds], return_inverse=True)
    sums = np.bincount(kind_of[entry] * places.size + pieces.places[piece], deaths, present.size * places.size)
    return dict(zip(present.tolist(), sums.reshape(present.size, places.size), strict=True))


def _pooled(deaths: Sequence[Floats], detection: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats, Floats]:
    """One class's strata together. A place with no deaths of its own takes the mix of all places."""
    weights = np.array(deaths)
    overall = weights.sum(axis=1, keepdims=True) if weights.any() else np.ones((len(weights), 1))
    weights = np.where(weights.any(axis=0), weights, overall)
    weights /= weights.sum(axis=0)
    fitted = np.sum([weight * own for weight, (own, _) in zip(weights, detection, strict=True)], axis=0)
    drawn = sum(weight[:, None] * own for weight, (_, own) in zip(weights, detection, strict=True))
    return np.sum(deaths, axis=0), fitted, np.asarray(drawn)


def _drawn_totals(run: SiteRun, places: Places, homes: Ints, groups: int, rng: np.random.Generator | None) -> Floats:
    """Where groups change with time, `rng` draws each death's day within its arrival interval."""
    totals, size = np.zeros(groups * run.replicates), max(groups, _DRAWS_AT_ONCE // run.replicates)
    for part in (slice(*span) for span in parallel.spans(len(run.finds), size)):
        visits = run.find_visits[part, None]
        if rng is None:
            own = places.of(visits)
        else:
            visits = visits - run.draws.lags[part]
            own = places.of(visits, rng.integers(run.site.schedule.visit_lengths[visits]))
        slots = (homes[part, None] + own) * run.replicates + np.arange(run.replicates)
        totals += np.bincount(slots.ravel(), run.draws.deaths[part].ravel(), totals.size)
    return totals


def group_table(run: SiteRun, by: Names | None, period: Period | None, level: float) -> Groups:
    """Deaths belong to the day of arrival, finds to the day found. Each group has its own half carcass of prior."""
    split = _Split(run, by, period)
    places, (levels, kinds, strata) = Places(run.timeline, split.of_places), _kinds_of_find(run, split.of_finds)
    groups, homes = len(levels) * places.size, kinds * places.size
    remedy = "Split by columns with fewer levels."
    limits.require_within(groups * run.replicates, limits.SITE_DRAWS // 4, "Groups times replicates", remedy)
    limits.require_within(len(run.detectors) * places.size * run.replicates, limits.SITE_DRAWS, "Draws", remedy)
    rng = randomness.stream(run.seed, "groups", sorted(map(level_key, split.headings)))
    timed = any(not isinstance(own, Column) or own.owner is not Owner.UNIT for own in split.of_places.values())
    totals = _drawn_totals(run, places, homes, groups, rng if timed else None).reshape(len(levels), places.size, -1)

    deaths = [_stratum_deaths(run, number, places, kinds) for number in range(len(run.detectors))]
    detection = [_place_detection(run, number, places) for number in range(len(run.detectors))]
    point, mean_detection, nothing = np.empty(totals.shape[:2]), np.empty(totals.shape[:2]), np.zeros(places.size)
    for kind, own in enumerate(strata):
        classes = ([s for s in own if run.stratum_classes[s] == size] for size in np.unique(run.stratum_classes[own]))
        pooled = [_pooled([deaths[s].get(kind, nothing) for s in of], [detection[s] for s in of]) for of in classes]
        expected, fitted, drawn = map(np.array, zip(*pooled, strict=True))
        point[kind], mean_detection[kind] = expected.sum(axis=0), (member_shares(expected, fitted) * fitted).sum(axis=0)
        totals[kind] += behind_no_find(rng, drawn.min(axis=0))

    counts = np.bincount(homes + places.of(run.find_visits), minlength=groups)
    figures = summary(counts, point.ravel(), totals.reshape(groups, -1), level) | {"detection": mean_detection.ravel()}
    labels = {name: np.tile(cells, len(levels)) for name, cells in places.labels.items()}
    for i, name in enumerate(split.of_finds):
        labels[name] = np.repeat(np.array([level[i] for level in levels], dtype=object), places.size)
    for name, cells in labels.items():
        if unnamed := int(np.count_nonzero(cells == "")):
            split.warnings.append(
                f"{name} is empty for {plural(unnamed, 'group')}. Fill in its cells, merged ones too."
            )
    shown = {f"{name} (group)" if name in figures else name: labels[name].tolist() for name in split.headings}
    units, days = (np.tile(extent, len(levels)) for extent in places.extents())
    return Groups(pd.DataFrame(shown | figures), list(shown), units, split.columns, days, split.guesses, split.warnings)
