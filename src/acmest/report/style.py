"""What all plots share."""

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from acmest.display import figure

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers and dashes repeat the distinction.
BLUE, VERMILION, GREEN, *_ = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK = "#222222"
GREY = "#999999"
MARKERS = "osD^vP"
DASHES: tuple[Any, ...] = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
SIZE = (7.0, 3.9)
LOW_SIZE = (7.6, 2.3)
PAIRED_SIZE = (4.9, 3.4)
Frame = tuple[float, float, float, float]  # the axes' left, bottom, width and height, as shares of the figure
FRAME_OF_CHANCES: Frame = (0.12, 0.145, 0.845, 0.835)  # for a paired plot whose ticks run from 0.0 to 1.0
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "linewidth": 0}
_LONGEST_LABEL = 64
# An SVG's text is left to the browser, which has fonts for every script. The salt makes equal plots give equal files.
_FILE_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "acmest"}
_NO_DATES: dict[str, Any] = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
_turn = threading.Lock()


def prepare(ax: Axes | None, xlabel: str, ylabel: str, rows: int = 0) -> Axes:
    """The user's axes or new ones, labelled. A chart with `rows` of categories is given room for them."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size_for(rows), layout="constrained")[1]
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def rendered(draw: Callable[[Axes], object], size: tuple[float, float], kind: str, frame: Frame | None = None) -> bytes:
    """A plot as a file's content: the same bytes under any of the user's settings, which it leaves as they were.

    Matplotlib has one set of settings for the whole process, so plots take turns. Without a `frame`, the margins
    are fitted to the labels, which adds half to the time.
    """
    content = io.BytesIO()
    with _turn, matplotlib.style.context(["default", _FILE_SETTINGS]):
        canvas = Figure(figsize=size)
        if frame:
            draw(canvas.add_axes(frame))
        else:
            draw(canvas.subplots())
            canvas.tight_layout(pad=0.4)
            canvas.set_layout_engine(None)  # or saving would draw it all twice
        canvas.savefig(content, format=kind, dpi=150, metadata=_NO_DATES.get(kind))
    return content.getvalue()


def size_for(rows: int) -> tuple[float, float]:
    return (SIZE[0], min(1.2 + 0.26 * rows, 30)) if rows else SIZE


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Users' text down the side, first at the top, and never read as mathematics."""
    texts = [text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…" for text in map(figure, labels)]
    ax.set_yticks(range(len(texts)), texts, parse_math=False)
    ax.set_ylim(len(texts) - 0.4, -0.6)


def add_legend(ax: Axes, **placement: Any) -> Axes:
    style: dict[str, Any] = {"frameon": False, "fontsize": "small"}
    for text in ax.legend(**style | placement).get_texts():
        text.set_parse_math(False)
    return ax
