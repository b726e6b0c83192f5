"""Figures of an assessment of real data. Each function takes what `assess` gives, and returns a matplotlib figure."""

import contextlib
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from mse.assessment.profiles import CRITICAL_RISE
from mse.assessment.variables import NAMES, SERIES
from mse.errors import InputError
from mse.plots.style import colour_of, panels

_MAIN, _OTHER, _INK = colour_of(0), colour_of(1), "#333333"
_TITLE_WIDTH = 42
"""The characters that fit over a panel."""
_UNITS = {"t": " (t)", "1/year": " (per year)", "thousands": " (thousands)"}


@contextlib.contextmanager
def _grid(fit: xr.Dataset, count: int, title: str, columns: int = 3) -> Iterator[tuple[Figure, list[Axes]]]:
    columns = 2 if count == 4 and columns == 3 else min(columns, count)
    whose = "" if fit.attrs["species"] == "all" else f" of {fit.attrs['species']}"
    heading = f"{fit.attrs['method']}{whose}: {title}" + ("" if fit["converged"] else " (did not converge)")
    with panels(math.ceil(count / columns), columns, heading, (3.8, 2.9)) as (figure, grid):
        for spare in grid.flat[count:]:
            spare.remove()
        yield figure, list(grid.flat[:count])


def _tidy(axes: Axes, title: str, x: str = "", whole_x: bool = True, from_zero: bool = True) -> None:
    axes.set(xlabel=x, ylim=(0 if from_zero else None, None))
    axes.set_title(textwrap.fill(title, _TITLE_WIDTH), loc="left")
    plain = FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}")
    axes.xaxis.set_major_locator(MaxNLocator(5 if whole_x else 4, steps=[1, 2, 5, 10], integer=whole_x, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}" if whole_x else plain)
    if axes.get_yscale() == "linear":
        axes.yaxis.set_major_formatter(plain)


def _title(name: str) -> str:
    units, label = SERIES[name]
    return label + _UNITS.get(units, "")


def _shown_series(fit: xr.Dataset) -> list[str]:
    """Those that have values. Spawning biomass is left out where it is the biomass."""
    names = [name for name in SERIES if name in fit and fit[name].notnull().any()]
    return [name for name in names if name != "ssb" or not fit["ssb"].equals(fit["biomass"])]


def _sources(fit: xr.Dataset) -> dict[str, Any]:
    if "source" not in fit:
        return {}
    table = fit[[name for name, variable in fit.items() if variable.dims == ("observation",)]].to_dataframe()
    return {str(name): rows for name, rows in table.groupby("source", sort=False)}


def _is_key(rows: Any) -> bool:
    return "observed_length" in rows and bool(rows["observed_length"].notna().all())


def _bin_label(source: str) -> str:
    return "Length (cm)" if source.endswith(" lengths") else "Age"


def _draw_series(axes: Axes, fit: xr.Dataset, name: str) -> None:
    axes.plot(fit["year"], fit[name], color=_MAIN, marker="o" if fit[name].count() < 3 else "")
    for kind in fit["uncertainty"].values[-1:]:
        lower, upper = (fit[f"{name}_{end}"].sel(uncertainty=kind) for end in ("lower", "upper"))
        label = f"95% interval ({NAMES[kind]})"
        axes.fill_between(fit["year"], lower, upper, color=_MAIN, alpha=0.2, linewidth=0, label=label)
        axes.set_ylim(top=min(axes.get_ylim()[1], 3 * float(fit[name].max()) or 1))
    axes.set_xlim(fit["year"].values[0] - 1, fit["year"].values[-1] + 1)
    _tidy(axes, _title(name))


def _draw_source(axes: Axes, fit: xr.Dataset, name: str, rows: Any) -> None:
    title = "Index" if name == "all" else name
    if "recruitment_curve" in fit:
        axes.plot(
            fit["ssb"].sel(year=rows["observed_year"].to_numpy()), rows["observed"], "o", color=_INK, markersize=3
        )
        axes.plot(fit["spawners"], fit["recruitment_curve"], color=_MAIN)
        _tidy(axes, "Recruits, and the fitted curve", _title("ssb"), whole_x=False)
    elif rows["observed_age"].isna().all():
        axes.plot(rows["observed_year"], rows["observed"], "o", color=_INK, markersize=3)
        axes.plot(rows["observed_year"], rows["fitted"], color=_MAIN)
        _tidy(axes, f"{title}: observed (dots) and fitted")
    elif _is_key(rows):
        shares = rows[["observed", "fitted"]]
        totals = shares.mul(rows["observed_age"], axis=0).groupby(rows["observed_length"]).sum()
        means = totals / shares.groupby(rows["observed_length"]).sum()
        axes.plot(means["observed"], "o", color=_INK, markersize=3)
        axes.plot(means["fitted"], color=_MAIN)
        _tidy(axes, f"{title}: mean age", "Start of the class (cm)")
    elif name.endswith((" ages", " lengths")):
        means = rows.groupby("observed_age")[["observed", "fitted"]].mean()
        axes.plot(means["observed"], "o", color=_INK, markersize=3)
        axes.plot(means["fitted"], color=_MAIN)
        _tidy(axes, f"{title}: mean shares", _bin_label(name))
    elif rows["observed_year"].nunique() == 1:
        if "pooled_catch" in fit:
            axes.semilogy(
                fit["age"],
                fit["pooled_catch"].where(fit["pooled_catch"] > 0),
                "o",
                color=_INK,
                markerfacecolor="white",
                markersize=3,
            )
        axes.semilogy(rows["observed_age"], rows["observed"], "o", color=_INK, markersize=3)
        axes.semilogy(rows["observed_age"], rows["fitted"], color=_MAIN)
        _tidy(axes, f"{title}: observed (dots) and fitted", "Age", from_zero=False)
    else:
        dots = axes.scatter(rows["fitted"], rows["observed"], 8, rows["observed_age"], cmap="viridis")
        ends = [rows["fitted"].min(), rows["fitted"].max()]
        axes.loglog(ends, ends, color=_INK, linewidth=0.8)
        axes.set(xlabel="Fitted", ylabel="Observed")
        axes.set_title(textwrap.fill(title, _TITLE_WIDTH), loc="left")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.10g}")
            axis.set_major_locator(LogLocator(numticks=4))
            axis.set_minor_formatter("")
        if rows["observed_age"].nunique() > 1:
            axes.figure.colorbar(dots, label="Age", ticks=MaxNLocator(5, integer=True))
    if axes.get_yscale() == "log":
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_minor_formatter("")


def plot_assessment(fit: xr.Dataset) -> Figure:
    """Plot the estimated series with their intervals, and the fit to each source of data.

    Parameters
    ----------
    fit
        What `mse.assess` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    names, sources = _shown_series(fit), _sources(fit)
    by_length = [name for name in ("catch_at_length", "f_at_length") if name in fit]
    if not (count := len(names) + len(sources) + len(by_length)):
        raise InputError("this fit has no series to draw. Its warnings say why.")
    with _grid(fit, count, "estimates and fit") as (figure, grid):
        free = iter(grid)
        for name in names:
            _draw_series(next(free), fit, name)
        if names and fit.sizes["uncertainty"]:
            grid[0].legend(frameon=False, fontsize=8)
        for name, rows in sources.items():
            _draw_source(next(free), fit, name, rows)
        for name, axes in zip(by_length, free, strict=True):
            axes.plot(fit["length"], fit[name], "o-", color=_MAIN, markersize=3)
            _tidy(axes, f"{fit[name].attrs['long_name'].capitalize()} by length", "Start of the class (cm)", False)
    return figure


def _over_lengths(rows: Any) -> Any:
    """A key's residuals by year and age: their sum over the lengths, scaled to a spread of about 1."""
    cells = rows.groupby(["observed_year", "observed_age"])["residual"]
    return (cells.sum() / np.sqrt(cells.size())).reset_index()


def plot_residuals(fit: xr.Dataset) -> Figure:
    """Plot standardised residuals by year, or as bubbles by year and age. Blue is above the fit, and red below.

    Parameters
    ----------
    fit
        What `mse.assess` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not (sources := _sources(fit)):
        raise InputError(f"this fit of {fit.attrs['method']} has no residuals.")
    with _grid(fit, len(sources), "standardised residuals (blue: above the fit)", 2) as (figure, grid):
        for axes, (name, own) in zip(grid, sources.items(), strict=True):
            rows = _over_lengths(own) if _is_key(own) else own
            colours, ages = np.where(rows["residual"] > 0, _MAIN, _OTHER), rows["observed_age"]
            by_age = rows["observed_year"].nunique() == 1 and bool(ages.notna().all())
            if ages.nunique() > 1 and not by_age:
                area = min(22, 500 / rows["observed_year"].nunique(), 300 / ages.nunique())
                axes.scatter(
                    rows["observed_year"], ages, area * rows["residual"].abs(), colours, alpha=0.7, linewidths=0
                )
                key = [axes.scatter([], [], area * size, _INK, linewidths=0) for size in (1, 3)]
                axes.legend(key, ["1", "3"], loc="upper left", bbox_to_anchor=(0.97, 1), frameon=False, handletextpad=0)
                axes.yaxis.set_major_locator(MaxNLocator(integer=True))
                axes.set(ylabel=_bin_label(name))
            else:
                axes.bar(ages if by_age else rows["observed_year"], rows["residual"], color=colours)
                axes.axhline(0, color=_INK, linewidth=0.8)
            _tidy(axes, "Index" if name == "all" else name, _bin_label(name) * by_age, from_zero=False)
    return figure


def plot_profiles(fit: xr.Dataset) -> Figure:
    """Plot each likelihood profile. The values under the dashed line are its 95% interval.

    Parameters
    ----------
    fit
        What `mse.assess` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if "profile" not in fit:
        raise InputError('this fit has no profiles. Ask for them, as in mse.assess(..., profile=["msy"]).')
    with _grid(fit, fit.sizes["profiled"], "profiles (95% interval: under the dashes)") as (figure, grid):
        for axes, name in zip(grid, fit["profiled"].values, strict=True):
            own = fit.sel(profiled=name)
            axes.plot(own["profile_value"], own["profile"], "o-", color=_MAIN, markersize=3)
            axes.axhline(CRITICAL_RISE, color=_INK, linestyle="--", linewidth=0.8)
            _tidy(axes, "", name, whole_x=False, from_zero=False)
            axes.set(ylabel="Rise in −ln likelihood", ylim=(min(-0.1, float(own["profile"].min())), 5))
    return figure


def plot_retrospective(fit: xr.Dataset) -> Figure:
    """Plot each series as it would have been estimated without the latest years, with Mohn's rho.

    Parameters
    ----------
    fit
        What `mse.assess` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if "retrospective" not in fit or not (names := _shown_series(fit)):
        raise InputError("this fit has no retrospective runs. Ask for them, as in mse.assess(..., retrospective=5).")
    recent = fit.isel(year=slice(-max(25, 2 * fit.sizes["peel"]), None))
    with _grid(fit, len(names), "retrospective runs (black: all years)") as (figure, grid):
        for axes, name in zip(grid, names, strict=True):
            for peel in recent["retrospective"].sel(series=name):
                if (values := peel.dropna("year")).size:
                    axes.plot(values["year"], values, "o-", color=_MAIN, linewidth=1, markersize=4, markevery=[-1])
            axes.plot(recent["year"], recent[name], color="black")
            _tidy(axes, f"{_title(name)}: ρ = {fit['mohns_rho'].sel(series=name).item():+.2f}")
    return figure
