"""Figures of results. Each function returns a matplotlib figure."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from mse.compiled.structs import Floats
from mse.errors import known
from mse.results.decision_table import label_and_style, pick
from mse.results.scores import objectives_of, projected_years
from mse.results.storage import Results, load_results
from mse.results.variables import POOLED

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its pale yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
_MARKERS = "os^Dv"
_MOST_COLUMNS = 6
_HISTORY_SHOWN = 30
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
        figure.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold")
        yield figure, figure.subplots(rows, columns, squeeze=False)


def look_of(position: int) -> dict[str, Any]:
    """The colour, marker and line of the procedure or other thing at this position."""
    line = ("-", "--", ":", "-.")[position // len(_COLOURS) % 4]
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
    figure.set_figheight(max(figure.get_figheight(), 0.4 + sum(0.22 + 0.15 * each.count("\n") for each in labels)))
    figure.legend(list(handles.values()), labels, loc="outside right upper", frameon=False)


def label_axis(axis: Axis, label: str, style: str) -> None:
    """Name an axis, and write its numbers in a measure's style."""
    axis.set_label_text(label)
    axis.set_major_formatter(PercentFormatter(1.0) if style == "percent" else StrMethodFormatter("{x:,.10g}"))


def _bands(values: xr.DataArray, weights: Floats) -> Floats:
    """The 5, 25, 50, 75 and 95% points in each year, over replicates and weighted operating models."""
    used = weights > 0
    samples = values.values[used].reshape(-1, values.sizes["year"])
    each = np.repeat(weights[used], values.sizes["replicate"])
    return np.asarray(np.quantile(samples, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0, weights=each, method="inverted_cdf"))


def _draw_bands(axes: Axes, values: xr.DataArray, weights: Floats, colour: str, last_year: int) -> None:
    years, bands = values["year"].values, _bands(values, weights)
    for span, shade in ((years <= last_year, "#777777"), (years >= last_year, colour)):
        axes.fill_between(years[span], bands[0, span], bands[4, span], color=shade, alpha=0.18, linewidth=0)
        axes.fill_between(years[span], bands[1, span], bands[3, span], color=shade, alpha=0.3, linewidth=0)
        axes.plot(years[span], bands[2, span], color=shade, linewidth=1.6)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))


def plot_trajectories(results: Results, species: str | None = None, operating_model: str = POOLED) -> Figure:
    """Depletion and landings over time under each procedure: the median, and 50% and 90% of replicates."""
    loaded = load_results(results)
    models, procedures, all_species = (
        loaded[axis].values.tolist() for axis in ("operating_model", "procedure", "species")
    )
    known(operating_model, [POOLED, *models], "operating model")
    weights = loaded["weight"].values if operating_model == POOLED else np.equal(models, operating_model) * 1.0
    last_year, objectives = projected_years(loaded).start - 1, objectives_of(loaded)
    name = known(species or all_species[0], all_species, "species")
    shown = loaded[["depletion", "landings"]].sel(species=name, year=slice(last_year - _HISTORY_SHOWN, None))
    rows = (shown["depletion"], shown["landings"].sum("fleet", min_count=1))

    shelves = math.ceil(len(procedures) / _MOST_COLUMNS)
    columns = math.ceil(len(procedures) / shelves)
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(max(6.0, 0.8 + 1.8 * columns), 4.2 * shelves), layout="constrained")
        grid = figure.subplots(2 * shelves, columns, sharex=True, squeeze=False)
        for position in range(shelves * columns):
            shelf, column = divmod(position, columns)
            for row, axes in enumerate(grid[2 * shelf : 2 * shelf + 2, column]):
                if position >= len(procedures):
                    axes.set_visible(False)
                    continue
                axes.sharey(grid[row, 0])
                _draw_bands(axes, rows[row].isel(procedure=position), weights, colour_of(position), last_year)
                axes.tick_params(labelleft=column == 0, labelbottom=row == 1)
                axes.set_ylabel("" if column else ("Spawning biomass / unfished", "Landings (t)")[row])
                if row == 0:
                    axes.set_title(textwrap.fill(procedures[position], 22))
                    axes.axhline(objectives["target"], color="#333333", linewidth=0.8, linestyle=":")
                    axes.axhline(objectives["limit"], color="#333333", linewidth=0.8, linestyle="--")
        figure.suptitle(name, x=0.01, horizontalalignment="left", fontweight="bold")
        for axes in grid[:2, 0]:
            axes.set_ylim(0, axes.get_ylim()[1])
        grid[1, 0].yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    return figure


def plot_trade_off(
    performance: pd.DataFrame,
    x: str = "mean_landings",
    y: str = "prob1",
    *,
    period: str = "all",
    operating_model: str = POOLED,
) -> Figure:
    """Two measures against each other, with a panel for each species and bars of two standard errors.

    `performance` is the table that `mse.performance` returns.
    """
    rows = pick(performance, period=period, operating_model=operating_model)
    with panels_for(list(rows["species"].unique())) as (figure, species):
        for name, axes in species.items():
            across, up = (pick(rows, species=name, measure=measure) for measure in (x, y))
            handles = {
                procedure: axes.errorbar(
                    across["value"].iloc[i],
                    up["value"].iloc[i],
                    xerr=2 * across["standard_error"].iloc[i],
                    yerr=2 * up["standard_error"].iloc[i],
                    elinewidth=1,
                    clip_on=False,
                    **(look_of(i) | {"markersize": 7, "linestyle": "none"}),
                )[0]
                for i, procedure in enumerate(across["procedure"])
            }
            for axis, measure in ((axes.xaxis, x), (axes.yaxis, y)):
                label_axis(axis, *label_and_style(performance, measure))
            if up["value"].min() >= 0:
                axes.set_ylim(0, max(axes.get_ylim()[1], 0.05))
        add_legend(figure, handles)
    return figure
