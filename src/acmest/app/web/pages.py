"""The pages, as HTML."""

import contextlib
import datetime
import json
import re
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote

import jinja2
from markupsafe import Markup, escape
from starlette.datastructures import FormData
from starlette.responses import HTMLResponse

from acmest import limits
from acmest.app.field import Field
from acmest.app.fields import groups_of
from acmest.app.runner import Task
from acmest.app.store import edits
from acmest.app.store.project import Project
from acmest.app.store.shelf import Shelf
from acmest.app.web.changes import text_of, texts_of
from acmest.app.web.guard import TOO_LARGE
from acmest.app.wording import in_toml
from acmest.display import plural, printable
from acmest.errors import InputError
from acmest.io.field.site.source import USEFUL_ENDINGS
from acmest.io.versions import Json
from acmest.version import __version__

TABS = {"result": "Result", "files": "Files", "design": "Search design"}
KIND_WORDS = {"site": "a site", "trial": "trials without a site", "years": "a permit's years"}


class Refusal(NamedTuple):
    """A change that was not made, and what was typed for it, so that nothing need be typed again."""

    reasons: tuple[str, ...] = ()
    form: FormData = FormData()


NO_REFUSAL = Refusal()


class Input(NamedTuple):
    field: Field
    stored: list[str]
    typed: list[str]
    fixed: str  # a value that only the settings file can hold


class InputGroup(NamedTuple):
    title: str
    inputs: list[Input]
    is_main: bool

    @property
    def changed(self) -> int:
        return sum(any(each.typed) or bool(each.fixed) for each in self.inputs)


def _input(field: Field, value: object, form: FormData) -> Input:
    if not field.can_show(value):
        return Input(field, [], [], in_toml(value))
    stored = field.texts(value)
    typed = (texts_of(form, field.name) or [""]) if "shown" in form else stored
    return Input(field, stored, typed, "")


def _input_groups(section: str, task: Task, values: Json, form: FormData) -> list[InputGroup]:
    return [
        InputGroup(group.title, [_input(field, values.get(field.name), form) for field in group.fields], group.is_main)
        for group in groups_of(section, task.outcome.offered)
    ]


def _changed_on(project: Project) -> str:
    return datetime.datetime.fromtimestamp(project.folder.stat().st_mtime).strftime("%Y-%m-%d %H:%M")


def _with_whole_dates(sentence: str) -> Markup:
    """A browser would break a line at a date's hyphens."""
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", r"<time>\g<0></time>", str(escape(_finalized(sentence)))))


def _finalized(value: object) -> object:
    """Users' text may hold characters that would turn the rest of a line around, or that no page can hold."""
    return printable(value).encode("utf-8", "backslashreplace").decode() if type(value) is str else value


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("acmest.app.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=_finalized,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "json": lambda value: json.dumps(value, default=str),
    "toml": in_toml,
    "plural": plural,
    "changed_on": _changed_on,
    "sentence": _with_whole_dates,
}
_TEMPLATES.globals |= {
    "version": __version__,
    "kind_words": KIND_WORDS,
    "most_bytes": limits.FILE_BYTES,
    "too_large": TOO_LARGE,
    "endings": " ".join(USEFUL_ENDINGS),
}


@dataclass(frozen=True)
class Pages:
    root: str  # the path that every address starts with

    def address(self, project: Project, page: str) -> str:
        return f"{self.root}/projects/{quote(project.name, safe='')}/{page}"

    def _drawn(self, template: str, refusal: Refusal, status: int = 200, **values: object) -> HTMLResponse:
        html = _TEMPLATES.get_template(f"{template}.html.jinja").render(
            root=self.root, address=self.address, refusal=refusal, **values
        )
        return HTMLResponse(html, 400 if refusal.reasons and status == 200 else status)

    def home(self, shelf: Shelf, refusal: Refusal = NO_REFUSAL, status: int = 200) -> HTMLResponse:
        return self._drawn("home", refusal, status, projects=shelf.projects(), folder=str(shelf.folder))

    def project(
        self, project: Project, page: str, task: Task, ahead: Task | None, refusal: Refusal = NO_REFUSAL
    ) -> HTMLResponse:
        """`task` is a copy, which the job cannot change while the page is drawn."""
        kind = task.outcome.kind
        section = "design" if page == "design" else kind
        values: Json = {}
        entries: list[edits.Entry] = []
        with contextlib.suppress(InputError):  # the job reports settings that cannot be read
            entries = edits.entries_of(project.settings())
            values = edits.stored_values(project, section) if section else {}
        if "sheet" in values:
            entries.append(edits.Entry("sheet", None, values["sheet"]))
        groups = _input_groups(section, task, values, refusal.form) if section else []
        settings = project.settings_text()
        return self._drawn(
            "files" if page == "files" else "result",
            refusal,
            project=project,
            page=page,
            here=self.address(project, page),
            tabs={name: title for name, title in TABS.items() if name in ("result", "files", page) or kind == "site"},
            task=task,
            outcome=task.outcome,
            ahead=ahead and Project(ahead.request.folder),
            page_ahead=ahead and ahead.request.view,
            section=section,
            groups=groups,
            shown={each.field.name: each.stored for group in groups for each in group.inputs if not each.fixed},
            entries=entries,
            settings=settings,
            typed_settings=text_of(refusal.form, "settings") if "settings" in refusal.form else settings,
        )
