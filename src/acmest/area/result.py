"""Fitted area shares, as their user sees them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits
from acmest.area.falls import Fall, FittedFall
from acmest.area.laws import FAMILIES
from acmest.checks import Floats, Ints, Values
from acmest.display import Displayed, Section, percent, titled, warnings_section
from acmest.errors import InputError, listing, option
from acmest.fitting.uncertainty.draws import central_interval
from acmest.records.distances import Plots
from acmest.records.labels import level_key
from acmest.records.provenance import Documented, Provenance

_LEAST_SHARE = 1e-12
_COMPARISON = ["size", "family", "parameters", "loglik", "aicc", "delta_aicc", "usable", "passes", "weight"]


def shares_of(fall: Fall, ring_shares: Floats, replicates: int) -> tuple[Floats, Floats]:
    """The estimate for each plot, and [plot, replicate]. One draw of the fall serves all plots."""
    limits.require_within(
        len(ring_shares) * replicates, limits.SITE_DRAWS, "Units times replicates", "Use fewer replicates."
    )
    shares = np.clip(ring_shares @ fall.in_rings(ring_shares.shape[1]).T, _LEAST_SHARE, 1)
    return shares[:, 0], np.broadcast_to(shares[:, 1:], (len(shares), replicates))


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassShares:
    fall: Fall
    basis: str  # where the fall came from, in words
    beyond: float  # the share that falls past the farthest searched ring
    found: Ints
    point: Floats
    draws: Floats  # [unit, replicate]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AreaFit(Displayed, Documented):
    """Each unit's share of carcasses that fall on searched ground. Make one with `fit_area`."""

    plots: Plots
    classes: dict[str, ClassShares]
    seed: int
    provenance: Provenance
    unit_heading: str  # GenEst needs the finds' own in an area table

    @property
    def sizes(self) -> tuple[str, ...]:
        return tuple(self.classes)

    @property
    def replicates(self) -> int:
        return next(iter(self.classes.values())).draws.shape[1]

    def of_class(self, size: str | None) -> ClassShares:
        known = {level_key(name): shares for name, shares in self.classes.items()}
        if size is None and len(known) == 1:
            return next(iter(known.values()))
        if size is None or level_key(str(size)) not in known:
            raise InputError(
                f"Name a size class with {option('size')}. There are: {listing(filter(None, self.sizes)) or 'none'}."
            )
        return known[level_key(str(size))]

    def cdf(self, metres: ArrayLike, size: str | None = None) -> Values:
        """The share of carcasses that fall within each distance of the turbine, searched or not."""
        radii = np.asarray(checks.numbers_in("metres", metres, 0))
        return checks.scalar_or_array(self.of_class(size).fall.cdf(radii.ravel())[0].reshape(radii.shape))

    def _stacked(self, tables: Sequence[Mapping[str, object]]) -> pd.DataFrame:
        table = pd.concat(map(pd.DataFrame, tables), ignore_index=True)
        return table if any(self.sizes) else table.drop(columns="size")

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each unit's share, with its interval and the finds that had a distance."""
        tables = []
        for size, shares in self.classes.items():
            low, high = central_interval(shares.draws, level)
            tables.append(
                {
                    "unit": self.plots.units,
                    "size": size,
                    "share": shares.point,
                    "low": low,
                    "high": high,
                    "found": shares.found,
                }
            )
        return self._stacked(tables)

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """For each class: the mean share over the units, and how much falls `beyond` the farthest searched ring."""
        tables = []
        for size, shares in self.classes.items():
            low, high = central_interval(shares.draws.mean(axis=0), level)
            figures = {"share": shares.point.mean(), "low": low, "high": high, "beyond": shares.beyond}
            tables.append({"size": [size], "found": shares.found.sum(), **figures})
        return self._stacked(tables)

    def compare(self) -> pd.DataFrame:
        """AICc for each family. A `usable` fit is a distribution; it `passes` if its tails are plausible too."""
        rows = []
        for size, shares in self.classes.items():
            if isinstance(shares.fall, FittedFall):
                fits = shares.fall.fits
                distances = fits.aicc - fits.aicc[fits.usable].min()
                columns = FAMILIES, fits.parameters, fits.loglik, fits.aicc, distances, fits.usable, fits.passes
                each = [(size or "all", *row) for row in zip(*columns, shares.fall.weights, strict=True)]
                rows += [each[number] for number in np.lexsort((fits.aicc, ~fits.usable))]
        return pd.DataFrame(rows, columns=_COMPARISON)

    def area_table(self, *, draws: bool = False) -> pd.DataFrame:
        """A site's area table, which GenEst reads too. With `draws`, each unit has a row for each replicate."""
        columns = {
            size or "DWP": shares.draws.T.ravel() if draws else shares.point for size, shares in self.classes.items()
        }
        return pd.DataFrame({self.unit_heading: self.plots.units * (self.replicates if draws else 1), **columns})

    def sentence(self, level: float = 0.9) -> str:
        """The result in plain words."""
        rows = zip(self.sizes, self.summary(level).itertuples(), strict=True)
        shares = [
            f"{row.share:.1%}{f' of class {size}' if size else ' of carcasses'} ({percent(level)} interval "
            f"{row.low:.1%} to {row.high:.1%})"
            for size, row in rows
        ]
        units = len(self.plots.units)
        lead = "The" if units == 1 else f"On average over {units:,} units, the"
        return f"{lead} searched ground holds {listing(shares)}."

    def basis_lines(self) -> tuple[str, ...]:
        return tuple(
            titled(
                size,
                f"Distances follow {shares.basis}. {shares.beyond:.1%} of carcasses fall beyond {self.plots.rings} m, "
                "the farthest searched.",
            )
            for size, shares in self.classes.items()
        )

    def share_section(self, level: float) -> Section:
        drawn = f"{percent(level)} intervals from {self.replicates:,} replicates, seed {self.seed}."
        return Section("Area shares", (self.sentence(level), *self.basis_lines(), drawn), self.table(level))

    def comparison_sections(self) -> list[Section]:
        line = "A lower AICc is better. A usable fit is a distribution, and it passes if its tails are plausible too."
        table = self.compare()
        return [Section("Distance families", (line,), table)] if len(table) else []

    def sections(self) -> list[Section]:
        return [self.share_section(0.9), *warnings_section(self.warnings)]
