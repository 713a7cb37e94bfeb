"""The columns of a years table, and the count and detection in each of its rows."""

import re
from statistics import NormalDist

import numpy as np

from acmest import limits
from acmest.checks import Bools, Floats
from acmest.counts.priors import Beta
from acmest.errors import InputError, listing, option
from acmest.io.field.columns.choices import choose, lacks_role, role_answers, usual_column
from acmest.io.field.columns.roles import YEAR_ROLES
from acmest.io.field.columns.suspects import could_be_shares
from acmest.io.tables.cells import MISSING, is_numeric, numbers, peek_numbers, tick_parser
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.permits.future import beta_of_estimate
from acmest.records.years import UNSEARCHED

_END_WORDS = {"low": vocabulary("lower low lwr lcl lci lo"), "high": vocabulary("upper high upr ucl uci hi")}
_END_FILLERS = vocabulary("g ghat ĝ detection ci cl cri confidence interval bound limit end percent pct % of")
_USUAL_LEVEL = 0.95
_ABSENT = -np.inf
_SAME_DETECTION = 0.011  # one may be the other, rounded


def _end_column(table: Table, role: str) -> str | None:
    """Such as "Lower 90% CI"."""
    named = []
    for heading in table.headings:
        said = {word for word in words(heading) if not word.isdigit()}
        if said & _END_WORDS[role] and said <= _END_WORDS[role] | _END_FILLERS and is_numeric(table, heading):
            named.append(heading)
    is_chance = len(named) == 1 and np.nanmax(peek_numbers(table, named[0])) <= 1
    return named[0] if is_chance else None


def _guesses(table: Table) -> dict[str, str]:
    # eoa writes the long-term limit as Tau, and the annual one as tau.
    guesses = {role: name for role, name in (("limit", "Tau"), ("annual_rate", "tau")) if name in table.headings}
    ends = {role: _end_column(table, role) for role in _END_WORDS}
    if all(ends.values()):
        guesses |= {role: str(heading) for role, heading in ends.items()}
    guesses |= {role: heading for role in YEAR_ROLES["years"] if (heading := usual_column(table, role))}
    guesses = {role: heading for role, heading in guesses.items() if heading not in table.given.values()}
    if "year" not in guesses.keys() | table.given.keys() and guesses.get("duration", "").casefold() == "years":
        guesses["year"] = guesses.pop("duration")
    return guesses


def year_columns(table: Table) -> dict[str, str]:
    """The heading of each role that the table has."""
    guesses = _guesses(table)
    headings = {role: choose(table, role, guesses.get(role), required=False) for role in YEAR_ROLES["years"]}
    chosen = {role: heading for role, heading in headings.items() if heading}
    for one, other in (("a", "b"), ("b", "a"), ("low", "high"), ("high", "low")):
        if one in chosen and other not in chosen:
            raise InputError(lacks_role(table, other, f"partner for {chosen[one]}"))
    if "folder" not in chosen and "count" not in chosen:
        raise InputError(lacks_role(table, "count"))
    if not chosen.keys() & {"folder", "a", "detection"}:
        remedy = (
            "Give Ba and Bb; or g, with g_lwr and g_upr for its 95% interval. Name other headings as in "
            f"{option('columns', {'a': 'HEADING', 'b': 'HEADING'})}."
        )
        raise InputError(table.lacks("detection", remedy, role_answers(table, "detection")))
    if "year" not in chosen and not {"class", "share"} <= chosen.keys():
        raise InputError(lacks_role(table, "year"))
    for name in table.spare:
        varies = is_numeric(table, name) and len(table.distinct(name)) > 1
        if varies or could_be_shares(table, name, np.arange(len(table))):
            text = (
                "its numbers are not used. If they are weights, shares, counts or the like, "
                f"name it with {option('columns', {'ROLE': name})}."
            )
            table.warn(text, heading=name, answers=[table.as_label(name)])
    return chosen


def _level_in(low: str, high: str) -> float | None:
    """As the headings say it: "Lower 90%" and "Upper 90%", or "q05" and "q95"."""
    figures = [re.findall(r"\d+(?:\.\d+)?", heading) for heading in (low, high)]
    if any(len(each) != 1 for each in figures):
        return None
    first, second = (float(each[0]) for each in figures)
    if 50 <= first == second < 100:
        return first / 100
    return (second - first) / 100 if 0 < first < second and first + second == 100 else None


class YearCells:
    """Every number is checked where it is read. An empty cell, or one of an absent column, is NaN."""

    def __init__(self, table: Table, chosen: dict[str, str], level: float | None) -> None:
        self.table = table
        self.chosen = chosen
        self.level = level  # of detection's interval, if the user gives it

    def _deviations_in_interval(self) -> float:
        """Evidence of Absence takes a 95% interval to be four deviations wide."""
        if "low" not in self.chosen:
            if self.level:
                self.table.warn(f"{option('detection_level')} has no effect: detection has no interval here.")
            return 4.0
        level = self.level or _level_in(self.chosen["low"], self.chosen["high"]) or _USUAL_LEVEL
        remedy = "" if self.level else f" For another, give {option('detection_level')}."
        self.table.guess(f"the interval of detection is a {level:.0%} one.{remedy}")
        return 4.0 if level == _USUAL_LEVEL else 2 * NormalDist().inv_cdf((1 + level) / 2)

    def complain(self, faulty: Bools, role: str, message: str) -> None:
        self.table.complain(np.flatnonzero(faulty), self.chosen.get(role, role), message)

    def values(self, role: str, *, above_zero: bool = False, is_chance: bool = False) -> Floats:
        if role not in self.chosen:
            return np.full(len(self.table), np.nan)
        values = numbers(self.table, self.chosen[role], blank=_ABSENT, percentages=is_chance)
        values[values == _ABSENT] = np.nan
        self.complain(
            (values < 0) | ((values == 0) & above_zero),
            role,
            f"it must be {'above 0' if above_zero else '0 or more'}. Correct it.",
        )
        self.complain(
            (values > 1) & is_chance,
            role,
            "it is above 1, as a percentage would be. Write 30% as 0.3, or with its sign.",
        )
        return values

    def filled(self, role: str, otherwise: Floats | float, **checks: bool) -> Floats:
        """A column that is there must be whole."""
        if role not in self.chosen:
            return np.broadcast_to(otherwise, len(self.table))
        self.complain(np.isin(self.table.keys(self.chosen[role]), list(MISSING)), role, "it is empty. Fill it in.")
        return self.values(role, **checks)

    def _estimated(self) -> tuple[Floats, list[Beta | None]]:
        estimates, lows, highs = (self.values(role, is_chance=True) for role in ("detection", "low", "high"))
        deviations = np.where(np.isnan(lows), self.values("deviation"), (highs - lows) / self._deviations_in_interval())
        self.complain(
            np.isnan(lows) != np.isnan(highs), "low", "an interval needs both of its ends. Fill in the other."
        )
        self.complain(
            (lows > estimates) | (highs < estimates), "detection", "it lies outside its interval. Correct one."
        )
        if self.table.problems:
            return deviations, [None] * len(self.table)
        betas = [
            None if np.isnan(g) else beta_of_estimate(g, deviation)
            for g, deviation in zip(estimates, np.nan_to_num(deviations), strict=True)
        ]
        self.complain(
            np.array([beta is None for beta in betas], dtype=bool) & ~np.isnan(estimates),
            "detection",
            "no probability can have so wide an interval. Correct it.",
        )
        return deviations, betas

    def counts_and_detection(self, elsewhere: Bools) -> tuple[Floats, list[Beta]]:
        """A row with no detection and no finds was not monitored, unless its figures come from `elsewhere`."""
        counts = self.values("count")
        a = self.values("a", above_zero=True)
        b = self.values("b", above_zero=True)
        self.complain(
            counts > np.floor(counts),
            "count",
            "a count must be a whole number. Give the carcasses found, not an estimate.",
        )
        self.complain(counts > limits.COUNT, "count", f"it is over the limit of {limits.COUNT:,}. Correct it.")
        self.complain(np.isnan(a) != np.isnan(b), "a", "a Beta needs both of its parameters. Fill in the other.")
        deviations, estimated = self._estimated()
        if self.table.problems:
            return counts, []
        means = np.array([beta.mean if beta else np.nan for beta in estimated])
        self.complain(
            np.abs(a / (a + b) - means) > _SAME_DETECTION,
            "detection",
            "it is not the mean of the row's Beta. Correct one, or empty it.",
        )
        betas = [
            from_estimate if np.isnan(first) else Beta(first, second)
            for first, second, from_estimate in zip(a, b, estimated, strict=True)
        ]
        searched = np.array([beta is not None and beta != Beta(*UNSEARCHED) for beta in betas], dtype=bool)
        if heading := self.chosen.get("monitored"):
            said = self.table.parse(heading, tick_parser(self.table, heading), 0) == 1
            self.complain(
                (said != searched) & ~elsewhere,
                "monitored",
                "a row has a detection probability if, and only if, it was monitored. Correct one.",
            )
        self.complain(
            searched & np.isnan(counts), "count", "the row has a detection probability, but no count. Write 0 for none."
        )
        self.complain(
            ~searched & (counts > 0),
            "count",
            "carcasses were found, but the row has no detection probability. Add it; or leave incidental finds out.",
        )
        self.complain(
            elsewhere & (searched | ~np.isnan(counts)),
            "folder",
            "a row takes a folder, or a count and detection; not both. Empty one.",
        )
        if (exact := searched & np.isnan(a) & np.isnan(deviations)).any():
            self.table.log.warnings.append(
                f"{self.table.place(exact, self.chosen['detection'])}: detection has no interval, so it is taken as "
                "exact. Add g_lwr and g_upr, for its 95% interval."
            )
        if (idle := ~searched & ~elsewhere).any():
            self.table.guess(
                f"row {listing(self.table.rows[idle])} has no detection: it was not searched, but its deaths count."
            )
        return np.nan_to_num(counts), [beta or Beta(*UNSEARCHED) for beta in betas]
