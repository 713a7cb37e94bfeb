"""The groups of a fit, which are its parts for each class and level, and the choice of one by name."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from acmest import checks
from acmest.checks import Bools, Floats
from acmest.errors import InputError, listing, option
from acmest.fitting.models.base import PartDraws, PartModel
from acmest.fitting.models.sample import Cell
from acmest.model.families import Family
from acmest.records.labels import heading_key, level_key
from acmest.records.settings import Names


class Group(NamedTuple):
    role: str
    title: str
    levels: dict[str, str]  # by heading

    @classmethod
    def of(cls, model: PartModel, cell: Cell) -> "Group":
        headings = [variable.heading for variable in model.variables if not variable.continuous]
        of_class = {"size": model.size} if model.size else {}
        return cls(model.role, cell.title or "all", of_class | {heading: cell.levels[heading] for heading in headings})

    def headings_named(self, wanted: str) -> set[str]:
        """Those under which "bat" or "Size=bat" names this group."""
        wanted_heading, _, wanted_level = wanted.rpartition("=")
        return {
            heading
            for heading, level in self.levels.items()
            if level_key(level) == level_key(wanted)
            or (level_key(level) == level_key(wanted_level) and heading_key(heading) == heading_key(wanted_heading))
        }


class GroupFit(NamedTuple):
    """One group's parameters, as the kernels take them."""

    group: Group
    family: type[Family]
    carcasses: int
    estimate: Floats
    draws: Floats  # [parameter, draw]
    converged: Bools
    adjusted: Bools
    method: str


def group_fits(parts: Iterable[PartDraws]) -> list[GroupFit]:
    return [
        GroupFit(
            group=Group.of(draws.model, cell),
            family=draws.model.family,
            carcasses=draws.model.carcasses_in(cell),
            estimate=draws.model.estimates([cell.row])[0],
            draws=draws.at(cell),
            converged=draws.converged,
            adjusted=draws.adjusted,
            method=draws.method,
        )
        for draws in parts
        for cell in draws.model.cells
    ]


def chosen_group(groups: Sequence[Group], role: str, names: Names | None) -> int:
    """The place of the one group of a part that the names leave. A level that all its groups share needs no name."""
    wanted = [str(name) for name in checks.as_list(names)]
    if strangers := [name for name in wanted if not any(group.headings_named(name) for group in groups)]:
        present = listing(dict.fromkeys(level for group in groups for level in group.levels.values())) or "none"
        raise InputError(f"The fit has no group {strangers[0]!r}. Its classes and levels are: {present}.")
    rivals = [group for group in groups if group.role == role]
    if not rivals:
        raise InputError(
            f"The fit has no {role} part. Fit both trials together, or give a published rate for this one."
        )

    def is_meant(group: Group) -> bool:
        named = set[str]().union(*map(group.headings_named, wanted))
        unnamed = [heading for heading in group.levels if heading not in named]
        return all(rival.levels.get(heading) == group.levels[heading] for heading in unnamed for rival in rivals)

    meant = [place for place, group in enumerate(groups) if group.role == role and is_meant(group)]
    if len(meant) != 1:
        example = option("group", [f"{heading}={level}" for heading, level in rivals[0].levels.items()])
        titles = "; ".join(group.title for group in rivals[:30])
        raise InputError(f"The fit has {role} for several groups ({titles}). Choose one, as in {example}.")
    return meant[0]
