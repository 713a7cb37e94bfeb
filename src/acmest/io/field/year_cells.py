"""The columns of a years table, and the count and detection in each of its rows."""

import numpy as np

from acmest.checks import Bools, Floats
from acmest.counts.priors import Beta
from acmest.errors import InputError, listing, option
from acmest.io.field.choices import Columns, choose
from acmest.io.field.suspects import could_be_shares
from acmest.io.tables import headings
from acmest.io.tables.cells import MISSING, is_numeric, numbers, tick_parser
from acmest.io.tables.table import Table
from acmest.permits.future import beta_of_estimate
from acmest.records.years import UNSEARCHED

_NAMES = {
    "year": "year yr period monitoringyear permityear",
    "species": " ".join(headings.SPECIES),
    "facility": "facility site project windfarm farm",
    "class": "class stratum ground searchclass visibility season",
    "rho": "rho ρ weight relativeweight relwt relativemortality relativerate",
    "count": "x count found carcasses carcassesfound carcasscount finds observed",
    "a": "ba a alpha betaa shape1",
    "b": "bb b beta betab shape2",
    "detection": "g ghat ĝ detection detectionprobability detectionprob",
    "low": "glwr glow glower gmin lwr low lower lcl lci detectionlow lower95 lo95 glo95 gl cilower cilow",
    "high": "gupr ghigh gupper gmax upr high upper ucl uci detectionhigh upper95 hi95 ghi95 gu ciupper cihigh",
    "deviation": "gsd gse sd se",
    "share": "dwp share proportion fraction coverage spatialcoverage",
    "duration": "duration years",
    "monitored": "monitored searched",
    "limit": "limit takelimit permitlimit totallimit",
    "annual_rate": "annualrate annuallimit ratelimit",
    "folder": "folder path sitefolder workbook",
}
_ABSENT = -np.inf
_SAME_DETECTION = 0.011  # one may be the other, rounded


def year_columns(table: Table, columns: Columns) -> dict[str, str]:
    """The heading of each role that the table has."""
    if unknown := sorted(columns.keys() - _NAMES.keys()):
        raise InputError(f"A years table has no role {unknown[0]!r}. The roles are: {listing(_NAMES)}.")
    # eoa writes the long-term limit as Tau, and the annual one as tau.
    guesses = {role: name for role, name in (("limit", "Tau"), ("annual_rate", "tau")) if name in table.headings}
    given = {str(heading) for heading in columns.values()}
    guesses |= {role: own for role, names in _NAMES.items() if (own := table.find(names.split())) and own not in given}
    if "year" not in guesses.keys() | columns.keys() and guesses.get("duration", "").casefold() == "years":
        guesses["year"] = guesses.pop("duration")
    chosen = {role: own for role in _NAMES if (own := choose(table, role, columns, guesses.get(role), required=False))}
    for pair in (("a", "b"), ("low", "high")):
        if len(present := [role for role in pair if role in chosen]) == 1:
            other = pair[pair.index(present[0]) - 1]
            raise InputError(
                table.lacks(
                    f"partner for {chosen[present[0]]}", f"Name it with {option('columns', {other: 'HEADING'})}."
                )
            )
    if "folder" not in chosen:
        if "count" not in chosen:
            raise InputError(table.lacks("count column", f"Name it with {option('columns', {'count': 'HEADING'})}."))
        if not chosen.keys() & {"a", "detection"}:
            raise InputError(
                table.lacks("detection", "Give Ba and Bb; or g, with g_lwr and g_upr for its 95% interval.")
            )
    for name in table.spare:
        varies = is_numeric(table, name) and len(table.distinct(name)) > 1
        if varies or could_be_shares(table, name, np.arange(len(table))):
            table.log.warnings.append(
                f"{table.name}, column {name}: its numbers are not used. If they are weights, shares, "
                "counts or the like, name "
                f"it with {option('columns', {'ROLE': name})}; if not, give {option('ignore_columns', [name])}."
            )
    return chosen


class YearCells:
    """Every number is checked where it is read. An empty cell, or one of an absent column, is NaN."""

    def __init__(self, table: Table, chosen: dict[str, str]) -> None:
        self.table, self.chosen = table, chosen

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
        deviations = np.where(np.isnan(lows), self.values("deviation"), (highs - lows) / 4)
        self.complain(
            np.isnan(lows) != np.isnan(highs), "low", "an interval needs both of its ends. Fill in the other."
        )
        self.complain(
            (lows > estimates) | (highs < estimates), "detection", "it lies outside its interval. Correct one."
        )
        if self.table.problems:
            return deviations, [None] * len(self.table)
        betas = [
            None if np.isnan(g) else beta_of_estimate(g, own)
            for g, own in zip(estimates, np.nan_to_num(deviations), strict=True)
        ]
        self.complain(
            np.array([beta is None for beta in betas], dtype=bool) & ~np.isnan(estimates),
            "detection",
            "no probability can have so wide an interval. Correct it.",
        )
        return deviations, betas

    def counts_and_detection(self, elsewhere: Bools) -> tuple[Floats, list[Beta]]:
        """A row with no detection and no finds was not monitored, unless its figures come from `elsewhere`."""
        counts, a, b = self.values("count"), self.values("a", above_zero=True), self.values("b", above_zero=True)
        self.complain(
            counts > np.floor(counts),
            "count",
            "a count must be a whole number. Give the carcasses found, not an estimate.",
        )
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
            own if np.isnan(first) else Beta(first, second) for first, second, own in zip(a, b, estimated, strict=True)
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
