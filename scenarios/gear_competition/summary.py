"""The bias in biomass against fishing intensity and overlap, as a table and a figure."""

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.plots.style import colour_of, panels

_OFTEN, _APART, _CLOSE = 0.1, 0.006, 0.08


def biomass_bias(results: xr.Dataset) -> pd.DataFrame:
    """The mean relative error of the fits that converged, its standard error, and the share that failed."""
    last = results.isel(year=-1, species=0, drop=True)
    errors = last["estimated_biomass"] / last["biomass"] - 1
    fits = errors.count("replicate")
    summary = {
        "bias": errors.mean("replicate"),
        "standard_error": errors.std("replicate") / fits**0.5,
        "failed": 1 - fits / results.sizes["replicate"],
    }
    table = xr.Dataset(summary).to_dataframe().reset_index().rename(columns={"procedure": "equation"})
    labels = table.pop("operating_model").str.extract(r"(?P<overlap>\w+) overlap, F (?P<f>[\d.]+)").astype({"f": float})
    return pd.concat([labels, table], axis=1)


def _draw(axes: Axes, table: pd.DataFrame) -> None:
    for position, (equation, line) in enumerate(table.groupby("equation", sort=False)):
        colour, doubtful = colour_of(position), line[line["failed"] > _OFTEN]
        f = line["f"] + _APART * (position - 2)
        axes.errorbar(
            f, line["bias"], 2 * line["standard_error"], label=equation, color=colour, marker=".", elinewidth=0.6
        )
        axes.plot(f[doubtful.index], doubtful["bias"], "x", color=colour, markersize=9)
    axes.axhline(0, color="#333333", linewidth=0.8, linestyle=":")
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))


def plot_bias(table: pd.DataFrame) -> Figure:
    """A column for each overlap, with two standard errors each way. A cross marks where over a tenth of fits failed."""
    overlaps, title = table.groupby("overlap", sort=False), "Bias in biomass, when the truth follows Baranov's equation"
    with panels(2, len(overlaps), title) as (figure, grid):
        for (whole, close), (overlap, own) in zip(grid.T, overlaps, strict=True):
            _draw(whole, own)
            _draw(close, own)
            whole.sharey(grid[0, 0])
            whole.set(title=f"{str(overlap).capitalize()} overlap")
            close.set(title="The same, close up", xlabel="F of each fleet (per year)", ylim=(-_CLOSE, _CLOSE))
        grid[0, -1].legend(frameon=False, title="Fitted with")
    return figure
