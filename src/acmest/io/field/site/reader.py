"""A site's tables, checked against each other and joined into one record."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from acmest import checks
from acmest.checks import Ints
from acmest.errors import InputError, listing, raise_problems
from acmest.io.field.area.distances import plots_of_units, read_distances
from acmest.io.field.area.plots import ground_column, plot_unit_column, read_plots
from acmest.io.field.area.shares import Area, for_each_unit, is_for_every_unit, read_area, unit_column
from acmest.io.field.columns import sizes as classes
from acmest.io.field.columns.choices import choose, covariates_asked_for, lacks_role
from acmest.io.field.columns.identities import numbers_among
from acmest.io.field.columns.table_options import apply_to_tables, checked_columns, chosen_columns, idle_options
from acmest.io.field.season.arrivals import with_arrivals_read
from acmest.io.field.season.clearing import first_search_warning
from acmest.io.field.season.finds import Found, counted_finds, question_finds
from acmest.io.field.season.schedule import ScheduleTable, read_schedule
from acmest.io.field.season.treatments import TREATMENTS, read_treatments
from acmest.io.field.site.plot_roles import PLOT_ROLES
from acmest.io.field.site.source import Source
from acmest.io.field.site.table_roles import TABLES, Assignment, assign_roles
from acmest.io.field.trials.reader import published_tables, read_trials
from acmest.io.tables.named import unused_table
from acmest.io.tables.table import Table
from acmest.records.covariates import Covariates, Owner
from acmest.records.distances import Distances
from acmest.records.labels import Labels, heading_key, level_key
from acmest.records.provenance import LeftOut, Provenance
from acmest.records.season import Finds, Schedule
from acmest.records.settings import Settings
from acmest.records.site import Site
from acmest.records.treatments import NightTable
from acmest.records.trials import Trials

_OF_SITE = ("carcasses", "schedule", "area")
_OF_TRIALS = ("trial", "efficiency", "persistence")


def _covariates(read: ScheduleTable, unit: str, of_units: Labels | None, finds: Labels) -> Covariates:
    """The units' names are a column too, under the user's heading and as "unit"."""
    names = dict.fromkeys([unit, "unit"], np.array(read.schedule.units, dtype=object))
    of_schedule = read.labels["schedule", Owner.UNIT]
    labels = read.labels | {("schedule", Owner.UNIT): replace(of_schedule, columns=names | of_schedule.columns)}
    labels["carcasses", Owner.FIND] = finds
    return Covariates(labels | ({("area", Owner.UNIT): of_units} if of_units else {}))


def _canonical_order(found: Table, finds: Finds, labels: Labels, species: str | None) -> Ints:
    """It does not depend on that of the rows, nor, as far as species go, on extra columns."""
    described = [*checks.as_list(species), *sorted(labels.columns, key=level_key)]
    keys = list(zip(finds.units, finds.days, finds.sizes, *map(found.keys, described), strict=True))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def _class_numbers(found: Table, heading: str | None, sizes: tuple[str, ...]) -> Ints:
    """-1 for a find of no known class."""
    if heading is None:
        return np.zeros(len(found), dtype=np.int64)
    known = {level_key(level): number for number, level in enumerate(sizes)}
    return np.array([known.get(key, -1) for key in found.keys(heading)], dtype=np.int64)


def _cleared(counted: Found, heading: str | None, sizes: tuple[str, ...]) -> Finds:
    assert counted.cleared is not None
    table, units, days = counted.cleared[:3]
    numbers = _class_numbers(table, heading, sizes)
    return Finds(units, days, numbers, np.arange(len(table))).take(np.flatnonzero(numbers >= 0))


class SiteReader:
    """A fault in one table does not hide those of another. The settings' tables are files, frames or names."""

    def __init__(self, source: Source, given: Settings) -> None:
        settings = source.settings.overridden_by(given)
        self.source = source
        self.settings = replace(settings, columns=checked_columns(settings.columns))
        self.assignment = Assignment()
        self.tables = self.assignment.tables
        self.notes: list[str] = []
        self.left_out: list[LeftOut] = []
        self.faults: list[str] = []

    @property
    def provenance(self) -> Provenance:
        """As far as reading has got."""
        of_joining = Provenance(warnings=tuple(self.notes), left_out=tuple(self.left_out))
        return (
            sum(
                (table.provenance for table in self.tables.values()),
                self.source.provenance + self.assignment.provenance,
            )
            + of_joining
        )

    def _raise_faults(self) -> None:
        faults = list(dict.fromkeys([*(p for table in self.tables.values() for p in table.problems), *self.faults]))
        raise_problems(faults and faults + self.assignment.hints)

    @contextlib.contextmanager
    def _going_on(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += error.problems

    def _shared_with(self, roles: tuple[str, ...]) -> set[str]:
        """A heading that both a trial and the site have is a covariate, and so is one that the settings name."""
        shared = {
            heading_key(heading) for role in roles if role in self.tables for heading in self.tables[role].columns
        }
        return shared | covariates_asked_for(self.settings)

    def _season(self) -> tuple[ScheduleTable, Found, str | None, str | None]:
        """With the unit columns of the finds and of the area table."""
        found = self.tables["carcasses"]
        area = self.tables.get("area")
        dated = self.tables["schedule"]
        unit = choose(found, "unit", unit_column(found, dated), required=False)
        known = found.distinct(unit) if unit else set()
        area_unit = None
        read = None
        lists_units = False
        if area is not None:
            area_unit = choose(area, "unit", unit_column(area, dated))
            lists_units = not is_for_every_unit(area, area_unit, dated)
            area.log.chosen.clear()
            if lists_units:
                known |= area.distinct(area_unit)
        with self._going_on():
            read = read_schedule(dated, self.settings, known - {""}, lists_units)
        if read and area is not None and area_unit and not lists_units:
            self.tables["area"] = for_each_unit(area, area_unit, read.schedule.units)
        if read and unit is None and len(read.schedule.units) > 1 and len(found):
            raise InputError(lacks_role(found, "unit"))
        species = choose(found, "species", required=False)
        found.log.used.discard(species or "")  # it is a label, until species are selected
        counted = counted_finds(found, unit, species, self.settings, read.schedule if read else None)
        if read is None:
            raise InputError("", self.faults)
        return read, counted, unit, area_unit

    def _classes(self, found: Table, trials: Trials) -> tuple[Trials, str | None]:
        size = classes.size_column(found, self.tables.get("area"), trials)
        if found.given.get("size", True):
            trials = classes.under_one_heading(
                size, found.distinct(size) - {""} if size else set(), trials, self.tables
            )
        if trials.size_column is None and "size" not in found.given:
            classes.warn_of_pooled_classes(found, trials, covariates_asked_for(self.settings))
        return replace(trials, sizes=tuple(classes.size_classes(found, trials, self.notes, self.faults))), size

    def _classes_with_shares(self, area: Area | None, sizes: tuple[str, ...], found: Table, numbers: Ints) -> list[int]:
        if area is None:
            self.notes.append("There is no area table, so every carcass is taken to fall on searched ground.")
            return list(range(len(sizes)))
        lacking = np.flatnonzero(np.isnan(area.shares).all(axis=0)).tolist()
        for number in lacking:
            fault = f"{sizes[number]!r} has no column in {area.source}. Add one, spelled alike."
            found.complain(np.flatnonzero(numbers == number), found.log.heading_of("size") or "Size", fault)
            self.notes.append(
                f"The trials' class {sizes[number]!r} has no column in {area.source} and no finds, so it is not "
                "estimated."
            )
            self.left_out.append(LeftOut("the trials", "all of the class", sizes[number], "no area share"))
        return [number for number in range(len(sizes)) if number not in lacking]

    def _distances(
        self, area: Area | None, counted: Found, classes: Ints, sizes: tuple[str, ...], schedule: Schedule
    ) -> Distances | None:
        """Shares that are given come first."""
        if (table := self.tables.get("plots")) is None:
            return None
        if area is not None:
            if "plots" in (self.settings.tables or {}):
                raise InputError(f"{area.source} gives area shares, and {table.name} is to fit them. Drop one.")
            for role in self.tables.keys() & PLOT_ROLES:
                unused = unused_table(self.tables.pop(role), f"{area.source} gives the area shares")
                self.assignment.provenance += Provenance(unused=(unused,))
                del self.assignment.names[role]
            return None
        plots = read_plots(table, self.tables.get("turbine_points"), self.settings)
        plots = plots_of_units(plots, table, plot_unit_column(table), schedule.units, schedule.source)
        ground = ground_column(table)
        return read_distances(counted.table, plots, ground, (counted.units, classes), sizes, self.settings)

    def _unit_labels(self, area: Area | None, schedule: Schedule) -> Labels | None:
        """Where the shares are fitted, a table with one row for each unit may still label the units."""
        if area is not None or "plots" not in self.tables:
            return area.labels if area else None
        table = self.tables.get("area") or self.tables["plots"]
        if not (unit := plot_unit_column(table)):
            return None
        units = numbers_among(table, unit, schedule.units, schedule.source)
        rows = np.flatnonzero(units >= 0)
        if sorted(units[rows].tolist()) != list(range(len(schedule.units))):
            return None
        return table.labels([unit]).take(rows[np.argsort(units[rows])])

    def _set_aside(self, rows: Ints, *headings: str | None) -> Labels | None:
        table = self.tables["carcasses"]
        aside = table.take(np.searchsorted(table.rows, rows))
        return aside.labels(aside.columns.keys() - set(headings)) if rows.size else None

    @property
    def _of_treatments(self) -> dict[str, Table]:
        return {} if self.assignment.treatments is None else {TREATMENTS: self.assignment.treatments}

    @property
    def every_table(self) -> dict[str, Table]:
        """By role, as far as reading has got."""
        arrivals = {"arrivals": self.assignment.arrivals} if self.assignment.arrivals else {}
        return self.tables | arrivals | self._of_treatments

    def _treatments(self, schedule: Schedule) -> NightTable | None:
        """Its faults stop the reading only if the user named the table, or a control."""
        if (table := self.assignment.treatments) is None:
            return None
        nights = read_treatments(table, schedule, self.settings)
        if TREATMENTS in (self.settings.tables or {}) or self.settings.control is not None:
            raise_problems(nights.problems)
        elif nights.problems:
            self.notes.append(f"Treatments cannot be compared until this is mended: {nights.problems[0]}")
        unused = unused_table(table, "it serves only to compare treatments")
        self.assignment.provenance += Provenance(inputs=table.inputs, unused=(unused,))
        return nights

    def _join(self, trials: Trials) -> Site:
        read, counted, unit, area_unit = self._season()
        found = counted.table
        schedule = read.schedule
        covariates = self._shared_with(_OF_TRIALS)
        trials, size = self._classes(found, trials)
        numbers = _class_numbers(found, size, trials.sizes)
        holder = (found, counted.units, numbers)
        shares = None if "plots" in self.tables else self.tables.get("area")
        area = read_area(shares, area_unit, trials.sizes, size, read, holder, covariates)
        distances = self._distances(area, counted, numbers, trials.sizes, schedule)
        kept = (
            list(range(len(trials.sizes)))
            if distances
            else self._classes_with_shares(area, trials.sizes, found, numbers)
        )
        question_finds(counted, covariates)
        read.question(covariates, counted.units, counted.days)
        self._raise_faults()

        if not {"unit", "first"} & set(map(str, checks.as_list(self.settings.clearing))):
            self.notes += first_search_warning(schedule, read.searched, counted.units, counted.days)
        treatments = self._treatments(schedule)
        self.notes += idle_options(self.tables | self._of_treatments, self.settings, self.assignment.arrivals)
        finds = Finds(counted.units, counted.days, np.searchsorted(kept, numbers), np.arange(len(found)))
        labels = found.labels([unit])
        species = found.log.heading_of("species")
        order = _canonical_order(found, finds, labels, species)
        sizes = tuple(trials.sizes[number] for number in kept)
        site = Site(
            name=self.source.name,
            schedule=schedule,
            finds=replace(finds.take(order), items=finds.items),
            covariates=_covariates(
                read, unit or area_unit or "Unit", self._unit_labels(area, schedule), labels.take(order)
            ),
            trials=replace(trials, sizes=sizes),
            area=np.ones((len(schedule.units), len(kept))) if area is None else area.shares[:, kept],
            area_draws=None if area is None or area.draws is None else area.draws[:, kept],
            distances=distances and replace(distances, items=np.argsort(order)[distances.items]),
            set_aside=self._set_aside(counted.set_aside, species, trials.size_column),
            cleared=_cleared(counted, size, sizes),
            treatments=treatments,
            species_column=species,
            settings=self.settings,
            decided=Settings(tables=self.assignment.names, columns=chosen_columns(self.tables | self._of_treatments)),
            provenance=self.provenance,
        )
        return replace(site, settings=with_arrivals_read(self.settings, site, self.assignment.arrivals))

    def read(self) -> Site:
        if unknown := sorted((self.settings.tables or {}).keys() - set(TABLES)):
            raise InputError(f"There is no {unknown[0]!r} table. The tables are: {listing(TABLES)}.")
        with self._going_on():
            assign_roles(self.source, self.settings, published_tables(self.settings), self.assignment)
        self.notes += apply_to_tables(self.every_table, self.settings)
        sound = {role: table for role, table in self.tables.items() if len(table)}
        trials = read_trials(sound, self.settings, self._shared_with(_OF_SITE))
        if not self.faults:
            with self._going_on():
                return self._join(trials)
        self._raise_faults()
        raise AssertionError("a step that fails notes its fault")
