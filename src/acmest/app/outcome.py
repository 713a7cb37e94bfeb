"""What passes between the server and a job: the request, and all that the job has come to so far, as plain values."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, Self

from acmest.display import Section, ShownColumn
from acmest.io.versions import Json

View = Literal["result", "design"]

REPORT = "report.html"


class Request(NamedTuple):
    folder: Path
    view: View
    options: Json  # as in `Project.options`
    stamp: tuple[object, ...]

    @property
    def key(self) -> str:
        """Equal requests give equal outcomes."""
        return hashlib.sha256(ascii(self).encode()).hexdigest()[:16]


class Shown(NamedTuple):
    """A `Section`, with its table already in words."""

    title: str
    lines: Sequence[str]
    columns: Sequence[ShownColumn]

    @classmethod
    def of(cls, section: Section, reword: Callable[[str], str]) -> Self:
        return cls(section.title, section.reworded(reword).lines, section.columns())


class Figure(NamedTuple):
    label: str
    value: str
    detail: str


class Heading(NamedTuple):
    text: str
    role: str
    is_marked: bool


class Cell(NamedTuple):
    text: str
    is_marked: bool


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]


class Excerpt(NamedTuple):
    """Some of a table's cells, as the user's file has them."""

    name: str
    headings: Sequence[Heading]
    rows: Sequence[Row]
    more_rows: int


class Preview(NamedTuple):
    excerpt: Excerpt
    kind: str  # such as "schedule"; empty if the table has no part
    purpose: str
    roles: Mapping[str, str]  # the meaning of each that a column could be given


class Choice(NamedTuple):
    label: str
    settings: Mapping[str, object]


class Question(NamedTuple):
    """A problem, beside its cells. One that has no choices must be mended in the file, or in the options."""

    text: str
    choices: Sequence[Choice] = ()
    excerpt: Excerpt | None = None
    within: str = ""  # the folder whose settings would hold the answer
    is_of_file: bool = False  # and not of an option


@dataclass(frozen=True, kw_only=True)
class Offered:
    """What the forms can offer, given the user's tables."""

    splits: Sequence[str] = ()
    species: Sequence[str] = ()
    sizes: Sequence[str] = ()
    treatments: Sequence[str] = ()
    groups: Sequence[str] = ()
    has_distances: bool = False
    defaults: Mapping[str, str] = field(default_factory=dict)  # of options, where they come from the site


class Download(NamedTuple):
    label: str
    about: str
    content: bytes


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A job fills it in step by step, so that the total need not wait for the report."""

    stage: str = ""
    share_done: float | None = None  # of the piece of work in hand
    compiled: int = 0  # kernels, while they are being compiled

    kind: str = ""  # "site", "trial" or "years"
    previews: Sequence[Preview] = ()
    reading: Sequence[Shown] = ()
    offered: Offered = field(default_factory=Offered)
    questions: Sequence[Question] = ()

    figures: Sequence[Figure] = ()
    lead: str = ""
    sections: Sequence[Shown] = ()
    warnings: Sequence[str] = ()

    downloads: Mapping[str, Download] = field(default_factory=dict)  # by file name
    commands: Sequence[str] = ()
