"""Strata: the finds that share a model at every place, which is a size class and any levels of the find itself."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acmest.checks import Ints
from acmest.display import plural
from acmest.errors import listing, raise_problems
from acmest.fitting.formulas.formula import Row, Variable
from acmest.fitting.likelihood.part import distinct
from acmest.fitting.models.base import PartModel
from acmest.records.covariates import FOR_FITS, Column, Owner
from acmest.records.labels import Labels, Texts, level_key
from acmest.records.season import Finds
from acmest.records.site import Site
from acmest.site.timeline import Timeline

Pair = tuple[PartModel, PartModel]


@dataclass(frozen=True, eq=False)
class Stratum:
    size: int
    finds: Ints
    title: str  # its levels of the finds' columns
    models: Pair
    rows: tuple[list[Row], ...]  # for each model, its covariates at each level of the timeline


def _in_use(site: Site, column: Column) -> Ints:
    """The clearing search ends no interval, so its levels need no fit."""
    if column.owner is Owner.FIND:
        return site.finds.items
    return column.of_visits(site.schedule)[site.schedule.visit_lengths > 0]


def needed_values(site: Site, name: str) -> Texts | None:
    return next((column.cells[_in_use(site, column)] for column in site.covariates.named(name)), None)


class Stratifier:
    """Joins the fits' variables to the site's columns."""

    def __init__(self, site: Site, finds: Finds, fits: Mapping[int, Pair], lead: bool = False) -> None:
        self.site = site
        self.finds = finds
        self.fits = fits
        self.guesses: list[str] = []
        self.warnings: list[str] = []
        self.columns: dict[Variable, Column] = {}
        for variable in sorted({v for pair in fits.values() for model in pair for v in model.variables}):
            meaning = site.covariates.meaning(variable.name, FOR_FITS, site.schedule, finds)
            if meaning and variable.heading != site.trials.size_column:
                self.columns[variable] = meaning.column
                self.guesses += meaning.guesses
                self.warnings += meaning.warnings
        self.of_place = [variable for variable, column in self.columns.items() if column.owner is not Owner.FIND]
        self.visit_levels = None
        self.places = list[Row]([()])
        self.searched = np.flatnonzero(site.schedule.visit_lengths > 0) if self.of_place else np.arange(0)
        if self.of_place:
            values = [self._values(v, _in_use(site, self.columns[v])) for v in self.of_place]
            rows = list(zip(*values, strict=True))
            examples, levels = distinct(rows)
            self.visit_levels = np.zeros_like(site.schedule.visit_days)
            self.places = [rows[i] for i in examples]
            self.visit_levels[self.searched] = levels
        self.timeline = Timeline(site.schedule, self.visit_levels, lead)

    def _values(self, variable: Variable, items: Ints) -> Sequence[str | float]:
        column = self.columns[variable]
        used = Labels(column.labels.source, column.labels.rows[items], {column.heading: column.cells[items]})
        return variable.values(used, column.heading)

    def _stratum(self, size: int, members: Ints, of_carcass: dict[Variable, str | float]) -> Stratum:
        size_key = level_key(self.site.sizes[size])
        models = self.fits[size]
        everywhere = [of_carcass | dict(zip(self.of_place, place, strict=True)) for place in self.places]
        rows = tuple([tuple(at.get(v, size_key) for v in model.variables) for at in everywhere] for model in models)
        title = ", ".join(
            f"{v.heading} {value:g}" if v.continuous else f"{v.heading} {value}" for v, value in of_carcass.items()
        )
        return Stratum(size, members, title, models, rows)

    def _blamed(self, stratum: Stratum, level: int, variable: Variable, text: str) -> str:
        column = self.columns[variable]
        if column.owner is Owner.FIND:
            return column.labels.problem(text, self.finds.items[stratum.finds], column.heading)
        assert self.visit_levels is not None
        visits = self.searched[self.visit_levels[self.searched] == level]
        return column.labels.problem(text, column.of_visits(self.site.schedule)[visits], column.heading)

    def _faults(self, stratum: Stratum) -> Iterator[str]:
        for model, rows in zip(stratum.models, stratum.rows, strict=True):
            for level in np.flatnonzero(~model.covers(rows)).tolist():
                assert model.sample is not None
                named = [(i, v) for i, v in enumerate(model.variables) if v in self.columns and not v.continuous]
                untried = [(i, v) for i, v in named if all(cell.row[i] != rows[level][i] for cell in model.cells)]
                culprits = untried or named or [(i, v) for i, v in enumerate(model.variables) if v in self.columns]
                wanted = listing(repr(rows[level][i]) for i, _ in culprits) or "that class"
                of_class = f"of class {self.site.sizes[stratum.size]} " if self.site.sizes[stratum.size] else ""
                present = listing(" and ".join(cell.levels.values()) for cell in model.cells)
                text = (
                    f"{model.sample.table.labels.source} has no carcass {of_class}with {wanted}. "
                    f"It has: {present}. Spell the level alike, or use a formula that does not need it."
                )
                yield self._blamed(stratum, level, culprits[0][1], text) if culprits else f"{self.site.name}: {text}"

    def _tried(self, size: int, variable: Variable) -> list[str | float]:
        """The trials' levels, or the two ends of their range."""
        samples = [model.sample for model in self.fits[size] if model.sample and variable in model.variables]
        values = sorted({row[0] for sample in samples for row in sample.rows([variable])})
        return [values[0], values[-1]] if variable.continuous else values

    def _class_strata(self, size: int, problems: list[str]) -> list[Stratum]:
        members = np.flatnonzero(self.finds.sizes == size)
        used = {variable for model in self.fits[size] for variable in model.variables}
        of_carcass = [variable for variable in self.columns if variable in used and variable not in self.of_place]
        groups: dict[Row, list[int]] = {
            row: [] for row in itertools.product(*(self._tried(size, v) for v in of_carcass))
        }
        values = [self._values(variable, self.finds.items[members]) for variable in of_carcass if members.size]
        for item, *row in zip(members.tolist(), *values, strict=True):
            groups.setdefault(tuple(row), []).append(item)
        strata = []
        of_empty: list[str] = []
        for levels, items in sorted(groups.items()):
            stratum = self._stratum(size, np.array(items, dtype=np.int64), dict(zip(of_carcass, levels, strict=True)))
            faults = list(self._faults(stratum))
            (problems if items else of_empty).extend(faults)
            if not faults:
                strata.append(stratum)
        if not strata and not members.size:
            problems += of_empty
        return strata

    def _warn_of_range(self, size: int) -> None:
        for model in self.fits[size]:
            for variable in (each for each in model.variables if each.continuous):
                assert model.sample is not None
                column = self.columns[variable]
                tried = np.ravel(model.sample.rows([variable]))
                what = "find" if column.owner is Owner.FIND else "visit"
                items = self.finds.items[self.finds.sizes == size] if what == "find" else _in_use(self.site, column)
                values = np.array(self._values(variable, items), dtype=float)
                if outside := int(np.count_nonzero((values < tried.min()) | (values > tried.max()))):
                    self.warnings.append(
                        f"{column.labels.source}, column {column.heading}: for {plural(outside, what)} it lies outside "
                        f"the range of the {model.role} trial ({tried.min():g} to {tried.max():g}), reaching from "
                        f"{values.min():g} to {values.max():g}. Detection there is extrapolated."
                    )

    def strata(self) -> list[Stratum]:
        """Each class has a stratum for each level of its finds, and for each other level that its trials cover."""
        problems: list[str] = []
        strata = [stratum for size in self.fits for stratum in self._class_strata(size, problems)]
        raise_problems(list(dict.fromkeys(problems)))
        for size in self.fits:
            self._warn_of_range(size)
        return strata
