"""A question is data, and each answer that it offers settles it: as arguments, as flags and in a settings file."""

import inspect
import json
import pickle
import re
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import tomli_w
import typer.main

import acmest as ac
from acmest.cli import app
from acmest.flags import as_flags
from acmest.io.field.columns.roles import COLUMN_ROLES
from acmest.records.settings import KEYS
from tests.support import (
    ROOT,
    date,
    distance_tables,
    events,
    invoke,
    long_schedule,
    run,
    site_tables,
    write_site,
    years_table,
)

pytestmark = pytest.mark.filterwarnings("ignore::acmest.AcmestWarning")
SITE = site_tables()
FINDS, PLOTS = distance_tables()
TRIAL = events(*["S1- C2+ S3+ C4-", "S1+ C2-", "C1+ S2- S3- C9+"] * 4)


def with_column(table, **columns):
    return table.assign(**{name: np.resize(values, len(table)) for name, values in columns.items()})


def one_time(**columns):
    return with_column(pd.DataFrame({"Days": np.arange(1, 31) / 3}), **columns)


def with_distances(**changes):
    site = {role: table for role, table in SITE.items() if role != "area"}
    return site | {"carcasses": SITE["carcasses"].assign(Distance=FINDS["Distance"][:24]), "plots": PLOTS} | changes


def rings(**columns):
    return with_column(
        pd.DataFrame({"Turbine": np.repeat(PLOTS["Turbine"], 4), "Radius": [20, 40, 60, 80] * 4}), **columns
    )


def day_first(table, heading):
    return table.assign(**{heading: [f"{day % 9 + 1}/{day // 9 + 4}/2021" for day in range(len(table))]})


class Asked(NamedTuple):
    tables: dict
    kind: str
    column: str | None


def site(kind, column, **tables):
    return Asked(SITE | tables, kind, column)


finds, schedule, area = SITE["carcasses"], SITE["schedule"], SITE["area"]
extra_visit = pd.DataFrame({"SearchDate": [date(3)], "Season": "spring", "Turbine": "t1", "OK": 0})
AT_SITES = {
    "a count": site("which_column", "Bats", carcasses=with_column(finds, Bats=[1, 1, 2])),
    "a subtotal": site(
        "doubtful_values", "Total", carcasses=finds.assign(Total=finds.groupby("Turbine")["Size"].transform("size"))
    ),
    "a tally": site("doubtful_values", "N", carcasses=finds.assign(N=finds.groupby("Size").cumcount() + 1)),
    "a running total": site("doubtful_values", "Count", carcasses=finds.assign(Count=np.cumsum(np.resize([1, 2], 24)))),
    "finds to include": site("which_column", "Include", carcasses=with_column(finds, Include=["yes", "yes", "no"])),
    "a further share": site("which_column", "Coverage", area=area.assign(Coverage=0.8)),
    "shares that differ": site("doubtful_values", None, carcasses=finds.assign(DWP=0.123)),
    "no share column": site("missing_column", None, area=area.rename(columns={"bat": "A", "bird": "B"})),
    "no unit column": site(
        "missing_column", None, carcasses=finds.assign(Turbine="q").rename(columns={"Turbine": "Q"})
    ),
    "no size column": site("missing_column", None, carcasses=finds.assign(Size="q").rename(columns={"Size": "Q"})),
    "a visit's flag": site(
        "which_column", "OK", schedule=pd.concat([long_schedule(schedule).assign(OK=1), extra_visit])
    ),
    "a visit's status": site(
        "which_column",
        "Status",
        schedule=pd.concat([schedule.assign(Status="fine"), schedule[:1].assign(SearchDate=date(3), Status="partial")]),
    ),
    "rounds": site(
        "cell",
        "DateFound",
        carcasses=finds.assign(DateFound=(pd.to_datetime(finds["DateFound"]) + pd.Timedelta(days=1)).dt.date),
    ),
    "date order": site("date_order", "SearchDate", schedule=day_first(schedule, "SearchDate")),
    "a missing code": site("cell", "s2", efficiency=SITE["efficiency"].fillna(-999)),
    "a negative age": site(
        "cell",
        "FirstAbsent",
        persistence=SITE["persistence"]
        .replace(np.inf, -1)
        .assign(FirstAbsent=lambda t: t["FirstAbsent"].mask(t.index == 0, -1)),
    ),
    "no status": site("missing_column", None, persistence=one_time(Pen=["a", "b"])),
    "a code": site(
        "which_column",
        "Cens",
        persistence=one_time(Cens=[0, 1])
        .assign(LastPresent=lambda t: t["Days"], FirstAbsent=lambda t: t["Days"] + 1)
        .drop(columns="Days"),
    ),
    "a disputed status": site(
        "cell",
        "Scavenged",
        persistence=pd.DataFrame({"LastPresent": [1, 2, 4, 9], "FirstAbsent": [2, 3, 5, np.inf], "Scavenged": "yes"}),
    ),
    "no placement": site(
        "missing_column",
        None,
        persistence=pd.DataFrame(
            {"Out": date(0), "LastPresent": [date(1), date(3)], "FirstAbsent": [date(2), date(5)]}
        ),
    ),
    "searches that count": site(
        "which_column",
        "Valid",
        efficiency=SITE["efficiency"].assign(Valid=lambda t: t[["s1", "s2", "s3"]].max(axis=1) > 0),
    ),
    "no search columns": site(
        "missing_column", None, efficiency=SITE["efficiency"].rename(columns={"s1": "A", "s2": "B", "s3": "C"})
    ),
    "counts at each search": site(
        "which_column", "Search", efficiency=pd.DataFrame({"Search": [1, 2], "Placed": [40, 15], "Found": [22, 5]})
    ),
    "one ID found twice": site("cell", "Found", efficiency=pd.DataFrame({"ID": [1, 1, 2, 3], "Found": [1, 1, 0, 1]})),
    "two trials": site("which_table", None, trial=TRIAL),
    "feet": Asked(
        with_distances(carcasses=finds.assign(Distance=(FINDS["Distance"][:24] / 0.3048).round())), "cell", "Distance"
    ),
    "a negative distance": Asked(
        with_distances(carcasses=finds.assign(Distance=[-9, *FINDS["Distance"][:23]])), "cell", "Distance"
    ),
    "shares as areas": Asked(with_distances(plots=rings(Area=[1, 1, 0.8, 0.5])), "doubtful_values", "Area"),
    "a part searched": Asked(with_distances(plots=PLOTS.assign(SearchedArea=9000)), "doubtful_values", "SearchedArea"),
    "a share searched": Asked(with_distances(plots=PLOTS.assign(Searched=0.7)), "which_column", "Searched"),
    "untimed events": Asked(
        {
            "schedule": schedule,
            "carcasses": finds.drop(columns="Size"),
            "trial": TRIAL.assign(Time=lambda t: np.where(t.index == 1, "", "09:00")),
        },
        "cell",
        "Time",
    ),
    "no date of events": Asked(
        {
            "schedule": schedule,
            "carcasses": finds.drop(columns="Size"),
            "trial": TRIAL.rename(columns={"Date": "When"}),
        },
        "missing_column",
        None,
    ),
}


def problems_of(read, *arguments, **options):
    try:
        read(*arguments, **options)
    except ac.InputError as error:
        return error.problems
    return ()


def is_asked(problems, question):
    return any(
        (each.kind, each.file, each.column, each.answers)
        == (question.kind, question.file, question.column, question.answers)
        for each in problems
    )


def flags_of(answer):
    return shlex.split(as_flags(str(answer)))


@pytest.mark.parametrize("name", AT_SITES)
def test_each_answer_settles_its_question_at_a_site(name, tmp_path):
    tables, kind, column = AT_SITES[name]
    folder = write_site(tmp_path / "site", tables)
    question = problems_of(ac.read_site, folder)[0]
    assert (question.kind, question.column) == (kind, column), question
    assert question.file
    assert question.answers
    for answer in question.answers:
        remaining = problems_of(ac.read_site, folder, **answer.arguments)
        assert not is_asked(remaining, question), answer
        assert invoke("check", folder, *flags_of(answer))["problems"] == list(map(as_flags, remaining))
        stored = json.loads(json.dumps(answer.settings).replace("null", '""'))
        (folder / "acmest.toml").write_text(tomli_w.dumps(stored))
        assert problems_of(ac.read_site, folder) == remaining
        (folder / "acmest.toml").unlink()


IN_YEARS = {
    "days for years": years_table(Duration=214),
    "months for years": years_table(Duration=7),
    "no count": years_table().rename(columns={"Found": "Bats"}),
    "no year": years_table().rename(columns={"Year": "When"}),
    "half a Beta": years_table().rename(columns={"Bb": "Other"}),
    "a missing code": years_table(rho=1, limit=["-", 60, 60, 60]),
}


@pytest.mark.parametrize("name", IN_YEARS)
def test_each_answer_settles_its_question_in_years(name, tmp_path):
    IN_YEARS[name].to_csv(path := tmp_path / "years.csv", index=False)
    (question,) = problems_of(ac.read_years, path)
    assert (question.file, bool(question.answers)) == (str(path), True)
    for answer in question.answers:
        assert not is_asked(problems_of(ac.read_years, path, **answer.arguments), question)
        assert invoke("permit", path, "--limit", 60, *flags_of(answer))["found"] == 6


def test_a_choice_of_sheets_is_settled_by_each(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        years_table().to_excel(book, sheet_name="INBA", index=False)
        years_table(Found=1).to_excel(book, sheet_name="NLEB", index=False)
    (question,) = problems_of(ac.read_years, path)
    assert [ac.permit_status(ac.read_years(path, **each.arguments), 60).found for each in question.answers] == [6, 4]
    assert [invoke("permit", path, *flags_of(each))["found"] for each in question.answers] == [6, 4]


def test_a_choice_of_tables_is_settled_by_each(tmp_path):
    folder = write_site(tmp_path / "site", SITE)
    SITE["persistence"][:60].to_csv(folder / "CP 2020.csv", index=False)
    (question, *_) = problems_of(ac.read_site, folder)
    assert len(question.answers) == 2
    for answer in question.answers:
        assert ac.read_site(folder, **answer.arguments).sizes == ("bat", "bird")
        assert invoke("check", folder, *flags_of(answer))["problems"] == []


def test_a_problem_knows_its_cell_and_survives_a_journey(tmp_path):
    faulty = SITE | {"carcasses": finds.assign(Turbine=finds["Turbine"].mask(finds.index.isin([3, 5]), "t9"))}
    with pd.ExcelWriter(path := tmp_path / "site.xlsx") as book:
        for role, table in faulty.items():
            table.to_excel(book, sheet_name=role, index=False)
    with pytest.raises(ac.InputError) as caught:
        ac.read_site(path)
    (problem,) = pickle.loads(pickle.dumps(caught.value)).problems
    assert (problem.file, problem.sheet, problem.row, problem.rows) == (str(path), "carcasses", 5, (5, 7))
    assert (problem.column, problem.kind, problem) == ("Turbine", "cell", str(caught.value))
    printed = json.loads(run("estimate", path, "--json", status=2).stdout)
    expected = {"text": problem, "kind": "cell", "file": str(path), "sheet": "carcasses", "row": 5, "rows": [5, 7]}
    assert printed["problem_details"] == [expected | {"column": "Turbine", "answers": []}]


def test_no_message_names_an_option_or_a_role_that_does_not_exist():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    functions = [getattr(ac, name) for name in ac.__all__ if inspect.isfunction(getattr(ac, name))]
    arguments = {name for function in functions for name in inspect.signature(function).parameters}
    commands = typer.main.get_command(app).commands.values()
    flags = {
        flag
        for command in commands
        for parameter in command.params
        for flag in parameter.opts + parameter.secondary_opts
    }
    named = set(re.findall(r"""\boption\(\s*["'](\w+)["']""", source))
    assert len(named) > 30
    not_of_library = {"port", "project"}  # only the commands and the app reach these messages
    assert named - arguments - set(KEYS) - set(ac.Scenario.__dataclass_fields__) == not_of_library
    assert {as_flags(f"`{name}='A'`").split()[0] for name in named} - flags == set()
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", source)) - flags <= {"--help", "--version", "--no-"}
    roles = {role for each in COLUMN_ROLES.values() for role in each}
    assert set(re.findall(r"""option\(["']columns["'], \{["']([a-z_]+)["']""", source)) <= roles
