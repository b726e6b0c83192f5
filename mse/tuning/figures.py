"""The figure of a tuning."""

from typing import Any

from matplotlib.figure import Figure

from mse.comparing.verdicts import NOISE
from mse.errors import InputError
from mse.reporting.figures import add_legend, label_axis, look_of, panels_for
from mse.tuning.tuner import Tuning


def plot_tuning(tuning: Tuning) -> Figure:
    """Yield against each bounded measure: every trial, the frontier on fresh replicates, and the chosen setting."""
    if not isinstance(tuning, Tuning):
        raise InputError("this takes what mse.tune returns.")
    summary, handles = tuning.summary, {}
    goals = summary[summary["procedure"] == summary["procedure"].iloc[0]]
    objective, bounds = goals.iloc[-1], goals.iloc[:-1]
    # With nothing bounded, the settings take the bounds' place.
    columns = list(bounds["column"]) or list(dict.fromkeys(key for each in tuning.settings.values() for key in each))
    with panels_for(list(range(len(columns))), columns=min(len(columns), 2)) as (figure, panels):
        for panel, (column, axes) in enumerate(zip(columns, panels.values(), strict=True)):
            for name, settings in tuning.settings.items():
                look = look_of(list(tuning.study.procedures).index(name)) | {"linestyle": "none"}
                tried, front = (table[table["procedure"] == name] for table in (tuning.trials, tuning.frontier))
                shown = [column, objective["column"]]
                axes.plot(*tried.reindex(columns=shown).to_numpy().T, ".", color=look["color"], alpha=0.3, markersize=4)
                line = {"linestyle": "-", "linewidth": 0.8} if len(settings) == 1 else {}
                front = front.sort_values(next(iter(settings))).reindex(columns=shown)
                (handles[name],) = axes.plot(*front.to_numpy().T, **(look | line))
                own = summary[summary["procedure"] == name]
                across: Any = own.iloc[panel] if len(bounds) else {"fresh": settings.get(column), "fresh_error": 0.0}
                if across["fresh"] is not None:
                    at, errors = ([across[key], own.iloc[-1][key]] for key in ("fresh", "fresh_error"))
                    look |= {"marker": "*", "markersize": 14, "markeredgecolor": "black", "zorder": 3}
                    axes.errorbar(*at, NOISE * errors[1], NOISE * errors[0], **look)
            if len(bounds):
                axes.axvline(bounds["level"].iloc[panel], color="#333333", linewidth=0.9, linestyle="--")
            label_axis(axes.xaxis, column, bounds["style"].iloc[panel] if len(bounds) else "amount")
            label_axis(axes.yaxis, objective["column"], objective["style"])
        (dot,) = axes.plot([], [], ".", color="#999999")
        (star,) = axes.plot([], [], "*", color="white", markersize=12, markeredgecolor="black")
        add_legend(figure, handles | {"chosen": star, "trials": dot})
    return figure
