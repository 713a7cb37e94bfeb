"""How much of the interval's width comes from each source.

The deaths are drawn again with everything held at its estimate, which leaves the luck of the count. Then each source
is let go alone, under the same random numbers, and its effect is the difference.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from acmest import randomness
from acmest.checks import Floats
from acmest.fitting.bootstrap import central_interval
from acmest.records.trials import ROLES
from acmest.site.draws import draw_site
from acmest.site.members import odds_of_missing
from acmest.site.run import SiteRun

_MOST_REPLICATES = 4000


def _totals(run: SiteRun, source: str, threads: int | None) -> Floats:
    size = min(run.replicates, _MOST_REPLICATES)
    parameters = {
        model: replace(
            own, coefficients=own.coefficients[:size] if model.role == source else np.tile(model.point, (size, 1))
        )
        for model, own in run.parameters.items()
    }
    areas = run.areas if source == "area" else None
    drawn = draw_site(run.detectors, parameters, areas, (run.seed, run.name), threads, posterior=False, member=None)
    half = randomness.stream(run.seed, "sources").gamma(0.5, size=size)
    return drawn.total_of_strata.sum(axis=0) + half * odds_of_missing((run.class_weights @ drawn.detection).min(axis=0))


def uncertainty_table(run: SiteRun, level: float, threads: int | None) -> pd.DataFrame:
    """Independent errors add in squares, so those are what is shared out."""
    counted = _totals(run, "count", threads)
    effects = {"count": counted} | {role: _totals(run, role, threads) - counted for role in ROLES}
    effects["area"] = _totals(run, "area", threads) - counted if run.areas else 0 * counted
    widths = np.ptp(central_interval(np.array(list(effects.values())), level), axis=0)
    return pd.DataFrame({"source": list(effects), "width": widths, "share": widths**2 / max(widths @ widths, 1e-300)})
