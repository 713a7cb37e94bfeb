"""What goes where in the report, for each kind of result."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import pandas as pd
from matplotlib.axes import Axes

from acmest.area.falls import FittedFall
from acmest.area.result import AreaFit
from acmest.counts.search import SearchEstimate
from acmest.display import Section, percent
from acmest.fitting.models.base import PartDraws
from acmest.fitting.models.posterior import PosteriorModel
from acmest.fitting.results.trial_fit import TrialFit
from acmest.fitting.uncertainty.draws import POSTERIOR
from acmest.permits.status import PermitStatus
from acmest.records.trials import Trials
from acmest.report import headline
from acmest.report.area_plots import plot_distances, plot_searched_ground, plot_share_within
from acmest.report.contents import Contents
from acmest.report.design_contents import design_lead
from acmest.report.permit_plots import plot_permit
from acmest.report.result_plots import (
    draw_arrivals,
    draw_groups,
    draw_periods,
    draw_treatments,
    plot_detection,
    plot_posterior,
)
from acmest.report.site_contents import ARRIVALS, SOURCES, STEPS
from acmest.report.study_plots import plot_frontier
from acmest.report.style import FRAME_OF_CHANCES, LOW_SIZE, PAIRED_SIZE, SIZE, Frame, size_for
from acmest.report.trial_plots import Shown, draw_persistence, draw_proficiency, plot_persistence, plot_proficiency
from acmest.site.groups import NOT_SEARCHED
from acmest.site.result import Estimate
from acmest.site.treatments.result import TREATMENTS, TreatmentEffect

Result: TypeAlias = Estimate | SearchEstimate | TrialFit | AreaFit | PermitStatus | TreatmentEffect | pd.DataFrame

_MOST_PLOTTED_GROUPS = 32
_MOST_PLOTS = 16


class Plot(NamedTuple):
    caption: str
    draw: Callable[[Axes], object]
    size: tuple[float, float] = SIZE
    frame: Frame | None = None


class Block(NamedTuple):
    section: Section
    plots: Sequence[Plot] = ()


@dataclass(frozen=True, kw_only=True)
class Page:
    kind: str  # which methods it describes
    title: str
    lead: str
    opening: Section  # it has no heading
    body: list[Block]
    appendix: list[Block]
    trials: Trials | None = None
    area: str = ""  # "fitted" or "drawn", unless the shares are exact
    arrivals: str = ""  # of a site
    design: str = ""  # of an experiment: "fixed" or "rotating"
    turbines_differ: bool = False  # some were not searched, and the interval allows for their being different


def _on_axes(plot: Callable[..., object], *arguments: object, **options: object) -> Callable[[Axes], object]:
    return lambda ax: plot(*arguments, **options, ax=ax)


def _gallery(title: str, plots: list[Plot], lines: tuple[str, ...] = ()) -> list[Block]:
    more = (
        (f"{len(plots) - _MOST_PLOTS} more are not plotted. The tables list them all.",)
        if len(plots) > _MOST_PLOTS
        else ()
    )
    return [Block(Section(title, lines + more), plots[:_MOST_PLOTS])] if plots or lines else []


def _trial_plots(parts: Iterable[PartDraws], level: float) -> list[Plot]:
    plots = {}
    for draws in parts:
        model = draws.model
        title, draw = (
            ("Persistence", draw_persistence)
            if model.role == "persistence"
            else ("Searcher efficiency", draw_proficiency)
        )
        for cell in model.cells:
            if model.sample and model.carcasses_in(cell):
                estimate = model.parameters([cell.row], model.point[None])[0, :, 0]
                drawn_by = POSTERIOR if isinstance(model, PosteriorModel) else "bootstrap"
                shown = Shown(
                    model.sample.table.histories.take(cell.items), model.family, estimate, draws.at(cell).T, drawn_by
                )
                plots[f"{title}: {cell.title or 'all carcasses'}."] = partial(draw, shown, level)
    return [Plot(caption, draw, PAIRED_SIZE, FRAME_OF_CHANCES) for caption, draw in plots.items()]


def _area_plots(area: AreaFit, level: float) -> list[Plot]:
    fitted = {
        id(shares.fall): size for size, shares in reversed(area.classes.items()) if isinstance(shares.fall, FittedFall)
    }
    return [
        *(
            Plot(f"Distances: {size or 'all carcasses'}.", _on_axes(plot_distances, area, size or None), PAIRED_SIZE)
            for size in reversed(fitted.values())
        ),
        Plot("The share within each radius.", _on_axes(plot_share_within, area, level=level), PAIRED_SIZE),
        Plot("The searched ground of the first unit.", _on_axes(plot_searched_ground, area), PAIRED_SIZE),
    ]


def _after_lead(section: Section) -> Section:
    return replace(section, lines=section.lines[1:])


def _choice_blocks(contents: Contents) -> list[Block]:
    return (
        [Block(Section("Model choice", (*contents.choices, "The appendix compares the models.")))]
        if contents.choices
        else []
    )


def _season_block(contents: Contents, period: str, periods: pd.DataFrame, level: float) -> Block:
    caption = (
        f"Estimated deaths in each {period}, by the day of death, with {percent(level)} intervals. "
        "Numbers in brackets are carcasses found."
    )
    plots = [Plot(caption, partial(draw_periods, periods, level), LOW_SIZE)]
    if (days := contents.long_tables.get(ARRIVALS)) is not None:
        plots.append(Plot("Estimated deaths through the season.", partial(draw_arrivals, days, level), LOW_SIZE))
    return Block(Section("Deaths over time", tuple(map(contents.wording, periods.attrs["warnings"]))), plots)


def _treatments_plot(section: Section, level: float) -> Plot:
    assert section.table is not None
    caption = f"Each treatment's reduction in deaths, with its {percent(level)} interval."
    return Plot(caption, partial(draw_treatments, section.table, level), size_for(len(section.table) + 1))


def _area_basis(result: Estimate) -> str:
    if result.area:
        return "fitted"
    return "drawn" if result.run.areas else ""


def _site_page(result: Estimate, contents: Contents, level: float) -> Page:
    by_size = headline.size_rows(result, level)
    period, periods = headline.over_time(result, level)
    steps = contents.section(STEPS)
    sources = contents.section(SOURCES)
    assert steps and sources
    body = [Block(section.reworded(contents.wording)) for section in headline.leading_tables(result, by_size, level)]
    body.append(_season_block(contents, period, periods, level))
    for section in contents.results[1:]:
        plots = []
        table = section.table
        if section.title == "By group" and table is not None and len(table) <= _MOST_PLOTTED_GROUPS:
            caption = f"Estimated deaths, with {percent(level)} intervals."
            searched = table[~table.isin([NOT_SEARCHED]).any(axis=1)]  # the rest would dwarf each turbine
            plots.append(Plot(caption, partial(draw_groups, searched, level), size_for(len(searched))))
        if section.title == TREATMENTS:
            plots.append(_treatments_plot(section, level))
        body.append(Block(section, plots))
    body += [Block(steps), Block(sources)]
    if area := result.area:
        body += _gallery("Area shares", _area_plots(area, level), (area.sentence(level), *area.basis_lines()))
    details = [section for section in contents.details if section not in (steps, sources)]
    return Page(
        kind="site",
        title=f"Mortality estimate: {result.site.name}",
        lead=headline.lead_sentence(result, by_size, level),
        opening=Section("", headline.scope_lines(result, steps.table)).reworded(contents.wording),
        body=body + _choice_blocks(contents),
        appendix=[
            Block(replace(contents.results[0], title="All classes together")),
            Block(Section(f"Deaths by {period}", table=headline.plain_rows(periods, period.capitalize(), {}, level))),
            *_gallery("The trials and their fits", _trial_plots(result.run.parameters.values(), level)),
            *map(Block, details),
        ],
        trials=result.site.trials,
        area=_area_basis(result),
        arrivals=result.run.arrivals,
        design=str(contents.run.get("Design", "")),
        turbines_differ=result.run.unsearched.spread is not None,
    )


def _treatments_page(effect: TreatmentEffect, contents: Contents, level: float) -> Page:
    result = effect.estimate
    section, *others = contents.results
    *details, steps = contents.fits
    return Page(
        kind="treatments",
        title=f"Comparison of treatments: {result.site.name}",
        lead=section.lines[0],
        opening=_after_lead(section),
        body=[Block(Section("Reductions"), [_treatments_plot(section, level)]), *map(Block, [*others, steps])],
        appendix=[
            *_gallery("The trials and their fits", _trial_plots(result.run.parameters.values(), level)),
            *map(Block, details),
        ],
        trials=result.site.trials,
        area=_area_basis(result),
        design=effect.design,
    )


def _search_page(result: SearchEstimate, contents: Contents, level: float) -> Page:
    plots = [
        Plot(
            "Detection falls as searches grow further apart.",
            _on_axes(plot_detection, result.bootstrap or result.model, level=level),
        )
    ]
    if result.posterior.count.size == 1:
        plots.insert(
            0, Plot("The posterior distribution of deaths.", _on_axes(plot_posterior, result.posterior, level=level))
        )
    of_trial = [
        Plot(caption, _on_axes(plot, result.fit, result.bootstrap, level=level), PAIRED_SIZE)
        for caption, plot in (("Persistence.", plot_persistence), ("Searcher efficiency.", plot_proficiency))
        if result.fit
    ]
    subject = f"{result.searches} searches" if result.searches else f"one {result.interval:g}-day search interval"
    return Page(
        kind="search",
        title=f"Mortality estimate: {subject}",
        lead=contents.results[0].lines[0],
        opening=_after_lead(contents.results[0]),
        body=[
            Block(contents.results[1], plots),
            Block(contents.data, of_trial),
            *map(Block, contents.fits),
            *_choice_blocks(contents),
        ],
        appendix=list(map(Block, contents.comparisons)),
    )


def _permit_page(result: PermitStatus, contents: Contents, level: float) -> Page:
    plots = [
        Plot(
            f"{permit.history.title or 'The permit'}: the bound against the limit.",
            _on_axes(plot_permit, replace(result, permits=(permit,)), contents.projection),
        )
        for permit in result.permits
    ]
    decided = len(result.permits) + (len(result.permits) > 1)
    title = result.permits[0].history.title
    return Page(
        kind="permit",
        title=f"Permit status: {title}" if title and decided == 1 else "Permit status",
        lead=contents.results[0].lines[0],
        opening=_after_lead(contents.results[0]),
        body=[
            *map(Block, contents.results[1:decided]),
            *_gallery("The bound over time", plots),
            *map(Block, contents.results[decided:]),
        ],
        appendix=list(map(Block, contents.details)),
    )


def _design_page(designs: pd.DataFrame, contents: Contents) -> Page:
    lead, (*choices, frontier) = design_lead(contents)
    plot = Plot("Each design's cost, and the error that it leaves.", _on_axes(plot_frontier, designs))
    return Page(
        kind="design",
        title="Search design",
        lead=lead,
        opening=Section(""),
        body=[*map(Block, choices), Block(Section("Cost and precision"), [plot]), Block(frontier)],
        appendix=[],
    )


def page_of(result: Result, contents: Contents, level: float) -> Page:
    if isinstance(result, Estimate):
        return _site_page(result, contents, level)
    if isinstance(result, SearchEstimate):
        return _search_page(result, contents, level)
    if isinstance(result, PermitStatus):
        return _permit_page(result, contents, level)
    if isinstance(result, TreatmentEffect):
        return _treatments_page(result, contents, level)
    if isinstance(result, pd.DataFrame) and "frontier" in result:
        return _design_page(result, contents)
    lead = contents.results[0].lines[0]
    opening = _after_lead(contents.results[0])
    if isinstance(result, pd.DataFrame):
        title = "Power of a planned experiment"
        return Page(
            kind="power", title=title, lead=lead, opening=opening, body=[], appendix=[], design=result.attrs["design"]
        )
    appendix = list(map(Block, contents.comparisons))
    if isinstance(result, AreaFit):
        body = _gallery(contents.data.title, _area_plots(result, level), contents.data.lines)
        return Page(
            kind="area",
            title="Area shares",
            lead=lead,
            opening=opening,
            body=body + _choice_blocks(contents),
            appendix=appendix,
            area="fitted",
        )
    body = [
        *map(Block, contents.results[1:]),
        *_gallery(contents.data.title, _trial_plots(result.parts, level), contents.data.lines),
    ]
    body += [*map(Block, contents.fits), *_choice_blocks(contents)]
    return Page(
        kind="trials",
        title="Fitted trials",
        lead=lead,
        opening=opening,
        body=body,
        appendix=appendix,
        trials=result.fitter.trials,
    )
