"""A site's trials, fitted for each size class and for each cell of any further split."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from acmest import checks
from acmest.checks import Ints
from acmest.errors import InputError, listing
from acmest.fitting.discovery import DiscoveryPart
from acmest.fitting.fit import candidates, checked_fixed, fit_part, part_warnings
from acmest.fitting.inference import ranked
from acmest.fitting.part import PartFit, aicc
from acmest.fitting.persistence import PersistencePart
from acmest.fitting.resampling import sample_name
from acmest.model.families import SearchDecay
from acmest.records.site import Site, Texts, TrialTable, level_key

Cell = tuple[str, ...]
_MOST_SPLITS, _MOST_LEVELS = 4, 12


def keys_of(cells: Texts) -> list[str]:
    keys = {level: level_key(level) for level in set(cells.tolist())}
    return [keys[level] for level in cells.tolist()]


@dataclass(frozen=True, eq=False)
class SplitFit:
    """One part of the model for one size class: a fit for each cell of `columns`."""

    role: str
    size: str
    family: Any
    columns: tuple[str, ...]
    cells: dict[Cell, PartFit]
    titles: dict[Cell, str]
    names: dict[Cell, int]

    @property
    def score(self) -> tuple[int, float, float]:
        """Parameters, log-likelihood and AICc."""
        parameters, loglik = (
            sum(f.free_parameters for f in self.cells.values()),
            sum(f.loglik for f in self.cells.values()),
        )
        return parameters, loglik, aicc(loglik, parameters, sum(f.carcasses for f in self.cells.values()))


@dataclass(frozen=True)
class PartChoice:
    """What the user asked of one part."""

    role: str
    families: list[Any]
    columns: tuple[str, ...]
    best: bool


def _trial(site: Site, role: str) -> TrialTable[Any]:
    return site.removals if role == "persistence" else site.searches


def allowed_families(site: Site, role: str) -> list[Any]:
    return candidates(role, "best") if site.integrated or role == "persistence" else [SearchDecay]


def part_choice(site: Site, role: str, family: Any, by: Any) -> PartChoice:
    default = "age_decay" if site.integrated else "search_decay"
    asked = candidates(role, default if family is None else family)
    if not (families := [each for each in asked if each in allowed_families(site, role)]):
        raise InputError(
            f"A separate efficiency trial has no carcass ages, so it fits only search_decay, not {family!r}."
        )
    labels, columns = _trial(site, role).labels, []
    for name in map(str, checks.as_list(by)):
        cells, heading = labels.column(name), str(labels.heading(name))
        if not any(
            other.heading(name) for other in (site.finds.labels, site.schedule.day_labels, site.schedule.unit_labels)
        ):
            raise InputError(
                f"{name!r} is in {labels.source}, but in no table of carcasses, dates or units. "
                "Add it to one, to split by it."
            )
        if blank := labels.rows[cells == ""].tolist():
            raise InputError(
                f"{labels.source}, row {listing(sorted(blank))}, column {heading}: the level is empty. Fill it in."
            )
        if heading != site.size_column and heading not in columns:
            columns.append(heading)
    if len(columns) > _MOST_SPLITS:
        raise InputError(f"Split {role} by at most {_MOST_SPLITS} columns, not {len(columns)}.")
    return PartChoice(role, families, tuple(columns), len(asked) > 1)


def _subsets(columns: Sequence[str]) -> list[tuple[str, ...]]:
    return [subset for size in range(len(columns) + 1) for subset in itertools.combinations(columns, size)]


@dataclass(frozen=True, eq=False)
class SiteFitter:
    site: Site
    choices: tuple[PartChoice, PartChoice]
    fixed: Mapping[str, Any]  # a value, or one for each of some size classes
    pool_sizes: bool

    def _fixed_for(self, size: str) -> dict[str, float]:
        own = {}
        for name, value in self.fixed.items():
            for level, number in value.items() if isinstance(value, Mapping) else [(size, value)]:
                if isinstance(value, Mapping) and (
                    self.pool_sizes or level_key(str(level)) not in map(level_key, self.site.sizes)
                ):
                    raise InputError(
                        f"Cannot fix {name} for {level!r}: "
                        f"it is not a class with its own fit, of {listing(self.site.sizes)}."
                    )
                if level_key(str(level)) == level_key(size):
                    own[name] = number
        # A separate trial takes a carcass away once it is found, so lost carcasses cannot be told from fading sight.
        default = {} if self.site.integrated else {"bleed_through": 1.0}
        return default | checked_fixed(own, [family for choice in self.choices for family in choice.families])

    def members(self, role: str, size: str) -> tuple[str, Ints]:
        """The class as far as this trial knows it ("" for all), and its carcasses."""
        labels = _trial(self.site, role).labels
        if self.pool_sizes or not size or self.site.size_column not in labels.columns:
            return "", np.arange(labels.rows.size)
        return size, np.flatnonzero(
            np.array(keys_of(labels.columns[str(self.site.size_column)]), dtype=object) == level_key(size)
        )

    def split_fit(self, role: str, size: str, family: Any, columns: tuple[str, ...]) -> SplitFit:
        site, trial, (own_size, members) = self.site, _trial(self.site, role), self.members(role, size)
        groups: dict[Cell, Any] = {(): members}
        if columns:
            groups = {}
            for item, cell in zip(
                members, zip(*(keys_of(trial.labels.columns[c][members]) for c in columns), strict=True), strict=True
            ):
                groups.setdefault(cell, []).append(item)
        fitted = SplitFit(role, own_size, family, columns, {}, {}, {})
        for cell, items in sorted(groups.items()):
            items = np.asarray(items)
            title = ", ".join(filter(None, [own_size, *(trial.labels.columns[column][items[0]] for column in columns)]))
            histories = trial.histories.take(items)
            try:
                fitted.cells[cell] = fit_part(
                    (PersistencePart if role == "persistence" else DiscoveryPart)(
                        histories, family, self._fixed_for(size)
                    )
                )
            except InputError as error:
                raise InputError(f"{trial.labels.source}{f', class {title}' * bool(title)}: {error}") from None
            both = (
                (site.removals.histories.take(items), site.searches.histories.take(items))
                if site.integrated
                else (histories,)
            )
            fitted.titles[cell], fitted.names[cell] = title, sample_name(*both)
        return fitted

    def _attempts(
        self, role: str, size: str, families: Sequence[Any], splits: Sequence[tuple[str, ...]]
    ) -> list[SplitFit]:
        fits, refusals = [], []
        for columns, family in itertools.product(splits, families):
            try:
                fits.append(self.split_fit(role, size, family, columns))
            except InputError as refusal:
                refusals.append(refusal)
        if not fits:
            raise refusals[0]
        return fits

    def fit(self, size: str) -> tuple[SplitFit, SplitFit]:
        """Persistence and proficiency for one class. "best" takes the lowest AICc over the families and the splits."""
        removal, sight = (
            min(
                self._attempts(c.role, size, c.families, _subsets(c.columns) if c.best else [c.columns]),
                key=lambda fit: fit.score[2],
            )
            for c in self.choices
        )
        return removal, sight

    def _possible_splits(self, choice: PartChoice) -> list[tuple[str, ...]]:
        """The subsets of the columns asked for; if none were, each column that could be."""
        if choice.columns:
            return _subsets(choice.columns)
        site, splits = self.site, _subsets(())
        for name, cells in _trial(site, choice.role).labels.columns.items():
            shared = site.finds.labels.heading(name) or site.schedule.day_labels.heading(name)
            if (
                shared
                and name != site.size_column
                and 1 < len(set(cells)) <= min(_MOST_LEVELS, cells.size // 5)
                and "" not in cells
            ):
                splits.append((name,))
        return splits

    def compare(self, chosen: Mapping[str, tuple[SplitFit, SplitFit]]) -> pd.DataFrame:
        rows = []
        for size, pair in chosen.items():
            for choice, used in zip(self.choices, pair, strict=True):
                for other in self._attempts(
                    choice.role, size, allowed_families(self.site, choice.role), self._possible_splits(choice)
                ):
                    is_used = (other.family, other.columns) == (used.family, used.columns)
                    rows.append(
                        (
                            choice.role,
                            other.size or "all",
                            other.family.name,
                            " + ".join(other.columns) or "none",
                            *other.score,
                            is_used,
                        )
                    )
        table = pd.DataFrame(
            rows, columns=["part", "size", "family", "split", "parameters", "loglik", "aicc", "chosen"]
        )
        return ranked(table.drop_duplicates(), ["part", "size"])


def fit_warnings(fits: Sequence[SplitFit]) -> list[str]:
    notes = []
    for split in fits:
        for cell, fitted in split.cells.items():
            unbounded = (
                " This estimate supposes that half a carcass went the other way: "
                "true mortality may be far above its interval."
            )
            for note in part_warnings(fitted):
                notes.append(
                    f"Class {split.titles[cell]}: " * bool(split.titles[cell])
                    + note
                    + unbounded * bool(fitted.part.unbounded.any())
                )
    return list(dict.fromkeys(notes))


def as_separate_trials(site: Site) -> Site:
    """The site as GenEst would see it: an integrated trial's searches end at each carcass's first find."""
    return replace(
        site, searches=TrialTable(site.searches.histories.until_first_find(), site.searches.labels), integrated=False
    )
