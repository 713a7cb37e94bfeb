"""What a model of one part is: a family, with a formula for each of its parameters."""

from typing import NamedTuple

from acmest.fitting.formulas.formula import Terms, Variable, text_of, variables_of
from acmest.fitting.likelihood.mixed import HETEROGENEITY
from acmest.model.families import Family, Persistence, parameter_names


def slot_names(family: type[Family]) -> tuple[str, ...]:
    """The parameter that each of a family's formulas governs. For persistence, the location comes first."""
    names = parameter_names(family)
    if issubclass(family, Persistence):
        return tuple(sorted(names, key=lambda name: name not in ("rate", "mu")))
    return *names, "bleed_through"


def kernel_slots(family: type[Family], mixed: bool) -> tuple[str, ...]:
    """The same for the regression kernel's predictors, with "" for one that is unused."""
    return (*slot_names(family), HETEROGENEITY) if mixed else (*slot_names(family), "", "")[:3]


def slot_sides(family: type[Family]) -> tuple[str, ...]:
    """The left sides of those formulas."""
    return ("l", "s")[: len(slot_names(family))] if issubclass(family, Persistence) else slot_names(family)


def reported_names(family: type[Family], mixed: bool) -> list[str]:
    """The names of the kernels' last parameters: the exponential has no shape."""
    return parameter_names(family) if issubclass(family, Persistence) else list(kernel_slots(family, mixed))


class Spec(NamedTuple):
    """A family, with a formula for each of its `slot_names`."""

    family: type[Family]
    formulas: tuple[Terms, ...]
    mixed: bool = False  # it has heterogeneity

    @classmethod
    def of(cls, family: type[Family], *formulas: Terms, mixed: bool = False) -> "Spec":
        """With those first formulas, as far as the family has a use for them, and no covariates in the rest."""
        slots = len(slot_names(family))
        return cls(family, (*formulas, *[()] * slots)[:slots], mixed)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return variables_of(*self.formulas)

    def texts(self) -> list[str]:
        """The formulas in words. B, which most models share, is named only when it is split."""
        pairs = zip(slot_sides(self.family), self.formulas, strict=True)
        return [f"{side} ~ {text_of(terms)}" for side, terms in pairs if terms or side != "bleed_through"]
