"""From a user's settings to the model asked for, of each part and size class."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing, option
from acmest.fitting.formulas.formula import Terms, Variable, parse, text_of, variable_in, variables_of
from acmest.fitting.likelihood.mixed import HETEROGENEITY, heterogeneity_asked
from acmest.fitting.models.published import PublishedModel, family_of
from acmest.fitting.models.sample import Sample
from acmest.fitting.models.spec import kernel_slots, slot_names, slot_sides
from acmest.fitting.selection.choice import Request
from acmest.fitting.selection.options import candidates, checked_fixed
from acmest.fitting.uncertainty.priors import COEFFICIENT, Prior, checked_priors
from acmest.model.families import Family, SearchDecay
from acmest.records.histories import Histories
from acmest.records.labels import Labels, Texts, heading_key, keys_of, level_key
from acmest.records.published import RATES
from acmest.records.settings import (
    OTHERS,
    SIDES,
    ByClass,
    Names,
    Settings,
    Value,
    for_class,
    formula_head,
    formula_texts,
)
from acmest.records.trials import Trials, TrialTable

_MOST_SPLITS = 4
_FEW_NUMBERS = 5
_ALL_SIDES = [side for sides in SIDES.values() for side in sides]
_USUAL_FAMILY = {"persistence": "weibull", "proficiency": "age_decay"}
# A separate trial takes a carcass away once it is found, so lost carcasses cannot be told from fading sight.
_OF_SEPARATE = {"bleed_through": 1.0}


def _right_sides(formulas: ByClass[Names] | None) -> dict[str, dict[str, str]]:
    """By left side, then by class."""
    sides: dict[str, dict[str, str]] = {}
    for text in formula_texts(formulas):
        size, side, right = formula_head(text)
        if side not in _ALL_SIDES:
            raise InputError(f"The left side of {text!r} must be one of {listing(_ALL_SIDES)}.")
        if sides.setdefault(side, {}).setdefault(size, right) != right:
            raise InputError(f"There are two formulas for {side}. Keep one, with + between its terms.")
    return sides


def _slots(families: Sequence[type[Family]]) -> list[tuple[str, str]]:
    """Each left side that the families have, with the parameter that it governs."""
    return [pair for family in families for pair in zip(slot_sides(family), slot_names(family), strict=True)]


class ClassRequests:
    """What the settings ask of each part for each class.

    `needed` gives a column's values in the site that the fits are for, or None if it has no such column.
    """

    def __init__(self, trials: Trials, settings: Settings, needed: Callable[[str], Texts | None] | None = None) -> None:
        checks.instance_of("fixed", settings.fixed or {}, Mapping, 'a mapping such as {"k": 0.67}')
        self.trials = trials
        self.settings = settings
        self.needed = needed
        self.guesses: list[str] = []
        self._right_sides = _right_sides(settings.formulas)
        self._made: dict[tuple[object, ...], Request | PublishedModel] = {}
        self._used: dict[tuple[str, str], Request | PublishedModel] = {}
        self._notes: list[str] = []
        self.bayes = checks.one_of("inference", settings.inference or "bootstrap", ("bootstrap", "bayes")) == "bayes"
        checks.instance_of("priors", settings.priors or {}, Mapping, 'a mapping such as {"k": "beta(7, 3)"}')
        if settings.priors and not self.bayes:
            self._notes.append(f"{option('priors')} has no effect without {option('inference', 'bayes')}.")
        for role, sides in SIDES.items():
            asked = [*(self._right_sides.keys() & sides), *checks.as_list(getattr(settings, f"{role}_by"))]
            if asked and not trials.table(role):
                raise InputError(f"There is no trial of {role}, so it cannot have a formula or a split. Add the trial.")

    def _of_class(self, name: str, value: ByClass[Value] | None, size: str) -> Value | None:
        return for_class(name, value, size, () if self.settings.pool_sizes else self.trials.sizes)

    def _allowed(self, role: str) -> list[type[Family]]:
        if not self.trials.table(role):
            return [family_of(role, self.trials.published)]
        return candidates(role, "best") if self.trials.integrated or role == "persistence" else [SearchDecay]

    def _families(self, role: str, size: str) -> tuple[list[type[Family]], bool]:
        """Those to try, and whether "best" was asked for."""
        choice = self._of_class(role, getattr(self.settings, role), size)
        allowed = self._allowed(role)
        default = allowed[0] if len(allowed) == 1 else _USUAL_FAMILY[role]
        asked = candidates(role, default if choice is None else choice)
        families = [family for family in asked if family in allowed]
        if not families:
            cause = "A separate efficiency trial has no carcass ages" if self.trials.table(role) else "A rate is quoted"
            raise InputError(f"{cause}, so {role} can only be {allowed[0].name}, not {choice!r}.")
        return families, len(asked) > 1

    def _fixed(self, size: str) -> dict[str, float]:
        default = {} if self.trials.integrated else _OF_SEPARATE
        if not self.settings.fixed:
            return default
        given = {name: self._of_class(name, value, size) for name, value in self.settings.fixed.items()}
        families = [family for role in self.trials.roles for family in self._families(role, size)[0]]
        return default | checked_fixed({name: value for name, value in given.items() if value is not None}, families)

    def _heterogeneity(self, size: str) -> bool | str:
        """A separate trial stops at a carcass's first find, so there k already stands for it."""
        fixed = self._fixed(size)
        asked = heterogeneity_asked(self._of_class(HETEROGENEITY, self.settings.heterogeneity, size), fixed)
        if self.trials.integrated:
            families = self._families("proficiency", size)[0]
            is_given = all(name in fixed for family in families for name in slot_names(family))
            return (not is_given and "auto") if asked is None else asked
        if asked is True and not (self.trials.searches and fixed.keys() & {"k", HETEROGENEITY}):
            raise InputError(
                "Heterogeneity needs an integrated trial, or an efficiency trial with k or itself fixed: once a found "
                "carcass is taken away, the two look alike. Leave it out, or fix one of them."
            )
        return asked is True

    def _is_size(self, name: str) -> bool:
        column = self.trials.size_column
        return bool(column and heading_key(name) in (heading_key(column), "size"))

    def _variable(self, labels: Labels, name: str, factor: bool) -> Variable:
        if self._is_size(name):
            return variable_in(labels, str(self.trials.size_column), True)._replace(numeric=False)
        variable = variable_in(labels, name, factor)
        if self.needed and self.needed(variable.name) is None:
            raise InputError(
                f"{name!r} is in {labels.source}, but in no table of carcasses, dates or units that the name allows. "
                "Add it to one, to fit by it."
            )
        return variable

    def _split_variable(self, labels: Labels, name: str) -> Variable:
        """Numbers stay levels, as years or codes are, unless there are many and the site has others."""
        variable = self._variable(labels, name, True)
        tried = set(keys_of(labels.columns[variable.heading]))
        if variable.numeric and len(tried) > _FEW_NUMBERS:
            needed = self.needed(variable.name) if self.needed else None
            if 2 * len(tried) > labels.rows.size if needed is None else not tried >= set(keys_of(needed)):
                self.guesses.append(f"{variable.heading} holds numbers, so it is a continuous term of l, p or a alone.")
                return variable._replace(continuous=True)
        return variable

    def sample(self, role: str, size: str, table: TrialTable[Histories]) -> Sample:
        """The carcasses of a class, as far as this trial knows it."""
        column = str(self.trials.size_column)
        tables = (self.trials.removals, self.trials.searches) if self.trials.integrated else (table,)
        named_by = tuple(each.histories for each in tables if each)
        if not size or self.settings.pool_sizes or column not in table.labels.columns:
            return Sample(role, "", table, named_by, np.arange(len(table.histories)))
        members = np.flatnonzero(np.array(keys_of(table.labels.columns[column]), dtype=object) == level_key(size))
        return Sample(role, size, table.take(members), tuple(each.take(members) for each in named_by), members)

    def _check_formulas(
        self, role: str, formulas: dict[str, Terms], families: Sequence[type[Family]], fixed: Container[str]
    ) -> None:
        for side, terms in formulas.items():
            names = [name for its_side, name in _slots(families) if its_side == side]
            if terms and not names:
                other = {"s": "weibull", "a": "age_decay"}.get(side, "search_decay")
                remedy = f"choose {option(role, other)}" if self.trials.integrated or side == "s" else "write p for a"
                raise InputError(f"{families[0].name} {role} has no {side}. Drop that formula, or {remedy}.")
            if terms and all(name in fixed for name in names):
                raise InputError(f"{names[0]} is fixed, so the formula for {side} would do nothing. Drop one of them.")

    def _terms(self, role: str, size: str, labels: Labels, first_side: str) -> tuple[dict[str, Terms], list[str]]:
        """The formulas by their left sides, and the columns to split by."""
        lookup = partial(self._variable, labels)
        formulas = {}
        for side in SIDES[role]:
            by_class: ByClass[str] = self._right_sides.get(side, {})
            text = self._of_class(f"a formula for {side}", by_class, size)
            if text is not None:
                formulas[side] = parse(text, lookup)
        names = list(map(str, checks.as_list(self._of_class(f"{role}_by", getattr(self.settings, f"{role}_by"), size))))
        if not any("+" in name and not labels.heading(name) for name in names):
            return formulas, names
        if first_side in formulas:
            raise InputError(f"There are two formulas for {first_side}. Keep one, with + between its terms.")
        formulas[first_side] = parse(" + ".join(names), lookup)
        self.guesses.append(f"A sum of columns is read as the formula {first_side} ~ {text_of(formulas[first_side])}.")
        return formulas, []

    def _request(self, role: str, size: str, table: TrialTable[Histories]) -> Request | PublishedModel:
        families, best = self._families(role, size)
        fixed = self._fixed(size)
        formulas, names = self._terms(role, size, table.labels, slot_sides(families[0])[0])
        self._check_formulas(role, formulas, families, fixed)
        by = tuple(dict.fromkeys(self._split_variable(table.labels, name) for name in names if not self._is_size(name)))
        if len(by) > _MOST_SPLITS:
            raise InputError(f"Split {role} by at most {_MOST_SPLITS} columns, not {len(by)}.")
        slots = _slots(families)
        if by and formulas and all(side in formulas or name in fixed for side, name in slots):
            self._notes.append(f"{option(f'{role}_by')} does nothing where every parameter has a formula, or is fixed.")
        spans_classes = any(self._is_size(variable.heading) for variable in variables_of(*formulas.values()))
        sample = self.sample(role, "" if spans_classes else size, table)
        parameters = {name for _, name in slots} | ({HETEROGENEITY} if role == "proficiency" else set())
        fixed = {name: value for name, value in fixed.items() if name in parameters}
        mixed = role == "proficiency" and self._heterogeneity(size)

        # Classes that ask the same of the same carcasses share one request.
        choices = (tuple(each.items()) for each in (formulas, fixed, self._priors(role, size)))
        key = (role, sample.size, tuple(families), best, by, mixed, *choices)
        if key not in self._made and not sample.size and any(made[:2] == key[:2] for made in self._made):
            sample = replace(sample, size=size)  # a second model of the same carcasses needs a title of its own
        return self._made.setdefault(key, Request(sample, families, best, formulas, by, fixed, mixed))

    def _published(self, role: str, size: str) -> Request | PublishedModel:
        self._families(role, size)
        self._heterogeneity(size)
        given = {name: value for name, value in self.trials.published.items() if name in RATES[role]}
        of_class = {name: for_class(name, value, size, self.trials.sizes) for name, value in given.items()}
        rates = {name: rate for name, rate in of_class.items() if rate is not None}
        fixed = self._fixed(size)
        differing = [*given.values(), *(self.settings.fixed or {}).values()]
        title = size if any(isinstance(value, Mapping) and set(value) != {OTHERS} for value in differing) else ""
        return self._made.setdefault((role, title), PublishedModel(role, title, rates, fixed))

    def asked(self, role: str, size: str) -> Request | PublishedModel:
        if (role, size) not in self._used:
            table = self.trials.table(role)
            self._used[role, size] = self._request(role, size, table) if table else self._published(role, size)
        return self._used[role, size]

    def _priors(self, role: str, size: str) -> dict[str, Prior]:
        if not self.settings.priors:
            return {}
        given = checked_priors(
            {name: self._of_class(name, value, size) for name, value in self.settings.priors.items()}
        )
        names = {name for family in self._allowed(role) for name in kernel_slots(family, role == "proficiency")}
        return {name: prior for name, prior in given.items() if name in {COEFFICIENT, *names} and self.bayes}
