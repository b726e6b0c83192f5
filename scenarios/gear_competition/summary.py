"""The bias in biomass against fishing intensity and overlap, as a table and a figure."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.reporting.figures import colour_of, panels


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


def plot_bias(table: pd.DataFrame) -> Figure:
    """A panel for each overlap, with two standard errors each way. A cross marks where over a tenth of fits failed."""
    overlaps = table.groupby("overlap", sort=False)
    with panels(1, len(overlaps), "Bias in estimated biomass, when the truth follows Baranov's equation") as (
        figure,
        (row,),
    ):
        for axes, (overlap, own) in zip(row, overlaps, strict=True):
            for position, (equation, line) in enumerate(own.groupby("equation", sort=False)):
                style = {"color": colour_of(position), "marker": "o", "markersize": 3}
                axes.errorbar(line["f"], line["bias"], 2 * line["standard_error"], label=equation, **style)
                axes.plot(
                    *line.loc[line["failed"] > 0.1, ["f", "bias"]].T.to_numpy(),
                    "x",
                    color=colour_of(position),
                    markersize=9,
                )
            axes.axhline(0, color="#333333", linewidth=0.8, linestyle=":")
            axes.sharey(row[0])
            axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
            axes.set(title=f"{str(overlap).capitalize()} overlap", xlabel="F of each fleet (per year)")
        row[-1].legend(frameon=False, title="Fitted with")
    return figure
