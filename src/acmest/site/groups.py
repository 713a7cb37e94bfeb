"""A site's total, split by columns of the find, the unit, the date or the visit, or by period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest import randomness
from acmest.checks import Floats, Ints
from acmest.display import plural
from acmest.records.settings import Names, Period
from acmest.site.rotation import rotation_warnings
from acmest.site.rows import Rows, searched_rows
from acmest.site.run import SiteRun, summary
from acmest.site.season import timing_warning
from acmest.site.splits import Split, split_of

NOT_SEARCHED = "(not searched)"


class Groups(NamedTuple):
    table: pd.DataFrame
    headings: list[str]  # of the labels, which come first
    draws: Floats  # [row, replicate]
    shares: Floats  # of the site's turbines, that each row stands for
    days: Ints  # from each row's first to its last
    columns: set[tuple[str, str]]  # the sources and headings of those used
    scaled_units: bool  # rows of some units are scaled up to unsearched ones
    guesses: list[str]
    warnings: list[str]


def _whole_site(run: SiteRun, rows: Rows, rng: np.random.Generator) -> Rows:
    """Each row also stands for its part of the unsearched turbines."""
    fraction = run.unsearched.fraction
    return replace(
        rows,
        point=rows.point / fraction,
        draws=run.unsearched.with_searched(rng, rows.draws),
        detection=rows.detection * fraction,
        share=rows.share / fraction,
    )


def _with_class_totals(run: SiteRun, split: Split, rows: Rows) -> Rows:
    """A row that holds all the finds of some classes takes their draws, so one set of carcasses has one interval."""
    fitted = {(column.labels.source, column.heading) for column in run.survey.stratifier.columns.values()}
    if split.of_places or split.columns & fitted:
        return rows
    draws = rows.draws.copy()
    for row in np.flatnonzero(rows.found).tolist():
        held = np.logical_and.reduce([cells == rows.labels[name][row] for name, cells in split.of_finds.items()])
        classes = np.unique(run.finds.sizes[held])
        if np.isin(run.finds.sizes, classes).sum() == rows.found[row]:
            draws[row] = run.class_total([run.site.sizes[number] for number in classes])
    return replace(rows, draws=draws)


def _unsearched_rows(run: SiteRun, split: Split, rng: np.random.Generator) -> Rows:
    """One row, or one for each level of the split's other column."""
    rows = searched_rows(run, split.without_units(), rng)
    odds = (1 - run.unsearched.fraction) / run.unsearched.fraction
    return replace(
        rows,
        labels=rows.labels | dict.fromkeys(split.of_units, np.full(rows.found.size, NOT_SEARCHED, dtype=object)),
        found=0 * rows.found,
        point=rows.point * odds,
        draws=run.unsearched.deaths(rng, rows.draws),
        detection=0 * rows.detection,
        share=rows.share * odds,
    )


def _table(split: Split, rows: Rows, level: float) -> pd.DataFrame:
    figures = summary(rows.found, rows.point, rows.draws, level) | {"detection": rows.detection}
    labels = {f"{name} (group)" if name in figures else name: rows.labels[name].tolist() for name in split.headings}
    return pd.DataFrame(labels | figures)


def _unnamed_warnings(rows: Rows) -> list[str]:
    unnamed = {name: int(np.count_nonzero(cells == "")) for name, cells in rows.labels.items()}
    return [
        f"{name} is empty for {plural(groups, 'group')}. Fill in its cells, merged ones too."
        for name, groups in unnamed.items()
        if groups
    ]


def group_table(run: SiteRun, by: Names | None, period: Period | None, level: float) -> Groups:
    """A turbine's own row is not scaled up to the site. The unsearched turbines then get rows of their own."""
    split = split_of(run, by, period)
    rng = randomness.stream(run.seed, "groups", split.keys)
    searched = searched_rows(run, split, rng)
    apart = split.names_units and run.unsearched.may_differ
    if apart:
        parts = [searched, _unsearched_rows(run, split, rng)]
    else:
        parts = [_with_class_totals(run, split, _whole_site(run, searched, rng))]
    table = pd.concat([_table(split, rows, level) for rows in parts], ignore_index=True)
    warnings = [*split.warnings, *_unnamed_warnings(searched), *rotation_warnings(run, split)]
    return Groups(
        table=table,
        headings=list(table.columns[: len(split.headings)]),
        draws=np.concatenate([rows.draws for rows in parts]),
        shares=np.concatenate([rows.share for rows in parts]),
        days=np.concatenate([rows.days for rows in parts]),
        columns=split.columns,
        scaled_units=bool(split.of_units) and run.unsearched.fraction < 1 and not apart,
        guesses=split.guesses,
        warnings=warnings + (timing_warning(run) if split.is_timed and searched.point.size > 1 else []),
    )
