"""The estimate of a site's total."""

from __future__ import annotations

from collections.abc import Mapping

from acmest import checks
from acmest.io.field.season.arrivals import with_arrivals_read
from acmest.io.tables.sources import TableSource
from acmest.randomness import Seed
from acmest.records.settings import ByClass, DistanceChoice, FamilyChoice, Names, PriorChoice, Settings
from acmest.records.site import Site
from acmest.site.estimate import estimate_with
from acmest.site.result import Estimate


def estimate(
    site: Site,
    persistence: ByClass[FamilyChoice] | None = None,
    proficiency: ByClass[FamilyChoice] | None = None,
    *,
    fraction_searched: float | None = None,
    between_units: bool | None = None,
    arrivals: str | TableSource | None = None,
    replicates: int | None = None,
    seed: Seed = None,
    formulas: ByClass[Names] | None = None,
    persistence_by: ByClass[Names] | None = None,
    proficiency_by: ByClass[Names] | None = None,
    pool_sizes: bool | None = None,
    fixed: Mapping[str, ByClass[float]] | None = None,
    heterogeneity: ByClass[bool | str] | None = None,
    inference: str | None = None,
    priors: Mapping[str, ByClass[PriorChoice]] | None = None,
    area_family: ByClass[DistanceChoice] | None = None,
    borrow: ByClass[str] | None = None,
    equal_turbines: bool | None = None,
    species: Names | None = None,
    size: Names | None = None,
    turbines: float | None = None,
    megawatts: float | None = None,
    years: float | None = None,
    threads: int | None = None,
) -> Estimate:
    """Estimate the deaths at a site from its clearing search to its last.

    An option left at None follows the site's settings file, or else the default: Weibull persistence, a fraction of 1
    and 1,000 replicates. An integrated trial gets the full ACME model; separate trials get SearchDecay with B = 1.

    Each size class has its own fit unless `pool_sizes`. `formulas`, such as "p ~ Visibility", add covariates;
    `persistence_by` and `proficiency_by` give each level all its own parameters. A family of "best" chooses by AICc,
    among the families and the sub-formulas. `fixed` holds a parameter at a value. Each of these may be given by class,
    as in {"k": {"bat": 0.7}}. `fraction_searched` is the share of the site's deaths that occur at the units in the
    schedule. `species` and `size` restrict the estimate; `turbines`, `megawatts` and `years` feed `rates`.

    Where only some turbines are searched, the interval allows for the others being different; `between_units=False`
    takes all to be alike, as GenEst does. `arrivals` says when deaths occur: "even" (the default), "fitted" to the
    dates of the finds, or as in a table of dates and relative deaths, such as bat passes.

    `heterogeneity` allows for carcasses that differ in how easily they are seen. For an integrated trial the default
    is "auto": it is fitted where AICc prefers it. `inference="bayes"` draws the parameters from their posterior, not
    the bootstrap, under `priors` if any are given. Prefer it for small trials.

    Where the site has plots and distances, `area_family`, `borrow` and `equal_turbines` are those of `fit_area`.
    """
    given = Settings.among(locals())
    checks.instance_of("site", site, Site, "the result of read_site")
    return estimate_with(site, with_arrivals_read(given, site), threads)
