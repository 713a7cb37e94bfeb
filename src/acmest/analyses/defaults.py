"""The commands' defaults. Unlike the library, they repeat their numbers without being given a seed."""

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from acmest.records.settings import Settings
    from acmest.records.site import Site

SEED = 1
LEVEL = 0.9
FIT_REPLICATES = 2000


def level_of(settings: "Settings") -> float:
    from acmest.checks import interval_level

    return interval_level(LEVEL if settings.level is None else settings.level)


def with_fit_defaults(given: "Settings") -> "Settings":
    return type(given)(seed=SEED, replicates=FIT_REPLICATES).overridden_by(given)


def with_site_defaults(site: "Site") -> "Site":
    defaults = type(site.settings)(seed=SEED, level=LEVEL)
    return replace(site, settings=defaults.overridden_by(site.settings))
