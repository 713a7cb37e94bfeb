"""A carcass persistence trial: two times for each carcass, a time and a status, or a row for each check."""

import re
from collections.abc import Set
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from acmest import checks, limits
from acmest.checks import Bools, Floats, Ints
from acmest.errors import InputError, option
from acmest.io.field.columns.choices import choose, role_answer, role_answers
from acmest.io.field.columns.identities import carcasses_of_rows, id_column, warn_of_repeats
from acmest.io.field.columns.row_counts import count_column, row_counts
from acmest.io.field.trials import fates
from acmest.io.field.trials.ages import ages, clock_column, is_dated, placed_column
from acmest.io.field.trials.fates import GONE, GONE_BETWEEN, GONE_BY, THERE, UNKNOWN
from acmest.io.tables.cells import MISSING, is_flags, is_numeric
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.problems import Answer, Problem
from acmest.records.histories import Removals
from acmest.records.labels import heading_key
from acmest.records.settings import Settings
from acmest.records.trials import TrialTable

_EARLY = re.compile(r".*last(day|date|time)?(present|seen|observed|detected).*|left|cpmin|lower|time1|t1")
_LATE = re.compile(r".*first(day|date|time)?(absent|missing|gone|notseen|notfound).*|right|cpmax|upper|time2|t2")
_TIME_WORDS = vocabulary("days day time hours hour age duration persistence perstime t date datetime elapsed")
_TIME_FILLERS = vocabulary("""
    removal removed scavenged to until since after placement placed persisted lasted present of
    in check checked visit observation end carcass decimal d h hrs number survival trial
""")
_FEWEST_TIES = 3
_FEWEST_WHOLE = 5
_LONGEST_ROUNDED = 10  # days: past this median, half a day changes little
_MOST_SLIPS = 0.2  # the share of IDs that may be typed twice


def _time_column(table: Table, candidates: list[str]) -> str | None:
    """Ages in numbers come before dates, and a column of clock times only completes a date."""
    dated = [name for name in candidates if is_dated(table, name)]
    clocks = {clock_column(table, name) for name in dated}
    rest = [name for name in candidates if name not in dated and name not in clocks]
    return next(iter([*(name for name in rest if is_numeric(table, name)), *dated, *rest]), None)


def removal_columns(table: Table) -> tuple[str | None, str | None]:
    are_units = table.find(["t3"]) or any(is_flags(table, name) for name in table.headings if heading_key(name) == "t2")
    names = [name for name in table.headings if not (are_units and heading_key(name) in ("t1", "t2"))]
    early, late = (
        _time_column(table, [name for name in names if pattern.fullmatch(heading_key(name))])
        for pattern in (_EARLY, _LATE)
    )
    if late and not early and heading_key(late) in ("time2", "t2"):
        early = table.find(["time", "t"])
    return early and table.unique(early), late and table.unique(late)


def single_time_column(table: Table) -> str | None:
    placed = placed_column(table)
    named = [
        name for name in table.spare if (said := set(words(name))) & _TIME_WORDS and said <= _TIME_WORDS | _TIME_FILLERS
    ]
    return _time_column(
        table, [name for name in named if name != placed and (not placed or name != clock_column(table, placed))]
    )


def _between(table: Table, early: str, late: str, settings: Settings) -> tuple[Floats, Floats]:
    present, absent = ages(table, [early, late], settings)
    unseen = np.isinf(present) & np.isfinite(absent) & np.isin(table.keys(early), list(MISSING))
    if unseen.any():
        table.log.warnings.append(
            f"{table.place(unseen, early)}: an empty cell is taken to mean that the carcass was gone by its first "
            "check. If not, fill it in."
        )
    table.complain(
        np.flatnonzero(np.isinf(present) & ~unseen),
        early,
        "there is no time here. Give the last at which the carcass was seen.",
    )
    present = np.where(unseen, 0.0, np.where(np.isinf(present), np.nan, present))
    role, status = fates.fate_column(table)
    if status is None:
        return present, absent
    codes = fates.fates(table, status, role)
    fates.tell_meaning(table, status, role, codes)
    is_surv = role == "" or codes.max() > GONE
    later = np.isfinite(absent) & (absent > present)
    other_meaning = [table.as_label(status, f"{status} says something else")]

    def dispute(rows: Bools, text: str) -> None:
        table.complain(np.flatnonzero(rows), status, f"{text} Correct one.", answers=other_meaning)

    timeless = np.isinf(absent) & (
        (codes == GONE_BETWEEN) | ((codes == GONE) & (not is_surv or bool(later.any() and codes.max() <= GONE)))
    )
    dispute(timeless, f"this says removed, but {late} has no time.")
    dispute((codes == GONE_BY) & later & (present > 0), "this says gone by the first time, but there are two.")
    if (staying := codes == THERE).any() and np.isinf(absent[staying]).any():
        dispute(staying & later, f"this says still there, but {late} has a time.")
    gone_by = np.where(present > 0, present, absent)
    absent = np.select(
        [staying, codes == GONE_BY, (codes == GONE) & np.isinf(absent)], [np.inf, gone_by, present], absent
    )
    return np.where(codes == GONE_BY, 0.0, present), absent


def _one_time(table: Table, time: str, role: str, status: str | None, settings: Settings) -> tuple[Floats, Floats]:
    (age,) = ages(table, [time], settings)
    table.complain(
        np.flatnonzero(np.isinf(age)),
        time,
        "there is no time here. For a carcass that stayed, give that of its last check.",
    )
    age = np.where(np.isinf(age), np.nan, age)
    if status is None:
        if "removed" not in table.given:
            all_gone = role_answer(table, "removed", None, "every carcass was seen to go")
            remedy = f"Name it with {option('columns', {'removed': 'HEADING'})}. {all_gone.sentence}"
            what = f"column that says which carcasses were removed at {time}"
            table.log.add([table.lacks(what, remedy, [*role_answers(table, "removed"), all_gone])])
        return age, age
    codes = fates.fates(table, status, role)
    if set(codes.tolist()) in ({GONE, GONE_BY}, {GONE_BY}) and is_numeric(table, status):
        codes = codes - 1
        table.log.warnings.append(
            f"{table.name}: {status} holds only 1 and 2, so as in R, 1 is taken as still there and 2 as removed. "
            "If not, write 0 for still there."
        )
    else:
        fates.tell_meaning(table, status, role, codes)
    table.complain(
        np.flatnonzero(codes == GONE_BETWEEN), status, "this code needs two times. Add a FirstAbsent column."
    )
    if _EARLY.fullmatch(heading_key(time)) or _LATE.fullmatch(heading_key(time)):
        table.log.warnings.append(
            f"{table.name}: with only {time}, each removal is taken to be at exactly that time. "
            "Give both LastPresent and FirstAbsent."
        )
    return np.where(codes == GONE_BY, 0.0, age), np.where(codes == THERE, np.inf, age)


def _by_checks(
    table: Table, identity: str, time: str, role: str, status: str, settings: Settings
) -> tuple[Ints, Floats, Floats]:
    """The first row of each carcass, with its two ages. A check that missed it before a later one saw it is a miss."""
    carcass = carcasses_of_rows(table, identity, "check")

    def origins(checked: Floats, placed: Floats | None) -> Floats:
        if placed is None:
            table.log.warnings.append(
                f"{table.name} has no date of placement, so each carcass's first row is taken as that. "
                "If it was placed earlier, add a DatePlaced column."
            )
        return pd.Series(checked if placed is None else placed).groupby(carcass).transform("min").to_numpy()

    (age,) = ages(table, [time], settings, origins)
    table.complain(np.flatnonzero(np.isinf(age)), time, "the time of this check is empty. Fill it in.")
    blank = np.isin(table.keys(status), list(MISSING)) & (len(table.distinct(status) - MISSING) > 1)
    table.leave_out(blank, "check", f"nothing is recorded in {status}")
    codes = np.full(len(table), UNKNOWN)
    codes[~blank] = fates.fates(table.take(np.flatnonzero(~blank)), status, role)
    order = np.lexsort((age, carcass))
    steps = np.diff(codes[order])[(np.diff(carcass[order]) == 0) & (codes[order][1:] >= 0) & (codes[order][:-1] >= 0)]
    if role == "" and is_flags(table, status, MISSING):  # carcasses go, and do not come back
        role = "present" if steps.sum() <= 0 and codes.max() == GONE else "removed"
        codes = np.where((codes >= 0) & (role == "present"), 1 - codes, codes)
    fates.tell_meaning(table, status, role, codes)
    present = pd.Series(np.where(codes == THERE, age, 0.0)).groupby(carcass).max().to_numpy()
    absent = (
        pd.Series(np.where((codes > THERE) & (age >= present[carcass]), age, np.inf)).groupby(carcass).min().to_numpy()
    )
    if (returned := (codes > THERE) & (age < present[carcass])).any():
        table.log.warnings.append(
            f"{table.place(returned, status)}: the carcass is gone here but there later, so this check is taken to "
            "have missed it."
        )
    return order[np.diff(carcass[order], prepend=-1) > 0], present, absent


def _check_times(table: Table, heading: str, present: Floats, absent: Floats) -> None:
    table.complain(
        np.flatnonzero(absent < present),
        heading,
        lambda i: f"absent at {absent[i]:g}, before it was last present at {present[i]:g}. Correct one of them.",
    )
    table.complain(
        np.flatnonzero((absent == 0) & (present == 0)),
        heading,
        "gone at age 0. Give the age, or the clock time, of the first check that missed it.",
    )
    last = (present == absent) & (present == np.nanmax(present, initial=0))
    if np.count_nonzero(last) >= _FEWEST_TIES and not np.isinf(absent).any() and (present < absent).any():
        table.log.warnings.append(
            f"{table.place(last, heading)}: these carcasses are taken to have gone at the trial's very end. "
            "If they were still there, write Inf."
        )


def _is_row_for_each_check(table: Table, identity: str, time: str, status: str) -> bool:
    """An ID that is typed twice must not change what every row means."""
    carcasses = table.keys(identity)
    visits = pd.Series(table.keys(time)).groupby(carcasses).transform("nunique").to_numpy()
    share_rechecked = len(set(carcasses[visits > 1])) / len(set(carcasses))
    if share_rechecked == 0 or share_rechecked >= 0.5:
        return share_rechecked > 0
    # Among checks, a carcass with one row was gone at its first.
    once = table.take(np.flatnonzero(visits == 1))
    if len(once.distinct(status)) == 1 and len(once.distinct(time)) <= 2:
        return True
    if share_rechecked <= _MOST_SLIPS:
        return False
    answer = role_answer(table, "id", None, "each row is a carcass of its own")
    table.warn("most IDs have one row, but each row is taken as one check.", heading=identity, answers=[answer])
    return True


def _time_columns(table: Table) -> tuple[str | None, str | None]:
    """Those of the last presence and the first absence."""
    early, late = (None, None) if table.given.get("time") else removal_columns(table)
    early = choose(table, "last_present", early, required=False)
    late = choose(table, "first_absent", late, required=False)
    if early and not late and is_dated(table, early):
        dated = single_time_column(table)
        if dated and is_dated(table, dated):
            late = choose(replace(table, given={}), "first_absent", dated)
    return early, late


def _lacks_times(table: Table, early: str | None, late: str | None) -> Problem:
    lacking = [role for role, heading in (("last_present", early), ("first_absent", late)) if not heading]
    remedy = (
        f"Name them with {option('columns', dict.fromkeys(lacking, 'HEADING'))}; or for one time and a status, with "
        f"{option('columns', {'time': 'HEADING', 'removed': 'HEADING'})}."
    )
    answers = role_answers(table, lacking[0] if len(lacking) == 1 else "time")
    return table.lacks("times of last presence and first absence", remedy, answers)


def _since_check_before(table: Table, heading: str, removals: Removals, check_days: ArrayLike | None) -> Removals:
    """A removal that was noted at a check took place at some time since the one before."""
    present, absent = removals.last_present, removals.first_absent
    exact = present == absent
    if check_days is None:
        noted = absent[np.isfinite(absent)]
        are_whole = noted.size == exact.sum() >= _FEWEST_WHOLE and (noted == np.round(noted)).all()
        if are_whole and np.median(noted) <= _LONGEST_ROUNDED:
            text = (
                "the times are whole days, and each is taken as the exact moment of removal. If they are the checks at "
                "which carcasses were first missed, that overstates persistence."
            )
            answers = [Answer("the checks were daily", {"check_days": 1}), Answer("they are exact", {"check_days": 0})]
            table.warn(text, heading=heading, answers=answers)
        return removals
    days = np.unique(checks.numbers_in("check_days", check_days, 0, limits.SEASON_DAYS))
    if not exact.any():
        table.log.warnings.append(
            f"{option('check_days')} has no effect: {table.name} gives two times for each removal."
        )
        return removals
    if days.size == 1:
        before = np.maximum(absent - days[0], 0)
    else:
        unlisted = exact & ~np.isin(absent, days)
        table.complain(np.flatnonzero(unlisted), heading, f"this age is not among {option('check_days')}. Add it.")
        before = np.r_[0, days][np.searchsorted(days, absent)]
    if days.any():
        table.guess("each removal took place between the check that noted it and the one before.")
    return Removals(np.where(exact, before, present), absent)


def read_removals(table: Table, settings: Settings, covariates: Set[str]) -> TrialTable[Removals]:
    identity = id_column(table)
    early, late = _time_columns(table)
    rows = np.arange(len(table))
    by_check = False
    time: str | None
    if early and late and early != late:
        time = late
        present, absent = _between(table, early, late, settings)
    else:
        time = early or late or choose(table, "time", single_time_column(table), required=False)
        role, status = fates.fate_column(table)
        if time is None or (status is None and "removed" not in table.given and bool(early) != bool(late)):
            raise InputError(_lacks_times(table, early, late))
        if identity and status and _is_row_for_each_check(table, identity, time, status):
            by_check = True
            rows, present, absent = _by_checks(table, identity, time, role, status, settings)
        else:
            present, absent = _one_time(table, time, role, status, settings)
    table = table.take(rows)
    _check_times(table, time, present, absent)
    removals = _since_check_before(table, time, Removals(present, absent), settings.check_days)
    each = np.arange(len(table))
    if not by_check:
        each = np.repeat(each, row_counts(table, count_column(table)))
        warn_of_repeats(table, identity, rows_differ=False)
        fates.ask_about_codes(table, covariates, present, absent)
    return TrialTable(removals, table.labels(table.log.used - {identity})).take(each)
