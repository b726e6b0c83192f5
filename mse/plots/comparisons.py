"""Figures that compare procedures and monitoring designs. Each function returns a matplotlib figure."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from mse.errors import InputError, known
from mse.metrics.intervals import NOISE
from mse.metrics.variables import POOLED
from mse.plots.style import NOT_JUDGED, add_legend, label_axis, look_of, number_points, numbered, one_panel, panels_for
from mse.results.comparisons.detection import samples_of
from mse.results.comparisons.evidence import marked, not_judged_in
from mse.results.storage import Results


def _require_table(table: Any, column: str, maker: str) -> None:
    if not (isinstance(table, pd.DataFrame) and column in table):
        raise InputError(f"this takes the table that mse.{maker}(results) returns.")


def _draw_band(axes: Any, across: Any, rows: pd.DataFrame, look: dict[str, Any]) -> Any:
    spread = NOISE * rows["standard_error"]
    axes.fill_between(across, rows["value"] - spread, rows["value"] + spread, color=look["color"], alpha=0.15, lw=0)
    return axes.plot(across, rows["value"], **look)[0]


def _label_value(axes: Any, table: pd.DataFrame) -> None:
    label_axis(axes.yaxis, textwrap.fill(table.attrs.get("label", ""), 40), table.attrs.get("style", "amount"))
    if table["value"].min() >= 0 and table.attrs.get("style") == "percent":
        axes.set_ylim(0, max(0.01, min(axes.get_ylim()[1], max(1.02, table["value"].max()))))


def _draw_convergence(axes: Any, table: pd.DataFrame, species: str) -> dict[str, Any]:
    # The first few replicates swing so widely that they would set the scale.
    shown, handles = table[(table["replicates"] >= table["replicates"].max() / 20) & (table["species"] == species)], {}
    broken = not_judged_in(table, table.attrs.get("operating_model", POOLED))
    for position, (name, rows) in enumerate(shown.groupby("procedure", sort=False)):
        look = look_of(position) | {"markevery": [-1], "clip_on": False} | (NOT_JUDGED if name in broken else {})
        (label,) = marked([str(name)], broken)
        handles[numbered(position, label, 1000)] = _draw_band(axes, rows["replicates"], rows, look)
    label_axis(axes.xaxis, "Futures (replicates)", "amount")
    _label_value(axes, table)
    axes.set_xlim(0, 1.12 * table["replicates"].max())
    ends = shown[shown["replicates"] == shown["replicates"].max()]
    number_points(axes, ends[["replicates", "value"]].to_numpy(float))
    return handles


def convergence_panel(table: pd.DataFrame, species: str) -> Figure:
    """`plot_convergence` for one species, without a legend."""
    with one_panel() as (figure, axes):
        _draw_convergence(axes, table, species)
    return figure


def plot_convergence(table: pd.DataFrame) -> Figure:
    """Plot a measure as replicates are added, with bands of two standard errors.

    Parameters
    ----------
    table
        What `mse.convergence` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    _require_table(table, "replicates", "convergence")
    with panels_for(list(table["species"].unique())) as (figure, panels):
        for species, axes in panels.items():
            handles = _draw_convergence(axes, table, species)
        add_legend(figure, handles)
    return figure


def plot_risk_curves(table: pd.DataFrame) -> Figure:
    """Plot a measure against a setting, with a line for each operating model.

    Parameters
    ----------
    table
        What `mse.risk_curves` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    _require_table(table, "family", "risk_curves")
    models = [name for name in table["operating_model"].unique() if name != POOLED]
    tests = table.attrs.get("robustness", ())
    # The palette's colours stand for procedures.
    shades = colormaps["cividis"](np.linspace(0, 0.8, len(models)))
    looks = {
        name: look_of(i) | {"color": shades[i], "linestyle": "--" if name in tests else "-"}
        for i, name in enumerate(models)
    }
    if POOLED in table["operating_model"].values and len(models) != 1:
        looks[POOLED] = {"color": "black", "linewidth": 2.2}
    groups = {
        f"{species}: {family}": rows for (family, species), rows in table.groupby(["family", "species"], sort=False)
    }
    handles = {}
    with panels_for(list(groups)) as (figure, panels):
        for title, axes in panels.items():
            for model, look in looks.items():
                rows = groups[title][groups[title]["operating_model"] == model].sort_values("level")
                is_broken = rows["procedure"].isin(not_judged_in(table, model))
                line = _draw_band(axes, rows["level"], rows.assign(value=rows["value"].mask(is_broken)), look)
                handles[model + " (robustness)" * (model in tests)] = line
                if is_broken.any():
                    (handles["not judged"],) = axes.plot("level", "value", data=rows[is_broken], **NOT_JUDGED)
            label_axis(axes.xaxis, groups[title]["setting"].iloc[0], "amount", 4)
            _label_value(axes, table)
        add_legend(figure, handles)
    return figure


def plot_detection(
    results: Results,
    procedure: str | None = None,
    *,
    reference_years: tuple[int, int] | None = None,
    limit: float | None = None,
    period: str = "all",
    operating_model: str = POOLED,
) -> Figure:
    """Plot true against false alarms at every threshold of each indicator.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    procedure
        By default the one with the most curves, and then with the most years below the limit.
    reference_years
        The first and last year of the mean that indices and mean length are relative to. By default, their first five.
    limit
        A depletion, in place of the study's limit.
    period
        The name of a period of projected years.
    operating_model
        The name of one, or by default the weighted reference set.

    Returns
    -------
    matplotlib.figure.Figure
    """
    samples = samples_of(results, period, operating_model, reference_years, limit)
    names = list(dict.fromkeys(sample.procedure for sample in samples))

    def richness(name: str) -> tuple[int, float]:
        own = [min(each.below.sum(), each.above.sum()) for each in samples if each.procedure == name]
        return sum(map(bool, own)), sum(own)

    procedure = known(procedure or max(names, key=richness), names, "procedure with indicators named")
    samples, handles = [sample for sample in samples if sample.procedure == procedure], {}
    indicators = list(dict.fromkeys(sample.indicator for sample in samples))
    with panels_for(list(dict.fromkeys(each.species for each in samples)), f"Under {procedure}") as (figure, panels):
        for sample in samples:
            levels = [*np.quantile(sample.signal[sample.below + sample.above > 0], np.linspace(0, 1, 400)), np.inf]
            rates = (sample.share_under(weights, levels) for weights in (sample.above, sample.below))
            look = look_of(indicators.index(sample.indicator)) | {"marker": "", "clip_on": False}
            (handles[sample.indicator],) = panels[sample.species].plot(*rates, **look)
        for species, axes in panels.items():
            if not any(each.below.any() and each.above.any() for each in samples if each.species == species):
                axes.text(0.05, 0.85, "The stock stays on one side of its limit.")
            axes.plot([0, 1], [0, 1], color="#999999", linestyle=":")
            axes.set(xlim=(0, 1), ylim=(0, 1))
            label_axis(axes.xaxis, "Fires when the stock is above the limit", "percent")
            label_axis(axes.yaxis, "Fires when it is below", "percent")
        add_legend(figure, handles)
    return figure


def plot_monitoring(table: pd.DataFrame) -> Figure:
    """Plot each monitoring design's gains against its extra cost, ± two standard errors.

    Parameters
    ----------
    table
        What `mse.value_of_monitoring` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    _require_table(table, "net_gain", "value_of_monitoring")
    gains = {"landings_gain": ("landings_gain_error", "Landings gained (t a year)")}
    if table["worth"].notna().any():
        gains["worth"] = ("gain_error", "Profit gained before that cost, a year")
    families = table["procedure"][table["monitoring"] != table["baseline"]].unique().tolist() or table["procedure"][:1]
    handles = {}
    cases = [(family, gain) for family in families for gain in gains]
    with panels_for(list(range(len(cases))), columns=len(gains)) as (figure, panels):
        for (family, gain), axes in zip(cases, panels.values(), strict=True):
            rows = table[table["procedure"] == family]
            for position, (_, row) in zip(rows.index, rows.iterrows(), strict=True):
                look = look_of(position) | {"linestyle": "none", "markersize": 7}
                if not row.get("judged", True):
                    look |= NOT_JUDGED
                    axes.annotate("not judged", (row["extra_cost"], row[gain]), (7, 0), textcoords="offset points")
                elif table["on_target"].any() and not row["on_target"]:
                    look["markerfacecolor"] = "white"
                    axes.annotate("off target", (row["extra_cost"], row[gain]), (7, 0), textcoords="offset points")
                drawn = axes.errorbar(row["extra_cost"], row[gain], NOISE * row[gains[gain][0]], **look)
                handles[numbered(position, row["monitoring"], 1000)] = drawn[0]
            axes.axhline(0, color="#999999", linewidth=0.8)
            if gain == "worth":
                ends = [rows["extra_cost"].min(), rows["extra_cost"].max()]
                (handles["pays for itself above"],) = axes.plot(ends, ends, color="#333333", linestyle="--", lw=0.9)
            axes.set_title(textwrap.fill(family + ("" if rows["on_target"].any() else ", not at equal risk"), 42))
            label_axis(axes.xaxis, "Extra cost of monitoring, a year", "amount")
            label_axis(axes.yaxis, gains[gain][1], "amount")
            axes.margins(0.08)
            number_points(axes, rows[["extra_cost", gain]].to_numpy(float), list(rows.index))
        handles["±2 standard errors"] = axes.plot([], [], "|", color="#333333", markersize=12)[0]
        add_legend(figure, dict(sorted(handles.items(), key=lambda pair: not pair[0][0].isdigit())))
    return figure
