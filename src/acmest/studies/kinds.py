"""The kinds of carcass in a scenario: one for each size class and level of its covariates."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from acmest import checks, limits
from acmest.errors import InputError, listing
from acmest.io.stored.saved_fit import family_from_plain
from acmest.model.families import Family, Model, require_single

SIZE = "Size"
GROUND = "Ground"
GRAVEL = "gravel"
FIELD = "field"
_OF_SIZE = ("share", "persistence", "proficiency", "bleed_through", "heterogeneity", "area_share", "mean_distance")
_OF_LEVEL = ("share", "odds", "lifetime")
_RESERVED = ("size", "id", "unit", "date", "time", "species", "event", "found")
_MOST_KINDS = 200

Levels = Mapping[str, Mapping[str, Any]]  # the traits of each level, as a study file gives them


class Kind(NamedTuple):
    labels: dict[str, str]
    share: float  # of the deaths
    model: Model
    area_share: float
    mean_distance: float
    odds: float = 1.0  # its factor on the odds of being seen
    lifetime: float = 1.0  # and on the time until removal


def _checked_levels(name: str, levels: Levels, keys: tuple[str, ...]) -> Levels:
    checks.instance_of(name, levels, Mapping, f"a mapping from each level to any of {listing(keys)}")
    checked: dict[str, dict[str, object]] = {}
    for level, traits in levels.items():
        checks.instance_of(f"{level} in {name}", traits, Mapping, f"a mapping with any of {listing(keys)}")
        checked[str(level)] = {}
        for key, value in traits.items():
            if checks.one_of(f"A key of {level} in {name}", key, keys) in ("persistence", "proficiency"):
                value = value if isinstance(value, Family) else family_from_plain(key, value)
            else:
                most = 1 if key == "area_share" else math.inf
                may_be_zero = key in ("bleed_through", "heterogeneity")
                value = checks.number_in(f"{key} of {level}", value, 0, most, above=not may_be_zero)
            checked[str(level)][key] = value
    return checked


def checked_sizes(sizes: Levels | None) -> Levels | None:
    return _checked_levels("sizes", sizes, _OF_SIZE) if sizes else None


def checked_covariates(covariates: Mapping[str, Levels] | None) -> dict[str, Levels] | None:
    checks.instance_of("covariates", covariates or {}, Mapping, "a mapping from each column to its levels")
    for name, levels in (covariates or {}).items():
        if str(name).lower() in _RESERVED or not levels:
            raise InputError(f"The covariate {name!r} needs levels, and a name other than {listing(_RESERVED)}.")
    return {
        str(name): _checked_levels(name, of_column, _OF_LEVEL) for name, of_column in (covariates or {}).items()
    } or None


def kinds_of(
    model: Model, area_share: float, mean_distance: float, sizes: Levels | None, covariates: Mapping[str, Levels] | None
) -> list[Kind]:
    """Shares and factors multiply."""
    columns = {SIZE: sizes or {"": {}}, **(covariates or {})}
    kinds = []
    limits.require_within(math.prod(map(len, columns.values())), _MOST_KINDS, "Kinds of carcass", "Use fewer levels.")
    for chosen in itertools.product(*(levels.items() for levels in columns.values())):
        labels = dict(zip(columns, (level for level, _ in chosen), strict=True))
        size = chosen[0][1]
        model_of_size = Model(**{name: size.get(name, value) for name, value in vars(model).items()})
        require_single(model_of_size, "A scenario")
        share, odds, lifetime = (math.prod(traits.get(key, 1.0) for _, traits in chosen) for key in _OF_LEVEL)
        named = {name: level for name, level in labels.items() if level}
        ground = size.get("area_share", area_share), size.get("mean_distance", mean_distance)
        kinds.append(Kind(named, share, model_of_size, *ground, odds, lifetime))
    return [kind._replace(share=kind.share / sum(each.share for each in kinds)) for kind in kinds]
