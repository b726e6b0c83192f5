"""Figures by year, with a card for each procedure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.compiled.structs import Floats
from mse.errors import InputError
from mse.metrics.variables import POOLED
from mse.plots.cards import Cards
from mse.plots.style import INK, colour_of, key_above, label_axis, note_lost
from mse.plots.view import View
from mse.results.storage import Results

_HISTORY_SHOWN, _RECENT_YEARS, _FUTURES = 30, 5, 3


def label_years(axes: Any, years: Any) -> None:
    """Span these years, with a few whole ones marked."""
    axes.set_xlim(years[0] - 0.5 * (len(years) == 1), years[-1] + 0.5 * (len(years) == 1))
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")


def _draw_bands(axes: Any, years: Any, bands: Floats, colour: str) -> None:
    axes.fill_between(years, bands[0], bands[4], color=colour, alpha=0.18, linewidth=0)
    axes.fill_between(years, bands[1], bands[3], color=colour, alpha=0.3, linewidth=0)
    axes.plot(years, bands[2], color=colour, linewidth=1.8, marker="o" if len(years) == 1 else "")


def _highest(values: Floats, least: float = 0.0) -> float:
    return 1.05 * float(np.max(values, initial=least, where=np.isfinite(values))) or 1.0


def _effort(view: View, first_year: int) -> xr.DataArray:
    """The fleets' efforts, weighted by their recent landings of the species, or by those to come if it had none."""
    landings = view.variable("landings", view.last_year + 1 - _RECENT_YEARS)
    recent = landings.sel(year=slice(None, view.last_year)).sum("year")
    shares = recent.where(recent.sum("fleet") > 0, landings.sum("year"))
    return (view.variable("effort", first_year) * shares).sum("fleet", min_count=1) / shares.sum("fleet")


def trajectory_cards(view: View, futures: int = _FUTURES) -> Cards:
    """The cards of `plot_trajectories`."""
    first = view.last_year - _HISTORY_SHOWN
    rows = {
        "Stock / unfished": view.variable("depletion", first),
        "Landings (t)": view.variable("landings", first).sum("fleet", min_count=1),
    }
    if ((effort := _effort(view, first)) > 0).any():
        rows["Effort (recent = 1)"] = effort
    years, values = rows["Landings (t)"]["year"].values, [view.futures(each) for each in rows.values()]
    bands = [view.quantiles(each) for each in values]
    tops = [_highest(each, least) for each, least in zip(bands, (view.objectives["target"], 0, 1), strict=False)]
    past, ahead = years <= view.last_year, years >= view.last_year
    # They run from poor luck to good, and are the same under every procedure.
    singles = view.sample(futures, np.nan_to_num(values[0][:, :, ahead]).mean(axis=(0, 2)))

    def draw(column: Sequence[Any], position: int) -> None:
        # The survivors do not stand for all futures, so the bands end where the first is lost.
        whole = ahead & (years <= view.last_year + (view.lost[position] == 0).sum())
        for axes, label, each, band, top in zip(column, rows, values, bands, tops, strict=True):
            _draw_bands(axes, years[past], band[position][:, past], "#777777")
            if len(singles):
                axes.plot(years[ahead], each[position, singles][:, ahead].T, color=INK, linewidth=0.5, alpha=0.6)
            _draw_bands(axes, years[whole], band[position][:, whole], colour_of(position))
            if not whole[-1]:
                axes.axvspan(years[whole][-1], years[-1], facecolor="none", edgecolor="#CCCCCC", hatch="//", lw=0)
            axes.set_ylim(0, top)
            label_axis(axes.yaxis, label, "percent" if axes is column[0] else "amount", 3)
            label_years(axes, years)
        for name, line in {"target": ":", "limit": "--"}.items():
            column[0].axhline(view.objectives[name], color=INK, linewidth=0.9, linestyle=line, label=name)
        key_above(column[0])
        note_lost(column[0], view.lost[position, -1])

    return Cards(view.title, dict(enumerate(view.labels)), draw, len(rows))


def plot_trajectories(
    results: Results, species: str | None = None, operating_model: str = POOLED, *, futures: int = _FUTURES
) -> Figure:
    """Plot depletion, landings and effort under each procedure: the median, and 50% and 90% bands.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    species
        By default, the first.
    operating_model
        The name of one, or by default the weighted reference set.
    futures
        The number of single replicates to draw as lines.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return trajectory_cards(View(results, species, operating_model), futures).figure()


def tracking_cards(view: View) -> Cards:
    """The cards of `plot_tracking`."""
    first = view.last_year - _HISTORY_SHOWN
    estimated, decided = (view.variable(name, first) for name in ("estimated_depletion", "decided"))
    years, errors = (
        estimated["year"].values,
        view.quantiles(view.futures(estimated / view.variable("depletion", first)) - 1),
    )
    failures = view.mean(np.nan_to_num(view.futures(view.variable("assessment_failed", first))))
    is_estimated, is_due = np.isfinite(errors[:, 2]), view.mean(np.nan_to_num(view.futures(decided))) > 0
    names = {i: name for i, name in enumerate(view.labels) if is_estimated[i].any() or failures[i].any()}
    if not names:
        raise InputError(f"no procedure estimates the depletion of {view.species}, and none fails.")
    # The error is vast where a stock has collapsed, so the scale follows the medians.
    top = min(_highest(errors, 0.2), max(1.5, _highest(errors[:, 2])))
    span = years[(is_estimated | is_due).any(axis=0)][[0, -1]] + [-1, 1]

    def draw(column: Sequence[Any], position: int) -> None:
        upper, lower = column
        if (shown := is_estimated[position]).any():
            _draw_bands(upper, years[shown], errors[position][:, shown], colour_of(position))
        else:
            upper.text(0.5, 0.7, "no estimates", transform=upper.transAxes, ha="center")
        upper.axhline(0, color=INK, linewidth=0.9)
        upper.set_ylim(-_highest(-errors, 0.2), top)
        due = is_due[position]
        lower.vlines(years[due], 0, failures[position, due], color=colour_of(position), linewidth=3)
        lower.set_ylim(0, _highest(failures, 0.1))
        if not failures[position].any():
            lower.text(0.5, 0.4, "never failed", transform=lower.transAxes, ha="center")
        for axes, label in zip(column, ("Error of estimate", "Failed advice"), strict=True):
            label_axis(axes.yaxis, label, "percent", 4 if axes is upper else 2)
            label_years(axes, span)

    return Cards(view.title, names, draw, 2, 1.1)


def plot_tracking(results: Results, species: str | None = None, operating_model: str = POOLED) -> Figure:
    """Plot each assessment's relative error in depletion, and how often advice failed.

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
    return tracking_cards(View(results, species, operating_model)).figure()
