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

    An option left at None follows the site's settings file, or else its default. An integrated trial gets the full ACME
    model; separate trials get SearchDecay with B = 1. Each size class has its own fit, and options of the fit may be
    given by class, as in fixed={"k": {"bat": 0.7}}.

    Args:
        site: The result of `read_site`.
        persistence, proficiency: The families. Persistence is Weibull by default. "best" chooses by AICc, among the
            families and the sub-formulas.
        fraction_searched: The share of the site's deaths that occur at the units in the schedule (default 1).
        between_units: By default the interval allows for unsearched turbines being different. False takes all to be
            alike, as GenEst does.
        arrivals: When deaths occur: "even" (the default), "fitted" to the dates of the finds, or as in a table of dates
            and relative deaths, such as bat passes.
        replicates: The number of draws (default 1,000).
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        formulas: Covariates, as in "p ~ Visibility".
        persistence_by, proficiency_by: Columns whose levels each get all their own parameters.
        pool_sizes: True makes one fit for all size classes.
        fixed: Parameters to hold at a value.
        heterogeneity: Whether carcasses differ in how easily they are seen. For an integrated trial the default is
            "auto": it is fitted where AICc prefers it.
        inference: "bayes" draws the parameters from their posterior, not the bootstrap. Prefer it for small trials.
        priors: Priors that replace the posterior's own.
        area_family, borrow, equal_turbines: As for `fit_area`, where the site has plots and distances.
        species, size: Estimate only these.
        turbines, megawatts, years: The divisors for `Estimate.rates`.
        threads: The most threads to use. By default it is all cores.

    Returns:
        An `Estimate`, with the total, its interval and its splits.

    Example:
        >>> site = ac.read_site(**ac.simulate_site(seed=1))
        >>> result = ac.estimate(site, seed=1)
        >>> low, high = result.interval(0.9)
        >>> result.found < low < result.point < high
        True
    """
    given = Settings.among(locals())
    checks.instance_of("site", site, Site, "the result of read_site")
    return estimate_with(site, with_arrivals_read(given, site), threads)
