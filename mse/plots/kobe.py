"""Kobe plots: the stock and its fishing mortality, against those at MSY."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from mse.compiled.structs import Floats
from mse.errors import InputError
from mse.metrics.variables import POOLED
from mse.plots.cards import Cards
from mse.plots.over_time import label_years
from mse.plots.style import INK, colour_of, label_axis, note_lost
from mse.plots.view import View
from mse.results.storage import Results

_DOTS, _USUAL_REACH = 100, 4.0
# They differ in lightness as well as in hue.
QUADRANTS = {
    "Enough fish, not overfishing": "#7FCDB0",
    "Too few fish, not overfishing": "#FBF3B0",
    "Enough fish, overfishing": "#E6A23C",
    "Too few fish, overfishing": "#9E3A26",
}


def _stock_and_pressure(view: View) -> tuple[Floats, Floats]:
    """SSB / SSBmsy and F / Fmsy, by projected year."""
    pairs = (("ssb", "ssb_msy"), ("fishing_mortality", "f_msy"))
    stock, pressure = (view.futures(view.variable(name) / view.variable(base)) for name, base in pairs)
    if not np.isfinite(stock + pressure).any():
        raise InputError(f"the operating model gives no MSY for {view.species}, so there is no Kobe plot.")
    return stock, pressure


def kobe_cards(view: View) -> Cards:
    """The cards of `plot_kobe`."""
    final, shown = np.stack([each[..., -1] for each in _stock_and_pressure(view)], axis=-1), view.sample(_DOTS)
    medians, highs = view.quantiles(final, (0.5, 0.95)).transpose(1, 0, 2)
    # F is vast where a stock has collapsed, and would squeeze the rest into a line.
    ends = np.fmax(2, 1.1 * np.fmin(np.fmax.reduce(highs), [np.inf, _USUAL_REACH]))
    year, tints = int(view.whole["year"][-1]), ListedColormap(list(QUADRANTS.values()))

    def draw(column: Sequence[Any], position: int) -> None:
        (axes,) = column
        axes.pcolormesh([0, 1, ends[0]], [0, 1, ends[1]], [[1, 0], [3, 2]], cmap=tints, alpha=0.55)
        axes.plot(*np.minimum(final[position, shown], ends).T, ".", color=INK, markersize=2.5, alpha=0.6, clip_on=False)
        mark = {"color": colour_of(position), "markersize": 8, "markeredgecolor": "white", "clip_on": False}
        if view.procedures[position] not in view.not_judged:
            axes.plot(*np.minimum(medians[position], ends), "o", **mark)
        note_lost(axes, view.lost[position, -1])
        axes.set(xlim=(0, ends[0]), ylim=(0, ends[1]))
        label_axis(axes.xaxis, f"Stock in {year} / at MSY", "ratio", 4)
        label_axis(axes.yaxis, "Fishing / at MSY", "ratio", 4)

    return Cards(view.title, dict(enumerate(view.labels)), draw, height=1.5, foot=0.44, key=QUADRANTS)


def plot_kobe(results: Results, species: str | None = None, operating_model: str = POOLED) -> Figure:
    """Plot the last year of up to 100 replicates, and their median. Those beyond the axes are drawn at the edge.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    species
        By default, the first.
    operating_model
        The name of one, or by default the weighted reference set.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return kobe_cards(View(results, species, operating_model)).figure()


def kobe_year_cards(view: View) -> Cards:
    """The cards of `plot_kobe_over_time`."""
    stock, pressure = _stock_and_pressure(view)
    few, hard = stock < 1, pressure > 1
    cases = [~few & ~hard, few & ~hard, ~few & hard, few & hard]
    shares = np.array([view.mean(case & np.isfinite(stock + pressure)) for case in cases])
    unknown = {} if np.isfinite(stock + pressure).all() else {"Lost, or with no MSY": "#BBBBBB"}
    years = view.variable("ssb")["year"].values
    edges = np.append(years, years[-1] + 1) - 0.5

    def draw(column: Sequence[Any], position: int) -> None:
        (axes,), tops = column, np.cumsum(shares[:, position], axis=0)
        axes.set_facecolor(next(iter(unknown.values()), "white"))
        for top, colour in reversed(list(zip(tops, QUADRANTS.values(), strict=True))):
            axes.stairs(top, edges, fill=True, color=colour)
        label_years(axes, edges)
        axes.set_ylim(0, 1)
        label_axis(axes.yaxis, "Share of futures", "percent", 2)

    return Cards(view.title, dict(enumerate(view.labels)), draw, key=QUADRANTS | unknown)


def plot_kobe_over_time(results: Results, species: str | None = None, operating_model: str = POOLED) -> Figure:
    """Plot the share of replicates in each quadrant of the Kobe plot, by year.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    species
        By default, the first.
    operating_model
        The name of one, or by default the weighted reference set.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return kobe_year_cards(View(results, species, operating_model)).figure()
