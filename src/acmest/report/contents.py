"""What the terminal, the exports and the report say about a result."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import pandas as pd

from acmest.area.result import AreaFit
from acmest.counts.search import SearchEstimate
from acmest.display import Section, carcasses, percent, plural
from acmest.errors import listing
from acmest.fitting.models.base import fitted_columns
from acmest.fitting.results.fit import Fit
from acmest.fitting.results.goodness import GOODNESS
from acmest.fitting.results.observed import OBSERVED
from acmest.fitting.results.trial_fit import TrialFit
from acmest.headings import words_for
from acmest.records.provenance import LeftOut, Provenance, Unused
from acmest.report.trial_lead import trial_lead
from acmest.site.result import Estimate

_MOST_STEPS_SHOWN = 60


def short_names(paths: Iterable[str]) -> Callable[[str], str]:
    """Rewords paths as bare names; or where two files share one, with as many folders as tell them apart."""
    waiting = {path for path in paths if len(PurePath(path).parts) > 1}
    names: dict[str, str] = {}
    depth = 1
    while waiting:
        ends = {path: "/".join(PurePath(path).parts[-depth:]) for path in waiting}
        times = Counter(ends.values())
        names |= {path: end for path, end in ends.items() if times[end] == 1 or depth >= len(PurePath(path).parts)}
        waiting = waiting - names.keys()
        depth = depth + 1
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)")
    return lambda text: pattern.sub(lambda found: names[found.group()], text)


@dataclass(frozen=True, kw_only=True)
class Contents:
    results: list[Section]  # the estimate comes first
    fits: list[Section]
    comparisons: list[Section]
    data: Section
    warnings: tuple[str, ...]
    provenance: Provenance
    run: Mapping[str, object]  # the level, period, seed and the like
    projection: pd.DataFrame | None = None
    long_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # exported, but not printed
    choices: tuple[str, ...] = ()  # where the model used is not the best by AICc
    wording: Callable[[str], str] = str  # all the rewording so far, for sentences that the report adds

    @property
    def details(self) -> list[Section]:
        return self.fits + self.comparisons

    def section(self, title: str) -> Section | None:
        return next((section for section in (*self.results, *self.details) if section.title == title), None)

    def tables(self) -> dict[str, pd.DataFrame]:
        sections = (*self.results, self.data, *self.details)
        return {section.title: section.table for section in sections if section.table is not None} | {
            **self.long_tables,
            "Warnings": pd.DataFrame({"warning": self.warnings}),
            "Rows left out": self.provenance.left_out_table(),
            "Not used": self.provenance.unused_table(),
        }

    def reworded(self, reword: Callable[[str], str]) -> "Contents":
        """Such as with options named as one interface spells them."""
        read = self.provenance
        provenance = Provenance(
            inputs=tuple((reword(name), digest) for name, digest in read.inputs),
            guesses=tuple(map(reword, read.guesses)),
            left_out=tuple(LeftOut(*map(reword, each)) for each in read.left_out),
            unused=tuple(Unused(*map(reword, each)) for each in read.unused),
        )
        return replace(
            self,
            results=[section.reworded(reword) for section in self.results],
            fits=[section.reworded(reword) for section in self.fits],
            comparisons=[section.reworded(reword) for section in self.comparisons],
            warnings=tuple(map(reword, self.warnings)),
            provenance=provenance,
            wording=lambda text: reword(self.wording(text)),
        )

    def with_bare_names(self) -> "Contents":
        files = [
            *dict(self.provenance.inputs),
            *(each.source for each in self.provenance.unused if each.kind == "file"),
        ]
        return self.reworded(short_names(files))


def split_lead(sections: list[Section]) -> tuple[str, list[Section]]:
    """The sentence that gives the answer, and the sections without it."""
    first, *others = sections
    return first.lines[0], [replace(first, lines=first.lines[1:]), *others]


def better_models(comparison: pd.DataFrame) -> tuple[str, ...]:
    """A sentence for each part, if some model that the trial identifies has a lower AICc than the one used."""
    sentences = []
    for part, rows in comparison.groupby("part", sort=False):
        cases = []
        for size, of_size in rows.groupby("size", sort=False) if "size" in rows else [("all", rows)]:
            best = of_size.iloc[0]
            used = of_size[of_size["chosen"]]
            if len(used) and best["identified"] and (lead := used["aicc"].iloc[0] - best["aicc"]) >= 0.05:
                split = f" by {best['split']}" if best.get("split", "none") != "none" else ""
                mixed = " with heterogeneity" if "heterogeneity" in best.get("formulas", "") else ""
                of_class = "" if size == "all" else f"for {size}, "
                cases.append(f"{of_class}{words_for(best['family'])}{split}{mixed} is better by {lead:.1f}")
        if cases:
            sentences.append(f"The {words_for(part)} model used is not the best by AICc: {'; '.join(cases)}.")
    return tuple(sentences)


def comparison_section(comparison: pd.DataFrame) -> Section:
    how = (
        "A lower AICc is better, and a lead under 2 means little. "
        "A model that the trial cannot identify is never chosen."
    )
    return Section("Model comparison", (how, *better_models(comparison)), comparison)


def fewer_than_found(section: Section, column: str, found: int) -> Section:
    """Flags the estimators whose deaths, in that column, are impossible."""
    assert section.table is not None
    if names := section.table["estimator"][section.table[column] < found * (1 - 1e-9)].tolist():
        flag = (
            f"{listing(names)} {'gives' if len(names) == 1 else 'give'} fewer deaths than the {carcasses(found)} "
            "found, "
            "which cannot be. That happens when carcasses outlast the search interval. Do not quote it."
        )
        return replace(section, lines=(*section.lines, flag))
    return section


def goodness_sections(result: TrialFit | Estimate) -> list[Section]:
    table = result.goodness_of_fit()
    return [Section("Goodness of fit", (GOODNESS,), table)] if len(table) else []


def observed_sections(result: Fit | TrialFit | Estimate) -> list[Section]:
    meaning = (
        "Between each start and end, in days, the share of trial carcasses still there fell to the figure given. "
        "This is Turnbull's estimate, which assumes no family, so a fitted curve should pass near it."
    )
    table = result.observed_persistence()
    shown = None if len(table) <= _MOST_STEPS_SHOWN else ()
    more = () if shown is None else (f"Its {len(table):,} steps are in the exported workbook and in the JSON.",)
    return [Section(OBSERVED, (meaning, *more), table, shown=shown)] if len(table) else []


def search_contents(result: SearchEstimate, level: float) -> Contents:
    trial = result.fit.trial if result.fit else None
    fits = result.fit_sections(level)
    boot = result.bootstrap
    comparisons = fits[1:]
    choices = tuple[str, ...]()
    if result.fit:
        table = result.fit.compare()
        compared = comparison_section(table)
        choices = better_models(table)
        older = fewer_than_found(fits[-1], "mortality", result.compared_count)
        comparisons = [compared, *fits[1:-1], *observed_sections(result.fit), older]
    drawn = {"Seed": boot.seed, "Replicates": boot.replicates} if boot else {}
    return Contents(
        results=result.estimate_sections(level),
        fits=fits[:1],
        comparisons=comparisons,
        data=trial.sections()[0] if trial else Section("Trial", ("The parameters were given, not fitted.",)),
        warnings=result.warnings,
        provenance=trial.provenance if trial else Provenance(),
        run={"Level of intervals": level, "Period (days)": result.interval * (result.searches or 1)} | drawn,
        choices=choices,
    )


def trials_contents(fitted: TrialFit, result: SearchEstimate | None, level: float, interval: float) -> Contents:
    fits = fitted.fit_sections(level, interval)
    fits[0] = replace(fits[0], lines=(*trial_lead(fits[0].table, level), *fits[0].lines))
    searched = result.estimate_sections(level) if result else []
    comparison = fitted.compare()
    return Contents(
        results=searched or fits[:1],
        fits=fits if searched else fits[1:],
        comparisons=[comparison_section(comparison), *goodness_sections(fitted), *observed_sections(fitted)],
        data=Section("Trial", (fitted.fitter.trials.sentence(),)),
        warnings=fitted.warnings,
        provenance=replace(fitted.provenance.after_using(fitted_columns(fitted.models)), guesses=fitted.guesses),
        run={"Level of intervals": level, "Seed": fitted.seed, "Replicates": fitted.replicates},
        choices=better_models(comparison),
    )


def better_distances(fitted: AreaFit) -> tuple[str, ...]:
    sentences = []
    for size, rows in fitted.compare().groupby("size", sort=False):
        if not (best := rows.iloc[0])["weight"]:
            reason = "another was asked for" if best["passes"] else "its tails are not plausible"
            of_class = "" if size == "all" else f" of class {size}"
            sentences.append(
                f"The best family by AICc for the distances{of_class}, {words_for(best['family'])}, is not used: "
                f"{reason}."
            )
    return tuple(sentences)


def area_contents(fitted: AreaFit, level: float) -> Contents:
    found = sum(int(shares.found.sum()) for shares in fitted.classes.values())
    return Contents(
        results=[fitted.share_section(level)],
        fits=[],
        comparisons=fitted.comparison_sections(),
        data=Section(
            "Distances", (f"{carcasses(found)} with a distance, at {plural(len(fitted.plots.units), 'unit')}.",)
        ),
        warnings=fitted.warnings,
        provenance=fitted.provenance,
        run={"Level of intervals": level, "Seed": fitted.seed, "Replicates": fitted.replicates},
        choices=better_distances(fitted),
    )


def experiment_contents(study: pd.DataFrame) -> Contents:
    """Of a table from `simulate_experiment`."""
    facts = study.attrs
    design = f"rotating every {plural(facts['rotation'], 'night')}" if facts["rotation"] else "fixed"
    shown = " ".join(
        f"A true reduction of {percent(row.reduction)} is shown to be an effect in {row.power:.0%} of the experiments."
        for row in study.itertuples()
    )
    about = (
        f"There were {study['runs'].iloc[0]:,} simulated experiments, each with {plural(facts['units'], 'unit')}, "
        f"treatments {design}, and {study['found'].iloc[0]:,.0f} finds on average."
    )
    meaning = (
        f"The power is the share of experiments whose {percent(facts['level'])} interval lies wholly above no "
        "reduction, and the coverage the share whose interval holds the truth. The bias and the width are medians, in "
        "points of reduction."
    )
    plain = study[["treatment", "reduction", "power", "coverage", "median_bias", "width", "failures"]].copy()
    for name in ("reduction", "power", "coverage"):
        plain[name] = plain[name].map(lambda share: "-" if pd.isna(share) else f"{share:.0%}")
    plain[["median_bias", "width"]] = (100 * plain[["median_bias", "width"]]).round(1)
    return Contents(
        results=[Section("Power", (shown, about, meaning), study, plain=plain)],
        fits=[],
        comparisons=[],
        data=Section("Data", ("All data are simulated.",)),
        warnings=tuple(facts["warnings"]),
        provenance=Provenance(),
        run={"Level of intervals": facts["level"], "Seed": facts["seed"], "Replicates": facts["replicates"]},
    )
