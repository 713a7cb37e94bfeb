"""A clean simulated site, rewritten in the layouts that crews keep. Each returns the tables and any options."""

import numpy as np
import pandas as pd

from tests.support import date, long_schedule, site_tables

SEARCHES, TIMES = ["s1", "s2", "s3"], ["LastPresent", "FirstAbsent"]
CHECKS = [0, 1, 2, 4, 7, 14, 28]


def clean_site(seed=0, **sizes):
    """Unit t4 skips two searches, and several finds are alike."""
    tables = site_tables(seed=seed, **sizes)
    tables["schedule"].loc[[4, 9], "t4"] = 0
    found = tables["carcasses"].query(f"Turbine != 't4' or DateFound not in {[date(28), date(63)]}")
    tables["carcasses"] = found.iloc[[*range(len(found)), 0, 0, 1]].assign(
        carcID=lambda t: [f"x{i}" for i in range(len(t))]
    )
    tables["carcasses"] = tables["carcasses"].reset_index(drop=True)
    return tables


def _with_ids(table):
    return table.assign(ID=[f"c{number}" for number in range(len(table))])


def counted(table, heading, bare_zero=False):
    rows = table.drop(columns="carcID").value_counts().reset_index(name=heading)
    none = pd.DataFrame({"Turbine": ["t2"]}) if bare_zero else rows.iloc[:1].assign(Turbine="t2")
    return pd.concat([rows, none.assign(**{"DateFound": date(14), heading: 0})])


def with_incidentals(table, **marks):
    extra = table.iloc[:2].assign(carcID=["i1", "i2"], DateFound=date(3))
    return pd.concat([table, extra]).assign(**{name: [no] * len(table) + yes for name, (no, *yes) in marks.items()})


def in_rounds(table):
    return table.assign(
        DateFound=(pd.to_datetime(table["DateFound"]) + pd.to_timedelta(np.arange(len(table)) % 3, "D"))
    )


FINDS = {
    "plain": lambda t: t,
    "Count": lambda t: counted(t, "Count", bare_zero=True),
    "Number of carcasses": lambda t: counted(t, "Number of carcasses"),
    "n_found": lambda t: counted(t, "n_found"),
    "two marks": lambda t: with_incidentals(
        t, How=("Search", "Incidental find", "Search"), Incidental=("no", "no", "Y")
    ),
    "ticked mark": lambda t: with_incidentals(t, IncidentalFind=("", "x", "x"), Type=("non-incidental", "", "")),
    "bare numbers": lambda t: t.assign(Turbine=t["Turbine"].str[1:]),
    "padded": lambda t: t.assign(Turbine="T-0" + t["Turbine"].str[1:]),
    "total": lambda t: pd.concat(
        [t, pd.DataFrame({"carcID": ["Total", "Notes: one bat was still alive"], "Turbine": [len(t), ""]})]
    ),
}


def with_status(wide, heading, yes, no):
    long = wide.melt(["SearchDate", "Season"], var_name="Turbine", value_name=heading)
    return long.assign(**{heading: long[heading].map({1: yes, 0: no})})


def with_cancelled_date(wide):
    extra = wide.iloc[[1]].assign(SearchDate=date(10), Status="Cancelled (rain)")
    return pd.concat([wide.assign(Status="Complete"), extra])


SCHEDULES = {
    "plain": lambda t: t,
    "x": lambda t: t.replace({1: "x", 0: ""}),
    "check marks": lambda t: t.replace({1: "✓", 0: "-"}),
    "long": long_schedule,
    "Completed": lambda t: with_status(t, "Completed", "Yes", "No"),
    "Skipped": lambda t: with_status(t, "Skipped", "", "x"),
    "not searched": lambda t: with_status(t, "Not searched", 0, 1),
    "Status": lambda t: with_status(t, "Status", "Searched", "Not searched"),
    "in words": lambda t: with_status(t, "What", "done", "skipped - ice"),
    "cancelled date": with_cancelled_date,
    "total": lambda t: pd.concat([t, t.sum(numeric_only=True).to_frame().T.assign(SearchDate="Total searches")]),
    "mixed padding": lambda t: long_schedule(t).assign(
        Turbine=lambda t: t["Turbine"].mask(t.index % 5 == 1, "t0" + t["Turbine"].str[1])
    ),
}


def by_search(table, order):
    long = _with_ids(table).melt(["ID", "Size", "Season", "Cover"], SEARCHES, "Search", "Found").dropna()
    number = long.pop("Search").str[1].astype(int)
    return long.assign(**{order: number if order != "Date" else (7 * number).map(date)}).sample(frac=1, random_state=1)


def with_scavenged_searches(table):
    long = by_search(table, "Occasion").assign(Available="yes")
    return pd.concat([long, long.iloc[:5].assign(ID=list("vwxyz"), Found=0, Available="no", Occasion=1)])


EFFICIENCIES = {
    "plain": lambda t: t,
    "by search": lambda t: by_search(t, "Search"),
    "by date": lambda t: by_search(t, "Date"),
    "unusual ID": lambda t: by_search(t, "Attempt").rename(columns={"ID": "Label"}),
    "in words": lambda t: (
        by_search(t, "Search").replace({"Found": {1: "found", 0: "not found"}}).rename(columns={"Found": "Result"})
    ),
    "Available": with_scavenged_searches,
    "frequencies": lambda t: t.value_counts(dropna=False).reset_index(name="Count"),
    "mean": lambda t: pd.concat([t, t[SEARCHES].mean().to_frame().T.assign(Size="Mean")]),
}


def as_dates(table, stamp, names=("DatePlaced", "LastPresentDate", "FirstAbsentDate")):
    placed = pd.Timestamp("2021-04-03 09:30") + pd.to_timedelta(np.arange(len(table)) % 20, "D")
    moments = [placed, *(placed + pd.to_timedelta(table[name].replace(np.inf, np.nan), "D") for name in TIMES)]
    columns = {
        name: [stamp(each) if pd.notna(each) else "" for each in own] for name, own in zip(names, moments, strict=True)
    }
    return table.drop(columns=TIMES).assign(**columns)


def with_clock_columns(table):
    clocks = as_dates(table, lambda t: f"{t:%H:%M}", ("Time placed", "LastPresentTime", "FirstAbsentTime"))
    return as_dates(table, lambda t: f"{t:%d/%m/%Y}").join(clocks.iloc[:, -3:])


def surv(table):
    stayed, unseen = np.isinf(table["FirstAbsent"]), table["LastPresent"] == 0
    first = table["LastPresent"].mask(unseen, table["FirstAbsent"])
    codes = {
        "time": first,
        "time2": table["FirstAbsent"].mask(stayed, first),
        "event": np.select([stayed, unseen], [0, 2], 3),
    }
    return table.drop(columns=TIMES).assign(**codes)


def with_fate(table, heading, gone, there):
    return table.assign(**{heading: np.where(np.isinf(table["FirstAbsent"]), there, gone)}).replace(np.inf, 28)


def by_check(table, heading, there, gone, dated):
    rows = [
        {**row, "Day": day, heading: there if day <= row["LastPresent"] else gone}
        for row in _with_ids(table).to_dict("records")
        for day in CHECKS[not dated :]
        if day <= row["FirstAbsent"]
    ]
    long = pd.DataFrame(rows).drop(columns=TIMES)
    return long.assign(Day=long["Day"].map(date)).rename(columns={"Day": "CheckDate"}) if dated else long


PERSISTENCES = {
    "plain": lambda t: t,
    "dates": lambda t: as_dates(t, lambda each: f"{each:%Y-%m-%d}"),
    "dates with times": lambda t: as_dates(
        t, lambda each: f"{each:%m/%d/%Y %I:%M %p}", ("Placed", "Date last seen", "Date first absent")
    ),
    "clock columns": with_clock_columns,
    "serials": lambda t: as_dates(t, lambda each: (each - pd.Timestamp("1899-12-30")).days, ("PlacementDate", *TIMES)),
    "dates and ages": lambda t: as_dates(t, lambda each: f"{each:%Y-%m-%d}").join(t[TIMES].add_suffix("Days")),
    "hours": lambda t: t.drop(columns=TIMES).join((24 * t[TIMES]).add_suffix(" (hours)")),
    "Surv": surv,
    "Scavenged": lambda t: with_fate(t, "Scavenged", "yes", "no"),
    "Censored": lambda t: with_fate(t, "Censored", 0, 1),
    "Fate": lambda t: with_fate(t, "Fate", "removed", "still present"),
    "by check": lambda t: by_check(t, "Present", "Y", "N", False),
    "by check, as status": lambda t: by_check(t, "Status", 1, 0, False),
    "by dated check": lambda t: by_check(t, "Scavenged", False, True, True),
    "by check, in words": lambda t: by_check(t, "Observation", "present", "gone", True),
    "unlabelled sums": lambda t: pd.concat([t, t[["LastPresent"]].sum().to_frame().T]),
}

CLASSES = ["bat", "bird"]
AREAS = {
    "plain": lambda t: t,
    "prefix": lambda t: t.rename(columns={size: f"DWP_{size}" for size in CLASSES}),
    "suffix": lambda t: t.rename(columns={size: f"{size.title()}s share" for size in CLASSES}),
    "run together": lambda t: t.rename(columns={size: f"dwp{size}" for size in CLASSES}),
    "percent heading": lambda t: t[["Turbine"]].join((100 * t[CLASSES]).add_suffix(" (%)")),
    "percent signs": lambda t: t[["Turbine"]].join(t[CLASSES].map("{:.0%}".format)),
    "by class in rows": lambda t: t.melt("Turbine", var_name="Size", value_name="DWP"),
    "other prefix": lambda t: t.assign(Turbine="WTG " + t["Turbine"].str[1:]),
    "average": lambda t: pd.concat([t, t[CLASSES].mean().to_frame().T.assign(Turbine="Site average")]),
}

LAYOUTS = {
    "carcasses": FINDS,
    "schedule": SCHEDULES,
    "efficiency": EFFICIENCIES,
    "persistence": PERSISTENCES,
    "area": AREAS,
}
