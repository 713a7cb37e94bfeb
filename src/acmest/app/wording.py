"""The library names options as Python spells them. This rewords them as the app's forms and settings do."""

import json
import re
from collections.abc import Mapping
from functools import partial

from acmest.app.fields import fields_of
from acmest.errors import FIT_ALONE, OR_SAMPLE, option
from acmest.flags import as_flags, with_options_spelled
from acmest.records.settings import KEYS

_IN_TABLE_OF_YEARS = {
    "season_share": "a column named DWP in the table of years",
    "detection_level": "headings such as “Lower 90%” and “Upper 90%”",
}


def in_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key if str(key).isidentifier() else in_toml(key)} = {in_toml(each)}" for key, each in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps("" if value is None else value, ensure_ascii=False, default=str)


def _spelled(section: str, name: str, value: object) -> str:
    field = fields_of(section).get(name)
    if section == "years" and name in _IN_TABLE_OF_YEARS:
        return _IN_TABLE_OF_YEARS[name]
    if field is None and name not in KEYS:
        return f"the command's {as_flags(option(name, value))}"
    if field is None or not field.can_show(value):
        return f"the setting {name}" if value is ... else f"the setting {name} = {in_toml(value)}"
    if value is ... or value is True:
        return f"the option “{field.label}”"
    texts = [field.choices.get(text, text) for text in field.texts(value) if text]
    return f"“{', '.join(texts)}” for the option “{field.label}”"


def in_app_words(section: str, message: str) -> str:
    plain = message.replace(f"with {FIT_ALONE}", "by saying under Files that these are trials").replace(OR_SAMPLE, "")
    plain = re.sub(r", or name it with `\w+='PATH'`", "", plain)  # a dropped table needs no path
    worded = with_options_spelled(partial(_spelled, section), plain)
    return worded[:1].upper() + worded[1:] if message.startswith("`") else worded
