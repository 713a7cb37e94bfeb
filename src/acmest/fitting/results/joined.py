"""One whole model, with its draws, from fits that may have a part for each class and level."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from acmest import checks
from acmest.checks import Bools, Floats
from acmest.errors import InputError, listing, option
from acmest.fitting.models.base import PartDraws
from acmest.fitting.models.posterior import PosteriorModel
from acmest.fitting.results.bootstrap import POSTERIOR, Bootstrap
from acmest.fitting.results.trial_fit import TrialFit
from acmest.model.families import model_of
from acmest.records.labels import heading_key, level_key
from acmest.records.settings import Names
from acmest.records.trials import ROLES

_MOST_CARCASSES = 1_000_000


class GroupFit(NamedTuple):
    """One part of the model for one class and level. Parameters are the kernels'."""

    role: str
    title: str
    levels: dict[str, str]  # by heading
    family: Any
    carcasses: int
    estimate: Floats
    draws: Floats  # [parameter, draw]
    converged: Bools
    adjusted: Bools
    posterior: bool


def group_fits(parts: Iterable[PartDraws]) -> list[GroupFit]:
    groups = []
    for draws in parts:
        model = draws.model
        for cell in model.cells:
            levels = {v.heading: cell.levels[v.heading] for v in model.variables if not v.continuous}
            group = GroupFit(
                role=model.role,
                title=cell.title or "all",
                levels={"size": model.size} | levels if model.size else levels,
                family=model.family,
                carcasses=model.carcasses_in(cell),
                estimate=model.parameters([cell.row], model.point[None])[0, :, 0],
                draws=draws.at(cell),
                converged=draws.converged,
                adjusted=draws.adjusted,
                posterior=isinstance(model, PosteriorModel),
            )
            groups.append(group)
    return groups


def _names(group: GroupFit, wanted: str) -> list[str]:
    """The headings under which "bat" or "Size=bat" names this group."""
    heading, _, level = wanted.rpartition("=")
    return [
        own
        for own, text in group.levels.items()
        if level_key(text) == level_key(wanted)
        or (level_key(text) == level_key(level) and heading_key(own) == heading_key(heading))
    ]


def _chosen(groups: Sequence[GroupFit], role: str, wanted: Sequence[str]) -> GroupFit:
    if not (own := [group for group in groups if group.role == role]):
        raise InputError(
            f"The fit has no {role} part. Fit both trials together, or give a published rate for this one."
        )

    def matches(group: GroupFit) -> bool:
        named = {heading for name in wanted for heading in _names(group, name)}
        return all(
            h in named or all(other.levels.get(h) == level for other in own) for h, level in group.levels.items()
        )

    if len(fitting := list(filter(matches, own))) != 1:
        example = option("group", [f"{heading}={level}" for heading, level in own[0].levels.items()])
        titles = "; ".join(group.title for group in own[:30])
        raise InputError(f"The fit has {role} for several groups ({titles}). Choose one, as in {example}.")
    return fitting[0]


def _worth_in_carcasses(sight: GroupFit) -> int:
    """The size of a trial whose share found would be as precise as a published one."""
    chance = sight.draws[0].mean()
    variance = sight.draws[0].var()
    return int(np.clip(chance * (1 - chance) / max(variance, 1e-12), 1, _MOST_CARCASSES))


def joined(groups: Sequence[GroupFit], group: Names | None, seed: int, warnings: Sequence[str]) -> Bootstrap:
    wanted = [str(name) for name in checks.as_list(group)]
    if strangers := [name for name in wanted if not any(_names(each, name) for each in groups)]:
        present = listing(dict.fromkeys(level for each in groups for level in each.levels.values())) or "none"
        raise InputError(f"The fit has no group {strangers[0]!r}. Its classes and levels are: {present}.")
    removal, sight = (_chosen(groups, role, wanted) for role in ROLES)
    if removal.converged.size != sight.converged.size:
        raise InputError("The two fits have different numbers of replicates. Give both the same.")
    tried = [part.carcasses for part in (removal, sight) if part.carcasses]
    return Bootstrap(
        estimate=model_of(removal.family, sight.family, [*removal.estimate.tolist(), *sight.estimate.tolist()]),
        model=model_of(removal.family, sight.family, np.vstack([removal.draws, sight.draws])),
        converged=removal.converged & sight.converged,
        adjusted=removal.adjusted | sight.adjusted,
        method=POSTERIOR if removal.posterior or sight.posterior else "resample" if tried else "published",
        seed=seed,
        carcasses=min(tried) if tried else _worth_in_carcasses(sight),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def checked_fits(fits: Sequence[TrialFit]) -> Sequence[TrialFit]:
    for fitted in fits:
        checks.instance_of("Each fit", fitted, TrialFit, "the result of fit_efficiency or fit_persistence")
    roles = [role for fitted in fits for role in fitted.fitter.trials.roles]
    if not roles or len(set(roles)) < len(roles):
        raise InputError("Give one fit of efficiency and one of persistence, not two of a kind.")
    return fits


def join_fits(*fits: TrialFit, group: Names | None = None) -> Bootstrap:
    """The results of `fit_efficiency` and `fit_persistence` as one `Bootstrap`, whose `estimate` is the fitted model.

    Where they have several classes or levels, `group` names one, as in ["bat", "RP"].
    """
    groups = group_fits(draws for fitted in checked_fits(fits) for draws in fitted.parts)
    return joined(groups, group, fits[0].seed, [note for fitted in fits for note in fitted.warnings])
