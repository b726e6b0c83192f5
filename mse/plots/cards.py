"""Figures with a card for each procedure, all on one scale. A page lays the cards out to suit its width."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mse.plots.style import STYLE, numbered

# In inches. The layout is fixed, because fitting one measures every label first.
_WIDTH, _LEFT, _RIGHT, _GAP, _LINE = 2.6, 0.74, 0.16, 0.14, 0.17
_MOST_COLUMNS = 5


@dataclass(frozen=True)
class Cards:
    """`draw` fills one card's panels, given its procedure's position in the study."""

    title: str
    names: Mapping[int, str]
    draw: Callable[[Sequence[Any], int], None]
    rows: int = 1
    height: float = 1.35
    """Of a panel."""
    foot: float = 0.26
    """The room under the panels. With none, they have no axes, and fill the width."""
    key: Mapping[str, str] = field(default_factory=dict)
    """Colours by meaning, where they are not the procedures'."""

    @property
    def _size(self) -> tuple[float, float]:
        return _WIDTH, self.rows * (self.height + _GAP) + self.foot

    def _place(self, figure: Figure, position: int, left: float, bottom: float) -> None:
        across, up = figure.get_size_inches()
        before, after = (_LEFT, _RIGHT) if self.foot else (0.0, 0.0)
        column = []
        for row in range(self.rows):
            base = bottom + self.foot + (self.rows - 1 - row) * (self.height + _GAP)
            box = (left + before) / across, base / up, (_WIDTH - before - after) / across, self.height / up
            column.append(axes := figure.add_axes(box))
            axes.tick_params(labelbottom=row == self.rows - 1, labelsize=8)
            axes.yaxis.set_label_coords(-0.58 / (_WIDTH - before - after), 0.5)
        self.draw(column, position)

    def card(self, position: int) -> Figure:
        """One procedure's, without its name."""
        with mpl.rc_context(STYLE):
            figure = Figure(figsize=self._size)
            self._place(figure, position, 0.0, 0.0)
        return figure

    def figure(self) -> Figure:
        """All of them."""
        shelves = math.ceil(len(self.names) / _MOST_COLUMNS)
        columns, (width, height) = math.ceil(len(self.names) / shelves), self._size
        labels = [numbered(position, name, 30) for position, name in self.names.items()]
        title = textwrap.fill(self.title, 30 * max(columns, 2))
        shelf = height + 0.08 + _LINE * max(label.count("\n") + 1 for label in labels)
        foot = 0.225 * math.ceil(len(self.key) / 2)
        size = width * max(columns, 2 * bool(self.key)), foot + shelves * shelf + 0.15 + _LINE * (title.count("\n") + 1)
        with mpl.rc_context(STYLE):
            figure = Figure(figsize=size)
            figure.text(0.08 / size[0], 1 - 0.08 / size[1], title, fontsize=10.5, fontweight="bold", va="top")
            for place, (position, label) in enumerate(zip(self.names, labels, strict=True)):
                left, bottom = place % columns * width, foot + (shelves - 1 - place // columns) * shelf
                self._place(figure, position, left, bottom)
                figure.text(
                    (left + 0.55 * width) / size[0], (bottom + height) / size[1], label, ha="center", va="bottom"
                )
            if self.key:
                patches = [Patch(color=colour) for colour in self.key.values()]
                figure.legend(patches, list(self.key), loc="lower left", ncols=2, frameon=False)
        return figure
