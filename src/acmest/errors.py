"""The package's errors, and its one warning."""

import contextlib
import contextvars
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from acmest.problems import Kind, Place, as_problem, option as option

PROBLEMS_SHOWN = 40
OR_SAMPLE = ", or call `sample_parameters` on a fit"
FIT_ALONE = "`fit`, `fit_efficiency` or `fit_persistence`"  # the command rewords it, as it does an `option`
_quiet = contextvars.ContextVar("quiet", default=False)


class InputError(ValueError):
    """Input that acmest cannot use. The message says where it is and what to do; `problems` lists every fault."""

    def __init__(self, message: str, problems: Sequence[str] = ()) -> None:
        super().__init__(str(message))
        self.problems = tuple(map(as_problem, problems or [message]))


class JobError(RuntimeError):
    """A large job lost its cluster, or a worker. Its input is not at fault, and a checkpoint lets it resume."""


class AcmestWarning(UserWarning):
    """A result stands, but with a limit that its user must know."""


def raise_problems(problems: Sequence[str]) -> None:
    """Report all faults at once, so that a file need not be mended one run at a time."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        lines = [f"{len(problems):,} problems:", *(f"- {problem}" for problem in problems[:PROBLEMS_SHOWN])]
        if len(problems) > PROBLEMS_SHOWN:
            lines.append(f"... and {len(problems) - PROBLEMS_SHOWN:,} more.")
        raise InputError("\n".join(lines), problems)


def refuse(options: Mapping[str, object], reason: str) -> None:
    """An option that would do nothing is an error, so that nobody thinks it was applied."""
    if given := [name for name, value in options.items() if value is not None and value is not False]:
        raise InputError(f"{option(given[0])} {reason}. Leave it out.")


@contextlib.contextmanager
def faults_of(place: Place, kind: Kind) -> Iterator[None]:
    """Problems raised inside are of this file or table, unless they name their own."""
    try:
        yield
    except InputError as error:
        error.problems = tuple(problem.placed(place, kind) for problem in error.problems)
        raise


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Issue no warnings in this thread, for jobs that tabulate them. `warnings.catch_warnings` is not thread-safe."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning at the caller's own line."""
    if _quiet.get():
        return
    package = str(Path(__file__).parent)
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level = level + 1
    for message in messages:
        warnings.warn(message, AcmestWarning, stacklevel=level)


def listing(names: Iterable[object], most: int = 30) -> str:
    """Names for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def row_ranges(rows: Iterable[int], most: int | None = None) -> str:
    """Row numbers for a message, with runs joined, as in "2-5, 9"."""
    ordered = sorted(set(rows))
    starts = [row for i, row in enumerate(ordered) if i == 0 or row != ordered[i - 1] + 1]
    ends = [row for i, row in enumerate(ordered) if i + 1 == len(ordered) or row + 1 != ordered[i + 1]]
    runs = [str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)]
    return listing(runs, most or len(runs))
