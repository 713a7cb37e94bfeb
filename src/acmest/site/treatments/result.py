"""The result of comparing treatments."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from acmest import checks
from acmest.checks import Floats, Ints
from acmest.display import Displayed, Section, carcasses, figure, percent, plural, warnings_section
from acmest.errors import InputError, listing, option
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance
from acmest.site.result import Estimate
from acmest.site.treatments.arms import Arms
from acmest.site.treatments.evidence import Contrast
from acmest.site.treatments.ratios import Ratio

TREATMENTS = "Treatments"
_MOST_SHOWN = 10  # times the control's rate


def _whole(shares: Floats) -> Ints:
    """Whole numbers with the same sum."""
    whole = np.floor(shares + 1e-9).astype(np.int64)
    whole[np.argsort(whole - shares, kind="stable")[: round(shares.sum()) - whole.sum()]] += 1
    return whole


def _reduction(ratio: float) -> str:
    return f"{1 - ratio:.0%}" if ratio <= _MOST_SHOWN else f"below {1 - _MOST_SHOWN:.0%}"


def _change(ratio: float) -> str:
    if ratio > _MOST_SHOWN:
        return f"over {_MOST_SHOWN} times as many"
    return f"{1 - ratio:.0%} fewer" if ratio <= 1 else f"{ratio - 1:.0%} more"


def _finding(name: str, control: str, animals: str, ratio: Ratio, level: float) -> str:
    low, high = ratio.interval(level)
    interval = f"{percent(level)} interval"
    if high < 1:
        return (
            f"Against {control}, {name} cut {animals} by an estimated {_reduction(ratio.point)} "
            f"({interval} {_reduction(high)} to {_reduction(low)})."
        )
    verdict = "so it raised them" if low > 1 else "so these finds do not show an effect"
    return (
        f"Under {name} there were an estimated {_change(ratio.point)} {animals} than under {control} "
        f"({interval} {_change(low)} to {_change(high)}), {verdict}."
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TreatmentEffect(Displayed):
    """What each treatment does to the deaths, against a control. Make one with `compare_treatments`."""

    estimate: Estimate  # of the same finds, whose fits it rests on
    arms: Arms
    contrasts: dict[str, Contrast]  # by size class, or under "" if there is one for all
    provenance: Provenance
    warnings: tuple[str, ...]

    @property
    def design(self) -> str:
        """ "rotating" if any unit had more than one treatment, and otherwise "fixed"."""
        return "rotating" if self.arms.rotates else "fixed"

    @property
    def control(self) -> str:
        return self.arms.names[0]

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each treatment, the control first. With several size classes, each has its own rows.

        `rate` is the deaths at one turbine in one night, `ratio` that over the control's, and `reduction` 1 less that.
        """
        level = checks.interval_level(level)
        tables = []
        for size, contrast in self.contrasts.items():
            ratios = np.array([1, *(ratio.point for ratio in contrast.ratios)])
            low, high = np.array([(1, 1), *(ratio.interval(level) for ratio in contrast.ratios)]).T
            columns = {"size": size} if size else {}
            counts = {"found": _whole(contrast.found), "turbine_nights": self.arms.nights.sum(axis=0)}
            of_ratio = {"rate": contrast.control_rate * ratios, "ratio": ratios, "ratio_low": low, "ratio_high": high}
            of_reduction = {"reduction": 1 - ratios, "reduction_low": 1 - high, "reduction_high": 1 - low}
            tables.append(pd.DataFrame({**columns, "treatment": self.arms.names, **counts, **of_ratio, **of_reduction}))
        return pd.concat(tables, ignore_index=True)

    def _contrast(self, size: str | None) -> Contrast:
        by_key = {level_key(name): contrast for name, contrast in self.contrasts.items()}
        if len(by_key) == 1 and (size is None or level_key(size) in map(level_key, self.estimate.run.sizes)):
            return next(iter(by_key.values()))
        if size is None or level_key(size) not in by_key:
            sizes = [name for name in self.contrasts if name] or self.estimate.run.sizes
            raise InputError(f"Say which size class, as in {option('size', sizes[0])}. Choose from: {listing(sizes)}.")
        return by_key[level_key(size)]

    def probability(self, treatment: str, reduction: float = 0.0, *, size: str | None = None) -> float:
        """How likely it is that a treatment cuts deaths by at least that share, such as 0.5 for half."""
        others = [level_key(name) for name in self.arms.names[1:]]
        if level_key(str(treatment)) not in others:
            raise InputError(
                f"{treatment!r} is not compared with the control. Choose from: {listing(self.arms.names[1:])}."
            )
        if not -math.inf < checks.number_in("reduction", reduction, -math.inf) <= 1:
            raise InputError(f"reduction is a share, such as 0.5 for 50%, not {reduction:g}.")
        return self._contrast(size).ratios[others.index(level_key(str(treatment)))].below(1 - reduction)

    def findings(self, level: float) -> list[str]:
        species = f" of {listing(self.estimate.species)}" if self.estimate.species else ""
        return [
            _finding(name, self.control, f"deaths{species}{f' in class {size}' if size else ''}", ratio, level)
            for size, contrast in self.contrasts.items()
            for name, ratio in zip(self.arms.names[1:], contrast.ratios, strict=True)
        ]

    def sentence(self, level: float = 0.9) -> str:
        """The result in plain words."""
        return " ".join(self.findings(checks.interval_level(level)))

    def section(self, level: float) -> Section:
        table = self.table(level)
        units = plural(self.estimate.site.schedule.searched_units, "unit")
        basis = f"Each of {units} kept one treatment, so the interval allows for turbines that differ."
        if self.arms.rotates:
            basis = (
                f"Treatments rotated among {units}, so each turbine is compared with itself. A find counts under "
                "the treatments of the nights on which it may have died."
            )
        scope = f"The comparison rests on {carcasses(int(table['found'].sum()))} found {self.estimate.when}. {basis}"
        is_control = table["treatment"] == self.control
        intervals = [
            f"{_reduction(high)} to {_reduction(low)}" for low, high in table[["ratio_low", "ratio_high"]].to_numpy()
        ]
        plain = table.loc[:, :"turbine_nights"].rename(columns={"turbine_nights": "Turbine-nights"})
        plain["Deaths per turbine-night"] = table["rate"].map(figure)
        plain["Reduction"] = table["ratio"].map(_reduction).mask(is_control, "-")
        plain[f"{percent(level)} interval"] = np.where(is_control, "-", intervals)
        return Section(TREATMENTS, (self.sentence(level), scope), table, plain=plain)

    def sections(self) -> list[Section]:
        return [self.section(0.9), *warnings_section(self.warnings)]
