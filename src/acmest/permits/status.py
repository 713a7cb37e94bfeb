"""The status of one permit or of many, as its user sees it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from acmest import checks
from acmest.counts.priors import Beta
from acmest.display import Displayed, Section, percent, plural, warnings_section
from acmest.errors import InputError, listing
from acmest.permits.standing import Standing
from acmest.records.labels import level_key
from acmest.records.provenance import Provenance
from acmest.records.years import History


class Permit(NamedTuple):
    history: History
    standing: Standing

    def noted(self, message: str) -> str:
        return f"{self.history.title}: {message}" if self.history.labels else message


def is_chosen(history: History, wanted: dict[str, str | None]) -> bool:
    return all(
        value is None or level_key(history.labels.get(name, "")) == level_key(str(value))
        for name, value in wanted.items()
    )


@dataclass(frozen=True, eq=False, repr=False)
class PermitStatus(Displayed):
    """Where permits stand against their limits. Make one with `permit_status`.

    With several permits, `summary` has a row for each, and `of` picks one.
    A decision is None where its limit was not given, or where detection is too uncertain to judge it.
    """

    permits: tuple[Permit, ...]
    provenance: Provenance

    @property
    def _titles(self) -> str:
        return listing(f"({permit.history.title})" for permit in self.permits)

    @property
    def only(self) -> Permit:
        if len(self.permits) > 1:
            raise InputError(
                f"There are {len(self.permits)} permits: {self._titles}. "
                "Choose one by its species and facility, or see them all in the summary."
            )
        return self.permits[0]

    def of(self, species: str | None = None, facility: str | None = None) -> PermitStatus:
        """The permits of one species, one facility, or both."""
        labels = {"species": species, "facility": facility}
        chosen = [permit for permit in self.permits if is_chosen(permit.history, labels)]
        if not chosen:
            raise InputError(f"No permit matches. There are: {self._titles}.")
        return replace(self, permits=tuple(chosen))

    @property
    def bound(self) -> float:
        """M*: the deaths so far are at most this whole number, at the permit's level. It is inf if there is none."""
        return self.only.standing.bound

    @property
    def found(self) -> int:
        return self.only.standing.pooled.count

    @property
    def detection(self) -> Beta:
        """Of all the years together."""
        return self.only.standing.pooled.detection

    @property
    def long_term(self) -> bool | None:
        return self.only.standing.decisions["long_term"]

    @property
    def short_term_probability(self) -> float | None:
        return self.only.standing.decisions["short_term_probability"]

    @property
    def short_term(self) -> bool | None:
        return self.only.standing.decisions["short_term"]

    @property
    def reversion_probability(self) -> float | None:
        return self.only.standing.decisions["reversion_probability"]

    @property
    def reversion(self) -> bool | None:
        return self.only.standing.decisions["reversion"]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (
            *self.provenance.warnings,
            *(permit.noted(note) for permit in self.permits for note in permit.standing.doubts()),
        )

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """A row for each permit: its figures, its decisions, and the settings that they used."""
        level = checks.interval_level(level)
        return pd.DataFrame(
            history.labels | {"years": standing.span} | standing.figures(level) | vars(standing.rules)
            for history, standing in self.permits
        )

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Year by year: the year's own count and detection, then the figures and decisions for all years up to it."""
        level = checks.interval_level(level)
        rows = []
        for history, standing in self.permits:
            for number, year in enumerate(history.years, 1):
                label, weight, count, a, b = year.pooled
                of_year = {
                    "year": year_value(label),
                    "weight": weight,
                    "year_found": count,
                    "year_detection": a / (a + b),
                }
                rows.append(history.labels | of_year | Standing(history.years[:number], standing.rules).figures(level))
        return pd.DataFrame(rows)

    def rates(self, level: float = 0.9) -> pd.DataFrame:
        """Expected deaths a year: the average, the baseline at a weight of 1, and that of the short-term window."""
        level = checks.interval_level(level)
        return pd.DataFrame(
            history.labels | dict(zip(("rate", "mean", "low", "high"), (name, *figures), strict=True))
            for history, standing in self.permits
            for name, figures in standing.rates(level).items()
        )

    def weight_checks(self) -> pd.DataFrame:
        """A small p-value says that the counts are not in proportion to the weights."""
        rows = [
            (*history.labels.values(), *check)
            for history, standing in self.permits
            for check in standing.weight_checks.items()
        ]
        return pd.DataFrame(rows, columns=[*self.permits[0].history.labels, "weights_of", "p_value"])

    def decision_sections(self, level: float) -> list[Section]:
        sections = []
        for history, standing in self.permits:
            animals = f"animals ({history.labels['species']})" if "species" in history.labels else history.animals
            lines = (
                standing.bound_sentence(animals),
                standing.rate_sentence(level),
                *standing.trigger_sentences(),
                *history.scope,
            )
            sections.append(Section(f"Permit: {history.title}" if history.labels else "Permit", lines))
        return sections

    def fleet_sections(self, level: float) -> list[Section]:
        if len(self.permits) == 1:
            return []
        table = self.summary(level)
        fired = [
            permit.history.title
            for permit in self.permits
            if permit.standing.decisions["long_term"] or permit.standing.decisions["short_term"]
        ]
        verdict = (
            f"Of {plural(len(self.permits), 'permit')}, "
            f"a long-term or short-term trigger has fired for {len(fired) or 'none'}"
        )
        shown = [
            *self.permits[0].history.labels,
            "found",
            "detection",
            "bound",
            "limit",
            "long_term",
            "short_term",
            "reversion",
        ]
        return [Section("Permits", (f"{verdict}{': ' if fired else ''}{'; '.join(fired)}.",), table, shown=shown)]

    def year_section(self, level: float) -> Section:
        table = self.table(level)
        line = (
            f"From the total found on, each figure is for all years so far. The rate has a {percent(level)} interval."
        )
        hidden = {"a", "b", "median", "mean", "low", "high", "short_term_probability", "reversion_probability"}
        shown = [name for name in table if name not in hidden and table[name].notna().any()]
        return Section(
            "Year by year",
            (line,),
            table,
            shown=shown,
            headings={"found": "Total found", "detection": "Overall detection"},
        )

    def sections(self) -> list[Section]:
        return [*self.fleet_sections(0.9), *self.decision_sections(0.9), *warnings_section(self.warnings)]


def rows_of_permit(table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    """Those of one permit."""
    return table[(table[list(labels)] == list(labels.values())).all(axis=1)] if labels else table


def year_value(label: str) -> int | str:
    return int(label) if label.isascii() and label.isdigit() else label
