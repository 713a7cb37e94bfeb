"""Fitting area shares to distances, without a site."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from acmest import checks, limits, randomness
from acmest.area.result import AreaFit
from acmest.area.shares import ShareFitter
from acmest.errors import InputError, warn
from acmest.io.field.columns.table_options import apply_to_tables, checked_columns, idle_options
from acmest.io.field.site.distances_alone import area_tables, read_distances_alone
from acmest.io.tables.named import loaded_tables
from acmest.io.tables.sources import TableSource
from acmest.randomness import Seed
from acmest.records.provenance import Provenance
from acmest.records.settings import ByClass, DistanceChoice, Names, Selection, Settings


def fit_area_with(sources: Mapping[str, object], given: Settings) -> AreaFit:
    """`sources` are the carcasses, the plots and the turbine points."""
    settings = replace(given, columns=checked_columns(given.columns))
    sources = loaded_tables(sources)
    replicates = checks.whole_number("replicates", given.replicates, 1, limits.REPLICATES)
    tables = area_tables(sources, settings)
    notes = apply_to_tables(tables, settings)
    searching = read_distances_alone(tables, settings)
    distances = searching.distances
    provenance = sum((table.provenance for table in tables.values()), Provenance())
    provenance += Provenance(warnings=(*notes, *idle_options(tables, settings)))
    fitter = ShareFitter(
        distances=distances,
        family=given.area_family,
        borrow=given.borrow,
        equal_turbines=checks.switch("equal_turbines", given.equal_turbines, False),
        replicates=replicates,
        seed=randomness.resolve_seed(given.seed),
        searching=searching,
    )
    warn(provenance.warnings)  # they may explain a fit that fails
    result = fitter.fit(range(len(distances.sizes)), provenance)
    warn(note for note in result.warnings if note not in provenance.warnings)
    return result


def fit_area(
    carcasses: TableSource | None,
    plots: TableSource,
    family: ByClass[DistanceChoice] | None = None,
    replicates: int = 1000,
    seed: Seed = None,
    *,
    borrow: ByClass[str] | None = None,
    turbine_points: TableSource | None = None,
    distance_unit: str | None = None,
    plot_unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    ignore_columns: Names | None = None,
    missing: Names | float | None = None,
    area_family: ByClass[DistanceChoice] | None = None,
    equal_turbines: bool = False,
    keep: Selection | None = None,
    drop: Selection | None = None,
) -> AreaFit:
    """Each unit's share of carcasses that fall on searched ground, from the distances of those found.

    `carcasses` has a unit and a distance, and perhaps a size class and a class of ground. `plots` is a table of simple
    shapes, polygons or rings, or a GIS file, whose turbines may be in `turbine_points`. Lengths are in metres unless
    a heading, `distance_unit` or `plot_unit` says feet. docs/area.md gives the layouts.

    `family` is "average" (the default, over the families that pass the screen), "best", one family, or a distribution
    such as "weibull(1.8, 40)". It may be by class, and may be called `area_family`, as for a site. A class with few
    finds can `borrow` another's distances, as in {"eagle": "large bird"}.

    Each plot layout has its own rate of finds. `equal_turbines=True` takes all turbines to kill equally, as dwp does.
    """
    if family is not None and area_family is not None:
        raise InputError("family and area_family are one option. Give one of them.")
    given = replace(Settings.among(locals()), area_family=area_family if family is None else family)
    return fit_area_with({"carcasses": carcasses, "plots": plots, "turbine_points": turbine_points}, given)
