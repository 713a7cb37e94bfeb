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
    """Fit each unit's share of carcasses that fall on searched ground, from the distances of those found.

    docs/area.md gives the tables' layouts.

    Args:
        carcasses: A table with a unit and a distance, and perhaps a size class and a class of ground.
        plots: A table of simple shapes, polygons or rings, or a GIS file.
        family: "average" (the default, over the families that pass the screen), "best", one family, or a distribution
            such as "weibull(1.8, 40)". It may be a dict by class.
        area_family: Another name for `family`, as for a site.
        replicates: The number of draws.
        seed: A whole number or a NumPy Generator. With None, one is drawn.
        borrow: Classes that use another's distances, as in {"eagle": "large bird"}.
        turbine_points: Where the turbines of a GIS file stand.
        distance_unit, plot_unit: "feet", where lengths are not in metres and no heading says so.
        equal_turbines: True takes all turbines to kill equally, as dwp does. By default each plot layout has its own
            rate of finds.
        columns: Headings by role, which override a guess.
        ignore_columns: Headings that are mere labels.
        missing: Codes for an empty cell.
        keep, drop: Rows to select, as in {"Status": "dead"}.

    Returns:
        An `AreaFit`.

    Example:
        >>> metres = np.random.default_rng(1).gamma(4, 6, 100).round(1)
        >>> finds = pd.DataFrame({"Turbine": "t1", "Distance": metres})
        >>> plots = pd.DataFrame({"Turbine": ["t1"], "Shape": "circular", "Radius": 100})
        >>> area = ac.fit_area(finds, plots, seed=1)
        >>> print(f"{area.cdf(80):.1f}")
        1.0
    """
    if family is not None and area_family is not None:
        raise InputError("family and area_family are one option. Give one of them.")
    given = replace(Settings.among(locals()), area_family=area_family if family is None else family)
    return fit_area_with({"carcasses": carcasses, "plots": plots, "turbine_points": turbine_points}, given)
