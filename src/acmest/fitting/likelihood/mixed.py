"""The discovery likelihood with heterogeneity, which is a point's fourth coordinate."""

from collections.abc import Mapping

import numpy as np

from acmest import checks
from acmest.checks import Floats
from acmest.errors import InputError, option
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.part import Packed, PartFit
from acmest.fitting.likelihood.problems import MOST_HETEROGENEITY, Minimum, minimised, plain_problem
from acmest.kernels.guesses import LEAST_SPREAD, MIXED_ACCOUNTS, NEARBY_SPREAD, USUAL_SPREAD

HETEROGENEITY = "heterogeneity"


def heterogeneity_asked(choice: object, fixed: Mapping[str, float]) -> bool | str | None:
    """The user's choice, checked: True, False, "auto" or None. A fixed value settles it."""
    if isinstance(choice, str):
        checks.one_of(HETEROGENEITY, choice, ["auto"])
    elif isinstance(choice, bool | np.bool_):
        choice = bool(choice)
    elif choice is not None:
        held = option("fixed", {HETEROGENEITY: choice})
        raise InputError(f'heterogeneity must be True, False or "auto". To hold it at a value, give {held}.')
    if HETEROGENEITY not in fixed:
        return choice
    if choice is False and fixed[HETEROGENEITY]:
        raise InputError(f"{option(HETEROGENEITY, False)} contradicts its fixed value. Give one of them.")
    return fixed[HETEROGENEITY] > 0


class MixedDiscoveryPart(DiscoveryPart):
    last_names = ("bleed_through", HETEROGENEITY)

    def _diagnose(self) -> None:
        super()._diagnose()
        if not self.one_way.any() and self.histories.lengths.max(initial=0) >= 2:
            return
        if held := self._hold(HETEROGENEITY):
            self.notes.append(f"The trial has no carcass both found and missed, so it cannot identify {held}.")

    def undetermined(self, fitted: PartFit) -> list[str]:
        """Unless found carcasses are searched again, fading explains a falling share of finds just as well."""
        searches = self.histories
        names = super().undetermined(fitted)
        searched_again = searches.until_first_find().ages.size < searches.ages.size
        rivals = any(name not in self.held for name in self.names[1:3])
        loose = (rivals and not searched_again) or fitted.point[3] >= MOST_HETEROGENEITY
        return [*names, HETEROGENEITY] if loose and HETEROGENEITY not in self.held else names

    def ranges(self) -> dict[str, tuple[float, float]]:
        return super().ranges() | {HETEROGENEITY: (0.0, MOST_HETEROGENEITY)}

    def guesses(self) -> Floats:
        return np.array([[*guess, USUAL_SPREAD] for guess in self.guesses_for(MIXED_ACCOUNTS)])

    def refit_guesses(self, best: Floats) -> Floats:
        starts = super().refit_guesses(best[:3])
        return np.column_stack([starts, np.full(len(starts), max(best[3], LEAST_SPREAD))])

    def _minimised(self, packed: Packed, weights: Floats, guesses: Floats, rough: bool) -> Minimum:
        inside = np.clip(guesses, self.box[0], self.box[1])
        return minimised(plain_problem(self, packed, self.box), weights, inside, 0.0, rough)

    def solve(self, packed: Packed, weights: Floats, guesses: Floats, shared: bool = True) -> Floats:
        return self._minimised(packed, weights, guesses, rough=True).results

    def fit(self, start: Floats | None = None) -> PartFit:
        """`start` may be the maximum without heterogeneity, which the result then never falls below."""
        if start is None:
            start = DiscoveryPart(self.histories, self.family, self.fixed).fit().point
        weights = self.fitting_weights()
        plain = np.r_[start[:3], 0.0]
        nearby = np.r_[start[:3], start[3:].max(initial=NEARBY_SPREAD)]
        rough = self.solve(self.packed, weights, np.vstack([nearby, self.guesses()]))[0, :4]
        return PartFit(self, self._minimised(self.packed, weights, np.vstack([plain, rough]), rough=False).results[0])

    def hessian(self, result: Floats) -> Floats:
        lower = self._minimised(self.packed, self.fitting_weights(), result[None, :4], rough=False).hessian
        return lower + np.tril(lower, -1).T

    def jacobian(self, point: Floats) -> Floats:
        return np.eye(4)
