"""What all figures share: colours, panels, axes and legends."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its pale yellow. No palette does that
# for twenty, so the rest, from Paul Tol's, lean on the markers and numbers that go with them.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#117733", "#CC6677"),
    *("#661100", "#6699CC", "#997700", "#888888", "#EE8866", "#004488"),
)
_MARKERS = "os^Dv"
_SAFE_COLOURS = 7
INK = "#333333"
NOT_JUDGED: dict[str, Any] = {"color": "#888888", "marker": "x", "markersize": 7, "linestyle": "none"}
"""How a procedure that is not judged is drawn."""
_CORNERS = np.array(
    [[1, 1], [-1, 1], [1, -1], [-1, -1], [2.4, 1], [-2.4, 1], [1, 2.4], [-1, 2.4], [2.4, -1], [-2.4, -1]]
)
"""Where a point's number may go, nearest first."""
STYLE: Any = {
    "text.parse_math": False,  # Users' names may hold dollar signs.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def colour_of(position: int) -> str:
    """The colour of the procedure at this position in the study."""
    return _COLOURS[position % len(_COLOURS)]


@contextmanager
def panels(
    rows: int, columns: int, title: str = "", size: tuple[float, float] = (3.6, 3.2)
) -> Iterator[tuple[Figure, Any]]:
    """A figure and its grid of axes, to be drawn on inside the block."""
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(max(6.0, size[0] * columns), size[1] * rows + 0.3), layout="constrained")
        if title:
            figure.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold")
        yield figure, figure.subplots(rows, columns, squeeze=False)


def look_of(position: int) -> dict[str, Any]:
    """The colour, marker and line of the procedure or other thing at this position."""
    line = ("-", "--", ":", "-.")[position // _SAFE_COLOURS % 4]
    return {
        "color": colour_of(position),
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": 4,
        "linestyle": line,
    }


@contextmanager
def panels_for(names: Sequence[Any], title: str = "", columns: int = 0) -> Iterator[tuple[Figure, dict[Any, Any]]]:
    """A figure with room for a legend, and a panel for each name. One that is text is its panel's title."""
    columns = columns or (1 if len(names) == 1 else 2 if len(names) in (2, 4) else 3)
    size = (max(5.0, 3.9 * columns) + 2.2) / columns, 3.2
    with panels(math.ceil(len(names) / columns), columns, title, size) as (figure, grid):
        for axes in grid.flat[len(names) :]:
            axes.remove()
        for name, axes in zip(names, grid.flat, strict=False):
            axes.set_title(textwrap.fill(name, 42) if isinstance(name, str) else "")
            axes.grid(color="#E5E5E5", linewidth=0.6)
        yield figure, dict(zip(names, grid.flat, strict=False))


def add_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    """Name what is drawn, to the right of the panels. The figure grows if the names need it."""
    labels = [textwrap.fill(name, 28) for name in handles]
    taller = max(0.0, 0.4 + sum(0.22 + 0.15 * each.count("\n") for each in labels) - figure.get_figheight())
    figure.set_size_inches(figure.get_figwidth() + taller, figure.get_figheight() + taller)
    figure.legend(list(handles.values()), labels, loc="outside right upper", frameon=False)


def label_axis(axis: Axis, label: str, style: str, ticks: int = 5) -> None:
    """Name an axis, and write its numbers in a measure's style."""
    axis.set_label_text(label)
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_percent if style == "percent" else _plain))


def _plain(value: float, _: int | None = None) -> str:
    return f"{round(value, 12) + 0:,.10g}"


def _percent(value: float, _: int | None = None) -> str:
    return f"{_plain(100 * value)}%"


@contextmanager
def one_panel(width: float = 4.4, height: float = 3.3, title: str = "") -> Iterator[tuple[Figure, Any]]:
    """A figure of one panel. At the usual width, two fit across a page, and one across a phone."""
    with panels(1, 1, title) as (figure, grid):
        figure.set_size_inches(width, height)
        yield figure, grid[0, 0]


def key_above(axes: Any) -> None:
    """Name the lines that have labels, in a row over the axes, where it can hide nothing."""
    if axes.get_legend_handles_labels()[0]:
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0, "borderaxespad": 0.1}
        axes.legend(ncols=2, frameon=False, fontsize=7, **place)


def note_lost(axes: Any, share: float) -> None:
    """Say what share of the futures broke down, if any did."""
    if share:
        look = {"ha": "right", "va": "top", "fontsize": 8, "bbox": {"color": "white", "pad": 1}}
        axes.text(0.97, 0.95, f"{100 * share:.3g}% of futures lost", transform=axes.transAxes, **look)


def numbered(position: int, name: str, width: int = 24) -> str:
    """A procedure's name after its number in the study, folded."""
    return textwrap.fill(f"{position + 1}. {name}", width)


def number_points(axes: Any, points: Any, positions: Sequence[int] | None = None) -> None:
    """Put each procedure's number beside its point, where that is clearest. The axes' limits must be set."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    # Roughly, in units of a number's offset.
    places = (points - limits[:, 0]) / np.ptp(limits, axis=1) * [32, 24]
    taken = list(places[np.isfinite(places).all(axis=1)])
    for position, point, place in zip(positions or range(len(points)), points, places, strict=True):
        if np.isfinite(place).all():
            spots = place + _CORNERS
            room = np.linalg.norm(spots[:, None] - np.array(taken), axis=-1).min(axis=1).clip(max=1.35)
            best = (room - 9 * (spots < 0).any(axis=1)).argmax()
            taken.append(spots[best])
            look = {"color": colour_of(position), "fontweight": "bold", "ha": "center", "va": "center"}
            axes.annotate(str(position + 1), point, 7.5 * _CORNERS[best], textcoords="offset points", **look)
