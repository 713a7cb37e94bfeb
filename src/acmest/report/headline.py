"""The first page of a site's report: how many of what died, how sure that is, and over which period and ground."""

import math
from dataclasses import replace

import pandas as pd

from acmest.display import Section, carcasses, deaths, figure, percent, plural
from acmest.errors import listing, quietly
from acmest.io.tables.headings import vocabulary, words
from acmest.site.cautions import assumption_lines
from acmest.site.rates import checked_divisors, fraction_warning
from acmest.site.result import Estimate

_OF_BATS = vocabulary("bat bats")
_OF_BIRDS = vocabulary(
    "bird birds raptor raptors eagle eagles passerine passerines small sml sm medium med large lrg lg huge"
)
BY_SIZE = "Deaths by size class"
BY_SPECIES = "Deaths by species"
_WEEKLY_DAYS = 91
_MOST_PERIODS = 36


def _kinds(sizes: list[str]) -> dict[str, list[str]]:
    """Beside a class of bats, classes that are named for birds or for sizes are birds."""
    bats = [size for size in sizes if set(words(size)) & _OF_BATS and not set(words(size)) & {"bird", "birds"}]
    birds = [
        size for size in sizes if size not in bats and set(words(size)) & (_OF_BIRDS if bats else {"bird", "birds"})
    ]
    kinds = {"bats": bats, "birds": [size for size in birds if not set(words(size)) & _OF_BATS]}
    others = {f"animals of class {size}": [size] for size in sizes if size not in bats + kinds["birds"]}
    return {name: classes for name, classes in kinds.items() if classes} | others


def size_rows(result: Estimate, level: float) -> pd.DataFrame | None:
    """With the classes in its first column."""
    return result.table(result.site.trials.size_column, level) if len(result.run.sizes) > 1 else None


def kind_figures(result: Estimate, by_size: pd.DataFrame | None, level: float) -> dict[str, pd.Series]:
    """The deaths of bats, of birds and of any other class. It is empty where they cannot be told apart."""
    if not result.found or result.species or not any(result.run.sizes):
        return {}
    kinds = _kinds(result.run.sizes)
    figures = {}
    for name, sizes in kinds.items():
        if by_size is None or len(kinds) == 1:
            figures[name] = result.table(level=level).iloc[0]
        elif len(sizes) == 1:
            figures[name] = by_size[by_size.iloc[:, 0] == sizes[0]].iloc[0]
        else:
            figures[name] = pd.Series(result.run.of_classes(sizes, level))
    return figures


def interval_words(figures: pd.Series, level: float) -> str:
    return f"{percent(level)} interval {deaths(figures['low'])} to {deaths(figures['high'])}"


def lead_sentence(result: Estimate, by_size: pd.DataFrame | None, level: float) -> str:
    if not (kinds := kind_figures(result, by_size, level)):
        return result.sentence(level)
    parts = [f"{deaths(figures['point'])} {name} ({interval_words(figures, level)})" for name, figures in kinds.items()]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"An estimated {listed} died {result.when}, from {carcasses(result.found)} found."


def scope_lines(result: Estimate, steps: pd.DataFrame) -> tuple[str, ...]:
    schedule = result.site.schedule
    shares = steps[steps["step"] == "area_share"]["estimate"]
    units = plural(schedule.searched_units, "searched unit")
    days = sum(last - first for first, last in schedule.seasons)
    where = f"the {units}, and no others"
    if result.fraction_searched < 1:
        where = f"the whole site, of which the {units} take {percent(result.fraction_searched)} of deaths"
    held = " to ".join(
        dict.fromkeys(f"{100 * share:.{2 if share < 0.995 else 3}g}%" for share in (shares.min(), shares.max()))
    )
    ground = (
        f"The searched ground holds {held} of those units' carcasses{', by class' if ' to ' in held else ''}, "
        "and the estimate includes the rest."
    )
    if shares.min() >= 1 - 1e-9:
        ground = "Every carcass of those units is taken to fall on searched ground."
    birds = _kinds(result.run.sizes).get("birds", [])
    which = f" Birds are the classes {listing(birds)}." if len(birds) > 1 and not result.species else ""
    return (
        f"The estimate covers {plural(days, 'day')}, from the clearing search to the last search, "
        "and no deaths outside "
        f"them.{result.gaps} It covers {where}. {ground}{which}",
        *assumption_lines(result.run),
    )


def divisors_of(result: Estimate) -> dict[str, float]:
    known = checked_divisors(result.settings)
    divisors = {f"Per {name}": value for name, value in known.items()}
    if "turbine" not in known:
        divisors = {"Per searched unit": result.site.schedule.searched_units / result.fraction_searched} | divisors
    return divisors


def _rate(value: float) -> str:
    if value >= 99.95 or not value:
        return figure(value)
    return f"{value:#.2g}" if value < 0.1 else f"{value:.{1 if value >= 9.995 else 2}f}"


def plain_rows(table: pd.DataFrame, heading: str, divisors: dict[str, float], level: float) -> pd.DataFrame:
    """`table` has its labels in its first column."""
    intervals = [f"{deaths(low)} to {deaths(high)}" for low, high in zip(table["low"], table["high"], strict=True)]
    columns = {
        heading: table.iloc[:, 0],
        "Found": table["found"],
        "Estimate": table["point"].map(deaths),
        f"{percent(level)} interval": intervals,
    }
    rates = {name: (table["point"] / value).map(_rate) for name, value in divisors.items()}
    return pd.DataFrame(columns | rates)


def rows_with_total(result: Estimate, by_size: pd.DataFrame | None, level: float) -> pd.DataFrame:
    """Each is named in the column `label`."""
    total = result.table(level=level)
    total.insert(0, "label", "All" if by_size is not None else result.run.sizes[0] or "All")
    return total if by_size is None else pd.concat([by_size.set_axis(total.columns, axis=1), total], ignore_index=True)


def size_section(result: Estimate, by_size: pd.DataFrame | None, level: float) -> Section:
    rows = rows_with_total(result, by_size, level)
    caution = tuple(fraction_warning(result.site.schedule, result.settings))
    title = BY_SIZE if any(result.run.sizes) else "Deaths"
    return Section(title, caution, plain_rows(rows, "Size class", divisors_of(result), level))


def terminal_sections(result: Estimate, level: float) -> list[Section]:
    """What a terminal adds to the pooled total, where there are several classes."""
    if (by_size := size_rows(result, level)) is None:
        return []
    section = size_section(result, by_size, level)
    return [
        replace(section, lines=(*([] if result.species else [lead_sentence(result, by_size, level)]), *section.lines))
    ]


def _species_rows(result: Estimate, level: float) -> pd.DataFrame | None:
    if not (result.site.species_column and result.found):
        return None
    with quietly():  # it was not asked for, and an unnamed species is shown as such
        table = result.table(f"carcasses.{result.site.species_column}", level)
    table = table.sort_values("point", ascending=False, kind="stable", ignore_index=True)
    table.iloc[:, 0] = [name or "(not named)" for name in table.iloc[:, 0]]
    return table


def leading_tables(result: Estimate, by_size: pd.DataFrame | None, level: float) -> list[Section]:
    sections = [size_section(result, by_size, level)]
    if (species := _species_rows(result, level)) is not None:
        notes = () if result.species else ("Only species that were found are listed. Others may have died.",)
        sections.append(Section(BY_SPECIES, notes, plain_rows(species, "Species", divisors_of(result), level)))
    return sections


def over_time(result: Estimate, level: float) -> tuple[str, pd.DataFrame]:
    """The period that suits the season's length, and the deaths in each."""
    days = (result.period[1] - result.period[0]).days
    if days <= _WEEKLY_DAYS:
        period = "week"
    elif math.ceil(days / 30) < _MOST_PERIODS:
        period = "month"
    else:
        period = "year"
    with quietly():  # the report prints any warning beside the plot
        return period, result.table(level=level, period=period)


def first_page_tables(result: Estimate, level: float) -> dict[str, pd.DataFrame]:
    """The figures of the report's first page, unrounded, for a workbook."""
    period, by_period = over_time(result, level)
    tables = {
        BY_SIZE: size_rows(result, level),
        BY_SPECIES: _species_rows(result, level),
        f"Deaths by {period}": by_period,
    }
    return {title: table for title, table in tables.items() if table is not None}
