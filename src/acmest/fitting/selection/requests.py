"""From a user's settings to the model asked for, of each part and size class."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing, option
from acmest.fitting.formulas.formula import Terms, Variable, parse, text_of, variable_in, variables_of
from acmest.fitting.likelihood.mixed import NAME, asked_for
from acmest.fitting.models import published
from acmest.fitting.models.base import PartModel, Sample, kernel_slots, slot_names, slot_sides
from acmest.fitting.results.fit import candidates, checked_fixed
from acmest.fitting.selection.choice import Request
from acmest.fitting.uncertainty.priors import COEFFICIENT, Prior, checked_priors
from acmest.model.families import SearchDecay
from acmest.records.labels import Labels, Texts, heading_key, keys_of, level_key
from acmest.records.published import RATES
from acmest.records.settings import OTHERS, SIDES, Settings, for_class, formula_head, formula_texts
from acmest.records.trials import Trials, TrialTable

_MOST_SPLITS = 4
_FEW_NUMBERS = 5
# A separate trial takes a carcass away once it is found, so lost carcasses cannot be told from fading sight.
_OF_SEPARATE = {"bleed_through": 1.0}


def _right_sides(formulas: Any) -> dict[str, dict[str, str]]:
    """By left side, then by class."""
    sides: dict[str, dict[str, str]] = {}
    for text in formula_texts(formulas):
        size, side, right = formula_head(text)
        if side not in (known := [side for own in SIDES.values() for side in own]):
            raise InputError(f"The left side of {text!r} must be one of {listing(known)}.")
        if sides.setdefault(side, {}).setdefault(size, right) != right:
            raise InputError(f"There are two formulas for {side}. Keep one, with + between its terms.")
    return sides


class ClassRequests:
    """`needed` gives a column's values in the site that the fits are for, or None if it has no such column."""

    def __init__(self, trials: Trials, settings: Settings, needed: Callable[[str], Texts | None] | None = None) -> None:
        checks.instance_of("fixed", settings.fixed or {}, Mapping, 'a mapping such as {"k": 0.67}')
        self.trials = trials
        self.settings = settings
        self.needed = needed
        self.guesses: list[str] = []
        self._right_sides = _right_sides(settings.formulas)
        self._made: dict[Any, Request | PartModel] = {}
        self._used: dict[tuple[str, str], Request | PartModel] = {}
        self._notes: list[str] = []
        self.bayes = checks.one_of("inference", settings.inference or "bootstrap", ("bootstrap", "bayes")) == "bayes"
        checks.instance_of("priors", settings.priors or {}, Mapping, 'a mapping such as {"k": "beta(7, 3)"}')
        if settings.priors and not self.bayes:
            self._notes.append(f"{option('priors')} has no effect without {option('inference', 'bayes')}.")
        for role, sides in SIDES.items():
            asked = [*(self._right_sides.keys() & sides), *checks.as_list(getattr(settings, f"{role}_by"))]
            if asked and not trials.table(role):
                raise InputError(f"There is no trial of {role}, so it cannot have a formula or a split. Add the trial.")

    def _own(self, name: str, value: Any, size: str) -> Any:
        return for_class(name, value, size, () if self.settings.pool_sizes else self.trials.sizes)

    def _allowed(self, role: str) -> list[Any]:
        if not self.trials.table(role):
            return [published.family_of(role, self.trials.published)]
        return candidates(role, "best") if self.trials.integrated or role == "persistence" else [SearchDecay]

    def _families(self, role: str, size: str) -> tuple[list[Any], bool]:
        """Those to try, and whether "best" was asked for."""
        choice = self._own(role, getattr(self.settings, role), size)
        allowed = self._allowed(role)
        default = allowed[0] if len(allowed) == 1 else "weibull" if role == "persistence" else "age_decay"
        asked = candidates(role, default if choice is None else choice)
        if not (families := [family for family in asked if family in allowed]):
            cause = "A separate efficiency trial has no carcass ages" if self.trials.table(role) else "A rate is quoted"
            raise InputError(f"{cause}, so {role} can only be {allowed[0].name}, not {choice!r}.")
        return families, len(asked) > 1

    def _fixed(self, size: str) -> dict[str, float]:
        if not self.settings.fixed:
            return {} if self.trials.integrated else _OF_SEPARATE
        own = {name: self._own(name, value, size) for name, value in (self.settings.fixed or {}).items()}
        families = [family for role in self.trials.roles for family in self._families(role, size)[0]]
        default = {} if self.trials.integrated else _OF_SEPARATE
        return default | checked_fixed({name: value for name, value in own.items() if value is not None}, families)

    def _heterogeneity(self, size: str) -> bool | str:
        """A separate trial stops at a carcass's first find, so there k already stands for it."""
        fixed = self._fixed(size)
        asked = asked_for(self._own(NAME, self.settings.heterogeneity, size), fixed)
        if self.trials.integrated:
            families = self._families("proficiency", size)[0]
            is_given = all(name in fixed for family in families for name in slot_names(family))
            return (not is_given and "auto") if asked is None else asked
        if asked is True and not (self.trials.searches and fixed.keys() & {"k", NAME}):
            raise InputError(
                "Heterogeneity needs an integrated trial, or an efficiency trial with k or itself fixed: once a found "
                "carcass is taken away, the two look alike. Leave it out, or fix one of them."
            )
        return asked is True

    def _is_size(self, name: str) -> bool:
        return bool(self.trials.size_column) and heading_key(name) in (
            heading_key(str(self.trials.size_column)),
            "size",
        )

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

    def sample(self, role: str, size: str, table: TrialTable[Any]) -> Sample:
        """The class as far as this trial knows it."""
        column = str(self.trials.size_column)
        if self.settings.pool_sizes or column not in table.labels.columns:
            size = ""
        tables = (
            [each for each in (self.trials.removals, self.trials.searches) if each]
            if self.trials.integrated
            else [table]
        )
        if not size:
            return Sample(role, size, table, tuple(each.histories for each in tables))
        members = np.flatnonzero(np.array(keys_of(table.labels.columns[column]), dtype=object) == level_key(size))
        return Sample(role, size, table.take(members), tuple(each.histories.take(members) for each in tables))

    def _check_formulas(self, role: str, formulas: dict[str, Terms], families: Sequence[Any], fixed: Any) -> None:
        governed = [pair for family in families for pair in zip(slot_sides(family), slot_names(family), strict=True)]
        for side, terms in formulas.items():
            names = [name for own, name in governed if own == side]
            if terms and not names:
                other = {"s": "weibull", "a": "age_decay"}.get(side, "search_decay")
                remedy = f"choose {option(role, other)}" if self.trials.integrated or side == "s" else "write p for a"
                raise InputError(f"{families[0].name} {role} has no {side}. Drop that formula, or {remedy}.")
            if terms and all(name in fixed for name in names):
                raise InputError(f"{names[0]} is fixed, so the formula for {side} would do nothing. Drop one of them.")

    def _request(self, role: str, size: str, table: TrialTable[Any]) -> Request | PartModel:
        families, best = self._families(role, size)
        fixed = self._fixed(size)
        texts = {side: self._own(f"a formula for {side}", self._right_sides.get(side), size) for side in SIDES[role]}
        lookup = partial(self._variable, table.labels)
        formulas = {side: parse(text, lookup) for side, text in texts.items() if text is not None}
        names = list(map(str, checks.as_list(self._own(f"{role}_by", getattr(self.settings, f"{role}_by"), size))))
        if any("+" in name and not table.labels.heading(name) for name in names):
            side = slot_sides(families[0])[0]
            if side in formulas:
                raise InputError(f"There are two formulas for {side}. Keep one, with + between its terms.")
            formulas[side] = parse(" + ".join(names), lookup)
            names = []
            self.guesses.append(f"A sum of columns is read as the formula {side} ~ {text_of(formulas[side])}.")
        self._check_formulas(role, formulas, families, fixed)
        by = tuple(dict.fromkeys(self._split_variable(table.labels, name) for name in names if not self._is_size(name)))
        if len(by) > _MOST_SPLITS:
            raise InputError(f"Split {role} by at most {_MOST_SPLITS} columns, not {len(by)}.")
        free = [(s, n) for family in families for s, n in zip(slot_sides(family), slot_names(family), strict=True)]
        if by and formulas and all(side in formulas or name in fixed for side, name in free):
            self._notes.append(f"{option(f'{role}_by')} does nothing where every parameter has a formula, or is fixed.")
        across = any(self._is_size(variable.heading) for variable in variables_of(*formulas.values()))
        sample = self.sample(role, "" if across else size, table)
        own_names = {name for _, name in free} | ({NAME} if role == "proficiency" else set())
        fixed = {name: value for name, value in fixed.items() if name in own_names}
        mixed = role == "proficiency" and self._heterogeneity(size)
        asked = tuple(families), best, tuple(formulas.items()), by, mixed
        key = (role, sample.size, *asked, tuple(fixed.items()), tuple(self._priors(role, size).items()))
        if key not in self._made and not sample.size and any(made[:2] == key[:2] for made in self._made):
            sample = replace(sample, size=size)  # a second model of the same carcasses needs a title of its own
        return self._made.setdefault(key, Request(sample, families, best, formulas, by, fixed, mixed))

    def _published(self, role: str, size: str) -> Request | PartModel:
        self._families(role, size)
        self._heterogeneity(size)
        given = {name: value for name, value in self.trials.published.items() if name in RATES[role]}
        own = {name: for_class(name, value, size, self.trials.sizes) for name, value in given.items()}
        rates = {name: rate for name, rate in own.items() if rate is not None}
        fixed = self._fixed(size)
        differing = [*given.values(), *(self.settings.fixed or {}).values()]
        title = size if any(isinstance(value, Mapping) and set(value) != {OTHERS} for value in differing) else ""
        return self._made.setdefault((role, title), published.PublishedModel(role, title, rates, fixed))

    def asked(self, role: str, size: str) -> Request | PartModel:
        if (role, size) not in self._used:
            table = self.trials.table(role)
            self._used[role, size] = self._request(role, size, table) if table else self._published(role, size)
        return self._used[role, size]

    def _priors(self, role: str, size: str) -> dict[str, Prior]:
        if not self.settings.priors:
            return {}
        own = checked_priors(
            {name: self._own(name, value, size) for name, value in (self.settings.priors or {}).items()}
        )
        names = {
            COEFFICIENT,
            *(name for family in self._allowed(role) for name in kernel_slots(family, role == "proficiency")),
        }
        return {name: prior for name, prior in own.items() if name in names and self.bayes}
