"""What all plots share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from acmest.display import figure

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers and dashes repeat the distinction.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#999999"
MARKERS = "osD^vP"
DASHES: tuple[Any, ...] = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
SIZE = (7.0, 3.9)
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.18, "linewidth": 0}
_LONGEST_LABEL = 48


def prepare(ax: Axes | None, xlabel: str, ylabel: str, rows: int = 0) -> Axes:
    """The user's axes or new ones, labelled. A chart with `rows` of categories is given room for them."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size_for(rows), layout="constrained")[1]
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def size_for(rows: int) -> tuple[float, float]:
    return (SIZE[0], min(1.2 + 0.26 * rows, 30)) if rows else SIZE


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Users' text down the side, first at the top, and never read as mathematics."""
    texts = [text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…" for text in map(figure, labels)]
    ax.set_yticks(range(len(texts)), texts, parse_math=False)
    ax.set_ylim(len(texts) - 0.4, -0.6)


def add_legend(ax: Axes, **placement: Any) -> Axes:
    ax.legend(frameon=False, fontsize="small", **placement)
    return ax
