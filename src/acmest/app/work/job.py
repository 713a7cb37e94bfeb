"""What every job shares: its files, its options, and how it tells the server of each step."""

import io
import shlex
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from warnings import WarningMessage

from acmest.app.fields import fields_of
from acmest.app.outcome import REPORT, Download, Shown
from acmest.app.store.project import OPTIONS, Project
from acmest.app.wording import in_app_words
from acmest.app.work.previews import Files
from acmest.display import Section
from acmest.errors import AcmestWarning, InputError, listing, refuse
from acmest.flags import as_flags, flags_for
from acmest.io.field.site.settings_file import NAME
from acmest.io.stored.workbook import workbook_of
from acmest.io.tables.table import Table
from acmest.io.versions import Json
from acmest.problems import Problem
from acmest.records.provenance import Provenance
from acmest.records.settings import KEYS
from acmest.report.contents import Contents
from acmest.report.html import render
from acmest.report.pages import Result
from acmest.report.sheets import sheets_of


def command_line(name: str, files: Iterable[str], options: Mapping[str, object]) -> str:
    """A list of numbers is one flag's value, and any other list repeats its flag."""
    words = ["acmest", name, *(shlex.quote(f"./{file}" if file.startswith("-") else file) for file in files)]
    for key, value in options.items():
        is_numbers = isinstance(value, list) and key != "missing" and not any(isinstance(each, str) for each in value)
        words += flags_for(key, tuple(value) if isinstance(value, list) and is_numbers else value)
    return " ".join(words)


def zipped(files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


@dataclass(kw_only=True)
class Job:
    """It runs in its project's folder, so that messages and commands name files by their bare names."""

    project: Project
    files: Files
    section: str  # of the options: "site", "trial", "years" or "design"
    options: Json
    title: str | None
    tell: Callable[..., None]  # it takes the fields of an `Outcome` that have changed
    warned: Sequence[WarningMessage]  # it grows as the job runs
    tables: Callable[[], Iterable[Table]] = tuple  # as far as reading has got
    downloads: dict[str, Download] = field(default_factory=dict)

    def worded(self, message: str) -> str:
        return in_app_words(self.section, message)

    def shown(self, sections: Iterable[Section]) -> list[Shown]:
        return [Shown.of(section, self.worded) for section in sections]

    def check_options(self) -> None:
        if strangers := self.options.keys() - fields_of(self.section).keys() - {"sheet"}:
            raise InputError(f"{OPTIONS} has the option {min(strangers)!r}, which this acmest lacks. Remove it there.")

    def settings(self, usable: Iterable[str], what: str) -> Json:
        """The project's, for an analysis that takes only some of a site's."""
        stored = self.project.settings()
        refuse({key: True for key in KEYS if key in stored and key not in usable}, f"is for a site, and not for {what}")
        return stored

    def with_files_passed_over(self, contents: Contents, remedy: str) -> Contents:
        """A command reads every file that it is given, but a project may hold others. Those get a warning."""
        read = contents.provenance
        known = {PurePath(name) for name in [*dict(read.inputs), *(each.source for each in read.unused), NAME]}
        others = [name for name in self.files.names if known.isdisjoint([PurePath(name), *PurePath(name).parents])]
        if not others:
            return contents
        warning = f"These files of the project are not used: {listing(others, 8)}. {remedy}"
        return replace(contents, warnings=(warning, *contents.warnings))

    def tell_reading(self, provenance: Provenance) -> None:
        self.tell(previews=self.files.previews(self.tables(), ()), reading=self.shown(provenance.sections()))

    def _home_of(self, problem: Problem) -> str | None:
        """A permit's sites have settings of their own, but only a folder can hold those."""
        is_own = any(table.origin.file == problem.file for table in self.tables())
        if self.section != "years" or is_own or any("sheet" in answer.settings for answer in problem.answers):
            return ""
        folder = PurePath(problem.file or "").parent.as_posix()
        return None if folder == "." else folder

    def tell_problems(self, problems: Sequence[Problem]) -> None:
        questions = [self.files.question(problem, self.worded, self._home_of(problem)) for problem in problems]
        self.tell(questions=questions, previews=self.files.previews(self.tables(), problems))

    def tell_answer(self, lead: str, sections: Iterable[Section], warnings: Iterable[str]) -> None:
        """Any other warning that the command would have printed is shown too."""
        issued = [str(each.message) for each in self.warned if each.category is AcmestWarning]
        worded = [self.worded(text) for text in dict.fromkeys([*warnings, *issued])]
        self.tell(lead=self.worded(lead), sections=self.shown(sections), warnings=worded)

    def offer(self, name: str, download: Download) -> None:
        self.downloads[name] = download
        self.tell(downloads=self.downloads)

    def report(self, result: Result, contents: Contents, level: float, commands: Sequence[str]) -> None:
        """The report and the workbook are filed away from the app, so they name options as the commands do."""
        self.tell(stage="Drawing the report", commands=commands)
        contents = contents.reworded(as_flags)
        page = render(result, contents, level, self.title, " && ".join(commands))
        self.offer(REPORT, Download("The report", "It opens in any browser, and prints to PDF.", page))
        self.tell(stage="Writing the workbook")
        book = workbook_of(sheets_of(result, contents, level))
        self.offer("results.xlsx", Download("The workbook", "It has every table, with all its digits.", book))
