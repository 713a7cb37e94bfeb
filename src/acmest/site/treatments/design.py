"""Whether an experiment's design can tell its arms apart, and what would mend it."""

import numpy as np

from acmest.checks import Bools
from acmest.display import plural
from acmest.errors import InputError, listing
from acmest.problems import Place, Problem
from acmest.records.season import Schedule
from acmest.site.treatments.arms import Arms, visit_nights

_LEAST_OVERLAP = 0.8
_LEAST_PURE = 0.85  # of the nights, those under the commonest treatment of their search interval


def _apart(arms: Arms, together: Bools) -> list[str]:
    """The arms with no chain of meetings to the control. `together` is [occasion, arm]."""
    reached = np.arange(len(arms.names)) == 0
    for _ in arms.names:
        reached |= together[together[:, reached].any(axis=1)].any(axis=0)
    return [name for name, is_reached in zip(arms.names, reached, strict=True) if not is_reached]


def _refusal(arms: Arms, text: str) -> InputError:
    place = Place.of(arms.source)._replace(columns=(arms.heading,))
    return InputError(Problem(f"{arms.source}, column {arms.heading}: {text}", "doubtful_values", place))


def require_comparable(arms: Arms) -> None:
    control = arms.names[0]
    if apart := _apart(arms, arms.running):
        raise _refusal(
            arms,
            f"{listing(apart)} never ran on the same night as {control}, so the effect cannot be told from that of "
            "the season or the weather. Run each treatment at some turbines while others are controls.",
        )
    if arms.rotates and (apart := _apart(arms, arms.nights > 0)):
        raise _refusal(
            arms,
            f"treatments rotate, but no unit had both {listing(apart)} and {control}, so the effect cannot be told "
            "from that of those turbines. Rotate it too, or compare the units that kept one treatment by themselves.",
        )
    lone = [name for name, units in zip(arms.names, (arms.nights > 0).sum(axis=0), strict=True) if units < 2]
    if lone and not arms.rotates:
        raise _refusal(
            arms,
            f"only one unit had {listing(lone)}, so the effect cannot be told from that turbine's own rate. Give each "
            "treatment at least two turbines, or rotate them. If a unit is several turbines, list each by itself.",
        )


def _overlap_warning(arms: Arms) -> list[str]:
    """A fixed comparison has no term for the season, so it needs the arms to be watched on the same nights."""
    units = np.array([(arms.of_nights == arm).sum(axis=0) for arm in range(len(arms.names))])
    spread = units / units.sum(axis=1, keepdims=True)
    overlaps = np.minimum(spread, spread[0]).sum(axis=1)
    return [
        f"{name} and {arms.names[0]} were watched on different nights, with only {overlap:.0%} in common. If deaths "
        "vary through the season, the reduction is off. Keep only the dates on which both were searched."
        for name, overlap in zip(arms.names, overlaps.tolist(), strict=True)
        if overlap < _LEAST_OVERLAP
    ]


def _mixing_warning(arms: Arms, schedule: Schedule) -> list[str]:
    visits, nights = visit_nights(schedule)
    of_nights = arms.of_nights[schedule.visit_units[visits], nights]
    counts = np.bincount(visits * len(arms.names) + of_nights, minlength=(visits[-1] + 1) * len(arms.names))
    if counts.reshape(-1, len(arms.names)).max(axis=1).sum() >= _LEAST_PURE * visits.size:
        return []
    gap = round(visits.size / np.count_nonzero(schedule.visit_lengths))
    return [
        f"Treatments change between searches, which are about {plural(gap, 'day')} apart, so a find tells little about "
        "which night killed it. Nightly changes tell almost nothing unless searches are daily. Search daily, or change "
        "treatments only on the evening after a search."
    ]


def design_warnings(arms: Arms, schedule: Schedule) -> list[str]:
    return _mixing_warning(arms, schedule) if arms.rotates else _overlap_warning(arms)
