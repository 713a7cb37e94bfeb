"""The comparison of a site's treatments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from acmest import checks
from acmest.randomness import Seed
from acmest.records.settings import ByClass, DistanceChoice, FamilyChoice, Names, PriorChoice, Settings
from acmest.records.site import Site
from acmest.site.treatments.compare import compare_with
from acmest.site.treatments.result import TreatmentEffect


def compare_treatments(
    site: Site,
    by: str | None = None,
    *,
    control: str | None = None,
    default_treatment: str | None = None,
    pool_effects: bool | None = None,
    replicates: int | None = None,
    seed: Seed = None,
    persistence: ByClass[FamilyChoice] | None = None,
    proficiency: ByClass[FamilyChoice] | None = None,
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
    threads: int | None = None,
) -> TreatmentEffect:
    """Measure how much each treatment, such as a cut-in speed, cuts deaths against a control.

    Treatments may be fixed for each unit, or rotate. docs/treatments.md explains both. An option left at None follows
    the site's settings file, or else its default.

    Args:
        site: The result of `read_site`.
        by: The column that names the treatments (default "Treatment"). It may be in the site's table of treatments, in
            its area table, or in its schedule, where it names the nights since the visit before.
        control: The treatment that the others are compared with (default "control").
        default_treatment: The treatment of any night that has none. Without it, such a night is an error.
        pool_effects: True gives all size classes one reduction. By default each has its own.
        replicates, seed, threads: As for `estimate`.
        persistence, proficiency, formulas, persistence_by, proficiency_by, pool_sizes, fixed: As for `estimate`.
        heterogeneity, inference, priors, area_family, borrow, equal_turbines: As for `estimate`.
        species, size: Compare only these.

    Returns:
        A `TreatmentEffect`, with each treatment's reduction and its interval.

    Example:
        >>> tables = ac.simulate_site(ac.Scenario(units=20, deaths=2000), seed=1, reductions=[0.8], rotation=7)
        >>> effect = ac.compare_treatments(ac.read_site(**tables), seed=1)
        >>> effect.design, effect.probability("treatment 1", reduction=0.25) > 0.9
        ('rotating', True)
    """
    given = replace(Settings.among(locals()), by=None, treatment=by)
    checks.instance_of("site", site, Site, "the result of read_site")
    return compare_with(site, given, threads)
