"""Every option of reading and estimating a site, in one record. None means that it was not given."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Protocol, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Floats
from acmest.errors import InputError, listing
from acmest.model.families import Family
from acmest.randomness import Seed
from acmest.records.labels import level_key

Value = TypeVar("Value")
ByClass: TypeAlias = Value | Mapping[str, Value]  # the key "*" stands for every class that is not named
Names: TypeAlias = str | Sequence[str]
FamilyChoice: TypeAlias = str | type[Family]
Period: TypeAlias = str | Sequence[str | datetime.date]
Clearing: TypeAlias = str | datetime.date | Sequence[str | datetime.date]
Columns: TypeAlias = Mapping[str, ByClass[Names] | None]  # by role, a heading or several
Selection: TypeAlias = Mapping[str, Names | float | Sequence[float]]  # by heading, the values of some rows
Rate: TypeAlias = float | Sequence[float]  # a value, or (estimate, low, high)


class Distribution(Protocol):
    """Of distances in metres, such as one of SciPy's."""

    def cdf(self, metres: Floats, /) -> ArrayLike: ...


class Parametrised(Protocol):
    """A `Beta` or a `Gamma`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]


PriorChoice: TypeAlias = str | Parametrised
DistanceChoice: TypeAlias = str | Distribution

OTHERS = "*"
EVEN, FITTED = TIMINGS = ("even", "fitted")
SIDES = {"persistence": ("l", "s"), "proficiency": ("p", "k", "a")}
_BY_CLASS = ("persistence", "proficiency", "persistence_by", "proficiency_by", "heterogeneity", "area_family", "borrow")
_FORMULA_HEAD = re.compile(r"(?:([^~]*):)?([^:~]*)~")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The names are those of the arguments of `read_site` and `estimate`, and the keys of a settings file."""

    tables: Mapping[str, object] | None = None
    columns: Columns | None = None
    ignore_columns: Names | None = None
    missing: Names | float | None = None
    keep: Selection | None = None
    drop: Selection | None = None
    check_days: float | Sequence[float] | None = None
    round_days: int | None = None
    clearing: Clearing | None = None
    date_order: str | None = None
    persistence_unit: str | None = None
    tz: str | None = None
    ignore_time: bool | None = None
    blind: bool | None = None
    published: Mapping[str, ByClass[Rate]] | None = None
    published_level: float | None = None
    distance_unit: str | None = None
    plot_unit: str | None = None

    persistence: ByClass[FamilyChoice] | None = None
    proficiency: ByClass[FamilyChoice] | None = None
    formulas: ByClass[Names] | None = None
    persistence_by: ByClass[Names] | None = None
    proficiency_by: ByClass[Names] | None = None
    pool_sizes: bool | None = None
    fixed: Mapping[str, ByClass[float]] | None = None
    heterogeneity: ByClass[bool | str] | None = None
    inference: str | None = None
    priors: Mapping[str, ByClass[PriorChoice]] | None = None
    area_family: ByClass[DistanceChoice] | None = None
    borrow: ByClass[str] | None = None
    equal_turbines: bool | None = None
    fraction_searched: float | None = None
    between_units: bool | None = None
    arrivals: object = None  # one of `TIMINGS`, or a table: as it was given, until it is read into an `ArrivalTable`
    species: Names | None = None
    size: Names | None = None
    turbines: float | None = None
    megawatts: float | None = None
    years: float | None = None
    replicates: int | None = None
    seed: Seed = None

    level: float | None = None
    by: Names | None = None
    period: Period | None = None
    threshold: float | None = None
    per: str | None = None
    treatment: str | None = None
    control: str | None = None
    default_treatment: str | None = None
    pool_effects: bool | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Settings":
        """From a function's arguments, of which some are settings."""
        return cls(**{name: value for name, value in arguments.items() if name in KEYS})

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def overridden_by(self, newer: "Settings") -> "Settings":
        """An option for one class, column or parameter replaces only that one."""
        changes = newer.given()
        if not (changes or self.formulas):
            return self
        for name in changes.keys() & self.given().keys():
            old, new = getattr(self, name), changes[name]
            if name in ("fixed", "published", "priors") and isinstance(new, Mapping):
                changes[name] = {**old, **{key: _by_class(old.get(key), value) for key, value in new.items()}}
            elif name in ("ignore_columns", "missing"):
                changes[name] = list(dict.fromkeys([*checks.as_list(old), *checks.as_list(new)]))
            elif name in ("tables", "columns", "keep", "drop"):
                changes[name] = {**old, **new}
            elif name in _BY_CLASS:
                changes[name] = _by_class(old, new)
        if self.formulas:
            changes["formulas"] = _remaining_formulas(self, newer) + formula_texts(newer.formulas)
        return replace(self, **changes)


KEYS = tuple(field.name for field in fields(Settings))
ESTIMATING = KEYS[KEYS.index("persistence") :]


def _by_class(old: object, new: object) -> object:
    if old is None or not isinstance(new, Mapping) or OTHERS in new:
        return new
    named = {level_key(str(size)) for size in new}
    old = old if isinstance(old, Mapping) else {OTHERS: old}
    return {size: value for size, value in old.items() if level_key(str(size)) not in named} | dict(new)


def formula_texts(formulas: ByClass[Names] | None) -> list[str]:
    """As one list, in which "bat: p ~ Cover" is for one class."""
    if not isinstance(formulas, Mapping):
        return [str(text) for text in checks.as_list(formulas)]
    return [
        str(text) if size == OTHERS else f"{size}: {text}"
        for size, texts in formulas.items()
        for text in checks.as_list(texts)
    ]


def formula_head(text: str) -> tuple[str, str, str]:
    """The class, the left side and the right side."""
    if not (head := _FORMULA_HEAD.match(text)):
        raise InputError(f"The formula {text!r} has no '~'. Write one such as 'p ~ Visibility + Season'.")
    return (head[1] or OTHERS).strip(), head[2].strip(), text[head.end() :]


def _remaining_formulas(old: Settings, newer: Settings) -> list[str]:
    replaced = {(level_key(size), side) for size, side, _ in map(formula_head, formula_texts(newer.formulas))}
    for role, sides in SIDES.items():
        if (by := getattr(newer, f"{role}_by")) is not None:
            sizes = by if isinstance(by, Mapping) else [OTHERS]
            replaced |= {(level_key(str(size)), side) for size in sizes for side in sides}
    heads = {text: formula_head(text) for text in formula_texts(old.formulas)}
    return [text for text, (size, side, _) in heads.items() if not {(level_key(size), side), (OTHERS, side)} & replaced]


def for_class(name: str, value: ByClass[Value] | None, size: str, sizes: Sequence[str]) -> Value | None:
    """An option's value for one class, or None. `sizes` are the classes that may have their own."""
    if not isinstance(value, Mapping):
        return value
    by_key = {level_key(str(level)): each for level, each in value.items()}
    known = {OTHERS, *map(level_key, filter(None, sizes))}
    if strangers := [level for level in value if level_key(str(level)) not in known]:
        raise InputError(
            f"Cannot set {name} for {strangers[0]!r}: it is not a class with its own fit. "
            f"Those are: {listing(filter(None, sizes)) or 'none'}."
        )
    return by_key.get(level_key(size), by_key.get(OTHERS))
