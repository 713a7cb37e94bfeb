"""What each of the pages' forms does to a project. A change that is refused raises `InputError`."""

import json
from collections.abc import Callable, Container
from pathlib import PurePosixPath
from typing import Any

from starlette.datastructures import FormData, UploadFile

from acmest.app.fields import fields_of
from acmest.app.store import edits
from acmest.app.store.names import plain_path
from acmest.app.store.project import KINDS, SECTIONS, Project, Upload, check_distinct
from acmest.errors import InputError, raise_problems
from acmest.io.field.columns.roles import COLUMN_ROLES
from acmest.io.field.site.settings_file import setting_fault

_NOT_OURS = "That form did not come whole. Reload the page, and try again."


def texts_of(form: FormData, name: str) -> list[str]:
    return [value.replace("\r\n", "\n") for value in form.getlist(name) if isinstance(value, str)]


def text_of(form: FormData, name: str) -> str:
    return next(iter(texts_of(form, name)), "")


def _json_of(form: FormData, name: str, kind: type) -> Any:
    try:
        value = json.loads(text_of(form, name))
    except (RecursionError, ValueError):
        raise InputError(_NOT_OURS) from None
    if not isinstance(value, kind):
        raise InputError(_NOT_OURS)
    return value


def _one_of(form: FormData, name: str, known: Container[str]) -> str:
    if (text := text_of(form, name)) not in known:
        raise InputError(_NOT_OURS)
    return text


def uploads_of(form: FormData) -> list[Upload]:
    """All are checked before any is kept. Each may come with the folder that it was dropped in."""
    files = [file for file in form.getlist("files") if isinstance(file, UploadFile) and (file.filename or file.size)]
    folders = texts_of(form, "folders") or [""] * len(files)
    if not files:
        raise InputError("No table came. Choose a workbook, CSV files, or a folder that holds them.")
    if len(folders) != len(files):
        raise InputError(_NOT_OURS)
    paths = [plain_path(folder, file.filename or "") for folder, file in zip(folders, files, strict=True)]
    uploads = [Upload(path, file.file.read()) for path, file in zip(paths, files, strict=True)]
    check_distinct(uploads)
    return uploads


def _add(project: Project, form: FormData) -> None:
    project.add(uploads_of(form))


def _remove(project: Project, form: FormData) -> None:
    project.remove(text_of(form, "file"))


def _answer(project: Project, form: FormData) -> None:
    folders = {PurePosixPath(name).parent.as_posix() for name in project.files()}
    within = _one_of(form, "within", {"", *folders})
    edits.add_answer(project, _one_of(form, "section", SECTIONS), _json_of(form, "answer", dict), within)


def _role(project: Project, form: FormData) -> None:
    kind = _one_of(form, "table", COLUMN_ROLES)
    edits.give_role(project, kind, text_of(form, "heading"), _one_of(form, "role", {"", *COLUMN_ROLES[kind]}))


def _undo(project: Project, form: FormData) -> None:
    match _json_of(form, "entry", list):
        case ["sheet", _]:
            edits.set_values(project, _one_of(form, "section", SECTIONS), {"sheet": None})
        case [str(key), part]:
            edits.take_back(project, key, part)
        case _:
            raise InputError(_NOT_OURS)


def _options(project: Project, form: FormData) -> None:
    """Only the fields that differ from what the page showed are saved, since another tab may have changed the rest."""
    section = _one_of(form, "section", SECTIONS)
    fields = fields_of(section)
    values = {}
    faults: list[str] = []
    for name, shown in _json_of(form, "shown", dict).items():
        typed = texts_of(form, name) or [""]
        if name not in fields or typed == shown:
            continue
        try:
            values[name] = value = fields[name].value(typed)
        except InputError as error:
            faults += error.problems
            continue
        if value is not None and edits.is_a_setting(section, name) and (fault := setting_fault(name, value)):
            faults.append(fault.replace(name, f"“{fields[name].label}”", 1))
    raise_problems(faults)
    edits.set_values(project, section, values)


def _settings(project: Project, form: FormData) -> None:
    if _json_of(form, "was", str) != project.settings_text():
        raise InputError(
            "The settings have changed since this page was drawn, perhaps in another tab. The list shows them as they "
            "are now. Save again to put your text in their place."
        )
    project.save_settings_text(text_of(form, "settings"))


def _kind(project: Project, form: FormData) -> None:
    project.save_options(project.options() | {"kind": _one_of(form, "kind", KINDS)})


CHANGES: dict[str, Callable[[Project, FormData], None]] = {
    "add": _add,
    "remove": _remove,
    "answer": _answer,
    "role": _role,
    "undo": _undo,
    "options": _options,
    "settings": _settings,
    "kind": _kind,
}
