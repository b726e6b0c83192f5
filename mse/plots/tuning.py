"""The figure of a tuning."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.errors import InputError
from mse.metrics.intervals import NOISE
from mse.plots.style import INK, add_legend, label_axis, look_of, panels_for
from mse.tuning.tuner import Tuning


def _draw_procedure(axes: Any, tuning: Tuning, name: str, columns: list[str]) -> Any:
    look, keys = look_of(list(tuning.study.procedures).index(name)) | {"linestyle": "none"}, list(tuning.settings[name])
    tried, front, own = (
        table[table["procedure"] == name] for table in (tuning.trials, tuning.frontier, tuning.summary)
    )
    axes.plot(*tried.reindex(columns=columns).to_numpy().T, ".", color=look["color"], alpha=0.3, markersize=4)
    line = {"linestyle": "-", "linewidth": 0.8} if len(keys) == 1 else {}
    (handle,) = axes.plot(*front.sort_values(keys[0]).reindex(columns=columns).to_numpy().T, **(look | line))
    fresh = own.drop_duplicates("column").set_index("column")[["fresh", "fresh_error"]].reindex(columns)
    x, y = fresh["fresh"].fillna(tuning.settings[name].get(columns[0], np.nan))
    errors = NOISE * fresh["fresh_error"].fillna(0).to_numpy()
    star = {"marker": "*", "markersize": 14, "markeredgecolor": "black", "zorder": 3}
    axes.errorbar(x, y, errors[1], errors[0], **(look | star))
    return handle


def plot_tuning(tuning: Tuning) -> Figure:
    """Plot yield against each bounded measure: every trial, the frontier on fresh replicates, and the chosen setting.

    Parameters
    ----------
    tuning
        What `mse.tune` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(tuning, Tuning):
        raise InputError("this takes what mse.tune returns.")
    summary, handles = tuning.summary, {}
    goals = summary[summary["procedure"] == summary["procedure"].iloc[0]]
    objective, bounds = goals.iloc[-1], goals.iloc[:-1]
    # With nothing bounded, the settings take the bounds' place.
    columns = list(dict.fromkeys([*bounds["column"]] or [key for each in tuning.settings.values() for key in each]))
    styles = dict(zip(goals["column"], goals["style"], strict=True))
    with panels_for(list(range(len(columns))), columns=min(len(columns), 2)) as (figure, panels):
        for column, axes in zip(columns, panels.values(), strict=True):
            for name, settings in tuning.settings.items():
                values = ", ".join(
                    f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}" for value in settings.values()
                )
                label = f"{name}: {values}" + ("" if tuning.reached[name] else " (goal not reached)")
                handles[label] = _draw_procedure(axes, tuning, name, [column, objective["column"]])
            for level in bounds[bounds["column"] == column]["level"]:
                axes.axvline(level, color=INK, linewidth=0.9, linestyle="--")
            for axis, name in ((axes.xaxis, column), (axes.yaxis, objective["column"])):
                label_axis(axis, tuning.summary.attrs["labels"].get(name, name), styles.get(name, "amount"))
        key = {
            "trials, as tuned": Line2D([], [], marker=".", color="#BBBBBB", linestyle="none"),
            "frontier, on fresh replicates": Line2D(
                [], [], marker="o", markersize=4, color="#777777", linestyle="none"
            ),
            "chosen or nearest, fresh": Line2D(
                [], [], marker="*", color="white", markersize=12, markeredgecolor="black"
            ),
        }
        add_legend(figure, handles | key | ({"goal": Line2D([], [], color=INK, linestyle="--")} if len(bounds) else {}))
    return figure
