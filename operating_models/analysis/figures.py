"""Figures of equilibrium analyses. Each function returns a matplotlib figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mse.errors import InputError, known
from mse.plots.style import colour_of, panels
from operating_models.analysis.curves import equilibrium_curves
from operating_models.analysis.loading import FisherySource, load_fishery
from operating_models.analysis.reference_points import reference_points
from operating_models.analysis.stock_recruit import stock_recruit

MAIN_POINTS = ("f_msy", "msy", "ssb_msy", "f_0.1", "f_max", "f_spr40")
_F = "Fishing mortality (per year)"
_MARKED = {
    "f_msy": "Fmsy",
    "f_0.1": "F0.1",
    "f_max": "Fmax",
    "f_spr40": "F40%",
    "f_crash": "Fcrash",
    "f_med": "Fmed",
    "f_mey": "Fmey",
}


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y, xlim=(0, None), ylim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def _species(found: xr.Dataset, species: str | None) -> xr.Dataset:
    names = found["species"].values.tolist()
    return found.sel(species=known(species or names[0], names, "species"))


def _curves(fishery: FisherySource, species: str | None, names: Sequence[str]) -> tuple[xr.Dataset, xr.Dataset]:
    """One species' curves over the range of F that matters, and its state at those named points that are in it."""
    loaded = load_fishery(fishery)
    points = _species(reference_points(loaded, mcy=False), species)
    middle = np.nanmax([points["f_msy"].item(), points["f_0.1"].item(), points["f_spr40"].item(), 0.02])
    top = np.nanmin([1.15 * points["f_crash"].item(), 5 * middle])
    marked = {name: f for name in names if (f := points[name].item()) <= top}
    # Just short of Fcrash, a depensatory stock is still there.
    at_marks = _species(equilibrium_curves(loaded, [0.0, *(f * (1 - 1e-7) for f in marked.values())]), species)
    curves = _species(equilibrium_curves(loaded, np.union1d(np.linspace(0, top, 400), at_marks["f"])), species)
    return curves, at_marks.assign_coords(point=("f", ["", *marked]))


def _mark(axes: Axes, x: xr.DataArray, y: xr.DataArray) -> None:
    for position, name in enumerate(x["point"].values):
        if name:
            label = f"{_MARKED[name]} {x['f'].values[position]:.3g}"
            order = list(_MARKED).index(name)
            axes.plot(
                x[position], y[position], "os^Dv<>"[order], color=colour_of(order), label=label, clip_on=False, zorder=3
            )


def _legend(figure: Figure, *panels: Axes, species: Sequence[str] = ()) -> None:
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    handles = [*(Patch(color=colour_of(position)) for position in range(len(species))), *entries.values()]
    figure.legend(
        handles, [*species, *entries], loc="outside lower center", ncols=min(7, max(1, len(handles))), frameon=False
    )


def plot_per_recruit(fishery: FisherySource, species: str | None = None) -> Figure:
    """Yield, discards, biomass and spawning biomass per recruit against F.

    Parameters
    ----------
    fishery, species
        Anything that `load_fishery` takes or returns, and the species to draw. By default its first.

    Returns
    -------
    matplotlib.figure.Figure
    """
    curves, marks = _curves(fishery, species, ["f_0.1", "f_max", "f_spr40"])
    with panels(1, 2, curves["species"].item(), (4.2, 3.4)) as (figure, ((left, right),)):
        for axes, main, other in ((left, "yield", "discards"), (right, "ssb", "biomass")):
            axes.plot(curves["f"], curves[f"{main}_per_recruit"], color="#333333")
            if curves[f"{other}_per_recruit"].max() > 1e-9 * curves[f"{main}_per_recruit"].max():
                style, label = ("--", "Discards") if axes is left else (":", "Total biomass")
                axes.plot(curves["f"], curves[f"{other}_per_recruit"], style, color="#777777", label=label)
            _mark(axes, marks["f"], marks[f"{main}_per_recruit"])
        _label(left, _F, "Landings per recruit (kg)")
        _label(right, _F, "Spawning biomass per recruit (kg)")
        _legend(figure, left, right)
    return figure


def plot_equilibrium(fishery: FisherySource, species: str | None = None) -> Figure:
    """Equilibrium yield and spawning biomass against F, and the stock-recruit curve with its replacement lines.

    Parameters
    ----------
    fishery, species
        Anything that `load_fishery` takes or returns, and the species to draw. By default its first.

    Returns
    -------
    matplotlib.figure.Figure
    """
    curves, marks = _curves(fishery, species, ["f_msy", "f_mey", "f_med", "f_crash"])
    pairs = _species(stock_recruit(fishery), species)
    with panels(1, 3, curves["species"].item()) as (figure, ((left, middle, right),)):
        left.plot(curves["f"], curves["landings"].sum("fleet", skipna=False), color="#333333")
        _mark(left, marks["f"], marks["landings"].sum("fleet"))
        middle.plot(curves["f"], curves["ssb"], color="#333333")
        if curves["threshold_ssb"].count():
            middle.plot(curves["f"], curves["threshold_ssb"], "--", color="#777777", label="Dies out below")
        _mark(middle, marks["f"], marks["ssb"])
        right.plot(pairs["ssb"], pairs["recruitment"], color="#333333")
        if pairs["known_ssb"].count():
            right.plot(pairs["known_ssb"], pairs["known_recruitment"], ".", color="#999999", label="Known years")
        _mark(right, marks["ssb"], marks["recruitment"])
        _label(left, _F, "Landings (t)")
        _label(middle, _F, "Spawning biomass (t)")
        _label(right, "Spawning biomass (t)", "Recruits (thousands)")
        for name, slope in zip(marks["point"].values, marks["replacement_slope"].values, strict=True):
            colour, label = (
                (colour_of(list(_MARKED).index(name)), None) if name else ("#777777", "Unfished replacement")
            )
            right.axline((0, 0), slope=slope, color=colour, linewidth=0.9, linestyle="-" if name else ":", label=label)
        _legend(figure, left, middle, right)
    return figure


def plot_yield_surface(surface: xr.Dataset, species: str | None = None, variable: str = "yield_per_recruit") -> Figure:
    """Contours of `per_recruit` or `equilibrium_curves` over F and the age or length at first capture.

    Parameters
    ----------
    surface, species, variable
        The result of either function, and what to draw of it. By default its first species.

    Returns
    -------
    matplotlib.figure.Figure
    """
    own = _species(surface, species)
    values = own[known(variable, list(map(str, own.data_vars)), "variable")]
    total = values.sum("fleet", skipna=False) if "fleet" in values.dims else values
    if total.ndim != 2 or min(total.shape) < 2:
        raise InputError("a surface needs several values of f, and of age_at_first_capture or length_at_first_capture.")
    size = str(total.dims[0])
    with panels(1, 1, own["species"].item(), (6.5, 4.2)) as (figure, ((axes,),)):
        filled = axes.contourf(total["f"], total[size], total, 12, cmap="viridis")
        figure.colorbar(filled, label=f"{variable.replace('_', ' ').capitalize()} ({values.attrs['units']})")
        if 0 < own["spr"].min() < 0.4:
            line = axes.contour(total["f"], total[size], own["spr"], [0.2, 0.4], colors="white", linewidths=0.9)
            axes.clabel(line, fmt=lambda spr: f"SPR {spr:.0%}", fontsize=8)
        axes.set(
            xlabel=_F,
            ylabel="Age at first capture (years)" if size.startswith("age") else "Length at first capture (cm)",
        )
    return figure


def _effort_label(axis: Any) -> str:
    return f"Effort of {'all fleets' if axis == 'all_fleets' else axis} (1 is the present)"


def _effort_curves(found: xr.Dataset, variable: str, left: Axes, right: Axes) -> None:
    (axis,) = found["above_floors"].dims
    for position, name in enumerate(found["species"].values):
        own = found.sel(species=name)
        left.plot(found[axis], own[variable].sum("fleet", min_count=1), color=colour_of(position))
        right.plot(found[axis], own["depletion"], color=colour_of(position))
        right.axhline(own["floor"].item(), color="#333333", linestyle="--", linewidth=0.8, label="Floor")
    left.plot(found[axis], found[variable].sum(["species", "fleet"]), color="#333333", label="Total")
    breached = found.isel({axis: ~found["above_floors"].values})
    for axes in (left, right) if breached.sizes[axis] else ():
        label = f"Below a floor, first {breached['limiting_species'].values[0]}"
        axes.fill_between(
            found[axis],
            0,
            1,
            ~found["above_floors"],
            transform=axes.get_xaxis_transform(),
            color="#EEEEEE",
            label=label,
        )
    _label(left, _effort_label(axis), f"{variable.capitalize()} ({found[variable].attrs['units']})")
    _label(right, _effort_label(axis), "Spawning biomass / unfished")


def _effort_surface(found: xr.Dataset, variable: str, figure: Figure, left: Axes, right: Axes) -> None:
    x, y = found["above_floors"].dims
    grid, names = (found[x], found[y]), found["species"].values.tolist()
    filled = left.contourf(*grid, found[variable].sum(["species", "fleet"]).T, 12, cmap="viridis")
    figure.colorbar(filled, ax=left, label=f"Total {variable} ({found[variable].attrs['units']})")
    colours = ListedColormap([colour_of(position) for position in range(len(names))])
    limiting = np.vectorize(names.index)(found["limiting_species"].values.T)
    right.pcolormesh(*grid, limiting, cmap=colours, vmin=-0.5, vmax=len(names) - 0.5, rasterized=True)
    right.set(title="Species lowest against its floor", xlim=left.get_xlim(), ylim=left.get_ylim())
    margin = (found["depletion"] - found["floor"]).where(found["floor"] > 0, 1.0).min("species").T
    for axes in (left, right):
        if margin.min() < 0:
            axes.contourf(*grid, margin, [-1, 0], colors="white", alpha=0.55)
            axes.contour(*grid, margin, [0], colors="black", linewidths=1)
            axes.plot([], [], color="black", linewidth=1, label="Paler beyond this line: below a floor")
        axes.set(xlabel=_effort_label(x), ylabel=_effort_label(y))


def plot_effort(found: xr.Dataset, variable: str = "landings") -> Figure:
    """`MixedFishery.at` over one effort as curves, or over two as surfaces, with the species that limits.

    Parameters
    ----------
    found, variable
        The result of `at`, and what to draw of it: "landings", "revenue" or "discards".

    Returns
    -------
    matplotlib.figure.Figure
    """
    known(variable, ["landings", "revenue", "discards"], "variable")
    if found["above_floors"].ndim not in (1, 2):
        raise InputError("give `at` a list of efforts for one fleet or two, or one list for all fleets.")
    with panels(1, 2, size=(4.8, 3.8)) as (figure, ((left, right),)):
        if found["above_floors"].ndim == 1:
            _effort_curves(found, variable, left, right)
        else:
            _effort_surface(found, variable, figure, left, right)
        _legend(figure, left, right, species=found["species"].values.tolist())
    return figure


def plot_bootstrap(bootstrap: xr.Dataset, species: str | None = None, points: Sequence[str] = MAIN_POINTS) -> Figure:
    """Histograms of `bootstrap_reference_points`, with each point's median and percentile interval.

    Parameters
    ----------
    bootstrap, species, points
        That function's result, and what to draw of it. By default its first species.

    Returns
    -------
    matplotlib.figure.Figure
    """
    own = _species(bootstrap, species)
    rows, columns = -(-len(points) // 3), min(3, len(points))
    title = f"{own['species'].item()}: median and {own.attrs['interval']:.0%} interval of {own.sizes['draw']:,} draws"
    with panels(rows, columns, title, (3.2, 2.3)) as (figure, grid):
        for axes in grid.ravel()[len(points) :]:
            axes.set_visible(False)
        for axes, name in zip(grid.ravel(), points, strict=False):
            point = own.sel(point=known(name, own["point"].values.tolist(), "point"))
            values, missing = point["value"].dropna("draw").values, point["missing"].item()
            axes.set(
                xlabel=f"{name} ({point['units'].item()})",
                yticks=[],
                title=f"None in {missing:,} draws" * (missing > 0),
            )
            axes.spines["left"].set_visible(False)
            axes.xaxis.set_major_locator(MaxNLocator(4 if len(values) else 1))
            if len(values):
                spread = max(np.ptp(values), 1e-3 * values.max(), 1e-9)
                axes.hist(values, 40, range=(values.min(), values.min() + spread), color=colour_of(0), alpha=0.7)
                for end, style in (("lower", "--"), ("median", "-"), ("upper", "--")):
                    axes.axvline(point[end].item(), color="#333333", linestyle=style, linewidth=0.9)
    return figure
