"""What the terminal, the exports and the report say about permits."""

from collections.abc import Sequence

import pandas as pd

from acmest.display import Section, figure, percent, plural
from acmest.errors import option
from acmest.permits.status import Permit, PermitStatus, rows_of_permit
from acmest.report.contents import Contents

_PROJECTED = [
    "year",
    "deaths_mean",
    "deaths_q05",
    "deaths_q95",
    "bound_q50",
    "bound_q05",
    "bound_q95",
    "p_exceed",
    "p_trigger",
]


def _planned(values: Sequence[float]) -> str:
    low, high = figure(float(min(values))), figure(float(max(values)))
    return low if low == high else f"{low} to {high}"


def _outlook(permit: Permit, rows: pd.DataFrame) -> str:
    last = rows.iloc[-1]
    rules = permit.standing.rules
    beta = f", as Beta({last['a']:.4g}, {last['b']:.4g})," if rows["a"].nunique() == rows["b"].nunique() == 1 else ""
    sentence = (
        f"With detection {_planned(rows['year_detection'])}{beta} and a weight of {_planned(rows['weight'])} each "
        "year, "
        f"a median of {last['deaths_q50']:,.0f} will have died by the end of year {last['year']:.0f} "
        f"(90% interval {last['deaths_q05']:,.0f} to {last['deaths_q95']:,.0f})."
    )
    if rules.limit is None:
        return sentence
    return (
        f"{sentence} The chance that deaths pass the limit of {rules.limit:g} by then is {last['p_exceed']:.1%}, "
        "and that "
        f"the long-term trigger has fired, at {percent(rules.level)} credibility, {last['p_trigger']:.1%}."
    )


def projection_section(status: PermitStatus, table: pd.DataFrame) -> Section:
    lines = [
        permit.noted(_outlook(permit, rows))
        for permit in status.permits
        if len(rows := rows_of_permit(table, permit.history.labels))
    ]
    lines.append(
        f"From {table.attrs['runs']:,} runs, seed {table.attrs['seed']}, "
        f"for a permit of {table.attrs['total_years']} years."
    )
    shown = [name for name in (*status.permits[0].history.labels, *_PROJECTED) if name in table]
    return Section("Projection", tuple(lines), table, shown=shown)


def design_section(designs: pd.DataFrame) -> Section:
    chosen = designs[designs["cheapest"]]
    aims = designs.attrs
    about = (
        f"Of {plural(len(designs), 'design')}, "
        f"{'this is the cheapest that reaches' if len(chosen) else 'none reaches'} that "
        f"detection with {percent(aims['confidence'])} confidence. The cost is for a season of {aims['span']:g} days, "
        "which is "
        "taken to hold all of a year's deaths."
    )
    shown = ["interval", "turbine_share", "area_share", "trial_carcasses", "detection", "detection_assured", "cost"]
    return Section("Cheapest design", (about,), chosen, shown=shown if len(chosen) else ())


def untested_warnings(status: PermitStatus) -> list[str]:
    return [
        permit.noted(f"No trigger is tested. Give {option('limit')}, {option('annual_rate')} or both.")
        for permit in status.permits
        if permit.standing.rules.limit is None and permit.standing.rules.annual_rate is None
    ]


def permit_contents(
    status: PermitStatus, level: float, projection: pd.DataFrame | None, plans: list[Section]
) -> Contents:
    labels = [year.pooled.label for year in status.permits[0].history.years]
    run: dict[str, object] = {
        "Level of intervals": level,
        "Credibility of the bound": status.permits[0].standing.rules.level,
    }
    if len(status.permits) == 1:
        history = status.permits[0].history
        run["Period"] = f"years {labels[0]} to {labels[-1]}" if len(labels) > 1 else f"year {labels[0]}"
        run["Counted"] = history.labels.get("species", history.animals)
        run |= {"Scope": " ".join(history.scope)} if history.scope else {}
    run |= {} if projection is None else {"Runs": projection.attrs["runs"], "Seed": projection.attrs["seed"]}
    results = [*status.fleet_sections(level), *status.decision_sections(level)]
    results += [
        status.year_section(level),
        *([] if projection is None else [projection_section(status, projection)]),
        *plans,
    ]
    fits = [Section("Rates", (f"Expected deaths a year, with {percent(level)} intervals.",), status.rates(level))]
    if len(checks := status.weight_checks()):
        fits.append(
            Section(
                "Check on the weights",
                ("A small p-value says that the counts are not in proportion to the weights.",),
                checks,
            )
        )
    return Contents(
        results=results,
        fits=fits,
        comparisons=[],
        data=Section("Decisions and settings", table=status.summary(level), shown=()),
        warnings=(*status.warnings, *(() if projection is None else projection.attrs["warnings"])),
        provenance=status.provenance,
        run=run,
        projection=projection,
    )


def triggers_section(table: pd.DataFrame) -> Section:
    asked = table.attrs
    lines = [
        f"{asked['runs']:,} simulated permits of {asked['total_years']} years, seed {asked['seed']}, with detection "
        f"{_planned(asked['detection'])} and a weight of {_planned(asked['rho'])} each year. "
        "Each figure is a share of them, or a year.",
    ]
    if asked["limit"] is not None:
        lines.append(
            f"Long-term: the bound at {percent(asked['level'])} credibility passes {asked['limit']:g}. "
            "It is due once the deaths do."
        )
    if asked["annual_rate"] is not None:
        lines += [
            f"Short-term: the rate over {asked['window']} years passes {asked['annual_rate']:g}, "
            f"at alpha {asked['short_term_alpha']:g}.",
            f"Reversion: the rate is at most {asked['reversion_factor']:g} times that, "
            f"at alpha {asked['reversion_alpha']:g}.",
        ]
    lines.append("A false alarm first fires in a year when it is not due. A miss is due, and never fires.")
    return Section("Triggers", tuple(lines), table)
