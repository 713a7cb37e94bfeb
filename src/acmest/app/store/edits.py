"""The changes that a page can make to a project's settings. Each touches only what it names, so tabs cannot clash."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from acmest import checks
from acmest.app.store.project import Project
from acmest.io.field.columns.roles import COLUMN_ROLES
from acmest.io.versions import Json
from acmest.records.settings import KEYS

_GROWING = ("ignore_columns", "missing", "keep", "drop")  # an answer adds to their lists, and replaces any other value


class Entry(NamedTuple):
    """A setting, or one part of it, that can be taken back by itself."""

    key: str
    part: Any  # a table's key or a list's item; None for the whole
    value: object


def is_a_setting(section: str, name: str) -> bool:
    """A permit's level, or a design's turbines, is not the site's setting of that name."""
    return section in ("site", "trial") and name in KEYS


def stored_values(project: Project, section: str) -> Json:
    settings = {name: value for name, value in project.settings().items() if is_a_setting(section, name)}
    return settings | project.options()[section]


def set_values(project: Project, section: str, values: Mapping[str, object]) -> None:
    """None puts one back to its default."""
    of_settings = {name: value for name, value in values.items() if is_a_setting(section, name)}
    of_options = {name: value for name, value in values.items() if name not in of_settings}
    if of_settings:
        project.save_settings(_without_nones(project.settings() | of_settings))
    if of_options:
        options = project.options()
        project.save_options(options | {section: _without_nones(options[section] | of_options)})


def _without_nones(values: Json) -> Json:
    return {name: value for name, value in values.items() if value is not None}


def _merged(old: object, new: object, grows: bool) -> object:
    if isinstance(new, dict):
        table = old if isinstance(old, dict) else {}
        return table | {key: _merged(table.get(key), value, grows) for key, value in new.items()}
    if grows and old is not None:
        return list(dict.fromkeys([*checks.as_list(old), *checks.as_list(new)]))
    return "" if new is None else new  # TOML has no null


def add_answer(project: Project, section: str, answer: Json, within: str = "") -> None:
    if "sheet" in answer:
        set_values(project, section, {"sheet": answer["sheet"]})
        return
    settings = project.settings(within)
    merged = {key: _merged(settings.get(key), value, key in _GROWING) for key, value in answer.items()}
    project.save_settings(settings | merged, within)


def give_role(project: Project, kind: str, heading: str, role: str) -> None:
    """With no role, the column is a label. It takes the place of what was said of that column before."""
    settings = project.settings()
    named = f"{kind}.{heading}"
    labels = [name for name in checks.as_list(settings.get("ignore_columns")) if name != named]
    columns = {
        key: value
        for key, value in settings.get("columns", {}).items()
        if value != heading or not (key.startswith(f"{kind}.") or key in COLUMN_ROLES[kind])
    }
    if role:
        columns[f"{kind}.{role}"] = heading
    else:
        labels.append(named)
    project.save_settings(_without_nones(settings | {"columns": columns or None, "ignore_columns": labels or None}))


def entries_of(settings: Json) -> list[Entry]:
    entries = []
    for key, value in settings.items():
        if isinstance(value, dict):
            entries += [Entry(key, part, {part: each}) for part, each in value.items()]
        elif isinstance(value, list) and key in _GROWING:
            entries += [Entry(key, item, [item]) for item in value]
        else:
            entries.append(Entry(key, None, value))
    return entries


def take_back(project: Project, key: str, part: object) -> None:
    settings = project.settings()
    value = settings.get(key)
    rest: object = None
    if part is not None and isinstance(value, dict):
        rest = {name: each for name, each in value.items() if name != part}
    elif part is not None and isinstance(value, list):
        rest = [item for item in value if item != part]
    project.save_settings(_without_nones(settings | {key: rest or None}))
