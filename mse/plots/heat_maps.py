"""Heat maps with a row for each procedure: by operating model, and by fleet."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from mse.errors import InputError
from mse.metrics.tiles import tiles
from mse.metrics.variables import POOLED
from mse.plots.style import label_axis, numbered, one_panel
from mse.plots.view import View
from mse.results.comparisons.evidence import not_judged_in
from mse.results.decision_table import Shown, pick, shown_as, written
from mse.results.storage import Results

_MOST_WRITTEN = 14
"""With more columns, a colour bar takes the place of the numbers."""
_GOOD = LinearSegmentedColormap.from_list("good", ["#FFFFFF", "#2B5C8A"])
_BAD = LinearSegmentedColormap.from_list("bad", ["#FFFFFF", "#9E3A26"])


def _heat_map(table: pd.DataFrame, shown: Shown, title: str, not_judged: Any) -> Figure:
    """`not_judged` holds the names of those procedures for each column."""
    is_broken = np.transpose([table.index.isin(names) for names in not_judged])
    is_written, values = len(table.columns) <= _MOST_WRITTEN, table.mask(is_broken).to_numpy(float)
    names = [numbered(position, name, 22) for position, name in enumerate(table.index)]
    headings = [textwrap.fill(str(name), 13) if is_written else str(name) for name in table.columns]
    head = 0.14 * max(each.count("\n") + 1 for each in headings) if is_written else 0.065 * max(map(len, headings))
    row = 0.13 + 0.14 * max(name.count("\n") + 1 for name in names)
    width = max(4.4, 1.6 + 0.9 * len(headings)) if is_written else 2.6 + min(0.16 * len(headings), 40)
    finite = values[np.isfinite(values)]
    # A share of a few percent stays pale, even if it is the largest.
    low, high = finite.min(initial=0), finite.max(initial=0.25 if shown.style == "percent" else 1e-9)
    with one_panel(width, 0.55 + head + row * len(names) + 0.3 * bool(title), title) as (figure, axes):
        colours = _BAD if shown.less_is_better else _GOOD
        axes.set_facecolor("#DDDDDD")  # It shows where there is no value. White would mean a low one.
        mesh = axes.pcolormesh(values, cmap=colours, vmin=low, vmax=high, edgecolors="#DDDDDD", linewidth=0.5)
        axes.set_yticks(np.arange(len(names)) + 0.5, names, fontsize=8)
        axes.set_xticks(np.arange(len(headings)) + 0.5, headings, fontsize=8, rotation=0 if is_written else 90)
        axes.tick_params(length=0, labeltop=True, labelbottom=False)
        axes.invert_yaxis()
        axes.spines[:].set_visible(False)
        axes.set_xlabel(shown.label + " (grey is not judged)" * bool(is_broken.any() and not is_written))
        if not is_written:
            label_axis(figure.colorbar(mesh).ax.yaxis, "", shown.style)
        for (i, j), value in np.ndenumerate(values if is_written else np.empty((0, 0))):
            colour = "white" if value - low > 0.7 * (high - low) else "black"
            text = "not judged" if is_broken[i, j] else written(value, np.nan, shown.style)
            axes.text(j + 0.5, i + 0.5, text, ha="center", va="center", color=colour, fontsize=8, in_layout=False)
    return figure


def plot_robustness(
    performance: pd.DataFrame,
    measure: str = "prob1",
    *,
    species: str | None = None,
    period: str = "all",
    title: bool = True,
) -> Figure:
    """Plot a measure for each procedure in each operating model.

    Parameters
    ----------
    performance
        What `mse.performance` returns.
    measure
        The name of a performance measure.
    species
        By default, the first.
    period
        The name of a period of projected years.
    title
        Whether to name the species above it.

    Returns
    -------
    matplotlib.figure.Figure
    """
    rows = pick(performance, period=period, measure=measure)
    name = species or rows["species"].iloc[0]
    rows = pick(rows, species=name)
    rows = rows[rows["operating_model"] != POOLED]
    table = rows.pivot(index="procedure", columns="operating_model", values="value")
    table = table.loc[rows["procedure"].unique(), rows["operating_model"].unique()]
    return _heat_map(table, shown_as(performance, measure), name * title, [not_judged_in(rows, each) for each in table])


def _by_fleet(view: View, name: str) -> pd.DataFrame:
    """A variable's yearly mean for each procedure, and each fleet that catches the species."""

    def mean(variable: str) -> pd.DataFrame:
        values = np.nan_to_num(view.futures(view.variable(variable))).mean(axis=2)
        return pd.DataFrame(view.mean(values), view.procedures, view.whole["fleet"].values)

    is_active = (mean("landings") + mean("discards")).any()
    if not is_active.any():
        raise InputError(f"no fleet catches {view.species} in the projection.")
    return mean(name).loc[:, is_active]


def _fleet_map(view: View, shares: pd.DataFrame, label: str, title: str) -> Figure:
    return _heat_map(shares, Shown(label, "percent", True), title, [view.not_judged] * len(shares.columns))


def discards_panel(view: View, title: str = "") -> Figure:
    """`plot_discards`."""
    discards, landings = _by_fleet(view, "discards"), _by_fleet(view, "landings")
    if not (discards > 1e-9 * landings).any(axis=None):
        raise InputError(f"no fleet discards any of its catch of {view.species!r}.")
    return _fleet_map(view, discards / (discards + landings), "Share of the catch discarded", title)


def plot_discards(results: Results, species: str | None = None, operating_model: str = POOLED) -> Figure:
    """Plot the share of each fleet's catch of a species that is discarded.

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
    view = View(results, species, operating_model)
    return discards_panel(view, view.title)


def has_limiting(results: xr.Dataset) -> bool:
    """Whether any species ever held a fleet back."""
    return "limiting" in results and any(
        (tile["limiting"].values > 0).any() for _, tile in tiles(results, ["limiting"])
    )


def limiting_panel(view: View, title: str = "") -> Figure:
    """`plot_limiting_species`."""
    return _fleet_map(view, _by_fleet(view, "limiting"), "Years in which it limits the fleet", title)


def plot_limiting_species(results: Results, species: str | None = None, operating_model: str = POOLED) -> Figure:
    """Plot the share of years in which a species is the one whose quota each fleet fills most.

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
    view = View(results, species, operating_model)
    if not has_limiting(view.whole):
        raise InputError("these results record no limiting species. Fleets must share their effort among quotas.")
    return limiting_panel(view, view.title)
