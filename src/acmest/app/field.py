"""One option on a form: how its stored value is shown, and how what was typed is stored."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from acmest import checks
from acmest.errors import InputError

Kind = Literal["text", "number", "whole", "choice", "switch", "numbers", "names", "lines", "choices"]
_LISTS = ("numbers", "names", "lines", "choices")
_LARGEST_WHOLE = 2**63  # that TOML holds


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    kind: Kind
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)  # their words, by value; for typed text, suggestions
    default: str = ""  # what applies if it is left empty
    slots: int = 1

    def can_show(self, value: object) -> bool:
        """A settings file can say more than a form, such as a value for each size class."""
        return not isinstance(value, dict) and (self.kind in _LISTS or not isinstance(value, list))

    def texts(self, value: object) -> list[str]:
        """What its inputs hold. Only `choices` has several."""
        parts = [
            str(part).removesuffix(".0") if isinstance(part, float) else str(part) for part in checks.as_list(value)
        ]
        if self.kind == "choices":
            return parts + [""] * (self.slots - len(parts))
        if self.kind == "switch":
            return ["yes" if value else ""]
        return [("\n" if self.kind == "lines" else ", ").join(parts)]

    def _number(self, text: str) -> int | float:
        if re.fullmatch(r"-?\d{1,19}", text, re.ASCII) and abs(int(text)) < _LARGEST_WHOLE:
            return int(text)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if self.kind == "whole" or not math.isfinite(number):
            wanted = "a whole number" if self.kind == "whole" else "a number, such as 12 or 0.25"
            raise InputError(f"“{self.label}” takes {wanted}, and not {text[:40]!r}.")
        return number

    def value(self, texts: Sequence[str]) -> object:
        """None if it was left empty."""
        filled = [text.strip() for text in texts if text.strip()]
        if not filled:
            return None
        match self.kind:
            case "number" | "whole":
                return self._number(filled[0])
            case "switch":
                return True
            case "numbers":
                return [self._number(part) for part in re.findall(r"[^,;\s]+", filled[0])] or None
            case "names":
                return [part.strip() for part in filled[0].split(",") if part.strip()] or None
            case "lines":
                return [line.strip() for line in filled[0].splitlines() if line.strip()]
            case "choices":
                return list(dict.fromkeys(filled))
        return filled[0]
