"""Area shares that differ by treatment. A curtailed turbine kills in higher winds, which throw carcasses farther."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from acmest.checks import Floats
from acmest.errors import InputError, listing
from acmest.site.run import SiteRun
from acmest.site.shares import fitted_shares
from acmest.site.treatments.arms import Arms
from acmest.site.treatments.evidence import Contrast

_SMALL_SHARE = 0.8
_FEWEST_DISTANCES = 15
_SURE = 0.7  # the chance that a find died under an arm, from which its distance is that arm's


class _Correction(NamedTuple):
    """Of one arm's deaths, from the shares of all finds to those of its own."""

    log: float
    variance: float


def _correction(run: SiteRun, strata: Sequence[int], shares: Sequence[Floats], arm: int) -> _Correction | None:
    """None if the arm's own distances are too few to fit."""
    site = run.site
    assert site.distances is not None
    detectors = [run.detectors[number] for number in strata]
    finds = np.concatenate([detector.finds for detector in detectors])
    chances = np.concatenate(shares)[:, arm]
    distances = site.distances.take(np.isin(site.distances.items, run.finds.items[finds[chances >= _SURE]]))
    sizes = np.unique(run.finds.sizes[finds[chances >= _SURE]]).tolist()
    if not sizes or np.bincount(distances.classes, minlength=len(site.sizes))[sizes].min() < _FEWEST_DISTANCES:
        return None
    try:
        fitted = fitted_shares(replace(site.before_fitting_shares(), distances=distances), run.models, sizes)
    except InputError:
        return None
    deaths = run.survey.worth()[finds] * chances
    units = run.finds.units[finds]
    point = deaths[~np.isin(run.finds.sizes[finds], sizes)].sum()
    drawn = np.full(fitted.replicates, point)
    for size, own in zip(sizes, fitted.classes.values(), strict=True):
        on_plots = np.bincount(units, deaths * (run.finds.sizes[finds] == size), len(site.area)) * site.area[:, size]
        point += (on_plots / own.point).sum()
        drawn += (on_plots[:, None] / own.draws).sum(axis=0)
    return _Correction(math.log(point / deaths.sum()), float(np.log(drawn).var()))


def with_own_shares(run: SiteRun, arms: Arms, strata: Sequence[int], contrast: Contrast) -> tuple[Contrast, list[str]]:
    """Where the finds have distances, each arm gets its own fit of them. With any warning."""
    sizes = np.unique(run.stratum_classes[list(strata)])
    share = float(run.site.area[:, sizes].mean())
    ratios = list(contrast.ratios)
    rate = contrast.control_rate
    pooled = list(arms.names[1:])
    remedy = "Record each find's distance, and describe the plots, so that each treatment gets its own share."
    if run.site.distances is not None:
        remedy = (
            f"Each needs {_FEWEST_DISTANCES} finds with a distance, and so does the control, for a share of its own."
        )
        if of_control := _correction(run, strata, contrast.shares, 0):
            rate *= math.exp(of_control.log)
            for arm, name in enumerate(arms.names[1:], 1):
                if own := _correction(run, strata, contrast.shares, arm):
                    ratios[arm - 1] = ratios[arm - 1].scaled(
                        own.log - of_control.log, own.variance + of_control.variance
                    )
                    pooled.remove(name)
    note = (
        f"The plots hold only {share:.0%} of the carcasses, and that is taken to be so under {listing(pooled)} too. "
        f"Curtailed turbines kill in higher winds, which throw carcasses farther, so the reduction may be "
        f"overstated. {remedy}"
    )
    return contrast._replace(ratios=ratios, control_rate=rate), [note] if pooled and share < _SMALL_SHARE else []
