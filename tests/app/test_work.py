"""The app's jobs give what the commands give, and each of their questions can be settled by its buttons."""

import contextlib
import io
import json
import pickle
import shlex
import shutil
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest.app.field import Field
from acmest.app.fields import fields_of
from acmest.app.outcome import Outcome, Request
from acmest.app.store import edits
from acmest.app.store.project import OPTIONS, SECTIONS, Project, Upload
from acmest.app.store.shelf import Shelf
from acmest.app.work.worker import run_request
from tests.io.field.test_questions import AT_SITES, IN_YEARS, with_distances
from tests.support import FIXTURES, invoke, site_tables, write_site, years_table

SITE = site_tables()
QUICK = {"replicates": 64}


class Received:
    def __init__(self, last):
        self.outcome = Outcome()
        self.last = last

    def send(self, changes):
        self.outcome = replace(self.outcome, **pickle.loads(pickle.dumps(changes)))
        if changes.get("stage", "") == self.last:
            raise KeyboardInterrupt


def outcome_of(project, view="result", until=None):
    """`until` names a stage at which to stop."""
    received = Received(until)
    with contextlib.suppress(KeyboardInterrupt):
        run_request(Request(project.folder, view, project.options(), ()), received)
    assert "acmest failed" not in str(received.outcome.questions)
    return received.outcome


def project_of(tables, tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return Project(folder)


def sheets(content):
    return pd.read_excel(io.BytesIO(content), sheet_name=None)


def repeated_by_its_commands(project, outcome, tmp_path, monkeypatch):
    """The workbook of the last command, run on a copy of the uploads and the downloaded settings."""
    assert outcome.questions == ()
    elsewhere = tmp_path / "elsewhere" / project.name
    shutil.copytree(project.folder, elsewhere, ignore=shutil.ignore_patterns(".*"))
    (elsewhere / "acmest.toml").unlink(missing_ok=True)
    if "acmest.toml" in outcome.downloads:
        (elsewhere / "acmest.toml").write_bytes(outcome.downloads["acmest.toml"].content)
    monkeypatch.chdir(elsewhere)
    for command in outcome.commands:
        invoke(*shlex.split(command)[1:], "--export", tmp_path / "t.xlsx")
    return sheets((tmp_path / "t.xlsx").read_bytes())


def experiment():
    return ac.simulate_site(ac.Scenario(units=8, deaths=400), seed=1, reductions=[0.5], rotation=7)


SEPARATE = {"efficiency": SITE["efficiency"], "-persistence": SITE["persistence"]}
ANALYSES = {
    "splits": (
        lambda: SITE,
        "site",
        {"by": ["Cover"], "period": "month", "turbines": 8, "fraction_searched": 0.5, "threshold": 9, "per": "turbine"},
        ["By group", "Threshold by group", "Rates"],
    ),
    "models": (
        lambda: SITE,
        "site",
        {"persistence": "best", "formulas": ["p ~ Cover"], "arrivals": "fitted", "level": 0.8, "size": ["bat"]},
        ["Parameters"],
    ),
    "area shares": (with_distances, "site", {"area_family": "gamma"}, ["Area shares"]),
    "treatments": (experiment, "site", {"treatment": "Treatment"}, ["Treatments"]),
    "one trial": (
        lambda: {"altamont": ac.simulate_trial(seed=1)},
        "trial",
        {"count": [0, 5], "interval": 3},
        ["Mortality"],
    ),
    "two trials": (
        lambda: SEPARATE,
        "trial",
        {"persistence": {"bat": "lognormal"}, "fixed": {"k": {"bird": 0.7}}, "formulas": {"bat": ["p ~ Cover"]}},
        ["Parameters"],
    ),
    "a count": (lambda: SEPARATE, "trial", {"count": [4], "interval": 7, "group": ["bat"]}, ["Mortality"]),
    "a permit": (
        lambda: {"years": years_table()},
        "years",
        {"limit": 200, "annual_rate": 4, "project": 9, "detection": [0.3, 0.25, 0.35], "rho": [0.5], "risk": 0.1},
        ["Year by year", "Projection", "Monitoring needed"],
    ),
    "a design": (lambda: SITE, "design", {"group": "bird", "min_detection": 0.2, "intervals": [3, 7]}, ["Table"]),
    "a design for one fit": (experiment, "design", {"budget": 100}, ["Table"]),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_the_commands_that_it_gives_repeat_its_numbers(name, tmp_path, monkeypatch):
    tables, section, values, titles = ANALYSES[name]
    project = project_of(tables(), tmp_path)
    edits.set_values(project, section, values)
    if section != "years":
        edits.set_values(project, "site", QUICK)
    outcome = outcome_of(project, "design" if section == "design" else "result")
    assert outcome.kind == section.replace("design", "site")
    of_command = repeated_by_its_commands(project, outcome, tmp_path, monkeypatch)
    of_app = sheets(outcome.downloads["results.xlsx"].content)
    for title in ["Summary", *titles]:
        pd.testing.assert_frame_equal(of_app[title], of_command[title], rtol=1e-6)
    assert outcome.lead[:60] in outcome.downloads["report.html"].content.decode()
    assert "`" not in str([outcome.warnings, outcome.sections, outcome.reading])


def test_a_report_names_options_as_flags(tmp_path):
    project = project_of(SITE, tmp_path)
    edits.set_values(project, "site", {"turbines": 40} | QUICK)
    outcome = outcome_of(project)
    assert "“0.1” for the option “Share of deaths at the searched turbines”" in outcome.warnings[0]
    report = outcome.downloads["report.html"].content.decode()
    assert ("--fraction-searched 0.1" in report, "fraction_searched" in report) == (True, False)
    with zipfile.ZipFile(io.BytesIO(outcome.downloads["genest.zip"].content)) as archive:
        assert sorted(archive.namelist()) == ["CO.csv", "CP.csv", "DWP.csv", "SE.csv", "SS.csv"]


def settled_by_each_button(project, section, until):
    question = outcome_of(project, until=until).questions[0]
    assert question.choices
    assert "`" not in question.text
    for choice in question.choices:
        edits.add_answer(project, section, json.loads(json.dumps(choice.settings)), question.within)
        remaining = outcome_of(project, until=until).questions
        assert question.choices not in [each.choices for each in remaining if each.text == question.text]
        for entry in edits.entries_of(project.settings()):
            edits.take_back(project, entry.key, entry.part)
        assert project.settings() == {}
    return question


@pytest.mark.parametrize("name", AT_SITES)
def test_a_sites_question_shows_its_column_and_each_button_settles_it(name, tmp_path):
    tables, _, column = AT_SITES[name]
    question = settled_by_each_button(Project(write_site(tmp_path / "site", tables)), "site", "Estimating the deaths")
    if column:
        [place] = [place for place, heading in enumerate(question.excerpt.headings) if heading.text == column]
        assert question.excerpt.headings[place].is_marked or any(
            row.cells[place].is_marked for row in question.excerpt.rows
        )


@pytest.mark.parametrize("name", IN_YEARS)
def test_each_button_settles_a_question_about_years(name, tmp_path):
    project = project_of({"years": IN_YEARS[name]}, tmp_path)
    if name == "no year":
        project.save_options({"kind": "years"})
    settled_by_each_button(project, "years", "Drawing the report")


def test_a_permits_site_keeps_its_answers_in_its_own_folder(tmp_path, monkeypatch):
    project = project_of({"years": pd.DataFrame({"Year": [2021], "Folder": ["2021"]})}, tmp_path)
    write_site(project.folder / "2021", AT_SITES["a count"].tables)
    [question] = outcome_of(project).questions
    assert (question.within, question.excerpt.name) == ("2021", "2021/CO.csv")
    edits.add_answer(project, "years", question.choices[0].settings, question.within)
    outcome = outcome_of(project)
    assert "32 carcasses found" in outcome.lead
    assert not any("not used" in warning for warning in outcome.warnings)
    assert any("a column named DWP" in warning for warning in outcome.warnings)
    assert repeated_by_its_commands(project, outcome, tmp_path, monkeypatch)["Summary"]["Found (carcasses)"][0] == 32


def test_a_site_that_no_year_names_is_not_passed_over_in_silence(tmp_path):
    project = project_of({"years": years_table()}, tmp_path)
    project.save_options({"kind": "years"})
    ac.export_tables(SITE, project.folder / "2023.xlsx")
    assert any("not used: 2023.xlsx. To count a site" in warning for warning in outcome_of(project).warnings)


def test_a_choice_of_sheets_is_kept_for_the_command(tmp_path):
    project = project_of({}, tmp_path)
    ac.export_tables({"INBA": years_table(), "NLEB": years_table(Found=1)}, project.folder / "book.xlsx")
    [question] = outcome_of(project).questions
    edits.add_answer(project, "years", question.choices[1].settings)
    outcome = outcome_of(project)
    assert ("4 carcasses" in outcome.lead, outcome.commands) == (True, ["acmest permit book.xlsx --sheet NLEB"])


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        (list(SITE), "site"),
        (["efficiency", "persistence", "area"], "site"),
        (["schedule"], "site"),
        ([], "site"),
        (["efficiency"], "trial"),
        (["efficiency", "persistence"], "trial"),
    ],
)
def test_it_works_out_what_the_files_are_from_their_contents(names, kind, tmp_path):
    project = project_of({f"table {number}": SITE[name] for number, name in enumerate(names)}, tmp_path)
    assert outcome_of(project, until="Fitting the trials" if kind == "trial" else "Estimating the deaths").kind == kind


def test_a_sites_setting_is_not_passed_over_for_trials(tmp_path):
    project = project_of(SEPARATE, tmp_path)
    project.save_settings({"fraction_searched": 0.5})
    assert "fraction_searched is for a site" in outcome_of(project).questions[0].text


def test_every_column_has_its_role_and_one_can_be_corrected(tmp_path):
    project = project_of(SITE | {"carcasses": SITE["carcasses"].assign(Taxon="LACI")}, tmp_path)

    def roles():
        previews = outcome_of(project, until="Estimating the deaths").previews
        return {each.kind: {heading.text: heading.role for heading in each.excerpt.headings} for each in previews}

    before = roles()
    assert {kind: list(of_table) for kind, of_table in before.items() if kind != "carcasses"} == {
        kind: list(table) for kind, table in SITE.items() if kind != "carcasses"
    }
    assert before["area"] == {"Turbine": "the turbine or plot", "bat": "the area share", "bird": "the area share"}
    assert (before["carcasses"]["Species"], before["carcasses"]["Taxon"]) == ("the species", "a label")
    edits.give_role(project, "carcasses", "Taxon", "species")
    assert [roles()["carcasses"][name] for name in ("Species", "Taxon")] == ["a label", "the species"]
    edits.give_role(project, "carcasses", "Taxon", "")
    assert roles() == before


def test_answers_add_up(tmp_path):
    project = project_of({}, tmp_path)
    for answer in ({"drop": {"OK": ["no"]}}, {"drop": {"OK": "n/a"}}, {"columns": {"count": None}}, {"missing": [-9]}):
        edits.add_answer(project, "site", answer)
    assert project.settings() == {"drop": {"OK": ["no", "n/a"]}, "columns": {"count": ""}, "missing": [-9]}


def test_a_file_that_is_replaced_or_removed_is_kept(tmp_path):
    project = Shelf(tmp_path).new_project("", [Upload(PurePosixPath("CO.csv"), b"first")])
    stamp = project.stamp()
    project.add([Upload(PurePosixPath("co.csv"), b"later")])
    assert (project.name, project.files(), project.stamp() == stamp) == ("CO", ["co.csv"], False)
    project.remove("co.csv")
    assert project.files() == []
    assert sorted(path.read_bytes() for path in project.folder.rglob("*.csv")) == [b"first", b"later"]


def test_version_1_of_a_projects_options_opens(tmp_path):
    project = project_of({"table": years_table()}, tmp_path)
    shutil.copy(FIXTURES / "app-v1.toml", project.folder / OPTIONS)
    assert all(project.options()[section].keys() <= fields_of(section).keys() for section in SECTIONS)
    assert outcome_of(project).commands == ["acmest permit table.csv --limit 60 --annual-rate 4 --project 9"]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**62), 2**62), min_size=1))
def test_numbers_come_back_from_a_form_as_they_went(numbers):
    field = Field("name", "Label", "numbers")
    assert field.value(field.texts(numbers)) == numbers


@pytest.mark.parametrize(("kind", "text"), [("number", "0,5"), ("number", "nan"), ("whole", "2.5"), ("numbers", "1 x")])
def test_what_is_no_number_is_refused_by_its_label(kind, text):
    with pytest.raises(ac.InputError, match="“Label” takes"):
        Field("name", "Label", kind).value([text])
