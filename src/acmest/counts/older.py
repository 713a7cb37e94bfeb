"""The estimators that ACME extends. Each assumes exponential persistence and a constant proficiency."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks
from acmest.checks import Values
from acmest.fitting.results.fit import Fit
from acmest.model.reduction import reduction_factor
from acmest.records.trials import ROLES

OLDER = ("Erickson", "Shoenfeld", "Pollock", "Huso")


def factors(rate: Values, proficiency: Values, interval: Values) -> dict[str, Values]:
    removal = rate * interval
    steady = proficiency / removal
    gone = -np.expm1(-removal)
    shoenfeld = steady * gone / (gone + proficiency * (1 - gone))
    return dict(zip(OLDER, (steady, shoenfeld, steady * gone, steady * np.minimum(gone, 0.99)), strict=True))


def older_factors(rate: ArrayLike, proficiency: ArrayLike, interval: ArrayLike) -> dict[str, Values]:
    """The older estimators' reduction factors.

    They are R* with B = 1/(1 - s) (Erickson), B = 1 (Shoenfeld) and B = 0 (Pollock; Huso caps 1 - exp(-rate·I) at
    0.99).

    Args:
        rate: The rate of removal, which is 1 over the mean days that a carcass stays.
        proficiency: The constant chance s that a search finds a carcass.
        interval: The days between searches.

    Returns:
        Each factor, by its estimator's name.

    Example:
        >>> print(f"{ac.older_factors(0.1, 0.5, 7)['Huso']:.3f}")
        0.360
    """
    values = {
        "rate": checks.numbers_in("rate", rate, 0, above=True),
        "proficiency": checks.numbers_in("proficiency", proficiency, 0, 1),
        "interval": checks.numbers_in("interval", interval, 0, above=True),
    }
    checks.common_shape(**values)
    return factors(**values)


def compare_estimators(fit: Fit, interval: float, count: int = 1) -> pd.DataFrame:
    """ACME beside the four older estimators, each fitted to the same trial.

    Args:
        fit: The result of `fit`.
        interval: The days between searches.
        count: The carcasses found at one search.

    Returns:
        A row for each estimator, with its reduction factor and the count over it.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> len(ac.compare_estimators(fit, 7, 5))
        5
    """
    checks.instance_of("fit", fit, Fit, "the result of fit")
    interval = checks.number_in("interval", interval, 0, above=True)
    found = checks.whole_number("count", count, 0, 2**53)
    by_name = {"ACME": reduction_factor(fit.model, interval).total}
    if fit.trial.searches.ages.size:
        removal, sight = (fit.general.fitter.constant(role, "") for role in ROLES)
        by_name |= factors(removal.point[1].item(), sight.point[0].item(), interval)
    table = pd.DataFrame({"estimator": list(by_name), "reduction_factor": list(by_name.values())})
    return table.assign(mortality=found / table["reduction_factor"])
