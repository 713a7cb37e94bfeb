"""Where one permit stands after some years: its bound, its rate, and each trigger's decision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

from acmest.display import carcasses, figure, percent
from acmest.permits.pooled import Pooled
from acmest.permits.rules import RateTest, Rules, pooled_years
from acmest.permits.weights import weights_p_value
from acmest.records.years import Year

_DOUBTFUL_WEIGHTS = 0.05


def _years(span: float) -> str:
    return f"{span:g} year{'' if span == 1 else 's'}"


def _chance(probability: float, needed: float) -> str:
    """With enough digits to show which side of `needed` it is on."""
    digits = next((n for n in range(1, 6) if round(100 * probability, n) != round(100 * needed, n)), 6)
    return "over 99.99%" if probability > max(0.9999, needed) else f"{100 * probability:.{digits}f}%"


class Decisions(TypedDict):
    """Whether each trigger fires, and the chance behind it; None where there is no limit, or no judgement."""

    long_term: bool | None
    short_term_probability: float | None
    short_term: bool | None
    reversion_probability: float | None
    reversion: bool | None


def _decided(name: str, fires: bool | None) -> str:
    outcomes = {None: "cannot be judged", True: "FIRED", False: "not fired"}
    return f"{name} trigger: {outcomes[fires]}."


@dataclass(frozen=True, eq=False)
class Standing:
    years: Sequence[Year]
    rules: Rules

    @cached_property
    def pooled(self) -> Pooled:
        return pooled_years(self.years)

    @cached_property
    def bound(self) -> float:
        return self.pooled.bound(self.rules.level)

    @property
    def span(self) -> float:
        return sum(year.duration for year in self.years)

    @property
    def weight(self) -> float:
        return sum(year.pooled.weight for year in self.years)

    @cached_property
    def short_term(self) -> RateTest | None:
        return self.rules.short_term(self.years)

    @cached_property
    def reversion(self) -> RateTest | None:
        return self.rules.reversion(self.years)

    @cached_property
    def decisions(self) -> Decisions:
        short = self.short_term
        reversion = self.reversion
        return {
            "long_term": None if self.rules.limit is None else self.bound > self.rules.limit,
            "short_term_probability": short.probability if short else None,
            "short_term": short.fires if short else None,
            "reversion_probability": reversion.probability if reversion else None,
            "reversion": reversion.fires if reversion else None,
        }

    def rates(self, level: float) -> dict[str, tuple[float, float, float]]:
        """Each with its mean and its interval, in deaths a year."""
        whole = self.pooled.mean_expected, *self.pooled.expected_interval(level)
        parts = {"average": (whole, self.span), "baseline": (whole, self.weight)}
        if short := self.short_term:
            parts["short_term"] = (short.pooled.mean_expected, *short.pooled.expected_interval(level)), short.years
        return {name: (mean / per, low / per, high / per) for name, ((mean, low, high), per) in parts.items() if per}

    def figures(self, level: float) -> dict[str, object]:
        pooled = self.pooled
        rate, low, high = self.rates(level)["average"]
        counted = {
            "found": pooled.count,
            "detection": pooled.detection.mean,
            "a": pooled.detection.a,
            "b": pooled.detection.b,
        }
        deaths = {"bound": self.bound, "median": pooled.bound(0.5), "mean": pooled.mean_deaths}
        deaths |= dict(zip(("low", "high"), pooled.deaths_interval(level), strict=True))
        return {**counted, **deaths, "rate": rate, "rate_low": low, "rate_high": high, **self.decisions}

    @cached_property
    def weight_checks(self) -> dict[str, float]:
        """P-values, for the years and for the classes within each."""
        strata = {"years": [year.pooled for year in self.years]}
        strata |= {f"classes of year {year.pooled.label}": list(year.classes) for year in self.years}
        return {name: value for name, parts in strata.items() if (value := weights_p_value(parts)) is not None}

    def doubts(self) -> list[str]:
        notes = [
            f"The counts disagree with the weights of the {name} (p = {value:.2g}). Where detection differs among "
            "them, wrong weights bias the bound. Check them."
            for name, value in self.weight_checks.items()
            if value < _DOUBTFUL_WEIGHTS
        ]
        if not self.pooled.has_mean:
            lacking = "mean" if self.pooled.is_bounded else "bound"
            notes.append(
                f"Detection, Beta({self.pooled.detection.a:.3g}, {self.pooled.detection.b:.3g}), "
                "may be so near zero that "
                f"the deaths and their rate have no finite {lacking}. Enlarge the trials or the searches."
            )
        return notes

    def bound_sentence(self, animals: str) -> str:
        beta = self.pooled.detection
        when = f"in {_years(self.span)}"
        evidence = f"{carcasses(self.pooled.count)} found, at an overall detection probability of {beta.mean:.3g}"
        if math.isinf(self.bound):
            return f"Detection is too uncertain to put a finite bound on the deaths of {animals} {when}: {evidence}."
        return (
            f"With {percent(self.rules.level)} credibility, at most {self.bound:,} {animals} died {when}: {evidence}."
        )

    def rate_sentence(self, level: float) -> str:
        if not self.pooled.is_bounded:
            return "Detection is too uncertain to estimate the rate."
        rates = self.rates(level)

        def worded(name: str) -> str:
            mean, low, high = rates[name]
            interval = f"{percent(level)} interval"
            if math.isinf(mean):
                return (
                    f"between {figure(low)} and {figure(high)} a year ({interval}; "
                    "detection is too uncertain for a finite mean)"
                )
            return f"{figure(mean)} a year ({interval} {figure(low)} to {figure(high)})"

        baseline = f" At a weight of 1, it is {worded('baseline')}." if rates["baseline"] != rates["average"] else ""
        return f"The average rate of deaths is {worded('average')}.{baseline}"

    def trigger_sentences(self) -> list[str]:
        rules = self.rules
        lines = []
        if (fires := self.decisions["long_term"]) is not None:
            bound = f"The bound of {self.bound:,}" if math.isfinite(self.bound) else "With no finite bound, the bound"
            lines.append(
                f"{_decided('Long-term', fires)} {bound}, at {percent(rules.level)} credibility, is "
                f"{'above' if fires else 'within'} the limit of {rules.limit:g}."
            )
        if (short := self.short_term) and (reversion := self.reversion):
            window = f"a window of {_years(rules.window)}" + (", not yet full" if short.years < rules.window else "")
            lines += [
                _rate_sentence(
                    "Short-term",
                    short,
                    f"above {rules.annual_rate:g} a year in the last {_years(short.years)} ({window})",
                ),
                _rate_sentence(
                    "Reversion",
                    reversion,
                    f"at most {reversion.threshold / reversion.years:g} a year ({rules.reversion_factor:g} times "
                    f"{rules.annual_rate:g}) over all {_years(reversion.years)}, taken as years under a constraint,",
                ),
            ]
        return lines


def _rate_sentence(name: str, test: RateTest, claim: str) -> str:
    needed = f"It fires {'above' if test.above else 'from'} {percent(1 - test.alpha)} (alpha {test.alpha:g})."
    if (probability := test.probability) is None:
        return (
            f"{_decided(name, None)} Detection is too low or uncertain to tell whether the rate was "
            f"{claim.rstrip(',')}. {needed}"
        )
    return (
        f"{_decided(name, test.fires)} The chance that the rate was {claim} is {_chance(probability, 1 - test.alpha)}. "
        f"{needed}"
    )
