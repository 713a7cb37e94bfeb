"""How much of the interval's width comes from each source.

The deaths are drawn again with everything held at its estimate, which leaves the luck of the count. Then each source
is let go alone, under the same random numbers, and its effect is the difference.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from acmest.checks import Floats
from acmest.fitting.uncertainty.draws import central_interval
from acmest.records.settings import FITTED
from acmest.records.trials import ROLES
from acmest.site.draws import Inputs, draw_site
from acmest.site.members import odds_of_missing
from acmest.site.run import SiteRun

_MOST_REPLICATES = 4000


def _searched_totals(run: SiteRun, source: str, threads: int | None) -> Floats:
    size = min(run.replicates, _MOST_REPLICATES)
    parameters = {}
    for model, draws in run.parameters.items():
        coefficients = draws.coefficients[:size] if model.role == source else np.tile(model.point, (size, 1))
        parameters[model] = replace(draws, coefficients=coefficients)
    inputs = Inputs(
        parameters=parameters, areas=run.areas if source == "area" else None, varies_rates=source == "arrivals"
    )
    drawn = draw_site(run.survey, inputs, run.luck, threads)
    half = run.luck.stream("sources").gamma(0.5, size=size)
    return drawn.total_of_strata.sum(axis=0) + half * odds_of_missing(drawn.detection[run.survey.hardest].min(axis=0))


def _effects(run: SiteRun, threads: int | None) -> dict[str, Floats]:
    unsearched = run.unsearched
    searched = _searched_totals(run, "count", threads)

    def effect(source: str) -> Floats:
        return (_searched_totals(run, source, threads) - searched) / unsearched.fraction

    effects = {"count": replace(unsearched, ratios=1.0).with_searched(run.luck.stream("count"), searched)}
    effects |= {role: effect(role) for role in ROLES}
    effects["area"] = effect("area") if run.areas else 0 * searched
    if unsearched.may_differ:
        shares = np.broadcast_to(unsearched.searched_share, run.replicates)[: searched.size]
        effects["turbines"] = searched / shares - searched / unsearched.fraction
    if run.arrivals == FITTED:
        effects["arrivals"] = effect("arrivals")
    return effects


def uncertainty_table(run: SiteRun, level: float, threads: int | None) -> pd.DataFrame:
    """Independent errors add in squares, so those are what is shared out."""
    effects = _effects(run, threads)
    widths = np.ptp(central_interval(np.array(list(effects.values())), level), axis=0)
    return pd.DataFrame({"source": list(effects), "width": widths, "share": widths**2 / max(widths @ widths, 1e-300)})
